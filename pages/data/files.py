"""The two uploaders, and a card for each file that says how it was read."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from otcore.market import Table
from otcore.market.review import MAX_BYTES, MAX_COLUMNS, UNITS, summary
from otcore.text import escape_markdown, listed
from pages.common import ui, workspace
from pages.data.draft import ASSETS, SIDE, Source, add, draft

_ROLES = {
    ASSETS: (
        "Assets: prices or returns",
        "Load CSV, Excel or Parquet files of daily to monthly data, in wide or long form, or one file per ticker.",
    ),
    SIDE: (
        "Side information: indicators",
        "Indicators can follow any calendar. If you load none, they are derived from the assets.",
    ),
}
_LATER = {
    ASSETS: "To update, load the whole history again, or the new dates with a few earlier ones.",
    SIDE: "Load later values, or more indicators.",
}
_CHOICES: dict[str, tuple[str, str, dict[str, str]]] = {
    "date_order": (
        "Date order",
        "How to read 03/04/2021 when no row of the file settles it.",
        {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    ),
    "decimal": ("Decimal mark", "How to read 1,234 when no cell of the file settles it.", {".": "Point", ",": "Comma"}),
}
_TEXTS = {
    "name": ("Name", "What to call the file, and a series that it does not name itself.", "the file's"),
    "table": (
        "Table or sheet",
        "If the file holds several tables, give the number of one, or part of its title.",
        "the first",
    ),
    "field": (
        "Field",
        "The column to use from open-high-low-close data, or from a long table.",
        "adjusted close, else close",
    ),
    "encoding": ("Encoding", "The encoding of a file that is not Unicode, such as cp1250.", "detected"),
}
_MOST_CARDS = 6
_PREVIEW_COLUMNS = 40


def uploaders() -> None:
    for column, (role, (label, hint)) in zip(st.columns(2), _ROLES.items(), strict=True):
        key = f"data_upload_{role}_{draft().uploads}"
        limits = f"CSV, TSV, gzip, Excel, Parquet, up to {MAX_BYTES // 10**6} MB unpacked and {MAX_COLUMNS:,} columns."
        column.file_uploader(
            f"**{label}**", accept_multiple_files=True, key=key, on_change=_take, args=(role, key), help=limits
        )
        column.caption(hint if workspace.data() is None else _LATER[role])


def cards() -> None:
    if draft().empty:
        return
    for column, (role, sources) in zip(st.columns(2), draft().sources.items(), strict=True):
        with column:
            listing = list(sources.values())
            if len(listing) > _MOST_CARDS:
                listing = _one_of_many(role, sources)
            for source in listing:
                with st.container(border=True, gap="xsmall"):
                    _card(role, source)


def _take(role: str, key: str) -> None:
    """Move the files out of the uploader, which would forget them at a change of page."""
    for file in st.session_state[key]:
        add(role, Source(file.name, data=file.getvalue()))
    draft().uploads += 1


def _one_of_many(role: str, sources: dict[str, Source]) -> list[Source]:
    """With one file a ticker, show those that failed and the one that the visitor picks."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            f"{len(sources)} files", list(sources), key=f"data_file_{role}", help="The file to inspect."
        )
        st.button("Remove all", key=f"data_clear_{role}", on_click=sources.clear)
    failed = [other for other in draft().unread if other in sources and other != name]
    return [sources[each] for each in [*failed[:_MOST_CARDS], name]]


def _card(role: str, source: Source) -> None:
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        st.markdown(f"**{escape_markdown(source.name)}**", width="stretch")
        remove: dict[str, Any] = {"on_click": draft().sources[role].pop, "args": (source.name, None)}
        st.button("Remove", key=f"data_remove_{source.number}", type="tertiary", icon=":material/close:", **remove)
    with st.spinner("Reading…"):
        table = source.read()
    asked = getattr(table, "option", "")
    if isinstance(table, Table):
        st.caption(escape_markdown(f"{summary(table.frame)}: {listed(table.frame.columns, 4)}"))
        if table.notes:
            st.caption(escape_markdown(" ".join(table.notes)))
        if role == ASSETS and draft().base is None:  # an update has the unit of the first files
            _unit(source, table)
    else:
        st.error(escape_markdown(str(table).removeprefix(f"{source.name}: ")), icon=":material/error:")
        if asked:
            _option(source, asked)
    with st.expander("Preview and options" if isinstance(table, Table) else "Options"):
        if isinstance(table, Table):
            _preview(source, table)
        for name in (*_CHOICES, *_TEXTS) if source.data is not None else ():
            if name != asked:
                _option(source, name)


def _unit(source: Source, table: Table) -> None:
    key = f"data_unit_{source.number}"
    st.session_state[key] = source.unit or table.unit
    st.radio(
        "The numbers are",
        list(UNITS),
        format_func=UNITS.__getitem__,
        key=key,
        horizontal=True,
        on_change=lambda: setattr(source, "unit", st.session_state[key]),
        help="A gain of 1.5 % is 1.5 in percent, 0.015 as a decimal and ln 1.015 as a log return. A wrong unit changes "
        "what ρ and η mean.",
    )
    doubtful = not table.unit_sure and source.unit is None
    lead = ":orange[**The unit is a close call.**] " * doubtful
    st.caption(lead + escape_markdown(f"Guessed {UNITS[table.unit]}: {table.unit_reason}."))
    if doubtful:
        st.button(
            "That is right", key=f"data_sure_{source.number}", on_click=setattr, args=(source, "unit", table.unit)
        )


def _option(source: Source, name: str) -> None:
    key = f"data_{name}_{source.number}"

    def chosen() -> None:
        source.options[name], source.outcome = st.session_state[key] or None, None

    common: dict[str, Any] = {"key": key, "on_change": chosen}
    if name in _CHOICES:
        label, hint, choices = _CHOICES[name]
        spell: Callable[[str], str] = choices.__getitem__
        st.session_state[key] = source.options.get(name)
        st.segmented_control(label, list(choices), format_func=spell, help=hint, **common)
    else:
        label, hint, placeholder = _TEXTS[name]
        st.session_state[key] = source.options.get(name) or ""
        st.text_input(label, help=hint, placeholder=placeholder, **common)


def _preview(source: Source, table: Table) -> None:
    frame = table.frame.iloc[:, :_PREVIEW_COLUMNS]
    ends = frame if len(frame) <= 8 else frame.iloc[[0, 1, 2, 3, -4, -3, -2, -1]]
    st.dataframe(ends.set_axis(ends.index.strftime("%Y-%m-%d")), placeholder="–")
    ui.download_csv(table.frame, f"cleaned-{source.number}", label="Download the whole cleaned table")
