"""Continuous quantum error correction: weak measurement, filtering and feedback.

Describe a `Model` from `codes`, `noise`, `detectors` and `controllers`, and `simulate` it.
"""

from . import analysis, codes, controllers, detectors, modes, noise, trackers
from ._analysis.calibration import calibrate
from ._analysis.fitting.fit import fit
from ._analysis.tracking import track
from ._checks import AccuracyWarning
from ._core import VERSION as __version__
from ._files.records.reading import read_record
from ._model.code import Code
from ._model.model import Model
from ._model.operators import PauliSum
from ._model.states import per_trajectory
from ._run.solvers import lindblad, replay, simulate
from ._run.stepper import Stepper
from ._studies.loading import load
from ._studies.sweep import sweep
from ._values.fit import Fit
from ._values.reading import Reading
from ._values.readout import Readout
from ._values.record import Record
from ._values.result import Result
from ._values.track import Track

__all__ = [
    "AccuracyWarning",
    "Code",
    "Fit",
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
    "fit",
    "lindblad",
    "load",
    "modes",
    "noise",
    "per_trajectory",
    "read_record",
    "replay",
    "simulate",
    "sweep",
    "track",
    "trackers",
]


def __getattr__(name: str) -> object:
    """`cqec.gym` is imported on first use, since Gymnasium is an extra."""
    if name == "gym":
        import importlib

        return importlib.import_module("cqec.gym")
    raise AttributeError(f"module 'cqec' has no attribute {name!r}")
