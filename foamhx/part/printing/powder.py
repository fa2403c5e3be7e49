"""The volume from which powder cannot drain to a port.

Away from its flat faces a core repeats, so only the cells beside those faces are sampled, and one
cell stands for each run of cells between them. The cost then does not grow with the core. Graded
cells and shapes do not repeat, so all of them are sampled.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import ceil, prod

import numpy as np

from foamhx._base.arrays import Bools, Floats, Ints
from foamhx.case.values import FACES
from foamhx.geometry import Geometry, Surface
from foamhx.geometry.layout import LATTICE, OPEN, SHUT, Layout
from foamhx.geometry.local_measures import porosities_on
from foamhx.geometry.necks import level_of_neck
from foamhx.geometry.skin import Skin
from foamhx.geometry.solids import Probe
from foamhx.geometry.stretch import Stretch, stretched
from foamhx.geometry.stretch_measures import level_of_stretched_neck
from foamhx.geometry.wall import Wall, block_levels, necks_on
from foamhx.part.printing.pouring import emptied, joined, spread
from foamhx.part.traps import THROAT

LEAST_GAP = 0.5e-3
"""In metres, the narrowest throat that powder runs through: typically ten of its coarse grains."""
MOST_TURNS = 6
# Samples in a cell's edge: three across the least gap, within these bounds.
_FEWEST, _MOST = 12, 24
_MOST_SAMPLES, _SLAB = 4_000_000, 300_000
_CUBE = np.array(list(product((-1, 0, 1), repeat=3)))
_BALL = _CUBE / np.linalg.norm(_CUBE, axis=1, keepdims=True).clip(1)


@dataclass(frozen=True, eq=False)
class Drainage:
    """Of one stream's channels. Volumes are in m³."""

    held: Floats
    """What stays behind in each cell of the core."""
    choked: float
    """The part of that in cells whose own necks are narrower than the least gap."""
    volume: float
    """Of all the channels."""
    turns: tuple[str, ...]
    """The faces to point down, the most useful first."""


def drainage(geometry: Geometry, wall: Wall, stream: int) -> Drainage:
    """A header counts as a way out: it is a box, which its nozzle empties when that points down."""
    axes = zip(geometry.counts, geometry.cells.edges, geometry.envelope.size, strict=True)
    edges = [(np.arange(n + 1) * cell).clip(max=edge) for n, cell, edge in axes]
    middles = [(line[1:] + line[:-1]) / 2 for line in edges]
    volumes = np.einsum("i,j,k->ijk", *map(np.diff, edges)) * porosities_on(wall, middles)[stream]
    if geometry.curved:
        volumes *= geometry.envelope.shares(edges)
    narrow = necks_on(wall, middles)[stream] < LEAST_GAP
    choked = volumes * narrow
    if narrow[volumes > 0].all():
        return Drainage(choked, float(choked.sum()), float(volumes.sum()), ())
    trapped, turns = _behind_throats(geometry, wall, stream)
    held = np.maximum(choked, trapped)
    return Drainage(held, float(choked.sum()), float(volumes.sum()), tuple(dict.fromkeys(turns)))


def _behind_throats(geometry: Geometry, wall: Wall, stream: int) -> tuple[Floats, list[str]]:
    """In each cell, were no neck of the lattice too narrow; and the turns."""
    lattice, cell = geometry.cells, geometry.cells.edge
    layout = replace(geometry, shell=replace(geometry.shell, duct=3 * cell)).flow_layout
    stand_ins = [
        _stand_ins(layout, stream, axis, lattice.edges[axis], n)
        if lattice.uniform and not geometry.curved
        else np.arange(n)
        for axis, n in enumerate(geometry.counts)
    ]
    kept = [np.unique(each, return_inverse=True, return_counts=True) for each in stand_ins]
    affordable = int((_MOST_SAMPLES / prod(len(cells) + 0.5 for cells, *_ in kept)) ** (1 / 3))
    steps = max(min(max(4 * ceil(3 * cell / LEAST_GAP / 4), _FEWEST), _MOST, affordable), 6)
    step = cell / steps
    along = tuple(round(steps * stretch) for stretch in lattice.stretch)
    strides = np.divide(lattice.edges, along)
    beyond = ceil((geometry.shell.collar + LEAST_GAP) / step) + 1
    # Samples are numbered from the core's corner, and reach into the ducts.
    numbers, owners = [], []
    for (cells, _, _), count, length in zip(
        kept, along, geometry.envelope.size / strides, strict=True
    ):
        own = (cells[:, None] * count + np.arange(count)).ravel()
        last = np.arange(own[-1] + 1, own[-1] + 1 + beyond)
        own = np.concatenate([np.arange(-beyond, 0), own, last])
        numbers.append(own[own <= length + beyond])
        owners.append(cells.searchsorted((numbers[-1] // count).clip(0, cells[-1])))
    lines = [each * stride for each, stride in zip(numbers, strides, strict=True)]
    # The lattice's own necks are judged exactly elsewhere, so here they are left a step to spare.
    neck = LEAST_GAP + step / 2
    if lattice.uniform:
        passable = level_of_stretched_neck(geometry.surface, neck / cell, lattice.stretch)
        level = np.minimum(block_levels(wall, stream, lines), passable)
    else:
        depth = _depths(geometry, wall, stream, lines, neck)

    def fits(width: float) -> tuple[Bools, Ints]:
        """Where a ball's centre can be. It is taken smaller by what the samples may miss it by."""
        radius = max(width - step / 2, 0) / 2
        reach = max(radius, step / 2) * bool(width)
        if skin := geometry.flow_skin:
            kinds = _kinds_clear_of(skin, stream, lines, reach)
        else:
            kinds = _least_kinds(layout, stream, lines, reach)
        if not lattice.uniform:
            return geometry.holds(kinds, depth - radius), kinds
        ball = round(radius / cell, 9)
        lowest = _lowest_in_ball(geometry.surface, lattice.stretch, stream, along, ball)
        return geometry.holds(kinds, lowest[np.ix_(*map(np.mod, numbers, along))] - level), kinds

    free, kinds = fits(LEAST_GAP)
    weights = [counts[own] for (_, _, counts), own in zip(kept, owners, strict=True)]
    drained, turns = emptied(free, kinds == OPEN, weights, FACES, MOST_TURNS)
    held = np.zeros([len(cells) for cells, *_ in kept])
    if (stranded := free & ~drained).any():
        # The part has metal in place of a cavity with a still narrower throat.
        stranded &= joined(fits(THROAT)[0], kinds == OPEN)
        fluid, kinds = fits(0)
        reach, fluid = ceil(LEAST_GAP / 2 / step), fluid & (kinds == LATTICE)
        left = spread(stranded, fluid, reach) & ~spread(drained, fluid, reach)
        places = (own[at] for own, at in zip(owners, np.nonzero(left), strict=True))
        np.add.at(held, tuple(places), strides.prod())
    return held[np.ix_(*(inverse for _, inverse, _ in kept))], turns


def _depths(
    geometry: Geometry, wall: Wall, stream: int, lines: list[Floats], neck: float
) -> Floats:
    """About how far each sample lies from the wall's face, were no neck narrower than this."""
    sizes = np.geomspace(geometry.cells.smallest, geometry.cells.largest, 8)
    passable = [level_of_neck(geometry.surface, neck / size) for size in sizes]
    shrunk = geometry.pinch_level / geometry.surface.pinch_level
    excess = np.empty([len(line) for line in lines], np.float32)
    for slab in np.array_split(np.arange(len(excess)), min(ceil(excess.size / _SLAB), len(excess))):
        some = [lines[0][slab], *lines[1:]]
        cells = geometry.cells.local(np.ix_(*some), single=True)
        most = shrunk * np.interp(cells.size, sizes, passable)
        level = np.minimum(block_levels(wall, stream, some, cells.size), most)
        excess[slab] = geometry.excess(stream, cells.field(geometry.surface), level)
    slopes = np.gradient(excess, *(line[1] - line[0] for line in lines))
    return np.asarray(excess / np.sqrt(sum(slope**2 for slope in slopes) + 1e-12))


def _stand_ins(layout: Layout, stream: int, axis: int, cell: float, count: int) -> Ints:
    """For each layer of cells, the one that is sampled in its place."""
    changes = np.diff(np.moveaxis(layout.streams[stream], axis, 0), axis=0).any(axis=(1, 2))
    faces, own = layout.planes[axis][1:-1][changes] / cell, np.arange(count)
    near = (np.abs(own[:, None] + 0.5 - [0, count, *faces]) < 1.25).any(axis=1)
    starts = near | np.roll(near, 1)
    return np.asarray(np.maximum.accumulate(own * starts))


def _least_kinds(layout: Layout, stream: int, lines: list[Floats], reach: float) -> Ints:
    """The kind of region at each sample, but SHUT within a reach of one that is."""
    least = kinds = layout.streams[stream]
    for axis, (planes, line) in enumerate(zip(layout.planes, lines, strict=True)):
        first, own, last = (planes[1:-1].searchsorted(line + d) for d in (-reach, 0, reach))
        nearby = (np.minimum(first + n, last) for n in range(int((last - first).max()) + 1))
        least = np.minimum.reduce([least.take(each, axis) for each in nearby])
        kinds = kinds.take(own, axis)
    return np.asarray(kinds * (least != SHUT))


def _kinds_clear_of(skin: Skin, stream: int, lines: list[Floats], reach: float) -> Ints:
    """`_least_kinds` in a shape."""
    kinds = skin.kinds_on(stream, Probe(lines))
    for step in reach * np.vstack([np.eye(3), -np.eye(3)]) if reach else ():
        kinds *= skin.kinds_on(stream, Probe(list(map(np.add, lines, step)))) != SHUT
    return kinds


@lru_cache(12)
def _lowest_in_ball(
    surface: Surface, stretch: Stretch, stream: int, steps: tuple[int, ...], radius: float
) -> Floats:
    """The least that a stream's side of the formula is on a ball, about each sample of a cell."""
    x, y, z = np.ix_(*(np.arange(count) / count for count in steps))
    field = stretched(surface, stretch)
    values = [field(x + a, y + b, z + c) for a, b, c in radius * _BALL / stretch]
    return np.asarray(Geometry.excess(stream, np.array(values), 0.0).min(axis=0), np.float32)
