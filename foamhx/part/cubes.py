"""Marching cubes on a yes-or-no grid, with each vertex named by the grid edge that it lies on.

scikit-image settles ambiguous cubes from the sampled values and returns only coordinates. Here the
rule is fixed: samples that are inside join only along grid edges. Labelling the samples therefore
foretells the mesh's shells, and blocks meet without any merging by distance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np

from foamhx._base.arrays import Bools, Ints

_CORNERS = np.array(list(product((0, 1), repeat=3)))
# Corner numbers have one bit for each axis.
_BITS = (4, 2, 1)
_EDGES = [(corner, corner | bit) for bit in _BITS for corner in range(8) if not corner & bit]
_MIDDLES = _CORNERS[_EDGES].mean(axis=1)


@dataclass(frozen=True)
class Marched:
    """A surface that faces away from the inside. Samples are numbered in C order."""

    edges: list[Ints]
    """For each axis, the lower sample of every edge with a vertex; vertices count in this order."""
    faces: Ints
    """Vertex numbers, shape (n, 3)."""
    cubes: Ints
    """The lowest sample of each face's cube."""


def strides(shape: tuple[int, ...]) -> Ints:
    """How much a sample's number grows with one step along each axis."""
    return np.array([shape[1] * shape[2], shape[2], 1])


def march(inside: Bools) -> Marched:
    """The surface between the samples that are inside and the rest."""
    pattern = np.zeros(inside.shape, np.uint8)
    bits = inside.view(np.uint8)
    bits = bits[:, :, :-1] | bits[:, :, 1:] * 2
    bits = bits[:, :-1] | bits[:, 1:] * 4
    pattern[:-1, :-1, :-1] = bits[:-1] | bits[1:] * 16
    cubes = np.flatnonzero((pattern != 0) & (pattern != 255))
    patterns = pattern.ravel()[cubes]

    edges: list[Ints] = []
    vertex_on = np.empty((3, inside.size), np.int32)
    for axis in range(3):
        crossed = np.flatnonzero(np.diff(inside, axis=axis, append=inside.take([-1], axis)))
        vertex_on[axis, crossed] = sum(map(len, edges)) + np.arange(len(crossed))
        edges.append(crossed)

    counts, table = _table()
    repeats = counts[patterns]
    rows = np.repeat(counts.cumsum()[patterns] - repeats.cumsum(), repeats)
    rows += np.arange(len(rows))
    cubes = np.repeat(cubes, repeats)
    lower = _CORNERS[[low for low, _ in _EDGES]] @ strides(inside.shape)
    offsets = (lower + np.arange(12) // 4 * inside.size)[table]
    return Marched(edges, vertex_on.take(cubes[:, None] + offsets.take(rows, axis=0)), cubes)


@cache
def _table() -> tuple[Ints, Ints]:
    """How many triangles each of the 256 patterns has, and all of them as edge numbers."""
    triangles = [
        [triangle for loop in _loops(pattern) for triangle in _spanned(loop)[1]]
        for pattern in range(256)
    ]
    return np.array(list(map(len, triangles))), np.array([t for some in triangles for t in some])


def _loops(pattern: int) -> Iterator[tuple[int, ...]]:
    """Cut off each run of inside corners on each of the cube's faces, and chain the cuts."""
    following = {}
    for axis, far in product(range(3), (0, 1)):
        u, v = _BITS[axis - 2], _BITS[axis - 1]
        ring = [far * _BITS[axis] + step for step in (0, u, u + v, v)][:: 1 if far else -1]
        crossings = [
            (_EDGES.index((min(a, b), max(a, b))), pattern >> b & 1)
            for a, b in zip(ring, ring[1:] + ring[:1], strict=True)
            if (pattern >> a ^ pattern >> b) & 1
        ]
        for index, (edge, enters) in enumerate(crossings):
            if enters:
                following[edge] = crossings[(index + 1) % len(crossings)][0]
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        yield tuple(loop)


@cache
def _spanned(loop: tuple[int, ...]) -> tuple[float, list[tuple[int, ...]]]:
    """The cheapest triangles that span a loop, and their cost."""
    if len(loop) < 3:
        return 0.0, []
    options = []
    for apex in range(1, len(loop) - 1):
        triangle = (loop[0], loop[apex], loop[-1])
        (left_cost, left), (right_cost, right) = _spanned(loop[: apex + 1]), _spanned(loop[apex:])
        cost = left_cost + right_cost + sum(_cost(*side) for side in combinations(triangle, 2))
        options.append((round(cost, 6), [*left, triangle, *right]))
    return min(options)


@cache
def _cost(one: int, other: int) -> float:
    """A side's length. A diagonal within a cube's face is dear: the next cube might draw it too."""
    a, b = _MIDDLES[one], _MIDDLES[other]
    return float(np.linalg.norm(a - b)) + 100 * bool(((a == b) & (a != 0.5)).any())
