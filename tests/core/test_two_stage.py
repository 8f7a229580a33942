import itertools
from dataclasses import replace

import numpy as np
import pytest

from otcore import (
    ConstraintError,
    DataError,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    Polyhedron,
    Sample,
    TwoStageProgram,
    classify,
    solve,
    solve_two_stage,
)
from tests.core.oracles import regime_models, toy

LOSS, EYE = MeanCVaR(2, 0.2), np.eye(2)
PRICE, COST, LOW, HIGH = np.array([5.0, 4.0]), np.array([1.0, 1.5]), np.array([20.0, 10.0]), np.array([100.0, 80.0])
NEWSVENDOR = TwoStageProgram(
    choices=Polyhedron([[-1, 0], [0, -1], [1, 1]], [0, 0, 150]),
    support=Polyhedron.box(LOW, HIGH),
    first_profit=-COST,
    second_profit=PRICE,
    first=np.vstack([-EYE, 0 * EYE]),
    second=np.vstack([EYE, EYE]),
    uncertain=np.vstack([0 * EYE, EYE]),
)
_rng = np.random.default_rng(0)
_state = _rng.uniform(-1, 1, 40)
DEMAND = Sample(_state, np.clip([60, 45] + 25 * _state[:, None] + _rng.normal(0, 5, (40, 2)), LOW, HIGH), [0.6])
MODEL = OptimalTransport(classify(DEMAND, 0, 0, 0.25).rho_min + 0.3, 0, 0.25)


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_the_rule_is_feasible_at_every_vertex(solver):
    solution = solve_two_stage(DEMAND, MODEL, LOSS, NEWSVENDOR, solver)
    vertices = np.array(list(itertools.product(*zip(LOW, HIGH, strict=True))))
    assert np.abs(solution.slope).max() > 0.1
    assert solution.first_stage.sum() <= 150 + 1e-5
    assert (solution.recourse(vertices) <= np.minimum(vertices, solution.first_stage) + 1e-5).all()


def test_the_value_bounds_the_loss_under_exact_recourse():
    solution, rng = solve_two_stage(DEMAND, MODEL, LOSS, NEWSVENDOR), np.random.default_rng(1)
    nearest = DEMAND.returns.to_numpy()[DEMAND.costs.argsort()[:10]]
    for _ in range(200):
        moves = -np.abs(rng.normal(size=(10, 2))) * (rng.uniform(size=(10, 1)) < 0.4) - 1e-9
        demand = np.clip(nearest + moves * np.sqrt(0.3 * 40 / np.square(moves).sum()), LOW, HIGH)
        profit = np.minimum(demand, solution.first_stage) @ PRICE - COST @ solution.first_stage
        assert LOSS.expected(profit) <= solution.value


@pytest.mark.parametrize("regime", ["point", "point at rho_min", "wide", "no mass"])
def test_trivial_recourse_gives_otcmc(regime):
    sample = toy(41, assets=3)
    model, ones = regime_models(sample)[regime], np.ones(3)
    cashing_in = TwoStageProgram(  # v ≤ y·x, with x on the simplex
        choices=Polyhedron(np.vstack([-np.eye(3), ones, -ones]), [0, 0, 0, 1, -1]),
        support=Polyhedron.box(-50 * ones, 50 * ones),
        second_profit=[1],
        second=[[1]],
        interaction=np.eye(3)[None],
    )
    found, portfolio = solve_two_stage(sample, model, LOSS, cashing_in), solve(sample, model, LOSS)
    assert found.value == pytest.approx(portfolio.value, abs=1e-5)
    assert found.first_stage == pytest.approx(portfolio.weights.to_numpy(), abs=2e-3)


def test_bad_programs_name_their_cause():
    with pytest.raises(DataError, match="MeanCVaR"):
        solve_two_stage(DEMAND, MODEL, MeanVariance(1), NEWSVENDOR)
    with pytest.raises(DataError, match=r"first must have the shape \(4, 2\)"):
        replace(NEWSVENDOR, first=EYE)
    with pytest.raises(DataError, match="leaves out"):
        solve_two_stage(DEMAND, MODEL, LOSS, replace(NEWSVENDOR, support=Polyhedron.box(LOW, HIGH / 2)))
    with pytest.raises(ConstraintError, match="No first-stage choice"):
        solve_two_stage(DEMAND, MODEL, LOSS, replace(NEWSVENDOR, choices=Polyhedron.box([1, 1], [0, 0])))
