"""What is left of a record once the model's predictions are taken off. It should be white noise."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._checks import Floats
from ..._model.mode_operators import AnyOperator, on_modes
from ..._model.model import Model
from ..._model.operators import PauliSum
from ..._model.time_dependence import Expanded
from ..._run.drives import Drives
from ..._run.runner import run_all
from ..._values.fit import Whiteness
from .likelihood import PreparedRecord, with_dark_rate_floor

#: Enough samples to see a correlation of one percent.
_MOST_SAMPLES = 200_000
_LAGS = 20
#: The threshold in standard errors. The allowances cover predicting from a sample's start.
_SIGNIFICANCE = 4.5
_ALLOWED_CORRELATION, _ALLOWED_VARIANCE, _ALLOWED_MEAN, _ALLOWED_TREND = 0.01, 0.03, 5e-3, 2e-3


class PredictorOperators:
    """The operators whose expectations predict each channel's next sample."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.operators: dict[str, AnyOperator] = {}
        #: The moment and channel that each operator adds to, and the drives that multiply it.
        self._places: list[tuple[int, int, list[int]]] = []
        for index, channel in enumerate(model._system.channels):
            size = (channel.strength * channel.efficiency) ** 0.5
            each = [([], channel.operator), *(([at], terms) for at, terms in channel.drives)]
            parts = [
                (drives, size * own) for drives, terms in each if (own := _operator(terms)).terms
            ]
            if channel.dark_rate is None:
                for drives, c in parts:
                    self._add(c + c.adjoint(), 0, index, drives)
            for (first, a), (second, b) in itertools.product(parts, repeat=2):
                if channel.dark_rate is None:
                    self._add(2 * (a + a.adjoint()) @ b, 1, index, first + second)
                else:
                    self._add(a.adjoint() @ b, 0, index, first + second)

    def _add(self, operator: AnyOperator, moment: int, channel: int, drives: list[int]) -> None:
        self.operators[str(len(self._places))] = (operator + operator.adjoint()) / 2
        self._places.append((moment, channel, drives))

    def moments(self, values: Mapping[str, Any], times: Floats) -> Floats:
        """By channel, the mean signal or click rate, and then the mean square of the signal."""
        channels = self._model._system.channels
        drives = Drives(self._model, times)(times) if any(c.drives for c in channels) else None
        shape = np.broadcast_shapes(times.shape, *(np.shape(values[n]) for n in self.operators))
        moments = np.zeros((2, len(channels), *shape))
        for name, (moment, channel, own) in zip(self.operators, self._places, strict=True):
            weight = 1 if drives is None else drives[:, own].prod(axis=1)
            moments[moment, channel] += weight * values[name]
        return moments


def _operator(terms: Expanded) -> Any:
    return PauliSum(terms or {"I": 0}) if isinstance(terms, dict) else on_modes(terms)


def innovations(
    model: Model, data: PreparedRecord, scales: tuple[Floats, Floats], threads: int
) -> Floats:
    """The normalised innovations of the record's first part, by channel, trajectory and sample."""
    values = data.record.values[..., :_MOST_SAMPLES]
    values = values[: _MOST_SAMPLES // values.shape[2]]
    lengths = np.broadcast_to(data.record.dt, data.record.values.shape[2])[: values.shape[2]]
    part, signals = data.resampled(values, lengths), PredictorOperators(model)
    options = {"observables": signals.operators, "keep": ["samples", "record"]}
    run = part.following(with_dark_rate_floor(model, data), scales, **options)
    kept = run_all(run, len(values), threads)
    before = run.quantities.by_name(kept["samples"][..., :-1].swapaxes(0, 1))
    means, squares = signals.moments(before, run.times[1:] - lengths / 2)
    rows = []
    for channel, white, mean, square in zip(
        model._system.channels, kept["record"].swapaxes(0, 1), means, squares, strict=True
    ):
        if channel.dark_rate is None:
            rows.append((white - mean) / np.sqrt(1 / lengths + np.maximum(square - mean**2, 0)))
        else:
            # The spread of rare clicks says little, so only their correlations are judged.
            rest = white - (mean + channel.dark_rate) * lengths
            rows.append(rest / (np.sqrt(np.mean(rest**2)) or 1))
    return np.array(rows)


def whiteness(each: list[Floats]) -> Whiteness:
    """The innovations' autocovariance, pooled over records with as many channels as the first."""
    each = [own for own in each if len(own) == len(each[0])]
    lags = range(min(_LAGS + 1, max(1, min(own.shape[2] for own in each) // 2)))

    def pooled(lag: int) -> Floats:
        products = [own[..., lag:] * own[..., : own.shape[2] - lag] for own in each]
        return np.asarray(np.hstack([p.reshape(len(p), -1) for p in products]).mean(axis=1))

    return Whiteness(np.array([pooled(lag) for lag in lags]).T, sum(own[0].size for own in each))


def whiteness_violation(own: Floats, model: Model) -> str | None:
    """How one record's innovations differ from white noise, if they plainly do."""
    autocovariance, count = whiteness([own])
    for index, (z, row) in enumerate(zip(own, autocovariance, strict=True)):
        if row[0] and abs(row[0] - 1) > _SIGNIFICANCE * (2 / count) ** 0.5 + _ALLOWED_VARIANCE:
            return f"those of channel {index} have {row[0]:.2f} times the expected variance"
        if abs(z.mean()) > _SIGNIFICANCE / count**0.5 + _ALLOWED_MEAN:
            return f"those of channel {index} have a mean of {z.mean():.2g} standard deviations"
        # One coincidence of two rare clicks makes a correlation of this size.
        counts = model._system.channels[index].dark_rate is not None
        grain = float(np.mean(z**4)) / count if counts else 0
        allowed = _SIGNIFICANCE * ((2 / count) ** 0.5 + grain) + _ALLOWED_CORRELATION
        if (lags := np.flatnonzero(np.abs(row[1:]) > allowed * row[0]) + 1).size:
            found = row[lags[0]] / row[0]
            return f"those of channel {index} have a correlation of {found:.2f} at lag {lags[0]}"
        powers = (z**2).mean(axis=0) / len(z)
        trend, chance = np.mean(z.mean(axis=0) ** 2 - powers), np.sqrt(2 * powers @ powers)
        if trend > 2 * _SIGNIFICANCE * chance / len(powers) + _ALLOWED_TREND:
            return f"the mean signal of channel {index} does not follow the model's in time"
    return None
