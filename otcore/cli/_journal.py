"""`otcore journal`: list the recorded decisions and what followed them, enter fills, or withdraw a record."""

import argparse
import textwrap
from functools import partial
from pathlib import Path

import pandas as pd

from otcore import DataError
from otcore.cli._files import tell, tell_of
from otcore.desk import tables
from otcore.desk.journal import Entry, _wording
from otcore.desk.journal._changes import entry_of
from otcore.desk.journal._fills_file import asset_named, read_fills
from otcore.desk.workspace import Folder, Workspace
from otcore.text import to_csv

_SHORT = ["date", "orders", "status", "until", "result %", "untraded %", "gain", "forecast %", "realised %", "upper %"]
_LATEST = 5  # records whose differences the list names
_LEGEND = "Untraded is the result without the record's trades. The last three columns are volatilities."


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "number",
        nargs="?",
        type=int,
        metavar="RECORD",
        help="The record to show or change. Changes default to the latest.",
    )
    add("--workspace", required=True, metavar="DIR", help="The workspace in which the orders were recorded.")
    add("--format", choices=["table", "csv"], default="table", help="Print a table (default) or CSV.")
    add = parser.add_argument_group("changing a record").add_mutually_exclusive_group().add_argument
    add("--withdraw", action="store_true", help="Withdraw the record, because its orders were not sent.")
    add(
        "--fill",
        nargs="+",
        action="extend",
        metavar="NAME=SHARES[@PRICE]",
        help="Enter actual fills, priced in the account's currency. The record's other orders stay unchanged.",
    )
    add(
        "--fills",
        type=Path,
        metavar="FILE",
        help="Read all fills from a CSV file with the columns asset and shares, and optionally price and cost. "
        "Orders that it omits count as unfilled.",
    )


def run(options: argparse.Namespace) -> None:
    folder, changing = Folder(options.workspace), options.withdraw or options.fill or options.fills
    content = options.fills and options.fills.expanduser().read_bytes()
    kept = folder.change(partial(_changed, options=options, content=content)) if changing else folder.read()
    if changing:
        done = "is withdrawn" if options.withdraw else "now has the fills that you entered"
        tell([f"Record {options.number} {done}."])
    tell_of((), folder.warnings())
    if options.number is not None and not options.withdraw:
        entry = entry_of(kept.journal, options.number)
        print(to_csv(entry.fills) if options.format == "csv" else _record(entry), end="")
    elif options.format == "csv":
        outcomes = kept.outcomes()
        print(to_csv(outcomes.round(dict.fromkeys(outcomes.select_dtypes(float), 6))), end="")
    else:
        print(_listing(kept))


def _changed(kept: Workspace, options: argparse.Namespace, content: bytes | None) -> Workspace:
    entry = entry_of(kept.journal, options.number)
    options.number = entry.number
    if options.withdraw:
        return kept.withdrawn(entry.number)
    fills = _typed(options.fill, entry) if content is None else read_fills(content, options.fills.name, entry)
    return kept.filled(fills, entry.number)


def _typed(items: list[str], entry: Entry) -> pd.DataFrame:
    assets, rows = [], []
    for item in items:
        name, _, numbers = item.rpartition("=")
        shares, _, price = numbers.partition("@")
        try:
            rows.append((float(shares if name else ""), float(price or "nan")))
        except ValueError as error:
            raise DataError(
                f"--fill takes NAME=SHARES or NAME=SHARES@PRICE, such as KO=60@61.5, not {item}."
            ) from error
        assets.append(asset_named(name, entry))
    return pd.DataFrame(rows, assets, ["shares", "price"])


def _listing(kept: Workspace) -> str:
    if not kept.journal:
        return "The journal has no records yet. `otcore orders --record` adds the orders that you send."
    outcomes = kept.outcomes()
    table = _wording.outcome_table(outcomes).set_axis(_SHORT, axis=1).rename_axis("record").reset_index()
    lines = [table.to_string(index=False, float_format="{:z,.2f}".format, na_rep="-"), ""]
    lines += [textwrap.fill(text, 116) for text in (_wording.overall(outcomes), f"{_LEGEND} {_wording.METHOD}")]
    return "\n".join(lines + [line for entry in kept.journal[-_LATEST:] for line in _comparison(entry)])


def _record(entry: Entry) -> str:
    decision, numbers = entry.decision, partial(pd.DataFrame.to_string, float_format="{:z,.10g}".format, na_rep="-")
    lines = [textwrap.fill(f"{_wording.described(entry)} Status: {entry.status.lower()}.", 116)]
    lines += [f"Warning at the time: {note}" for note in decision.notes]
    parts = {"Orders and fills": _wording.fills_table(entry).round(6), **tables.as_recorded(decision)}
    lines += [f"\n{title}\n{numbers(table) if len(table) else 'None.'}" for title, table in parts.items()]
    return "\n".join([*lines, *_comparison(entry), "", "Strategy", decision.toml])


def _comparison(entry: Entry) -> list[str]:
    found = _wording.compared(entry)
    return found and ["", found[0], *(f"  {line}" for line in found[1:])]
