"""The two designs: which trials are scored on which dates, and which candidate each test then belongs to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from otcore._checks import Floats
from otcore.evaluation._scoring import Scores, Trial
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.study._plan import Contest, Plan
from otcore.evaluation.tuning import Candidates, best_candidate

Scorer = Callable[[str, Mapping[str, Sequence[int]], Sequence[Trial]], list[Scores]]
"""Takes a phase, the rows wanted on each date, and all trials. It solves them, or reads them from a folder."""

_MOST_STEPS = 5  # beyond the first grid
_LEAST_PAST = 3  # blocks; fewer would choose by luck, so the middle of the grid serves until then


@dataclass
class Showing:
    """How one contest went."""

    contest: Contest
    candidates: Candidates  # at the end
    tuning: Floats  # their losses, (tuning dates, candidates)
    tested: list[int | None]  # the row of the trial that each test date judged


@dataclass
class Ledger:
    """Every score of a study. Trials are numbered as in the plan, and later ones as they come."""

    plan: Plan
    scorer: Scorer
    trials: list[Trial] = field(default_factory=list)
    points: list[dict[str, object]] = field(default_factory=list)
    metrics: dict[tuple[str, int], Floats] = field(default_factory=dict)  # by date and row
    failures: list[tuple[str, int, str, str]] = field(default_factory=list)  # date, row, error, message
    pools: dict[str, tuple[str, ...]] = field(default_factory=dict)
    gappy: set[str] = field(default_factory=set)  # dates whose block lacks returns of an asset that was held

    def __post_init__(self) -> None:
        self.trials += self.plan.trials
        self.points += [point for contest in self.plan.contests for point in contest.candidates.points]

    def score(self, phase: str, wanted: Mapping[str, Sequence[int]]) -> None:
        for (day, rows), scores in zip(wanted.items(), self.scorer(phase, wanted, self.trials), strict=True):
            self.metrics.update(zip(((day, row) for row in rows), scores.metrics, strict=True))
            self.failures += [(day, rows[at], error, message) for at, error, message in scores.failures]
            self.pools.setdefault(day, tuple(scores.pool))
            self.gappy |= {day} if scores.missing else set()

    def losses(self, days: Sequence[str], rows: Sequence[int]) -> Floats:
        """(days, rows), NaN where a trial has no answer or was not scored."""
        column, blank = list(METRIC_LABELS).index("expected_loss"), np.full(len(METRIC_LABELS), np.nan)
        found = [[self.metrics.get((day, row), blank)[column] for row in rows] for day in days]
        return np.reshape(found, (len(days), len(rows)))


def conduct(ledger: Ledger) -> list[Showing]:
    return _two_periods(ledger) if "tuning" in ledger.plan.days else _walk_forward(ledger)


def _two_periods(ledger: Ledger) -> list[Showing]:
    plan, showings = ledger.plan, []
    ledger.score("tuning", dict.fromkeys(plan.days["tuning"], range(len(plan.trials))))
    for contest in plan.contests:
        best = best_candidate(losses := ledger.losses(plan.days["tuning"], contest.rows))
        tested = [None if best is None else contest.rows[best]] * len(plan.days["test"])
        showings.append(Showing(contest, contest.candidates, losses, tested))
    winners = [row for showing in showings if (row := showing.tested[0]) is not None]
    ledger.score("test", dict.fromkeys(plan.days["test"], winners))
    return showings


def _walk_forward(ledger: Ledger) -> list[Showing]:
    """The grid and the winner of each block follow from the blocks before it alone, however the solves are batched."""
    plan, days = ledger.plan, ledger.plan.days["test"]
    ledger.score("test", dict.fromkeys(days, range(len(plan.trials))))
    walks = [_Walk(contest, ledger) for contest in plan.contests]
    for step in range(_MOST_STEPS if plan.settings.widen else 0):
        needed = {row: blocks for walk in walks for row, blocks in walk.widen().items()}
        wanted = {
            day: rows
            for block, day in enumerate(days)
            if (rows := [row for row in sorted(needed) if block < needed[row] and (day, row) not in ledger.metrics])
        }
        if wanted:
            ledger.score(f"wider/{step + 1}", wanted)
    return [walk.showing() for walk in walks]


class _Walk:
    """One contest's grid before each block, and before the block that is yet to come."""

    def __init__(self, contest: Contest, ledger: Ledger) -> None:
        self._contest, self._ledger, self._days = contest, ledger, ledger.plan.days["test"]
        self._rows = dict(zip(contest.candidates.strategies, contest.rows, strict=True))
        self._grids = [(contest.candidates, tuple(contest.rows))] * (len(self._days) + 1)

    def widen(self) -> dict[int, int]:
        """Go one step beyond each winner on an edge. Gives the number of leading blocks that each new trial needs."""
        needed, wider = dict[int, int](), cache(self._wider)
        for block, best in enumerate(self._winners()):
            if best is not None:
                before, self._grids[block] = self._grids[block][1], wider(self._grids[block][1], best)
                needed |= dict.fromkeys(self._grids[block][1][len(before) :], block + 1)
        return needed

    def showing(self) -> Showing:
        grids = zip(self._grids, self._winners(), strict=True)
        tested: list[int | None] = [rows[grid.middle if best is None else best] for (grid, rows), best in grids]
        candidates, rows = self._grids[-1]
        return Showing(self._contest, candidates, self._ledger.losses(self._days, rows), tested[:-1])

    def _winners(self) -> list[int | None]:
        known = list(dict.fromkeys([*self._contest.rows, *self._rows.values()]))
        losses, column = self._ledger.losses(self._days, known), {row: at for at, row in enumerate(known)}
        return [
            best_candidate(losses[:block, [column[row] for row in rows]]) if block >= _LEAST_PAST else None
            for block, (_, rows) in enumerate(self._grids)
        ]

    def _wider(self, rows: tuple[int, ...], winner: int) -> tuple[Candidates, tuple[int, ...]]:
        grid = next(grid for grid, its_rows in self._grids if its_rows == rows).widened(winner)
        for strategy, point in list(zip(grid.strategies, grid.points, strict=True))[len(rows) :]:
            if strategy not in self._rows:
                self._rows[strategy] = len(self._ledger.trials)
                self._ledger.trials.append(Trial(self._contest.name, strategy, self._contest.judge))
                self._ledger.points.append(point)
            rows += (self._rows[strategy],)
        return grid, rows
