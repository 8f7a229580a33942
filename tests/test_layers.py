"""Imports point only backwards: the core, the market, evaluation, plots, the desk, the command, the pages."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RANKS = {
    "otcore.solvers": 1,
    "otcore.market": 2,
    "otcore.strategy": 2,
    "otcore._terms": 2,
    "otcore.evaluation": 3,
    "otcore.desk": 5,
    "otcore.teaching": 3,
    "otcore.estimator": 3,
    "otcore.plots": 4,
    "otcore.cli": 6,
    "otcore.__main__": 6,
    "otcore.__init__": 2,
    "streamlit": 7,
    "pages": 7,
}


def rank(module):
    return next((value for prefix, value in RANKS.items() if f"{module}.".startswith(f"{prefix}.")), 0)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_imports_a_later_layer():
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("otcore/**/*.py")}
    assert "otcore.sample" in modules
    forward = [(name, other) for name, path in modules.items() for other in imports(path) if rank(other) > rank(name)]
    assert forward == []


def page_files():
    return {str(path.relative_to(ROOT)): path for path in [ROOT / "app.py", *ROOT.glob("pages/*/*.py")]}


def test_pages_touch_no_private_attribute_but_their_own():
    for page, path in page_files().items():
        tree = ast.parse(path.read_text(encoding="utf-8"))
        used = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        own = {node.attr for node in used if ast.unparse(node.value) == "self"} | {"_replace"}  # of a named tuple
        own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        assert {node.attr for node in used if node.attr[0] == "_" != node.attr[1]} <= own, page


def test_no_two_modules_import_each_other():
    paths = [ROOT / "app.py", *ROOT.glob("pages/*/*.py"), *ROOT.glob("otcore/**/*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    graph = {name: {*imports(path), *(x.rpartition(".")[0] for x in imports(path))} for name, path in modules.items()}
    assert "pages.common.state" in graph["pages.common.view"]
    assert "otcore.desk._orders" in graph["otcore.desk._proposal"]
    TopologicalSorter({name: others - {name} for name, others in graph.items()}).prepare()  # raises on a cycle
