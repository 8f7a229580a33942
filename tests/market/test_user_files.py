"""Every real download, against pandas told exactly how that one file is laid out."""

import numpy as np
import pandas as pd
import pytest

from otcore.market import build_market, read_labels, read_table


def plain(column, dates, **options):
    def parse(path):
        frame = pd.read_csv(path, index_col=0, **options)
        frame = frame if column is None else frame[column]
        return pd.DataFrame(frame).set_axis(pd.to_datetime(frame.index.astype(str), format=dates))

    return parse


def crsp(path):
    rows = pd.read_csv(path, na_values="C")
    rows["date"] = pd.to_datetime(rows["date"], format="%d%b%Y")
    names = {14593: "AAPL", 13407: "FB", 14542: "GOOG", 90319: "GOOGL", 12490: "IBM", 10107: "MSFT", 14295: "TWTR"}
    table = rows.pivot(index="date", columns="PERMNO", values="RET")
    return table.rename(columns=names | {86298: "TWTR (86298)"}).sort_index(axis=1)


def industries(path):
    table = plain(None, "%Y%m", skiprows=11, nrows=48, na_values=[-99.99])(path)
    return table.set_axis(table.index + pd.offsets.MonthEnd()).rename(columns=str.strip)


ISO, US = "%Y-%m-%d", "%m/%d/%Y"
FILES = {
    "yahoo_export_AAPL.csv": (plain("Adj Close", ISO), "prices"),
    "yahoo_export_null_rows_CL=F.csv": (plain("Adj Close", ISO), "prices"),
    "yfinance_multiindex_one_ticker_TNX.csv": (plain("Close", ISO, header=[0, 1]), "prices"),
    "yfinance_multiindex_six_etfs.csv": (plain("Close", ISO, header=[0, 1]), "prices"),
    "fred_old_dots_DJIA.csv": (plain(None, ISO, na_values="."), "prices"),
    "fred_new_blanks_DGS10.csv": (plain(None, ISO), "prices"),
    "stooq_dji_d.csv": (plain("Close", ISO), "prices"),
    "investing_com_DJIA_weekly.csv": (plain("Price", US, thousands=","), "prices"),
    "investing_com_WTI_daily.csv": (plain("Price", US), "prices"),
    "nasdaq_com_AAPL.csv": (
        plain("Close/Last", US, converters={"Close/Last": lambda x: float(x.strip(" $"))}),
        "prices",
    ),
    "cboe_VIX_History.csv": (plain("CLOSE", US), "prices"),
    "crsp_wrds_long_monthly.csv": (crsp, "decimal"),
    "french_factors_daily.csv": (plain(None, "%Y%m%d", nrows=1760), "percent"),
    "french_48_industries_monthly.csv": (industries, "percent"),
}


def test_no_file_is_forgotten(shared):
    assert {path.name for path in (shared / "user-files").glob("*.csv")} == set(FILES)


@pytest.mark.parametrize("name", FILES)
def test_file(shared, name):
    parse, unit = FILES[name]
    expected = parse(shared / "user-files" / name).dropna(how="all").sort_index()
    table = read_table(shared / "user-files" / name)
    assert table.unit == unit
    assert table.frame.index.equals(expected.index)
    np.testing.assert_allclose(table.frame, expected, rtol=1e-13)
    if expected.columns[0].lower() not in ("adj close", "close", "price", "close/last"):
        assert list(table.frame) == list(expected)


def test_the_large_market(shared, big):
    stocks, later, side = (
        read_table(shared / "market" / name)
        for name in ("stocks.csv.gz", "later_listings.csv.gz", "side_information.csv")
    )
    np.testing.assert_allclose(stocks.frame, big[0], rtol=1e-13)
    built = build_market([stocks, later], side)
    found = built.findings.groupby("kind")["asset"].agg(set)
    assert found["stale"] == {"AMCR"}
    assert found["late"] == {
        name for name in later.frame if later.frame[name].first_valid_index() > pd.Timestamp("2010-01-11")
    }
    assert built.market.covariates.loc["2020-04-20", "OIL"] == -37.63
    sample = built.market.sample("2021-06-01")
    assert len(sample) == 504
    assert set(sample.unavailable) == set(later.frame.columns[later.frame.loc[sample.returns.index[0]].isna()])
    assert read_labels(shared / "market" / "sectors.csv").loc["AAPL", "sector"] == "Information Technology"
