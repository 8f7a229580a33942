"""Running a study, resuming it, and opening a finished one."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache

from otcore import _checks
from otcore.errors import DataError
from otcore.evaluation._scoring import Scores, Trial
from otcore.evaluation._workers import started
from otcore.evaluation.study._designs import Ledger
from otcore.evaluation.study._folder import TABLES, Folder
from otcore.evaluation.study._plan import plan_of, schedule_of
from otcore.evaluation.study._result import Study, assemble
from otcore.evaluation.study._settings import StudySettings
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
    """Choose each contestant's candidate on earlier blocks, and judge it on later ones, as `settings` lay down.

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
        Called with the solves done and their total, after each date. The total grows when a grid widens.
        It may raise to stop the study.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance, Robust, Strategy
    >>> from otcore.evaluation.tuning import Candidates
    >>> from otcore.market import bundled_market
    >>> plain = Strategy(Empirical(), MeanVariance(eta=0))
    >>> strategies = {"Plain": plain, "Robust": Candidates.over(plain.varied(model=Robust(0)), rho=[0.01, 0.1])}
    >>> periods = {"tuning": ("2016-01-01", "2016-12-31"), "test": ("2018-01-01", "2018-12-31")}
    >>> study = run_study(bundled_market(), StudySettings(strategies=strategies, every=120, **periods), workers=1)
    >>> study.summary.set_index("model")["expected_loss"].round(2).to_dict()
    {'Plain': 0.69, 'Robust': 0.64}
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
    schedule, done = schedule_of(market, settings), 0
    divisors = plan.bandwidths and {name: plan.bandwidths[str(name)] for name in market.covariates.columns}
    schedule.fit_scales(next(iter(plan.days.values()))[0], divisors)

    def solved(phase: str, wanted: Mapping[str, Sequence[int]], trials: Sequence[Trial]) -> list[Scores]:
        total = max(plan.solves, done + sum(map(len, wanted.values())))
        found = {day: x for day, rows in wanted.items() if store and (x := store.read_day(phase, day, rows))}
        advance(sum(len(wanted[day]) for day in found), total)
        jobs = ((day, [trials[row] for row in rows]) for day, rows in wanted.items() if day not in found)
        warm = phase in plan.days  # which trials widening adds to a date depends on later blocks, so they start afresh
        tasks = ((day, replace(schedule.task(day, some, settings.tail_excess), warm=warm)) for day, some in jobs)
        for day, scores in pool().score(tasks) if len(found) < len(wanted) else ():
            found[day] = scores
            if store is not None:
                store.write_day(phase, day, wanted[day], scores)
            advance(len(wanted[day]), total)
        return [found[day] for day in wanted]

    def advance(solves: int, total: int) -> None:
        nonlocal done
        done += solves
        if progress is not None:
            progress(done, total)

    with ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(started(workers, scheduler)))
        study = assemble(Ledger(plan, solved))
    if done < plan.solves:  # a contestant that never had an answer was not tested
        advance(plan.solves - done, plan.solves)
    if store is not None:
        store.write_tables({name: getattr(study, name) for name in TABLES})
    return study


def open_study(folder: str | os.PathLike[str]) -> Study:
    """Read a finished study. It needs no market, solves nothing and writes nothing.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from otcore import Empirical, Strategy
    >>> from otcore.market import bundled_market
    >>> rivals = {"Rule": Strategy.recommended(), "Plain": Strategy.recommended(model=Empirical())}
    >>> settings = StudySettings(strategies=rivals, test=("2021-01-01", "2021-12-31"))
    >>> with TemporaryDirectory() as folder:
    ...     _ = run_study(bundled_market(), settings, folder, workers=1)
    ...     open_study(folder).summary.set_index("model")["std"].round(2).to_dict()
    {'Rule': 0.71, 'Plain': 0.72}
    """
    store = Folder(folder)
    plan = store.read_plan()

    def read(phase: str, wanted: Mapping[str, Sequence[int]], _: object) -> list[Scores]:
        days = [store.read_day(phase, day, rows) for day, rows in wanted.items()]
        found = [scores for scores in days if scores is not None]
        if len(found) < len(days):
            raise DataError(
                f"The study in {store.path} is unfinished: it has {len(found)} of its {len(days)} {phase} dates. "
                "Run the same command again to resume it."
            )
        return found

    return assemble(Ledger(plan, read))


def _bandwidths(market: Market, settings: StudySettings) -> dict[str, float] | None:
    if settings.bandwidths is None:
        return None
    if settings.assets is not None:
        market = replace(market, returns=market.returns[list(dict.fromkeys(settings.assets))])
    return {str(name): float(value) for name, value in market.bandwidths(*settings.bandwidths).items()}
