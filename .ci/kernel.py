"""Check the C kernel where the tests cannot: under sanitizers, and compiled for other systems. It needs gcc and pip."""

import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.trials import KERNEL, draw, path_of
from otcore import Solution
from otcore._checks import Floats
from otcore.market import bundled_market
from otcore.solvers._kernel.compiler import FLAGS, SOURCES, whole_source

PROBLEMS = 400
# Windows is compiled but not linked, because zig would first spend a minute building its C runtime.
TARGETS = {"x86_64-windows-gnu": "-c", "aarch64-windows-gnu": "-c", "aarch64-macos": "-lm", "aarch64-linux-gnu": "-lm"}
WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Werror")
SANITIZERS = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")


def run_sanitized(scratch: Path) -> None:
    """Solve seeded problems in sanitized.c, which stops at the first fault, and certify its answers as usual."""
    program, source = scratch / "sanitized", Path(__file__).with_name("sanitized.c")
    # Older AddressSanitizers can collide with a program that is loaded at a random address, hence -no-pie.
    options = ["-std=c2x", "-O1", "-g", "-no-pie", *SANITIZERS, f"-I{scratch}", f"-I{SOURCES}"]
    subprocess.run(["gcc", *options, source, "-o", program, "-lm"], check=True)
    if b"use-after-poison" not in subprocess.run([program, "overrun"], capture_output=True).stderr:
        sys.exit("AddressSanitizer did not see a write into the gap between two arrays.")

    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:

        def run(returns: Floats, given: Floats, found: Floats) -> bool:
            assert child.stdin and child.stdout
            child.stdin.write(b"".join(struct.pack("Q", x.nbytes) + x.tobytes() for x in (returns, given, found)))
            child.stdin.flush()
            if len(reply := child.stdout.read(1 + found.nbytes)) <= found.nbytes:
                sys.exit(f"The sanitized kernel stopped at seed {len(answers)} of benchmarks.trials.")
            found[:] = np.frombuffer(reply, offset=1)
            return bool(reply[0])

        market, answers = bundled_market(), []
        with patch("otcore.solvers._newton.kernel", lambda: run):
            for seed in range(PROBLEMS):
                answers.append(draw(seed, market, most_days=300, most_assets=80).attempted())
    paths = [path_of(answer) for answer in answers if isinstance(answer, Solution)]
    print(f"Under the sanitizers the kernel answered {paths.count(KERNEL)} of {len(paths)} problems.")
    if child.returncode or paths.count(KERNEL) < 0.98 * len(paths):
        sys.exit("The sanitized kernel leaked memory, or left too many problems to Clarabel.")


def cross_compile(scratch: Path) -> None:
    """Compile the library for other systems with zig, which is installed for this run alone."""
    zig = scratch / "zig"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", zig, "ziglang>=0.13,<0.18"], check=True)
    caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(scratch / "cache"))
    for target, last in TARGETS.items():
        command = [sys.executable, "-m", "ziglang", "cc", "-target", target, "-s", *FLAGS, *WARNINGS, f"-I{SOURCES}"]
        files = [scratch / "whole.c", "-o", scratch / f"{target}.out", last]
        subprocess.run([*command, *files], check=True, env=os.environ | caches | {"PYTHONPATH": str(zig)})
        print(f"The kernel compiles for {target} without a warning.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "whole.c").write_text(whole_source(), encoding="utf-8")
        run_sanitized(Path(folder))
        cross_compile(Path(folder))
