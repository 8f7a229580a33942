"""Long work and shared results. Events order the threads, and computations are counted: nothing is timed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import otcore.teaching
from otcore import DataError
from otcore.evaluation.sensitivity import _sweep
from pages.common import background, cache
from pages.common.background import Progress
from tests.dashboard.links import constrain


class Gated:
    """Work of two steps, each of which waits to be let through."""

    def __init__(self):
        self.threads, self.steps, self.gate = [], 0, threading.Semaphore(0)

    def __call__(self, progress):
        self.threads.append(threading.current_thread())
        for step in (1, 2):
            assert self.gate.acquire(timeout=60)
            progress(step, 2)
            self.steps += 1
            progress.draft(f"draft {step}")
        return "result"


def finish(job):
    while not job.wait(60):
        pass
    return job.latest


def test_twenty_wait_for_one_computation_though_the_one_who_began_it_leaves():
    job, work = Progress(), Gated()
    with ExitStack() as others:
        with job.watching(work):
            for _ in range(19):
                others.enter_context(job.watching(work))
        work.gate.release(2)
        assert finish(job) == "result"
    with job.watching(work):
        assert len(work.threads) == 1 and work.steps == 2


def test_work_that_nobody_waits_for_is_dropped_and_can_start_afresh(monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", 0)
    job, work = Progress(), Gated()
    with job.watching(work):
        work.gate.release()
        while job.latest is None:
            job.wait(0.01)
    work.gate.release()
    work.threads[0].join(60)
    assert (work.steps, job.latest, job.finished) == (1, "draft 1", False)
    with job.watching(work):
        work.gate.release(2)
        assert finish(job) == "result" and len(work.threads) == 2


def test_the_next_run_picks_up_paused_work(monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", 60)
    job, work = Progress(), Gated()
    with job.watching(work):
        pass
    work.gate.release(2)
    while job.steps != (1, 2):
        job.wait(0.01)
    assert work.steps == 0
    with job.watching(work):
        assert finish(job) == "result" and len(work.threads) == 1


def test_an_error_reaches_whoever_waits_and_is_not_kept():
    def failing(_):
        raise DataError("No data.")

    job = Progress()
    with job.watching(failing), pytest.raises(DataError, match="No data"):
        finish(job)
    with job.watching(lambda _: 1):
        assert finish(job) == 1


def test_the_next_in_line_computes_when_the_first_visitors_run_is_ended():
    calls, together = [], threading.Barrier(8)

    def compute():
        calls.append(None)
        if len(calls) == 1:
            raise InterruptedError
        return "result"

    def ask():
        together.wait(60)
        return cache.commons.get("test", 1, compute, 2)

    with ThreadPoolExecutor(8) as pool:
        asked = [pool.submit(ask) for _ in range(8)]
    assert [each.result() for each in asked if not each.exception()] == ["result"] * 7 and len(calls) == 2


def test_the_shared_cache_is_bounded():
    for key in (1, 2, 1, 3):
        cache.commons.get("test", key, lambda: "result", 2)
    assert [cache.commons.find("test", key) for key in (1, 2, 3)] == ["result", None, "result"]


def test_a_class_shares_one_simulation_whatever_data_each_has(open_app, make_market, monkeypatch):
    calls, regrets = [], otcore.teaching.regrets

    def counted(market, model, loss, signals, *_, **__):
        calls.append(market)
        return regrets(market, model, loss, signals, 2)

    monkeypatch.setattr(otcore.teaching, "regrets", counted)
    for market in (None, make_market()):
        assert len(open_app("simulation", market).get("bidi_component")) == 3
    assert len(calls) == 1


@pytest.mark.parametrize("own", ["nothing", "data", "holdings"])
def test_only_what_follows_from_the_bundled_data_is_shared(open_app, make_market, monkeypatch, own):
    solves, solve, market = [], _sweep.solve, make_market() if own == "data" else None
    monkeypatch.setattr(_sweep, "solve", lambda *problem, search: solves.append(None) or solve(*problem))

    def visit():
        app, before = open_app("regimes", market, **{"sensitivity.map_size": 5}), len(solves)
        if not before:
            cache.commons.clear()
        if own == "holdings":
            constrain(app, holdings={"KO": 1}, turnover=0.5)
        assert not app.switch_page("pages/sensitivity/page.py").run().exception
        return len(solves) - before, any(cache.commons._caches.values())

    (first, shared), (second, _) = visit(), visit()
    assert first > 0 and (second, shared) == ((0, True) if own == "nothing" else (first, False))
