"""What the two map tabs share: the choice of axes and colouring, the chart, and the click."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from otcore import DataError, OptimalTransport
from otcore.evaluation.sensitivity import MEASURES, ParameterMap, Setting, axis_values, parameter_map
from otcore.plots.sensitivity import PARAMETER_NAMES, format_value, map_figure
from otcore.text import escape_markdown
from pages.common import state, ui
from pages.common.cache import remember
from pages.common.live_chart import live_chart
from pages.common.view import View
from pages.common.work import Progress

KEPT: dict[str, Any] = {"persist_state": "session"}
_MANY_ASSETS = 100
_MULTIPLE = "sensitivity_last_multiple"
_EXPLAINED = {
    "value": "The loss that the model guards against. It never falls as ρ grows, so it is no guide to choosing ρ.",
    "realised_loss": "The loss over the block after the decision date. Brighter is lower.",
    "sharpe": "The annualised Sharpe ratio over the block after the decision date.",
    "effective_assets": "1 / Σ weight²: the number of equal positions that would be as concentrated.",
    "distance": "The share of wealth that the baseline places elsewhere: half of Σ |weight − baseline|.",
}


@dataclass(frozen=True, eq=False)
class MapChoice:
    setting: Setting
    axes: dict[str, np.ndarray]
    measure: str
    baseline: str

    def key(self, view: View) -> Hashable:
        """What the map depends on besides the sample. A click changes only the axes' parameters, and so keeps it."""
        axes = tuple((name, tuple(map(_blunt, values))) for name, values in self.axes.items())
        return _staying(view, self.setting, self.axes), axes, view.horizon, view.settings.mandate, view.settings.solver

    def solve(self, view: View, progress: Progress) -> ParameterMap:
        x, y = self.axes
        strategy, solver = view.strategy.varied(model=self.setting.stated), view.settings.solver
        options: dict[str, Any] = {
            "solver": solver,
            "future": view.future,
            "periods_per_year": view.market.periods_per_year,
        }
        return parameter_map(view.sample, strategy, x=x, y=y, values=self.axes, progress=progress, **options)


def sidebar_setting(view: View, relative: bool | None = None) -> Setting:
    """The sidebar's point, with ρ in its own unit, or else as a multiple of ρ_min or an absolute number, as asked."""
    own = Setting.of(view.unconstrained.varied(support=None))
    if view.regime.rho_min:
        st.session_state[_MULTIPLE] = view.model.rho / view.regime.rho_min
    if relative in (None, own.rho_as_multiple or own.rho_as_move):
        return own
    rho = st.session_state.get(_MULTIPLE, 1.5) if relative else view.model.rho
    return replace(own, rho=rho, rho_as_multiple=bool(relative), rho_as_move=False)


def choose(view: View, tab: str, measure: str, size: int, as_multiple: bool) -> MapChoice:
    """The controls of a map. The arguments are their defaults."""
    names = list(PARAMETER_NAMES)
    shown: dict[str, Any] = {"format_func": PARAMETER_NAMES.__getitem__, "width": 175} | KEPT
    x = st.selectbox("Across", names, 2, key=f"{tab}_x", help="The parameter of the columns.", **shown)
    others = [name for name in names if name != x]
    y = st.selectbox("Up", others, key=f"{tab}_y", help="The parameter of the rows.", **shown)
    measure = st.selectbox(
        "Colour",
        list(MEASURES),
        list(MEASURES).index(measure),
        format_func=MEASURES.__getitem__,
        key=f"{tab}_measure",
        help="\n".join(f"- **{MEASURES[name]}.** {text}" for name, text in _EXPLAINED.items()),
        width=215,
        **KEPT,
    )
    baseline, advice = "", "Its parameters are those on the Compare page."
    if measure == "distance":
        baseline = st.selectbox("Baseline", list(view.models)[1:], key=f"{tab}_baseline", help=advice, width=120)
    # With hundreds of assets a solve is ten times dearer, so the first map has a quarter of the cells.
    wide = len(view.sample.assets) > _MANY_ASSETS
    with st.popover("Grid", icon=":material/tune:"):
        size = st.select_slider(
            "Cells a side",
            [5, 10, 20, 25, 40],
            size // 2 if wide else size,
            key=f"{tab}_size" + "_wide" * wide,
            help="Finer takes longer.",
            **KEPT,
        )
        as_multiple = st.toggle(
            "ρ as a move" if view.settings.rho_unit == "move" else "ρ as a multiple of each cell's ρ_min",
            as_multiple,
            key=f"{tab}_multiple",
            help="This straightens the frontier. Where ρ_min is 0, so is every multiple of it.",
            **KEPT,
        )
        setting = sidebar_setting(view, as_multiple)
        axes = {name: _axis(view, tab, setting, name, other, size) for name, other in ((x, y), (y, x))}
    return MapChoice(setting, axes, measure, baseline)


def held(view: View, setting: Setting, moving: Any) -> str:
    """The parameters that stay, in words."""
    parts = []
    for name, title in PARAMETER_NAMES.items():
        if name not in moving:
            text = format_value(name, _value(view, setting, name), setting)
            parts.append(f"{title[-1]} = {text}".replace("×", "× ρ_min") + f" of {view.period}s" * text.endswith("%"))
    return "Held at " + ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts) + "."


def draw(view: View, chosen: MapChoice, result: ParameterMap, tab: str) -> None:
    here = [_value(view, chosen.setting, name) for name in chosen.axes]
    known = view.regime.rho_min or not chosen.setting.rho_as_multiple or not view.model.rho
    figure = map_figure(result, chosen.measure, (_blunt(here[0]), _blunt(here[1])) if known else None, view.period)
    description = f"{MEASURES[chosen.measure]} over {PARAMETER_NAMES[result.x]} and {PARAMETER_NAMES[result.y]}"
    live_chart(figure, f"{tab}_chart", description, partial(_adopt, view, chosen, result))
    failures(result.cells, "cells")
    if chosen.setting.rho_as_multiple:
        st.caption("Where the fiber already holds the mass ε, ρ_min is 0 and so is ρ: those cells are not robust.")
    if "eta" in chosen.axes and chosen.measure in ("value", "realised_loss"):
        st.caption("Each η defines its own loss, so compare cells only at the same η.")
    with st.expander("The numbers", key=f"{tab}_numbers", on_change="rerun") as numbers:
        if numbers.open:
            table = result.cells.rename(
                columns=MEASURES | {f"{m}_error": f"{x}, standard error" for m, x in MEASURES.items()}
            )
            if result.weights is not None:
                table = table.join(result.weights.add_prefix("Weight of "))
            ui.table(table, tab.replace("_", "-"), index=False)


def failures(points: pd.DataFrame, unit: str) -> None:
    if len(failed := points[points["status"] == "failed"]):
        reason = escape_markdown(failed["note"].iloc[0])
        st.warning(f"The solver failed in {len(failed)} of {len(points)} {unit}, which are left empty. {reason}")


def _staying(view: View, setting: Setting, moving: Iterable[str]) -> Hashable:
    still = {name: _blunt(_value(view, setting, name)) for name in PARAMETER_NAMES if name not in moving}
    return *still.items(), *setting.stated.spelt(), replace(view.loss, eta=0.0)


def _value(view: View, setting: Setting, name: str) -> float:
    return getattr(view.loss if name == "eta" else setting, name)


def _usual_values(view: View, setting: Setting, name: str, other: str, size: int) -> np.ndarray:
    """An axis widens to reach the visitor's point, and then stays, so that a click never moves the map."""
    key = view.key, _staying(view, setting, (name, other)), name, other, size
    kept: list[np.ndarray] = remember("sensitivity_axes", key, list)
    if not kept or not _blunt(kept[0][0]) <= _blunt(_value(view, setting, name)) <= _blunt(kept[0][-1]):
        kept[:] = [axis_values(view.sample, setting, view.loss, name, size, other)]
    return kept[0]


def _axis(view: View, tab: str, setting: Setting, name: str, other: str, size: int) -> np.ndarray:
    values = _usual_values(view, setting, name, other, size)
    relative = {"rho": setting.rho_as_multiple or setting.rho_as_move, "gamma": setting.gamma_as_share}.get(name, False)
    top = 1.0 if name == "eps" or (name == "gamma" and relative) else 1000.0 if name == "eta" else 1e9
    ends = []
    for column, word, usual in zip(st.columns(2), ("from", "to"), values[[0, -1]], strict=True):
        typed = column.number_input(
            f"{PARAMETER_NAMES[name][-1]} {word}",
            0.0,
            top,
            None,
            format="%g",
            placeholder=f"{usual:g}",
            key=f"{tab}_{name}_{relative}_{word}",
            help="Leave it empty for a range that suits the data.",
            **KEPT,
        )
        ends.append(usual if typed is None else typed)
    if ends == list(values[[0, -1]]):
        return values
    try:
        return axis_values(view.sample, setting, view.loss, name, size, between=(ends[0], ends[1]))
    except DataError:
        st.warning("“From” must lie below “to”. The usual range is shown.")
        return values


def _adopt(view: View, chosen: MapChoice, result: ParameterMap, point: dict[str, Any]) -> None:
    if point.get("customdata") is None:
        return
    cell = result.cells.iloc[int(point["customdata"])][list(chosen.axes)].to_dict()
    state.adopt(eta=cell.pop("eta", view.loss.eta))
    own, there = view.settings.built(OptimalTransport), replace(chosen.setting, **cell).stated
    model = replace(own, rho=there.rho, gamma=there.gamma, eps=there.eps)
    if isinstance(there.rho, float):  # the sidebar keeps its unit of ρ
        model = replace(model, rho=own.rho).moved_to(view.sample, rho=there.rho)
    state.adopt_model(model)


def _blunt(value: float) -> float:
    """Without the last digits, which a change of unit disturbs."""
    return float(f"{value:.9g}")
