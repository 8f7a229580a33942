"""The Portfolio page gives no orders from an account that does not reconcile, and lets the visitor correct it."""

import pandas as pd
import pytest

from otcore.desk._orders import UNRECONCILED
from otcore.market import bundled_market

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
