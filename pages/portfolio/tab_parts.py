"""What the tabs share."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar

import pandas as pd
import streamlit as st

from otcore import OtcoreError
from otcore.desk import Proposal
from pages.common import ui
from pages.common.cache import outcome
from pages.common.view import View
from pages.common.work import stoppable

T = TypeVar("T")


def worked(name: str, key: Hashable, work: Callable[..., T], proposal: Proposal) -> T | None:
    """The result of `work` on `proposal`, behind a bar that can stop it. Where there is none, say why."""
    found = stoppable(st.empty(), name, key, lambda bar: outcome(partial(work, proposal, progress=bar)), "solves", 4)
    if isinstance(found, OtcoreError):
        st.info(ui.said(found), icon=":material/info:")
        return None
    return found


def table(view: View, proposal: Proposal, rows: pd.DataFrame, name: str, decimals: int = 2, shown: bool = True) -> None:
    """`rows`, with a download that says when and by what they were decided, and if they are not today's."""
    if shown:
        formats = {
            x: st.column_config.NumberColumn(format=f"%.{decimals}f", alignment="right")
            for x in rows.select_dtypes(float)
        }
        st.dataframe(rows, column_config=formats, placeholder="–", height=400 if len(rows) > 12 else "content")
    ui.download_result(
        view, rows.assign(Note="; ".join(proposal.marks)) if proposal.marks else rows, name, proposal.label
    )
