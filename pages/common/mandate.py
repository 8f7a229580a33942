"""The visitor's constraints as they are typed, in percent, and the `Constraints` that they mean."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from otcore import Constraints, DataError, Group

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

    def __post_init__(self) -> None:
        _check("The least weight", self.lower, required=True)
        _check("The greatest weight", self.upper)
        _check("The greatest sector weight", self.sector_upper)
        _check("The turnover limit", self.turnover, low=0)
        _check("The trading cost", self.cost, low=0, high=100, required=True)
        _check("The holding period", self.held_for, low=1)
        for row in self.assets:
            if not (
                isinstance(row.asset, str) and isinstance(row.sector, str | None) and isinstance(row.excluded, bool)
            ):
                raise DataError("Assets and sectors must be named by text.")
            for what, value in (("least weight", row.lower), ("greatest weight", row.upper), ("holding", row.holding)):
                _check(f"The {what} of {row.asset}", value)
            _check(f"The trading cost of {row.asset}", row.cost, low=0, high=100)
        for sector in self.sectors:
            if not isinstance(sector.sector, str):
                raise DataError("Sectors must be named by text.")
            _check(f"The least weight of {sector.sector}", sector.lower)
            _check(f"The greatest weight of {sector.sector}", sector.upper)

    def constraints(self, assets: Iterable[str], month: float = 21) -> Constraints | None:
        """The constraints on a market of `assets` and `month` periods a month, or None where nothing is asked."""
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

        cost, holdings = by_asset("cost", 1), by_asset("holding", 100)
        trading = bool(holdings or cost) or self.turnover is not None
        result = Constraints(
            lower=by_asset("lower", 100) or 0.0,
            upper=by_asset("upper", 100),
            excluded=[row.asset for row in rows if row.excluded],
            groups=self._groups(rows),
            holdings=(holdings if isinstance(holdings, dict) else {}) if trading else None,
            turnover=_share(self.turnover),
            trading_cost=cost or 0.0,
            holding_periods=(self.held_for or month) if cost else 1.0,
        )
        return None if result == Constraints() else result

    def with_assets(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        """A copy with new values in some columns of some assets."""
        return replace(self, assets=_merged(AssetRow, self.assets, changes))

    def with_sectors(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        return replace(self, sectors=_merged(SectorRow, self.sectors, changes))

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
