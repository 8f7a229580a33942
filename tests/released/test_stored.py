"""What users stored with the release: the JSON of a solve, a study's folder and Yahoo's cache."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from otcore.cli import main
from otcore.evaluation.study import open_study

RELEASE = Path(__file__).parent / "47fb94c"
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


def test_the_cache_prints_its_closes(tmp_path, monkeypatch, capsys):
    cache = shutil.copytree(RELEASE / "cache", tmp_path / "cache")
    monkeypatch.setenv("OTCORE_CACHE", str(cache))
    assert main(["download", "^AAA", "--offline"]) == 0
    assert capsys.readouterr().out.split() == ["date,^AAA", "2021-01-04,10.5", "2021-01-05,10.75", "2021-01-06,10.25"]
    assert contents(cache) == contents(RELEASE / "cache")
