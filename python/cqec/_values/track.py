"""What a tracker made of a record."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class Track:
    """What a tracker made of a record. Its Pauli strings are up to stabilizers and gauges.

    Attributes:
        initial, final: Shape (trajectory,): the error at the start, and the guess at the end.
        times: Shape (sample,): the end of each sample.
        detection_times: For each trajectory, the times at which the guess changed.
        detected_errors: For each trajectory, the guess from each of those times on.
        hypotheses: The errors that `Bayesian` gives a probability. Empty for other trackers, and
            for several blocks.
        posterior: Shape (trajectory, hypothesis): those probabilities at the end.
        posteriors: Shape (trajectory, sample, hypothesis), or None without `keep_posteriors`.
    """

    initial: NDArray[np.str_]
    final: NDArray[np.str_]
    times: Floats
    detection_times: list[Floats]
    detected_errors: list[list[str]]
    hypotheses: tuple[str, ...]
    posterior: Floats
    posteriors: Floats | None
    _source: Any = None

    @cached_property
    def history(self) -> NDArray[np.str_]:
        """Shape (trajectory, sample): the guess at the end of each sample."""
        rows = zip(self.initial, self.detected_errors, self.detection_times, strict=True)
        return np.array(
            [
                np.array([start, *guesses])[np.searchsorted(changes, self.times, side="right")]
                for start, guesses, changes in rows
            ]
        )

    def plot(self, trajectory: int = 0) -> Figure:
        """Draws one trajectory's signals, its detections and, under `Bayesian`, its posterior.

        Of many channels, it shows the six that flip most often.
        """
        from .._files.track_plots import plot_track

        most = len(self.final) - 1
        return plot_track(self, _checks.whole("trajectory", trajectory, least=0, most=most))

    def __repr__(self) -> str:
        detections = sum(map(len, self.detected_errors))
        final = _checks.brief(self.final.tolist())
        return f"Track({len(self.final)} trajectories, {detections} detections, final={final})"
