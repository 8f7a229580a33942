"""A slider's redraw in Chromium, on each page against a bare Streamlit page: `python -m benchmarks.feel`.

A redraw runs from the release of a dragged slider until the script has finished and the last change to the page is
painted. Each step goes to a value not seen before, so no cache holds its answer.
"""

import argparse
import statistics
from contextlib import ExitStack

from playwright.sync_api import Browser, Page

from benchmarks._browser import chromium, serve, serve_bare, settle
from benchmarks._timing import print_head, print_row

_SLIDERS = ("Ambiguity radius ρ", "Fiber size γ", "Fiber mass ε", "Weight on the mean η")
_STOPWATCH = """() => {
    const app = document.querySelector('[data-testid=stApp]'), main = document.querySelector('[data-testid=stMain]');
    const answer = () => location.search || main.textContent, before = answer();  // the bare page has no address
    window.elapsed = new Promise(resolve => {
        let start = null, painted = null;
        document.addEventListener('pointerup', () => start = performance.now(), {once: true, capture: true});
        const changed = () => requestAnimationFrame(() => setTimeout(() => painted = performance.now()));
        const watcher = new MutationObserver(changed);
        const all = {subtree: true, childList: true, characterData: true, attributes: true};
        watcher.observe(main, all);
        watcher.observe(app, {attributeFilter: ['data-test-script-state']});
        const check = setInterval(() => {
            const busy = document.querySelector('.live-chart[aria-busy=true]');
            const ran = answer() !== before && app.dataset.testScriptState === 'notRunning' && !busy;
            if (!ran || performance.now() - painted < 400) return;
            watcher.disconnect();
            clearInterval(check);
            resolve((painted - start) / 1000);
        }, 100);
    });
}"""


def move(page: Page, label: str) -> float:
    """Drag a slider one step to the right, and return the seconds until the page is redrawn."""
    slider = page.get_by_test_id("stSidebar").get_by_test_id("stSlider").filter(has_text=label)
    thumb = slider.get_by_test_id("stSliderThumbValue").locator("..").bounding_box()
    assert thumb is not None
    x, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 11, y)
    page.wait_for_timeout(100)
    page.evaluate(_STOPWATCH)
    page.mouse.up()
    return float(page.evaluate("Promise.race([window.elapsed, new Promise((_, fail) => setTimeout(fail, 60000))])"))


def redraws(browser: Browser, sliders: list[tuple[str, str]], steps: int) -> list[float]:
    """The median milliseconds of each (address, label). They take turns, so that a slow spell hits them all."""
    with ExitStack() as stack:
        pages = [stack.enter_context(browser.new_page(viewport={"width": 1366, "height": 768})) for _ in sliders]
        for page, (address, _) in zip(pages, sliders, strict=True):
            page.goto(address)
            settle(page)
        times = [[move(page, label) for page, (_, label) in zip(pages, sliders, strict=True)] for _ in range(steps)]
    return [1000 * statistics.median(each) for each in zip(*times, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=7, choices=range(1, 8), help="moves of each slider")
    parser.add_argument("--pages", nargs="+", default=["regimes", "compare"])
    options, flags = parser.parse_known_args()  # the rest, such as --prices with a whole path, is the dashboard's
    print_head("ms a redraw", "bare page", *options.pages)
    with serve_bare() as bare, serve(*flags) as home, chromium() as browser:
        for label in _SLIDERS:
            pages = [(f"{home}/{name.removeprefix('regimes')}", label) for name in options.pages]
            least, *times = redraws(browser, [(bare, "Slider"), *pages], options.steps)
            print_row([label, f"{least:.0f}", *(f"{each:.0f} ({each / least:.1f}×)" for each in times)])


if __name__ == "__main__":
    main()
