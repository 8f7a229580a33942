"""How each model and each loss is solved. A type that these tables lack is refused."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from otcore._checks import Floats
from otcore.errors import DataError
from otcore.losses import MeanCVaR, MeanVariance
from otcore.models import (
    Conditional,
    Empirical,
    EqualWeight,
    ExponentiallyWeighted,
    FixedWeights,
    InverseVolatility,
    LedoitWolf,
    OptimalTransport,
    Robust,
    RobustConditional,
)
from otcore.sample import Sample
from otcore.solvers._ambiguity import Ambiguity, every_day, in_fiber, transport, type_infinity
from otcore.solvers._estimates import decayed_moments, shrunk_covariance, volatilities
from otcore.solvers._program import Problem
from otcore.solvers._risks import Deviation, Risk, Tail, Variance


@dataclass(frozen=True)
class Method:
    """The adversary's `game`, and the objective under each type of loss.

    A rule has no adversary. It holds the feasible portfolio of least Σ `sizes`·(α − centre)², or of least variance
    under its own covariance, which is RᵀR for R = `root`. The centre is the model's `mix` by asset, or else 0.
    """

    game: Callable[[Sample, Any], Ambiguity] = lambda sample, _: every_day(sample)
    risks: Mapping[type, Callable[..., Risk]] = field(default_factory=lambda: RISKS)
    sizes: Callable[[Problem], Floats] | None = None
    root: Callable[[Problem, Any], Floats] | None = None
    mix: Callable[[Any], Mapping[Any, float]] = lambda _: {}


def _alike(problem: Problem) -> Floats:
    return np.ones(len(problem.benchmark))


RISKS: dict[type, Callable[..., Risk]] = {MeanVariance: Variance, MeanCVaR: Tail}
_ETA_ALONE = dict.fromkeys(RISKS, lambda eta, **_: Variance(eta))  # η prices the trading costs against variance
METHODS: dict[type, Method] = {
    EqualWeight: Method(sizes=_alike),
    Empirical: Method(),
    Robust: Method(lambda sample, model: every_day(sample, model.rho), RISKS | {MeanVariance: Deviation}),
    Conditional: Method(in_fiber),
    RobustConditional: Method(type_infinity),
    OptimalTransport: Method(transport),
    InverseVolatility: Method(sizes=volatilities),
    LedoitWolf: Method(risks=_ETA_ALONE, root=shrunk_covariance),
    ExponentiallyWeighted: Method(risks=_ETA_ALONE, root=decayed_moments),
    FixedWeights: Method(sizes=_alike, mix=lambda model: model.weights),
}


def looked_up(table: Mapping[type, Any], value: object, name: str) -> Any:
    """The entry for the very type of `value`: a subclass may mean something else, so it is not taken for its base."""
    if type(value) not in table:
        raise DataError(f"{name} must be one of {', '.join(x.__name__ for x in table)}, not {type(value).__name__}.")
    return table[type(value)]
