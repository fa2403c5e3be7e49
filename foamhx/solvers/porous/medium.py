"""The core's effective properties, from the lattice's geometry and a dimensionless table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.polynomial import Chebyshev

from foamhx._base.arrays import Floats, Ints
from foamhx._base.errors import InputError
from foamhx.case import Case, Stream, geometry_of, printing_of, refuse, streams_of
from foamhx.case.case import NAMED_CLOSURES
from foamhx.closures import ClosureTable, load_table, paper_table, shipped_table
from foamhx.closures.boundary import (
    BoundaryCorrection,
    Sloped,
    corrections_fingerprint,
    shipped_corrections,
)
from foamhx.closures.roughness import CRESTS, RoughTable, roughened
from foamhx.closures.stretch import StretchFactors, stretch_factors
from foamhx.geometry.stretch_measures import measure_factors
from foamhx.geometry.stretch_series import Factor
from foamhx.numerics.tape import Matrix, Node, Operand, total, value_of
from foamhx.solvers.porous.cells import Cells, Factors, blended
from foamhx.solvers.porous.local import Local

# The relative step in the crests' height, for a rough table's slope along the cell's size.
_STEP = 1e-5


def closure_table(case: Case) -> ClosureTable:
    """The table that `model.closure` names, for the case's fluids and its walls' roughness."""
    table = _named_table(case).serving(stream.fluid.prandtl for stream in streams_of(case))
    geometry = geometry_of(case)
    table = roughened(table, printing_of(case).roughness / geometry.cells.edge)
    if not follows_paper(case, table) and (corrections := corrections_fingerprint(table.surface)):
        table = replace(table, fingerprint=f"{table.fingerprint}+{corrections}")
    if geometry.cells.cubic and not geometry.cell_sizes:
        return table
    try:
        factors = stretch_factors(table)
    except InputError as error:
        if not geometry.cell_sizes:
            raise refuse(case, "core.stretch", str(error)) from None
        raise refuse(case, "core.cell_size", f"graded cells are stretched, and {error}") from None
    return replace(table, fingerprint=f"{table.fingerprint}+{factors.fingerprint}")


def _named_table(case: Case) -> ClosureTable:
    surface, closure = case.core.surface, case.model.closure
    named = closure in NAMED_CLOSURES
    try:
        if closure == "paper":
            return paper_table(surface, [stream.fluid.prandtl for stream in streams_of(case)])
        table = shipped_table(surface) if named else load_table(closure)
    except InputError as error:
        hint = "" if named else ' The other choices are "default" and "paper".'
        raise refuse(case, "core.surface" if named else "model.closure", f"{error}{hint}") from None
    if table.surface != surface:
        raise refuse(
            case,
            "model.closure",
            f"{closure} is a table for the {table.surface}, and core.surface is {surface}. "
            "Give a table for that surface.",
        )
    return table


def follows_paper(case: Case, table: ClosureTable) -> bool:
    """Whether h* is on volume-averaged temperatures, with nothing for the casing and the ports."""
    return case.model.closure == "paper" or table.protocol != "periodic"


def boundary_corrections(
    case: Case, table: ClosureTable
) -> tuple[BoundaryCorrection, BoundaryCorrection] | None:
    """What corrects each stream's closures near the casing and the ports, if anything does."""
    return None if follows_paper(case, table) else shipped_corrections(case.core.surface)


@dataclass(frozen=True, eq=False)
class Medium:
    """The lattice as one stream sees it. Every property is in SI, with a value for each level.

    A speed here is the mass flux over the inlet's density: the Darcy speed, unless it expands.
    """

    case: Case
    table: ClosureTable
    cells: Cells
    level: Node
    """Of this stream's own surface."""
    wall_level: Node
    """The mean of the two streams' levels, which sets the wall's thickness (c/L)."""
    half_wall: Node
    """The wall's volume over the area of its two faces."""
    porosity: Node
    """One stream's share of the volume (ε)."""
    specific_area: Node
    """One wall face's area per volume (A_RVE/V_RVE)."""
    local: Local = field(default_factory=Local)
    """The stream's state and the wall's, for each level."""
    throughout: Local = field(default_factory=Local)
    """The stream's state in each element of its domain, the ducts' too."""
    leaving: Local = field(default_factory=Local)
    """Its state at the outlet, mixed."""
    heading: Sequence[Operand] = (1 / 3, 1 / 3, 1 / 3)
    """How much the flow, or the heat flux, along each axis counts in a stretched cell's values."""

    @classmethod
    def at(
        cls,
        case: Case,
        table: ClosureTable,
        level: Node,
        other: Node | None = None,
        cells: Cells | None = None,
    ) -> "Medium":
        """Where this stream's level is `level`, and the other stream's is `other` or the same.

        The levels lie in these `cells`, or else in the case's nominal one.
        """
        geometry, other = geometry_of(case), other or level
        cells = cells or Cells.alike(geometry.cells, level.value.size)

        def measured(level: Node) -> tuple[Node, Node]:
            porosity = _curve(geometry.measures.porosity, level)
            area = _curve(geometry.measures.area, level) / cells.size
            if not cells.edges:
                return porosity, area
            factors = measure_factors(geometry.surface)
            return (
                porosity * cells.factor(partial(factors.porosity, level.value), level),
                area * cells.factor(partial(factors.area, level.value), level),
            )

        (porosity, area), (other_porosity, other_area) = measured(level), measured(other)
        half_wall = (1 - porosity - other_porosity) / (area + other_area)
        table = _rough_in(cells, case, table)
        return cls(case, table, cells, level, (level + other) / 2, half_wall, porosity, area)

    def picked(self, elements: Matrix) -> "Medium":
        """The medium in some of its elements."""
        nodes = {name: value for name, value in vars(self).items() if isinstance(value, Node)}
        picked = {name: elements @ node for name, node in nodes.items()}
        cells = self.cells.picked(elements)
        table = _rough_in(cells, self.case, self.table)
        return replace(self, table=table, cells=cells, local=self.local.picked(elements), **picked)

    def along(self, axis: int | Ints) -> "Medium":
        """For flow and conduction along one axis, or along one for each level."""
        return replace(self, heading=[1.0 * (axis == each) for each in range(3)])

    def towards(self, shares: Sequence[Node]) -> "Medium":
        """For flow with these squared cosines to the axes. At rest, all axes count alike."""
        at_rest = (1 - total(shares)) / 3
        return replace(self, heading=[share + at_rest for share in shares])

    @property
    def by_axis(self) -> list["Medium"]:
        """`along` each axis, or just itself if they are all alike."""
        return [self.along(axis) for axis in range(3)] if self.cells.edges else [self]

    @property
    def cell_size(self) -> Operand:
        """The reference edge."""
        return self.cells.size

    @property
    def wall_conductivity(self) -> Operand:
        """Of the solid itself."""
        return self.case.core.material.conductivity * self.local.solid

    def reynolds(self, stream: Stream, speed: Node) -> Node:
        """On the mean pore velocity and the hydraulic diameter, given the Darcy speed."""
        viscosity = stream.fluid.viscosity * self.local.viscosity
        return speed * (4 * stream.fluid.density / viscosity) / self.specific_area

    def prandtl(self, stream: Stream) -> Floats:
        """The local one."""
        return np.ones_like(self.level.value) * stream.fluid.prandtl * value_of(self.local.prandtl)

    def resistance(self, stream: Stream, speed: Node) -> Node:
        """The pressure gradient over the Darcy velocity (α + β|U|), in Pa s/m²."""
        cubic, reynolds = self._cubic_resistance(stream, speed)
        return cubic * self._headed(self._drag(reynolds), reynolds) if self.cells.edges else cubic

    def resistances(self, stream: Stream, speed: Node) -> list[Node]:
        """The same along each axis."""
        cubic, reynolds = self._cubic_resistance(stream, speed)
        if not self.cells.edges:
            return [cubic] * 3
        factors = self.cells.along_axes(self._drag(reynolds), self.level, reynolds)
        return [cubic * factor for factor in factors]

    def viscous(self, stream: Stream) -> Operand:
        """The viscosity that a drag is in proportion to, times the stream's expansion."""
        return stream.fluid.viscosity * self.local.drag_viscosity * self.local.expansion

    def film(self, stream: Stream, speed: Node) -> Node:
        """The heat transfer coefficient from the fluid to the wall's surface."""
        reynolds, fluid, level = self.reynolds(stream, speed), stream.fluid, self.level
        reference: Literal["bulk", "volume"]
        reference = "volume" if follows_paper(self.case, self.table) else "bulk"

        def look_up(ratio: float) -> list[Node]:
            prandtl = ratio * fluid.prandtl
            at = level.value, reynolds.value, prandtl, reference
            nusselt = self._from_table(lambda table: table.nusselt(*at), reynolds)
            if not self.cells.edges:
                return [nusselt]

            def factors(log_edges: Floats) -> Factor:
                return self._stretch.nusselt(level.value, log_edges, reynolds.value, prandtl)

            return [nusselt * self._headed(factors, reynolds)]

        (nusselt,) = self.local.at_prandtl(look_up)
        conductivity = stream.heat_transfer_multiplier * fluid.conductivity * self.local.film
        return nusselt * conductivity * self.specific_area / (4 * self.porosity)

    def through_wall(self, film: Node) -> Node:
        """From the fluid to the middle of the wall (h*): the film and half the wall in series."""
        return 1 / (1 / film + self.half_wall / self.wall_conductivity)

    def fluid_conductivity(self, stream: Stream) -> Node:
        """Conduction along one stream's channels (k_f*)."""
        value, by_level = self.table.fluid_conductivity(self.level.value)
        share = Node(value, (self.level, by_level))
        if self.cells.edges:
            share *= self._headed(partial(self._stretch.fluid_conductivity, self.level.value))
        return share * (stream.fluid.conductivity * self.local.conductivity)

    def solid_conductivity(self) -> Node:
        """Conduction along the wall (k_s*)."""
        level = self.wall_level
        value, by_level = self.table.solid_conductivity(level.value)
        share = Node(value, (level, by_level))
        if self.cells.edges:
            factors = partial(self._stretch.solid_conductivity, level.value)
            share *= blended(self.cells.along_axes(factors, level), self.heading)
        return share * self.wall_conductivity

    def errors(self, stream: Stream, speed: Node) -> tuple[Floats, Floats] | None:
        """How far drag and Nu may be off, as fractions. None if the table's runs do not tell."""
        level, reynolds = self.level.value, self.reynolds(stream, speed).value
        known = self.table.errors(level, reynolds, self.prandtl(stream))
        if not (known and self.cells.edges):
            return known
        heading = [value_of(share) for share in self.heading]
        drag, nusselt = self._stretch.errors(level, self.cells.logarithms, reynolds, heading)
        return np.hypot(known[0], drag), np.hypot(known[1], nusselt)

    def node(self, found: Sloped, reynolds: Node) -> Node:
        """What a table gave for this medium's levels and these Reynolds numbers."""
        return Node(found[0], (self.level, found[1]), (reynolds, found[2]))

    @property
    def _stretch(self) -> StretchFactors:
        return stretch_factors(self.table)

    def _drag(self, reynolds: Node) -> Factors:
        return lambda log_edges: self._stretch.drag(self.level.value, log_edges, reynolds.value)

    def _headed(self, factors: Factors, reynolds: Node | None = None) -> Node:
        return blended(self.cells.along_axes(factors, self.level, reynolds), self.heading)

    def _cubic_resistance(self, stream: Stream, speed: Node) -> tuple[Node, Node]:
        """And the Reynolds number that it goes by."""
        reynolds = self.reynolds(stream, speed) * (self.local.viscosity / self.local.drag_viscosity)
        drag = self._from_table(lambda t: t.drag(self.level.value, reynolds.value), reynolds)
        scale = stream.friction_multiplier * self.viscous(stream) / self.cell_size**2
        return drag * scale, reynolds

    def _from_table(self, look_up: Callable[[ClosureTable], Sloped], reynolds: Node) -> Node:
        """A rough wall's crests stand higher in a smaller cell."""
        table, size = self.table, self.cell_size
        found = self.node(look_up(table), reynolds)
        if not (isinstance(table, RoughTable) and isinstance(size, Node)):
            return found
        lower, higher = (
            look_up(replace(table, crests=table.crests * (1 + step)))[0] for step in (-_STEP, _STEP)
        )
        return Node(found.value, (found, 1.0), (size, (lower - higher) / (2 * _STEP * size.value)))


def media_of(
    case: Case, table: ClosureTable, levels: Floats, cells: Cells | None = None
) -> tuple[Medium, Medium]:
    """The hot and the cold stream's, given the levels of each in the core."""
    hot, cold = (Node(level.ravel()) for level in levels)
    return Medium.at(case, table, hot, cold, cells), Medium.at(case, table, cold, hot, cells)


def _rough_in(cells: Cells, case: Case, table: ClosureTable) -> ClosureTable:
    if isinstance(table, RoughTable) and isinstance(cells.size, Node):
        return replace(table, crests=CRESTS * printing_of(case).roughness / cells.size.value)
    return table


def _curve(curve: Chebyshev, level: Node) -> Node:
    return Node(curve(level.value), (level, curve.deriv()(level.value)))
