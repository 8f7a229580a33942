import numpy as np
import pytest

from otcore import MeanCVaR, MeanVariance, OptimalTransport, Robust, RobustConditional, classify, solve
from tests.core.oracles import best_response, crossing_costs, regime_models, toy

LOSSES = pytest.mark.parametrize("loss", [MeanVariance(3), MeanVariance(0), MeanCVaR(3, 0.1)], ids=str)


def assert_saddle_point(solution, loss):
    worst, tolerance = solution.worst_case, 3e-6 * (1 + abs(solution.value))
    returns = worst.returns.to_numpy()
    assert worst.probability.min() >= 0
    assert loss.expected(returns @ solution.weights, worst.probability) == pytest.approx(solution.value, abs=tolerance)
    assert best_response(returns, worst.probability, loss) >= solution.value - tolerance


def assert_within_budget(sample, model, worst):
    enter, leave = crossing_costs(sample, model.gamma)
    shares = np.bincount(worst.source, worst.probability, len(sample)) * worst.fiber_mass * len(sample)
    moves = np.square(worst.returns.to_numpy() - sample.returns.to_numpy()[worst.source]).sum(axis=1)
    spent = (np.mean(shares * enter), np.mean((1 - shares) * leave), worst.fiber_mass * worst.probability @ moves)
    assert shares.max() <= 1 + 1e-9
    assert worst.fiber_mass >= model.eps - 1e-12
    assert sum(spent) <= model.rho + 1e-9
    assert (worst.pulling, worst.pushing, worst.moving) == pytest.approx(spent, abs=1e-9)


@LOSSES
@pytest.mark.parametrize(("cost", "solver"), [("squared", "auto"), ("distance", "auto"), ("squared", "clarabel")])
def test_it_is_allowed_attains_the_value_and_cannot_be_beaten(loss, cost, solver):
    sample = toy(11, days=50, assets=8, cost=cost)
    for model in regime_models(sample).values():
        solution = solve(sample, model, loss, solver=solver)
        assert_within_budget(sample, model, solution.worst_case)
        assert_saddle_point(solution, loss)


@LOSSES
def test_a_portfolio_without_variance_is_spread_both_ways(loss):
    sample = toy(12, days=20, assets=30)
    model = OptimalTransport(classify(sample, 0, 0, 0.05).rho_min + 30, 0, 0.05)
    solution = solve(sample, model, loss)
    assert_within_budget(sample, model, solution.worst_case)
    assert_saddle_point(solution, loss)


@LOSSES
def test_no_type_infinity_atom_moves_further_than_it_may(loss):
    sample = toy(13, days=50, assets=8)
    model = RobustConditional(0.1, sample.cost_quantile(0.4))
    solution = solve(sample, model, loss)
    source = solution.worst_case.source
    moves = np.square(solution.worst_case.returns.to_numpy() - sample.returns.to_numpy()[source]).sum(axis=1)
    assert (moves + crossing_costs(sample, model.gamma)[0][source]).max() <= model.rho + 1e-9
    assert_saddle_point(solution, loss)


def test_drmv_attains_its_square_root_objective():
    solution = solve(toy(14), Robust(0.2), MeanVariance(3))
    worst = solution.worst_case
    returns = worst.returns.to_numpy() @ solution.weights
    deviation = MeanVariance(0).expected(returns, worst.probability) ** 0.5
    assert deviation - 3 * worst.probability @ returns == pytest.approx(solution.value, abs=1e-5)
    assert worst.moving == pytest.approx(0.2)
