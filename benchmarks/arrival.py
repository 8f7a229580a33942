"""Arrival at the long pages in Chromium, release against today: `python -m benchmarks.arrival ../shared/market`.

Each visit is the first of a fresh server, after its home page. It lasts from the click in the menu until the page has
finished and its charts are drawn. The server's CPU time is given too, since other work on the machine disturbs it less.
"""

import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser

from benchmarks._browser import chromium, serve, settle
from benchmarks._timing import command, compared, print_head, print_row
from benchmarks.release import CHECKOUT, released

_VISITS = 3
_QUIET = 0.4  # seconds for which `settle` waits after the page is done
_CHART = "[data-testid=stMain] .main-svg"


def arrive(browser: Browser, tree: Path, address: str, flags: list[str]) -> tuple[float, float, float]:
    """Seconds until the first chart, seconds until the end, and the server's CPU seconds."""
    with serve(*flags, tree=tree) as home:
        [server] = [child for child in psutil.Process().children() if "dashboard" in child.cmdline()]
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(600_000)
        page.goto(home)
        settle(page, 600)
        link = page.locator(f"a[href$='/{address}']").last
        for group in page.get_by_test_id("stTopNavSection").all():
            group.click()
            page.wait_for_timeout(1000)
            if link.is_visible():
                break
            page.keyboard.press("Escape")
        used, began = _cpu(server), time.perf_counter()
        link.click()
        page.get_by_role("heading", name=address.capitalize(), level=1).wait_for()
        page.locator(f"{_CHART}:not([data-stale=true] *)").first.wait_for()
        first = time.perf_counter() - began
        settle(page, 600)
        found = first, time.perf_counter() - began - _QUIET, _cpu(server) - used
        page.close()
        return found


def _cpu(server: psutil.Process) -> float:
    return sum(sum(each.cpu_times()[:4]) for each in (server, *server.children(recursive=True)))


def main() -> None:
    parser = command(__doc__)
    parser.add_argument("--pages", nargs="+", default=["backtest", "sensitivity"])
    options = parser.parse_args()
    files = {"--prices": "stocks.csv.gz", "--side": "side_information.csv"} if options.market else {}
    flags = [f"{flag}={(options.market / name).resolve()}" for flag, name in files.items()]
    with released() as release, chromium() as browser:
        print_head("seconds: release → today", "first chart", "finished", "server's CPU")
        for address in options.pages:
            visits = [[arrive(browser, tree, address, flags) for tree in (release, CHECKOUT)] for _ in range(_VISITS)]
            old, new = np.median(visits, axis=0)
            print_row([address, *map(compared, old, new)])


if __name__ == "__main__":
    main()
