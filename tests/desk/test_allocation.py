"""A benchmark for comparison only, a column that is cash, and estimated betas, from the solve to the backtest."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import Constraints, DataError, Empirical, Exposure, FixedWeights, MeanVariance, Strategy
from otcore.desk import binding_limits, forecast, propose, track_record
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.compare import compare_strategies
from otcore.evaluation.lineup import lineup
from otcore.market import Market, read_holdings
from otcore.market._cash import cash_like

DATES = pd.bdate_range("2020-01-01", periods=260)
MIX = {"Stocks": 0.6, "Bonds": 0.4}
RISK = MeanVariance(0)


def market_of():
    """Growth has a beta of 0.5 in the first half, and of 2 in the second."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(0.03, [1, 0.4, 0.5], (260, 3)), DATES, ["Stocks", "Bonds", "Growth"])
    table["Growth"] += table["Stocks"] * np.repeat([0.5, 2], 130)
    table["Bills"] = np.linspace(0.01, 0.02, 260)
    return Market.from_prices(10 * (1 + table / 100).cumprod(), pd.DataFrame({"x": rng.normal(size=260)}, DATES))


MARKET = market_of()


def rule(**limits):
    return Strategy.recommended(window=100, constraints=Constraints(**limits))


def backtest(strategy, **settings):
    return run_backtest(MARKET, RISK, BacktestSettings(strategies={"it": strategy}, **settings))


def test_a_portfolio_that_equals_its_benchmark_says_why():
    found = rule(benchmark=MIX).decide(MARKET)
    assert found.weights[list(MIX)].to_dict() == pytest.approx(MIX) and "for comparison only" in found.notes[0]
    assert not rule(benchmark=MIX, upper=0.5).decide(MARKET).notes


@pytest.mark.parametrize("benchmark", [MIX, "Stocks", MARKET.returns["Stocks"]], ids=["weights", "column", "series"])
def test_a_benchmark_for_comparison_is_reported_and_sways_nothing(benchmark):
    plain = rule(excluded=["Bills", *["Stocks"] * isinstance(benchmark, str)])
    compared = rule(excluded=["Bills"], benchmark=benchmark, track_benchmark=False)
    assert Strategy.from_toml(compared.to_toml()) == compared
    proposal = propose(MARKET, compared)
    assert proposal.solution.value == pytest.approx(plain.decide(MARKET).value)
    assert forecast(proposal).figures.loc["proposed", "tracking_error"] > 1
    ours, theirs = (backtest(each, start=DATES[200]) for each in (compared, plain))
    assert ours.summary.loc["it", "annual_tracking_error"] > 1
    assert ours.summary["expected_loss"].item() == pytest.approx(theirs.summary["expected_loss"].item())
    assert np.allclose(ours.losses(), theirs.losses())
    ours, theirs = (compare_strategies(MARKET, {"it": each}, DATES[200]).metrics for each in (compared, plain))
    assert ours["expected_loss"].item() == pytest.approx(theirs["expected_loss"].item()) and "beta" in ours


def test_the_benchmarks_weights_are_a_comparison_strategy():
    mix = {"Stocks": 0.6, "Bonds": 0.3, "Bills": 0.1}
    strategies = lineup(rule(benchmark=mix, track_benchmark=False, cash_asset="Bills"))
    assert strategies["FW"].decide(MARKET).weights[list(mix)].to_dict() == mix
    assert "FW" not in lineup(rule()) and lineup(rule(), mix=MIX)["FW"].model == FixedWeights(MIX)
    assert Strategy.from_toml(strategies["FW"].to_toml()) == strategies["FW"]


def test_bills_are_pointed_out_and_can_be_the_accounts_cash():
    assert cash_like(MARKET) == ["Bills"]
    assert any("Bills behaves like cash" in note for note in propose(MARKET, rule()).notes)
    proposal = propose(
        MARKET, rule(cash_asset="Bills"), read_holdings(b"Symbol,Shares\nBills,5000\nStocks,5000\nCash,10")
    )
    assert proposal.weights["Bills"] == 0 and proposal.orders().compliant
    assert [note for note in proposal.notes if "Bills" in note] == [proposal.notes[-1]] and "sold" in proposal.notes[-1]
    with pytest.raises(DataError, match="did you mean Bills"):
        rule(cash_asset="Bils").decide(MARKET)


def test_a_cash_asset_outside_the_chosen_assets_is_sold_too():
    held = {"Stocks": 0.7, "Bills": 0.3}
    strategy = rule(cash_asset="Bills", holdings=held).varied(assets=list(MIX), volatility_target=50)
    proposal = propose(MARKET, strategy, read_holdings(b"Symbol,Shares\nBills,3000\nStocks,7000\nCash,10"))
    for found in (strategy.decide(MARKET), proposal.solution):
        assert not found.kept and found.weights[list(MIX)].sum() == pytest.approx(1)
    assert proposal.weights["Bills"] == 0 and proposal.orders().compliant
    assert backtest(strategy, start=DATES[200]).weights["it"][list(MIX)].iloc[0].sum() == pytest.approx(1)


def test_a_cash_asset_that_is_halted_is_kept_and_not_called_sold():
    halted = MARKET.returns.assign(Bills=MARKET.returns["Bills"].iloc[:-20])
    market = Market(halted, MARKET.covariates, unit="percent")
    proposal = propose(market, rule(cash_asset="Bills"), {"Stocks": 0.7, "Bills": 0.3})
    assert proposal.solution.kept == {"Bills": 0.3} and not any("sold" in note for note in proposal.notes)


def test_cash_earns_the_return_of_the_cash_asset():
    in_cash = Strategy(FixedWeights({"Stocks": 0.6}), RISK, constraints=Constraints(total=0.6, cash_asset="Bills"))
    in_bills = Strategy(FixedWeights({"Stocks": 0.6, "Bills": 0.4}), RISK)
    assert np.allclose(backtest(in_cash).equity, backtest(in_bills).equity, atol=1e-12)
    assert backtest(in_cash, risk_free=20).equity.iloc[-1].item() > backtest(in_bills).equity.iloc[-1].item()
    assert np.allclose(*(compare_strategies(MARKET, {"it": x}, DATES[200]).returns for x in (in_cash, in_bills)))


def test_bills_alone_are_cash_like_among_real_asset_classes(shared):
    daily = pd.read_csv(shared / "market" / "asset_classes.csv.gz", index_col=0, parse_dates=True)
    for returns in (daily, 100 * ((1 + daily / 100).resample("ME").prod() - 1), daily["2012":"2014"]):
        assert cash_like(Market(returns, returns[["Gold"]], unit="percent")) == ["Tbill"]


def beta_of(weights, date):
    window = MARKET.returns.loc[:date].tail(100)
    return np.polyfit(window["Stocks"], window[weights.index] @ weights, 1)[0]


@pytest.mark.parametrize(
    "index", ["Stocks", {"Stocks": 1}, MARKET.returns["Stocks"]], ids=["column", "weights", "series"]
)
def test_betas_are_estimated_at_each_date(index):
    strategy = rule(exposures=[Exposure("beta", lower=0.4, index=index)], excluded=["Stocks"])
    assert Strategy.from_toml(strategy.to_toml()) == strategy
    result = backtest(strategy, rebalance=70, start=DATES[110])
    held = result.weights["it"].loc[result.decisions["date"]]
    assert [beta_of(weights, date) for date, weights in held.iterrows()] == pytest.approx([0.4] * 3, abs=1e-5)
    assert held["Growth"].iloc[0] > 2 * held["Growth"].iloc[-1]


def test_estimated_betas_reach_the_orders_and_the_shadow_prices():
    beta = Exposure("beta", {"PRIVATE": 1.5}, lower=1, index="Stocks")
    strategy = rule(exposures=[beta]).varied(model=Empirical())
    proposal = propose(MARKET, strategy, {"PRIVATE": 0.1, "Bonds": 0.9}, worth=1e6)
    assert beta_of(proposal.weights.drop("PRIVATE"), DATES[-1]) + 0.15 == pytest.approx(1, abs=1e-5)
    [row] = proposal.orders().compliance.query("subject == 'beta'").itertuples()
    assert row.status == "met" and row.value == pytest.approx(1, abs=1e-3)
    assert binding_limits(proposal).set_index("subject").loc["beta", "saving"] > 0
    assert proposal.strategy.constraints.exposures == (beta,) and not track_record(proposal, blocks=4).failures
    with pytest.raises(DataError, match="no loading for PRIVATE"):
        propose(MARKET, rule(exposures=[replace(beta, loadings={})]), {"PRIVATE": 0.1, "Bonds": 0.9})


@pytest.mark.parametrize(("index", "message"), [("Stock", "did you mean Stocks"), ({"Stocks": 0}, "does not vary")])
def test_a_bad_index_is_refused(index, message):
    with pytest.raises(DataError, match=message):
        rule(exposures=[Exposure("beta", upper=1, index=index)]).decide(MARKET)
