"""The stresses in the lattice, and in the plates that shut its channels.

Loads are gauge pressures, and lengths are in metres. Every value may be an array.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.geometry import Surface, measures
from foamhx.strength import cells
from foamhx.strength.stretched import stretched_lattice

Values = Floats | float
Load = tuple[float, float]
"""The hot and the cold stream's pressure."""

# scripts/strength_factors.py pins both factors.
# The stress over M/t², where M is that of a plate that merely rests on the walls. A clamped strip
# has 3.6 in von Mises' terms, and a wall that meets the plate at a slant gathers a little more.
_PLATE = 4.0
# The casing holds back the lattice beside it, which bends there more than in an endless core.
_BESIDE_CASING = 2.0
# A thin plate that grows with the core has this times the hydrostatic stress that balances the
# pressures. Flat sheets would have 1.5, and `scripts/strength_table.py --check` shows real cells'.
_SHEET = 1.9


@dataclass(frozen=True)
class Core:
    """A lattice at its weakest, in its shell."""

    surface: Surface
    cell: Values
    """The reference edge."""
    casing: Values
    seal: Values
    levels: Floats
    """The lowest of the hot and of the cold stream."""
    lattice: cells.Lattice
    membrane: Floats
    """A plate's stress from the core's growth, for a unit of the hot and of the cold pressure."""
    shape: Floats | None = None
    """The cell's edges along x, y and z over its reference edge. None for a cube."""
    curved: bool = False
    """Whether its casing may cut the lattice at any angle, as on a cylinder or a mesh."""

    @classmethod
    def of(
        cls,
        surface: Surface,
        cell: Values,
        casing: Values,
        seal: Values,
        levels: Floats,
        stretch: Floats | None = None,
    ) -> Self:
        """`levels` has shape (2, walls, ...), and the worst of those walls counts.

        `stretch` has shape (3, ...), and its rows' product is 1.
        """
        porosity = measures(surface).porosity(levels)
        mean = porosity / (1 - porosity.sum(axis=0)).clip(1e-6)
        # A shifted wall bends under its wider stream's pressure, so the core grows by more.
        membrane = _SHEET * mean * np.maximum(porosity / porosity.mean(axis=0).clip(1e-6), 1)
        lattice = cubic = cells.lattice(surface, levels)
        if stretch is not None:
            lattice = stretched_lattice(surface, cubic, levels, stretch)
            # A stretched core gives more across its short edges, and takes the plates with it.
            membrane = membrane * (lattice.both / cubic.both)
        worst = cells.Lattice(*(each.max(axis=0) for each in vars(lattice).values()))
        lowest = levels.min(axis=1)
        return cls(surface, cell, casing, seal, lowest, worst, membrane.max(axis=1), stretch)

    @property
    def shortest(self) -> Values:
        """Of the cell's edges."""
        return self.cell if self.shape is None else self.cell * self.shape.min(axis=0)

    @property
    def least_face(self) -> Values:
        """The area of the cell's smallest face."""
        return self.cell**2 / (1 if self.shape is None else self.shape.max(axis=0))

    @cached_property
    def widest_channel(self) -> Floats:
        """Of any section, as the width of a strip that bends as much."""
        return np.asarray(np.sqrt(8 * np.maximum(self.moment(0), self.moment(1))))

    def moment(self, stream: int, at: float | None = None, axis: int | None = None) -> Floats:
        """In a plate over a stream's channels, under a unit of pressure.

        It lies `at` a coordinate along the `axis` of its normal, or else where they are widest.
        """
        level, span, normal = self.levels[stream], self.cell, self.cell
        if (shape := self.shape) is not None:
            # No section is wider than that of a cube of its longer edge, with the same wall.
            longer = (shape if axis is None else np.delete(shape, axis, axis=0)).max(axis=0)
            level = level / np.where(level > 0, shape.max(axis=0), shape.min(axis=0))
            span, normal = span * longer, normal * shape[axis or 0]
        if self.curved and at is None:
            return np.asarray(cells.oblique_moment(self.surface, level) * span**2)
        plane = None if at is None else at / float(normal)
        return np.asarray(cells.section_moment(self.surface, stream, level, plane) * span**2)

    def wall_stress(self, load: Load) -> Floats:
        """What both streams share counts as one load, and what either has beyond it as another."""
        hot, cold = load
        shared = min(hot, cold, key=abs) if hot * cold > 0 else 0.0
        own = abs(hot - shared) * self.lattice.hot + abs(cold - shared) * self.lattice.cold
        return np.asarray(_BESIDE_CASING * (abs(shared) * self.lattice.both + own))

    def stretch(self, load: Load) -> Floats:
        """The membrane stress in a plate that grows with the core: a curved one's hoop stress."""
        return np.asarray(abs(load[0]) * self.membrane[0] + abs(load[1]) * self.membrane[1])

    def plate_stress(
        self,
        stream: int,
        thickness: Values,
        across: float,
        load: Load,
        at: float | None = None,
        axis: int | None = None,
    ) -> Floats:
        """In the plate of that `moment`, with a pressure `across` it."""
        spread = self.moment(stream, at, axis) / thickness**2
        # A thick plate fails in shear. The strip that has this moment is √(8M) wide.
        bending = np.hypot(_PLATE * spread, np.sqrt(6 * spread))
        return np.asarray(abs(across) * bending + self.stretch(load))
