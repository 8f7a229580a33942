"""The worked examples of CONTRIBUTING.md work as printed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from otcore.market import bundled_market

ROOT = Path(__file__).resolve().parents[1]
DIFF = re.compile(r"```diff\n\+\+\+ (\S+)\n(.*?)```", re.DOTALL)


WEEK = """
import json, os
from streamlit.testing.v1 import AppTest
from otcore import Constraints, Strategy
from otcore.desk import binding_limits, propose
from otcore.desk.report import report
from otcore.market import bundled_market
from pages.common import link
from pages.common.settings import Settings

limits = Constraints(benchmark={"PG": 0.3, "AMD": 0.7}, track_benchmark=False, active_share=0.2)
strategy = Strategy.recommended(constraints=limits, assets=["AMD", "KO", "PG"])
proposal = propose(bundled_market(), Strategy.from_toml(strategy.to_toml()), cash=1e6)
app = AppTest.from_file(os.path.abspath("app.py"), default_timeout=120)
app.query_params.update(link.encode(Settings().with_strategy(strategy)) | {"portfolio.tab": "Orders"})
app.run().switch_page("pages/portfolio/page.py").run()
found = {
    "weights": proposal.orders().weights.to_dict(),
    "binding": binding_limits(proposal)["title"].tolist(),
    "page": "".join(frame.value.to_csv() for frame in app.dataframe),
    "report": report(proposal, rivals={}).html().partition("<body>")[2],
}
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Run Python in a copy of the code that has the changes, and read the JSON that it prints."""
    copy = tmp_path_factory.mktemp("copy")
    for folder in ("otcore", "data", "pages"):
        shutil.copytree(ROOT / folder, copy / folder)
    shutil.copy(ROOT / "app.py", copy)
    for name, diff in DIFF.findall((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")):
        lines, source = diff.splitlines(keepends=True), (copy / name).read_text(encoding="utf-8")
        old = "\n" + "".join(line[1:] for line in lines if line[0] == " ")
        assert source.count(old) == 1, old
        (copy / name).write_text(source.replace(old, "\n" + "".join(line[1:] for line in lines)), encoding="utf-8")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(copy)}
        result = subprocess.run([sys.executable, *arguments], cwd=copy, env=environment, capture_output=True)
        assert result.returncode == 0, result.stderr.decode()
        return json.loads(result.stdout)

    return python


def test_the_new_baseline_gets_its_flags(run):
    sizes = bundled_market().sample("2021-06-01").returns.std() ** -3
    found = run(
        "-m", "otcore", "solve", "--json", "--date", "2021-06-01", "--model", "volatility-power", "--power", "3"
    )
    assert found["weights"] == pytest.approx((sizes / sizes.sum()).to_dict(), abs=1e-5)


def test_the_new_limit_reaches_the_orders_the_page_and_the_report(run):
    found = run("-c", WEEK)
    assert found["weights"]["AMD"] == pytest.approx(0.5, abs=1e-3)
    assert found["binding"] == ["Maximum active share"]
    assert re.search(r"Maximum active share,Portfolio,20.00 %,(19.9.|20.00) %,Met", found["page"])
    assert found["report"].count("Maximum active share") == 3
    assert "The active share must be at most 20 %." in found["report"]
