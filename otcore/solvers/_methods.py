"""How each model and each loss is solved. A type that these tables lack is refused."""

from typing import Any

from otcore.errors import DataError
from otcore.losses import MeanCVaR, MeanVariance
from otcore.models import Conditional, Empirical, EqualWeight, OptimalTransport, Robust, RobustConditional
from otcore.solvers._ambiguity import every_day, in_fiber, transport, type_infinity
from otcore.solvers._risks import Deviation, Tail, Variance

RISKS = {MeanVariance: Variance, MeanCVaR: Tail}
METHODS = {
    EqualWeight: (None, RISKS),
    Empirical: (lambda sample, _: every_day(sample), RISKS),
    Robust: (lambda sample, model: every_day(sample, model.rho), {**RISKS, MeanVariance: Deviation}),
    Conditional: (in_fiber, RISKS),
    RobustConditional: (type_infinity, RISKS),
    OptimalTransport: (transport, RISKS),
}
"""The adversary's game, and the objective under each type of loss. With no game, the weights have the least norm."""


def looked_up(table: dict[Any, Any], value: object, name: str) -> Any:
    """The entry for the very type of `value`: a subclass may mean something else, so it is not taken for its base."""
    if type(value) not in table:
        raise DataError(f"{name} must be one of {', '.join(x.__name__ for x in table)}, not {type(value).__name__}.")
    return table[type(value)]
