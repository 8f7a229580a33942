import io
import re
from dataclasses import replace

import openpyxl
import pytest

from otcore import Constraints, EqualWeight, MeanVariance, Strategy
from otcore.desk import propose
from otcore.desk.report import report
from otcore.market import Market

NAMES = {"A0": "=1+1", "A1": "<b>x</b>", "A2": "#N/A", "A3": "007"}


@pytest.fixture(scope="module")
def proposal(market):
    named = Market.from_prices(market.prices.rename(columns=NAMES), market.covariates, "=name\x07\uffff", adjusted=True)
    strategy = Strategy.recommended(window=100, constraints=Constraints(upper=0.3))
    return propose(named, strategy, {"A5": 0.9, "PRIVATE": 0.06}, named.dates[-2], x0={"fear": 30}, worth=1e6)


@pytest.fixture(scope="module")
def written(proposal):
    rivals = {"EW": Strategy(EqualWeight(), MeanVariance(0), window=100)}
    return report(proposal, sectors={"A5": "@sector"}, rivals=rivals)


def test_the_committees_matters_come_first_and_only_limits_that_bind(proposal, written):
    text = re.sub(r"<script.*?</script>", "", written.html(), flags=re.DOTALL)
    front, appendix = text.split("<h2>Appendix</h2>")
    assert "ρₘᵢₙ" in appendix and "ρₘᵢₙ" not in front and "Equal weights (EW)" in front
    assert all(word in front.split("<h2>")[0] for word in ("Past date", "fear = 30", "PRIVATE"))
    binding = front.split("Limits that bind")[1].split("</table>")[0]
    assert 0 < binding.count("Maximum weight") == proposal.constraints.report(proposal.weights)["binds"].sum() < 6
    assert "<b>x</b>" not in written.html() and "&lt;b&gt;x&lt;/b&gt;" in front


def test_the_workbook_has_the_same_tables_and_no_formula(proposal, written):
    book = openpyxl.load_workbook(io.BytesIO(written.workbook()))
    assert {"Summary", "Weights", "Forecast risk", "Orders", "Trades", "Backtest"} <= set(book.sheetnames)
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row if cell.value} == {"s", "n"}
    orders = {row[0]: row[2] for row in book["Orders"].iter_rows(min_row=4, values_only=True)}
    assert orders == proposal.orders().table.set_index("asset")["shares"].to_dict() and set(NAMES.values()) <= {*orders}
    assert all("Recommended" in sheet["A1"].value for sheet in book) and "Past date" in book["Orders"]["A1"].value


def test_a_part_with_no_answer_says_why_and_the_rest_stands(market):
    short = replace(market, returns=market.returns.iloc[:62], covariates=market.covariates.iloc[:62], prices=None)
    text = report(propose(short, Strategy.recommended(window=61), cash=1000)).html()
    assert all(
        words in text for words in ("cannot be checked", "Orders need prices", "backtest needs", "their direction")
    )
