"""A manager's weekly job, from end to end."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks._browser import serve
from otcore.cli import main
from otcore.market import bundled_market

FLAGS = ["--strategy", "recommended", "--window", "504", "--trading-cost", "0.1"]
SHARES, CASH = pd.Series({"AAPL": 900, "KO": 2500, "PG": 700, "XOM": 1200}), 12_345.67


def export(shares, closes, cash):
    rows = [f'{name},{count:.0f},${closes[name]},"${count * closes[name]:,.2f}"' for name, count in shares.items()]
    cash = f'Cash & Cash Investments,--,--,"${cash:,.2f}"'
    return "\n".join(["Positions for account Income ...123", "", "Symbol,Quantity,Price,Market Value", *rows, cash])


def numbers(text):
    return pd.read_csv(io.StringIO(text))[["date", "asset", "shares", "price", "amount", "cost"]]


@pytest.mark.browser
def test_orders_survive_a_restart_and_follow_the_next_day(visit, settle, tmp_path, capsys):
    closes = bundled_market("vix").prices.iloc[-800:].round(2)
    files = {name: tmp_path / f"{name}.csv" for name in ("monday", "tuesday", "whole", "held", "held_next")}
    closes[:-1].to_csv(files["monday"])
    files["held"].write_text(export(SHARES, closes.iloc[-2], CASH))
    closes["AAPL"] /= 2  # overnight it splits, and so every earlier close is halved
    closes[-3:].to_csv(files["tuesday"])
    closes.to_csv(files["whole"])

    def command(*flags):
        assert main(["orders", *map(str, flags)]) == 0
        return numbers(capsys.readouterr().out)

    def load_prices(page, file, button):
        page.locator("input[type=file]").first.set_input_files(file)
        page.get_by_role("button", name=button, exact=True).click()

    def load_holdings(page, file):
        page.get_by_role("heading", name="Portfolio", exact=True).wait_for()
        settle(page)
        with page.expect_response("**/upload_file/**"):
            page.locator("input[type=file]").first.set_input_files(file)
        settle(page)

    def go_to(page, title):
        page.get_by_text("Your portfolio", exact=True).click()
        page.get_by_role("menuitem", name=title).click()
        page.get_by_role("heading", name=title, exact=True).wait_for()
        settle(page)

    def orders(page):
        settle(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download the orders").click()
        return numbers(download.value.path().read_text(encoding="utf-8"))

    with serve(data=str(tmp_path / "home")) as address:
        page = visit(f"{address}/data")
        load_prices(page, files["monday"], "Use this data")
        page.get_by_role("link", name="See what to hold").click()
        load_holdings(page, files["held"])
        go_to(page, "Constraints")
        page.get_by_role("spinbutton", name="Trading cost (%)").fill("0.1")
        page.keyboard.press("Enter")
        page.get_by_text("Unsaved changes.").wait_for()
        go_to(page, "Portfolio")
        for text in ("Forecast volatility", "The holdings state no date", "meet every limit", "Download the orders"):
            expect(page.get_by_text(text).first).to_be_in_viewport(ratio=1)
        assert page.get_by_test_id("stDataFrame").first.bounding_box()["y"] < 768 - 250  # room for eight orders
        page.get_by_role("button", name="Save", exact=True).click()
        first, link = orders(page), page.url
        page.goto(address)
        page.locator(".recent a").click()  # the home page offers the workspace
        page.get_by_role("heading", name="Portfolio", exact=True).wait_for()
        pd.testing.assert_frame_equal(orders(page), first)
    left = CASH - first["amount"].sum() - first["cost"].sum()
    assert len(first) > 3 and 0 <= left < closes.iloc[-2].max() * 5
    pd.testing.assert_frame_equal(first, command("--prices", files["monday"], "--holdings", files["held"], *FLAGS))

    held = SHARES.add(first.set_index("asset")["shares"], fill_value=0)
    held["AAPL"] *= 2
    files["held_next"].write_text(export(held[held > 0], closes.iloc[-1], left + 50_000))
    with serve(data=str(tmp_path / "home")) as restarted:
        page = visit(link.replace(address, restarted))
        pd.testing.assert_frame_equal(orders(page), first)
        page.goto(page.url.replace("/portfolio", "/data"))
        settle(page)
        load_prices(page, files["tuesday"], "Update the workspace")
        page.get_by_role("heading", name="What the last update changed").wait_for()
        text = page.get_by_test_id("stMain").inner_text()
        assert "Added 1 day" in text and "AAPL (×0.5)" in text and "of the portfolio moves" in text
        page.get_by_role("link", name="get the next orders").click()
        load_holdings(page, files["held_next"])
        second = orders(page)
    assert set(second["date"]) == {"2018-12-31"} and 45_000 < (second["amount"] + second["cost"]).sum() <= left + 50_000
    pd.testing.assert_frame_equal(second, command("--prices", files["whole"], "--holdings", files["held_next"], *FLAGS))
    [folder] = (tmp_path / "home" / "workspaces").iterdir()
    pd.testing.assert_frame_equal(second, command("--workspace", folder))
