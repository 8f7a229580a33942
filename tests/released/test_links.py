"""Every released address, opened through app.py as a visitor would: nothing here knows where a page's code lives."""

import re
from pathlib import Path
from urllib.parse import parse_qsl

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

APP = Path(__file__).resolve().parents[2] / "app.py"
FILES = sorted(Path(__file__).parent.glob("*/links.tsv"))
LINES = [line for path in FILES for line in path.read_text(encoding="utf-8").splitlines()[1:]]
LINKS = {address: numbers for address, *numbers in (line.split("\t") for line in LINES)}


def numbers_shown(app):
    """The numbers in the page's texts and tables, charts aside. A data frame's count at each likely rounding."""
    texts = [getattr(getattr(node, "proto", None), "body", "") for node in app.main]
    found = set(re.findall(r"\d+\.\d+", re.sub(r"\\|<style>.*?</style>", "", " ".join(texts), flags=re.DOTALL)))
    for table in [*app.dataframe, *app.table]:
        cells = [cell for cell in table.value.to_numpy(dtype=object).ravel() if isinstance(cell, float)]
        found |= {f"{cell:.{decimals}f}" for cell in cells for decimals in range(1, 5)}
    return found


@pytest.mark.parametrize("address", LINKS, ids=lambda address: address[:32])
def test_the_address_opens_its_page_and_shows_its_numbers(address, monkeypatch):
    path, _, query = address.partition("?")
    opened, navigation = [], st.navigation

    def record(*arguments, **options):
        opened.append(navigation(*arguments, **options))
        return opened[-1]

    monkeypatch.setattr(st, "navigation", record)
    app = AppTest.from_file(str(APP), default_timeout=120)
    app.query_params.update(parse_qsl(query))
    app._page_hash = calc_hash(path) if path else ""  # AppTest's public way to a page is by its file
    app.run()
    assert opened[-1].url_path == path
    assert [box.value for box in [*app.exception, *app.error]] == []
    assert [box.value for box in app.warning if "link" in box.value] == []
    assert app.title
    assert set(LINKS[address]) - numbers_shown(app) == set()
