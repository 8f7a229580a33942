"""`otcore dashboard`: serve the app on loopback."""

import argparse
import re
import runpy
import socket
import sys

from otcore._paths import APP_ROOT
from otcore.cli import launch
from otcore.cli._files import add_file_flags, read_market
from otcore.cli._workspace import WorkspaceRun
from otcore.errors import DataError

_LOOPBACK = "127.0.0.1"
_LOOPBACK_NAMES = ("localhost", _LOOPBACK, "::1")
_HOST = re.compile(r"\*|(\*\.)?[\w.-]+|[\da-f]*(:[\da-f]*){2,7}", re.IGNORECASE)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="The port on 127.0.0.1. The default is the first free one from 8501.")
    parser.add_argument("--no-browser", action="store_true", help="Print the address without opening a browser.")
    parser.add_argument(
        "--allow-host",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="Accept these host names besides localhost, such as that of your proxy. The dashboard has no log-in.",
    )
    parser.add_argument(
        "--keep-nothing", action="store_true", help="Store no visitor's data on disk. Reloading then discards uploads."
    )
    add_file_flags(parser)


def run(options: argparse.Namespace) -> None:
    launch.bundled = options.bundled or launch.bundled
    if (launch.keep_nothing or options.keep_nothing) and options.workspace is not None:
        raise DataError("--workspace saves to disk, which --keep-nothing or OTCORE_KEEP_NOTHING forbids. Drop one.")
    flags = [f"--server.address={_LOOPBACK}", "--browser.gatherUsageStats=false", "--server.showEmailPrompt=false"]
    for name in (*_LOOPBACK_NAMES, *options.allow_host):
        if not _HOST.fullmatch(name):
            raise DataError(f"--allow-host takes a name such as desk.example.com, with no scheme or port, not {name}.")
        flags.append(f"--server.allowedHosts={name}")
    if options.port is not None:
        _require_free(options.port)
        flags.append(f"--server.port={options.port}")
    if options.no_browser:
        flags.append("--server.headless=true")
    launch.keep_nothing |= options.keep_nothing
    if options.workspace is not None:
        launch.workspace = WorkspaceRun(options, may_be_empty=True).folder.path.resolve()
    elif options.prices or options.side:
        launch.opened_on = read_market(options)

    # Streamlit's own command takes over the process. It reads the theme from the folder beside app.py.
    sys.argv = ["streamlit", "run", str(APP_ROOT / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")


def _require_free(port: int) -> None:
    if not 0 < port < 65536:
        raise DataError(f"--port must lie between 1 and 65535, but it is {port}.")
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise DataError(f"Port {port} is in use or not allowed. Choose another with --port.") from error
