"""Measurement records."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats


class ForeignTime(float):
    """A time read off an instrument's clock, whose zero need not be the preparation.

    As a type, that doubt follows a start into any record that is made with it.
    """


@dataclass(frozen=True, init=False, eq=False)
class Record:
    """Sampled detector signals.

    Attributes:
        values: Shape (trajectory, channel, sample); missing leading axes are added. Sample n is the
            mean ΔY/Δt from `times[n]` to `times[n + 1]`, or the number of clicks in that interval.
        dt: The duration of a sample, or an array with the duration of each.
        start: The time at which the first sample begins. The initial state is at t = 0.
        names, units: What a file called each channel, and its unit. Empty if it said nothing.

    >>> cqec.Record(np.zeros((2, 500)), 0.01)
    Record(1 trajectories, 2 channels, 500 samples, dt=0.01)
    """

    values: Floats
    dt: float | Floats
    start: float = 0.0
    names: tuple[str, ...] = field(default=(), init=False)
    units: tuple[str, ...] = field(default=(), init=False)
    #: Whether the user put the channels in the model's order, whatever their names.
    _is_in_chosen_order: bool = field(default=False, init=False)

    def __init__(self, values: ArrayLike, dt: ArrayLike, start: float = 0.0) -> None:
        checked = _checks.non_negative("start", start)
        _checks.set_fields(self, start=start if isinstance(start, ForeignTime) else checked)
        array = _checks.floats("values", values)
        if not 1 <= array.ndim <= 3 or array.size == 0:
            raise ValueError(
                f"values must have the shape (trajectory, channel, sample), got {array.shape}"
            )
        array = array[(np.newaxis,) * (3 - array.ndim)]
        # The extremes show any NaN or infinity, without a second array.
        if not np.isfinite([array.min(), array.max()]).all():
            finite = np.isfinite(array)
            place = np.unravel_index(finite.argmin(), array.shape)
            raise ValueError(
                f"values holds {'NaN' if np.isnan(array[place]) else 'infinity'} at trajectory "
                f"{place[0]}, channel {place[1]}, sample {place[2]}; cut the record there or mend "
                "it"
            )
        if not _checks.is_list(dt):
            _checks.set_fields(self, values=array, dt=_checks.positive("dt", dt))
            return
        each = _checks.floats("dt", dt)
        if each.shape != array.shape[2:] or not (np.isfinite(each) & (each > 0)).all():
            raise ValueError(
                f"dt must be a positive number, or one for each of the {array.shape[2]} samples; "
                f"got {_checks.brief(dt)}"
            )
        _checks.set_fields(self, values=array, dt=each)

    @classmethod
    def _between(cls, values: Floats, times: Floats) -> Record:
        """A simulated record, in which a diverged trajectory may have left NaN."""
        each, mean = np.diff(times), float(times[-1] - times[0]) / (len(times) - 1)
        record = cls.__new__(cls)
        is_even = np.ptp(each) <= 1e-7 * mean
        dt = float(f"{mean:.15g}") if is_even else each
        _checks.set_fields(record, values=values, dt=dt, start=float(times[0]))
        return record

    def _with_values(self, values: ArrayLike) -> Record:
        """Other signals at the same times."""
        return Record(values, self.dt, self.start)

    @property
    def _start_is_from_instrument_clock(self) -> bool:
        return isinstance(self.start, ForeignTime)

    @property
    def times(self) -> Floats:
        """The borders of the samples: one more than there are samples."""
        if isinstance(self.dt, float):
            return self.start + self.dt * np.arange(self.values.shape[2] + 1, dtype=np.float64)
        return np.asarray(self.start + np.concatenate([[0.0], np.cumsum(self.dt)]))

    def __repr__(self) -> str:
        trajectories, channels, samples = self.values.shape
        dt = f"{self.dt:g}" if isinstance(self.dt, float) else "uneven"
        sizes = f"{trajectories} trajectories, {channels} channels, {samples} samples"
        start = f", start={self.start:g}" if self.start else ""
        return f"Record({sizes}, dt={dt}{start})"
