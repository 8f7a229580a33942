import json

import pytest

from otcore import Constraints, MeanVariance, OptimalTransport
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.study import Grid
from otcore.plots.backtest import weights_figure
from tests.dashboard.links import constrain, decoded, first_format
from tests.dashboard.tables import figures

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
    text = " ".join(each.value for each in app.markdown).replace("\\", "")
    assert f"1 became {expected.equity['OTCMV'].iloc[-1]:.2f} with OTCMV" in text
    assert {"Recommended", "EWMA", "LW", "IV"} < set(backtest(app).equity)
    for tab in ("Drawdown", "Turnover", "Weights", "Decisions"):
        app.session_state["backtest_tab"] = tab
        assert not app.run().exception


def test_the_mandate_applies_and_todays_holdings_only_when_asked(open_app, make_market):
    app = open_app("backtest", make_market(), **SMALL)
    trading = {"turnover": 0.05, "trading_cost": 0.2, "holding_periods": 21, "holdings": {"A0": 1}}
    constrain(app, upper=0.3, **trading)
    decisions = backtest(app.run()).decisions
    assert decisions["turnover"].iloc[:10].tolist() == pytest.approx([1] * 10)
    assert decisions["turnover"].iloc[10:].max() <= 0.05 + 1e-7
    assert decisions["cost"].tolist() == pytest.approx((0.2 * decisions["turnover"]).tolist())
    constrain(app, **trading)
    app.toggle(key="backtest_holdings").set_value(True).run()
    assert backtest(app).weights["EW"]["A0"].iloc[0] == pytest.approx(0.975)


def test_one_holding_period_serves_todays_trades_and_the_backtest(open_app, make_market):
    app = open_app("backtest", make_market(), **SMALL, **{"backtest.risk_free": 3})
    constrain(app, holdings={}, trading_cost=0.5)
    for every in (21, 40):
        app.run().number_input(key="backtest_every").set_value(every).run()
        today, settings = app.session_state["view"].strategy, backtest(app).settings
        assert settings.strategies["OTCMV"].strategies == (today,) and settings.risk_free == 3
        assert today.constraints.holding_periods == settings.rebalance == every
    assert (
        backtest(constrain(app, holdings={}, trading_cost=0.5, holding_periods=1260).run()).settings.rebalance == 1260
    )


@pytest.mark.parametrize(
    ("old", "now"), [({"cost": 0.1}, 1), ({"cost": 0.1, "held_for": None}, 21), ({"holding_periods": 5}, 5)]
)
def test_an_older_link_keeps_its_holding_period(old, now):
    assert decoded({"mandate": first_format(**old)})[0].constraints.holding_periods == now


def test_dates_with_no_answer_are_counted_and_the_baselines_still_show(open_app, make_market):
    app = open_app("backtest", make_market(), rho=0.5, **SMALL)
    assert backtest(app).summary["no_answer"].tolist() == [0, 5] + [0] * 8
    assert "no answer on 5 of 5 dates" in app.warning[0].value
    assert (figures(app)["Volatility (%)"] == "–").tolist() == [False, True] + [False] * 8


def test_the_chart_starts_with_a_few_strategies_and_the_table_has_all(open_app, make_market):
    def lines():
        return [
            trace["name"] for trace in json.loads(json.loads(app.get("bidi_component")[0].proto.json)["figure"])["data"]
        ]

    app = open_app("backtest", make_market(), **SMALL)
    assert lines() == ["Recommended", "OTCMV", "EW"]
    assert figures(app)["Return (%)"].str.replace("−", "-").astype(float).tolist() == pytest.approx(
        backtest(app).summary["annual_return"].tolist(), abs=0.051
    )
    app.pills(key="backtest_shown").set_value(["LW", "MV"]).run()
    assert lines() == ["MV", "LW"]


def test_the_trading_cost_is_set_on_constraints_and_an_older_link_keeps_its_own(open_app, make_market):
    app = open_app("backtest", make_market(245), **SMALL, **{"backtest.cost": 0.3})
    assert backtest(app).settings.trading_cost == 0.3
    assert not [box for box in app.number_input if "cost" in box.label]
    for typed, charged in ((0.2, 0.2), (0.0, 0.0), (None, 0.1)):
        app.switch_page("pages/constraints/page.py").run().number_input(key="mandate_cost").set_value(typed).run()
        assert app.number_input(key="mandate_cost").value == typed
        decisions = backtest(app.switch_page("pages/backtest/page.py").run()).decisions
        assert decisions["cost"].tolist() == pytest.approx((charged * decisions["turnover"]).tolist())


def test_retuning(open_app, make_market):
    app = open_app("backtest", make_market(245), **SMALL)
    app.toggle(key="backtest_retune").set_value(True).run()
    assert backtest(app).decisions["tuned"].any()


def test_the_weights_figure_adds_up_with_shorts_and_keeps_names_as_text(make_market):
    market = make_market(names=["<b>", *"ABCDEFGHIJKL"])
    limits = Constraints(lower={"<b>": -0.5}, upper={"<b>": -0.4})
    settings = BacktestSettings(grids=Grid(OptimalTransport, rho=5, gamma=0, eps=0.5), window=250, constraints=limits)
    traces = weights_figure(run_backtest(market, MeanVariance(1), settings), "OTCMV").data
    assert sum(trace.y for trace in traces) == pytest.approx(100)
    assert [trace.name for trace in traces][-2:] == ["3 more", "&lt;b&gt;"]
