import pytest

from otcore import Constraints, Strategy
from otcore.desk import propose
from otcore.market import bundled_market, read_holdings
from tests.dashboard.links import under

EXPORT = b"Symbol,Shares,Value,Sector\nAAPL,900,113000,Tech\nKO,1500,94000,Staples\nPRIVATE,10,15000,\nCash,,8000,\n"
TABS = ["Robust trades", "Orders", "Weights", "Risk", "What if", "Frontier", "Limits"]


def said(elements):
    return " ".join(x.value for x in elements).replace("\\", "").replace("\u2060", "")


def show(app, tab):
    app.session_state["settings"] = app.session_state["settings"].with_page_setting("portfolio.tab", tab)
    assert not app.run().exception and not app.error, tab
    return app


def test_it_opens_on_todays_trades_for_a_sum_of_cash(open_app):
    app = open_app("portfolio")
    assert app.tabs[0].label == "Orders" and "Shares" in app.dataframe[0].value
    show(app, "Robust trades")
    assert app.session_state["view"].date == bundled_market().dates[-1] and not app.warning
    assert app.dataframe[0].value["Trade (%)"].sum() == pytest.approx(100, abs=0.02)
    assert "keep their direction in all" in said(app.markdown)
    app.number_input(key="portfolio_cash").set_value(5000.0).run()
    assert 4800 < show(app, "Orders").dataframe[0].value["Amount"].sum() <= 5000


def test_an_export_gives_the_librarys_orders_and_keeps_what_has_no_price(open_app):
    app = open_app("portfolio", **under(upper=0.2, holdings={}, trading_cost=0.1, holding_periods=21))
    app.selectbox(key="w_strategy").set_value("Recommended").run()
    app.file_uploader(key="portfolio_file").upload("positions.csv", EXPORT).run()
    limits = Constraints(upper=0.2, holdings={}, trading_cost=0.1, holding_periods=21)
    strategy, held = Strategy.recommended(constraints=limits), read_holdings(EXPORT)
    expected = propose(bundled_market(), strategy, held).orders().table
    shown = show(app, "Orders").dataframe[0].value
    assert shown["Shares"].to_dict() == expected.set_index("asset")["shares"].to_dict()
    assert "Constraints apply" in said(app.caption)
    assert "PRIVATE" in said(app.warning) and "PRIVATE" not in shown.index
    assert app.session_state["view"].constraints.holdings["PRIVATE"] == pytest.approx(0.065, abs=0.001)

    app.number_input(key="portfolio_held_cash").set_value(-20_000.0).run()
    assert -20_200 < app.dataframe[0].value[["Amount", "Cost"]].sum(axis=None) <= -20_000
    app.file_uploader(key="portfolio_file").upload("junk.csv", b"no,positions\nat,all\n").run()
    assert "Nothing was changed" in said(app.error) and app.session_state["holdings"].name == "positions.csv"
    app.button(key="portfolio_remove").click().run()
    assert app.session_state["holdings"] is None and not app.session_state["settings"].constraints.holdings


def test_holdings_alone_are_not_called_constraints(open_app):
    app = open_app("portfolio").button(key="portfolio_example").click().run()
    assert app.session_state["view"].constraints.holdings and "Constraints apply" not in said(app.caption)


def test_trades_that_are_not_todays_are_marked_and_one_click_away_from_todays(open_app):
    app = open_app("portfolio", data="vix", date="2018-02-05", x0="VIX:60")
    assert "Past date" in said(app.warning) and "VIX = 60" in said(app.warning)
    assert "today's trades" not in said(app.button(key="portfolio_today").click().run().warning)


@pytest.mark.parametrize(
    ("shape", "limits"),
    [
        ({"names": ["=1+1", "<b>", "*x*"]}, {"upper": 0.4, "holdings": {"<b>": 0.9}, "sectors": {"<b>": "Cash"}}),
        ({"freq": "ME", "periods": 40}, {"lower": -0.5, "total": 0, "gross": 1}),
        ({"assets": 1}, {"trading_cost": 0.1, "holdings": {}}),
        ({}, {"benchmark": "A0", "turnover": 0.1, "holdings": {}, "riskless": ["A1"]}),
    ],
    ids=["names", "neutral", "one", "index"],
)
def test_every_tab_draws_on_odd_data(open_app, make_market, shape, limits):
    app = open_app("portfolio", make_market(**shape), **under(**limits), loss="cvar")
    for tab in TABS:
        assert "nan" not in said([*show(app, tab).metric, *app.markdown]).lower().split()


@pytest.mark.parametrize("section", ["What if", "Frontier"])
def test_a_link_to_a_section_of_the_risk_tab_opens_it(open_app, make_market, section):
    app = open_app("portfolio", make_market(), **{"portfolio.tab": section})
    assert (app.session_state["portfolio_tab"], app.session_state["portfolio_risk"]) == ("Risk", section)


@pytest.mark.parametrize("page", ["portfolio", "constraints"])
def test_the_parameters_are_folded_behind_the_strategys_name(open_app, page):
    app = open_app(page, eps=0.3)
    app.session_state["parameters_box"] = False
    assert not app.run().sidebar.select_slider
    assert [(box.label, box.value) for box in app.sidebar.selectbox][1:] == [("Strategy", None)]
    app.selectbox(key="w_strategy").set_value("Recommended").run()
    assert app.session_state["settings"].decider == Strategy.recommended()


def test_a_point_with_no_answer_offers_the_way_out(open_app):
    app = open_app("portfolio", rho=0.5)
    assert app.button(key="remedy_0").click().run().metric


def test_a_deposit_beyond_the_turnover_limit_offers_the_least_that_works(open_app):
    app = open_app("portfolio", **under(turnover=0.1, holdings={}))
    app.file_uploader(key="portfolio_file").upload("positions.csv", b"Symbol,Value\nKO,5995\nCash,4005\n").run()
    assert "too tight for this account" in said(app.warning)
    app.button(key="portfolio_turnover").click().run()
    assert app.session_state["settings"].constraints.turnover == 0.401 and app.metric and not app.exception
