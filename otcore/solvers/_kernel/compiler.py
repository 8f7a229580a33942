"""Compiling the kernel. The wheel's build runs this file alone, so it imports nothing but the standard library."""

import hashlib
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

SOURCES = Path(__file__).parent
_FLAGS = ("-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden", "-fPIC", "-shared")


def library_name() -> str:
    """It holds a hash of the sources, so a library that is out of date is never loaded."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]"))))
    return f"kernel-{digest.hexdigest()[:12]}.{'dll' if sys.platform == 'win32' else 'so'}"


def build(folder: Path) -> Path | None:
    """Compile the library into `folder`, with the first compiler that works. None if none does."""
    target = folder / library_name()
    code = "".join(f'#include "{path.name}"\n' for path in sorted(SOURCES.glob("*.c")))
    return target if any(_compiled(compiler, code, target) for compiler in _compilers()) else None


def has_compiler() -> bool:
    """Whether a compiler works here. One may be on the path and still lack its headers."""
    with tempfile.TemporaryDirectory() as scratch:
        code = "#include <math.h>\ndouble root(double x) { return sqrt(x); }\n"
        return any(_compiled(compiler, code, Path(scratch) / library_name()) for compiler in _compilers())


def _compilers() -> Iterator[list[str]]:
    yield from [shlex.split(os.environ["CC"])] if os.environ.get("CC") else (["cc"], ["gcc"], ["clang"])
    if find_spec("ziglang") is not None:
        yield [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]


def _compiled(compiler: list[str], code: str, target: Path) -> bool:
    """The library appears whole or not at all, so that several processes may build it at once."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            source, made = Path(scratch) / "kernel.c", Path(scratch) / target.name
            source.write_text(code, encoding="utf-8")
            command = [*compiler, *_FLAGS, f"-I{SOURCES}", str(source), "-o", str(made), "-lm"]
            subprocess.run(command, check=True, capture_output=True)
            made.replace(target)
    except (OSError, subprocess.CalledProcessError):
        return False
    return True
