"""Remake the pictures of the README and the tutorials, from the tutorials' own examples and links.

python -m docs._pictures [dashboard] [week] [paper]
"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

from benchmarks._browser import chromium, serve, settle
from docs._examples import ROOT, dashboard_links, run

DOCS = ROOT / "docs"


def dashboard(page: Page, _: Path) -> None:
    links = dashboard_links(DOCS / "class.md")
    views = {"regimes": "/", "class-lesson": links["Step 2: why be robust?"], "class-regimes": links["infeasible"]}
    with serve() as address:
        for name, path in views.items():
            page.goto(address + path)
            settle(page, 300)
            _save(page, name)


def week(page: Page, folder: Path) -> None:
    text = (DOCS / "week.md").read_text(encoding="utf-8")
    (first_friday := folder / "first" / "week.md").parent.mkdir()
    first_friday.write_text(text[: text.index("## 3.")], encoding="utf-8")
    run(first_friday, first_friday.parent)
    with serve("--workspace", str(first_friday.parent / "fund")) as address:
        page.goto(f"{address}/portfolio")
        settle(page, 300)
        _save(page, "week-portfolio")
    run(DOCS / "week.md", folder)
    _save_file(page, folder / "report.html", "week-report", 1000, 900)


def paper(page: Page, folder: Path) -> None:
    run(DOCS / "paper.md", folder)
    _save_file(page, folder / "intervals.html", "paper-intervals", 900, 320)


def _save_file(page: Page, file: Path, name: str, width: int, height: int) -> None:
    page.set_viewport_size({"width": width, "height": height})
    page.goto(file.as_uri())
    page.wait_for_selector(".main-svg")
    _save(page, name)


def _save(page: Page, name: str) -> None:
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    few_colours = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few_colours.save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    makers = {each.__name__: each for each in (dashboard, week, paper)}
    with chromium() as browser:
        for chosen in sys.argv[1:] or makers:
            with tempfile.TemporaryDirectory() as scratch:
                tab = browser.new_page(viewport={"width": 1366, "height": 768})
                tab.set_default_timeout(120_000)
                makers[chosen](tab, Path(scratch))
                tab.close()
