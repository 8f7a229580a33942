import numpy as np
import pytest

from otcore.market import Market, bundled_market
from pages.export.snippet import snippet


def warned(app):
    return any("trending indicator" in text.value for text in app.markdown)


def test_one_button_takes_the_changes_and_the_link_and_the_snippet_carry_them(open_app):
    assert not warned(open_app())
    app = open_app(data="vix", x0="VIX:30,S&P 500:2000")
    assert warned(app)
    app.button(key="clock_changes").click().run()
    assert not warned(app) and not app.exception and not app.warning
    view = app.session_state["view"]
    assert list(view.sample.x0.index) == ["VIX", "WTI oil ($) change", "S&P 500 change"]
    assert view.x0 == {"VIX": 30}
    again = open_app(**app.query_params)
    assert again.session_state["view"].strategy == view.strategy
    script = {}
    exec(snippet(view), script)
    assert script["strategy"].sample(script["market"], view.date, view.x0).x0.equals(view.sample.x0)
    again.button(key="clock_levels").click().run()
    assert warned(again) and "changes" not in again.query_params


@pytest.mark.parametrize("page", ["regimes", "data"])
def test_own_data_is_offered_the_change_too(open_app, make_market, page):
    plain = make_market()
    app = open_app(page, Market(plain.returns, plain.covariates.assign(rate=np.cumsum(plain.covariates["rate"]))))
    app.button(key="clock_changes").click().run()
    assert not warned(app) and not app.exception
    assert list(app.session_state["view"].sample.x0.index) == ["fear", "rate change"]


def test_a_link_that_names_no_covariate_says_so(open_app):
    app = open_app(changes="Gold")
    assert "nothing named Gold" in app.warning[0].value


def test_loaded_files_are_put_to_use_with_the_change(open_app):
    app, side = open_app("data"), bundled_market("vix").covariates[["VIX", "S&P 500"]]
    app.file_uploader[1].set_value([("side.csv", side.to_csv().encode(), "text/csv")]).run()
    assert app.button(key="clock_changes").label == "Use this data with its change"
    app.button(key="clock_changes").click().run()
    assert not warned(app) and not app.exception
    assert list(app.session_state["view"].sample.x0.index) == ["VIX", "S&P 500 change"]
