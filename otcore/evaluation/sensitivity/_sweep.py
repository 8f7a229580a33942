"""Solving many neighbouring problems, each once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from otcore.errors import SolverError
from otcore.evaluation.metrics import _effective_assets
from otcore.regimes import RegimeKind
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve
from otcore.strategy import Strategy

FAILED = "failed"
Progress = Callable[[int, int], object]


class Cell(NamedTuple):
    """What became of one problem: a regime or `FAILED`, and the solution or the reason why there is none."""

    status: str
    solution: Solution | None = None
    note: str = ""


class Sweep:
    """Solves `total` problems in turn, each from a neighbour's solution."""

    def __init__(self, solver: str, total: int, progress: Progress | None) -> None:
        self._solver, self._total, self._progress, self._done = solver, total, progress, 0
        self._seen: dict[tuple[object, ...], Cell] = {}
        self._last: Solution | None = None

    def cell(self, sample: Sample, strategy: Strategy, near: Solution | None = None) -> Cell:
        """Solve, starting from `near` or else from the latest solution."""
        model: Any = strategy.model.resolved(sample)
        regime = model.regime(sample)
        # Asking for less mass than stays in the fiber anyway leaves the ambiguity set as it is.
        key = (sample, model.rho, model.gamma, max(model.eps, regime.eps_floor), strategy.loss)
        if regime.kind is not RegimeKind.INFORMATIVE:
            self._seen[key] = Cell(regime.kind.value, note=regime.explanation)
        elif key not in self._seen:
            try:
                solution = solve(sample, model, strategy.loss, strategy.constraints, self._solver, near or self._last)
                self._seen[key] = Cell(regime.kind.value, solution)
            except SolverError as error:
                self._seen[key] = Cell(FAILED, note=str(error))
        self._last, self._done = self._seen[key].solution or self._last, self._done + 1
        if self._progress:
            self._progress(self._done, self._total)
        return self._seen[key]


def tables(cells: Sequence[Cell], sample: Sample, index: pd.Index | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The weights of the assets that can be held, NaN where there is no answer; and what became of each cell."""
    weights = np.full((len(cells), len(sample.assets)), np.nan)
    for row, cell in zip(weights, cells, strict=True):
        if cell.solution:
            row[:] = cell.solution.weights.to_numpy()[: len(row)]
    rows = [(status, solution.value if solution else np.nan, note) for status, solution, note in cells]
    points = pd.DataFrame(rows, index, ["status", "value", "note"])
    points.insert(2, "effective_assets", _effective_assets(weights))
    return pd.DataFrame(weights, index, sample.assets), points
