from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks._timing import load
from benchmarks.trials import FALLBACK, KERNEL, draw, draw_short_book, faults, judge, passes
from otcore import Constraints, MeanCVaR, MeanVariance, Move, OptimalTransport, solve
from otcore.market import bundled_market
from otcore.solvers import _attempts, _kernel, _newton
from tests.core.oracles import regime_models, toy

SAMPLE = toy(0, days=60, assets=8)
LOSSES = [MeanVariance(2), MeanCVaR(2, 0.2)]


def test_random_problems_are_answered_by_the_kernel_as_by_clarabel():
    market = bundled_market()
    verdicts = {seed: judge(draw(seed, market, most_days=120, most_assets=50)) for seed in range(80)}
    assert {seed: wrong for seed, (_, wrong) in verdicts.items() if wrong} == {}
    paths = [path for path, _ in verdicts.values() if not path.endswith("Error")]
    assert paths.count(KERNEL) >= len(paths) - 2 > 60


@pytest.mark.parametrize("seed", [15894, 19832], ids=["a sliver that is moved far", "a poor answer of the kernel"])
def test_hard_cases_among_the_trials(seed):
    assert judge(draw(seed, bundled_market()))[1] == []


@pytest.mark.parametrize("lost", ["otcore.solvers._attempts.kernel", "otcore.solvers._attempts.solve_by_kernel"])
def test_the_trials_fail_if_clarabel_answers_in_the_kernels_place(monkeypatch, lost):
    trial = draw(1, bundled_market(), most_days=120, most_assets=50)
    assert passes("with the kernel", [trial])
    monkeypatch.setattr(lost, lambda *_: None)
    assert judge(trial) == (FALLBACK, [])
    assert not passes("without it", [trial])


def test_real_short_books_are_answered_by_the_kernel(shared):
    market = load(shared / "market")
    assert [judge(draw_short_book(seed, market)) for seed in range(1, 9)] == [(KERNEL, [])] * 8


@pytest.mark.parametrize("lower", [-1, -100])
@pytest.mark.parametrize("loss", [MeanVariance(0), MeanCVaR(0)], ids=str)
def test_free_short_sales_of_many_assets_are_certified_by_the_kernel(loss, lower):
    for seed in range(3):
        solution = solve(toy(seed, days=300, assets=250), OptimalTransport(Move(0.3), 0, 0.9), loss, Constraints(lower))
        assert solution._by_kernel and solution.weights.min() < 0


def test_the_trials_notice_a_wrong_answer():
    trial = draw(1, bundled_market(), most_days=120, most_assets=50)
    right = trial.solved()
    wrong = SimpleNamespace(weights=1.01 * right.weights, value=right.value + 0.1, gap=0.0, worst_case=right.worst_case)
    assert {"a limit", "Clarabel's bounds"} <= set(faults(trial, wrong, right))


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@pytest.mark.parametrize("turnover", [None, 0.3])
def test_a_dense_problem_needs_no_fallback(loss, turnover):
    sample = toy(1, days=300, assets=120)
    rules = Constraints(upper=0.05, holdings=np.full(120, 1 / 120), turnover=turnover, trading_cost=0.02)
    solution = solve(sample, OptimalTransport(Move(10), 0, 0.5), loss, rules)
    assert solution._by_kernel
    assert (solution.weights > 1e-4).sum() > 100


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_the_bounds_hold_however_wrong_the_kernel_is(monkeypatch, loss):
    run, rng, outcomes = _kernel.kernel(), np.random.default_rng(0), []

    def corrupted(returns, given, found):
        solved = run(returns, given, found)
        found *= 1 - 0.03 * rng.random(len(found))
        return solved

    def spied(problem, start):
        outcomes.append(_newton.solve_by_kernel(problem, start))
        return outcomes[-1]

    monkeypatch.setattr(_newton, "kernel", lambda: corrupted)
    monkeypatch.setattr(_attempts, "solve_by_kernel", spied)
    for model in regime_models(SAMPLE).values():
        truth = solve(SAMPLE, model, loss)
        assert (truth.solver, truth._by_kernel) == ("direct, retried", False)
        assert outcomes[-1].bound <= truth.value + 1e-10
        assert outcomes[-1].value >= truth.value - truth.gap - 1e-10


def test_threads_get_the_answers_that_one_gets():
    def weights(model):
        solution = solve(SAMPLE, model, LOSSES[0])
        assert solution._by_kernel
        return solution.weights.tolist()

    models = list(regime_models(SAMPLE).values()) * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(weights, models)) == [weights(model) for model in models]
