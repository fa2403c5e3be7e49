"""Putting the Geometry together from a case's checked tables."""

from foamhx._base.diagnostics import Diagnostic
from foamhx.case.headers import place_baffles, with_headers
from foamhx.case.ports import narrowing_diagnostics, place_ports
from foamhx.case.tables import (
    CaseTables,
)
from foamhx.geometry import STREAMS, SURFACES, Geometry, measures
from foamhx.geometry.ports import ENDS
from foamhx.geometry.wall import WallBounds


def build_geometry(parsed: CaseTables) -> tuple[Geometry, list[Diagnostic]]:
    """With what there is to say of ports that had to be narrowed."""
    core, shell = parsed.core, parsed.full_shell
    openings, _ = place_ports(parsed.ports, core, shell)
    ports, _ = with_headers(parsed.ports, openings, core, shell, parsed.print)
    geometry = Geometry(
        SURFACES[core.surface],
        core.cell_map,
        core.envelope,
        shell,
        tuple(tuple(ports[f"{name}.{end}"] for end in ENDS) for name in STREAMS),
        WallBounds(_levels(parsed), parsed.wall.offset, parsed.wall.min_channel),
        tuple(place_baffles("", own.baffles, core, shell)[0] for own in (parsed.hot, parsed.cold)),
        cell_sizes=core.cell_sizes,
    )
    return geometry, list(narrowing_diagnostics(parsed.ports, ports, core))


def _levels(parsed: CaseTables) -> tuple[float, float]:
    """The bounds on c/L, in the cell of the nominal size."""
    core, wall = parsed.core, parsed.wall
    edge, curves = core.cell_map.edge, measures(SURFACES[core.surface])
    if wall.level and edge == core.cell_size:
        return wall.level[0] / edge, wall.level[1] / edge
    # A stretch keeps the true thickness that a level has in the cubic cell.
    low, high = wall.thickness or (
        float(curves.thickness(c / core.cell_size)) * core.cell_size for c in wall.level or ()
    )
    return curves.level_of_thickness(low / edge), curves.level_of_thickness(high / edge)
