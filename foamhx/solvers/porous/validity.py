"""Where the porous model's assumptions, or its closure table, stop holding."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from foamhx._base.arrays import Bools, Floats
from foamhx._base.diagnostics import Diagnostic, error, note, warning
from foamhx._base.figures import listed
from foamhx.case import Case, Stream, geometry_of, source_of, streams_of
from foamhx.closures.roughness import FILLING, PROTRUDING, TALLEST, RoughTable
from foamhx.closures.stretch import stretch_factors
from foamhx.geometry import Port
from foamhx.geometry.opening import area_of
from foamhx.geometry.ports import ENDS, STREAMS, Baffle
from foamhx.numerics.grid import Grid
from foamhx.numerics.tape import Node, value_of
from foamhx.solvers.porous.boundaries import boundaries_on
from foamhx.solvers.porous.cells import Cells
from foamhx.solvers.porous.medium import Medium, boundary_corrections, closure_table, follows_paper
from foamhx.solvers.porous.port_loss import FEW_CELLS, FLUSH, is_measured
from foamhx.solvers.porous.shape_limits import joined_within, middle_of

# A table's range is stated to a few digits, so its ends are given this much room.
_MARGIN = 1e-3
# Up to this share beyond an end, a smooth fit has had no room to stray.
_JUST_OUTSIDE = 0.1
# The porosity behind a port below which its rim may shut channels.
_THICK_POROSITY = 0.3
_UNSTEADY_REYNOLDS, _NOTABLE_SHARE = 100, 0.1
# In cells, between the middles of a stream's ports. See docs/validation.md.
_SHORT_PATH = 3.99
# At this unevenness, the flow from opening to opening scatters by a tenth to a fifth, or more.
_UNEVEN = 0.2


Passage = tuple[Stream, Medium, Node]
"""A stream, the lattice as it sees it, and its Darcy speed there."""


def case_diagnostics(case: Case, cells: Cells | None = None) -> Iterator[Diagnostic]:
    """What holds for any wall of the case, in these `cells` or else in its nominal ones."""
    yield from source_of(case).diagnostics
    table = closure_table(case)
    if table.uncached_release:
        yield warning(
            "uncached-gradient",
            f"An earlier foamhx made model.closure with OpenFOAM {table.uncached_release}, which "
            "could give too much drag. Run `foamhx homogenize` again, into a new folder.",
        )
    if boundary_corrections(case, table) is None:
        why = "follows the paper" if follows_paper(case, table) else "has no table of them"
        yield warning(
            "no-boundary-corrections",
            f"The porous model leaves out the seals and the casing, since it {why}. The real "
            "pressure drop will be higher, often by much. `foamhx verify` measures it.",
        )
    edges: Sequence[float] = geometry_of(case).cells.edges
    if cells and cells.shears:
        edges = np.exp(cells.logarithms.mean(axis=1)).tolist()
    short = [
        stream.name for stream in streams_of(case) if is_short(case, stream, edges, _SHORT_PATH)
    ]
    if short:
        yield warning(
            "short-path",
            f"The {listed(short)} ports are under 4 cells apart, so the flow hardly develops, and "
            "the heat and pressure drop are less certain. `foamhx verify` measures them.",
        )
    if coarse := [stream.name for stream in streams_of(case) if _coarse_beside(case, stream)]:
        yield warning(
            "coarse-grid",
            f"The grid is coarse beside the {listed(coarse)} ports, which are narrow or close "
            "together. Compare with a higher model.resolution.",
        )


def _baffles(case: Case, stream: Stream) -> tuple[Baffle, ...]:
    return geometry_of(case).baffles[STREAMS.index(stream.name)]


def _middles(case: Case, stream: Stream) -> list[Floats]:
    return [middle_of(case.core.envelope, port) for port in (stream.inlet, stream.outlet)]


def _detours(case: Case, stream: Stream) -> Iterator[Floats]:
    """For each baffle between the middles of a stream's ports, the middle of its widest gap."""
    start, end = _middles(case, stream)
    for baffle in _baffles(case, stream):
        box, axis = np.array(baffle.box), baffle.axis
        before, after = box[axis, 0] - start[axis], end[axis] - box[axis, 0]
        if before * after <= 0:
            continue
        point = start + (end - start) * before / (before + after)
        if np.allclose(point, point.clip(*box.T)):
            gaps = np.array([box[:, 0], case.core.size - box[:, 1]]) * (np.arange(3) != axis)
            side, along = np.unravel_index(gaps.argmax(), gaps.shape)
            point[along] = box[along, side] + gaps.max() * (side - 0.5)
            yield point


def is_short(case: Case, stream: Stream, edges: Sequence[float], cells: float) -> bool:
    """Whether the way between its ports' middles, round baffles and bends, is under so many."""
    start, end = _middles(case, stream)
    turns = sorted(_detours(case, stream), key=lambda point: (point - start) @ (end - start))
    length = sum(math.dist(*pair) for pair in pairwise(np.divide([start, *turns, end], edges)))
    return length < cells and joined_within(case.core.envelope, start, end, cells * max(edges))


def _spreads(case: Case, stream: Stream, port: Port, axis: int) -> bool:
    """Whether the flow spreads beyond a port along an axis, before the casing or a baffle."""
    size, geometry = case.core.size[axis], geometry_of(case)
    low, high = port.box[axis]
    plane = port.box[port.axis][0]
    plates = [
        baffle.box[axis][0]
        for baffle in _baffles(case, stream)
        if baffle.axis == axis and np.isclose(plane, baffle.box[port.axis]).any()
    ]
    start = max([0.0, *(at for at in plates if at <= low)])
    end = min([size, *(at for at in plates if at >= high)])
    # A port keeps clear of a baffle by the walls of its duct.
    walls = (geometry.shell.casing + geometry.shell.seal) * ((start > 0) + (end < size))
    return high - low + walls < 0.999 * (end - start)


def _coarse_beside(case: Case, stream: Stream) -> bool:
    ports, step = (
        (stream.inlet, stream.outlet),
        geometry_of(case).cells.edge / case.model.resolution,
    )
    boxes = np.array([port.box for port in ports])
    apart = np.linalg.norm((boxes[..., 0].max(axis=0) - boxes[..., 1].min(axis=0)).clip(0))
    # Only a port's edge within a face makes the flow spread, which takes elements to resolve.
    widths = [
        width
        for port in ports
        for axis, width in zip(port.across, port.widths, strict=True)
        if _spreads(case, stream, port, axis)
    ]
    fewest = 3.99 if case.model.resolution == 1 else 1.99
    close = apart < 1.99 * step and not list(_detours(case, stream))
    return bool(close or min(widths, default=math.inf) < fewest * step)


def port_diagnostics(passages: Sequence[Passage], grid: Grid) -> Iterator[Diagnostic]:
    """Ports whose few channels no average describes."""
    causes: dict[str, list[str]] = {}
    for stream, medium, _ in passages:
        case = medium.case
        for end, port in (("inlet", stream.inlet), ("outlet", stream.outlet)):
            behind = boundaries_on(geometry_of(case), grid).near([port])
            porosity, *edges = (
                np.average(np.broadcast_to(value_of(each), behind.shape), weights=behind)
                for each in (medium.porosity, *map(medium.cells.edge, port.across))
            )
            in_cells = np.array(port.box)[port.across] / np.array(edges)[:, None]
            if area_of(case.core.envelope, port) > FEW_CELLS * math.prod(edges):
                continue
            level = float(np.average(medium.level.value, weights=behind))
            if not medium.cells.edges and is_measured(case, port) and _has_runs(medium, level):
                continue
            if porosity < _THICK_POROSITY:
                causes.setdefault("before a thick wall", []).append(f"{stream.name}.{end}")
            elif np.abs(in_cells - in_cells.round()).max() > FLUSH:
                causes.setdefault("ending inside a cell", []).append(f"{stream.name}.{end}")
    if causes:
        ports = "; ".join(f"{listed(keys)}, {cause}" for cause, keys in causes.items())
        yield warning(
            "few-channels",
            f"A port feeds only a few channels ({ports}), so its stream's real pressure drop may "
            "be much higher. `foamhx verify` measures it.",
        )


def _has_runs(medium: Medium, level: float) -> bool:
    """Of small ports behind a wall as thick as this."""
    tables = boundary_corrections(medium.case, medium.table)
    ports = tables[0].small_ports if tables else None
    return bool(ports and level <= ports.highest_level)


def header_diagnostics(unevenness: Sequence[Sequence[float | None]]) -> Iterator[Diagnostic]:
    """Headers that weigh on how the flow divides, given the unevenness at each stream's ends."""
    severe = [
        f"{share:.0%} at {stream}.{end}"
        for stream, own in zip(STREAMS, unevenness, strict=True)
        for end, share in zip(ENDS, own, strict=True)
        if share and share > _UNEVEN
    ]
    if severe:
        yield warning(
            "uneven-header",
            f"A header's pressure varies over its opening by {listed(severe)}, as a share of the "
            "core's pressure drop, so the flow divides unevenly. The results include that, but "
            "only roughly. A wider nozzle or a deeper header evens it out.",
        )


def range_diagnostics(
    passages: Sequence[Passage], volume: Floats | None = None
) -> Iterator[Diagnostic]:
    """What lies outside the closure table; with the elements' `volume`, in how much of the core."""
    found, far = [], False
    for what, values, (low, high), outside in _ranges(passages):
        if not outside.any():
            continue
        farthest = values[np.argmax(np.maximum(low - values, values - high))]
        far |= not math.isclose(farthest, np.clip(farthest, low, high), rel_tol=_JUST_OUTSIDE)
        share = 1 if volume is None else volume[outside].sum() / volume.sum()
        where = "" if outside.all() or volume is None else f", in {_percent(share)} of the core"
        found.append(f"{what} reaches {farthest:.4g} (range {low:.4g} to {high:.4g}{where})")
    if found:
        said = f"The closure table is extrapolated: {listed(found)}."
        if far:
            yield warning(
                "outside-closure-table",
                f"{said} The results may be far off, by an amount that has not been measured.",
            )
        else:
            yield note("outside-closure-table", f"{said} That is only just outside it.")


def drag_work(passage: Passage, volume: Floats) -> Floats:
    """What the drag takes in each element."""
    stream, medium, speed = passage
    return np.asarray(medium.resistance(stream, speed).value * speed.value**2 * volume)


def _share_of_drag(passage: Passage, where: Bools, volume: Floats | None) -> float:
    """That which arises there. Values without a `volume` stand alone, so any one is all."""
    if volume is None:
        return float(where.any())
    return float(np.average(where, weights=drag_work(passage, volume)))


def _subject(shares: Sequence[str], volume: Floats | None) -> str:
    if volume is None:
        return "These values reach"
    return f"About {listed(shares)} stream's drag arises"


def roughness_diagnostics(
    passages: Sequence[Passage], volume: Floats | None = None
) -> Iterator[Diagnostic]:
    """Walls too rough for their model: anywhere, or with `volume` on average over the drag."""
    found, filled = [], False
    for passage in passages:
        stream, medium, speed = passage
        if not isinstance(table := medium.table, RoughTable):
            continue
        share, units = (
            at.max() if volume is None else np.average(at, weights=drag_work(passage, volume))
            for at in table.heights(medium.level.value, medium.reynolds(stream, speed).value)
        )
        name, filled = f"the {stream.name} stream", filled or bool(share > FILLING)
        if share > TALLEST:
            found.append(f"{share:.1%} of {name}'s hydraulic diameter high (up to {TALLEST:.0%})")
        elif units > PROTRUDING:
            found.append(f"{units:.1f} wall units high in {name} (up to {PROTRUDING:g})")
    if not found:
        return
    said = f"print.roughness is past its model's range: the crests stand {listed(found)}."
    if filled:
        yield error(
            "outside-roughness-model",
            f"{said} They would fill the channel. Check the unit, or use larger cells.",
        )
    else:
        yield warning(
            "outside-roughness-model",
            f"{said} The real drag and heat transfer are likely higher. Measure a coupon, and "
            "give its multipliers.",
        )


def stretch_diagnostics(
    passages: Sequence[Passage], volume: Floats | None = None
) -> Iterator[Diagnostic]:
    """Where stretched cells lie beyond the runs of their factors; with `volume`, how much drag."""
    shares = []
    for passage in passages if passages[0][1].cells.edges else ():
        stream, medium, speed = passage
        factors = stretch_factors(medium.table)
        reynolds = medium.reynolds(stream, speed).value
        outside = factors.outside(medium.level.value, medium.cells.logarithms, reynolds)
        if (share := _share_of_drag(passage, outside, volume)) > _NOTABLE_SHARE:
            shares.append(f"{share:.0%} of the {stream.name}")
    if shares:
        low, high = factors.level_range
        yield warning(
            "outside-stretch-runs",
            f"{_subject(shares, volume)} beyond the runs of stretched cells: those have levels of "
            f"{low:.2g} to {high:.2g} cell edges, and Reynolds numbers up to "
            f"{factors.reynolds_range[1]:.4g}. A result's band is widened for it at an assumed "
            "rate.",
        )


def outside_table(passages: Sequence[Passage]) -> Bools:
    """The elements in which anything lies outside the closure table."""
    return np.asarray(np.any([outside for *_, outside in _ranges(passages)], axis=0))


def unsteady_diagnostics(
    passages: Sequence[Passage], volume: Floats | None = None
) -> Iterator[Diagnostic]:
    """Where a table rests on coarse transient runs; with `volume`, how much drag arises there."""
    shares, errors = [], []
    for passage in passages:
        stream, medium, speed = passage
        unsteady = medium.reynolds(stream, speed).value > _UNSTEADY_REYNOLDS
        if (share := _share_of_drag(passage, unsteady, volume)) > _NOTABLE_SHARE:
            shares.append(f"{share:.0%} of the {stream.name}")
            known = medium.errors(stream, speed)
            inside = not outside_table([passage]).any()
            errors.append(np.max(known, axis=1) if known and inside else np.full(2, np.nan))
    if not shares:
        return
    what = _subject(shares, volume)
    drag, nusselt = np.max(errors, axis=0)
    band = f"may be off by {drag:.0%} in drag and by {nusselt:.0%} in heat transfer"
    yield warning(
        "unsteady-regime",
        f"{what} above a Reynolds number of {_UNSTEADY_REYNOLDS}. The flow is unsteady or near it "
        f"there, and the closures {'are least certain' if np.isnan(drag) else band}.",
    )


def mean_reynolds(passage: Passage, volume: Floats) -> float:
    """The pore Reynolds number, averaged over the core."""
    stream, medium, speed = passage
    return float(np.average(medium.reynolds(stream, speed).value, weights=volume))


def _ranges(
    passages: Sequence[Passage],
) -> Iterator[tuple[str, Floats, tuple[float, float], Bools]]:
    """For each input of the table: its name, its values, the range, and where they leave it."""
    media = [medium for _, medium, _ in passages]
    table, geometry = media[0].table, geometry_of(media[0].case)
    cell_mm, unit = (1, "cell edges") if geometry.cell_sizes else (geometry.cells.edge * 1e3, "mm")
    thinnest, thickest = (level * cell_mm for level in table.level_range)
    levels = np.array([medium.level.value for medium in media]) * cell_mm
    # In each element, the level of the stream that is nearer to an end of the range.
    outer = np.abs(levels - (thinnest + thickest) / 2).argmax(axis=0)
    inputs = [(f"the wall's level in {unit}", np.choose(outer, levels), (thinnest, thickest))]
    for stream, medium, speed in passages:
        reynolds = medium.reynolds(stream, speed).value
        prandtl = medium.prandtl(stream)
        # High Prandtl numbers may hold in only a part of the table. The rest then sets the range.
        highest = table.highest_prandtl(medium.level.value, reynolds)
        top = highest[np.argmax(prandtl / highest)]
        prandtl = np.where(highest > top, prandtl.clip(max=top), prandtl)
        inputs += [
            (f"the {stream.name} stream's Reynolds number", reynolds, table.reynolds_range),
            (f"the {stream.name} stream's Prandtl number", prandtl, (table.prandtl_range[0], top)),
        ]
    for what, values, (low, high) in inputs:
        outside = (values < low - _MARGIN * abs(low)) | (values > high + _MARGIN * abs(high))
        yield what, values, (low, high), outside


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"
