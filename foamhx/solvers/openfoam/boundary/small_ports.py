"""A small inlet and a small outlet alike, at the two ends of a core three cells long.

The mean pressure in the middle cells parts the one's loss from the other's. As for a corner, each
quantity is the porous model's error on this problem.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.closures.boundary import BoundaryPoint, corrections_of
from foamhx.closures.small_ports import PLACES, SmallPort, measured_places
from foamhx.geometry import Surface
from foamhx.geometry.ports import ENDS
from foamhx.solvers.openfoam.boundary.in_the_model import Gauge, porous_pressures
from foamhx.solvers.openfoam.boundary.shape import Shape

MIDDLE = (1, 2)
"""Along the flow, in cells."""
# In cells. A seal of 0.5 mm has this collar in a cell of 5 mm.
_LENGTH, _DUCT, _COLLAR = 3, 0.5, 0.05

Pair = tuple[SmallPort, SmallPort]
"""An inlet and its outlet."""


def pairs() -> Iterator[Pair]:
    """Between them they have every kind of small port."""
    for side, way, places in product((1, -1), (1, -1), measured_places()):
        yield SmallPort("inlet", side, -way, places), SmallPort("outlet", side, way, places)


def shape_of(port: SmallPort) -> Shape:
    """Of its problem."""
    (y0, y1, width), (z0, z1, height) = (PLACES[place] for place in port.places)
    opening = (y0, y1), (z0, z1)
    return Shape("", _LENGTH, (_DUCT, _DUCT), (width, height), ENDS, opening, _COLLAR)


def seen_from(inlet: SmallPort, surface: Surface) -> Surface:
    """The stream's formula, with the flow along x."""

    def formula(x: Floats, y: Floats, z: Floats) -> Floats:
        return inlet.side * surface.formula(-inlet.face * x, y, z)

    return replace(surface, formula=formula)


def likeness(inlet: SmallPort, surface: Surface) -> object:
    """Equal for problems that differ only by mirroring or swapping y and z."""
    x, *across = np.random.default_rng(0).random((3, 4))
    seen, views = seen_from(inlet, surface), []
    for signs, order in product(product((1, -1), repeat=2), (1, -1)):
        places = [
            PLACES[name] if sign > 0 else _mirrored(*PLACES[name])
            for name, sign in zip(inlet.places, signs, strict=True)
        ]
        values = seen(x, *(sign * at for sign, at in zip(signs, across[::order], strict=True)))
        views.append((tuple(places[::order]), tuple(values.round(9))))
    return min(views)


def _mirrored(start: int, end: int, width: int) -> tuple[int, int, int]:
    return width - end, width - start, width


def beyond_the_model(
    surface: str, measured: Sequence[BoundaryPoint], others: Sequence[BoundaryPoint]
) -> list[BoundaryPoint]:
    """Each port's Δp, turned into what the porous model lacks of it with the `others`."""
    tables, gauge = corrections_of(others), Gauge(surface, measured)
    drops = {(p.quantity, p.level, p.reynolds): p for p in measured}
    places = sorted({(p.level, p.reynolds) for p in measured})
    found = []
    for (inlet, outlet), at in product(pairs(), places):
        table, shape = tables[inlet.side < 0], shape_of(inlet)
        whole, rows = porous_pressures(surface, table, shape, *at, inlet.side, outlet.face)
        for port, porous in ((inlet, whole - rows[MIDDLE[0]]), (outlet, rows[MIDDLE[0]])):
            point = gauge.lacking(drops[port.name, *at], porous)
            found.append(replace(point, value=point.value - _COLLAR))
    return found
