"""The box of a small problem, and the grid that it is cut from. Lengths are in cell edges."""

from dataclasses import dataclass

import numpy as np

from foamhx.geometry import Box, Port
from foamhx.geometry.boxes import within
from foamhx.geometry.ports import ENDS
from foamhx.solvers.openfoam.resolved.background import Background

# Each of a duct's steps is longer than the last by this share of their distance from the lattice.
_GROWTH = 0.25

Span = tuple[int, int]


@dataclass(frozen=True)
class Shape:
    """Lattice from x = 0 to `cells`, with `duct` of fluid at both ends.

    A side across y or z that is not `periodic` is a casing. Across x it is an inlet or an outlet.
    """

    periodic: str
    cells: int = 1
    duct: tuple[float, float] = (0, 0)
    across: tuple[int, ...] = (1, 1)
    """The cells along y and z."""
    narrow: tuple[str, ...] = ()
    """The ends whose duct has only the `opening`."""
    opening: tuple[Span, ...] = ((0, 1), (0, 1))
    collar: float = 0
    """How far the channels run on in each duct."""

    @property
    def core(self) -> Box:
        return (0, self.cells), *((0, count) for count in self.across)

    def tube(self, end: str, length: float) -> Box:
        """The first part of the duct at the inlet or the outlet."""
        along = (-length, 0) if end == "inlet" else (self.cells, self.cells + length)
        return along, *(self.opening if end in self.narrow else self.core[1:])

    def inflow(self, speed: float) -> float:
        """The volume flow at this Darcy velocity in the narrower port."""
        spans = self.opening if self.narrow else self.core[1:]
        return speed * float(np.diff(spans).prod())

    def background(self, steps: int) -> Background:
        """With so many steps for each cell edge."""
        ducts = [self.tube(end, length) for end, length in zip(ENDS, self.duct, strict=True)]
        lattice = [-self.collar, 0, self.cells, self.cells + self.collar]
        along = np.unique([*lattice, -self.duct[0], self.cells + self.duct[1]])
        lengths, ways = np.diff(along), 1 * (along[1:] > lattice[-1]) - (along[:-1] < lattice[0])
        growing = np.log1p(_GROWTH * lengths * steps) / np.log1p(_GROWTH)
        counts = np.where(ways, growing, lengths * steps).round().clip(1).astype(int)
        planes = along, *(np.arange(count + 1.0) for count in self.across)
        mouths = {
            f"hot_{end}": Port(face, ((at, at), *duct[1:]))
            for end, face, at, duct in zip(ENDS, ("x-", "x+"), along[[0, -1]], ducts, strict=True)
        }
        return Background(
            planes,
            within(planes, self.core, *ducts),
            (counts, *(np.full(count, steps) for count in self.across)),
            ((1 + _GROWTH) ** ways, *map(np.ones, self.across)),
            mouths,
            1 / steps,
        )
