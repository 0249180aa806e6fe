"""What `fit` returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from .._model.model import Model
from .record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Profile(NamedTuple):
    """The log-likelihood below its maximum, along one parameter while the others follow."""

    values: Floats
    changes: Floats


class Whiteness(NamedTuple):
    """The innovations: each sample less its prediction, in units of the expected spread."""

    #: The autocovariance by channel and lag. Lag zero is the variance.
    autocovariance: Floats
    #: The number of samples of each channel behind that estimate.
    samples: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """The parameters under which the records are likeliest.

    Attributes:
        values, stderr: By name. A fitted gain or offset of channel 0 is `gain_0` or `offset_0`. The
            error of a parameter that the records do not determine is infinite.
        covariance: Shape (parameter, parameter), in the order of `values`: the inverse of the
            log-likelihood's curvature.
        log_likelihood: Of all records together, as `replay` gives it. If gains or offsets were
            fitted, it is the logarithm of the probability density of the stored values instead.
        model: What `build` returns for `values`.
        converged: Whether the search ended at a maximum.
        warnings: What `fit` warned of.
    """

    values: dict[str, float]
    stderr: dict[str, float]
    covariance: Floats
    log_likelihood: float
    model: Model | list[Model]
    converged: bool
    warnings: tuple[str, ...]
    _scales: tuple[Floats, Floats]
    _align_channels: Callable[[Record], Record]
    _profiles: dict[str, Profile]
    _whiteness: Whiteness

    def rescaled(self, record: Record) -> Record:
        """A record of the same instrument in the model's own scale, for `replay` and `track`."""
        (gains, offsets), record = (
            (each[:, None] for each in self._scales),
            self._align_channels(record),
        )
        return record._with_values((record.values - offsets) / gains)

    def plot(self) -> Figure:
        """Draws the log-likelihood about the optimum, and the innovations' autocorrelation."""
        from .._files.fit_plots import plot_fit

        return plot_fit(self)

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        lines = [f"Fit with a log-likelihood of {self.log_likelihood:.2f}"]
        for name, value in self.values.items():
            error = self.stderr[name]
            spread = f"+/- {error:.2g}" if np.isfinite(error) else "(undetermined)"
            lines.append(f"  {name:{width}}  {value:.6g} {spread}")
        lines += [f"  warning: {warning}" for warning in self.warnings]
        return _checks.printable("\n".join(lines))
