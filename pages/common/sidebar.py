"""The one sidebar of all pages."""

import math
from collections.abc import Collection
from functools import partial

import streamlit as st

from otcore import FixedWeights, OptimalTransport, Strategy, available_solvers
from otcore.losses import LOSSES
from otcore.models import MODELS
from otcore.text import escape_markdown
from pages.common import presets, state, ui
from pages.common.fields import FIELDS, LATEST, names
from pages.common.view import Scope, View
from pages.common.widgets import HALF_LIVES, control, exact, mirror, setting

_UNITS = {"multiple": "× ρₘᵢₙ", "share": "% of {period}s"}
# On a narrow window the sidebar holds the menu, and stays.
_NO_SIDEBAR = """<style>@media (min-width: 769px) {
    [data-testid="stSidebar"], [data-testid="stExpandSidebarButton"] { display: none; }
}</style>"""
_MOST_COVARIATES = 8  # beyond these, the visitor picks the ones to override


def show(scope: Scope, hidden: Collection[str] = ()) -> None:
    """Draw the controls, but for the `hidden` ones, which a page names in its package's SIDEBAR_HIDES.

    They are "date", "model", "loss", "x0", "history" (assets and window), "horizon", "bounded", "solver",
    or "all". With "parameters", only the strategy's name is shown, and the rest is folded behind it.
    """
    if "all" in hidden:
        st.html(_NO_SIDEBAR)
        return
    _data(scope)
    if "date" not in hidden:
        _date(scope)
    if "parameters" in hidden:
        _strategy_name(scope)
        ui.folded("Parameters", "parameters_box", "tune", _parameters, scope, hidden)
    else:
        _parameters(scope, hidden)


def _parameters(scope: Scope, hidden: Collection[str]) -> None:
    if "x0" not in hidden:  # its title must not change, or Streamlit would take it for a new, closed panel
        ui.folded("Market state x₀", "x0_box", "my_location", _state, scope)
        if scope.x0 and not st.session_state["x0_box"]:
            st.badge("x₀ is overridden", color="orange")
    if "model" not in hidden:
        if "parameters" not in hidden:
            _presets(scope)
        _model(scope)
    if "loss" not in hidden:
        _loss(scope)
    if "history" not in hidden:
        ui.folded("Assets and window", "history_box", "date_range", _history, scope, hidden)
    if "model" not in hidden:
        ui.folded("Advanced", "advanced_box", "tune", _advanced, scope, hidden)


def _data(scope: Scope) -> None:
    titles = state.data_sets()
    if len(set(titles.values())) < len(titles):
        titles = {name: f"{title} ({name})" for name, title in titles.items()}
    tie = mirror("w_data", scope.settings.data, state.choose_data)
    st.selectbox("Data set", list(titles), format_func=titles.__getitem__, help=FIELDS["data"].help, **tie)


def _date(scope: Scope) -> None:
    first, date, last = (day.date() for day in (scope.dates[0], scope.date, scope.dates[-1]))
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", wrap=False):
        st.date_input("Decision date", min_value=first, max_value=last, format="YYYY-MM-DD", **setting("date", date))
        advice = "The last date in the data gives today's portfolio."
        st.button("Latest", "w_latest", advice, partial(state.adopt, date=LATEST), disabled=date == last)


def _strategy_name(scope: Scope) -> None:
    model = scope.settings.strategy.model
    other = "Custom" if isinstance(model, OptimalTransport) else model.title
    tie = mirror("w_strategy", presets.chosen(scope.settings), state.adopt_preset)
    st.selectbox("Strategy", list(presets.PRESETS)[::-1], placeholder=other, help=presets.HELP, **tie)


def _presets(scope: Scope) -> None:
    tie = mirror("w_preset", presets.chosen(scope.settings), state.adopt_preset)
    st.segmented_control("Strategy", list(presets.PRESETS), width="stretch", help=presets.HELP, **tie)


def _model(scope: Scope) -> None:
    control("rho")
    _unit(scope, "rho")
    control("gamma")
    control("eps")
    _half_life(scope)


def _half_life(scope: Scope) -> None:
    def show(life: float) -> str:
        return f"{life:.4g} {scope.period}s" if life < math.inf else "none"

    now = (scope.half_life if isinstance(scope, View) else scope.settings.half_life) or math.inf
    steps = {show(life): float(life) for life in (*HALF_LIVES, math.inf, now)}
    tie = mirror(
        "w_half_life", now, lambda x: state.adopt(half_life=x if x < math.inf else None, half_life_unit="absolute")
    )
    field = FIELDS["half_life"]
    st.select_slider(
        field.title, sorted(steps.values()), format_func=show, help=field.help.format(period=scope.period), **tie
    )


def _loss(scope: Scope) -> None:
    titles = FIELDS["loss"].choices
    st.segmented_control(
        "Loss",
        list(titles),
        format_func=titles.__getitem__,
        required=True,
        width="stretch",
        label_visibility="collapsed",
        **setting("loss"),
    )
    for name in names(LOSSES[scope.settings.loss]):
        control(name)


def _unit(scope: Scope, name: str) -> None:
    field = FIELDS[f"{name}_unit"]
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"unit_{name}"):
        st.segmented_control(
            field.title,
            list(field.choices),
            format_func=lambda unit: _UNITS.get(unit, str(unit)).format(period=scope.period),
            required=True,
            disabled=not isinstance(scope, View),
            label_visibility="collapsed",
            **mirror(f"w_{name}_unit", scope.settings.values[f"{name}_unit"], partial(_convert, scope, name)),
        )
        if isinstance(scope, View):
            st.caption(f"{field.symbol} = {getattr(scope.model, name):.3g}", width="content")


def _convert(view: Scope, name: str, wanted: str) -> None:
    """State the same point in another unit. One that cannot state it starts at its usual value, or else at 0."""
    if isinstance(view, View):
        value, field = getattr(view.model, name), FIELDS[name]
        if unit := next((unit for unit in field.units if unit.name == wanted), None):
            stated = unit.of(value, view.sample, vars(view.model))
            value = stated.value if stated else field.usual * (wanted == FIELDS[f"{name}_unit"].usual)
        state.adopt(**{name: value, f"{name}_unit": wanted})


def _state(scope: Scope) -> None:
    history = scope.market.covariates.loc[: scope.date]
    names = list(history.columns)
    st.caption("The values on the decision date. Type another to try a scenario.")
    if len(names) > _MOST_COVARIATES:
        picked = st.multiselect("Covariates to show", names, names[:3], max_selections=20, help="Overridden ones stay.")
        names = list(dict.fromkeys([*picked, *scope.x0]))
    for name in names:
        past, observed = history[name].iloc[-scope.window - 1 : -1], float(history[name].iloc[-1])
        value, spread = scope.x0.get(name, observed), float(past.std())
        st.number_input(
            escape_markdown(name),
            value=None,
            placeholder="As observed",
            step=10.0 ** math.floor(math.log10(spread)) if 0 < spread < math.inf else 1.0,
            format="%.6g",
            help="In the covariate's own units.",
            **mirror(f"w_x0_{name}", value if math.isfinite(value) else None, partial(_override, name, observed)),
        )
        if math.isfinite(value) and past.notna().any():
            was = f" · observed {observed:.4g}" if name in scope.x0 else ""
            st.caption(f"Percentile {100 * (past.dropna() <= value).mean():.0f} of the window{was}")
    st.button("Back to the observed state", disabled=not scope.x0, on_click=state.adopt, kwargs={"x0": ()})


def _override(name: str, observed: float, value: float | None) -> None:
    others = {key: x for key, x in state.settings().x0 if key != name}
    state.adopt(x0=others if value in (None, observed) else others | {name: value})


def _history(scope: Scope, hidden: Collection[str]) -> None:
    st.multiselect("Assets", scope.market.assets, placeholder="All", **setting("assets", list(scope.settings.assets)))
    for name, most in (
        ("window", max(len(scope.market.decision_dates(2)) + 1, scope.window)),
        ("horizon", len(scope.market.dates)),
    ):
        if name not in hidden:
            label = f"{FIELDS[name].title} ({scope.period}s)"
            st.number_input(
                label,
                min(int(FIELDS[name].low), getattr(scope, name)),
                most,
                required=True,
                **setting(name, getattr(scope, name)),
            )
    control("min_history", f"{FIELDS['min_history'].title} ({scope.period}s)")


def _advanced(scope: Scope, hidden: Collection[str]) -> None:
    models = list(dict.fromkeys([OptimalTransport.name, *MODELS, *[FixedWeights.name] * bool(scope.settings.weights)]))
    st.selectbox("Model", models, format_func=FIELDS["model"].choices.__getitem__, **setting("model"))
    for name in (*names(OptimalTransport), "eta"):
        exact(
            name,
            f"Exact {FIELDS[name].symbol}" + (f" ({unit.name})" if (unit := scope.settings.unit(name)) else ""),
        )
    st.caption("Unit of γ")
    _unit(scope, "gamma")
    for name in ("means_aside", *names(Strategy)):
        if name not in ("window", "half_life", "min_history", "volatility_target"):
            control(name)
    if "bounded" not in hidden:
        control("bounded")
        if scope.settings.bounded:
            control("margin")
    if "solver" not in hidden:
        solvers = list(dict.fromkeys([*_solvers(), scope.settings.solver]))
        st.selectbox("Solver", solvers, format_func=FIELDS["solver"].choices.__getitem__, **setting("solver"))


@st.cache_resource(max_entries=1, show_spinner=False)
def _solvers() -> tuple[str, ...]:
    return available_solvers()
