"""Run a page's examples as its reader would: in order, in one folder and one Python session."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = ("week.md", "paper.md", "class.md")
_BLOCK = re.compile(r"(<!-- not run:[^\n]*-->\n+)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_OTCORE = f'otcore() {{ {shlex.quote(sys.executable)} -m otcore "$@"; }}\n'


def blocks(page: Path, *languages: str) -> list[tuple[str, str]]:
    """The language and the code of each such block, but for those under a comment that begins "not run:"."""
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for skipped, language, code in found if language in languages and not skipped]


def run(page: Path, folder: Path) -> str:
    """Run the Python of `page` in `folder`, and a tutorial's shell commands too. Gives all that they print."""
    steps = [
        code if language == "python" else f"subprocess.run({['bash', '-ec', _OTCORE + code]!r}, check=True)"
        for language, code in blocks(page, "python", *["sh"] * (page.name in TUTORIALS))
    ]
    (folder / "example.py").write_text("\n".join(["import subprocess", *steps]), encoding="utf-8")
    command, environment = [sys.executable, "-u", "example.py"], os.environ | {"PYTHONUTF8": "1"}
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )
    if done.returncode:
        raise RuntimeError(f"The examples of {page.name} failed:\n{done.stdout}")
    return done.stdout


def dashboard_links(page: Path) -> dict[str, str]:
    """The path and query of each link to a local dashboard, by the link's text."""
    return dict(re.findall(r"\[([^]]+)\]\(http://localhost:8501([^)]*)\)", page.read_text(encoding="utf-8")))
