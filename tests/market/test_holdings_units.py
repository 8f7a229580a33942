"""Pence, contracts, currencies and totals in words that are not known. Most files hold 60 % and 30 %, and cash."""

import pytest

from otcore import DataError
from tests.market.test_holdings import read

PLAIN = {
    "p": "Symbol,Qty,Price / BP.,1200,500.00p / VOD,4000,75p / Cash,1000,",
    "GBX in a cell": "Symbol,Qty,Price / BP.,1200,500.00 GBX / VUSA,50,60.00 GBP / Cash,1000,",
    "GBp in a cell": "Symbol,Qty,Price / BP.,1200,GBp 500.00 / VOD,4000,GBp 75.00 / Cash,1000,",
    "values in pence": "Symbol,Qty,Price,Ccy,Value / BP.L,1200,500,GBX,600000 / V.L,50,60,GBP,3000 / Cash,,,GBP,1000",
    "values in pounds": "Symbol,Qty,Price,Ccy,Value / BP.L,1200,500,GBX,6000 / V.L,50,60,GBP,3000 / Cash,,,GBP,1000",
    "cents": "Symbol,Qty,Price,Currency / NPN.JO,2,300000,ZAc / SOL.JO,20,15000,ZAc / Cash,1000,,ZAR",
    "bond": "Bezeichnung;Stück;Kurs / SAP;40;150,00 / Bund 2030;3.000;100,00 % / Kontostand;1.000,00;",
    "option": "Symbol,Type,Qty,Price,Value / A,Stock,30,200,6000 / A,Call,10,3,3000 / Cash,,,,1000",
    "fund of options": "Symbol,Category,Qty,Price / QYLD,Covered Call,30,20 / B,Stock,5,60 / Cash,Cash,100,",
    "fund of bonds": "Name,Type,Qty,Price / Bond Market ETF,Bond,1000,60 / B,Stock,150,200 / Cash,Cash,10000,",
    "basis points": "Ticker,Weight (bps) / A,6000 / B,3000 / Cash,1000",
    "benchmark": "Ticker,Weight (Benchmark),Weight (Portfolio) / A,50,60 / B,50,30 / Cash,0,10",
    "net assets": "Ticker,Value / A,600 / B,300 / Other assets less liabilities,100 / Net Assets,1000",
    "buying power": "Symbol,Qty,Price,Value / A,3,200,600 / B,5,60,300 / Cash,,,100 / Buying Power,,,200",
    "named total": "Slice,Name,Value / A,One,600 / B,Two,300 / USD,Cash,100 / Total,My pie,1000",
    "money fund": "Ticker,Name,Shares,Value / A,One,3,600 / B,Two,5,300 / ,TRSY OBLIG INST,100,100",
    "unknown value": "Symbol,Qty,Price,Virði / A,3,200,600 / B,5,60,300 / Cash,,,100",
    "russian": "Тикер;Количество;Цена;Стоимость / A;3;200;600 / B;5;60;300 / Денежные средства;;;100 / Итого;;;1000",
    "korean": "종목코드,보유수량,현재가,평가금액 / 005930,1,600,600 / 000660,2,150,300 / 예수금,,,100 / 합계,,,1000",
}
WARNED = {
    "100 shares each": "Symbol,Qty,Price / A,30,200 / A 240119C00200000,10,3.00 / Cash,1000,",
    "percent of their face": "Name,Type,Nominal,Price / A,Equity,30,200 / Note 2030,Bond,3000,100 / Cash,Cash,1000,",
    "other rows: Samtals": "Ticker,Value / A,600 / B,300 / Cash,100 / Samtals,1000",
    "other rows: Equities": "Ticker,Weight / Equities,90 / A,60 / B,30 / Cash,10",
    "headings are not known": "Heiti;Hlutfall / A;60% / B;30% / Cash;10% / Total;100%",
    "Value (June)": "Ticker,Value (July),Value (June) / A,600,500 / B,300,400 / Cash,100,100",
    "Another amount of cash": "Cash (USD),100 / Cash (EUR),40 / Ticker,Value / A,600 / B,300",
    "may be quoted in pence": "Symbol,Qty,Price / A.L,3,200 / B.L,5,60 / Cash,100,",
    "different currencies": "Symbol,Qty,Price / A.T,3,200 / B,5,60 / Cash,100,",
}


@pytest.mark.parametrize("name", PLAIN)
def test_one_account_in_any_unit(name):
    held = read(PLAIN[name])
    assert (held.weights.tolist(), held.warnings) == (pytest.approx([0.6, 0.3]), ())


@pytest.mark.parametrize("warning", WARNED)
def test_what_is_assumed_is_said(warning):
    held = read(WARNED[warning])
    assert held.weights.tolist() == pytest.approx([0.6, 0.3])
    assert [warning in text for text in held.warnings] == [True]


def test_a_position_may_equal_the_sum_of_others():
    held = read("Name,Weight / Small Company,20 / Middle Company,30 / Large Company,50")
    assert (held.weights.tolist(), held.warnings) == ([0.2, 0.3, 0.5], ())
    for names in (("Small", "Middle", "Large"), ("TCS", "INFY", "RELIANCE")):
        held = read("Name,Value / {},200 / {},300 / {},500".format(*names))
        assert held.weights.tolist() == [0.2, 0.3, 0.5]
        assert "sum of the rows above" in held.warnings[0]


def test_cash_in_an_unknown_word_is_named():
    held = read("Ticker,Qty,Value / A,3,600 / B,5,300 / Reiðufé,,100 / Samtals,,1000")
    assert held.weights.tolist() == pytest.approx([0.6, 0.3, 0.1])
    assert "no shares: Reiðufé" in held.warnings[0]


def test_long_and_short_are_sides_but_not_as_periods_of_holding():
    rows = " / A,Long,6,100 / B,Short,3,100 / Cash,,700,"
    assert read("Symbol,Position,Qty,Price" + rows).shares["B"] == -3
    assert read("Symbol,Term,Qty,Price" + rows).shares["B"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Qty,Price,Value,Currency / A,30,200,6000,USD / B,2,2000,4000,JPY / C,1000,98.5,1003.2,USD",
        "Symbol,Qty,Price,,Value, / A,30,200,USD,6000,USD / B,2,2000,JPY,4000,JPY",
        "Symbol,Market Value,Market Value Currency / A,6000,USD / B,3000,CAD",
        "Symbol,Qty,Price,Value,Currency / A,30,200,6000,USD / B,2,2000,4000,JPY / C,1000,98.5,1030,EUR",
        "Symbol;Value / A;6000 kr / B;3000 $",
        "Symbol,Qty,Price / A,30,200 / USD,500, / JPY,70000,",
    ],
)
def test_currencies_are_never_added(text):
    with pytest.raises(DataError, match="cannot be added"):
        read(text)
