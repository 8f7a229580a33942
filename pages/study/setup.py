"""Starting a study, watching it, stopping it, or opening a folder instead."""

import streamlit as st

from otcore import DataError, OtcoreError
from otcore.evaluation.lineup import title
from otcore.evaluation.study import Plan, Study, open_study
from otcore.plots.study import plan_figure
from otcore.text import escape_markdown
from pages.common import ui
from pages.common.view import View
from pages.study import form, saved_studies
from pages.study.job import JOB, Job, is_gone

SHOWN = "study_shown"


def shown() -> Study | None:
    """The latest study that was finished or opened. A run in progress leaves it on the page."""
    job = st.session_state.get(JOB)
    if job is not None and job.status.study is not None:
        st.session_state[SHOWN] = st.session_state.pop(JOB).status.study
    if SHOWN not in st.session_state and is_gone() and (study := saved_studies.latest()) is not None:
        st.session_state[SHOWN] = study
    return st.session_state.get(SHOWN)


def folder_button() -> None:
    saved_studies.chooser(SHOWN)
    with st.popover("Open a folder", icon=":material/folder_open:"), st.form("study_open", border=False, width=380):
        path = st.text_input(
            "Folder of a finished study",
            key="study_folder",
            help="Enter the folder that `otcore study --out DIR` wrote, on the computer that runs this dashboard.",
        )
        if st.form_submit_button("Open", key="study_open_button"):
            try:
                with st.spinner("Reading the study…"):
                    st.session_state[SHOWN] = open_study(path.strip())
            except (OtcoreError, OSError) as error:
                st.error(escape_markdown(error), icon=":material/error:")
            else:
                st.success("Opened. Its results are on the page.", icon=":material/check:")


def setting_up(view: View) -> Plan | None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    try:
        plan = form.plan(view, row)
    except DataError as error:
        ui.caution(error)
        return None
    job = st.session_state.get(JOB)
    row.button(
        "Run the study",
        key="study_run",
        type="primary",
        icon=":material/play_arrow:",
        disabled=job is not None and job.running,
        on_click=_start,
        args=(view, plan),
    )
    st.caption(form.size(view, plan))
    return plan


def preview(view: View, plan: Plan) -> None:
    ui.chart(plan_figure(view.market, plan), "study_plan")
    forward = (
        "On each blue date every strategy decides, and is judged on the block that follows. Each model uses the "
        "parameters that did best on the blocks before, from a grid that widens when they lie on its edge."
    )
    periods = (
        "On each orange date, every model is solved at each point of its grid and judged on the block that follows. "
        "Its best parameters are then tested on the blue dates, which had no part in choosing them."
    )
    names = " · ".join(map(title, plan.settings.contestants(view.loss)))
    st.caption(f"{periods if plan.settings.tuning else forward}  \n**Taking part:** {escape_markdown(names)}.")


def watch() -> None:
    if is_gone() and SHOWN not in st.session_state:
        again = "Run it again" + " to continue from the dates that the workspace keeps" * bool(saved_studies.studies())
        st.info(f"The study in this link is gone: it was discarded, or the dashboard has restarted. {again}.")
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
    text = f"{status.done:,} of {status.total:,} solves. The study runs while a tab is open, and survives a reload."
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.progress(status.done / status.total, "Stopping…" if status.stopping.is_set() else text)
        st.button("Stop", key="study_stop", icon=":material/stop:", on_click=job.stop)


def _start(view: View, plan: Plan) -> None:
    if (job := st.session_state.get(JOB)) is None or not job.running:
        st.session_state[JOB] = Job(view.market, plan.settings, plan.solves, saved_studies.folder())
