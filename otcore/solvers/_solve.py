"""`solve`: check the problem, try each way of solving it in turn, and return only what is certified."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError, InfeasibleError, SolverError, UninformativeError
from otcore.losses import Loss, MeanVariance
from otcore.models import EqualWeight, Model, OptimalTransport, Robust
from otcore.regimes import Regime, RegimeKind, classify
from otcore.sample import Sample
from otcore.solvers._ambiguity import ambiguity_of
from otcore.solvers._cone import Backend, run_clarabel
from otcore.solvers._guess import Start, first_guess, guess_at, start_of
from otcore.solvers._mandate import Mandate, least_norm, mandate_of
from otcore.solvers._program import RELATIVE_GAP, Outcome, Problem, solve_round
from otcore.solvers._risks import Deviation, Witness, risk_of
from otcore.solvers._working_sets import all_days, solve_on_working_sets
from otcore.solvers._worst_case import worst_case_of
from otcore.solvers.results import Solution

_SOLVERS = ("auto", "clarabel", "mosek")


def solve(
    sample: Sample,
    model: Model,
    loss: Loss,
    constraints: Constraints | None = None,
    solver: str = "auto",
    start: Solution | None = None,
) -> Solution:
    """Minimise, over the weights, the worst-case expected `loss` over the distributions that `model` allows.

    Parameters
    ----------
    constraints
        By default the weights are non-negative and sum to 1.
    solver
        "auto" calls Clarabel directly on working sets of days and assets. If that misses the tolerance it
        retries more carefully, then goes through cvxpy. "clarabel" and "mosek" go through cvxpy at once.
    start
        The solution of a neighbouring problem on the same assets. It saves time and leaves the value as it is.

    Returns
    -------
    Solution
        Its weights are feasible to 1e-8, and its gap is at most 1e-6·(1 + |value|).

    Raises
    ------
    InfeasibleError
        The ambiguity set or the fiber is empty.
    UninformativeError
        The worst case is infinite for every portfolio.
    ConstraintError
        The constraints contradict each other.
    SolverError
        No answer could be certified, or MOSEK was asked for and cannot run.
    """
    _check(sample, model, loss, solver, start)
    risk = Deviation(loss.eta) if isinstance(model, Robust) and isinstance(loss, MeanVariance) else risk_of(loss)
    mandate = mandate_of(constraints, sample, risk.cost_weight)
    if isinstance(model, EqualWeight):
        return _equal_weight(sample, model, loss, mandate)
    regime = _regime(sample, model)
    game = ambiguity_of(sample, model, regime)
    problem = Problem(sample._y if len(game.days) == len(sample) else sample._y[game.days], game, risk, mandate)
    with np.errstate(all="ignore"):  # a wild iterate fails its certificate; it need not warn as well
        name, outcome = _first_certified(_attempts(problem, sample, solver, start and start._start), mandate)
    return Solution(
        weights=_weights(sample, outcome.point.weights),
        value=float(outcome.value),
        gap=float(outcome.gap),
        solver=name,
        model=model,
        loss=loss,
        ignores_data=False,
        _worst_case=partial(worst_case_of, sample, model, game.days, outcome.witness, outcome.steps, outcome.direction),
        _start=start_of(problem, outcome, sample.assets),
    )


def available_solvers() -> tuple[str, ...]:
    """The values of `solver` that work on this machine."""
    try:
        if find_spec("mosek") is not None:
            _through_cvxpy("mosek")
            return _SOLVERS
    except SolverError:
        pass
    return _SOLVERS[:2]


def _check(sample: object, model: object, loss: object, solver: object, start: object) -> None:
    expected = (
        ("sample", sample, Sample, "a Sample"),
        ("model", model, Model, "a model such as OptimalTransport(rho, gamma, eps)"),
        ("loss", loss, Loss, "MeanVariance(eta) or MeanCVaR(eta, tau)"),
        ("start", start, Solution | None, "an earlier Solution"),
    )
    for name, value, kind, wanted in expected:
        if not isinstance(value, kind):
            raise DataError(f"{name} must be {wanted}, not {type(value).__name__}.")
    if solver not in _SOLVERS:
        raise DataError(f"solver must be 'auto', 'clarabel' or 'mosek', not {solver!r}.")
    if solver == "mosek":
        _through_cvxpy("mosek")


def _regime(sample: Sample, model: Model) -> Regime | None:
    if not isinstance(model, OptimalTransport):
        return None
    regime = classify(sample, model.rho, model.gamma, model.eps)
    if regime.kind is RegimeKind.INFEASIBLE:
        raise InfeasibleError(regime.explanation)
    if regime.kind is RegimeKind.UNINFORMATIVE:
        raise UninformativeError(regime.explanation)
    return regime


def _through_cvxpy(solver: str, careful: bool = False) -> Backend:
    from otcore.solvers import _cvxpy  # a second's import, which the direct path is spared

    if solver == "mosek":
        _cvxpy.require_mosek()
    return partial(_cvxpy.run_cvxpy, solver=solver, careful=careful)


def _attempts(
    problem: Problem, sample: Sample, solver: str, start: Start | None
) -> Iterator[tuple[str, Outcome | None]]:
    guess = first_guess(problem, sample.assets, start)
    steps: list[tuple[str, Callable[[], Backend]]] = []
    if solver == "auto":
        steps += [("direct", lambda: run_clarabel), ("direct, retried", lambda: partial(run_clarabel, careful=True))]
    through, name = ("clarabel", "clarabel, after direct") if solver == "auto" else (solver, solver)
    steps += [(name, partial(_through_cvxpy, through, careful)) for careful in (False, True)]
    for name, backend in steps:
        if name.startswith("direct"):
            outcome = solve_on_working_sets(problem, guess, backend())
        else:
            assets = np.flatnonzero(problem.mandate.usable)
            outcome = solve_round(problem, assets, all_days(problem, guess), guess.scales, backend())
        yield name, outcome
        if outcome is not None and outcome.gap < 0.01 * (1 + abs(outcome.bound)):
            guess = guess_at(problem, outcome.point.weights, outcome.reduced, start_of(problem, outcome, sample.assets))


def _first_certified(attempts: Iterator[tuple[str, Outcome | None]], mandate: Mandate) -> tuple[str, Outcome]:
    best: tuple[str, Outcome] | None = None
    for name, outcome in attempts:
        if outcome is None or not np.isfinite(outcome.value):
            least_norm(mandate)
        elif outcome.tight:
            return name, outcome
        elif best is None or outcome.gap < best[1].gap:
            best = name, outcome
    if best is not None and best[1].certified:
        return best
    reached = f"the best gap was {best[1].gap:.2g}" if best else "the solver found no feasible point"
    raise SolverError(
        f"No answer could be certified to {RELATIVE_GAP:g}·(1 + |value|): {reached}. "
        "Check that the returns are in percent, and try less extreme parameters."
    )


def _equal_weight(sample: Sample, model: EqualWeight, loss: Loss, mandate: Mandate) -> Solution:
    weights, days = least_norm(mandate), len(sample)
    still = np.zeros((1, days))
    witness = Witness(np.ones(days), still + 1 / days, still, 0.0)
    return Solution(
        weights=_weights(sample, weights),
        value=loss.expected(sample._y @ weights) + mandate.trading_loss(weights),
        gap=0.0,
        solver="direct",
        model=model,
        loss=loss,
        ignores_data=False,
        _worst_case=partial(worst_case_of, sample, model, np.arange(days), witness, still, weights),
        _start=None,
    )


def _weights(sample: Sample, weights: Floats) -> pd.Series:
    if not sample.unavailable:
        return pd.Series(weights, index=sample.assets, name="weight")
    assets = sample.assets.append(pd.Index(list(sample.unavailable)))
    return pd.Series(np.append(weights, np.zeros(len(sample.unavailable))), index=assets, name="weight")
