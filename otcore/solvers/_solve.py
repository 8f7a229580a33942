"""`solve`: from a sample, a model and a loss to a certified portfolio."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError, InfeasibleError, SolverError, UninformativeError
from otcore.losses import Loss, MeanVariance
from otcore.models import EqualWeight, Model, OptimalTransport, Robust
from otcore.regimes import Regime, RegimeKind, classify
from otcore.sample import Sample
from otcore.solvers._ambiguity import ambiguity_of, fixed_days
from otcore.solvers._attempts import certified
from otcore.solvers._bounded import certified_within, support_only
from otcore.solvers._guess import Start, first_guess, start_of
from otcore.solvers._mandate import Mandate, least_norm, mandate_of
from otcore.solvers._program import Problem
from otcore.solvers._results import Solution
from otcore.solvers._risks import Deviation, Witness, risk_of
from otcore.solvers._worst_case import worst_case_of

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
        The worst case is infinite for every portfolio. With a bounded support there is an answer instead.
    ConstraintError
        The constraints contradict each other.
    SolverError
        No answer could be certified, or MOSEK was asked for and cannot run.
    """
    _check(sample, model, loss, start)
    check_solver(solver)
    model = model.resolved(sample)
    risk = Deviation(loss.eta) if isinstance(model, Robust) and isinstance(loss, MeanVariance) else risk_of(loss)
    mandate = mandate_of(constraints, sample, risk.cost_weight)
    if isinstance(model, EqualWeight):
        return _equal_weight(sample, model, loss, mandate)
    regime = answerable_regime(sample, model)
    ignores_data = regime is not None and regime.kind is RegimeKind.UNINFORMATIVE
    game = fixed_days(sample.costs.argsort()[:1]) if ignores_data else ambiguity_of(sample, model, regime)
    problem = Problem(sample._y if len(game.days) == len(sample) else sample._y[game.days], game, risk, mandate)
    with np.errstate(all="ignore"):  # a wild iterate fails its certificate; it need not warn as well
        earlier = _start_for(sample, start)
        support = model.support if isinstance(model, OptimalTransport) else None
        if support is not None and ignores_data:
            name, outcome = support_only(problem, solver, support)
        elif support is not None and game.slack:
            name, outcome = certified_within(problem, first_guess(problem, earlier), solver, support)
        else:
            name, outcome = certified(problem, first_guess(problem, earlier), solver)
    witness = replace(outcome.witness, shares=np.zeros(1)) if ignores_data else outcome.witness
    return Solution(
        weights=_weights(sample, outcome.point.weights),
        value=float(outcome.value),
        gap=float(outcome.gap),
        solver=name,
        model=model,
        loss=loss,
        ignores_data=ignores_data,
        _worst_case=partial(worst_case_of, sample, model, game.days, witness, outcome.steps, outcome.direction),
        _start=(sample.assets, start_of(problem, outcome)),
    )


def available_solvers() -> tuple[str, ...]:
    """The values of `solver` that work on this machine."""
    try:
        if find_spec("mosek") is not None:
            check_solver("mosek")
            return _SOLVERS
    except SolverError:
        pass
    return _SOLVERS[:2]


def check_solver(solver: object) -> None:
    if solver not in _SOLVERS:
        raise DataError(f"solver must be 'auto', 'clarabel' or 'mosek', not {solver!r}.")
    if solver == "mosek":
        from otcore.solvers._cvxpy import require_mosek

        require_mosek()


def _check(sample: object, model: object, loss: object, start: object) -> None:
    expected = (
        ("sample", sample, Sample, "a Sample"),
        ("model", model, Model, "a model such as OptimalTransport(rho, gamma, eps)"),
        ("loss", loss, Loss, "MeanVariance(eta) or MeanCVaR(eta, tau)"),
        ("start", start, Solution | None, "an earlier Solution"),
    )
    for name, value, kind, wanted in expected:
        if not isinstance(value, kind):
            raise DataError(f"{name} must be {wanted}, not {type(value).__name__}.")


def answerable_regime(sample: Sample, model: Model) -> Regime | None:
    """The regime of an optimal-transport model, if it has an answer."""
    if not isinstance(model, OptimalTransport):
        return None
    if model.support is not None and (outside := model.support.reach(sample._y) > 1 + 1e-9).any():
        raise DataError(
            f"The support leaves out {outside.sum()} observed day(s): {_checks.listed(sample.returns.index[outside])}. "
            "Widen it, or fit one with Ellipsoid.around."
        )
    regime = classify(sample, model.rho, model.gamma, model.eps)
    if regime.kind is RegimeKind.INFEASIBLE:
        raise InfeasibleError(regime.explanation)
    if regime.kind is RegimeKind.UNINFORMATIVE and model.support is None:
        raise UninformativeError(regime.explanation)
    return regime


def _start_for(sample: Sample, start: Solution | None) -> Start | None:
    if start is None or start._start is None:
        return None
    assets, found = start._start
    return found if assets is sample.assets or assets.equals(sample.assets) else None


def _equal_weight(sample: Sample, model: EqualWeight, loss: Loss, mandate: Mandate) -> Solution:
    weights, days = least_norm(mandate), len(sample)
    still = np.zeros((1, days))
    witness = Witness(np.ones(days), still + 1 / days, still, 0.0)
    return Solution(
        weights=_weights(sample, weights),
        value=loss.expected(sample._y @ weights) + mandate.added_loss(weights),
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
