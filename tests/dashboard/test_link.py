import base64
import datetime
import random
import zlib
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode

import pytest
from streamlit.testing.v1 import AppTest

from otcore import Share
from pages.common import link, state
from pages.common.mandate import AssetRow, Mandate, SectorRow
from pages.common.settings import FIELDS, Settings

VERSION_1 = (
    "v=1&data=vix&assets=AAPL,KO,PG&date=2017-06-01&window=252&horizon=20&x0=VIX:35.5&rho=0.25&rho_unit=absolute"
    "&gamma=0.1&gamma_unit=share&eps=0.15&loss=cvar&eta=3&tau=0.1&cost=distance&dr_rho=0.25&mandate="
    "eJyrVsrJL08tUrIy0DPQUSotKACxTYHM4tTkkvyieKhIXmlOjo5SSWlRXn4Zgp-cX1wC1ZmRn5OSmZceD1SdmZ9SrGRlCBJNLC5O"
    "LQFyoqOVvP2VdMC6wERaYk5xqo6hgQGEq-RSlJmXXawUGwuzGKIJKgxUCFYXG1sLADWSOoY"
)


def packed(content):
    return base64.urlsafe_b64encode(zlib.compress(content)).decode()


def test_a_version_1_link_opens():
    settings, notes = link.decode(dict(parse_qsl(VERSION_1)))
    assert notes == []
    assert settings == Settings(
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
        mandate=Mandate(
            upper=50, assets=(AssetRow("KO", holding=100, sector="Drinks"),), sectors=(SectorRow("Drinks", 10),)
        ),
    )


def test_a_version_1_link_keeps_that_versions_defaults():
    defaults = dict(parse_qsl(
        "rho=1.5&rho_unit=multiple&gamma=0.05&gamma_unit=share&eps=0.2&loss=variance&eta=1&tau=0.05&cost=squared"
        "&scaling=std&solver=auto&bounded=0&margin=0.1&dr_rho=0.1&c_gamma=0.25&drc_gamma=0.25&drc_rho=0.05"
    ))  # fmt: skip
    settings = link.decode({"v": "1"})[0]
    assert link.decode(defaults) == (settings, [])
    assert [settings.stated(name) for name in ("dr_rho", "c_gamma", "drc_gamma", "drc_rho")] == [
        0.1,
        *map(Share, (0.25, 0.25, 0.05)),
    ]


def test_any_settings_survive_a_url():
    draw = random.Random(0)
    names = ["a,b", 'q"x', "=1+1", "<b>", "é:ü", "a&b=c", "two\nlines", " pad "]
    for _ in range(100):
        settings = Settings().changed(
            **{name: draw.choice(list(field.choices)) for name, field in FIELDS.items() if field.choices},
            **{name: x.high * draw.random() ** 20 for name, x in FIELDS.items() if x.kind is float and not x.choices},
            assets=draw.sample(names, 3),
            x0={name: draw.gauss(0, 100) for name in draw.sample(names, 2)},
            bounded=draw.random() < 0.5,
            mandate=Mandate(upper=draw.random(), assets=(AssetRow(draw.choice(names), sector=draw.choice(names)),)),
        )
        assert link.decode(dict(parse_qsl(urlencode(link.encode(settings)), keep_blank_values=True))) == (settings, [])


def test_a_newer_link_is_explained_and_not_guessed_at():
    settings, notes = link.decode({"v": "2", "rho": "7"})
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
        ("mandate", "%%%"),
        ("mandate", packed(b"[1]")),
        ("mandate", packed(b'{"upper": "high"}')),
        ("mandate", packed(b'{"upper": NaN}')),
        ("mandate", packed(b'{"assets": [[[1]]]}')),
    ],
)
def test_an_unreadable_parameter_is_named_and_the_rest_is_kept(name, text):
    settings, notes = link.decode({name: text, "eta": "7"})
    assert settings == Settings(eta=7)
    assert name in notes[0]


def test_a_value_out_of_range_is_clipped_and_named():
    settings, notes = link.decode({"eps": "3", "rho": "-1"})
    assert (settings.eps, settings.rho) == (1, 0)
    assert "rho, eps" in notes[0]


def test_what_is_too_long_for_a_link_is_left_out_and_named():
    draw = random.Random(0)
    rows = tuple(AssetRow(f"T{number}", holding=draw.random()) for number in range(3000))
    parameters = link.encode(Settings(eta=7, mandate=Mandate(assets=rows)))
    settings, notes = link.decode(parameters)
    assert settings == Settings(eta=7)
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
    session = {key: visitor.session_state[key] for key in ("settings", "awaited_settings", "notes")}
    monkeypatch.setattr(state, "st", SimpleNamespace(session_state=session))
    state.use_market(market)
    assert (link.encode(state.settings()), state.notes()) == (parameters, [])


def own_page():
    import datetime

    import streamlit as st

    from pages.common import state
    from pages.common.own import linked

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
    assert link.decode(link.encode(fresh.session_state["settings"])) == (fresh.session_state["settings"], [])
    fresh.selectbox(key="w_data").set_value("stocks").run()
    assert len(fresh.session_state["view"].future) == 60
    fresh.selectbox(key="w_data").set_value(f"own-{market.fingerprint[:12]}").run()
    assert fresh.session_state["view"].date == market.dates[-1]
    assert len(open_app(market=market, v=1).session_state["view"].future) == 50
