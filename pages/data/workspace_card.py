"""The workspace on the Data page: its name, its file, its deletion, and what the last update changed."""

from dataclasses import replace
from urllib.parse import urlsplit

import streamlit as st

from otcore import DataError
from otcore.cli import launch
from otcore.desk.workspace import Changes, Shelf, pack, unpack
from otcore.text import escape_markdown
from pages.common import recent_workspaces, state, ui, workspace
from pages.common.download import download_button
from pages.common.workspace import Kept
from pages.data.draft import draft, start_afresh

_HEADINGS = {"before": "Before (%)", "after": "After (%)", "change": "Change (points)"}


def promise() -> str:
    if launch.keep_nothing:
        return "This dashboard keeps nothing, so a reload forgets them."
    return "The data that you use is kept in a workspace, which only your link opens."


def card() -> None:
    if (kept := workspace.current()) is not None:
        with st.container(border=True, horizontal=True, vertical_alignment="center", key="data_workspace"):
            with st.container(gap=None, width="stretch"):
                st.markdown(f":material/folder: **{escape_markdown(kept.content.name or 'Workspace with no name')}**")
                st.caption(_status(kept))
            _name(kept)
            _download(kept)
            _what_is_kept(kept)
            if kept.folder is None or kept.key:  # a folder that was named on the command line is its owner's to delete
                _delete()
        for warning in kept.folder.warnings() if kept.folder else ():
            ui.caution(warning)
    recent_workspaces.offer()


def opener() -> None:
    key = f"data_zip_{draft().uploads}"

    def chosen() -> None:
        if (file := st.session_state[key]) is not None:
            try:
                content, studies = unpack(file.getvalue(), file.name)
            except DataError as error:
                st.session_state["data_zip_error"] = file.file_id, str(error)
            else:
                workspace.open_copy(content, studies)
                start_afresh()

    file = st.file_uploader("**A workspace that you downloaded**", "zip", key=key, on_change=chosen)
    st.caption("It opens as a copy, with its data, strategy, holdings, journal and studies.")
    failed, why = st.session_state.get("data_zip_error", ("", ""))
    if file is not None and file.file_id == failed:
        st.error(escape_markdown(why), icon=":material/error:")


def changes(found: Changes, applied: bool) -> None:
    """What an update does to the data, beside what it does to the portfolio."""
    st.subheader("What the last update changed" if applied else "What this update changes", anchor=False)
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("\n".join(f"- {escape_markdown(note)}" for note in found.notes) or "The data is the same.")
        for warning in found.warnings:
            ui.caution(warning)
        if applied:
            held = (kept := workspace.current()) and kept.content.holdings
            label = "Load today's holdings, and get the next orders" if held else "See what to hold"
            st.page_link(ui.PAGES["portfolio"], label=label, icon=":material/arrow_forward:")
    if found.summary:
        with right:
            st.markdown(found.summary)
            table = (100 * found.weights).round(4).rename(columns=_HEADINGS).rename_axis("Asset")
            formats = dict(zip(_HEADINGS.values(), ("%.2f", "%.2f", "%+.2f"), strict=True))
            columns = {name: st.column_config.NumberColumn(format=each) for name, each in formats.items()}
            ui.table(
                table, f"changes-{found.dates[1]}", column_config=columns, height=212 if len(table) > 5 else "auto"
            )


def _status(kept: Kept) -> str:
    if kept.folder is None:
        return "This workspace is lost on a reload. Download it to continue another day."
    if not kept.key:
        return f"Kept in {escape_markdown(kept.folder.path)}. Everyone who opens this dashboard works in it."
    until = "until you delete it" if kept.content.name else f"for {Shelf().days} days unless you name it"
    return f"Kept {until}, at this page's address.  \n**Sharing that address shares your data.**"


def _name(kept: Kept) -> None:
    def rename() -> None:
        workspace.change(lambda content: replace(content, name=st.session_state["data_name"]))

    with st.popover("Rename" if kept.content.name else "Name it"):
        st.session_state["data_name"] = kept.content.name
        hint = "Such as Income fund"
        st.text_input("Name", key="data_name", max_chars=80, placeholder=hint, on_change=rename, width=280)


def _download(kept: Kept) -> None:
    def packed() -> bytes:
        return pack(kept.folder.read(), kept.folder.study_files()) if kept.folder else pack(kept.content)

    stem = "".join(x if x.isalnum() else "-" for x in kept.content.name).strip("-") or "workspace"
    hint = "The whole workspace as one file. It opens here again, and unzips into a folder for `--workspace`."
    download_button("Download", packed, f"{stem}.zip", "application/zip", "data_pack", help=hint)


def _what_is_kept(kept: Kept) -> None:
    content, shelf, folder = kept.content, Shelf(), kept.folder
    parts = [f"The data of {escape_markdown(content.data.market.name)}, as it was read"] if content.data else []
    parts += [f"The holdings of {escape_markdown(content.holdings.name)}"] if content.holdings else []
    parts += ["The strategy, the constraints and the settings of the pages, when you press Save"]
    parts += ["The journal of the orders that you recorded"] * bool(content.journal)
    parts += ["The studies that you run"] * (folder is not None)
    with st.popover("What is kept"), st.container(width=460):
        st.markdown("\n".join(f"- {part}" for part in parts))
        if folder is not None and kept.key:
            st.caption(
                "It is stored unencrypted on the computer that runs this dashboard, and takes "
                f"{folder.size() / 1e6:.1f} of at most {shelf.most_bytes_each / 1e6:.0f} MB. Only those who have this "
                f"page's address can see, change or delete it. If it has no name, it is deleted after {shelf.days} "
                "days without a visit, or after one day if the dashboard runs out of room."
            )
            if urlsplit(st.context.url or "").hostname in ("localhost", "127.0.0.1", "::1"):
                st.caption("The commands can work in it too:")
                st.code(f'otcore orders --workspace "{folder.path}"', language=None, wrap_lines=True)


def _delete() -> None:
    def delete() -> None:
        workspace.delete()
        start_afresh()
        for key in [key for key in st.session_state if str(key).startswith("study_")]:
            del st.session_state[key]

    with st.popover("Delete"), st.container(width=300):
        st.markdown(
            "This permanently deletes its data, holdings, journal, strategy and studies, for everyone who has its "
            "address."
        )
        st.button("Delete the workspace", "data_delete", on_click=delete, type="primary", icon=":material/delete:")


def in_use() -> bool:
    """Whether the pages show the workspace's data."""
    return (data := workspace.data()) is not None and data.market is state.market()
