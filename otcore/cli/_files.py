"""The flags that name a user's data, shared by the commands."""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from otcore.errors import DataError
from otcore.market import BUNDLED, Market, Table, build_market, bundled_market, read_table
from otcore.market._assemble import unit_note
from otcore.market._bundled import bundled_prices
from otcore.market._reader.context import DATE_ORDERS, ChoiceError
from otcore.market._table import summary
from otcore.market._units import UNITS

_SHAPING = ("unit", "delisted", "covariates", "percent_change", "lag", "max_age")
_MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what a file may leave open")
    group.add_argument("--date-order", choices=DATE_ORDERS, help="how to read 03/04/2021 if no row settles it")
    group.add_argument(
        "--decimal",
        choices=[".", ",", "point", "comma"],
        metavar="point|comma",
        help="how to read 1,234 if no cell settles it",
    )
    group.add_argument("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1250")
    group.add_argument("--table", metavar="N|TITLE", help="which of several tables or sheets (default: the first)")
    group.add_argument(
        "--field", metavar="NAME", help="which column of bars or of a long table (default: adjusted close, else close)"
    )


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    group.add_argument("--prices", metavar="FILE", help="prices or returns of the assets", **_MANY)
    group.add_argument("--side", metavar="FILE", help="side information (default: derived from the assets)", **_MANY)
    group.add_argument("--bundled", choices=list(BUNDLED), default="stocks", help="the data to use with no file")
    group.add_argument(
        "--unit",
        choices=list(UNITS),
        help="what the numbers of --prices are: prices, or simple or log returns (default: guessed)",
    )
    group.add_argument(
        "--delisted", action="store_true", help="take a price that ends in zeros as a return of -100 %% and an end"
    )
    group.add_argument("--covariates", metavar="NAME", help="the columns of --side to use (default: all)", **_MANY)
    group.add_argument("--change", metavar="NAME", help="covariates to take as a change", **_MANY)
    group.add_argument("--percent-change", metavar="NAME", help="covariates to take as a change in percent", **_MANY)
    group.add_argument("--lag", metavar="[NAME=]DAYS", help="publication lag, of all covariates or of one", **_MANY)
    group.add_argument("--max-age", type=int, metavar="DAYS", help="how long a covariate may be carried forward")
    add_reading_flags(parser)


def read_files(paths: Sequence[str], options: argparse.Namespace, choose: bool = True) -> list[Table]:
    """Read each file and print its notes. `choose` says whether --table and --field apply."""
    choices = {"table": options.table, "field": options.field} if choose else {}
    decimal = {"point": ".", "comma": ","}.get(options.decimal, options.decimal)
    tables = []
    for path in paths:
        source = sys.stdin.buffer if path == "-" else path
        try:
            table = read_table(
                source, date_order=options.date_order, decimal=decimal, encoding=options.encoding, **choices
            )
        except ChoiceError as error:
            if error.option in ("table", "field") and not choose:
                raise DataError(f"{error} Convert it first with `otcore read --{error.option}`.") from error
            raise DataError(f"{error} Use --{error.option.replace('_', '-')}.") from error
        tell([f"{table.name}: {summary(table.frame)}.", *(f"  {note}" for note in table.notes)])
        tables.append(table)
    return tables


def load_market(options: argparse.Namespace) -> Market:
    """The market that the flags name, with its notes and warnings on standard error."""
    if not options.prices and not options.side:
        given = {flag: getattr(options, flag) for flag in _SHAPING}
        if used := [flag for flag, value in given.items() if value is not False and value not in (None, [])]:
            raise DataError(f"--{used[0].replace('_', '-')} applies to your own files. Give --prices or --side.")
        return bundled_market(options.bundled).with_changes(options.change)
    assets = read_files(options.prices, options) or [
        Table(bundled_prices(), "20 bundled US stocks", "prices", adjusted=True)
    ]
    if options.prices and not options.unit:
        tell(dict.fromkeys(f"  {unit_note(table)} (--unit overrides this.)" for table in assets))
    side = read_files(options.side, options, choose=not options.prices)
    named = assignments((item for item in options.lag if "=" in item), int, "--lag")
    common = assignments((f"={item}" for item in options.lag if "=" not in item), int, "--lag").get("", 0)
    try:
        built = build_market(
            assets,
            side,
            unit=options.unit,
            covariates=options.covariates or None,
            forms=dict.fromkeys(options.change, "change") | dict.fromkeys(options.percent_change, "percent change"),
            lag={name: common for table in side for name in table.frame.columns} | named if named else common,
            max_age=options.max_age,
            delisted=options.delisted,
        )
    except ChoiceError as error:
        raise DataError(f"{error} Use --{error.option}.") from error
    tell([*built.notes, *(f"Warning: {warning}" for warning in built.warnings)])
    return built.market


def assignments(items: Iterable[str], convert: Callable[[str], Any], flag: str) -> dict[str, Any]:
    """NAME=VALUE pairs. The last equals sign divides, since a name such as CL=F may hold one."""
    result = {}
    for item in items:
        name, _, value = item.rpartition("=")
        try:
            result[name] = convert(value)
        except ValueError as error:
            raise DataError(f"{flag} takes {'whole ' * (convert is int)}numbers, not {value!r}.") from error
    return result


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)
