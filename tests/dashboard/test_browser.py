import runpy
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks import _browser
from benchmarks.feel import move

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)


def parameter(page, name):
    return parse_qs(urlsplit(page.url).query).get(name, [None])[0]


def click_plane(page, key, across, up):
    plane = page.locator(f".st-key-{key} .nsewdrag")
    plane.evaluate("plane => plane.scrollIntoView({block: 'nearest'})")
    area = plane.bounding_box()
    x, y = area["x"] + across * area["width"], area["y"] + (1 - up) * area["height"]
    page.mouse.move(x, y)
    expect(page.locator(f".st-key-{key} .hovertext")).to_be_visible()
    page.mouse.click(x, y)


def go_to(page, group, title, heading=None):
    page.get_by_text(group, exact=True).click()
    page.get_by_role("menuitem", name=title).click()
    expect(page.get_by_role("heading", name=heading or title, exact=True)).to_be_visible()


def press(page, button):
    """Click once the page is at rest. Scrolling can start a run, and a run replaces every download."""
    button.scroll_into_view_if_needed()
    _browser.settle(page)
    button.click()


def download(page, button):
    with page.expect_download() as started:
        press(page, button)
    return started.value.path()


def comparison(page):
    rows = page.locator(".figures tr").evaluate_all("rows => rows.map(row => [...row.cells].map(x => x.innerText))")
    return pd.DataFrame([row[1:] for row in rows[1:]], [row[0].split()[-1] for row in rows[1:]], rows[0][1:])


def test_a_cold_deep_link_then_across_the_frontier_and_back(visit, settle):
    with _browser.serve() as address:
        page = visit(f"{address}/compare?v=1&date=2020-03-16&eta=3")
        expect(page.get_by_role("heading", name="Compare")).to_be_visible()
        assert page.get_by_role("dialog").count() == 0
        before = comparison(page)
        go_to(page, "Explore one date", "Regimes", "otcore")
        settle(page)
        verdict = page.locator(".st-key-verdict")
        click_plane(page, "eps_plane", 0.8, 0.2)
        expect(verdict).to_contain_text("Infeasible.")
        settle(page)
        click_plane(page, "eps_plane", 0.03, 0.9)
        expect(verdict).to_contain_text("Uninformative.")
        settle(page)
        click_plane(page, "eps_plane", 0.4, 0.9)
        expect(verdict).to_contain_text("Informative.")
        settle(page)
        click_plane(page, "gamma_plane", 0.5, 0.95)
        page.wait_for_url("**gamma=0.25*")
        go_to(page, "Explore one date", "Compare")
        settle(page)
        after = comparison(page)
        assert (parameter(page, "date"), parameter(page, "eta")) == ("2020-03-16", "3")
        assert list(after.index) == ["OTCMV", "EW", "MV", "DRMV", "CMV", "DRCMV", "IV", "LW", "EWMA"]
        assert after.loc["EW", "Effective assets"] == "20.0"
        assert after.loc["MV"].equals(before.loc["MV"])
        assert after.loc["OTCMV", "Realised loss"] != before.loc["OTCMV", "Realised loss"]
        assert comparison(visit(page.url)).equals(after)


def test_the_page_asks_nothing_of_another_host(browser, server, settle):
    with browser.new_page() as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(server)
        settle(page)
    assert f"{server}/plotly.min.js" in requests
    assert [url for url in requests if not url.startswith((server, "data:", "blob:"))] == []


def test_two_visitors_at_once_keep_their_own_state(visit, settle):
    one, two = visit("compare?v=1&eta=9"), visit("compare?v=1&data=vix&assets=KO,PG")
    before = comparison(two)
    one.get_by_role("radio", name="Mean-CVaR").click()
    two.get_by_role("button", name="Latest").click()
    expect(one.locator(".figures")).to_contain_text("OTCMC")
    expect(two.get_by_text("Today's portfolio")).to_be_visible()
    expect(two.locator(".figures")).not_to_contain_text("Sharpe")  # or the old table would pass for the restored one
    assert (parameter(one, "data"), parameter(one, "date"), parameter(one, "assets")) == ("stocks", None, None)
    assert (parameter(two, "loss"), parameter(two, "eta")) == (None, None)
    two.go_back()
    expect(two.locator(".figures")).to_contain_text("Sharpe")
    assert comparison(two).equals(before)


def test_an_edited_table_applies_elsewhere_and_is_taken_away(visit, settle, browser, tmp_path):
    page = visit("constraints?v=1&assets=AAPL,AMD,JNJ")
    grid = page.get_by_test_id("stDataFrame").first
    grid.hover(position={"x": 120, "y": 52})
    settle(page)
    grid.click(position={"x": 120, "y": 52}, delay=100)
    for row, value in enumerate(("40", "30")):  # the least weights of the first two assets
        expect(grid.locator(f"#glide-cell-1-{row}")).to_have_attribute("aria-selected", "true")
        page.keyboard.press("Enter")
        page.locator(".gdg-input").fill(value)
        page.keyboard.press("Enter")
        settle(page)
    go_to(page, "Explore one date", "Compare")
    settle(page)
    weights = pd.read_csv(download(page, page.locator(".st-key-csv_weights button:visible")), index_col=0)
    assert set(weights.pop("Decision date")) == {"2022-10-03"}
    assert weights.equals(weights.round(4))
    assert (weights.loc["AAPL"] >= 40 - 1e-5).all()
    assert (weights.loc["AMD"] >= 30 - 1e-5).all()

    page.get_by_role("button", name="Export").click()
    script = download(page, page.get_by_role("button", name="Script (Python)"))
    reproduced = 100 * runpy.run_path(str(script))["solution"].weights
    assert reproduced.tolist() == pytest.approx(weights["OTCMV (%)"].tolist(), abs=0.01)

    report = tmp_path / "report.html"
    report.write_bytes(download(page, page.get_by_role("button", name="Report (HTML)")).read_bytes())
    with browser.new_context(offline=True) as offline:
        reader, requests = offline.new_page(), []
        reader.on("request", lambda request: requests.append(request.url))
        reader.goto(report.as_uri())
        expect(reader.locator(".js-plotly-plot .cartesianlayer")).to_have_count(4)
        expect(reader.locator(".warning")).to_contain_text("Past date: decided on 2022-10-03")
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]


def test_the_command_opens_on_files_whose_names_stay_text(visit, settle, make_market, tmp_path):
    market = make_market(200, freq="W-FRI", names=["<b>x</b>", "=1+1", "*x*"])
    (100 * (1 + market.returns / 100).cumprod()).rename_axis("Date").to_csv(tmp_path / "prices.csv")
    market.covariates.rename_axis("Date").to_csv(tmp_path / "side.csv")
    with _browser.serve("--prices", str(tmp_path / "prices.csv"), "--side", str(tmp_path / "side.csv")) as address:
        page = visit(f"{address}/compare")
        page.get_by_role("button", name="Go back 13 weeks to judge them").click()  # own data opens at its latest date
        expect(page.get_by_text("Over the 13 weeks")).to_be_visible()
        settle(page)
        assert set(page.locator(".st-key-weights tbody th").all_text_contents()) == set(market.assets)
        assert "\n'=1+1," in download(page, page.locator(".st-key-csv_weights button:visible")).read_text()
        page.get_by_role("button", name="Export").click()
        report = download(page, page.get_by_role("button", name="Report (HTML)")).read_text(encoding="utf-8")
        assert "<b>x</b>" not in report and "import otcore" not in report and "from otcore" not in report
        assert "&lt;b&gt;x&lt;/b&gt;" in report


def test_a_chart_below_the_fold_catches_up_when_it_is_scrolled_to(visit):
    page = visit()
    chart = page.get_by_role("figure", name="The distance from x₀ along time")
    assert "Pulled in (75)" in chart.text_content()
    move(page, "Fiber mass ε")
    chart.scroll_into_view_if_needed()
    expect(chart).not_to_contain_text("Pulled in (75)")
    expect(chart).to_contain_text("Pulled in")


def test_the_first_screen_holds_the_portfolio_a_plane_and_the_whole_sidebar(visit):
    page = visit()
    for selector in (".holdings", ".st-key-eps_plane .nsewdrag", "[data-testid=stSidebar] [data-testid=stExpander]"):
        box = page.locator(selector).last.bounding_box()
        assert box["y"] + box["height"] <= 768, selector


def test_one_click_is_one_entry_in_the_history(visit, settle):
    page = visit("lesson?step=2&v=1&assets=KO,PG")
    before = page.evaluate("history.length")
    go_to(page, "Test over time", "Backtest")
    settle(page)
    assert page.evaluate("history.length") == before + 1
    page.go_back()
    expect(page.get_by_role("heading", name="2. Why be robust?")).to_be_visible()


def test_the_marker_follows_a_slider_before_it_is_let_go(visit, settle):
    page = visit()

    def height():
        return page.locator(".live-chart .tracemarker .point").first.bounding_box()["y"]

    before, address = height(), page.url
    thumb = page.get_by_test_id("stSliderThumbValue").first.locator("..").bounding_box()
    page.mouse.move(x := thumb["x"] + thumb["width"] / 2, y := thumb["y"] + thumb["height"] / 2)
    page.mouse.down()
    page.mouse.move(x + 30, y, steps=3)
    settle(page)
    dragged = height()
    assert dragged < before - 5 and page.url == address
    page.mouse.up()
    page.wait_for_url(lambda now: now != address)
    settle(page)
    assert height() == pytest.approx(dragged, abs=1)


def test_a_download_outlasts_other_visitors_runs_until_a_slow_browser_fetches_it(visit, settle):
    slow, other = visit("compare"), visit("roadmap")
    slow.evaluate("() => { HTMLAnchorElement.prototype.click = function () { window.offered = this.href; }; }")
    press(slow, slow.locator(".st-key-csv_weights button:visible"))
    address = slow.wait_for_function("window.offered").json_value()
    for _ in range(2):
        other.reload()
        settle(other)
    reply = slow.request.get(address)
    assert reply.status == 200 and "OTCMV (%)" in reply.text()
