"""The Rust core."""

from ._native import *  # noqa: F403
