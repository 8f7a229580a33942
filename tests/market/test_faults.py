"""The files of faults/, and others of their kinds."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from otcore import DataError
from otcore.market import read_labels, read_table
from otcore.market._reader import context
from tests.market.specimens import bars, holds, read, walk

FAULTS = Path(__file__).parent / "faults"
NAMES = """bars_chinese bars_noheader_binance bars_noheader_mt4 bhavcopy_series_a bloomberg_pairs finam_yymmdd_a
fredmd_transform months_danish_msci multiindex_a old_workbook_a prices_multiline_footer shiller_a utc_berlin
yahoo_web_a yahoo_web_div_b"""


@pytest.mark.parametrize("name", NAMES.split())
def test_the_right_values(name):
    expected = pd.read_csv(FAULTS / "expected" / f"{name}.csv", index_col=0, parse_dates=True)
    table = read_table(next(FAULTS.glob(f"{name}.*")))
    holds(table, expected.squeeze(axis=1))
    assert (table.unit, table.warnings, table.unit_warnings()) == ("prices", (), [])


@pytest.mark.parametrize(
    "note",
    [
        '"Stand: 31.01.2024\n0800 123 456 789\n© 2024"',
        '"As of January 5, 2024, and ""unaudited"",\n\nCopyright, 2024\nREF 0124-9081726\n",,',
        '"' + "One, two, three, and so on.\n" * 60 + '"',
    ],
    ids=["figures", "commas", "long"],
)
@pytest.mark.parametrize("separator", ",;\t", ids=["comma", "semicolon", "tab"])
def test_a_quoted_note_of_several_lines(note, separator):
    frame, note = walk(15), note.replace('",,', '"' + 2 * separator)
    holds(read(f"{frame.to_csv(sep=separator)}\n{note}\n"), frame)
    holds(read(f"{note}\n{frame.to_csv(sep=separator)}"), frame)


def test_a_stray_quotation_mark_does_not_hide_rows():
    for rows in ('"2024-01-03,1,2\n2024-01-04,1,2', '2024-01-03,"1,2\n2024-01-04,1",2'):
        with pytest.raises(DataError, match="Line 3 opens a quotation mark"):
            read(f"Date,A,B\n2024-01-02,1,2\n{rows}\n2024-01-05,1,2")


@pytest.mark.parametrize(
    "head",
    [
        ["AAA,,,BBB,,,CCC,", "Date,TOT_RETURN_INDEX,,Date,TOT_RETURN_INDEX,,Date,TOT_RETURN_INDEX"],
        [",AAA,,,BBB,,,CCC", "Datum,Kurs,,Datum,Kurs,,Datum,Kurs"],
        ["AAA,,,BBB,,,CCC,"],
        ["Security,AAA,,Security,BBB,,Security,CCC", "Currency,USD,,Currency,EUR,,Currency,USD", "Date,Last,," * 3],
    ],
    ids=["any field", "over the values", "no fields", "preamble"],
)
def test_a_ticker_above_each_pair_of_columns(head):
    frame = walk(200, 3)
    frame.iloc[:190, 1] = frame.iloc[::7, 2] = np.nan
    parts = [frame[name].dropna().reset_index().assign(gap=None) for name in frame]
    holds(read("\n".join([*head, pd.concat(parts, axis=1).to_csv(index=False, header=False)])), frame)


def test_a_ticker_above_each_set_of_bars():
    one, two = bars(seed=1), bars(30, seed=2)
    body = pd.concat([one.reset_index(), two.drop(columns="v").reset_index()], axis=1).to_csv(index=False)
    holds(read("A,,,,,,B\n" + body), pd.DataFrame({"A": one.c, "B": two.c}))


@pytest.mark.parametrize("rows", ["factors,0,1\ntransform,5,2", "tcode,5.0,5.0", "Unit,USD,EUR", ",1,2"])
def test_rows_under_the_header_do_not_replace_it(rows):
    header, _, body = walk().to_csv().partition("\n")
    holds(read(f"{header}\n{rows}\n{body}"), walk())
    if "Unit" not in rows:
        holds(read(f"{header.replace('Date', 'obs')}\n{rows}\n{body}"), walk())


def test_a_name_that_repeats_is_completed_from_above():
    text = ",,Real,Total\nDate,P,Price,Price\n2019.09,1,2,3\n2019.1,4,5,6"
    assert list(read(text).frame) == ["P", "Real Price", "Total Price"]


@pytest.mark.parametrize("second", [("XETR", "XLON"), ("1", "2")], ids=["words", "numbers"])
def test_a_second_key(second):
    frame = walk(12, 3).set_axis(pd.MultiIndex.from_arrays([["A", "A", "B"], [*second, second[0]]]), axis=1)
    rows = frame.stack([0, 1]).dropna().rename("Close").rename_axis(["Date", "Ticker", "Börse"]).reset_index()
    holds(read(rows.assign(Sector="Banks").to_csv(index=False)), frame.set_axis(frame.columns.map(" ".join), axis=1))


def workbook(rows, number_format="General", epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = number_format
    book.save(file := io.BytesIO())
    return file


def test_day_numbers_count_from_the_workbook_s_own_start():
    days = [pd.Timestamp("2024-01-02"), pd.Timestamp("2024-01-03")]
    assert list(read(workbook([["Date", "A"], [43831, 1], [days[1], 2]], epoch=CALENDAR_MAC_1904)).frame.index) == days
    assert list(read(workbook([["Date", "A"], [45293, 1], [days[1], 2]])).frame.index) == days
    assert list(read_table(FAULTS / "days_from_1904.xls").frame.index) == days


def test_cells_in_percent_format_are_read_as_they_show():
    rows = [["Date", "A"], ["2024-01-02", 0.01234], ["2024-01-03", -0.00007]]
    table = read(workbook(rows, "0.0%"))
    assert (table.unit, table.frame.A.tolist()) == ("percent", [1.234, -0.007])
    assert read(workbook(rows, '0.0"%"')).frame.A.tolist() == [0.01234, -0.00007]
    assert read_labels(workbook([["Ticker", "Weight (%)"], ["A", 0.4]], "0%")).iat[0, 0] == 0.4


def test_a_cut_workbook_is_named():
    with pytest.raises(DataError, match="workbook is damaged"):
        read((FAULTS / "old_workbook_a.xls").read_bytes()[:2000])
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(DataError, match="damaged"):
        read(file)


@pytest.mark.parametrize("kind", ["dictionary", "plain type", "shared starts", "fixed length"])
def test_the_size_limit_counts_every_use_of_a_text(kind, monkeypatch):
    monkeypatch.setattr(context, "MAX_BYTES", 10**6)
    text = pa.array([b"x" * 4000] * 300, pa.binary(4000) if kind == "fixed length" else pa.string())
    table = pa.table({"Date": ["2024-01-02"] * 300, "A": [1.5] * 300, "Note": text})
    table = table.set_column(2, "Note", text.dictionary_encode()) if kind == "dictionary" else table
    options = {"use_dictionary": False, "column_encoding": {"Note": "DELTA_BYTE_ARRAY"}} if "starts" in kind else {}
    pq.write_table(table, file := io.BytesIO(), **options)
    assert len(file.getvalue()) < 20_000
    with pytest.raises(DataError, match="limit of 1 MB unpacked"):
        read(file)
    pq.write_table(table[:100], file := io.BytesIO(), **options)
    assert read(file).frame.A.tolist() == [1.5]


def test_lists_in_parquet_are_never_unpacked():
    walk().assign(tags=[["a", "b"]] * 40).to_parquet(file := io.BytesIO())
    table = read(file)
    holds(table, walk())
    assert "lists or records: tags" in table.notes[0]
