"""What the two map tabs share: the chart, its remarks, and the click."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from otcore import OptimalTransport, Strategy
from otcore.evaluation.sensitivity import MEASURES, ParameterMap, Setting
from otcore.plots.sensitivity import PARAMETER_NAMES, format_value, map_figure, point_track
from pages.common import state, ui
from pages.common.fields import FIELDS
from pages.common.live_chart import live_chart
from pages.common.view import View
from pages.sensitivity.grid import MapChoice, own_strategy, value_in

HEADINGS = MEASURES | {f"{name}_error": f"{title}, standard error" for name, title in MEASURES.items()}


def held(view: View, strategy: Strategy, moving: Collection[str]) -> str:
    """The parameters that stay, in words."""
    setting = Setting.of(strategy)
    ends = {"rho": " ρₘᵢₙ" * setting.rho_as_multiple, "gamma": f" of {view.period}s" * setting.gamma_as_share}
    parts = [
        f"{FIELDS[name].symbol} = {format_value(name, value_in(strategy, name), setting)}{ends.get(name, '')}"
        for name in PARAMETER_NAMES
        if name not in moving
    ]
    return "The fixed parameters are " + ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts) + "."


def draw(view: View, chosen: MapChoice, result: ParameterMap, tab: str, dates: str = "") -> None:
    """`dates` says which an average is over."""
    here = value_in(chosen.strategy, result.x), value_in(chosen.strategy, result.y)
    figure = map_figure(result, chosen.measure, here if chosen.exact else None, view.period)
    description = f"{MEASURES[chosen.measure]} over {PARAMETER_NAMES[result.x]} and {PARAMETER_NAMES[result.y]}"
    own = own_strategy(view)
    followed = chosen.unit in ("absolute", view.settings.rho_unit)
    moving = [name for name in chosen.axes if followed and (name != "eta" or not view.settings.means_aside)]
    tracks = {name: partial(point_track, result, view.sample, own, name) for name in moving}
    live_chart(figure, f"sensitivity_{tab}_chart", description, partial(_adopt, view, chosen, result), tracks)
    failures(result.cells, "cells")
    if result.setting.rho_as_multiple:
        st.caption("Where the fiber already holds the mass ε, ρₘᵢₙ is 0 and so is ρ: those cells are not robust.")
    if "eta" in chosen.axes and view.settings.means_aside:
        st.caption(
            f"Each cell decides with its own η, and its realised loss is evaluated with η = {view.loss.eta:g}. If you "
            "choose a cell with η above 0, the strategy uses estimated mean returns again."
        )
    elif "eta" in chosen.axes and chosen.measure in ("value", "realised_loss"):
        st.caption("Each η defines its own loss, so compare cells only at the same η.")
    with st.expander("The numbers", key=f"sensitivity_{tab}_numbers", on_change="rerun") as numbers:
        if numbers.open:
            table = result.cells.rename(columns=HEADINGS | units(result.setting))
            if result.weights is not None:
                table = table.join(result.weights.round(6).add_prefix("Weight of "))
            st.dataframe(table, hide_index=True, placeholder="–")
            table = table.set_index(list(table.columns[:2]))
            if dates:  # the decision date and its overridden state have no part in it
                ui.download_csv(table.round(6).assign(Dates=dates, Model=view.label), "sensitivity-dates")
            else:
                ui.download_result(view, table, "sensitivity-map", view.label)


def units(setting: Setting) -> dict[str, str]:
    """Each parameter's name with its unit, such as rho_move."""
    return {name.split("_")[0]: name for name in setting.stated.spelt()}


def failures(points: pd.DataFrame, unit: str) -> None:
    if len(failed := points[points["status"] == "failed"]):
        reason = ui.said(failed["note"].iloc[0])
        st.warning(f"The solver failed in {len(failed)} of {len(points)} {unit}, which are left empty. {reason}")


def _adopt(view: View, chosen: MapChoice, result: ParameterMap, point: dict[str, Any]) -> None:
    if not isinstance(place := point.get("customdata"), int) or not 0 <= place < len(result.cells):
        return
    cell = result.cells.iloc[place][list(chosen.axes)].to_dict()
    if (eta := cell.pop("eta", None)) is not None and (eta or not view.settings.means_aside):
        state.adopt(eta=eta, means_aside=False)
    own, there = view.settings.part(OptimalTransport), replace(Setting.of(chosen.strategy), **cell).stated
    model = replace(own, rho=there.rho, gamma=there.gamma, eps=there.eps)
    if isinstance(there.rho, float):  # the sidebar keeps its unit of ρ
        model = replace(model, rho=own.rho).moved_to(view.sample, rho=there.rho)
    state.adopt_model(model)
