"""The one sidebar of all pages."""

import math
from functools import partial

import streamlit as st

from otcore import available_solvers
from otcore.evaluation.frontier import share_within
from otcore.text import escape_markdown
from pages.common import state
from pages.common.view import Scope, View
from pages.common.widgets import decades, exact, mirror, percent, setting, stepped

_MULTIPLES = [0, 0.1, 0.2, 0.5, 0.8, 0.9, 0.99, 1, 1.001, 1.01, 1.02, 1.05, 1.1, 1.15, 1.3, *decades(0, 4)[1:]]
_SHARES = [step / 100 for step in (*range(31), *range(35, 101, 5))]
_ETAS = [0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 15, 20, 30, 50]
_MOST_COVARIATES = 8  # beyond these, the visitor picks the ones to override


def show(scope: Scope, view: View | None) -> None:
    _data(scope)
    _radius(view)
    _fiber(scope, view)
    _loss()
    with st.expander("Market state x₀" + " (overridden)" * bool(scope.x0), icon=":material/my_location:", key="x0_box"):
        _state(scope)
    with st.expander("Assets and window", icon=":material/date_range:"):
        _window(scope)
    with st.expander("Exact values", icon=":material/keyboard:"):
        _exact_values(scope)
    with st.expander("Advanced", icon=":material/tune:"):
        _advanced()


def _data(scope: Scope) -> None:
    titles = state.data_sets()
    if len(set(titles.values())) < len(titles):
        titles = {name: f"{title} ({name})" for name, title in titles.items()}
    st.selectbox(
        "Data set",
        list(titles),
        format_func=titles.__getitem__,
        help="Load your own prices and indicators on the Data page.",
        **mirror("w_data", state.settings().data, state.choose_data),
    )
    first, last = scope.dates[0].date(), scope.dates[-1].date()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", wrap=False):
        st.date_input(
            "Decision date",
            min_value=first,
            max_value=last,
            format="YYYY-MM-DD",
            help="The portfolio is chosen at this close, from what was known then. "
            "A date without data gives the last one before it.",
            **mirror("w_date", scope.date.date(), lambda date: state.adopt(date=date)),
        )
        st.button(
            "Latest",
            key="w_latest",
            help="The last date in the data gives today's portfolio.",
            disabled=scope.date.date() == last,
            on_click=state.adopt,
            kwargs={"date": last},
        )


def _radius(view: View | None) -> None:
    multiple = state.settings().rho_unit == "multiple"
    stepped(
        "Ambiguity radius ρ",
        "rho",
        _MULTIPLES if multiple else decades(-5, 3),
        (lambda x: f"{x:.5g} × ρ_min") if multiple else "{:.4g}".format,
        help="The adversary's budget: the mean cost at which it may move past states and returns. "
        "More is more cautious. The scale is logarithmic, with 0 at its left end.",
    )
    locked = view is None or view.regime.rho_min == 0
    _unit(
        "Unit of ρ",
        "rho_unit",
        {"multiple": "× ρ_min", "absolute": "absolute"},
        view,
        locked,
        "" if view is None else "as ρ_min = 0" if locked else f"ρ = {view.model.rho:.3g}",
    )


def _fiber(scope: Scope, view: View | None) -> None:
    share = state.settings().gamma_unit == "share"
    stepped(
        "Fiber size γ",
        "gamma",
        _SHARES if share else decades(-3, 3),
        percent if share else "{:.4g}".format,
        help=f"The fiber is the neighbourhood of the state x₀. The {scope.period}s inside it count as like this one.",
    )
    units = {"share": f"% of {scope.period}s", "absolute": "absolute"}
    _unit("Unit of γ", "gamma_unit", units, view, view is None, "" if view is None else f"γ = {view.model.gamma:.3g}")
    stepped(
        "Fiber mass ε",
        "eps",
        _SHARES,
        "{:.3g}".format,
        help=f"The least probability that the adversary must leave in the fiber: 0.1 is one {scope.period} in ten.",
    )


def _unit(label: str, name: str, units: dict[str, str], view: View | None, locked: bool, remark: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"unit_{name}"):
        st.segmented_control(
            label,
            list(units),
            format_func=units.__getitem__,
            required=True,
            disabled=locked,
            label_visibility="collapsed",
            **mirror(f"w_{name}", getattr(state.settings(), name), partial(_convert, view, name)),
        )
        st.caption(remark, width="content")


def _convert(view: View | None, name: str, unit: str) -> None:
    """State the same point in another unit."""
    if view is None:
        return
    if name == "rho_unit":
        state.adopt(rho_unit=unit)
        state.adopt_point(view)
    else:
        gamma = view.model.gamma
        state.adopt(gamma_unit=unit, gamma=share_within(view.sample, gamma) if unit == "share" else gamma)


def _loss() -> None:
    losses = {"variance": "Mean-variance", "cvar": "Mean-CVaR"}
    st.segmented_control(
        "Loss",
        list(losses),
        format_func=losses.__getitem__,
        required=True,
        width="stretch",
        help="What every model minimises: the risk, less η times the mean return. Returns are in percent.",
        **setting("loss"),
    )
    stepped("Weight on the mean η", "eta", _ETAS, "{:.4g}".format, help="0 minimises risk alone. More chases return.")
    if state.settings().loss == "cvar":
        stepped(
            "Tail share τ", "tau", _SHARES[1:35], percent, help="CVaR is the mean loss in this worst share of outcomes."
        )


def _state(scope: Scope) -> None:
    history = scope.market.covariates.loc[: scope.date]
    names = list(history.columns)
    st.caption("The state observed on the decision date. Type over a value to ask what if.")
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


def _window(scope: Scope) -> None:
    st.multiselect(
        "Assets",
        list(scope.market.assets),
        placeholder=f"All {len(scope.market.assets)}",
        help="Leave it empty for all. To drop a few, exclude them on the Constraints page.",
        **mirror("w_assets", scope.assets or [], lambda assets: state.adopt(assets=assets)),
    )
    st.number_input(
        f"Window ({scope.period}s)",
        2,
        scope.window + len(scope.dates) - 1,
        required=True,
        help="How much history before the decision date the models learn from.",
        **mirror("w_window", scope.window, lambda window: state.adopt(window=window)),
    )
    st.number_input(
        f"Out-of-sample block ({scope.period}s)",
        1,
        len(scope.market.dates),
        required=True,
        help="How long after the decision date the portfolios are judged.",
        **mirror("w_horizon", scope.horizon, lambda horizon: state.adopt(horizon=horizon)),
    )


def _exact_values(scope: Scope) -> None:
    chosen = state.settings()
    of_rho = "× ρ_min" if chosen.rho_unit == "multiple" else "absolute"
    of_gamma = f"share of {scope.period}s" if chosen.gamma_unit == "share" else "absolute"
    labels = {
        "rho": f"Ambiguity radius ρ ({of_rho})",
        "gamma": f"Fiber size γ ({of_gamma})",
        "eps": "Fiber mass ε (0 to 1)",
        "eta": "Weight on the mean η",
    }
    for name, label in labels.items():
        exact(label, name, help="For a value between the slider's steps.")


def _advanced() -> None:
    costs = {"squared": "Squared distance", "distance": "Distance"}
    scalings = {"std": "Standard deviation", "bandwidth": "Kernel bandwidth"}
    solvers = {"auto": "Direct (fastest)", "clarabel": "Clarabel through cvxpy", "mosek": "MOSEK through cvxpy"}
    st.selectbox(
        "Covariate cost",
        list(costs),
        format_func=costs.__getitem__,
        help="What it costs to move a state. γ and ρ are in the units of this cost.",
        **setting("cost"),
    )
    st.selectbox(
        "Covariate scaling",
        list(scalings),
        format_func=scalings.__getitem__,
        help="What each covariate is divided by: its standard deviation in the window, or its cross-validated "
        "bandwidth there, which takes a moment to fit.",
        **setting("scaling"),
    )
    st.toggle(
        "Bounded support",
        help="Confine returns to an ellipsoid round the window. An uninformative point then has a portfolio, "
        "one that ignores the data. A solve can take seconds.",
        **setting("bounded"),
    )
    if state.settings().bounded:
        margins = [0, 0.05, 0.1, 0.25, 0.5, 1, 2, 5]
        stepped("Margin of the support", "margin", margins, percent, help="Room beyond the most outlying return.")
    st.selectbox(
        "Solver",
        list(dict.fromkeys([*_solvers(), state.settings().solver])),
        format_func=solvers.__getitem__,
        help="All give the same certified value. MOSEK is listed where it is installed and licensed.",
        **setting("solver"),
    )


@st.cache_resource(max_entries=1, show_spinner=False)
def _solvers() -> tuple[str, ...]:
    return available_solvers()
