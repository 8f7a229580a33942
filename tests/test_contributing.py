"""The worked examples of CONTRIBUTING.md work as printed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from otcore.market import bundled_market

ROOT = Path(__file__).resolve().parents[1]
DIFF = re.compile(r"```diff\n\+\+\+ (\S+)\n(.*?)```", re.DOTALL)


@pytest.fixture(scope="module")
def weights_of(tmp_path_factory):
    copy = tmp_path_factory.mktemp("copy")
    for folder in ("otcore", "data"):
        shutil.copytree(ROOT / folder, copy / folder)
    for name, diff in DIFF.findall((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")):
        lines, source = diff.splitlines(keepends=True), (copy / name).read_text(encoding="utf-8")
        old = "\n" + "".join(line[1:] for line in lines if line[0] == " ")
        assert source.count(old) == 1, old
        (copy / name).write_text(source.replace(old, "\n" + "".join(line[1:] for line in lines)), encoding="utf-8")

    def run(*flags):
        command = [sys.executable, "-m", "otcore", "solve", "--json", "--date", "2021-06-01", *flags]
        result = subprocess.run(command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)}, capture_output=True)
        assert result.returncode == 0, result.stderr.decode()
        return pd.Series(json.loads(result.stdout)["weights"])

    return run


def test_the_new_baseline_gets_its_flags(weights_of):
    sizes = bundled_market().sample("2021-06-01").returns.std() ** -3
    found = weights_of("--model", "volatility-power", "--power", "3")
    assert found.to_dict() == pytest.approx((sizes / sizes.sum()).to_dict(), abs=1e-5)


def test_the_new_constraint_gets_its_key(weights_of, tmp_path):
    text = '[model]\nname = "equal-weight"\n[loss]\nname = "variance"\neta = 1\n[constraints]\nbetas = {KO = 100}'
    (tmp_path / "strategy.toml").write_text(text)
    assert weights_of("--strategy", str(tmp_path / "strategy.toml"))["KO"] == pytest.approx(0.01, abs=1e-6)
