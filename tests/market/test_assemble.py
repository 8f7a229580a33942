import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.market import build_market, read_table


def read(frame, name="file.csv"):
    return read_table(frame.to_csv().encode(), name=name)


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("W-FRI", 52), ("ME", 12)])
@pytest.mark.parametrize("volatility", [0.04, 0.2, 0.7])
def test_the_three_units_are_told_apart_and_give_one_market(history, freq, per_year, volatility):
    prices, side = history(120, freq)
    prices = np.exp(np.log(prices / prices.iloc[0]) * volatility / 0.01 / per_year**0.5) * 50
    returns = prices.pct_change().iloc[1:]
    for unit, frame in {"prices": prices, "decimal": returns, "percent": 100 * returns}.items():
        table = read(frame)
        assert table.unit == unit
        built = build_market(table, side)
        np.testing.assert_allclose(built.market.returns.dropna(), 100 * returns, atol=1e-9)
        assert not [warning for warning in built.warnings if "taken as" in warning]


def test_a_doubtful_unit_is_a_warning_and_an_impossible_one_an_error(history):
    prices, side = history()
    returns = prices.pct_change().iloc[1:]
    assert "but looks like returns as decimals" in build_market(read(returns), side, unit="percent").warnings[0]
    assert "close call" in build_market(read(10 * returns), side).warnings[0]
    assert "1 + return" in build_market(read(1 + returns), side).warnings[0]
    assert "D looks like a price" in build_market(read(returns.assign(D=prices["D"])), side).warnings[0]
    assert read(returns.map("{:.2%}".format)).unit == "percent"
    with pytest.raises(DataError, match="not returns as decimals"):
        build_market(read(100 * returns), side, unit="decimal")


@pytest.mark.parametrize("price", [0, -3])
def test_a_price_must_be_positive(history, price):
    prices, side = history()
    prices.loc["2020-02-03", "B"] = price
    with pytest.raises(DataError, match=f"file.csv: B is {price} on 2020-02-03"):
        build_market(read(prices), side)


def test_files_are_merged_whatever_their_units(history):
    prices, side = history()
    whole = build_market(prices, side).market
    pieces = [read(prices[["A", "B"]][:90]), read(prices[["A", "B"]][80:]), read(prices[["C", "D"]].pct_change())]
    np.testing.assert_allclose(build_market(pieces, [side[["fear"]], side[["spread"]]]).market.returns, whole.returns)
    with pytest.raises(DataError, match="A has two different values on 2020-01-06"):
        build_market([prices, 2 * prices], side)
    with pytest.raises(DataError, match=r"a.csv is daily and b.csv is weekly"):
        build_market([read(prices[["A"]], "a.csv"), read(prices[["B"]][4::5], "b.csv")], side)


def test_month_ends_of_two_sources_share_a_row(history):
    prices, side = history(40, "ME")
    trading = prices[["B"]].set_axis(pd.date_range("2020-01-06", periods=40, freq="BME"))
    np.testing.assert_allclose(
        build_market([prices[["A"]], trading], side).market.returns, 100 * prices[["A", "B"]].pct_change()
    )
    with pytest.raises(DataError, match="different days of the month"):
        build_market([prices[["A"]], trading.set_axis(trading.index - pd.Timedelta(days=15))], side)


def test_an_asset_that_trades_at_weekends_follows_the_others(history):
    prices, side = history()
    coin = history(222, "D", seed=1)[0][["A"]].set_axis(["coin"], axis=1)
    market = build_market([prices, coin], side).market
    assert market.dates.equals(prices.index)
    np.testing.assert_allclose(market.returns["coin"], 100 * coin.loc[prices.index, "coin"].pct_change())


def test_the_join_is_as_of_each_date_with_lag_and_staleness(history):
    prices, _ = history()
    slow = pd.DataFrame({"cpi": [1.0, 3, -2, 5]}, pd.date_range("2019-12-31", periods=4, freq="ME"))

    def seen(date, **options):
        return build_market(prices, slow, **options).market.covariates.loc[date].iloc[0]

    assert [seen("2020-02-28"), seen("2020-03-02")] == [3, -2]
    assert [seen("2020-03-09", lag=10), seen("2020-03-10", lag=10)] == [3, -2]
    assert seen("2020-03-20", forms={"cpi": "change"}) == -5
    assert seen("2020-03-10", max_age=10) == -2 and np.isnan(seen("2020-03-11", max_age=10))
    assert seen("2020-05-29") == 5 and np.isnan(seen("2020-06-05"))
    assert "no decision is possible after 2020-06-01" in " ".join(build_market(prices, slow).warnings)
    with pytest.raises(DataError, match="cpi is -2 on 2020-02-29"):
        seen("2020-03-20", forms={"cpi": "percent change"})
    with pytest.raises(DataError, match="at least 0"):
        seen("2020-03-20", lag=-1)


def test_a_daily_covariate_changes_over_the_assets_period(history):
    prices, side = history()
    market = build_market(prices[4::5], side, covariates=["fear"], forms={"fear": "percent change"}).market
    np.testing.assert_allclose(market.covariates["fear % change"], 100 * side["fear"][4::5].pct_change())


def test_periods_dated_at_their_start_do_not_leak(history):
    prices, _ = history()
    bars = pd.DataFrame({"Open": 1.0, "Close": np.arange(1.0, 41)}, pd.date_range("2019-12-29", periods=40, freq="W"))
    seen = build_market(prices, read(bars)).market.covariates.iloc[:, 0]
    assert seen["2020-01-09":"2020-01-10"].tolist() == [1, 2]  # the bar of Sunday 5 January closes on Friday 10
    monthly = pd.DataFrame({"cpi": np.arange(12.0)}, pd.date_range("2019-10-01", periods=12, freq="MS"))
    assert "Set a publication lag" in build_market(prices, monthly).warnings[0]
    assert not build_market(prices, monthly, lag=45).warnings


def test_too_little_overlap_names_the_column_and_the_dates(history):
    prices, side = history()
    side.iloc[:-5, 1] = np.nan
    with pytest.raises(DataError, match=r"spread runs from 2020-08-10 to 2020-08-14.*share 5 days"):
        build_market(prices, side)
    assert list(build_market(prices, side, covariates=["fear"]).market.covariates) == ["fear"]
    with pytest.raises(DataError, match="no column greed"):
        build_market(prices, side, lag={"greed": 1})
    with pytest.raises(DataError, match="too short a history"):
        build_market(prices[:5], side)


def test_findings(history):
    prices, side = history()
    assert not build_market(prices, side).warnings
    prices.iloc[50:, 0] /= 4
    prices.iloc[20:30, 1] = prices.iloc[20, 1]
    prices.iloc[:40, 2] = prices.iloc[[70, 71, -1], 3] = np.nan
    built = build_market(prices, side)
    rows = [(row.asset, row.kind, prices.index.get_loc(row.date)) for row in built.findings.itertuples()]
    assert rows == [("A", "split", 50), ("B", "stale", 21), ("C", "late", 41), ("D", "ended", 158), ("D", "gap", 70)]
    assert "like 4 for 1" in built.warnings[0]
