"""One stream's Brinkman–Forchheimer equations, on staggered finite volumes.

    ∇·(ρU) = 0,    (ρ/ε)(U·∇)(U/ε) = −∇p + ∇·[(μ/ε)(∇U + ∇Uᵀ)] − (α + β|U|) U

In a duct or a header ε = 1 and the drag is zero, and a header adds an eddy viscosity to μ. The
stress's term in ∇·U is left out: beside the drag it is of the order of the permeability over the
square of the length in which the density changes.

The unknown is the mass flux. It is written as a `velocity`, ρU over the inlet's density, so that
continuity is linear and the same for every fluid.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from foamhx._base.arrays import Floats
from foamhx.case import Fluid, geometry_of
from foamhx.numerics.linear import System
from foamhx.numerics.multigrid import PressureCorrection
from foamhx.numerics.staggered import momentum_operators
from foamhx.numerics.stencils import pick, scaled
from foamhx.numerics.tape import Node, Operand, jacobian, mapped, smooth_abs, value_of
from foamhx.solvers.porous.coefficients import Coefficients, Motion
from foamhx.solvers.porous.ends import Plenum, end_of, outlet_drop
from foamhx.solvers.porous.local import Local
from foamhx.solvers.porous.medium import Medium

# As shares of the core's typical velocity: the widths over which |U| is rounded off at zero in the
# closures, and in the choice of the upwind side.
_SPEED_ROUNDING = 1e-3
_UPWIND_ROUNDING = 3e-2


@dataclass(frozen=True, eq=False)
class Flow:
    """A stream's state, and all that follows from it. `residual` is zero at a solution."""

    state: Node
    residual: Node
    velocity: Node
    """The mass flux on each face over the inlet's density, in m/s."""
    motion: Motion
    pressure: Node
    """Above the outlet's, in each element, in Pa."""
    pressure_drop: Node

    @property
    def error(self) -> float:
        """The norm of the residual, which is dimensionless."""
        return float(np.linalg.norm(self.residual.value))


class FlowEquations:
    """The unknowns are the velocities and then the pressures, scaled."""

    def __init__(self, coefficients: Coefficients, medium: Medium) -> None:
        self.coefficients = coefficients
        self.stream = stream = coefficients.stream
        self.domain = domain = coefficients.domain
        case = medium.case
        self.ends = first, last = [
            end_of(domain, geometry_of(case), stream, port)
            for port in (stream.inlet, stream.outlet)
        ]
        self.inlet, self.outlet = first.outward, last.outward
        strain, self._transport = momentum_operators(domain, core_slips=coefficients.slips)
        self._strain = strain
        # Eddies die out at the walls and at the core's face, so a fast flow all but slips there.
        self._clear = ~strain.on_boundary & (strain.volume @ (1 - domain.in_duct) == 0)
        self._mixing = sum(
            e.inside * (e.header.jet_viscosity if e.header else 0) for e in self.ends
        )
        self._jet = first.jet if isinstance(first, Plenum) else 0.0
        self._to_faces = scaled(1 / domain.integral.sum(axis=1), domain.integral)

        inlet_velocity = stream.volume_flow / (domain.area @ np.abs(first.mouth))
        inflow, outflow = (e.outward * e.share / (domain.area @ e.share) for e in self.ends)
        self._set_velocity = stream.volume_flow * (outflow * ~last.free - inflow)
        self._inlet_mean = sparse.csr_array(-inflow[None])
        typical = min(
            inlet_velocity, stream.volume_flow / geometry_of(case).envelope.volume ** (2 / 3)
        )
        self._speed_rounding = float(_SPEED_ROUNDING * typical)
        self.upwind_rounding = _UPWIND_ROUNDING * typical

        faces = np.flatnonzero(domain.interior | last.free)
        self._precondition = partial(PressureCorrection.of, axes=domain.axes[faces])
        self.size = faces.size + domain.size
        velocities = pick(faces, domain.face_count).T @ sparse.eye_array(faces.size, self.size)
        pressures = sparse.eye_array(domain.size, self.size, k=faces.size, format="csr")
        # The drop over one cell at the inlet's speed, and the flow through one element's face.
        resistance = medium.resistance(stream, Node(np.array([inlet_velocity]))).value.mean()
        pressure_scale = resistance * inlet_velocity * geometry_of(case).cells.edge
        face_area = (geometry_of(case).cells.edge / case.model.resolution) ** 2
        self._velocity = (inlet_velocity * velocities).tocsr()
        self._pressure = pressure_scale * pressures
        self._momentum_rows = (velocities.T / (pressure_scale * face_area)).tocsr()
        self._mass_rows = (
            pressures.T @ domain.net_outflow @ sparse.diags_array(domain.area)
        ).tocsr() / (inlet_velocity * face_area)
        self.everywhere = sparse.csr_array(np.ones((domain.size, 1)))
        self._pressure_force = scaled(domain.area, domain.difference)

    def evaluate(self, medium: Medium, values: Floats, inertia: float = 1.0) -> Flow:
        """The flow at a state. `inertia` scales the density: at 0 the equations are linear."""
        state = Node(values)
        velocity = self._velocity @ state + self._set_velocity
        pressure = self._pressure @ state
        resisting, motion = self.force(medium, velocity, inertia)
        force = resisting + self._pressure_force @ pressure
        residual = self._momentum_rows @ force + self._mass_rows @ velocity
        # The force left over on the inlet's faces is the one that the inlet pressure supplies.
        drop = self._inlet_mean @ force
        (first, last), along = self.ends, (pressure, velocity, medium.throughout)
        if header := first.header:
            # The grid holds a jet. It is too coarse for creeping flow, which has a closed form.
            viscous = 1 / np.hypot(1, header.jet_viscosity / header.fluid.viscosity)
            closed = first.pressure(*along) + header.inlet_loss - header.acceleration
            drop = (drop + header.friction) * (1 - viscous) + closed * viscous
        if last.header:
            # An outlet's loss arises within its nozzle, which the grid does not hold.
            level = last.pressure(*along) * -1.0 + outlet_drop(last.header, medium.leaving)
            drop, pressure = drop + level, pressure + self.everywhere @ level
        return Flow(state, residual, velocity, motion, pressure, drop)

    def parts(
        self, medium: Medium, whole: float, pressure: Node, velocity: Node
    ) -> tuple[float, float, float]:
        """The pressure drop of the inlet, of the core and of the outlet. Each end has its mouth's.

        Between two nozzles, the dynamic pressure that they share counts as lost at the inlet.
        """
        if not medium.case.shell.sealed:
            return 0.0, whole, 0.0
        losses = self.coefficients.mouth_losses(medium, velocity).tolist()
        along = pressure, velocity, medium.throughout
        before, after = (end.pressure(*along).value.item() for end in self.ends)
        if self.ends[0].header:
            # What a jet drives through the core by its own speed, the inlet has paid for already.
            drag = self.coefficients.drag(medium, self.stream, velocity, self._motion(velocity))
            driven = (before - after) * self.stream.volume_flow / (drag.value @ velocity.value)
            losses = [loss * float(np.clip(driven, 0, 1)) for loss in losses]
        heads = [end.header.acceleration if end.header else 0 for end in self.ends]
        shared = min(heads[0], heads[1] * float(np.mean(value_of(medium.leaving.expansion))))
        inlet = whole - before + losses[0] + shared
        outlet = after + losses[1] - shared
        # What a short duct regains is the speed that the flow had in the lattice: the core's share.
        inlet, outlet = (
            part if end.header else max(part, 0.0)
            for part, end in zip((inlet, outlet), self.ends, strict=True)
        )
        return inlet, whole - inlet - outlet, outlet

    def unevenness(
        self, medium: Medium, pressure: Node, velocity: Node
    ) -> tuple[float | None, ...]:
        """For the inlet's and the outlet's header, if any: how unevenly it drives the core.

        That is the standard deviation of its pressure over the opening, as a share of the drop from
        one opening to the other.
        """
        along = pressure, velocity, medium.throughout
        before, after = (end.pressure(*along).value.item() for end in self.ends)
        return tuple(
            end.spread(*along) / abs(before - after) if end.header else None for end in self.ends
        )

    def force(self, medium: Medium, velocity: Node, inertia: float = 1.0) -> tuple[Node, Motion]:
        """What the pressure must overcome on each face's volume, in N."""
        fluid, domain = self.stream.fluid, self.domain
        if inertia != 1:
            fluid = fluid.model_copy(update={"density": inertia * fluid.density})
        motion = self._motion(velocity)
        per_porosity = domain.by_share @ (1 / medium.porosity) + domain.in_duct
        expansion = mapped(self._to_faces, medium.throughout.expansion)
        force = (
            self._inertia(fluid, velocity, self._to_faces @ per_porosity, expansion)
            + self._friction(velocity * expansion, per_porosity, medium.throughout)
            + self.coefficients.drag(medium, replace(self.stream, fluid=fluid), velocity, motion)
            - inertia * self._jet
        )
        return force, motion

    def linearise(
        self, flow: Flow, nearby: System | None = None, courant: float | None = None
    ) -> System:
        """Newton's matrix, under the preconditioner of a nearby one if that still fits.

        With a Courant number, on the inlet's velocity, it is that of an implicit step in time.
        """
        matrix = jacobian(flow.residual, flow.state)
        if courant:
            flux = self.stream.fluid.density * np.abs(self._set_velocity).max() * self.domain.area
            matrix += self._momentum_rows @ scaled(flux / courant, self._velocity)
        return System(matrix, self._precondition, nearby)

    def through(self, medium: Medium) -> "FlowProblem":
        """The equations in one design's lattice, for `find_root`."""
        return FlowProblem(self, medium)

    def _motion(self, velocity: Node) -> Motion:
        return Motion.of([axis @ velocity for axis in self.domain.to_lattice], self._speed_rounding)

    def _friction(self, velocity: Node, per_porosity: Node, state: Local) -> Node:
        strain, own = self._strain, self.stream.fluid.viscosity * state.viscosity
        eddies = (own * own + self._mixing**2) ** 0.5 - own
        viscosity = strain.volume @ (per_porosity * own) + (strain.volume @ eddies) * self._clear
        force: Node = strain.force @ (viscosity * (strain.rate @ velocity))
        return force

    def _inertia(
        self, fluid: Fluid, velocity: Node, per_porosity: Node, expansion: Operand
    ) -> Node:
        sides, quickening = self._transport, per_porosity * expansion
        pore_velocity = velocity * quickening
        flow = sides.flow @ velocity
        central = sides.share @ (flow * (sides.difference @ pore_velocity))
        # Upwinding acts on U, which is continuous where a duct meets the core. On U/ε it would
        # add a false loss there that no refinement removes.
        damping = smooth_abs(flow, self.upwind_rounding * sides.area) * (sides.mean @ quickening)
        upwind = sides.net_outflow @ (damping * (sides.jump @ velocity))
        # Fluid drawn back in through the outlet starts from rest.
        backflow = (smooth_abs(velocity, self._speed_rounding) - self.outlet * velocity) / 2
        drawn_in = (self.domain.area * np.abs(self.outlet)) * backflow * pore_velocity
        force: Node = (central + upwind + drawn_in) * (fluid.density * per_porosity)
        return force


@dataclass(frozen=True, eq=False)
class FlowProblem:
    """A stream's equations in a given lattice. Their strength is that of inertia."""

    equations: FlowEquations
    medium: Medium

    @property
    def size(self) -> int:
        return self.equations.size

    def evaluate(self, values: Floats, strength: float = 1.0) -> Flow:
        return self.equations.evaluate(self.medium, values, strength)

    def linearise(self, at: Flow, nearby: System | None, courant: float | None = None) -> System:
        return self.equations.linearise(at, nearby, courant)
