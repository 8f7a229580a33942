"""Every limit of a mandate, measured again on a final portfolio. Nothing here trusts the solver or the rounding."""

import math
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from otcore._by_name import OTHERS
from otcore._checks import listed
from otcore._limits import HELD, AssetLimit, ExposureLimit, GroupLimit, Limit, Side
from otcore._names import unknown_members, unknown_sectors
from otcore.constraints import Constraints
from otcore.text import counted

MET, BREACHED, UNCHECKED = "met", "breached", "not checked"
_WITHIN = 2e-7  # of the account: a breach that is smaller is an error of arithmetic
_NEAR_THE_TOTAL = 0.005  # whole shares cannot add up to an exact total


class _Cash(Limit):
    kind, noun = "cash limit", "cash"


class _Total(Limit):
    kind, title = "total", "Total invested (± 0.5 points)"

    def beyond(self, value: float) -> float:
        return abs(value - self.level) - _NEAR_THE_TOTAL


class _Sectors(Limit):
    """Stands for sector limits that may not reach the assets that they were meant for. It has no level."""

    kind, title = "sector limits", "Sector limits"


@dataclass(frozen=True)
class _Check:
    limit: Limit
    value: float
    note: str = ""
    doubtful: bool = False

    @property
    def beyond(self) -> float:
        return self.limit.beyond(self.value)

    @property
    def status(self) -> str:
        return BREACHED if self.beyond > _WITHIN * self.limit.scale else UNCHECKED if self.doubtful else MET


def compliance(
    mandate: Constraints, weights: pd.Series, cash: float, assets: Collection[Hashable], kept: Collection[Hashable]
) -> pd.DataFrame:
    """The table that `Orders.compliance` describes.

    `weights` has every position and every asset that could be bought, and with `cash` is in shares of the account.
    `assets` are those of the data, and `kept` the positions that could not be traded.
    """
    held = weights.index[weights.abs() > HELD]
    checks = [*_of_assets(mandate, weights, kept), *_of_portfolio(mandate, weights, held, assets)]
    checks.append(_Check(_Cash(min(1 - mandate.total, 0.0), Side.LOWER), cash))
    if mandate.total != 1:
        checks.append(_Check(_Total(mandate.total), float(weights.sum())))
    checks.sort(key=lambda x: ([BREACHED, UNCHECKED, MET].index(x.status), -max(_WITHIN, x.beyond / x.limit.scale)))
    return pd.DataFrame(
        {
            "constraint": x.limit.kind,
            "subject": x.limit.subject,
            "limit": float(x.limit.level),
            "value": x.value + 0.0,
            "beyond": x.beyond if x.status == BREACHED else 0.0,
            "status": x.status,
            "title": x.limit.title,
            "in_percent": x.limit.in_percent,
            "note": x.note,
        }
        for x in checks
    )


def _of_assets(mandate: Constraints, weights: pd.Series, kept: Collection[Hashable]) -> Iterator[_Check]:
    """Of a limit that many assets share, only its breaches, or else the asset that comes closest."""
    named = {asset for name in ("lower", "upper", "excluded") for asset in mandate._entries().get(name, ())}
    absent = sorted(named.difference(weights.index, [OTHERS]), key=str)
    weights = weights.reindex([*weights.index, *absent], fill_value=0.0)
    shared: dict[tuple[type[AssetLimit], Side], list[_Check]] = {}
    for limit in mandate._asset_limits(weights.index):
        note = "This position has no returns or no price, so it was not traded." * (limit.subject in kept)
        check = _Check(limit, limit.value(weights), note)
        if limit.common:
            shared.setdefault((type(limit), limit.side), []).append(check)
        else:
            yield check
    for checks in shared.values():
        closest = max(checks, key=lambda x: x.beyond)
        note = "This asset is the closest to the limit." * (len(checks) > 1)
        yield from [x for x in checks if x.status == BREACHED] or [_Check(closest.limit, closest.value, note)]


def _of_portfolio(
    mandate: Constraints, weights: pd.Series, held: pd.Index, assets: Collection[Hashable]
) -> Iterator[_Check]:
    groups = unknown_members(mandate, assets)
    for limit in (x for x in mandate._portfolio_limits() if x.level < math.inf):
        doubt = ""
        if isinstance(limit, ExposureLimit) and (lacking := limit.lacking(held)):
            doubt = f"It has no loading for {listed(lacking)}."
        elif isinstance(limit, GroupLimit):
            doubt = groups.get(limit.source, "")
        yield _Check(limit, limit.value(weights), doubt, bool(doubt))
    for sector, doubt in unknown_sectors(mandate).items():
        yield _Check(_Sectors(math.nan, subject=sector), 0.0, doubt, doubtful=True)
    loose = held.difference(list(dict(mandate.sectors or {})), sort=False)
    if len(loose) and (mandate.sector_lower is not None or mandate.sector_upper is not None):
        doubt = f"No sector is given for {listed(loose)}, so the sector limits do not count it."
        yield _Check(_Sectors(math.nan, subject="No sector"), float(weights[loose].sum()), doubt, doubtful=True)


def verdict(table: pd.DataFrame) -> str:
    """What the orders do to the limits, as the rest of a sentence that begins with "The orders"."""

    def named(rows: pd.DataFrame) -> str:
        parts = [f"{x.title.lower()}, {x.subject}{_amounts(x)}" for x in rows[:3].itertuples()]
        return "; ".join(parts) + f"; and {len(rows) - 3} more" * (len(rows) > 3)

    broken, open_ = (table[table["status"] == status] for status in (BREACHED, UNCHECKED))
    unchecked = f"{counted(len(open_), 'limit')} could not be checked ({named(open_)})"
    if len(broken):
        return f"breach {counted(len(broken), 'limit')} ({named(broken)})" + f", and {unchecked}" * bool(len(open_))
    return f"breach no limit that was checked, but {unchecked}" if len(open_) else "meet every limit"


def _amounts(row: Any) -> str:
    """The value and the limit of a breach, with enough decimals to tell them apart."""
    if row.status != BREACHED:
        return ""
    factor, unit = (100, " %") if row.in_percent else (1, "")
    decimals = max(2, 1 - math.floor(math.log10(factor * row.beyond)))
    return f": {round(factor * row.value, decimals):z.10g}{unit} against {factor * row.limit:z.10g}{unit}"
