"""A strategy and its mandate in words, term by term, and the terms in which two strategies differ."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from otcore import _by_name
from otcore._checks import listed
from otcore._limits import PORTFOLIO, Side, percent
from otcore.constraints import Constraints
from otcore.parameters import Declared, Unit
from otcore.strategy import Strategy
from otcore.text import counted

_Term = tuple[str, str]
_MOST_NAMES = 8
_UNITS = {
    "multiple": "{:g} × ρ_min",
    "move": "a move of {:g}",
    "usual": "{:g} × the usual",
    "margin": "a margin of {:g}",
}
_YEARLY = "{:.10g} % a year".format
_WITH_UNIT: dict[str, Any] = {"weights": percent, "expected_returns": _YEARLY, "volatility_target": _YEARLY}
_NONE = "none"


def strategy_terms(strategy: Strategy, detail: bool = False) -> dict[str, str]:
    """The model, the loss and each setting that is made. With `detail`, a table has a term for each of its entries."""
    terms = {"Model": strategy.model.title, **_of_fields(strategy.model, detail)}
    terms |= {"Loss": strategy.loss.title, **_of_fields(strategy.loss, detail)}
    return terms | _of_fields(strategy, detail, ("model", "loss", "constraints"))


def mandate_terms(limits: Constraints | None, detail: bool = False) -> dict[str, str]:
    """Each limit, cost and benchmark. With `detail`, also the holdings, the sectors and the loadings.

    Examples
    --------
    >>> from otcore import Group
    >>> mandate_terms(Constraints(upper={"*": 0.1, "KO": 0.2}, groups=[Group("Oil", ["XOM", "CVX"], upper=0.15)]))
    {'Maximum weight': '10 %', 'Maximum weight by asset': 'KO 20 %', 'Maximum group weight (Oil)': '15 %', \
'Members of Oil': 'XOM, CVX'}
    """
    return dict(_of_mandate(limits or Constraints(), detail))


def differences(old: Strategy, new: Strategy) -> list[tuple[str, str, str]]:
    """Each term that differs, with its old and its new value. The limits come first."""
    before, after = (mandate_terms(x.constraints, True) | strategy_terms(x, True) for x in (old, new))
    found = [(x, before.get(x, _NONE), after.get(x, _NONE)) for x in before | after if before.get(x) != after.get(x)]
    return found or [("Other details", "as saved", "changed")] * (old != new)


def _of_fields(part: Any, detail: bool, but: tuple[str, ...] = ()) -> dict[str, str]:
    declared, terms = part.parameters() if isinstance(part, Declared) else {}, dict[str, str]()
    for name, value in ((x.name, getattr(part, x.name)) for x in fields(part) if x.name not in but):
        title = declared[name].title if name in declared else name.replace("_", " ").capitalize()
        show = _WITH_UNIT.get(name, "{:.10g}".format)
        if isinstance(value, Mapping):
            terms |= _of_table(title, value, show, detail)
        elif name == "scaling" and isinstance(value, tuple):
            terms[title] = listed((f"{covariate} divided by {show(x)}" for covariate, x in value), len(value))
        elif isinstance(value, Unit):
            terms[title] = _UNITS[value.name].format(value.value) if value.name in _UNITS else percent(value.value)
        elif isinstance(value, tuple):
            terms[title] = listed(value, len(value) if detail else _MOST_NAMES) or _NONE
        elif isinstance(value, str):
            terms[title] = declared[name].choices.get(value, value) if name in declared else value
        elif value is not None:
            terms[title] = show(value) if isinstance(value, int | float) else "as given"
    return terms


def _of_table(title: str, table: Mapping[Any, Any], show: Any, detail: bool, by: str = "asset") -> Iterator[_Term]:
    if detail:
        yield from ((f"{title}: {name}", show(x)) for name, x in table.items())
    elif table:
        yield f"{title} by {by}", listed((f"{name} {show(x)}" for name, x in table.items()), _MOST_NAMES)


def _of_defaults(
    title: str, value: Any, show: Any, detail: bool, idle: Any = None, by: str = "asset"
) -> Iterator[_Term]:
    common, exceptions = _by_name.parts(value)
    if common not in (None, idle):
        yield title, show(common)
    yield from _of_table(title, exceptions, show, detail, by)


def _index(index: Any) -> str:
    return f"an index with {counted(len(index), 'return')}" if isinstance(index, pd.Series) else str(index)


def _of_mandate(limits: Constraints, detail: bool) -> Iterator[_Term]:
    def names(assets: Any) -> str:
        return listed(assets, len(assets) if detail else _MOST_NAMES)

    yield from _of_defaults("Minimum weight", limits.lower, percent, detail, idle=0.0)
    yield from _of_defaults("Maximum weight", limits.upper, percent, detail)
    for side in Side:
        title, levels = f"{side.pick('Minimum', 'Maximum')} sector weight", getattr(limits, f"sector_{side.word}")
        yield from _of_defaults(title, levels, percent, detail, by="sector")
    for limit in replace(limits, sectors=None)._portfolio_limits():
        if limit.level < float("inf"):
            yield limit.title + f" ({limit.subject})" * (limit.subject != PORTFOLIO), limit.amount(limit.level)
    if limits.min_position:
        yield "Minimum position size", percent(limits.min_position)
    if limits.total != 1:
        yield "Total invested", percent(limits.total)
    yield from ((f"Members of {group.name}", names(group.assets) or "no assets") for group in limits.groups)
    yield from ((name.capitalize(), names(x)) for name in ("excluded", "riskless") if (x := getattr(limits, name)))
    yield from _of_defaults("Trading cost", limits.trading_cost, "{:.10g} %".format, detail, idle=0.0)
    if limits.holding_periods != 1:
        yield "Rebalance every", f"{limits.holding_periods:g} periods"
    if isinstance(benchmark := limits.benchmark, dict):
        yield from _of_table("Benchmark weight", benchmark, percent, detail)
    elif benchmark is not None:
        yield "Benchmark", _index(benchmark)
    if not limits.track_benchmark:
        yield "Use of the benchmark", "for comparison only"
    if limits.cash_asset is not None:
        yield "Cash asset", str(limits.cash_asset)
    yield from ((f"Index of {x.name}", _index(x.index)) for x in limits.exposures if x.index is not None)
    if detail:
        yield "Exposures", names([x.name for x in limits.exposures]) or _NONE
        yield from _of_table("Holding", dict(limits.holdings or {}), percent, True)
        yield from _of_table("Sector", dict(limits.sectors or {}), str, True)
        for exposure in limits.exposures:
            yield from _of_table(f"Loading of {exposure.name}", dict(exposure.loadings), "{:.10g}".format, True)
