"""An account is checked against its file and the data, and is priced in one currency, before it gives orders."""

import io
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import EqualWeight, MeanVariance, Strategy
from otcore.desk import ReconciliationError, account_on, propose
from otcore.desk._reconcile.splits import named
from otcore.desk.report import report
from otcore.market import Corrections, Listing, Market, Table, build_market, read_holdings
from tests.market.account_cases import ACCOUNTS, check, run

EQUAL = Strategy(EqualWeight(), MeanVariance(0))


def market_of(make_market, rates=None, **last):
    made = make_market(list(last.values()))
    prices = made.prices.set_axis([name.replace("_", ".") for name in last], axis=1)
    return Market.from_prices(prices, made.covariates.assign(**rates or {}), adjusted=True)


def proposal(market, text, **stated):
    held = read_holdings(text.replace(" / ", "\n").encode(), market.assets, corrections=Corrections(**stated))
    return propose(market, EQUAL, held)


def ordered(proposed):
    return proposed.orders().table.set_index("asset")["shares"].to_dict()


def export(prices, date=None):
    rows = "".join(f" / {asset},100,{price:.4f},{100 * price:.2f}" for asset, price in prices.items())
    return f"{f'As of {date:%Y-%m-%d} / ' if date else ''}Symbol,Qty,Price,Value{rows}"


@pytest.mark.parametrize("kind", ["account-currency", "pence-buy", "pence-twice"])
def test_the_right_values(kind):
    check(f"{kind}-a")


def test_canadian_cash_is_not_spent_as_us_dollars():
    files = ("--prices", "account-currency-a.prices.csv", "--holdings", "account-currency-a.csv")
    table = pd.read_csv(io.StringIO(run("orders", "--model", "equal-weight", *files)[1]))
    assert 9900 < table["shares"] @ table["quote"] <= 10_000 and set(table["quote_currency"]) == {"USD"}


@pytest.mark.parametrize("kind", ["small-split", "suffix"])
def test_the_suggested_flags_give_the_right_values(kind):
    said = check(f"{kind}-a", message=True)
    check(f"{kind}-a", *shlex.split(re.search("The likely answer is (.*)", said)[1]))


def test_a_foreign_purchase_needs_a_rate_and_one_flag_overrides():
    check("foreign-buy-a", message=True)
    command = ["orders", "--model", "equal-weight", "--prices", "foreign-buy-a.prices.csv"]
    command += ["--holdings", "foreign-buy-a.csv"]
    assert run(*command)[:2] == (1, "")
    assert "7001.T,buy,200,25,5000," in run(*command, "--fx", "USDJPY=160")[1]
    status, out, _ = run(*command, "--ignore-discrepancies")
    assert status == 0 and all("does not reconcile" in line for line in out.splitlines()[1:])


def test_the_workspace_remembers_corrections_but_not_a_split_or_the_override(tmp_path):
    command = ["orders", "--model", "equal-weight", "--workspace", tmp_path / "fund"]
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    first.write_text("Scrip,Lots\nALDR,50\nBRCH,100\n")
    second.write_text("Scrip,Lots\nALDR,100\nBRCH,100\n")
    stated = ["--column", "Lots=shares", "--suffix", "NS", "--split", "ALDR=2:1"]
    status, out, _ = run(*command, "--prices", ACCOUNTS / "suffix-a.prices.csv", "--holdings", first, *stated)
    assert status == 0 and "ALDR.NS,sell,-40," in out
    assert run(*command)[1] == run(*command, "--holdings", second)[1] == out
    assert run(*command, "--split", "ALDR=3")[1] == run(*command, "--split", "ALDR=3")[1] != out
    assert run(*command, "--quote", "CEDR.NS=USD", "--ignore-discrepancies")[0] == 0 and run(*command)[0] == 1
    assert "--suffix .NS" in run(*command, "--holdings", second, "--forget-corrections")[2]


@pytest.mark.parametrize("ratio", [1.1, 1.25, 1.5, 3, 0.1])
@pytest.mark.parametrize("dated", [True, False])
def test_a_split_is_named_with_its_ratio(market, ratio, dated):
    day = market.dates[-8]
    text = export(market.prices.loc[day] * [ratio, 1, 1, 1, 1, 1], day if dated else None)
    with pytest.raises(ReconciliationError, match=r"A0 may have had a .* split") as caught:
        proposal(market, text).orders()
    (found,) = caught.value.discrepancies
    assert found.suggestion.splits == {"A0": pytest.approx(ratio)}
    after, confirmed = (proposal(market, text, splits={"A0": x}) for x in (ratio, 1))
    assert after.holdings.values["A0"] == pytest.approx(2000 * ratio)
    assert after.discrepancies == confirmed.discrepancies == ()
    assert proposal(market, text, splits={"A0": 7}).discrepancies


def test_the_words_for_a_split_have_its_exact_ratio():
    assert [named(x) for x in (4 / 3, 0.01, 1 / 75, 1.01)] == ["4-for-3", "1-for-100", "1-for-75", "101-for-100"]


def test_the_report_says_why_there_are_no_orders(market):
    html = report(proposal(market, "Symbol,Value / A0,600 / Total,900"), rivals={}).html()
    assert "does not reconcile" in html and "the rows add up to 600" in html


def test_pence_are_found_in_a_file_that_is_older_than_the_data(market):
    text = "As of 2019-01-15 / Symbol,Qty,Price (pence),Value (£) / A0,10,2000,200 / A1,10,5550,555"
    assert proposal(market, text).holdings.total == pytest.approx(755)


def test_a_split_in_closes_that_are_not_adjusted(market):
    prices = market.prices.copy()
    prices.iloc[:-3, 0] *= 2
    plain, day = Market.from_prices(prices, market.covariates), market.dates[-8]
    text = export(prices.loc[day], day)
    assert [each.suggestion.splits for each in proposal(plain, text).discrepancies] == [{"A0": 2}]
    assert not proposal(plain, text, splits={"A0": 2}).discrepancies


@pytest.mark.parametrize("seed", range(12))
def test_ordinary_moves_and_dividends_stop_nobody(make_market, seed):
    random, market = np.random.default_rng(seed), make_market(seed=seed)
    row = -int(random.integers(1, 60))
    prices = market.prices.iloc[row - seed % 2, : 1 + seed % 6]
    prices = prices * random.uniform(0.985, 1.04, len(prices))
    assert not proposal(market, export(prices, market.dates[row] if seed % 3 else None)).discrepancies


def test_the_prices_settle_a_date_that_reads_both_ways(market):
    day = pd.Timestamp("2021-11-03")
    for written in ("11/03/2021", "03/11/2021"):
        held = proposal(market, f"As of {written} / " + export(market.prices.loc[day])).holdings
        assert (held.date, held.discrepancies) == (day, ())


def test_a_value_that_is_not_shares_times_price(market):
    text = "Symbol,Qty,Price,Value / A0,1000,20,30000 / A1,100,55.5,5550"
    assert [(each.kind, each.assets) for each in proposal(market, text).discrepancies] == [("value", ("A0",))]
    assert proposal(market, text, splits={"A0": 1}).holdings.total == pytest.approx(25_550)
    foreign = proposal(market, text, currency="CAD", quotes={"A0": "USD", "*": "CAD"})
    assert foreign.orders().table.loc[0, ["asset", "price", "quote"]].tolist() == ["A0", 30, 20]
    assert proposal(market, "Symbol,Qty,Value / A0,10,-200 / Cash,,900").discrepancies[0].kind == "value"
    small = proposal(market, text + " / Cash,,,90000000")
    assert not small.discrepancies and "A0: 1,000 shares" in small.notes[0]


TWO = {"A": 100, "B": 50, "C_T": 8000, "D_L": 400}
ONE_ACCOUNT = {
    "local values": "Symbol,Qty,Price,Value,Ccy / A,40,100,4000,USD / C.T,40,8000,320000,JPY / Cash,,,4000,USD",
    "converted values": "Symbol,Qty,Price,Value (USD) / A,40,100,4000 / C.T,40,8000,2000 / Cash,,,4000",
    "no currency": "Symbol,Qty,Price,Value / A,40,100,4000 / C.T,40,8000,2000 / Cash,,,4000",
    "no prices": "Symbol,Qty,Value / A,40,4000 / C.T,40,2000 / Cash,,4000",
    "converted prices": "Symbol,Qty,Price,Value,Currency / A,40,100,4000,USD / C.T,40,50,2000,USD / Cash,,,4000,USD",
    "no values": "Symbol,Qty,Price / A,40,100 / C.T,40,8000 / Cash,4000,",
    "shares alone": "Symbol,Qty / A,40 / C.T,40 / Cash,4000",
}


@pytest.mark.parametrize("name", ONE_ACCOUNT)
def test_an_account_in_three_currencies_gives_the_right_orders_or_none(make_market, name):
    market, right = market_of(make_market, **TWO), {"A": -15, "B": 50, "C.T": 10, "D.L": 500}
    answers = {"currency": "USD", "rates": {"USDJPY": 160, "GBPUSD": 1.25}, "quotes": {"D.L": "GBp", "C.T": "JPY"}}
    proposed = proposal(market, ONE_ACCOUNT[name], **answers)
    assert ordered(proposed) == right
    again = account_on(market, proposed.holdings)
    assert again.total == pytest.approx(10_000) and not again.discrepancies
    for left_out in ({"rates": {"GBPUSD": 1.25}}, {"quotes": {"D.L": "GBp"}}, {"currency": None}, {"quotes": {}}):
        try:
            assert ordered(proposal(market, ONE_ACCOUNT[name], **answers | left_out)) == right
        except ReconciliationError as error:
            assert {each.kind for each in error.discrepancies} <= {"currency", "rate", "value"}
        except ValueError as error:
            assert "cannot be added" in str(error)


def test_rates_and_currencies_come_from_the_data(make_market):
    made = market_of(make_market, {"JPY=X": 160.0, "GBPUSD=X": 1.25}, **TWO)
    listings = {x: Listing(currency=code) for x, code in zip(made.assets, ["USD", "USD", "JPY", "GBp"], strict=True)}
    market = build_market(Table(made.prices, "closes", "prices", listings=listings), made.covariates).market
    assert propose(market, EQUAL, cash=10_000).discrepancies
    proposed = propose(market, EQUAL, cash=10_000, corrections=Corrections(currency="USD"))
    assert ordered(proposed) == {"A": 25, "B": 50, "C.T": 50, "D.L": 500}


def test_closes_that_are_converted_already_are_not_converted_again(make_market):
    market = market_of(make_market, A=100, C_T=50, E_T=25)
    text = "Symbol,Qty,Price,Currency,Value (USD) / C.T,60,8000,JPY,3000"
    assert ordered(proposal(market, text)) == {"C.T": -40, "A": 10, "E.T": 40}


def test_a_rate_that_is_upside_down_is_named(make_market):
    market = market_of(make_market, A=100, C_T=8000)
    found = proposal(market, ONE_ACCOUNT["converted values"], rates={"JPYUSD": 160}).discrepancies
    assert [each.kind for each in found] == ["rate"]


@pytest.mark.parametrize("rate", [0.93, 1.36])
def test_prices_in_the_accounts_currency_beside_closes_in_another(market, rate):
    text = export(market.prices.iloc[-1] * rate).replace("Value", "Value (EUR)")
    (found,) = proposal(market, text).discrepancies
    assert found.kind == "currency"
    assert proposal(market, text, quotes=found.suggestion.quotes).holdings.rates == {"USD": pytest.approx(rate, 1e-4)}


@pytest.mark.parametrize(
    ("symbol", "asset"),
    [("BP.", "BP.L"), ("NSE:TCS", "TCS.NS"), ("700", "0700.HK"), ("VOLV B", "VOLV-B.ST"), ("Alder Inc", "X")],
)
def test_another_spelling_is_offered_and_not_bought_again(market, symbol, asset):
    renamed = replace(market, **{x: getattr(market, x).rename(columns={"A0": asset}) for x in ("returns", "prices")})
    text = f"Symbol,Qty,Price / {symbol},10,20 / A1,100,55.5"
    offered = [each for each in proposal(renamed, text).discrepancies if each.kind == "symbol"]
    assert [each.suggestion.symbols for each in offered] == [{symbol: asset}]
    kept = proposal(renamed, text, symbols={symbol: symbol})
    assert symbol in kept.solution.kept and "symbol" not in {each.kind for each in kept.discrepancies}
