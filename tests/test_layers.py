"""Imports point only backwards: the core, then market, evaluation and teaching, plots, the command, the pages."""

import ast
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RANKS = {
    "otcore.solvers": 1,
    "otcore.market": 2,
    "otcore.strategy": 2,
    "otcore.evaluation": 3,
    "otcore.teaching": 3,
    "otcore.plots": 4,
    "otcore.cli": 5,
    "otcore.__main__": 5,
    "otcore.__init__": 2,
    "streamlit": 6,
    "pages": 6,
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
