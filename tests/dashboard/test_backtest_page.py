import pytest

from otcore import Constraints, MeanVariance, OptimalTransport
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.study import Grid
from otcore.plots.backtest import weights_figure
from pages.common.mandate import AssetRow, Mandate

SMALL = {"window": 200, "horizon": 30}


def backtest(app):
    assert not app.exception
    return list(app.session_state["caches"]["backtest"].values())[-1]


def test_it_opens_on_the_sidebars_model(open_app, make_market):
    market = make_market()
    app = open_app("backtest", market, rho=2, eps=0.3, gamma=0.1, eta=3, **SMALL)
    grid = Grid(OptimalTransport, rho_multiple=2, gamma_share=0.1, eps=0.3)
    expected = run_backtest(market, MeanVariance(3), BacktestSettings(grids=grid, window=200, trading_cost=0.1))
    assert backtest(app).equity["OTCMV"].equals(expected.equity["OTCMV"])
    assert any(f"1 became {expected.equity['OTCMV'].iloc[-1]:.2f} with OTCMV" in text.value for text in app.markdown)


def test_the_mandate_applies_but_todays_holdings_do_not(open_app, make_market):
    app = open_app("backtest", make_market(), **SMALL)
    mandate = Mandate(upper=30, turnover=5, cost=0.2, assets=(AssetRow("A0", holding=100),))
    app.session_state["settings"] = app.session_state["settings"].changed(mandate=mandate)
    decisions = backtest(app.run()).decisions
    assert decisions["turnover"].iloc[:6].tolist() == pytest.approx([1] * 6)
    assert decisions["turnover"].iloc[6:].max() <= 0.05 + 1e-7
    assert decisions["cost"].tolist() == pytest.approx((0.2 * decisions["turnover"]).tolist())


def test_dates_with_no_answer_are_counted_and_the_baselines_still_show(open_app, make_market):
    app = open_app("backtest", make_market(), rho=0.5, **SMALL)
    assert backtest(app).summary["no_answer"].tolist() == [0, 0, 0, 0, 0, 5]
    assert "no answer on 5 of 5 dates" in app.warning[0].value
    assert app.dataframe[-1].value["std"].isna().tolist() == [False] * 5 + [True]


def test_retuning(open_app, make_market):
    app = open_app("backtest", make_market(), **SMALL)
    app.segmented_control(key="backtest_mode").set_value("Retuned on the past").run()
    assert backtest(app).decisions["tuned"].any()


def test_the_weights_figure_adds_up_with_shorts_and_keeps_names_as_text(make_market):
    market = make_market(names=["<b>", *"ABCDEFGHIJKL"])
    limits = Constraints(lower={"<b>": -0.5}, upper={"<b>": -0.4})
    settings = BacktestSettings(grids=Grid(OptimalTransport, rho=5, gamma=0, eps=0.5), window=250, constraints=limits)
    traces = weights_figure(run_backtest(market, MeanVariance(1), settings), "OTCMV").data
    assert sum(trace.y for trace in traces) == pytest.approx(100)
    assert [trace.name for trace in traces][-2:] == ["3 more", "&lt;b&gt;"]
