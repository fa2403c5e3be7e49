"""The core as it is built: in a casing, fed through ports, with flow in any direction."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.case import Case, Stream, geometry_of, streams_of
from foamhx.closures.boundary import OBLIQUE, BoundaryCorrection
from foamhx.numerics.grid import Grid
from foamhx.numerics.stencils import scaled
from foamhx.numerics.tape import Node, Operand, exp, smooth_abs, total
from foamhx.solvers.porous.boundaries import boundaries_on
from foamhx.solvers.porous.coefficients import Coefficients, Motion, sideways_drag
from foamhx.solvers.porous.direction import drag_ratio, heat_ratio
from foamhx.solvers.porous.fin import Fin
from foamhx.solvers.porous.medium import Medium
from foamhx.solvers.porous.port_loss import TURNS, PortLoss


class CasedCoefficients(Coefficients):
    """The periodic cell's properties, corrected by the ratios of a boundary correction."""

    slips = True

    def __init__(self, case: Case, stream: Stream, grid: Grid, table: BoundaryCorrection) -> None:
        super().__init__(case, stream, grid)
        self._case, self._table = case, table
        geometry, sealed = geometry_of(case), case.shell.sealed
        self._cell, boundaries = geometry.cells.edge, boundaries_on(geometry, grid)
        self._kind = "duct" if sealed else "bare"
        own = [stream.inlet, stream.outlet]
        others = [p for s in streams_of(case) if s is not stream for p in (s.inlet, s.outlet)]
        self._near_casing = boundaries.near_casing(own, self.baffles)
        self._near_oblique = boundaries.near_oblique(own)
        self._near_inlet = boundaries.near([stream.inlet])

        self._collar = geometry.shell.collar
        in_half_cells = 2 * self._collar / self._cell
        self._open = 1 - in_half_cells * boundaries.near(others).clip(0, 1)
        self._wetted = self._open + in_half_cells * boundaries.near(own)

        self._plates = sealed * case.shell.casing * boundaries.plated()
        self._duct_walls = [(Fin.of(case, stream, port), boundaries.touching(port)) for port in own]

        self._mouths = mouths = boundaries.mouths(self.domain, own)
        self.to_mouths = mouths.through
        """Gives the velocity in each place where a port meets the core."""
        self._port_loss = PortLoss(case, stream, table, boundaries, mouths, self._near_casing)
        self._mouth_force = scaled(mouths.area, mouths.through).T.tocsr()
        self._mouth_rounding = 1e-3 * stream.volume_flow / mouths.area.sum()

    def drag(self, medium: Medium, stream: Stream, velocity: Node, motion: Motion) -> Node:
        through = self.to_mouths @ velocity
        loss: Node = self._mouth_force @ (self.mouth_resistance(medium, stream, through) * through)
        return super().drag(medium, stream, velocity, motion) + loss

    def mouth_resistance(self, medium: Medium, stream: Stream, velocity: Node) -> Node:
        """The pressure lost in each place of `to_mouths`, over its Darcy velocity, in Pa s/m."""
        behind = medium.picked(self._mouths.behind).along(self._mouths.axis)
        speed = smooth_abs(velocity, self._mouth_rounding)
        return self._port_loss.resistance(behind, stream, speed)

    def mouth_losses(self, medium: Medium, velocity: Node) -> Floats:
        through, mouths = self.to_mouths @ velocity, self._mouths
        lost = self.mouth_resistance(medium, self.stream, through) * smooth_abs(through, 1e-300)
        ways = [-self.stream.inlet.outward, self.stream.outlet.outward]
        power = mouths.in_ports @ (lost.value * through.value * mouths.area)
        return np.asarray(power * ways / self.stream.volume_flow)

    def resistances(
        self, medium: Medium, stream: Stream, motion: Motion
    ) -> tuple[list[Node], list[Node]]:
        names = [f"casing_drag_{turn}" for turn in TURNS]
        names += ["casing_skew", *(f"drag_{direction}" for direction in OBLIQUE)]
        onward, backward, skew, *oblique = self._look_up(names, medium, stream, motion)
        turned = drag_ratio(medium.cells.crossings(motion.shares), oblique)
        if self._near_oblique:
            turned += (onward + backward) * self._askew(medium, motion)
        bulk = medium.resistances(stream, motion.speed)
        near = self._near(medium)
        bulk = [each * (1 / self._open) for each in bulk]
        along = [
            bulk[axis] * exp(turned + onward * near[axis - 1] + backward * near[axis - 2])
            for axis in range(3)
        ]
        return along, sideways_drag(along, near, motion, skew)

    def exchange(self, medium: Medium, motion: Motion, film: Node | None = None) -> Node:
        names = [f"{kind}casing_heat_{turn}" for kind in ("", "warm_") for turn in TURNS]
        names += [f"{self._kind}_heat", *(f"heat_{direction}" for direction in OBLIQUE)]
        found = medium.local.at_prandtl(partial(self._look_up, names, medium, self.stream, motion))
        adiabatic, warm = (
            self._at_casing(pair, medium, motion) for pair in (found[:2], found[2:4])
        )
        axial = film or self.film(medium, motion)
        ratio = exp(heat_ratio(medium.cells.crossings(motion.shares), found[5:]) + adiabatic)
        near_inlet = self._deepened(self._near_inlet, medium, self.stream.inlet.axis)
        film = axial * (ratio + 2 * near_inlet * found[4])
        coefficient = medium.through_wall(film) * self._wetted
        if self._kind == "duct":
            coefficient += (warm - adiabatic) / (1 / axial + self._along_casing(medium))
        exchange: Node = coefficient * medium.specific_area
        for fin, touching in self._duct_walls:
            exchange += fin.conductance(medium.local) * touching
        return exchange

    def fluid_conductivity(self, medium: Medium, motion: Motion) -> Node:
        fluid, local = self.stream.fluid, medium.local
        look_up = partial(self._look_up, ["dispersion"], medium, self.stream, motion)
        (dispersion,) = local.at_prandtl(look_up)
        carried = fluid.density * fluid.specific_heat * medium.cell_size * motion.speed
        mixing: Node = dispersion * carried * local.specific_heat
        return super().fluid_conductivity(medium, motion) + mixing

    def solid_conductivity(self, medium: Medium) -> Node:
        return super().solid_conductivity(medium) + medium.wall_conductivity * self._plates

    def _look_up(
        self, names: Sequence[str], medium: Medium, stream: Stream, motion: Motion, ratio: float = 1
    ) -> list[Node]:
        """At this `ratio` to the inlet's Prandtl number."""
        reynolds, prandtl = medium.reynolds(stream, motion.speed), ratio * stream.fluid.prandtl
        found = self._table.at(names, medium.level.value, reynolds.value, prandtl)
        return [medium.node(each, reynolds) for each in found]

    def _near(self, medium: Medium) -> list[Operand]:
        """For each axis, the share of each element that is within half a cell of the casing."""
        return [self._deepened(near, medium, axis) for axis, near in enumerate(self._near_casing)]

    def _askew(self, medium: Medium, motion: Motion) -> Node:
        """Half of the casing that the three axes' drags miss, for a flow along an oblique skin."""
        u, pairs = motion.components, enumerate(self._near_oblique)
        missed = total(u[axis - 1] * u[axis - 2] * near for axis, near in pairs)
        return missed * (medium.cell_size / -self._cell) / (motion.speed * motion.speed)

    def _deepened(self, near: Floats, medium: Medium, axis: int) -> Operand:
        """What lies within half a nominal cell stands for what lies within half the local one."""
        return near * (medium.cells.edge(axis) / self._cell) if medium.cells.edges else near

    def _at_casing(self, slabs: Sequence[Node], medium: Medium, motion: Motion) -> Node:
        """What the casing's faces add to 1, given a slab's ratios for flow along its two axes."""
        near, shares = self._near(medium), medium.cells.crossings(motion.shares)
        leaning = total(share * (near[i - 1] - near[i - 2]) for i, share in enumerate(shares))
        mean, half_gap = (slabs[0] + slabs[1]) * 0.5, (slabs[0] - slabs[1]) * 0.5
        added: Node = (mean - 1.0) * (near[0] + near[1] + near[2]) + half_gap * leaning
        return added

    def _along_casing(self, medium: Medium) -> Node:
        """The resistance, in m² K/W, of a plate that hot and cold strips wet in turn.

        A plane cuts π·a/4 of wall in each unit of area, so the strips have the wavenumber π²·a/4.
        """
        wavenumber = medium.specific_area * (math.pi**2 / 4)
        decay = exp(wavenumber * (-2 * self._case.shell.casing))
        return (1 + decay) / (1 - decay) / wavenumber / medium.wall_conductivity
