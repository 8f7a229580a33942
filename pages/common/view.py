"""The settings applied to the data: the strategy and the sample that every page shows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import streamlit as st

from otcore import (
    ConstraintError,
    Constraints,
    DataError,
    Loss,
    Model,
    OptimalTransport,
    OtcoreError,
    Regime,
    Sample,
    Solution,
    Strategy,
)
from otcore.desk import other_data
from otcore.losses import LOSSES
from otcore.market import BUNDLED, Market
from otcore.parameters import Unit
from otcore.text import escape_markdown, listed
from pages.common import holdings, state
from pages.common.cache import outcome, remember
from pages.common.settings import BASELINES, WEIGHING, Settings

_VIEW = "view"  # in the session state
_USUAL_BLOCK = {"day": 60, "week": 13, "fortnight": 13, "month": 12, "quarter": 8, "year": 5}


@dataclass(frozen=True, eq=False)
class Scope:
    """The part of the data that the settings pick out. It exists even where they give no sample."""

    settings: Settings
    market: Market
    assets: Sequence[str] | None
    dates: pd.DatetimeIndex
    date: pd.Timestamp
    window: int
    horizon: int
    x0: dict[str, float]

    @property
    def period(self) -> str:
        return self.market.period

    @property
    def public(self) -> bool:
        """Whether results may serve other visitors too: the data is bundled, and no holding or limit names an asset."""
        mandate = self.settings.mandate
        return self.settings.data in BUNDLED and not (mandate.assets or mandate.sectors)

    @cached_property
    def loss(self) -> Loss:
        """What every portfolio is judged by. The visitor's own strategy may decide by another."""
        return self.settings.built(LOSSES[self.settings.loss])

    @cached_property
    def unconstrained(self) -> Strategy:
        model = self.settings.built(OptimalTransport)
        loss = replace(self.loss, eta=0.0) if self.settings.means_aside else self.loss
        data: dict[str, Any] = {"window": self.window, "assets": self.assets, "changes": self.settings.changes}
        stated, rule = self.settings.built(Strategy, model=model, loss=loss, **data), Strategy.recommended(**data)
        return rule if stated == rule.varied(gamma_share=0) else stated  # the sidebar states its γ = 0 as a share

    @cached_property
    def constraints(self) -> Constraints | None:
        """The limits on the chosen assets, and all holdings. Raises ConstraintError where a sector's limits cross."""
        whole = self.settings.mandate.constraints(self.market.assets, self.market.usual_holding)
        return whole and replace(whole.restricted_to(self.assets or self.market.assets), holdings=whole.holdings)

    @cached_property
    def other_data(self) -> str:
        """The sentence that the holdings belong to other data, or ""."""
        return other_data(self.settings.mandate.holdings, self.market.assets)

    @property
    def holding_periods(self) -> float:
        """The periods from one trade to the next: the backtest's interval, and what a trading cost is spread over."""
        return self.settings.mandate.held_for or self.market.usual_holding

    @cached_property
    def strategy(self) -> Strategy:
        """The visitor's optimal-transport strategy, in the units of the sidebar."""
        return replace(self.unconstrained, constraints=self.constraints)

    @cached_property
    def models(self) -> dict[str, Model]:
        """The visitor's model and then each baseline, by label."""
        models = self.unconstrained.model, *map(self.settings.built, BASELINES)
        return {model.label(self.loss): model for model in models}

    @property
    def strategies(self) -> dict[str, Strategy]:
        return {label: self.strategy_of(model) for label, model in self.models.items()}

    def strategy_of(self, model: Model) -> Strategy:
        """`model` on the visitor's data and constraints. A baseline is plain, unless the visitor asks otherwise."""
        if isinstance(model, OptimalTransport):
            return replace(self.strategy, model=model)
        plain = {name: getattr(Strategy, name) for name in WEIGHING if not self.settings.weigh_alike}
        return replace(self.strategy, model=model, loss=self.loss, **plain)

    def sample_of(self, strategy: Strategy) -> Sample:
        """What `strategy` sees on the decision date."""
        key = self.market.fingerprint, self.date, self.settings.x0, strategy.sample_key
        return remember("samples", key, lambda: self._read(strategy), size=6, shared=self.public)

    def _read(self, strategy: Strategy) -> Sample:
        with st.spinner("Fitting the bandwidths…" if strategy.scaling == "bandwidth" else "Reading the window…"):
            return strategy.sample(self.market, self.date, self.x0)

    @property
    def label(self) -> str:
        return self.unconstrained.label

    @property
    def key(self) -> Hashable:
        """All that the sample depends on."""
        return self.market.fingerprint, self.date, self.settings.x0, self.unconstrained.sample_key


@dataclass(frozen=True, eq=False)
class View(Scope):
    sample: Sample

    @cached_property
    def model(self) -> OptimalTransport:
        """The visitor's model in absolute numbers."""
        stated = self.settings.built(OptimalTransport)
        return remember("models", (self.key, stated), lambda: stated.resolved(self.sample), size=2)

    @cached_property
    def regime(self) -> Regime:
        return self.model.regime(self.sample)

    @cached_property
    def future(self) -> pd.DataFrame:
        return self.market.future(self.date, self.horizon)

    @property
    def half_life(self) -> float | None:
        """In periods."""
        life = self.unconstrained.half_life
        return life.absolute(self.sample, {}) if isinstance(life, Unit) else life

    def move_to(self, **absolute: float) -> None:
        """Set the sidebar to another ρ, γ or ε, in its own units wherever those can state them."""
        state.adopt_model(self.settings.built(OptimalTransport).moved_to(self.sample, **absolute))

    def answer(self, model: Model | None = None) -> Solution | OtcoreError:
        """The solution for `model`, by default the visitor's own, or the reason why there is none."""
        strategy = outcome(lambda: self.strategy if model is None else self.strategy_of(model))
        if isinstance(strategy, OtcoreError):
            return strategy
        key = self.market.fingerprint, self.date, self.settings.x0, strategy, self.settings.solver
        return remember("solutions", key, lambda: outcome(lambda: self._solve(strategy)), size=48, shared=self.public)

    def _solve(self, strategy: Strategy) -> Solution:
        starts = remember("starts", (self.market.fingerprint, tuple(self.sample.assets)), dict[str, Solution], size=1)
        name, sample = strategy.model.name, self.sample_of(strategy)
        try:
            with st.spinner("Solving…", show_time=True):
                starts[name] = strategy.solve(sample, solver=self.settings.solver, start=starts.get(name))
        except ConstraintError as error:
            if self.other_data:
                raise DataError(f"{self.other_data} Load that data, or remove them and their limits.") from error
            raise
        return starts[name]


def latest() -> View | OtcoreError:
    """The view of this run, or why the settings give no sample."""
    return st.session_state[_VIEW]


def current() -> View:
    """The view of this run. Where there is none, say why and stop the page."""
    if isinstance(view := latest(), OtcoreError):
        st.error(escape_markdown(view), icon=":material/error:")
        usual = {"assets": (), "date": None, "window": None, "x0": (), "changes": (), "scaling": "std"}
        st.button("Reset the assets, date, window and scaling", on_click=state.adopt, kwargs=usual, type="primary")
        st.stop()
    return view


def refresh(today: bool = False) -> Scope:
    """Apply the settings to the data, once at the start of each run. The result is a View wherever there is one.

    With no date chosen, a block is left to judge on, unless the page is about `today` or an account is loaded.
    """
    scope = _scope(state.market(), today or holdings.loaded() is not None)
    view = st.session_state[_VIEW] = outcome(lambda: _view(scope))
    return view if isinstance(view, View) else scope


def _scope(market: Market, today: bool) -> Scope:
    chosen = state.settings()
    assets = [name for name in chosen.assets if name in market.assets]
    changes = [name for name in chosen.changes if name in market.covariates.columns]
    market = market.with_changes(changes)
    x0 = {name: value for name, value in chosen.x0 if name in market.covariates.columns}
    named = *chosen.assets, *chosen.changes, *dict(chosen.x0)
    if unknown := [name for name in named if name not in {*assets, *changes, *x0}]:
        state.note(f"The data has nothing named {escape_markdown(listed(unknown))}, so that choice was dropped.")
        state.adopt(assets=assets, changes=changes, x0=x0)
    window = min(chosen.window or market.usual_window(), max(len(market.decision_dates(2)) + 1, 2))
    if (dates := market.decision_dates(window)).empty:
        dates = market.dates[-1:]
    horizon = min(chosen.horizon or min(_USUAL_BLOCK[market.period], max(len(dates) // 2, 1)), len(market.dates))
    before = len(dates) - horizon * (not today) if chosen.date is None else int((dates.date <= chosen.date).sum())
    holdings.follow(market, date := dates[max(before - 1, 0)])
    if assets and chosen.mandate.index in market.assets and chosen.mandate.index not in assets:
        assets.append(chosen.mandate.index)
    return Scope(state.settings(), market, assets or None, dates, date, window, horizon, x0)


def _view(scope: Scope) -> View:
    return View(**{x: getattr(scope, x) for x in Scope.__match_args__}, sample=scope.sample_of(scope.unconstrained))
