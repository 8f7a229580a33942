import os

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from benchmarks import _browser
from otcore._paths import APP_ROOT
from otcore.market import Market
from pages.common import work
from pages.common.cache import commons
from pages.common.link import is_ours


@pytest.fixture(autouse=True)
def first_visitor():
    commons.clear()
    work._SHARED.clear()  # an earlier test's session holds its jobs until it is collected


@pytest.fixture(scope="session")
def make_market():
    def make(periods=300, assets=4, freq="B", names=None, seed=0):
        random = np.random.default_rng(seed)
        dates = pd.date_range("2001-01-31", periods=periods, freq=freq)
        names = names or [f"A{number}" for number in range(assets)]
        returns = pd.DataFrame(random.normal(0.05, 1, (periods, len(names))), dates, names)
        covariates = pd.DataFrame(random.normal(20, 4, (periods, 2)), dates, ["fear", "rate"])
        return Market(returns, covariates, name="Synthetic")

    return make


@pytest.fixture
def open_app():
    """Open a page as a new visitor, with URL parameters and, if given, a market of their own."""

    def open_page(page="regimes", market=None, **parameters):
        app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120)
        for box in ("parameters_box", "x0_box", "history_box", "advanced_box", "baselines_box"):
            app.session_state[box] = True  # their controls exist only while they are open
        if market is not None:
            app.session_state["own_market"] = market
            parameters.setdefault("data", f"own-{market.fingerprint[:12]}")  # as a link, which leaves a block to judge
        app.query_params.update({name: str(value) for name, value in parameters.items()})
        app.run()
        if page != "regimes":
            app.switch_page(f"pages/{page}/page.py")
            app.query_params.update({name: str(x) for name, x in parameters.items() if not is_ours(name)})
            app.run()
        errors = ["\n".join([*error.stack_trace, error.message]) for error in app.exception]
        assert not errors, f"{page} with {parameters}:\n{errors[0]}"
        return app

    return open_page


@pytest.fixture(scope="session")
def browser():
    if _browser.CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH, or in $CHROMIUM")
    with _browser.chromium() as running:
        yield running


@pytest.fixture(scope="session")
def server(browser):
    with _browser.serve() as address:
        yield address


@pytest.fixture(scope="session")
def settle():
    return _browser.settle


@pytest.fixture
def visit(browser, request):
    """Open a path on the shared server, or a whole URL, as a new visitor."""
    pages = []

    def open_page(path=""):
        pages.append(page := browser.new_page(viewport={"width": 1366, "height": 768}))
        page.set_default_timeout(60_000)
        page.goto(path if "://" in path else f"{request.getfixturevalue('server')}/{path.lstrip('/')}")
        _browser.settle(page)
        return page

    yield open_page
    for page in pages:
        page.close()
