"""The visitor's constraints as they are typed, in percent, and the `Constraints` that they mean."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from otcore import Constraints, DataError, Group
from otcore.desk import other_data

LARGEST = 1000.0


class AssetRow(NamedTuple):
    """None leaves the value to the mandate's default."""

    asset: str
    lower: float | None = None
    upper: float | None = None
    excluded: bool = False
    holding: float | None = None
    cost: float | None = None
    sector: str | None = None
    benchmark: float | None = None
    riskless: bool = False


class SectorRow(NamedTuple):
    sector: str
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Mandate:
    """Weights and turnover are in percent of wealth, costs in percent of the amount traded."""

    lower: float = 0.0
    upper: float | None = None
    sector_upper: float | None = None
    turnover: float | None = None
    cost: float = 0.0
    held_for: float | None = None  # the periods from one trade to the next; by default a month
    assets: tuple[AssetRow, ...] = ()
    sectors: tuple[SectorRow, ...] = ()
    total: float = 100.0
    gross: float | None = None
    index: str | None = None  # the column of the data that is the benchmark; it overrides the rows' weights

    def __post_init__(self) -> None:
        _check("The least weight", self.lower, required=True)
        _check("The greatest weight", self.upper)
        _check("The greatest sector weight", self.sector_upper)
        _check("The turnover limit", self.turnover, low=0)
        _check("The trading cost", self.cost, low=0, high=100, required=True)
        _check("The holding period", self.held_for, low=1)
        _check("The total of the weights", self.total, required=True)
        _check("The gross limit", self.gross, low=0)
        if not isinstance(self.index, str | None):
            raise DataError("The benchmark index must be named by text.")
        for row in self.assets:
            ticks = isinstance(row.excluded, bool) and isinstance(row.riskless, bool)
            if not (isinstance(row.asset, str) and isinstance(row.sector, str | None) and ticks):
                raise DataError("Assets and sectors must be named by text.")
            for what, value in (("least weight", row.lower), ("greatest weight", row.upper), ("holding", row.holding)):
                _check(f"The {what} of {row.asset}", value)
            _check(f"The trading cost of {row.asset}", row.cost, low=0, high=100)
            _check(f"The benchmark's weight of {row.asset}", row.benchmark)
        for sector in self.sectors:
            if not isinstance(sector.sector, str):
                raise DataError("Sectors must be named by text.")
            _check(f"The least weight of {sector.sector}", sector.lower)
            _check(f"The greatest weight of {sector.sector}", sector.upper)

    @property
    def holdings(self) -> dict[str, float]:
        """The weights held, as shares of wealth."""
        return {row.asset: row.holding / 100 for row in self.assets if row.holding}

    @property
    def sector_of(self) -> dict[str, str]:
        return {row.asset: row.sector for row in self.assets if row.sector}

    def constraints(self, assets: Iterable[str], month: float = 21) -> Constraints | None:
        """The constraints on a market of `assets` and `month` periods a month, or None where nothing is asked.

        A holding that the market lacks stays, to be kept as it is. Holdings that are wholly of other data are set
        aside, and with them the turnover limit.
        """
        names = list(assets)
        known = set(names)
        rows = [row for row in self.assets if row.asset in known]

        def by_asset(column: str, divisor: float) -> float | dict[str, float] | None:
            default = getattr(self, column, None)
            own = {row.asset: getattr(row, column) / divisor for row in rows if getattr(row, column) is not None}
            if default is None:
                return own or None
            return (
                (dict.fromkeys(names if default or column == "upper" else (), default / divisor) | own)
                if own
                else default / divisor
            )

        cost, holdings, turnover = by_asset("cost", 1), self.holdings, self.turnover
        if known.isdisjoint(holdings) and other_data(holdings, known):
            holdings, turnover = {}, None
        result = Constraints(
            lower=by_asset("lower", 100) or 0.0,
            upper=by_asset("upper", 100),
            excluded=[row.asset for row in rows if row.excluded],
            groups=self._groups([row for row in self.assets if row.asset in known or row.asset in holdings]),
            holdings=holdings if holdings or cost or turnover is not None else None,
            turnover=_share(turnover),
            trading_cost=cost or 0.0,
            holding_periods=(self.held_for or month) if cost else 1.0,
            benchmark=self.index if self.index in known else self._members(known),
            riskless=[row.asset for row in rows if row.riskless],
            total=self.total / 100,
            gross=_share(self.gross),
        )
        return None if result == Constraints() else result

    def with_assets(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        """A copy with new values in some columns of some assets."""
        return replace(self, assets=_merged(AssetRow, self.assets, changes))

    def with_column(self, column: str, weights: Mapping[str, float]) -> Self:
        """A copy whose "holding" or "benchmark" is `weights`, given as shares of wealth, in place of all the old."""
        values = dict.fromkeys(row.asset for row in self.assets)
        values |= {asset: round(100 * float(x), 8) or None for asset, x in weights.items()}
        return self.with_assets({asset: {column: x} for asset, x in values.items()})

    def with_sectors(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        return replace(self, sectors=_merged(SectorRow, self.sectors, changes))

    def _members(self, known: set[str]) -> dict[str, float] | None:
        """The benchmark's weights. Those of members that the market lacks pass to the others."""
        weights = {row.asset: row.benchmark / 100 for row in self.assets if row.benchmark}
        if known.isdisjoint(weights):
            return None
        members: Any = Constraints(benchmark=weights).restricted_to(known).benchmark
        return members

    def _groups(self, rows: list[AssetRow]) -> list[Group]:
        limits = {row.sector: row for row in self.sectors}
        groups = []
        for name in sorted({row.sector for row in rows if row.sector}):
            _, lower, upper = limits.get(name, SectorRow(name))
            upper = self.sector_upper if upper is None else upper
            if lower is not None or upper is not None:
                members = [row.asset for row in rows if row.sector == name]
                groups.append(Group(name, members, _share(lower), _share(upper)))
        return groups


def _merged(kind: Any, rows: Iterable[Any], changes: Mapping[str, Mapping[str, Any]]) -> tuple[Any, ...]:
    """`rows` after `changes`, without those that then say nothing."""
    by_name = {row[0]: row for row in rows}
    for name, values in changes.items():
        by_name[name] = by_name.get(name, kind(name))._replace(**values)
    return tuple(row for name, row in by_name.items() if row != kind(name))


def _share(percent: float | None) -> float | None:
    return None if percent is None else percent / 100


def _check(name: str, value: object, low: float = -LARGEST, high: float = LARGEST, required: bool = False) -> None:
    if value is None and not required:
        return
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise DataError(f"{name} must be a number between {low:g} and {high:g}.")
