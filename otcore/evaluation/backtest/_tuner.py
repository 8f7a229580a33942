"""Choosing each model's parameters on a date from blocks that had ended by then."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from otcore._checks import Floats
from otcore.errors import DataError
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.study._day import Task, Trial, best_candidate, score
from otcore.evaluation.study._grid import Candidate, Grid
from otcore.losses import Loss

_TRIALS_PER_BLOCK = 3  # trials any closer together would mostly share their returns


class Tuner:
    """Tries every candidate at regular rows of the market, each judged on the `horizon` returns that follow."""

    def __init__(
        self,
        loss: Loss,
        grids: Mapping[str, Grid],
        task_at: Callable[[int, Sequence[Trial]], Task],
        first: int,
        horizon: int,
        lookback: int,
    ) -> None:
        self._grids, self._task_at = grids, task_at
        self._first, self._horizon, self._lookback = first, horizon, lookback
        open_grids = [grid for grid in grids.values() if len(grid.candidates) > 1]
        self._trials = [Trial(loss, grid, candidate) for grid in open_grids for candidate in grid.candidates]
        self._losses: dict[int, Floats] = {}
        self.failures = 0

    def rows_for(self, today: int) -> range:
        """The rows whose blocks ended within the last `lookback` periods, at the close of `today` at the latest."""
        if not self._trials:
            return range(0)
        spacing = max(min(self._horizon // _TRIALS_PER_BLOCK, self._lookback), 1)
        latest = today - self._horizon - (today - self._first) % spacing
        return range(latest, max(today - self._horizon - self._lookback, -1), -spacing)

    def learn(self, row: int) -> None:
        self._losses[row] = np.full(len(self._trials), np.nan)
        try:
            task = self._task_at(row, self._trials)
        except DataError:  # too early for a window, so there is nothing to learn
            return
        scores = score(task)
        self._losses[row] = scores.metrics[:, list(METRIC_LABELS).index("expected_loss")]
        self.failures += len(scores.failures)

    def knows(self, row: int) -> bool:
        return row in self._losses

    def choose(self, label: str, today: int) -> tuple[Candidate, bool]:
        """The best candidate and True, or the middle of the grid and False where the past has nothing to say."""
        grid = self._grids[label]
        columns = [at for at, trial in enumerate(self._trials) if trial.grid is grid]
        past = [self._losses[row][columns] for row in self.rows_for(today)] if columns else []
        if past and (best := best_candidate(np.array(past))) is not None:
            return grid.candidates[best], True
        return {name: values[(len(values) - 1) // 2] for name, values in grid.axes.items()}, False
