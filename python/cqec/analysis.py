"""Questions about models and results."""

from ._analysis.baselines import baselines, bit_flip_baselines
from ._analysis.coupling import filter_size, is_state_independent
from ._analysis.fits import Measured, crossing_time, logical_error_rate

__all__ = [
    "Measured",
    "baselines",
    "bit_flip_baselines",
    "crossing_time",
    "filter_size",
    "is_state_independent",
    "logical_error_rate",
]
