"""Which axis of an array is the trajectory, the channel and the sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ... import _checks
from .labels import AXES, is_placeholder_dimension, parse

#: The greatest length at which an unnamed axis may be taken for the channels.
_MOST_UNNAMED_CHANNELS = 16


def named_axes(dimensions: Sequence[str]) -> list[str | None]:
    leaves = (dimension.rpartition("/")[2] for dimension in dimensions)
    return [
        None if is_placeholder_dimension(d) else parse(leaf).axis
        for d, leaf in zip(dimensions, leaves, strict=True)
    ]


def infer_axes(
    source: str,
    shape: tuple[int, ...],
    known: list[str | None],
    is_channel: bool,
    channels: int | None,
) -> list[str]:
    """Fills in the axes that are not `known`, where only one way makes sense.

    `is_channel` says that the array is one of several channels, and `channels` how many to expect.
    """
    axes, ndim = list(known), len(shape)
    unknown = [at for at, axis in enumerate(axes) if axis is None]
    if len(unknown) == ndim == 3 and not is_channel:
        first, middle, last = shape
        if middle <= max(64, last) and (last >= _MOST_UNNAMED_CHANNELS or first <= 4 * last):
            if first > last > 1:
                _checks.warn(
                    f"{source} is read as {first} trajectories of {last} samples. Confirm that "
                    f"with axes={AXES}, or pass axes={AXES[::-1]} if the samples come first"
                )
            return list(AXES)
    else:
        if "sample" not in axes and unknown:
            longest = max(reversed(unknown), key=lambda at: shape[at])
            others = max((shape[at] for at in unknown if at != longest), default=1)
            if (
                others == 1
                or (others <= min(_MOST_UNNAMED_CHANNELS, shape[longest] / 4) and not is_channel)
                or others == channels
            ):
                axes[longest] = "sample"
        unknown = [at for at, axis in enumerate(axes) if axis is None and shape[at] > 1]
        if "channel" not in axes and not is_channel and unknown and channels != 1:
            few = [at for at in unknown if shape[at] == channels] or [
                at for at in unknown if shape[at] <= _MOST_UNNAMED_CHANNELS
            ]
            is_usual = (
                ndim == 3 and axes[2] == "sample" and unknown[-1] == 1 and axes[0] != "channel"
            )
            if is_usual or (len(few) == 1 and not (ndim == 3 and shape[1] == 1)):
                axes[1 if is_usual else few[0]] = "channel"
            elif not (ndim == 3 and shape[1] == 1):
                axes = []
        if "sample" in axes:
            return [axis or "trajectory" for axis in axes]
    raise ValueError(
        f"{source} has an ambiguous layout of shape {shape}; name its axes, as in "
        f"axes={AXES[-min(ndim, 3) :]}"
    )


def to_record_axes(source: str, array: NDArray[Any], axes: Sequence[str]) -> NDArray[Any]:
    """The array by trajectory, channel and sample. Trajectory axes merge in row-major order."""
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
