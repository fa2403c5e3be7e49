"""From a porous solution to a Result: the numbers, the fields and the caveats."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.diagnostics import Diagnostic, error, errors_among, warning
from foamhx._base.errors import FoamhxError
from foamhx._base.figures import figure
from foamhx.case import Case, Design, geometry_of, streams_of
from foamhx.geometry.wall import thickness_of
from foamhx.materials.real_fluid import RealFluid
from foamhx.numerics.stencils import scaled
from foamhx.numerics.tape import Node, value_of
from foamhx.results import Fields, NotConvergedError, Result, StreamResult
from foamhx.solvers.porous.band import Exposure, band_of
from foamhx.solvers.porous.carrier import Carrier
from foamhx.solvers.porous.distortion import distortion_diagnostics
from foamhx.solvers.porous.flow import FlowEquations
from foamhx.solvers.porous.fluid_limits import fluid_diagnostics, state_diagnostics
from foamhx.solvers.porous.grid import filled_cells
from foamhx.solvers.porous.mach import mach_numbers
from foamhx.solvers.porous.medium import Medium, boundary_corrections
from foamhx.solvers.porous.model import PorousModel
from foamhx.solvers.porous.model_error import band_for
from foamhx.solvers.porous.shape_limits import grazing_diagnostics, slit_diagnostics
from foamhx.solvers.porous.solution import Solution
from foamhx.solvers.porous.validity import (
    case_diagnostics,
    header_diagnostics,
    mean_reynolds,
    outside_table,
    port_diagnostics,
    range_diagnostics,
    roughness_diagnostics,
    stretch_diagnostics,
    unsteady_diagnostics,
)

# As a share of the inlets' difference. A second-order scheme overshoots a little at any front.
_OVERSHOOT = 0.05
# A solve of this many elements takes some seconds. Smaller changes than these go unsaid.
_CHECK_ELEMENTS = 12_000
_HEAT_MOVES, _DROP_MOVES = 0.01, 0.05


@dataclass(frozen=True, eq=False)
class StreamState:
    """What a solver found for one stream, in SI."""

    medium: Medium
    gain: float
    """The enthalpy that leaves with it, minus what came with it."""
    pressure_drop: float
    speed: Node
    """This and `source`, the heat from the wall per volume, are in the elements of the core."""
    source: Floats
    exchange: Floats
    """The conductance between the fluid and the wall, per volume."""
    velocity: Floats
    """This and the rest are in the elements of the stream's domain."""
    pressure: Floats
    temperature: Floats
    on_faces: Floats | None = None
    """The `Flow`'s velocity through each face of that domain, if the solver has it there."""
    surface: Floats | None = None
    """The temperature of the wall's face in the core, if the solver tells it from the middle's."""
    machs: dict[str, float] = field(default_factory=dict)
    """The greatest Mach number in each place, if the fluid is compressible."""
    shares: Sequence[Node] = ()
    """The flow's squared cosines in the core, from a solver that takes stretched cells."""

    @property
    def headed(self) -> Medium:
        """The medium along the flow's own direction."""
        return self.medium.towards(self.shares) if self.shares else self.medium


def solve(case: Case, design: Design) -> Result:
    """The heat rate and pressure drops of a design, by the embedded porous model.

    Raises InputError if the design is for another core, and SolverError if the solve does not
    converge.
    """
    model = PorousModel(case)
    return result_of(model, model.solve(design))


def result_of(model: PorousModel, solution: Solution) -> Result:
    """The Result of a solution. Raises NotConvergedError rather than return an unconverged one."""
    heat, scale, volume = solution.heat, model.heat.scale, model.wall.volume
    kelvins = [model.heat.kelvin(each).value for each in heat.temperatures]
    states = []
    for i, (equations, flow) in enumerate(zip(model.streams, solution.flows, strict=True)):
        means, medium = equations.domain.to_centres, solution.media[i]
        expansion = value_of(medium.throughout.expansion)
        state = StreamState(
            medium=medium,
            gain=scale * heat.gains[i].value.item(),
            pressure_drop=flow.pressure_drop.value.item(),
            speed=flow.motion.speed,
            source=scale * heat.exchanges[i].value / volume,
            exchange=heat.to_wall[i].value / volume,
            velocity=np.column_stack([mean @ flow.velocity.value * expansion for mean in means]),
            pressure=flow.pressure.value,
            temperature=kelvins[i],
            on_faces=flow.velocity.value,
            surface=model.heat.kelvin(heat.surfaces[i]).value,
            machs=mach_numbers(model, solution, i) if model.heat.carriers[i].table.varies else {},
            shares=flow.motion.shares,
        )
        states.append(state)
    failures = [
        f"The solve did not converge for {what}. The flow may have no steady state: lower it, or "
        "try another model.resolution."
        for what in solution.failures
    ]
    if failures and model.chokes(solution):
        # That it cannot pass is the cause, and the error that the result has.
        return replace(result_from(model, states, kelvins[2]), converged=False)
    return result_from(model, states, kelvins[2], failures, solution.design)


def result_from(
    model: PorousModel,
    states: Sequence[StreamState],
    wall_temperature: Floats,
    failures: Sequence[str] = (),
    design: Design | None = None,
) -> Result:
    """The Result of either solver's state on the model's grid."""
    case, streams = model.case, streams_of(model.case)
    passages = [(s, state.headed, state.speed) for s, state in zip(streams, states, strict=True)]
    reynolds = [mean_reynolds(passage, model.wall.volume) for passage in passages]
    ends = [
        (each, state, _flow_of(each, state))
        for each, state in zip(model.streams, states, strict=True)
    ]
    parts = [each.parts(state.medium, state.pressure_drop, *flow) for each, state, flow in ends]
    unevenness = [each.unevenness(state.medium, *flow) for each, state, flow in ends]
    carriers = model.heat.carriers
    hot, cold = map(_stream_result, carriers, states, reynolds, parts, unevenness)
    most = model.heat.least_capacity * (case.hot.temperature - case.cold.temperature)
    effectiveness = (hot.heat_rate + cold.heat_rate) / 2 / most if most else 0.0
    fields = _fields(model, states, wall_temperature)
    walls = [wall_temperature if state.surface is None else state.surface for state in states]
    media, machs = [state.medium for state in states], [state.machs for state in states]
    volume = model.wall.volume
    exposures = [
        Exposure(*passage, state.exchange, part, state.shares)
        for passage, state, part in zip(passages, states, parts, strict=True)
    ]
    distorted = list(distortion_diagnostics(case, design)) if design else []
    bridged = list(slit_diagnostics(case, model.grid))
    said = (
        *(error("not-converged", failure) for failure in failures),
        *case_diagnostics(case, media[0].cells),
        *bridged,
        *grazing_diagnostics(case, model.grid),
        *port_diagnostics(passages, model.grid),
        *header_diagnostics(unevenness),
        *range_diagnostics(passages, model.wall.volume),
        *stretch_diagnostics(passages, model.wall.volume),
        *distorted,
        *unsteady_diagnostics(passages, model.wall.volume),
        *roughness_diagnostics(passages, volume),
        *fluid_diagnostics(case, (hot, cold), walls),
        *chain(*map(state_diagnostics, streams, (hot, cold), media, machs)),
        *_overshoot_diagnostics(model, states, wall_temperature, effectiveness),
    )
    outside = float(volume[outside_table(passages)].sum() / volume.sum())
    to_wall = [state.exchange for state in states]
    conductance = float(model.wall.volume @ (1 / (1 / to_wall[0] + 1 / to_wall[1])))
    model_error = band = None
    if not (errors_among(said) or distorted or bridged) and boundary_corrections(case, model.table):
        model_error = None if outside else band_for(case, reynolds)
        ratio = model.heat.least_capacity / max(carrier.capacity for carrier in carriers)
        band = band_of(exposures, volume, effectiveness, ratio, model_error)
    result = Result(
        hot,
        cold,
        effectiveness,
        not failures,
        diagnostics=said,
        _share_outside_table=outside,
        _fields=fields,
        _model_error=model_error,
        _band=band,
        _conductance=conductance,
        _ntu=conductance / model.heat.least_capacity,
    )
    if failures:
        raise NotConvergedError("\n".join(failures), result)
    return result


def grid_check(case: Case, design: Design, result: Result) -> list[Diagnostic] | None:
    """Solve again on a finer grid, and say so if the result moves. None if that is not quick."""
    coarse = case.model.resolution
    affordable = int((_CHECK_ELEMENTS / filled_cells(case)) ** (1 / 3))
    fine = min(2 * coarse, affordable, 64)
    if fine < 1.3 * coarse:
        return None
    finer = f"On a finer grid (model.resolution = {fine})"
    try:
        again = solve(case.replace({"model.resolution": fine}), design)
    except FoamhxError as failure:
        return [warning("coarse-grid", f"{finer} the solve failed: {failure}")]
    heat = again.heat_rate / result.heat_rate - 1
    hot, cold = (
        new.pressure_drop / old.pressure_drop - 1
        for new, old in ((again.hot, result.hot), (again.cold, result.cold))
    )
    moves = abs(heat) > _HEAT_MOVES or max(abs(hot), abs(cold)) > _DROP_MOVES
    said = (
        f"{finer} the recommended design's heat rate changes by {heat:+.1%}, and its hot and cold "
        f"pressure drops by {hot:+.1%} and {cold:+.1%}."
    )
    return [warning("coarse-grid", said)] * moves


def _flow_of(equations: FlowEquations, state: StreamState) -> tuple[Node, Node]:
    """The pressure, and the velocity on the faces, or at least on those of the ducts."""
    if state.on_faces is not None:
        return Node(state.pressure), Node(state.on_faces)
    domain = equations.domain
    from_ducts = scaled(domain.in_duct, abs(domain.net_outflow)).T
    totals = (from_ducts @ state.velocity)[np.arange(domain.face_count), domain.axes]
    return Node(state.pressure), Node(totals / from_ducts.sum(axis=1).clip(1))


def _stream_result(
    carrier: Carrier,
    state: StreamState,
    reynolds: float,
    parts: tuple[float, float, float],
    unevenness: tuple[float | None, ...],
) -> StreamResult:
    stream, gain, drop = carrier.equations.stream, state.gain, state.pressure_drop
    warming, fluid = carrier.warming(gain, drop), stream.fluid
    if isinstance(fluid, RealFluid) and carrier.table.varies:
        mean_pressure = max(stream.pressure - drop / 2, stream.pressure / 2)
        fluid = fluid.at(stream.temperature + warming / 2, mean_pressure) or fluid
    return StreamResult(
        -gain if stream.name == "hot" else gain,
        drop,
        stream.temperature + warming,
        fluid,
        _reynolds=reynolds,
        _parts=parts,
        _unevenness=unevenness,
    )


def _overshoot_diagnostics(
    model: PorousModel, states: Sequence[StreamState], wall: Floats, effectiveness: float
) -> Iterator[Diagnostic]:
    low, high = sorted(stream.temperature for stream in streams_of(model.case))
    # Friction and expansion rightly take a stream past that range.
    throttled = sum(
        abs(carrier.warming(gain, state.pressure_drop) - carrier.warming(gain, 0))
        for carrier, state in zip(model.heat.carriers, states, strict=True)
        for gain in (0, state.gain)
    )
    if throttled > _OVERSHOOT * (high - low) or high == low:
        if not 0 <= effectiveness <= 1.001:
            yield warning(
                "effectiveness-out-of-range",
                f"The effectiveness of {effectiveness:.3g} says nothing of the exchanger: with "
                f"inlets {figure(high - low, 2)} K apart, it is friction or expansion that drives "
                "the heat. Go by the heat rate and UA.",
            )
        return
    kelvins = np.concatenate([wall, *(state.temperature for state in states)])
    beyond = (max(low - kelvins.min(), kelvins.max() - high) - throttled) / (high - low)
    if beyond > _OVERSHOOT or effectiveness > 1.001 + throttled / (high - low):
        yield warning(
            "temperature-overshoot",
            f"Temperatures overshoot the inlets' range by {max(beyond, effectiveness - 1):.1%} of "
            "it, so the grid is too coarse for how fast they change. Raise model.resolution.",
        )


def _fields(model: PorousModel, states: Sequence[StreamState], wall_temperature: Floats) -> Fields:
    wall = model.wall
    surface, cells = geometry_of(model.case).surface, states[0].medium.cells
    size = value_of(cells.size)
    thicknesses = [thickness_of(surface, state.medium.level.value) * size for state in states]
    arrays = {
        "wall_thickness_mm": wall.spread(np.mean(thicknesses, axis=0) * 1e3),
        "wall_temperature_K": wall.spread(wall_temperature),
    }
    if cells.shears:
        nominal = geometry_of(model.case).cells
        arrays["cell_size_mm"] = wall.spread(np.asarray(size) * 1e3 * nominal.size / nominal.edge)
    for equations, state in zip(model.streams, states, strict=True):
        name, domain = equations.stream.name, equations.domain
        arrays |= {
            f"{name}_darcy_velocity_m_per_s": domain.spread(state.velocity),
            f"{name}_pressure_Pa": domain.spread(state.pressure),
            f"{name}_temperature_K": domain.spread(state.temperature),
            f"{name}_heat_source_W_per_m3": wall.spread(state.source),
        }
    return Fields(model.grid.edges, model.core, arrays)
