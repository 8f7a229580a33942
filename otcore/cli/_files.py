"""The flags that name a user's data, shared by the commands."""

import argparse
import os
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from otcore.errors import DataError
from otcore.market import BUNDLED, Market, Table, build_market, bundled_market, read_table
from otcore.market._assemble import unit_note
from otcore.market._bundled import bundled_prices
from otcore.market._reader.context import DATE_ORDERS, ChoiceError
from otcore.market._table import summary
from otcore.market._units import UNITS

_SHAPING = ("unit", "delisted", "covariates", "percent_change", "lag", "max_age")
MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("file format", "These are needed only when a file is ambiguous.").add_argument
    add("--date-order", choices=DATE_ORDERS, help="The order of day, month and year in a date such as 03/04/2021.")
    add(
        "--decimal",
        choices=[".", ",", "point", "comma"],
        metavar="point|comma",
        help="The decimal separator, which decides how to read a number such as 1,234.",
    )
    add("--encoding", metavar="NAME", help="The encoding of a file that is not in Unicode, such as cp1250.")
    add("--table", metavar="N|TITLE", help="The table or sheet to read. The default is the first.")
    add("--field", metavar="NAME", help="The price field to read. The default is the adjusted close, or the close.")


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("data").add_argument
    add("--prices", metavar="FILE", help="The assets' prices or returns.", **MANY)
    add("--side", metavar="FILE", help="Indicators (covariates). By default they are derived from the assets.", **MANY)
    add("--bundled", choices=list(BUNDLED), help="The example data to use if you give no file. The default is stocks.")
    add(
        "--workspace",
        metavar="DIR",
        help="A folder that stores your data, strategy, holdings and studies. Data flags create or update it. "
        "Without them, the command uses what the folder holds.",
    )
    parser.set_defaults(workspace_run=None)
    add("--unit", choices=list(UNITS), help="The unit of the numbers in --prices. By default it is guessed.")
    add("--delisted", action="store_true", help="Treat a price that ends in zeros as a delisting with a total loss.")
    add("--covariates", metavar="NAME", help="Use only these columns of --side.", **MANY)
    add("--change", metavar="NAME", help="Use the change in these covariates instead of their level.", **MANY)
    add("--percent-change", metavar="NAME", help="Use the percentage change in these covariates.", **MANY)
    add("--lag", metavar="[NAME=]DAYS", help="The publication lag of all covariates, or of the named ones.", **MANY)
    add("--max-age", type=int, metavar="DAYS", help="Carry a covariate's last value forward for at most this long.")
    add_reading_flags(parser)


def reading(options: argparse.Namespace, choose: bool = True) -> dict[str, Any]:
    """The options of `read_table` that the flags give. `choose` says whether --table and --field apply."""
    given = {name: getattr(options, name) for name in ("date_order", "encoding", *("table", "field") * choose)}
    given["decimal"] = {"point": ".", "comma": ","}.get(options.decimal, options.decimal)
    return {name: value for name, value in given.items() if value is not None}


def read_files(
    paths: Sequence[str], options: argparse.Namespace, choose: bool = True, read: Callable[..., Table] = read_table
) -> list[Table]:
    """Read each file and print its notes."""
    tables = []
    for path in paths:
        try:
            table = read(sys.stdin.buffer if path == "-" else path, **reading(options, choose))
        except ChoiceError as error:
            if error.option in ("table", "field") and not choose:
                raise DataError(f"{error} Convert it first with `otcore read --{error.option}`.") from error
            raise DataError(f"{error} Use --{error.option.replace('_', '-')}.") from error
        tell([f"{table.name}: {summary(table.frame)}.", *(f"  {note}" for note in table.notes)])
        tables.append(table)
    return tables


def read_market(options: argparse.Namespace) -> Market:
    """The market of the files that the flags name, with its notes and warnings on standard error."""
    if not options.prices and not options.side:
        return load_bundled(options)
    assets, side = load_tables(options)
    with naming_the_flag():
        built = build_market(assets, side, **choices(options, (name for x in side for name in x.frame.columns)))
    tell_of(built.notes, built.warnings)
    return built.market


def load_bundled(options: argparse.Namespace) -> Market:
    given = {flag: getattr(options, flag) for flag in _SHAPING}
    if used := [flag for flag, value in given.items() if value is not False and value not in (None, [])]:
        raise DataError(f"--{used[0].replace('_', '-')} applies to your own files. Give --prices or --side.")
    return bundled_market(options.bundled or "stocks").with_changes(options.change)


def load_tables(options: argparse.Namespace) -> tuple[list[Table], list[Table]]:
    """The tables of assets and of side information, for a market that is made from the start."""
    assets = [table.with_unit(options.unit) for table in read_files(options.prices, options)]
    if not options.unit:
        tell(dict.fromkeys(f"  {unit_note(table)} (--unit overrides this.)" for table in assets))
    bundled = [] if assets else [Table(bundled_prices(), "20 bundled US stocks", "prices", adjusted=True)]
    return assets or bundled, read_files(options.side, options, choose=not options.prices)


def choices(options: argparse.Namespace, columns: Iterable[Hashable]) -> dict[str, Any]:
    """The keywords of `build_market` that the flags give, for side information with these `columns`."""
    named = assignments((item for item in options.lag if "=" in item), int, "--lag")
    common = assignments((f"={item}" for item in options.lag if "=" not in item), int, "--lag").get("")
    forms = dict.fromkeys(options.change, "change") | dict.fromkeys(options.percent_change, "percent change")
    given = {
        "covariates": options.covariates or None,
        "forms": forms or None,
        "lag": dict.fromkeys(columns, common or 0) | named if named else common,
        "max_age": options.max_age,
        "delisted": options.delisted or None,
    }
    return {name: value for name, value in given.items() if value is not None}


@contextmanager
def naming_the_flag() -> Iterator[None]:
    try:
        yield
    except ChoiceError as error:
        raise DataError(f"{error} Use --{error.option}.") from error


def assignments(items: Iterable[str], convert: Callable[[str], Any], flag: str) -> dict[str, Any]:
    """NAME=VALUE pairs. The last equals sign divides, since a name such as CL=F may hold one."""
    result = {}
    for item in items:
        name, equals, value = item.rpartition("=")
        if not equals:
            raise DataError(f"{flag} takes NAME=NUMBER, not {item!r}.")
        try:
            result[name] = convert(value)
        except ValueError as error:
            raise DataError(f"{flag} takes {'whole ' * (convert is int)}numbers, not {value!r}.") from error
    return result


def tell(lines: Iterable[str]) -> None:
    """Print on standard error. The command goes on if nobody reads it, since it may still have something to save."""
    for line in lines:
        try:
            print(line, file=sys.stderr)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def tell_of(notes: Iterable[str], warnings: Iterable[str]) -> None:
    tell([*notes, *(f"Warning: {warning}" for warning in warnings)])
