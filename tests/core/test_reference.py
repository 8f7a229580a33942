import json
import re
from pathlib import Path

import pandas as pd
import pytest

import otcore
from otcore import MeanCVaR, MeanVariance, classify, solve
from otcore.market import Market


@pytest.fixture(scope="module")
def market(shared):
    prices = pd.read_csv(shared / "market/stocks.csv.gz", index_col=0, parse_dates=True, usecols=range(21))
    return Market.from_prices(
        prices, pd.read_csv(shared / "market/side_information.csv", index_col=0, parse_dates=True)
    )


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_every_reference_value_matches(shared, market, solver):
    cases = json.loads((shared / "reference-values.json").read_text())
    assert len(cases) >= 22
    for case in cases:
        sample = market.sample(case["date"], cost=case["cost"])
        loss = MeanVariance(case["eta"]) if case["tau"] is None else MeanCVaR(case["eta"], case["tau"])
        solution = solve(sample, getattr(otcore, case["model"])(**case["parameters"]), loss, solver=solver)
        assert solution.value == pytest.approx(case["value"], abs=1e-5), case
        for name in {"rho_min", "rho_max", "eps_floor"} & set(case):
            assert getattr(classify(sample, **case["parameters"]), name) == pytest.approx(case[name], abs=1e-10)


def test_the_table_of_propositions_names_functions_and_tests_that_exist():
    root = Path(__file__).resolve().parents[2]
    table = (root / "docs/models.md").read_text(encoding="utf-8").split("## From the paper")[1].split("\n## ")[0]
    tests = "".join(path.read_text(encoding="utf-8") for path in root.glob("tests/core/*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", table) if f"def {name}(" not in tests] == []
    places = re.findall(r"`(\S+\.py)`: ([^;|]+)", table)
    assert places
    for path, names in places:
        defined = re.findall(r"(?:def|class) (\w+)", (root / "otcore" / path).read_text(encoding="utf-8"))
        assert set(re.findall(r"\w+", names)) <= set(defined)
