import ctypes
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.trials import draw, faults, judge
from otcore import Constraints, MeanCVaR, MeanVariance, Move, OptimalTransport, solve
from otcore.market import bundled_market
from otcore.solvers import _attempts, _kernel, _newton, _threads
from otcore.solvers._kernel import compiler
from tests.core.oracles import regime_models, toy

SAMPLE = toy(0, days=60, assets=8)
LOSSES = [MeanVariance(2), MeanCVaR(2, 0.2)]


def test_random_problems_are_answered_by_the_kernel_as_by_clarabel():
    market = bundled_market()
    verdicts = {seed: judge(draw(seed, market, most_days=120, most_assets=50)) for seed in range(80)}
    assert {seed: wrong for seed, (_, wrong) in verdicts.items() if wrong} == {}
    paths = [path for path, _ in verdicts.values() if not path.endswith("Error")]
    assert paths.count("direct") >= len(paths) - 2 > 60


@pytest.mark.parametrize("seed", [15894, 19832], ids=["a sliver that is moved far", "a poor answer of the kernel"])
def test_hard_cases_among_the_trials(seed):
    assert judge(draw(seed, bundled_market()))[1] == []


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
    assert solution.solver == "direct"
    assert (solution.weights > 1e-4).sum() > 100


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_the_bounds_hold_however_wrong_the_kernel_is(monkeypatch, loss):
    library, rng, outcomes = _kernel.kernel(), np.random.default_rng(0), []

    def corrupted(returns, given, found):
        solved = library.otcore_solve(returns, given, found)
        numbers = np.ctypeslib.as_array((ctypes.c_double * (6 + 3 * 8 + 5 * days)).from_address(found))
        numbers *= 1 - 0.03 * rng.random(len(numbers))
        return solved

    def spied(problem, start):
        nonlocal days
        days = len(problem.returns)
        outcomes.append(_newton.solve_by_kernel(problem, start))
        return outcomes[-1]

    days = 0
    monkeypatch.setattr(_newton, "kernel", lambda: SimpleNamespace(otcore_solve=corrupted))
    monkeypatch.setattr(_attempts, "solve_by_kernel", spied)
    for model in regime_models(SAMPLE).values():
        truth = solve(SAMPLE, model, loss)
        assert truth.solver == "direct, retried"
        assert outcomes[-1].bound <= truth.value + 1e-10
        assert outcomes[-1].value >= truth.value - truth.gap - 1e-10


def test_threads_get_the_answers_that_one_gets():
    def weights(model):
        return solve(SAMPLE, model, LOSSES[0]).weights.tolist()

    models = list(regime_models(SAMPLE).values()) * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(weights, models)) == [weights(model) for model in models]


def test_without_a_compiler_clarabel_answers_and_a_warning_says_so(monkeypatch, tmp_path):
    model = regime_models(SAMPLE)["wide"]
    value = solve(SAMPLE, model, LOSSES[0]).value
    monkeypatch.setenv("CC", str(tmp_path / "no-such-compiler"))
    monkeypatch.setitem(sys.modules, "ziglang", None)
    monkeypatch.setattr(_kernel, "library_name", lambda: "kernel-that-was-never-built.so")
    monkeypatch.setattr(_kernel, "user_cache_path", lambda _: tmp_path)
    monkeypatch.setattr(_attempts, "kernel", _kernel.kernel.__wrapped__)
    assert not compiler.has_compiler()
    with pytest.warns(RuntimeWarning, match="pip install ziglang"):
        solution = solve(SAMPLE, model, LOSSES[0])
    assert (solution.solver, solution.value) == ("direct", pytest.approx(value, abs=1e-5))


def test_a_change_of_any_source_changes_the_librarys_name(monkeypatch, tmp_path):
    monkeypatch.setattr(compiler, "SOURCES", tmp_path)
    names = {compiler.library_name()}
    for name in ("a.c", "a.h"):
        (tmp_path / name).write_text(name)
        names.add(compiler.library_name())
    assert len(names) == 3


def test_blas_has_one_thread_during_a_solve_and_its_own_count_after(monkeypatch):
    def counts():
        return {library.get_num_threads() for library in _threads._libraries()}

    seen = []
    monkeypatch.setattr(_attempts, "solve_by_kernel", lambda *a: seen.append(counts()) or _newton.solve_by_kernel(*a))
    counts()  # loads the libraries
    with threadpool_limits(2):
        before = counts()
        solve(SAMPLE, regime_models(SAMPLE)["wide"], LOSSES[0])
        assert (seen, counts()) == ([{1}], before)
    assert 2 in before
