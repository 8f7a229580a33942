from dataclasses import replace

import pytest

from otcore import ConstraintError, Constraints, Ellipsoid, Group, MeanCVaR, MeanVariance, SolverError, solve
from otcore.solvers import _cvxpy
from tests.core.oracles import regime_models, toy
from tests.core.test_solve import LOSSES, baselines

mosek = pytest.importorskip("mosek")
SAMPLE = toy(1, days=40, assets=5)
MODEL = regime_models(SAMPLE)["point"]


@pytest.fixture(autouse=True)
def task(monkeypatch):
    from tests.core.mosek_stand_in import Task

    monkeypatch.setattr(mosek, "Task", Task)
    _cvxpy._mosek_problem.cache_clear()
    yield Task
    _cvxpy._mosek_problem.cache_clear()


def assert_agrees(sample, model, loss):
    solution = solve(sample, model, loss, solver="mosek")
    assert (solution.solver, solution.value) == ("mosek", pytest.approx(solve(sample, model, loss).value, abs=2e-5))


@LOSSES
@pytest.mark.parametrize("outside", [1e-10, 1e-9])
def test_multipliers_just_outside_their_cones_are_certified(monkeypatch, task, outside, loss):
    monkeypatch.setattr(task, "outside", outside)
    for model in [*regime_models(SAMPLE).values(), *baselines(SAMPLE)]:
        assert_agrees(SAMPLE, model, loss)


@LOSSES
def test_so_are_those_of_a_bounded_support(loss):
    sample = toy(31, days=16, assets=3)
    model = replace(regime_models(sample)["point"], rho=2.0, support=Ellipsoid.around(sample.returns, margin=0))
    assert_agrees(sample, model, loss)


def test_a_contradiction_is_still_named():
    limits = Constraints(groups=[Group("one", [0], lower=0.6), Group("two", [1], lower=0.6)])
    with pytest.raises(ConstraintError, match="60 % in one"):
        solve(SAMPLE, MODEL, MeanCVaR(1), limits, solver="mosek")


@pytest.mark.parametrize(
    ("code", "remedy"), [("err_license_expired", "mosek.com/license"), ("err_space", 'solver="auto"')]
)
def test_an_error_after_the_probe_is_a_solver_error(monkeypatch, task, code, remedy):
    def refuse(_):
        raise mosek.Error(getattr(mosek.rescode, code), "Its own words")

    assert_agrees(SAMPLE, MODEL, MeanVariance(1))
    monkeypatch.setattr(task, "optimize", refuse)
    with pytest.raises(SolverError, match=f"Its own words.*{remedy}"):
        solve(SAMPLE, MODEL, MeanVariance(1), solver="mosek")
