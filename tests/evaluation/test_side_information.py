from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.side_information import forecast_alone, real_returns, simulated, stand_in
from otcore import (
    Conditional,
    Constraints,
    DataError,
    Empirical,
    InfeasibleError,
    MeanCVaR,
    MeanVariance,
    Move,
    Multiple,
    OptimalTransport,
    Robust,
    RobustConditional,
    Share,
    Strategy,
)
from otcore.desk import forecast, propose
from otcore.evaluation.side_information import ALL, NONE, PLACEBOS, Evidence, _variants, side_information_test
from otcore.market import Market
from otcore.plots.side_information import gains_figure, race_figure

SELECTIVE = Strategy(OptimalTransport(Move(0.1), 0, 0.25), MeanVariance(3), window=100)
QUICK = {"placebos": 3, "blocks": 3, "leave_out": ()}


def noise(rows, assets=3, freq="B"):
    random, dates = np.random.default_rng(0), pd.date_range("2001-01-31", periods=rows, freq=freq)
    returns = pd.DataFrame(random.normal(0, 2, (rows, assets)), dates).add_prefix("A")
    return Market(returns, pd.DataFrame(random.normal(size=(rows, 2)), dates, ["x", "y"]), unit="percent")


def test_it_finds_a_planted_signal_and_its_source_and_not_the_decoy_alone():
    market, seen, steps = simulated(0, signal=1.5, days=400), [], []
    options = {"horizon": 10, "placebos": 5}
    found = side_information_test(
        market, SELECTIVE, first_answer=seen.append, progress=lambda *x: steps.append(x), **options
    )
    assert found.finding == "helps" and found.verdict.endswith("without Fear.")
    pd.testing.assert_frame_equal(seen[0].table, found.table[:2])
    assert steps == sorted(set(steps)) and steps[-1][0] == steps[-1][1]
    decoy = side_information_test(market, SELECTIVE.varied(covariates=["Decoy 1"]), **options)
    assert decoy.finding == "no evidence" and list(decoy.table.index) == [PLACEBOS, NONE]


def test_it_holds_its_level_on_clocks_that_often_beat_no_covariates():
    runs = [stand_in(simulated(seed, persistence=1.0, drift=1.0)) for seed in range(40)]
    assert sum(run.finding != "no evidence" for run in runs) <= 3
    fooled = [run for run in runs if run.table["low"][NONE] > 0]
    assert len(fooled) >= 6
    assert all("may not come from" in run.verdict for run in fooled if run.finding == "no evidence")


@pytest.mark.parametrize(("first", "window"), [(20, 20), (21, 20), (45, 20), (90, 10), (6, 6)])
def test_no_placebo_shows_a_decision_anything_after_its_close(first, window):
    plain = noise(100)
    market = Market(plain.returns, pd.DataFrame({"row": np.arange(100.0)}, plain.dates), unit="percent")
    lags = _variants.lags(first, window, 8)
    assert len(lags) >= 6
    for lag in lags:
        placebo = _variants.delayed(market, lag)
        assert (placebo.covariates["row"].diff().abs()[1:] == 1).all() or lag > 99
        for today in range(first, 100, 3):
            sample = placebo.sample(market.dates[today], window, scaling={"row": 1})
            assert max(sample.covariates["row"].max(), sample.x0["row"]) <= today


@pytest.mark.parametrize(("first", "window"), [(20, 20), (30, 20), (39, 20), (45, 20)])
def test_the_whole_past_of_a_placebo_is_known_at_the_first_decision(first, window):
    market = Market(noise(100).returns, pd.DataFrame({"row": np.arange(100.0)}, noise(100).dates), unit="percent")
    for lag in _variants.lags(first, window, 8):
        seen = _variants.delayed(market, lag, first).covariates["row"]
        assert (seen <= np.maximum(np.arange(100), first)).all() and (seen.diff().abs()[1:] == 1).all()
        assert seen[first - window :].equals(_variants.delayed(market, lag).covariates["row"][first - window :])


def test_a_covariate_that_tells_the_level_of_risk_improves_the_forecast_and_not_the_weights():
    plain = noise(500)
    fear = plain.covariates["x"].rolling(5, min_periods=1).mean()
    scaled = plain.returns.mul(np.exp(1.5 * fear.shift().fillna(0.0)), axis=0) / 2
    market = Market(scaled, pd.DataFrame({"fear": fear}), unit="percent")
    found = side_information_test(market, Strategy.recommended(window=60), horizon=3, blocks=100, placebos=4)
    assert (found.finding, found.forecast.finding) == ("no evidence", "helps")
    assert found.forecast.verdict in repr(found) and found.forecast.losses.columns.equals(found.losses.columns)


def test_the_forecast_that_is_scored_is_the_one_that_the_desk_shows():
    market, strategy = noise(140), Strategy.recommended(window=60, eps=1, constraints=Constraints(holding_periods=10))
    errors = side_information_test(market, strategy, horizon=10, **QUICK).forecast.losses[ALL]
    proposal = propose(market, strategy, date=errors.index[-1])
    expected = forecast(proposal).figures.loc["proposed", "expected_volatility"] ** 2 / 252
    ratio = (market.future(errors.index[-1], 10) @ proposal.solution.weights).var() / expected
    assert errors.iloc[-1] == pytest.approx(ratio - np.log(ratio) - 1, rel=1e-3)


def test_the_forecast_test_holds_its_level_on_decoys_beside_real_returns():
    markets = (real_returns(seed, days=520, persistence=1.0) for seed in range(6))
    assert sum(forecast_alone(market, blocks=12, placebos=4).finding != "no evidence" for market in markets) <= 1


def test_later_covariates_change_no_variants_earlier_losses():
    market, strategy = noise(160), Strategy(OptimalTransport.usual(), MeanVariance(1), window=60)
    later = (market.dates > market.dates[79])[:, None]
    other = Market(market.returns, market.covariates + 9 * later, unit="percent")
    one, two = (side_information_test(x, strategy, horizon=20, placebos=3) for x in (market, other))
    for a, b in ((one.losses, two.losses), (one.forecast.losses, two.forecast.losses)):
        assert a.index[0] == market.dates[79]
        pd.testing.assert_series_equal(a.iloc[0], b.iloc[0])
        assert a[ALL].iloc[1] != b[ALL].iloc[1]


def test_none_counts_all_of_the_past_and_stays_robust():
    market, loss = noise(150), MeanCVaR(1, 0.1)
    sample, blank = market.sample("2001-08-01", 100), _variants.without(market, "x", "y").sample("2001-08-01", 100)

    def value(model):
        return _variants.unconditional(Strategy(model, loss), sample).solve(blank).value

    plain = Strategy(Empirical(), loss).solve(blank).value
    assert value(OptimalTransport(Move(0.4), 0, 0.2)) == pytest.approx(Strategy(Robust(0.16), loss).solve(blank).value)
    assert value(Conditional(Share(0.2))) == pytest.approx(plain) == value(OptimalTransport(Multiple(1), 0, 0.2))
    assert value(OptimalTransport(Multiple(1.5), 0, 0.2)) > plain + 0.1
    assert value(RobustConditional(Share(0.1), Share(0.2))) > plain + 0.1


def test_every_variant_learns_from_the_same_days():
    plain = noise(150)
    gappy = plain.covariates.copy()
    gappy.iloc[[*range(9), 70, 71], 0] = np.nan
    market = Market(plain.returns, gappy, unit="percent")
    variants = (
        market,
        _variants.without(market, "x"),
        _variants.without(market, "x", "y"),
        _variants.delayed(market, 30),
    )
    first, *others = (each.sample(market.dates[120], 100).returns for each in variants)
    assert all(first.equals(other) for other in others)


def test_it_fits_short_monthly_data_and_says_that_it_is_weak():
    found = side_information_test(noise(48, freq="ME"), Strategy.recommended(), leave_out=())
    assert (found.strategy.window, found.horizon, len(found.losses)) == (24, 2, 11)
    assert found.weak and "little power" in found.notes[0] and "24 months" in found.notes[-1]
    tiny = side_information_test(noise(14, freq="ME"), Strategy.recommended(window=120))
    assert tiny.finding == "no evidence" and "nothing can be tested" in tiny.verdict
    assert "nan" not in repr(tiny).lower() and gains_figure(tiny).to_json() and race_figure(tiny).to_json()


def test_many_assets_are_drawn_in_pools_unless_limits_forbid_it():
    market, strategy = noise(120, assets=70), SELECTIVE.varied(window=60)
    assert "50 of the 70 assets" in side_information_test(market, strategy, **QUICK).notes[-1]
    capped = side_information_test(market, strategy.varied(constraints=Constraints(upper=0.016)), **QUICK)
    assert not capped.fitted and capped.losses.notna().all(axis=None)


@pytest.mark.parametrize("scaling", ["bandwidth", {"x change": 2, "y": 1}])
def test_it_follows_the_strategys_changes_and_scaling(scaling):
    found = side_information_test(noise(140), SELECTIVE.varied(changes="x", scaling=scaling), blocks=2, placebos=3)
    assert found.left_out == ("x change", "y") and found.losses.notna().all(axis=None)


def test_where_all_days_count_every_variant_is_the_same():
    found = side_information_test(noise(140), SELECTIVE.varied(eps=1), placebos=3, blocks=8, leave_out=())
    assert not found.table["gain"].any() and "make no difference" in found.notes[0]


def evidence(gain=0.0, none=0.0, scatter=0.0, fewer=()):
    random = np.random.default_rng(0)
    shifts = {ALL: 0, NONE: none} | {f"P{k}": gain + scatter * (k - 2) for k in range(5)}
    shifts |= {f"Without {k}": shift for k, shift in enumerate(fewer)}
    wobble = random.normal(0, 0.1, (50, len(shifts)))
    losses = pd.DataFrame(wobble - wobble.mean(axis=0), pd.bdate_range("2020", periods=50), list(shifts)) + list(
        shifts.values()
    )
    facts = {"risk": 1.0, "horizon": 2, "period": "day", "available": 50, "level": 0.05}
    placebos = tuple(f"P{k}" for k in range(5))
    return Evidence(SELECTIVE, SELECTIVE.loss, losses, placebos=placebos, left_out=tuple(range(len(fewer))), **facts)


@pytest.mark.parametrize(
    ("case", "finding", "words"),
    [
        ({"gain": 1, "none": 1}, "helps", "or with none."),
        ({"gain": 1}, "informs", "not clearly better than with none"),
        ({"gain": 1, "none": -1}, "informs", "clearly worse than with none"),
        ({"gain": -1}, "misleads", "clearly worse with it"),
        ({"none": 1}, "no evidence", "may not come from"),
        ({"none": -1, "fewer": [1, 0]}, "no evidence", "clearly worse than with none."),
        ({"gain": 1, "none": 1, "scatter": 1}, "no evidence", "may not come from"),  # no better than a lucky placebo
    ],
)
def test_the_verdicts(case, finding, words):
    found = evidence(**case)
    assert found.finding == finding and words in found.verdict
    table = found.table
    assert ((table["p_value"] < 0.05) == ((table["low"] > 0) | (table["high"] < 0))).all()


def test_the_covariates_left_out_are_corrected_for_their_number():
    many = evidence(fewer=[0.03] * 4)
    one, four = replace(many, left_out=(0,)).table.loc["Without 0"], many.table.loc["Without 0"]
    assert four["p_value"] == pytest.approx(min(4 * one["p_value"], 1)) and four["low"] < one["low"]


@pytest.mark.parametrize(
    ("rows", "changes", "options", "words"),
    [
        (140, {"model": Empirical()}, {}, "makes no use of side information"),
        (140, {"covariates": ()}, {}, "no covariate that varies"),
        (140, {}, {"leave_out": "z"}, "no covariate z"),
        (140, {}, {"horizon": 500}, "Shorten the window or the block"),
        (140, {}, {"placebos": 2}, "placebos"),
        (8, {}, {}, "longer history"),
    ],
)
def test_refusals_name_the_remedy(rows, changes, options, words):
    with pytest.raises(DataError, match=words):
        side_information_test(noise(rows), SELECTIVE.varied(**changes), **options)


def test_a_strategy_that_never_has_an_answer_says_why():
    with pytest.raises(InfeasibleError, match="Raise ρ"):
        side_information_test(noise(140), SELECTIVE.varied(rho=0.0), **QUICK)
