import io
import runpy
import zipfile

import pandas as pd
import pytest

from otcore import Constraints, Ellipsoid, Strategy, solve
from otcore.market import bundled_market
from pages.export.snippet import archive, snippet
from tests.dashboard.links import under

MANDATE = under(
    upper={"*": 0.6, "*x*": 0.5}, sectors={"<b>": "it's"}, sector_upper=0.3, trading_cost=0.2, holdings={"=1+1": 1}
)


def weights_of(view):
    return solve(view.sample, view.model, view.loss, view.constraints).weights


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"data": "vix", "assets": "KO,PG,XOM", "x0": "VIX:30", "loss": "cvar", "cost": "distance", "window": 100},
        {
            "rho": 2,
            "rho_unit": "absolute",
            "gamma": 0.7,
            "gamma_unit": "absolute",
            "scaling": "bandwidth",
            "window": 60,
        },
        {"assets": "KO,PG", "window": 40, "bounded": 1, "eps": 0, "gamma": 0, "rho": 1, "rho_unit": "absolute"},
    ],
)
def test_the_snippet_reproduces_the_weights(open_app, parameters):
    view, names = open_app(**parameters).session_state["view"], {}
    exec(snippet(view), names)
    pd.testing.assert_series_equal(names["solution"].weights, weights_of(view), atol=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {"constraints": Constraints(benchmark=bundled_market("vix").returns["XOM"])},
        {"support": Ellipsoid([0, 0], [[900, 1], [1, 900]])},
    ],
)
def test_the_snippet_states_the_arrays_of_a_strategys_file(open_app, changes):
    app, names = open_app(data="vix"), {}
    strategy = Strategy.recommended(assets=["KO", "PG"], **changes)
    app.session_state["settings"] = app.session_state["settings"].with_strategy(strategy)
    view = app.run().session_state["view"]
    exec(snippet(view), names)
    pd.testing.assert_series_equal(names["solution"].weights, view.answer().weights, atol=1e-6)


def test_the_archive_reproduces_the_weights_on_own_data_with_constraints(open_app, make_market, tmp_path, monkeypatch):
    market = make_market(names=["=1+1", "<b>", "*x*", "a'\"\\\nb"])
    view = open_app(market=market, **MANDATE).session_state["view"]
    zipfile.ZipFile(io.BytesIO(archive(view))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path("weights.py")
    assert names["strategy"].constraints == view.constraints
    pd.testing.assert_series_equal(names["solution"].weights, weights_of(view), atol=1e-9)
