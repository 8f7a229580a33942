import json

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
