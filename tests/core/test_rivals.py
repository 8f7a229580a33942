import cvxpy as cp
import numpy as np
import pytest

from otcore import (
    Constraints,
    ExponentiallyWeighted,
    InverseVolatility,
    LedoitWolf,
    MeanCVaR,
    MeanVariance,
    Sample,
    solve,
)
from tests.core.oracles import toy
from tests.core.test_constraints import HELD, MANDATES, SAMPLE

BOOKS = MANDATES | {
    "benchmark": (Constraints(benchmark={0: 0.5, 1: 0.5}, upper=0.2), lambda w: [w >= 0, w <= 0.2]),
    "130/30": (Constraints(lower=-1, gross=1.1), lambda w: [cp.norm1(w) <= 1.1]),
}


def ledoit_wolf(returns):
    """The estimator from its definition, in the terms of scikit-learn's `ledoit_wolf`."""
    (days, size), centred = returns.shape, returns - returns.mean(axis=0)
    sample = centred.T @ centred / days
    target = np.trace(sample) / size * np.eye(size)
    delta = np.square(sample - target).sum() / size
    beta = sum(np.square(np.outer(day, day) - sample).sum() for day in centred) / size / days**2
    return sample + min(beta, delta) / delta * (target - sample)


def second_moments(returns, half_life):
    weights = 0.5 ** (np.arange(len(returns))[::-1] / half_life)
    return sum(w * np.outer(day, day) for w, day in zip(weights / weights.sum(), returns, strict=True))


def test_the_shrunk_covariance_is_the_one_that_scikit_learn_gives():
    # The example in the documentation of sklearn.covariance.LedoitWolf.
    returns = np.random.RandomState(0).multivariate_normal([0, 0], [[0.4, 0.2], [0.2, 0.8]], 50)
    sample, found = Sample(np.zeros(50), returns, [0]), []
    for first in (1, 0, 0.5):
        held = {0: first, 1: 1 - first}
        found.append(solve(sample, LedoitWolf(), MeanVariance(0), Constraints(lower=held, upper=held)).value)
    assert found == pytest.approx([0.4406, 0.8022, (0.4406 + 0.8022 + 2 * 0.1616) / 4], abs=1e-4)


@pytest.mark.parametrize("name", BOOKS)
def test_each_rival_is_optimal_under_each_mandate(name):
    (constraints, rules), returns, weights = BOOKS[name], SAMPLE.returns.to_numpy(), cp.Variable(30)
    active = weights - (name == "benchmark") * np.pad([0.5, 0.5], (0, 28))
    fees, limits = (name == "costs") * 0.4 * cp.norm1(weights - HELD), [cp.sum(weights) == 1, *rules(weights)]
    for model, covariance, loss, solver in (
        (LedoitWolf(), ledoit_wolf(returns), MeanVariance(2), "auto"),
        (ExponentiallyWeighted(10), second_moments(returns, 10), MeanCVaR(2), "auto"),
        (ExponentiallyWeighted(), second_moments(returns, 63), MeanVariance(2), "clarabel"),
    ):
        best = cp.Problem(cp.Minimize(cp.quad_form(active, covariance) + fees), limits).solve(solver="CLARABEL")
        solution = solve(SAMPLE, model, loss, constraints, solver)
        assert solution.value - solution.gap - 1e-7 <= best <= solution.value + 1e-7
        assert solution.gap <= 1e-6 * (1 + best)
        assert solution.weights.to_numpy() == pytest.approx(weights.value, abs=2e-3)
    cp.Problem(cp.Minimize(returns.std(axis=0) @ cp.square(weights)), limits).solve(solver="CLARABEL")
    found = solve(SAMPLE, InverseVolatility(), MeanVariance(2), constraints).weights
    assert found.to_numpy() == pytest.approx(weights.value, abs=1e-4)


@pytest.mark.parametrize("model", [InverseVolatility(), LedoitWolf(), ExponentiallyWeighted(5)], ids=str)
def test_absent_days_cash_and_more_assets_than_days(model):
    sample, loss = toy(1, days=12, assets=20), MeanVariance(1)
    masked = solve(sample.changed(probability=np.arange(12) % 3 > 0), model, loss)
    rows = np.arange(12) % 3 > 0
    shorter = sample.changed(covariates=sample.covariates[rows], returns=sample.returns[rows])
    assert masked.value == pytest.approx(solve(shorter, model, loss).value, abs=2e-6)
    assert masked.worst_case.source.tolist() == np.flatnonzero(rows).tolist()
    sample = toy(1, assets=3)
    with_cash = sample.changed(returns=sample.returns.assign(cash=0.0))
    assert solve(with_cash, model, loss, Constraints(riskless="cash")).weights["cash"] == pytest.approx(1, abs=1e-6)


def test_a_samples_half_life_does_not_compound_with_the_models():
    values = [solve(SAMPLE.changed(half_life=h), ExponentiallyWeighted(20), MeanVariance(0)).value for h in (None, 20)]
    assert values[0] == values[1]


def test_the_usual_half_life_follows_the_period():
    found = [solve(SAMPLE.changed(period=x), ExponentiallyWeighted(), MeanVariance(0)).model for x in ("day", "month")]
    assert [model.half_life for model in found] == [63, 30]
