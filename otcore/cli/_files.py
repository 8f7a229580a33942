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
    group.add_argument("--bundled", choices=list(BUNDLED), help="the data to use with no file (default: stocks)")
    group.add_argument(
        "--workspace",
        metavar="DIR",
        help="a folder that keeps data, strategy, holdings and studies: data flags create or update it, and without "
        "them the command runs from it",
    )
    parser.set_defaults(workspace_run=None)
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
        name, _, value = item.rpartition("=")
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
