import io
import re
from dataclasses import replace

import openpyxl
import pytest

from otcore import Constraints, EqualWeight, Exposure, Group, MeanVariance, Strategy
from otcore.desk import forecast, propose, tables
from otcore.desk.report import report
from otcore.desk.report._mandate import mandate
from otcore.desk.report._parts import Table, flattened
from otcore.market import Market, read_holdings
from otcore.text import escape_html

NAMES = {"A0": "=1+1", "A1": "<b>x</b>", "A2": "#N/A", "A3": "007"}


@pytest.fixture(scope="module")
def proposal(market):
    named = Market.from_prices(market.prices.rename(columns=NAMES), market.covariates, "=name\x07\uffff", adjusted=True)
    strategy = Strategy.recommended(window=100, constraints=Constraints(upper=0.3, holdings={}, trading_cost=0.1))
    return propose(named, strategy, {"A5": 0.9, "PRIVATE": 0.06}, named.dates[-2], x0={"fear": 30}, worth=1e6)


@pytest.fixture(scope="module")
def written(proposal):
    rivals = {"EW": Strategy(EqualWeight(), MeanVariance(0), window=100)}
    return report(proposal, sectors={"A5": "@sector"}, rivals=rivals)


def pages(written):
    """The HTML of the first page, and that of each later section by its title."""
    first, *later = re.sub(r"<script.*?</script>", "", written.html(), flags=re.DOTALL).split("<h2>")
    return first, dict(text.split("</h2>") for text in later)


def table(written, name):
    parts = (part for section in written.sections for part in flattened(section.parts))
    return next(part.rows for part in parts if isinstance(part, Table) and part.name == name)


def test_the_first_page_has_what_a_committee_decides_on(proposal, written):
    first, later = pages(written)
    assert list(later)[:2] == ["Positions", "Mandate"]
    assert all(x in first for x in ("Past date", "fear = 30", "PRIVATE", "every limit is met", "signature and date"))
    figures, shown = forecast(proposal).figures, table(written, "Risk and return")
    for row, name in {0: "expected_volatility", 1: "high_volatility", -1: "mean"}.items():
        now, then = figures[name]
        assert shown.iloc[row].tolist() == pytest.approx([now, then, then - now], abs=0.011)
    orders, trades = proposal.orders().table.set_index("asset"), table(written, "Trades and costs")
    assert trades.loc["Required"].tolist() == pytest.approx([1, 0, -orders.at["A5", "amount"] / 1e4], abs=1e-4)
    assert trades.loc["Discretionary", "Orders"] == len(orders) - 1
    assert "A5 (limit: at most 30 % in each asset)" in first and f"costs are {orders['cost'].sum():,.2f}," in first


def test_the_later_pages_have_the_evidence_and_no_script(proposal, written):
    first, later = pages(written)
    assert "ρₘᵢₙ" in later["Appendix"] and "ρₘᵢₙ" not in first and "Equal weights (EW)" in later["Backtest"]
    assert 0 < len(table(written, "Binding limits")) == proposal.constraints.report(proposal.weights)["binds"].sum() < 6
    assert "<b>x</b>" not in written.html() and "&lt;b&gt;x&lt;/b&gt;" in later["Positions"]
    assert "<pre>" not in re.sub("<details>.*</details>", "", later["Appendix"], flags=re.DOTALL)


def test_the_positions_are_all_listed_and_add_up_to_the_account(proposal, written):
    rows = table(written, "Positions")
    assert set(rows.index) == {*NAMES.values(), "A4", "A5", "PRIVATE", "Cash", "Trading costs", "Total"}
    sums = rows.drop("Total")[["Value now", "Held now (%)", "Proposed (%)", "After the orders (%)"]].sum()
    assert sums.tolist() == pytest.approx([1e6, 100, 100, 100], abs=1e-3)
    assert rows.at["Total", "Risk (points)"] == pytest.approx(
        forecast(proposal).figures["volatility"].iloc[1], abs=1e-4
    )


def test_the_mandate_is_stated_in_sentences_as_it_was_given(market):
    limits = Constraints(
        lower={"*": -0.1, "A0": 0},
        upper={"*": 0.6, "A1": 0.2, "A2": 0.2},
        excluded=["A3"],
        gross=1.4,
        groups=[Group("Pair", ["A4", "A5"], upper=0.5)],
        exposures=[Exposure("beta", index={"A0": 1}, lower=-1, upper=2)],
    )
    proposal = propose(market, Strategy.recommended(window=100, constraints=limits, volatility_target=2))
    assert proposal.constraints.total < 0.9
    assert [x for x in mandate(proposal) if isinstance(x, str)][:3] == [
        "The account is to be fully invested. Short sales are allowed. The weight of each asset must be between -10 % "
        "and 60 %, unless it has a limit of its own. The minimum weight is 0 % for A0. The maximum weight is 20 % for "
        "A1 and A2. The gross exposure must be at most 140 %. The account may not hold A3.",
        "The weight of the group “Pair” must be at most 50 %. It consists of A4 and A5.",
        "The portfolio's beta must be between -1 and 2. Each asset's beta is estimated against a portfolio of 100 % A0 "
        "over the strategy's window.",
    ]


def test_a_full_first_page_shares_rows_and_defers_warnings_but_counts_every_breach(market):
    held = {f"UNLISTED FUND {at}": 0.006 + at / 1e5 for at in range(120)} | {"A0": 0.1}
    limits = Constraints(upper={"*": 0.005, **dict.fromkeys(market.assets, 1)}, max_positions=200)
    proposal = propose(
        market, Strategy(EqualWeight(), MeanVariance(0), window=250, constraints=limits), held, worth=1e6
    )
    written = report(proposal, rivals={})
    first, later = pages(written)
    assert "120 limits are breached" in first and "UNLISTED FUND 119, UNLISTED FUND 118" in first
    assert later["Compliance"].count("Breached") == 120 and len(table(written, "Positions")) == 128
    assert all(escape_html(warning) in later["Warnings and notes"] for warning in written.warnings)
    deferred = sum(escape_html(warning) not in first for warning in written.warnings)
    assert f"has {deferred} further warnings" in first


def test_an_account_that_does_not_reconcile_gets_no_orders_and_a_given_script_is_printed(market):
    held = read_holdings(b"Symbol,Value\nA0,600\nA1,300\nTotal,1500")
    proposal = propose(market, Strategy(EqualWeight(), MeanVariance(0), window=250), held)
    written = report(proposal, rivals={}, code="print(1 < 2)")
    first, later = pages(written)
    assert "does not reconcile" in first and "add up to 900" in first and "<table>" not in later["Orders"]
    assert "After the orders" not in first and table(written, "Trades and costs").at["Total", "Trades"] == 6
    assert "<h3>Script</h3><pre>print(1 &lt; 2)</pre>" in later["Appendix"]


def test_a_tiny_breach_is_shown_with_the_digits_that_reveal_it(market):
    limits = Constraints(upper={"*": 1, "PRIVATE": 0.1})
    strategy = Strategy(EqualWeight(), MeanVariance(0), constraints=limits)
    orders = propose(market, strategy, {"PRIVATE": 0.100004}, worth=1e6).orders()
    assert tables.compliance(orders).iloc[0, :4].tolist() == ["PRIVATE", "10.0000 %", "10.0004 %", "Breached"]


def test_the_workbook_has_the_same_tables_and_no_formula(proposal, written):
    book = openpyxl.load_workbook(io.BytesIO(written.workbook()))
    assert {"Summary", "Positions", "Weights", "Compliance", "Forecast risk", "Orders", "Trades", "Backtest"} <= set(
        book.sheetnames
    )
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row if cell.value} == {"s", "n"}
    orders = {row[0]: row[2] for row in book["Orders"].iter_rows(min_row=4, values_only=True)}
    assert orders == proposal.orders().table.set_index("asset")["shares"].to_dict() and set(NAMES.values()) <= {*orders}
    summary = {row[0]: row[1:4] for row in book["Summary"].iter_rows(values_only=True)}
    assert summary["Estimated return"] == tuple(table(written, "Risk and return").loc["Estimated return"])
    assert any("each asset must be at most 30 %" in str(text) for text in summary)
    assert all("Recommended" in sheet["A1"].value for sheet in book) and "Past date" in book["Orders"]["A1"].value


def test_a_part_with_no_answer_says_why_and_the_rest_stands(market):
    short = replace(market, returns=market.returns.iloc[:62], covariates=market.covariates.iloc[:62], prices=None)
    text = report(propose(short, Strategy.recommended(window=61), cash=1000)).html()
    assert all(
        words in text for words in ("cannot be checked", "Orders need prices", "backtest needs", "robustness tests")
    )
