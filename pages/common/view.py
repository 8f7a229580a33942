"""The settings applied to the data: the sample, the models and the loss that every page shows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
import streamlit as st

from otcore import (
    Conditional,
    Constraints,
    Ellipsoid,
    Empirical,
    EqualWeight,
    Loss,
    MeanCVaR,
    MeanVariance,
    Model,
    OptimalTransport,
    OtcoreError,
    Regime,
    Robust,
    RobustConditional,
    Sample,
    Solution,
    classify,
    solve,
)
from otcore.market import Market
from otcore.market._calendar import usual_window
from otcore.text import escape_markdown, listed
from pages.common import state
from pages.common.cache import remember
from pages.common.settings import Settings

_USUAL_BLOCK = {"day": 60, "week": 13, "fortnight": 13, "month": 12, "quarter": 8, "year": 5}


@dataclass(frozen=True, eq=False)
class Scope:
    """The part of the data that the settings pick out. It exists even where they give no sample."""

    market: Market
    assets: list[str] | None
    dates: pd.DatetimeIndex
    date: pd.Timestamp
    window: int
    horizon: int
    x0: dict[str, float]

    @property
    def period(self) -> str:
        return self.market.period


@dataclass(frozen=True, eq=False)
class View(Scope):
    settings: Settings
    key: Hashable
    sample: Sample
    model: OptimalTransport
    regime: Regime
    loss: Loss

    @property
    def cost(self) -> str:
        return self.settings.cost

    @property
    def scaling(self) -> str:
        return self.settings.scaling

    @property
    def solver(self) -> str:
        return self.settings.solver

    @cached_property
    def mandate(self) -> Constraints | None:
        """The constraints on the whole market. Raises ConstraintError where a sector's limits cross."""
        return self.settings.mandate.constraints(self.market.assets)

    @cached_property
    def constraints(self) -> Constraints | None:
        return self.mandate and self.mandate.restricted_to([*self.sample.assets, *self.sample.unavailable])

    @cached_property
    def baselines(self) -> tuple[Model, ...]:
        chosen, size = self.settings, self.sample.cost_quantile
        return (
            EqualWeight(),
            Empirical(),
            Robust(chosen.dr_rho),
            Conditional(size(chosen.c_gamma)),
            RobustConditional(size(chosen.drc_rho), size(chosen.drc_gamma)),
        )

    @cached_property
    def future(self) -> pd.DataFrame:
        return self.market.future(self.date, self.horizon, self.assets)

    @property
    def problem_key(self) -> Hashable:
        """All that a solution depends on, but for the model's own parameters."""
        chosen = self.settings
        return self.key, self.loss, chosen.mandate, chosen.solver, chosen.margin if chosen.bounded else None

    def answer(self, model: Model | None = None) -> Solution | OtcoreError:
        """The solution for `model`, by default the visitor's own, or the reason why there is none."""
        wanted = self.model if model is None else model
        return remember("solutions", (self.problem_key, wanted), lambda: self._solve(wanted), size=48)

    def _solve(self, model: Model) -> Solution | OtcoreError:
        starts = remember("starts", (self.market.fingerprint, tuple(self.sample.assets)), dict[type, Solution], size=1)
        try:
            with st.spinner("Solving…", show_time=True):
                solution = solve(self.sample, model, self.loss, self.constraints, self.solver, starts.get(type(model)))
        except OtcoreError as error:
            return error.with_traceback(None)
        starts[type(model)] = solution
        return solution


def current() -> View:
    """The view of this run. Where the settings give no sample, say why and stop the page."""
    view = st.session_state[state.VIEW]
    if isinstance(view, OtcoreError):
        st.error(escape_markdown(str(view)), icon=":material/error:")
        st.button("Reset the assets, date, window and scaling", on_click=_reset, type="primary")
        st.stop()
    return view


def refresh() -> tuple[Scope, View | None]:
    """Apply the settings to the data, once at the start of each run."""
    scope = _scope(state.market())
    try:
        view = st.session_state[state.VIEW] = _view(scope, st.session_state.get(state.VIEW))
    except OtcoreError as error:
        st.session_state[state.VIEW] = error.with_traceback(None)
        return scope, None
    return scope, view


def _scope(market: Market) -> Scope:
    chosen = state.settings()
    assets = [name for name in chosen.assets if name in market.assets]
    x0 = {name: value for name, value in chosen.x0 if name in market.covariates.columns}
    if unknown := [name for name in (*chosen.assets, *dict(chosen.x0)) if name not in {*assets, *x0}]:
        state.note(f"The data has nothing named {escape_markdown(listed(unknown))}, so that choice was dropped.")
        state.adopt(assets=assets, x0=x0)
    usable = len(market.decision_dates(2)) + 1
    window = min(chosen.window or usual_window(market.period, usable), max(usable, 2))
    dates = market.decision_dates(window)
    if dates.empty:
        dates = market.dates[-1:]
    horizon = min(chosen.horizon or min(_USUAL_BLOCK[market.period], max(len(dates) // 2, 1)), len(market.dates))
    if chosen.date is None:
        date = dates[max(len(dates) - 1 - horizon, 0)]
    else:
        first, last = dates[0].date(), dates[-1].date()
        date = dates[
            max(int(dates.searchsorted(pd.Timestamp(min(max(chosen.date, first), last)), side="right")) - 1, 0)
        ]
    return Scope(market, assets or None, dates, date, window, horizon, x0)


def _view(scope: Scope, previous: object) -> View:
    chosen, market = state.settings(), scope.market
    key = (market.fingerprint, chosen.assets, scope.date, scope.window, chosen.cost, chosen.scaling, chosen.x0)
    sample = remember("samples", key, lambda: _sample(scope, chosen), size=4)
    gamma = sample.cost_quantile(chosen.gamma) if chosen.gamma_unit == "share" else chosen.gamma
    rho = chosen.rho
    if chosen.rho_unit == "multiple":
        least = classify(sample, 0.0, gamma, chosen.eps).rho_min
        rho *= least
        if least == 0:  # no multiple of 0 is a radius, so keep the one that the visitor had
            rho = previous.model.rho if isinstance(previous, View) else 0.0
            state.adopt(rho=rho, rho_unit="absolute")
    model = OptimalTransport(rho, gamma, chosen.eps)
    if chosen.bounded:
        support = remember("supports", (key, chosen.margin), lambda: Ellipsoid.around(sample.returns, chosen.margin), 2)
        model = replace(model, support=support)
    loss = MeanVariance(chosen.eta) if chosen.loss == "variance" else MeanCVaR(chosen.eta, chosen.tau)
    regime = classify(sample, rho, gamma, chosen.eps)
    return View(**vars(scope), settings=state.settings(), key=key, sample=sample, model=model, regime=regime, loss=loss)


def _sample(scope: Scope, chosen: Settings) -> Sample:
    with st.spinner("Fitting the bandwidths…" if chosen.scaling == "bandwidth" else "Reading the window…"):
        return scope.market.sample(
            scope.date, scope.window, scope.assets, cost=chosen.cost, scaling=chosen.scaling, x0=scope.x0 or None
        )


def _reset() -> None:
    state.adopt(assets=(), date=None, window=None, x0=(), scaling="std")
