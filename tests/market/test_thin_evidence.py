"""What only a title, a cell's format or a second table gives away."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otcore.errors import DataWarning
from otcore.market import Market, build_market, read_table
from tests.market.specimens import bars, holds, read, walk

QUIET = (3 * np.log(walk(61, 3)).diff()).dropna().round(5)


def test_percent_formats_in_xls():
    table = read_table(Path(__file__).parent / "faults" / "percent_formats.xls")
    assert table.frame.to_numpy().T.tolist() == [[1, -2, 3], [0.1234, -0.0567, 25], [1.5, -0.25, 0.5]]
    assert table.unit == "percent"


@pytest.mark.parametrize("title", ["Daily log returns", "Stetige Renditen", "Continuously compounded"])
def test_a_title_names_log_returns(title):
    assert read(f"{title}\n{QUIET.to_csv()}").unit == "log"


def test_small_numbers_that_may_be_percent_are_a_close_call():
    assert read("Top 30% by size\n" + QUIET.to_csv()).unit_sure
    for text in (
        "Returns in percent\n" + QUIET.to_csv(),
        "Date,A,B,C\n,%,%,%\n" + QUIET.to_csv(header=False),
        QUIET.round(3),
        (100 * QUIET).add_suffix(" (bps)"),
    ):
        assert "close call" in read(text).unit_warnings()[0]


@pytest.mark.parametrize("spelled", ["%a %b %d 00:00:00 %Y", "%a %b %d 00:00:00 CET %Y"])
def test_a_year_after_the_time(spelled):
    holds(read(walk().to_csv(date_format=spelled)), walk())


def test_day_numbers_under_an_unknown_heading():
    frame = walk()
    holds(read(frame.set_axis((frame.index - pd.Timestamp("1899-12-30")).days.rename("Ngày"))), frame)


def test_year_and_month_columns_in_another_language():
    frame = walk(dates=pd.date_range("2020-01-31", periods=15, freq="ME"))
    holds(read(frame.set_axis([frame.index.year, frame.index.month]).rename_axis(["Jahr", "Monat"])), frame)


def test_weeks_from_sunday_beside_weeks_from_monday():
    early = walk(60, 1, seed=5).shift(-1, freq="D")
    assert any("Sunday to Thursday" in text for text in build_market(walk(60), early).warnings)
    assert not any("Sunday to Thursday" in text for text in build_market(early.add_prefix("x"), early).warnings)


def test_frames_of_bars_give_their_closes():
    wide = pd.concat({"A": bars(seed=1), "B": bars(seed=2, level=80)}, axis=1)
    english = wide.rename(columns={"o": "Open", "h": "High", "l": "Low", "c": "Close", "v": "Volume"})
    flat = english.set_axis([f"{field}_{name}" for name, field in english], axis=1)
    numbered = english.rename(columns={"A": 1, "B": 2}).stack(0).rename_axis(["date", "permno"]).reset_index()
    for frame in (wide, wide.swaplevel(axis=1), wide.stack(0), flat, numbered):
        np.testing.assert_allclose(Market.from_prices(frame, walk()).prices, wide.xs("c", axis=1, level=1))
    assert len(Market.from_prices(english["A"][["Close", "Volume"]], walk()).assets) == 1


def test_a_volume_among_prices_is_named():
    with pytest.warns(DataWarning, match="v looks like a traded volume"):
        Market.from_prices(bars(20)[["c", "v"]], walk(20))
