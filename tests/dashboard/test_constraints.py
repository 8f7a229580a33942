import pandas as pd
import pytest

from otcore import Constraints, DataError, Group
from otcore.market import bundled_market
from pages.common import link
from pages.common.mandate import AssetRow, Mandate, SectorRow
from pages.common.settings import Settings
from pages.constraints.upload import read_table

ASSETS = pd.Index(["A0", "A1", "A2", "A3"])


def in_link(mandate):
    return link.encode(Settings(mandate=mandate))["mandate"]


def test_percent_becomes_shares_and_own_values_beat_the_defaults():
    mandate = Mandate(
        upper=40,
        sector_upper=60,
        turnover=30,
        cost=0.1,
        assets=(
            AssetRow("A0", lower=-10, upper=20, holding=100, sector="x"),
            AssetRow("A1", excluded=True, cost=0, sector="y"),
            AssetRow("elsewhere", lower=50, sector="z"),
        ),
        sectors=(SectorRow("x", 5, 15),),
    )
    assert mandate.constraints(["A0", "A1"]) == Constraints(
        lower={"A0": -0.1},
        upper={"A0": 0.2, "A1": 0.4},
        excluded=["A1"],
        groups=[Group("x", ["A0"], 0.05, 0.15), Group("y", ["A1"], None, 0.6)],
        holdings={"A0": 1},
        turnover=0.3,
        trading_cost={"A0": 0.1, "A1": 0},
        holding_periods=21,
    )
    assert Mandate().constraints(ASSETS) is None


def test_a_cap_of_zero_for_all_holds_beside_an_own_cap():
    mandate = Mandate(upper=0, assets=(AssetRow("A0", upper=100),))
    assert mandate.constraints(["A0", "A1"]).upper == {"A0": 1, "A1": 0}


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
    [limits] = (frame.value for frame in app.dataframe)
    assert limits["Value (%)"][limits["Constraint"] == "upper bound"].max() == pytest.approx(10)
    assert limits.set_index("Constraint").loc["turnover limit", "Binds"]
    trades = app.switch_page("pages/portfolio/page.py").run().dataframe[0].value
    assert trades["Trade (%)"].abs().sum() == pytest.approx(30, abs=0.01)
    assert (trades["Held (%)"] == 5).all()
    assert app.switch_page("pages/constraints/page.py").run().number_input(key="mandate_upper").value == 10


def test_shares_are_valued_at_the_latest_closes(open_app):
    app = open_app("constraints")
    app.file_uploader(key="mandate_file").upload("mine.csv", b"Symbol,Shares\nKO,100\nCash,1000").run()
    worth = 100 * bundled_market().prices["KO"].iloc[-1]
    assert any(f"Cash is {100_000 / (worth + 1000):.1f} %" in alert.value.replace("\\", "") for alert in app.info)


def test_sectors_from_a_real_table_cap_the_portfolio(open_app, shared):
    path = shared / "market" / "sectors.csv"
    app = open_app("constraints")
    app.file_uploader(key="mandate_file").upload(path.name, path.read_bytes()).run()
    app.number_input(key="mandate_sector_upper").set_value(25.0).run()
    limits = app.dataframe[-1].value.set_index("On")
    assert limits.loc["Health Care", "Binds"]
    assert limits["Value (%)"].max() == pytest.approx(25)


@pytest.mark.parametrize("page", ["constraints", "compare", "regimes"])
@pytest.mark.parametrize(
    "mandate",
    [Mandate(upper=1), Mandate(assets=(AssetRow("KO", sector="x"),), sectors=(SectorRow("x", 50, 10),))],
    ids=["caps", "sector"],
)
def test_a_contradiction_is_named_once(open_app, page, mandate):
    app = open_app(page, mandate=in_link(mandate))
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


def test_the_new_choices_travel_in_the_link():
    rows = (AssetRow("A0", benchmark=100), AssetRow("A1", riskless=True))
    mandate = Mandate(total=90, gross=120, assets=rows)
    assert link.decode({"mandate": in_link(mandate)})[0].mandate == mandate
    assert mandate.constraints(ASSETS) == Constraints(total=0.9, gross=1.2, benchmark={"A0": 1}, riskless=["A1"])


@pytest.mark.parametrize("page", ["constraints", "portfolio", "compare"])
@pytest.mark.parametrize("third", ["DTE", "KO"])
def test_holdings_of_other_data_are_not_called_a_contradiction(open_app, page, third):
    rows = (AssetRow("SAP", holding=45), AssetRow("BMW", holding=45), AssetRow(third, holding=10))
    app = open_app(page, mandate=in_link(Mandate(lower=1, turnover=10, assets=rows)))
    text = " ".join(x.value for x in (*app.error, *app.warning, *app.caption))
    assert "belong to other data" in text and "contradict" not in text


@pytest.mark.parametrize("page", ["constraints", "portfolio"])
def test_an_empty_book_is_explained(open_app, page):
    app = open_app(page, eta=0, mandate=in_link(Mandate(lower=-10, total=0, gross=200)))
    assert any("book is empty" in alert.value for alert in app.warning)
