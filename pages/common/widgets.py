"""Widgets that show a setting and change it. The settings are the truth; a widget only mirrors one."""

from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st

from pages.common import state
from pages.common.settings import RANGES


def mirror(key: str, value: Any, change: Callable[[Any], None]) -> dict[str, Any]:
    """The keywords that make a widget show `value` and report to `change`."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: change(st.session_state[key])}


def setting(name: str, prefix: str = "w") -> dict[str, Any]:
    """The keywords that tie a widget to the setting `name`."""
    return mirror(f"{prefix}_{name}", getattr(state.settings(), name), lambda value: state.adopt(**{name: value}))


def stepped(label: str, name: str, steps: Iterable[float], show: Callable[[float], str], **options: Any) -> None:
    """A slider over `steps` and the setting's present value, which a click or a link may have put between them."""
    value = getattr(state.settings(), name)
    by_label = {show(step): step for step in (*steps, value)}
    st.select_slider(label, sorted(by_label.values()), format_func=show, **setting(name), **options)


def exact(label: str, name: str, **options: Any) -> None:
    """A box in which the setting `name` is typed."""
    low, high = RANGES[name]
    st.number_input(label, low, high, format="%g", required=True, **setting(name, "exact"), **options)


def decades(first: int, last: int) -> list[float]:
    """Zero, then round numbers evenly spread on a log scale from 10^first to 10^last."""
    mantissas = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    return [0.0, *(float(f"{m}e{power}") for power in range(first, last) for m in mantissas), 10.0**last]


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"
