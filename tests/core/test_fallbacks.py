import importlib.util

import numpy as np
import pytest

from otcore import MeanCVaR, MeanVariance, SolverError, available_solvers, solve
from otcore.solvers import _attempts
from otcore.solvers._cone import Iterate, run_clarabel
from tests.core.oracles import regime_models, toy

SAMPLE = toy(0, days=60, assets=8)
MODEL, LOSS = regime_models(SAMPLE)["wide"], MeanVariance(2)


def noisy(size, unless_careful=False, seed=0):
    """Clarabel, with an answer that is off by the relative `size`."""
    rng = np.random.default_rng(seed)

    def backend(program, careful=False, **_):
        iterate = run_clarabel(program, careful)
        if iterate is None or (careful and unless_careful):
            return iterate
        return Iterate(*(part * (1 + size * rng.normal(size=len(part))) for part in (iterate.primal, iterate.dual)))

    return backend


def test_a_missed_gap_is_retried_then_sent_through_cvxpy_then_refused(monkeypatch):
    value = solve(SAMPLE, MODEL, LOSS).value
    monkeypatch.setattr(_attempts, "solve_by_kernel", lambda *_: None)
    for backend, name in (
        (run_clarabel, "direct, retried"),
        (noisy(0.01, unless_careful=True), "direct, retried"),
        (noisy(0.01), "clarabel, after direct"),
    ):
        monkeypatch.setattr(_attempts, "run_clarabel", backend)
        solution = solve(SAMPLE, MODEL, LOSS)
        assert (solution.solver, solution.value) == (name, pytest.approx(value, abs=1e-5))
    monkeypatch.setattr(_attempts, "_run_cvxpy", noisy(0.01))
    with pytest.raises(SolverError, match="best gap"):
        solve(SAMPLE, MODEL, LOSS)


@pytest.mark.parametrize("loss", [LOSS, MeanCVaR(2, 0.2)], ids=str)
def test_the_bounds_hold_however_wrong_the_solver_is(monkeypatch, loss):
    outcomes, real = [], _attempts.solve_round
    for seed, model in enumerate(regime_models(SAMPLE).values()):
        truth = solve(SAMPLE, model, loss)
        with monkeypatch.context() as patch:
            patch.setattr(_attempts, "kernel", lambda: None)
            patch.setattr(_attempts, "solve_round", lambda *args: outcomes.append(real(*args)) or outcomes[-1])
            patch.setattr(_attempts, "backends", lambda _, large, seed=seed: [("direct", noisy(0.03, seed=seed), True)])
            with pytest.raises(SolverError):
                solve(SAMPLE, model, loss)
        assert outcomes
        while outcomes:
            outcome = outcomes.pop()
            assert outcome.bound <= truth.value + 1e-10
            assert outcome.value >= truth.value - truth.gap - 1e-10


def test_mosek_solves_or_says_how_to_get_a_licence_and_never_breaks_the_default():
    value = solve(SAMPLE, MODEL, LOSS, solver="clarabel").value
    assert solve(SAMPLE, MODEL, LOSS).value == pytest.approx(value, abs=1e-5)
    if "mosek" in available_solvers():
        assert solve(SAMPLE, MODEL, LOSS, solver="mosek").value == pytest.approx(value, abs=1e-5)
    else:
        cause = "no working licence" if importlib.util.find_spec("mosek") else "not installed"
        with pytest.raises(SolverError, match=f"(?s){cause}.*mosek.com/license"):
            solve(SAMPLE, MODEL, LOSS, solver="mosek")
