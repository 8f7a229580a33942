"""The compiled kernel: an interior-point method on working sets, in the C files beside this one.

`pip install` builds it. A checkout that was not installed, or whose C files have changed, builds it on first use, and
a library that will not load is built again.
"""

import ctypes
import struct
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from platformdirs import user_cache_path

from otcore._checks import Floats
from otcore.solvers._kernel.compiler import SOURCES, build, library_name

Kernel = Callable[[Floats, Floats, Floats], bool]
"""Takes the returns, the packed problem and an array for the answer, and says whether it found one."""

_ROUTINES = ("dgemv", "dsyrk", "dtrsv", "dpotrf")
_NAME_OF = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_POINTER_IN = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def kernel() -> Kernel | None:
    """The kernel, linked to SciPy's BLAS. None, with a warning, where it can be neither loaded nor built."""
    from scipy.linalg import cython_blas, cython_lapack

    capsules = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    folders, name, reasons = (SOURCES, user_cache_path("otcore") / "kernel"), library_name(), []
    for folder, anew in [(folder, anew) for anew in (False, True) for folder in folders]:
        try:
            if anew or (folder / name).exists():
                return linked(build(folder) if anew else folder / name, [capsules[x] for x in _ROUTINES])
        except (OSError, AttributeError) as error:  # the second is a library without the kernel's functions
            reasons.append(str(error))
    warnings.warn(
        "otcore's compiled kernel is not available, so Clarabel solves every problem, several times more slowly. If "
        "there is no working C compiler, run `pip install ziglang`, which brings one, and start again. The cause:\n"
        + "\n".join(dict.fromkeys(reasons)),
        RuntimeWarning,
        stacklevel=2,
    )
    return None


def linked(path: Path, capsules: Sequence[object]) -> Kernel:
    """The library at `path`, calling the BLAS routines in Cython's `capsules`.

    A capsule's name is the routine's C signature. It says `int *` unless SciPy was built with 64-bit integers.
    """
    _check_length(path)
    library, signatures = ctypes.CDLL(str(path)), [_NAME_OF(capsule) for capsule in capsules]
    routines = (ctypes.c_void_p * len(capsules))(*map(_POINTER_IN, capsules, signatures))
    library.otcore_link(routines, ctypes.c_bool(b", int *" not in signatures[0]))
    library.otcore_solve.argtypes, library.otcore_solve.restype = [ctypes.c_void_p] * 3, ctypes.c_bool
    return partial(_called, library)


def _called(library: ctypes.CDLL, returns: Floats, given: Floats, found: Floats) -> bool:
    return library.otcore_solve(returns.ctypes.data, given.ctypes.data, found.ctypes.data)


def _check_length(path: Path) -> None:
    """Linux's loader kills the process if a library was cut short. Its table of sections comes last, so look there."""
    content = path.read_bytes()
    if content.startswith(b"\x7fELF\x02") and len(content) >= 64:
        start, size, count = struct.unpack_from("=Q10xHH", content, 40)
        if len(content) < start + size * count:
            raise OSError(f"{path} is incomplete.")
