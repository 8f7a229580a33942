import numpy as np
import pytest

from benchmarks.printed import printed_value
from otcore import (
    Conditional,
    DataError,
    Empirical,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    Robust,
    RobustConditional,
    Sample,
    classify,
    solve,
)
from tests.core import oracles
from tests.core.oracles import regime_models, toy

LOSSES = pytest.mark.parametrize("loss", [MeanVariance(2), MeanCVaR(2, tau=0.2)], ids=["variance", "cvar"])
COSTS = pytest.mark.parametrize("cost", ["squared", "distance"])


def baselines(sample):
    quantile = sample.cost_quantile
    return [
        Empirical(),
        Robust(0),
        Robust(0.1),
        Conditional(quantile(0.3)),
        RobustConditional(quantile(0.2), quantile(0.1)),
        RobustConditional(quantile(0.05) / 4, quantile(0.5)),
    ]


def assert_certified(solution):
    assert solution.weights.min() >= 0
    assert solution.weights.sum() == pytest.approx(1, abs=1e-8)
    assert 0 <= solution.gap <= 1e-6 * (1 + abs(solution.value))


@pytest.mark.parametrize(("loss", "cost"), [(MeanVariance(2), "squared"), (MeanCVaR(2, tau=0.2), "distance")])
@pytest.mark.parametrize("regime", regime_models(toy(0)))
def test_a_brute_force_primal_agrees_in_each_regime(regime, loss, cost):
    sample = toy(3, days=7, assets=2, cost=cost)
    model = regime_models(sample)[regime]
    solution = solve(sample, model, loss)

    def brute(weights):
        return oracles.primal_worst_case(sample, model, loss, weights, oracles.line_targets(sample, weights))

    found = solution.weights.to_numpy()
    assert solution.value - 0.02 <= brute(found) <= solution.value + 1e-3  # the grid of moves is finite
    for step in (-0.2, 0.2):
        first = np.clip(found[0] + step, 0, 1)
        assert brute(np.array([first, 1 - first])) >= solution.value - 0.02


@LOSSES
@COSTS
def test_the_value_is_the_exact_worst_case_of_the_weights(loss, cost):
    sample = toy(5, days=60, assets=6, cost=cost)
    for name, model in regime_models(sample).items():
        if model.rho > classify(sample, 0, model.gamma, model.eps).rho_min:
            solution = solve(sample, model, loss)
            exact = oracles.dual_worst_case(sample, model, loss, solution.weights.to_numpy())
            assert solution.value == pytest.approx(exact, abs=1e-5), name


@LOSSES
@COSTS
@pytest.mark.parametrize("seed", range(3))
def test_both_paths_and_a_warm_start_agree_within_their_gaps(seed, loss, cost):
    sample, start = toy(seed, days=90, assets=25, cost=cost), None
    for model in [*regime_models(sample).values(), *baselines(sample)]:
        start = solve(sample, model, loss, start=start)
        solutions = [solve(sample, model, loss), solve(sample, model, loss, solver="clarabel"), start]
        assert [solution.solver.split(",")[0] for solution in solutions] == ["direct", "clarabel", "direct"]
        for solution in solutions:
            assert_certified(solution)
            assert solution.value - solution.gap <= min(other.value for other in solutions) + 1e-10, model


@LOSSES
def test_the_printed_programs_give_the_same_value(loss):
    sample = toy(2)
    model = regime_models(sample)["point"]
    assert solve(sample, model, loss).value == pytest.approx(printed_value(sample, model, loss), abs=1e-5)


@LOSSES
@COSTS
def test_type_infinity_agrees_with_trying_every_set_of_days(loss, cost):
    sample = toy(4, days=11, assets=2, cost=cost)
    for model in baselines(sample)[-2:]:
        solution = solve(sample, model, loss)
        exact = oracles.type_infinity_worst_case(sample, model, loss, solution.weights.to_numpy())
        assert solution.value == pytest.approx(exact, abs=1e-5)
        for first in np.linspace(0, 1, 9):
            assert oracles.type_infinity_worst_case(sample, model, loss, np.array([first, 1 - first])) >= exact - 1e-5


@LOSSES
def test_the_limits(loss):
    sample = toy(6, days=40)
    returns, gamma = sample.returns.to_numpy(), sample.cost_quantile(0.3)

    def value(model):
        return solve(sample, model, loss).value

    nearest = returns[sample.costs.argsort()[:10]]
    at_rho_min = OptimalTransport(classify(sample, 0, 0, 0.25).rho_min, 0, 0.25)
    assert value(at_rho_min) == pytest.approx(oracles.best_response(nearest, np.full(10, 0.1), loss), abs=1e-5)
    assert value(Empirical()) == pytest.approx(oracles.best_response(returns, np.full(40, 1 / 40), loss), abs=1e-5)
    assert value(OptimalTransport(0, gamma, 0)) == pytest.approx(value(Conditional(gamma)), abs=1e-5)
    assert value(RobustConditional(0, gamma)) == pytest.approx(value(Conditional(gamma)), abs=1e-5)
    rho = classify(sample, 0, gamma, 0).rho_max / 2
    floor = classify(sample, rho, gamma, 0).eps_floor
    assert value(OptimalTransport(rho, gamma, 0)) == pytest.approx(value(OptimalTransport(rho, gamma, floor)), abs=2e-5)
    assert solve(sample, OptimalTransport(1e4, 0, 0.25), loss).weights.to_numpy() == pytest.approx(0.25, abs=0.01)


@LOSSES
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("oddity", ["one asset", "few days", "duplicates", "constant covariate", "ties", "cash"])
def test_awkward_samples_are_solved(oddity, solver, loss):
    base = toy(7, days=8 if oddity == "few days" else 30, assets={"one asset": 1, "few days": 20}.get(oddity, 4))
    x, y = base.covariates.to_numpy().copy(), base.returns.to_numpy().copy()
    if oddity == "duplicates":
        y[:, 1] = y[:, 0]
    if oddity == "constant covariate":
        x[:, 0] = 1
    if oddity == "ties":
        x = x.round()
    if oddity == "cash":
        y[:, 0] = 0.01
    sample = Sample(x, y, [0.1, 0.0])
    for model in [*regime_models(sample).values(), *baselines(sample)]:
        assert_certified(solve(sample, model, loss, solver=solver))


def test_tied_days_at_rho_min_are_the_adversarys_choice():
    sample = Sample([1, -1, 5], [3.0, -2.0, 0.0], [0])
    assert solve(sample, OptimalTransport(1 / 3, 0, 1 / 3), MeanVariance(10)).value == pytest.approx(20, abs=1e-5)


def test_the_adversary_may_hold_the_first_whole_day_above_a_fractional_mass():
    # One day lies deep inside. The budget 3·0.03 moves its return down by 0.3, and pushes next to none of it out.
    sample = Sample([0, 500, 500], [1.0, 0.0, 0.0], [0])
    solution = solve(sample, OptimalTransport(0.03, 100**2, 0.01), MeanVariance(5))
    assert solution.value == pytest.approx(-5 * 0.7, abs=1e-5)


def test_an_unknown_type_of_model_or_loss_is_not_solved_as_another():
    with pytest.raises(DataError, match=r"model must be one of .*, not Shrunk"):
        solve(toy(0), type("Shrunk", (Empirical,), {})(), MeanVariance(1))
    with pytest.raises(DataError, match=r"loss must be one of .*, not Downside"):
        solve(toy(0), Empirical(), type("Downside", (MeanVariance,), {})(1))


@pytest.mark.parametrize("above", [1e-10, 1e-11, 1e-12, 1e-13])
def test_a_radius_a_hair_above_rho_min_is_solved(above):
    sample = toy(8, days=150, assets=10)
    gamma = sample.costs.min() * 3
    rho = classify(sample, 0, gamma, 0.55).rho_min * (1 + above)
    assert_certified(solve(sample, OptimalTransport(rho, gamma, 0.55), MeanVariance(2)))
