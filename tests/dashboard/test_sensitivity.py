import json
import re
from urllib.parse import parse_qs, urlparse

import pytest

from otcore import Empirical, SolverError, Strategy, solve
from otcore.evaluation.sensitivity import MEASURES, _sweep
from tests.dashboard.links import constrain

TABS = ["Map", "Weight paths", "What if", "Averaged over dates"]
RIVALLED = {"measure": "distance", "baseline": "MV"}


@pytest.fixture
def page(open_app, make_market):
    """The page on a small market, with small grids."""

    def open_page(market=None, **parameters):
        small = {"sensitivity.map_size": 5, "sensitivity.dates_size": 5, "sensitivity.dates_count": 2}
        return open_app("sensitivity", market=market or make_market(120), **small | parameters)

    return open_page


def run(app, tab="Map"):
    app.session_state["settings"] = app.session_state["settings"].with_page_setting("sensitivity.tab", tab)
    app.run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def latest(app, name):
    return next(reversed(app.session_state["caches"][name].values()))


def charts(app):
    live = [json.loads(each.proto.json)["figure"] for each in app.get("bidi_component")]
    return [json.loads(spec) for spec in live + [each.proto.spec for each in app.get("plotly_chart")]]


def words(app):
    return " ".join(each.value for kind in (app.caption, app.info, app.warning, app.error) for each in kind)


def test_all_colourings_share_one_set_of_solves(page, monkeypatch):
    app = page()
    monkeypatch.setattr(_sweep, "solve", None)
    for measure, label in MEASURES.items():
        app.selectbox(key="sensitivity_map_measure").set_value(measure)
        heatmap = charts(run(app))[0]["data"][0]
        assert heatmap["colorbar"]["title"]["text"].startswith(label) and heatmap["showscale"]


def test_constraints_reach_every_tab(page):
    app = page()
    constrain(app, upper=0.26)
    for tab, cache in zip(TABS, ("sensitivity_map", "sensitivity_path", "sensitivity_path"), strict=False):
        assert latest(run(app, tab), cache).weights.max(axis=None) == pytest.approx(0.26, abs=1e-6)
    for solved in latest(run(app, TABS[3]), "sensitivity_dates").values():
        assert solved.cells["effective_assets"].min() > 3.98
    assert "The mean over 2 dates" in words(app)


def test_contradictory_constraints_are_named_on_every_tab(page):
    app = page()
    constrain(app, upper=0.1)
    for tab in TABS[:3]:
        assert "contradict" in words(run(app, tab)) and not app.error and not app.get("progress")
    assert "2 of 2 dates are left out" in words(run(app, TABS[3]))


def test_a_bounded_support_is_set_aside_in_so_many_words(page):
    app = page(bounded=1)
    assert "leaves the returns unbounded" in words(app)
    assert "uninformative" in set(latest(app, "sensitivity_map").cells["status"])


def test_failed_solves_are_counted(page, monkeypatch):
    def failing(sample, model, *rest, search):
        if model.eps > 0.25:
            raise SolverError("No certificate.")
        return solve(sample, model, *rest)

    monkeypatch.setattr(_sweep, "solve", failing)
    app = page()
    count = (latest(app, "sensitivity_map").cells["status"] == "failed").sum()
    assert count and f"failed in {count} of 25 cells" in words(app)


def test_a_range_can_be_typed_and_a_reversed_one_is_explained(page):
    app = page()
    app.number_input(key="sensitivity_map_eps_from").set_value(0.3)
    app.number_input(key="sensitivity_map_eps_to").set_value(0.7)
    assert latest(run(app), "sensitivity_map").table("value").columns.tolist() == [0.3, 0.4, 0.5, 0.6, 0.7]
    app.number_input(key="sensitivity_map_eps_to").set_value(0.1)
    assert "must lie below" in words(run(app))


def test_moving_the_point_within_the_map_solves_nothing(page, monkeypatch):
    app = page(eps=0.7, rho=500, rho_unit="absolute")
    cell = latest(app, "sensitivity_map").cells.iloc[11]
    monkeypatch.setattr(_sweep, "solve", None)
    app.session_state["settings"] = app.session_state["settings"].changed(eps=cell["eps"], rho=cell["rho"])
    assert len(run(app).session_state["caches"]["sensitivity_map"]) == 1


def test_many_assets_start_on_a_coarser_grid(open_app, make_market):
    app = open_app("sensitivity", make_market(20, assets=101))
    assert latest(app, "sensitivity_map").table("value").shape == (10, 10)


def test_a_link_carries_every_setting_of_the_page(page, open_app, make_market):
    app = page()
    app.selectbox(key="sensitivity_map_x").set_value("gamma")
    app.selectbox(key="sensitivity_map_measure").set_value("distance")
    run(app).selectbox(key="sensitivity_map_baseline").set_value("LW")
    app.segmented_control(key="sensitivity_map_unit").set_value("move")
    run(app).number_input(key="sensitivity_map_rho_move_to").set_value(2.0)
    link = {name: x if isinstance(x, str) else x[0] for name, x in run(app).query_params.items()}
    assert charts(open_app("sensitivity", make_market(120), **link)) == charts(app)
    assert latest(app, "sensitivity_map").cells["rho"].max() == 2


@pytest.mark.parametrize("tab", ["Map", "Averaged over dates"])
def test_the_recommended_strategy_decides_by_risk_and_faces_plain_rivals(page, make_market, tab):
    market = make_market(120)
    own = {f"sensitivity.{part}_{name}": x for part in ("map", "dates") for name, x in RIVALLED.items()}
    app = page(market, eta=4, window=60, horizon=10, **own)
    app.segmented_control(key="w_preset").set_value("Recommended").run()
    assert "ignores estimated mean returns" in words(run(app, tab)) and "own risk" in json.dumps(charts(app))
    view = app.session_state["view"]
    if tab == "Map":
        date, cell = view.date, latest(app, "sensitivity_distance").cells.iloc[13]
    else:
        date, found = next(iter(latest(app, "sensitivity_dates").items()))
        cell = found.against("MV").cells.iloc[13]
    ours = Strategy.recommended(window=60, eps=cell["eps"], rho_move=cell["rho"]).decide(market, date).weights
    theirs = Strategy(Empirical(), view.loss, window=60).decide(market, date).weights
    returns = market.future(date, 10) @ ours
    assert view.loss.eta > 0
    assert cell["realised_loss"] == pytest.approx(returns.var(ddof=0) - view.loss.eta * returns.mean(), abs=1e-3)
    assert cell["distance"] == pytest.approx((ours - theirs).abs().sum() / 2, abs=1e-3)
    for other in TABS[1:3] * (tab == "Map"):
        assert len(charts(run(app, other))) == 1 and "expected" not in words(app).lower()


def test_the_last_date_has_nothing_to_realise(page):
    app = page(date="2099-01-01")
    app.selectbox(key="sensitivity_map_measure").set_value("sharpe")
    assert "Too few days follow" in words(run(app)) and not charts(app)


@pytest.mark.parametrize(
    ("shape", "parameters"),
    [
        ({"assets": 1}, {"eps": 0, "gamma": 0, "rho": 1, "rho_unit": "absolute"}),
        ({"names": ["=1+1", "<b>", "*x*"], "freq": "W"}, {"eps": 1, "gamma": 1, "loss": "cvar", "eta": 0}),
        ({"freq": "ME"}, {"window": 2, "horizon": 1, "rho": 0, "gamma": 1e9, "gamma_unit": "absolute"}),
    ],
)
def test_every_tab_draws_at_the_extremes(page, make_market, shape, parameters):
    app = page(make_market(60, **shape), **parameters)
    for tab in TABS:
        run(app, tab)
        assert len(charts(app)) == 1 and not app.error, tab


@pytest.mark.browser
def test_a_click_names_its_own_cell_however_soon_it_follows_a_move(visit):
    page = visit("sensitivity?v=1&rho=0.2&rho_unit=absolute")
    chart = page.locator(".st-key-sensitivity_map_chart .live-chart")
    chart.evaluate("box => { box.clicks = []; box.report = (point) => box.clicks.push(point.customdata); }")
    box = chart.locator(".nsewdrag").bounding_box()
    presses = 0, 30, 55, 70, 120  # milliseconds, on both sides of the 50 for which Plotly puts off a hover
    for column, press in enumerate(presses):
        x, y = box["x"] + (column + 0.5) / 20 * box["width"], box["y"] + 3.5 / 20 * box["height"]
        page.mouse.move(x + 100, y + 100)
        page.mouse.click(x, y, delay=press)
    assert chart.evaluate("box => box.clicks") == [16 * 20 + column for column in range(len(presses))]


@pytest.mark.browser
def test_a_click_adopts_the_cell_and_long_work_can_be_stopped(visit, settle):
    page = visit("sensitivity?v=1&rho=0.2&rho_unit=absolute")
    box = page.locator(".st-key-sensitivity_map_chart .nsewdrag").bounding_box()
    x, y = box["x"] + 12.5 / 20 * box["width"], box["y"] + 3.5 / 20 * box["height"]
    page.mouse.move(x, y)
    shown = page.locator(".hovertext").text_content()
    page.mouse.click(x, y)
    page.wait_for_url("**eps=0.3*")
    assert f"ε = 0.3, ρ = {parse_qs(urlparse(page.url).query)['rho'][0]}" in shown
    settle(page)
    page.goto(f"{page.url}&sensitivity.tab=Averaged+over+dates&sensitivity.dates_count=60&sensitivity.dates_size=20")
    page.get_by_text(re.compile(r"^A draft, being refined.*of 24,000 cells")).wait_for()
    page.locator(".st-key-sensitivity_dates_stop button").dispatch_event("click")
    page.get_by_text("Stopped. This is only a draft.").wait_for()
    page.locator(".st-key-sensitivity_dates_chart .hm").first.wait_for()
    assert page.get_by_role("button", name="Start again").is_enabled()
