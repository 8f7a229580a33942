"""The statements are made up, in the layouts that brokers and funds use. Each holds the same account."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from otcore import DataError
from otcore.market import Corrections, read_holdings

HERE = Path(__file__).parent
STATEMENTS = sorted((HERE / "statements").glob("*.csv"))
SIXTY_THIRTY = {"A": 0.6, "B": 0.3}


def read(text, *assets, **options):
    return read_holdings(text.replace(" / ", "\n").encode(), assets, name="mine.csv", **options)


def workbook(*sheets, percent=""):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
        for cell in sheet[percent] if percent else ():
            cell.number_format = "0.0%"
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("path", sorted((HERE / "faults").glob("holdings_*.csv")), ids=lambda path: path.stem)
def test_the_known_faults(path):
    expected = pd.read_csv(path.parent / "expected" / path.name, index_col=0)["holding_percent"]
    held = read_holdings(path)
    assert (100 * held.weights).to_dict() == pytest.approx(expected.to_dict())
    assert held.cash_weight == pytest.approx(1 - expected.sum() / 100)
    assert not held.warnings


@pytest.mark.parametrize("path", STATEMENTS, ids=lambda path: path.stem)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_statements(path, encoding):
    held = read_holdings(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding), ["MSFT", "PG", "KO"])
    assert held.weights.to_dict() == pytest.approx({"MSFT": 0.6, "PG": 0.3})
    assert held.shares.to_dict() == {"MSFT": 15, "PG": 20}
    assert held.values.to_dict() == {"MSFT": 6000, "PG": 3000}
    assert (held.cash, held.total, held.warnings) == (1000, 10000, ())


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Weight / A,0.6 / B,0.3 / Cash,0.1",
        "Ticker,Weight (%) / A,0.6 / B,0.3 / Cash,0.1 / Total,1",
        "Ticker,Weight (%) / A,60% / B,30 / USD,10",
        "Ticker;Gewichtung in % / A;60,0 / B;30,0 / Liquidität;10,0 / Summe;100,0",
        ",weight / A,60 / B,30 / CASH,10",
        "A,60 / B,30 / Cash,10",
        "A,$600 / B,$300 / Cash,$100",
        "Holding,Value / A,600 / B,300 / Cash,60 / Cash at bank,40 / Total cash,100",
        "Ticker,Holding / A,0.6 / B,0.3 / Cash,0.1",
        "Ticker,Value / Total,1000 / A,200 / B,300 / A,400 / Total cash,100",
        "Ticker,Qty,Price / A,6,100 / B,0.5,600 / Cash,100,",
        "Ticker,Value,Benchmark weight,Change % / A,600,10,50 / B,300,90,50 / Cash,100,, / Rows:,3",
        "Symbol,Currency,FXRateToBase,Position,MarkPrice,PositionValue / A,USD,0.5,12,100,1200 / B,EUR,1,3,100,300 / "
        "EUR,EUR,1,100,1,100",
        "Ticker,Currency,Value,Weight / A,JPY,90000,60% / B,USD,300,30% / Cash,USD,100,10%",
        "Ticker,Shares,Value / A,6,600 / Cash,,100 / Bonds / Name,Nominal,Price,Market value / B,300,100,300",
        "Ticker,Shares,Price,Value / A,6,100,600 / B,3,100,300 / Cash,,,100 / Total,9,200,1000",
        'Ticker,Value / A,"$6,000" / B,"$3,000" / Cash,"$1,000"',
        'Ticker,Shares,Price / A,"1,200",5 / B,600,5 / Cash,"1,000",',
        "Total cash:,£100 / Code,Units held,Price (pence) / A,200,300 / B,600,50",
        "Symbol,Qty,Mult,Price / A,6,1,100 / B,1,100,3 / USD,100,,",
        "Name,Ticker,Weight,Local Currency / One,A,60,USD / Two,B,30,JPY / US DOLLAR,-,10,USD",
        "Symbol,Qty,Price / A,6,100 / SPAXX,100, / Second account / Qty,Price,Symbol / 3,100,B",
        "Ticker,Value / A,600 / B,300 / Cash,300 / Margin loan,-200 / SUM,1000",
        "Cash,100 / LevelOfDetail,Symbol,Value / LOT,A,200 / LOT,A,400 / LOT,B,300",
        "Cash balance,100 / Ticker,Value / A,600 / B,300 / Total,1000",
        "证券代码,持仓数量,最新价,市值 / A,6,100,600 / B,3,100,300 / 现金,,,100 / 合计,,,1000",
        "Account,Symbol,Value,Weight / 1,A,300,1 / 2,A,300,0.43 / 2,B,300,0.43 / 2,Cash,100,0.14",
    ],
)
def test_one_account_however_it_is_written(text):
    held = read(text)
    assert held.weights.to_dict() == pytest.approx(SIXTY_THIRTY)
    assert held.cash_weight == pytest.approx(0.1)
    assert not held.warnings


@pytest.mark.parametrize("heading", ["Weight", "Weight (%)"])
def test_a_spreadsheets_percent_format(heading):
    data = workbook([["Ticker", heading], ["A", 0.6], ["B", 0.3]], percent="B")
    assert read_holdings(data).weights.to_dict() == pytest.approx(SIXTY_THIRTY)


def test_sheets_are_added_unless_they_repeat_each_other():
    one, other = [["Ticker", "Value"], ["A", 600], ["Cash", 100]], [["Ticker", "Value"], ["B", 300]]
    held = read_holdings(workbook([["Cover note"]], one, other, one))
    assert held.weights.to_dict() == pytest.approx(SIXTY_THIRTY)
    assert ["may repeat another" in warning for warning in held.warnings] == [True]
    assert not held.discrepancies


@pytest.mark.parametrize("measure", ["Shares", "Value"])
def test_a_sheet_with_other_amounts_of_the_same_assets_stops_the_orders(measure):
    one, other = ([["Ticker", measure], ["A", a], ["B", b]] for a, b in ((600, 300), (50, 70)))
    [doubt] = read_holdings(workbook(one, other)).discrepancies
    assert doubt.material and "another account" in doubt.message
    assert not read_holdings(workbook(one, [one[0], one[2]])).discrepancies  # an extract says nothing new


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Weight / A,130% / B,(40%) / Cash,10%",
        "Ticker,Shares,Price,Value / A,13,100,1300 / B,-4,100,400 / Cash,,,100",
        "Ticker,Side,Shares,Price / A,Long,13,100 / B,Short,4,100 / Cash,,100,1",
        "Ticker,Side,Shares,Price / A,Buy,13,100 / B,Sell Short,4,100 / Cash,,100,1",
        "Ticker,Position Type,Shares,Price / A,Long,13,100 / B,Short,4,100 / Cash,Cash,100,1",
        "Ticker,Position,Shares,Price / A,Long,13,100 / B,Short Sale,4,100 / Cash,-,100,1",
        "Ticker;Wert / A;1.300,00 / B;400,00- / Guthaben;100,00",
    ],
)
def test_short_positions(text):
    assert read(text).weights.to_dict() == pytest.approx({"A": 1.3, "B": -0.4})


def test_securities_named_like_cash_or_totals_stay_securities():
    rows = ["CASH,A bank", "SUM,Cement", "COWZ,Cash Cows ETF", "USD,Chips ETF", "TTE,Total SA", "NA,Total Bond Market"]
    held = read(" / ".join(["Symbol,Name,Shares,Price,Type", *(f"{row},10,50,Cash" for row in rows)]))
    assert held.weights.to_dict() == pytest.approx({row.split(",")[0]: 1 / 6 for row in rows})
    assert len(read("Ticker,Shares,Value / A,1,500 / B,,500 / C,2,500").weights) == 3
    assert read("Ticker,Weight / A,0.6 / CASH,0.4", "A", "CASH").weights.to_dict() == {"A": 0.6, "CASH": 0.4}


def test_tickers_take_the_spelling_of_the_data():
    held = read("ISIN,Name,Local,Value / X1,One,brk.b,1 / X2,Two,ZZ,1 / X3,A bond,-,2", "BRK-B")
    assert held.weights.to_dict() == {"BRK-B": 0.25, "ZZ": 0.25, "A bond": 0.5}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Ticker,Weight / A,60 / B,30", "add up to 90 %"),
        ("Ticker,Value,% of fund / A,600,60 / B,300,30", "add up to 90 %"),
        ("Ticker,Value / A,600 / B,300 / Cash,100 / Total,1500", "total on line 5 is 1,500"),
        ("Ticker,Value / A,300 / A,300 / B,300 / Cash,100", "Line 3 repeats"),
        ("Ticker,Value,Weight / A,600,20 / B,300,70 / Cash,100,10", "disagree"),
        ("Ticker,Amount / A,600 / B,300 / Cash,100", "taken as market values"),
        ("Ticker,Shares,Price / A,6,100 / B,3,100 / C,5, / Cash,100,1", "No value is given for C"),
        ("Ticker,Value / A,600 / B,300 / C,#N/A / Cash,100", "no amount is given: C"),
        ("Ticker;Shares;Price / A;1.200;5 / B;600;5 / Cash;1.000;", "“1.200” is taken as 1200"),
        ("Auðkenni,Fjöldi,Gengi,Virði / A,48,12.5,600 / B,40,7.5,300 / Cash,,,100", "the numbers decided"),
    ],
)
def test_what_is_doubtful_is_said(text, warning):
    held = read(text)
    assert held.weights.to_dict() == pytest.approx(SIXTY_THIRTY)
    assert [warning in said for said in held.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,Sector / A,Energy", "one of numbers"),
        ("Ticker,Beta / A,1.1 / B,0.7", "but it has Ticker, Beta"),
        ("Rows:,2 / Page:,1", "no header"),
        ("A,120 / B,45", "no header"),
        ("Ticker,Value / A,6O0 / B,300", "“6O0” in column Value on line 2"),
        ("Ticker,Weight / A,0,5 / B,0,5", "too many cells on line 2"),
        ("Ticker,Weight / A,6000 / B,3000", "add up to 9,000 %"),
        ("Ticker,Value / A,$600 / B,€300", "cannot be added"),
        ("Ticker,Currency,Shares,Price / A,JPY,6,9000 / B,USD,3,100", "JPY, USD"),
        ("Ticker,Value / A,600 / B,-600", "row for the account's cash"),
        ("Account,Ticker,Weight / 1,A,100 / 2,B,100", "2 accounts with weights but no values"),
        ("Date,Ticker,Weight / 2024-01-31,A,1 / 2024-02-29,A,1", "several dates"),
        ("Trade Date,Action,Symbol,Quantity,Price / 2024-01-31,Buy,A,1,5", "lists trades"),
        ("Ticker,Shares / A,6", "shares but no prices"),
    ],
)
def test_what_cannot_be_an_account_is_refused(text, cause):
    with pytest.raises(DataError, match=f"mine.csv.*{cause}"):
        _ = read(text).weights


def test_shares_are_valued_at_the_last_prices():
    closes = pd.DataFrame({"A": [90, 100], "B": [50, np.nan]}, pd.date_range("2024-01-04", periods=2))
    text = "Ticker,Shares / a,6 / b,6 / Cash,100"
    for held in (read(text, prices=closes), read(text, "A", "B").valued({"A": 100, "B": 50})):
        assert held.weights.to_dict() == pytest.approx(SIXTY_THIRTY)
        assert (held.cash, held.total, held.prices.tolist()) == (100, 1000, [100, 50])
    assert "pence" in read("Ticker,Shares / BP.L,6 / Cash,100", prices={"BP.L": 470}).warnings[0]
    with pytest.raises(DataError, match="b has no price"):
        read(text, prices={"A": 100})
    with pytest.raises(DataError, match="price of a is -1"):
        read(text).valued({"A": -1, "B": 1})


def test_new_prices_move_only_what_they_can():
    held = read("Ticker,Shares,Price,Value / A,5,100,500 / B,3,200,300 / C,1,40,40 / Cash,,,100", prices={"A": 1})
    assert held.total == 940
    later = held.valued({"A": 110, "B": 220})
    assert later.values.to_dict() == pytest.approx({"A": 550, "B": 330, "C": 40})
    assert (later.cash, later.total) == pytest.approx((100, 1020))
    assert "in proportion" in later.warnings[0] and "A (100 and 25)" in held.valued({"A": 25}).warnings[0]
    weights = read("Ticker,Weight / A,0.6 / B,0.4")
    assert weights.valued({"A": 1}) is weights and weights.shares is weights.cash is None
    both = read("Ticker,Shares,Weight / A,6,60 / B,3,30 / Cash,,10").valued({"A": 100, "B": 100})
    assert (both.cash, both.total) == pytest.approx((100, 1000))


def test_new_prices_keep_a_multiplier_and_a_rate_near_one():
    prices = {"A": 100, "B": 3}
    assert read("Symbol,Qty,Mult / A,6,1 / B,1,100", prices=prices).total == 900
    assert read("Symbol,Qty,Mult,Value / A,6,1,600 / B,1,100,300").valued(prices).total == 900
    stated = Corrections(currency="USD", rates={"EURUSD": 1.015})
    held = read("Symbol,Qty,Price,Value,Currency / A,6,100,600,USD / B,100,3,300,EUR", corrections=stated)
    assert held.valued(prices).total == pytest.approx(904.5)


def test_a_damaged_statement_is_read_or_refused_but_never_crashes():
    random, outcomes = np.random.default_rng(0), set()
    for trial in range(80):
        data = bytearray(STATEMENTS[trial % len(STATEMENTS)].read_bytes())
        for at in random.integers(len(data), size=4):
            data[at : at + random.integers(40)] = random.choice([b",", b"\n", b'"', b";", b" ", b"0", b"-", b"x"])
        try:
            outcomes.add(bool(np.isfinite(read_holdings(bytes(data)).weights).all()))
        except DataError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
