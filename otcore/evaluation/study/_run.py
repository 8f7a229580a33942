"""Running a study, resuming it, and opening a finished one."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache

from otcore import _checks
from otcore.errors import DataError
from otcore.evaluation._scoring import Scores
from otcore.evaluation.study._folder import TABLES, Folder
from otcore.evaluation.study._plan import history_of, plan_of
from otcore.evaluation.study._result import Study, assemble, winners
from otcore.evaluation.study._settings import StudySettings
from otcore.evaluation.study._workers import started
from otcore.market import Market


def run_study(
    market: Market,
    settings: StudySettings,
    folder: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Study:
    """Try each contestant's candidates on the tuning dates, then judge the best of them on the test dates.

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

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance, Robust, Strategy
    >>> from otcore.evaluation.tuning import Candidates
    >>> from otcore.market import bundled_market
    >>> plain = Strategy(Empirical(), MeanVariance(eta=0))
    >>> strategies = {"Plain": plain, "Robust": Candidates.over(plain.varied(model=Robust(0)), rho=[0.01, 0.1])}
    >>> periods = {"tuning": ("2016-01-01", "2016-12-31"), "test": ("2018-01-01", "2018-12-31")}
    >>> study = run_study(bundled_market(), StudySettings(strategies=strategies, every=120, **periods), workers=1)
    >>> study.summary[["eta", "model"]].to_numpy().tolist()
    [[5.0, 'Plain'], [5.0, 'Robust']]
    """
    _checks.instance(settings, StudySettings, "settings", "StudySettings")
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
    history, done = history_of(market, settings), 0
    divisors = plan.bandwidths and {name: plan.bandwidths[str(name)] for name in market.covariates.columns}
    history.fit_scales(plan.days["tuning"][0], divisors)

    def run(phase: str, rows: Sequence[int], solves: int) -> list[Scores]:
        days, trials = plan.days[phase], [plan.trials[row] for row in rows]
        found = {day: scores for day in days if store and (scores := store.read_day(phase, day, rows))}
        advance(solves * len(found))
        tasks = ((day, history.task(day, trials, settings.tail_excess)) for day in days if day not in found)
        for day, scores in pool().score(tasks) if len(found) < len(days) else ():
            found[day] = scores
            if store is not None:
                store.write_day(phase, day, rows, scores)
            advance(solves)
        return [found[day] for day in days]

    def advance(solves: int) -> None:
        nonlocal done
        done += solves
        if progress is not None:
            progress(done, plan.solves)

    with ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(started(workers, scheduler)))
        tuning = run("tuning", range(len(plan.trials)), len(plan.trials))
        test = run("test", winners(plan, tuning), len(plan.contests))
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
                f"The study in {store.path} is unfinished: it has {len(found)} of its {len(days)} {phase} dates. "
                "Run the same command again to resume it."
            )
        return found

    tuning = read("tuning", range(len(plan.trials)))
    return assemble(plan, tuning, read("test", winners(plan, tuning)))


def _bandwidths(market: Market, settings: StudySettings) -> dict[str, float] | None:
    if settings.bandwidths is None:
        return None
    if settings.assets is not None:
        market = replace(market, returns=market.returns[list(dict.fromkeys(settings.assets))])
    return {str(name): float(value) for name, value in market.bandwidths(*settings.bandwidths).items()}
