"""Closed pockets of fluid and loose slivers of metal, found without holding the whole grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from foamhx._base.arrays import Bools, Ints
from foamhx.part.sampling import Grid

# The same neighbours as in `cubes`, so that these islands are exactly the mesh's separate shells.
FLUID_NEIGHBOURS = ndimage.generate_binary_structure(3, 1)
METAL_NEIGHBOURS = ndimage.generate_binary_structure(3, 2)


@dataclass(frozen=True)
class Islands:
    """The pieces of a shape that do not hold its first anchor."""

    count: int
    anchors_joined: bool
    neighbours: Bools
    stray: list[Bools]
    """For each block, which of its labels belong to an island."""

    def removed(self, shape: Bools, block: int) -> Bools:
        """The shape on the block of this number, without its islands."""
        if not self.stray[block].any():
            return shape
        return np.asarray(shape & ~self.stray[block][ndimage.label(shape, self.neighbours)[0]])


def find_islands(
    grid: Grid, shape_on: Callable[[int], Bools], neighbours: Bools, anchors: Sequence[Ints]
) -> Islands:
    """Label each block alone, and join the labels across blocks. Anchors are sample indices."""
    starts, links = [0], [np.empty((2, 0), np.int64)]
    anchored = np.full(len(anchors), -1)
    waiting: dict[tuple[int, ...], Ints] = {}
    for number, block in enumerate(grid.blocks):
        labels, count = ndimage.label(shape_on(number), neighbours)
        corner = np.array([span.start for span in block])
        for axis, step in enumerate(np.diag(labels.shape) - np.eye(3, dtype=int)):
            near, far = (_numbered(labels.take(end, axis), starts[-1]) for end in (0, -1))
            if corner[axis]:
                pairs = np.unique(waiting.pop((axis, *corner)) << 32 | near)
                links.append(np.stack([pairs >> 32, pairs & 0xFFFFFFFF]))
            if block[axis].stop < len(grid.lines[axis]):
                waiting[axis, *(corner + step)] = far
        for index, at in enumerate(np.array(anchors) - corner):
            if (at >= 0).all() and (at < labels.shape).all() and labels[*at]:
                anchored[index] = starts[-1] + labels[*at] - 1
        starts.append(starts[-1] + count)
    one, other = np.concatenate(links, axis=1)
    graph = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(starts[-1],) * 2)
    count, piece = connected_components(graph, directed=False)
    stray = piece != piece[anchored[0]]
    return Islands(
        count=count - 1,
        anchors_joined=bool((anchored >= 0).all() and not stray[anchored].any()),
        neighbours=neighbours,
        stray=[np.append(False, of_block) for of_block in np.split(stray, starts[1:-1])],
    )


def _numbered(labels: Ints, start: int) -> Ints:
    return labels[labels > 0].astype(np.int64) + (start - 1)
