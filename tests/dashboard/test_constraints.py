import json

import pandas as pd
import pytest

from otcore import Constraints, DataError, Exposure, Group
from otcore.market import bundled_market
from pages.constraints.upload import HEADINGS, read_table
from tests.dashboard.links import constrain, under


def limits_of(app):
    assert not app.exception
    return app.session_state["settings"].constraints


def type_into(app, table, cells):
    """Edit cells, by row and column, of the data editor whose key starts with `table`. AppTest has no call for that."""
    [editor] = (frame for frame in app.dataframe if table in frame.proto.id)
    states = app._tree.get_widget_states()
    edits = {"edited_rows": cells, "added_rows": [], "deleted_rows": []}
    states.widgets.add(id=editor.proto.id, string_value=json.dumps(edits))
    return app._run(states)


def test_a_control_edits_its_own_part_and_leaves_the_rest_alone(open_app):
    index = pd.Series(0.1, bundled_market().dates)
    limits = {"upper": {"*": 0.123456789012345, "KO": 0.3}, "benchmark": index, "lower": {"PG": 1 / 30}}
    limits |= {"groups": [Group("A", ["KO", "PG"], upper=0.4), Group("B", ["PG", "XOM"], 0.05)]}
    app = constrain(open_app("constraints"), **limits).run()
    assert "an index with" in " ".join(x.value for x in app.markdown)
    app.number_input(key="mandate_gross").set_value(120.0).run()
    assert limits_of(app) == Constraints(**limits, gross=1.2)
    app.number_input(key="mandate_upper").set_value(20.0).run()
    type_into(app, "mandate_assets", {0: {"upper": 7, "excluded": False, "sector": " Tech "}, 1: {"excluded": True}})
    limits |= {"upper": {"*": 0.2, "KO": 0.3, "AAPL": 0.07}, "excluded": ["AMD"], "sectors": {"AAPL": "Tech"}}
    assert limits_of(app) == Constraints(**limits, gross=1.2)
    app.button(key="mandate_clear").click().run()
    assert limits_of(app) == Constraints()
    assert limits_of(app.button(key="mandate_undo").click().run()) == Constraints(**limits, gross=1.2)


def test_groups_and_exposures_are_loaded_edited_and_obeyed(open_app):
    app = open_app("constraints", assets="KO,PG,XOM")
    file = b"Ticker,Name,Beta,Oil,Themes\nKO,Coke,0.5,no,Food;Large\nPG,Procter,0.7,no,Large\nXOM,Exxon,1.2,yes,Large"
    app.file_uploader(key="mandate_sums").upload("factors.csv", file).run()
    app.number_input(key="mandate_exposures_0_lower").set_value(0.9).run()
    app.multiselect(key="mandate_groups_1_assets").select("PG").run()
    app.number_input(key="mandate_groups_1_upper").set_value(70.0).run()
    app.button(key="mandate_groups_0_remove").click().run()
    type_into(app, "mandate_loadings", {20: {"0": 1.0}})
    beta = Exposure("Beta", {"KO": 0.5, "PG": 0.7, "XOM": 1.2, "*": 1}, lower=0.9)
    groups = [Group("Food", ["KO", "PG"], upper=0.7), Group("Large", ["KO", "PG", "XOM"])]
    assert limits_of(app) == Constraints(groups=groups, exposures=[beta])
    assert app.session_state["view"].answer().weights @ [0.5, 0.7, 1.2] == pytest.approx(0.9, abs=1e-6)
    app.file_uploader(key="mandate_sums").upload("later.csv", b"Ticker,Beta\nKO,0.6\nPG,0.8").run()
    assert limits_of(app).exposures == (Exposure("Beta", {"KO": 0.6, "PG": 0.8}, lower=0.9),)
    assert "no loading for XOM" in app.error[0].value


def test_unknown_names_are_shown_with_their_match_and_stop_the_orders(open_app):
    limits = under(excluded=["XMO"], groups=[Group("Health", ["JNJ", "MKR"], upper=0.2)])
    warnings = " ".join(x.value for x in open_app("constraints", **limits).warning).replace("\\", "")
    assert "XMO (did you mean XOM?)" in warnings and "MKR (did you mean MRK?)" in warnings
    app = open_app("portfolio", **limits)
    assert not app.metric and app.button(key="portfolio_unknown").click().run().metric


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ticker,name,sector\nA0,Acme,Energy\nZZ,Other,Food\n", {"A0": {"sector": "Energy"}}),
        ("Symbol,Weight\nA0,0.25\nA1,0.75\n", {"A0": {"holding": 25}, "A1": {"holding": 75}}),
        ("Symbol;Weight\nA0;25,5%\nA1;74,5%\n", {"A0": {"holding": 25.5}, "A1": {"holding": 74.5}}),
        ("Symbol,Weight\nA0,150%\nA1,-50%\n", {"A0": {"holding": 150}, "A1": {"holding": -50}}),
        ("Symbol,Weight\nA0,0.5\nA1,99.5\n", {"A0": {"holding": 0.5}, "A1": {"holding": 99.5}}),
        (
            "Asset,Greatest (%),Excluded\nA0,0.5,False\nA1,,True\n",
            {"A0": {"upper": 0.5, "excluded": False}, "A1": {"upper": None, "excluded": True}},
        ),
        ("ticker,Market cap,sector\nA0,5000,Energy\n", {"A0": {"sector": "Energy"}}),
        ("Ticker,Weight (%),Max (%)\nA0,100.0%,40.0%\n", {"A0": {"holding": 100, "upper": 40}}),
        (
            "Ticker,Max,Cost (bps)\nA0,50,5\nA1,50,8\n",
            {"A0": {"upper": 50, "cost": 0.05}, "A1": {"upper": 50, "cost": 0.08}},
        ),
        ("Asset,Greatest (%),Holding (%)\nA0,40,\n", {"A0": {"upper": 40}}),
        ("A0,25\nA1,75\n", {"A0": {"holding": 25}, "A1": {"holding": 75}}),
        (
            "Symbol,Qty,Cost,Value,Sector\nA0,6,550,600,Energy\nZZ,3,1,300,Food\nCash,,,100,\nTotal,,,1000,\n",
            {"A0": {"holding": 60, "sector": "Energy"}, "ZZ": {"holding": 30, "sector": "Food"}},
        ),
        (
            "Asset,Holding (%),Benchmark (%),Riskless\nA0,100,40,False\nA1,,60,True\n",
            {
                "A0": {"holding": 100, "benchmark": 40, "riskless": False},
                "A1": {"holding": None, "benchmark": 60, "riskless": True},
            },
        ),
    ],
)
def test_uploaded_tables(make_market, text, expected):
    assert read_table(text.encode(), "mine.csv", make_market()).changes == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ticker,sector\nZZ,Food\n", "None of the tickers"),
        ("ticker,a,b\nA0,x,y\n", "needs a column"),
        ("ticker,shares\nA0,120\n", "the data has no prices for A0"),
        ("ticker,weight\nA0,much\n", "with numbers for amounts"),
        ("ticker,excluded\nA0,perhaps\n", "yes or no"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(make_market, text, cause):
    with pytest.raises(DataError, match=cause):
        read_table(text.encode(), "mine.csv", make_market())


def test_limits_survive_a_change_of_page_and_compare_shows_which_bind(open_app):
    app = open_app("constraints")
    app.number_input(key="mandate_upper").set_value(10.0).run()
    app.menu_button(key="mandate_hold").click("Equal weights").run()
    app.number_input(key="mandate_turnover").set_value(30.0).run()
    app.switch_page("pages/compare/page.py").run()
    limits = app.dataframe[-1].value
    assert set(limits.query("Constraint == 'Maximum weight' and Binds")["Value"]) == {"10.00 %"}
    assert limits.set_index("Constraint").loc["Maximum turnover", "Binds"]
    app.session_state["settings"] = app.session_state["settings"].with_page_setting("portfolio.tab", "Robust trades")
    trades = app.switch_page("pages/portfolio/page.py").run().dataframe[0].value
    assert trades["Trade (%)"].abs().sum() == pytest.approx(30, abs=0.01)
    assert (trades["Held (%)"] == 5).all()
    assert app.switch_page("pages/constraints/page.py").run().number_input(key="mandate_upper").value == 10


def test_shares_are_valued_at_the_latest_closes(open_app):
    app = open_app("constraints")
    app.file_uploader(key="mandate_file").upload("mine.csv", b"Symbol,Shares\nKO,100\nCash,1000").run()
    worth = 100 * bundled_market().prices["KO"].iloc[-1]
    assert any(f"Cash is {100_000 / (worth + 1000):.1f} %" in alert.value.replace("\\", "") for alert in app.info)


def test_the_table_by_asset_loads_as_it_downloads_and_leaves_the_account_alone(open_app):
    app = open_app("constraints")
    app.file_uploader(key="mandate_file").upload("mine.csv", b"Symbol,Shares\nKO,100\nCash,1000").run()
    table = app.dataframe[0].value.assign(upper=40).rename(columns=HEADINGS)
    app.file_uploader(key="mandate_file").upload("constraints.csv", table.to_csv(index=False).encode()).run()
    assert limits_of(app).upper["KO"] == 0.4 and app.session_state["holdings"].shares.to_dict() == {"KO": 100}


def test_sectors_from_a_real_table_cap_the_portfolio(open_app, shared):
    path = shared / "market" / "sectors.csv"
    app = open_app("constraints")
    app.file_uploader(key="mandate_file").upload(path.name, path.read_bytes()).run()
    app.number_input(key="mandate_sector_upper").set_value(25.0).run()
    limits = app.dataframe[-1].value.set_index("Applies to")
    assert limits.loc["Health Care", "Binds"]
    assert limits["Value"].str.removesuffix(" %").astype(float).max() == 25


@pytest.mark.parametrize("page", ["constraints", "compare", "regimes"])
@pytest.mark.parametrize(
    "mandate",
    [{"upper": 0.01}, {"sectors": {"KO": "x"}, "sector_lower": {"x": 0.5}, "sector_upper": 0.1}],
    ids=["caps", "sector"],
)
def test_a_contradiction_is_named_once(open_app, page, mandate):
    app = open_app(page, **under(**mandate))
    assert ["contradict" in alert.value for alert in (*app.error, *app.warning)] == [True]


@pytest.mark.parametrize(("book", "total", "gross"), [("130/30", 1, 1.6), ("Market-neutral", 0, 2)])
def test_a_long_short_book_is_one_choice(open_app, book, total, gross):
    app = open_app("constraints", eta=20, rho=1)
    weights = app.selectbox(key="mandate_book").set_value(book).run().session_state["view"].answer().weights
    assert weights.sum() == pytest.approx(total, abs=1e-6) and weights.min() < -0.01
    assert weights.abs().sum() <= gross + 1e-6 and app.success


def test_a_benchmark_comes_from_a_file_of_members_or_a_column_of_the_data(open_app):
    app = open_app("constraints", assets="KO,PG,XOM", eta=0)
    app.file_uploader(key="mandate_members").upload("fund.csv", b"Ticker,Weight\nKO,30%\nPG,20%\nSAP,50%").run()
    weights = app.session_state["view"].answer().weights
    assert weights.to_dict() == pytest.approx({"KO": 0.6, "PG": 0.4, "XOM": 0}, abs=1e-3)
    view = app.selectbox(key="mandate_index").set_value("CVX").run().session_state["view"]
    assert view.constraints.benchmark == "CVX" and view.answer().weights.idxmax() == "XOM"


@pytest.mark.parametrize("page", ["constraints", "portfolio", "compare"])
@pytest.mark.parametrize("third", ["DTE", "KO"])
def test_holdings_of_other_data_are_not_called_a_contradiction(open_app, page, third):
    app = open_app(page, **under(lower=0.01, turnover=0.1, holdings={"SAP": 0.45, "BMW": 0.45, third: 0.1}))
    text = " ".join(x.value for x in (*app.error, *app.warning, *app.caption))
    assert "belong to other data" in text and "contradict" not in text


@pytest.mark.parametrize("page", ["constraints", "portfolio"])
def test_an_empty_portfolio_is_explained(open_app, page):
    app = open_app(page, eta=0, **under(lower=-0.1, total=0, gross=2))
    assert any("portfolio is empty" in alert.value for alert in app.warning)
