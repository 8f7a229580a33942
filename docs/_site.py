"""MkDocs hooks. The README is the home page, its table is the menu, and each `__all__` is a page of the reference."""

import ast
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
_OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "licence.md",
    "data/README.md": "bundled/index.md",
    **{f"data/{path.name}": f"bundled/{path.name}" for path in ROOT.glob("data/LICENSE-*")},
}
_LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#]+")


def public_names() -> Iterator[tuple[str, list[str]]]:
    """Each public module with its names, less those that it hands to a package above it."""
    found = {}
    for path in ROOT.glob("otcore/**/*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                found[module] = ast.literal_eval(node.value)
    for module in sorted(found):
        above = found.get(module.rpartition(".")[0], [])
        if names := [name for name in found[module] if name not in above]:
            yield module, names


def on_config(config: Any) -> None:
    rows = re.findall(r"^\| \[(.+?)\]\((.+?)\)", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    config.nav = [
        {"Home": "index.md"},
        *({title: _in_site(path)} for title, path in rows),
        {"API reference": [{module: f"reference/{module}.md"} for module, _ in public_names()]},
        {"Licences": [{"Code": "licence.md"}, {"Bundled data": "bundled/index.md"}]},
    ]


def on_files(files: Any, config: Any) -> None:
    for source, place in _OUTSIDE.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / source)))
    for module, names in public_names():
        blocks = [f"# `{module}`", *(f"::: {module}.{name}" for name in names)]
        files.append(File.generated(config, f"reference/{module}.md", content="\n\n".join(blocks)))


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Links are written for the repository. Point them at the same files in the site."""
    place = page.file.src_uri
    source = next((source for source, there in _OUTSIDE.items() if there == place), f"docs/{place}")

    def moved(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        return posixpath.relpath(_in_site(target), posixpath.dirname(place) or ".")

    return _LINK.sub(moved, markdown)


def _in_site(path: str) -> str:
    return _OUTSIDE.get(path, path.removeprefix("docs/"))
