"""Everything that turns a market and a date into weights."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from otcore import _checks, _records
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.losses import Loss
from otcore.models import Model
from otcore.parameters import Declared, Parameter, declare
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve

if TYPE_CHECKING:
    from otcore.market import Market

__all__ = ["Strategy"]

_WINDOW = Parameter("Window", help="How many {period}s before the decision the model learns from.", kind=int, low=1)
_COST = Parameter(
    "Covariate cost",
    help="What it costs to move a state. γ and ρ are in the units of this cost.",
    choices={"squared": "Squared distance", "distance": "Distance"},
    usual="squared",
)
_SCALING = Parameter(
    "Covariate scaling",
    help="What each covariate is divided by: its standard deviation in the window, or its cross-validated "
    "bandwidth there, which takes a moment to fit.",
    kind=tuple,
    choices={"std": "Standard deviation", "bandwidth": "Kernel bandwidth"},
    usual="std",
)


@dataclass(frozen=True, repr=False)
class Strategy(Declared):
    """One description of a decision. It is frozen, so it can be compared, and used as a key.

    Parameters
    ----------
    model, loss
        The portfolio minimises the worst expected `loss` over the distributions that `model` allows.
    window : int, optional
        The number of past periods. By default `Market.usual_window` of the date.
    assets, covariates : names, optional
        By default all that the market has. `covariates=()` uses no side information.
    cost : "squared" or "distance"
        Of moving a covariate.
    scaling : "std", "bandwidth" or divisors by covariate
        See `Market.scales`.
    constraints : Constraints, optional

    Examples
    --------
    >>> from otcore import MeanVariance, Multiple, OptimalTransport, Share
    >>> from otcore.market import bundled_market
    >>> strategy = Strategy(OptimalTransport(Multiple(1.5), Share(0.05), eps=0.2), MeanVariance(eta=1), window=252)
    >>> solution = strategy.decide(bundled_market(), "2021-06-01")
    >>> print(round(solution.weights.sum(), 6))
    1.0
    >>> Strategy.from_toml(strategy.to_toml()) == strategy
    True
    """

    model: Model
    loss: Loss
    _: KW_ONLY
    window: int | None = declare(_WINDOW, None)
    assets: Sequence[Hashable] | None = None
    covariates: Sequence[Hashable] | None = None
    cost: str = declare(_COST, "squared")
    scaling: Any = declare(_SCALING, "std")
    constraints: Constraints | None = None

    def __post_init__(self) -> None:
        _checks.instance(self.model, Model, "model", "a model such as OptimalTransport(rho, gamma, eps)")
        _checks.instance(self.loss, Loss, "loss", "MeanVariance(eta) or MeanCVaR(eta, tau)")
        _checks.instance(self.constraints, Constraints | None, "constraints", "a Constraints object or None")
        vars(self).update(assets=_names(self.assets, "assets"), covariates=_names(self.covariates, "covariates"))
        if isinstance(self.scaling, Mapping | pd.Series):
            pairs = ((name, _checks.number(x, f"The divisor of {name}")) for name, x in self.scaling.items())
            vars(self).update(scaling=tuple(pairs))
        super().__post_init__()

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._options().items())
        return f"Strategy({', '.join([repr(self.model), repr(self.loss), *given])})"

    @property
    def label(self) -> str:
        """The short name of the model under the loss, such as "OTCMV"."""
        return self.model.label(self.loss)

    def varied(self, **changes: Any) -> Self:
        """A copy with `changes` to any field, or to a parameter of the model or the loss: eta=0, rho_move=0.3."""
        own = {each.name for each in fields(self)}
        parts = {name: changes.pop(name, getattr(self, name)) for name in ("model", "loss")}
        for name, part in parts.items():
            if spelt := {key: changes.pop(key) for key in part.spellings() if key in changes and key not in own}:
                parts[name] = replace(part, **part.keywords(spelt))
        given = {key: changes.pop(key) for key in own if key in changes}
        return replace(self, **parts, **given, **self.keywords(changes))

    def dates(self, market: "Market") -> pd.DatetimeIndex:
        """The dates of `market` that have enough history for a decision."""
        seen = self._seen(market)
        return seen.decision_dates(self.window or seen.usual_window())

    def sample(self, market: "Market", date: Any = None, x0: Mapping[Any, float] | None = None) -> Sample:
        """What a decision at the close of `date` sees: by default the last close with every covariate known."""
        seen = self._seen(market)
        if date is None:
            date = seen.covariates.dropna().index[-1:].union(seen.dates[:1])[-1]
        scaling = self.scaling if isinstance(self.scaling, str) else dict(self.scaling)
        window = self.window or seen.usual_window(date)
        return seen.sample(date, window, self.assets, cost=self.cost, scaling=scaling, x0=x0)

    def solve(self, sample: Sample, *, solver: str = "auto", start: Solution | None = None) -> Solution:
        """The portfolio on a sample from `Strategy.sample`, which strategies with one `sample_key` can share."""
        return solve(sample, self.model, self.loss, self.constraints, solver, start)

    def decide(
        self,
        market: "Market",
        date: Any = None,
        *,
        x0: Mapping[Any, float] | None = None,
        solver: str = "auto",
        start: Solution | None = None,
    ) -> Solution:
        """The portfolio at the close of `date`, by default the latest, from what was known then.

        Parameters
        ----------
        x0 : mapping, optional
            Values, in their own units, that replace the observed state of some covariates.
        solver, start
            As in `otcore.solve`.

        Returns
        -------
        Solution
            Its `model` holds the absolute numbers that the strategy's units came to.
        """
        return self.solve(self.sample(market, date, x0), solver=solver, start=start)

    @property
    def sample_key(self) -> Hashable:
        """Equal for strategies that see the same sample."""
        return tuple(x for name, x in vars(self).items() if name not in ("model", "loss", "constraints"))

    def to_record(self) -> dict[str, Any]:
        """The strategy in plain dicts, lists, numbers and text, as TOML and JSON hold them."""
        return _records.to_record(self, self._options())

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `to_record`. Anything unknown is a DataError, never passed over."""
        return _records.from_record(cls, record)

    def to_toml(self) -> str:
        """The strategy as versioned TOML, which a person can edit and `otcore solve --strategy` runs."""
        return _records.to_toml(self.to_record())

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """The strategy that the TOML `text` describes."""
        return cls.from_record(_records.from_toml(text))

    def _options(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.kw_only}
        return {name: value for name, value in values.items() if value != getattr(type(self), name)}

    def _seen(self, market: "Market") -> "Market":
        if not hasattr(market, "with_covariates"):
            raise DataError(f"A strategy decides on a Market, not on a {type(market).__name__}. See build_market.")
        return market if self.covariates is None else market.with_covariates(self.covariates)


def _names(names: Any, what: str) -> tuple[Hashable, ...] | None:
    _checks.instance(names, Iterable | None, what, "a list of names")
    return None if names is None else (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
