"""The market that the loaded files make: how each covariate enters, the verdict, the warnings and the coverage."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from otcore import DataError
from otcore.market import BUNDLED, Assembly, Market, bundled_market, review
from otcore.market.review import CAUTION, FORMS, bundled_prices
from otcore.plots.coverage import coverage
from otcore.text import adjective, counted, escape_markdown, listed
from pages.common import clock, state, ui
from pages.common.cache import remember
from pages.data.draft import ASSETS, draft

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 250, 50
_KINDS = {
    "pence": "Pence and pounds",
    "split": "Like a split",
    "jump": "Large move",
    "stale": "Stale",
    "late": "Late listing",
    "ended": "Ends early",
    "gap": "Gaps",
}


def current() -> None:
    """With nothing loaded: the data set in use, and files to try the page with."""
    market = state.market()
    st.subheader(f"In use: {escape_markdown(market.name)}", anchor=False)
    st.caption(_summary(market))
    clock.notice()
    if state.settings().data in BUNDLED:
        _tabs(market, None)
        st.caption(f"{CAUTION} The VIX and oil series come from arch.")
    else:
        found = remember("data_findings", market.fingerprint, lambda: review.findings(market.returns, market.period), 1)
        _warn(review.warnings(found))
        _tabs(market, found)
    with st.container(horizontal=True):
        ui.download_csv(bundled_prices().loc["2014":"2018"], "example-prices", label="Example file of prices")
        ui.download_csv(bundled_market("vix").covariates, "example-side", label="Example file of side information")


def verdict() -> Assembly | None:
    """Say what the files make, and offer to use it. The data set in use changes only on request."""
    if unread := draft().unread:
        st.info(f"Mend or remove {escape_markdown(listed(unread, 3))} to go on. {_kept()}", icon=":material/pause:")
        return None
    built = draft().assembly()
    if draft().delisted or getattr(built, "option", "") == "delisted":
        st.session_state["data_delisted"] = draft().delisted
        st.checkbox(
            "Take prices that end in zeros as delisted: a return of −100 %, and an end",
            key="data_delisted",
            on_change=lambda: setattr(draft(), "delisted", st.session_state["data_delisted"]),
            help="Right for a bankruptcy. After a takeover, or where data is only missing, empty the cells instead.",
        )
    if isinstance(built, DataError):
        st.error(f"{escape_markdown(built)} {_kept()}", icon=":material/error:")
        return None
    market = built.market
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="data_verdict"):
        doubts = f" :orange-badge[{counted(len(built.warnings), 'warning')} below]" * bool(built.warnings)
        if market.fingerprint == state.market().fingerprint:
            st.markdown(
                f":green[:material/check_circle: **In use on every page.**] {_summary(market)}{doubts}", width="stretch"
            )
            st.page_link(ui.PAGES["regimes"], label="See the regimes", icon=":material/explore:")
            st.page_link(ui.PAGES["compare"], label="Compare the portfolios", icon=":material/bar_chart:")
        else:
            st.markdown(f"**Ready, not yet in use.** {_summary(market)}{doubts}", width="stretch")
            st.button("Use this data", type="primary", key="data_use", on_click=state.use_market, args=(market,))
    clock.notice(market)
    return built


def details(built: Assembly) -> None:
    st.subheader("What to check" if built.warnings else "The data set", anchor=False)
    _warn(built.warnings)
    alone = ["No assets are loaded, so the 20 bundled stocks stand in."] * (not draft().sources[ASSETS])
    for note in (*alone, *built.notes):
        st.caption(escape_markdown(note))
    _tabs(built.market, built.findings)


def covariate_options() -> None:
    uses = draft().covariates()
    if not uses:
        return
    key = f"data_uses_{draft().uploads}_{hash(tuple(uses))}"

    def edited() -> None:
        for row, changes in st.session_state[key]["edited_rows"].items():
            vars(list(uses.values())[int(row)]).update(
                {name: x or 0 if name == "lag" else x for name, x in changes.items()}
            )

    with st.expander("How each covariate enters: level or change, publication lag, staleness"):
        columns = st.column_config
        st.data_editor(
            pd.DataFrame([{"name": name} | vars(use) for name, use in uses.items()]),
            key=key,
            on_change=edited,
            hide_index=True,
            column_config={
                "name": columns.TextColumn("Covariate", disabled=True),
                "used": columns.CheckboxColumn("Use", help="A few work best: with many, no day is near today."),
                "form": columns.SelectboxColumn(
                    "Taken as", options=FORMS, required=True, help="A change is over one period."
                ),
                "lag": columns.NumberColumn(
                    "Publication lag (days)",
                    min_value=0,
                    max_value=3650,
                    step=1,
                    help="From its date until it was known.",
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
            help="Each date takes the latest value known by then. A date with none this recent is passed over.",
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
    doubtful = [f"Doubtful spots ({len(findings)})"] if findings is not None and len(findings) else []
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
