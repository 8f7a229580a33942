"""The flags that correct a file of holdings."""

import argparse
from collections.abc import Iterable

from otcore import DataError
from otcore.cli._files import MANY, assignments
from otcore.market import Corrections
from otcore.market._corrections import ROLES

HINTS = {
    "column": "In `otcore orders`, --column HEADING=ROLE names a column, and --skip-line N leaves out a row.",
    "currency": "In `otcore orders`, use --currency CODE with --fx PAIR=RATE, --column HEADING=rate, or "
    "--column HEADING=listing-currency.",
}
"""By the option that a file of holdings leaves open."""


def add_correction_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("corrections to the holdings", "A workspace remembers these for the next file.")
    add = group.add_argument
    add("--column", metavar="HEADING=ROLE", help=f"Say what a column holds. The roles are {', '.join(ROLES)}.", **MANY)
    add("--skip", metavar="NAME", help="Leave out the rows that have this symbol, name or first cell.", **MANY)
    add("--skip-line", metavar="N", type=int, help="Leave out these lines of this file.", **MANY)
    add("--symbol", metavar="SYMBOL=ASSET", help="Match a symbol or an ISIN to an asset, or to cash.", **MANY)
    add("--suffix", metavar=".XX", default="", help="Add this exchange suffix to the file's symbols.")
    add("--currency", metavar="CODE", help="The account's base currency.")
    add("--quote", metavar="ASSET=CODE", help="An asset's quote currency. GBp is pence, and * is every asset.", **MANY)
    add("--fx", metavar="PAIR=RATE", help="An exchange rate. USDJPY=160 means 160 yen per dollar.", **MANY)
    add("--split", metavar="ASSET=NEW:OLD", help="A stock split since the export. Give 1 if there was none.", **MANY)
    add("--as-of", metavar="DATE", help="The date of the holdings, if the file has none or a wrong one.")
    add("--forget-corrections", action="store_true", help="Read --holdings without the workspace's saved corrections.")


def corrections_of(options: argparse.Namespace) -> Corrections:
    if not hasattr(options, "column"):
        return Corrections()
    return Corrections(
        columns={heading: role.lower() for heading, role in _pairs(options.column, "--column HEADING=ROLE").items()},
        skip=options.skip,
        skip_lines=options.skip_line,
        symbols=_pairs(options.symbol, "--symbol SYMBOL=ASSET", first=True),
        suffix=options.suffix,
        currency=options.currency,
        quotes=_pairs(options.quote, "--quote ASSET=CODE"),
        rates=assignments(options.fx, float, "--fx"),
        splits={asset: _ratio(text) for asset, text in _pairs(options.split, "--split ASSET=NEW:OLD").items()},
        date=options.as_of,
    )


def _pairs(items: Iterable[str], usage: str, first: bool = False) -> dict[str, str]:
    """NAME=TEXT pairs. The last equals sign divides them, or the `first` if the text may hold one, as CL=F does."""
    pairs = {}
    for item in items:
        name, _, text = item.partition("=") if first else item.rpartition("=")
        if not (name and text):
            raise DataError(f"Write {usage}, not {item!r}.")
        pairs[name] = text
    return pairs


def _ratio(text: str) -> float:
    new, _, old = text.replace("/", ":").replace("-for-", ":").partition(":")
    try:
        return float(new) / float(old or 1)
    except (ValueError, ZeroDivisionError) as error:
        raise DataError(f"--split takes a ratio of new to old shares, such as 4:3 or 2, not {text!r}.") from error
