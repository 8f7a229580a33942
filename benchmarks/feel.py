"""How the dashboard feels, release against today, in Chromium on the default data: `python -m benchmarks.feel`.

A redraw runs from the release of a dragged slider to the first frame painted after the script has finished
and every chart in view is drawn. Each step goes to a value not seen before, so no cache holds its answer.
"""

import argparse
import statistics
from contextlib import ExitStack

from playwright.sync_api import Browser, Page

from benchmarks._browser import chromium, serve, settle
from benchmarks._timing import compared, print_head, print_row
from benchmarks.release import released

_SLIDERS = ("Ambiguity radius ρ", "Fiber size γ", "Fiber mass ε", "Weight on the mean η")
_STOPWATCH = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    window.elapsed = new Promise(resolve => {
        let start = null, ran = false;
        document.addEventListener('pointerup', () => start = performance.now(), {once: true, capture: true});
        const running = () => app.dataset.testScriptState !== 'notRunning';
        const watcher = new MutationObserver(() => ran ||= start !== null);
        watcher.observe(app, {attributeFilter: ['data-test-script-state']});
        const drawn = () =>
            !document.querySelector('[data-stale=true], [data-testid=stSkeleton], .live-chart[aria-busy=true]')
            && [...document.querySelectorAll('[data-testid=stPlotlyChart]')].every(c => c.querySelector('.trace, .hm'));
        const check = () => {
            if (!ran || running() || !drawn()) return requestAnimationFrame(check);
            watcher.disconnect();
            setTimeout(() => resolve((performance.now() - start) / 1000));
        };
        check();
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
    seconds = float(page.evaluate("Promise.race([window.elapsed, new Promise((_, fail) => setTimeout(fail, 60000))])"))
    settle(page)
    return seconds


def redraws(browser: Browser, addresses: list[str], label: str, steps: int) -> list[float]:
    """The median milliseconds at each address. They take turns, so that a slow spell of the machine hits both."""
    with ExitStack() as stack:
        pages = [stack.enter_context(browser.new_page(viewport={"width": 1366, "height": 768})) for _ in addresses]
        for page, address in zip(pages, addresses, strict=True):
            page.goto(address)
            settle(page)
        times = [[move(page, label) for page in pages] for _ in range(steps)]
    return [1000 * statistics.median(each) for each in zip(*times, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=7, choices=range(1, 8), help="moves of each slider")
    parser.add_argument("--pages", nargs="+", default=["regimes", "compare", "sensitivity"])
    options, flags = parser.parse_known_args()  # the rest, such as --prices with a whole path, is the dashboard's
    print_head("ms a redraw: release → today", *_SLIDERS)
    with released() as release, serve(*flags, tree=release) as old, serve(*flags) as new, chromium() as browser:
        for name in options.pages:
            addresses = [f"{home}/{name.removeprefix('regimes')}" for home in (old, new)]
            times = (redraws(browser, addresses, label, options.steps) for label in _SLIDERS)
            print_row([name, *(compared(*pair) for pair in times)])


if __name__ == "__main__":
    main()
