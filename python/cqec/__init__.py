"""Continuous quantum error correction: weak measurement, filtering and feedback.

Describe a `Model` from `codes`, `noise`, `detectors` and `controllers`, and `simulate` it.
"""

from . import analysis, codes, controllers, detectors, noise, trackers
from ._core import VERSION as __version__
from ._model.code import Code
from ._model.model import Model
from ._model.operators import PauliSum
from ._present.netcdf import load
from ._present.result import Result
from ._records.calibration import calibrate
from ._records.reading import read_record
from ._records.readout import Readout
from ._records.record import Record
from ._records.tracking import Track, track
from ._run.solvers import lindblad, replay, simulate
from ._run.stepper import Reading, Stepper
from ._studies.sweep import sweep

__all__ = [
    "Code",
    "Model",
    "PauliSum",
    "Reading",
    "Readout",
    "Record",
    "Result",
    "Stepper",
    "Track",
    "__version__",
    "analysis",
    "calibrate",
    "codes",
    "controllers",
    "detectors",
    "lindblad",
    "load",
    "noise",
    "read_record",
    "replay",
    "simulate",
    "sweep",
    "track",
    "trackers",
]
