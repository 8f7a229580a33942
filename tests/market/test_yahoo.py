import json
import os

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.cli import main
from otcore.market import build_market, download, read_table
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


def test_a_stump_does_not_replace_a_history(yahoo):
    download("AAA")
    yahoo.closes["AAA"] = yahoo.closes["AAA"][:3]
    result = download("AAA", refresh=True)
    assert len(result.closes) == 80 and "only 3 days" in result.outdated["AAA"]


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
    assert json.loads(saved.read_text())["version"] == 1
    saved.write_text('{"version": 2}')
    assert "newer otcore" in download("AAA").failures["AAA"]
    assert saved.read_text() == '{"version": 2}'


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
