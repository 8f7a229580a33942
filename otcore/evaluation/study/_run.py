"""Running a study, resuming it, and opening a finished one."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache

import numpy as np

from otcore import _checks
from otcore.errors import DataError
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.study._day import Scores, Task
from otcore.evaluation.study._folder import TABLES, Folder
from otcore.evaluation.study._plan import Plan, draw_pool, plan_of, task_of
from otcore.evaluation.study._result import Study, assemble, winners
from otcore.evaluation.study._settings import StudySettings
from otcore.evaluation.study._workers import Workers, started
from otcore.market import Market

Progress = Callable[[int, int], object]


def run_study(
    market: Market,
    settings: StudySettings,
    folder: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Tune each model over its grid on the tuning days, then judge its best candidate on the test days.

    Parameters
    ----------
    folder
        Each day is saved here as it ends, and the tables at last. The same call resumes an unfinished study.
        A folder that holds another study is refused with a DataError.
    workers
        The number of local processes, by default one for each core; 1 stays in this one. It changes no result.
    scheduler
        The address of a Dask scheduler, whose workers then take the place of local ones.
    progress
        Called with the solves done and their total, after each day. It may raise to stop the study.
    """
    if not isinstance(settings, StudySettings):
        raise DataError(f"settings must be StudySettings, not {type(settings).__name__}.")
    if workers is not None and scheduler is not None:
        raise DataError("Give a number of local workers or a Dask scheduler, not both.")
    workers = None if workers is None else _checks.whole(workers, "workers", 1, math.inf)
    plan, store = plan_of(market, settings), None if folder is None else Folder(folder)
    if store is not None and (stored := store.resume(plan)) is not None:
        plan = replace(plan, bandwidths=stored.bandwidths)
    else:
        plan = replace(plan, bandwidths=_bandwidths(market, settings))
        if store is not None:
            store.begin(plan)
    done = 0

    def advance(solves: int) -> None:
        nonlocal done
        done += solves
        if progress is not None:
            progress(done, plan.solves)

    with ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(started(workers, scheduler)))
        tuning = _run_phase(market, plan, "tuning", range(len(plan.trials)), store, pool, advance)
        test = _run_phase(market, plan, "test", winners(plan, tuning), store, pool, advance)
    study = assemble(plan, tuning, test)
    if store is not None:
        store.write_tables({name: getattr(study, name) for name in TABLES})
    return study


def open_study(folder: str | os.PathLike[str]) -> Study:
    """Read a finished study. It needs no market, solves nothing and writes nothing."""
    store = Folder(folder)
    plan = store.read_plan()

    def read(phase: str, rows: Sequence[int]) -> list[Scores]:
        days = [store.read_day(phase, day, rows) for day in plan.days[phase]]
        found = [scores for scores in days if scores is not None]
        if len(found) < len(days):
            raise DataError(
                f"The study in {store.path} is unfinished: it has {len(found)} of its {len(days)} {phase} days. "
                "Run the same command again to resume it."
            )
        return found

    tuning = read("tuning", range(len(plan.trials)))
    return assemble(plan, tuning, read("test", winners(plan, tuning)))


def _run_phase(
    market: Market,
    plan: Plan,
    phase: str,
    rows: Sequence[int],
    store: Folder | None,
    pool: Callable[[], Workers],
    advance: Callable[[int], None],
) -> list[Scores]:
    settings, days = plan.settings, plan.days[phase]
    trials = [plan.trials[row] for row in rows]
    solves = len(plan.trials if phase == "tuning" else plan.contests)
    found = {day: scores for day in days if store and (scores := store.read_day(phase, day, rows))}
    advance(solves * len(found))
    divisors = plan.bandwidths and {name: plan.bandwidths[str(name)] for name in market.covariates.columns}

    def keep(day: str, scores: Scores) -> None:
        found[day] = scores
        if store is not None:
            store.write_day(phase, day, rows, scores)
        advance(solves)

    def tasks() -> Iterator[tuple[str, Task]]:
        for day in [day for day in days if day not in found]:
            try:
                assets, reason = draw_pool(market, settings, day), ""
            except DataError as error:  # no asset can be held on this day
                assets, reason = [], str(error)
            if not assets or not trials:
                failures = [(row, DataError.__name__, reason) for row in range(len(trials))]
                keep(day, Scores([], np.full((len(trials), len(METRIC_LABELS)), np.nan), failures, 0))
                continue
            shared = {name: getattr(settings, name) for name in ("window", "horizon", "constraints", "tail_excess")}
            yield day, task_of(market, day, assets, trials, scaling=divisors or "std", **shared)

    if len(found) < len(days):
        for day, scores in pool().score(tasks()):
            keep(day, scores)
    return [found[day] for day in days]


def _bandwidths(market: Market, settings: StudySettings) -> dict[str, float] | None:
    if settings.bandwidths is None:
        return None
    if settings.assets is not None:
        market = replace(market, returns=market.returns[list(dict.fromkeys(settings.assets))])
    return {str(name): float(value) for name, value in market.bandwidths(*settings.bandwidths).items()}
