"""The models. Each names a set of distributions; the portfolio minimises the worst loss over it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, get_args

from otcore import _checks
from otcore._values import ByValue
from otcore.errors import DataError
from otcore.losses import Loss
from otcore.parameters import Amount, Declared, Margin, Move, Multiple, Parameter, Share, Unit, Usual, declare
from otcore.regimes import Regime, classify
from otcore.sample import Sample
from otcore.support import Ellipsoid

__all__ = [
    "MODELS",
    "Conditional",
    "Empirical",
    "EqualWeight",
    "ExponentiallyWeighted",
    "FixedWeights",
    "InverseVolatility",
    "LedoitWolf",
    "Model",
    "OptimalTransport",
    "Robust",
    "RobustConditional",
]

_MOST_LEVERAGE = 4  # weights that add up to more were surely meant in percent
_RADIUS = Parameter(
    "Ambiguity radius", "ρ", "How far the future may differ from the past. A larger radius is more cautious."
)
_SIZE = Parameter(
    "Fiber size",
    "γ",
    "How near to today's state a past {period} must be to count as similar. Those {period}s are the fiber.",
    units=(Share,),
    usual=Share(0.25),
)
_MASS = Parameter(
    "Fiber mass",
    "ε",
    "The minimum share of the past that must count as similar to today: 0.1 is one {period} in ten.",
    high=1.0,
    usual=0.2,
)
_SUPPORT = Parameter("Bounded support", help="An ellipsoid that confines returns.", kind=Ellipsoid, units=(Margin,))
_HALF_LIFE = Parameter(
    "Half-life of the covariance",
    "h",
    "The age at which a {period} counts half. Usually 63 days, 42 weeks or 30 months.",
    low=0.1,
    units=(Usual,),
    usual=Usual(1),
)


class _Model(Declared):
    name: ClassVar[str]  # in flags and files
    title: ClassVar[str]
    abbreviation: ClassVar[str]  # {loss} stands for the loss's letters

    @classmethod
    def label(cls, loss: Loss) -> str:
        """The short name of this model under `loss`, such as the paper's "OTCMV"."""
        return cls.abbreviation.format(loss=loss.letters)

    @classmethod
    def usual(cls) -> Self:
        """The model at the values where its flags and controls start."""
        return cls(**{name: parameter.usual for name, parameter in cls.parameters().items()})

    def resolved(self, sample: Sample) -> Self:
        """The same model with every `Share`, `Multiple`, `Move` and `Margin` made absolute on `sample`."""
        values = dict(vars(self))
        relative = [name for name, value in values.items() if isinstance(value, Unit)]
        for name in reversed(relative):  # ρ comes first in a model, and depends on the rest
            values[name] = values[name].absolute(sample, values)
        return type(self)(**values) if relative else self

    def moved_to(self, sample: Sample, **absolute: float) -> Self:
        """The model at other `absolute` numbers on `sample`, in its own units wherever those can state them."""
        before = vars(self.resolved(sample))
        after: dict[str, Any] = before | absolute
        stated = dict(after)
        for name, unit in vars(self).items():
            if isinstance(unit, Unit):
                same = after[name] == before[name] and unit.absolute(sample, after) == after[name]
                stated[name] = unit if same else unit.of(after[name], sample, after) or after[name]
        return type(self)(**stated)


@dataclass(frozen=True)
class EqualWeight(_Model):
    """The feasible portfolio of least norm ‖α‖: 1/m in each asset when nothing constrains it.

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> solve(Sample([1, 2], [[1, 0], [-1, 0]], x0=[0]), EqualWeight(), MeanVariance(0)).weights.tolist()
    [0.5, 0.5]
    """

    name, title, abbreviation = "equal-weight", "Equal weights", "EW"


@dataclass(frozen=True)
class Empirical(_Model):
    """The least loss over the whole sample, with no side information: min over α, β of Σ πᵢ ℓ(yᵢ, α, β).

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> solve(Sample([1, 2], [[1, -3], [-1, 3]], x0=[0]), Empirical(), MeanVariance(0)).weights.round(3).tolist()
    [0.75, 0.25]
    """

    name, title, abbreviation = "empirical", "Whole history", "{loss}"


@dataclass(frozen=True)
class Robust(_Model):
    """The least worst-case loss when returns may move at a mean squared cost of ρ.

    With `MeanVariance` the objective is the paper's: standard deviation − η·mean + √((1 + η²)ρ)·‖α‖.

    Parameters
    ----------
    rho : number or Move
        `Move(s)` is ρ = s².

    Examples
    --------
    >>> Robust(Move(0.5)).resolved(Sample([1, 2], [0.1, 0.2], x0=[0]))
    Robust(rho=0.25)
    """

    rho: Amount = declare(replace(_RADIUS, units=(Move,), usual=0.1))
    name, title, abbreviation = "robust", "Robust, whole history", "DR{loss}"


@dataclass(frozen=True)
class Conditional(_Model):
    """The least loss over the days whose covariates lie near x0: min over α, β of E[ℓ(Y, α, β) | ‖X − x0‖ᵖ ≤ γ].

    Parameters
    ----------
    gamma : number or Share

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> sample = Sample([0, 1, 9], [[1, 0], [1, 0], [-9, 0]], x0=[0])
    >>> solve(sample, Conditional(gamma=1), MeanVariance(1)).weights.round(3).tolist()
    [1.0, 0.0]
    """

    gamma: Amount = declare(_SIZE)
    name, title, abbreviation = "conditional", "Similar past only", "C{loss}"


@dataclass(frozen=True)
class RobustConditional(_Model):
    """The least worst-case conditional loss when each day may move at a cost of ρ (the type-∞ Wasserstein ball).

    Parameters
    ----------
    rho, gamma : number or Share

    Examples
    --------
    >>> RobustConditional(Share(0.5), Share(1)).resolved(Sample([1, 2, 3], [0.1, 0.2, 0.3], x0=[0]))
    RobustConditional(rho=4.0, gamma=9.0)
    """

    rho: Amount = declare(replace(_RADIUS, units=(Share,), usual=Share(0.05)))
    gamma: Amount = declare(_SIZE)
    name, title, abbreviation = "robust-conditional", "Robust, similar past", "DRC{loss}"


@dataclass(frozen=True)
class OptimalTransport(_Model):
    """The paper's model: the least worst-case conditional loss when the days may move at a mean cost of ρ.

    With P the sample, W the transport cost and F = {x : ‖x − x0‖ᵖ ≤ γ} the fiber, it is::

        min over α, β   of   sup { E_Q[ℓ(Y, α, β) | X ∈ F] :  W(Q, P) ≤ ρ,  Q(X ∈ F) ≥ ε }

    Parameters
    ----------
    rho : number, Multiple or Move
    gamma : number or Share
    eps : number
    support : Ellipsoid or Margin, optional
        Confines the returns, which are otherwise unbounded.

    Examples
    --------
    >>> model = OptimalTransport(rho=Multiple(1.5), gamma=0, eps=0.5)
    >>> regime = model.regime(Sample([2, 3], [0.1, 0.2], x0=[0]))
    >>> print(regime.kind, regime.rho_min)
    informative 2.0
    """

    rho: Amount = declare(replace(_RADIUS, units=(Multiple, Move), usual=Multiple(1.5)))
    gamma: Amount = declare(replace(_SIZE, usual=Share(0.05)))
    eps: float = declare(_MASS)
    support: Ellipsoid | Any | None = declare(_SUPPORT, None)
    name, title, abbreviation = "optimal-transport", "Optimal transport", "OTC{loss}"

    def regime(self, sample: Sample) -> Regime:
        """Whether the problem is infeasible, uninformative or informative on `sample`."""
        model = self.resolved(sample)
        return classify(sample, model.rho, model.gamma, model.eps)


@dataclass(frozen=True)
class InverseVolatility(_Model):
    """Weights in proportion to 1/sⱼ, where sⱼ is an asset's standard deviation over the sample.

    Under constraints it is the feasible portfolio of least Σ sⱼαⱼ². Like `EqualWeight` it is charged for trading and
    judged against a benchmark, but neither sways its choice.

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> solve(Sample([1, 2], [[1, 3], [-1, -3]], x0=[0]), InverseVolatility(), MeanVariance(0)).weights.tolist()
    [0.75, 0.25]
    """

    name, title, abbreviation = "inverse-volatility", "Inverse volatility", "IV"


@dataclass(frozen=True)
class LedoitWolf(_Model):
    """The least variance αᵀΣα, where Σ = (1 − s)·S + s·(trace S/m)·I shrinks the sample's covariance S.

    The shrinkage s is that of Ledoit and Wolf (2004), as in scikit-learn. Estimated means play no part: of the loss,
    only η is used, to price trading costs.

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> sample = Sample([1, 2, 3, 4], [[1, 0], [-1, 0], [0, 2], [0, -2]], x0=[0])
    >>> solve(sample, LedoitWolf(), MeanVariance(0)).weights.round(2).tolist()
    [0.52, 0.48]
    """

    name, title, abbreviation = "ledoit-wolf", "Minimum variance, Ledoit–Wolf", "LW"


@dataclass(frozen=True)
class ExponentiallyWeighted(_Model):
    """The least variance αᵀΣα, where Σ = Σ wᵢ·yᵢyᵢᵀ holds second moments and wᵢ ∝ 2^(−ageᵢ/half_life).

    These weights replace the sample's probabilities, though a day of probability 0 stays absent. Of the loss, only η
    is used, to price trading costs.

    Parameters
    ----------
    half_life : number or Usual
        In rows of the sample, which are oldest first. By default 63 days, 42 weeks or 30 months.

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> sample = Sample([1, 2], [[1, 0], [0, 1]], x0=[0])
    >>> solve(sample, ExponentiallyWeighted(half_life=1), MeanVariance(0)).weights.round(2).tolist()
    [0.67, 0.33]
    """

    half_life: Amount = declare(_HALF_LIFE, _HALF_LIFE.usual)
    name, title, abbreviation = "exponentially-weighted", "Minimum variance, recent past", "EWMA"


@dataclass(frozen=True, eq=False)
class FixedWeights(ByValue, _Model):
    """The feasible portfolio nearest to a given mix w, such as 60/40: the one of least ‖α − w‖.

    It is the mix itself whenever the constraints allow that. Otherwise the weight that has to move is spread as evenly
    as the constraints allow, also over assets outside the mix, and `Solution.notes` says so. Like `EqualWeight` it is
    charged for trading and judged against a benchmark, but neither sways its choice.

    Parameters
    ----------
    weights : mapping by asset
        Shares of wealth, so 0.6 is 60 %. An asset that is left out has a target of 0.

    Examples
    --------
    >>> import pandas as pd
    >>> from otcore import Constraints, MeanVariance, solve
    >>> sample = Sample([1, 2], pd.DataFrame({"SPY": [1, -1], "AGG": [0, 1]}), x0=[0])
    >>> mix = FixedWeights({"SPY": 0.6, "AGG": 0.4})
    >>> solve(sample, mix, MeanVariance(0), Constraints(upper=0.55)).weights.round(4).to_dict()
    {'SPY': 0.55, 'AGG': 0.45}
    """

    weights: Mapping[Any, float]
    name, title, abbreviation = "fixed-weights", "Fixed weights", "FW"

    def __post_init__(self) -> None:
        weights = _checks.by_asset(self.weights, "fixed weight", '{"SPY": 0.6, "AGG": 0.4}')
        if not any(weights.values()):
            raise DataError("The fixed weights are empty. Give a weight for at least one asset.")
        if (whole := sum(weights.values())) > _MOST_LEVERAGE:
            raise DataError(f"The fixed weights add up to {whole:g}. Give them as shares of wealth: 0.6 is 60 %.")
        vars(self).update(weights=weights)

    @classmethod
    def usual(cls) -> Self:
        """A mix has no default, so this raises a DataError."""
        raise DataError("The fixed-weights model needs a mix. Give a weight for each asset, such as SPY=0.6 AGG=0.4.")

    @classmethod
    def spellings(cls) -> dict[str, tuple[str, type[Unit] | None]]:
        return {"weights": ("weights", None)}

    def spelt(self) -> dict[str, Any]:
        return {"weights": self.weights}


Model = (
    EqualWeight
    | Empirical
    | Robust
    | Conditional
    | RobustConditional
    | OptimalTransport
    | InverseVolatility
    | LedoitWolf
    | ExponentiallyWeighted
    | FixedWeights
)
"""Any model."""
ALL_MODELS: dict[str, type[Model]] = {model.name: model for model in get_args(Model)}
"""Every model by the name that flags and files use, in the order in which pages list them."""
MODELS = {name: model for name, model in ALL_MODELS.items() if model is not FixedWeights}
"""The models that have default settings (`usual`), by name. That is every model but `FixedWeights`."""
