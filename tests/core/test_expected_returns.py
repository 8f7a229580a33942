import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    Constraints,
    DataError,
    Empirical,
    ExponentiallyWeighted,
    MeanCVaR,
    MeanVariance,
    Move,
    OptimalTransport,
    Robust,
    Share,
    Strategy,
    solve,
)
from otcore.desk import forecast, propose
from otcore.evaluation.adversary import attack
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.market import Market

STATED = {"A": 12.0, "B": -3.0, "C": 30.0, "D": 5.0}


def market_of(frequency="B"):
    rng, dates = np.random.default_rng(0), pd.date_range("2001-01-01", periods=140, freq=frequency)
    returns = pd.DataFrame(rng.normal(0.1, 1.5, (140, 4)), dates, list(STATED))
    return Market(returns, pd.DataFrame({"x": rng.normal(size=140)}, dates), unit="percent")


MARKET = market_of()


@pytest.mark.parametrize("loss", [MeanVariance(3), MeanCVaR(3, 0.2)], ids=repr)
@pytest.mark.parametrize(
    ("model", "nearest"),
    [(Empirical(), 100), (Robust(0.01), 100), (Conditional(Share(0.3)), 30), (OptimalTransport(Move(0.2), 0, 0.4), 40)],
    ids=repr,
)
def test_it_solves_the_sample_whose_conditional_means_are_the_stated_ones(model, nearest, loss):
    plain = Strategy(model, loss, window=100).sample(MARKET)
    similar = plain.returns.iloc[plain.costs.argsort()[:nearest]]
    shifted = plain.changed(returns=plain.returns - similar.mean() + pd.Series(STATED) / 252)
    found = Strategy(model, loss, window=100, expected_returns=STATED).decide(MARKET)
    assert found.value == pytest.approx(solve(shifted, model, loss).value, abs=1e-5) and not found.notes
    assert found.value != pytest.approx(solve(plain, model, loss).value, abs=1e-3)


@pytest.mark.parametrize("frequency", ["B", "D", "ME"])
@pytest.mark.parametrize("changes", [{"eta": 2}, {"model": ExponentiallyWeighted()}], ids=repr)
def test_the_forecast_mean_is_the_stated_one_in_percent_a_year(frequency, changes):
    proposal = propose(market_of(frequency), Strategy.recommended(expected_returns=STATED, **changes))
    assert forecast(proposal).figures.loc["proposed", "mean"] == pytest.approx(proposal.weights @ pd.Series(STATED))


@pytest.mark.parametrize("changes", [{}, {"model": ExponentiallyWeighted(), "eta": 1}], ids=repr)
def test_it_says_when_they_have_no_effect(changes):
    strategy = Strategy.recommended(**changes)
    found = strategy.varied(expected_returns=STATED).decide(MARKET)
    assert "no effect" in found.notes[0]
    assert found.weights.to_numpy() == pytest.approx(strategy.decide(MARKET).weights.to_numpy(), abs=1e-3)


def test_it_names_the_assets_that_lack_one_and_the_names_that_match_nothing():
    strategy = Strategy.recommended(eta=1, expected_returns={"A": 5, "Bb": 5}, constraints=Constraints(excluded=["D"]))
    lacking, unused = strategy.decide(MARKET).notes
    assert "given for B, C, so" in lacking and unused.endswith("Bb.")
    with pytest.raises(DataError, match="Check the spelling"):
        strategy.varied(expected_returns={"Bb": 5}).decide(MARKET)


def test_a_backtest_and_a_shared_sample_use_them():
    plain = Strategy(Empirical(), MeanVariance(50), window=100)
    keen = plain.varied(expected_returns=dict.fromkeys(STATED, 0) | {"B": 200})
    result = run_backtest(MARKET, MeanVariance(0), BacktestSettings(strategies={"keen": keen, "plain": plain}))
    assert result.weights["keen"]["B"].min() > 0.99 > result.weights["plain"]["B"].min()
    assert any("hindsight" in warning for warning in result.warnings)
    assert keen.solve(plain.sample(MARKET)).weights["B"] > 0.99


def test_the_shift_is_no_move_of_the_adversary():
    strategy = Strategy(OptimalTransport(Move(0), 0, 0.4), MeanVariance(1), expected_returns=STATED)
    found = attack(sample := strategy.sample(MARKET), solution := strategy.solve(sample))
    assert found.typical_move == pytest.approx(0, abs=1e-6)
    assert 252 * found.stages.loc["nearest days", "mean"] == pytest.approx(solution.weights @ pd.Series(STATED))


def test_they_are_part_of_the_strategy_and_of_its_file():
    strategy = Strategy.recommended(expected_returns=pd.Series(STATED))
    assert strategy.expected_returns == STATED and {strategy: 1}[Strategy.from_toml(strategy.to_toml())]
    assert Strategy.recommended(expected_returns={}) == Strategy.recommended() != strategy


@pytest.mark.parametrize("bad", [6.0, [6.0], {"A": "six"}, {"A": np.nan}, {"A": -150}])
def test_bad_values_are_refused(bad):
    with pytest.raises(DataError, match="expected return"):
        Strategy.recommended(expected_returns=bad)
