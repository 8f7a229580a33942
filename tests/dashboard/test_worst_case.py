import pytest

from otcore import solve


def text(app):
    return " ".join(each.value for kind in (app.markdown, app.info, app.warning) for each in kind)


@pytest.mark.parametrize("loss", ["variance", "cvar"])
def test_it_reports_the_worst_case_of_the_sidebar(open_app, loss):
    app = open_app("worst_case", loss=loss)
    view = app.session_state["view"]
    assert f" to **{solve(view.sample, view.model, view.loss).value:.3g}**" in text(app)
    assert len(app.get("plotly_chart")) == 5
    assert app.dataframe[0].value["Probability"].sum() == pytest.approx(1, abs=1e-3)


def test_each_table_opens_whatever_the_assets_are_called(open_app, make_market):
    app = open_app("worst_case", market=make_market(80, names=["Date", "Probability", "<b>"], freq="W"))
    assert "weeks, the adversary" in text(app)
    for tab in ("Moves by asset", "The moved returns"):
        app.session_state["worst_case_tab"] = tab
        assert not app.run().exception
    assert list(app.dataframe[0].value.columns) == ["Date", "Probability", "<b>"]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"rho": 1}, "No budget goes on moving returns"),
        ({"rho": 0.5}, "Infeasible"),
        ({"eps": 0, "rho": 5, "rho_unit": "absolute"}, "Uninformative"),
        ({"eps": 0, "rho": 5, "rho_unit": "absolute", "bounded": 1}, "picks no days"),
        ({"rho": 50, "bounded": 1}, "It moves your portfolio's return"),
    ],
)
def test_each_regime_is_explained(open_app, make_market, parameters, expected):
    assert expected in text(open_app("worst_case", market=make_market(60, 3), **parameters))
