"""Everything that turns a market and a date into weights."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from otcore import _checks, _strategy_format, _weighing
from otcore._encoding import unicode_text
from otcore._forecaster import Forecaster
from otcore._past import Past
from otcore._periods import usual_holding
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.losses import Loss, MeanVariance
from otcore.models import Model, OptimalTransport
from otcore.parameters import Declared, Move, Parameter, Unit, Usual, declare
from otcore.sample import Sample, checked_means
from otcore.solvers._methods import METHODS
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve
from otcore.solvers._target import TargetSearch
from otcore.solvers._universe import universe_of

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
_HALF_LIFE = Parameter(
    "Half-life",
    help="A {period} of this age counts half as much as the latest one. With no half-life, all count equally.",
    units=(Usual,),
)
_OUTLIERS = Parameter(
    "Outliers",
    help="Discounting gives less weight to {period}s with extreme returns, so that a few do not drive the portfolio.",
    choices={"keep": "Keep", "discount": "Discount"},
    usual="keep",
)
_MOVE_SCALE = Parameter(
    "Scale of a move",
    help=(
        "The uncertainty in returns can be the same for all assets, in percent, or proportional to each asset's own "
        "risk. That is the part of its volatility that it does not share with its closest peer."
    ),
    choices={"equal": "Percent", "own-risk": "Each asset's own risk"},
    usual="equal",
)
_MIN_HISTORY = Parameter(
    "Minimum history",
    help="A recent listing can be held once it has this many {period}s of returns. Its earlier returns are estimated "
    "from the other assets. Without a minimum, an asset needs returns for the whole window.",
    kind=int,
    low=2,
)
_TARGET = Parameter(
    "Volatility target",
    help="In percent a year. When the forecast is higher, the portfolio holds cash. When it is lower and there are "
    "expected returns, it takes more risk for more return. Against a benchmark, it is a budget of tracking error.",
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
    changes : names, optional
        Covariates to take as their change, in place of their level. See `Market.with_changes`.
    cost : "squared" or "distance"
        Of moving a covariate.
    scaling : "std", "bandwidth" or divisors by covariate
        See `Market.scales`.
    half_life : number or Usual, optional
        A period's probability halves with every `half_life` periods of its age. By default all are equal.
    outliers : "keep" or "discount"
        "discount" divides each probability by 4 + d², where d is the Mahalanobis distance of that period's returns.
        That steadies the weights, but the sample then understates the risk, above all in the tails.
    move_scale : "equal" or "own-risk"
        With "own-risk" an asset's return moves in units of its volatility times 1 − c², where c is its correlation
        with its closest peer. A `Move` is then in those units, and not in percent.
    constraints : Constraints, optional
    min_history : int, optional
        Admits an asset that has at least this many returns in the window, and estimates the rest from the other
        assets. See `Market.sample`. By default an asset needs the whole window.
    expected_returns : mapping by asset, optional
        Your own, in percent a year. Each asset's returns are shifted so that their mean, over the periods that the
        model conditions on, is the stated one divided by the periods in a year. The adversary then doubts it like
        any other mean. An asset that is left out keeps its historical mean, and `Solution.notes` names it. They have
        no effect on the weights under `MeanVariance(0)`, or under a model that does not use means.
    volatility_target : number, optional
        In percent a year, for the forecast of `otcore.desk.forecast`. Above it, less than the constraints' `total` is
        invested and the rest is cash. Below it, and only with `expected_returns`, the portfolio takes more risk for
        more expected return, whatever the model and η. It never invests more than `total`. Against a benchmark that
        is tracked it is a budget of tracking error. All other limits come first: see `Solution.target`.

    Examples
    --------
    >>> from otcore import MeanVariance, Multiple, OptimalTransport, Share
    >>> from otcore.market import bundled_market
    >>> strategy = Strategy(OptimalTransport(Multiple(1.5), Share(0.05), eps=0.2), MeanVariance(eta=1), window=252)
    >>> solution = strategy.decide(bundled_market(), "2021-06-01")
    >>> solution.weights.nlargest(3).round(2).to_dict()
    {'UNH': 0.22, 'KO': 0.18, 'LLY': 0.13}
    """

    model: Model
    loss: Loss
    _: KW_ONLY
    window: int | None = declare(_WINDOW, None)
    assets: Sequence[Hashable] | None = None
    covariates: Sequence[Hashable] | None = None
    changes: Sequence[Hashable] | None = None
    cost: str = declare(_COST, "squared")
    scaling: Any = declare(_SCALING, "std")
    half_life: Any = declare(_HALF_LIFE, None)
    outliers: str = declare(_OUTLIERS, "keep")
    move_scale: str = declare(_MOVE_SCALE, "equal")
    constraints: Constraints | None = None
    min_history: int | None = declare(_MIN_HISTORY, None)
    expected_returns: Mapping[Any, float] | None = None
    volatility_target: float | None = declare(_TARGET, None)

    def __post_init__(self) -> None:
        _checks.instance(self.model, Model, "model", "a model such as OptimalTransport(rho, gamma, eps)")
        _checks.instance(self.loss, Loss, "loss", "MeanVariance(eta) or MeanCVaR(eta, tau)")
        _checks.instance(self.constraints, Constraints | None, "constraints", "a Constraints object or None")
        vars(self).update(assets=_names(self.assets, "assets"), covariates=_names(self.covariates, "covariates"))
        vars(self).update(changes=_names(self.changes, "changes") or None)
        vars(self).update(expected_returns=checked_means(self.expected_returns))
        if isinstance(self.scaling, Mapping | pd.Series):
            pairs = ((name, _checks.number(x, f"The divisor of {name}")) for name, x in self.scaling.items())
            vars(self).update(scaling=tuple(sorted(pairs, key=lambda pair: str(pair[0]))))
        elif isinstance(self.scaling, tuple) and not all(isinstance(x, tuple) and len(x) == 2 for x in self.scaling):
            raise DataError(f"scaling must give each divisor under the name of its covariate, not as {self.scaling}.")
        super().__post_init__()
        if self.volatility_target == 0:
            raise DataError("The volatility target (volatility_target) must be above 0. Leave it out to have none.")
        if self.half_life in (0, Usual(0)):
            raise DataError("The half-life (half_life) must be above 0. Leave it out to weigh all of the past alike.")

    @classmethod
    def recommended(cls, **changes: Any) -> Self:
        """The strategy for one who has no view on the settings. It needs no tuning.

        1. Estimated means are set aside: it minimises the worst-case variance (η = 0).
        2. Recent periods count more, with a half-life of 63 days, 42 weeks or 30 months.
        3. A period with extreme returns counts less.
        4. It conditions on the nine tenths of that past whose covariates are most like today's (γ = 0, ε = 0.9).
        5. It guards against returns that are wrong by a quarter of each asset's own risk (ρ = ρ_min + ε · 0.25²).

        As ρ > ρ_min and ε > 0, the problem is informative on every date. docs/results.md has the evidence.

        Parameters
        ----------
        **changes
            As in `varied`: constraints=..., assets=..., eta=1.

        Examples
        --------
        >>> from otcore.market import bundled_market
        >>> solution = Strategy.recommended().decide(bundled_market(), "2021-06-01")
        >>> solution.weights.nlargest(3).round(2).to_dict()
        {'PG': 0.14, 'WMT': 0.13, 'KO': 0.13}
        """
        model = OptimalTransport(Move(0.25), gamma=0, eps=0.9)
        rule = cls(model, MeanVariance(0), half_life=Usual(1), outliers="discount", move_scale="own-risk")
        return rule.varied(**changes)

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._options().items())
        return f"Strategy({', '.join([repr(self.model), repr(self.loss), *given])})"

    @property
    def label(self) -> str:
        """The short name of the model under the loss, such as "OTCMV"."""
        return self.model.label(self.loss)

    def varied(self, **changes: Any) -> Self:
        """A copy with `changes` to any field, or to a parameter of the model or the loss: eta=0, rho_move=0.3.

        A name that the model has too, such as the `half_life` of `ExponentiallyWeighted`, means the model's, since
        that is the one which decides. None still clears the strategy's.
        """
        own = {each.name for each in fields(self)}
        parts = {name: changes.pop(name, getattr(self, name)) for name in ("model", "loss")}
        cleared = {key for key in own if key in changes and changes[key] is None}
        for name, part in parts.items():
            if spelt := {key: changes.pop(key) for key in _spellings(part) if key in changes and key not in cleared}:
                parts[name] = replace(part, **part.keywords(spelt))
        given = {key: changes.pop(key) for key in own - self.parameters().keys() if key in changes}
        if unknown := changes.keys() - self.spellings().keys():
            known = [*(each.name for each in fields(self)), *(x for part in parts.values() for x in _spellings(part))]
            raise DataError(f"This strategy has no {_checks.listed(sorted(unknown))}. It takes {', '.join(known)}.")
        return replace(self, **parts, **given, **self.keywords(changes))

    def dates(self, market: "Market") -> pd.DatetimeIndex:
        """The dates of `market` that have enough history for a decision."""
        seen = self._seen(market)
        return seen.decision_dates(self._first_window(seen))

    def sample(self, market: "Market", date: Any = None, x0: Mapping[Any, float] | None = None) -> Sample:
        """What a decision at the close of `date` sees: by default the last close with every covariate known."""
        seen = self._seen(market)
        if date is None:
            date = seen.covariates.dropna().index[-1:].union(seen.dates[:1])[-1]
        scaling = self.scaling if isinstance(self.scaling, str) else dict(self.scaling)
        window = self.window or seen.usual_window(date)
        options: dict[str, Any] = {"cost": self.cost, "scaling": scaling, "min_history": self.min_history}
        sample = seen.sample(date, window, self.assets, x0=x0, **options)
        if self.volatility_target is not None:
            sample = sample.changed(past=seen._past(date, sample).imagining({} if x0 is None else dict(x0)))
        return self.weighed(sample)

    def weighed(self, sample: Sample) -> Sample:
        """`sample`, oldest row first, with this strategy's probabilities, scale of a move and expected returns.

        A half-life replaces the sample's own probabilities, though a day of probability 0 stays absent.
        """
        sample = self._with_means(sample)
        if (life := self.half_life) is not None:
            sample = _weighing.aged(sample, life.absolute(sample, {}) if isinstance(life, Unit) else life)
        if (self.outliers, self.move_scale) == ("keep", "equal"):
            return sample
        scores, volatility, correlation = _weighing.standardised(sample._y, sample.probability)
        changes = {}
        if self.outliers == "discount":
            changes["probability"] = _weighing.discounted(scores, correlation, sample.probability)
        if self.move_scale == "own-risk":
            changes["move_scale"] = _weighing.own_risk(volatility, correlation)
        return sample.changed(**changes)

    def solve(
        self, sample: Sample, *, solver: str = "auto", start: Solution | None = None, search: str | int = "full"
    ) -> Solution:
        """The portfolio on a sample from `Strategy.sample`, which strategies with one `sample_key` can share."""
        return self._solve(sample, self.model, self.constraints, solver=solver, start=start, search=search)

    def decide(
        self,
        market: "Market",
        date: Any = None,
        *,
        x0: Mapping[Any, float] | None = None,
        solver: str = "auto",
        start: Solution | None = None,
        search: str | int = "full",
    ) -> Solution:
        """The portfolio at the close of `date`, by default the latest, from what was known then.

        Parameters
        ----------
        x0 : mapping, optional
            Values, in their own units, that replace the observed state of some covariates.
        solver, start, search
            As in `otcore.solve`.

        Returns
        -------
        Solution
            Its `model` holds the absolute numbers that the strategy's units came to.
        """
        return self.solve(self.sample(market, date, x0), solver=solver, start=start, search=search)

    @property
    def sample_key(self) -> Hashable:
        """Equal for strategies that see the same sample."""
        return tuple(x for name, x in vars(self).items() if name not in ("model", "loss", "constraints"))

    def to_record(self) -> dict[str, Any]:
        """The strategy in plain dicts, lists, numbers and text, as TOML and JSON hold them."""
        return _strategy_format.to_record(self, self._options())

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `to_record`. Anything unknown is a DataError, never passed over."""
        return _strategy_format.from_record(cls, record)

    def to_toml(self) -> str:
        """The strategy as versioned TOML, which a person can edit and `otcore solve --strategy` runs."""
        return _strategy_format.to_toml(self.to_record())

    @classmethod
    def from_toml(cls, text: str | bytes) -> Self:
        """The strategy that the TOML `text` describes. A file's bytes may be in UTF-8, UTF-16 or UTF-32."""
        text = unicode_text(text, "The strategy") if isinstance(text, bytes) else text
        return cls.from_record(_strategy_format.from_toml(text))

    def _options(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.kw_only}
        return {name: value for name, value in values.items() if value != getattr(type(self), name)}

    def _with_means(self, sample: Sample) -> Sample:
        stated = self.expected_returns
        return sample if stated in (None, sample.expected_returns) else sample.changed(expected_returns=stated)

    def _solve(
        self, sample: Sample, model: Model, limits: Constraints | None, horizon: int | None = None, **options: Any
    ) -> Solution:
        """`solve` with this date's form of the model and of the constraints, and a forecast for `horizon` periods."""
        if self.volatility_target is None:
            return solve(self._with_means(sample), model, self.loss, limits, **options)
        _checks.instance(sample, Sample, "sample", "a Sample")
        ahead = replace(self, constraints=limits)._forecaster(sample, sample.past or _own_past(sample), horizon)
        problem = self._with_means(sample), model, self.loss, (limits or Constraints()).resolved(sample)
        return TargetSearch(*problem, self.volatility_target, ahead, options).solution()

    def _forecaster(self, sample: Sample, past: Past, horizon: int | None = None) -> Forecaster:
        """It looks `horizon` periods ahead: by default the constraints' holding period, or else about a month."""
        limits, year = self.constraints or Constraints(), sample.periods_per_year
        benchmark: Any = None
        if isinstance(limits.benchmark, pd.Series):
            benchmark = past.index_returns(limits.benchmark)
        elif limits.benchmark is not None:
            benchmark = pd.Series(
                universe_of(sample, Constraints(benchmark=limits.benchmark), 0.0).benchmark, sample.assets
            )
        life = getattr(self.model, "half_life", None) or self.half_life
        return Forecaster(
            past,
            sample.assets,
            horizon or (round(limits.holding_periods) if limits.holding_periods > 1 else usual_holding(year)),
            year,
            tau=getattr(self.loss, "tau", Forecaster.tau),
            benchmark=benchmark,
            relative=limits._relative,
            window=0 if METHODS[type(self.model)].sizes else len(sample),
            half_life=life.absolute(sample, {}) if isinstance(life, Unit) else life,
        )

    def _first_window(self, market: "Market") -> int:
        """The window of the first of `dates`. A default one grows from there, and never starts below its least."""
        return self.window or max(market.usual_window(), market.usual_window(market.dates[0]))

    def _seen(self, market: "Market") -> "Market":
        if not hasattr(market, "with_covariates"):
            raise DataError(f"A strategy decides on a Market, not on a {type(market).__name__}. See build_market.")
        return market._taken(self.covariates, self.changes or ())


def _own_past(sample: Sample) -> Past:
    """The past of a sample that comes from no market. Each return is set beside the state that followed it."""
    ends = sample.returns.index if sample.return_dates is None else pd.Index(sample.return_dates[sample.returns.index])
    states = pd.DataFrame([*sample.covariates.to_numpy()[1:], sample.x0.to_numpy()], ends, sample.covariates.columns)
    return Past(sample.returns.set_axis(ends), states)


def _spellings(part: Any) -> list[str]:
    return list(part.spellings()) if isinstance(part, Declared) else []


def _names(names: Any, what: str) -> tuple[Hashable, ...] | None:
    return None if names is None else tuple(dict.fromkeys(_checks.names(names, what)))
