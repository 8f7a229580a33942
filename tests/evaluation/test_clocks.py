import json

import numpy as np
import pandas as pd
import pytest

from otcore import DataError, Strategy
from otcore.cli import main
from otcore.evaluation.blocks import block_losses
from otcore.evaluation.clocks import clock_warning, clocks
from otcore.market import Market, build_market, bundled_market

LEVELS = ["S&P 500", "WTI oil ($)"]


def beside_noise(covariates):
    returns = np.random.default_rng(0).normal(0, 1, (len(covariates), 2))
    return Market(pd.DataFrame(returns, covariates.index, ["A", "B"]), covariates, unit="percent")


def names(market, window=None):
    return {clock.name for clock in clocks(market, window)}


@pytest.mark.parametrize("years", [slice(None), slice("2010", "2023"), slice("2017", "2022")])
def test_the_papers_index_levels_are_clocks_and_neither_the_vix_nor_a_change_is(shared, years):
    side = pd.read_csv(shared / "market" / "side_information.csv", index_col=0, parse_dates=True).loc[years]
    for market in (beside_noise(side), beside_noise(side.resample("ME").last())):
        assert {"GSPC", "DJI"} <= names(market) <= {"GSPC", "DJI", "TNX", "OIL"}
        assert not names(market.with_changes(side.columns))


def test_the_bundled_data():
    assert names(bundled_market("vix")) == set(LEVELS)
    assert not names(bundled_market("stocks"))
    assert clock_warning([]) == ""


def test_a_pure_trend_is_a_clock_and_noise_a_constant_a_flag_and_a_carried_reading_are_not():
    dates, random = pd.bdate_range("2010", periods=1500), np.random.default_rng(1)
    columns = {"trend": np.arange(1500.0), "noise": random.normal(size=1500), "flat": 1.0}
    columns |= {"flag": random.random(1500) < 0.3, "quarterly": random.normal(size=25).repeat(60)}
    market = beside_noise(pd.DataFrame(columns, dates).astype(float))
    (clock,) = clocks(market, 200)
    assert (clock.name, clock.recent, clock.age) == ("trend", 1.0, 10)
    assert not clocks(beside_noise(market.covariates[:30]))


@pytest.mark.parametrize("spacing", [1, 21])
def test_a_change_is_the_one_that_loading_the_files_would_give(spacing):
    market = bundled_market("vix")
    side = market.covariates[["S&P 500"]].iloc[::spacing]
    loaded = build_market(market.prices, side, forms={"S&P 500": "change"}).market.covariates.dropna()
    later = build_market(market.prices, side).market.with_changes("S&P 500").covariates
    pd.testing.assert_frame_equal(later.loc[loaded.index], loaded)


def test_a_strategy_carries_its_changes():
    market, ours = bundled_market("vix"), Strategy.recommended(changes=LEVELS, window=252)
    assert Strategy.from_toml(ours.to_toml()) == ours != ours.varied(changes=()) == ours.varied(changes=None)
    sample, level = ours.sample(market, "2018-06-01"), market.covariates["S&P 500"]
    assert list(sample.x0.index) == ["VIX", "WTI oil ($) change", "S&P 500 change"]
    step = level.diff()
    assert sample.x0["S&P 500 change"] == pytest.approx(step["2018-06-01"] / step[sample.covariates.index].std(ddof=0))
    assert ours.sample(market.with_changes(LEVELS), "2018-06-01").x0.equals(sample.x0)
    one = ours.varied(covariates=["S&P 500"], scaling="bandwidth")
    assert list(one.sample(market).x0.index) == ["S&P 500 change"]
    assert block_losses(market, {"one": one}, start="2018-06")["one"].notna().all()
    with pytest.raises(DataError, match="no covariate Gold"):
        ours.varied(changes="Gold").decide(market)


def test_solve_warns_on_standard_error_and_its_remedy_works(capsys, tmp_path):
    assert main(["solve", "--bundled", "vix", "--json"]) == 0
    assert "--change 'S&P 500' 'WTI oil ($)'" in capsys.readouterr().err
    (file := tmp_path / "strategy.toml").write_text(Strategy.recommended(changes=LEVELS).to_toml())
    for flags in (["--change", *LEVELS], ["--strategy", str(file)]):
        assert main(["solve", "--bundled", "vix", "--json", *flags]) == 0
        printed = capsys.readouterr()
        assert "trending indicator" not in printed.err
        assert list(json.loads(printed.out)["x0"]) == ["VIX", "WTI oil ($) change", "S&P 500 change"]
