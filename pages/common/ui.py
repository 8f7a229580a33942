"""The pieces that pages are made of: headers, charts, tables, and the panel of a state with no answer."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from otcore import (
    Constraints,
    DataError,
    InfeasibleError,
    Model,
    OptimalTransport,
    OtcoreError,
    RegimeKind,
    Solution,
    UninformativeError,
    glossary,
)
from otcore.evaluation.remedies import remedies
from otcore.solvers._few_positions import SearchNote
from otcore.text import counted, escape_html, escape_markdown, listed, subscripted, to_csv
from pages.common import state
from pages.common.download import download_button
from pages.common.page_settings import linked
from pages.common.view import Scope, View

PAGES = {path.parent.name: str(path) for path in Path(__file__).parents[1].glob("*/page.py")}
IGNORES_DATA = (
    "**This portfolio ignores the data.** The point is uninformative, so the weights guard only against the worst "
    "return in the bounded support, whatever happened in states like this one. The support has the shape of the "
    "whole window, so they resemble the minimum-variance weights."
)
_VERDICTS = {
    RegimeKind.INFORMATIVE: ("check_circle", "green"),
    RegimeKind.INFEASIBLE: ("block", "orange"),
    RegimeKind.UNINFORMATIVE: ("visibility_off", "violet"),
}


def header(title: str, summary: str, action: Callable[[], None] | None = None) -> None:
    """The page's title and a `summary`, which may hold a `term` but no visitor's text. `action` draws at the right."""
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap="xsmall"):
            st.title(title, anchor=False)
            if summary:
                st.caption(summary, unsafe_allow_html=True)
        _terms()
        if action is not None:
            action()


def _terms() -> None:
    panel = st.popover("Terms", icon=":material/menu_book:", type="tertiary", key="terms", on_change="rerun")
    if panel.open:
        with panel, st.container(width=640):
            st.markdown(glossary.markdown(state.market().period))


def term(key: str, text: str) -> str:
    """`text` as HTML that explains the glossary's term `key` to a pointer."""
    return f'<abbr title="{escape_html(glossary.meaning(key, state.market().period))}">{text}</abbr>'


def said(text: object) -> str:
    """A message of the library as Markdown."""
    return escape_markdown(subscripted(text))


def context(view: View) -> None:
    st.caption(summary(view))


def means_aside(view: Scope) -> str:
    """A sentence for every page that shows a strategy which decides by another loss than it is judged by, or ""."""
    if not view.settings.means_aside:
        return ""
    judged = f", but is evaluated with η = {view.loss.eta:g}" * bool(view.loss.eta)
    return f"The optimal-transport portfolio ignores estimated mean returns: it minimises risk alone (η = 0){judged}."


def summary(view: View) -> str:
    """One line on what is being looked at, with a badge for whatever departs from the plain case."""
    return f"{data_line(view)} {badges(view)}  \n{means_aside(view)}".strip()


def data_line(view: View) -> str:
    parts = [
        escape_markdown(view.market.name),
        counted(len(view.sample.assets), "asset"),
        f"the {view.window} {view.period}s up to {view.date:%Y-%m-%d}",
    ]
    return " · ".join(parts)


def badges(view: View, of_method: bool = True) -> str:
    limits = replace(view.constraints or Constraints(), holdings={}, holding_periods=1, sectors=None)
    found = {
        f":orange-badge[x₀ overridden: {escape_markdown(listed(view.x0, 3))}]": view.x0,
        ":blue-badge[Constraints apply]": limits != Constraints(holdings={}),
        ":orange-badge[Your holdings belong to other data]": view.other_data,
    }
    method = {
        f":gray-badge[Your model: {view.chosen.model.title}]": not isinstance(view.chosen.model, OptimalTransport),
        f":gray-badge[Half-life {view.half_life or 0:.4g} {view.period}s]": view.half_life,
        f":blue-badge[Volatility target {view.settings.volatility_target or 0:g} %]": view.settings.volatility_target,
        ":violet-badge[Bounded support]": view.settings.bounded,
    }
    return " ".join(badge for badge, shown in (found | method if of_method else found).items() if shown)


def chart(figure: go.Figure, key: str) -> None:
    """Draw `figure`. One that takes clicks or follows a slider needs `live_chart`."""
    st.plotly_chart(figure, key=key, config={"displaylogo": False, "displayModeBar": False})


def tabs(sections: Mapping[str, Callable[..., None]], key: str, *arguments: Any) -> None:
    """A tab for each of `sections`. Only the open one is drawn, by a call with `arguments`.

    With a `key` such as "study.section", the link carries the open tab.
    """
    tie = linked(key, next(iter(sections)), among=sections) if "." in key else {"key": key, "on_change": "rerun"}
    for tab, show in zip(st.tabs(list(sections), **tie), sections.values(), strict=True):
        if tab.open:
            with tab:
                show(*arguments)


def folded(title: str, key: str, icon: str, show: Callable[..., None], *arguments: Any) -> None:
    """An expander that is drawn, by a call with `arguments`, only while it is open. Closed ones would slow each run."""
    if (box := st.expander(title, icon=f":material/{icon}:", key=key, on_change="rerun")).open:
        with box:
            show(*arguments)


def caution(text: object, lead: str = "") -> None:
    """A warning: the Markdown `lead`, then `text` as it stands."""
    st.warning(f"{lead} {said(text)}", icon=":material/warning:")


def table(rows: pd.DataFrame, name: str, index: bool = True, **options: Any) -> None:
    """Show `rows`, with a button that downloads it as `name`.csv."""
    defaults: dict[str, Any] = {"hide_index": not index, "placeholder": "–"}
    st.dataframe(rows, **defaults | options)
    download_csv(rows, name, index)


def download_csv(rows: pd.DataFrame, name: str, index: bool = True, label: str = "Download CSV") -> None:
    _download(label, lambda: to_csv(rows, index=index), name, name)


def download_result(
    view: View, rows: pd.DataFrame, name: str, model: str | None = None, decimals: int = 6, label: str = "Download CSV"
) -> None:
    """Download a result of one decision, rounded clear of the solver's dust. Each row says when, and by which `model`.

    Leave `model` out where the rows or the columns name theirs.
    """

    def content() -> str:
        stamped = rows.apply(lambda column: column.round(decimals) + 0.0 if column.dtype.kind == "f" else column)
        for heading, value in stamps.items():
            if value:
                stamped.insert(stamped.shape[1], heading, value, allow_duplicates=True)
        return to_csv(stamped)

    imagined = "; ".join(f"{covariate} = {x:g}" for covariate, x in view.x0.items())
    stamps = {"Decision date": f"{view.date:%Y-%m-%d}", "Model": model, "Overridden state": imagined}
    _download(label, content, name, "-".join(filter(None, (name, model, stamps["Decision date"]))))


def _download(label: str, content: Callable[[], str], name: str, file: str) -> None:
    download_button(label, content, f"{file}.csv", "text/csv", f"csv_{name}", type="tertiary")


def verdict(view: View) -> None:
    """The regime in a sentence and, where it has no answer, buttons that lead to the nearest that has."""
    icon, color = _VERDICTS[view.regime.kind]
    found = remedies(view.sample, view.settings.part(OptimalTransport))
    sentence = buttons = st.container(border=True, key="verdict", vertical_alignment="center")
    if len(found) == 1:  # beside the sentence, so that a click across the frontier does not shift the chart
        sentence, buttons = sentence.columns([7, 2], vertical_alignment="center")
    explanation = said(view.regime.explanation)
    if _without_radius(view):
        explanation += " **Here ρₘᵢₙ = 0, so every multiple of it is ρ = 0, and nothing is robust.**"
    sentence.markdown(f":{color}[:material/{icon}: **{view.regime.kind.capitalize()}.**] {explanation}")
    if found:
        with buttons.container(horizontal=True):
            for place, (label, model) in enumerate(found.items()):
                kind: Any = "secondary" if place else "primary"
                st.button(
                    subscripted(label),
                    key=f"remedy_{place}",
                    on_click=state.adopt_model,
                    args=[model],
                    type=kind,
                    wrap=True,
                )


def unguarded(view: View) -> None:
    """Where there is a portfolio but ρ is a multiple of ρ_min = 0, say that nothing is robust, and offer a move."""
    if _without_radius(view) and view.regime.kind is RegimeKind.INFORMATIVE:
        verdict(view)


def _without_radius(view: View) -> bool:
    return view.settings.rho_unit == "multiple" and not view.regime.rho_min


def no_answer(view: View, error: OtcoreError) -> None:
    """Explain why the visitor's point has no portfolio, and offer the way out."""
    if isinstance(error, InfeasibleError | UninformativeError) and view.regime.kind is not RegimeKind.INFORMATIVE:
        verdict(view)
        return
    caution(error)
    if view.other_data or (isinstance(error, DataError) and view.constraints is not None):
        st.page_link(PAGES["constraints"], label="Edit the constraints", icon=":material/rule:")
    elif view.settings.bounded:
        st.button("Leave the returns unbounded", on_click=state.adopt, kwargs={"bounded": False})
    elif view.settings.solver != "auto":
        st.button("Use the default solver", on_click=state.adopt, kwargs={"solver": "auto"})


def solution_or_stop(view: View, model: Model | None = None) -> Solution:
    """The portfolio of `model`, by default optimal transport. Where there is none, explain that and stop the page."""
    answer = view.answer(model)
    if isinstance(answer, OtcoreError):
        no_answer(view, answer)
        st.stop()
    unguarded(view)
    if answer.ignores_data:
        st.warning(IGNORES_DATA, icon=":material/visibility_off:")
    for note in (note for note in answer.notes if isinstance(note, SearchNote)):
        st.info(escape_markdown(note), icon=":material/search:")
    return answer
