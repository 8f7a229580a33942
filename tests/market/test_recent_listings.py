import numpy as np
import pandas as pd
import pytest

from otcore import DataError, EqualWeight, Strategy
from otcore.desk import propose
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.market import Market

DATES = pd.bdate_range("2020-01-01", periods=400)
RULE = Strategy.recommended(window=250, min_history=63)


def tables(seed=0):
    """Ten old stocks on one factor, which crashes on day 160, and NEW, with a beta of 1.5, listed on day 300."""
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=400)
    factor[160] = -12
    returns = pd.DataFrame(factor[:, None] + rng.normal(0, 0.3, (400, 10)), DATES).add_prefix("S")
    returns["NEW"] = np.where(np.arange(400) < 300, np.nan, 1.5 * factor + rng.normal(size=400))
    return returns, pd.DataFrame({"x": rng.normal(size=400)}, DATES)


MARKET = Market(*tables(), unit="percent")


def test_a_listing_is_admitted_from_its_63rd_return_and_only_on_request():
    assert "fewer than the minimum of 63" in RULE.sample(MARKET, DATES[361]).unavailable["NEW"]
    assert RULE.sample(MARKET, DATES[362]).filled == {"NEW": 250 - 63}
    assert "NEW" in RULE.varied(min_history=None).sample(MARKET).unavailable
    assert Strategy.from_toml(RULE.to_toml()) == RULE


@pytest.mark.parametrize("seed", range(4))
def test_the_fill_keeps_the_real_returns_and_has_the_assets_beta_and_own_risk(seed):
    returns, side = tables(seed)
    found = RULE.sample(Market(returns, side, unit="percent")).returns
    assert np.array_equal(found.iloc[-100:], returns.iloc[-100:])
    past, index = found["NEW"].iloc[:-100], found.drop(columns="NEW").mean(axis=1).iloc[:-100]
    slope = np.polyfit(index, past, 1)[0]
    assert slope == pytest.approx(1.5, abs=0.3) and (past - slope * index).std() == pytest.approx(1, abs=0.25)
    assert past.min() < -12


@pytest.mark.parametrize("scaling", ["std", "bandwidth"])
def test_nothing_after_the_decision_date_reaches_the_fill(scaling):
    (returns, side), (later, other) = tables(0), tables(1)
    later.iloc[:371], other.iloc[:371] = returns.iloc[:371], side.iloc[:371]
    later.iloc[371:, 0] = np.nan
    markets = [Market(*x, unit="percent") for x in ((returns, side), (later, other), (returns[:371], side[:371]))]
    first, *rest = (RULE.varied(scaling=scaling).sample(market, DATES[370]) for market in markets)
    assert first.filled and all(first.returns.equals(x.returns) and first.covariates.equals(x.covariates) for x in rest)


def test_a_recent_holding_is_traded_and_named():
    proposal = propose(MARKET, RULE, {"NEW": 0.5, "S0": 0.5})
    assert not proposal.solution.kept and proposal.weights["NEW"] < 0.1
    assert any("NEW has 100" in note and "filled" in note for note in proposal.notes)


def test_a_backtest_buys_it_once_it_is_old_enough():
    settings = BacktestSettings(strategies={"EW": RULE.varied(model=EqualWeight())}, start=DATES[342], rebalance=20)
    held = run_backtest(MARKET, RULE.loss, settings).weights["EW"]["NEW"]
    assert held[held > 0].index[0] == DATES[362]


@pytest.mark.parametrize("donor", [0.01, "S0"])
def test_it_needs_only_one_complete_asset_even_a_constant_one(donor):
    returns, side = tables()
    returns = returns[["NEW"]].assign(OLD=returns.get(donor, donor), TWIN=returns.get(donor, donor))
    found = RULE.varied(min_history=2).sample(Market(returns, side, unit="percent"), DATES[301])
    assert found.filled == {"NEW": 248} and found.returns["NEW"].std() > 0
    with pytest.raises(DataError, match="shorter window"):
        RULE.varied(assets=["NEW"]).sample(MARKET)
