"""`otcore read`: print files as one clean CSV table, and the notes on standard error."""

import argparse
import sys

from otcore.cli._files import add_reading_flags, read_files, tell, tell_of
from otcore.market._assemble import unit_note
from otcore.market._reader.merging import merged
from otcore.text import to_csv


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="CSV, TSV, gzip, xlsx, xls or Parquet files. Give - for standard input.",
    )
    add_reading_flags(parser)


def run(options: argparse.Namespace) -> None:
    frames = []
    for path in options.files:
        [table] = read_files([path], options)
        tell([f"  {unit_note(table)}" + ("" if table.unit_sure else " That is a close call.")])
        tell_of((), table.unit_warnings() if table.unit_sure and table.unit == "prices" else ())
        frames.append(table.frame)
    sys.stdout.buffer.write(to_csv(merged(frames)).encode())
    sys.stdout.flush()
