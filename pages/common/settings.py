"""Everything that the visitor has chosen: the library's own `Strategy`, and what the pages show of it.

A control reads one part of the strategy by its name in `FIELDS`, as in `settings.rho`, and `changed` writes that part
back. Whatever has no control stays in the strategy as it came.
"""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

from otcore import Constraints, FixedWeights, MeanVariance, OptimalTransport, Share, Strategy
from otcore.losses import LOSSES
from otcore.market import BUNDLED
from otcore.models import ALL_MODELS, MODELS
from otcore.parameters import Margin, Unit
from pages.common.fields import FIELDS, LATEST, checked, names, stating

EXAMPLE = Strategy(OptimalTransport.usual(), MeanVariance(FIELDS["eta"].usual))
ABOUT_THE_DATA = ("assets", "covariates", "changes", "window")  # the fields of a strategy that suit one data set only
_USUAL = {kind: kind.usual() for kind in MODELS.values()}
_USUAL |= {kind: kind(FIELDS["eta"].usual) for kind in LOSSES.values()}  # type: ignore[misc]


@dataclass(frozen=True)
class Settings:
    strategy: Strategy = EXAMPLE
    spares: frozenset[Any] = frozenset()  # the models and losses that are not in use, where they are not the usual
    judged_eta: float | None = None  # while the strategy sets estimated means aside, the η that judges it
    data: str = ""
    date: datetime.date | None = None
    horizon: int | None = None
    x0: tuple[tuple[str, float], ...] = ()
    weigh_alike: bool = False
    solver: str = "auto"
    of_pages: tuple[tuple[str, str], ...] = ()  # the settings of single pages, as (name, text)

    def __getattr__(self, name: str) -> Any:
        if name not in FIELDS:
            raise AttributeError(name)
        return self.values[name]

    @cached_property
    def values(self) -> dict[str, Any]:
        """What each control of `FIELDS` shows."""
        strategy, values = self.strategy, {name: field.usual for name, field in FIELDS.items()}
        for part in (*self.spares, strategy.model, strategy.loss, strategy):
            values |= stating(part)
        values |= {name: getattr(strategy, name) or () for name in ("assets", "changes")}
        values |= {"model": strategy.model.name, "means_aside": self.judged_eta is not None}
        values |= {} if self.judged_eta is None else {"eta": self.judged_eta}
        values |= {} if isinstance(strategy.scaling, str) else {"scaling": dict(strategy.scaling)}
        return values | {each.name: getattr(self, each.name) for each in fields(self) if each.name in FIELDS}

    @property
    def constraints(self) -> Constraints:
        return self.strategy.constraints or Constraints()

    @cached_property
    def decider(self) -> Strategy:
        """The strategy as it is solved and saved. A slider states γ = 0 as a share, and a file as the plain number."""
        return _with_zero_gamma(self.strategy, 0.0)

    def part(self, kind: Any) -> Any:
        """The model or the loss of this class, as it was last set. A loss has the η that portfolios are judged by."""
        parts = self.strategy.model, self.strategy.loss, *self.spares
        found = next((x for x in parts if type(x) is kind), None) or _USUAL.get(kind) or kind.usual()
        return replace(found, eta=self.eta) if kind in LOSSES.values() else found

    def unit(self, name: str) -> type[Unit] | None:
        return _unit(name, self.values)

    def changed(self, **changes: Any) -> Self:
        """A copy with `changes` to controls, each clipped to its range, or to fields of the strategy.

        A value that makes no sense is a ValueError.
        """
        typed = {name: checked(name, value) for name, value in changes.items() if name in FIELDS}
        values = self.values | typed
        parts: dict[Any, Any] = {kind: _edited(self.part(kind), typed, values) for kind in _USUAL}
        if values["weights"]:
            parts[FixedWeights] = FixedWeights(dict(values["weights"]))
        elif values["model"] == FixedWeights.name:  # that model exists only while there is a mix
            values["model"] = FIELDS["model"].usual
        model, loss = parts.pop(ALL_MODELS[values["model"]]), parts.pop(LOSSES[values["loss"]])
        given = {name: value for name, value in changes.items() if name not in FIELDS}
        given |= {name: typed[name] or None for name in ("assets", "changes") if name in typed}
        given["loss"] = replace(loss, eta=0.0) if values["means_aside"] else loss
        return replace(
            self,
            strategy=_tidied(replace(_edited(self.strategy, typed, values), model=model, **given)),
            spares=_spares(parts.values()),
            judged_eta=values["eta"] if values["means_aside"] else None,
            **{each.name: typed[each.name] for each in fields(self) if each.name in typed},
        )

    def with_strategy(self, strategy: Strategy) -> Self:
        """A copy that holds `strategy`. One with η = 0 is still judged by the η that was set."""
        in_use = type(strategy.model), type(strategy.loss)
        before = {type(x): x for x in (*self.spares, self.strategy.model, self.strategy.loss)}
        spares = _spares(x for kind, x in before.items() if kind not in in_use)
        judged = (self.eta or self.judged_eta) if not strategy.loss.eta else None
        return replace(self, strategy=_tidied(_with_zero_gamma(strategy, Share(0))), spares=spares, judged_eta=judged)

    def with_page_setting(self, name: str, text: str | None) -> Self:
        """A copy with a page's own setting `name` changed. None stands for its default."""
        own = sorted(item for item in (dict(self.of_pages) | {name: text}).items() if item[1] is not None)
        return replace(self, of_pages=tuple(own))  # type: ignore[arg-type]

    def on_data(self, data: str) -> Self:
        """The same model on another data set, without the choices that named the old one's dates and columns."""
        date = None if not data or data in BUNDLED else LATEST  # one's own data is there for today's decision
        scaling = {} if isinstance(self.scaling, str) else {"scaling": "std"}
        return self.changed(data=data, date=date, horizon=None, x0=(), **dict.fromkeys(ABOUT_THE_DATA), **scaling)


def _unit(name: str, values: Mapping[str, Any]) -> type[Unit] | None:
    return next((unit for unit in FIELDS[name].units if unit.name == values[f"{name}_unit"]), None)


def _edited(part: Any, typed: Mapping[str, Any], values: Mapping[str, Any]) -> Any:
    """A model, a loss or a strategy with those of its parameters that were `typed`, and with no other change."""
    changes: dict[str, Any] = {}
    for name, key in names(type(part)).items():
        if key in typed or f"{key}_unit" in typed:
            value, unit = values[key], _unit(key, values)
            changes[name] = value if unit is None or value is None else unit(min(value, unit.high))
    if isinstance(part, OptimalTransport) and ("margin" in typed or values["bounded"] != (part.support is not None)):
        changes["support"] = Margin(values["margin"]) if values["bounded"] else None
    return replace(part, **changes) if changes else part


def _spares(parts: Any) -> frozenset[Any]:
    plain = (replace(x, eta=FIELDS["eta"].usual) if type(x) in LOSSES.values() else x for x in parts)
    return frozenset(x for x in plain if x != _USUAL.get(type(x)))


def _tidied(strategy: Strategy) -> Strategy:
    """`strategy` with no empty constraints, and with the columns that are its indices among its assets."""
    limits, assets = strategy.constraints, strategy.assets
    if limits is None:
        return strategy
    indices = [x for x in (limits.benchmark, *(each.index for each in limits.exposures)) if isinstance(x, str)]
    if assets and not set(assets).issuperset(indices):
        strategy = replace(strategy, assets=(*assets, *indices))
    return replace(strategy, constraints=None) if limits in (Constraints(), Constraints(holdings={})) else strategy


def _with_zero_gamma(strategy: Strategy, zero: Any) -> Strategy:
    if isinstance(model := strategy.model, OptimalTransport) and model.gamma in (0, Share(0)):
        return replace(strategy, model=replace(model, gamma=zero))
    return strategy
