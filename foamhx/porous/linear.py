"""Sparse linear systems: GMRES under a cheap preconditioner, and LU where that is not enough."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from foamhx._base.arrays import Floats, Ints
from foamhx.porous.tape import Matrix

_RESTART = 100
# Up to this many unknowns an LU of the whole matrix takes seconds, so it backs up the iteration.
_LARGEST_LU = 20_000
_CYCLES_BEFORE_LU, _CYCLES = 2, 10
_REGULARISATION = 1e-7


class Inverse(Protocol):
    """An approximate inverse, in the manner of scipy's SuperLU: `trans` is "N" or "T"."""

    def solve(self, rhs: Floats, trans: str) -> Floats: ...


class System:
    """A matrix, set up once for any number of forward and transposed solves."""

    def __init__(self, matrix: Matrix, inverse: Inverse) -> None:
        self.matrix = matrix
        self.inverse = inverse
        self._can_factorise = matrix.shape[0] <= _LARGEST_LU

    def solve(
        self, rhs: Floats, tolerance: float, *, transposed: bool = False
    ) -> tuple[Floats, bool]:
        """The solution, and whether its residual is within `tolerance` of the right-hand side."""
        matrix = self.matrix.T if transposed else self.matrix
        trans = "T" if transposed else "N"
        cycles = _CYCLES_BEFORE_LU if rhs.size <= _LARGEST_LU else _CYCLES
        solution, met = _iterate(
            matrix, rhs, lambda vector: self.inverse.solve(vector, trans), tolerance, cycles
        )
        if met or not self._can_factorise:
            return solution, met
        self._can_factorise = False
        self.inverse = _factorise(self.matrix)
        return self.solve(rhs, tolerance, transposed=transposed)


def _iterate(
    matrix: Matrix, rhs: Floats, inverse: Callable[[Floats], Floats], tolerance: float, cycles: int
) -> tuple[Floats, bool]:
    # Preconditioning from the right leaves the true residual as the one that GMRES measures.
    operator = LinearOperator(matrix.shape, lambda vector: matrix @ inverse(vector), dtype=float)
    inner, failure = gmres(operator, rhs, rtol=tolerance, restart=_RESTART, maxiter=cycles)
    return inverse(inner), failure == 0


def _factorise(matrix: Matrix) -> Any:
    """An LU for use as a preconditioner.

    Pivoting would undo the fill-reducing order and cost minutes. It is not needed once each
    pressure's zero on the diagonal has become a small share of its Schur complement.
    """
    diagonal = matrix.diagonal()
    empty = diagonal == 0
    if empty.any():
        inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=~empty)
        schur = matrix.multiply(matrix.T) @ inverse
        matrix = matrix - sparse.diags_array(_REGULARISATION * schur * empty)
    return splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )


class Condensed:
    """Treats the first `count` unknowns as uncoupled from each other, and eliminates them.

    With the core's velocities first, where drag dominates, what remains to factorise is Darcy's
    pressure equation joined to the ducts.
    """

    def __init__(self, matrix: Matrix, count: int) -> None:
        self._count = count
        self._diagonal = matrix.diagonal()[:count]
        right, below = matrix[:count, count:], matrix[count:, :count]
        self._couplings = {"N": (right, below), "T": (below.T, right.T)}
        eliminated = below @ sparse.diags_array(1 / self._diagonal) @ right
        self._rest = _factorise(matrix[count:, count:] - eliminated)

    def solve(self, rhs: Floats, trans: str) -> Floats:
        right, below = self._couplings[trans]
        first = rhs[: self._count] / self._diagonal
        rest = self._rest.solve(rhs[self._count :] - below @ first, trans)
        return np.concatenate([first - right @ rest / self._diagonal, rest])


class BlockSweep:
    """One Gauss–Seidel sweep over consecutive blocks of unknowns, each solved by LU."""

    def __init__(self, matrix: Matrix, starts: Sequence[int] | Ints) -> None:
        blocks = [slice(*ends) for ends in pairwise(starts)]
        factors = [_factorise(matrix[block, block]) for block in blocks]
        self._steps = {
            trans: [(block, lu, rows[block]) for block, lu in zip(blocks, factors, strict=True)]
            for trans, rows in (("N", matrix), ("T", matrix.T.tocsr()))
        }

    def solve(self, rhs: Floats, trans: str) -> Floats:
        solution = np.zeros_like(rhs)
        for block, lu, rows in self._steps[trans]:
            solution[block] = lu.solve(rhs[block] - rows @ solution, trans)
        return solution
