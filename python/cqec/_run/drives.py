"""Evaluating a model's time-dependent coefficients, and checking what they return."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Floats
from .._model.coefficients import Coefficient, SampledCoefficient
from .._model.entries import Sparse, hermitian_matrices, largest_entry
from .._model.model import Model
from .._model.time_dependence import TimeDependentPauliSum
from .elementwise import SPOT_CHECKS, agrees_with_single_calls, is_elementwise, on_array

#: The fraction of a Hamiltonian term that may be non-Hermitian, by single-precision rounding.
_ROUNDING = 3e-7


class Drives:
    """Maps times to an array by time and drive: each coefficient's real and imaginary part."""

    def __init__(self, model: Model, saved: Floats) -> None:
        self.coefficients = [_ready_to_call(f, saved) for f in model._coefficients]
        self._is_traced = [
            isinstance(f, SampledCoefficient) or is_elementwise(f) for f in self.coefficients
        ]
        self._takes_arrays = list(self._is_traced)
        systems = filter(None, [model._system, model._assumed_system])
        self._anti_hermitian = [self._imaginary_parts(system.hamiltonian) for system in systems]
        self._peaks, self._saved = np.zeros(len(self.coefficients)), saved
        if saved[-1] > 0:
            # The peaks decide what counts as rounding in a Hamiltonian's terms.
            self(np.linspace(0, saved[-1], 257))

    @property
    def sample_times(self) -> Floats:
        each = [np.array(f.times) for f in self.coefficients if isinstance(f, SampledCoefficient)]
        return np.unique(np.concatenate([np.empty(0), *each]))

    def take_arrays(self, start: float, end: float, points: int) -> bool:
        """Whether all functions do. Those that tracing left open are compared at the `points`."""
        for index, function in enumerate(self.coefficients):
            if not self._is_traced[index]:
                times = np.union1d(np.linspace(start, end, points), self._saved.clip(start, end))
                self._takes_arrays[index] = agrees_with_single_calls(function, times)
        return all(self._takes_arrays)

    def warn_of_blanks(self, peaks: Sequence[float], shortest_pulse: float) -> None:
        """`peaks` holds the largest size that the survey has found for each drive."""
        end = float(self._saved[-1])
        for coefficient, peak in zip(
            self.coefficients, np.hypot(peaks[::2], peaks[1::2]), strict=True
        ):
            if not isinstance(coefficient, SampledCoefficient):
                if peak == 0:
                    _checks.warn_of_bias(
                        f"a time-dependent coefficient seems to be zero from t = 0 to {end:g}, "
                        f"and a pulse shorter than {shortest_pulse:.2g} could be missed; save a "
                        "time within any such pulse, give it as samples (times, values), or leave "
                        "the term out"
                    )
            elif coefficient.times is not None:
                first, last = coefficient.times[0], coefficient.times[-1]
                held = [coefficient.values[0]] * (first > 1e-9 * end)
                held += [coefficient.values[-1]] * (last < (1 - 1e-9) * end)
                if any(abs(value) * end > 1e-4 * peak * (last - first) for value in held):
                    _checks.warn_of_bias(
                        f"a coefficient's samples span t = {first:g} to {last:g}, and the run "
                        f"0 to {end:g}; outside them it keeps its first or last value. Add "
                        "samples there."
                    )

    def __call__(self, times: Floats) -> Floats:
        table = np.empty((len(times), len(self.coefficients)), dtype=complex)
        for index in range(len(self.coefficients)):
            table[:, index] = self._evaluate(index, times)
        drives = table.view(float)
        if not np.isfinite(drives).all():
            row, column = np.argwhere(~np.isfinite(table))[0]
            raise ValueError(
                "a time-dependent coefficient must be finite, got "
                f"{np.real_if_close(table[row, column])} at t = {times[row]}"
            )
        for anti_hermitian in self._anti_hermitian:
            self._check_hermitian(anti_hermitian, times, drives)
        return drives

    def _evaluate(self, index: int, times: Floats) -> NDArray[Any]:
        function = self.coefficients[index]
        if self._takes_arrays[index] and len(times) > SPOT_CHECKS:
            if (values := on_array(function, times)) is not None:
                return values
            self._takes_arrays[index] = False
        each = [function(time) for time in times.tolist()]
        try:
            values = np.array(each)
        except ValueError:
            values = np.array(None)
        if values.shape != times.shape or values.dtype.kind not in "biufc":
            odd = next(
                (v for v in each if np.ndim(v) or np.asarray(v).dtype.kind not in "biufc"), 0
            )
            raise TypeError(
                f"a time-dependent coefficient must return one number, got {_checks.brief(odd)}"
            )
        return values

    def _imaginary_parts(self, hamiltonian: TimeDependentPauliSum) -> Floats:
        """The anti-Hermitian part, which must cancel: by drive (constant last) and Pauli string."""
        rows = [*hamiltonian.drives, (-1, hamiltonian.constant)]
        if not isinstance(hamiltonian.constant, dict):
            return _anti_hermitian_entries(rows, 2 * len(self.coefficients) + 1)
        columns = {letters: None for _, terms in rows for letters in terms}
        parts = np.zeros((2 * len(self.coefficients) + 1, len(columns)), dtype=complex)
        for index, terms in rows:
            parts[index] += [terms.get(letters, 0) for letters in columns]
        is_rounding = np.abs(parts.imag) <= 1e-10 * np.abs(parts).max(axis=1, initial=0)[:, None]
        return np.asarray(np.unique(np.where(is_rounding, 0, parts.imag), axis=1))

    def _check_hermitian(self, anti_hermitian: Floats, times: Floats, drives: Floats) -> None:
        acting = np.flatnonzero(anti_hermitian[:-1].any(axis=1))
        if not (anti_hermitian[-1].any() or drives[:, acting].any()):
            return
        self._peaks = np.maximum(self._peaks, np.abs(drives.view(complex)).max(axis=0))
        allowed = _ROUNDING * np.append(self._peaks.repeat(2), 1) @ np.abs(anti_hermitian)
        for column, most in zip(anti_hermitian.T, allowed, strict=True):
            if (bad := np.abs(drives @ column[:-1] + column[-1]) > most).any():
                raise ValueError(
                    f"hamiltonian must be Hermitian, but its terms do not add up to that at t = "
                    f"{times[bad.argmax()]:g}; give each term (A, f) its adjoint (A†, f*), or keep "
                    "A Hermitian and f real"
                )


def _anti_hermitian_entries(rows: list[tuple[int, Sparse]], drives: int) -> Floats:
    """By drive and entry of the matrices. Entries that are multiples of another are left out."""
    each = [(at, part.tocoo()) for at, own in rows for part in hermitian_matrices(own)[1:]]
    flat = [part.row.astype(np.int64) * part.shape[0] + part.col for _, part in each]
    places = np.unique(np.concatenate([np.empty(0, np.int64), *flat]))
    parts = np.zeros((drives, len(places)), dtype=complex)
    for (at, part), own in zip(each, flat, strict=True):
        parts[at, np.searchsorted(places, own)] += part.data
    # Entries of one drive may cancel to rounding, where its terms are each other's adjoints.
    sizes = np.zeros((drives, 1))
    for at, own in rows:
        sizes[at] = max(sizes[at, 0], largest_entry(own))
    columns = parts.view(float)
    columns[np.abs(columns) <= 1e-10 * sizes] = 0
    columns = columns[:, columns.any(axis=0)]
    return np.asarray(np.unique((columns / np.abs(columns).max(axis=0)).round(9), axis=1))


def _ready_to_call(coefficient: Coefficient, saved: Floats) -> Coefficient:
    if isinstance(coefficient, SampledCoefficient):
        return coefficient.with_default_times(saved)
    # np.vectorize takes its type from the first value, and would cut 0.5 down to 0 after a 0.
    return coefficient.pyfunc if type(coefficient) is np.vectorize else coefficient
