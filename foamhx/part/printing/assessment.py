"""The best direction to print a part in, what is unsupported then, and where powder stays."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from math import degrees, inf

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.diagnostics import Diagnostic, warning
from foamhx._base.figures import figure, listed
from foamhx.case import Case, Design, check_fit, geometry_of, printing_of, refuse
from foamhx.case.values import FACES
from foamhx.geometry import STREAMS, Geometry
from foamhx.geometry.ports import axis_of, by_key
from foamhx.geometry.stretch import unit_stretch
from foamhx.geometry.supports import POST_WIDTH, upright
from foamhx.geometry.wall import probe_points, sizes_on, stream_levels_on
from foamhx.part.printing.plan import Plan
from foamhx.part.printing.powder import LEAST_GAP, MOST_TURNS, Drainage, drainage
from foamhx.part.printing.roofs import roofs
from foamhx.part.printing.slopes import cell_patches
from foamhx.part.printing.vaults import vaults
from foamhx.results.schema import PrintabilitySummary

WIDEST_SPAN = 10e-3
"""In metres: no wider span counts as self-supporting, however large the cell."""
# What a stream may hold without a word: a share of its channels, within two volumes in m³. So
# little is a few corners along the casing, whose throats the samples cannot tell for certain.
_HELD_SHARE, _HELD_VOLUMES = 0.01, (10e-9, 200e-9)


@dataclass(frozen=True, eq=False, repr=False)
class Printability:
    """How a part prints in a powder bed; `printability` makes one. Attributes are SI."""

    direction: str
    """The face that points up."""
    unsupported_area: float
    """Of the inner surfaces that need a support which nobody could remove."""
    undrained_volume: float
    """From which powder cannot drain to a port."""
    widest_span: float
    """That any inner surface flatter than `print.overhang` bridges."""
    diagnostics: tuple[Diagnostic, ...]
    _summary: PrintabilitySummary
    _plan: Plan

    def __repr__(self) -> str:
        return (
            f"<Printability: {self.direction} up, {self.unsupported_area * 1e6:.0f} mm² "
            f"unsupported, {self.undrained_volume * 1e9:.0f} mm³ undrained>"
        )


def summary_of(found: Printability) -> PrintabilitySummary:
    """As it is stored."""
    return found._summary


def plan_of(found: Printability) -> Plan:
    """Where it all lies, for the pictures."""
    return found._plan


def printability(case: Case, design: Design) -> Printability:
    """What a powder-bed printer makes of a design, in `print.direction` or else in the best one.

    It needs no mesh, and so takes a core of any size. Raises InputError for a bare core.
    """
    check_fit(case, design)
    if not case.shell.sealed:
        raise refuse(case, "shell.duct", '"0 mm" leaves a bare core, which cannot be printed.')
    return _printability(geometry_of(case).built(design), design, *_wishes(case))


def direction_of(case: Case, design: Design) -> str:
    """The face that points up: `print.direction`, or the best of the six."""
    direction, overhang = _wishes(case)
    if direction == "auto":
        return _overhangs(geometry_of(case).built(design), design, direction, overhang).plan.up
    return direction


def _wishes(case: Case) -> tuple[str, float]:
    return printing_of(case).direction, printing_of(case).overhang


@dataclass
class _Overhangs:
    """In one direction."""

    plan: Plan
    areas: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """That are unsupported, in each room."""
    span: float = 0.0
    at: tuple[float, ...] = ()
    saddles: float = 0.0
    """The lattice's own area that is flatter than the limit."""


# A job asks for the slices, the summary, the sheet and the report in turn.
@lru_cache(1)
def _printability(geometry: Geometry, design: Design, wish: str, overhang: float) -> Printability:
    found = _overhangs(geometry, design, wish, overhang)
    streams = dict(zip(STREAMS, (drainage(geometry, design, n) for n in (0, 1)), strict=True))
    area, held = sum(found.areas.values()), sum(own.held for own in streams.values())
    up, volume = found.plan.up, float(np.sum(held))
    summary = PrintabilitySummary(
        direction=up,
        unsupported_area_mm2=round(area * 1e6, 1),
        undrained_volume_mm3=round(volume * 1e9, 1),
        widest_span_mm=round(found.span * 1e3, 2),
        allowed_span_mm=round(_limit(geometry) * 1e3, 2),
        lattice_overhang_mm2=round(found.saddles * 1e6),
        reachable=[key for key, mouth in geometry.mouths.items() if mouth.face != up],
        turns={name: list(own.turns) for name, own in streams.items()},
    )
    said = (*_unsupported(geometry, found, wish, overhang), *_undrained(streams))
    plan = found.plan.with_powder(np.asarray(held))
    return Printability(up, area, volume, found.span, said, summary, plan)


def _limit(geometry: Geometry) -> float:
    return min(max(geometry.cells.largest, geometry.nominal.largest), WIDEST_SPAN)


@lru_cache(1)
def _overhangs(geometry: Geometry, design: Design, wish: str, overhang: float) -> _Overhangs:
    """Of directions that are equally good, the first: that of the gussets, or with level lids."""
    headed = [(p.face, p.header) for p in by_key(geometry.ports).values() if p.header]
    likely = [header.gussets.up for _, header in headed if header.gussets]
    likely += [upright([face for face, _ in headed], [header.towards for _, header in headed])]
    best, least = None, inf
    for up in dict.fromkeys([*likely, *FACES[::-1]]) if wish == "auto" else [wish]:
        # Less than a hundredth better is no better: the pixels differ from plane to plane.
        if least and (found := _level_roofs(geometry, design, up, overhang, 0.99 * least)):
            best, least = found, sum(found.areas.values())
    assert best is not None
    if overhang:
        _add_saddles(best, geometry, design, overhang)
    return best


def _level_roofs(
    geometry: Geometry, design: Design, up: str, overhang: float, most: float
) -> _Overhangs | None:
    """None as soon as more than `most` m² are unsupported."""
    found = _Overhangs(Plan.empty(geometry, up))
    asked = geometry, design, up, _limit(geometry)
    for roof in chain(roofs(*asked), vaults(*asked, overhang)) if overhang else ():
        if area := roof.unsupported_area:
            found.areas[roof.room] += area
            if sum(found.areas.values()) > most:
                return None
        found.plan.add(roof)
        if roof.span > found.span:
            found.span, found.at = roof.span, tuple(np.insert(roof.at, axis_of(up), roof.height))
    return found


def _add_saddles(found: _Overhangs, geometry: Geometry, design: Design, overhang: float) -> None:
    """From single cells at the design's lowest, middle and highest level."""
    lines = probe_points(design)
    cell, levels = sizes_on(design, lines), stream_levels_on(design, lines)
    stretch = unit_stretch(np.roll(geometry.cells.edges, 2 - axis_of(found.plan.up)).tolist())
    tried = np.unique(np.linspace(levels.min(), levels.max(), 3).round(3))
    patches = [cell_patches(geometry.surface, level, overhang, stretch) for level in tried.tolist()]
    areas = np.interp(levels, tried, [each.area for each in patches])
    areas *= 2 * geometry.envelope.volume / cell / levels.size
    spans: Floats = np.interp(levels, tried, [each.span for each in patches]) * cell
    found.saddles = float(areas.sum())
    if wide := float(areas[spans > _limit(geometry)].sum()):
        found.areas["core"] += wide
        found.plan.add_lattice()
    if spans.max() > found.span:
        found.span, found.at = float(spans.max()), ()


def _unsupported(
    geometry: Geometry, found: _Overhangs, wish: str, overhang: float
) -> Iterator[Diagnostic]:
    if not found.areas:
        return
    up, headers = found.plan.up, [room for room in found.areas if room != "core"]
    remedies = dict.fromkeys(each for room in found.areas for each in _remedies(geometry, room, up))
    rooms = [f"the header{'s' * (len(headers) > 1)} of {listed(headers)}"] if headers else []
    rooms += ["the core"] * ("core" in found.areas)
    at = np.add(found.at, geometry.envelope.offset) if found.at else ()
    place = f" at ({', '.join(f'{x * 1e3:z.1f}' for x in at)}) mm" if found.at else ""
    yield warning(
        "unsupported-overhang",
        f"With {up} up{', the best of the six directions' * (wish == 'auto')}, "
        f"{figure(sum(found.areas.values()) * 1e6, 3)} mm² in {listed(rooms)} are flatter than "
        f"{degrees(overhang):g}° and need a support that nobody could remove. The widest span is "
        f"{figure(found.span * 1e3, 3)} mm{place}, and up to {_limit(geometry) * 1e3:.3g} mm is "
        f"taken to carry itself. Use {listed(remedies or ['a shallower header'])}.",
    )


def _remedies(geometry: Geometry, room: str, up: str) -> Iterator[str]:
    if large := geometry.cells.largest > WIDEST_SPAN:
        yield "a smaller core.cell_size"
    port = by_key(geometry.ports).get(room)
    if not (port and port.header):
        yield from ["a thicker wall or less offset"] * (not large)
        return
    header, across = port.header, [geometry.nominal.edges[axis] for axis in port.across]
    if port.axis != axis_of(up):
        if not (header.gussets and header.gussets.up == up):
            yield f'gussets = "{up}" in a header on a side'
    elif not (header.posts and header.posts.pitch < 1.5 * max(across)):
        yield "a post_pitch of one cell in a header that lies flat"
    elif header.posts.width < 0.99 * POST_WIDTH * min(across):
        yield "the default post_width"
    if axis_of(header.towards) == axis_of(up):
        yield "a direction in which no nozzle stands upright"


def _undrained(streams: dict[str, Drainage]) -> Iterator[Diagnostic]:
    full = {
        name: own
        for name, own in streams.items()
        if own.held.sum() > np.clip(_HELD_SHARE * own.volume, *_HELD_VOLUMES)
    }
    if not full:
        return
    amounts = [
        f"{figure(own.held.sum() * 1e9, 3)} mm³ of the {name} channels "
        f"({own.held.sum() / own.volume:.1%})"
        for name, own in full.items()
    ]
    gap = f"{LEAST_GAP * 1e3:g} mm"
    if sum(own.choked - own.held.sum() / 2 for own in full.values()) > 0:
        cause = (
            f"the lattice's necks are under {gap} there. Thin the wall, use a larger cell, or set "
            "wall.min_channel"
        )
    else:
        cause = (
            f"they lie behind throats of under {gap}, or need more than {MOST_TURNS} turns. Widen "
            "the ports, or change the core's size or the baffles by a fraction of a cell"
        )
    yield warning("trapped-powder", f"Powder cannot drain from {listed(amounts)}: {cause}.")
