"""The Portfolio page gives no orders from an account that does not reconcile, and lets the visitor correct it."""

import numpy as np
import pandas as pd
import pytest

from otcore.desk._orders import UNRECONCILED
from otcore.market import Market, bundled_market

SPLIT = b"""Positions as of 12/21/2022
Symbol,Quantity,Price,Market Value
KO,100,125.67,12567
PG,20,149.02,2980.4
Cash,,,5000
"""


def has_orders(app):
    app.run()
    assert not app.exception
    return any("Shares" in table.value for table in app.dataframe)


def press(app, label):
    {button.label.replace("\\", ""): button for button in app.button}[label].click().run()


def test_a_split_stops_the_orders_until_it_is_ignored_or_applied(open_app):
    app = open_app("portfolio", **{"portfolio.tab": "Orders"})
    app.file_uploader(key="portfolio_file").upload("positions.csv", SPLIT).run()
    assert not has_orders(app)
    app.checkbox(key="portfolio_ignore").check()
    assert has_orders(app) and any(UNRECONCILED in each.value.replace("\\", "") for each in app.caption)
    app.checkbox(key="portfolio_ignore").uncheck().run()
    app.number_input(key="portfolio_held_cash").set_value(7000.0).run()
    press(app, "Apply the 2-for-1 split")
    held = app.session_state["holdings"]
    assert has_orders(app) and (held.shares["KO"], held.cash) == (200, 7000)


def test_a_file_that_matches_nothing_is_kept_for_the_likely_answer(open_app):
    app = open_app("portfolio", **{"portfolio.tab": "Orders"})
    app.file_uploader(key="portfolio_file").upload("held.csv", b"Symbol,Shares\nKO.DE,100\nPG.DE,20\n").run()
    press(app, "Use KO, PG")
    assert has_orders(app) and app.session_state["holdings"].shares.to_dict() == {"KO": 100, "PG": 20}


@pytest.mark.browser
def test_an_unknown_layout_is_corrected_in_the_tables_and_remembered(visit, settle):
    def upload(shares):
        text = f"Heiti;Kóði;Fjöldi;Kaup\nCoca;KO;{shares};51\nProcter;PG;25;120\nGamalt;XOM;7;3\n"
        file = {"name": f"bank-{shares}.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.locator(".st-key-portfolio_file input").set_input_files(file)

    def cell(row, across):
        grid = page.get_by_role("dialog").locator("[data-testid=stDataFrame]:visible .dvn-scroller")
        box = grid.bounding_box()
        return grid, {"x": across * box["width"], "y": 50 + 30 * row}

    def worth(shares):
        return f"worth {pd.Series({'KO': shares, 'PG': 25}) @ bundled_market().prices.iloc[-1][['KO', 'PG']]:,.0f}"

    page = visit("portfolio")
    upload(100)
    page.get_by_role("button", name="Correct how it is read").click()
    page.get_by_role("dialog").get_by_text("It needs a column").wait_for()
    settle(page)
    grid, position = cell(2, 0.9)
    grid.dblclick(position=position)
    page.get_by_role("option", name="Shares").click()
    page.get_by_text("There is no discrepancy: 3 positions").wait_for()
    page.get_by_role("tab", name="Rows").click()
    settle(page)
    grid, position = cell(3, 0.046)
    grid.click(position=position, delay=100)
    page.get_by_text("There is no discrepancy: 2 positions").wait_for()
    page.get_by_role("button", name="Apply").click()
    page.get_by_text(worth(100)).wait_for()
    page.wait_for_url("**workspace=**")
    page = visit(page.url)
    upload(150)
    page.get_by_text(worth(150)).wait_for()
    assert page.get_by_role("button", name="Check the account").is_visible()


@pytest.mark.parametrize("uploader", ["portfolio_file", "mandate_file"])
def test_the_next_file_gets_the_corrections_even_after_the_holdings_were_removed(open_app, uploader):
    app = open_app("portfolio")
    app.file_uploader(key="portfolio_file").upload("first.csv", SPLIT.replace(b"PG,", b"PG.DE,")).run()
    for label in ("Apply the 2-for-1 split", "Use PG", "Remove holdings"):
        press(app, label)
    app.switch_page(f"pages/{'portfolio' if uploader == 'portfolio_file' else 'constraints'}/page.py").run()
    app.file_uploader(key=uploader).upload("second.csv", b"Symbol,Shares\nKO,210\nPG.DE,30\n").run()
    assert app.session_state["holdings"].shares.to_dict() == {"KO": 210, "PG": 30}


def test_a_file_of_weights_gets_no_orders_until_it_reconciles(open_app):
    app = open_app("portfolio")
    app.file_uploader(key="portfolio_file").upload("held.csv", b"Symbol,Weight\nKO,30%\nPG,40%\nKO,30%\n").run()
    app.number_input(key="portfolio_worth").set_value(1e6)
    assert not has_orders(app)
    press(app, "Skip line 4")
    assert has_orders(app) and app.session_state["settings"].constraints.holdings == {"KO": 0.3, "PG": 0.4}


@pytest.mark.parametrize("choice", [{"changes": ["USDCAD"]}, {"covariates": ["fear"]}])
def test_the_datas_exchange_rate_counts_whatever_the_strategy_makes_of_that_covariate(open_app, choice):
    days = pd.bdate_range(end="2024-03-15", periods=60)
    moves = np.random.default_rng(0).normal(0, 0.01, (60, 4))
    paths = pd.DataFrame([130, 60, 1.35, 20] * np.exp(moves.cumsum(axis=0)), days, ["RY.TO", "KO", "USDCAD", "fear"])
    market, then, now = Market.from_prices(paths.iloc[:, :2], paths.iloc[:, 2:]), paths.iloc[-6], paths.iloc[-1]
    export = f"""Positions as of {then.name:%Y-%m-%d}
Symbol,Quantity,Price,Currency,Market Value (CAD)
RY.TO,700,{then["RY.TO"]},CAD,{700 * then["RY.TO"]}
KO,900,{then["KO"]},USD,{900 * then["KO"] * then["USDCAD"]}
"""
    app = open_app("portfolio", market, date="latest", **{"portfolio.lot": 0})
    app.session_state["settings"] = app.session_state["settings"].changed(model="equal-weight", **choice)
    app.file_uploader(key="portfolio_file").upload("held.csv", export.encode()).run()
    home, foreign = 700 * now["RY.TO"], 900 * now["KO"] * now["USDCAD"]
    assert app.session_state["view"].held["KO"] == pytest.approx(foreign / (home + foreign))
    assert app.dataframe[0].value.loc["KO", "Amount"] == pytest.approx((home - foreign) / 2, abs=0.5)
