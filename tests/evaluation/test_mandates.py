"""Backtests and comparisons of named strategies, under mandates other than long-only and fully invested."""

import io

import numpy as np
import pandas as pd
import pytest

from otcore import Constraints, DataError, Empirical, EqualWeight, MeanVariance, Move, OptimalTransport, Strategy
from otcore.cli import main
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.compare import compare_strategies
from otcore.evaluation.frontier import frontier_over_dates
from otcore.evaluation.lineup import lineup
from otcore.evaluation.sensitivity import maps_over_dates
from otcore.market import Market

PLAIN = Strategy(Empirical(), MeanVariance(2), window=50)


def traded(market, limits, strategy=PLAIN, **settings):
    rules = BacktestSettings(strategies={"Ours": strategy.varied(constraints=limits)}, **settings)
    return run_backtest(market, strategy.loss, rules)


@pytest.mark.parametrize(
    "limits",
    [Constraints(total=0.6), Constraints(lower=-1, gross=1.6), Constraints(lower=-0.5, upper=0.5, total=0, gross=2)],
    ids=["cash", "130/30", "neutral"],
)
def test_wealth_matches_a_ledger_whose_cash_earns_the_risk_free_rate(market, limits):
    result, prices = traded(market, limits, risk_free=12.6, rebalance=40), (1 + market.returns / 100).cumprod()
    shares, cash, ledger = pd.Series(0.0, market.assets), 1 / 1.0005, []
    for step, date in enumerate(market.dates[50:]):
        cash *= 1.0005
        ledger.append(wealth := cash + shares @ prices.loc[date])
        if step % 40 == 0:
            weights = PLAIN.varied(constraints=limits).decide(market, date).weights
            shares, cash = weights * wealth / prices.loc[date], wealth * (1 - limits.total)
    assert result.equity["Ours"].tolist() == pytest.approx(ledger, rel=1e-4)
    excess, row = 100 * pd.Series(ledger).pct_change().dropna() - 0.05, result.summary.loc["Ours"]
    assert row["sharpe"] == pytest.approx(np.sqrt(252) * excess.mean() / excess.std(), abs=1e-2)
    assert row["annual_one_way"] == row["annual_turnover"] / 2
    assert row["annual_volatility"] == pytest.approx(np.sqrt(252) * excess.std(), rel=1e-3)


def test_a_neutral_book_of_least_variance_is_empty_and_says_so(market):
    result = traded(market, Constraints(lower=-0.5, total=0), PLAIN.varied(eta=0), rebalance=100)
    assert result.invested == [] and "held nothing" in result.warnings[0]


@pytest.mark.parametrize("form", ["weights", "column", "series"])
def test_a_benchmark_in_any_form_is_tracked_and_measured(market, form):
    index = market.returns[["A", "B"]] @ [0.6, 0.4]
    data = Market(market.returns.assign(Index=index), market.covariates) if form == "column" else market
    benchmark = {"weights": {"A": 0.6, "B": 0.4}, "column": "Index", "series": index[30:-10]}[form]
    ours = PLAIN.varied(eta=0, constraints=Constraints(benchmark=benchmark))
    result = run_backtest(data, ours.loss, BacktestSettings(strategies={"Ours": ours}, rebalance=30))
    dates, row = result.equity.index, result.summary.loc["Ours"]
    assert dates[[0, -1]].tolist() == market.dates[[79, -11] if form == "series" else [50, -1]].tolist()
    assert result.benchmark.iloc[-1] == pytest.approx((1 + index[dates[1:]] / 100).prod())
    assert row["annual_tracking_error"] < 0.05 * row["annual_volatility"] and row["beta"] == pytest.approx(1, abs=0.02)
    metrics = compare_strategies(data, {"Ours": ours, "EW": ours.varied(model=EqualWeight())}, dates[5]).metrics
    assert metrics["tracking_error"].iloc[0] < 0.01 < metrics["tracking_error"].iloc[1]


def test_the_rule_tested_is_the_rule_traded(market):
    limits = Constraints(holdings={"A": 0.5, "H": 0.44, "Private": 0.06}, trading_cost=1, holding_periods=70)
    some = PLAIN.varied(assets=list("ABCD"), constraints=limits)
    result, today = traded(market, limits, some), some.decide(market, market.dates[50]).weights
    assert today["H"] == 0.44
    assert result.settings.rebalance == 70 and len(result.decisions) == 3
    first = result.weights["Ours"].iloc[0].reindex(today.index, fill_value=0.0)
    assert first.tolist() == pytest.approx(today.tolist(), abs=1e-8)
    kept = (result.weights["Ours"]["Private"] * result.equity["Ours"]).iloc[1:]
    assert (
        kept.tolist() == pytest.approx([0.06] * len(kept), rel=0.04) and "no returns for Private" in result.warnings[0]
    )
    assert "Make the two equal" in traded(market, limits, rebalance=100).warnings[-1]
    with pytest.raises(DataError, match="different holding periods"):
        others = {"A": PLAIN.varied(constraints=limits), "B": PLAIN.varied(constraints=Constraints(holding_periods=5))}
        run_backtest(market, PLAIN.loss, BacktestSettings(strategies=others))


def test_threads_change_nothing(market):
    settings = BacktestSettings(strategies=lineup(PLAIN), rebalance=70, trading_cost=0.1)
    one, two = (run_backtest(market, PLAIN.loss, settings, workers=count) for count in (1, 3))
    assert one.equity.equals(two.equity) and one.decisions.equals(two.decisions)
    positions = one.positions()
    assert positions["weight"].abs().min() >= 1e-6
    assert positions.groupby(["date", "model"])["weight"].sum().tolist() == pytest.approx([1] * 30, abs=1e-5)


@pytest.mark.parametrize("weighing", [{"half_life": 10}, {"half_life": 20, "outliers": "discount"}])
def test_the_frontier_over_dates_follows_weighted_days(market, weighing):
    radii = frontier_over_dates(market, 0.1, 0.3, 50, gamma_is_share=True, every=60, **weighing)
    strategy = Strategy.recommended(**{"window": 50, "outliers": "keep"} | weighing, gamma_share=0.1, eps=0.3)
    for date, row in radii.iterrows():
        regime = strategy.model.regime(strategy.sample(market, date))
        assert row.tolist() == pytest.approx([regime.rho_min, regime.rho_max])
    assert not radii.equals(frontier_over_dates(market, 0.1, 0.3, 50, gamma_is_share=True, every=60))


def test_the_command_gives_the_librarys_figures_and_writes_them(market, tmp_path, capsys):
    market.returns.rename_axis("Date").to_csv(tmp_path / "returns.csv")
    market.covariates.rename_axis("Date").to_csv(tmp_path / "side.csv")
    (tmp_path / "held.csv").write_text("asset,weight\nA,60%\nB,40%\n")
    flags = f"--prices {tmp_path}/returns.csv --unit percent --side {tmp_path}/side.csv --window 50 --start 2020-09-01"
    flags += f" --holdings {tmp_path}/held.csv --turnover 0.3 --trading-cost 0.1 --risk-free 2 --models EW"
    assert main(["backtest", *flags.split(), "--strategy", "recommended", "--out", str(tmp_path / "out")]) == 0
    assert "Equal weights (EW)" in capsys.readouterr().out
    limits = Constraints(holdings={"A": 0.6, "B": 0.4}, turnover=0.3, trading_cost=0.1, holding_periods=21)
    expected = traded(market, limits, Strategy.recommended(window=50), start="2020-09-01", risk_free=2).summary
    summary = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="model")
    assert summary.index.tolist() == ["Recommended", "EW"]
    assert summary.iloc[0][expected.columns].tolist() == pytest.approx(expected.iloc[0].tolist(), abs=1e-5)
    assert pd.read_csv(tmp_path / "out" / "weights.csv").columns.tolist() == ["date", "model", "asset", "weight"]
    assert main(["backtest", *flags.split(), "--format", "csv", "--benchmark", "A=0.5", "C=0.5"]) == 0
    assert "information_ratio" in pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert main(["backtest", *flags.split(), "Best"]) == 1 and "Choose from" in capsys.readouterr().err
    (tmp_path / "held.csv").write_text("asset,weight\nSAP,60%\nBMW,40%\n")
    assert main(["backtest", *flags.split()]) == 1 and "belong to other data" in capsys.readouterr().err


def test_an_excluded_holding_is_sold_as_in_the_orders_however_few_returns_it_has(market):
    recent = Market(market.returns.assign(H=market.returns["H"].iloc[90:]), market.covariates)
    limits = Constraints(holdings={"A": 0.5, "H": 0.3, "Private": 0.2}, excluded=["H", "Private"])
    result = traded(recent, limits, start=market.dates[100], end=market.dates[105])
    held = result.weights["Ours"].iloc[0]
    assert held.drop(["H", "Private"], errors="ignore").sum() == pytest.approx(1) and not result.warnings


def test_cash_takes_the_whole_fall_of_its_asset(market):
    bills = pd.Series(0.01, market.dates).mask(market.dates == market.dates[102], -0.8)
    data = Market(market.returns.assign(A=0.0, Bills=bills), market.covariates)
    half = PLAIN.varied(constraints=Constraints(cash_asset="Bills", total=0.5, lower={"A": 0.5}))
    result = traded(data, half.constraints, half, start=market.dates[101], end=market.dates[102])
    assert result.equity["Ours"].iloc[-1] == pytest.approx(0.996)
    compared = compare_strategies(data, {"Half": half}, market.dates[101], horizon=1)
    assert compared.returns["Half"].tolist() == pytest.approx([-0.4])


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_daily_index_is_compounded_over_the_whole_first_month(market, horizon):
    monthly = 100 * ((1 + market.returns / 100).resample("BME").prod() - 1).iloc[:-1]
    data = Market(monthly, market.covariates.resample("BME").last().iloc[:-1], unit="percent")
    limits = Constraints(benchmark=market.returns["A"], lower={"A": 1})
    ours = Strategy(OptimalTransport(Move(0.1), 0, 0.5), PLAIN.loss, window=4, constraints=limits)
    date = pd.Timestamp("2020-08-12")  # the close is that of July. August has 21 business days, and September 22
    compared = compare_strategies(data, {"Ours": ours}, date, horizon=horizon)
    [(_, mapped)] = maps_over_dates(data, ours, [date], {"eps": [0.5], "rho": [0.1]}, horizon=horizon)
    assert [*compared.metrics["expected_loss"], *mapped.cells["realised_loss"]] == pytest.approx([0, 0], abs=1e-5)
