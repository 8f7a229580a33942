import json
import os

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.cli import main
from otcore.market import _yahoo, build_market, download, read_table
from tests.market.yahoo_stand_in import DATES

VERSION_1 = """{"version": 1, "ticker": "AAA", "fetched": "2021-02-01T22:00:00+00:00",
                "closes": {"2021-01-04": 10.5, "2021-01-05": 11.0}}"""


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "cache" / "yahoo" / "daily-AAA.json"
    path.parent.mkdir(parents=True)
    path.write_text(VERSION_1)
    return path


def test_adjusted_closes_come_in_order_on_the_exchanges_dates(yahoo):
    yahoo.zones["BBB"] = "Pacific/Auckland"
    yahoo.closes["CL=F"][5:7] = -37.63, np.nan
    steps = []
    result = download("bbb, AAA ^VIX;CL=F aaa", DATES[2], DATES[70], progress=lambda *step: steps.append(step[:2]))
    assert list(result.closes) == ["BBB", "AAA", "^VIX", "CL=F"]
    assert result.closes.index.equals(DATES[2:71])
    np.testing.assert_allclose(result.closes, pd.DataFrame(yahoo.closes)[result.closes.columns][2:71])
    assert steps == [(done, 4) for done in range(5)]
    assert build_market(result.table("AAA BBB"), result.table("CL=F")).market.covariates.min().item() == -37.63


def test_each_failure_is_reported_and_stops_no_other(yahoo):
    import yfinance

    result = download("NOPE AAA ../X N2 N3 N4 BBB")
    assert list(result.closes) == ["AAA", "BBB"]
    assert "not a Yahoo ticker" in result.failures["../X"]
    assert all("check the spelling" in result.failures[name] for name in ("NOPE", "N2", "N3", "N4"))
    assert "only from 2021-01-04" in download("AAA", end="2019-01-01").failures["AAA"]
    assert yfinance.config.debug.hide_exceptions
    with pytest.raises(DataError, match="Nothing was downloaded: NOPE"):
        download("NOPE").table()
    with pytest.raises(DataError, match="after the end"):
        download("AAA", "2022", "2021")


def test_rate_limits_are_waited_out_but_not_for_ever(yahoo):
    yahoo.limited = 4  # yfinance itself asks twice before it gives up
    assert not download("AAA").failures
    assert yahoo.waited == 2 + 5
    yahoo.limited, yahoo.waited = 1000, 0
    result = download("BBB AAA CCC")
    assert list(result.closes) == ["AAA"]
    assert all("limiting requests" in result.failures[name] for name in ("BBB", "CCC"))
    assert yahoo.waited == 2 + 5 + 15 + 45


def test_an_outage_is_not_taken_for_a_bad_ticker(yahoo):
    yahoo.down = True
    failures = download("AAA BBB CCC DDD").failures
    assert list(failures.values()) == ["Yahoo cannot be reached"] * 3 + ["not fetched: Yahoo cannot be reached"]


def test_the_cache_serves_again_and_offline(yahoo):
    first = download("AAA").closes
    assert download("AAA", DATES[5]).closes.equals(first[5:])
    result = download("AAA BBB", offline=True)
    assert result.closes.equals(first) and "offline" in result.failures["BBB"]
    assert yahoo.histories == ["AAA"]


def test_a_new_download_replaces_the_old_one_whole(yahoo):
    whole = yahoo.closes["AAA"]
    yahoo.closes["AAA"] = whole[:60]
    download("AAA")
    yahoo.closes["AAA"] = 0.9 * whole  # a dividend has changed every adjusted price
    download("AAA", DATES[55], refresh=True)
    np.testing.assert_allclose(download("AAA", offline=True).closes["AAA"], 0.9 * whole)


@pytest.mark.parametrize("trouble", ["down", "limited", "page", "delisted"])
def test_a_failure_keeps_the_version_1_download(yahoo, saved, trouble):
    if trouble == "delisted":
        del yahoo.closes["AAA"]
    else:
        setattr(yahoo, trouble, {"down": True, "limited": 1000, "page": "<html>Will be right back</html>"}[trouble])
    result = download("AAA")
    assert result.closes["AAA"].tolist() == [10.5, 11.0]
    assert "as downloaded on 2021-02-01" in result.outdated["AAA"]
    assert saved.read_text() == VERSION_1


@pytest.mark.parametrize("rows", [slice(3), slice(79), slice(10, None), slice(None, None, 2)], ids=str)
def test_a_reply_cut_short_does_not_replace_a_history(yahoo, rows):
    download("AAA")
    yahoo.cut["AAA"] = rows
    result = download("AAA", refresh=True)
    assert len(result.closes) == 80 and f"only {len(DATES[rows])} days" in result.outdated["AAA"]
    assert len(download("AAA", offline=True).closes) == 80


def test_a_first_reply_cut_short_is_named_and_not_kept(yahoo):
    yahoo.cut["AAA"] = slice(50)
    assert "cut short at 2021-03-12, with trades up to 2021-04-23" in download("AAA").notes[0]
    yahoo.cut.clear()
    assert len(download("AAA").closes) == 80


def test_coverage_goes_by_the_last_row(yahoo, saved):
    assert download("AAA", end="2021-01-05").closes["AAA"].tolist() == [10.5, 11.0] and not yahoo.histories
    assert len(download("AAA", end="2021-01-15").closes) == 10  # weeks before it was fetched, but after its last row


@pytest.mark.parametrize(
    ("status", "page"),
    [(500, None), (401, None), (403, None), (503, "<html>"), (404, "<html>"), (200, '{"chart": {"r')],
)
def test_an_error_of_yahoos_is_an_outage_and_is_not_remembered(yahoo, status, page):
    yahoo.status, yahoo.page = status, page
    failures = download("AAA BBB CCC DDD").failures
    assert all("cannot be reached" in why for why in failures.values()) and "not fetched" in failures["DDD"]
    assert page or f"HTTP {status}" in failures["AAA"]
    yahoo.status, yahoo.page = 200, None
    assert not download("AAA BBB CCC DDD").failures


def test_plain_closes_are_not_called_adjusted_and_replace_no_adjusted_ones(yahoo):
    download("BBB")
    yahoo.plain = {"AAA", "BBB", "^VIX"}
    result = download("AAA BBB ^VIX", refresh=True)
    np.testing.assert_allclose(result.closes["BBB"], yahoo.closes["BBB"])
    assert list(result.outdated) == ["BBB"] and result.table("BBB").adjusted
    table = download("AAA BBB", offline=True).table()
    assert table.adjusted is False and "adjusted" not in table.unit_reason
    for said in (result.notes, build_market(table, result.table("^VIX")).warnings):
        assert sum("closes of AAA are not adjusted" in text for text in said) == 1


@pytest.mark.parametrize(("value", "word"), [(-2.5, "negative (-2.5)"), (np.inf, "infinite"), (-np.inf, "infinite")])
def test_a_close_that_is_no_price_fails_its_own_ticker_alone(yahoo, value, word):
    download("CCC")
    yahoo.closes["AAA"][5] = yahoo.closes["CCC"][5] = value
    result = download("AAA BBB CCC", refresh=True)
    assert result.failures == {"AAA": f"its close on 2021-01-11 is {word}; start after that date"}
    assert word in result.outdated["CCC"] and list(build_market(result.table()).market.assets) == ["BBB", "CCC"]
    assert len(download("AAA", "2021-01-12").closes) == 74
    assert word in download("AAA", offline=True).failures["AAA"]


def test_only_side_information_may_be_negative_or_zero(yahoo):
    yahoo.closes["CL=F"][5:7], yahoo.closes["AAA"][5] = (-37.63, 0), 0
    result = download("AAA", side="CL=F")
    assert result.closes["CL=F"].iloc[5:7].tolist() == [-37.63, 0] and result.closes["AAA"].count() == 79
    assert result.notes == ("AAA: closes of zero are taken as missing.",) and not result.table("CL=F").notes
    assert "negative" in download("CL=F", side="^VIX").failures["CL=F"]


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "Asia/Tokyo", "America/Los_Angeles"])
def test_a_day_is_unfinished_by_its_exchanges_clock(yahoo, monkeypatch, zone):
    def rows_at(time, **options):
        now = pd.Timestamp(f"{DATES[-1]:%Y-%m-%d} {time}", tz=zone).tz_convert("UTC").to_pydatetime()
        monkeypatch.setattr(_yahoo, "_now", lambda: now)
        result = download("AAA", **options)
        assert bool(result.notes) == (len(result.closes) == 79) == ("2021-04-23 is left out" in str(result.notes))
        return len(result.closes), len(yahoo.histories)

    yahoo.zones["AAA"] = zone
    assert [rows_at("15:00"), rows_at("15:30"), rows_at("23:00", offline=True)] == [(79, 1)] * 3
    assert [rows_at("16:30"), rows_at("17:00")] == [(80, 2)] * 2


def test_version_1_says_what_it_does_not_know(yahoo, saved):
    saved.write_text(VERSION_1.replace("2021-02-01T22", "2021-01-05T18"))
    result = download("AAA", offline=True)
    assert "before its close" in result.notes[0] and "no time zone or currency" in result.notes[1]
    assert result.table().adjusted is None
    assert "currency is not known" in download("AAA", currency="USD", offline=True).failures["AAA"]
    assert download("AAA", end="2021-01-04", currency="USD").listings["AAA"].zone == "America/New_York"


def test_a_write_that_fails_leaves_the_old_file(yahoo, saved, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    result = download("AAA")
    assert len(result.closes) == 80 and "No space left" in result.notes[0]
    assert list(saved.parent.iterdir()) == [saved] and saved.read_text() == VERSION_1


def test_a_damaged_cache_is_fetched_again_and_a_newer_one_left_alone(yahoo, saved):
    saved.write_text(VERSION_1[:40])
    assert len(download("AAA").closes) == 80
    assert json.loads(saved.read_text())["version"] == 2
    saved.write_text('{"version": 3}')
    assert "newer otcore" in download("AAA").failures["AAA"]
    assert saved.read_text() == '{"version": 3}'


def test_the_command(yahoo, tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["download", "AAA", "BBB", "--side", "^VIX", "--out", str(out)]) == 0
    np.testing.assert_allclose(read_table(out / "prices.csv").frame["BBB"], yahoo.closes["BBB"])
    assert main(["solve", "--prices", str(out / "prices.csv"), "--side", str(out / "side.csv")]) == 0
    assert main(["download", "AAA", "NOPE", "--out", str(out)]) == 1
    assert "NOPE failed" in capsys.readouterr().err
    assert list(read_table(out / "prices.csv").frame) == ["AAA", "BBB"]
    assert main(["download", "AAA", "--preset", "paper", "--offline"]) == 1
    printed = capsys.readouterr()
    assert printed.out.startswith("date,AAA,^VIX\n2021-01-04,") and "^TNX failed" in printed.err
