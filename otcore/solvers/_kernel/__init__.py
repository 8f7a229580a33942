"""The compiled kernel: an interior-point method on working sets, in the C files beside this one.

`pip install` builds it. A checkout that was not installed, or whose C files have changed, builds it on first use.
"""

import ctypes
import warnings
from functools import cache

from platformdirs import user_cache_path

from otcore.solvers._kernel.compiler import SOURCES, build, library_name

_NAME_OF = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_POINTER_IN = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def kernel() -> ctypes.CDLL | None:
    """The library, linked to SciPy's BLAS. None, with a warning, where it can be neither found nor built."""
    from scipy.linalg import cython_blas, cython_lapack

    folders, name = (SOURCES, user_cache_path("otcore") / "kernel"), library_name()
    path = next((folder / name for folder in folders if (folder / name).exists()), None)
    path = path or next(filter(None, map(build, folders)), None)
    try:
        library = ctypes.CDLL(str(path or folders[0] / name))
    except OSError as error:
        warnings.warn(
            f"otcore's compiled kernel is not available ({error}), so Clarabel solves every problem, several times "
            "more slowly. Run `pip install ziglang`, which brings a compiler, and start again.",
            RuntimeWarning,
            stacklevel=2,
        )
        return None
    capsules = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
    routines = [_POINTER_IN(capsules[x], _NAME_OF(capsules[x])) for x in ("dgemv", "dsyrk", "dtrsv", "dpotrf")]
    library.otcore_link((ctypes.c_void_p * len(routines))(*routines))
    library.otcore_solve.argtypes, library.otcore_solve.restype = [ctypes.c_void_p] * 3, ctypes.c_bool
    return library
