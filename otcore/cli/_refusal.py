"""A refusal to order, with the flags that would settle each discrepancy."""

import shlex
from collections.abc import Iterator

from otcore import DataError
from otcore.desk._reconcile.refusal import MOST_SHOWN, ReconciliationError
from otcore.desk._reconcile.splits import named
from otcore.market import Corrections, Discrepancy

_MOST_FLAGS = 12
_WAYS = {
    "total": "--skip NAME or --skip-line N",
    "column": "--column HEADING=ROLE or --skip NAME",
    "row": "--skip NAME, --skip-line N or --column HEADING=ROLE",
    "cash": "--cash X",
    "value": "--quote {0}=CODE with --currency CODE, --column HEADING=ROLE, --skip {0}, or --split {0}=1 to confirm",
    "price": "--split {0}=NEW:OLD, --quote {0}=CODE, --as-of DATE, or --split {0}=1 to confirm",
    "symbol": "--symbol {0}=ASSET (or =cash, or ={0} to keep it as it is), --suffix .XX or --skip {0}",
    "currency": "--quote {0}=CODE (GBp is pence, and '*' stands for every asset) and --currency CODE",
    "rate": "--fx PAIR=RATE (such as USDJPY=160), --currency CODE or --quote {0}=CODE",
}


def explained(error: ReconciliationError) -> DataError:
    """`error` with the flags that settle each discrepancy."""
    lines = [error.headline]
    for each in error.discrepancies[:MOST_SHOWN]:
        lines += [f"  {each.message}", f"    {_remedy(each)}"]
    lines += [f"  {error.rest}"] * bool(error.rest)
    lines += ["--ignore-discrepancies issues the orders anyway, from the account as it was read."] * error.overridable
    return DataError("\n".join(lines))


def _remedy(discrepancy: Discrepancy) -> str:
    ways = _WAYS[discrepancy.kind].format(shlex.quote(str(next(iter(discrepancy.assets), "ASSET"))))
    if not (likely := list(_flags(discrepancy.suggestion))):
        return f"Use {ways}."
    more = " and so on" * (len(likely) > 2 * _MOST_FLAGS)
    return f"The likely answer is {shlex.join(likely[: 2 * _MOST_FLAGS])}{more}\n    Otherwise use {ways}."


def _flags(stated: Corrections) -> Iterator[str]:
    splits = {asset: named(ratio, ":") for asset, ratio in stated.splits.items()}
    pairs = {"--column": stated.columns, "--symbol": stated.symbols, "--quote": stated.quotes, "--split": splits}
    for flag, mapping in pairs.items():
        yield from (word for name, text in mapping.items() for word in (flag, f"{name}={text}"))
    singles = {"--skip": stated.skip, "--skip-line": stated.skip_lines, "--suffix": filter(None, [stated.suffix])}
    for flag, values in singles.items():
        yield from (word for value in values for word in (flag, str(value)))
