"""How far graded cells differ from those that the closures were measured in.

docs/stretch.md gives the resolved runs behind the limits.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import permutations

import numpy as np
from scipy import sparse

from foamhx._base.arrays import Bools, Floats
from foamhx._base.diagnostics import Diagnostic, warning
from foamhx._base.figures import listed
from foamhx.case import Case, Design
from foamhx.geometry.stretch import MAX_RATIO
from foamhx.geometry.wall import cells_of, probes_within
from foamhx.numerics.stencils import pick
from foamhx.numerics.tape import Matrix, Node, joined
from foamhx.solvers.porous.cells import Cells

LIMITS = {"shear": 0.25, "change": 0.7, "stretch": MAX_RATIO}
"""A shear's cosine, the change in an edge's logarithm over one cell, and the ratio of two edges."""
_WORDS: dict[str, Callable[[float], str]] = {
    "shear": lambda cosine: f"{np.degrees(np.arcsin(min(cosine, 1))):.0f}° of shear",
    "change": lambda rise: f"{np.expm1(rise):.0%} of growth from one cell to the next",
    "stretch": lambda ratio: f"{ratio:.2f} times as long one way as another",
}
# An optimised design lies just within the limits, on points of its own.
_ALLOWANCE = 1.02


def graded_cells(
    design: Design, lines: Sequence[Floats], some: Bools | slice = slice(None)
) -> Cells:
    """Those that a design's phases make, at the points of a grid or at `some`."""
    built = cells_of(design)
    return Cells.graded(built.edges_on(lines)[:, some], built.shear_on(lines)[:, some])


@dataclass(frozen=True, eq=False)
class Gauge:
    """Measures cells on even points from corner to corner of a core's box."""

    lines: Sequence[Floats]
    within: Matrix
    """Picks the points that lie in the core, or within half a cell of it."""
    slopes: list[Matrix]
    """The derivative along each axis, at those points."""

    def distortions(self, everywhere: Cells) -> dict[str, Node]:
        """Under the keys of `LIMITS`, with either sign."""
        cells = everywhere.picked(self.within)
        changes = [
            (slope @ logarithm) * edge
            for logarithm in everywhere.log_edges
            for slope, edge in zip(self.slopes, cells.edges, strict=True)
        ]
        found = {
            "shear": [sign * shear for shear in cells.shears for sign in (1.0, -1.0)],
            "change": [sign * change for change in changes for sign in (1.0, -1.0)],
            "stretch": [one / other for one, other in permutations(cells.edges, 2)],
        }
        return {key: joined(nodes) for key, nodes in found.items()}


def gauge_for(case: Case, design: Design) -> Gauge:
    """On the points that find the extremes of its cells."""
    within = probes_within(design)
    return _gauge(case.core.size, within.shape, within.tobytes())


@lru_cache(4)
def _gauge(size: tuple[float, ...], shape: tuple[int, ...], chosen: bytes) -> Gauge:
    lines = [np.linspace(0, *pair) for pair in zip(size, shape, strict=True)]
    near = np.frombuffer(chosen, bool)
    within = pick(np.flatnonzero(near), near.size)
    return Gauge(lines, within, [within @ _slope(lines, axis) for axis in range(3)])


def worst_distortions(case: Case, design: Design) -> dict[str, float]:
    """The most of each."""
    gauge = gauge_for(case, design)
    found = gauge.distortions(graded_cells(design, gauge.lines))
    return {key: float(node.value.max()) for key, node in found.items()}


def distortion_diagnostics(case: Case, design: Design) -> Iterator[Diagnostic]:
    """Cells that the closures cannot stand."""
    if cells_of(design).uniform:
        return
    beyond = [
        f"{_WORDS[key](worst)} (up to {_WORDS[key](LIMITS[key]).split()[0]})"
        for key, worst in worst_distortions(case, design).items()
        if worst > _ALLOWANCE * LIMITS[key]
    ]
    if beyond:
        yield warning(
            "distorted-cells",
            f"The graded cells reach {listed(beyond)}, which the closures cannot stand, so the "
            "results may be far off. Let the cell size change more gently, or check the design "
            "with `foamhx verify`.",
        )


def _slope(lines: Sequence[Floats], axis: int) -> Matrix:
    """The derivative along an axis, of a flat field on that grid."""
    factors = [sparse.eye_array(len(line)) for line in lines]
    factors[axis] = sparse.csr_array(np.gradient(np.eye(len(lines[axis])), lines[axis], axis=0))
    return reduce(sparse.kron, factors).tocsr()
