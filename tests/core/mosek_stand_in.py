"""A `mosek.Task` that needs no licence. It takes the task that cvxpy builds, and has Clarabel solve it.

cvxpy hands MOSEK the dual problem, so otcore's multipliers are the task's primal variables. MOSEK meets their
cones only to its tolerance, and so does this: each one on a boundary comes back `outside` beyond it.
"""

import clarabel
import numpy as np
import pytest
from scipy import sparse

mosek = pytest.importorskip("mosek")


class Task:
    """Maximise c·x such that A·x = b, with x in a product of cones."""

    outside = 1e-10

    def __init__(self):
        self.costs, self.entries, self.matrices = {}, [], []
        self.signed, self.round, self.square = [], [], []

    def appendvars(self, count):
        self.width = count

    def putvarboundlist(self, columns, keys, lower, upper):
        self.signed += [column for column, key in zip(columns, keys, strict=True) if key == mosek.boundkey.lo]

    def putclist(self, columns, values):
        self.costs.update(zip(columns, values, strict=True))

    def putaijlist(self, rows, columns, values):
        self.entries += zip(rows, columns, values, strict=True)

    def putconboundlist(self, rows, keys, lower, upper):
        self.sides = np.array(lower)

    def appendconesseq(self, kinds, parameters, sizes, start):
        self.round = np.split(start + np.arange(sum(sizes)), np.cumsum(sizes)[:-1])

    def appendbarvars(self, sides):
        for side in sides:
            self.square.append((side, self.width + np.arange(side * (side + 1) // 2)))
            self.width += side * (side + 1) // 2

    def appendsparsesymmat(self, side, rows, columns, values):
        triples = zip(rows, columns, values, strict=True)
        self.matrices.append([(i * (i + 1) // 2 + j, x * (1 if i == j else 2**0.5)) for i, j, x in triples])
        return len(self.matrices) - 1

    def putbaraij(self, row, block, matrices, factors):
        self.entries += [(row, self.square[block][1][at], x) for at, x in self.matrices[matrices[0]]]

    def putbarcj(self, block, matrices, factors):
        self.costs.update((self.square[block][1][at], x) for at, x in self.matrices[matrices[0]])

    def optimize(self):
        rows, columns, values = zip(*self.entries, strict=True)
        equations = sparse.csc_matrix((values, (rows, columns)), (len(self.sides), self.width))
        in_cones = np.concatenate([self.signed, *self.round, *(at for _, at in self.square)]).astype(int)
        cones = [clarabel.ZeroConeT(len(self.sides)), clarabel.NonnegativeConeT(len(self.signed))]
        cones += [clarabel.SecondOrderConeT(len(at)) for at in self.round]
        cones += [clarabel.PSDTriangleConeT(side) for side, _ in self.square]
        self.cost = np.array([self.costs.get(column, 0.0) for column in range(self.width)])
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
        matrix = sparse.vstack([equations, -sparse.eye(self.width, format="csr")[in_cones]], format="csc")
        constant, none = np.append(self.sides, np.zeros(len(in_cones))), sparse.csc_matrix((self.width, self.width))
        result = clarabel.DefaultSolver(none, -self.cost, matrix, constant, cones, settings).solve()
        self.x, self.y, self.status = np.array(result.x), np.array(result.z[: len(self.sides)]), str(result.status)
        self.x[[column for column in self.signed if self.x[column] < 1e-9]] = -self.outside
        for at in self.round:
            if self.x[at[0]] < (norm := np.linalg.norm(self.x[at[1:]])) + 1e-9:
                self.x[at[0]] = norm - self.outside
        return mosek.rescode.ok

    def getbarxj(self, kind, block, into):
        side, at = self.square[block]
        matrix = np.zeros((side, side))
        matrix[np.tril_indices(side)] = self.x[at]
        values, vectors = np.linalg.eigh(np.where(np.eye(side), matrix, matrix / 2**0.5))
        into[:] = ((vectors * np.where(values < 1e-9, -self.outside, values)) @ vectors.T)[np.triu_indices(side)]

    def getxxslice(self, kind, start, end, into):
        into[:] = self.x[start:end]

    def gety(self, kind, into):
        into[:] = self.y

    def getsolsta(self, kind):
        verdicts = {"Solved": "optimal", "PrimalInfeasible": "prim_infeas_cer", "DualInfeasible": "dual_infeas_cer"}
        return getattr(mosek.solsta, verdicts.get(self.status, "unknown"))

    def getprimalobj(self, kind):
        return self.cost @ self.x

    def getnumcon(self):
        return len(self.sides)

    def getobjsense(self):
        return mosek.objsense.maximize

    def _nothing(self, *_):
        return 0

    appendcons = putobjsense = putintparam = putnadouparam = __exit__ = _nothing
    getintparam = getnumintvar = getprosta = getdouinf = getintinf = getlintinf = _nothing
