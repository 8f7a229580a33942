"""The folder, the workers and the command."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import psutil
import pytest

from otcore import Constraints, DataError, Group
from otcore.cli import main
from otcore.evaluation.study import StudySettings, open_study, run_study
from otcore.evaluation.study._folder import TABLES
from otcore.market import Market

PERIODS = {"tuning": ("2020-04-01", "2020-07-31"), "test": ("2020-08-03", "2020-11-30")}
SMALL = StudySettings(**PERIODS, pool_size=5, window=50, horizon=20, every=20, etas=(1, 5))


class Stop(Exception):
    pass


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def assert_same(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)
    assert (one.settings, one.warnings) == (other.settings, other.warnings)


@pytest.fixture(scope="module")
def finished(market, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return run_study(market, SMALL, folder, workers=1), folder


@pytest.fixture
def arguments(market, tmp_path):
    (100 * (1 + market.returns / 100).cumprod()).rename_axis("Date").to_csv(tmp_path / "prices.csv")
    market.covariates.rename_axis("Date").to_csv(tmp_path / "side.csv")
    files = ["--prices", str(tmp_path / "prices.csv"), "--side", str(tmp_path / "side.csv")]
    periods = ["--tuning", *PERIODS["tuning"], "--test", *PERIODS["test"]]
    return ["study", *files, *periods, "--window", "50", "--horizon", "20", "--pool-size", "5"]


def test_local_workers_change_no_byte(market, finished, tmp_path):
    run_study(market, SMALL, tmp_path, workers=2)
    assert contents(tmp_path) == contents(finished[1])


def test_a_stopped_study_resumes_and_redoes_only_what_is_missing_or_cut(market, finished, tmp_path):
    def stop(done, total):
        if done >= 3 * 52:
            raise Stop

    with pytest.raises(Stop):
        run_study(market, SMALL, tmp_path, workers=1, progress=stop)
    with pytest.raises(DataError, match="unfinished: it has 3 of its 4 tuning dates"):
        open_study(tmp_path)
    (tmp_path / "tuning" / "2020-04-01.json").write_text('{"id": "')
    seen = []
    assert_same(run_study(market, SMALL, tmp_path, workers=1, progress=lambda *x: seen.append(x)), finished[0])
    assert (seen[0][0], seen[-1]) == (2 * 52, (finished[0].solves,) * 2)
    assert contents(tmp_path) == contents(finished[1])


@pytest.mark.skipif(os.name != "posix", reason="workers follow their parent only on POSIX")
def test_a_killed_command_leaves_no_worker_and_resumes_to_the_same_bytes(arguments, tmp_path):
    arguments += ["--every", "3", "--out"]
    killed, whole = tmp_path / "killed", tmp_path / "whole"
    command = [sys.executable, "-m", "otcore", *arguments, str(killed), "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while len(list(killed.glob("tuning/*.json"))) < 2 and process.poll() is None:
            time.sleep(0.005)
        workers = psutil.Process(process.pid).children()
        process.kill()
    assert len(workers) >= 2 and not (killed / "summary.csv").exists()
    assert [main([*arguments, str(folder), "--workers", "1"]) for folder in (killed, whole)] == [0, 0]
    assert contents(killed) == contents(whole)
    deadline = time.monotonic() + 60
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            while worker.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)


def test_another_study_is_refused_and_left_alone(market, finished):
    folder, before = finished[1], contents(finished[1])
    with pytest.raises(DataError, match="another study, which differs in seed"):
        run_study(market, replace(SMALL, seed=1), folder)
    returns = market.returns.copy()
    returns.iloc[100, 0] += 1e-6
    with pytest.raises(DataError, match="differs in the data"):
        run_study(Market(returns, market.covariates), SMALL, folder)
    assert_same(open_study(folder), finished[0])
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("summary.csv", "mine", "would write over"),
        ("study.json", "[1, 2", "damaged"),
        ("study.json", '{"format": "other", "version": 1}', "not written by otcore"),
        ("study.json", '{"format": "otcore-study", "version": 1}', "damaged"),
        ("study.json", '{"format": "otcore-study", "version": 3}', "version 3.*Upgrade"),
    ],
)
def test_files_that_are_not_ours_are_refused(market, tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(DataError, match=cause):
        run_study(market, SMALL, tmp_path)
    with pytest.raises(DataError, match="is a file"):
        run_study(market, SMALL, tmp_path / name)
    assert contents(tmp_path) == {name: text.encode()}


def test_every_setting_survives_the_folder(market, tmp_path):
    limits = Constraints(lower=-0.1, upper={"A": 0.3}, excluded=["B"], groups=Group("g", ["C", "D"], upper=0.5))
    changes = {"constraints": limits, "assets": list("ABCDEF"), "bandwidths": ("2020-01-01", "2020-06-30")}
    study = run_study(
        market, StudySettings.paper(**PERIODS, **changes, window=50, every=99, etas=2), tmp_path, workers=1
    )
    assert_same(open_study(tmp_path), study)


def test_a_literal_version_1_folder_opens(tmp_path):
    header = """{"format": "otcore-study", "version": 1, "id": "0123456789abcdef",
     "settings": {"tuning": ["2020-01-02", "2020-01-02"], "test": ["2020-06-01", "2020-06-01"],
      "grids": [{"model": "Robust", "cost": "squared", "loss": null, "rho": [0.1, 0.2, 0.3]}],
      "etas": [5.0], "losses": ["variance"], "tau": 0.05, "pool_size": 2, "seed": 0, "assets": null, "window": 504,
      "horizon": 60, "every": 1, "purge": true, "bandwidths": null, "tail_excess": false, "constraints": null},
     "data": {"name": "Toy", "fingerprint": "00", "period": "day"}, "bandwidths": null, "purged": 0, "leaking": 0,
     "days": {"tuning": ["2020-01-02"], "test": ["2020-06-01"]}}"""
    tuning = """{"id": "0123456789abcdef", "pool": ["A", "B"], "trials": [0, 1, 2], "metrics": {
     "expected_loss": [2, 1, null], "mean": [0, 0, null], "std": [1, 1, null], "cvar": [2, 2, null],
     "tail_excess": [1, 1, null], "sharpe": [0, 0, null], "max_drawdown": [3, 3, null]},
     "failures": [[2, "SolverError", "No answer."]], "missing": 0}"""
    test = """{"id": "0123456789abcdef", "pool": ["A", "C"], "trials": [1], "metrics": {"expected_loss": [1],
     "mean": [2], "std": [5], "cvar": [3], "tail_excess": [4], "sharpe": [6], "max_drawdown": [7]},
     "failures": [], "missing": 0}"""
    for name, text in {"study.json": header, "tuning/2020-01-02.json": tuning, "test/2020-06-01.json": test}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    study = open_study(tmp_path)
    assert study.summary.iloc[0].tolist() == ["variance", 5, "DRMV", 1, 2, 3, 4, 5, 6]
    assert study.tuned["rho"].tolist() == [0.2] and study.failures["parameters"].tolist() == ["ρ = 0.3"]


def test_the_command_sets_models_and_grids_and_explains_bad_flags(arguments, tmp_path, capsys):
    arguments += ["--every", "30", "--workers", "1", "--out", str(tmp_path / "out")]
    choices = ["--models", "EW", "OTCMV", "--grid", "OTCMV.rho=1,2", "--cost", "distance", "--eta", "1,3", "--eta", "7"]
    assert main([*arguments, *choices]) == 0
    stored = json.loads((tmp_path / "out" / "study.json").read_text())["settings"]
    assert (stored["etas"], stored["purge"], len(stored["grids"])) == ([1, 3, 7], True, 2)
    assert (stored["grids"][1]["rho"], stored["grids"][1]["cost"]) == ([1, 2], "distance")
    assert "edge of its grid" in capsys.readouterr().err
    for flags, cause in {"--seed=1": "another study", "--grid=MV": "MODEL.NAME", "--grid=MV.rho=1": "no param"}.items():
        assert main([*arguments, flags]) == 1 and cause in capsys.readouterr().err
    assert (
        main(["study", "--out", "none", "--tuning", *PERIODS["tuning"]]) == 1
        and "needs a test" in capsys.readouterr().err
    )


def test_the_paper_preset_cut_down(shared, tmp_path):
    files = ["--prices", str(shared / "market/stocks.csv.gz"), "--side", str(shared / "market/side_information.csv")]
    cut = ["--eta", "5", "--loss", "cvar", "--every", "126", "--workers", "1"]
    assert main(["study", "--preset", "paper", *files, "--out", str(tmp_path), *cut]) == 0
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert " ".join(summary.columns) == "loss eta model expected_loss mean cvar tail_excess std sharpe"
    assert " ".join(summary["model"]) == "EW MC DRMC CMC DRCMC OTCMC"
    assert summary["expected_loss"].tolist() == pytest.approx((summary["tail_excess"] - 5 * summary["mean"]).tolist())
    assert (summary["tail_excess"] < summary["std"]).all() and (summary["std"] < summary["cvar"]).all()
    study = open_study(tmp_path)
    assert study.failures.empty and set(study.pools.map(len)) == {50}
