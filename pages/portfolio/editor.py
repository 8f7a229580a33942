"""The account as it was read, in tables that the visitor can correct. Nothing changes until they apply that."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import pandas as pd
import streamlit as st

from otcore import OtcoreError
from otcore.desk import Proposal, ReconciliationError, account_on
from otcore.desk._account import closes
from otcore.desk._reconcile.account import purchases
from otcore.desk._reconcile.quotes import Pricing
from otcore.market import Corrections, Discrepancy, Holdings, _currency
from otcore.market._corrections import CASH, EVERY, ROLES
from otcore.market._reader.context import ChoiceError
from otcore.market._statement.layout import Layout
from otcore.market._statement.words import CURRENCIES
from otcore.text import counted, escape_markdown
from pages.common import state, ui
from pages.common.cache import outcome
from pages.common.widgets import mirror
from pages.portfolio import statement

_DRAFT, _EDITS, _REFUSED = "portfolio_draft", "portfolio_edits", "portfolio_refused"
_CODES = sorted(code.upper() for code in CURRENCIES - {"gbx"})
_QUOTES = sorted([*_CODES, "GBp", "ZAc", "ILA"])
_BASES = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")  # the market quotes a pair with the earlier one first
_HEIGHT, _MOST_LINES = 250, 2000
_NO_FILE = "The workspace keeps the account, but not its file. Upload the file again to change this."
Edit = Callable[[Corrections, Any, str, Any], Corrections]  # from the draft, a row's key, a column and its new value


def button(label: str, key: str, proposal: Proposal | None, kind: Literal["primary", "tertiary"]) -> None:
    help = "See how the account was read, and correct its columns, rows, symbols, currencies and splits."
    if st.button(label, key, help, type=kind, icon=":material/edit_note:"):
        st.session_state[_DRAFT] = statement.corrections()
        _dialog([] if proposal is None else list(proposal.trades.index))


@st.dialog("Your account, as it was read", width="large")
def _dialog(traded: list[Hashable]) -> None:
    draft, market = st.session_state[_DRAFT], state.market()
    held = outcome(lambda: statement.corrected(draft))
    read = None if isinstance(held, OtcoreError) else held
    account = outcome(lambda: account_on(market, read, corrections=None if read else draft))
    error = next((each for each in (held, account) if isinstance(each, OtcoreError)), None)
    valued = None if error or isinstance(account, OtcoreError) else account
    bought = [x for x in traded if x in market.assets and not (read and x in read.positions.index)]
    pricing = purchases(market, valued, bought, market.dates[-1]) if valued else Pricing({}, {}, {}, [], [])

    _money(draft, valued or read, pricing)
    layout = statement.layout(draft)
    first = "Columns" if isinstance(statement.failure(), ChoiceError) else None
    positions, columns, rows = st.tabs(["Positions", "Columns", "Rows"], default=first)
    with positions:
        _positions(draft, read, valued, bought, pricing)
    with columns:
        _columns(layout) if layout else st.caption(_NO_FILE)
    with rows:
        _rows(layout) if layout else st.caption(_NO_FILE)
    _verdict(error, valued, pricing)
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Apply", "portfolio_apply", type="primary", disabled=error is not None):
            statement.apply(draft)
            st.rerun()
        help = "Start again from the file as otcore reads it."
        forget = partial(_change, lambda stated: Corrections(file=stated.file))
        st.button("Clear the corrections", "portfolio_clear", help, forget, type="tertiary", disabled=not draft)
        st.caption("The workspace remembers your corrections for the next file. A split counts for this file only.")


def _change(changed: Callable[[Corrections], Corrections]) -> None:
    try:
        st.session_state[_DRAFT] = changed(st.session_state[_DRAFT])
    except OtcoreError as error:
        st.session_state[_REFUSED] = str(error)
    st.session_state[_EDITS] = st.session_state.get(_EDITS, 0) + 1


def _tied(key: str, value: Any, changed: Callable[[Corrections, Any], Corrections]) -> dict[str, Any]:
    return mirror(f"portfolio_draft_{key}", value, lambda new: _change(lambda stated: changed(stated, new)))


def _with(stated: Corrections, name: str, key: Any, value: Any) -> Corrections:
    """`stated` with one entry of a mapping set, or removed if the cell was emptied."""
    others = {each: x for each, x in getattr(stated, name).items() if each != key}
    changes: dict[str, Any] = {name: others if value is None else others | {key: value}}
    return replace(stated, **changes)


def _money(draft: Corrections, account: Holdings | None, pricing: Pricing) -> None:
    home, every = draft.currency or (account.currency if account else None), draft.quotes.get(EVERY)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        tie = _tied("currency", home, lambda stated, code: replace(stated, currency=code))
        help = "The currency of the cash, and of the orders' amounts."
        codes = sorted({*_CODES, *filter(None, [home])})
        st.selectbox("Account's currency", codes, None, help=help, placeholder="Not stated", width=150, **tie)
        tie = _tied("every", every, lambda stated, code: _with(stated, "quotes", EVERY, code))
        help = "The currency of the closes in your data, for every asset that has no other. GBp is pence."
        codes = sorted({*_QUOTES, *filter(None, [every])})
        st.selectbox("Closes are in", codes, None, help=help, placeholder="As in the table", width=170, **tie)
        if statement.export() or statement.source():
            day = draft.date or (account and account.date)
            tie = _tied("date", day and day.date(), lambda stated, new: replace(stated, date=new))
            help = "The file's prices are compared with the closes of this date."
            st.date_input("Date of the holdings", None, "1970-01-01", help=help, format="YYYY-MM-DD", width=160, **tie)
        quotes = [*(account.quotes.values() if account else ()), *draft.quotes.values(), *statement.currencies(draft)]
        foreign = {*map(_currency.code, quotes), *(quote.currency for quote in pricing.quotes.values())} - {home, None}
        for currency in sorted(map(str, foreign)) if home else ():
            _rate(draft, currency, str(home), {**(account.rates if account else {}), **pricing.rates})


def _rate(draft: Corrections, currency: str, home: str, known: dict[str, float]) -> None:
    base, other = sorted((currency, home), key=lambda code: (*_BASES, code).index(code))
    implied = _currency.rate_among({code + home: rate for code, rate in known.items()}, base, other)

    def changed(stated: Corrections, rate: float | None) -> Corrections:
        return _with(_with(stated, "rates", other + base, None), "rates", base + other, rate)

    st.number_input(
        f"{other} per {base}",
        1e-9,
        value=None,
        format="%.6g",
        help="Leave it empty to use the rate from the data or from the file, which is shown in grey.",
        placeholder=f"{implied:.6g}" if implied else "Rate needed",
        width=150,
        **_tied(base + other, _currency.rate_among(draft.rates, base, other), changed),
    )


def _table(name: str, table: pd.DataFrame, editable: dict[str, Any], others: dict[str, Any], edit: Edit) -> None:
    key = f"portfolio_{name}_{st.session_state.get(_EDITS, 0)}"

    def edited() -> None:
        for row, cells in st.session_state[key]["edited_rows"].items():
            for column, value in cells.items():
                _change(partial(lambda r, c, x, stated: edit(stated, table.index[int(r)], c, x), row, column, value))

    st.data_editor(
        table.reset_index(drop=True),
        key=key,
        on_change=edited,
        column_config=editable | others,
        disabled=[column for column in table if column not in editable],
        hide_index=True,
        height=_HEIGHT if len(table) > 7 else "content",
        row_height=30,
        placeholder="",
    )


def _positions(
    draft: Corrections, read: Holdings | None, valued: Holdings | None, bought: list[Hashable], pricing: Pricing
) -> None:
    market = state.market()
    doubted = [x for each in pricing.doubts if isinstance(each, Discrepancy) for x in each.assets]
    assets = [*(read.positions.index if read else ()), *(x for x in bought if x in doubted or x in draft.quotes)]
    if not assets:
        st.caption("There are no positions to show yet.")
        return
    filed = (read.positions if read else pd.DataFrame(columns=["shares", "price", "value"])).reindex(assets)
    renamed, held = read.renamed if read else {}, set(read.positions.index if read else ())
    quotes = {**(valued.quotes if valued else {}), **{x: q.code for x, q in pricing.quotes.items()}, **draft.quotes}
    table = pd.DataFrame(
        {
            "In the file": [str(renamed.get(x, x)) if x in held else "(to buy)" for x in assets],
            "Asset": [str(x) if x in market.assets or x in draft.symbols.values() else None for x in assets],
            **{name.capitalize(): filed[name].astype(float) for name in ("shares", "price", "value")},
            "Latest close": closes(market, market.dates[-1]).reindex(assets),
            "Closes in": pd.Series([quotes.get(x) for x in assets], assets, dtype=object),
            "Split": pd.Series([draft.splits.get(x) for x in assets], assets, dtype=float),
        },
        assets,
    )
    choices = [*map(str, market.assets), CASH, *(str(x) for x in assets if x not in market.assets)]
    column, number = st.column_config, partial(st.column_config.NumberColumn, format="localized")
    editable = {
        "Asset": column.SelectboxColumn(options=choices, help="Its name in your data. Without one, it is kept."),
        "Closes in": column.SelectboxColumn(options=_QUOTES, help="The currency of its closes. GBp is pence."),
        "Split": column.NumberColumn(
            min_value=1e-6, format="%.6g", help="New shares for each share in the file. Enter 1 to confirm the shares."
        ),
    }

    def edit(stated: Corrections, asset: Hashable, name: str, value: Any) -> Corrections:
        if name == "Closes in":
            return _with(stated, "quotes", asset, value)
        if asset not in held:
            return stated
        if name == "Split":
            return _with(stated, "splits", asset, value)
        return _with(_with(stated, "splits", asset, None), "symbols", str(renamed.get(asset, asset)), value)

    _table(
        "positions", table, editable, {name: number() for name in ("Shares", "Price", "Value", "Latest close")}, edit
    )


def _columns(layout: Layout) -> None:
    found, roles = layout.columns, {name: role for role, name in ROLES.items()}
    table = pd.DataFrame({"Column": found.index, "Example": found["example"], "Read as": found["role"].map(ROLES)})
    editable = {"Read as": st.column_config.SelectboxColumn(options=list(roles), help="What the column holds.")}

    def edit(stated: Corrections, key: str, _: str, name: str | None) -> Corrections:
        return _with(stated, "columns", key, None) | Corrections(columns={key: roles[name]} if name else {})

    _table("columns", table, editable, {}, edit)


def _rows(layout: Layout) -> None:
    found = layout.rows[:_MOST_LINES]
    table = pd.DataFrame({"Skip": found["skipped"], "Line": found.index, "Contents": found["cells"].map(" · ".join)})
    editable = {"Skip": st.column_config.CheckboxColumn(width=60, help="Skip a header to leave out its whole table.")}

    def edit(stated: Corrections, line: int, _: str, skip: bool) -> Corrections:
        label, cells = found["label"][line], [cell.casefold() for cell in found["cells"][line]]
        if skip:
            return stated | (Corrections(skip=[label]) if label else Corrections(skip_lines=[int(line)]))
        names = [name for name in stated.skip if name.casefold() not in cells]
        return replace(stated, skip=names, skip_lines=[x for x in stated.skip_lines if x != line])

    sizes = {"Line": st.column_config.Column(width=60), "Contents": st.column_config.Column(width=900)}
    _table("rows", table, editable, sizes, edit)


def _verdict(error: OtcoreError | None, account: Holdings | None, pricing: Pricing) -> None:
    if refused := st.session_state.pop(_REFUSED, None):
        st.error(escape_markdown(refused))
    found = [*getattr(error, "discrepancies", ()), *(account.discrepancies if account else ()), *pricing.doubts]
    stops = [each.message for each in found if isinstance(each, Discrepancy) and each.material]
    if error is not None and not isinstance(error, ReconciliationError):
        ui.caution(error)
    elif stops:
        ui.caution(stops[0] + f" This is the first of {len(stops)} discrepancies." * (len(stops) > 1))
    elif account is not None and account.total is not None:
        money = f"{account.total:,.2f} {account.currency or ''}".strip()
        facts = f"{counted(len(account.positions), 'position')} and {account.cash:,.2f} in cash are worth {money}"
        st.success(f"There is no discrepancy: {facts} at the latest closes.", icon=":material/check:")
