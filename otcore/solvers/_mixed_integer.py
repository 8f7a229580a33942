"""Whether any portfolio meets the position limits and the others. All are linear, so HiGHS can settle that."""

from enum import Enum, auto

import numpy as np

from otcore._checks import Floats
from otcore._highs import milp
from otcore.solvers._cone import NONNEGATIVE, ZERO, ConeProgram
from otcore.solvers._feasible import FeasibleRows, FeasibleSet
from otcore.solvers._positions import Branch

_NODES = 500  # a limit in steps and not in seconds, so that the answer does not depend on the machine
_INFEASIBLE = 2  # milp's status


class Feasibility(Enum):
    FOUND = auto()
    NONE_EXISTS = auto()
    UNKNOWN = auto()


def feasible_sides(feasible: FeasibleSet, root: Branch, wanted: Floats) -> tuple[Feasibility, Floats]:
    """The sides of a feasible portfolio that has about as much as possible of the `wanted` weights' positions."""
    from scipy import optimize  # slow to import

    sides, assets = np.zeros(len(wanted)), np.flatnonzero(feasible.usable)
    if not root.can_total(feasible.total):
        return Feasibility.NONE_EXISTS, sides
    program = ConeProgram()
    weights = FeasibleRows(program, feasible, assets).columns
    long, short = program.variables(len(assets)), program.variables(len(assets))
    least, lower, upper = root.limits.least, root.lower[assets], np.minimum(root.upper, feasible.ceiling)[assets]
    # least·long + lower·short ≤ α ≤ upper·long − least·short
    for sign, by_long, by_short in ((1.0, least, np.minimum(lower, 0.0)), (-1.0, np.maximum(upper, 0.0), -least)):
        rows = program.rows(NONNEGATIVE, len(assets))
        program.put(rows, weights, sign)
        program.put(rows, long, -sign * by_long)
        program.put(rows, short, -sign * by_short)
    one_side, few = program.rows(NONNEGATIVE, len(assets)), program.rows(NONNEGATIVE, 1)
    for rows, most in ((one_side, 1.0), (few, root.limits.most)):
        program.put(rows, np.array([long, short]), -1.0)
        program.add(rows, most)
    _, matrix, constant = program.matrices()
    equal = np.repeat([kind == ZERO for kind, _, _ in program.cones], [size * n for _, size, n in program.cones])
    cost, low, high = np.zeros(program.width), np.full(program.width, -np.inf), np.full(program.width, np.inf)
    for chosen, side, allowed in ((long, 1.0, upper > 0), (short, -1.0, lower < 0)):
        cost[chosen], low[chosen], high[chosen] = -np.maximum(side * wanted[assets], 0.0), 0.0, allowed
    result = milp(
        cost,
        integrality=np.isfinite(low),
        bounds=optimize.Bounds(low, high),
        constraints=optimize.LinearConstraint(matrix, np.where(equal, constant, -np.inf), constant),
        options={"node_limit": _NODES, "mip_rel_gap": 0.2},
    )
    if result.x is None:
        return Feasibility.NONE_EXISTS if result.status == _INFEASIBLE else Feasibility.UNKNOWN, sides
    sides[assets] = result.x[long].round() - result.x[short].round()
    return Feasibility.FOUND, sides
