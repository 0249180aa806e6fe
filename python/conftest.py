"""The names that the examples in docstrings take for granted."""

from typing import Any

import numpy as np
import pytest

import cqec


@pytest.fixture(autouse=True)
def _usual_imports(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(cqec=cqec, np=np)
