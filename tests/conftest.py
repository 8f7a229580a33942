import os
from pathlib import Path

import pytest

# The solves are small, and the tests already run one process per core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout. It is not ours to redistribute."""
    if not (SHARED / "market").is_dir():
        if os.environ.get("CI"):
            pytest.fail("../shared is missing, and under CI the tests that need it must run")
        pytest.skip("needs the reference data in ../shared")
    return SHARED
