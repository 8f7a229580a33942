"""What users stored with each release, and what its commands printed."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from otcore import Strategy
from otcore.cli import main
from otcore.desk.workspace import Folder, unpack
from otcore.evaluation.study import open_study

RELEASE = Path(__file__).parent / "47fb94c"
SECOND = Path(__file__).parent / "169a30d"
TABLES = sorted(path.stem for path in RELEASE.glob("study/*.csv"))
STUDY = (
    "study --tuning 2016-01-01 2017-06-30 --test 2018-01-01 2018-12-31 --every 60 --pool-size 8 --loss variance cvar"
)


def contents(folder, pattern="*"):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob(pattern) if path.is_file()}


def assert_holds(now, released, path=""):
    """Every released key has its value still, to the solver's accuracy. New keys are allowed."""
    if isinstance(released, dict):
        assert [key for key in now if key in released] == list(released), path
        for key, value in released.items():
            assert_holds(now[key], value, f"{path}/{key}")
    elif isinstance(released, float):
        slack = 2e-4 if path.startswith("/weights") else 1e-5 if path == "/gap" else 1e-12
        assert now == pytest.approx(released, rel=1e-6, abs=slack), path
    else:
        assert now == released, path


def assert_table(now, name, tolerance):
    released = pd.read_csv(RELEASE / "study" / f"{name}.csv")
    pd.testing.assert_frame_equal(now[released.columns], released, rtol=tolerance, atol=tolerance, obj=name)


@pytest.mark.parametrize(
    ("file", "flags"), [("solve-default.json", ""), ("solve.json", "--date 2020-03-16 --loss cvar --eta 3 --upper 0.2")]
)
def test_a_solve_prints_the_same_json(file, flags, capsys):
    assert main(["solve", "--json", *flags.split()]) == 0
    now, released = json.loads(capsys.readouterr().out), json.loads((RELEASE / file).read_bytes())
    assert_holds(now, released)
    assert list(now["weights"]) == list(released["weights"])


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASE / "study", tmp_path / "study")


def test_the_study_opens_whole_and_unchanged(folder):
    study = open_study(folder)
    for name in TABLES:
        assert_table(pd.read_csv(io.StringIO(getattr(study, name).to_csv(index=False))), name, 1e-9)
    assert contents(folder) == contents(RELEASE / "study")


def test_the_study_resumes_with_days_deleted(folder):
    for path in [folder / "tuning/2016-06-24.json", folder / "test/2018-09-19.json", *folder.glob("*.csv")]:
        path.unlink()
    kept = contents(folder, "20*.json")
    assert main([*STUDY.split(), "--out", str(folder), "--workers", "1"]) == 0
    assert kept.items() < contents(folder, "20*.json").items()
    assert contents(folder).keys() >= contents(RELEASE / "study").keys()
    for name in TABLES:
        assert_table(pd.read_csv(folder / f"{name}.csv"), name, 5e-3)
    assert open_study(folder).failures.empty


@pytest.mark.parametrize(("release", "ticker"), [(RELEASE, "^AAA"), (SECOND, "AAA.L")])
def test_the_cache_prints_its_closes(release, ticker, tmp_path, monkeypatch, capsys):
    cache = shutil.copytree(release / "cache", tmp_path / "cache")
    monkeypatch.setenv("OTCORE_CACHE", str(cache))
    assert main(["download", ticker, "--offline"]) == 0
    closes = ["2021-01-04,10.5", "2021-01-05,10.75", "2021-01-06,10.25"]
    assert capsys.readouterr().out.split() == [f"date,{ticker}", *closes]
    assert contents(cache) == contents(release / "cache")


def test_the_strategy_file_solves_to_the_same_json(capsys):
    assert main(["solve", "--strategy", str(SECOND / "strategy.toml"), "--date", "2021-06-01", "--json"]) == 0
    assert_holds(json.loads(capsys.readouterr().out), json.loads((SECOND / "solve.json").read_bytes()))


def test_the_strategy_file_is_written_back_as_it_was():
    text = (SECOND / "strategy.toml").read_text(encoding="utf-8")
    assert Strategy.from_toml(text).to_toml() == text


def test_the_workspace_and_its_zip_open_whole(tmp_path):
    folder = Folder(shutil.copytree(SECOND / "workspace", tmp_path / "workspace"))
    for content in (folder.read(), unpack((SECOND / "workspace.zip").read_bytes())[0]):
        assert content.strategy == Strategy.from_toml((SECOND / "strategy.toml").read_text(encoding="utf-8"))
        assert (content.holdings.shares.to_dict(), content.holdings.cash) == (
            {"AAPL": 900, "MSFT": 300, "KO": 500},
            2e4,
        )
        assert content.data.market.fingerprint == "daa28ce68751fc1ad9bc940d4b5d6f7a"
    assert [len(open_study(path).summary) > 0 for path in folder.studies()] == [True]


def assert_prints(printed, name, tolerance):
    released = pd.read_csv(SECOND / name)
    now = pd.read_csv(io.StringIO(printed))[released.columns]
    pd.testing.assert_frame_equal(now, released, rtol=tolerance, atol=tolerance)


def test_the_workspace_gives_the_same_orders_and_stays_as_it_was(tmp_path, capsys):
    copy = shutil.copytree(SECOND / "workspace", tmp_path / "workspace")
    assert main(["orders", "--workspace", str(copy)]) == 0
    assert_prints(capsys.readouterr().out, "orders.csv", 1e-9)
    assert contents(copy).items() >= contents(SECOND / "workspace").items()


def test_the_backtest_prints_the_same_table(capsys):
    flags = "--strategy recommended --upper 0.2 --trading-cost 0.1 --start 2021-01-01 --models EW EWMA --format csv"
    assert main(["backtest", *flags.split()]) == 0
    assert_prints(capsys.readouterr().out, "backtest.csv", 2e-3)
