"""The parameters that maps and paths move, as plain numbers in the units of a strategy."""

from dataclasses import dataclass
from typing import Any, Self

from otcore import _checks
from otcore._checks import Floats
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.losses import Loss
from otcore.models import OptimalTransport
from otcore.parameters import Move, Multiple, Share, Unit
from otcore.sample import Sample
from otcore.strategy import Strategy

PARAMETERS = ("rho", "gamma", "eps", "eta")


@dataclass(frozen=True)
class Setting:
    """An `OptimalTransport` model as three plain numbers, with their units beside them.

    Parameters
    ----------
    rho_as_multiple, rho_as_move
        `rho` is the value of a `Multiple`, or of a `Move`.
    gamma_as_share
        `gamma` is the value of a `Share`.
    own_risk
        A move is in units of each asset's own risk, not in percent. Only labels depend on it: the sample has the scale.

    Examples
    --------
    >>> Setting(1.5, 0.05, 0.2, rho_as_multiple=True, gamma_as_share=True).stated
    OptimalTransport(rho=Multiple(1.5), gamma=Share(0.05), eps=0.2, support=None)
    """

    rho: float
    gamma: float
    eps: float
    rho_as_multiple: bool = False
    gamma_as_share: bool = False
    rho_as_move: bool = False
    own_risk: bool = False

    def __post_init__(self) -> None:
        if self.rho_as_multiple and self.rho_as_move:
            raise DataError("ρ cannot be both a multiple and a move. Choose one.")
        vars(self).update(zip(PARAMETERS, self.stated.spelt().values(), strict=False))

    @classmethod
    def of(cls, source: "Setting | OptimalTransport | Strategy") -> Self:
        """The setting of a model, or of a strategy's."""
        model: Any = source.model if isinstance(source, Strategy) else getattr(source, "stated", source)
        _checks.instance(model, OptimalTransport, "The model", "an OptimalTransport, its Setting or its Strategy")
        spelt = model.spelt()
        if len(spelt) > 3:
            raise DataError("A bounded support is too slow for maps and paths. Pass the model without its support.")
        rho, gamma, eps = spelt.values()
        own_risk = (
            source.move_scale == "own-risk" if isinstance(source, Strategy) else getattr(source, "own_risk", False)
        )
        return cls(rho, gamma, eps, "rho_multiple" in spelt, "gamma_share" in spelt, "rho_move" in spelt, own_risk)

    @property
    def stated(self) -> OptimalTransport:
        """The model with its units."""
        rho = Multiple(self.rho) if self.rho_as_multiple else Move(self.rho) if self.rho_as_move else self.rho
        return OptimalTransport(rho, Share(self.gamma) if self.gamma_as_share else self.gamma, self.eps)

    def model(self, sample: Sample) -> OptimalTransport:
        """The model that this setting means on `sample`, in absolute numbers."""
        return self.stated.resolved(sample)


Subject = Strategy | OptimalTransport | Setting


def strategy_of(subject: Subject, loss: Any, constraints: Constraints | None) -> Strategy:
    """A strategy keeps its own loss, and its constraints unless others are given."""
    model = Setting.of(subject).stated
    strategy = subject if isinstance(subject, Strategy) else Strategy(model, loss)
    _checks.instance(loss, Loss | None, "loss", "MeanVariance(eta) or MeanCVaR(eta, tau)")
    return strategy if constraints is None else strategy.varied(constraints=constraints)


def varied(strategy: Strategy, **values: Any) -> Strategy:
    """`strategy` with some of the four parameters at other numbers, each in the unit that it had."""
    units = {name: type(x) for name, x in vars(strategy.model).items() if isinstance(x, Unit)}
    return strategy.varied(**{name: units.get(name, float)(value) for name, value in values.items()})


def checked_name(name: object, allowed: tuple[str, ...] = PARAMETERS) -> str:
    if name not in allowed:
        raise DataError(f"The parameter must be one of {', '.join(allowed)}, not {name!r}.")
    return str(name)


def checked_values(values: Any, name: object) -> Floats:
    checked = _checks.array(values, f"The values of {name}", ndim=1)
    if not len(checked) or (checked[1:] <= checked[:-1]).any():
        raise DataError(f"The values of {name} must be one or more numbers in rising order, none of them twice.")
    return checked
