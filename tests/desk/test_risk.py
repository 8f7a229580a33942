from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    Group,
    MeanCVaR,
    MeanVariance,
    Move,
    OptimalTransport,
    Robust,
    Strategy,
)
from otcore.desk import binding_limits, forecast, propose, risk_frontier, robustness, track_record
from otcore.market import Market
from otcore.models import MODELS

HELD = {"A0": 0.1, "A3": 0.3, "A5": 0.5}
OURS = Strategy(OptimalTransport.usual(), MeanVariance(1), window=120)


def test_the_ordinary_figures_are_those_of_the_window(market):
    risk = forecast(propose(market, Strategy(Empirical(), MeanVariance(0), window=100), HELD))
    past = market.returns.iloc[-100:]
    returns, weights = past[list(HELD)] @ pd.Series(HELD), pd.Series(HELD).reindex(past.columns, fill_value=0.0)
    volatility = returns.std(ddof=0) * 252**0.5
    expected = [252 * returns.mean(), volatility, -returns.nsmallest(5).mean()]
    assert risk.figures.loc["current", ["mean", "volatility", "cvar"]].tolist() == pytest.approx(expected)
    parts = 252 * weights * (past.cov(ddof=0) @ weights) / volatility
    assert risk.contributions["current"].tolist() == pytest.approx(parts.tolist())
    exposures = risk.exposures({"A0": "x", "A3": "x"})["current"]
    assert exposures.to_dict() == pytest.approx({"x": 0.4, "No sector": 0.5, "Cash": 0.1})


def test_the_worst_case_of_given_weights_has_the_closed_form_of_the_whole_history(market):
    now = forecast(propose(market, Strategy(Robust(0.09), MeanVariance(1)), HELD)).figures.loc["current"]
    reach = 0.3 * np.linalg.norm(list(HELD.values()))
    assert now["worst_volatility"] == pytest.approx(now["volatility"] + reach * 252**0.5, rel=1e-5)
    assert now["worst_cvar"] == pytest.approx(now["cvar"] + reach / 0.05**0.5, rel=1e-5)


def test_the_worst_case_of_given_weights_is_the_value_of_the_problem_pinned_to_them(market):
    strategy = OURS.varied(half_life=40, move_scale="own-risk")
    now = forecast(propose(market, strategy, HELD)).figures.loc["current"]
    pinned = Constraints(lower=HELD, upper=dict.fromkeys(market.assets, 0.0) | HELD, total=0.9)
    variance, cvar = (
        strategy.varied(loss=x, constraints=pinned).decide(market).value for x in (MeanVariance(0), MeanCVaR(0))
    )
    assert now[["worst_volatility", "worst_cvar"]].tolist() == pytest.approx([(252 * variance) ** 0.5, cvar], rel=1e-5)


def test_discounting_outliers_does_not_lower_the_forecast(market):
    one, other = (forecast(propose(market, Strategy.recommended(outliers=x), HELD)) for x in ("discount", "keep"))
    assert one.figures.loc["current", ["volatility", "cvar"]].equals(
        other.figures.loc["current", ["volatility", "cvar"]]
    )


def test_the_benchmark_itself_has_no_tracking_error(market):
    held = {"A0": 0.4, "A1": 0.6}
    index = market.returns[list(held)].dropna() @ pd.Series(held)
    for benchmark in (held, index):
        now = forecast(propose(market, OURS.varied(constraints=Constraints(benchmark=benchmark)), held)).figures
        assert now.loc["current", "tracking_error"] == pytest.approx(0, abs=1e-6) and now["volatility"].min() > 5


@pytest.mark.parametrize("loss", [MeanVariance(0), MeanCVaR(1)], ids=repr)
@pytest.mark.parametrize("kind", MODELS.values(), ids=list(MODELS))
def test_every_model_gets_every_analysis(market, kind, loss):
    limits = Constraints(upper=0.25, groups=[Group("x", ["A0", "A1"], upper=0.3)], holdings={}, turnover=0.8)
    proposal = propose(market, Strategy(kind.usual(), loss, window=120, constraints=limits), HELD | {"PRIVATE": 0.05})
    figures = forecast(proposal).figures
    assert not (figures["worst_volatility"] < figures["volatility"] - 1e-4).any()
    assert not (figures["worst_cvar"] < figures["cvar"] - 1e-4).any()
    found = robustness(proposal, resamples=2)
    assert not found.failures and not found.variants["PRIVATE"].any()
    assert (found.variants.abs().sum(axis=1) <= 0.8 + 1e-6).all()
    assert len(binding_limits(proposal)) and len(track_record(proposal, blocks=4).table) == 4


def test_a_limit_costs_what_loosening_it_gains(market):
    def proposed(cap):
        limits = Constraints(groups=[Group("calm", ["A0", "A1"], upper=cap), Group("idle", ["A5"], upper=0.9)])
        return propose(market, Strategy(Empirical(), MeanVariance(0), constraints=limits))

    [row] = binding_limits(proposed(0.3)).itertuples()
    tight, loose = (forecast(proposed(cap)).figures.loc["proposed", "volatility"] for cap in (0.3, 0.31))
    assert (row.subject, row.unit) == ("calm", "volatility a year") and row.gain == pytest.approx(
        tight - loose, rel=1e-3
    )


def test_the_frontier_rises_and_passes_through_the_proposal(market):
    table = risk_frontier(propose(market, Strategy(Empirical(), MeanVariance(3)), HELD)).set_index("portfolio")
    curve = table.loc["frontier"].set_index("eta")[["mean", "volatility"]]
    assert (curve.diff().dropna() > -1e-3).all(axis=None)
    assert curve.loc[3].tolist() == pytest.approx(table.loc["proposed", list(curve)].tolist(), abs=0.01)


def test_a_clear_trade_is_robust_and_a_toss_up_is_fragile(market):
    best = Strategy.recommended().decide(market).weights
    held = best + pd.Series({"A0": -0.2, "A5": 0.199, "A1": 0.001}).reindex(best.index, fill_value=0.0)
    proposal = propose(market, Strategy.recommended(), held)
    found = robustness(proposal)
    assert found.table["verdict"].to_dict() == {"A0": "robust", "A1": "fragile", "A5": "robust"}
    assert found.table.loc["A1", "low"] < 0 < found.table.loc["A1", "high"]
    assert found.variants.equals(robustness(proposal).variants)
    assert not found.variants.equals(robustness(proposal, seed=1).variants)
    again = Strategy.recommended(eps=0.72).decide(market).weights - held
    assert found.variants.loc["ε", "ε = 0.72"].tolist() == pytest.approx(again.tolist(), abs=1e-3)


def test_an_absolute_radius_stays_feasible_in_every_variant(market):
    model = OptimalTransport(Move(0.01), 0, 0.3).resolved(OURS.sample(market))
    assert not robustness(propose(market, OURS.varied(model=model), HELD), resamples=5).failures


def test_an_account_that_holds_the_proposal_has_nothing_to_trade(market):
    proposal = propose(market, OURS, OURS.decide(market).weights, worth=1e6)
    assert "nothing to trade" in robustness(proposal, resamples=1).summary and proposal.orders().table.empty


def test_the_record_finds_forecasts_right_on_steady_data_and_too_low_on_growing_risk(make_market):
    market, strategy = make_market(days=900), Strategy(EqualWeight(), MeanVariance(0), window=120)
    record = track_record(propose(market, strategy))
    assert (record.volatility_ratio, record.cvar_ratio) == pytest.approx((1, 1), abs=0.12)
    growing = Market(market.returns.mul(np.geomspace(0.05, 5, 900), axis=0), market.covariates, unit="percent")
    assert track_record(propose(growing, strategy)).volatility_ratio > 1.3


def test_the_record_uses_nothing_after_the_proposal(market):
    date, strategy = market.dates[-20], OURS.varied(window=60)
    cut = replace(market, returns=market.returns.loc[:date], covariates=market.covariates.loc[:date])
    assert track_record(propose(market, strategy, None, date)).table.equals(track_record(propose(cut, strategy)).table)
    with pytest.raises(DataError, match="cannot be checked"):
        track_record(propose(market, OURS.varied(window=240)))
