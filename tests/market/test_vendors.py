"""CRSP, Compustat, AMFI and Tiingo: the files of accounts/, and others of their kinds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.market import build_market, read_table
from tests.market.account_cases import ACCOUNTS, check

DATES = pd.bdate_range("2024-01-01", periods=40)
TRUE = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, 40).cumsum())
BEFORE = np.arange(40) < 25


def read(*parts, **options):
    return read_table(pd.concat(map(pd.DataFrame, parts)).to_csv(index=False).encode(), name="it.csv", **options)


@pytest.mark.parametrize("name", ["delisting-return-a", "permno-a", "adjust-factor-a", "amfi-a", "tiingo-name-a"])
def test_the_right_values(name):
    check(name)


def crsp(permno, ticker, **columns):
    return {"PERMNO": permno, "date": DATES[:4], "TICKER": ticker, "RET": [0.01, -0.02, 0.03, 0.01]} | columns


@pytest.mark.parametrize("alone", [True, False])
@pytest.mark.parametrize(
    ("last", "delisting", "expected"),
    [(0.1, -0.5, -0.45), ("", -0.5, -0.5), ("C", -1, -1), (-66, -0.3, -0.3), (0.1, "S", 0.1), (0.1, -55, 0.1)],
)
def test_a_delisting_return_is_compounded_into_the_last_one(last, delisting, expected, alone):
    failed = crsp(1, "A", RET=[0.01, -0.02, 0.03, last], DLRET=["", "", "", delisting], DLSTCD=["", "", "", 574])
    table = read(failed, *[crsp(2, "B")] * (not alone))
    assert table.frame["A"].tolist() == pytest.approx([0.01, -0.02, 0.03, expected])
    assert any("no delisting return" in text for text in table.warnings) == (expected == 0.1)


def test_crsp_prices_are_adjusted_and_take_their_delisting_return():
    rows = {
        "PERMNO": 1,
        "date": DATES[:4],
        "PRC": [20, -22, 11, ""],
        "CFACPR": [2, 2, 1, 0],
        "DLRET": ["", "", "", -0.5],
    }
    assert read(rows).frame["1"].tolist() == pytest.approx([10, 11, 11, 5.5])


def test_a_permno_is_one_series_whatever_its_tickers():
    renamed = crsp(1, ["OLD", "", "NEW", "NEW"])
    assert list(read(renamed).frame) == ["NEW"]
    assert list(read(renamed, crsp(2, "OLD")).frame) == ["NEW", "OLD"]
    assert list(read(crsp(1, "A"), crsp(2, "A", date=DATES[4:8])).frame) == ["A", "A (1)"]
    assert read(crsp(1, "A"), crsp(2, "A")).frame.shape == (4, 2)


def test_a_frame_follows_its_permno_and_warns_of_corrections_that_it_leaves():
    rows = {"permno": 1, "date": DATES, "ticker": np.where(BEFORE, "OLD", "NEW"), "ret": TRUE / 50 - 1, "dlret": np.nan}
    built = build_market(pd.DataFrame(rows), unit="decimal")
    assert list(built.market.assets) == ["NEW"] and any("not adjusted by dlret" in text for text in built.warnings)


def compustat(ticker, iid="01"):
    splits, dividends = np.where(BEFORE, 1.5, 1), np.where(np.arange(40) < 10, 1.2, 1.23)
    columns = {"ajexdi": splits, "prccd": TRUE * splits * 1.23 / dividends, "trfd": dividends}
    return {"gvkey": "001001", "iid": iid, "datadate": DATES, "tic": ticker} | columns


def test_compustat_prices_are_adjusted_for_splits_and_dividends():
    table = read(compustat("A"), compustat("A.B", "02"), compustat("C") | {"gvkey": "001002"})
    assert list(table.frame) == ["A", "A.B", "C"] and table.adjusted
    assert table.frame.to_numpy() == pytest.approx(np.tile(TRUE[:, None], 3))
    monthly = {"ajexdi": "ajexm", "prccd": "prccm", "trfd": "trfm"}
    bare = pd.DataFrame(compustat("A")).drop(columns=["gvkey", "iid", "tic"]).rename(columns=monthly)
    assert read(bare).frame["it"].tolist() == pytest.approx(TRUE)
    raw = read(compustat("A"), field="prccd")
    assert raw.frame["A"].tolist() == pytest.approx(compustat("A")["prccd"]) and "ajexdi" in raw.warnings[0]


@pytest.mark.parametrize("applied", [True, False])
@pytest.mark.parametrize("power", [1, -1])
@pytest.mark.parametrize("factor", [np.where(BEFORE, 1.25, 1), np.where(BEFORE, 4, 5), 1 + (np.arange(40) == 25) / 4])
def test_other_factors_are_read_in_the_way_that_removes_the_jump(factor, power, applied):
    closes = TRUE if applied else TRUE * np.where(BEFORE, 1.25, 1)
    table = read({"date": DATES, "close": closes, "adj_factor": factor ** float(power)})
    assert table.frame["it"].tolist() == pytest.approx(TRUE)


def test_the_sections_of_a_long_table_are_one_table():
    lines = (ACCOUNTS / "amfi-a.txt").read_text().splitlines()
    one = read_table("\n".join(lines[:46]).encode())
    assert list(one.frame) == ["Alder Fund - Direct Plan - Growth"] and one.unit == "prices"
    text = "\n".join(lines).replace("Birch Mutual Fund", "Close Ended Schemes ( Income )\n\n360 Birch Mutual Fund")
    assert read_table(text.encode()).frame.iloc[-1].tolist() == [50, 70, 90]
    assert read_table(text.replace("Scheme ", "Plan ").encode()).frame.iloc[-1].tolist() == [50, 70, 90]


@pytest.mark.parametrize("prefix", ["adj", "Adj. ", "Adjustment"])
@pytest.mark.parametrize("rows", [slice(None), slice(25), slice(-15, None)])
def test_raw_and_adjusted_bars_are_one_series_named_after_the_file(prefix, rows):
    bars = pd.read_csv(ACCOUNTS / "tiingo-name-a.csv")[rows]
    table = read(bars.rename(columns=lambda name: name.replace("adj", prefix)))
    assert table.frame.to_dict("list") == {"it": bars["adjClose"].tolist()}


def test_an_old_workbook_with_a_password_is_named():
    data = (Path(__file__).parent / "faults" / "old_workbook_a.xls").read_bytes()
    start = data.index(b"\x09\x08\x10\x00\x00\x06\x05\x00") + 20
    with pytest.raises(DataError, match="with a password"):
        read_table(data[:start] + b"\x2f\x00" + data[start + 2 :])
