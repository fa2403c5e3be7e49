"""The mesh of one stream's channel in a box of a few cells."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from foamhx._base.arrays import Bools, Floats, Ints
from foamhx._base.errors import SolverError
from foamhx.geometry import HOT, Surface
from foamhx.geometry.boxes import within
from foamhx.geometry.ports import ENDS
from foamhx.solvers.openfoam.boundary.shape import Shape
from foamhx.solvers.openfoam.fields import cell_values, patch_values
from foamhx.solvers.openfoam.resolved.background import Background
from foamhx.solvers.openfoam.resolved.carving import METAL, VOID
from foamhx.solvers.openfoam.resolved.cut_mesh import FAILED, lined, steps_at
from foamhx.solvers.openfoam.resolved.cutting import Cut, Field, cut_by
from foamhx.solvers.openfoam.resolved.fitness import Sides
from foamhx.solvers.openfoam.resolved.joining import joined
from foamhx.solvers.openfoam.resolved.nudging import nudged
from foamhx.solvers.openfoam.resolved.polyhedra import Polyhedra, components
from foamhx.solvers.openfoam.resolved.polymesh_files import write_polymesh
from foamhx.solvers.openfoam.resolved.regime import LAYERS
from foamhx.solvers.openfoam.resolved.tidying import without_short_edges
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.unit_cell.mesh import mesh_channel
from foamhx.solvers.openfoam.unit_cell.polymesh import read_polymesh

# The cells that are left out as unfit may make up this share of the volume.
_FEW = 1e-3
# Tidying may leave opposite sides with areas that differ by more than this share. The lattice is
# then shifted by so many cells, and cut again.
_MISMATCH, _SHIFT, _ATTEMPTS = 1e-4, 0.0137, 20
_SIDES = [f"{axis}{end}" for axis in "xyz" for end in ("Min", "Max")]
# Those up to VOID get layers.
_PATCHES = [*["wall"] * (VOID - 1), "casingy", "casingz", *ENDS, *_SIDES]


@dataclass(frozen=True)
class Box:
    """A finished mesh."""

    case: Path
    shape: Shape
    steps: int
    volumes: Floats
    centres: Floats
    shifts: dict[str, tuple[int, ...]]
    """From each cyclic patch to its partner, in cells. Only its part along a fall of T matters."""
    cut: bool

    @property
    def casings(self) -> list[str]:
        """The names of the casing's patches."""
        return [f"casing{axis}" for axis in "yz" if axis not in self.shape.periodic]

    @property
    def schemes(self) -> dict[str, object]:
        """What the templates need to know of the mesh."""
        return {
            "cut": self.cut,
            "cyclic": "cyclicAMI" if self.cut else "cyclic",
            "correction": "limited corrected 0.5" if self.cut else "corrected",
        }

    def face_centres(self, patch: str) -> Floats:
        return patch_values(self.case / "0" / "C", patch)

    def copy_to(self, case: Path) -> None:
        shutil.copytree(self.case / "constant" / "polyMesh", case / "constant" / "polyMesh")


def mesh_layered_cell(
    runner: Runner, case: Path, surface: Surface, level: float, steps: int
) -> Box:
    """The periodic cell as the closures have it."""
    mesh_channel(runner, case, surface, level, steps)
    shifts = {patch.name: patch.shift for patch in read_polymesh(case).patches if patch.partner}
    volumes, centres = (cell_values(case / "0" / name) for name in "VC")
    return Box(case, Shape("xyz"), steps, volumes, centres, shifts, cut=False)


def mesh_box(
    runner: Runner, case: Path, shape: Shape, surface: Surface, side: int, level: float, steps: int
) -> Box:
    """Cut out `side`·g > level as `verify` does, with `steps` per cell edge."""
    for attempt in range(_ATTEMPTS):
        # Along an endless axis the lattice may lie anywhere.
        shift = attempt * _SHIFT * np.array([axis in shape.periodic for axis in "xyz"])
        field = partial(_excess, surface, side, level, shift)
        mesh, patches = _lined_channel(field, shape, shape.background(steps))
        if _sides_match(mesh, patches):
            break
    else:
        raise SolverError(f"No mesh of {steps} steps has opposite sides that match.")

    target, sizes = case / "constant" / "polyMesh", np.diag([shape.cells, *shape.across])
    shifts = {
        name: tuple((sizes[i // 2] * (-1) ** i).tolist())
        for i, name in enumerate(_SIDES)
        if name[0] in shape.periodic
    }
    values = {
        "patches": write_polymesh(target, mesh, patches, _PATCHES),
        "partners": {name: _SIDES[_SIDES.index(name) ^ 1] for name in shifts},
        "shifts": shifts,
    }
    runner.render("edges/mesh", target, values)
    runner.render("edges/measure", case, {})
    (case / "0").mkdir(exist_ok=True)
    runner.run(case, "postProcess", "-funcs", "(writeCellCentres writeCellVolumes)", "-time", "0")
    volumes, centres = (cell_values(case / "0" / name) for name in "VC")
    return Box(case, shape, steps, volumes, centres, shifts, cut=True)


def _excess(surface: Surface, side: int, level: float, shift: Floats, points: Floats) -> Floats:
    return side * surface(*(points + shift).T) - level


def _sides_match(mesh: Polyhedra, patches: Ints) -> bool:
    areas = np.linalg.norm(mesh.faces[~mesh.inner].measure(mesh.points)[1], axis=1)
    sides = np.bincount(patches, areas, len(_PATCHES))[-len(_SIDES) :]
    return bool(np.allclose(sides[::2], sides[1::2], rtol=_MISMATCH))


def _lined_channel(field: Field, shape: Shape, background: Background) -> tuple[Polyhedra, Ints]:
    """The mesh, and its boundary faces' patches."""
    lattice = within(background.lines, shape.core, *(shape.tube(e, shape.collar) for e in ENDS))
    channel = Cut(field, lattice.ravel())
    grid = Polyhedra.of_grid(background.lines, background.boxes)
    mesh, (inside,), surfaces = cut_by(grid, [channel])
    fluid = _largest_piece(mesh, inside | ~channel.boxes[mesh.homes], shape)
    steps = steps_at(mesh.points, background)
    mesh, phases = without_short_edges(mesh, np.where(fluid, HOT, METAL), surfaces, steps)
    mesh, _, kept = mesh.part(phases == HOT)
    boxes = np.einsum("i,j,k", *map(np.diff, background.lines)).ravel()
    mesh, phases = joined(mesh, phases[phases == HOT], boxes[mesh.homes])
    mesh = nudged(mesh, phases, steps[kept])
    return _without_failures(*lined(mesh, _patches(mesh, shape, background), LAYERS, background))


def _largest_piece(mesh: Polyhedra, fluid: Bools, shape: Shape) -> Bools:
    """Without the pockets that a casing cuts off."""
    joins = mesh.inner & fluid[mesh.owner] & fluid[mesh.neighbour]
    pairs = [np.stack([mesh.owner[joins], mesh.neighbour[joins]])]
    outer = ~mesh.inner & fluid[mesh.owner]
    centres, cells = mesh.faces[outer].measure(mesh.points)[0], mesh.owner[outer]
    for name, shift in zip("xyz", np.diag([shape.cells, *shape.across]), strict=True):
        if name in shape.periodic:
            gaps, nearest = KDTree(centres).query(centres + shift, distance_upper_bound=1e-6)
            pairs.append(np.stack([cells[gaps < 1], cells[nearest[gaps < 1]]]))
    one, other = np.hstack(pairs)
    rooms = components(one, other, len(fluid))
    return np.asarray(rooms == np.bincount(rooms[fluid]).argmax())


def _patches(mesh: Polyhedra, shape: Shape, background: Background) -> Ints:
    """For each boundary face, an index into _PATCHES."""
    centres = mesh.faces[~mesh.inner].measure(mesh.points)[0]
    patches = np.zeros(len(centres), int)
    for i, name in enumerate(_SIDES):
        axis, end = divmod(i, 2)
        if name[0] not in shape.periodic:
            name = f"casing{name[0]}" if axis else ENDS[end]
        on_side = np.abs(centres[:, axis] - background.planes[axis][-end]) < 1e-9
        patches[on_side] = _PATCHES.index(name)
    return patches


def _without_failures(mesh: Polyhedra, patches: Ints) -> tuple[Polyhedra, Ints]:
    """The last few cells that nothing has made fit become wall, as do any that they wall in."""
    whole = Sides(mesh).volumes.sum()
    while True:
        sides = Sides(mesh)
        if sides.volumes.sum() < (1 - _FEW) * whole:
            raise SolverError("A small problem's mesh has too many misshapen cells.")
        kept = sides.fitness() >= FAILED
        kept &= np.isin(np.arange(kept.size), [mesh.owner[mesh.inner], mesh.neighbour[mesh.inner]])
        if kept.all():
            return mesh, patches
        labels = np.zeros(len(mesh.owner), patches.dtype)
        labels[~mesh.inner] = patches
        mesh, was, _ = mesh.part(kept)
        patches = labels[was[~mesh.inner]]
