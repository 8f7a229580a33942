import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest

# The solves are small, and the tests already run one process per core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test, and no server that one starts, keeps a workspace in the user's own data folder.
os.environ["OTCORE_DATA"] = tempfile.mkdtemp(prefix="otcore-test-")
os.environ.pop("OTCORE_KEEP_NOTHING", None)
atexit.register(shutil.rmtree, os.environ["OTCORE_DATA"], ignore_errors=True)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout. It is not ours to redistribute."""
    if not (SHARED / "market").is_dir():
        if os.environ.get("CI"):
            pytest.fail("../shared is missing, and under CI the tests that need it must run")
        pytest.skip("needs the reference data in ../shared")
    return SHARED
