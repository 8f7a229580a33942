import numpy as np
import pandas as pd
import pytest

from otcore.market import bundled_market
from otcore.plots.coverage import coverage
from tests.market.yahoo_stand_in import yahoo  # noqa: F401

NAMES = ["Nestlé", "=1+1", "<b>", "*x*"]


@pytest.fixture(scope="module")
def prices():
    return (1000 * (1 + bundled_market("vix").returns.iloc[1:, :4] / 100).cumprod()).round(2).set_axis(NAMES, axis=1)


def european(prices):
    """Newest first, with a title, semicolons, 1.234,56 € and a Windows code page."""
    cells = prices[::-1].map(lambda x: f"{x:_.2f} €".replace(".", ",").replace("_", "."))
    text = cells.to_csv(sep=";", date_format="%d.%m.%Y", index_label="Datum", lineterminator="\r\n")
    return f"Schlusskurse;;;;\r\n;;;;\r\n{text}".encode("cp1252")


def fred():
    days = pd.bdate_range("2013-12-02", "2019-01-31", name="DATE")
    return bundled_market("vix").covariates["VIX"].rename("VIXCLS").reindex(days).to_csv(na_rep=".").encode()


def upload(app, slot, *files):
    app.file_uploader[slot].set_value([(name, data, "text/csv") for name, data in files]).run()
    assert not app.exception
    return app


def use(app):
    app.button(key="data_use").click().run()
    assert not app.exception
    return app.session_state["own_market"]


def test_an_upload_is_used_on_request_and_outlives_a_change_of_page(open_app, prices):
    app = upload(open_app("data"), 0, ("kurse.csv", european(prices)))
    assert "own_market" not in app.session_state
    market = use(upload(app, 1, ("VIXCLS.csv", fred())))
    np.testing.assert_allclose(market.returns[NAMES], 100 * prices.pct_change())
    app.switch_page("pages/regimes/page.py").run()
    assert list(app.session_state["view"].sample.assets) == NAMES
    app.switch_page("pages/data/page.py").run()
    assert any("In use on every page" in text.value for text in app.markdown)
    assert not any("kurse" in text.value for text in open_app("data").markdown)  # another visitor


def test_the_unit_is_shown_and_can_be_overridden(open_app, prices):
    returns = prices.pct_change().dropna()
    app = upload(open_app("data"), 0, ("r.csv", returns.to_csv().encode()))
    assert app.main.radio[0].value == "decimal"
    np.testing.assert_allclose(use(app).returns, 100 * returns)
    app.main.radio[0].set_value("percent").run()
    assert "looks like returns as decimals" in app.warning[0].value
    np.testing.assert_allclose(use(app).returns, returns)


def test_a_close_call_can_be_confirmed_and_log_returns_chosen(open_app, prices):
    returns = 6 * np.log(prices).diff().dropna()
    app = upload(open_app("data"), 0, ("r.csv", returns.to_csv().encode()))
    assert "close call" in app.warning[0].value
    next(button for button in app.button if button.label == "That is right").click().run()
    assert not app.warning
    app.main.radio[0].set_value("log-percent").run()
    np.testing.assert_allclose(use(app).returns, 100 * np.expm1(returns / 100))


def test_zeros_at_the_end_are_offered_as_a_total_loss(open_app, prices):
    dead = prices.assign(Z=[5.0 + day % 2 for day in range(len(prices) - 2)] + [0, 0])
    app = upload(open_app("data"), 0, ("p.csv", dead.to_csv().encode()))
    assert "delisted" in app.error[0].value
    app.checkbox(key="data_delisted").check().run()
    assert use(app).returns["Z"].iloc[-2] == -100


def test_an_ambiguous_file_is_settled_on_the_page(open_app, prices):
    monthly = prices.resample("MS").first().loc["2018"]  # or the first twelve days of January
    app = upload(open_app("data"), 0, ("m.csv", monthly.to_csv(date_format="%d/%m/%Y").encode()))
    assert "ambiguous" in app.error[0].value
    app.main.segmented_control[0].set_value("dmy").run()
    [table] = app.session_state["data_draft"].tables("assets")
    assert list(table.frame.index) == list(monthly.index)


def test_a_bad_file_keeps_the_data_in_use(open_app, prices):
    app = upload(open_app("data"), 0, ("good.csv", european(prices)))
    market = use(app)
    upload(app, 0, ("bad.csv", b"Date,Z\n2015-01-05,5\n2015-01-06,5\n2015-01-07,5\n2015-01-08,5\n2015-01-09,0"))
    assert "Z is 0 on 2015-01-09" in app.error[0].value.replace("\\", "")
    assert app.session_state["own_market"] is market
    next(button for button in app.button if button.label == "Remove").click().run()
    assert not app.error


def test_data_from_the_command_line_has_its_warnings_too(open_app, make_market):
    market = make_market()
    late = type(market)(market.returns.assign(A0=market.returns["A0"][40:]), market.covariates)
    assert "Late listings" in open_app("data", market=late).warning[0].value


def test_one_file_a_ticker(open_app, prices):
    bars = pd.DataFrame({"Open": 1.0, "Close": prices["Nestlé"]})
    app = upload(open_app("data"), 0, *((f"T{n}.csv", (bars + n).to_csv().encode()) for n in range(8)))
    assert list(use(app).assets) == [f"T{n}" for n in range(8)]
    assert len(app.main.radio) == 1


def test_yahoo_reports_failures_and_keeps_what_was_loaded(open_app, yahoo):  # noqa: F811
    app = open_app("data")
    app.button(key="data_preset").click().run()
    assert app.text_area(key="data_indicators").value == "^VIX ^TNX CL=F ^GSPC ^DJI"
    app.text_area(key="data_tickers").set_value("aaa bbb")
    app.button(key="data_download").click().run()
    assert app.dataframe[0].value["Ticker"].tolist() == ["^TNX", "^GSPC", "^DJI"]
    market = use(app)
    assert (list(market.assets), list(market.covariates)) == (["AAA", "BBB"], ["^VIX", "CL=F"])
    yahoo.down = True
    app.text_area(key="data_tickers").set_value("CCC")
    app.button(key="data_download").click().run()
    assert "cannot be reached" in app.dataframe[0].value.iloc[0, 1]
    assert app.session_state["own_market"] is market


def test_yahoo_warns_of_mixed_currencies_converts_them_and_says_what_it_lagged(open_app, yahoo):  # noqa: F811
    yahoo.zones["BBB"], yahoo.currencies["BBB"], yahoo.closes["GBPUSD=X"] = "Europe/London", "GBp", yahoo.closes["CCC"]
    app = open_app("data")
    app.text_area(key="data_tickers").set_value("AAA BBB")
    app.text_area(key="data_indicators").set_value("^VIX")
    app.button(key="data_download").click().run()
    assert "different currencies" in app.warning[0].value and any("Lagged" in text.value for text in app.caption)
    app.selectbox(key="data_currency").set_value("USD")
    app.button(key="data_download").click().run()
    assert "different currencies" not in app.warning[0].value
    dollars = yahoo.closes["BBB"] * yahoo.closes["GBPUSD=X"]
    assert use(app).returns["BBB"].iloc[-1] == pytest.approx(100 * (dollars[-1] / dollars[-2] - 1))


def test_coverage_marks_gaps_and_groups_what_is_alike(make_market):
    market = make_market(names=["<b>", "B", "C", "D"])
    returns = market.returns.copy()
    returns.iloc[:50, 3] = returns.iloc[100, 3] = np.nan
    figure = coverage(type(market)(returns, market.covariates))
    assert list(figure.layout.yaxis.ticktext) == ["fear", "rate", "&lt;b&gt; and 2 more", "D"]
    assert figure.data[1].x[3] == f"{market.dates[50]:%Y-%m-%d}"
    assert list(figure.data[2].x) == [f"{market.dates[100]:%Y-%m-%d}"]


@pytest.mark.browser
def test_a_european_export_and_a_fred_file_reach_a_comparison(visit, settle, prices):
    page = visit("data")
    for slot, (name, data) in enumerate([("Kurse.csv", european(prices)), ("VIXCLS.csv", fred())]):
        page.locator("input[type=file]").nth(slot).set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": data}
        )
        page.get_by_role("button", name="Remove").nth(slot).wait_for()
        settle(page)
    text = page.get_by_test_id("stMain").inner_text()
    assert "4 assets and 1 covariate, daily" in text and "Guessed prices" in text and ", ".join(NAMES) in text
    page.get_by_role("button", name="Use this data").click()
    page.get_by_role("link", name="Compare the portfolios").click()
    page.get_by_role("button", name="Go back 60 days to judge them").click()
    table = page.locator("table").filter(has_text="Realised loss").first
    table.wait_for()
    settle(page)

    # The equal-weight row, recomputed from the prices that went into the file.
    row = table.locator("tr").filter(has_text="equal weights").inner_text().replace("−", "-").split()
    assert f"{100 * prices.pct_change().iloc[-60:].mean(axis=None):.3f}" in row
    assert set(NAMES) <= set(page.locator(".weights tbody th").all_text_contents())
    assert "Kurse" not in visit("data").inner_text("body")
