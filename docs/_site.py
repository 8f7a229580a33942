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

# The reference opens with these modules, and each of them with these names. The rest follow in alphabetical order.
_FIRST = {
    "otcore": "Strategy Constraints Exposure Group OptimalTransport MeanVariance MeanCVaR Solution solve Sample",
    "otcore.market": "build_market read_table read_holdings download bundled_market Market Holdings",
    "otcore.desk": "propose Proposal Orders forecast Forecast robustness Robustness binding_limits",
    "otcore.desk.report": "report",
    "otcore.desk.workspace": "Workspace Folder",
    "otcore.desk.journal": "Entry",
    "otcore.evaluation.backtest": "run_backtest BacktestSettings",
    "otcore.evaluation.study": "run_study StudySettings Study open_study",
    "otcore.estimator": "TransportPortfolio",
}
# These modules and names are public only because the dashboard's pages use them.
_HELPER_MODULES = (
    "otcore.cli.launch",
    "otcore.desk.tables",
    "otcore.evaluation.remedies",
    "otcore.glossary",
    "otcore.losses",
    "otcore.market.review",
    "otcore.models",
    "otcore.parameters",
    "otcore.plots.style",
    "otcore.text",
)
_HELPER_NAMES = {
    "otcore.desk": "other_data",
    "otcore.desk.workspace": "Shelf",
    "otcore.evaluation.clocks": "clock_warning",
    "otcore.evaluation.frontier": "share_within",
    "otcore.evaluation.lineup": "title with_recommended",
    "otcore.evaluation.metrics": "BENCHMARK_LABELS HIGHER_IS_BETTER METRIC_LABELS",
    "otcore.evaluation.sensitivity": "MEASURES axis_values blocks_overlap",
    "otcore.evaluation.side_information": "USUAL_BLOCKS",
    "otcore.evaluation.study": "Plan plan_of study_name",
    "otcore.evaluation.tuning": "PARAMETERS Axis describe named",
    "otcore.plots.desk": "VERDICT_COLORS",
    "otcore.plots.regimes": "point_track",
    "otcore.plots.roadmap": "condition_html",
    "otcore.plots.sensitivity": "PARAMETER_NAMES format_value point_track",
    "otcore.teaching": "DASHED LAST_STEP LEAVES Leaf find_leaf leaf_setting",
}
_HELPER_NOTE = "The dashboard uses these names. They will keep working, but your own programs will rarely need them."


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
    sections: dict[str, list[dict[str, str]]] = {"API reference": [], "Charts": [], "Dashboard helpers": []}
    for module in dict.fromkeys([*_FIRST, *dict(public_names())]):
        section = "Charts" if module.startswith("otcore.plots.") else "API reference"
        sections["Dashboard helpers" if module in _HELPER_MODULES else section].append({module: _page_of(module)})
    config.nav = [
        {"Home": "index.md"},
        *({title: _in_site(path)} for title, path in rows),
        *({title: pages} for title, pages in sections.items()),
        {"Licences": [{"Code": "licence.md"}, {"Bundled data": "bundled/index.md"}]},
    ]


def on_files(files: Any, config: Any) -> None:
    for source, place in _OUTSIDE.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / source)))
    for module, names in public_names():
        files.append(File.generated(config, _page_of(module), content="\n\n".join(_reference(module, names))))


def _reference(module: str, names: list[str]) -> Iterator[str]:
    """The Markdown blocks of a module's page. A listed name that the module lacks fails the build."""
    helpers = _HELPER_NAMES.get(module, "").split()
    yield f"# `{module}`"
    if module in _HELPER_MODULES:
        yield _HELPER_NOTE
    ordered = dict.fromkeys([*_FIRST.get(module, "").split(), *names])
    yield from (f"::: {module}.{name}" for name in ordered if name not in helpers)
    if helpers:
        yield f"## Dashboard helpers\n\n{_HELPER_NOTE}"
        yield from (f"::: {module}.{name}\n    options: {{heading_level: 3}}" for name in helpers)


def _page_of(module: str) -> str:
    return f"reference/{module}.md"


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
