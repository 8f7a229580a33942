"""Every released name, parameter and flag."""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest

from otcore.cli import main

RELEASES = {path.parent.name: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("*/interface.json")}
MODULES = sorted({(release, name.partition(":")[0]) for release, x in RELEASES.items() for name in x["names"]})
COMMANDS = sorted((release, command) for release, x in RELEASES.items() for command in x["flags"])


def breaks(function, released):
    """The ways in which a call that fitted the `released` parameters could now fail or mean something else."""
    now = inspect.signature(function).parameters
    ordered = [name for name, parameter in now.items() if parameter.kind != parameter.KEYWORD_ONLY]
    required = [
        name for name, p in now.items() if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]
    positional = [text.rstrip("=") for text in released if not text.startswith("*")]
    found = [f"{text} is gone" for text in released if text.strip("*=") not in now]
    found += [f"{name} is required" for name in required if not {name, f"*{name}"} & set(released)]
    if ordered[: len(positional)] != positional:
        found.append(f"the order is {ordered}, and was {positional}")
    return found


@pytest.mark.parametrize(("release", "module"), MODULES)
def test_every_name_imports_and_takes_its_parameters(release, module):
    names = {name: released for name, released in RELEASES[release]["names"].items() if name.startswith(f"{module}:")}
    broken = {}
    for name, released in names.items():
        try:
            found = pkgutil.resolve_name(name)
        except (ImportError, AttributeError) as error:
            broken[name] = [str(error)]
            continue
        is_enum = name.endswith(":RegimeKind")  # its signature is Python's own, and changes with Python
        if released is not None and not is_enum and (faults := breaks(found, released)):
            broken[name] = faults
    assert broken == {}


@pytest.mark.parametrize(
    ("function", "count"),
    [
        (lambda a, b=1, *, c=2: 0, 0),
        (lambda a=0, b=1, new=3, c=2, *, other=4: 0, 0),
        (lambda a, new=3, b=1, *, c=2: 0, 1),
        (lambda a, b, *, c=2: 0, 1),
        (lambda a, *, b=1, c=2: 0, 1),
        (lambda a, b=1, *, c=2, new: 0, 1),
        (lambda a, b=1: 0, 1),
    ],
)
def test_only_additions_pass_for_compatible(function, count):
    assert len(breaks(function, ["a", "b=", "*c="])) == count


@pytest.mark.parametrize(("release", "command"), COMMANDS)
def test_every_flag_exists(release, command, capsys):
    with pytest.raises(SystemExit) as ended:
        main([command, "--help"])
    assert ended.value.code == 0
    headings = re.findall(r"^  (-\S.*?)(?:  |$)", capsys.readouterr().out, re.MULTILINE)
    assert set(RELEASES[release]["flags"][command]) - set(re.findall(r"--[\w-]+", " ".join(headings))) == set()
