"""Three weeks of a Canadian account with American stocks, in a browser, against a ledger that the test keeps itself."""

import numpy as np
import pandas as pd
import pytest

from benchmarks._browser import serve
from otcore import EqualWeight, MeanVariance, Strategy
from otcore.desk.workspace import DataSet, Shelf, Workspace
from otcore.market import Table

CURRENCIES = {"RY.TO": "CAD", "ENB.TO": "CAD", "KO": "USD", "MSFT": "USD"}
DAYS = pd.bdate_range(end="2024-03-15", periods=300, name="date").as_unit("us")
FRIDAYS, SPLIT_DAY = DAYS[[-11, -6, -1]], DAYS[-8]
_MOVES = np.random.default_rng(3).normal(0, [0.012] * 4 + [0.004], (300, 5)).cumsum(axis=0)
_PATHS = pd.DataFrame([130, 50, 60, 400, 1.35] * np.exp(_MOVES), DAYS, [*CURRENCIES, "USDCAD"]).round(4)
RATE, UNSPLIT = _PATHS["USDCAD"], _PATHS[list(CURRENCIES)].round(2)


class Ledger:
    """The true account. It counts MSFT in shares from before its 4-for-1 split, and converts them for the outside."""

    def __init__(self):
        self.shares, self.cash = pd.Series({"RY.TO": 700.0, "ENB.TO": 300.0, "KO": 900.0, "MSFT": 0.0}), 20_000.0
        self.prices = UNSPLIT.assign(KO=UNSPLIT["KO"] * RATE, MSFT=UNSPLIT["MSFT"] * RATE)
        self.journal = []

    @staticmethod
    def split(day):
        return pd.Series([1, 1, 1, 4 if day >= SPLIT_DAY else 1], list(CURRENCIES))

    def equal_weights(self, day):
        prices = self.prices.loc[day]
        return (self.shares @ prices + self.cash) / 4 / prices - self.shares

    def trade(self, day, traded):
        """Trade at the closes of `day`, and note the next week's result, that of not trading, and the volatility."""
        week = self.prices.loc[day:][:6]
        idle = week @ self.shares + self.cash
        self.shares, self.cash = self.shares + traded, self.cash - traded @ week.iloc[0]
        worth = week @ self.shares + self.cash
        returns = [100 * (path.iloc[-1] / idle.iloc[0] - 1) for path in (worth, idle)]
        self.journal.append([*returns, 100 * np.sqrt(252 * (worth.pct_change() ** 2).mean())])

    def export(self, day):
        shares, quotes = self.shares * self.split(day), UNSPLIT.loc[day] / self.split(day)
        values = self.shares * self.prices.loc[day]
        rows = [f"{x},{shares[x]:.4f},{quotes[x]},{CURRENCIES[x]},{values[x]:.2f}" for x in CURRENCIES if shares[x]]
        heading = "Symbol,Quantity,Price,Currency,Market Value (CAD)"
        return "\n".join([f"Positions as of {day:%Y-%m-%d}", heading, *rows, f"Cash,,,CAD,{self.cash:.2f}"])


@pytest.mark.browser
def test_three_weeks_end_with_the_journal_and_the_orders_of_the_ledger(visit, settle, tmp_path):
    ledger, (first, second, third) = Ledger(), FRIDAYS
    data = DataSet.build(
        [Table(UNSPLIT[:first], "prices", "prices")], [Table(_PATHS[:first][["USDCAD"]], "fx", "prices")]
    )
    key, _ = Shelf(tmp_path / "workspaces").add(Workspace(data, strategy=Strategy(EqualWeight(), MeanVariance(0))))
    link = f"portfolio?workspace={key}&portfolio.lot=0&portfolio.tab=Orders"

    def upload(page, name, text, slot=0):
        with page.expect_response("**/upload_file/**"):
            file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
            page.locator("input[type=file]").nth(slot).set_input_files(file)
        settle(page)

    def press(page, name, role="button"):
        page.get_by_role(role, name=name).first.click()
        settle(page)

    def download(page, button):
        with page.expect_download() as file:
            page.get_by_role("button", name=button).first.click()
        return pd.read_csv(file.value.path())

    def next_week(address, day):
        page = visit(f"{address}/data?workspace={key}")
        upload(page, "prices.csv", (UNSPLIT / ledger.split(day))[:day][-8:].to_csv())
        upload(page, "fx.csv", RATE[:day][-8:].to_csv(), slot=1)
        press(page, "Update the workspace")
        page.goto(f"{address}/{link}")
        settle(page)
        return page

    def record_the_orders(page, day, holdings_date):
        expected, text = ledger.equal_weights(day), page.get_by_test_id("stMain").inner_text()
        orders = download(page, "Download the orders").set_index("asset")
        assert orders["shares"].to_dict() == pytest.approx((expected * ledger.split(day)).to_dict(), abs=0.01)
        assert orders["amount"].to_dict() == pytest.approx((expected * ledger.prices.loc[day]).to_dict(), abs=1)
        assert f"The holdings are as of {holdings_date:%Y-%m-%d}" in text
        press(page, "Record these orders")
        page.get_by_role("button", name="Save the fills").wait_for()
        return expected, text

    with serve(data=str(tmp_path)) as address:
        page = visit(f"{address}/{link}")
        upload(page, "week1.csv", ledger.export(first))
        traded, _ = record_the_orders(page, first, first)
        # Only 40 of the new MSFT shares are filled. Its order is the third of the four.
        page.get_by_test_id("stDataFrame").nth(1).click(position={"x": 30, "y": 50})
        for key_name in ["ArrowDown"] * 2 + ["ArrowRight"] * 3:
            page.keyboard.press(key_name, delay=60)
        page.keyboard.press("Enter")
        page.locator("#portal input").fill("40")
        page.keyboard.press("Enter")
        settle(page)
        press(page, "Save the fills")
        assert traded["MSFT"] > 60
        ledger.trade(first, traded.mask(traded.index == "MSFT", 40))

    with serve(data=str(tmp_path)) as address:
        page = next_week(address, second)
        traded, text = record_the_orders(page, second, first)
        assert "the fills that you entered for record 1" in text and "its 40 shares now count as 160" in text
        ledger.trade(second, traded.mask(traded.index == "KO", 0))
        ledger.cash += 15_000

        page = next_week(address, third)
        assert "counts the 4 orders of record 2" in page.get_by_test_id("stMain").inner_text()
        upload(page, "week3.csv", ledger.export(third))
        _, text = record_the_orders(page, third, third)
        assert "KO was not filled" in text and "higher than expected, which looks like a deposit" in text
        journal = download(page, "Download CSV")

    assert journal["Date"].tolist() == [f"{day:%Y-%m-%d}" for day in FRIDAYS]
    assert journal["Status"].tolist() == ["Fills entered", "Not all filled", "Assumed filled"]
    followed = journal[["Result (%)", "Without trading (%)", "Realised volatility (%)"]]
    np.testing.assert_allclose(followed, [*ledger.journal, [np.nan] * 3], atol=1e-3)
    assert (journal["Forecast volatility (%)"] < journal["Upper bound (%)"]).all()
