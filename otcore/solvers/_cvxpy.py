"""Hand a cone program to cvxpy. Nothing on the direct path imports this module."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any

import cvxpy as cp
import numpy as np

from otcore._checks import Floats
from otcore.errors import SolverError
from otcore.solvers._cone import NONNEGATIVE, SECOND_ORDER, ZERO, ConeProgram, Iterate, triangle_side

_INSIDE = 1e-14  # how far, relatively, a projected multiplier lies within its cone: its ratios must survive rounding
_LICENCE_CODES = range(1000, 1029)  # MOSEK's response codes from err_license to err_license_no_server_line
_LICENCE = (
    "Get a licence at https://www.mosek.com/license/request/ (academic and trial licences are free), "
    "save it as ~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, and start again. "
    'Or use solver="auto", which needs none.'
)


def run_cvxpy(program: ConeProgram, solver: str, careful: bool = False) -> Iterate | None:
    """Solve `program` with "clarabel" or "mosek"; None if the solver gives no point."""
    cost, matrix, constant = program.matrices()
    by_row, x = matrix.tocsr(), cp.Variable(program.width)
    constraints: list[Any] = []
    end = 0
    for kind, size, count in program.cones:
        start, end = end, end + size * count
        constraints.append(_constraint(kind, constant[start:end] - by_row[start:end] @ x, size, count))
    problem = cp.Problem(cp.Minimize(cost @ x), constraints)
    refusals = import_module("mosek").Error if solver == "mosek" else ()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of inaccuracy: the certificate judges that
        try:
            # The solver is always named, or cvxpy would pick an installed MOSEK even without a licence.
            problem.solve(solver=solver.upper(), **_options(solver, careful))
        except cp.SolverError:
            return None
        except refusals as error:
            remedy = _LICENCE if int(error.errno) in _LICENCE_CODES else 'Use solver="auto".'
            raise SolverError(f"MOSEK stopped ({error}). {remedy}") from error
    if x.value is None:
        return None
    duals = [_dual(cone[0], constraint) for cone, constraint in zip(program.cones, constraints, strict=True)]
    return Iterate(x.value, np.concatenate(duals))


def _options(solver: str, careful: bool) -> dict[str, Any]:
    tolerance = 1e-11 if careful else 1e-9
    if solver == "mosek":
        names = (f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("PFEAS", "DFEAS", "REL_GAP"))
        return {"mosek_params": dict.fromkeys(names, tolerance), "accept_unknown": True}
    options = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), tolerance)
    return {**options, "accept_unknown": True, "max_threads": 1, "max_step_fraction": 0.9 if careful else 0.99}


def _constraint(kind: str, rows: Any, size: int, count: int) -> Any:
    if kind == ZERO:
        return cp.Zero(-rows)  # cvxpy adds an equality's multiplier to the Lagrangian
    if kind == NONNEGATIVE:
        return rows >= 0
    cones = cp.reshape(rows, (count, size), order="C")
    if kind == SECOND_ORDER:
        return cp.SOC(cones[:, 0], cones[:, 1:], axis=1)
    side = triangle_side(size)
    return cp.PSD(cp.reshape(cones @ _unfold(side), (count, side, side), order="C"))


def _dual(kind: str, constraint: Any) -> Floats:
    """The multipliers, projected on their cones. They are MOSEK's primal variables, so may lie just outside."""
    value = constraint.dual_value
    if kind in (ZERO, NONNEGATIVE):
        return np.maximum(np.ravel(value), -np.inf if kind == ZERO else 0.0)
    if kind == SECOND_ORDER:
        heads = np.reshape(value[0], (-1, 1))
        tails = np.reshape(value[1], (len(heads), -1))
        norms = np.linalg.norm(tails, axis=1, keepdims=True)
        reach = np.clip((heads + norms) / 2, 0.0, norms)
        return np.hstack([np.maximum(heads, reach * (1 + _INSIDE)), tails * reach / np.maximum(norms, 1e-300)]).ravel()
    side = constraint.shape[-1]
    roots, vectors = np.linalg.eigh(np.reshape(value, (-1, side, side)))
    matrices = (vectors * np.maximum(roots, _INSIDE * np.abs(roots[:, -1:]))[:, None]) @ vectors.mT
    return (matrices.reshape(-1, side * side) @ _unfold(side).T).ravel()


@cache
def _unfold(side: int) -> Floats:
    """The isometry from a scaled upper triangle to the whole matrix, flattened."""
    columns, rows = np.tril_indices(side)
    matrix = np.zeros((len(rows), side, side))
    entries = np.arange(len(rows))
    matrix[entries, rows, columns] = matrix[entries, columns, rows] = np.where(rows == columns, 1.0, np.sqrt(0.5))
    return matrix.reshape(len(rows), -1)


def require_mosek() -> None:
    """Raise a SolverError that says what to do, unless MOSEK is installed and licensed."""
    if problem := _mosek_problem():
        raise SolverError(f"{problem} {_LICENCE}")


@cache
def _mosek_problem() -> str | None:
    try:
        import mosek
    except ImportError:
        return 'MOSEK is not installed: install the extra with pip install ".[mosek]". It also needs a licence.'
    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver="MOSEK")
    except (mosek.Error, cp.SolverError) as error:
        return f"MOSEK is installed but has no working licence ({error})."
    return None
