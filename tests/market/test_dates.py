"""Dates in other languages and notations, and stamps in another time zone than the market's."""

import io

import pandas as pd
import pytest
from babel.dates import format_date

from otcore import DataError
from otcore.errors import DataWarning
from otcore.market import Market, build_market
from tests.market.specimens import holds, read, walk

MONTHS = pd.date_range("2019-01-31", periods=24, freq="ME")
LOCALES = "da sv nb fi pl cs hr hu ro tr ru uk el bg lt lv et is ca pt es fr de it nl id vi th he ar hi ja ko"


def dated(cells, frame, heading="Date"):
    return read(frame.set_axis(pd.Index(cells, name=heading)).to_csv(sep=";"))


@pytest.mark.parametrize("locale", LOCALES.split())
def test_month_names(locale):
    frame = walk(dates=MONTHS[:12], columns=1)
    for form in ("d MMMM y", "MMM d, y", "LLLL y") if locale not in ("vi", "ja", "ko") else ("long",):
        holds(dated([format_date(day, form, locale) for day in frame.index], frame), frame)


@pytest.mark.parametrize("locale", ["fr", "es", "pt", "ru", "tr", "da", "pl", "hu", "ja"])
def test_weekdays_are_passed_over(locale):
    frame = walk(dates=pd.bdate_range("2024-02-20", periods=15), columns=1)
    holds(dated([format_date(day, "full", locale) for day in frame.index], frame), frame)


def test_a_month_that_languages_dispute_is_refused():
    with pytest.raises(DataError, match="lip differs between languages"):
        read("Date,A\n1 lip 2024,1\n2 lip 2024,2")


@pytest.mark.parametrize(
    ("form", "dates"),
    [
        ("%y%m%d", pd.bdate_range("2019-12-02", periods=40)),
        ("%y%m%d", pd.bdate_range("2020-01-02", "2020-01-10")),  # each is also a month of 2001
        ("%y%m%d", MONTHS),
        ("%d%m%y", pd.bdate_range("2023-02-01", periods=40)),
        ("%m%d%y", pd.bdate_range("2023-02-01", periods=40)),
        ("%Y%m", pd.date_range("2001-01-31", periods=24, freq="ME")),  # each is also a day of 2020
        ("%Y.%m", MONTHS),
        ("%Y,%m", MONTHS),
        ("%m.%Y", MONTHS),
        ("%Y%m%d 170000", MONTHS),
        ("%Y%m%d0000", MONTHS),
        ("%m/%d/%Y", pd.date_range("2019-03-01", periods=8, freq="3MS")),
        ("%d/%m/%Y", pd.date_range("2019-01-01", periods=14, freq="MS")),
    ],
    ids=lambda value: value if isinstance(value, str) else f"{value[0]:%Y-%m-%d}",
)
@pytest.mark.parametrize("heading", ["Date", "Päivä"])
def test_dates_in_figures(form, dates, heading):
    frame = walk(dates=dates)
    holds(dated(dates.strftime(form), frame, heading), frame)


def test_dates_whose_zeros_a_spreadsheet_took():
    frame = walk(dates=pd.bdate_range("2009-12-21", periods=20))
    holds(dated(frame.index.strftime("%y%m%d").astype(int), frame), frame)
    frame = walk(dates=MONTHS)
    frame.set_axis(pd.Index(MONTHS.strftime("%Y.%m").astype(float), name="Date")).to_excel(file := io.BytesIO())
    holds(read(file), frame)


def test_what_follows_the_point_is_judged_by_the_whole_column():
    frame = walk(dates=MONTHS)
    holds(dated([f"{day.year}.{day.month}" for day in MONTHS], frame), frame)
    holds(dated([f"{day.year}.{day.quarter}" for day in MONTHS[2::3]], frame[2::3]), frame[2::3])
    with pytest.raises(DataError, match="January, October or a quarter"):
        dated([float(f"{day.year}.{day.month}") for day in MONTHS], frame)
    with pytest.raises(DataError, match="date"):
        dated([f"{day.year + (day.month - 0.5) / 12:.2f}" for day in MONTHS], frame)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_unix_times_need_no_heading(unit):
    frame = walk(dates=pd.date_range("2001-08-20", periods=40))  # they gain a digit on 9 September
    holds(read(frame.set_axis(frame.index.as_unit(unit).astype(int))[["AAA"]].to_csv(header=False)), frame.AAA)


def in_utc(frame, zone, time="0h"):
    return frame.set_axis((frame.index + pd.Timedelta(time)).tz_localize(zone).tz_convert("UTC"))


SPRING = pd.bdate_range("2024-03-11", periods=30)
GULF = pd.bdate_range("2024-03-10", periods=30, freq="C", weekmask="Sun Mon Tue Wed Thu")
EVERY_DAY = pd.date_range("2024-03-11", periods=30)


@pytest.mark.parametrize(
    ("zone", "time", "dates"),
    [
        *((zone, "0h", SPRING) for zone in ["Europe/Paris", "Europe/London", "Asia/Tokyo", "Asia/Kolkata"]),
        ("Pacific/Auckland", "0h", SPRING),
        ("Australia/Sydney", "10h", SPRING),
        ("Asia/Riyadh", "0h", GULF),
        ("Europe/Berlin", "0h", pd.date_range("2023-01-01", periods=24, freq="MS")),
        ("Asia/Tokyo", "0h", pd.date_range("2023-01-02", periods=24, freq="W-MON")),
    ],
    ids=lambda value: value if isinstance(value, str) else value.freqstr,
)
def test_local_midnights_in_utc_get_their_own_date(zone, time, dates):
    frame = walk(dates=dates)
    stamped = in_utc(frame, zone, time)
    stamped.to_parquet(file := io.BytesIO())
    for data in (stamped, stamped.set_axis(stamped.index.as_unit("ms").astype(int)), file):
        table = read(data)
        holds(table, frame)
        assert "local midnights" in table.notes[0] and not table.warnings


def test_each_market_of_a_file_is_shifted_by_itself():
    frame = walk(dates=SPRING)
    parts = [in_utc(frame[["AAA"]], "Asia/Tokyo"), in_utc(frame[["BBB"]], "America/New_York", "16h")]
    holds(read(pd.concat(parts, axis=1, sort=True)), frame)
    in_utc(frame, "Europe/Berlin").tz_localize(None).to_excel(file := io.BytesIO())
    holds(read(file), frame)


@pytest.mark.parametrize(
    ("zone", "time", "dates", "doubtful"),
    [
        ("America/New_York", "0h", SPRING, False),
        ("America/New_York", "16h", SPRING, False),
        ("Europe/London", "16h", SPRING, False),
        ("Asia/Riyadh", "10h", GULF, False),
        ("Asia/Jerusalem", "17h25min", GULF, False),
        ("UTC", "0h", GULF, False),
        ("UTC", "0h", EVERY_DAY, False),
        ("UTC", "23:59:59", EVERY_DAY, False),
        ("UTC", "23h", EVERY_DAY, True),
        ("Asia/Riyadh", "15h", GULF, True),
    ],
    ids=lambda value: getattr(value, "freqstr", None),
)
def test_other_stamps_keep_their_date(zone, time, dates, doubtful):
    frame = walk(dates=dates)
    table = read(in_utc(frame, zone, time))
    holds(table, frame)
    assert bool(table.warnings) == doubtful
    holds(read(in_utc(frame, zone, time).tz_convert(zone)), frame)


def test_a_week_from_sunday_to_thursday_is_pointed_out():
    assert "a day early" in read(walk(dates=GULF)).notes[0]
    assert read(walk(dates=EVERY_DAY)).notes == ()


def test_frames_and_files_agree_on_the_dates_of_a_covariate():
    prices, side = walk(dates=SPRING), walk(dates=SPRING, columns=1, seed=1)
    stamped = in_utc(side, "Asia/Tokyo")
    markets = [build_market(prices, given).market for given in (stamped, read(stamped))]
    for market in (*markets, Market.from_prices(prices, stamped)):
        assert market.covariates.AAA.tolist()[-20:] == side.AAA.tolist()[-20:]
    unclear = in_utc(walk(dates=pd.date_range("2024-03-01", periods=60), columns=1), "UTC", "23h")
    for given in (unclear, read(unclear)):
        assert "may be local midnights" in build_market(prices, given).warnings[0]
    with pytest.warns(DataWarning, match="may be local midnights"):
        Market.from_prices(prices, unclear)
