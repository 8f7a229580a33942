"""A mandate: the limits on a portfolio's weights, and the cost of trading into it."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import _by_name, _checks, _index, _limits
from otcore._by_name import OTHERS, ByName
from otcore._checks import Floats
from otcore._limits import HELD, Limit, Side
from otcore._values import ByValue
from otcore.errors import DataError
from otcore.exposures import Exposure, Group
from otcore.sample import Sample

_BINDS = 1e-6
_BY_ASSET = ("lower", "upper", "holdings", "trading_cost", "benchmark", "excluded", "riskless")


@dataclass(frozen=True, eq=False)
class Constraints(ByValue):
    """What a portfolio may hold. Weights are shares of wealth (0.1 is 10 %) and sum to `total`.

    Parameters
    ----------
    lower, upper : number, or mapping by asset
        The minimum and maximum weight of each asset. A negative minimum allows a short position. In a mapping the key
        "*" stands for all other assets, including those that are added later: {"*": 0.05, "KO": 0.1}. Without it they
        have a minimum of 0 and no maximum.
    excluded : assets
        Held at zero, whatever their bounds.
    groups : sequence of Group
        Limits on the total weight of some assets.
    holdings : mapping by asset
        The current weights, which `turnover` and `trading_cost` refer to. They need not sum to 1.
        A holding that has no returns in the sample is kept as it is: see `Solution.kept`. To sell it, name it in
        `excluded`.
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
    exposures : sequence of Exposure
        Limits on a weighted sum, such as beta or duration.
    sectors : mapping, optional
        The sector of each asset. An asset without one counts towards no sector limit.
    sector_lower, sector_upper : number, or mapping by sector
        The minimum and maximum weight of every sector. The key "*" stands for all other sectors.
    max_positions : int
        The most assets that may be held, long or short, including those that are kept.
    min_position : number
        Each weight is either 0 or at least this large in size.
    track_benchmark : bool
        False makes the benchmark one for comparison only. The loss is then that of the portfolio's own return, and
        the tracking error is only reported.
    cash_asset : the name of a column, optional
        A column such as Treasury bills that stands for the account's cash. It is not held, so a holding in it is
        sold. In a backtest or a comparison, cash earns its return unless another risk-free rate is given.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance, Sample, solve
    >>> sample = Sample([0, 0], pd.DataFrame({"A": [1.0, 1.0], "B": [-1.0, -1.0]}), x0=[0])
    >>> book = Constraints(lower=-1, gross=1.6)
    >>> solve(sample, Empirical(), MeanVariance(1), book).weights.round(4).to_dict()
    {'A': 1.3, 'B': -0.3}
    """

    lower: float | ByName = 0.0
    upper: float | ByName | None = None
    excluded: Collection[Hashable] = ()
    groups: Sequence[Group] = ()
    holdings: ByName | None = None
    turnover: float | None = None
    trading_cost: float | ByName = 0.0
    holding_periods: float = 1.0
    benchmark: ByName | Hashable | None = None
    riskless: Collection[Hashable] = ()
    total: float = 1.0
    gross: float | None = None
    _: KW_ONLY
    exposures: Sequence[Exposure] = ()
    sectors: Mapping[Any, str] | pd.Series | None = None
    sector_lower: float | ByName | None = None
    sector_upper: float | ByName | None = None
    max_positions: int | None = None
    min_position: float = 0.0
    track_benchmark: bool = True
    cash_asset: Hashable | None = None

    def __post_init__(self) -> None:
        if self.lower is None or self.trading_cost is None:
            raise DataError("lower and trading_cost must be numbers, or mappings from assets to numbers.")
        vars(self).update(
            lower=_by_name.checked(self.lower, "The lower bound"),
            upper=_by_name.checked(self.upper, "The upper bound"),
            excluded=_checks.names(() if self.excluded is None else self.excluded, "excluded"),
            groups=_all_of(Group, self.groups, "groups", "Group.from_table makes them from a table of sectors."),
            holdings=_by_name.checked(self.holdings, "The holding"),
            turnover=None if self.turnover is None else _checks.number(self.turnover, "The turnover limit"),
            trading_cost=_by_name.checked(self.trading_cost, "The trading cost", 0.0),
            holding_periods=_checks.number(self.holding_periods, "holding_periods", low=1.0),
            benchmark=_index.stated(self.benchmark),
            riskless=_checks.names(() if self.riskless is None else self.riskless, "riskless"),
            total=_checks.number(self.total, "The total of the weights", low=-np.inf),
            gross=None if self.gross is None else _checks.number(self.gross, "The gross limit"),
            exposures=_all_of(Exposure, self.exposures, "exposures", "Each has a name, loadings and limits."),
            sectors=_sectors(self.sectors),
            sector_lower=_by_name.checked(self.sector_lower, "The minimum sector weight"),
            sector_upper=_by_name.checked(self.sector_upper, "The maximum sector weight"),
            max_positions=None if self.max_positions is None else _checks.whole(self.max_positions, "max_positions"),
            min_position=_checks.number(self.min_position or 0.0, "The minimum position"),
        )
        _checks.instance(self.track_benchmark, bool, "track_benchmark", "true or false")
        _checks.instance(self.cash_asset, Hashable, "cash_asset", "the name of one column")
        if any(OTHERS in x for x in (self.holdings, self.benchmark) if isinstance(x, dict)):
            raise DataError(f'The holdings and the benchmark must name each asset. They cannot use "{OTHERS}".')
        if isinstance(self.holdings, float):
            raise DataError("holdings must give the current weight of each asset by name.")
        if self.holdings is None and (self.turnover is not None or self.trading_cost):
            raise DataError("A turnover limit or a trading cost needs the current holdings. Pass holdings={} for cash.")

    def restricted_to(self, assets: Iterable[Hashable]) -> Self:
        """The same mandate without its entries for any asset outside `assets`.

        A benchmark's remaining members are scaled up. Holdings are dropped too, and so count as cash: to keep those
        that have no returns, leave them in.
        """
        keep, changes = {*assets, OTHERS}, dict[str, Any]()
        for name, value in self._entries().items():
            kept = [asset for asset in value if asset in keep]
            changes[name] = {asset: value[asset] for asset in kept} if isinstance(value, dict) else kept
        changes["cash_asset"] = self.cash_asset if self.cash_asset in keep else None
        if isinstance(self.benchmark, dict) and len(members := changes.get("benchmark", {})) < len(self.benchmark):
            if sum(members.values()) <= 0:
                raise DataError("None of the benchmark's members is among these assets. Give an index instead.")
            factor = sum(self.benchmark.values()) / sum(members.values())
            changes["benchmark"] = {asset: factor * weight for asset, weight in members.items()}
        return replace(self, **changes)

    def resolved(self, sample: Sample) -> Self:
        """The same mandate with the betas of every exposure that has an index estimated on `sample`."""
        if all(exposure.index is None for exposure in self.exposures):
            return self
        return replace(self, exposures=[exposure.resolved(sample) for exposure in self.exposures])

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
        table["trade"] = trade.mask(trade.abs() < HELD, 0.0)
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
        rows = [(x.kind, x.subject, x.level, value, binds) for x, value, binds in self._measured(weights)]
        if self.total != 1:
            rows.append(
                ("total", _limits.PORTFOLIO, self.total, weights.sum(), abs(weights.sum() - self.total) <= _BINDS)
            )
        return pd.DataFrame(rows, columns=["constraint", "subject", "limit", "value", "binds"])

    def _measured(self, weights: pd.Series) -> Iterator[tuple[Limit, float, bool]]:
        """The limits of `report`, each with its value at `weights` and whether it binds there."""
        for exposure in self.exposures:
            exposure._check_covers(weights.index[weights.abs() > HELD])
        for limit in (*self._asset_limits(weights.index), *self._portfolio_limits()):
            no_shorts = isinstance(limit, _limits.Bound) and limit.side is Side.LOWER and not limit.level
            if not (no_shorts or isinstance(limit, _limits.Exclusion)):
                value = limit.value(weights) + 0.0
                if np.isfinite(beyond := limit.beyond(value)):
                    yield limit, value, abs(beyond) <= _BINDS * limit.scale

    def _asset_limits(self, assets: pd.Index) -> Iterator[_limits.AssetLimit]:
        """Every limit on a single one of `assets`."""
        barred = assets.isin(self._barred)
        free = assets[~barred]
        for side, default in ((Side.LOWER, 0.0), (Side.UPPER, np.inf)):
            exceptions = _by_name.parts(getattr(self, side.word))[1]
            for asset, level in zip(free.tolist(), self._spread(side.word, free, default).tolist(), strict=True):
                if level < np.inf:
                    yield _limits.Bound(level, side, asset, asset not in exceptions)
        yield from (_limits.Exclusion(0.0, Side.UPPER, asset) for asset in assets[barred].tolist())
        if self.min_position:
            yield from (_limits.PositionSize(self.min_position, Side.LOWER, asset, True) for asset in free.tolist())

    def _portfolio_limits(self) -> Iterator[Limit]:
        """Every limit that ties several assets together. A new kind is a field above, a class, and a line here."""
        sums: dict[Any, Sequence[Any]] = {
            _limits.SectorLimit: self._sector_groups(),
            _limits.GroupLimit: self.groups,
            _limits.ExposureLimit: self.exposures,
        }
        for kind, sources in sums.items():
            for source, side in ((x, side) for x in sources for side in Side if getattr(x, side.word) is not None):
                yield kind(getattr(source, side.word), side, source.name, source=source)
        if self.turnover is not None or self.trading_cost:
            level = np.inf if self.turnover is None else self.turnover
            yield _limits.Turnover(level, holdings=dict(self.holdings or {}), costs=self.trading_cost)
        if self.gross is not None:
            yield _limits.Gross(self.gross)
        if self.max_positions is not None:
            yield _limits.PositionCount(self.max_positions)

    def _rows(self, assets: pd.Index) -> list[_limits.Row]:
        return [row for limit in self._portfolio_limits() if (row := limit.row(assets)) is not None]

    def _bounds(self, assets: pd.Index) -> tuple[Floats, Floats]:
        lower, upper = self._spread("lower", assets, 0.0), self._spread("upper", assets, np.inf)
        if self._barred:
            barred = assets.isin(self._barred)
            lower[barred] = upper[barred] = 0.0
        return lower, upper

    def _sector_groups(self) -> list[Group]:
        if self.sector_lower is None and self.sector_upper is None:
            return []
        members: dict[str, list[Hashable]] = {}
        for asset, sector in dict(self.sectors or {}).items():
            members.setdefault(sector, []).append(asset)
        sides = [_by_name.parts(x) for x in (self.sector_lower, self.sector_upper)]
        return [Group(name, members[name], *(own.get(name, x) for x, own in sides)) for name in sorted(members)]

    @property
    def _index_column(self) -> Hashable | None:
        """The column that is the benchmark, if one is."""
        return None if isinstance(self.benchmark, dict | pd.Series) else self.benchmark

    @property
    def _barred(self) -> list[Hashable]:
        return [*self.excluded, *(x for x in (self._index_column, self.cash_asset) if x is not None)]

    @property
    def _relative(self) -> bool:
        """Whether the loss is that of the active return."""
        return self.benchmark is not None and self.track_benchmark

    def _entries(self) -> dict[str, Any]:
        """The fields that name assets, each of which must be in the data or be held."""
        cash = {} if self.cash_asset is None else {"cash_asset": (self.cash_asset,)}
        return cash | {
            name: x
            for name in _BY_ASSET
            if isinstance(x := getattr(self, name), dict | tuple) and x is not self._index_column and x
        }

    def _spread(self, name: str, assets: pd.Index, default: float) -> Floats:
        """The field `name` as one number for each of `assets`."""
        return _by_name.spread(getattr(self, name), assets, default)


def _all_of(kind: type, value: Any, name: str, remedy: str) -> tuple[Any, ...]:
    found = tuple(value) if isinstance(value, Iterable) else (value,)
    if not all(isinstance(each, kind) for each in found):
        raise DataError(f"{name} must hold {kind.__name__} objects. {remedy}")
    return found


def _sectors(value: Any) -> dict[Hashable, str] | None:
    _checks.instance(value, Mapping | pd.Series | None, "sectors", "the name of a sector for each asset")
    named = {asset: x for asset, x in ({} if value is None else value).items() if pd.isna(x) is not True}
    for asset, sector in named.items():
        _checks.instance(sector, str, f"The sector of {asset}", "text")
    return named or None
