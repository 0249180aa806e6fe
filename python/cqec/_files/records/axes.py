"""Which axis of an array is the trajectory, the channel and the sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from .labels import AXES, is_nameless, parse

#: No apparatus has more channels than this on an axis that does not say so.
_MOST_GUESSED_CHANNELS = 16


def named_axes(dimensions: Sequence[str]) -> list[str | None]:
    leaves = (dimension.rpartition("/")[2] for dimension in dimensions)
    return [
        None if is_nameless(d) else parse(leaf).axis
        for d, leaf in zip(dimensions, leaves, strict=True)
    ]


def completed(
    source: str,
    array: NDArray[Any],
    known: list[str | None],
    is_channel: bool,
    channels: int | None,
) -> list[str]:
    """Fills in the axes that are not `known`, where only one way makes sense.

    `is_channel` says that the array is one of several channels, and `channels` how many to expect.
    """
    shape, axes = array.shape, list(known)
    unknown = [at for at, axis in enumerate(axes) if axis is None]
    if len(unknown) == array.ndim == 3 and not is_channel:
        if _is_in_the_usual_order(array):
            return list(AXES)
    else:
        if "sample" not in axes and unknown:
            longest = max(reversed(unknown), key=lambda at: shape[at])
            others = max((shape[at] for at in unknown if at != longest), default=1)
            if (
                others == 1
                or (others <= min(_MOST_GUESSED_CHANNELS, shape[longest] / 4) and not is_channel)
                or others == channels
            ):
                axes[longest] = "sample"
        unknown = [at for at, axis in enumerate(axes) if axis is None and shape[at] > 1]
        if "channel" not in axes and not is_channel and unknown and channels != 1:
            few = [at for at in unknown if shape[at] == channels] or [
                at for at in unknown if shape[at] <= _MOST_GUESSED_CHANNELS
            ]
            is_usual = (
                array.ndim == 3
                and axes[2] == "sample"
                and unknown[-1] == 1
                and axes[0] != "channel"
            )
            if is_usual or (len(few) == 1 and not (array.ndim == 3 and shape[1] == 1)):
                axes[1 if is_usual else few[0]] = "channel"
            elif not (array.ndim == 3 and shape[1] == 1):
                axes = []
        if "sample" in axes:
            return [axis or "trajectory" for axis in axes]
    raise ValueError(
        f"{source} has an ambiguous layout of shape {shape}; name its axes, as in "
        f"axes={AXES[-min(array.ndim, 3) :]}"
    )


def _is_in_the_usual_order(array: NDArray[Any]) -> bool:
    """Programs that store the first axis fastest write (sample, channel, trajectory)."""
    first, middle, last = array.shape
    if middle > max(64, last) or (last < _MOST_GUESSED_CHANNELS and first > 4 * last):
        return False
    if first <= last or last == 1:
        return True
    # Neighbours in time are more alike than neighbouring shots.
    corner = array[:2000, :4, :200].astype(complex)
    shots, samples = (np.mean(np.abs(np.diff(corner, axis=axis)) ** 2) for axis in (0, 2))
    return not shots < samples * (1 - 8 / corner.size**0.5) * 0.5


def ordered(source: str, array: NDArray[Any], axes: Sequence[str]) -> NDArray[Any]:
    """By trajectory, channel and sample. Trajectory axes merge, the first running slowest."""
    axes = [_checks.choice("axis", axis, AXES) for axis in axes]
    if len(axes) != array.ndim or axes.count("sample") != 1 or axes.count("channel") > 1:
        raise ValueError(
            f"axes must name each axis of the shape {array.shape} in {source}, with one 'sample' "
            f"and at most one 'channel'; got {axes}"
        )
    if array.size == 0:
        raise ValueError(f"{source} holds an empty array of shape {array.shape}")
    channels = array.shape[axes.index("channel")] if "channel" in axes else 1
    array = array.transpose(sorted(range(array.ndim), key=lambda at: AXES.index(axes[at])))
    return array.reshape(-1, channels, array.shape[-1])
