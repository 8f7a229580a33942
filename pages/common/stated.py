"""A strategy that was written elsewhere, as the settings that state it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from otcore import Constraints, Margin, OptimalTransport, OtcoreError, Strategy
from otcore.market import Market
from pages.common.mandate import Mandate
from pages.common.settings import Settings, stating
from pages.common.view import Scope


def strategy_under(settings: Settings, market: Market) -> Strategy | None:
    """What the pages would decide by. None if the constraints contradict each other."""
    window, assets = settings.window or market.usual_window(), list(settings.assets) or None
    if assets and (index := settings.mandate.index) in market.assets and index not in assets:
        assets.append(index)
    with suppress(OtcoreError):
        return Scope(settings, market, assets, market.dates, market.dates[-1], window, 1, {}).strategy
    return None


def without_holdings(strategy: Strategy) -> Strategy:
    """`strategy` for holdings that are kept apart from it."""
    if (limits := strategy.constraints) is None:
        return strategy
    limits = replace(limits, holdings={} if limits.trading_cost or limits.turnover is not None else None)
    return strategy.varied(constraints=None if limits == Constraints() else limits)


def states(settings: Settings, strategy: Strategy, market: Market) -> bool:
    """Whether `settings` decide as `strategy` does, from the same holdings."""
    ours = strategy_under(settings, market)
    return ours is not None and _outline(ours, market) == _outline(strategy, market)


def nearest(strategy: Strategy, settings: Settings, market: Market) -> Settings:
    """`settings`, with as much of `strategy` as they can state."""
    if strategy.constraints and (held := strategy.constraints.holdings):
        with suppress(OtcoreError):
            settings = settings.changed(mandate=settings.mandate.with_column("holding", dict(held)))
    if states(settings, strategy, market):
        return settings
    aside, model = strategy.loss.eta == 0, strategy.model
    changes = stating(strategy.loss) | stating(strategy) | {"means_aside": aside}
    if isinstance(model, OptimalTransport):
        changes |= stating(model if isinstance(model.support, Margin) else replace(model, support=None))
    changes |= {"window": _window(strategy, market), "assets": strategy.assets, "changes": strategy.changes}
    changes |= {"eta": settings.eta} if aside else {}
    changes |= {"gamma_unit": "share"} if changes.get("gamma") == 0 else {}
    with suppress(OtcoreError):
        changes["mandate"] = _mandate(strategy.constraints or Constraints(), settings.mandate)
    for name, value in changes.items():
        with suppress(ValueError, TypeError):  # such as divisors for the scaling
            settings = settings.changed(**{name: value})
    return settings.changed(**{name: changes[name] for name in ("rho", "gamma") if name in changes})  # in their units


def _window(strategy: Strategy, market: Market) -> int:
    return strategy.window or market.usual_window(market.dates[-1])


def _outline(strategy: Strategy, market: Market) -> Any:
    """The strategy, without what bears on no decision: the order of names, the last digits, the unit of a zero."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {"gamma" if (key, x) == ("gamma_share", 0) else key: plain(x) for key, x in value.items()}
        if isinstance(value, list):
            return sorted(map(plain, value), key=repr)
        return round(value, 10) if isinstance(value, float) else value

    if (limits := strategy.constraints) is not None and not limits.trading_cost:
        strategy = strategy.varied(constraints=replace(limits, holding_periods=1))
    return plain(without_holdings(strategy).varied(window=_window(strategy, market)).to_record())


def _mandate(limits: Constraints, before: Mandate) -> Mandate:
    """`limits` in percent. The holdings of `before` stay, and its sectors where `limits` name none."""

    def percent(share: float | None, factor: float = 100) -> float | None:
        return None if share is None else round(factor * share, 10)

    rows: dict[Any, dict[str, Any]] = {x.asset: {"sector": x.sector, "holding": x.holding} for x in before.assets}
    common: dict[str, Any] = {name: percent(getattr(limits, name)) for name in ("turnover", "total", "gross")}
    columns = {"lower": limits.lower, "upper": limits.upper, "cost": limits.trading_cost}
    if isinstance(limits.benchmark, Mapping):
        columns["benchmark"] = limits.benchmark
    elif isinstance(limits.benchmark, str):
        common["index"] = limits.benchmark
    for column, given in columns.items():
        factor = 1 if column == "cost" else 100
        if isinstance(given, int | float):
            common[column] = percent(given, factor)
        else:
            for asset, share in dict(given or {}).items():
                rows.setdefault(asset, {})[column] = percent(share, factor)
    for column in ("excluded", "riskless"):
        for asset in getattr(limits, column):
            rows.setdefault(asset, {})[column] = True
    for group in limits.groups:
        for asset in group.assets:
            rows.setdefault(asset, {})["sector"] = group.name
    sectors = {group.name: {"lower": percent(group.lower), "upper": percent(group.upper)} for group in limits.groups}
    held_for = limits.holding_periods if limits.trading_cost else before.held_for
    return Mandate(**common, held_for=held_for).with_assets(rows).with_sectors(sectors)
