"""An allocator's way through the pages: bills, a benchmark, a fixed mix, expected returns and recent listings."""

import pytest

from otcore import Exposure, FixedWeights
from otcore.market import Market
from pages.common import link
from pages.common.settings import Settings
from tests.dashboard.links import constrain, decoded, under
from tests.dashboard.tables import figures

MIX = {"Stocks": 0.6, "Bonds": 0.4}


@pytest.fixture
def classes(make_market):
    market = make_market(120, names=["Stocks", "Bonds", "Gold", "Bills"])
    returns = market.returns.assign(Bills=0.01, Gold=market.returns["Gold"].iloc[50:])
    return Market(returns, market.covariates, unit="percent")


def settings(app):
    assert not app.exception
    return app.session_state["settings"]


def warned(app):
    return " ".join(warning.value for warning in app.warning)


def test_the_portfolio_page_offers_a_way_out_of_bills_and_of_the_benchmark(open_app, classes):
    app = open_app("portfolio", classes, means_aside=1, rho=0, rho_unit="move", eps=1)
    assert "Bills behaves like cash" in warned(app)
    app.button("offer_cash").click().run()
    assert settings(app).constraints.cash_asset == "Bills" and "behaves like cash" not in warned(app)
    constrain(app, benchmark=MIX, cash_asset="Bills").run()
    app.button("offer_comparison").click().run()
    assert not settings(app).constraints.track_benchmark and "equals its benchmark" not in warned(app)
    assert "Tracking error" in " ".join(metric.label for metric in app.metric)


@pytest.mark.parametrize(
    "given", [{"weights": "Stocks:0.6,Bonds:0.4"}, under(benchmark=MIX, track_benchmark=False, cash_asset="Bills")]
)
def test_a_mix_or_the_benchmarks_weights_have_a_row_in_compare_and_backtest(open_app, classes, given):
    app = open_app("compare", classes, **given)
    assert app.session_state["view"].answer(FixedWeights(MIX)).weights["Stocks"] == 0.6
    assert any("Fixed weights" in each.proto.body for each in app.get("html"))
    app.switch_page("pages/backtest/page.py").run()
    assert "Fixed weights (FW)" in figures(app).index


def test_a_mix_survives_a_link_and_a_change_of_model():
    mixed = Settings().changed(weights=MIX)
    own = mixed.changed(model="fixed-weights")
    assert own.decider.model == FixedWeights(MIX) and own.changed(model="optimal-transport") == mixed
    assert [decoded(link.encode(each))[0] for each in (mixed, own)] == [mixed, own]
    assert own.changed(weights={}) == Settings()


def test_the_constraints_page_edits_views_the_mix_and_betas(open_app, classes):
    limits = under(benchmark=MIX, exposures=[Exposure("beta", {"*": 0}, upper=0.5)])
    app = open_app("constraints", classes, means_aside=1, weights="Stocks:0.6,Bonds:0.4", **limits)
    app.selectbox("mandate_exposures_0_index").select("Beta to benchmark").run()
    app.selectbox("mandate_cash").select("Bills").run()
    assert settings(app).constraints.exposures[0].index == MIX and settings(app).constraints.cash_asset == "Bills"
    app.session_state["settings"] = settings(app).changed(expected_returns={"Stocks": 7})
    for widget in (lambda: app.button("expected_use").click(), lambda: app.toggle("mix_use").set_value(True)):
        app.run()
        widget().run()
    assert settings(app).decider.loss.eta == 1 and settings(app).decider.model == FixedWeights(MIX)


def test_numbers_for_other_assets_are_dropped_with_a_note(open_app):
    app = open_app("compare", weights="Stocks:1", model="fixed-weights")
    assert not settings(app).weights and "fixed weights name no asset" in warned(app)


def test_own_data_starts_with_recent_listings_admitted(open_app, classes):
    app = open_app("portfolio", classes, data="stocks")
    assert settings(app).min_history is None
    app.selectbox("w_data").select(f"own-{classes.fingerprint[:12]}").run()
    assert settings(app).min_history == 63 and "Gold has 70" in warned(app)
    app.number_input("w_min_history").set_value(None).run()
    assert "Gold" in app.session_state["view"].sample.unavailable
