"""A port in a corner of its face, with the casing on one side and the shut face on the other.

Whether its channels lead away from the casing or into it depends on the corner. No ratio to the
periodic cell says that, so the quantity is the porous model's error on this small problem.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.closures.boundary import BoundaryPoint, Corner, corrections_of
from foamhx.geometry import Surface
from foamhx.solvers.openfoam.boundary.in_the_model import Gauge, porous_pressures
from foamhx.solvers.openfoam.boundary.shape import Shape

# The length, in cells, of the narrow duct at either end.
_DUCTS = {"inlet": 0.25, "outlet": 0.5}
# So many cells along the casing that the porous core is as good as endless.
_LONG = 40


def corners() -> Iterator[Corner]:
    """Every corner that a port can have."""
    signs = (1, -1)
    for kinds in product(("inlet", "outlet"), signs, signs, signs, ("next", "previous")):
        yield Corner(*kinds)


def seen_from(corner: Corner, surface: Surface) -> Surface:
    """The stream's formula, with the flow along x and the port's casing at y = 0."""

    def formula(x: Floats, y: Floats, z: Floats) -> Floats:
        along = x * corner.face * (1 if corner.end == "outlet" else -1)
        away = -corner.casing * y
        across = (z, away) if corner.turn == "next" else (away, z)
        return corner.side * surface.formula(along, *across)

    return replace(surface, formula=formula)


def congruent(one: Surface, other: Surface) -> bool:
    """Whether they differ by no more than a shift or a mirroring along z."""
    x, y, z = np.random.default_rng(0).random((3, 8))
    return any(
        np.allclose(one(x, y, z), other(x, y, sign * z + eighths / 8))
        for sign, eighths in product((1, -1), range(8))
    )


def shape_of(corner: Corner) -> Shape:
    """Of its problem: two cells long and wide, and endless along the casing."""
    return Shape("z", 2, (_DUCTS["inlet"], _DUCTS[corner.end]), (2, 1), (corner.end,))


def beyond_the_model(
    surface: str, measured: Sequence[BoundaryPoint], others: Sequence[BoundaryPoint]
) -> list[BoundaryPoint]:
    """Each corner's Δp, turned into what the porous model lacks of it with the `others`."""
    tables, gauge = corrections_of(others), Gauge(surface, measured)
    named, solved = {corner.name: corner for corner in corners()}, cache(porous_pressures)

    def lacking(point: BoundaryPoint) -> BoundaryPoint:
        corner = named[point.quantity]
        order = -1 if corner.turn == "next" else 1
        across, opening = (2, _LONG)[::order], ((0, 1), (0, _LONG))[::order]
        shape = replace(shape_of(corner), across=across, opening=opening)
        at = point.level, point.reynolds
        return gauge.lacking(point, solved(surface, tables[corner.side < 0], shape, *at)[0])

    return [lacking(point) for point in measured if point.quantity in named]
