"""The dashboard of an installed wheel. .ci/wheel installs one and runs this file; the usual test run leaves it out."""

import os

from app import MENU
from benchmarks._browser import serve


def test_every_page_opens_away_from_the_checkout(visit, settle, tmp_path, monkeypatch):
    titles = [title for entries in MENU.values() for _, title, _ in entries]
    monkeypatch.chdir(tmp_path)
    with serve(program=os.environ["OTCORE_INSTALLED"]) as address:
        page = visit(f"{address}/compare?v=1&data=vix")
        assert "OTCMV" in page.inner_text("body")
        assert page.locator(".live-chart .main-svg").count()
        for title in titles:
            page.goto(f"{address}/{title.lower().replace(' ', '_').removeprefix('regimes')}")
            settle(page)
            assert page.title().startswith(title)
            assert not page.get_by_test_id("stException").count(), title
