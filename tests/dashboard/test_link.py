import base64
import datetime
import random
import zlib
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode

import pytest
from streamlit.testing.v1 import AppTest

from otcore import (
    Conditional,
    Constraints,
    Ellipsoid,
    Exposure,
    FixedWeights,
    Robust,
    RobustConditional,
    Share,
    Strategy,
)
from otcore.models import MODELS
from pages.common import link, state
from pages.common.fields import FIELDS
from pages.common.settings import Settings
from tests.dashboard.links import decoded, first_format

VERSION_1 = (
    "v=1&data=vix&assets=AAPL,KO,PG&date=2017-06-01&window=252&horizon=20&x0=VIX:35.5&rho=0.25&rho_unit=absolute"
    "&gamma=0.1&gamma_unit=share&eps=0.15&loss=cvar&eta=3&tau=0.1&cost=distance&dr_rho=0.25&mandate="
    "eJyrVsrJL08tUrIy0DPQUSotKACxTYHM4tTkkvyieKhIXmlOjo5SSWlRXn4Zgp-cX1wC1ZmRn5OSmZceD1SdmZ9SrGRlCBJNLC5O"
    "LQFyoqOVvP2VdMC6wERaYk5xqo6hgQGEq-RSlJmXXawUGwuzGKIJKgxUCFYXG1sLADWSOoY"
)


def packed(content):
    return base64.urlsafe_b64encode(zlib.compress(content)).decode()


def test_a_version_1_link_opens():
    settings, notes = decoded(dict(parse_qsl(VERSION_1)))
    assert notes == []
    assert settings == Settings().changed(
        data="vix",
        assets=("AAPL", "KO", "PG"),
        date=datetime.date(2017, 6, 1),
        window=252,
        horizon=20,
        x0=(("VIX", 35.5),),
        rho=0.25,
        rho_unit="absolute",
        gamma=0.1,
        eps=0.15,
        loss="cvar",
        eta=3,
        tau=0.1,
        cost="distance",
        dr_rho=0.25,
        constraints=Constraints(upper=0.5, holdings={"KO": 1}, sectors={"KO": "Drinks"}, sector_lower={"Drinks": 0.1}),
    )


def test_a_version_1_mandate_keeps_its_defaults_and_ignores_other_assets():
    rows = [
        ["KO", -10, 20, False, 100, None, "x", 30],
        ["PG", None, None, True, None, 0, "y"],
        ["SAP", 50, *[None] * 5, 30],
    ]
    mandate = first_format(
        upper=0, sector_upper=60, cost=0.1, held_for=None, total=90, assets=rows, sectors=[["x", 5, 15]]
    )
    assert decoded({"v": "1", "mandate": mandate})[0].constraints == Constraints(
        lower={"KO": -0.1},
        upper={"*": 0, "KO": 0.2},
        excluded=["PG"],
        holdings={"KO": 1},
        trading_cost={"*": 0.1, "PG": 0},
        holding_periods=21,
        benchmark={"KO": 0.6},
        total=0.9,
        sectors={"KO": "x", "PG": "y"},
        sector_lower={"x": 0.05},
        sector_upper={"*": 0.6, "x": 0.15},
    )


def test_the_default_window_is_the_librarys_but_a_version_1_link_keeps_its_own(open_app, make_market):
    market = make_market()
    view = open_app("portfolio", market).session_state["view"]
    assert len(view.sample) == view.window == len(Strategy.recommended().sample(market)) == 299
    assert open_app("portfolio", market, v=1).session_state["view"].window == 199


def test_a_version_1_link_keeps_that_versions_defaults():
    defaults = dict(parse_qsl(
        "rho=1.5&rho_unit=multiple&gamma=0.05&gamma_unit=share&eps=0.2&loss=variance&eta=1&tau=0.05&cost=squared"
        "&scaling=std&solver=auto&bounded=0&margin=0.1&dr_rho=0.1&c_gamma=0.25&drc_gamma=0.25&drc_rho=0.05"
    ))  # fmt: skip
    settings = decoded({"v": "1"})[0]
    assert decoded(defaults) == (settings, [])
    assert [settings.part(kind) for kind in (Robust, Conditional, RobustConditional)] == [
        Robust(0.1),
        Conditional(Share(0.25)),
        RobustConditional(Share(0.05), Share(0.25)),
    ]


def test_any_settings_survive_a_url():
    draw = random.Random(0)
    names = ["a,b", 'q"x', "=1+1", "<b>", "é:ü", "a&b=c", "two\nlines", " pad "]
    for _ in range(100):
        settings = Settings().changed(
            **{
                name: draw.choice(list(field.choices))
                for name, field in FIELDS.items()
                if field.choices and name != "model"
            },
            model=draw.choice(list(MODELS)),
            **{name: x.high * draw.random() ** 20 for name, x in FIELDS.items() if x.kind is float and not x.choices},
            assets=draw.sample(names, 3),
            x0={name: draw.gauss(0, 100) for name in draw.sample(names, 2)},
            bounded=draw.random() < 0.5,
            means_aside=draw.random() < 0.5,
            constraints=Constraints(upper=draw.random(), sectors={draw.choice(names): draw.choice(names)}),
        )
        assert decoded(dict(parse_qsl(urlencode(link.encode(settings)), keep_blank_values=True))) == (settings, [])


@pytest.mark.parametrize(
    "changes",
    [
        {"model": FixedWeights({"KO": 0.6, "PG": 0.4}), "half_life": 0.01},
        {"covariates": ["VIX"], "scaling": {"VIX": 3}, "eta": 5000},
        {"support": Ellipsoid.around([[1.0, 0.0], [0.0, 1.0], [-1.0, -2.0]]), "expected_returns": {"KO": 6}},
        {"constraints": Constraints(exposures=[Exposure("beta", {"KO": 1}, upper=1)])},
    ],
)
def test_what_no_control_states_survives_the_link_and_an_edit(changes):
    strategy = Strategy.recommended(**changes)
    settings = decoded(link.encode(Settings().with_strategy(strategy)))[0]
    assert settings.decider == strategy
    assert settings.changed(window=99, dr_rho=2).decider == strategy.varied(window=99)


def test_a_newer_link_is_explained_and_not_guessed_at():
    settings, notes = decoded({"v": "3", "rho": "7"})
    assert settings == Settings()
    assert "newer version" in notes[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("rho", "nan"),
        ("eps", "a lot"),
        ("date", "2021-02-30"),
        ("window", "inf"),
        ("loss", "huber"),
        ("x0", "VIX"),
        ("bounded", "maybe"),
        ("strategy", "%%%"),
        ("strategy", packed(b"[model]")),
        ("mandate", "%%%"),
        ("mandate", packed(b"[1]")),
        ("mandate", packed(b'{"upper": "high"}')),
        ("mandate", packed(b'{"upper": NaN}')),
        ("mandate", packed(b'{"assets": [[[1]]]}')),
    ],
)
def test_an_unreadable_parameter_is_named_and_the_rest_is_kept(name, text):
    settings, notes = decoded({name: text, "eta": "7"})
    assert settings == Settings().changed(eta=7)
    assert name in notes[0]


def test_a_value_out_of_range_is_clipped_and_named():
    settings, notes = decoded({"eps": "3", "rho": "-1"})
    assert (settings.eps, settings.rho) == (1, 0)
    assert "rho, eps" in notes[0]


def test_what_is_too_long_for_a_link_is_left_out_and_named():
    draw = random.Random(0)
    held = Constraints(holdings={f"T{number}": draw.random() for number in range(3000)})
    parameters = link.encode(Settings().changed(eta=7, constraints=held))
    settings, notes = decoded(parameters)
    assert settings == Settings().changed(eta=7)
    assert "the constraints" in notes[0]


def test_the_address_reproduces_the_weights_of_every_model(open_app):
    first = open_app("compare", **dict(parse_qsl(VERSION_1)))
    first.select_slider(key="w_c_gamma").set_value(0.5).run()
    parameters = {name: value[-1] if isinstance(value, list) else value for name, value in first.query_params.items()}
    one, two = first.session_state["view"], open_app("compare", **parameters).session_state["view"]
    assert one.settings.c_gamma == 0.5
    assert one.x0 == {"VIX": 35.5}
    assert (one.settings, one.model, one.strategies, one.constraints) == (
        two.settings,
        two.model,
        two.strategies,
        two.constraints,
    )


def test_a_link_to_missing_data_says_so_and_opens_once_the_data_is_loaded(open_app, make_market, monkeypatch):
    market = make_market()
    parameters = link.encode(open_app(market=market, assets="A1,A2", eta=4).session_state["settings"])
    visitor = open_app(**parameters)
    assert "data that you have not loaded" in visitor.warning[0].value
    assert (visitor.session_state["settings"].data, visitor.session_state["settings"].eta) == ("stocks", 4)
    session = {key: visitor.session_state[key] for key in ("settings", "awaited_link", "notes")}
    monkeypatch.setattr(state, "st", SimpleNamespace(session_state=session))
    state.use_market(market)
    assert (link.encode(state.settings()), state.notes()) == (parameters, [])


def own_page():
    import datetime

    import streamlit as st

    from pages.common import state
    from pages.common.page_settings import linked

    state.read_link()
    state.write_link()
    days = datetime.date(2020, 1, 1), datetime.date(2020, 12, 31)
    st.session_state["seen"] = [
        st.number_input("Every", 1, 99, **linked("test.every", 21, between=(1, 99))),
        st.number_input("Cost", 0.0, value=None, **linked("test.cost", None, between=(0, 9), kind=float)),
        st.toggle("Both", **linked("test.both", False)),
        st.multiselect("Names", ["a,b", "c"], **linked("test.names", [], among=["a,b", "c"], kind=str)),
        st.date_input("Period", min_value=days[0], max_value=days[1], **linked("test.period", days, between=days)),
    ]


def test_a_pages_own_settings_travel_in_the_link():
    first, days = AppTest.from_function(own_page).run(), (datetime.date(2020, 3, 2), datetime.date(2020, 4, 1))
    assert not [name for name in first.query_params if "." in name]
    first.number_input(key="test_every").set_value(5)
    first.number_input(key="test_cost").set_value(0.25)
    first.toggle(key="test_both").set_value(True)
    first.multiselect(key="test_names").set_value(["a,b", "c"])
    first.date_input(key="test_period").set_value(days).run()
    second = AppTest.from_function(own_page)
    second.query_params.update(first.query_params)
    assert second.run().session_state["seen"] == [5, 0.25, True, ["a,b", "c"], days]


@pytest.mark.parametrize("text", ["nan", "-3", "1e999", "2020-13-01", "2020-02-02," * 2 + "2020-02-02"])
def test_an_unfit_own_setting_gives_its_default(text):
    app = AppTest.from_function(own_page)
    usual = AppTest.from_function(own_page).run().session_state["seen"]
    app.query_params.update({f"test.{name}": text for name in ("every", "cost", "both", "names", "period")})
    assert app.run().session_state["seen"] == usual


def test_own_data_opens_at_its_latest_date_but_an_old_link_where_it_did(open_app, make_market):
    market = make_market()
    fresh = open_app(market=market, data="")
    assert fresh.session_state["view"].date == market.dates[-1]
    assert decoded(link.encode(fresh.session_state["settings"])) == (fresh.session_state["settings"], [])
    fresh.selectbox(key="w_data").set_value("stocks").run()
    assert len(fresh.session_state["view"].future) == 60
    fresh.selectbox(key="w_data").set_value(f"own-{market.fingerprint[:12]}").run()
    assert fresh.session_state["view"].date == market.dates[-1]
    assert len(open_app(market=market, v=1).session_state["view"].future) == 50
