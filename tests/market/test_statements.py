"""Brokers' layouts that add up to the wrong account, and the user's corrections. Every name and number is made up."""

import json
from dataclasses import fields, replace

import pandas as pd
import pytest

from otcore import DataError
from otcore.market import Corrections, Holdings
from otcore.market._holdings_record import details, with_details
from tests.market.account_cases import check
from tests.market.test_holdings import read

KINDS = "sell-rows lot-rows name-rows section-columns puts listing-currency quantity-heading notes-table money-fund"
YAHOO = "Symbol,Current Price,Trade Date,Quantity,Transaction Type / "
# Each holds 6 A at 100 and 5 B at 60, with 100 in cash.
SAME_ACCOUNT = {
    "sold out": "Symbol,Current Price,Qty,Type / A,100,10,Buy / A,100,4,Sell / C,9,3,Buy / C,9,3,Sell / B,60,5,Buy / "
    "Cash,,100,",
    "advice": "Symbol,Qty,Price,Rating / A,6,100,Sell / B,5,60,Buy / Cash,100,,",
    "lots by date": "Symbol,Qty,Value / A,6,600 / 2021-03-14,4,400 / 2022-09-20,2,200 / B,5,300 / Jan 17 2023,5,300 / "
    "Cash,,100",
    "lots with no label": "Symbol,Qty,Price,Value / A,6,100,600 / ,4,100,400 / ,2,100,200 / B,5,60,300 / Cash,,,100",
    "name, then lots": "Symbol,Qty,Price / A,6,100 / Alder Inc,6,100 / 1/2/2023,6,100 / B,5,60 / Cash,100,",
    "name first": "Instrument,Qty,Mark / ALDER INC,6,100 / A,6,100 / BIRCH CORP,5,60 / B,5,60 / Cash,100,",
    "names of one word": "Instrument,Qty,Cost,Mark / A,6,80,100 / ALDER,6,80,100 / B,5,50,60 / BIRCH,5,50,60 / "
    "Cash,$100,,",
    "own header": "Symbol,Qty,Price,Value,Gain / A,6,100,600,50 / Cash,,,100, / Papier,Anzahl,Wert,Gewinn / B,5,300,20",
    "notes": "Name,Qty,Value / A,6,600 / B,5,300 / Cash,,100 / Grand Total,,1000 / Turnover ratio,,0.45 / "
    "Record date,2023-03-17,1.05",
    "notes after a total": "Name,Qty,Value / A,6,600 / B,5,300 / Cash,,100 / Total,,1000 / Regular plan,17-Mar-23,1.05",
    "available": "Symbol,Qty Long Term,Qty Available,Previous Close / A,2,6,100 / B,0,5,60 / Cash,,100,",
    "money fund": "ticker,company,shares,market value / A,One,6,600 / B,Two,5,300 / ,GOVT OBLIG,100.02,100",
    "thousands": "Ticker,Shares,Value (in thousands) / A,6,0.6 / B,5,0.3 / Cash,,0.1",
    "thousands of shares": "Ticker,Shares (000s),Value / A,0.006,600 / B,0.005,300 / Cash,,100",
    "a loan that the total confirms": "Symbol,Qty,Value / A,6,600 / B,5,300 / Loan cash,,100 / Total,,1000",
    "twin columns": "Ticker;Antal;Värde;GAV (SEK);GAV;Valuta / A;6;600;80;8;USD / B;5;300;50;50;SEK / Cash;;100;;;SEK",
}
QUESTIONS = {
    "total": "Total value,1500 / Cash,100 / Symbol,Qty,Value / A,6,600 / B,5,300",
    "lots that do not add up": "Symbol,Qty,Value / A,6,600 / 2021-03-14,4,400 / B,5,300",
    "lots under the ticker": "Symbol,Qty,Value / A,6,600 / A,4,400 / A,2,200",
    "a total with a price": "Symbol,Qty,Price,Value / A,6,100,600 / B,5,60,300 / Total,11,160,1800",
    "a row twice": "Symbol,Qty,Value / A,6,600 / A,6,600",
    "two prices": "Symbol,Qty,Value / A,6,600 / A,2,9",
    "oversold": YAHOO + "A,100,20240105,6,SELL / B,60,20240105,50,BUY",
    "unknown action": YAHOO + "A,100,20240105,6,BUY / A,100,20240105,2,SPLIT",
    "unknown section": "Symbol,Qty,Price,Value / A,6,100,600 / Heiti,Fjöldi,Gengi,Virði / Birki,5,60,300",
    "unknown first table": "Heiti,Fjöldi,Kaup / B,5,51 / Symbol,Qty,Value / A,6,600",
    "values without shares": "Symbol,Qty,Value / A,6,600 / Security,Coupon,Value / Note 2030,4.5,300",
    "pledged": "Symbol,Quantity Available,Quantity Pledged,Price / A,4,2,100",
    "guessed column": "Ticker,Amount / A,600 / B,300",
    "a loan with no sign": "Symbol,Qty,Value / A,6,600 / Cash,,50 / Margin loan,,200",
    "a loan above the table": "Margin loan,200 / Symbol,Qty,Value / A,6,600",
    "available cash": "Symbol,Qty,Value / A,6,600 / Cash balance,,100 / Cash available,,80",
    "no amount": "Symbol,Qty,Value / A,6,600 / B,,",
}


def stops(held):
    return [each for each in held.discrepancies if each.material]


@pytest.mark.parametrize("kind", KINDS.split())
def test_the_right_values(kind):
    assert check(f"{kind}-a") == ""


@pytest.mark.parametrize("name", SAME_ACCOUNT)
def test_other_specimens(name):
    held = read(SAME_ACCOUNT[name])
    assert (held.shares.to_dict(), held.warnings) == ({"A": 6, "B": 5}, ())
    assert (held.cash, held.total) == pytest.approx((100, 1000))


@pytest.mark.parametrize("name", QUESTIONS)
def test_what_is_not_understood_is_a_question(name):
    (question,) = stops(read(QUESTIONS[name], "A", "B"))
    if question.suggestion:
        assert not stops(read(QUESTIONS[name], "A", "B", corrections=question.suggestion))


def test_a_ticker_with_an_ampersand_is_no_note():
    assert read("Symbol,Qty,Value / A,6,600 / Grand Total,,600 / M&M,1,100").total == 700


def test_withdrawals_are_subtracted_and_the_cash_is_asked_for():
    held = read(YAHOO + "A,100,20240105,6,BUY / $$CASH_TX,,20240102,900,DEPOSIT / $$CASH_TX,,20240103,200,WITHDRAWAL")
    assert (held.cash, [each.kind for each in stops(held)]) == (700, ["cash"])
    assert not held.with_cash(100).warnings


@pytest.mark.parametrize("heading", ["Put/Call", "Option", "Class"])
def test_options_are_kept_apart_under_any_heading(heading):
    held = read(f"CUSIP,Shares,Value,{heading} / 00000010X,6,600,COM / 00000010X,2,200,PUT / 00000010X,1,100,Call")
    assert held.values.tolist() == [600, 200, 100] and held.shares["00000010X"] == 6


@pytest.mark.parametrize(
    ("title", "date"),
    [
        ("Positions as of 06/21/2024", "2024-06-21"),
        ("Printed 2024-06-28 / Holdings as at 21 June 2024", "2024-06-21"),
        ("Account opened 2024-07-01 / Depot vom 03.04.2024", "2024-04-03"),
        ('Period,"June 1, 2024 - June 21, 2024"', "2024-06-21"),
        ("Account 12-34-56789", None),
    ],
)
def test_the_date(title, date):
    assert read(f"{title} / Symbol,Qty / A,6").date == (date and pd.Timestamp(date))


def test_dates_of_purchase_are_not_the_files():
    assert read("Symbol,Qty,Date / A,6,2021-03-14 / B,5,2023-01-17").date is None


def test_corrections_read_an_unknown_layout_and_the_next_file_too():
    first = (
        "Auðkenni,Kóði,Kaup,Fjöldi / Ölur,IS0000000016,80,6 / Birki,IS0000000024,50,5 / Sjóður,-,1,100 / Alls,-,,111"
    )
    with pytest.raises(DataError, match="needs a column"):
        read(first)
    symbols = {"IS0000000016": "A", "birki": "B", "Sjóður": "cash"}
    stated = Corrections(
        columns={"fjöldi": "shares", "1": "symbol"}, skip=["Alls"], symbols=symbols, splits={"birki": 2}
    )
    held = read(first, "A", "B", corrections=stated)
    assert (held.shares.to_dict(), held.cash) == ({"A": 6, "B": 10}, 100)
    assert read(first, "A", "B", corrections=held.corrections).shares["B"] == 10
    later = read(first.replace("50,5", "25,10"), "A", "B", corrections=held.corrections)
    assert later.shares.to_dict() == {"A": 6, "B": 10}


def test_a_skipped_position_may_count_in_the_total():
    held = read("Symbol,Value / A,600 / B,300 / Total,900", corrections=Corrections(skip_lines=[3]))
    assert (held.total, held.warnings) == (600, ())


def test_values_in_several_currencies_are_added_at_the_stated_rate():
    text = "Symbol,Qty,Price,Value,Currency / A,6,100,600,USD / B,5,9600,48000,JPY / Cash,,,16000,JPY"
    held = read(text, corrections=Corrections(currency="usd", rates={"USD/JPY": 160}))
    assert (held.total, held.cash, held.currency, held.quotes["B"]) == (1000, 100, "USD", "JPY")
    assert "earlier file" in read(text.replace("A,6,100,600", "A,7,100,700"), corrections=held.corrections).warnings[0]


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"columns": {"Qty": "amount"}}, "Choose among"),
        ({"rates": {"JPY": 160}}, "USDJPY=160"),
        ({"rates": {"USDJPY": 0}}, "above zero"),
        ({"quotes": {"A": "pence"}}, "three letters"),
        ({"splits": {"Z": 2}}, "no such position"),
    ],
)
def test_a_wrong_correction_is_named(stated, cause):
    with pytest.raises(DataError, match=cause):
        read("Symbol,Qty / A,6", corrections=Corrections(**stated))


def test_the_record_keeps_every_detail():
    stated = Corrections(currency="GBP", quotes={7: "GBX"}, rates={"GBPUSD": 1.25}, splits={"A": 2}, date="2024-06-28")
    text = "Symbol,ISIN,Qty,Mult,Price,Currency / A,US0000000001,6,10,100,USD / A,US0000000001,6,10,100,USD"
    held = replace(
        read(text, corrections=stated | Corrections(symbols={"A": "A.L"})),
        other_date=pd.Timestamp("2024-01-02"),
        priced_on=pd.NaT,
    )
    back = with_details(Holdings(held.name, held.positions), json.loads(json.dumps(details(held))))
    for name in (each.name for each in fields(Holdings) if each.kw_only):
        assert repr(getattr(back, name)) == repr(getattr(held, name)) and getattr(held, name) not in (None, {}, ())
    assert back.corrections.file == held.corrections.file
