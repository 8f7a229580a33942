"""The `otcore` command."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from otcore import OtcoreError, __version__

_COMMANDS = {
    "dashboard": "start the dashboard on this machine",
    "read": "print a data file as a clean CSV table",
    "download": "fetch prices and indicators from Yahoo Finance",
    "solve": "print the regime and the weights of one date",
    "orders": "turn the shares and cash held into funded orders, as CSV",
    "journal": "list the recorded orders and what followed them, or correct a record",
    "study": "tune the models on the past and test them on what follows",
    "backtest": "trade a strategy and its rivals through time, with costs",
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
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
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
