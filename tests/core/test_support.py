from dataclasses import replace

import numpy as np
import pytest

from otcore import Constraints, DataError, Ellipsoid, MeanCVaR, MeanVariance, OptimalTransport, Sample, classify, solve
from otcore.solvers._ambiguity import transport
from otcore.solvers._attempts import certified
from otcore.solvers._enclosure import Enclosure
from otcore.solvers._feasible import FeasibleSet
from otcore.solvers._methods import RISKS
from otcore.solvers._program import Problem
from otcore.solvers._sketch import first_sketch
from tests.core.oracles import primal_worst_case, regime_models, toy
from tests.core.test_worst_case import assert_saddle_point, assert_within_budget

LOSSES = pytest.mark.parametrize("loss", [MeanVariance(2), MeanCVaR(2, 0.2)], ids=["variance", "cvar"])
SAMPLE = toy(31, days=16, assets=3)
TIGHT = Ellipsoid.around(SAMPLE.returns, margin=0)


def semidefinite_value(model, loss, support):
    """The value of the semidefinite program itself, past the shortcut."""
    game = transport(SAMPLE, model)
    problem = Problem(
        SAMPLE.returns.to_numpy(),
        game,
        RISKS[type(loss)](**vars(loss)),
        FeasibleSet(np.zeros(3), np.ones(3)),
        np.zeros(3),
        np.ones(3),
    )
    return certified(problem, first_sketch(problem), "auto", Enclosure.of(support, problem.returns, np.ones(3)))[
        1
    ].value


@LOSSES
@pytest.mark.parametrize("regime", ["point", "wide", "above rho_max", "all the mass", "no mass"])
def test_no_support_or_a_huge_one_gives_the_compact_cone_program(regime, loss):
    model, huge = regime_models(SAMPLE)[regime], Ellipsoid(np.zeros(3), 200.0**2 * np.eye(3))
    value = pytest.approx(solve(SAMPLE, model, loss).value, abs=2e-5)
    assert semidefinite_value(model, loss, None) == value
    assert semidefinite_value(model, loss, huge) == value
    assert solve(SAMPLE, replace(model, support=huge), loss).value == value


@LOSSES
def test_every_regime_has_a_worst_case_within_the_support(loss):
    for model in regime_models(SAMPLE).values():
        solution = solve(SAMPLE, replace(model, support=TIGHT), loss)
        assert not solution.ignores_data
        assert solution.value <= solve(SAMPLE, model, loss).value + 1e-5
        assert TIGHT.reach(solution.worst_case.returns).max() <= 1 + 1e-8
        assert_within_budget(SAMPLE, model, solution.worst_case)
        assert_saddle_point(solution, loss)


@LOSSES
@pytest.mark.parametrize("constraints", [None, Constraints(upper=0.35)])
def test_a_tight_support_lowers_the_value_on_both_paths(loss, constraints):
    model = OptimalTransport(2.0, 0, 0.25, TIGHT)
    direct, through = (solve(SAMPLE, model, loss, constraints, solver) for solver in ("auto", "clarabel"))
    assert direct.value < solve(SAMPLE, replace(model, support=None), loss, constraints).value - 0.1
    assert through.value == pytest.approx(direct.value, abs=2e-5)


@LOSSES
def test_a_brute_force_search_in_two_dimensions_agrees(loss):
    sample = toy(32, days=5, assets=2)
    support = Ellipsoid.around(sample.returns, margin=0.2)
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    rim = support.center + np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.cholesky(support.shape).T
    days = sample.returns.to_numpy()[:, None, None]
    targets = (days + np.linspace(0, 1, 9)[:, None, None] * (rim - days)).reshape(5, -1, 2)
    model = OptimalTransport(classify(sample, 0, 0, 0.6).rho_min + 1.0, 0, 0.6, support)
    solution = solve(sample, model, loss)
    weights = solution.weights.to_numpy()
    assert solution.value < solve(sample, replace(model, support=None), loss).value - 0.1
    assert solution.value - 0.02 <= primal_worst_case(sample, model, loss, weights, targets) <= solution.value + 1e-3
    for first in np.clip(weights[0] + np.array([-0.15, 0.15]), 0, 1):
        assert primal_worst_case(sample, model, loss, np.array([first, 1 - first]), targets) >= solution.value - 0.02


@pytest.mark.parametrize("gamma", [0, 1])
def test_an_uninformative_problem_gives_the_support_only_portfolio(gamma):
    # In a ball round zero the worst return is ∓ radius·‖α‖, least at equal weights, whatever the data.
    model, worst = OptimalTransport(50, gamma, 0, Ellipsoid(np.zeros(3), 100 * np.eye(3))), 10 / 3**0.5
    for loss, value in ((MeanCVaR(2), 3 * worst), (MeanVariance(2), worst**2 + 1)):
        solution = solve(SAMPLE, model, loss)
        assert solution.ignores_data
        assert solution.value == pytest.approx(value, abs=1e-4)
        assert solution.weights.to_numpy() == pytest.approx(1 / 3, abs=1e-3)


@LOSSES
def test_a_budget_that_reaches_the_whole_support_gives_the_support_only_value(loss):
    model = OptimalTransport(500, 0, 0.25, TIGHT)
    solution = solve(SAMPLE, model, loss)
    assert solution.value == pytest.approx(solve(SAMPLE, replace(model, eps=0), loss).value)
    assert_within_budget(SAMPLE, model, solution.worst_case)
    assert_saddle_point(solution, loss)


def test_one_asset_and_no_weight_on_the_mean():
    model = OptimalTransport(1, 0, 0, Ellipsoid([0.0], [[100.0]]))
    assert solve(toy(0, assets=1), model, MeanVariance(0)).value == pytest.approx(100, abs=1e-4)


def test_the_quadratic_form_gives_the_same_set():
    support = Ellipsoid.from_quadratic(np.diag([1.0, 4.0]), [-1.0, 0.0], -3.0)  # (y₁ − 1)² + 4y₂² ≤ 4
    assert support.reach([[3, 0], [1, 1], [1, 0]]) == pytest.approx([1, 1, 0])


@pytest.mark.parametrize(
    ("support", "cause"),
    [
        (lambda: Ellipsoid(np.zeros(3), np.eye(3)), "leaves out .* observed day"),
        (lambda: Ellipsoid(np.zeros(2), np.eye(2)), "covers 2 assets"),
        (lambda: Ellipsoid(np.zeros(3), -np.eye(3)), "positive definite"),
    ],
)
def test_a_bad_support_is_refused(support, cause):
    with pytest.raises(DataError, match=cause):
        solve(SAMPLE, OptimalTransport(1, 0, 0.2, support()), MeanVariance(1))


def test_a_program_past_the_size_limit_is_refused():
    sample = toy(0, days=400, assets=40)
    with pytest.raises(DataError, match="past the limit"):
        solve(sample, OptimalTransport(60, 0, 1, Ellipsoid.around(sample.returns)), MeanVariance(1))


def test_holding_the_benchmark_is_certified_beside_a_riskless_asset_whose_return_varies():
    rng = np.random.default_rng(3)
    sample = Sample(np.zeros(30), rng.normal(size=(30, 4)) + rng.normal(size=(30, 1)), [1])
    model = OptimalTransport(1, 0, 0, Ellipsoid.around(sample.returns))
    solution = solve(sample, model, MeanVariance(2), Constraints(benchmark={1: 0.5, 2: 0.5}, riskless=[0]))
    assert solution.weights.tolist() == pytest.approx([0, 0.5, 0.5, 0], abs=1e-6) and solution.gap <= 1e-6


def varying_cash(seed):
    """A sample whose first asset is nearly constant, and a mandate whose best portfolio may take no risk."""
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(20, 6)) + rng.normal(size=(20, 1))
    returns[:, 0] = 0.01 + rng.choice([1e-4, 0.002, 0.2]) * rng.normal(size=20)
    rules = Constraints(rng.choice([0, -0.3]), riskless=[0], benchmark={1: 0.5, 5: 0.5} if seed % 2 else None)
    return Sample(rng.normal(size=20), returns, [0.1]), MeanVariance(rng.choice([0, 1, 5])), rules


@pytest.mark.parametrize("eps", [0, 0.1, 1])
def test_a_riskless_asset_that_varies_is_certified_when_the_adversary_reaches_the_whole_support(eps):
    for seed in range(20):
        sample, loss, rules = varying_cash(seed)
        model = OptimalTransport(1000, 0, eps, Ellipsoid.around(sample.returns))
        solution = solve(sample, model, loss, rules)
        worst = solution.worst_case
        assert model.support.reach(worst.returns).max() <= 1 + 1e-7
        assert worst.returns[0].to_numpy() == pytest.approx(sample.returns[0].to_numpy()[worst.source], abs=1e-12)
        attained = loss.expected(worst.returns @ solution.weights - worst.benchmark, worst.probability)
        assert attained == pytest.approx(solution.value, abs=2e-6)
        assert worst.fiber_mass >= eps - 1e-9 and worst.pulling + worst.pushing + worst.moving <= model.rho


@LOSSES
def test_the_slices_of_a_ball_give_the_value_that_geometry_does(loss):
    # On a day when cash returns c, the stock can return anything within ±√(25 − c²).
    cash = np.array([-3.0, 0.5, 4.0])
    sample = Sample([1, 2, 3], np.column_stack([cash, np.zeros(3)]), [0])
    model = OptimalTransport(50, 0, 0, Ellipsoid(np.zeros(2), 25 * np.eye(2)))
    solution = solve(sample, model, loss, Constraints(0.5, riskless=[0]))
    ends = np.array([(cash - np.sqrt(25 - cash**2)).min(), (cash + np.sqrt(25 - cash**2)).max()]) / 2
    worst = max(loss.expected(ends, [p, 1 - p]) for p in np.linspace(0, 1, 2001))
    assert solution.value == pytest.approx(worst, abs=1e-4)
