"""Finding the pulses, tones, edges and corners of the drives before a run.

The run is cut into panels. One whose values fit a polynomial is kept, with the derivatives of that.
Any other is cut at a jump, if bisection finds one, or else in the middle.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from .._checks import Floats
from .drives import Drives

_DEGREE = 16
_NODES = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
_ORDERS = np.arange(1, 5)
_INVERSE = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
#: From the values at the nodes to the Chebyshev coefficients of those orders, and the last two.
_TO_SERIES = _INVERSE[[*_ORDERS, -2, -1]]
#: From the same to the slopes at both ends, on a panel of width two.
_TO_SLOPES = chebyshev.chebval([-1, 1], chebyshev.chebder(_INVERSE)).T
#: The widest gap between two nodes, as a share of their panel.
WIDEST_GAP = float(np.diff(_NODES).max())
#: Tₖ has the k-th derivative 2ᵏ⁻¹k!.
_DERIVATIVES = np.array([1.0, 4.0, 24.0, 192.0])

_PANELS_AT_ONCE = 2048
_MOST_PANELS_AT_ONCE = 2**18
#: A panel fits if the end of its series is below this share of its values. Single precision does.
_TOLERANCE = 1e-6
#: It also does if the area at stake is below this share of that of a panel at the peak.
_NEGLIGIBLE = 1e-9


class Panels(NamedTuple):
    """Consecutive spans of time."""

    ends: Floats
    widths: Floats
    #: Whether a drive jumps, or turns a corner, at the end.
    at_edges: NDArray[np.bool_]
    #: By panel and drive: the largest absolute value.
    sizes: Floats
    #: By drive: the largest of those.
    peaks: Floats
    #: The Ω for which no k-th derivative, up to the fourth, exceeds Ωᵏ times its peak.
    speeds: Floats


class _Fit(NamedTuple):
    starts: Floats
    ends: Floats
    sizes: Floats
    #: By panel and coefficient: the size of the end of the series.
    misfits: Floats
    #: By panel, order and coefficient.
    derivatives: Floats
    #: By panel, end and drive.
    slopes: Floats
    #: By panel: whether its series falls as slowly as that of a corner does.
    has_corner: NDArray[np.bool_]

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> _Fit:
        return _Fit._make(field[chosen] for field in self)


def _joined(fits: list[_Fit]) -> _Fit:
    return _Fit._make(np.concatenate(fields) for fields in zip(*fits, strict=True))


def _magnitudes(sizes: Floats) -> Floats:
    """By coefficient instead of by drive."""
    return np.asarray(np.hypot(sizes[..., ::2], sizes[..., 1::2]))


class Survey:
    """Iterates over the panels from `start` to `end`, a batch at a time, so that memory is flat."""

    def __init__(self, drives: Drives, start: float, end: float, count: int, hints: Floats) -> None:
        """Begins with `count` equal panels, which are also cut at the sorted `hints`."""
        self._drives, self._start, self._end, self._count = drives, start, end, count
        self._hints = hints
        self._last_slope: tuple[Floats, Floats] | None = None
        self._width, self._instant = (end - start) / count, 4 * np.spacing(end)
        #: By coefficient, so far: the largest size, and whether it has changed.
        self.peaks = np.zeros(len(drives.coefficients))
        self.varies = np.zeros(len(drives.coefficients), dtype=bool)
        #: A time near which the drives change too fast to follow, if there is one.
        self.unresolved: float | None = None

    def __iter__(self) -> Iterator[Panels]:
        for first in range(0, self._count, _PANELS_AT_ONCE):
            shares = np.arange(first, min(first + _PANELS_AT_ONCE, self._count) + 1) / self._count
            borders = np.interp(shares, [0, 1], [self._start, self._end])
            hints = self._hints[slice(*np.searchsorted(self._hints, borders[[0, -1]]))]
            borders = np.union1d(borders, hints)
            for at in range(0, len(borders) - 1, 2 * _PANELS_AT_ONCE):
                yield self._resolve(borders[at : at + 2 * _PANELS_AT_ONCE + 1])

    def _resolve(self, borders: Floats) -> Panels:
        starts, ends, kept, edges = borders[:-1], borders[1:], [], [np.empty(0)]
        while starts.size:
            batches = range(0, len(starts), _PANELS_AT_ONCE)
            cuts = [slice(at, at + _PANELS_AT_ONCE) for at in batches]
            fit = _joined([self._fit(starts[cut], ends[cut]) for cut in cuts])
            excess = self._excess(fit)
            is_rough = (excess.max(axis=1) > 0) & (fit.ends - fit.starts > self._instant)
            if is_rough.any() and self.unresolved is None and len(starts) >= _MOST_PANELS_AT_ONCE:
                self.unresolved = float(fit.starts[is_rough].min())
            is_rough &= self.unresolved is None
            kept.append(fit.where(~is_rough))
            if not is_rough.any():
                break
            rough = fit.where(is_rough)
            before, after, is_jump = self._cuts(rough, excess[is_rough].argmax(axis=1))
            edges.append(before[is_jump])
            starts, ends = np.append(rough.starts, after), np.append(before, rough.ends)
            starts, ends = starts[ends > starts], ends[ends > starts]
        fit = _joined(kept)
        return self._panels(fit.where(fit.ends.argsort()), np.sort(np.concatenate(edges)))

    def _fit(self, starts: Floats, ends: Floats) -> _Fit:
        times = np.minimum(starts + (ends - starts) * _NODES[:, None], ends)
        drives = self._drives(times.ravel()).reshape(*times.shape, -1)
        series = np.abs(np.tensordot(_TO_SERIES, drives, 1))
        series = series[..., ::2] + series[..., 1::2]
        sizes, misfits = np.abs(drives).max(axis=0), series[-2:].max(axis=0)
        magnitudes = _magnitudes(sizes)
        # What is no larger than the end of the series is rounding, and would pass for speed.
        leading = np.where(series[:4] > 10 * misfits + 1e-14 * magnitudes, series[:4], 0)
        scales = _DERIVATIVES[:, None] * (2 / (ends - starts)) ** _ORDERS[:, None]
        self.peaks = np.maximum(self.peaks, magnitudes.max(axis=0))
        self.varies |= (series[:4].max(axis=0) > 1e-13 * magnitudes).any(axis=0)
        slopes = np.tensordot(_TO_SLOPES, drives, 1) * (2 / (ends - starts))[:, None]
        # Rounding, as in single precision, leaves such a series in most panels at once.
        rounding = 30 * np.median(misfits, axis=0) * (len(starts) > 8) + 1e-11 * self.peaks
        is_cut = (ends - starts < 0.9 * self._width)[:, None] & (misfits > 1e-11 * self.peaks)
        has_corner = (((misfits > rounding) | is_cut) & (misfits > 1e-4 * series[1])).any(axis=1)
        derivatives = (leading * scales[..., None]).swapaxes(0, 1)
        return _Fit(starts, ends, sizes, misfits, derivatives, slopes.swapaxes(0, 1), has_corner)

    def _excess(self, fit: _Fit) -> Floats:
        """By panel and coefficient: above zero where the polynomial does not fit."""
        negligible = _NEGLIGIBLE * self.peaks * (self._width / (fit.ends - fit.starts))[:, None]
        allowed = _TOLERANCE * _magnitudes(fit.sizes) + negligible
        return np.asarray((fit.misfits - allowed) / np.where(self.peaks > 0, self.peaks, 1))

    def _cuts(self, fit: _Fit, worst: NDArray[np.intp]) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The times on both sides of a jump in each panel's `worst` coefficient, or its middle."""
        middles, is_jump = (fit.starts + fit.ends) / 2, np.ones(len(worst), dtype=bool)

        def values(times: Floats, rows: NDArray[np.intp]) -> NDArray[np.complex128]:
            return self._drives(times).view(complex)[np.arange(len(rows)), worst[rows]]

        rows = np.arange(len(worst))
        nodes = np.minimum(fit.starts + (fit.ends - fit.starts) * _NODES[:, None], fit.ends)
        at_nodes = np.array([values(times, rows) for times in nodes])
        steepest = np.abs(np.diff(at_nodes, axis=0)).argmax(axis=0) + np.array([[0], [1]])
        bracket, sides = nodes[steepest, rows], at_nodes[steepest, rows]
        least = np.abs(sides[1] - sides[0]) / 16
        while rows.size:
            middle = bracket[:, rows].mean(axis=0)
            found = values(middle, rows)
            # The middle replaces the side that it is nearer to in value.
            side = np.abs(sides[:, rows] - found).argmin(axis=0)
            bracket[side, rows], sides[side, rows] = middle, found
            is_jump[rows] = np.abs(sides[1, rows] - sides[0, rows]) > least[rows]
            rows = rows[is_jump[rows] & (np.ptp(bracket[:, rows], axis=0) > self._instant / 2)]
        before, after = np.where(is_jump, bracket, middles)
        return before, after, is_jump

    def _bends(self, fit: _Fit) -> NDArray[np.bool_]:
        """Whether each panel starts with another slope than the one before it ended with."""
        rounding = fit.misfits + 1e-15 * _magnitudes(fit.sizes)
        rounding += self._instant * _magnitudes(np.abs(fit.slopes).max(axis=1))
        blur = 3000 * rounding / (fit.ends - fit.starts)[:, None]
        last, last_blur = self._last_slope or (fit.slopes[0, 0], blur[0])
        self._last_slope = (fit.slopes[-1, 1], blur[-1])
        change = _magnitudes(fit.slopes[:, 0] - np.vstack([last, fit.slopes[:-1, 1]]))
        return np.asarray((change > blur + np.vstack([last_blur, blur[:-1]])).any(axis=1))

    def _panels(self, fit: _Fit, edges: Floats) -> Panels:
        peaks = fit.sizes.max(axis=0)
        relative = fit.derivatives / np.where(_magnitudes(peaks) > 0, _magnitudes(peaks), 1)
        speeds = (relative.max(axis=2) ** (1 / _ORDERS)).max(axis=1)
        # An edge right after a border has no panel of its own before it.
        ends, widths = np.append(fit.starts[0], fit.ends), np.append(0, fit.ends - fit.starts)
        at_edges = np.zeros(len(ends), dtype=bool)
        at_edges[np.searchsorted(ends, edges, side="right").clip(1) - 1] = True
        at_edges[1:] |= fit.has_corner
        at_edges[:-1] |= self._bends(fit) | fit.has_corner
        sizes = np.pad(fit.sizes, [(1, 0), (0, 0)])
        return Panels(ends, widths, at_edges, sizes, peaks, np.append(0, speeds))
