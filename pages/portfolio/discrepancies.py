"""What stops the orders, with a button for each likely answer."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import OtcoreError
from otcore.desk import Proposal, ReconciliationError
from otcore.desk._reconcile.splits import named
from otcore.market import Corrections, Discrepancy
from otcore.text import escape_markdown, listed
from pages.common import state, ui
from pages.common.widgets import mirror
from pages.portfolio import editor, statement
from pages.portfolio.proposal import IGNORED

_MOST_SHOWN = 3


def of_proposal(proposal: Proposal) -> None:
    if not (found := proposal.discrepancies):
        return
    ignored = proposal.ignore_discrepancies
    lead = "You chose to see the orders anyway." if ignored else "There are no orders until this is settled."
    with _box("orders", f"The account does not reconcile. {lead}", found, proposal):

        def choose(ignore: bool) -> None:
            st.session_state[IGNORED] = found if ignore else ()

        help = "The orders then rest on the account as it was read, and each of them says so."
        st.checkbox("Show the orders anyway", help=help, **mirror("portfolio_ignore", ignored, choose))


def of_error(error: ReconciliationError) -> None:
    _box("error", "The holdings do not match the data.", error.discrepancies, None)


def of_upload(error: OtcoreError) -> None:
    """A file that could not be used."""
    if isinstance(error, ReconciliationError):
        buttons = _box("file", "The file does not match the data, so nothing was changed.", error.discrepancies, None)
    else:
        st.error(escape_markdown(f"{error} Nothing was changed."))
        buttons = st.container(horizontal=True, vertical_alignment="center")
        with buttons:
            editor.button("Correct how it is read", "portfolio_correct_file", None, "primary")
    buttons.button("Dismiss", "portfolio_dismiss", on_click=statement.dismiss, type="tertiary")


def _box(name: str, title: str, found: Sequence[Discrepancy], proposal: Proposal | None) -> DeltaGenerator:
    """Draw the discrepancies, and return the row of buttons below them."""
    key = f"portfolio_settle_{name}"
    with st.container(border=True, gap="xsmall"):
        st.markdown(f":red[:material/rule:] **{title}**")
        for number, each in enumerate(found[:_MOST_SHOWN]):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.markdown(ui.said(each.message), width="stretch")
                if _can_follow(each.suggestion):
                    label = escape_markdown(_in_words(each.suggestion))
                    st.button(label, f"{key}_{number}", on_click=_follow, args=[each.suggestion])
        if more := found[_MOST_SHOWN:]:
            st.expander(f"{len(more)} more", type="compact").markdown("  \n".join(ui.said(x.message) for x in more))
        buttons = st.container(horizontal=True, vertical_alignment="center")
        with buttons:
            editor.button("Correct the account", key, proposal, "primary")
    return buttons


def _can_follow(suggestion: Corrections) -> bool:
    needs_file = suggestion.columns or suggestion.skip or suggestion.skip_lines
    return bool(suggestion) and not (needs_file and statement.source() is None)


def _follow(suggestion: Corrections) -> None:
    try:
        statement.apply(statement.corrections() | suggestion)
    except OtcoreError as error:
        state.note(f"{escape_markdown(error)} Nothing was changed.")


def _in_words(stated: Corrections) -> str:
    said = [f"Apply the {named(ratio)} split" for ratio in stated.splits.values()]
    said += [f"Add {stated.suffix} to the symbols"] * bool(stated.suffix)
    said += [f"Use {listed(stated.symbols.values(), 2)}"] * bool(stated.symbols)
    said += [f"The closes are in {code}" for code in set(stated.quotes.values())]
    said += ["Confirm this reading"] * bool(stated.columns)
    said += [f"Skip {listed(stated.skip, 2)}"] * bool(stated.skip)
    said += [f"Skip line {listed(stated.skip_lines, 2)}"] * bool(stated.skip_lines)
    return said[0]
