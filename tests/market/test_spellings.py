"""One table, written in many ways, always reads the same."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from otcore import DataError
from otcore.market import read_table


@pytest.fixture
def table(history):
    prices = history(40)[0].set_axis(["Nestlé", "LOW", "Big Fund", "7203"], axis=1)
    prices.iloc[3, 1] = np.nan
    return prices.set_axis(pd.DatetimeIndex(prices.index.as_unit("us"), freq=None))


def same(data, table, /, **options):
    found = read_table(data.encode() if isinstance(data, str) else data, **options).frame
    assert_frame_equal(found, table, check_like=True, check_column_type=False)
    assert found.index.is_monotonic_increasing


def long(table):
    return table.stack().dropna().rename("Close").rename_axis(["Date", "Ticker"]).reset_index()


DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%y-%m-%d"),
    *("%d%b%Y", "%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT16:00:00.000Z"),
    *("%m/%d/%Y 4:00 PM", "%Y年%m月%d日", "%Y-%b-%d"),
]
NUMBERS = [
    "{:.2f}".format,
    "{:,.2f}".format,
    " ${:,.2f} ".format,
    "{:.2f} USD".format,
    "{:+.6E}".format,
    lambda x: f"{x:.2f}".replace(".", ","),
    lambda x: f"{x:_.2f} €".replace(".", ",").replace("_", "."),
    lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "\xa0"),
    lambda x: f"CHF {x:_.2f}".replace("_", "'"),
    lambda x: f"{x:.2f}".translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789."}),
]


@pytest.mark.parametrize("seed", range(150))
def test_any_mix_of_spellings(table, seed):
    random = np.random.default_rng(seed)

    def pick(options):
        return options[random.integers(len(options))]

    date, number, separator = DATES[seed % len(DATES)], pick(NUMBERS), pick(",;\t|")
    cells = table.map(number, na_action="ignore")
    rows = long(cells) if seed % 4 == 0 else cells.reset_index()
    rows[rows.columns[0]] = rows.iloc[:, 0].dt.strftime(date).map(pick([str, str.upper, str.lower]))
    rows = pick([rows, rows[::-1], rows.iloc[:, ::-1], rows.sample(frac=1, random_state=seed)])
    lines = rows.to_csv(index=False, sep=separator, na_rep=pick(["", "NA", "#N/A", ".", "null"]), quoting=pick([0, 1]))
    lines = lines.splitlines()
    lines.insert(9, pick(["", separator * 4, lines[0], lines[9]]))
    title = pick([[], ["My prices", ""], [f"Exported{separator}2024-03-08", "# by hand"], ["2024-03-08"]])
    footer = pick([[], ["", "Source: us, 2024"], [separator.join(["Total", "1", "2"])], ["2024-03-08"]])
    text = pick(["\n", "\r\n", "\r"]).join(title + lines + footer)
    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    data = text.encode(encoding if text.encode("cp1252", "ignore").decode("cp1252") == text else "utf-8")
    same(pick([bytes, gzip.compress])(data), table)


@pytest.mark.parametrize("shape", ["wide", "long", "bars"])
@pytest.mark.parametrize("kind", ["to_excel", "to_parquet", "to_csv"])
def test_formats_and_shapes(table, kind, shape):
    bars = pd.concat({"Open": table + 1, "Adj Close": table, "Close": table + 2}, axis=1, names=["Price", "Ticker"])
    getattr({"wide": table, "long": long(table), "bars": bars}[shape], kind)(file := io.BytesIO())
    same(file, table)


def test_other_layouts(table):
    bars = pd.concat({"Open": table + 1, "Close": table}, axis=1)
    same(bars.swaplevel(axis=1).sort_index(axis=1).to_csv(), table)
    same(bars.set_axis([f"{name}.{field}" for field, name in bars.columns], axis=1).to_csv(), table)
    same(table.T.to_csv(), table)
    same(table.to_csv(index_label=False), table)
    same("sep=;\n" + table.to_csv(sep=";"), table)
    same(table.set_axis((table.index - pd.Timestamp("1899-12-30")).days.rename("Date")).to_csv(), table)
    same(table.set_axis(table.index.as_unit("s").astype(int)).to_csv(), table)
    same("".join(f'"{line}"\n' for line in table.to_csv().splitlines()), table)
    same(table.iloc[:, [0, 3]].to_string(index_names=False), table.iloc[:, [0, 3]])
    same(table.assign(Comment="as usual", Currency="USD").to_csv(), table)
    header, _, body = table.to_csv().partition("\n")
    same(f"{header}\n,USD,USD,EUR,JPY\n{body}", table)
    pairs = [table[name].dropna().reset_index() for name in table]  # each series with dates of its own
    same(pd.concat(pairs, axis=1).to_csv(index=False), table)
    parts = table.assign(Year=table.index.year, Month=table.index.month, Day=table.index.day)
    same(parts[["Year", "Month", "Day", *table]].to_csv(index=False), table)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("inner.csv", table.to_csv())
    same(file, table)


def test_workbooks_with_several_sheets(table):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame({"Made": ["2024-01-01"], "Version": [2]}).to_excel(book, sheet_name="Cover", index=False)
        table.to_excel(book, sheet_name="Prices", startrow=3, startcol=2)
        (2 * table).to_excel(book, sheet_name="Doubled")
    same(file, table)
    same(file, 2 * table, table="doubled")
    with pytest.raises(DataError, match="Choose among: 1 Cover; 2 Prices; 3 Doubled"):
        read_table(file, table=4)
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name in table:
            pd.DataFrame({"Open": 1.0, "Close": table[name]}).to_excel(book, sheet_name=name)
    same(file, table)


def test_stored_numbers_are_not_touched_by_a_decimal_comma_in_text():
    frame = pd.DataFrame({"Date": ["2021-01-04", "2021-01-05"], "A": [1.234, "1,5"]})
    frame.to_excel(file := io.BytesIO(), index=False)
    assert read_table(file).frame["A"].tolist() == [1.234, 1.5]


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        *((cell, "2021-03-31") for cell in ["202103", "2021-03", "03/2021", "Mar 2021", "Mar-21", "2021M03", "2021Q1"]),
        *((cell, "2021-03-02") for cell in ["2. März 2021", "2 mars 2021", "2 de marzo de 2021", "March 2nd 2021"]),
        ("2021", "2021-12-31"),
        ("02.03.2021", "2021-03-02"),
        ("13/03/1962", "1962-03-13"),
        ("3/13/62", "1962-03-13"),
        ("2021-03-02 00:00:00+09:00", "2021-03-02"),
    ],
)
def test_dates(cell, date):
    assert read_table(f"Date;A\n{cell};1.5".encode()).frame.index[0] == pd.Timestamp(date)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, -1.5) for cell in ["(1.5)", "−1.5", "1.5-", "-$1.5", "$-1.5", "($1.50)", "-1,5 %", "- 1.5", "'-1.5"]),
        *((cell, 1234567.5) for cell in ["1 234 567,5", "12,34,567.5", "1.234.567,5", "1234.5675K", "1,2345675E+06"]),
        (".5", 0.5),
        ("0,125", 0.125),
    ],
)
def test_numbers(cell, value):
    assert read_table(f"Date\tA\n2021-01-04\t{cell}".encode()).frame.iat[0, 0] == value


@pytest.mark.parametrize(("name", "encoding"), [("Сбербанк России", "cp1251"), ("Société Générale", "cp1252")])
def test_legacy_encodings_are_noted(name, encoding):
    table = read_table(f"Date,{name}\n2021-01-04,1.5".encode(encoding))
    assert list(table.frame) == [name]
    assert encoding in table.notes[0]
    assert list(read_table("Date,Łódź\n2021-01-04,1.5".encode("cp1250"), encoding="cp1250").frame) == ["Łódź"]


def test_one_stray_byte_does_not_garble_the_rest():
    table = read_table("Date,Société Générale,".encode() + b"Nestl\xe9\n2021-01-04,1.5,2.5")
    assert list(table.frame) == ["Société Générale", "Nestlé"]
