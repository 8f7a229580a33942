"""BLAS has one thread during every solve, and the user's count afterwards."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import local

import pytest
from threadpoolctl import threadpool_limits

from otcore import MeanVariance, solve
from otcore.solvers import _attempts, _newton, _threads
from tests.core.oracles import regime_models, toy

SAMPLE = toy(0, days=60, assets=8)


def counts():
    """SCS brings a BLAS that was built without threads, which is left out."""
    return {x.get_num_threads() for x in _threads._libraries() if getattr(x, "threading_layer", "") != "disabled"}


@pytest.fixture(autouse=True)
def three_threads():
    """The suite runs with one BLAS thread, which would hide every fault here."""
    counts()  # loads the libraries
    with threadpool_limits(3):
        assert counts() == {3}
        yield


def overlap(observe):
    """What this thread and a worker observe after each step: this one begins, the worker begins, and they end."""
    here, there = ExitStack(), ExitStack()
    with ThreadPoolExecutor(1) as worker:
        steps = [
            lambda: here.enter_context(_threads.one_thread()),
            lambda: worker.submit(there.enter_context, _threads.one_thread()).result(),
            here.close,
            lambda: worker.submit(there.close).result(),
        ]
        return [(step(), observe(), worker.submit(observe).result())[1:] for step in steps]


def test_a_worker_solves_on_one_thread_after_the_main_thread_has_solved(monkeypatch):
    seen, problem = [], (SAMPLE, regime_models(SAMPLE)["wide"], MeanVariance(2))
    monkeypatch.setattr(_attempts, "solve_by_kernel", lambda *a: seen.append(counts()) or _newton.solve_by_kernel(*a))
    solve(*problem)
    with ThreadPoolExecutor(1) as worker:
        worker.submit(solve, *problem).result()
        assert (seen, counts()) == ([{1}, {1}], {3})
        with threadpool_limits(2):  # the worker is still alive, and must not own the count
            assert counts() == {2}


def test_the_last_of_two_overlapping_solves_restores_the_count():
    assert overlap(counts) == [({1}, {1})] * 3 + [({3}, {3})]


def test_a_count_that_belongs_to_each_thread_is_limited_and_restored_in_each(monkeypatch):
    class Mkl(local):
        internal_api, count = "mkl", 4

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    library = Mkl()
    monkeypatch.setattr(_threads, "_libraries", lambda: [library])
    assert overlap(library.get_num_threads) == [(1, 4), (1, 1), (4, 1), (4, 4)]


def test_a_count_that_the_user_sets_during_a_solve_stands():
    with ExitStack() as user:
        with _threads.one_thread():
            user.enter_context(threadpool_limits(2))
        assert counts() == {2}
