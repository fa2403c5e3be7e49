"""The small problems behind a boundary correction. closures/boundary.py defines their quantities.

Each divides its result by the periodic cell's on the same steps, so that most mesh error cancels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.closures.boundary import OBLIQUE, BoundaryPoint
from foamhx.geometry import SURFACES, Surface, measures
from foamhx.solvers.openfoam.boundary import small_ports
from foamhx.solvers.openfoam.boundary.box import Box, mesh_box, mesh_layered_cell
from foamhx.solvers.openfoam.boundary.box_flow import BoxFlow
from foamhx.solvers.openfoam.boundary.corners import congruent, corners, seen_from, shape_of
from foamhx.solvers.openfoam.boundary.in_the_model import GAUGE, GAUGE_REYNOLDS
from foamhx.solvers.openfoam.boundary.shape import Shape
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.unit_cell.cases import channel_width

Measured = Iterator[tuple[str, float, float]]
"""Quantities, each with its Prandtl number or zero, and its value."""

# Mesh steps across a channel, on the closures' mesh and on a cut one, and the fewest in an edge.
_SNAPPED_STEPS, _CUT_STEPS, _FEWEST_STEPS = 10.5, 7, 14
_CELLS, _DUCT = 2, (0.25, 0.75)
# Places at which one turned surface is told from another.
_SAMPLES = np.random.default_rng(0).random((3, 4))
_X, _Y = (1, 0, 0), (0, 1, 0)
_IN_SLAB = {"next": _X, "previous": _Y, "rising": (1, 1, 0), "falling": (1, -1, 0)}


class Bench:
    """The meshes of one case and the flows on them, each made when it is first needed."""

    def __init__(self, runner: Runner, folder: Path, case: "Problem") -> None:
        self._runner, self._folder, self._case = runner, folder, case
        self._boxes: dict[object, Box] = {}
        self._flows: dict[Path, BoxFlow] = {}
        self.surface, self.level = SURFACES[case.surface], case.level

    def flow(
        self,
        shape: Shape | None,
        direction: Sequence[int],
        reynolds: float,
        turned: Surface | None = None,
    ) -> BoxFlow:
        """At a mean pore velocity of 1. With no shape, on the closures' mesh."""
        box, geometry = self._box(shape, turned or self.surface), measures(self.surface)
        folder = box.case / f"re{reynolds}-along{''.join(map(str, direction))}"
        if folder not in self._flows:
            self._flows[folder] = BoxFlow.solve(
                self._runner,
                folder,
                box,
                np.array(direction) / np.linalg.norm(direction),
                speed=float(geometry.porosity(self.level)),
                viscosity=float(geometry.hydraulic_diameter(self.level)) / reynolds,
            )
        return self._flows[folder]

    def _box(self, shape: Shape | None, surface: Surface) -> Box:
        case, key = self._case, (shape, *surface(*_SAMPLES).round(9))
        if key not in self._boxes:
            where = self._runner, self._folder / f"mesh{len(self._boxes)}"
            self._boxes[key] = (
                mesh_box(*where, shape, surface, case.side, case.level, case.steps)
                if shape
                else mesh_layered_cell(*where, surface, case.level, case.steps)
            )
        return self._boxes[key]


@dataclass(frozen=True)
class Problem:
    """One of KINDS on the channel `side`·g > level, as a case of a batch."""

    kind: str
    surface: str
    side: int
    level: float
    reynolds: tuple[float, ...]
    prandtls: tuple[float, ...]
    needs: str = ""

    @property
    def steps(self) -> int:
        across = _SNAPPED_STEPS if self.kind == "directions" else _CUT_STEPS
        return max(round(across / channel_width(self.surface, self.level)), _FEWEST_STEPS)

    @property
    def name(self) -> str:
        return f"{self.surface}-side{self.side}-level{self.level}-mesh{self.steps}-{self.kind}"

    @property
    def cost(self) -> float:
        return self.steps**3 / 800

    def run(self, runner: Runner, folder: Path) -> list[BoundaryPoint]:
        bench = Bench(runner, folder / self.name, self)
        return [
            BoundaryPoint(quantity, self.side, self.level, reynolds, prandtl, float(value))
            for reynolds in self.reynolds
            for quantity, prandtl, value in KINDS[self.kind](bench, reynolds, self.prandtls)
        ]


def _directions(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    """On the closures' mesh, whose sides match, since a coarser one smears the unmixed core."""
    axial = bench.flow(None, _X, reynolds)
    developed = {prandtl: axial.conductance(prandtl) for prandtl in prandtls}
    for prandtl in prandtls:
        yield "dispersion", prandtl, axial.dispersion(prandtl, np.array(_Y))
    for name, direction in OBLIQUE.items():
        oblique = bench.flow(None, direction, reynolds)
        yield f"drag_{name}", 0, oblique.drag_along_flow / axial.pressure_drop
        for prandtl, reference in developed.items():
            yield f"heat_{name}", prandtl, oblique.conductance(prandtl) / reference


def _casing(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    axial, diagonal = (bench.flow(Shape("xyz"), way, reynolds) for way in (_X, OBLIQUE["110"]))
    slabs = {name: bench.flow(Shape("xy"), way, reynolds) for name, way in _IN_SLAB.items()}
    uncased = [axial.pressure_drop] * 2 + [diagonal.drag_along_flow] * 2
    onward, backward, across = _slab_tensor(list(slabs.values()), uncased)
    yield "casing_drag_next", 0, onward
    yield "casing_drag_previous", 0, backward
    yield "casing_skew", 0, across / np.sqrt(onward * backward)
    for prandtl in prandtls:
        reference = axial.conductance(prandtl)
        for name in ("next", "previous"):
            yield f"casing_heat_{name}", prandtl, slabs[name].conductance(prandtl) / reference
            warm = slabs[name].conductance(prandtl, warm_casing=True)
            yield f"warm_casing_heat_{name}", prandtl, warm / reference


def _slab_tensor(slabs: Sequence[BoxFlow], uncased: Sequence[float]) -> Floats:
    """The xx, yy and xy entries of the ratio of a slab's drag to the periodic cell's."""
    rows, pushes = [], []
    for slab, direction, reference in zip(slabs, _IN_SLAB.values(), uncased, strict=True):
        u, v, _ = slab.velocity / slab.speed * reference / slab.pressure_drop
        rows += [(u, 0, v), (0, v, u)]
        pushes += list(np.divide(direction[:2], np.linalg.norm(direction)))
    return np.asarray(np.linalg.lstsq(rows, pushes)[0])


def _ducts(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    axial = bench.flow(Shape("xyz"), _X, reynolds)
    ports = bench.flow(Shape("yz", _CELLS, _DUCT), _X, reynolds)
    loss = ports.pressure_drop - _CELLS * axial.pressure_drop
    yield "duct_loss", 0, loss / (axial.viscosity * axial.speed)
    yield from _entry_heat("duct_heat", ports, axial, prandtls)


def _mouths(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    axial = bench.flow(Shape("xyz"), _X, reynolds)
    yield from _entry_heat(
        "bare_heat", bench.flow(Shape("yz", _CELLS), _X, reynolds), axial, prandtls
    )


def _entry_heat(name: str, ports: BoxFlow, axial: BoxFlow, prandtls: Sequence[float]) -> Measured:
    for prandtl in prandtls:
        reference = axial.conductance(prandtl)
        yield name, prandtl, ports.entry_conductance(prandtl, reference) / reference - _CELLS


def _flush(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    developed, losses = {}, {}
    for name, periodic in (("uncased", "yz"), ("next", "y"), ("previous", "z")):
        developed[name] = bench.flow(Shape("x" + periodic), _X, reynolds).pressure_drop
        ports = bench.flow(Shape(periodic, _CELLS, _DUCT), _X, reynolds)
        losses[name] = ports.pressure_drop - _CELLS * developed[name]
    for name in ("next", "previous"):
        yield f"flush_port_{name}", 0, (losses[name] - losses["uncased"]) / developed["uncased"]


def _corners(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    """Δp over μ·U/L, and beside it that of a steady periodic cell, which shows the mesh's error."""
    yield _gauge(bench)
    solved: list[tuple[str, Surface, BoxFlow]] = []
    for corner in corners():
        seen = seen_from(corner, bench.surface)
        alike = (
            flow for end, other, flow in solved if end == corner.end and congruent(seen, other)
        )
        flow = next(alike, None) or bench.flow(shape_of(corner), _X, reynolds, seen)
        solved.append((corner.end, seen, flow))
        yield corner.name, 0, flow.pressure_drop / (flow.viscosity * flow.speed)


def _small_ports(bench: Bench, reynolds: float, prandtls: Sequence[float]) -> Measured:
    """Likewise the Δp from each inlet to the middle, and from there to its outlet."""
    yield _gauge(bench)
    solved: dict[object, BoxFlow] = {}
    for inlet, outlet in small_ports.pairs():
        if (key := small_ports.likeness(inlet, bench.surface)) not in solved:
            shape, seen = small_ports.shape_of(inlet), small_ports.seen_from(inlet, bench.surface)
            solved[key] = bench.flow(shape, _X, reynolds, seen)
        flow = solved[key]
        middle, scale = flow.mean_pressure(*small_ports.MIDDLE), flow.viscosity * flow.speed
        yield inlet.name, 0, (flow.pressure_drop - middle) / scale
        yield outlet.name, 0, middle / scale


def _gauge(bench: Bench) -> tuple[str, float, float]:
    axial = bench.flow(Shape("xyz"), _X, GAUGE_REYNOLDS)
    return GAUGE, 0, axial.pressure_drop / (axial.viscosity * axial.speed)


KINDS = {
    "directions": _directions,
    "casing": _casing,
    "ducts": _ducts,
    "mouths": _mouths,
    "flush": _flush,
    "corners": _corners,
    "ports": _small_ports,
}
