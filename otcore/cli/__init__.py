"""The `otcore` command."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from otcore import OtcoreError, __version__

_COMMANDS = {
    "dashboard": "Start the dashboard on this machine.",
    "read": "Print data files as one clean CSV table.",
    "download": "Download prices and indicators from Yahoo Finance.",
    "solve": "Print the regime and the portfolio weights for one date.",
    "orders": "Turn an account's holdings and cash into orders, as CSV.",
    "journal": "List the recorded orders and their results, or correct a record.",
    "study": "Tune the models on past data and test them out of sample.",
    "backtest": "Backtest a strategy against the comparison strategies, with trading costs.",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # a pipe on Windows has a code page without ρ or ε
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="otcore", description="Robust conditional portfolios by optimal transport.")
    parser.add_argument("--version", action="version", version=f"otcore {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if arguments[:1] == [name]:  # only the chosen command pays for its imports
            module = importlib.import_module(f"otcore.cli._{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    options = parser.parse_args(arguments)
    try:
        return int(options.run(options) or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (OtcoreError, OSError) as error:
        print(f"otcore {options.command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"otcore {options.command}: stopped.", file=sys.stderr)
        return 130
