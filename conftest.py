"""Settings for the tests, and for the examples in docstrings."""

import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import cqec

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _usual_imports(doctest_namespace):
    doctest_namespace.update(cqec=cqec, np=np)
