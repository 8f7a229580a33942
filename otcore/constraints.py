"""A mandate: the limits on a portfolio's weights, and the cost of trading into it."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from otcore import _checks, _index
from otcore._checks import Floats
from otcore._values import ByValue
from otcore.errors import ConstraintError, DataError

_ByAsset: TypeAlias = Mapping[Any, float] | pd.Series
_BINDS = 1e-6
_DUST = 1e-8  # weights are only this exact, so a smaller trade is none


@dataclass(frozen=True, eq=False)
class Limit:
    """One limit on several weights: row·α ≤ cap, or with an `origin` the distance Σ|α − origin| ≤ cap.

    The solver's rows, the line in `Constraints.report` and the name in a contradiction all follow from it.
    """

    kind: str  # with `subject`, what the report calls it
    subject: Hashable
    name: str  # ends the sentence "no portfolio meets …"
    cap: float
    row: Any = None
    origin: Any = None
    fees: Any = 0.0  # what each unit of the distance costs, by asset
    sign: float = 1.0  # −1 for a lower limit, whose row and cap are negated

    def used(self, weights: Floats) -> float:
        return float(self.row @ weights if self.origin is None else np.abs(weights - self.origin).sum())

    def idle(self, lower: Floats, total: float) -> bool:
        """Whether all weights above `lower` that sum to `total` meet it, at no cost."""
        if self.origin is None:
            return self.cap >= 0 and not self.row.any()
        return bool((lower >= self.origin).all() and total - self.origin.sum() <= self.cap and not self.fees.any())


def percent(share: float) -> str:
    return f"{100 * share:.10g} %"


def between(kind: str, subject: str, row: Floats, lower: float | None, upper: float | None) -> Iterator[Limit]:
    """The limits lower ≤ row·α ≤ upper, where None is no limit."""
    for side, word, sign, limit in (("lower", "at least", -1.0, lower), ("upper", "at most", 1.0, upper)):
        if limit is not None:
            name = f"{word} {percent(limit)} in {subject}"
            yield Limit(f"{kind} {side} limit", subject, name, sign * limit, sign * row, sign=sign)


@dataclass(frozen=True)
class Group:
    """The limits lower ≤ Σ αⱼ ≤ upper, summed over `assets`. Members that a sample lacks count only if they are kept.

    Examples
    --------
    >>> Group.from_table({"KO": "Staples", "PG": "Staples"}, upper=0.3)
    (Group(name='Staples', assets=('KO', 'PG'), lower=None, upper=0.3),)
    """

    name: str
    assets: Collection[Hashable]
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        _checks.instance(self.name, Hashable, "The name of a group", "text")
        object.__setattr__(self, "assets", _checks.names(self.assets, f"The assets of {self.name}"))
        for side in ("lower", "upper"):
            if getattr(self, side) is not None:
                vars(self)[side] = _checks.number(getattr(self, side), f"The {side} limit of {self.name}", low=-np.inf)
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ConstraintError(
                f"The constraints contradict each other: the lower limit of {self.name} ({self.lower:g}) "
                f"is above its upper limit ({self.upper:g})."
            )

    @classmethod
    def from_table(
        cls,
        membership: Mapping[Any, str] | pd.Series,
        lower: float | _ByAsset | None = None,
        upper: float | _ByAsset | None = None,
    ) -> tuple[Self, ...]:
        """One group for each label in `membership` (asset → sector), with limits for all or by label."""
        labels = pd.Series(membership).dropna()
        limits = [_by_name(limit, "A group limit", -np.inf) for limit in (lower, upper)]
        for limit in limits:
            if isinstance(limit, dict) and (unknown := set(limit) - set(labels)):
                raise DataError(f"No asset belongs to {_checks.listed(unknown)}. Check the spelling of the group.")
        return tuple(
            cls(str(name), tuple(members.index), *(x.get(name) if isinstance(x, dict) else x for x in limits))
            for name, members in labels.groupby(labels)
        )


@dataclass(frozen=True, eq=False)
class Constraints(ByValue):
    """What a portfolio may hold. Weights are shares of wealth (0.1 is 10 %) and sum to `total`.

    Parameters
    ----------
    lower, upper : number, or mapping by asset
        Bounds on each weight. An asset that a mapping leaves out has the lower bound 0 and no upper
        bound. A negative lower bound allows a short position.
    excluded : assets
        Held at zero, whatever their bounds.
    groups : sequence of Group
    holdings : mapping by asset
        The current weights, which `turnover` and `trading_cost` refer to. They need not sum to 1.
        A holding that has no returns in the sample is kept as it is: see `Solution.kept`. To sell one that the
        sample does not know, name it in `excluded`.
    turnover : number
        The most that may be traded, buys and sells added: Σ|weight − holding|.
    trading_cost : number, or mapping by asset
        In percent of the amount traded (0.1 is 10 basis points). The loss is that of the return net of it.
    holding_periods : number
        The number of periods over which the trading cost is spread, since a loss covers one period.
    benchmark : mapping by asset, Series by date, or the name of a column
        The loss is that of the active return yᵀ(α − b). A mapping gives the weights b. A Series gives an index's
        returns in percent, each under the date on which it ended. A column is an index too, and cannot be held.
    riskless : assets
        Their returns cannot be moved, as for cash.
    total : number
        Σα: 1 when fully invested, 0 for a market-neutral book.
    gross : number
        The most that Σ|α| may be: 1.6 for a 130/30 book. Short positions also need a negative `lower`.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance, Sample, solve
    >>> sample = Sample([0, 0], pd.DataFrame({"A": [1.0, 1.0], "B": [-1.0, -1.0]}), x0=[0])
    >>> book = Constraints(lower=-1, gross=1.6)
    >>> solve(sample, Empirical(), MeanVariance(1), book).weights.round(4).to_dict()
    {'A': 1.3, 'B': -0.3}
    """

    lower: float | _ByAsset = 0.0
    upper: float | _ByAsset | None = None
    excluded: Collection[Hashable] = ()
    groups: Sequence[Group] = ()
    holdings: _ByAsset | None = None
    turnover: float | None = None
    trading_cost: float | _ByAsset = 0.0
    holding_periods: float = 1.0
    benchmark: _ByAsset | Hashable | None = None
    riskless: Collection[Hashable] = ()
    total: float = 1.0
    gross: float | None = None

    def __post_init__(self) -> None:
        if self.lower is None or self.trading_cost is None:
            raise DataError("lower and trading_cost must be numbers, or mappings from assets to numbers.")
        vars(self).update(
            lower=_by_name(self.lower, "The lower bound", -np.inf),
            upper=_by_name(self.upper, "The upper bound", -np.inf),
            excluded=_checks.names(() if self.excluded is None else self.excluded, "excluded"),
            groups=tuple(self.groups) if isinstance(self.groups, Iterable) else (self.groups,),
            holdings=_by_name(self.holdings, "The holding", -np.inf),
            turnover=None if self.turnover is None else _checks.number(self.turnover, "The turnover limit"),
            trading_cost=_by_name(self.trading_cost, "The trading cost", 0.0),
            holding_periods=_checks.number(self.holding_periods, "holding_periods", low=1.0),
            benchmark=_benchmark(self.benchmark),
            riskless=_checks.names(() if self.riskless is None else self.riskless, "riskless"),
            total=_checks.number(self.total, "The total of the weights", low=-np.inf),
            gross=None if self.gross is None else _checks.number(self.gross, "The gross limit"),
        )
        if not all(isinstance(group, Group) for group in self.groups):
            raise DataError("groups must hold Group objects. Group.from_table makes them from a table of sectors.")
        if isinstance(self.holdings, float):
            raise DataError("holdings must give the current weight of each asset by name.")
        if self.holdings is None and (self.turnover is not None or self.trading_cost):
            raise DataError("A turnover limit or a trading cost needs the current holdings. Pass holdings={} for cash.")

    def restricted_to(self, assets: Iterable[Hashable]) -> Self:
        """The same mandate without its entries for any asset outside `assets`.

        A benchmark's remaining members are scaled up. Holdings are dropped too, and so count as cash: to keep those
        that have no returns, leave them in.
        """
        keep = set(assets)
        changes: dict[str, Any] = {
            name: {asset: x for asset, x in value.items() if asset in keep}
            for name, value in vars(self).items()
            if isinstance(value, dict)
        }
        changes |= {name: [x for x in getattr(self, name) if x in keep] for name in ("excluded", "riskless")}
        if isinstance(self.benchmark, dict) and len(members := changes["benchmark"]) < len(self.benchmark):
            if sum(members.values()) <= 0:
                raise DataError("None of the benchmark's members is among these assets. Give an index instead.")
            factor = sum(self.benchmark.values()) / sum(members.values())
            changes["benchmark"] = {asset: factor * weight for asset, weight in members.items()}
        return replace(self, **changes)

    def trades(self, weights: pd.Series) -> pd.DataFrame:
        """The way from the holdings to `weights`: holding, target, trade, and cost in percent of wealth.

        Examples
        --------
        >>> Constraints(holdings={"A": 1}).trades(pd.Series({"A": 0.75, "B": 0.25}))["trade"].to_dict()
        {'A': -0.25, 'B': 0.25}
        """
        assets = weights.index.union(pd.Index(list(dict(self.holdings or {}))), sort=False)
        table = pd.DataFrame({"holding": self._spread("holdings", assets, 0.0)}, index=assets)
        table["target"] = weights.reindex(assets, fill_value=0.0)
        trade = table["target"] - table["holding"]
        table["trade"] = trade.mask(trade.abs() < _DUST, 0.0)
        table["cost"] = table["trade"].abs() * self._spread("trading_cost", assets, 0.0)
        return table

    def report(self, weights: pd.Series) -> pd.DataFrame:
        """A row for each limit: constraint, subject, limit, value and whether it binds at `weights`.

        The default lower bound of zero and the default total of one are left out.

        Examples
        --------
        >>> Constraints(gross=2).report(pd.Series({"A": 1.5, "B": -0.5})).to_numpy().tolist()
        [['gross limit', 'portfolio', 2.0, 2.0, True]]
        """
        index = [] if isinstance(self.benchmark, dict | pd.Series | None) else [self.benchmark]
        held = weights[~weights.index.isin([*self.excluded, *index])]
        rows: list[tuple[str, Any, float, float]] = []
        for side, default in (("lower", 0.0), ("upper", np.inf)):
            limits = zip(held.index, self._spread(side, held.index, default), held, strict=True)
            rows += [(f"{side} bound", *row) for row in limits if row[1] != default]
        whole = self.trades(weights)["target"]
        tying = (x for x in self._limits(whole.index) if x.cap < np.inf)
        rows += [(x.kind, x.subject, x.sign * x.cap, x.sign * x.used(whole.to_numpy()) + 0.0) for x in tying]
        if self.total != 1:
            rows.append(("total", "portfolio", self.total, weights.sum()))
        table = pd.DataFrame(rows, columns=["constraint", "subject", "limit", "value"])
        return table.assign(binds=(table["limit"] - table["value"]).abs() <= _BINDS)

    def _limits(self, assets: pd.Index) -> Iterator[Limit]:
        """Every limit that ties several of `assets` together. A new one is a field above and a line here."""
        for group in self.groups:
            yield from between("group", group.name, assets.isin(group.assets), group.lower, group.upper)
        if self.turnover is not None or self.trading_cost:
            cap = np.inf if self.turnover is None else self.turnover
            held, fees = (self._spread(name, assets, 0.0) for name in ("holdings", "trading_cost"))
            yield Limit("turnover limit", "portfolio", "the turnover limit", cap, origin=held, fees=fees)
        if self.gross is not None:
            name, none = f"a gross exposure of at most {percent(self.gross)}", np.zeros(len(assets))
            yield Limit("gross limit", "portfolio", name, self.gross, origin=none, fees=none)

    def _spread(self, name: str, assets: pd.Index, default: float) -> Floats:
        """The field `name` as one number for each of `assets`."""
        value = getattr(self, name)
        if isinstance(value, dict):
            return np.array([value.get(asset, default) for asset in assets.tolist()], dtype=float)
        return np.full(len(assets), default if value is None else value)


def _benchmark(value: Any) -> Any:
    """Weights as a dict, an index as a sorted Series by date without gaps, or the name of a column."""
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    if not isinstance(value, Mapping | pd.Series | list | np.ndarray):
        _checks.instance(
            value, str | Integral | tuple | None, "benchmark", "weights by asset, returns by date or a name"
        )
        return value
    series = pd.Series(value) if isinstance(value, Mapping) and value else value
    if not isinstance(series, pd.Series) or not _index.dated(series.index):
        weights = _by_name(value, "The benchmark's weight", -np.inf)
        if isinstance(weights, dict) and (whole := sum(weights.values())) > 3:
            raise DataError(f"The benchmark's weights add up to {whole:g}. Give them as shares: 0.6 is 60 %.")
        return weights
    return _index.checked(series)


def _by_name(value: Any, name: str, low: float) -> float | dict[Any, float] | None:
    """One checked number, or a dict of them. A plain sequence is keyed by position, like unnamed assets."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        value = dict(enumerate(value))
    if isinstance(value, pd.Series) and not value.index.is_unique:
        raise DataError(f"{name} of {_checks.listed(value.index[value.index.duplicated()])} is given more than once.")
    if isinstance(value, Mapping | pd.Series):
        return {key: _checks.number(x, f"{name} of {key}", low) for key, x in value.items()}
    return None if value is None else _checks.number(value, name, low)
