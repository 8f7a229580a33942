"""The editors of groups and exposures. Each is a row of controls, and the loadings are a table by asset."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import pandas as pd
import streamlit as st

from otcore import Constraints, Exposure, Group
from otcore._by_name import OTHERS
from pages.common import ui
from pages.common.cache import outcome
from pages.common.mandate import as_share, edited, in_percent
from pages.common.view import Scope, View
from pages.common.widgets import mirror
from pages.constraints.edits import Cells, change, editor
from pages.constraints.overall import box

_ALL_OTHERS = "All other assets"


def groups(view: Scope) -> None:
    st.markdown("**Groups**", help="A limit on the total weight of some assets. Groups may overlap.")
    for at, group in enumerate(view.mandate.groups):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _name("groups", at, group)
            options = list(dict.fromkeys([*view.market.assets, *group.assets]))
            tie = mirror(f"mandate_groups_{at}_assets", list(group.assets), partial(_set, "groups", at, "assets"))
            st.multiselect("Members", options, placeholder="Choose assets", **_labelled(at), **tie)
            _limits("groups", at, group, " (%)", in_percent, as_share)
    _add("groups", "Add a group", lambda name: Group(name, ()), "Group")


def exposures(view: Scope) -> None:
    st.caption("An exposure is a weighted sum, such as beta, duration or an ESG score. Betas can be estimated for you.")
    found = view.mandate.exposures
    for at, exposure in enumerate(found):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _name("exposures", at, exposure)
            _source(view, at, exposure)
            _limits("exposures", at, exposure, "", _same, _same)
    if found:
        with st.container(width=620):
            _loadings(view, found)
    _add("exposures", "Add an exposure", lambda name: Exposure(name, {}), "Exposure")


def _source(view: Scope, at: int, exposure: Exposure) -> None:
    """Whether the loadings are typed, or are betas against the benchmark or a column."""
    indices: dict[str, Any] = {"Typed below": None}
    if (benchmark := view.mandate.benchmark) is not None and not isinstance(benchmark, str):
        indices["Beta to benchmark"] = benchmark
    indices |= {f"Beta to {asset}": asset for asset in view.market.assets}
    now = next((label for label, index in indices.items() if replace(exposure, index=index) == exposure), None)
    tie = mirror(f"mandate_exposures_{at}_index", now, lambda label: _set("exposures", at, "index", indices.get(label)))
    help = "Betas are estimated at each date, over the window. A number that you type below takes precedence."
    looks: dict[str, Any] = {"placeholder": "Beta to an index", "help": help, "width": 190, **_labelled(at)}
    st.selectbox("Loadings", list(indices), **looks, **tie)


def _loadings(view: Scope, found: Sequence[Exposure]) -> None:
    assets = list(dict.fromkeys([*view.market.assets, *view.held, OTHERS]))
    table = pd.DataFrame({"asset": [*assets[:-1], _ALL_OTHERS]})
    columns: dict[str, Any] = {"asset": st.column_config.TextColumn("Loadings", disabled=True, pinned=True, width=130)}
    for at, exposure in enumerate(found):
        estimated = outcome(partial(exposure.resolved, view.sample)) if isinstance(view, View) else None
        shown = estimated if isinstance(estimated, Exposure) else exposure
        table[str(at)] = pd.Series([shown.loadings.get(asset) for asset in assets], dtype=float)
        columns[str(at)] = st.column_config.NumberColumn(str(exposure.name), format="%.4g")
    editor(table, "mandate_loadings", columns, _with_loadings)
    names = ["Asset", *(str(exposure.name) for exposure in found)]
    ui.download_csv(table.assign(asset=assets).set_axis(names, axis=1), "loadings", index=False)


def _with_loadings(limits: Constraints, cells: Cells) -> Constraints:
    for column, values in cells.items():
        typed = {OTHERS if asset == _ALL_OTHERS else asset: x for asset, x in values.items()}
        merged = dict(limits.exposures[int(column)].loadings) | typed
        limits = _with(limits, "exposures", int(column), loadings={k: x for k, x in merged.items() if x is not None})
    return limits


def _name(field: str, at: int, limited: Group | Exposure) -> None:
    tie = mirror(f"mandate_{field}_{at}_name", str(limited.name), partial(_set, field, at, "name"))
    st.text_input("Name", max_chars=80, width=150, **_labelled(at), **tie)


def _limits(field: str, at: int, limited: Group | Exposure, unit: str, shown: Any, stored: Any) -> None:
    def typed(side: str, value: float | None) -> None:
        _set(field, at, side, stored(value))

    def remove() -> None:
        change(lambda old: edited(old, **{field: [x for place, x in enumerate(getattr(old, field)) if place != at]}))

    for side, word in (("lower", "Minimum"), ("upper", "Maximum")):
        looks = {"low": -1e15, "high": 1e15, "width": 110, "step": 1.0 if unit else 0.05, **_labelled(at)}
        box(f"{field}_{at}_{side}", word + unit, shown(getattr(limited, side)), partial(typed, side), "", **looks)
    st.button("Remove", f"mandate_{field}_{at}_remove", on_click=remove, type="tertiary", icon=":material/close:")


def _add(field: str, label: str, new: Callable[[str], Any], stem: str) -> None:
    def add(old: Constraints) -> Constraints:
        taken = {each.name for each in getattr(old, field)}
        name = next(name for number in count(1) if (name := f"{stem} {number}") not in taken)
        return edited(old, **{field: [*getattr(old, field), new(name)]})

    st.button(label, f"mandate_{field}_add", on_click=change, args=[add], icon=":material/add:")


def _set(field: str, at: int, name: str, value: Any) -> None:
    change(lambda old: _with(old, field, at, **{name: value}))


def _with(limits: Constraints, field: str, at: int, **changes: Any) -> Constraints:
    sums = [replace(x, **changes) if place == at else x for place, x in enumerate(getattr(limits, field))]
    return edited(limits, **{field: sums})


def _labelled(at: int) -> dict[str, Any]:
    """The first row's labels head the rows below it."""
    return {"label_visibility": "collapsed" if at else "visible"}


def _same(value: float | None) -> float | None:
    return value
