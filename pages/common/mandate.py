"""Edits of the library's `Constraints`. Each changes its own part, and leaves the rest alone."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from otcore import Constraints
from otcore._by_name import joined, parts
from otcore.desk import other_data
from pages.common import state
from pages.common.page_settings import value_of

LARGEST = 1000.0  # percent
ASSUMED_COST = 0.1  # percent of the amount traded
_BACKTEST_COST = "backtest.cost"


def in_percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 10)


def as_share(percent: float | None) -> float | None:
    return None if percent is None else round(percent / 100, 12)


def edited(limits: Constraints, **changes: Any) -> Constraints:
    """`limits` with `changes`, and with what those need: holdings to trade from, and a time to spread a cost over."""
    after = vars(limits) | changes
    if not after["holdings"]:
        changes["holdings"] = {} if after["turnover"] is not None or after["trading_cost"] else None
    if after["trading_cost"] and not limits.trading_cost and after["holding_periods"] == 1:
        changes["holding_periods"] = rebalancing(limits)
    return replace(limits, **changes)


def with_common(limits: Constraints, name: str, value: float | None) -> Constraints:
    """`limits` with another value of the field `name` for all assets or sectors that have none of their own."""
    return _with_parts(limits, name, value, parts(getattr(limits, name))[1])


def with_entries(limits: Constraints, name: str, entries: Mapping[Any, Any]) -> Constraints:
    """`limits` with new values for some names in the field `name`. None removes a value, and False a name."""
    old = getattr(limits, name)
    if isinstance(old, tuple):
        return edited(
            limits, **{name: [x for x, ticked in (dict.fromkeys(old, True) | dict(entries)).items() if ticked]}
        )
    if name in ("holdings", "benchmark", "sectors"):
        merged = (old if isinstance(old, dict) else {}) | dict(entries)
        found = {key: x for key, x in merged.items() if x}
        return edited(limits, **{name: found or None}) if found or isinstance(old, dict) else limits
    common, own = parts(old)
    return _with_parts(limits, name, common, {key: x for key, x in (own | dict(entries)).items() if x is not None})


def _with_parts(limits: Constraints, name: str, common: float | None, own: Mapping[Any, float]) -> Constraints:
    default = getattr(Constraints, name)
    value = joined(None if common == default else common, own)
    return edited(limits, **{name: default if value is None else value})


def assumed_cost() -> float:
    """What a backtest charges while the constraints have no trading cost. A link may state it."""
    return value_of(_BACKTEST_COST, ASSUMED_COST, between=(0.0, 100.0))


def with_cost(limits: Constraints, cost: float | None) -> Constraints:
    """`limits` with a trading cost. They cannot tell a cost of zero from none, so a page's setting remembers a zero."""
    state.adopt_page_setting(_BACKTEST_COST, "0" if cost == 0 else None)
    return with_common(limits, "trading_cost", cost)


def rebalancing(limits: Constraints) -> float:
    """The periods from one trade to the next: the backtest's interval, and what a trading cost is spread over.

    With no cost, a 1 in `limits` is only the library's default, so a page's setting tells whether it was meant.
    """
    stated = (
        limits.trading_cost or limits.holding_periods != 1 or "constraints.daily" in dict(state.settings().of_pages)
    )
    return limits.holding_periods if stated else state.market().usual_holding


def rebalance_every(periods: float | None) -> None:
    """Set what `rebalancing` reads. None is the usual month."""
    state.adopt_page_setting("constraints.daily", "1" if periods == 1 else None)
    limits = state.settings().constraints
    usual = state.market().usual_holding if limits.trading_cost else 1.0
    state.adopt(constraints=replace(limits, holding_periods=periods or usual))


def on_assets(limits: Constraints, market: Iterable[Hashable], chosen: Iterable[Hashable]) -> Constraints:
    """`limits` without the entries for assets that are not `chosen`, so that a visitor can look at other data.

    Holdings stay, unless they are wholly of another `market`. Then they are set aside, with the turnover limit.
    """
    known, held = set(market), dict(limits.holdings or {})
    if known.isdisjoint(held) and other_data(held, known):
        limits, held = replace(limits, holdings={}, turnover=None), {}
    members = [limits.benchmark] if isinstance(limits.benchmark, str) else limits.benchmark
    if isinstance(members, list | dict) and known.isdisjoint(members):
        limits = replace(limits, benchmark=None)
    excluded = [asset for asset in limits.excluded if asset in held]
    narrower = limits.restricted_to(chosen)
    return replace(narrower, holdings=limits.holdings, excluded=dict.fromkeys([*narrower.excluded, *excluded]))


def drop_unknown() -> None:
    """Remove the visitor's entries for assets that are neither in the data nor held."""
    limits, assets = state.settings().constraints, state.market().assets
    narrower = on_assets(replace(limits, holdings={}), assets, [*assets, *dict(limits.holdings or {})])
    state.adopt(constraints=replace(narrower, holdings=limits.holdings))
