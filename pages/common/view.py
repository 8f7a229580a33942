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
    FixedWeights,
    Loss,
    Model,
    OptimalTransport,
    OtcoreError,
    Regime,
    Sample,
    Solution,
    Strategy,
)
from otcore._periods import PERIODS
from otcore.desk import other_data
from otcore.evaluation.lineup import fixed_mix
from otcore.losses import LOSSES
from otcore.market import BUNDLED, Market
from otcore.parameters import Unit
from otcore.text import escape_markdown, listed
from pages.common import holdings, mandate, state
from pages.common.cache import outcome, remember
from pages.common.fields import BASELINES, WEIGHING
from pages.common.settings import Settings

_VIEW, _SCOPE = "view", "scope"  # in the session state


@dataclass(frozen=True, eq=False)
class Scope:
    """The part of the data that the settings pick out. It exists even where they give no sample."""

    settings: Settings
    market: Market  # with the strategy's covariates. Accounts need `state.market()`, which has the exchange rates.
    assets: Sequence[str] | None
    dates: pd.DatetimeIndex
    date: pd.Timestamp
    window: int
    horizon: int
    x0: dict[str, float]
    mandate: Constraints  # the strategy's, with the weights and the sectors of the loaded account

    @property
    def period(self) -> str:
        return self.market.period

    @property
    def first_window(self) -> int:
        """The window that every one of `dates` has. On a short history the default one grows from there."""
        return self.settings.window or self.market.usual_window(self.dates[0])

    @property
    def public(self) -> bool:
        """Whether results may serve other visitors too: the data is bundled, and no holding or limit names an asset."""
        strategy = self.settings.strategy
        given = *vars(self.mandate).values(), self.settings.weights, strategy.expected_returns
        return self.settings.data in BUNDLED and not any(
            isinstance(x, dict | tuple | pd.Series) and len(x) for x in given
        )

    @cached_property
    def loss(self) -> Loss:
        """What every portfolio is judged by. The visitor's own strategy may decide by another."""
        return self.settings.part(LOSSES[self.settings.loss])

    @cached_property
    def constraints(self) -> Constraints | None:
        """The limits on the chosen assets, and all holdings."""
        limits = mandate.on_assets(self.mandate, self.market.assets, self.assets or self.market.assets)
        return None if limits == Constraints() else limits

    @property
    def held(self) -> dict[Any, float]:
        """The weights that the visitor holds."""
        return dict(self.mandate.holdings or {})

    @property
    def sectors(self) -> dict[Any, str]:
        return dict(self.mandate.sectors or {})

    @cached_property
    def other_data(self) -> str:
        """The sentence that the holdings belong to other data, or ""."""
        return other_data(self.held, self.market.assets)

    @cached_property
    def chosen(self) -> Strategy:
        """The visitor's strategy, whatever its model, under `constraints`."""
        return replace(self.settings.decider, constraints=self.constraints)

    @cached_property
    def unconstrained(self) -> Strategy:
        """The visitor's strategy with the optimal-transport model, which the pages about that model show."""
        return replace(self.settings.changed(model=OptimalTransport.name).decider, constraints=None)

    @cached_property
    def strategy(self) -> Strategy:
        """`unconstrained`, under `constraints`."""
        return replace(self.unconstrained, constraints=self.constraints)

    @cached_property
    def models(self) -> dict[str, Model]:
        """The optimal-transport model, each baseline, and the fixed mix or the benchmark's weights if there are any."""
        mix = [each.model for each in fixed_mix(self.strategy, dict(self.settings.weights))]
        models = self.unconstrained.model, *map(self.settings.part, BASELINES), *mix
        return {model.label(self.loss): model for model in models}

    @property
    def strategies(self) -> dict[str, Strategy]:
        return {label: self.strategy_of(model) for label, model in self.models.items()}

    def strategy_of(self, model: Model) -> Strategy:
        """`model` on the visitor's data and constraints. Baselines are plain, unless the visitor asks otherwise."""
        if isinstance(model, OptimalTransport | type(self.settings.strategy.model)):
            return replace(self.strategy, model=model)
        plain = {name: getattr(Strategy, name) for name in WEIGHING if not self.settings.weigh_alike}
        rival = replace(self.strategy, model=model, loss=self.loss, **plain)
        return fixed_mix(rival, model.weights)[0] if isinstance(model, FixedWeights) else rival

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
        stated = self.settings.part(OptimalTransport)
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
        state.adopt_model(self.settings.part(OptimalTransport).moved_to(self.sample, **absolute))

    def answer(self, model: Model | None = None, quick: bool = False) -> Solution | OtcoreError:
        """The solution for `model`, by default that of optimal transport, or the reason why there is none.

        What follows a slider asks for a `quick` one, which differs only under position limits.
        """
        strategy = outcome(lambda: self.strategy if model is None else self.strategy_of(model))
        if isinstance(strategy, OtcoreError):
            return strategy
        search = "quick" if quick and (self.mandate.max_positions or self.mandate.min_position) else "full"
        key = self.market.fingerprint, self.date, self.settings.x0, strategy, self.settings.solver, search
        return remember(
            "solutions", key, lambda: outcome(lambda: self._solve(strategy, search)), size=48, shared=self.public
        )

    def _solve(self, strategy: Strategy, search: str) -> Solution:
        starts = remember("starts", (self.market.fingerprint, tuple(self.sample.assets)), dict[str, Solution], size=1)
        name, sample = strategy.model.name, self.sample_of(strategy)
        start = starts.get(name) if search == "full" else None  # a link must not depend on what was viewed before
        try:
            with st.spinner("Solving…", show_time=True):
                starts[name] = strategy.solve(sample, solver=self.settings.solver, start=start, search=search)
        except ConstraintError as error:
            if self.other_data:
                raise DataError(f"{self.other_data} Load that data, or remove them and their limits.") from error
            raise
        return starts[name]


def latest() -> View | OtcoreError:
    """The view of this run, or why the settings give no sample."""
    return st.session_state[_VIEW]


def scope() -> Scope:
    """The scope of this run, which exists even where there is no view."""
    return st.session_state[_SCOPE]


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
    bare = _scope(state.market(), today or holdings.loaded() is not None)
    view = st.session_state[_VIEW] = outcome(lambda: _view(bare))
    st.session_state[_SCOPE] = view if isinstance(view, View) else bare
    return scope()


def _scope(loaded: Market, today: bool) -> Scope:
    chosen, market = _fitted(loaded), loaded
    if (covariates := chosen.strategy.covariates) is not None:
        market = market.with_covariates([*covariates, *chosen.changes])
    market = market.with_changes(chosen.changes)
    if (dates := chosen.strategy.dates(market)).empty:
        dates = market.dates[-1:]
    horizon = min(chosen.horizon or min(PERIODS[market.period].test_block, max(len(dates) // 2, 1)), len(market.dates))
    before = len(dates) - horizon * (not today) if chosen.date is None else int((dates.date <= chosen.date).sum())
    date = dates[max(before - 1, 0)]
    window = chosen.window or market.usual_window(date)
    limits = holdings.in_constraints(chosen.constraints, loaded, date)
    return Scope(chosen, market, list(chosen.assets) or None, dates, date, window, horizon, dict(chosen.x0), limits)


def _fitted(market: Market) -> Settings:
    """The visitor's settings, after dropping the names that `market` lacks and shortening a window that is too long."""
    chosen, covariates = state.settings(), market.covariates.columns
    named = {"assets": chosen.assets, "changes": chosen.changes, "covariates": chosen.strategy.covariates or ()}
    known = {"assets": market.assets, "changes": covariates, "covariates": covariates}
    found: dict[str, Any] = {field: [x for x in named[field] if x in known[field]] for field in named}
    named["x0"], seen = dict(chosen.x0), market.with_changes(found["changes"])
    found["x0"] = {name: value for name, value in chosen.x0 if name in seen.covariates.columns}
    if unknown := [name for field in named for name in named[field] if name not in found[field]]:
        state.note(f"The data has nothing named {escape_markdown(listed(unknown))}, so that choice was dropped.")
        state.adopt(**{field: found[field] for field in named if len(found[field]) < len(named[field])})
        if isinstance(index := chosen.constraints.benchmark, str) and index in unknown:
            state.adopt(constraints=replace(chosen.constraints, benchmark=None), assets=found["assets"])
    by_asset = {"expected_returns": chosen.strategy.expected_returns, "weights": chosen.weights}
    for field, numbers in by_asset.items():
        if numbers and not market.assets.isin(list(dict(numbers))).any():
            what = "fixed weights" if field == "weights" else "expected returns"
            state.note(f"Your {what} name no asset of this data set, so they were dropped.")
            state.adopt(**{field: {}})
    longest = max(len(seen.decision_dates(2)) + 1, 2)
    if (chosen.window or market.usual_window(market.dates[-1])) > longest:
        state.adopt(window=min(chosen.window or market.usual_window(), longest))
    return state.settings()


def _view(scope: Scope) -> View:
    return View(**{x: getattr(scope, x) for x in Scope.__match_args__}, sample=scope.sample_of(scope.unconstrained))
