"""Setting up a study on the visitor's data: starting it, watching it, stopping it, or opening a folder instead."""

import math
from dataclasses import replace
from typing import Any

import streamlit as st

from otcore import DataError, OtcoreError
from otcore.evaluation.study import Plan, Study, StudySettings, open_study, plan_of
from otcore.plots.study import plan_figure
from otcore.text import counted, escape_markdown
from pages.common import controls, ui
from pages.common.controls import KEEP, scoped
from pages.common.view import View
from pages.study.job import JOB, Job, is_gone

SHOWN = "study_shown"
_SMALL = 2500  # solves
_LARGEST = 500_000


def shown() -> Study | None:
    """The latest study that was finished or opened. A run in progress leaves it on the page."""
    job = st.session_state.get(JOB)
    if job is not None and job.status.study is not None:
        st.session_state[SHOWN] = st.session_state.pop(JOB).status.study
    return st.session_state.get(SHOWN)


def folder_button() -> None:
    with st.popover("Open a folder", icon=":material/folder_open:"), st.form("study_open", border=False, width=380):
        path = st.text_input(
            "Folder of a finished study",
            key="study_folder",
            help="On the machine that runs this dashboard: the DIR of `otcore study --out DIR`.",
        )
        if st.form_submit_button("Open", key="study_open_button"):
            try:
                with st.spinner("Reading the study…"):
                    st.session_state[SHOWN] = open_study(path.strip())
            except (OtcoreError, OSError) as error:
                st.error(escape_markdown(error), icon=":material/error:")
            else:
                st.success("Opened. Its results are on the page.", icon=":material/check:")


def form(view: View) -> Plan | None:
    try:
        plan = _plan(view)
    except DataError as error:
        ui.caution(error)
        return None
    job = st.session_state.get(JOB)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Run the study",
            key="study_run",
            type="primary",
            icon=":material/play_arrow:",
            disabled=job is not None and job.running,
            on_click=_start,
            args=(view, plan),
        )
        st.caption(_size(view, plan), width="stretch")
    return plan


def preview(view: View, plan: Plan) -> None:
    ui.chart(plan_figure(view.market, plan), "study_plan")
    steps = (
        "On each orange date, every model is solved at each point of its grid and judged on the block that follows. "
        "Its best parameters are then tested on the blue dates, which had no part in choosing them."
    )
    st.caption(steps)


def watch() -> None:
    if is_gone():
        st.info("The study in this link is gone: it was discarded, or the dashboard has restarted. Run it again.")
    if (job := st.session_state.get(JOB)) is None:
        return
    if job.running or job.status.study is not None:
        _progress(job)
        return
    if job.status.error:
        st.error(escape_markdown(job.status.error), icon=":material/error:")
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        why = ", because no tab had it open" if job.status.abandoned else ""
        st.markdown(f"Stopped after {job.status.done:,} of {job.status.total:,} solves{why}.", width="stretch")
        st.button("Resume", key="study_resume", icon=":material/resume:", on_click=job.start)
        st.button("Discard", key="study_discard", on_click=job.discard)


@st.fragment(run_every=0.5)
def _progress(job: Job) -> None:
    if not job.running:
        st.rerun()
    status = job.status
    text = (
        f"{status.done:,} of {status.total:,} solves. It goes on while a tab is open, and this address finds it again."
    )
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.progress(status.done / status.total, "Stopping…" if status.stopping.is_set() else text)
        st.button("Stop", key="study_stop", icon=":material/stop:", on_click=job.stop)


def _start(view: View, plan: Plan) -> None:
    if (job := st.session_state.get(JOB)) is None or not job.running:
        st.session_state[JOB] = Job(view.market, plan.settings, plan.solves)


def _plan(view: View) -> Plan:
    """Draw the controls, and lay what they say over the data."""
    market, horizon = view.market, max(view.horizon, 2)
    usable = view.dates[market.dates.get_indexer(view.dates) + horizon < len(market.dates)]
    if len(usable) < horizon + 4:
        raise DataError(
            f"A window of {view.window} {view.period}s leaves too little of this data to tune on one period and test "
            f"on another, with blocks of {horizon}. Shorten the window or the block in the sidebar."
        )
    length = min(2 * market.periods_per_year, (len(usable) - horizon) // 2)
    earlier, later = usable[:-length][-(length + horizon) :], usable[-length:]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        tuning = controls.period(
            "Tuning period", scoped("study_tuning", view), earlier, usable, "The dates on which parameters are chosen."
        )
        test = controls.period(
            "Test period", scoped("study_test", view), later, usable, "The later dates on which they are judged."
        )
    with st.expander("Pools, spacing and grids"):
        options = _options(view)
        strategies = controls.grid_boxes("study", controls.strategies(view))
    if len(tuning) < 2 or len(test) < 2:
        raise DataError("Pick the first and the last date of both periods.")
    every = options.pop("every")
    settings = StudySettings(
        tuning=tuning,
        test=test,
        strategies=strategies,
        etas=[view.loss.eta],
        losses=[view.loss.name],
        tau=view.settings.tau,
        horizon=horizon,
        **options,
    )
    every = every or math.ceil(plan_of(market, settings).solves / _SMALL)
    plan = plan_of(market, replace(settings, every=every))
    if plan.solves > _LARGEST:
        raise DataError(f"That is {plan.solves:,} solves. Widen the spacing, or run it with the command otcore study.")
    return plan


def _options(view: View) -> dict[str, Any]:
    count, period = len(view.assets or view.market.assets), view.period
    pool = f"Each {period} draws this many of the {count} assets, or takes all if there are fewer."
    every = f"1 uses every {period}. Left empty, it keeps the study near {_SMALL:,} solves."
    purge = f"Drop the tuning {period}s whose blocks reach into the test period."
    with st.container(horizontal=True, vertical_alignment="bottom"):
        return {
            "pool_size": controls.whole("Assets in a pool", "study_pool", 50, pool),
            "seed": controls.whole("Seed", "study_seed", 0, "Another draws other pools.", least=0),
            "every": controls.whole(f"{period.capitalize()}s between decisions", "study_every", None, every),
            "purge": st.toggle("Purge", True, key="study_purge", help=purge, **KEEP),
        }


def _size(view: View, plan: Plan) -> str:
    settings, mandate = plan.settings, view.constraints
    parts = [
        f"{plan.solves:,} solves: a decision every {counted(settings.every, view.period)}, "
        f"made on the {view.window} {view.period}s before it and judged on the {settings.horizon} after."
    ]
    if mandate is not None:
        parts.append("Your limits on weights apply.")
    if mandate is not None and (mandate.turnover is not None or mandate.trading_cost):
        parts.append("Turnover and costs apply only on the Backtest page.")
    if view.settings.bounded:
        parts.append("The returns are left unbounded here.")
    return " ".join(parts)
