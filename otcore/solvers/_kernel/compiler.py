"""Compiling the kernel. The wheel's build runs this file alone, so it imports nothing but the standard library."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

SOURCES = Path(__file__).parent
FLAGS = ("-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden", "-fPIC", "-shared")
_SHOWN_LINES = 12  # of a compiler's messages


def library_name() -> str:
    """It holds a hash of the sources, so a library that is out of date is never loaded."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]"))))
    return f"kernel-{digest.hexdigest()[:12]}.{'dll' if sys.platform == 'win32' else 'so'}"


def whole_source() -> str:
    """All the C files as one, which lets the compiler inline across them."""
    return "".join(f'#include "{path.name}"\n' for path in sorted(SOURCES.glob("*.c")))


def build(folder: Path) -> Path:
    """Compile the library into `folder`. If no compiler works, the OSError holds what they said."""
    return _compiled(whole_source(), folder / library_name())


def has_compiler() -> bool:
    """Whether a compiler works here. One may be on the path and still lack its headers."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            _compiled("#include <math.h>\ndouble root(double x) { return sqrt(x); }\n", Path(scratch) / library_name())
        except OSError:
            return False
    return True


def wheel_platform() -> str:
    """The platform tag of a wheel that holds a library compiled here.

    On macOS Python's own tag describes Python's build, which may be universal and for an older system, while the
    compiler builds for this machine alone. From macOS 11 on, installers accept only the minor version 0.
    """
    if sys.platform != "darwin":
        return re.sub("[-.]", "_", sysconfig.get_platform())
    major, minor = f"{platform.mac_ver()[0]}.0".split(".")[:2]
    return f"macosx_{major}_{minor if major == '10' else 0}_{platform.machine()}"


def _compilers() -> Iterator[list[str]]:
    chosen = os.environ.get("CC", "").strip()
    yield from [_words(chosen)] if chosen else (["cc"], ["gcc"], ["clang"])
    if find_spec("ziglang") is not None:
        yield [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]


def _words(command: str) -> list[str]:
    """A program and its flags. A backslash belongs to a Windows path, unless it escapes a space."""
    if shutil.which(command):
        return [command]
    try:
        lexer = shlex.shlex(command.replace("\\ ", "\0"), posix=True)
        lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
        return [word.replace("\0", " ") for word in lexer]
    except ValueError:  # a quotation mark is not closed, and the warning will show the command as it was given
        return [command]


def _compiled(code: str, target: Path) -> Path:
    """Try each compiler. The library appears whole or not at all, so that several processes may build it at once."""
    target.parent.mkdir(parents=True, exist_ok=True)
    refusals: dict[str, str] = {}  # by message, since cc is usually gcc or clang
    absences = []
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        source, made = Path(scratch) / "kernel.c", Path(scratch) / target.name
        source.write_text(code, encoding="utf-8")
        for compiler in _compilers():
            command = [*compiler, *FLAGS, f"-I{SOURCES}", str(source), "-o", str(made), "-lm"]
            try:
                done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            except OSError as error:
                absences.append(f"{compiler[0]} could not be run: {error.strerror}.")
                continue
            if not done.returncode:
                return made.replace(target)
            lines = done.stdout.decode(errors="replace").replace(str(source), source.name).splitlines()
            said = "\n".join(lines[:_SHOWN_LINES])
            refusals.setdefault(said, f"{' '.join(compiler)} failed with the status {done.returncode}.\n{said}")
    raise OSError("\n".join(refusals.values() or absences))
