"""The cut mesh: three regions whose walls lie on the exact surfaces, with layers in the streams."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats, Ints
from foamhx._base.errors import SolverError
from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Design
from foamhx.geometry import COLD, HOT, STREAMS
from foamhx.geometry.ports import ENDS
from foamhx.solvers.openfoam.mesh_checks import judge_quality
from foamhx.solvers.openfoam.resolved.background import Background, on_port, part_geometry
from foamhx.solvers.openfoam.resolved.carving import METAL, VOID, carve
from foamhx.solvers.openfoam.resolved.fitness import Sides
from foamhx.solvers.openfoam.resolved.history import SOLVED
from foamhx.solvers.openfoam.resolved.inflation import inward_moves
from foamhx.solvers.openfoam.resolved.joining import joined
from foamhx.solvers.openfoam.resolved.mesh import REGIONS
from foamhx.solvers.openfoam.resolved.nudging import nudged
from foamhx.solvers.openfoam.resolved.polyhedra import Polyhedra, components
from foamhx.solvers.openfoam.resolved.polymesh_files import write_polymesh
from foamhx.solvers.openfoam.resolved.prisms import with_layers
from foamhx.solvers.openfoam.resolved.regime import regimes_of
from foamhx.solvers.openfoam.resolved.tidying import without_short_edges
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.stages import Parallel, Stage, tool

# A less fit cell is left out. Of those a region may have so many, and this share of its cells.
FAILED, _FEW, _FEW_SHARE = 0.02, 10, 3e-4


class _SharedOut(Parallel):
    """The regions stay decomposed for the solvers, whose stages bring their own fields."""

    def lines(self, ranks: int) -> list[str]:
        return [tool("decomposePar", "-allRegions", "-constant")] * (ranks > 1)


def write_cut_mesh(
    runner: Runner, folder: Path, case: Case, design: Design, background: Background
) -> dict[str, float]:
    """Each region's polyMesh, in metres. Returns the mean depth of the cells in each inlet."""
    depths = {}
    for name, mesh, patches, names in cut_regions(case, design, background):
        target = folder / "constant" / name / "polyMesh"
        listed = write_polymesh(target, mesh, patches, names)
        runner.render("resolved/region", target, {"patches": listed})
        if name in STREAMS:
            depths[name] = _depth(
                mesh, np.flatnonzero(~mesh.inner)[patches == names.index("inlet")]
            )
    return depths


def cut_regions(
    case: Case, design: Design, background: Background
) -> Iterator[tuple[str, Polyhedra, Ints, list[str]]]:
    """Each one's name, its mesh, its boundary faces' patches, and the names of those."""
    mesh, phases = cut_cells(case, design, background)
    beyond = np.append(phases, VOID)
    for phase, name in enumerate(REGIONS):
        region, was, _ = mesh.part(phases == phase)
        was = was[~region.inner]
        patches = beyond[mesh.owner[was]] + beyond[mesh.neighbour[was]] - phase
        if phase != METAL:
            patches = _with_ends(region, patches, name, background)
            region, patches = lined(region, patches, regimes_of(case)[phase].layers, background)
        region, patches = _without_failures(region, patches, name)
        yield name, region, patches, [*(f"{name}_to_{to}" for to in REGIONS), "outside", *ENDS]


def cut_stage(folder: Path, case: Case, task: str, note: str, progress: Progress) -> Stage:
    """Checks the regions that foamhx has written, and shares them out among the ranks."""
    steps = [
        step
        for name in REGIONS
        for step in (tool("checkMesh", "-region", name), f"mv checkMesh.logfile {name}.logfile")
    ]
    steps.append(f"cat {' '.join(f'{name}.logfile' for name in REGIONS)} >checkMesh.logfile")

    def check() -> None:
        judge_quality(folder)
        progress(Step(task, 1, 1, note))

    shared = _SharedOut([], case.core.size, REGIONS)
    return Stage("mesh", [*steps, shared], "heat", ["processor[0-9]*", "*.logfile", *SOLVED], check)


def cut_cells(case: Case, design: Design, background: Background) -> tuple[Polyhedra, Ints]:
    """All three regions without layers, and each cell's phase."""
    mesh, phases, surfaces = carve(part_geometry(case, design), design, background)
    steps = steps_at(mesh.points, background)
    mesh, phases = without_short_edges(mesh, phases, surfaces, steps)
    # `build` fills the pockets that no stream reaches. A bare core has none: they are outside it.
    phases = _in_one_piece(mesh, phases, (HOT, COLD), METAL if case.shell.sealed else VOID)
    phases = _in_one_piece(mesh, phases, (METAL,), VOID)
    volumes = np.einsum("i,j,k", *map(np.diff, background.lines)).ravel()
    mesh, phases = joined(mesh, phases, volumes[mesh.homes])
    if (phases == VOID).any():
        mesh, _, kept = mesh.part(phases != VOID)
        phases, steps = phases[phases != VOID], steps[kept]
    return nudged(mesh, phases, steps), phases


def _without_failures(region: Polyhedra, patches: Ints, name: str) -> tuple[Polyhedra, Ints]:
    """The last few cells that nothing has made fit are left out, behind adiabatic walls."""
    count = len(region.homes)
    while (failed := Sides(region).fitness() < FAILED).any():
        kept = _in_one_piece(region, np.where(failed, VOID, METAL), (METAL,), VOID) != VOID
        if count - kept.sum() > _FEW + _FEW_SHARE * count:
            raise SolverError(
                f"The mesh is unfit: {count - kept.sum():,} cells of the {name} region are "
                "misshapen. Try a higher resolution."
            )
        labels = np.full(len(region.owner), VOID, patches.dtype)
        labels[~region.inner] = patches
        region, was, _ = region.part(kept)
        patches = labels[was[~region.inner]]
    return region, patches


def _depth(mesh: Polyhedra, faces: Ints) -> float:
    """Twice the distance to their cells' centroids: the harmonic mean, by area."""
    near, was, _ = mesh.part(np.bincount(mesh.owner[faces], minlength=len(mesh.homes)) > 0)
    sides, own = Sides(near), np.isin(was, faces)
    spokes = sides.centres[own] - sides.centroids[near.owner[own]]
    areas = np.linalg.norm(sides.areas[own], axis=1)
    return float(2 * areas.sum() / (areas**2 / (spokes * sides.areas[own]).sum(axis=1)).sum())


def steps_at(points: Floats, background: Background) -> Floats:
    """Shorter than the lattice's where two axes have shorter ones, as across a nozzle."""
    spacings = [
        np.interp(at, (line[1:] + line[:-1]) / 2, np.diff(line))
        for at, line in zip(points.T, background.lines, strict=True)
    ]
    return np.asarray(np.median(spacings, axis=0).clip(max=background.step))


def _in_one_piece(mesh: Polyhedra, phases: Ints, wanted: Sequence[int], filling: int) -> Ints:
    """All but the largest piece of each of these phases is given another."""
    alike = mesh.inner & (phases[mesh.owner] == phases[mesh.neighbour])
    rooms = components(mesh.owner[alike], mesh.neighbour[alike], len(phases))
    phases = phases.copy()
    for phase in wanted:
        own = phases == phase
        phases[own & (rooms != np.bincount(rooms[own], minlength=1).argmax())] = filling
    return phases


def _with_ends(region: Polyhedra, patches: Ints, name: str, background: Background) -> Ints:
    """The patches of a stream's boundary faces, with those after VOID for its inlet and outlet."""
    if (patches < METAL).any():
        raise SolverError("In the mesh the hot and the cold stream touch. Raise the resolution.")
    patches, centres = patches.copy(), region.faces[~region.inner].measure(region.points)[0]
    for patch, end in enumerate(ENDS, VOID + 1):
        mouth = background.mouths[f"{name}_{end}"]
        own = (patches == VOID) & on_port(centres, mouth, 1e-6 * background.step)
        if not own.any():
            raise SolverError(
                f"In the mesh, no channel joins the {name} stream to its {end}. Widen "
                f"{name}.{end}, or raise the resolution."
            )
        patches[own] = patch
    return patches


def lined(
    region: Polyhedra, patches: Ints, layers: Sequence[float], background: Background
) -> tuple[Polyhedra, Ints]:
    """A stream with layers along its walls, and its boundary faces' patches."""
    labels = np.full(len(region.owner), VOID + 1, patches.dtype)
    labels[~region.inner] = patches
    wall, heights = labels <= VOID, sum(layers) * steps_at(region.points, background)
    moves = inward_moves(region, wall, background.lines, background.step, heights)
    layered, origins = with_layers(region, wall, moves, layers)
    return layered, labels[origins]
