"""Solving many neighbouring problems: each once, a few of them first, and on several cores.

Each solve starts from a neighbour's solution. Cells that pose the same problem, such as all ε below the guaranteed
mass, share one solve.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.errors import SolverError
from otcore.evaluation.metrics import _effective_assets
from otcore.losses import Loss
from otcore.models import OptimalTransport
from otcore.parameters import Share, Unit
from otcore.regimes import RegimeKind
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve
from otcore.solvers._threads import cores_for
from otcore.strategy import Strategy

FAILED = "failed"
Progress = Callable[[int, int], object]
_CHAIN = 6  # solves in a row, each from the last one's solution. It is fixed, so that no result depends on the cores.


class Cell(NamedTuple):
    """What became of one problem: a regime or `FAILED`, and the solution or the reason why there is none."""

    status: str
    solution: Solution | None = None
    note: str = ""


class Step(NamedTuple):
    """A sample, and the parameters that differ from the strategy's, each in the unit that it has there."""

    sample: Sample
    values: dict[str, float]


class _Problem(NamedTuple):
    sample: Sample
    model: OptimalTransport
    loss: Loss


class Sweep:
    """Solves `total` variants of `strategy`, in one batch or several."""

    def __init__(
        self, strategy: Strategy, total: int, solver: str, progress: Progress | None, workers: int | None
    ) -> None:
        self._strategy, self._total, self._solver, self._progress = strategy, total, solver, progress
        self._workers = None if workers is None else _checks.whole(workers, "workers")
        self._size = cache(Sample.cost_quantile)
        self._solved: dict[Hashable, Cell] = {}
        self._done = 0

    def cells(self, steps: Sequence[Step], starts: Sequence[Cell] | None = None) -> list[Cell]:
        """Solve `steps`, of which each should resemble the last. `starts` holds a solved cell near each."""
        posed = [self._posed(step) for step in steps]
        fresh: dict[Hashable, list[int]] = {}
        for place, (key, _) in enumerate(posed):
            if key in self._solved:
                self._count(1)
            else:
                fresh.setdefault(key, []).append(place)
        firsts = [(*posed[places[0]], starts[places[0]].solution if starts else None) for places in fresh.values()]
        chains = (self._chain(firsts[at : at + _CHAIN]) for at in range(0, len(firsts), _CHAIN))
        cores = cores_for(len(steps[0].sample.assets)) if self._solver == "auto" and steps else 1
        for key, cell in _side_by_side(chains, self._workers or cores):
            self._solved[key] = cell
            self._count(len(fresh[key]))
        return [self._solved[key] for key, _ in posed]

    def _posed(self, step: Step) -> tuple[Hashable, _Problem]:
        """The problem in absolute numbers, and a key that it shares with all that have the same answer."""
        sample, stated, loss = step.sample, vars(self._strategy.model).copy(), self._strategy.loss
        for name, value in step.values.items():
            if name == "eta":
                loss = replace(loss, eta=float(value))
            else:
                stated[name] = type(stated[name])(value) if isinstance(stated[name], Unit) else float(value)
        if isinstance(stated["gamma"], Share):
            stated["gamma"] = self._size(sample, stated["gamma"].value)
        model: Any = OptimalTransport(**stated).resolved(sample)
        regime = model.regime(sample)
        key: Hashable = (sample, model.rho, model.gamma, model.eps)
        if regime.kind is RegimeKind.INFORMATIVE:
            # Asking for less mass than stays in the fiber anyway leaves the ambiguity set as it is.
            key = (sample, model.rho, model.gamma, max(model.eps, regime.eps_floor), loss)
        else:
            self._solved[key] = Cell(regime.kind.value, note=regime.explanation)
        return key, _Problem(sample, model, loss)

    def _chain(self, links: Sequence[tuple[Hashable, _Problem, Solution | None]]) -> Iterator[tuple[Hashable, Cell]]:
        last = None
        for key, problem, near in links:
            try:
                last = self._solution(problem, last or near)
            except SolverError as error:
                yield key, Cell(FAILED, note=str(error))
            else:
                yield key, Cell(RegimeKind.INFORMATIVE.value, last)

    def _solution(self, problem: _Problem, start: Solution | None) -> Solution:
        limits = self._strategy.constraints
        if self._strategy.volatility_target is None:
            return solve(*problem, limits, self._solver, start, search="quick")
        sample, model, loss = problem
        strategy = replace(self._strategy, model=model, loss=loss)
        return strategy.solve(sample, solver=self._solver, start=start, search="quick")

    def _count(self, cells: int) -> None:
        for _ in range(cells):
            self._done += 1
            if self._progress:
                self._progress(self._done, self._total)


def thinned(count: int, most: int) -> np.ndarray:
    """At most `most` of the places from 0 to `count` − 1, evenly spread and with both ends."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def nearest(places: np.ndarray, count: int) -> np.ndarray:
    """For each place from 0 to `count` − 1, the nearest of `places`."""
    return places[np.abs(np.arange(count)[:, None] - places).argmin(axis=1)]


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


def _side_by_side(chains: Iterable[Iterator[Any]], workers: int) -> Iterator[Any]:
    """The items of all `chains`, as they come. A chain advances only when asked, so a caller that stops stops all."""
    waiting = iter(chains)
    if workers == 1:
        yield from (item for chain in waiting for item in chain)
        return
    with ThreadPoolExecutor(workers) as pool:
        running = {pool.submit(next, chain, None): chain for chain in islice(waiting, workers + 1)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                chain, item = running.pop(future), future.result()
                if following := chain if item is not None else next(waiting, None):
                    running[pool.submit(next, following, None)] = following
                if item is not None:
                    yield item
