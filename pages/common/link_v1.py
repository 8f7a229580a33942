"""What a link of format 1 means in today's terms. It had its own mandate, in percent, and another default window."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from otcore import Constraints, Group
from otcore._by_name import OTHERS, joined
from otcore.market import Market

_ASSET = ("asset", "lower", "upper", "excluded", "holding", "cost", "sector", "benchmark", "riskless")
_SECTOR = ("sector", "lower", "upper")


def window(market: Market) -> int | None:
    """Its default window, where that is not today's: on a short history it was two thirds of the dates."""
    return None if (usual := market.usual_window()) == market.usual_window(market.dates[-1]) else usual


def constraints(mandate: Mapping[str, Any], market: Market) -> Constraints:
    """The parameter `mandate`, unpacked. It ignored its rows for assets that `market` lacks, unless they were held."""
    rows = [dict(zip(_ASSET, row, strict=False)) for row in mandate.get("assets", ())]
    if not all(isinstance(row["asset"], str) for row in rows):
        raise ValueError("assets are named by text")
    holdings, members = _column(rows, "holding", 100, nonzero=True), _column(rows, "benchmark", 100, nonzero=True)
    sectors = {row["asset"]: row.get("sector") for row in rows if row["asset"] in {*market.assets, *holdings}}
    rows = [row for row in rows if row["asset"] in market.assets]
    limited = [dict(zip(_SECTOR, row, strict=False)) for row in mandate.get("sectors", ())]
    limited = [{"asset": row["sector"], **row} for row in limited if row["sector"] in sectors.values()]
    cost = joined(mandate.get("cost") or None, _column(rows, "cost", 1)) or 0.0
    turnover, benchmark = _share(mandate.get("turnover")), mandate.get("index")
    if benchmark not in market.assets:
        known = any(asset in market.assets for asset in members)
        benchmark = Constraints(benchmark=members).restricted_to(market.assets).benchmark if known else None
    # The first release stored `holding_periods`, with a default of 1. The second stored `held_for`, with a month.
    periods = mandate["held_for"] if "held_for" in mandate else mandate.get("holding_periods", 1.0)
    return Constraints(
        lower=joined(_share(mandate.get("lower")) or None, _column(rows, "lower", 100)) or 0.0,
        upper=joined(_share(mandate.get("upper")), _column(rows, "upper", 100)),
        excluded=[row["asset"] for row in rows if row.get("excluded")],
        holdings=holdings if holdings or cost or turnover is not None else None,
        turnover=turnover,
        trading_cost=cost,
        holding_periods=periods or (market.usual_holding if cost else 1.0),
        benchmark=benchmark,
        riskless=[row["asset"] for row in rows if row.get("riskless")],
        total=mandate.get("total", 100.0) / 100,
        gross=_share(mandate.get("gross")),
        sectors={asset: sector for asset, sector in sectors.items() if sector},
        sector_lower=joined(None, _column(limited, "lower", 100)),
        sector_upper=joined(_share(mandate.get("sector_upper")), _column(limited, "upper", 100)),
    )


def restored(saved: Constraints, typed: Constraints, market: Market) -> Constraints:
    """The constraints of a workspace that was `saved` beside a link of format 1, whose mandate means `typed`.

    The dashboard then saved its defaults spelt out for each asset, and its sectors as groups. If `saved` is just that,
    `typed` says the same and also covers later assets. Otherwise `saved` is the truth, and gains only the sectors.
    """
    alike: dict[str, Any] = {"holdings": saved.holdings, "holding_periods": saved.holding_periods}
    trades_alike = (saved.turnover, bool(saved.trading_cost)) == (typed.turnover, bool(typed.trading_cost))
    if trades_alike and _spelt_out(replace(typed, **alike), market) == saved:
        return replace(typed, **alike)
    return replace(saved, sectors=saved.sectors or typed.sectors)


def _spelt_out(limits: Constraints, market: Market) -> Constraints:
    def each(value: Any, names: Any) -> Any:
        if not isinstance(value, dict) or OTHERS not in value:
            return value
        return {name: value.get(name, value[OTHERS]) for name in names}

    sectors = dict(limits.sectors or {})
    sides = (each(x, set(sectors.values())) for x in (limits.sector_lower, limits.sector_upper))
    groups = [x for x in Group.from_table(sectors, *sides) if (x.lower, x.upper) != (None, None)] if sectors else []
    spread = {name: each(getattr(limits, name), market.assets) for name in ("lower", "upper", "trading_cost")}
    return replace(limits, groups=groups, sectors=None, sector_lower=None, sector_upper=None, **spread)


def _column(rows: list[dict[str, Any]], name: str, divisor: float, nonzero: bool = False) -> dict[str, float]:
    found = {row["asset"]: row[name] / divisor for row in rows if row.get(name) is not None}
    return {asset: x for asset, x in found.items() if x or not nonzero}


def _share(percent: float | None) -> float | None:
    return None if percent is None else percent / 100
