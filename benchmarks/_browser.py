"""A dashboard on loopback and a Chromium to drive it, for the browser benchmark and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

_FOUND = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
CHROMIUM = os.environ.get("CHROMIUM") or next(_FOUND, None)
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SETTLED = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    const idle = app?.dataset.testScriptState === 'notRunning' && document.querySelector('h1')
        && !document.querySelector('[data-stale=true], [data-testid=stSkeleton], .live-chart[aria-busy=true]')
        && [...document.querySelectorAll('[data-testid=stPlotlyChart]')].every(c => c.querySelector('.main-svg'));
    // Looks are counted, not time: between two runs, a slow drawing could pass for a long rest.
    window.idleLooks = idle ? (window.idleLooks ?? 0) + 1 : 0;
    if (window.idleLooks < 9) return false;
    window.idleLooks = 0;
    return true;
}"""


@contextmanager
def serve(
    *flags: str, port: int | None = None, program: str | None = None, data: str | None = None, tree: Path | None = None
) -> Iterator[str]:
    """Run `otcore dashboard` with `flags` and give its address. No visitor has been there yet.

    `program` is an installed `otcore` command to run in place of this checkout's, and `tree` another checkout.
    Workspaces are kept in the folder `data`, by default a temporary one, and never in the user's own.
    """
    command = [program] if program else [sys.executable, "-m", "otcore"]
    port = port or _free_port()
    with _served([*command, "dashboard", "--no-browser", f"--port={port}", *flags], port, data, tree) as address:
        yield address


@contextmanager
def serve_bare() -> Iterator[str]:
    """Run a page with one slider under the dashboard's Streamlit configuration, and give its address."""
    script, port = Path(__file__).resolve().with_name("_bare_page.py"), _free_port()
    command = [sys.executable, "-m", "streamlit", "run", str(script), "--server.headless=true", f"--server.port={port}"]
    with _served(command, port, None, script.parents[1]) as address:
        yield address


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def _served(command: list[str], port: int, data: str | None, tree: Path | None) -> Iterator[str]:
    env = os.environ | ({"PYTHONPATH": str(tree)} if tree else {})
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            command, stdout=log, stderr=log, cwd=tree, env=env | {"OTCORE_DATA": data or scratch}
        ) as process,
    ):
        try:
            deadline = time.monotonic() + 120
            while not _listens(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"The dashboard did not start:\n{log.read()}")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET) as browser:
        yield browser


def settle(page: Page, timeout: float = 120) -> None:
    """Wait until the script has finished and its charts are drawn."""
    page.wait_for_function(_SETTLED, timeout=1000 * timeout, polling=50)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
