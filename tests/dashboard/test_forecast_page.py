import pytest

from otcore.desk import forecast, propose
from otcore.market import bundled_market
from tests.dashboard.test_portfolio import said, show


def test_the_headline_is_the_librarys_forecast_and_one_field_sets_a_target(open_app):
    app = open_app("portfolio")
    figures = forecast(propose(bundled_market(), app.session_state["settings"].decider)).figures.loc["proposed"]
    expected = [f"{figures[name]:.1f} %" for name in ("expected_volatility", "historical_volatility")]
    assert [card.value for card in app.metric[:2]] == expected
    app.number_input(key="portfolio_volatility_target").set_value(8.0).run()
    assert app.metric[0].value == "8.0 %" and "in cash" in said(app.info) and not app.warning
    spent = show(app, "Orders").dataframe[0].value["Amount"].sum()
    assert spent / 1e6 == pytest.approx(8 / figures["expected_volatility"], abs=0.01)
    app.number_input(key="portfolio_volatility_target").set_value(None).run()
    assert app.metric[0].value == expected[0]


def test_a_jump_in_the_vix_raises_the_risk_and_the_cash_but_not_the_orders(open_app):
    app = open_app("portfolio", data="vix", volatility_target="10").button(key="portfolio_example").click().run()
    show(app, "What if").selectbox(key="portfolio_stress").select("Today").run()
    compared, losses = (x.value for x in app.dataframe)
    assert compared["Today"].tolist() == pytest.approx(compared["Imagined"].tolist(), abs=0.05)
    assert losses.loc["2018-12-24", "Your holdings (% lost)"] > 10
    next(x for x in app.main.number_input if x.label.startswith("VIX")).set_value(70.0).run()
    rise = app.dataframe[0].value.diff(axis=1)["Imagined"]
    assert rise.iloc[0] > 5 and rise["Cash in the proposal (%)"] > 5
    assert "outside all history" in said(app.warning) and not app.session_state["view"].x0


def test_the_backtest_charts_the_target(open_app, make_market):
    app = open_app("backtest", make_market(), window=200, horizon=30, volatility_target=6)
    app.session_state["backtest_tab"] = "Volatility target"
    assert not app.run().exception and "against a target of 6 %" in said(app.caption)
