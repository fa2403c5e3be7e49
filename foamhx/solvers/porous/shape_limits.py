"""What the porous model's limits come to on a shape that is no box."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import ndimage

from foamhx._base.arrays import Floats
from foamhx._base.diagnostics import Diagnostic, warning
from foamhx.case import Case, geometry_of
from foamhx.geometry import Port
from foamhx.geometry.envelope import Envelope
from foamhx.geometry.opening import opening_of
from foamhx.geometry.patches import CASING, Patches
from foamhx.geometry.ports import by_key
from foamhx.numerics.grid import Grid
from foamhx.solvers.porous.cut_grid import CutGrid

# Along the longest way that is looked for.
_STEPS = 32
# Skin is flat, and two patches face each other, from this cosine on.
_PARALLEL = 0.95
# In cell faces. Less of a slit may be bridged.
_NOTABLE = 0.25
# Skin within this angle of a port's axis is all but casing. A cylinder's side has 3% of its area
# there, and each 4% of all skin that lacks the casing's drag takes some 1% off the pressure drop.
_GRAZING, _MOST_GRAZED = math.radians(6), 0.04


def middle_of(envelope: Envelope, port: Port) -> Floats:
    """Of a port's opening, on the skin."""
    if envelope.is_box:
        return np.asarray(np.mean(port.box, axis=1))
    opening = opening_of(envelope, port)
    depth = opening.skin(*np.array(opening.centre)[:, None]).item()
    return np.insert(
        opening.centre, port.axis, depth if np.isfinite(depth) else port.box[port.axis][0]
    )


def joined_within(envelope: Envelope, start: Floats, end: Floats, length: float) -> bool:
    """Whether a way through the shape, of at most this length, may join two points on its skin."""
    if math.dist(start, end) > length:
        return False
    straight = envelope.distance(np.linspace(start, end, 2 * _STEPS)).max() < 1e-3 * length
    return bool(straight) or _joined_round(envelope, tuple(start), tuple(end), length)


@lru_cache(8)
def _joined_round(
    envelope: Envelope, start: tuple[float, ...], end: tuple[float, ...], length: float
) -> bool:
    step = length / _STEPS
    lines = [at + length * np.linspace(-0.5, 0.5, _STEPS + 1) for at in np.add(start, end) / 2]
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    inside = envelope.contains_on(lines)
    first, last = (np.linalg.norm(points - at, axis=-1) for at in (start, end))
    strides = step * np.linalg.norm(np.indices((3, 3, 3)) - 1, axis=0)
    way = np.where(inside & (first < 2 * step), first, np.inf)
    for _ in range(_STEPS):
        way = np.where(
            inside, ndimage.grey_erosion(way, structure=-strides, mode="nearest"), np.inf
        )
    # A way in strides of 26 directions is up to 13% longer than the straight one.
    return bool((way + last)[last < 2 * step].min(initial=np.inf) <= 1.13 * length)


def slit_diagnostics(case: Case, grid: Grid) -> Iterator[Diagnostic]:
    """A slit in the shape that lies within elements, which then join its two sides."""
    if not isinstance(grid, CutGrid):
        return
    (areas, widths, places), geometry = _facing(grid.patches), geometry_of(case)
    if areas.sum() > _NOTABLE * geometry.cells.edge**2:
        width, place = np.median(widths), places[areas.size // 2]
        yield warning(
            "slit-bridged",
            f"core.shape has a slit of {width * 1e3:.2g} mm near {geometry.envelope.place(place)}, "
            "which is narrower than the porous grid. The streams cross it in the model, so the "
            "results may be far off. Raise model.resolution until this warning goes, to about "
            f"{math.ceil(1.5 * geometry.cells.edge / width)}, or close the slit and use baffles.",
        )


def grazing_diagnostics(case: Case, grid: Grid) -> Iterator[Diagnostic]:
    """A wall with a draft, which a port sees so obliquely that its duct leaves it hardly a gap."""
    if not isinstance(grid, CutGrid):
        return
    patches, geometry = grid.patches, geometry_of(case)
    for key, port in by_key(geometry.ports).items():
        oblique = np.abs(patches.vector[:, port.axis]) < math.sin(_GRAZING) * patches.area
        grazed = np.flatnonzero(oblique & (patches.owner == grid.ports.index(port)))
        if (share := patches.area[grazed].sum() / patches.area.sum()) > _MOST_GRAZED:
            place = geometry.envelope.place(patches.centroid[grazed[grazed.size // 2]])
            yield warning(
                "grazing-port",
                f"{key} sees {share:.0%} of the core's skin at a grazing angle, as near {place}. "
                "That counts as open and lacks the casing's drag, so the pressure drop is likely "
                f"too low. Give {key}.flat = true, or ranges that leave that wall out.",
            )


def _facing(patches: Patches) -> tuple[Floats, Floats, Floats]:
    """The area, the gap and the place of each pair of patches across a slit in one element."""
    lengths = np.linalg.norm(patches.vector, axis=1)
    flat = np.flatnonzero((patches.owner == CASING) & (lengths > _PARALLEL * patches.area))
    # An element's patches are consecutive, and at most six of them are casing.
    one, other = np.hstack([(flat[:-shift], flat[shift:]) for shift in range(1, 6)])
    normal, elements = patches.normal, patches.facets.elements
    gaps = ((patches.centroid[other] - patches.centroid[one]) * normal[one]).sum(axis=1)
    opposed = (normal[one] * normal[other]).sum(axis=1) < -_PARALLEL
    found = (elements[one] == elements[other]) & opposed & (gaps > 0)
    areas = np.minimum(patches.area[one], patches.area[other])
    return areas[found], gaps[found], patches.centroid[one[found]]
