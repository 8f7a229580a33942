"""A Sharpe ratio is annualised by the dates of its returns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otcore import EqualWeight, MeanVariance
from otcore.evaluation.compare import compare
from otcore.evaluation.metrics import block_metrics
from otcore.evaluation.sensitivity import Setting, parameter_map
from otcore.market import Market, read_table

LOSS = MeanVariance(1)


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12), ("QE", 4)])
@pytest.mark.parametrize("horizon", [2, 12])
def test_compare_and_maps_take_the_period_from_the_dates(history, freq, per_year, horizon):
    market = Market.from_prices(*history(80, freq))
    sample, future = market.sample(market.dates[56], 50), market.future(market.dates[56], horizon)
    equal = future.mean(axis=1)
    found = compare(sample, [EqualWeight()], LOSS, future).metrics["sharpe"].item()
    assert found == pytest.approx(np.sqrt(per_year) * equal.mean() / equal.std())
    options = {"values": {"eps": [0.3, 0.4], "rho": [1.5, 2]}, "future": future}
    setting = Setting(1.5, 0.2, 0.3, rho_as_multiple=True, gamma_as_share=True)
    maps = [parameter_map(sample, setting, LOSS, **options, **given) for given in ({}, {"periods_per_year": per_year})]
    assert maps[0].cells["sharpe"].tolist() == maps[1].cells["sharpe"].tolist()


def test_the_monthly_file():
    prices = read_table(Path(__file__).parent / "faults" / "monthly_a.csv").frame
    market, date = Market.from_prices(prices, prices), prices.index[-13]
    found = compare(market.sample(date, 20), [EqualWeight()], LOSS, market.future(date))
    assert found.metrics["sharpe"].item() == pytest.approx(2.118, abs=5e-4)


def test_a_block_is_daily_only_if_it_has_no_dates():
    values = np.array([1.0, -2.0, 3.0, 0.5])
    ratio, months = values.mean() / values.std(ddof=1), pd.period_range("2020-01", periods=4, freq="M")
    for index in (
        months,
        months.to_timestamp()[::-1],
        months.to_timestamp().tz_localize("Asia/Tokyo"),
        months.map(str),
    ):
        assert block_metrics(pd.Series(values, index), LOSS).sharpe == pytest.approx(np.sqrt(12) * ratio)
        assert block_metrics(pd.Series(values, index), LOSS, 252).sharpe == pytest.approx(np.sqrt(252) * ratio)
    for undated in (values, pd.Series(values), pd.Series(values, list("abcd"))):
        assert block_metrics(undated, LOSS).sharpe == pytest.approx(np.sqrt(252) * ratio)
