"""The wheel's build hook: compile the solver's kernel, with a compiler from the ziglang wheel if there is no other."""

import platform
import runpy
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_KERNEL = runpy.run_path(str(Path(__file__).parent / "otcore" / "solvers" / "_kernel" / "compiler.py"))
_HAS_ZIGLANG = sys.platform in ("linux", "darwin", "win32") and platform.machine().lower() in (
    "x86_64",
    "amd64",
    "arm64",
    "aarch64",
)


class KernelHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return ["ziglang>=0.13"] if _HAS_ZIGLANG and not _KERNEL["has_compiler"]() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        try:
            library = _KERNEL["build"](_KERNEL["SOURCES"])
        except OSError as error:
            self.app.display_warning(f"otcore's kernel could not be compiled, so it will solve more slowly.\n{error}")
            return
        if version != "editable":
            build_data["force_include"][str(library)] = f"otcore/solvers/_kernel/{library.name}"
            build_data["pure_python"] = False
            build_data["tag"] = f"py3-none-{_KERNEL['wheel_platform']()}"
