"""The controls of a map: its axes, their ranges and units, and its colouring."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import streamlit as st

from otcore import DataError, Loss, Move, Multiple, Strategy
from otcore.evaluation.sensitivity import MEASURES, Setting, axis_values
from otcore.plots.sensitivity import PARAMETER_NAMES
from pages.common.cache import remember
from pages.common.fields import FIELDS
from pages.common.page_settings import linked
from pages.common.view import View

_MANY_ASSETS = 100
_SIZES = (5, 10, 20, 25, 40)
_UNITS = {"absolute": "Absolute", "multiple": "× ρₘᵢₙ", "move": "A move"}
_USUAL = {"multiple": Multiple(1.5), "move": Move(0.3)}  # where the unit cannot state the sidebar's ρ
_EXPLAINED = {
    "value": "The loss that the model guards against. It never falls as ρ grows, so it is no guide to choosing ρ.",
    "realised_loss": "The loss over the block after the decision date. Brighter is lower.",
    "sharpe": "The annualised Sharpe ratio over the block after the decision date.",
    "effective_assets": "1 / Σ weight²: the number of equal positions that would be as concentrated.",
    "distance": "The share of the portfolio that the baseline invests differently: half of Σ |weight − baseline|.",
}


@dataclass(frozen=True, eq=False)
class MapChoice:
    """`strategy` is the visitor's, with ρ in the map's `unit`. `exact` is False where that cannot state it."""

    strategy: Strategy
    unit: str
    exact: bool
    axes: dict[str, np.ndarray]
    measure: str
    baseline: str

    def key(self, view: View) -> Hashable:
        """What the map depends on besides the sample. A click changes only the axes' parameters, and so keeps it."""
        axes = tuple((name, tuple(map(blunt, values))) for name, values in self.axes.items())
        rest = judge(view), view.horizon, view.constraints, view.settings.solver
        return _staying(self.strategy, self.axes), axes, *rest


def own_strategy(view: View) -> Strategy:
    return view.strategy.varied(support=None)


def judge(view: View) -> Loss | None:
    """The loss that judges every cell, or None where each is judged by the loss that it decides by."""
    return view.loss if view.settings.means_aside else None


def value_in(strategy: Strategy, name: str) -> float:
    return blunt(getattr(strategy.loss if name == "eta" else Setting.of(strategy), name))


def blunt(value: float) -> float:
    """Without the last digits, which a change of unit disturbs."""
    return float(f"{value:.9g}")


def choose(view: View, tab: str, measure: str, size: int, unit: str) -> MapChoice:
    """The controls of a map. The arguments are their defaults, but a sidebar that states ρ as a move is followed."""

    def pick(label: str, name: str, titles: dict[str, str], default: str, advice: str, width: int) -> str:
        tie = linked(f"sensitivity.{tab}_{name}", default, among=titles)
        return st.selectbox(label, list(titles), format_func=titles.__getitem__, help=advice, width=width, **tie)

    x = pick("Horizontal axis", "x", PARAMETER_NAMES, "eps", "The parameter of the columns.", 175)
    others = {name: title for name, title in PARAMETER_NAMES.items() if name != x}
    y = pick("Vertical axis", "y", others, next(iter(others)), "The parameter of the rows.", 175)
    advice = "\n".join(f"- **{MEASURES[name]}.** {text}" for name, text in _EXPLAINED.items())
    measure, baseline = pick("Colour", "measure", MEASURES, measure, advice, 215), ""
    if measure == "distance":
        titles = {label: f"{label}: {model.title}" for label, model in list(view.models.items())[1:]}
        advice = "The baseline has the settings of the Compare page."
        baseline = pick("Baseline", "baseline", titles, next(iter(titles)), advice, 210)
    # With hundreds of assets a solve is ten times slower, so the first map has a quarter of the cells.
    size //= 2 if len(view.sample.assets) > _MANY_ASSETS else 1
    with st.popover("Grid", icon=":material/tune:"):
        tie = linked(f"sensitivity.{tab}_size", size, among=_SIZES)
        size = st.select_slider("Cells per side", _SIZES, help="A finer grid takes longer.", **tie)
        tie = linked(f"sensitivity.{tab}_unit", "move" if view.settings.rho_unit == "move" else unit, among=_UNITS)
        advice = (
            "As a multiple of each cell's own ρₘᵢₙ, the frontier is a straight line. As a move, ρ is never below it."
        )
        chosen: Any = st.segmented_control(
            "Unit of ρ", list(_UNITS), format_func=_UNITS.__getitem__, required=True, help=advice, **tie
        )
        strategy, exact = _in_unit(view, chosen)
        axes = {name: _axis(view, tab, strategy, name, other, size) for name, other in ((x, y), (y, x))}
    return MapChoice(strategy, chosen, exact, axes, measure, baseline)


def _in_unit(view: View, unit: str) -> tuple[Strategy, bool]:
    strategy, rho = own_strategy(view), view.model.rho
    if unit == view.settings.rho_unit:
        return strategy, True
    stated = _USUAL[unit].of(rho, view.sample, vars(view.model)) if unit in _USUAL else rho
    return strategy.varied(rho=_USUAL[unit] if stated is None else stated), stated is not None


def _staying(strategy: Strategy, moving: Iterable[str]) -> Hashable:
    still = {name: value_in(strategy, name) for name in PARAMETER_NAMES if name not in moving}
    return *still.items(), *strategy.model.spelt(), replace(strategy.loss, eta=0.0)


def _usual_values(view: View, strategy: Strategy, name: str, other: str, size: int) -> np.ndarray:
    """An axis widens to reach the visitor's point, and then stays, so that a click never moves the map."""
    key = view.key, _staying(strategy, (name, other)), name, other, size
    kept: list[np.ndarray] = remember("sensitivity_axes", key, list)
    if not kept or not blunt(kept[0][0]) <= value_in(strategy, name) <= blunt(kept[0][-1]):
        kept[:] = [axis_values(view.sample, strategy, strategy.loss, name, size, other)]
    return kept[0]


def _axis(view: View, tab: str, strategy: Strategy, name: str, other: str, size: int) -> np.ndarray:
    values = _usual_values(view, strategy, name, other, size)
    spelt = next((each for each in strategy.model.spelt() if each.startswith(name)), name)  # a range has its unit
    top = {"eps": 1.0, "gamma_share": 1.0, "eta": 1000.0}.get(spelt, 1e9)
    ends = []
    for column, word, usual in zip(st.columns(2), ("from", "to"), values[[0, -1]], strict=True):
        typed = column.number_input(
            f"{FIELDS[name].symbol} {word}",
            0.0,
            top,
            None,
            format="%g",
            placeholder=f"{usual:g}",
            help="Leave it empty for a range that suits the data.",
            **linked(f"sensitivity.{tab}_{spelt}_{word}", None, kind=float, between=(0.0, top)),
        )
        ends.append(usual if typed is None else typed)
    if ends == list(values[[0, -1]]):
        return values
    try:
        return axis_values(view.sample, strategy, strategy.loss, name, size, between=(ends[0], ends[1]))
    except DataError:
        st.warning("“From” must lie below “to”. The usual range is shown.")
        return values
