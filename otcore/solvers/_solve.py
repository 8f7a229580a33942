"""`solve`: from a sample, a model and a loss to a certified portfolio."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from otcore._checks import Floats, instance
from otcore.constraints import Constraints
from otcore.errors import DataError, SolverError
from otcore.losses import Loss
from otcore.models import Model
from otcore.sample import Sample
from otcore.solvers._attempts import solved
from otcore.solvers._bounded import certified_within, check_support
from otcore.solvers._day_rows import Point
from otcore.solvers._estimates import least_variance
from otcore.solvers._few_positions import best_of_few, check_search, position_limits
from otcore.solvers._means import notes_on_means, with_stated_means
from otcore.solvers._methods import METHODS, looked_up
from otcore.solvers._mix import centre_of, departures, nearest
from otcore.solvers._newton import Start
from otcore.solvers._notes import notes_on_benchmark, notes_on_filling
from otcore.solvers._objectives import Distance, WorstLoss
from otcore.solvers._program import Outcome, Problem
from otcore.solvers._results import Solution
from otcore.solvers._risks import Witness
from otcore.solvers._support_only import moving_freely, support_only
from otcore.solvers._threads import one_thread
from otcore.solvers._universe import universe_of
from otcore.solvers._worst_case import worst_case_of
from otcore.support import Ellipsoid

_SOLVERS = ("auto", "clarabel", "mosek")


def solve(
    sample: Sample,
    model: Model,
    loss: Loss,
    constraints: Constraints | None = None,
    solver: str = "auto",
    start: Solution | None = None,
    *,
    search: str | int = "full",
) -> Solution:
    """Minimise, over the weights, the worst-case expected `loss` over the distributions that `model` allows.

    With b the benchmark, 0 by default, it solves::

        min over feasible α, and β   of   sup over Q   E_Q[ℓ(Yᵀ(α − b), β) | X in the fiber]  +  trading costs

    where ℓ is the loss of Lemma 2.2 or 2.3. For `OptimalTransport` Theorems 3.2 and 4.4 turn the supremum into a
    minimum, which leaves the cone programs of Propositions 3.3, 3.4, 4.5 and 4.6.

    Parameters
    ----------
    constraints
        By default the weights are non-negative and sum to 1.
    solver
        "auto" takes Newton steps on working sets of days and assets, as many as the problem needs. If that misses
        the tolerance it retries with Clarabel. "clarabel" and "mosek" go through cvxpy at once.
    start
        The solution of a neighbouring problem on the same assets. It saves time and leaves the value as it is.
    search
        The effort under `max_positions` or `min_position`. "full" stops at a proof or after 300 convex solves, and a
        number sets another budget. A solve that holds well over 100 assets counts as several. "quick" stops soon after
        the first answer. It also tries the assets of `start`, so only its result can depend on that.

    Returns
    -------
    Solution
        Its weights are feasible to 1e-8, and its gap is at most 1e-6·(1 + |value|) if it is `proved`.

    Raises
    ------
    InfeasibleError
        The ambiguity set or the fiber is empty.
    UninformativeError
        The worst case is infinite for every portfolio. With a bounded support there is an answer instead.
    ConstraintError
        The constraints contradict each other.
    SolverError
        No answer could be certified, or MOSEK was asked for and cannot run. Or the search for few positions
        found no portfolio, although one may exist.

    Examples
    --------
    >>> from otcore import MeanVariance, OptimalTransport
    >>> sample = Sample(covariates=[1, 2], returns=[1.0, 5.0], x0=[0])
    >>> solution = solve(sample, OptimalTransport(rho=1, gamma=0, eps=0.5), MeanVariance(eta=9))
    >>> round(abs(solution.value), 4)  # the nearest day is pulled in, and its return moved from 1 to 0
    0.0
    """
    instance(sample, Sample, "sample", "a Sample")
    instance(start, Solution | None, "start", "an earlier Solution")
    method = looked_up(METHODS, model, "model")
    risk = looked_up(method.risks, loss, "loss")(**vars(loss))
    check_solver(solver)
    check_search(search)
    given, sample = sample, sample if method.root else with_stated_means(sample, model)
    model = model.resolved(sample)
    universe = universe_of(sample, constraints, risk.cost_weight)
    game = method.game(sample, model)
    everything = len(game.days) == len(sample) and not game.ignores_data
    returns = universe.returns if everything else universe.returns[game.days]
    problem = Problem(returns, game, risk, universe.feasible, universe.benchmark, universe.move_scale)
    if (support := getattr(model, "support", None)) is not None:
        check_support(support, sample, universe.returns, game.ignores_data)
    positions, found = position_limits(constraints, sample, universe), None
    with one_thread(), np.errstate(all="ignore"):  # a wild iterate fails its certificate; it need not warn as well
        if method.root:
            played = least_variance(problem, method.root(problem, model))
        else:
            problem = played = moving_freely(problem) if game.ignores_data else problem
        near = _start_for(sample, played, start)
        if method.sizes:
            rule = Distance(problem.feasible, method.sizes(problem), centre_of(method.mix(model), sample, universe))
            found = positions and best_of_few(rule, positions, search, None)
            chosen = found.answer.weights if found else nearest(rule.feasible, rule.sizes, rule.centre)
            name, outcome = "direct", _rule_outcome(problem, loss, chosen)
        elif positions:
            objective = WorstLoss(played, partial(_played, solver=solver, support=support))
            found = best_of_few(objective, positions, search, near.point.weights if near else None)
            name, outcome = found.answer.detail[0], replace(found.answer.detail[1], bound=found.bound)
        else:
            name, outcome = _played(played, near, solver, support)
    shown = _undisturbed(problem, outcome.point, outcome.value) if method.root else outcome
    weights = pd.Series(outcome.point.weights[: len(sample.assets)].copy(), sample.assets, name="weight", copy=False)
    if others := dict.fromkeys(sample.unavailable, 0.0) | universe.kept:
        weights = pd.concat([weights, pd.Series(others, name="weight")])
    return Solution(
        weights=weights,
        value=float(outcome.value),
        gap=float(outcome.gap),
        solver=name,
        model=model,
        loss=loss,
        ignores_data=game.ignores_data,
        _worst_case=partial(worst_case_of, sample, model, universe, problem.game, shown),
        _start=None if method.sizes else (sample.assets, Start(type(risk), outcome.point, outcome.reduced)),
        _benchmark=universe.returns @ universe.benchmark if universe.benchmark.any() else 0.0,
        _by_kernel=outcome.by_kernel,
        kept=universe.kept,
        notes=(
            *universe.notes,
            *notes_on_filling(sample),
            *notes_on_benchmark(universe, outcome.point.weights, chosen=not method.sizes),
            *notes_on_means(given, model, loss, universe),
            *departures(method.mix(model), weights, sample),
            *(found.notes if found else ()),
        ),
        proved=not found or found.proved,
    )


def _played(problem: Problem, start: Start | None, solver: str, support: Ellipsoid | None) -> tuple[str, Outcome]:
    if support is not None and problem.move_scale.any():
        if problem.game.ignores_data:
            return support_only(problem, solver, support)
        if problem.game.slack:
            return certified_within(problem, start, solver, support)
    return solved(problem, start, solver)


def available_solvers() -> tuple[str, ...]:
    """The values of `solver` that work on this machine.

    Examples
    --------
    >>> available_solvers()[:2]
    ('auto', 'clarabel')
    """
    with suppress(SolverError):
        if find_spec("mosek") is not None:
            check_solver("mosek")
            return _SOLVERS
    return _SOLVERS[:2]


def check_solver(solver: object) -> None:
    if solver not in _SOLVERS:
        raise DataError(f"solver must be 'auto', 'clarabel' or 'mosek', not {solver!r}.")
    if solver == "mosek":
        from otcore.solvers._cvxpy import require_mosek

        require_mosek()


def _start_for(sample: Sample, problem: Problem, start: Solution | None) -> Start | None:
    if start is None or start._start is None:
        return None
    assets, found = start._start
    return found if assets.equals(sample.assets) and len(found.reduced) == len(problem.benchmark) else None


def _rule_outcome(problem: Problem, loss: Loss, weights: Floats) -> Outcome:
    value = loss.expected(problem.returns @ problem.active(weights), problem.game.chance(problem.game.base))
    return _undisturbed(problem, Point(weights, 0.0, 0.0, 0.0), value + problem.feasible.added_loss(weights))


def _undisturbed(problem: Problem, point: Point, value: float) -> Outcome:
    """The outcome of a rule, whose worst case is the sample as it is."""
    game, still = problem.game, np.zeros((1, len(problem.returns)))
    witness = Witness(game.base, game.chance(game.base)[None], still, 0.0)
    return Outcome(point, value, value, witness, still, point.weights, 0 * point.weights, still)
