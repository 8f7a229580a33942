"""Building and loading the kernel, also as other machines would."""

import ctypes
import platform
import shutil
import sys
from pathlib import Path

import pytest
from packaging.tags import mac_platforms
from threadpoolctl import threadpool_info

from otcore import MeanVariance, solve
from otcore.solvers import _attempts, _kernel, _newton
from otcore.solvers._kernel import compiler
from tests.core.oracles import regime_models, toy

SAMPLE = toy(0, days=60, assets=8)
PROBLEM = SAMPLE, regime_models(SAMPLE)["wide"], MeanVariance(2)


@pytest.fixture
def library():
    """The library in use."""
    return Path(_kernel.kernel().args[0]._name)


@pytest.fixture
def checkout(monkeypatch, tmp_path, library):
    """A copy of the sources with no library beside them, which each solve loads afresh."""
    sources = tmp_path / "sources"
    shutil.copytree(compiler.SOURCES, sources, ignore=shutil.ignore_patterns("kernel-*", "tmp*"))
    for module in (_kernel, compiler):
        monkeypatch.setattr(module, "SOURCES", sources)
    for module in (_attempts, _newton):
        monkeypatch.setattr(module, "kernel", _kernel.kernel.__wrapped__)
    monkeypatch.setattr(_kernel, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setitem(sys.modules, "ziglang", None)
    return sources


def test_without_a_compiler_clarabel_answers_and_a_warning_says_so(monkeypatch, checkout):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert not compiler.has_compiler()
    with pytest.warns(RuntimeWarning, match="(?s)pip install ziglang.*no-such-compiler could not be run"):
        solution = solve(*PROBLEM)
    assert (solution.solver, solution._by_kernel) == ("direct", False)
    assert solution.value == pytest.approx(solve(*PROBLEM, solver="clarabel").value, abs=1e-5)


def test_the_warning_quotes_the_compilers_error(checkout):
    if not compiler.has_compiler():
        pytest.skip("There is no C compiler.")
    source = checkout / "entry.c"
    source.write_text(source.read_text(encoding="utf-8").replace("return solved;", "return solved"), encoding="utf-8")
    with pytest.warns(RuntimeWarning, match=r"entry\.c:\d+:\d+: .*expected"):
        assert not solve(*PROBLEM)._by_kernel


@pytest.mark.parametrize("damage", [lambda _: b"", lambda x: x[::-1], lambda x: x[: len(x) // 2]])
def test_a_library_that_will_not_load_is_built_again(monkeypatch, checkout, library, damage):
    (checkout / library.name).write_bytes(damage(library.read_bytes()))
    copy = f"import shutil, sys; shutil.copy({str(library)!r}, sys.argv[sys.argv.index('-o') + 1])"
    monkeypatch.setattr(compiler, "_compilers", lambda: [[sys.executable, "-c", copy]])
    assert solve(*PROBLEM)._by_kernel
    assert (checkout / library.name).read_bytes() == library.read_bytes()


def test_a_change_of_any_source_changes_the_librarys_name(monkeypatch, tmp_path):
    monkeypatch.setattr(compiler, "SOURCES", tmp_path)
    names = {compiler.library_name()}
    for name in ("a.c", "a.h"):
        (tmp_path / name).write_text(name)
        names.add(compiler.library_name())
    assert len(names) == 3


def test_a_blas_with_64_bit_integers_gives_the_same_answer(monkeypatch, tmp_path, library):
    """NumPy's wheels bring such a BLAS, which stands in for that of a SciPy built from source."""
    paths = [found["filepath"] for found in threadpool_info() if "openblas64_" in found["filepath"]]
    if not paths:
        pytest.skip("NumPy's BLAS does not have 64-bit integers.")
    blas, signature = ctypes.CDLL(paths[0]), b"void (char *, int64_t *, int64_t *, double *)"
    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    capsule = new(("PyCapsule_New", ctypes.pythonapi))
    capsules = [capsule(blas[f"scipy_{name}_64_"], signature, None) for name in _kernel._ROUTINES]
    value, wide = solve(*PROBLEM).value, _kernel.linked(Path(shutil.copy(library, tmp_path)), capsules)
    monkeypatch.setattr(_newton, "kernel", lambda: wide)
    solution = solve(*PROBLEM)
    assert solution._by_kernel and solution.value == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        (r"C:\msys64\bin\gcc.exe -m64", [r"C:\msys64\bin\gcc.exe", "-m64"]),
        (r'"C:\Program Files\LLVM\clang.exe" -IC:\new', [r"C:\Program Files\LLVM\clang.exe", r"-IC:\new"]),
        (r"\\server\tools\gcc.exe", [r"\\server\tools\gcc.exe"]),
        (r"ccache /opt/my\ tools/gcc '-DA=b c'", ["ccache", "/opt/my tools/gcc", "-DA=b c"]),
        ('"gcc', ['"gcc']),
    ],
)
def test_cc_keeps_its_backslashes(monkeypatch, chosen, words):
    monkeypatch.setenv("CC", chosen)
    assert next(compiler._compilers()) == words


def test_cc_may_be_a_path_with_spaces_and_no_quotes(monkeypatch, tmp_path):
    (program := tmp_path / "my gcc.exe").touch(0o755)
    monkeypatch.setenv("CC", str(program))
    assert next(compiler._compilers()) == [str(program)]


@pytest.mark.parametrize(("release", "machine"), [("14.5", "arm64"), ("26.0.1", "arm64"), ("10.15.7", "x86_64")])
def test_a_wheel_built_on_a_mac_has_the_tag_that_its_installer_prefers(monkeypatch, release, machine):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(platform, "mac_ver", lambda: (release, (), machine))
        patch.setattr(platform, "machine", lambda: machine)
        tag = compiler.wheel_platform()
    assert tag == next(mac_platforms(tuple(map(int, release.split(".")[:2])), machine))
