"""An edit of the constraints, which is applied whole or not at all, and the table that makes such edits."""

from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd
import streamlit as st

from otcore import Constraints, DataError
from pages.common import holdings, state
from pages.common.mandate import LARGEST

MESSAGE = "mandate_message"  # what the last edit has to say: (kind of alert, text)
_SHOWN = "mandate_shown"  # (revision of the tables' keys, what they show)
Cells = dict[str, dict[Any, Any]]  # new values by column, and then by the name of the row


def change(edit: Callable[[Constraints], Constraints], typed: bool = False) -> None:
    """Apply `edit`, or keep the constraints and say why not. An edit `typed` into a table leaves its key alone."""
    try:
        state.adopt(constraints=edit(state.settings().constraints))
    except DataError as error:
        st.session_state[MESSAGE] = "error", f"{error} Nothing was changed."
        typed = False
    st.session_state[_SHOWN] = st.session_state[_SHOWN][0], _now() if typed else None


def revision() -> int:
    """A number for the tables' keys. It rises when the constraints change elsewhere, so they forget their edits."""
    number, shown = st.session_state.get(_SHOWN, (0, None))
    if shown != _now():
        st.session_state[_SHOWN] = (number := number + 1), _now()
    return number


def editor(
    table: pd.DataFrame, key: str, columns: dict[str, Any], merge: Callable[[Constraints, Cells], Constraints]
) -> None:
    """A table whose first column names its rows. `merge` puts the edited cells into the constraints."""

    def edited() -> None:
        cells: Cells = {}
        for row, values in st.session_state[key]["edited_rows"].items():
            for column, value in values.items():
                cells.setdefault(column, {})[table.iloc[int(row), 0]] = value
        change(lambda limits: merge(limits, cells), typed=True)

    key = f"{key}_{revision()}_{hash((*table.columns, *table.iloc[:, 0]))}"  # edits are kept by position
    height: Any = 320 if len(table) > 9 else "content"
    st.data_editor(
        table, key=key, on_change=edited, column_config=columns, hide_index=True, height=height, placeholder=""
    )


def number_column(heading: str, explanation: str, low: float = -LARGEST, high: float = LARGEST) -> Any:
    return st.column_config.NumberColumn(heading, help=explanation, min_value=low, max_value=high, format="%.4g")


def _now() -> Hashable:
    return state.settings().constraints, state.market().fingerprint, holdings.loaded()
