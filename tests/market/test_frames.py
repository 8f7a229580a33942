"""Market, Market.from_prices and build_market take the frames that people hold, and agree."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from otcore import DataError
from otcore.market import DataWarning, Market, build_market, read_table

FAULTS = Path(__file__).parent / "faults"
pytestmark = pytest.mark.filterwarnings("error::otcore.market.DataWarning")


def fault(name, **options):
    return pd.read_csv(FAULTS / f"{name}.csv", index_col=0, parse_dates=True, **options)


def bars(frame):
    fields = {"Close": frame, "High": frame + 1, "Low": frame - 1, "Open": frame + 0.5, "Volume": 1000 + 0 * frame}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"])


def long(frame):
    return frame.rename_axis(columns="symbol").stack().rename("value").reset_index()


def arrow(frame):
    return pa.table({"day": frame.index.date, **{name: column.to_numpy() for name, column in frame.items()}})


SHAPES = {
    "yfinance": bars,
    "by ticker": lambda x: bars(x).swaplevel(axis=1).sort_index(axis=1),
    "stacked": lambda x: bars(x).stack(),
    "histories": lambda x: {name: bars(x).xs(name, axis=1, level=1).tz_localize("Asia/Tokyo") for name in x},
    "series": lambda x: dict(x.items()),
    "sectors": lambda x: pd.concat({"Energy": x}, axis=1),
    "date column": lambda x: x.reset_index(),
    "long": long,
    "polars": lambda x: pl.from_arrow(arrow(x)),
    "polars, lazy and long": lambda x: pl.from_pandas(long(x)).lazy(),
    "arrow": arrow,
    "arrow from pandas": pa.Table.from_pandas,
    "arrow dtypes": lambda x: arrow(x).to_pandas(types_mapper=pd.ArrowDtype),
    "zone": lambda x: x.tz_localize("Australia/Sydney"),
    "midnights in UTC": lambda x: x.tz_localize("Europe/Berlin").tz_convert("UTC"),
    "polars in UTC": lambda x: pl.from_pandas(x.tz_localize("Asia/Tokyo").tz_convert("UTC").reset_index()),
    "two zones": lambda x: pd.concat(
        [x.iloc[:, :1].tz_localize("Asia/Tokyo"), x.iloc[:, 1:].tz_localize("America/New_York")], axis=1, sort=True
    ),
    "offsets as text": lambda x: x.set_axis(x.index.tz_localize("Europe/Berlin").map(str)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_one_market(history, shape):
    prices, side = history(70)
    plain, made = Market.from_prices(prices, side), SHAPES[shape]
    built = build_market(made(prices), made(side))
    assert not built.warnings
    for market in (built.market, Market.from_prices(made(prices), made(side))):
        assert market.fingerprint == plain.fingerprint
        np.testing.assert_array_equal(market.prices, prices)
    assert Market(made(plain.returns), made(side), max_gap=5).fingerprint == plain.fingerprint


def test_the_frame_that_yfinance_returns(history):
    frame, closes, side = fault("multiindex_a", header=[0, 1]), fault("expected/multiindex_a"), history(1200)[1]
    failed = frame.copy()
    failed["Adj Close", "BAD"] = failed["Close", "BAD"] = failed["Adj Close", "AAA"] = np.nan
    for given in (frame, frame.swaplevel(axis=1), failed):
        for market in (Market.from_prices(given, side), build_market(given, side).market):
            np.testing.assert_array_equal(market.prices[["AAA", "BBB"]], closes)
            assert market.adjusted is None
    adjusted = Market.from_prices(frame.join(pd.concat({"Adj Close": closes / 2}, axis=1)), side)
    assert adjusted.adjusted and adjusted.prices.iat[0, 0] == closes.iat[0, 0] / 2
    assert Market.from_prices(frame.xs("AAA", axis=1, level=1), side).prices.shape == (len(closes), 1)
    with pytest.raises(DataError, match="several columns for one name"):
        Market.from_prices(frame[["High", "Low"]], side)
    tickers = history()[0].set_axis(["LOW", "OPEN", "KO", "PG"], axis=1)
    assert list(Market.from_prices(tickers, side).assets) == list(tickers)


def test_bars_in_another_language_are_one_asset(history):
    frame, side = fault("bars_chinese"), history(1200)[1]
    for market in (Market.from_prices(frame, side), build_market(frame, side).market):
        np.testing.assert_array_equal(market.prices, fault("expected/bars_chinese"))


def test_doubts_of_reading_are_warnings(history):
    prices, side = history()
    doubtful = replace(read_table(side.to_csv().encode(), name="side.csv"), warnings=("side.csv: Check the dates.",))
    assert build_market(prices, doubtful).warnings == ("side.csv: Check the dates.",)
    with pytest.warns(DataWarning, match="Check the dates"):
        Market.from_prices(prices, doubtful)


def test_weekly_bars_move_to_their_close_on_both_ways(history):
    prices, side = history(40, "W-MON")
    market = Market.from_prices(bars(prices), bars(side))
    assert (market.dates.day_of_week == 4).all()
    assert market.fingerprint == build_market(bars(prices), bars(side)).market.fingerprint


def test_returns_that_are_not_percent_draw_a_warning(history):
    prices, side = history()
    with pytest.warns(DataWarning, match="look like returns as decimals.*unit='decimal'") as caught:
        Market(prices.pct_change(), side)
    assert caught[0].filename == __file__
    with pytest.warns(DataWarning, match="look like prices"):
        Market(prices, side)
    logs, percent = np.log(prices).diff(), Market(100 * prices.pct_change(), side).returns
    for unit, frame in {"decimal": prices.pct_change(), "log": logs, "log-percent": 100 * logs}.items():
        np.testing.assert_allclose(replace(Market(frame, side, unit=unit), name="copy").returns, percent, atol=1e-9)
        built = build_market(frame, side, unit=unit)
        np.testing.assert_allclose(built.market.returns, percent[1:], atol=1e-9)
        assert not built.warnings and built.market.prices is None
    assert Market(percent / 100, side, unit="percent").prices is None
    with pytest.raises(DataError, match="from_prices"):
        Market(prices, side, unit="prices")


def test_prices_follow_the_assets_and_stay_out_of_the_fingerprint(history):
    prices, side = history()
    market = Market.from_prices(prices, side, adjusted=False)
    assert market.fingerprint == Market(market.returns, market.covariates, max_gap=5).fingerprint
    fewer = replace(market, returns=market.returns[["B"]])
    assert (list(fewer.prices), fewer.adjusted) == (["B"], False)
    mixed = build_market([prices[["A"]], prices[["B"]].pct_change()], side).market
    assert mixed.prices.count().to_dict() == {"A": len(prices), "B": 0}


@pytest.mark.parametrize("columns", [slice(None), ["STK0", "COIN0", "COIN1"], ["STK0", "STK1", "COIN0"]], ids=str)
@pytest.mark.parametrize("end", ["2024-02-04", "2024-01-29"], ids=["sunday", "holiday"])
def test_stocks_beside_coins_can_be_held(columns, end):
    prices = fault("crypto_weekend_a").loc[:end, columns]
    prices.loc["2024-01-29", prices.columns.str.startswith("STK")] = np.nan
    side = pd.DataFrame({"x": np.sin(range(len(prices)))}, prices.index)
    returns = 100 * prices.apply(lambda column: column.dropna().pct_change())
    built = build_market(prices, side)
    assert not built.warnings and built.market.fingerprint == Market.from_prices(prices, side).fingerprint
    for market in (built.market, build_market(returns, side, unit="percent").market, Market(returns, side)):
        np.testing.assert_allclose(market.returns.dropna(), 100 * prices.dropna().pct_change().dropna())
        assert not market.sample(end, 12).unavailable and market.periods_per_year == 252
    assert build_market(prices[["COIN0"]], side).market.periods_per_year == 365


def test_pence_and_pounds(history):
    prices, right, side = fault("pence_a"), fault("expected/pence_a"), history(1200)[1]
    built = build_market(read_table(FAULTS / "pence_a.csv"), side)
    np.testing.assert_allclose(built.market.prices, right)
    assert ["pence and pounds" in text and "AAA.L (3 days from 2024-02-06)" in text for text in built.warnings] == [
        True
    ]
    for given in (prices.set_axis(["A", "B"], axis=1), pd.concat([right[:-1], right[-1:] / 100])):
        with pytest.warns(DataWarning, match="pence and pounds"):
            np.testing.assert_allclose(Market.from_prices(given, side).prices, right)
    crash = pd.concat([right[:30], right[30:] / [100, 1]]).set_axis(["A", "B"], axis=1)
    built = build_market(crash, side)
    assert built.market.returns["A"].min() < -98 and "pence and pounds" in built.warnings[0]


def test_zeros_at_the_end_can_be_taken_as_a_total_loss(history):
    prices, side = fault("delisted_zero_a"), history(1200)[1]
    death = prices.index[prices["DEAD"] == 0][0]
    for build in (Market.from_prices, lambda *args, **options: build_market(*args, **options).market):
        with pytest.raises(DataError, match=f"DEAD is 0 on {death:%Y-%m-%d}.*−100 %"):
            build(prices, side)
        market = build(prices, side, delisted=True)
        assert market.returns.loc[death:, "DEAD"].dropna().tolist() == [-100]
        assert (
            list(market.sample(death, 12).unavailable)
            == list(market.sample(prices.index[-1], 12).unavailable)
            == ["DEAD"]
        )
    assert build_market(prices[::-1].set_axis(prices.index), side).findings["kind"].tolist() == ["late"]


@pytest.mark.parametrize(("lead", "said"), [(1, "of the next day"), (2, "2 days later")])
def test_a_covariate_from_the_future_is_named(history, lead, said):
    prices, side = history(300)
    side["index"] = np.log(prices).mean(axis=1)
    side["news"] = prices["B"].pct_change() + 0.014 * side["spread"]
    assert not build_market(prices, side).warnings
    early = side.shift(-lead).ffill()
    found = build_market(prices, early).warnings
    assert [text.split()[0] for text in found] == ["index", "news"] and said in found[0] and "of B" in found[1]
    assert not build_market(prices[:-2], early.asfreq("B").shift(lead)).warnings


def test_a_rate_may_predict_the_return_of_cash(history):
    prices, side = history(300)
    side["rate"] = 3 + side["spread"].cumsum() / 20
    prices["cash"] = (1 + side["rate"].shift().fillna(0) / 25200).cumprod()
    assert not build_market(prices, side).warnings


def test_real_indicators_are_no_leak_until_they_come_a_day_early(big):
    stocks, side = big[0].iloc[:, ::12], big[1]
    with warnings.catch_warnings(action="error"):
        assert not [text for text in build_market(stocks, side).warnings if "implausibly" in text]
    early = [text.split()[0] for text in build_market(stocks, side.shift(-1)).warnings if "implausibly" in text]
    assert early == list(side)
