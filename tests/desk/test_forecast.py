from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from otcore import Constraints, Empirical, EqualWeight, FixedWeights, MeanVariance, Strategy
from otcore._volatility import moving_mean, outlook, walk_forward
from otcore.desk import forecast, propose, track_record
from otcore.desk._what_if import stresses, what_if
from otcore.errors import DataWarning
from otcore.market import Market

EVEN = Strategy(EqualWeight(), MeanVariance(0))
AHEAD = ["expected_volatility", "high_volatility", "expected_cvar", "high_cvar"]


def simulated(days=3000, assets=4, seed=0):
    """Each day's volatility is a hundredth of the `fear` at the close before it. `noise` tells nothing."""
    random, dates = np.random.default_rng(seed), pd.bdate_range("2000-01-03", periods=days)
    slow = moving_mean(random.standard_normal((days + 300, 2)), 30)[300:]
    fear = 100 * np.exp(4 * slow[:, 0])
    returns = np.append(1, fear[:-1] / 100)[:, None] * random.standard_normal((days, assets))
    states = pd.DataFrame({"fear": fear, "noise": slow[:, 1]}, dates)
    return Market(pd.DataFrame(returns, dates).add_prefix("A"), states, unit="percent")


@pytest.fixture(scope="module")
def fearful():
    return simulated()


def ahead(proposal, side="proposed"):
    return forecast(proposal).figures.loc[side, AHEAD]


def loss(realised, expected):
    return np.mean(realised / expected - np.log(realised / expected) - 1)


def test_the_moving_mean_is_that_of_pandas():
    values = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 2)))
    assert moving_mean(values.to_numpy(), 5) == pytest.approx(values.ewm(halflife=5).mean().to_numpy())


@pytest.mark.parametrize(("horizon", "year"), [(21, 252), (4, 52), (1, 12)])
def test_steady_normal_returns_get_their_textbook_figures(horizon, year):
    series = 2 * np.random.default_rng(1).standard_normal((20, 3000))
    found = np.mean([outlook(x, np.empty((3000, 0)), horizon, year) for x in series], axis=0)
    high = np.sqrt(stats.chi2.ppf(0.9, horizon) / horizon)
    expected = [2 * year**0.5, 2 * year**0.5 * high, 2 * stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05]
    assert found[:3] == pytest.approx(expected, rel=0.08)  # the prior expects fatter tails


def test_a_true_signal_helps_and_useless_ones_cost_little(fearful):
    returns, rows = fearful.returns["A0"].to_numpy(), np.arange(500, 2970, 21)
    realised = np.array([returns[row + 1 : row + 22].var(ddof=1) for row in rows])
    walks = np.random.default_rng(2).standard_normal((3000, 8)).cumsum(axis=0)
    junk = np.column_stack([walks[:, :4], np.exp(0.01 * walks[:, 4:] + np.linspace(0, 3, 3000)[:, None])])
    states = fearful.covariates[[]].to_numpy(), fearful.covariates[["fear"]].to_numpy(), junk
    alone, told, misled = (loss(realised, walk_forward(returns, x, rows, 21, 252, refit=6)) for x in states)
    assert told < 0.85 * alone and misled < 1.05 * alone


def test_walking_forward_sees_nothing_later(fearful):
    returns, states, rows = fearful.returns["A0"].to_numpy(), fearful.covariates.to_numpy(), np.array([400, 500, 600])
    whole = walk_forward(returns, states, rows, 21, 252, refit=3)
    assert whole[:2] == pytest.approx(walk_forward(returns[:501], states[:501], rows[:2], 21, 252, refit=3))
    assert 252 * whole[0] == pytest.approx(outlook(returns[:401], states[:401], 21, 252).volatility ** 2)


@pytest.mark.parametrize("count", [2, 3, 5, 13, 30, 60])
def test_any_short_or_odd_history_gives_finite_figures(count):
    random = np.random.default_rng(count)
    odd = [np.ones(count), np.full(count, np.nan), np.arange(count) - 3.0, np.append(np.ones(count - 1), -37.0)]
    for returns in (random.standard_normal(count), np.eye(count)[0], np.eye(count)[-1] * -99):
        for horizon, year in ((21, 252), (1, 12), (1, 1)):
            found = outlook(returns, np.column_stack(odd), horizon, year, state=np.full(4, 1e6))
            assert np.isfinite(found).all() and 0 < found.volatility <= found.high_volatility


def test_the_forecast_uses_all_the_past_and_nothing_later(fearful):
    def cut(rows):
        return replace(fearful, returns=fearful.returns[rows], covariates=fearful.covariates[rows])

    whole = ahead(propose(fearful, EVEN, None, fearful.dates[1999]))
    assert whole.equals(ahead(propose(cut(slice(2000)), EVEN)))
    assert not whole.equals(ahead(propose(cut(slice(1000, 2000)), EVEN)))


def test_units_do_not_matter_and_cash_scales_the_risk(fearful):
    other = replace(fearful, covariates=fearful.covariates * [0.01, -1000] + [0, 7])
    half = propose(other, EVEN, dict.fromkeys(fearful.assets, 0.125))
    assert (2 * ahead(half, "current")).tolist() == pytest.approx(ahead(propose(fearful, EVEN)).tolist())


def test_it_follows_an_imagined_state_and_warns_outside_history(fearful):
    def given(**x0):
        return ahead(propose(fearful, EVEN, x0=x0))["expected_volatility"]

    today = fearful.covariates.iloc[-1]
    assert given(**today) == pytest.approx(given())
    assert 1.5 < given(fear=160) / given(fear=80) < 2.1  # the truth is 2, before it reverts
    assert given(noise=0.2) / given(noise=-0.2) == pytest.approx(1, abs=0.1)
    with pytest.warns(DataWarning, match="fear = 900 lies outside all history"):
        assert given(fear=900) > given(fear=200)


def test_optimised_weights_are_not_taken_for_as_calm_as_they_look():
    random, dates = np.random.default_rng(0), pd.bdate_range("2000-01-03", periods=900)
    market = Market(pd.DataFrame(random.standard_normal((900, 60)), dates), pd.DataFrame({"x": 0.0}, dates))
    strategy, ratios = Strategy(Empirical(), MeanVariance(0), window=150, constraints=Constraints(lower=-1)), []
    for date in dates[400::60]:
        weights = strategy.decide(market, date).weights
        figures = forecast(propose(market, strategy, weights, date)).figures
        assert figures.loc["current", AHEAD].tolist() == pytest.approx(figures.loc["proposed", AHEAD].tolist(), 1e-3)
        ratios.append(figures.loc["proposed", ["volatility", "expected_volatility"]] / np.sqrt(252 * weights @ weights))
    ordinary, expected = np.mean(ratios, axis=0)
    assert ordinary < 0.7 and expected == pytest.approx(1, abs=0.12)


def test_a_benchmark_gives_the_same_tracking_error_as_weights_and_as_an_index(fearful):
    members = {"A0": 0.5, "A1": 0.5}
    index = fearful.returns[list(members)].mean(axis=1)
    first, second = (
        forecast(propose(fearful, EVEN.varied(constraints=Constraints(benchmark=x)), members)).figures
        for x in (members, index)
    )
    names = ["expected_tracking_error", "high_tracking_error", "historical_tracking_error"]
    assert second[names].to_numpy() == pytest.approx(first[names].to_numpy(), rel=0.05, abs=1e-6)
    active = fearful.returns.iloc[-504:].mean(axis=1) - index[-504:]
    assert first.loc["proposed", "historical_tracking_error"] == pytest.approx(active.std(ddof=0) * 252**0.5)


def test_the_years_before_a_listing_do_not_count_as_calm(fearful):
    late = replace(fearful, returns=fearful.returns.assign(A0=fearful.returns["A0"][-200:]))
    strategy = Strategy(FixedWeights({"A0": 0.9, "A1": 0.1}), MeanVariance(0), min_history=63)
    whole, short = (ahead(propose(x, strategy))["expected_volatility"] for x in (fearful, late))
    assert short == pytest.approx(whole, rel=0.2)


def test_the_record_finds_the_forecast_and_its_bound_true(fearful):
    record = track_record(propose(fearful, EVEN), blocks=100)
    assert (record.expected_ratio, record.expected_cvar_ratio) == pytest.approx((1, 1), abs=0.1)
    assert 4 <= record.beyond_high <= 17


def test_the_what_if_is_the_proposal_in_that_state(fearful):
    strategy, held = Strategy.recommended(volatility_target=4), {"A0": 0.7}
    found = what_if(propose(fearful, strategy, held), {"fear": 180}).figures
    there = propose(fearful, strategy, held, x0={"fear": 180})
    assert found.loc["imagined", "cash"] == pytest.approx(1 - there.weights.sum(), abs=1e-3)
    assert found.loc["imagined", "current"] == pytest.approx(ahead(there, "current").iloc[0], rel=1e-3)
    assert found.loc["imagined", "cash"] > found.loc["today", "cash"] + 0.05


def test_the_stresses_are_the_worst_separate_months_before_the_date(fearful):
    date = fearful.dates[2000]
    found = stresses(propose(fearful, EVEN, {"A0": 1}, date))
    growth = (1 + fearful.returns[:date].mean(axis=1) / 100).cumprod()
    assert found[0].date == growth.pct_change(21).idxmin()
    assert np.diff(sorted(x.date for x in found)).min().days > 182 and max(x.date for x in found) <= date
    for each in found:
        after = fearful.returns["A0"][each.start : each.date].iloc[1:]
        assert each.current_loss == pytest.approx(100 - 100 * (1 + after / 100).prod())
        assert each.state == fearful.covariates.loc[each.date].to_dict()
