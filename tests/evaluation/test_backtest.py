from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    Group,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    Robust,
    Strategy,
    classify,
    solve,
)
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.study import Grid
from otcore.market import Market
from tests.market.account_cases import check

LOSS = MeanVariance(2)
FIXED = [Grid(EqualWeight), Grid(Empirical), Grid(OptimalTransport, rho_multiple=1.2, gamma=0, eps=0.2)]
BASE = BacktestSettings(grids=FIXED, window=50, rebalance=20, horizon=9, lookback=12)


def two_assets(returns):
    dates = pd.bdate_range("2020-01-01", periods=len(returns) + 3)
    table = pd.DataFrame([[0, 0], [1, -1], [-1, 1], *returns], dates, ["a", "b"], dtype=float)
    return Market(table, pd.DataFrame({"x": np.arange(len(dates), dtype=float)}, dates))


def test_drift_and_costs_worked_by_hand():
    market = two_assets([[50, -50], [0, 0], [10, 10]])
    settings = BacktestSettings(grids=Grid(EqualWeight), window=2, rebalance=2, trading_cost=1)
    result = run_backtest(market, LOSS, settings)
    assert result.equity["EW"].tolist() == pytest.approx([1, 0.99, 0.99, 0.99 * 0.995 * 1.1])
    assert result.weights["EW"]["a"].tolist() == pytest.approx([0.5, 0.75, 0.5, 0.5])
    assert result.decisions[["turnover", "cost"]].to_numpy() == pytest.approx(np.array([[1, 1], [0.5, 0.5]]))
    assert result.drawdown["EW"].tolist() == pytest.approx([0, 1, 1, 0])
    row = result.summary.loc["EW"]
    assert (row["max_drawdown"], row["annual_turnover"], row["annual_cost"]) == pytest.approx((1, 126, 126))
    assert row["annual_return"] == pytest.approx(100 * ((0.99 * 0.995 * 1.1) ** 84 - 1))


def test_equity_matches_a_ledger_of_shares(market):
    result = run_backtest(market, LOSS, replace(BASE, trading_cost=0.3))
    prices = (1 + market.returns / 100).cumprod()
    shares, cash, ledger = pd.Series(0.0, market.assets), 1.0, []
    for step, date in enumerate(market.dates[50:]):
        positions = shares * prices.loc[date]
        ledger.append(wealth := cash + positions.sum())
        if step % 20 == 0:
            sample = market.sample(date, 50)
            target = solve(sample, OptimalTransport(1.2 * classify(sample, 0, 0, 0.2).rho_min, 0, 0.2), LOSS).weights
            wealth -= 0.003 * (target * wealth - positions).abs().sum()
            shares, cash = target * wealth / prices.loc[date], 0.0
    assert result.equity["OTCMV"].tolist() == pytest.approx(ledger, rel=1e-3)


def test_a_date_with_no_answer_keeps_the_holdings_and_is_counted(market):
    dates = market.dates[50:-1:20]
    least = np.array([classify(market.sample(date, 50), 0, 0, 0.2).rho_min for date in dates])
    rho = 1.001 * least[0]
    grids = [Grid(OptimalTransport, rho=rho, gamma=0, eps=0.2), Grid(Conditional, gamma=0)]
    result = run_backtest(market, LOSS, replace(BASE, grids=grids))
    failed = result.decisions.query("model == 'OTCMV' and error != ''")
    assert failed["date"].tolist() == dates[least > rho].tolist() != []
    assert result.summary["no_answer"].tolist() == [len(failed), len(dates)]
    assert (failed["turnover"] == 0).all() and set(failed["error"]) == {"InfeasibleError"}
    weights, date = result.weights["OTCMV"], failed["date"].iloc[0]
    grown = weights.shift().loc[date] * (1 + market.returns.loc[date, weights.columns] / 100)
    assert weights.loc[date].tolist() == pytest.approx((grown / grown.sum()).tolist())
    assert (result.equity["CMV"] == 1).all()  # never had an answer, so it stayed in cash
    assert f"no answer on {len(failed)} of {len(dates)} dates" in result.warnings[0]


@pytest.mark.parametrize("loss", [LOSS, MeanCVaR(2, 0.2)])
def test_constraints_hold_against_the_drifted_weights(market, loss):
    limits = Constraints(upper=0.3, excluded=["B"], holdings={}, turnover=0.25)
    limits = replace(limits, groups=Group("g", ["A", "C"], upper=0.35), trading_cost={"D": 0.5})
    result = run_backtest(market, loss, replace(BASE, constraints=limits))
    assert not result.summary["no_answer"].any()
    for label, rows in result.decisions.groupby("model"):
        weights = result.weights[label].reindex(columns=market.assets, fill_value=0.0)
        grown = (weights.shift() * (1 + market.returns / 100)).loc[rows["date"]]
        after = weights.loc[rows["date"]]
        traded = (after - grown.div(grown.sum(axis=1), axis=0).fillna(0.0)).abs()
        assert rows["turnover"].tolist() == pytest.approx(traded.sum(axis=1).tolist())
        assert rows["cost"].tolist() == pytest.approx((0.5 * traded["D"]).tolist())
        assert rows["turnover"].iloc[0] == pytest.approx(1) and rows["turnover"].iloc[1:].max() <= 0.25 + 1e-7
        assert after.max().max() <= 0.3 + 1e-7 and (after["A"] + after["C"]).max() <= 0.35 + 1e-7
        assert not after["B"].any()
    assert result.decisions["turnover"].iloc[3:].max() == pytest.approx(0.25)


def test_limits_for_all_other_assets_and_for_sectors_are_not_taken_for_misspelt_assets(market):
    first, second = market.assets[:2]
    sectors = {second: "Energy", "NOT IN THE DATA": "Energy"}
    limits = Constraints(upper={"*": 0.6, first: 0.05}, sectors=sectors, sector_upper={"Energy": 0.02})
    strategies = {"EW": Strategy(EqualWeight(), MeanVariance(0), window=20, constraints=limits)}
    weights = run_backtest(market, MeanVariance(0), BacktestSettings(strategies=strategies)).weights["EW"]
    assert weights[[first, second]].iloc[0].tolist() == pytest.approx([0.05, 0.02], abs=1e-6)


def test_a_model_that_knows_the_cost_trades_less(market):
    blind = run_backtest(market, LOSS, replace(BASE, trading_cost=2))
    aware = run_backtest(market, LOSS, replace(BASE, constraints=Constraints(holdings={}, trading_cost=2)))
    assert 0 < aware.summary.loc["MV", "annual_cost"] < 0.8 * blind.summary.loc["MV", "annual_cost"]


def test_selling_a_starting_holding_outside_the_chosen_assets_uses_turnover(market):
    limits = Constraints(holdings={"A": 0.9, "H": 0.1}, turnover=0.3)
    result = run_backtest(market, LOSS, replace(BASE, constraints=limits, assets=list("ABC"), end="2020-04-01"))
    assert result.decisions["turnover"].iloc[0] == pytest.approx(0.3)
    assert result.weights["EW"].iloc[0].to_dict() == pytest.approx({"A": 0.85, "B": 0.075, "C": 0.075}, abs=1e-5)


@pytest.mark.parametrize("scaling", ["std", "bandwidth"])
def test_nothing_after_a_date_reaches_its_decision(market, scrambled, scaling):
    grids = [Grid(Robust, rho=[0, 0.1, 5]), Grid(OptimalTransport, rho_multiple=[1, 2], gamma=0, eps=[0.1, 0.5])]
    date = market.dates[110]
    settings = replace(BASE, grids=grids, start=market.dates[90], end=market.dates[135], scaling=scaling)
    real, other = (run_backtest(data, LOSS, settings) for data in (market, scrambled(date)))
    pd.testing.assert_frame_equal(*(x.decisions[x.decisions["date"] <= date] for x in (real, other)), check_exact=True)
    assert real.decisions["tuned"].all() and not real.equity.equals(other.equity)


def test_retuning_picks_the_best_of_the_blocks_that_have_ended(market):
    radii = [0, 0.1, 5]
    result = run_backtest(market, LOSS, replace(BASE, grids=Grid(Robust, rho=radii), rebalance=42))

    def past_loss(rho, today):
        dates = market.dates[[today - 9 - back for back in (0, 3, 6, 9)]]
        weights = [solve(market.sample(date, 50), Robust(rho), LOSS).weights for date in dates]
        return sum(LOSS.expected(market.future(date, 9) @ x) for date, x in zip(dates, weights, strict=True))

    best = [min(radii, key=lambda rho: past_loss(rho, today)) for today in range(92, 259, 42)]
    assert result.decisions["parameters"].tolist() == [f"ρ = {rho:g}" for rho in [0.1, *best]]
    assert result.decisions["tuned"].tolist() == [False] + [True] * 4 and len(set(best)) > 1
    assert "middle of the grid" in result.warnings[0]


def test_a_delisted_asset_earns_nothing_and_is_sold():
    market = two_assets([[0, np.nan], [0, np.nan], [10, np.nan]])
    result = run_backtest(market, LOSS, BacktestSettings(grids=Grid(EqualWeight), window=2, rebalance=2))
    assert result.equity["EW"].tolist() == pytest.approx([1, 1, 1, 1.1])
    assert "missing" in result.warnings[0]


@pytest.mark.parametrize("limits", [None, Constraints(upper=0.9), Constraints(holdings={}, turnover=1.0)])
@pytest.mark.parametrize("pause", [1, 3, 12])
@pytest.mark.parametrize("given", ["prices", "returns", "monthly prices"])
def test_a_halted_stock_cannot_be_sold_and_takes_its_fall(limits, pause, given):
    prices = pd.DataFrame(
        100.0, pd.date_range("2024-01-01", periods=40, freq="ME" if "monthly" in given else "B"), list("abc")
    )
    prices.iloc[20:, 2] = 40.0
    prices.iloc[20 : 20 + pause, 2] = np.nan
    side = pd.DataFrame({"x": np.arange(40.0)}, prices.index)
    returns = 100 * prices.ffill().pct_change().where(prices.notna())
    market = Market.from_prices(prices, side) if "prices" in given else Market(returns, side, unit="percent")
    settings = BacktestSettings(grids=Grid(EqualWeight), window=5, rebalance=5, start=prices.index[10])
    result = run_backtest(market, LOSS, replace(settings, constraints=limits))
    assert result.weights["EW"].iloc[10].tolist() == pytest.approx([1 / 3] * 3)
    assert result.equity["EW"].iloc[-1] == pytest.approx(1 - 0.6 / 3)
    assert not result.summary["no_answer"].any()


def test_the_command_keeps_a_halted_stock():
    check("halt-sold-a")


def test_an_excluded_holding_is_sold_only_once_it_trades_again():
    market = two_assets([[0, np.nan], [0, np.nan], [0, -50], [0, 0], [0, -50]])
    limits = Constraints(holdings={"a": 0.5, "b": 0.5})
    settings = BacktestSettings(grids=Grid(EqualWeight), window=2, rebalance=1, assets=["a"], constraints=limits)
    result = run_backtest(market, LOSS, replace(settings, start=market.dates[3]))
    assert result.weights["EW"]["b"].tolist() == pytest.approx([0.5, 0.5, 0, 0, 0])
    assert result.equity["EW"].iloc[-1] == pytest.approx(0.75)


def test_a_short_position_can_lose_everything():
    market = two_assets([[0, 150], [0, -90], [5, 5]])
    limits = Constraints(lower={"a": 2, "b": -1})
    settings = BacktestSettings(grids=Grid(EqualWeight), window=2, rebalance=2, constraints=limits)
    result = run_backtest(market, LOSS, settings)
    assert result.equity["EW"].tolist() == [1, 0, 0, 0]
    assert result.summary.loc["EW", ["annual_return", "max_drawdown"]].tolist() == [-100, 100]
    assert "lost all its wealth" in result.warnings[0]


def test_progress_reaches_its_total(market):
    seen = []
    settings = replace(BASE, grids=Grid(Robust, rho=[0, 1]), end="2020-05-01")
    run_backtest(market, LOSS, settings, progress=lambda *x: seen.append(x))
    assert seen == [(step + 1, len(seen)) for step in range(len(seen))]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rebalance": 0}, "rebalance"),
        ({"trading_cost": -1}, "trading cost"),
        ({"start": "soon"}, "not a date"),
        ({"start": "2030-01-01"}, "at least one return"),
        ({"start": "2020-06-01", "end": "2020-05-01"}, "at least one return"),
        ({"window": 999}, "no window"),
        ({"assets": ["Z"]}, "no asset named Z"),
        ({"constraints": Constraints(upper={"Z": 0.1})}, "no asset named Z"),
        ({"grids": []}, "No grid"),
    ],
)
def test_bad_settings_name_the_cause(market, changes, cause):
    with pytest.raises(DataError, match=cause):
        run_backtest(market, LOSS, replace(BASE, **changes))
