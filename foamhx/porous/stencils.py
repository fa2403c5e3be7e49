"""Sparse matrices from arrays of indices, in which −1 stands for "no such element or face"."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from foamhx._base.arrays import Bools, Floats, Ints
from foamhx.porous.tape import Matrix


def numbered(mask: Bools, start: int = 0) -> Ints:
    """Consecutive numbers where `mask` holds, and −1 elsewhere."""
    index = np.full(mask.shape, -1, dtype=np.int32)
    index[mask] = start + np.arange(np.count_nonzero(mask))
    return index


def pick(index: Ints, size: int, weights: Floats | float = 1.0) -> Matrix:
    """Row i takes `weights[i]` times entry `index[i]` of a vector of this size, or nothing."""
    rows = np.flatnonzero(index >= 0).astype(np.int32)
    data = np.broadcast_to(weights, index.shape)[rows]
    return sparse.csr_array((data, (rows, index[rows].astype(np.int32))), shape=(index.size, size))


def scaled(rows: Floats | Bools, matrix: Matrix) -> Matrix:
    """A matrix with each row multiplied by a number."""
    return (sparse.diags_array(rows.astype(float)) @ matrix).tocsr()


def stacked(matrices: list[Matrix]) -> Matrix:
    """Matrices one above the other."""
    return sparse.vstack(matrices, format="csr")


def along(line: Floats, axis: int, shape: tuple[int, ...]) -> Floats:
    """Values along one axis, repeated along the other two."""
    return np.broadcast_to(np.expand_dims(line, [i for i in range(3) if i != axis]), shape)


def either_side(index: Ints, axis: int) -> tuple[Ints, Ints]:
    """What lies below and above each gap along an axis, the two ends included."""
    padded = np.pad(index, [(1, 1) if i == axis else (0, 0) for i in range(3)], constant_values=-1)
    return np.delete(padded, -1, axis), np.delete(padded, 0, axis)


def slope(index: Ints, places: Floats, axis: int, size: int, *, one_sided: bool) -> Matrix:
    """The central derivative along an axis. At the end of a row it is one-sided, or else zero."""
    lower, upper = either_side(index, axis)
    here = index >= 0
    own, before, after = (
        index[here],
        np.delete(lower, -1, axis)[here],
        np.delete(upper, 0, axis)[here],
    )
    inner = (before >= 0) & (after >= 0)
    before, after = np.where(before >= 0, before, own), np.where(after >= 0, after, own)
    place = np.zeros(size)
    place[own] = along(places, axis, index.shape)[here]
    usable = before != after if one_sided else inner
    weights = np.divide(1, place[after] - place[before], out=np.zeros(own.size), where=usable)
    return pick(own, size).T.tocsr() @ (pick(after, size, weights) - pick(before, size, weights))


@dataclass(frozen=True, eq=False)
class Gaps:
    """Sites between two neighbouring values along an axis; either value may be missing."""

    lower: Ints
    upper: Ints
    below: Floats
    """The distance down to the lower value, or 0 if it is missing."""
    above: Floats
    size: int
    """The length of the vector of values."""

    @property
    def difference(self) -> Matrix:
        """Upper minus lower value, with 0 for a missing one."""
        return pick(self.upper, self.size) - pick(self.lower, self.size)

    @property
    def total(self) -> Matrix:
        """The sum of the values that are there."""
        return pick(self.upper, self.size) + pick(self.lower, self.size)

    @property
    def count(self) -> Floats:
        """How many of the two values are there."""
        return (self.lower >= 0) * 1.0 + (self.upper >= 0)

    @property
    def integral(self) -> Matrix:
        """The integral of piecewise-constant values from one neighbour to the other."""
        return pick(self.lower, self.size, self.below) + pick(self.upper, self.size, self.above)

    def extrapolations(self, slopes: Matrix) -> tuple[Matrix, Matrix]:
        """The lower and the upper value, each carried to the site along its own slope."""
        return (
            pick(self.lower, self.size) + pick(self.lower, self.size, self.below) @ slopes,
            pick(self.upper, self.size) - pick(self.upper, self.size, self.above) @ slopes,
        )


def gaps(index: Ints, axis: int, size: int, places: Floats, sites: Floats, keep: Bools) -> Gaps:
    """The gaps where `keep` holds, between values at `places`; `sites` has one entry more."""
    lower, upper = (side[keep] for side in either_side(index, axis))
    below = along(np.append(0.0, sites[1:] - places), axis, keep.shape)[keep]
    above = along(np.append(places - sites[:-1], 0.0), axis, keep.shape)[keep]
    return Gaps(lower, upper, below * (lower >= 0), above * (upper >= 0), size)


def touching(index: Ints, axis: int) -> Bools:
    """The gaps along an axis that have a value on at least one side."""
    lower, upper = either_side(index, axis)
    return (lower >= 0) | (upper >= 0)
