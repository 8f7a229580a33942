"""Vendors' layouts with numbers of our own, and what the reader refuses."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.market import read_labels, read_table
from otcore.market._reader import context
from otcore.text import escape_html, escape_markdown, to_csv


def read(text, **options):
    return read_table(text.replace(" / ", "\n").encode(), name="XYZ.csv", **options)


def values(text, **options):
    return {name: column.dropna().tolist() for name, column in read(text, **options).frame.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,High,Low,Close,Adj Close,Volume / 2021-01-13,1,1,1,1,5,9 / 2021-01-14,1,1,1,1,6,9",
        "Date,Close/Last,Volume,Open,High,Low / 01/14/2021, $6, 9, $1, $1, $1 / 01/13/2021, $5, 9, $1, $1, $1",
        'Date,Price,Open,High,Low,Vol.,Change % / 01/14/2021,6,1,1,1,"3.7B",1% / 01/13/2021,5,1,1,1,,2%',
        "Datum;Eröffnung;Hoch;Tief;Schlusskurs / 13.01.2021;1;1;1;5,0 / 14.01.2021;1;1;1;6,0",
        "Price,Close,High / Ticker,XYZ,XYZ / Date,, / 2021-01-13,5,1 / 2021-01-14,6,1",
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE> / XYZ,D,20210113,000000,1,5 / XYZ,D,20210114,000000,1,6",
        "DATE,XYZ / 2021-01-12,. / 2021-01-13,5 / 2021-01-14,6",
        "realtime_start,date,value / 2024-01-01,2021-01-13,5 / 2024-01-01,2021-01-14,6",
        "Source,FRED / Units,Percent / Date,XYZ / 2021-01-13,5 / 2021-01-14,6",
        ",Date,XYZ / 0,2021-01-13,5 / 1,2021-01-14,6",
        "2021-01-13,5 / 2021-01-14,6",
    ],
)
def test_one_series(text):
    assert values(text) == {"XYZ": [5, 6]}


def test_a_field_can_be_chosen():
    text = "Date,Ticker,Bid,Ask / 2021-01-13,A,1,2 / 2021-01-13,B,3,4"
    with pytest.raises(DataError, match="Set the field to one of Bid, Ask"):
        read(text)
    assert values(text, field="ask") == {"A": [2], "B": [4]}


def test_a_ticker_with_no_value_in_a_long_table_is_named():
    table = read("Date,Ticker,Adj Close,Close / 2021-01-13,A,,1 / 2021-01-13,B,2,3")
    assert list(table.frame) == ["B"] and "These series were left out, since they are empty: A." in table.notes


def test_tickers_that_are_also_words():
    assert list(values("Date,LOW,NAV,OPEN,NA,A,B,C,D,E,F,G,H,I / 2021-01-13" + ",1" * 13))[:4] == [
        "LOW",
        "NAV",
        "OPEN",
        "NA",
    ]
    assert values("Date,Close,VIX / 2021-01-13,1,2") == {"Close": [1], "VIX": [2]}
    assert values("Date,ID,CODE / 2021-01-13,1,2") == {"ID": [1], "CODE": [2]}
    assert values("date,code,px / 2021-01-13,7203,1 / 2021-01-13,6758,2") == {"6758": [2], "7203": [1]}
    assert values("date,x,px / 2021-01-13,NA,1 / 2021-01-13,B,2 / 2021-01-14,b,3") == {"NA": [1], "B": [2, 3]}


def test_a_security_is_followed_through_changes_of_ticker():
    found = values(
        "PERMNO,date,TICKER,PRC,RET / 1,31JAN2007,OLD,10,0.1 / 1,28FEB2007,NEW,5,0.2 / 1,30MAR2007,NEW,5,0.3 / "
        "2,31JAN2007,,, / 2,28FEB2007,T,9,C / 2,30MAR2007,T,9,0.4 / 3,31JAN2007,T,1,-0.5"
    )
    assert found == {"NEW": [0.1, 0.2, 0.3], "T": [0.4], "T (3)": [-0.5]}


def test_stacked_tables_and_missing_codes():
    text = (
        "Made from the 202001 database. /  / Value weighted / ,A ,B / 196701, 1.5,-99.99 / 196702,-2.5, 3.5 /  / "
        "Equal weighted / ,A ,B / 196701, 7.5, 7.5 / 196702, 8.5, 8.5 /  / Annual / ,A ,B /   1967, 9.5, 9.5 / End"
    )
    assert values(text) == {"A": [1.5, -2.5], "B": [3.5]}
    assert values(text, table="equal")["A"] == [7.5, 8.5]
    assert values(text, table=3)["A"] == [9.5]
    assert values("Date,Balance / 2021-01-13,-999 / 2021-01-14,-1200") == {"Balance": [-999, -1200]}


def test_what_is_ambiguous_is_asked_and_can_be_settled():
    text = "Date,A / 03/04/2021,1 / 04/04/2021,2"
    with pytest.raises(DataError, match=r"“03/04/2021” on line 2 may be 3 April 2021 or 4 March 2021.*date order"):
        read(text)
    assert [read(text, date_order=order).frame.index[0].month for order in ("dmy", "mdy")] == [4, 3]
    assert read("Date,A / 04/13/2021,1", date_order="dmy").frame.index[0].day == 13
    for text in (
        "Date\tA / 2021-01-13\t1,234",
        "Date;A / 2021-01-13;1.234",
        "Date;A / 2021-01-13;1,234 / 2021-01-14;998",
    ):
        with pytest.raises(DataError, match=r"column A on line 2 may be .* decimal mark"):
            read(text)
        assert {values(text, decimal=mark)["A"][0] for mark in ".,"} == {1.234, 1234}
    assert values("Date;A;B / 2021-01-13;1.234;0,5")["A"] == [1234]
    assert values("Date;A;B / 2021-01-13;1.234;0.5")["A"] == [1.234]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2021-01-13,1,3", "B has two different values on 2021-01-13: 2 and 3"),
        ("2021-02-30,1,2", "line 4, “2021-02-30” is not a date"),
        ("yesterday,1,2 / 2021-01-20,1,2", "line 4, “yesterday” is not a date"),
        (",1,2 / 2021-01-20,1,2", "line 4, there are numbers but no date"),
        ("2021-01-20,1,2O.5", "“2O.5” in column B on line 4 is not a number"),
        ("2021-01-20,1,2.5²", "is not a number"),
        ("2021-01-20,1,1e999", "too large"),
        ("2021-01-20,1,234.5,2", "4 cells on line 4, and 3 were expected"),
        ('2021-01-20,"1,2 / 2021-01-21,1,2', "Line 4 opens a quotation mark"),
        ("20/01/2021,1,2 / 01/21/2021,1,2", "“01/21/2021” on line 5 has day and month in another order"),
    ],
)
def test_a_bad_row_is_named(rows, message):
    with pytest.raises(DataError, match=f"^XYZ.csv: .*{message}"):
        read(f"Date,A,B / 2021-01-13,1,2 / 2021-01-14,1,2 / {rows}")


BAD_FILES = {
    "empty": (b"", "empty"),
    "header alone": (b"Date,A", "only one row"),
    "no dates": (b"A,B\n1,2\n3,4", "No column of dates"),
    "no numbers": (b"Date,A\n2021-01-13,x\n2021-01-14,x\n2021-01-15,x", "no column of numbers"),
    "column twice": (b"Date,A,A\n2021-01-13,1,2", "A has two different values on 2021-01-13"),
    "long row twice": (
        b"Date,T,Close\n2021-01-13,A,1\n2021-01-13,B,1\n2021-01-13,A,2",
        "A has two different values on 2021-01-13",
    ),
    "wide row twice": (b"Date,SYM,B\n2021-01-13,1.5,2\n2021-01-13,1.6,2", "SYM has two different values"),
    "web page": (b"<!DOCTYPE html><p>Sign in", "HTML"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
    "cut xls": (b"\xd0\xcf\x11\xe0", "workbook is damaged"),
    "cut zip": (b"PK\x03\x04 cut short", "damaged"),
    "cut parquet": (b"PAR1\x15 cut short", "damaged"),
    "cut gzip": (gzip.compress(b"Date,A\n2021-01-13,1", mtime=0)[:-9], "cut short"),
    "no file": ("no-such-file.csv", "cannot be opened"),
}


@pytest.mark.parametrize(("data", "message"), BAD_FILES.values(), ids=list(BAD_FILES))
def test_a_bad_file_is_named(data, message):
    with pytest.raises(DataError, match=message):
        read_table(data)


def test_a_first_row_with_no_date_is_not_taken_for_the_header():
    with pytest.raises(DataError, match="line 2, “n/a” is not a date"):
        read(",A,B / n/a,1.5,2.5 / 2021-01-13,1,2")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(DataError, match="2021-11-03 on line 2 would be in order as 2021-03-11"):
        read("Date,A / 2021-11-03,1 / 2021-12-03,2 / 15/03/2021,3")
    assert values("Date,A / 2021-03-11,1 / 2021-03-12,2 / 15/03/2021,3") == {"A": [1, 2, 3]}


def test_damage_never_gives_anything_but_a_table_or_a_data_error(history):
    random = np.random.default_rng(0)
    prices = history(6)[0]
    texts = [prices.to_csv(), prices.stack().to_csv(), pd.concat({"Close": prices, "Low": prices}, axis=1).to_csv()]
    outcomes = set()
    for trial in range(300):
        data = bytearray(texts[trial % 3].encode())
        for at in random.integers(len(data), size=3):
            data[at : at + random.integers(12)] = random.choice([b",", b"\n", b'"', b";", b" ", b"\xff", b"-", b"x"])
        for reader in (read_table, read_labels):
            try:
                outcomes.add(type(reader(bytes(data))).__name__)
            except DataError:
                outcomes.add("refused")
    assert outcomes == {"Table", "DataFrame", "refused"}


def test_limits(monkeypatch):
    def wide(count):
        return f"Date,{','.join(f'S{n}' for n in range(count))}\n2021-01-13{',1' * count}".encode()

    with pytest.raises(DataError, match="limit of 5,000 columns"):
        read_table(wide(5001))
    with pytest.raises(DataError, match="limit of 5,000 columns"):
        read("Date,Ticker,Close / " + " / ".join(f"2021-01-13,S{n},1" for n in range(5001)))
    monkeypatch.setattr(context, "MAX_CELLS", 100)
    with pytest.raises(DataError, match="limit of 100 cells"):
        read_table(wide(60))
    monkeypatch.setattr(context, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/workbook.xml", b" " * 2 * 10**6)
    for data in (b" " * 2 * 10**6, gzip.compress(b" " * 2 * 10**6), archive):
        with pytest.raises(DataError, match="limit of 1 MB unpacked"):
            read_table(data)


def test_names_stay_text():
    names = ["=1+1", "<b>", "*x*", "@a", "-b"]
    frame = read(f"Date,{','.join(names)} / 2021-01-13,1,2,3,4,-5").frame
    assert to_csv(frame) == "date,'=1+1,<b>,*x*,'@a,'-b\n2021-01-13,1.0,2.0,3.0,4.0,-5.0\n"
    assert list(read_table(to_csv(frame).encode()).frame) == names
    assert to_csv(pd.DataFrame({"a": ["=x", "-1.5", None]}, pd.Index(["+y", "b", "c"], name="=i"))).split() == [
        *("'=i,a", "'+y,'=x", "b,-1.5", "c,")
    ]
    assert escape_markdown("*x* <b>\n$1$") == r"\*x\* \<b\> \$1\$"
    assert escape_html("<b>$%{x}") == "&lt;b&gt;&#36;%&#123;x}"


def test_label_tables():
    text = "Holdings at month end\n\nName;Symbol;Weight\nApple;aapl;12,5 %\nNational;NA;0,5\n;Total;1\nSource: us"
    labels = read_labels(text.encode("utf-16"), ["AAPL"])
    assert labels.to_dict("index") == {
        "AAPL": {"Name": "Apple", "Weight": 0.125},
        "NA": {"Name": "National", "Weight": 0.5},
    }
    assert read_labels(b"A,Energy\nB,Banks\nA,Energy", ["A"]).iloc[:, 0].to_dict() == {"A": "Energy", "B": "Banks"}
    for data, message in [
        (b"ticker,sector\nA,x\nA,y", "A has rows that differ"),
        (b"ticker,weight\nA,1\nA,1", "A has more than one row"),
        (b"ticker,weight\nA,0,5", "too many cells on line 2"),
        (b"ticker\nA", "at least one more"),
    ]:
        with pytest.raises(DataError, match=message):
            read_labels(data)
