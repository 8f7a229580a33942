"""The Python examples of the manual run, page by page, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from otcore import glossary

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REBUILD = "paste the output of otcore.glossary.markdown() into docs/glossary.md"
EXAMPLE = re.compile(r"(<!-- not run:[^\n]*-->\n+)?```python\n(.*?)```", re.DOTALL)


def examples(page):
    return [code for skipped, code in EXAMPLE.findall(page.read_text(encoding="utf-8")) if not skipped]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(examples(page)), encoding="utf-8")
    result = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr


def test_the_links_lead_to_files_and_the_readme_lists_every_page():
    links = {page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")) for page in PAGES}
    assert [link for page, found in links.items() for link in found if not (page.parent / link).exists()] == []
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links[PAGES[0]])


def test_the_glossary_is_the_one_that_the_pages_show():
    assert glossary.markdown() in (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8"), REBUILD
