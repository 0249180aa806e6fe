"""The picture of one decoded trajectory."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._checks import Floats
from .._model.operators import abbreviate_pauli
from .._values.track import Track
from .plots import COLOURS

_MOST_CHANNELS = 6
_MOST_LABELS = 12
#: Each signal is also drawn as this many means, which shows its level through the noise.
_MEANS = 60
_MOST_POINTS = 20_000
_DASHES = ("-", "--", "-.", ":")


def track_size(track: Track) -> tuple[float, float]:
    return 8.0, 2.2 + 1.2 * min(len(track._source.channels), _MOST_CHANNELS)


def plot_track(track: Track, trajectory: int, figure: Figure | None = None) -> Figure:
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=track_size(track), layout="constrained")
    signals, posteriors = track._source.signals_and_posteriors(trajectory)
    errors = [track.initial[trajectory], *track.detected_errors[trajectory]]
    shown = track._source.most_flipped_channels(errors, _MOST_CHANNELS)
    axes = figure.subplots(len(shown) + (posteriors is not None), sharex=True, squeeze=False)[:, 0]
    for ax, channel in zip(axes, shown, strict=False):
        _draw_signal(ax, track.times, signals[channel])
        ax.set_ylabel(abbreviate_pauli(track._source.channels[channel], most=9), fontsize="small")
    if posteriors is not None:
        _draw_posteriors(axes[-1], track.times, *posteriors)
    times = track.detection_times[trajectory]
    for ax in axes:
        ax.vlines(times, 0, 1, COLOURS[5], ":", transform=ax.get_xaxis_transform(), linewidth=1.2)
        ax.margins(x=0)
    if 0 < len(times) <= _MOST_LABELS:
        top = axes[0].secondary_xaxis("top")
        labels = [abbreviate_pauli(error, most=9) for error in errors[1:]]
        top.set_xticks(times, labels, rotation=45, ha="left", fontsize="small")
    axes[-1].set_xlabel("time")
    return figure


def _draw_signal(ax: Axes, times: Floats, values: Floats) -> None:
    stride = 1 + len(times) // _MOST_POINTS
    ax.plot(times[::stride], values[::stride], color="0.8", linewidth=0.5)
    firsts = np.unique(np.linspace(0, len(times), _MEANS, endpoint=False).astype(int))
    sizes = np.diff(firsts, append=len(times))
    middles, means = (np.add.reduceat(each, firsts) / sizes for each in (times, values))
    ax.plot(middles, means, color=COLOURS[0], linewidth=1.3)
    if margin := np.ptp(means) / 4:
        ax.set_ylim(means.min() - margin, means.max() + margin)


def _draw_posteriors(ax: Axes, times: Floats, names: tuple[str, ...], table: Floats) -> None:
    peaks, stride = table.max(axis=0), 1 + len(times) // _MOST_POINTS
    likeliest = [at for at in np.argsort(-peaks, kind="stable")[: len(COLOURS)] if peaks[at] > 0.1]
    for place, at in enumerate(likeliest or [peaks.argmax()]):
        label, dashes = abbreviate_pauli(names[at], most=9), _DASHES[place % len(_DASHES)]
        ax.plot(times[::stride], table[::stride, at], dashes, color=COLOURS[place], label=label)
    ax.set(ylabel="probability", ylim=(-0.05, 1.05))
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
