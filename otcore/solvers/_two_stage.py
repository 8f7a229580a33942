"""Contextual two-stage linear programs, approximated by linear decision rules."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from otcore import _checks
from otcore._checks import Floats, Ints
from otcore.errors import ConstraintError, DataError
from otcore.losses import MeanCVaR
from otcore.models import OptimalTransport
from otcore.sample import Sample
from otcore.solvers._ambiguity import transport
from otcore.solvers._attempts import backends, uncertified
from otcore.solvers._cone import NONNEGATIVE, ZERO, ConeProgram, run_clarabel
from otcore.solvers._day_rows import DayRows, DaySets, Position
from otcore.solvers._program import RELATIVE_GAP, Scales, exact_value, write_risk
from otcore.solvers._risks import Tail
from otcore.solvers._sketch import plain_price
from otcore.solvers._solve import check_solver


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The points x with `matrix` · x ≤ `limits`, of shapes (rows, n) and (rows,).

    Examples
    --------
    >>> Polyhedron.box([0], [5]).matrix.tolist()
    [[1.0], [-1.0]]
    """

    matrix: Floats
    limits: Floats

    def __post_init__(self) -> None:
        matrix = _checks.array(self.matrix, "The polyhedron's matrix", ndim=2)
        vars(self).update(matrix=matrix, limits=_shaped(self.limits, "The polyhedron's limits", len(matrix)))

    @classmethod
    def box(cls, lower: Any, upper: Any) -> Self:
        """The points between `lower` (n,) and `upper` (n,)."""
        lower = _checks.array(lower, "lower", ndim=1)
        identity = np.eye(len(lower))
        return cls(np.vstack([identity, -identity]), np.append(_shaped(upper, "upper", len(lower)), -lower))


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoStageProgram:
    """Choose x in `choices`, observe y in `support`, then choose the recourse v. The profit is

        first_profit·x + max { second_profit·v : first·x + second·v ≤ (uncertain + interaction·x)·y + offset }

    With n first-stage variables, k recourse variables, m uncertain ones and K rows, the shapes are:
    `first` (K, n), `second` (K, k), `uncertain` (K, m), `offset` (K,), `interaction` (K, m, n),
    `first_profit` (n,) and `second_profit` (k,). Those left out are zero. `solve_two_stage` has an example.
    """

    choices: Polyhedron
    support: Polyhedron
    second_profit: Any
    second: Any
    first_profit: Any = None
    first: Any = None
    uncertain: Any = None
    interaction: Any = None
    offset: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.choices, Polyhedron) or not isinstance(self.support, Polyhedron):
            raise DataError("choices and support must each be a Polyhedron.")
        n, m = self.choices.matrix.shape[1], self.support.matrix.shape[1]
        rows, k = _checks.array(self.second, "second", ndim=2).shape
        shapes = {
            "second_profit": (k,),
            "second": (rows, k),
            "first_profit": (n,),
            "first": (rows, n),
            "uncertain": (rows, m),
            "interaction": (rows, m, n),
            "offset": (rows,),
        }
        for name, shape in shapes.items():
            value = getattr(self, name)
            vars(self)[name] = _shaped(np.zeros(shape) if value is None else value, name, *shape)


@dataclass(frozen=True, eq=False)
class TwoStageSolution:
    """A first-stage decision, and the rule v = intercept + slope · y for the second.

    `value` is the rule's worst-case mean-CVaR loss, an upper bound on that of exact recourse.

    Examples
    --------
    >>> TwoStageSolution(np.ones(1), np.ones(1), np.array([[2.0]]), 0.0, "direct").recourse([3]).tolist()
    [7.0]
    """

    first_stage: Floats
    intercept: Floats
    slope: Floats
    value: float
    solver: str

    def recourse(self, outcomes: Any) -> Floats:
        """The rule's second-stage decision for `outcomes`, (m,) or (count, m)."""
        return self.intercept + np.asarray(outcomes, dtype=float) @ self.slope.T


def solve_two_stage(
    sample: Sample, model: OptimalTransport, loss: MeanCVaR, program: TwoStageProgram, solver: str = "auto"
) -> TwoStageSolution:
    """Minimise the worst-case conditional mean-CVaR loss of the profit of `program`, over linear rules.

    `sample.returns` holds the observed y. The rule is feasible on the whole support. The approximation is
    conservative twice over: the rule is linear, and the adversary may move y beyond the support.
    This is Corollary E.1, for any γ. With ℓ the loss of Lemma 2.3::

        min over x, v₀, V, β   of   sup over Q   E_Q[ℓ(first_profit·x + second_profit·(v₀ + V·Y), β) | X in the fiber]

    Returns
    -------
    TwoStageSolution

    Examples
    --------
    Order x at a cost of 1, then sell at 3 no more than x or the demand y, which lies between 4 and 6.

    >>> stall = TwoStageProgram(
    ...     choices=Polyhedron.box([0], [9]), support=Polyhedron.box([4], [6]), first_profit=[-1], second_profit=[3],
    ...     first=[[-1], [0]], second=[[1], [1]], uncertain=[[0], [1]],
    ... )
    >>> history = Sample(covariates=[0, 0], returns=[4, 6], x0=[0])
    >>> solve_two_stage(history, OptimalTransport(0.1, 0, 1), MeanCVaR(0, 0.5), stall).first_stage.round(3).tolist()
    [4.0]
    """
    _check(sample, model, loss, program)
    check_solver(solver)
    game = transport(sample, model.resolved(sample))
    risk, outcomes = Tail(loss.eta, loss.tau), sample._y[game.days]
    sets = DaySets(np.ones((2, len(outcomes)), dtype=bool), ~game.forced)
    norm, steepness = float(np.linalg.norm(program.second_profit)) or 1.0, float(risk.rates[1])
    scales = Scales(game.mass(game.base), norm, plain_price(game, norm, steepness) if game.slack else 0.0, steepness)

    move_scale = 1.0 if sample.move_scale is None else sample.move_scale.to_numpy()
    cone = ConeProgram()
    first, intercept, slope = _write_rule(cone, program)
    exposure, rows = cone.variables(slope.shape[1]), cone.rows(ZERO, slope.shape[1])
    cone.put(rows, exposure, -1.0)
    cone.put(rows, slope, program.second_profit[:, None])
    cone.cost(first, -risk.cost_weight * program.first_profit)
    cone.cost(intercept, -risk.cost_weight * program.second_profit)
    daily = DayRows(cone, game, sets, scales.mass, scales.price)
    write_risk(daily, risk, Position(outcomes, exposure, move_scale), scales)

    for name, backend, _ in backends(solver):
        iterate = backend(cone)
        if iterate is None:
            continue
        x = iterate.primal
        weights = program.second_profit @ x[slope]
        norm = float(np.linalg.norm(move_scale * weights))
        value = exact_value(risk, game, outcomes @ weights, norm, daily.point(iterate, weights))[2]
        value -= risk.cost_weight * (program.first_profit @ x[first] + program.second_profit @ x[intercept])
        if cone.is_optimal(iterate, value, RELATIVE_GAP):
            return TwoStageSolution(x[first], x[intercept], x[slope], float(value), name)
    rule_alone = ConeProgram()
    _write_rule(rule_alone, program)
    if run_clarabel(rule_alone, careful=True) is None:
        raise ConstraintError(
            "No first-stage choice has a linear rule that is feasible on the whole support. "
            "Loosen the constraints or narrow the support."
        )
    raise uncertified("the profit may be unbounded")


def _write_rule(cone: ConeProgram, program: TwoStageProgram) -> tuple[Ints, Ints, Ints]:
    """Add x, the intercept and the slope, feasible for every y in the support. Returns their columns (Corollary E.1).

    By duality a·y ≤ b on {Wy ≤ w} exactly when some μ ≥ 0 has Wᵀμ = a and w·μ ≤ b: one μ for each row.
    """
    (count, k), (faces, m) = program.second.shape, program.support.matrix.shape
    first, intercept = cone.variables(program.first.shape[1]), cone.variables(k)
    slope, prices = cone.variables(k * m).reshape(k, m), cone.variables(count * faces).reshape(count, faces)
    rows = cone.rows(NONNEGATIVE, len(program.choices.limits))
    cone.put(rows[:, None], first, -program.choices.matrix)
    cone.add(rows, program.choices.limits)
    cone.put(cone.rows(NONNEGATIVE, prices.size), prices.ravel(), 1.0)
    rows = cone.rows(NONNEGATIVE, count)
    cone.put(rows[:, None], first, -program.first)
    cone.put(rows[:, None], intercept, -program.second)
    cone.put(rows[:, None], prices, -program.support.limits)
    cone.add(rows, program.offset)
    rows = cone.rows(ZERO, count * m).reshape(count, m)
    cone.put(rows[:, :, None], prices[:, None, :], program.support.matrix.T)
    cone.put(rows[:, :, None], slope.T, -program.second[:, None, :])
    cone.put(rows[:, :, None], first, program.interaction)
    cone.add(rows, program.uncertain)
    return first, intercept, slope


def _check(sample: Sample, model: OptimalTransport, loss: MeanCVaR, program: TwoStageProgram) -> None:
    if type(loss) is not MeanCVaR:
        raise DataError("A two-stage program needs the MeanCVaR loss: only then does more profit never hurt.")
    if type(model) is not OptimalTransport or model.support is not None:
        raise DataError("A two-stage program needs an OptimalTransport model without an ellipsoid.")
    support = program.support
    if support.matrix.shape[1] != len(sample.assets):
        raise DataError(f"The support has {support.matrix.shape[1]} dimensions, but y has {len(sample.assets)}.")
    outside = (sample._y @ support.matrix.T > support.limits + 1e-9 * (1 + np.abs(support.limits))).any(axis=1)
    if (outside := outside & (sample.probability > 0)).any():
        raise DataError(
            f"The support leaves out the observed row(s) {_checks.listed(sample.returns.index[outside])}. Widen it."
        )


def _shaped(values: Any, name: str, *shape: int) -> Floats:
    result = _checks.array(values, name, ndim=len(shape))
    if result.shape != shape:
        raise DataError(f"{name} must have the shape {shape}, not {result.shape}.")
    return result
