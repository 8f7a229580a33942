"""A page's own settings. They outlast a change of page, and the link carries each as `page.name`."""

import datetime
import math
from collections.abc import Collection
from typing import Any

from pages.common import link, state
from pages.common.widgets import mirror


def linked(
    name: str,
    default: Any,
    *,
    among: Collection[Any] | None = None,
    between: tuple[Any, Any] | None = None,
    kind: type | None = None,
) -> dict[str, Any]:
    """The keywords that tie any widget to the setting `name`, such as "backtest.cost". Give the widget no value.

    A value is a bool, int, float, str or date, or a tuple or list of one of those. Where `default` is None or empty,
    `kind` says which. A link's value that is unreadable, not `among` the options or not `between` the two ends gives
    `default`. The widget's key is `name` with an underscore for the dot.
    """

    def change(value: Any) -> None:
        state.adopt_page_setting(name, None if value == default else link.text_of(value))

    return mirror(name.replace(".", "_"), value_of(name, default, among=among, between=between, kind=kind), change)


def value_of(
    name: str,
    default: Any,
    *,
    among: Collection[Any] | None = None,
    between: tuple[Any, Any] | None = None,
    kind: type | None = None,
) -> Any:
    """The setting `name`, as `linked` reads it, where no widget is drawn."""
    if (text := dict(state.settings().of_pages).get(name)) is None:
        return default
    many = isinstance(default, tuple | list)
    kind = kind or type(default[0] if many else default)
    try:
        items = [link.plain(kind, item) for item in (link.split(text) if many else [text])]
    except link.UNREADABLE:
        return default
    for item in items:
        if (among is not None and item not in among) or (between and not between[0] <= item <= between[1]):
            return default
        if kind is float and not math.isfinite(item):
            return default
    if kind is datetime.date and len(items) > 2:  # a range has at most two ends
        return default
    return type(default)(items) if many else items[0]
