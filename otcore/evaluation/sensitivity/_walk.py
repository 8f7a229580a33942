"""Solving many neighbouring problems, each once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import SolverError
from otcore.losses import Loss
from otcore.models import OptimalTransport
from otcore.regimes import RegimeKind, classify
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve

FAILED = "failed"
Progress = Callable[[int, int], object]


@dataclass(frozen=True)
class Answer:
    """What became of one problem: a regime or `FAILED`, and the solution or the reason why there is none."""

    status: str
    solution: Solution | None = None
    note: str = ""

    @property
    def value(self) -> float:
        return self.solution.value if self.solution else np.nan


class Walker:
    """Solves problems in turn, each from a neighbour's solution."""

    def __init__(self, constraints: Constraints | None, solver: str) -> None:
        self._constraints, self._solver = constraints, solver
        self._seen: dict[tuple[object, ...], Answer] = {}
        self._last: Solution | None = None

    def answer(self, sample: Sample, model: OptimalTransport, loss: Loss, near: Solution | None = None) -> Answer:
        """Solve, starting from `near` or else from the latest solution."""
        regime = classify(sample, model.rho, model.gamma, model.eps)
        if regime.kind is not RegimeKind.INFORMATIVE:
            return Answer(regime.kind.value, note=regime.explanation)
        # Asking for less mass than stays in the fiber anyway leaves the ambiguity set as it is.
        key = (sample, model.rho, model.gamma, max(model.eps, regime.eps_floor), loss)
        if key not in self._seen:
            try:
                solution = solve(sample, model, loss, self._constraints, self._solver, near or self._last)
                self._seen[key] = Answer(regime.kind.value, solution)
            except SolverError as error:
                self._seen[key] = Answer(FAILED, note=str(error))
        self._last = self._seen[key].solution or self._last
        return self._seen[key]


def weights_of(answers: list[Answer], sample: Sample) -> Floats:
    """A row of weights for each answer, NaN where it has none. The unavailable assets are left out."""
    weights = np.full((len(answers), len(sample.assets)), np.nan)
    for row, answer in zip(weights, answers, strict=True):
        if answer.solution:
            row[:] = answer.solution.weights.to_numpy()[: len(row)]
    return weights
