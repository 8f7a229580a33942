from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    FixedWeights,
    Group,
    MeanCVaR,
    MeanVariance,
    Strategy,
)
from otcore.desk import TurnoverError, binding_limits, forecast, propose, robustness
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.market import bundled_market
from otcore.models import MODELS

MIX = Strategy(FixedWeights({"A0": 0.4, "A5": 0.6}), MeanVariance(0))
VIEWS = {f"A{at}": 3.0 + 2 * at for at in range(6)}
EVEN = dict.fromkeys(VIEWS, 1 / 6)


def risk(proposal, measure="volatility"):
    return forecast(proposal).figures.loc["proposed", f"expected_{measure}"]


def on_target(found, level):
    return level * 0.995 <= found <= level * (1 + 1e-9)


@pytest.mark.parametrize("loss", [MeanVariance(1), MeanCVaR(0)], ids=repr)
@pytest.mark.parametrize("model", [MIX.model, *(kind.usual() for kind in MODELS.values())], ids=lambda x: x.name)
def test_every_model_keeps_its_mix_and_holds_the_rest_in_cash(market, model, loss):
    whole = propose(market, Strategy(model, loss, window=120))
    held = propose(market, whole.strategy.varied(volatility_target=6))
    assert on_target(risk(held), 6) and held.solution.target.cash == pytest.approx(1 - held.weights.sum())
    assert held.weights.tolist() == pytest.approx((6 / risk(whole) * whole.weights).tolist(), abs=3e-3)


def test_a_target_above_the_forecast_changes_nothing_and_says_so(market):
    found = MIX.varied(volatility_target=80).decide(market)
    assert found.weights.equals(MIX.decide(market).weights) and "below the volatility target" in found.notes[-1]


@pytest.mark.parametrize(
    "limits",
    [
        Constraints(lower={"A5": 0.1}, upper=0.2, groups=[Group("x", ["A3", "A4"], lower=0.1)]),
        Constraints(holdings=EVEN, turnover=0.7, trading_cost=0.1, holding_periods=21),
        Constraints(holdings={"A0": 0.3, "A1": 0.2}, turnover=0.1),
        Constraints(holdings={"A0": 0.7, "PRIVATE": 0.3}),
        Constraints(max_positions=3, min_position=0.12),
        Constraints(lower=-0.3, gross=1.6),
        Constraints(total=1.5),
    ],
    ids=["bounds", "turnover", "in cash already", "kept", "positions", "130/30", "leverage"],
)
def test_the_orders_hold_the_cash_and_meet_every_other_limit(market, limits):
    held = None if limits.holdings is None else dict(limits.holdings)
    money = {"cash": 1e6} if held is None else {"worth": 1e6}
    proposal = propose(market, Strategy.recommended(constraints=limits, volatility_target=7), held, **money)
    orders = proposal.orders()
    assert on_target(risk(proposal), 7) and orders.compliant, orders.compliance
    assert orders.cash / 1e6 == pytest.approx(1 - proposal.weights.sum(), abs=3e-3) and orders.cash > 1e5


def test_a_market_neutral_book_shrinks_both_sides(market):
    limits = Constraints(lower=-1, total=0, gross=2)
    strategy = Strategy(Empirical(), MeanVariance(50), constraints=limits, expected_returns=VIEWS, volatility_target=3)
    proposal = propose(market, strategy)
    assert on_target(risk(proposal), 3) and proposal.weights.sum() == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("limits", [Constraints(lower={"A5": 0.5}), Constraints(holdings=EVEN, turnover=0.2)])
def test_a_target_that_the_limits_put_out_of_reach_is_reported(market, limits):
    proposal = propose(market, Strategy.recommended(constraints=limits, volatility_target=4))
    assert proposal.solution.target.exceeded and any("cannot reach" in note for note in proposal.notes)
    assert proposal.weights.sum() == pytest.approx(0.8 if limits.turnover else 0.5, abs=5e-3)


@pytest.mark.parametrize("strategy", [Strategy.recommended(), Strategy(EqualWeight(), MeanVariance(0))], ids=repr)
def test_expected_returns_spend_spare_risk_and_never_borrow(market, strategy):
    found = [propose(market, strategy.varied(expected_returns=VIEWS, volatility_target=x)) for x in (None, 18, 22, 90)]
    assert (np.diff([x.weights @ pd.Series(VIEWS) for x in found]) > 0.1).all()
    assert [x.weights.sum() for x in found] == pytest.approx([1] * 4)
    assert on_target(risk(found[1]), 18) and on_target(risk(found[2]), 22) and len(found[1].notes) == 1
    assert found[3].weights["A5"] > 0.99 and "cannot reach" in found[3].notes[-1]


def test_expected_returns_reach_the_target_with_unlimited_shorts():
    market = bundled_market("vix")
    views = {asset: 4 + at / 2 for at, asset in enumerate(market.assets)}
    strategy = Strategy.recommended(constraints=Constraints(lower=-1), expected_returns=views, volatility_target=30)
    assert on_target(risk(propose(market, strategy)), 30)


def test_where_cash_is_not_allowed_the_weight_on_the_mean_gives_way(market):
    limits = Constraints(groups=[Group("all", list(VIEWS), lower=1)])
    bold = Strategy(Empirical(), MeanVariance(500), constraints=limits, expected_returns=VIEWS)
    assert risk(propose(market, bold)) > 20 >= risk(propose(market, bold.varied(volatility_target=20)))


def test_the_least_turnover_counts_on_selling_into_cash(market):
    limits = Constraints(upper=0.2, holdings={"A0": 0.5}, turnover=0.1)
    with pytest.raises(TurnoverError) as caught:
        propose(market, Strategy.recommended(constraints=limits, volatility_target=30))
    assert caught.value.least == pytest.approx(0.3, abs=0.002)


@pytest.mark.parametrize(
    "strategy",
    [
        MIX,
        Strategy(Empirical(), MeanVariance(30), expected_returns=VIEWS),
        Strategy(Empirical(), MeanCVaR(90)),
        Strategy.recommended(expected_returns=VIEWS),
    ],
    ids=["rule", "variance", "CVaR", "from below"],
)
def test_against_a_benchmark_it_is_a_budget_of_tracking_error(market, strategy):
    proposal = propose(market, strategy.varied(constraints=Constraints(benchmark=EVEN), volatility_target=2))
    assert on_target(risk(proposal, "tracking_error"), 2) and proposal.weights.sum() == pytest.approx(1)


def test_an_index_that_cannot_be_tracked_so_closely_is_reported(market):
    limits = Constraints(benchmark=market.returns["A5"].dropna(), excluded=["A5"])
    assert Strategy.recommended(constraints=limits, volatility_target=2).decide(market).target.exceeded


def test_the_other_analyses_hold_the_same_cash(market):
    proposal = propose(market, Strategy.recommended(constraints=Constraints(upper=0.2), volatility_target=9), EVEN)
    totals = robustness(proposal, resamples=2).variants.sum(axis=1) + 1
    assert totals.tolist() == pytest.approx([proposal.weights.sum()] * len(totals), abs=0.08)
    assert len(prices := binding_limits(proposal)) and (prices["saving"] > 0).all()


def test_the_backtest_decides_alike_and_its_cash_earns_the_rate(market):
    strategy, start = MIX.varied(window=60, volatility_target=5), market.dates[-43]
    settings = BacktestSettings(strategies={"Mix": strategy}, start=start)
    idle, paid = (run_backtest(market, MeanVariance(0), replace(settings, risk_free=x)) for x in (0, 5))
    weights = strategy.decide(market, start).weights
    assert idle.weights["Mix"].iloc[0].tolist() == pytest.approx(weights[["A0", "A5"]].tolist())
    assert idle.targets["date"].tolist() == [start, market.dates[-22]]
    interest = (paid.equity - idle.equity)["Mix"].iloc[1]
    assert interest == pytest.approx((1 - weights.sum()) * 0.05 / 252, rel=0.03)
    returns = 100 * idle.equity["Mix"].pct_change()
    assert idle.realised_volatility(21)["Mix"].iloc[-1] == pytest.approx(returns[-21:].std() * 252**0.5)


def test_a_sample_with_no_market_is_its_own_history(market):
    sample = MIX.sample(market)
    assert on_target(MIX.varied(volatility_target=5).solve(sample).target.forecast, 5)


def test_the_target_is_stored_and_checked():
    strategy = MIX.varied(volatility_target=8)
    assert Strategy.from_toml(strategy.to_toml()) == strategy
    for wrong in (0, -1, float("nan"), "high"):
        with pytest.raises(DataError, match="volatility target"):
            MIX.varied(volatility_target=wrong)
