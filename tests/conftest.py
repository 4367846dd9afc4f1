import os

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.helpers import viscometry

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The example lab, run once for all workers. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    lab = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "example lab"
    with FileLock(f"{lab}.lock"):
        if not lab.exists():
            viscometry("init", lab, "--example")
            viscometry("run", lab, "--strict")
    return lab
