"""The journal in the library, against a ledger that the tests keep themselves."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otcore import Constraints, DataError, EqualWeight, MeanVariance, Strategy
from otcore.desk import propose
from otcore.desk.journal._fills_file import read_fills
from otcore.desk.journal._wording import compared
from otcore.desk.report import report
from otcore.desk.workspace import DataSet, Folder, Workspace, pack, unpack
from otcore.market import Corrections, Table, read_holdings
from otcore.market._restate import restated

STRATEGY = Strategy(EqualWeight(), MeanVariance(0), constraints=Constraints(upper=0.3, holdings={}, trading_cost=0.1))
SHARES, CASH = {"A": 900.0, "B": 500.0, "C": 20.0}, 30_000.0


def export(shares, cash, date=None, prices=None):
    rows = [f"{asset},{n}" + ("" if prices is None else f",{prices[asset]}") for asset, n in shares.items() if n]
    text = "\n".join(
        ["Symbol,Shares" + ",Price" * (prices is not None), *rows, f"Cash,{cash}" + ",1" * (prices is not None)]
    )
    return replace(read_holdings(text.encode(), name="export.csv"), date=date)


def at(workspace, closes):
    return replace(workspace, data=DataSet.build([Table(closes, "closes", "prices")]))


def record(workspace, **options):
    proposal = propose(workspace.data.market, STRATEGY, workspace.account, **options)
    return workspace.recorded(proposal, proposal.orders())


def ordered(workspace, number=0):
    return workspace.journal[number - 1].decision.orders.set_index("asset")["shares"]


def held(workspace):
    return workspace.account.shares.to_dict(), pytest.approx(workspace.account.cash, abs=0.05)


def after(shares, cash, traded, prices):
    money = traded * prices[traded.index]
    shares = pd.Series(shares).add(traded, fill_value=0)
    return shares[shares != 0].to_dict(), cash - money.sum() - 0.001 * money.abs().sum()


def found(workspace, number=1):
    return {(x.kind, x.asset): (x.expected, x.found) for x in workspace.journal[number - 1].comparison.differences}


@pytest.fixture
def first(closes):
    return record(at(Workspace(), closes[:-10]).with_holdings(export(SHARES, CASH, closes.index[-11])))


def test_the_next_week_starts_from_the_recorded_orders_and_says_so(first, closes):
    week = at(first, closes[:-5])
    assert after(SHARES, CASH, ordered(first), closes.iloc[-11]) == held(week)
    proposal = propose(week.data.market, STRATEGY, week.account)
    assert proposal.turnover < 0.05 and proposal.holdings.date == closes.index[-11]
    assert "counts the 5 orders of record 1 (2024-03-01) as filled" in proposal.notes[0]
    assert held(week.withdrawn()) == (SHARES, CASH) and "out of date" in week.withdrawn().account.warnings[0]


@pytest.mark.parametrize("dated", [True, False])
def test_only_a_newer_export_replaces_a_record(first, closes, dated):
    day = closes.index[-11] if dated else None
    first = record(at(Workspace(), closes[:-10]).with_holdings(old := export(SHARES, CASH, day)))
    assert held(at(first, closes[:-5]).with_holdings(export(SHARES, CASH, day))) == (
        first.account.shares.to_dict(),
        first.account.cash,
    )
    assert first.with_holdings(None).account is None
    assert first.with_holdings(None).with_holdings(old).account.cash == first.account.cash
    assert first.with_holdings(export({"A": 5}, 1, closes.index[-12])).journal[0].counts
    assert first.with_holdings(export(SHARES, CASH + 1, closes.index[-11])).journal[0].counts
    shares, cash = after(SHARES, CASH, ordered(first), closes.iloc[-11])
    filled = first.with_holdings(export(shares, cash, day))
    assert filled.account is filled.holdings and filled.journal[0].status == "Filled"
    again = record(at(filled, closes[:-5])).with_holdings(old)
    assert again.journal[1].counts and again.holdings is filled.holdings


@pytest.mark.parametrize(("data_has_it", "priced"), [(True, False), (True, True), (False, True)])
def test_an_export_names_a_partial_fill_a_split_a_trade_and_a_deposit(first, closes, data_has_it, priced):
    traded = ordered(first).copy()
    traded["A"], traded["D"] = -100, 0
    shares, cash = after(SHARES, CASH, traded, closes.iloc[-11])
    shares |= {"B": 3 * shares["B"], "E": shares["E"] + 7}
    split = closes[:-5] / [1, 3, 1, 1, 1]
    new = export(
        shares, cash - 7 * closes["E"].iloc[-11] + 25_000, closes.index[-6], split.iloc[-1] if priced else None
    )
    week = (at(first, split) if data_has_it else first).with_holdings(new)
    differences = found(week)
    assert np.diff(differences.pop(("deposit", None))) == pytest.approx(25_000, abs=0.05)
    assert differences == {
        ("unfilled", "A"): (ordered(first)["A"], -100),
        ("unfilled", "D"): (ordered(first)["D"], 0),
        ("split", "B"): (shares["B"] / 3, 3),
        ("trade", "E"): (shares["E"] - 7, shares["E"]),
    }
    assert week.journal[0].fills["shares"].equals(traded) and week.account is new
    said = " ".join(compared(week.journal[0]))
    assert all(x in said for x in ("partly filled: 100 were", "D was not filled", "3-for-1 split", "25,000.00 higher"))


def test_a_split_in_the_data_reaches_the_expected_account(first, closes):
    before, week = first.account.shares, at(first, closes[:-5] / [1, 1.5, 1, 1, 0.1])
    assert week.account.shares.to_dict() == {**before, "B": before["B"] * 3 // 2, "E": before["E"] // 10}
    assert "B has had a 3-for-2 split" in " ".join(week.account.warnings)
    assert propose(week.data.market, STRATEGY, week.account).turnover < 0.05
    assert at(first, closes[:-5] * 0.98).account.shares.equals(before)  # a dividend


@pytest.mark.parametrize("seed", range(3))
def test_any_sequence_of_records_fills_withdrawals_and_exports_agrees_with_a_ledger(closes, seed, tmp_path):
    random, ledger, deposits, base = np.random.default_rng(seed), {}, 0.0, (SHARES, CASH)
    (folder := Folder(tmp_path)).write(at(Workspace(), closes).with_holdings(export(SHARES, CASH, closes.index[-100])))
    days = iter(closes.index[-100::8])

    def expected(upto=np.inf):
        account = base
        for number, (traded, day) in ledger.items():
            account = after(*account, traded, closes.loc[day]) if number <= upto else account
        return account

    for action in [
        "record",
        "record",
        *random.choice(["record", "fill", "withdraw", "export"], 7, p=[0.4, 0.3, 0.1, 0.2]),
    ]:
        number = int(random.choice(list(ledger))) if ledger else 0
        if action == "record" or not ledger:
            day = next(days)
            kept = folder.change(lambda kept, day=day: record(kept, date=day))
            ledger[len(kept.journal)] = ordered(kept), day
        elif action == "fill":
            traded = np.trunc(ordered(folder.read(), number) * random.uniform(0.9, 1))
            folder.change(lambda kept, traded=traded, number=number: kept.filled(traded.abs(), number))
            ledger[number] = traded, ledger[number][1]
        elif action == "withdraw":
            folder.change(lambda kept, number=number: kept.withdrawn(number))
            del ledger[number]
        else:  # taken the day after one record, which need not be the latest
            deposits += 1000
            shares, cash = expected(number)
            base, day = (shares, round(cash + deposits, 2)), ledger[number][1] + pd.Timedelta(days=1)
            folder.change(lambda kept, new=export(*base, day): replace(kept, holdings=new))  # noqa: B008
            ledger = {later: x for later, x in ledger.items() if later > number}
        assert expected() == held(Folder(tmp_path).read())


def test_outcomes_are_those_of_holding_the_shares_and_no_later_data_alters_a_record(first, closes, tmp_path):
    (folder := Folder(tmp_path)).write(first)
    frozen, split = (tmp_path / "journal" / "0001-decision.json").read_bytes(), closes / [2, 1, 1, 1, 1]
    fills = pd.DataFrame({"shares": [50], "price": [closes["D"].iloc[-11] + 1], "cost": [9.0]}, ["D"])
    folder.change(lambda kept: record(kept.filled(fills).updated([Table(split[-14:-5], "next", "prices")])))
    table = folder.change(lambda kept: kept.updated([Table(split[-8:], "next", "prices")])).outcomes()
    shares, cash = after(SHARES, CASH, ordered(first).drop("D"), closes.iloc[-11])
    path = closes[-11:-5] @ pd.Series(shares | {"D": 50}) + cash - 50 * fills["price"]["D"] - 9
    idle = closes[-11:-5][list(SHARES)] @ pd.Series(SHARES) + CASH
    figures = [100 * (x.iloc[-1] / idle.iloc[0] - 1) for x in (path, idle)] + [path.iloc[-1] - idle.iloc[-1]]
    figures.append(100 * np.sqrt(252 * (path.pct_change() ** 2).mean()))
    assert table.loc[1, ["result", "untraded", "gain", "realised_volatility"]].tolist() == pytest.approx(figures, 1e-4)
    assert table["until"].tolist() == [closes.index[-6], closes.index[-1]] and table["periods"].tolist() == [5, 5]
    assert (tmp_path / "journal" / "0001-decision.json").read_bytes() == frozen


def test_a_folder_and_a_zip_give_back_the_whole_journal(first, closes, tmp_path):
    whole = record(at(first, closes[:-5])).with_holdings(export(SHARES, 99.0, closes.index[-9])).with_cash(5e4)
    whole = record(at(whole, closes).filled({"A": 1}), cash=6e4).withdrawn()
    Folder(tmp_path).write(whole)
    for again in (Folder(tmp_path).read(), unpack(pack(whole))[0]):
        for one, other in zip(again.journal, whole.journal, strict=True):
            for left, right in (
                (one, other),
                (one.decision, other.decision),
                (one.decision.holdings, other.decision.holdings),
            ):
                for name in set(left.__dataclass_fields__) - {"decision", "holdings"}:
                    x, y = getattr(left, name), getattr(right, name)
                    assert x.to_csv() == y.to_csv() if isinstance(x, pd.DataFrame | pd.Series) else x == y, name
        assert again.journal[0].decision.strategy.constraints.upper == 0.3 and again.holdings_loaded == closes.index[-6]
    (tmp_path / "journal" / "0002-execution.json").unlink()
    with pytest.raises(DataError, match=r"0002-execution\.json of .* is damaged: it is missing"):
        Folder(tmp_path).read()
    Folder(tmp_path).delete()
    assert not tmp_path.exists()


def test_a_workspace_of_format_1_is_not_rewritten_until_it_takes_a_record(tmp_path):
    released = Path(__file__).parents[1] / "released" / "169a30d"
    path = shutil.copytree(released / "workspace", tmp_path / "copy", copy_function=shutil.copyfile)

    def files():
        return {x: x.read_bytes() for x in path.rglob("*") if x.is_file() and x.name != ".lock"}

    before, kept = files(), Folder(path).change(lambda kept: kept)
    assert kept.outcomes().empty and kept.account is kept.holdings and files() == before
    Folder(path).change(record)
    assert {x.name for x in before if files()[x] != before[x]} == {"workspace.json", "holdings.json"}
    assert Folder(path).read().holdings.shares.equals(kept.holdings.shares) and len(Folder(path).read().journal) == 1


def test_the_same_orders_are_never_counted_twice(first, closes):
    stale = propose(at(first, closes).data.market, STRATEGY, first.holdings)
    with pytest.raises(DataError, match="start from other shares of"):
        first.recorded(stale, stale.orders())
    with pytest.raises(DataError, match="already holds orders of 2024-03-01"):
        record(first, cash=50_000)
    with pytest.raises(DataError, match="record 1 is of 2024-03-01"):
        record(first, date=closes.index[-20])
    assert len(record(first.filled({"D": 0})).journal) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("asset,shares\nZ,1", "no order for Z"),
        ("asset,shares\nD,-1", "was a purchase"),
        ("asset,shares\nD,", "needs a number of shares"),
        ("asset,shares,price\nD,1,9000", "far from the order's"),
        ("asset,shares,cost\nD,1,-2", "not negative"),
        ("asset,shares\nD,many", "cannot be read as fills"),
        ("asset;shares\nD;1", "separated by commas"),
        ("", "cannot be read as fills"),
    ],
)
def test_wrong_fills_are_refused(first, text, cause):
    with pytest.raises(DataError, match=cause):
        first.filled(read_fills(text.encode(), "fills.csv", first.journal[0]))


def test_a_file_of_fills_is_added_up_and_what_it_leaves_out_was_not_filled(first):
    price = first.journal[0].fills["price"]["A"]
    text = f"Symbol,Quantity,Price,Cost\nA,30,{price + 4},1\nA,10,{price},2"
    fills = first.filled(read_fills(text.encode(), "fills.csv", first.journal[0])).journal[0].fills
    assert fills.loc["A"].tolist() == pytest.approx([-40, price + 3, 3]) and not fills.drop("A")["shares"].any()


def test_a_position_with_no_price_stays_in_the_expected_account(closes):
    kept = record(at(Workspace(), closes).with_holdings(export(SHARES | {"PRIVATE": 3}, CASH)))
    assert kept.account.shares["PRIVATE"] == 3


def test_a_zip_with_too_large_a_journal_is_refused(first, monkeypatch):
    monkeypatch.setattr("otcore.desk.workspace._zip._MAX_JOURNAL", 1000)
    with pytest.raises(DataError, match="The journal in The file unpacks to more than"):
        unpack(pack(first))


@pytest.mark.parametrize("in_the_data", [2, 2.04])
def test_a_split_that_the_user_states_after_a_record_counts_once(first, closes, in_the_data):
    week = at(first, closes[:-5] / [in_the_data, 1, 1, 1, 1])
    market = week.data.market
    assert bool(propose(market, STRATEGY, week.account).discrepancies) == (in_the_data != 2)
    stated = week.with_holdings(restated(week.holdings, week.corrections | Corrections(splits={"A": 2}), market.assets))
    assert stated.account.shares["A"] == 2 * first.account.shares["A"] and stated.journal[0].counts
    assert record(stated).account.shares["A"] == pytest.approx(stated.account.shares["A"], rel=0.1)


@pytest.mark.parametrize(("asset", "days_old"), [("D", 3), ("D", 0), ("C", 0)])
def test_a_stated_split_counts_although_another_old_export_was_loaded_since(closes, asset, days_old):
    first = record(at(Workspace(), closes[:-10]).with_holdings(export(SHARES, CASH)))
    split = closes[:-5].assign(**{asset: closes[asset] / 2.04})
    week = at(first, split).with_holdings(export(SHARES, CASH + 1, closes.index[-11 - days_old]))
    stated = week.with_holdings(restated(week.holdings, week.corrections | Corrections(splits={asset: 2}), closes))
    assert stated.account.shares.to_dict() == {**first.account.shares, asset: 2 * first.account.shares[asset]}
    assert not propose(week.data.market, STRATEGY, stated.account).discrepancies


def test_recording_does_not_settle_an_account_that_did_not_reconcile(closes):
    wrong = export(SHARES, CASH, closes.index[-6], closes.iloc[-6] * [1, 1.7, 1, 1, 1])
    week = at(record(at(Workspace(), closes[:-5]).with_holdings(wrong), ignore_discrepancies=True), closes)
    with pytest.raises(DataError, match=r"\(Record 1\) does not reconcile. B "):
        record(week)


def test_a_foreign_purchase_keeps_its_currency_and_its_result_follows_the_rate(closes):
    closes, rate = (
        closes.rename(columns={"A": "A.L"}),
        pd.Series(np.linspace(1.0, 1.9, 300), closes.index, name="GBPUSD"),
    )

    def until(workspace, end):
        tables = [Table(closes[:end], "closes", "prices")], [Table(rate[:end].to_frame(), "rates", "prices")]
        return replace(workspace, data=DataSet.build(*tables))

    stated = Corrections(currency="USD", quotes={"A.L": "GBp"})
    week = until(record(until(Workspace(), -5), cash=1e5, corrections=stated), None)
    dollars = closes.assign(**{"A.L": closes["A.L"] * rate / 100})
    worth = dollars.iloc[-1] @ ordered(week) + week.account.cash
    assert propose(week.data.market, STRATEGY, week.account).holdings.total == pytest.approx(worth)
    assert week.outcomes().loc[1, ["result", "untraded"]].tolist() == pytest.approx([worth / 1e3 - 100, 0], abs=1e-4)


def test_the_report_gives_the_date_of_the_holdings(first, closes):
    written = report(propose(at(first, closes).data.market, STRATEGY, first.account), rivals={})
    assert "holdings as of 2024-03-01" in written.subject and "record 1 (2024-03-01) as filled" in written.warnings[0]


def test_a_result_rests_on_the_shares_that_an_earlier_record_really_left(first, closes):
    second = record(at(first, closes[:-5]))
    traded = ordered(second).drop("D", errors="ignore")
    shares, cash = after(*after(SHARES, CASH, ordered(first).drop("D"), closes.iloc[-11]), traded, closes.iloc[-6])
    week = at(second, closes).with_holdings(export(shares, round(cash, 2), closes.index[-1]))
    gain = (closes.iloc[-1] - closes.iloc[-6])[list(shares)] @ pd.Series(shares)
    costs = 0.001 * (traded * closes.iloc[-6]).abs().sum()
    row = week.outcomes().loc[2]
    assert row["result"] * row["value"] / 100 == pytest.approx(gain - costs, abs=0.05)
    assert f"The order of record 1 to buy {ordered(first)['D']:.0f} D was not filled." in compared(week.journal[1])


def test_a_decision_not_to_trade_is_recorded_too(first, closes):
    proposal = propose((week := at(first, closes[:-5])).data.market, STRATEGY, week.account)
    week = at(unpack(pack(week.recorded(proposal, proposal.orders(least_trade=1e9))))[0], closes)
    assert week.outcomes().loc[2, ["orders", "gain"]].tolist() == [0, 0]
    assert found(week.with_holdings(export(week.account.shares, week.account.cash, closes.index[-1])), 2) == {}
