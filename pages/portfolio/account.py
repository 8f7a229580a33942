"""The account that the page starts from: loading it, saying what it is, and what is wrong with it."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import DataError, OtcoreError
from otcore._names import UnknownAssetError
from otcore.desk import Proposal, ReconciliationError, TurnoverError
from otcore.market import Holdings
from otcore.text import counted, escape_markdown
from pages.common import holdings, offers, state, trend_warning, ui, workspace
from pages.common.fields import LATEST
from pages.common.mandate import drop_unknown, edited
from pages.common.page_settings import linked
from pages.common.view import View
from pages.common.widgets import exact, mirror
from pages.portfolio import discrepancies, editor, statement
from pages.portfolio.proposal import CASH, MOST_MONEY, WORTH

_MESSAGE = "portfolio_message"  # of the last upload or edit: (kind of alert, text)
_MOST_NOTES = 3
_EXAMPLE = 40  # assets
_STYLE = """<style>
.st-key-portfolio_file section { padding: 0.1rem 0.4rem; min-height: 2.5rem; }
.st-key-portfolio_file section span { font-size: 0.8rem; }
.st-key-portfolio_file button { min-height: 2rem; }
.st-key-portfolio_account [data-testid="stAlertContainer"] { padding-block: 0.4rem; }
.st-key-portfolio_account p { font-size: 0.93rem; }
</style>"""


def show(view: View) -> DeltaGenerator:
    """The row in which the account is loaded. Returns the place for its buttons."""
    held, typed = holdings.loaded(), view.settings.constraints.holdings
    st.html(_STYLE)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.file_uploader(
            "Your holdings",
            holdings.FILE_TYPES,
            key="portfolio_file",
            on_change=_uploaded,
            max_upload_size=5,
            help="A broker's export, or a list of tickers with shares, market values or weights, and a row for cash.",
            width=370,
        )
        looks: dict[str, Any]
        if held is not None and holdings.in_money(held):
            tie = mirror("portfolio_held_cash", float(held.cash or 0.0), lambda cash: _set_cash(held, cash))
            help = "As in your file. Change it for a deposit or a withdrawal."
            st.number_input("Cash", -MOST_MONEY, MOST_MONEY, step=1e4, format="%.2f", help=help, width=155, **tie)
        elif held is not None or typed:
            help = "Your holdings are weights, so orders need to know what the account is worth."
            looks = {"placeholder": "For orders", "help": help, **linked(**WORTH)}
            st.number_input("Account value", 1.0, MOST_MONEY, None, 1e5, "%.0f", width=155, **looks)
        else:
            help = "With no holdings, the page invests this much cash, in the currency of the prices."
            st.number_input(
                "Or cash to invest", 1.0, MOST_MONEY, step=1e5, format="%.0f", help=help, width=155, **linked(**CASH)
            )
        exact("volatility_target", "Volatility target (%)", "portfolio", width=155, step=1.0)
        with (actions := st.container(horizontal=True, width="content")):
            if held is not None or typed:
                looks = {"on_click": holdings.replace_with, "args": [{}], "icon": ":material/close:"}
                help = "Your corrections still apply to the next file, unless you reload this page before you load it."
                st.button("Remove holdings", "portfolio_remove", help, type="tertiary", **looks)
            else:
                help = "Pretend to hold equal weights, to see sales as well as purchases."
                st.button("Try example holdings", "portfolio_example", help, _hold_example, [view], type="tertiary")
    if message := st.session_state.pop(_MESSAGE, None):
        getattr(st, message[0])(escape_markdown(message[1]))
    if (failure := statement.failure()) is not None:
        discrepancies.of_upload(failure)
    return actions


def describe(view: View, proposal: Proposal) -> None:
    """The account and the data, in one line."""
    account, count = proposal.holdings, int((proposal.current != 0).sum())
    worth = "" if account.total is None else f" worth {account.total:,.0f} {account.currency or ''}".rstrip()
    held = f"{counted(count, 'position')} and {100 * account.cash_weight:z.1f} % cash,{worth}" if count else ""
    if held and holdings.loaded():
        held = f"{escape_markdown(account.name)}: {held}"
    line = " · ".join(filter(None, (held and f"**{held.rstrip(',')}**", ui.data_line(view))))
    read = "  \n".join(map(escape_markdown, account.notes)) or None
    st.caption(f"{line} {ui.badges(view, of_method=False)}", help=read)


def check_button(proposal: Proposal) -> None:
    if (holdings.loaded() or statement.corrections()) and not (proposal.discrepancies or statement.failure()):
        editor.button("Check the account", "portfolio_check", proposal, "tertiary")


def warn(view: View, proposal: Proposal) -> None:
    """Whatever the visitor must know before acting on the proposal."""
    with st.container(key="portfolio_account", gap="xsmall"):
        if statement.failure() is None:
            discrepancies.of_proposal(proposal)
        if proposal.marks:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                ui.caution(". ".join(proposal.marks) + ".", "**These are not today's trades.**")
                if view.x0 or view.date < view.dates[-1]:
                    st.button(
                        "Show today's trades",
                        "portfolio_today",
                        on_click=state.adopt,
                        kwargs={"date": LATEST, "x0": ()},
                    )
        trend_warning.notice()
        if proposal.solution.ignores_data:
            st.warning(ui.IGNORES_DATA, icon=":material/visibility_off:")
        routine = [target.summary] if (target := proposal.solution.target) and not target.exceeded else []
        for note in routine:
            st.info(ui.said(note), icon=":material/target:")
        shown = {*routine, *(each.message for each in proposal.discrepancies)}
        if notes := [ui.said(note) for note in proposal.notes if note not in shown]:
            offers.beside(view, proposal.solution, notes[:_MOST_NOTES])
        if more := notes[_MOST_NOTES:]:
            st.expander(counted(len(more), "more note"), type="compact").markdown("  \n".join(more))


def no_answer(view: View, error: OtcoreError) -> None:
    if isinstance(error, UnknownAssetError):
        ui.caution(error)
        st.button("Remove the entries for unknown assets", "portfolio_unknown", on_click=drop_unknown)
    elif isinstance(error, ReconciliationError):
        discrepancies.of_error(error)
    elif type(error) is DataError and (view.other_data or holdings.loaded()):
        ui.caution(error)
        st.page_link(ui.PAGES["data"], label="Load prices on the Data page", icon=":material/upload_file:")
        if holdings.loaded():
            editor.button("Match the symbols to assets", "portfolio_check", None, "tertiary")
    elif isinstance(error, TurnoverError):
        ui.caution(error)
        least = round(100 * error.least, 1)
        looser = {"constraints": edited(view.settings.constraints, turnover=error.least)}
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(f"Raise the limit to {least:g} %", "portfolio_turnover", on_click=state.adopt, kwargs=looser)
            st.page_link(ui.PAGES["constraints"], label="Edit the constraints", icon=":material/rule:")
    else:
        ui.no_answer(view, error)


def _uploaded() -> None:
    if (file := st.session_state["portfolio_file"]) is None:
        return
    try:
        held = statement.load(file.name, file.getvalue())
    except OtcoreError as error:
        st.session_state[_MESSAGE] = "error", f"{error} Nothing was changed."
    else:
        if held and holdings.loaded() is None and held.warnings:  # a loaded account's are among the proposal's notes
            st.session_state[_MESSAGE] = "warning", " ".join(held.warnings)


def _set_cash(held: Holdings, cash: float) -> None:
    try:
        workspace.set_cash(held, cash)
    except DataError as error:
        st.session_state[_MESSAGE] = "error", f"{error} Nothing was changed."


def _hold_example(view: View) -> None:
    assets = view.sample.assets[:_EXAMPLE]
    holdings.replace_with(dict.fromkeys(assets, 1 / len(assets)))
    state.adopt_page_setting(WORTH["name"], f"{CASH['default']:.0f}")
