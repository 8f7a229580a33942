"""Widgets that show a setting and change it. The settings are the truth; a widget only mirrors one."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.common import state
from pages.common.fields import FIELDS


def _decades(first: int, last: int) -> list[float]:
    """Zero, then round numbers evenly spread on a log scale from 10^first to 10^last."""
    mantissas = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    return [0.0, *(float(f"{m}e{power}") for power in range(first, last) for m in mantissas), 10.0**last]


_SHARES = [step / 100 for step in (*range(31), *range(35, 101, 5))]
HALF_LIVES = [5.0, 8, 12, 16, 21, 30, 42, 63, 90, 126, 189, 252, 378, 504, 1008]
# A slider's steps and the form of its value, by the name of its unit, or else by its setting's name or symbol.
_SLIDERS: dict[str, tuple[list[float], str]] = {
    "multiple": (
        [0, 0.1, 0.2, 0.5, 0.8, 0.9, 0.99, 1, 1.001, 1.01, 1.02, 1.05, 1.1, 1.15, 1.3, *_decades(0, 4)[1:]],
        "{x:.5g} × ρₘᵢₙ",
    ),
    "move": (_decades(-2, 1), "{x:.3g} {move}"),
    "share": (_SHARES, "{percent:.3g} %"),
    "rho": (_decades(-5, 3), "{x:.4g}"),
    "eps": (_SHARES, "{x:.3g}"),
    "eta": ([0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, *range(2, 11), 15, 20, 30, 50], "{x:.4g}"),
    "tau": (_SHARES[1:35], "{percent:.3g} %"),
    "usual": ([0.1, 0.2, 0.25, 1 / 3, 0.5, 2 / 3, 1, 1.5, 2, 3, 4, 8], "{x:.3g} × the usual"),
    "h": (HALF_LIVES, "{x:.4g} {period}s"),
    "margin": ([0, 0.05, 0.1, 0.25, 0.5, 1, 2, 5], "{percent:.4g} %"),
}
_PLAIN = _decades(-3, 3), "{x:.4g}"
_MOVES = {"equal": "% move", "own-risk": "× own risk"}


def mirror(key: str, value: Any, change: Callable[[Any], None]) -> dict[str, Any]:
    """The keywords that make a widget show `value` and report to `change`."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: change(st.session_state[key])}


def setting(name: str, shown: Any = None, prefix: str = "w") -> dict[str, Any]:
    """The keywords that tie a widget to the setting `name`, and give it its help. `shown` stands in for a default."""
    value = state.settings().values[name] if shown is None else shown
    tie = mirror(f"{prefix}_{name}", value, lambda value: state.adopt(**{name: value}))
    return tie | {"help": FIELDS[name].help.format(period=state.market().period) or None}


def control(name: str, label: str = "") -> None:
    """The widget that the declaration of the setting `name` calls for."""
    field = FIELDS[name]
    label = label or field.title
    if field.choices and not isinstance(state.settings().values[name], str):
        st.selectbox(label, ["As in the strategy's file"], disabled=True, help=field.help)
    elif field.choices:
        st.selectbox(label, list(field.choices), format_func=field.choices.__getitem__, **setting(name))
    elif field.kind is bool:
        st.toggle(label, **setting(name))
    elif field.usual is None or field.kind is int:
        exact(name, label, "w")
    else:
        st.select_slider(label, sorted(slider_steps(name).values()), format_func=_shown(name), **setting(name))


def slider_steps(name: str) -> dict[str, float]:
    """The values that the slider of the setting `name` offers, by their labels."""
    field, show = FIELDS[name], _shown(name)
    # A click or a link may have put the present value between the steps.
    steps = [x for x in _slider(name)[0] if field.low <= x <= field.high]
    return {show(x): x for x in (*steps, state.settings().values[name])}


def _slider(name: str) -> tuple[list[float], str]:
    unit = state.settings().unit(name)
    return _SLIDERS.get(unit.name if unit else name) or _SLIDERS.get(FIELDS[name].symbol) or _PLAIN


def _shown(name: str) -> Callable[[float], str]:
    form, words = _slider(name)[1], {"move": _MOVES[state.settings().move_scale], "period": state.market().period}
    return lambda x: form.format(x=x, percent=100 * x, **words)


def exact(name: str, label: str, prefix: str = "exact", **looks: Any) -> None:
    """A box in which the setting `name` is typed."""
    field = FIELDS[name]
    looks |= {"format": "%g", "required": field.usual is not None, "placeholder": "None"}
    now = state.settings().values[name] or field.low  # a strategy's file may lie outside the control's range
    st.number_input(
        label, float(min(field.low, now)), float(max(field.high, now)), None, **looks, **setting(name, prefix=prefix)
    )
