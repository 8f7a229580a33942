"""Read an account from a fund's or a broker's export."""

import hashlib
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from otcore import _checks
from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _currency
from otcore.market._corrections import CASH, Corrections
from otcore.market._discrepancy import Doubts
from otcore.market._holdings import Holdings, Prices, latest_of
from otcore.market._listing import whole_unit
from otcore.market._read import naming
from otcore.market._reader import sources
from otcore.market._reader.context import ChoiceError, Context
from otcore.market._reader.sources import Source
from otcore.market._restate import restated
from otcore.market._statement import account, dated, rates, sections, words
from otcore.market._statement.tables import Cells, Listing


def read_holdings(
    source: Source,
    assets: Iterable[Hashable] = (),
    *,
    name: str | None = None,
    prices: Prices | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    corrections: Corrections | None = None,
) -> Holdings:
    """Read weights, market values or shares, with cash, from a list of positions or a fund's or broker's export.

    Titles, totals, lists of trades and footers are skipped. Accounts and lots are added up, and sales are
    subtracted. What does not agree within the file is listed in `Holdings.discrepancies`.

    Parameters
    ----------
    source : path, bytes or open file
        In any format and spelling that `read_table` takes.
    assets : iterable, optional
        The names in your data; by default those of `prices`. They help to find the column of tickers, and lend their
        spelling: ``brk.b`` becomes ``BRK-B``. A position that is not among them is kept.
    name : str, optional
        The file's name, for messages.
    prices : Series, mapping or DataFrame, optional
        Used only if the file has shares that it does not value itself. See `Holdings.valued`.
    decimal : {".", ","}, optional
    encoding : str, optional
        These two settle what the file leaves open.
    corrections : Corrections, optional
        What you state about the file: its columns, rows to skip, symbols, currencies, rates and splits.

    Returns
    -------
    Holdings

    Raises
    ------
    DataError
        If the file lists no positions, or they cannot be added up. The message names the cause and the remedy.

    Examples
    --------
    >>> export = b'''Positions as of 01/05/2024
    ... Symbol,Quantity,Price,Market Value
    ... MSFT,15,$400.00,"$6,000.00"
    ... PG,20,$150.00,"$3,000.00"
    ... Cash & Cash Investments,--,--,"$1,000.00"
    ... Account Total,--,--,"$10,000.00"'''
    >>> held = read_holdings(export, name="positions.csv")
    >>> held
    Holdings('positions.csv', 2 positions, cash=1,000.00, total=10,000.00)
    >>> held.weights.to_dict()
    {'MSFT': 0.6, 'PG': 0.3}
    """
    name = name or sources.name_of(source)
    context = Context(decimal=decimal, encoding=encoding)
    corrections = Corrections() if corrections is None else corrections
    _checks.instance(corrections, Corrections, "corrections", "Corrections")
    return holdings_of(cells_of(source, name, context), assets, name, prices, context, corrections)


def cells_of(source: Source, name: str, context: Context) -> list[Cells]:
    with naming(name):
        return [Cells(sheet) for sheet in sources.sheets(source, context)]


def digest(sheets: list[Cells]) -> str:
    """What tells one export from another, however it is encoded."""
    return hashlib.sha256(ascii([cells.text for cells in sheets]).encode()).hexdigest()[:16]


def holdings_of(
    sheets: list[Cells],
    assets: Iterable[Hashable],
    name: str,
    prices: Prices | None,
    context: Context,
    corrections: Corrections | None = None,
    series: Iterable[pd.DataFrame | None] = (),
) -> Holdings:
    """The account in `sheets`. `series` are tables by date, which may hold exchange rates."""
    corrections = (Corrections() if corrections is None else corrections).for_file(digest(sheets))
    latest = None if prices is None else latest_of(prices)
    assets = [*(() if latest is None else latest.index), *assets]
    doubts: Doubts = []
    with naming(name):
        try:
            main, found = sections.find(sheets, corrections)
            lines = account.gather(main, found, names_of(assets, corrections), context, doubts)
        except ChoiceError:
            raise
        except DataError as error:
            raise ChoiceError(str(error), "column") from error
        currency = corrections.currency or rates.account_currency(lines)
        dates = _dates(main, lines, name, currency, corrections)
        in_data = _currency.rates_on(_currency.rate_series(series), dates["date"])
        sources_of_rates = corrections.rates, in_data, corrections.earlier_rates
        lines["rate"] = rates.converting(lines, currency, sources_of_rates, context, doubts)
        positions, cash, total = account.add_up(lines, context, doubts)
    headings = {table.key(at).casefold() for table in found for at in table.stated}
    if absent := [x for x in corrections.columns if x.casefold() not in headings and not x.isdigit()]:
        context.note(f"The file has no column {listed(absent)}, so that correction was not used.")
    details = _details(lines, currency) | dates
    held = Holdings(name, positions, cash, total, tuple(context.notes), **details)._doubted(doubts)
    held = restated(held, corrections, assets)
    rows = held.positions
    unvalued = rows["shares"].notna() & rows["value"].isna() & rows["weight"].isna()
    if latest is None or not unvalued.any():
        return held
    # The other prices are still the file's own.
    valued = held.valued(latest[latest.index.isin(rows.index[unvalued])])
    return valued if unvalued.all() else replace(valued, priced_on=None)


def names_of(assets: list[Hashable], corrections: Corrections) -> words.Names:
    """The data's assets, and the symbols that the user has tied to them."""
    tied = [x for x, asset in corrections.symbols.items() if asset != CASH and not words.is_isin(x)]
    suffixed = [str(x) for x in assets if corrections.suffix and str(x).endswith(corrections.suffix)]
    return words.Names([*(x.removesuffix(corrections.suffix) for x in suffixed), *tied, *assets])


def _dates(
    main: Listing, lines: pd.DataFrame, name: str, currency: str | None, corrections: Corrections
) -> dict[str, Any]:
    month_first = currency in (None, "USD") and main.cells.sheet.delimiter != ";"
    found = dated.date_of(main, lines["date"], name, month_first)
    days = [corrections.date] if corrections.date else [pd.Timestamp(day) for day in found]
    return dict(zip(("date", "other_date"), [*days, None, None], strict=False))


def _details(lines: pd.DataFrame, currency: str | None) -> dict[str, Any]:
    """The currencies, multipliers and ISINs of the lines, as `Holdings` keep them."""
    held = lines[~lines["cash"]].drop_duplicates("asset").set_index("asset")
    foreign = lines[lines["rate"].notna() & (lines["rate"] != 1) & ~lines["money"].isin(["", currency])]
    quotes = {asset: _currency.quote_code(code) for asset, code in held["quote"].items() if code}
    return {
        "currency": currency and whole_unit(currency)[0],
        "quotes": quotes,
        "rates": dict(zip(foreign["money"], map(float, foreign["rate"]), strict=True)),
        "multipliers": {asset: float(x) for asset, x in held["contract"].items() if x > 0 and x != 1},
        "isins": {asset: code for asset, code in held["isin"].items() if code},
    }
