import pytest
from playwright.sync_api import expect

from benchmarks.feel import move

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)


def test_compares_weights_catch_up_when_they_are_scrolled_to(visit):
    page = visit("compare")
    move(page, "Weight on the mean η")
    bars, fresh = page.locator(".weights"), visit(page.url).locator(".weights").text_content()
    assert bars.text_content() != fresh
    bars.scroll_into_view_if_needed()
    expect(bars).to_have_text(fresh)


def test_lines_that_are_redrawn_alone_lie_where_plotly_would_draw_them(visit):
    def outlines(page):
        boxes = "paths => paths.map(path => path.getBBox()).flatMap(box => [box.x, box.y, box.width, box.height])"
        return page.locator("[class*=_plane] .scatterlayer :is(.js-line, .js-fill)").evaluate_all(boxes)

    page = visit()
    before = outlines(page)
    page.evaluate("() => { Plotly.react = () => { window.drawnAnew = true } }")
    move(page, "Fiber mass ε")
    move(page, "Fiber size γ")
    assert not page.evaluate("window.drawnAnew")
    assert before != pytest.approx(outlines(page), abs=1)
    assert outlines(page) == pytest.approx(outlines(visit(page.url)), abs=1)


def test_the_market_state_is_in_view_and_stays_open_while_values_are_typed(visit, settle):
    page = visit()
    page.get_by_test_id("stSidebar").get_by_text("Market state x₀").click()
    boxes = page.locator("[class*=st-key-w_x0_] input")
    for at, value in enumerate(("35", "60")):
        boxes.nth(at).fill(value)
        boxes.nth(at).press("Enter")
        page.wait_for_url(f"**%3A{value}*")
        settle(page)
        expect(boxes.last).to_be_in_viewport()
    expect(page.locator(".st-key-portfolio")).to_contain_text("Volatility 21d (%) = 35,")
