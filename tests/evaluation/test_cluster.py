"""A study on a Dask cluster of real processes on loopback, and each way in which the cluster can let it down."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import otcore
from otcore import OtcoreError
from otcore.evaluation import _cluster
from otcore.evaluation.study import StudySettings, run_study

distributed = pytest.importorskip("distributed")

PERIODS = {"tuning": ("2020-04-01", "2020-07-31"), "test": ("2020-08-03", "2020-11-30")}
SMALL = StudySettings(**PERIODS, pool_size=5, window=50, horizon=20, every=12)
WITHOUT_OTCORE = "import sys; sys.modules['otcore'] = None"
SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", dashboard_address="127.0.0.1:0", nthreads=1) as worker:
        print(worker.address, flush=True)
        await worker.finished()
asyncio.run(main())
"""


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.fixture
def start():
    """Start a scheduler or a worker from its code, and give its process and its address."""
    environment = os.environ | {"PYTHONPATH": str(Path(otcore.__file__).parents[1])}
    with ExitStack() as stack:

        def launch(code, *arguments):
            command = [sys.executable, "-c", code, *arguments]
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True, "env": environment}
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield launch


def test_a_study_survives_the_loss_of_its_worker_and_scheduler_to_the_byte(market, start, tmp_path, monkeypatch):
    def kill(process):
        """Only the wait for what is dead is cut short: a busy machine needs the usual time to connect."""
        process.kill()
        monkeypatch.setattr(_cluster, "_PATIENCE", 2)

    scheduler, address = start(WITHOUT_OTCORE + SCHEDULER)
    worker, _ = start(WORKER, address)
    folder = tmp_path / "cluster"
    with pytest.raises(OtcoreError, match=f"{address} has lost all its workers"):
        run_study(market, SMALL, folder, scheduler=address, progress=lambda done, _: done and kill(worker))
    monkeypatch.undo()
    first = len(list(folder.glob("tuning/*.json")))
    assert first >= 1

    def kill_after_another(*_):
        if len(list(folder.glob("t*/*.json"))) > first:
            kill(scheduler)

    start(WORKER, address)
    with pytest.raises(OtcoreError, match=f"scheduler at {address} was lost"):
        run_study(market, SMALL, folder, scheduler=address, progress=kill_after_another)
    assert len(list(folder.glob("t*/*.json"))) > first
    for path in (folder, tmp_path / "local"):
        run_study(market, SMALL, path, workers=1)
    assert contents(folder) == contents(tmp_path / "local")


@pytest.fixture
def cluster():
    """A scheduler in this process, with no worker yet."""
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=2, **options) as running:
        yield running


def test_a_cluster_changes_no_byte(market, cluster, tmp_path):
    cluster.scale(1)
    run_study(market, SMALL, tmp_path / "cluster", scheduler=cluster.scheduler_address)
    run_study(market, SMALL, tmp_path / "local", workers=1)
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


@pytest.mark.parametrize(
    ("prelude", "cause"),
    [
        (WITHOUT_OTCORE, "cannot import otcore"),
        ("import sys; sys.modules['otcore.evaluation._cluster'] = None", "has another version of otcore,"),
        (
            "import otcore; otcore.__version__ = '9.9'",
            r"has another version of otcore, 9\.9",
        ),
    ],
    ids=["none", "older", "newer"],
)
def test_a_worker_without_this_otcore_is_named(market, cluster, start, prelude, cause):
    _, worker = start(prelude + WORKER, cluster.scheduler_address)
    with pytest.raises(OtcoreError, match=f"worker at {worker} {cause}"):
        run_study(market, SMALL, scheduler=cluster.scheduler_address)


def test_the_edition_follows_the_code_and_not_its_line_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(otcore, "__file__", str(tmp_path / "__init__.py"))
    editions = []
    for code in (b"x = 1\n", b"x = 1\r\n", b"x = 2\n"):
        (tmp_path / "losses.py").write_bytes(code)
        editions.append(_cluster.edition.__wrapped__())
    assert editions[0] == editions[1] != editions[2]


def test_a_scheduler_that_does_not_answer_is_named(market, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(OtcoreError, match="No Dask scheduler answers"):
            run_study(market, SMALL, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
