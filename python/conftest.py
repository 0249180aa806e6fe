"""The names that the examples in docstrings take for granted."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import pytest

import cqec

collect_ignore = [] if find_spec("stable_baselines3") else ["cqec/_studies/sb3.py"]


@pytest.fixture(autouse=True)
def _usual_imports(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(cqec=cqec, np=np)
