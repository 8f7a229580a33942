"""A sparse cone program, assembled in blocks, and the direct call of Clarabel on it."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np

from otcore._checks import Floats, Ints

ZERO, NONNEGATIVE, SECOND_ORDER, SEMIDEFINITE = "zero", "nonnegative", "second-order", "semidefinite"
_COST_SCALE = 20.0  # the duals are probabilities of days; nearer to 1 they save Clarabel two iterations
_NO_OPTIMUM = [getattr(clarabel.SolverStatus, f"{x}{y}Infeasible") for x in ("", "Almost") for y in ("Primal", "Dual")]


@dataclass(frozen=True)
class Iterate:
    """The solver's last iterate. Whether it is good is for the certificate to say, not the status."""

    primal: Floats
    dual: Floats


class ConeProgram:
    """Minimise c·x + ½·Σ dⱼxⱼ² such that every block of rows G·x + b lies in its cone.

    The dual z of a block enters the Lagrangian as −z·(G·x + b).
    """

    def __init__(self) -> None:
        self.width = self.height = 0
        self.squared = np.zeros(0)  # d for the leading variables; it is 0 for the rest
        self.cones: list[tuple[str, int, int]] = []  # kind, rows in one cone, number of cones
        self._entries: list[tuple[Any, Any, Any]] = []
        self._constants: list[tuple[Any, Any]] = []
        self._costs: list[tuple[Any, Any]] = []

    def variable(self) -> int:
        self.width += 1
        return self.width - 1

    def variables(self, count: int) -> Ints:
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, kind: str, count: int) -> Ints:
        """New rows that must be ZERO or NONNEGATIVE."""
        return self.blocks(kind, count, 1)[0]

    def blocks(self, kind: str, size: int, count: int) -> Ints:
        """The rows of `count` new cones, shape (count, size).

        A semidefinite cone is its upper triangle by columns, with the off-diagonal entries times √2.
        """
        if size and count:
            self.cones.append((kind, size, count))
        self.height += size * count
        return np.arange(self.height - size * count, self.height).reshape(count, size)

    def put(self, rows: Any, columns: Any, values: Any) -> None:
        """Set entries of G. The arguments broadcast, and no entry may be set twice."""
        self._entries.append((rows, columns, values))

    def add(self, rows: Any, values: Any) -> None:
        """Add to b."""
        self._constants.append((rows, values))

    def cost(self, columns: Any, values: Any) -> None:
        """Add to c."""
        self._costs.append((columns, values))

    def matrices(self) -> tuple[Floats, Any, Floats]:
        """c, A = −G as a sparse array, and b."""
        from scipy.sparse import csc_array  # a slow import, which most solves are spared

        cost, columns, constant = self.arrays()
        return cost, csc_array(columns, (self.height, self.width)), constant

    def arrays(self) -> tuple[Floats, tuple[Floats, Ints, Ints], Floats]:
        """c, A = −G in compressed columns (data, rows, column starts), and b."""
        shapes = [np.broadcast(*entry) for entry in self._entries]
        total = sum(shape.size for shape in shapes)
        keys, data, end = np.empty(total, dtype=np.int64), np.empty(total), 0
        for (rows, columns, values), shape in zip(self._entries, shapes, strict=True):
            start, end = end, end + shape.size
            keys[start:end].reshape(shape.shape)[...] = columns * self.height + rows
            data[start:end].reshape(shape.shape)[...] = values
        kept = data != 0
        keys, data = keys[kept], data[kept]
        order = keys.argsort()
        keys = keys[order]
        edges = keys.searchsorted(np.arange(self.width + 1) * self.height)
        columns = (-data[order], keys % self.height, edges)
        return _summed(self._costs, self.width), columns, _summed(self._constants, self.height)

    def is_optimal(self, iterate: Iterate, value: float, tolerance: float) -> bool:
        """Whether `iterate` meets the linear rows and the dual's equations, and the dual objective reaches `value`."""
        cost, matrix, constant = self.matrices()
        kinds = np.repeat([cone[0] for cone in self.cones], [size * count for _, size, count in self.cones])
        rows = (constant - matrix @ iterate.primal) / (1 + abs(matrix) @ np.abs(iterate.primal))
        missed = max(np.abs(rows[kinds == ZERO]).max(initial=0.0), -rows[kinds == NONNEGATIVE].min(initial=0.0))
        doubt = abs(value + constant @ iterate.dual) + np.abs(cost + matrix.T @ iterate.dual) @ np.abs(iterate.primal)
        return bool(missed <= tolerance / 100 and doubt <= tolerance * (1 + abs(value)))


Backend = Callable[[ConeProgram], Iterate | None]


def run_clarabel(program: ConeProgram, careful: bool = False, tolerance: float = 2e-8) -> Iterate | None:
    """Solve `program`; None if it is infeasible or unbounded. `careful` trades speed for accuracy."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.presolve_enable = False
    settings.chordal_decomposition_enable = False
    settings.max_threads = 1
    settings.max_step_fraction = 0.97  # shorter steps stay better centred, and fewer are needed
    if careful:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
    else:
        settings.equilibrate_max_iter = 2
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        settings.iterative_refinement_reltol, settings.iterative_refinement_abstol = 1e-8, 1e-8
    cones: list[Any] = []
    for kind, size, count in program.cones:
        cones += [_CONES[kind](size)] * count
    cost, columns, constant = program.arrays()
    size, width = len(program.squared), program.width
    starts = np.minimum(np.arange(width + 1), size)
    quadratic = _listed((width, width), program.squared * _COST_SCALE, np.arange(size), starts)
    matrix, cost = _listed((program.height, width), *columns), cost * _COST_SCALE
    result = clarabel.DefaultSolver(quadratic, cost.tolist(), matrix, constant.tolist(), cones, settings).solve()
    primal, dual = np.array(result.x), np.array(result.z) / _COST_SCALE
    if result.status in _NO_OPTIMUM or not np.isfinite(primal.sum() + dual.sum()):
        return None
    return Iterate(primal, dual)


def triangle_side(size: int) -> int:
    """The side of the symmetric matrix whose upper triangle has `size` entries."""
    return int(np.sqrt(2 * size))


_CONES: dict[str, Callable[[int], Any]] = {
    ZERO: clarabel.ZeroConeT,
    NONNEGATIVE: clarabel.NonnegativeConeT,
    SECOND_ORDER: clarabel.SecondOrderConeT,
    SEMIDEFINITE: lambda size: clarabel.PSDTriangleConeT(triangle_side(size)),
}


def _listed(shape: tuple[int, int], data: Floats, rows: Ints, starts: Ints) -> SimpleNamespace:
    """A CSC matrix as Clarabel reads one. It copies entry by entry, which is much faster from lists."""
    parts = {"data": data.tolist(), "indices": rows.tolist(), "indptr": starts.tolist()}
    return SimpleNamespace(shape=shape, has_canonical_format=True, **parts)


def _summed(parts: list[tuple[Any, Any]], size: int) -> Floats:
    total = np.zeros(size)
    for where, values in parts:
        total[where] += values
    return total
