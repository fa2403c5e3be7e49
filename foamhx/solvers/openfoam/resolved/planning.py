"""Which mesh a resolved run gets, where it lies, and what it costs."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from foamhx._base.errors import InputError
from foamhx._base.processes import granted_memory
from foamhx.case import Case, Design, Stream, check_fit, geometry_of, refuse, streams_of
from foamhx.geometry import STREAMS
from foamhx.geometry.wall import cells_of, highest_level, thinnest_wall
from foamhx.results.keys import design_fingerprint, exchanger_of, fingerprint
from foamhx.solvers.openfoam.resolved.background import Background, make_background
from foamhx.solvers.openfoam.resolved.history import subdomains
from foamhx.solvers.openfoam.resolved.regime import regimes_of
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.stages import FoamCase, Stage
from foamhx.solvers.openfoam.templates import Templates
from foamhx.solvers.openfoam.workers import cores

CUT, SNAPPED = "cut", "snapped"
"""The kinds of mesh."""
USUAL_RESOLUTION = {CUT: 27, SNAPPED: 24}
FINER = 2
"""The fine cut mesh has so many times the usual steps, which the jets behind a port need."""
# The time of a turbulent flow goes with the fourth power of its resolution.
_TURBULENT_RESOLUTION = 18
# For each kind, the release whose results still hold. Raising it has its runs solved again.
_METHOD = {CUT: "cut 1", SNAPPED: "0.1.0"}
_COARSEST, _FINEST = 12, 1000
# In a wall of fewer mesh steps than this, the two streams meet.
_STEPS_IN_WALL = {CUT: 0.7, SNAPPED: 1.3}
# In a wall thinner than a mesh cell's diagonal, snapping leaves pits.
_UNPITTED_STEPS = 1.75
# For each million mesh cells, on one core of a desktop processor.
_MINUTES, _GIGABYTES = {CUT: 3.0, SNAPPED: 4.0}, 1.6
# Of this machine, for each million cells that foamhx cuts.
_CUTTING_GIGABYTES = 1.0
# A turbulent flow takes so many times as long as a steady one, for each step in a cell edge.
_TURBULENT_TIME = 3
# For each square step of wall: the cells that cutting adds, and those of one layer.
_CUT_CELLS, _LAYER_CELLS = 0.15, 1.2
# With a larger one of the lattice's step, a transient run diverges in the wall layers.
_DIFFUSION_NUMBER = 0.01
# The speed on N ranks goes about as N to this power.
_SCALING = 0.7
# With fewer cells than this each, ranks spend their time in starting and talking.
_CELLS_PER_RANK, _NODE_RANKS = 50_000, 32
# In cell edges: the hydraulic diameter of the mesh study's channels.
_STUDIED_DIAMETER = 0.44
# Past this, OpenFOAM's 32-bit labels cannot number the faces' corners.
_MOST_CELLS = 150_000_000
# The share of this machine's memory that a mesh of foamhx's own choosing may take, and a fine one.
_ROOM, _FINE_ROOM = 0.8, 0.5
# The templates that only snapping reads, and the values by which the others suit a cut mesh.
_SNAPPING_TEMPLATES = ("resolved/mesh/", "resolved/ports/", "common/snappyHexMeshDict")
_CUT_VALUES = {"cut", "correction", "limit", "turbulent", "prandtl", "carrying"}


@dataclass(frozen=True, eq=False)
class ResolvedRun:
    """A resolved run that may go ahead."""

    case: Case
    design: Design
    resolution: int
    background: Background
    folder: Path
    ranks: int
    mesh: str = SNAPPED
    compromise: str = ""
    """Why foamhx has chosen a less accurate mesh than the usual one, if it has."""

    @cached_property
    def cells(self) -> int:
        """Before it is meshed. A cut mesh's are estimated, to three digits."""
        if self.mesh == SNAPPED:
            return self.background.cells
        geometry = geometry_of(self.case)
        lattice = geometry.measures.area(0) * geometry.envelope.volume / cells_of(self.design).edge
        wall = (lattice + 3 * geometry.envelope.volume ** (2 / 3)) / self.background.step**2
        added = sum(_CUT_CELLS + _LAYER_CELLS * len(each.layers) for each in regimes_of(self.case))
        return int(float(f"{self.background.cells + wall * added:.3g}"))

    @property
    def turbulent(self) -> tuple[bool, ...]:
        """Whether the hot and the cold stream have a turbulence model."""
        return tuple(self.mesh == CUT and each.turbulent for each in regimes_of(self.case))

    @property
    def courant(self) -> float:
        """The largest of a transient run. A cut mesh has it in a few small cells."""
        return 6 if self.mesh == CUT else 2

    def schemes(self, stream: Stream) -> dict[str, object]:
        """What a stream's templates need to know of its mesh and its regime."""
        turbulent = self.turbulent[STREAMS.index(stream.name)]
        viscosity = stream.fluid.viscosity / stream.fluid.density
        return {
            "cut": self.mesh == CUT,
            "turbulent": turbulent,
            # In full, it lets the pressure run away in a few cut cells.
            "correction": "limited corrected 0.5" if self.mesh == CUT else "corrected",
            # LUST is three quarters central, so that the model damps the eddies and not the scheme.
            "convection": "LUST" if turbulent else "linearUpwind",
            "courant": self.courant,
            "longest_step": _DIFFUSION_NUMBER * self.background.step**2 / viscosity,
        }

    @property
    def gigabytes(self) -> float:
        """Roughly, the peak memory."""
        return 0.2 * self.ranks + _GIGABYTES * self.cells / 1e6

    @property
    def unpitted_resolution(self) -> int:
        """The least at which the streams share no point of the mesh."""
        return _least_resolution(self.case, self.design, _UNPITTED_STEPS * (self.mesh == SNAPPED))

    @property
    def minutes(self) -> float:
        """Roughly, the time on its ranks."""
        slower = 1 + _TURBULENT_TIME * self.resolution * sum(self.turbulent)
        return float(_MINUTES[self.mesh] * slower * self.cells / 1e6 / self.ranks**_SCALING)

    @property
    def cost(self) -> str:
        """The estimate, in words."""
        minutes = self.minutes
        time = f"{math.ceil(minutes):,} min" if minutes < 120 else f"{minutes / 60:,.0f} hours"
        ranks = f" on {self.ranks} ranks" if self.ranks > 1 else ""
        return f"{self.cells:,} cells: about {time} and {self.gigabytes:,.1f} GB{ranks}"

    def fits_here(self, share: float = 1) -> bool:
        """Whether this machine can solve it in that share of its memory, or has done so."""
        return self.gigabytes <= share * memory() or has_finished(self.folder, "heat")

    def can_be_written(self, share: float = 1) -> bool:
        """foamhx cuts a mesh here, and OpenFOAM snaps one wherever the case runs."""
        cuts = self.mesh == CUT and not FoamCase(self.folder, ()).written
        fits = not cuts or _CUTTING_GIGABYTES * self.cells / 1e6 <= share * memory()
        return fits and self.cells <= _MOST_CELLS

    @property
    def difficulty(self) -> float:
        """How many times the mesh study's steps its channels and films need for the same error."""
        if self.mesh == SNAPPED:
            return 1.0
        measures = geometry_of(self.case).measures
        level = highest_level(self.design)
        diameter = 4 * measures.porosity(level) / measures.area(level)
        diameter *= cells_of(self.design).smallest / geometry_of(self.case).nominal.smallest
        film = max(each.thinning for each in regimes_of(self.case))
        return float(max(_STUDIED_DIAMETER / diameter, 1) * max(film, 1) ** 0.5)

    @cached_property
    def refined(self) -> "ResolvedRun | None":
        """On the fine mesh, if this is a coarser cut one by choice, and no flow is turbulent."""
        steps = FINER * usual_resolution(self.case, self.design, CUT)
        if self.mesh != CUT or self.compromise or any(self.turbulent) or self.resolution >= steps:
            return None
        fine = replace(
            self,
            resolution=steps,
            background=make_background(self.case, self.design, steps),
            folder=self.folder.with_name(
                self.folder.name.replace(f"-{self.resolution}-", f"-{steps}-", 1)
            ),
        )
        return fine if fine.cells <= _MOST_CELLS and steps <= _FINEST else None

    def for_cluster(self, runner: Runner) -> "ResolvedRun":
        """On the ranks that were asked for, or else on those of a cluster's node."""
        if runner.launch.ranks or has_finished(self.folder, "mesh"):
            return self
        return replace(self, ranks=_NODE_RANKS)


def plan_run(
    case: Case,
    design: Design,
    resolution: int | None,
    runner: Runner,
    out: Path,
    mesh: str | None = None,
) -> ResolvedRun:
    """Raises InputError for a mesh that is too coarse for the wall, or too large to write or run.

    Only a mesh of foamhx's own choosing may be one that this machine cannot solve.
    """
    _check(case, design, mesh)

    @cache
    def planned(kind: str, chosen: int) -> ResolvedRun:
        return _planned(case, design, chosen, runner, out, kind)

    def ladder(kind: str) -> Iterator[ResolvedRun]:
        usual, least = usual_resolution(case, design, kind), _needed(case, design, kind)
        return (planned(kind, chosen) for chosen in range(usual, least - 1, -1))

    kinds, reason = [mesh or CUT], ""
    if mesh is None and _can_snap(case):
        snapped = usual_resolution(case, design, SNAPPED) if resolution is None else resolution
        plain = not any(each.needs_layers for each in regimes_of(case))
        if resolution is not None and plain:
            kinds = [SNAPPED]
        elif _folder(case, design, snapped, runner, out, SNAPPED).exists():
            kinds, reason = [SNAPPED], "The folder holds a run on a snapped mesh."
        elif _made_for_snapping(runner.templates):
            kinds, reason = [SNAPPED], "Your templates are those of a snapped mesh."
        else:
            kinds = [CUT, SNAPPED]
    if resolution is None:
        run = _affordable(ladder, kinds, runner.launch.here)
        if run.refined and _takes_over(run.refined, run):
            run = planned(CUT, run.refined.resolution)
    else:
        run = _planned(case, design, resolution, runner, out, kinds[0])
    _check_size(run, resolution is not None and runner.launch.here)
    return replace(run, compromise=reason or run.compromise)


def plan_alike(case: Case, walls: Mapping[Path, Design], runner: Runner) -> list[ResolvedRun]:
    """Runs of several walls, each in its folder, on the finest mesh that any one would get."""
    plans = [plan_run(case, wall, None, runner, out) for out, wall in walls.items()]
    best = max(plans, key=lambda each: (each.mesh == SNAPPED, each.resolution))
    runs = [
        _planned(case, wall, best.resolution, runner, out, best.mesh) for out, wall in walls.items()
    ]
    return [replace(run, compromise=best.compromise) for run in runs]


def usual_resolution(case: Case, design: Design, mesh: str) -> int:
    """Enough for the wall, and for the smallest cell that the case allows."""
    sizes = geometry_of(case).cell_sizes or (1, 1)
    turbulent = mesh == CUT and any(each.turbulent for each in regimes_of(case))
    usual = round(
        (_TURBULENT_RESOLUTION if turbulent else USUAL_RESOLUTION[mesh])
        * (sizes[1] / sizes[0]) ** 0.5
    )
    return max(usual, _needed(case, design, mesh))


def memory() -> float:
    """This machine's, in gigabytes."""
    return granted_memory() / 1e9


def has_finished(folder: Path, stage: str) -> bool:
    """Whether a run's stage of this name has."""
    return FoamCase(folder, ()).has_finished(Stage(stage, ()))


def _check(case: Case, design: Design, mesh: str | None) -> None:
    check_fit(case, design)
    geometry = geometry_of(case)
    if mesh not in (None, CUT, SNAPPED):
        raise InputError(f"--mesh: there is no {mesh!r} mesh. Use {CUT} or {SNAPPED}.")
    if mesh == SNAPPED and not _can_snap(case):
        raise InputError(f"--mesh: {SNAPPED} is for boxes of equal, cubic cells. Use {CUT}.")
    if not case.shell.sealed:
        remedy = "`verify` has none in a bare core. Give shell.duct a length."
        if geometry.curved:
            raise refuse(case, "core.shape", remedy.replace("none", "only boxes"))
        for stream, baffles in zip(streams_of(case), geometry.baffles, strict=True):
            if baffles:
                raise refuse(case, f"{stream.name}.baffles", remedy)


def _affordable(
    ladder: Callable[[str], Iterator[ResolvedRun]], kinds: list[str], here: bool
) -> ResolvedRun:
    """The finest that can be solved `here`, or else be written, or else the coarsest of all.

    A kind's `ladder` leads from its usual resolution down to the least that the wall allows.
    """
    usual = next(ladder(kinds[0]))
    solvable = ladder(CUT) if here and usual.mesh == CUT else ()
    run = next((each for each in solvable if each.fits_here(_ROOM)), None)
    remedy = " --write-only or --slurm gives a finer one for a larger machine." * bool(run)
    writable = (each for kind in kinds for each in ladder(kind) if each.can_be_written(_ROOM))
    run = run or next(writable, None) or [*ladder(kinds[-1])][-1]
    if run is usual:
        return run
    said = (
        f"The usual mesh, at {usual.resolution} per cell, would have {usual.cost}. This machine "
        f"has {memory():.0f} GB, so the mesh is {run.mesh} at {run.resolution}.{remedy}"
    )
    return replace(run, compromise=said)


def _takes_over(fine: ResolvedRun, usual: ResolvedRun) -> bool:
    """With ample memory the fine mesh does, unless the folder holds only the usual one."""
    return fine.fits_here(_FINE_ROOM) and (fine.folder.exists() or not usual.folder.exists())


def _check_size(run: ResolvedRun, must_fit: bool) -> None:
    needed = _needed(run.case, run.design, run.mesh)
    smaller = f"Use {f'a resolution nearer to {needed}, or ' * (run.resolution > needed)}"
    smaller += "a smaller core"
    said = f"--resolution: {run.resolution} gives {run.cost}"
    if must_fit and not run.fits_here():
        raise InputError(
            f"{said}, and this machine has {memory():.0f} GB. {smaller}, or run it elsewhere with "
            "--write-only or --slurm."
        )
    if run.cells > _MOST_CELLS:
        raise InputError(f"{said}, and the limit is {_MOST_CELLS:,} cells. {smaller}.")
    if not run.can_be_written():
        raise InputError(
            f"{said}. foamhx cuts that mesh itself, in {_CUTTING_GIGABYTES * run.cells / 1e6:,.0f} "
            f"GB, and this machine has {memory():.0f} GB. {smaller}, or a larger machine."
        )


def _made_for_snapping(templates: Templates) -> bool:
    """Whether the user's own change the snapped mesh, or know nothing of the cut one."""
    meshing = any(name.startswith(_SNAPPING_TEMPLATES) for name in templates.overrides)
    return meshing or not _CUT_VALUES.isdisjoint(templates.unused_values("resolved"))


def _can_snap(case: Case) -> bool:
    geometry = geometry_of(case)
    return geometry.envelope.is_box and geometry.cells.cubic and not geometry.cell_sizes


def _least_resolution(case: Case, design: Design, steps: float) -> int:
    """That which puts so many steps in the thinnest wall."""
    return math.ceil(steps * geometry_of(case).nominal.smallest / max(thinnest_wall(design), 1e-9))


def _needed(case: Case, design: Design, mesh: str) -> int:
    return max(_COARSEST, _least_resolution(case, design, _STEPS_IN_WALL[mesh]))


def _planned(
    case: Case, design: Design, chosen: int, runner: Runner, out: Path, mesh: str
) -> ResolvedRun:
    needed, cell = _needed(case, design, mesh), geometry_of(case).nominal.smallest
    if not isinstance(chosen, int) or not needed <= chosen <= _FINEST:
        raise InputError(
            f"--resolution: {chosen!r} will not do for a {thinnest_wall(design) * 1e3:.3g} mm wall "
            f"in a {cell * 1e3:g} mm cell. Use a whole number from {needed} to {_FINEST}."
        )
    folder, background = (
        _folder(case, design, chosen, runner, out, mesh),
        make_background(case, design, chosen),
    )
    cells = ResolvedRun(case, design, chosen, background, folder, 1, mesh).cells
    return ResolvedRun(
        case, design, chosen, background, folder, _ranks(runner, folder, cells), mesh
    )


def _folder(
    case: Case, design: Design, resolution: int, runner: Runner, out: Path, mesh: str
) -> Path:
    """Another exchanger, design, mesh, method or template has another."""
    inputs = (*exchanger_of(case), geometry_of(case).walls.levels, _METHOD[mesh])
    # The first release forced one velocity into every mouth of a bare core: those runs are wrong.
    inlet = () if case.shell.sealed else ("plenum",)
    name = f"resolved-{resolution}-{fingerprint(inputs, design_fingerprint(design), *inlet)}"
    return out / "-".join(filter(None, [name, runner.templates.fingerprint("resolved")]))


def _ranks(runner: Runner, folder: Path, cells: int) -> int:
    """Those of the finished mesh, or those asked for, or all the cores that have enough to do."""
    asked = runner.launch.ranks
    if has_finished(folder, "mesh") or (folder / "meshed.json").exists():
        meshed = len(subdomains(folder / "heat"))
        if asked not in (None, meshed) and not has_finished(folder, "heat"):
            raise InputError(
                f"--ranks: the unfinished run in {folder} was meshed on {meshed}. Give --ranks "
                f"{meshed} to carry on, or remove that folder to start afresh."
            )
        return meshed
    if asked or not runner.launch.here:
        return asked or 1
    useful = min(cores(), cells // _CELLS_PER_RANK)
    return useful if useful > 1 and runner.installation.which("mpirun") else 1
