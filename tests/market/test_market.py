import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from otcore import DataError, MeanVariance, OptimalTransport, classify, solve
from otcore.market import BUNDLED, Market, Table, build_market, bundled_market
from otcore.market._scaling import leave_one_out


def weights(sample):
    rho = 1.5 * classify(sample, 0, 0, 0.2).rho_min
    return solve(sample, OptimalTransport(rho, 0, 0.2), MeanVariance(1)).weights


def kernel_error(x, y, bandwidths):
    """The leave-one-out error of Nadaraya-Watson, straight from its definition."""
    errors = []
    for day in range(len(y)):
        exponent = -0.5 * np.square((np.delete(x, day, 0) - x[day]) / bandwidths).sum(axis=1)
        errors.append(np.average(np.delete(y, day), weights=np.exp(exponent - exponent.max())) - y[day])
    return np.mean(np.square(errors))


def test_a_pair_is_a_close_and_the_return_after_it(history):
    prices, side = history()
    market = Market.from_prices(prices, side)
    sample = market.sample(prices.index[100], 30)
    scale = side.to_numpy()[70:100].std(axis=0)
    assert sample.returns.index.equals(prices.index[70:100])
    np.testing.assert_allclose(sample.returns, 100 * (prices.to_numpy()[71:101] / prices.to_numpy()[70:100] - 1))
    np.testing.assert_allclose(sample.covariates, side.to_numpy()[70:100] / scale)
    np.testing.assert_allclose(sample.x0, side.to_numpy()[100] / scale)
    assert market.future(prices.index[100], 5).index.equals(prices.index[101:106])
    assert market.future(prices.index[-1]).empty
    assert market.decision_dates(30).equals(prices.index[30:])


@pytest.mark.parametrize("scaling", ["std", "bandwidth"])
@pytest.mark.parametrize("route", ["from_prices", "build", "derived"])
@pytest.mark.parametrize("seed", range(4))
def test_nothing_after_the_date_reaches_the_sample_or_the_weights(history, scaling, route, seed):
    random = np.random.default_rng(seed)
    prices, side = history(seed=seed)
    date = prices.index[100]
    prices.iloc[99:104, 0] = np.nan  # a pause that only the future ends
    prices.iloc[80:82, 1] = np.nan
    side.iloc[98:103, 0] = np.nan
    side.iloc[np.arange(len(side)) % 10 > 0, 1] = np.nan  # on a slower calendar

    def decide(prices, side):
        market = {
            "from_prices": lambda: Market.from_prices(prices, side),
            "build": lambda: build_market(prices, side, forms={"spread": "change"}, lag={"fear": 1}).market,
            "derived": lambda: build_market(prices).market,
        }[route]()
        return market.sample(date, 50, scaling=scaling)

    def scrambled(table):
        later = table.loc[date:].iloc[1:]
        noise = pd.DataFrame(random.uniform(1, 500, later.shape), later.index, later.columns)
        return pd.concat(
            [table.loc[:date], noise.mask(random.random(later.shape) < 0.3).sample(frac=0.8, random_state=seed)]
        )

    expected = decide(prices, side)
    assert list(expected.unavailable) == ["A"]
    for other in (decide(scrambled(prices), scrambled(side)), decide(prices.loc[:date], side.loc[:date])):
        assert_frame_equal(other.covariates, expected.covariates, check_exact=True)
        assert_frame_equal(other.returns, expected.returns, check_exact=True)
        assert_series_equal(other.x0, expected.x0, check_exact=True)
        assert other.unavailable == expected.unavailable
        assert_series_equal(weights(other), weights(expected), check_exact=True)
    prices.loc[date, "C"] *= 1.01  # while the close of the date itself does count
    assert not decide(prices, side).returns.equals(expected.returns)


def test_bandwidths_of_a_period_see_no_return_after_its_end(history):
    prices, side = history()
    end = prices.index[90]
    cut = Market.from_prices(prices.loc[:end], side.loc[:end])
    assert_series_equal(Market.from_prices(prices, side).bandwidths("2020", end), cut.bandwidths("2020", end))


def test_assets_that_cannot_be_held_are_named_and_shorten_nothing(history):
    prices, side = history()
    prices.iloc[:80, 0] = prices.iloc[100:, 1] = np.nan
    sample = Market.from_prices(prices, side).sample(prices.index[100], 50)
    assert sample.unavailable == {"A": "lacks 30 of the window's 50 days", "B": "not traded on 2020-05-25"}
    assert len(sample) == 50
    assert weights(sample)[["A", "B"]].tolist() == [0, 0]
    with pytest.raises(DataError, match=r"No asset can be held on 2020-05-25: A \(lacks"):
        Market.from_prices(prices, side).sample(prices.index[100], 50, ["A", "B"])


def test_a_short_pause_in_prices_is_bridged_and_a_long_one_is_not(history):
    prices, side = history()
    prices.iloc[70:75, 0] = prices.iloc[70:76, 1] = np.nan
    market = Market.from_prices(prices, side)
    sample = market.sample(prices.index[100], 50)
    assert list(sample.unavailable) == ["B"]
    assert (1 + sample.returns["A"] / 100).prod() == pytest.approx(prices["A"].iloc[100] / prices["A"].iloc[50])
    assert "B" in market.sample(prices.index[125], 50).unavailable  # its first return would span seven days
    assert "B" in market.sample(prices.index[126], 50).assets
    assert "A" in Market(market.returns, side).sample(prices.index[100], 50).unavailable  # a missing return is unknown


def test_dates_with_a_stale_covariate_are_passed_over(history):
    prices, side = history()
    market = Market.from_prices(prices, side.drop(side.index[60:80]))
    assert market.covariates["fear"].iloc[60:65].tolist() == [side["fear"].iloc[59]] * 5
    assert not prices.index[65:80].isin(market.decision_dates(20)).any()
    assert market.sample(prices.index[85], 20).returns.index.equals(prices.index[np.r_[50:65, 80:85]])
    with pytest.raises(DataError, match="fear, spread has no recent value on 2020-04-13"):
        market.sample(prices.index[70], 20)


def test_overrides_scales_and_dates_between_closes(history):
    prices, side = history()
    market = Market.from_prices(prices, side.assign(flat=3.3))
    scales = market.scales("2020-06-05", 50)
    assert scales["flat"] == market.scales("2020-06-05", 50, scaling="bandwidth")["flat"] == 1
    sample = market.sample("2020-06-07", 50, ["C", "A"], x0={"spread": -4}, scaling=scales[::-1])
    assert list(sample.assets) == ["C", "A"]
    np.testing.assert_allclose(sample.x0 * scales, [side.loc["2020-06-05", "fear"], -4, 3.3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"date": "2019-01-01"}, "outside the data"),
        ({"date": "2031-01-01"}, "outside the data"),
        ({"date": "soon"}, "not a date"),
        ({"window": 150}, "Only 105 days .* or a date from 2020-08-03"),
        ({"window": 0}, "whole number"),
        ({"assets": ["Z"]}, "no asset named Z"),
        ({"assets": []}, "No asset is chosen"),
        ({"x0": {"greed": 1}}, "x0 names greed"),
        ({"x0": {"fear": np.nan}}, "x0 of fear"),
        ({"scaling": "mad"}, "scaling must be"),
        ({"scaling": {"fear": 1}}, "no divisor for spread"),
        ({"scaling": {"fear": 1, "spread": 0}}, "spread must be above zero"),
    ],
)
def test_bad_requests_name_their_cause(history, arguments, message):
    with pytest.raises(DataError, match=message):
        Market.from_prices(*history()).sample(**{"date": "2020-06-01", "window": 50} | arguments)


def test_bad_tables_name_their_cause(history):
    prices, side = history()
    for table, message in [
        (prices.reset_index(drop=True), "indexed by dates"),
        (pd.concat([prices, prices[:1]]), "more than one row for 2020-01-06"),
        (prices.assign(A="x"), "only numbers"),
        (prices.assign(B=np.inf), "B is inf on 2020-01-06"),
        (prices * np.nan, "Every price is missing"),
    ]:
        with pytest.raises(DataError, match=message):
            Market.from_prices(table, side)
    with pytest.raises(DataError, match="unit must be"):
        Table(prices, "x", "points")


def test_a_market_is_identified_by_its_data(history):
    prices, side = history()
    market = Market.from_prices(prices, side)
    alike = Market.from_prices(prices[::-1].tz_localize("Asia/Tokyo"), side, "other")
    assert pickle.loads(pickle.dumps(market)).fingerprint == market.fingerprint == alike.fingerprint
    assert Market(market.returns, market.covariates, max_gap=market.max_gap).fingerprint == market.fingerprint
    side.iloc[5, 0] += 1e-9
    assert Market.from_prices(prices, side).fingerprint != market.fingerprint


@pytest.mark.parametrize(
    ("freq", "period", "per_year"),
    [("B", "day", 252), ("D", "day", 365), ("W-FRI", "week", 52), ("BME", "month", 12), ("QE", "quarter", 4)],
)
def test_frequencies(history, freq, period, per_year):
    market = build_market(*history(60, freq)).market
    assert (market.period, market.periods_per_year) == (period, per_year)


def test_the_kernel_error_and_its_gradient():
    random = np.random.default_rng(0)
    x, y, point = random.normal(size=(60, 3)), random.normal(size=60), np.array([-1.5, 0.2, 1.0])
    error, gradient = leave_one_out(point, x, y)
    assert error == pytest.approx(kernel_error(x, y, np.exp(point)))
    slopes = [
        kernel_error(x, y, np.exp(point + step)) - kernel_error(x, y, np.exp(point - step)) for step in 1e-5 * np.eye(3)
    ]
    np.testing.assert_allclose(gradient, np.array(slopes) / 2e-5, atol=1e-7)


def test_bandwidths_keep_a_signal_and_smooth_away_noise(history):
    prices, side = history(300)
    returns = prices * 0 + np.sin(2 * side["spread"].shift().to_numpy())[:, None]
    ratio = Market(returns, side).scales(side.index[-1], 250, scaling="bandwidth") / side.std()
    assert ratio["spread"] < 0.2 < 2 < ratio["fear"]


def test_bandwidths_are_as_good_as_statsmodels_on_the_papers_period(big):
    prices, side = big
    found = Market.from_prices(prices, side).bandwidths("2017-01-01", "2020-12-31")
    days = prices.loc["2017":"2020"]
    y = 100 * days.pct_change().mean(axis=1).to_numpy()[1:]
    assert 1.58 < kernel_error(side.loc[days.index].to_numpy()[:-1], y, found.to_numpy()) <= 1.599


def test_samples_give_the_reference_frontiers(shared, big):
    market = Market.from_prices(*big)
    cases = [case for case in json.loads((shared / "reference-values.json").read_text()) if "rho_min" in case]
    assert len(cases) == 12
    for case in cases:
        sample = market.sample(case["date"], assets=market.assets[: case["assets"]], cost=case["cost"])
        regime = classify(sample, **case["parameters"])
        assert (regime.rho_min, regime.rho_max) == pytest.approx((case["rho_min"], case["rho_max"]), rel=1e-9)


def test_bundled_markets():
    stocks, vix = (bundled_market(name) for name in BUNDLED)
    assert [(len(m.assets), m.dates[0].year, m.dates[-1].year) for m in (stocks, vix)] == [
        (20, 1990, 2022),
        (20, 2014, 2018),
    ]
    assert not stocks.covariates.isna().any(axis=None) and not vix.covariates.isna().any(axis=None)
    # The two packages publish the S&P 500 independently, so one checks what was derived from the other.
    index = vix.covariates["S&P 500"].loc[:"2018-12-24"].to_numpy()
    daily = index[-21:] / index[-22:-1] - 1
    expected = [daily.std(ddof=1) * 252**0.5, index[-1] / index[-22] - 1, index[-1] / index.max() - 1]
    np.testing.assert_allclose(stocks.covariates.loc["2018-12-24"], 100 * np.array(expected), atol=0.01)
    with pytest.raises(DataError, match="'stocks' or 'vix'"):
        bundled_market("bonds")


def test_the_import_is_light():
    heavy = "{'yfinance', 'openpyxl', 'statsmodels', 'streamlit'}"
    subprocess.run(
        [sys.executable, "-c", f"import sys, otcore.market; assert not {heavy} & set(sys.modules)"], check=True
    )
