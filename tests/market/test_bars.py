"""Bars are known by their numbers, and nothing else is taken for bars."""

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.market import build_market
from tests.market.specimens import bars, holds, read, walk

LAYOUTS = {
    "finnish": {"o": "Avaus", "h": "Ylin", "l": "Alin", "c": "Päätös", "v": "Vaihto"},
    "close first": {"c": "Lần cuối", "o": "Mở", "h": "Cao", "l": "Thấp", "v": "KL"},
    "close second": {"o": "Άνοιγμα", "c": "Κλείσιμο", "h": "Μέγιστο", "l": "Ελάχιστο"},
    "letters": {"v": "v", "l": "l", "h": "h", "c": "c", "o": "o"},
    "turnover called value": {"o": "Open", "h": "High", "l": "Low", "c": "Akhir", "v": "Value"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("header", [True, False], ids=["headed", "bare"])
def test_bars_in_any_language_and_order(layout, header):
    frame, names = bars(seed=len(layout)), LAYOUTS[layout]
    text = frame[list(names)].rename(columns=names)[::-1].to_csv(header=header, sep=";", decimal=",")
    table = read(text)
    holds(table, frame[["c"]].set_axis(["XYZ"], axis=1))
    assert (table.bars, table.unit, table.warnings) == (True, "prices", ())
    holds(read(text, field="high"), frame.h)


def test_the_close_is_told_from_other_prices_within_the_range():
    frame = bars(80)
    more = frame.assign(before=frame.c.shift(), mean=frame[["o", "h", "l", "c"]].mean(axis=1), change=frame.c.diff())
    more = more.assign(
        ceiling=1.1 * more.before, floor=0.9 * more.before, worth=frame.c * 1e6, turnover=frame.c * frame.v
    )
    more.iloc[[5, 30], 0] = 0  # vendors' slips
    holds(read(more), frame.c)


@pytest.mark.parametrize("factor", [0.995, 0.9, 0.25])
def test_an_adjusted_close_is_known_by_its_steps(factor):
    frame = bars()
    frame["x"] = (frame.c * np.where(np.arange(40) < 15, factor, 1)).round(2)
    table = read(frame)
    holds(table, frame.x)


def test_bars_of_several_securities():
    both = {"600519": bars(seed=1), "600036": bars(seed=2, level=52)}
    closes = pd.DataFrame({name: frame.c for name, frame in both.items()})
    wide = pd.concat(both, axis=1)
    holds(read(pd.concat(both, names=["kod"]).reset_index().to_csv(index=False)), closes.sort_index(axis=1))
    holds(read(wide), closes)
    holds(read(wide.swaplevel(axis=1).sort_index(axis=1, level=0, sort_remaining=False)), closes)
    holds(read(wide.set_axis([f"{name}_{field}" for name, field in wide], axis=1)), closes)


def test_fields_in_rows_are_not_series():
    wide = pd.concat({"A": bars(seed=1), "B": bars(seed=2)}, axis=1)
    melted = wide.rename(columns={"o": "Open", "h": "High", "l": "Low", "c": "Close", "v": "Volume"}).stack([0, 1])
    holds(read(melted.to_csv()), wide.xs("c", axis=1, level=1))
    holds(read(melted.to_csv(), field="low"), wide.xs("l", axis=1, level=1))
    holds(read(melted.xs("A", level=1).to_csv()), wide["A", "c"])


def test_a_closing_time_does_not_start_a_second_table():
    frame = bars()
    holds(read(frame.assign(end=frame.index + pd.Timedelta("23:59:59"), q=frame.v * frame.c, n=frame.v // 9)), frame.c)


def test_thin_evidence_is_a_warning():
    frame = bars(60)
    for thin, message in [
        (frame[["h", "l", "c", "v"]], "close call"),
        (bars(9, night=0.1), "close call"),
        (frame.set_axis(["Close", "High", "Low", "Open", "Volume"], axis=1), "headings do not fit"),
        (frame[["h", "l", "c"]].set_axis(["High", "Low", "Akhir"], axis=1)[:15], "no close was found"),
    ]:
        assert message in read(thin).warnings[0]
    holds(read(frame[["h", "l", "c", "v"]]), frame.c)
    assert build_market(read(frame[["h", "l", "c", "v"]])).warnings[0].startswith("XYZ.csv: It was read as bars")
    assert "v looks like a traded volume" in read(frame[["c", "v"]]).unit_warnings()[0]


def look_alikes(rows, seed):
    random = np.random.default_rng(seed)
    market = walk(rows, 1, seed + 99).to_numpy() / 100
    stocks = walk(rows, 5, seed, move=0.004) * market
    rates = 3 + random.normal(0, 0.05, (rows, 1)).cumsum(axis=0)

    def frame(values):
        return pd.DataFrame(values, stocks.index).add_prefix("S").round(3)

    return {
        "similar stocks": stocks,
        "two stocks between two": stocks.iloc[:, :4] * [0.98, 1, 1, 1.02],
        "yield curve": frame(rates + np.linspace(0, 0.4, 5) + random.normal(0, 0.01, (rows, 5)).cumsum(axis=0)),
        "flat curve": frame(rates + np.array([0, 0.1, 0.1, 0.2]) + random.normal(0, 0.01, (rows, 4))),
        "bid, mid and ask": frame(100 * market + [-0.05, 0, 0.05]),
        "quantiles of returns": frame(np.sort(random.normal(0, 1, (rows, 4)))),
    }


@pytest.mark.parametrize("rows", [15, 40, 250])
@pytest.mark.parametrize("seed", range(2))
def test_ordered_series_are_not_bars(rows, seed):
    for name, frame in look_alikes(rows, seed).items():
        table = read(frame)
        assert (list(table.frame), table.warnings) == (list(frame), ()), name


@pytest.mark.parametrize(
    "event",
    ["0.85 Dividend", "4:1 Stock Splits,,,,", '"Dividende 0,85"', "0.85,Dividend", ",".join(["0.5 股息"] * 5)],
    ids=["short", "split", "german", "two cells", "every cell"],
)
@pytest.mark.parametrize("date", ["2024-01-10", "2024-01-06"])
def test_event_rows_are_skipped(event, date):
    frame = bars()
    lines = frame.to_csv().splitlines()
    table = read("\n".join([*lines[:8], f"{date},{event}", *lines[8:]]))
    holds(table, frame.c)
    assert any("Skipped 1 row" in note and "line 9" in note for note in table.notes)


def test_a_remark_after_a_price_is_no_event():
    with pytest.raises(DataError, match=r"“12\.5 revised” in column A on line 3 is not a number"):
        read("Date,A\n2024-01-02,12\n2024-01-03,12.5 revised\n2024-01-04,13")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("日期,收盘,成交量", "gb18030"), ("日付,終値,出来高", "cp932"), ("날짜,종가,거래량", "cp949")],
    ids=["zh", "ja", "ko"],
)
def test_a_known_heading_shows_the_code_page(header, encoding):
    holds(read(f"{header}\n{bars()[['c', 'v']].to_csv(header=False)}".encode(encoding)), bars().c)


def test_bars_of_a_price_of_few_ticks():
    frame = bars(120, level=0.4, night=0)
    holds(read(frame), frame.c)


@pytest.mark.parametrize("rows", [3, 5, 8])
@pytest.mark.parametrize("order", ["ohlcv", "ochlv", "vohlc"])
def test_a_few_bars_with_unknown_headings_are_a_close_call(rows, order):
    frame = bars(rows, seed=rows)
    table = read(frame[list(order)])
    holds(table, frame.c)
    assert "close call" in table.warnings[0]
    for name, other in look_alikes(min(rows, 4), rows).items():
        assert list(read(other).frame) == list(other), name
