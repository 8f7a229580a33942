"""The market that the loaded files make: how each covariate enters, the verdict, the warnings and the coverage."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from otcore import OtcoreError
from otcore.desk.workspace import DataSet
from otcore.market import BUNDLED, Market, bundled_market, review
from otcore.market.review import CAUTION, FORMS, bundled_prices
from otcore.plots.coverage import coverage
from otcore.text import adjective, counted, escape_markdown, listed
from pages.common import state, trend_warning, ui, workspace
from pages.common.cache import remember
from pages.data import workspace_card
from pages.data.draft import ASSETS, draft

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 250, 50
_NEXT = (
    ("portfolio", "See what to hold", "account_balance_wallet"),
    ("compare", "Compare the portfolios", "bar_chart"),
)
_KINDS = {
    "pence": "Pence and pounds",
    "split": "Possible split",
    "jump": "Large move",
    "stale": "Stale",
    "late": "Late listing",
    "ended": "Ends early",
    "gap": "Gaps",
}


def current() -> None:
    """With nothing loaded: the data set in use, what its last update did, and files to try the page with."""
    market, kept = state.market(), workspace.current() if workspace_card.in_use() else None
    if kept and kept.content.changes:
        workspace_card.changes(kept.content.changes, applied=True)
    st.subheader(f"In use: {escape_markdown(market.name)}", anchor=False)
    st.caption(_summary(market))
    trend_warning.notice()
    if kept and kept.content.data:
        _account(kept.content.data)
        return
    if state.settings().data in BUNDLED:
        _tabs(market, None)
        st.caption(f"{CAUTION} The VIX and oil series come from arch.")
    else:
        _warn(review.warnings(_findings(market)))
        _tabs(market, _findings(market))
    with st.container(horizontal=True):
        ui.download_csv(bundled_prices().loc["2014":"2018"], "example-prices", label="Example file of prices")
        ui.download_csv(bundled_market("vix").covariates, "example-side", label="Example file of side information")


def verdict() -> DataSet | None:
    """Say what the files make, and offer to use it. The data set in use changes only on request."""
    _purpose()
    if unread := draft().unread:
        st.info(
            f"Correct or remove {escape_markdown(listed(unread, 3))} to continue. {_kept()}", icon=":material/pause:"
        )
        return None
    with st.spinner("Joining the data…"):
        built = draft().result()
    if (draft().delisted and draft().base is None) or getattr(built, "option", "") == "delisted":
        st.session_state["data_delisted"] = draft().delisted
        st.checkbox(
            "Treat prices that end in zeros as a delisting, with a return of −100 %",
            key="data_delisted",
            on_change=lambda: setattr(draft(), "delisted", st.session_state["data_delisted"]),
            help=(
                "This is right for a bankruptcy. After a takeover, or if data is only missing, empty the cells instead."
            ),
        )
    if isinstance(built, OtcoreError) or (data := built.data) is None:
        st.error(f"{escape_markdown(built)} {_kept()}", icon=":material/error:")
        return None
    market, base = data.market, draft().base
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="data_verdict"):
        doubts = f" :orange-badge[{counted(len(data.warnings), 'warning')} below]" * bool(data.warnings)
        if workspace_card.in_use() and _same(data, workspace.data()) and (base or draft().made):
            lead = "The workspace has this data already." if base else "In use on every page."
            st.markdown(f":green[:material/check_circle: **{lead}**] {_summary(market)}{doubts}", width="stretch")
            for address, label, icon in _NEXT:
                st.page_link(ui.PAGES[address], label=label, icon=f":material/{icon}:")
        else:
            st.markdown(f"**Ready, not yet in use.** {_summary(market)}{doubts}", width="stretch")
            label = "Update the workspace" if base else "Use this data"
            st.button(label, type="primary", key="data_use", on_click=draft().use)
    if base is not None and built.changes is not None and not _same(data, base):
        workspace_card.changes(built.changes, applied=False)
    trend_warning.notice(market if base is None else None, draft().use)
    return data


def details(data: DataSet) -> None:
    st.subheader("What to check" if data.warnings else "The data set", anchor=False)
    if not draft().sources[ASSETS] and draft().base is None:
        st.caption("No assets are loaded, so the 20 bundled stocks are used.")
    _account(data)


def _purpose() -> None:
    """With a workspace open, new files either continue it or start another."""
    if workspace.data() is not None and draft().made is None and not draft().empty:
        st.session_state["data_continues"] = draft().base is not None
        st.radio(
            "What the files are for",
            [True, False],
            format_func=lambda yes: "These files continue the workspace" if yes else "They start a new one",
            key="data_continues",
            horizontal=True,
            on_change=lambda: setattr(draft(), "continues", st.session_state["data_continues"]),
            label_visibility="collapsed",
        )


def _same(one: DataSet, other: DataSet | None) -> bool:
    if other is None or (one.market.fingerprint, one.recipe) != (other.market.fingerprint, other.recipe):
        return False
    return one.series().equals(other.series())


def _account(data: DataSet) -> None:
    _warn(data.warnings)
    for note in data.notes:
        st.caption(escape_markdown(note))
    _tabs(data.market, _findings(data.market))


def _findings(market: Market) -> pd.DataFrame:
    return remember("data_findings", market.fingerprint, lambda: review.findings(market.returns, market.period), 2)


def covariate_options() -> None:
    uses = draft().covariates()
    if not uses:
        return
    key = f"data_uses_{draft().uploads}_{hash((*uses, draft().base))}"

    def edited() -> None:
        for row, changes in st.session_state[key]["edited_rows"].items():
            vars(list(uses.values())[int(row)]).update(
                {name: x or 0 if name == "lag" else x for name, x in changes.items()}
            )

    with st.expander("Covariate options: level or change, publication lag and maximum age"):
        columns = st.column_config
        st.data_editor(
            pd.DataFrame([{"name": name} | vars(use) for name, use in uses.items()]),
            key=key,
            on_change=edited,
            hide_index=True,
            column_config={
                "name": columns.TextColumn("Covariate", disabled=True),
                "used": columns.CheckboxColumn(
                    "Use", help="A few covariates work best. With many, no past day resembles today."
                ),
                "form": columns.SelectboxColumn(
                    "Taken as", options=FORMS, required=True, help="A change is over one period."
                ),
                "lag": columns.NumberColumn(
                    "Publication lag (days)",
                    min_value=0,
                    max_value=3650,
                    step=1,
                    help="The number of days from a value's date until it was published.",
                ),
            },
        )
        st.session_state["data_max_age"] = draft().max_age
        st.number_input(
            "Carry a value forward for at most (days)",
            0,
            3650,
            None,
            placeholder="twice its spacing, at least 7",
            help="Each date uses the latest value known by then. A date is skipped if that value is older than this.",
            key="data_max_age",
            on_change=lambda: setattr(draft(), "max_age", st.session_state["data_max_age"]),
            width=340,
        )


def _warn(warnings: Sequence[str]) -> None:
    if warnings:
        st.warning("\n".join(f"- {escape_markdown(warning)}" for warning in warnings))


def _kept() -> str:
    return f"The other pages still use {escape_markdown(state.market().name)}."


def _summary(market: Market) -> str:
    counts = f"{counted(len(market.assets), 'asset')} and {counted(market.covariates.shape[1], 'covariate')}"
    return f"{counts}, {adjective(market.period)}, {market.dates[0]:%Y-%m-%d} to {market.dates[-1]:%Y-%m-%d}."


def _tabs(market: Market, findings: pd.DataFrame | None) -> None:
    doubtful = [f"Possible data errors ({len(findings)})"] if findings is not None and len(findings) else []
    tabs = st.tabs(["Coverage and gaps", f"Returns (% a {market.period})", "Covariates", *doubtful])
    with tabs[0]:
        ui.chart(coverage(market), key="data_coverage")
    for tab, frame, name in ((tabs[1], market.returns, "returns"), (tabs[2], market.covariates, "covariates")):
        with tab:
            shown = frame.iloc[: -_PREVIEW_ROWS - 1 : -1, :_PREVIEW_COLUMNS].round(4)
            st.dataframe(shown.set_axis(shown.index.strftime("%Y-%m-%d")), height=280, placeholder="–")
            if shown.shape != frame.shape:
                st.caption(f"The latest {len(shown)} rows of {shown.shape[1]} columns. The download holds everything.")
            ui.download_csv(frame, name)
    if findings is not None and doubtful:
        with tabs[3]:
            table = findings.assign(kind=findings["kind"].map(_KINDS), date=findings["date"].dt.strftime("%Y-%m-%d"))
            ui.table(table.rename(columns=str.capitalize), "doubtful-spots", index=False)
