"""The search for the best portfolio of few positions, as a sequence of convex problems.

A dive gives a first answer, swaps improve it, and branch and bound proves it or bounds what could still be gained.
Effort is counted in solves and never in seconds, so the answer does not depend on the machine.
"""

import heapq
from dataclasses import replace
from itertools import count, islice

import numpy as np

from otcore._checks import Floats
from otcore.errors import SolverError
from otcore.solvers._objectives import Answer, Objective
from otcore.solvers._positions import DUST, Branch, sides_of
from otcore.solvers._program import RELATIVE_GAP
from otcore.solvers._swaps import swaps

_DROPPED = 0.25  # a step of the dive drops this share of the excess positions
_LONGEST_DIVE = 150  # solves
_DENSE = 100  # a solve that holds n assets counts as (n / this)² solves, and as one at least
_TRIES = 3  # neighbours that are solved before the walk accepts a worse portfolio
_OFFERS = 200  # neighbours that are looked at, some of which are infeasible or were solved before
_TABU = 5  # steps for which an asset that entered or left stays so
_PATIENCE = 6  # the walk ends after this many solves for each position without a gain, or a sixth of its budget


class Search:
    """`best` is the best portfolio so far that meets the position limits, and none does better than `bound`."""

    def __init__(self, objective: Objective, root: Branch) -> None:
        self.objective, self.root = objective, root
        self.best: Answer | None = None
        self.bound, self.solves, self.spent = -np.inf, 0, 0
        self._waiting: list[tuple[float, int, Branch, Answer]] = []  # the open branches, each with its parent's answer
        self._closed, self._order = np.inf, count()  # the least bound of the others
        self._answers: dict[bytes, Answer | SolverError | None] = {}

    @property
    def proved(self) -> bool:
        return self._beaten(self.bound)

    def relax(self) -> Answer | None:
        """The optimum without the position limits, which is the first bound."""
        if isinstance(answer := self._solved(self.root, None), SolverError):
            raise answer
        if answer is not None:
            self.bound, self._waiting = answer.bound, [(answer.bound, 0, self.root, answer)]
        return answer

    def dive(self, answer: Answer) -> None:
        """Drop some of the smallest positions and solve again, until few enough are left.

        Where that is infeasible it drops just one, then lets others enter in its place, and at last holds it.
        """
        branch, limits = self.root, self.root.limits
        while (excess := limits.excess(answer.weights)) > 0:
            sizes, sides = np.abs(answer.weights), sides_of(answer.weights)
            order = np.lexsort((-np.arange(len(sizes)), np.abs(limits.holdings), (sizes / DUST).round()))
            order = order[(branch.undecided & (sides != 0))[order]]
            if not len(order):
                return
            steps = []
            for dropped in dict.fromkeys([int(np.ceil(_DROPPED * excess)), 1]):
                out = np.isin(np.arange(len(sizes)), order[:dropped])
                steps.append(branch.without(out | (sides == 0)))
            steps += [branch.without(out), branch.holding(sides * out)]
            for branch in steps:
                if isinstance(found := self._solved(branch, answer), Answer):
                    answer = found
                    break
            else:
                return
            if self.solves > _LONGEST_DIVE:
                break
        self.attempt(sides_of(answer.weights), answer)

    def attempt(self, sides: Floats, near: Answer) -> Answer | None:
        """The best portfolio that holds just these positions."""
        answer = self._solved(self.root.only(sides), near)
        return answer if isinstance(answer, Answer) else None

    def walk(self, budget: int, downhill: bool = False) -> None:
        """A tabu search from `best`: step to a good neighbour, even a worse one, and do not undo that for a while."""
        if (here := self.best) is None:
            return
        changed, improved = np.full(len(here.weights), -np.inf), self.spent
        held = int(np.count_nonzero(here.weights))
        patience, tenure = max(_PATIENCE * held, budget // 6), min(_TABU, held // 2)
        for step in count():
            if here is self.best:
                improved = self.spent
            if self.proved or self.spent >= (limit := min(budget, improved + patience)):
                return
            ranked = swaps(self.root, here.weights, self.objective.around(here), changed < step - tenure)
            fresh = (sides for sides in islice(ranked, _OFFERS) if self.root.only(sides).key not in self._answers)
            found: list[Answer] = []
            for sides in fresh:
                if (answer := self.attempt(sides, here)) is not None:
                    found.append(answer)
                if len(found) == _TRIES or self.spent >= limit or (answer and answer.value < here.value):
                    break
            if not found:
                return
            there = min(found, key=lambda answer: answer.value)
            if downhill and there is not self.best:
                return
            changed[sides_of(there.weights) != sides_of(here.weights)], here = step, there

    def tighten(self) -> None:
        """Raise `bound` by what the objective itself knows of the position limits."""
        if self.best is not None and not self.proved:
            self.bound = max(self.bound, self.objective.floor(self.root, self.best))

    def branch(self, budget: int) -> None:
        """Best-first branch and bound. The least bound among the branches, open or closed, holds for them all."""
        waiting = self._waiting
        while waiting and self.spent < budget and not self._beaten(max(waiting[0][0], self.bound)):
            bound, _, branch, near = heapq.heappop(waiting)
            answer = near if branch.contains(near.weights) else self._solved(branch, near)
            if answer is None:
                continue
            if isinstance(answer, SolverError):  # nothing is known of this branch but its parent's bound
                self._closed = min(self._closed, bound)
                continue
            bound, sizes = max(bound, answer.bound), np.abs(answer.weights)
            if not self._beaten(bound) and branch.limits.excess(answer.weights) <= 0:
                self.attempt(sides_of(answer.weights), answer)
            if self._beaten(bound) or not branch.undecided.any():
                self._closed = min(self._closed, bound)
                continue
            if np.count_nonzero(sizes > DUST) <= branch.limits.most:
                sizes = np.where(sizes < branch.limits.least, sizes, 0.0)
            for part in branch.divided(int(np.where(branch.undecided, sizes, -1.0).argmax())):
                if part.can_total(self.objective.feasible.total):
                    heapq.heappush(waiting, (bound, -1 - next(self._order), part, answer))
        self.bound = max(self.bound, min(self._closed, waiting[0][0] if waiting else np.inf))

    def _beaten(self, bound: float) -> bool:
        """Whether no portfolio at `bound` or above is worth finding."""
        if self.best is None:
            return bound == np.inf
        return self.best.value - bound <= RELATIVE_GAP * (1 + abs(self.best.value))

    def _solved(self, branch: Branch, near: Answer | None) -> Answer | SolverError | None:
        """The optimum of the branch's convex problem, or None if it has no portfolio."""
        if not branch.can_total(self.objective.feasible.total):
            return None
        if (key := branch.key) in self._answers:
            return self._answers[key]
        self.solves, self.spent = self.solves + 1, self.spent + 1
        feasible = replace(self.objective.feasible, lower=branch.lower, upper=branch.upper)
        try:
            answer = self._answers[key] = self.objective.solve(feasible, near)
        except SolverError as error:
            self._answers[key] = error
            return error
        if answer is not None:
            self.spent += max(int((np.count_nonzero(sides_of(answer.weights)) / _DENSE) ** 2) - 1, 0)
            if branch.limits.met_by(answer.weights) and (not self.best or answer.value < self.best.value - 1e-9):
                self.best = answer
        return answer
