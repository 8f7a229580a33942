import datetime

import numpy as np
import pytest

from otcore import RegimeKind
from pages.common import cache
from pages.common.settings import Settings
from tests.dashboard.tables import tiles


def view(app):
    assert not app.exception
    return app.session_state["view"]


def test_it_opens_on_an_informative_point_with_a_full_block(open_app):
    shown = view(open_app())
    assert shown.regime.kind is RegimeKind.INFORMATIVE
    assert (shown.window, len(shown.future)) == (504, 60)


def test_exactly_zero_is_reachable_for_all_three(open_app):
    app = open_app()
    for name in ("rho", "gamma", "eps"):
        app.select_slider(key=f"w_{name}").set_value(0).run()
    model = view(app).model
    assert (model.rho, model.gamma, model.eps) == (0, 0, 0)


def test_a_change_of_unit_keeps_the_point(open_app):
    app = open_app()
    before = view(app).model
    for name, unit in (
        ("rho", "absolute"),
        ("gamma", "absolute"),
        ("rho", "move"),
        ("rho", "multiple"),
        ("gamma", "share"),
    ):
        app.segmented_control(key=f"w_{name}_unit").set_value(unit).run()
        assert getattr(view(app).settings, f"{name}_unit") == unit
        assert (view(app).model.rho, view(app).model.gamma) == pytest.approx((before.rho, before.gamma))
    assert (view(app).settings.rho, view(app).settings.gamma) == pytest.approx((Settings().rho, Settings().gamma))


@pytest.mark.parametrize("page", ["regimes", "compare", "worst_case"])
def test_a_multiple_of_no_least_radius_is_no_radius_and_a_move_is_offered(open_app, page):
    app = open_app(page, gamma=0.5, assets="KO,PG")
    assert (view(app).model.rho, view(app).settings.rho_unit) == (0, "multiple")
    assert any("every multiple of it is ρ = 0" in text.value for text in app.markdown)
    app.button(key="remedy_0").click().run()
    assert view(app).settings.rho_unit == "move"
    assert view(app).model.rho == pytest.approx(0.2 * view(app).settings.rho ** 2)
    assert view(app).model.rho > 0


def test_settings_survive_a_change_of_page(open_app):
    app = open_app()
    app.select_slider(key="w_eta").set_value(7).run()
    app.switch_page("pages/compare/page.py").run()
    assert view(app).loss.eta == app.select_slider(key="w_eta").value == 7


def test_a_covariate_is_overridden_in_its_own_units_with_its_percentile(open_app, make_market):
    market = make_market()
    app = open_app(market=market)
    app.number_input(key="w_x0_fear").set_value(22.0).run()
    past = market.covariates["fear"].loc[view(app).sample.covariates.index]
    assert view(app).sample.x0["fear"] == pytest.approx(22 / np.std(past))
    assert any(f"Percentile {100 * (past <= 22).mean():.0f} " in caption.value for caption in app.sidebar.caption)
    app.number_input(key="w_x0_fear").set_value(None).run()
    assert view(app).x0 == {}


@pytest.mark.parametrize(
    ("asked", "given"), [("2020-03-15", "2020-03-13"), ("9999-01-01", "2022-12-28")], ids=["a Sunday", "the future"]
)
def test_a_date_without_data_gives_the_last_before_it(open_app, asked, given):
    assert open_app(date=asked).date_input(key="w_date").value == datetime.date.fromisoformat(given)


@pytest.mark.parametrize(
    ("periods", "freq", "period", "window", "horizon"),
    [
        (400, "W-FRI", "week", 156, 13),
        (240, "ME", "month", 120, 12),
        (37, "ME", "month", 30, 6),
        (31, "B", "day", 25, 5),
    ],
)
def test_other_calendars_and_short_data_get_their_own_lengths_and_words(
    open_app, make_market, periods, freq, period, window, horizon
):
    app = open_app(market=make_market(periods, freq=freq))
    assert (view(app).window, view(app).horizon, len(view(app).future)) == (window, horizon, horizon)
    assert app.number_input(key="w_window").label == f"Window ({period}s)"
    assert f"Similar {period}s" in tiles(app)
    if period != "day":
        assert not any(" day" in element.value for element in (*app.markdown, *app.caption))


def test_another_data_set_drops_the_old_ones_names_and_dates(open_app):
    app = open_app(assets="KO,PG", date="1999-01-04", eta=4)
    app.selectbox(key="w_data").set_value("vix").run()
    assert (view(app).assets, view(app).settings.date, view(app).loss.eta) == (None, None, 4)


def test_a_cache_keeps_only_the_most_recently_used(monkeypatch):
    monkeypatch.setattr(cache.st, "session_state", {})
    for key in "abac":
        cache.remember("letters", key, key.upper, size=2)
    assert [cache.recall("letters", key) for key in "abc"] == ["A", None, "C"]


def test_a_visitors_data_is_not_offered_to_the_next_even_with_the_link(open_app, make_market):
    owner = open_app("compare", market=make_market(names=["SECRET", "B"]))
    other = open_app("compare", data=view(owner).settings.data)
    assert "SECRET" in view(owner).market.assets
    assert "SECRET" not in view(other).market.assets
    assert "Synthetic" not in other.selectbox(key="w_data").options


def test_the_half_life_weighs_the_days_and_they_are_drawn(open_app):
    app = open_app()
    app.select_slider(key="w_half_life").set_value(21).run()
    chances = view(app).sample.probability
    assert chances[-1] / chances[-22] == pytest.approx(2)
    assert any("show its weight" in caption.value for caption in app.caption)
    app.select_slider(key="w_half_life").set_value(np.inf).run()
    assert view(app).strategy.half_life is None


def test_a_page_shows_only_the_controls_that_it_uses(open_app, make_market):
    def keys(page):
        return {getattr(node, "key", None) for node in open_app(page, make_market(60)).sidebar} - {None}

    assert keys("data") == {"w_data"}
    assert keys("lesson") == set()
    assert keys("compare") - keys("regimes") == {"w_horizon"}
