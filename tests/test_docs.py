"""The examples of the manual run, page by page, and its links lead somewhere."""

import re

import pytest

from docs._examples import ROOT, TUTORIALS, blocks, run
from otcore import glossary

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REBUILD = "paste the output of otcore.glossary.markdown() into docs/glossary.md"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_examples_run_and_a_tutorial_prints_what_it_shows(page, tmp_path):
    printed = run(page, tmp_path)
    shown = [line for _, text in blocks(page, "text") for line in text.splitlines() if page.name in TUTORIALS]
    assert [line for line in shown if line != "…" and line not in printed] == []


def test_the_links_lead_to_files_and_the_readme_lists_every_page():
    links = {page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")) for page in PAGES}
    assert [link for page, found in links.items() for link in found if not (page.parent / link).exists()] == []
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links[PAGES[0]])


def test_the_glossary_is_the_one_that_the_pages_show():
    assert glossary.markdown() in (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8"), REBUILD
