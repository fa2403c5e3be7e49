"""Resolved CFD of a design on one mesh or several, beside the porous prediction."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from foamhx._base.diagnostics import Diagnostic, note, warning
from foamhx._base.errors import FoamhxError
from foamhx._base.files import StrPath
from foamhx._base.progress import Progress, silent
from foamhx.case import Case, Design, printing_of, source_of, streams_of
from foamhx.design.budgets import budget_diagnostics
from foamhx.geometry import STREAMS
from foamhx.jobs.baseline import Baseline, exchanger_id, load_baseline
from foamhx.jobs.mesh_error import MeshStudy
from foamhx.jobs.solving import described
from foamhx.part.connectivity import check_open
from foamhx.part.mass import MassModel
from foamhx.results import (
    NotConvergedError,
    Result,
    RunFolder,
    design_fingerprint,
    open_folder,
)
from foamhx.results.csv_tables import write_csv
from foamhx.results.metrics import metrics, uniformity, velocity_lines
from foamhx.results.schema import MeshSummary, SolveSummary, VerifySummary
from foamhx.results.surfaces import Section, moved, write_fields
from foamhx.solvers.openfoam.launch import Launch
from foamhx.solvers.openfoam.resolved.mesh import METAL, cell_count
from foamhx.solvers.openfoam.resolved.planning import SNAPPED, ResolvedRun, plan_run
from foamhx.solvers.openfoam.resolved.regime import MODEL
from foamhx.solvers.openfoam.resolved.verification import complete, read_result
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.stages import releases
from foamhx.solvers.openfoam.templates import check_case_path
from foamhx.solvers.porous import solve
from foamhx.solvers.porous.mean_state import at_mean_state, held_diagnostics

# A larger mesh is left in its OpenFOAM case.
_MOST_EXPORTED_CELLS = 3_000_000


def verify(
    case: Case,
    design: Design,
    *,
    out: StrPath,
    resolution: int | None = None,
    mesh: str | None = None,
    baseline: StrPath | None = None,
    launch: Launch | None = None,
    progress: Progress = silent,
) -> Result:
    """Solve the part's real channels in OpenFOAM, in the folder `out`. A repeated call resumes.

    `resolution` is the number of mesh steps per cell edge. The `mesh` is "cut", with wall layers,
    or "snapped", which is less accurate and what a `resolution` alone asks for if it will serve.
    The metrics, also against the earlier run in the folder `baseline`, go to `out`/summary.json.
    Raises InputError before any work, SolverError if OpenFOAM or a check on its result fails, and
    Pending while `launch` leaves the case to be run elsewhere.
    """
    return verify_job(case, design, [resolution], out, progress, baseline, launch, mesh)[0]


def verify_job(
    given: Case,
    design: Design,
    resolutions: Sequence[int | None],
    out: StrPath,
    progress: Progress,
    baseline: StrPath | None = None,
    launch: Launch | None = None,
    mesh: str | None = None,
) -> tuple[Result, VerifySummary]:
    """The finest mesh's result, and the summary of `foamhx verify`."""
    check_open(given, design)
    check_case_path(Path(out))
    runner = Runner(launch)
    smooth = _with_smooth_walls(given)[0]
    earlier = None if baseline is None else load_baseline(Path(baseline), smooth)
    runs = _planned(as_resolved(given), design, resolutions, runner, Path(out), mesh, earlier)
    return verify_runs(given, runs, runner, Path(out), progress, earlier)


def as_resolved(given: Case) -> Case:
    """The case that OpenFOAM solves, and by which its runs are recognised."""
    return at_mean_state(_with_smooth_walls(given)[0])


def verify_runs(
    given: Case,
    runs: Sequence[ResolvedRun],
    runner: Runner,
    out: Path,
    progress: Progress,
    earlier: Baseline | None = None,
) -> tuple[Result, VerifySummary]:
    """`verify_job`, for runs of one design that were planned `as_resolved`, from coarse to fine."""
    (smooth, said), case, design = _with_smooth_walls(given), runs[0].case, runs[0].design
    chosen = [run.resolution for run in runs]
    earlier = earlier and earlier.on(runs[-1].mesh, chosen)

    def measured(result: Result) -> SolveSummary:
        return described(case, design, result).but(metrics=metrics(case, design, result))

    with open_folder(out, given, "verify", [run.folder.name for run in runs]) as folder:
        complete(runs, runner, folder.path, progress)
        try:
            results = [read_result(run) for run in runs]
        except NotConvergedError as error:
            folder.write_summary(error.summary)
            raise
        meshes = []
        for run, result in zip(runs, results, strict=True):
            section = _section(run)
            entry = MeshSummary(
                **measured(result).given,
                resolution=run.resolution,
                cells=cell_count(run.folder / "heat"),
                folder=run.folder.name,
                mesh=run.mesh,
                uniformity=uniformity(case, section),
            )
            meshes.append(entry)

        said = [*source_of(given).diagnostics, *said, *results[-1].diagnostics]
        said += held_diagnostics(smooth, design, results[-1])
        study = MeshStudy(
            dict(zip(chosen, results, strict=True)), runs[-1].mesh, runs[-1].difficulty
        )
        mass = MassModel(case).mass(design)
        said += budget_diagnostics(case, results[-1], mass, study.uncertainty.pressure_drop)
        said += [*_pit_diagnostics(runs[-3:]), *study.diagnostics()]
        said += _coarse_diagnostics(runs[-1])
        porous = None
        try:
            porous = measured(solve(case, design))
        except FoamhxError as error:
            said.append(
                warning("no-prediction", f"There is no porous prediction to compare with: {error}")
            )
        summary = VerifySummary(
            **measured(results[-1]).given,
            **study.summary().given,
            **_store(folder, runs[-1], section),
            meshes=meshes,
            uniformity=meshes[-1].uniformity,
            openfoam=releases(runs[-1].folder),
            extrapolated=measured(study.extrapolated()) if len(runs) > 1 else None,
            porous=porous,
            turbulence_model={
                name: MODEL if turbulent else "laminar"
                for name, turbulent in zip(STREAMS, runs[-1].turbulent, strict=True)
            },
            design_id=design_fingerprint(design),
            exchanger_id=exchanger_id(smooth),
        )
        if earlier:
            summary = summary.but(baseline=earlier.against(summary))
            said += earlier.diagnostics(summary)
        finest = replace(results[-1], diagnostics=tuple(said))
        return finest, folder.write_summary(summary.but(valid=finest.valid, diagnostics=said))


def _planned(
    case: Case,
    design: Design,
    resolutions: Sequence[int | None],
    runner: Runner,
    out: Path,
    mesh: str | None,
    earlier: Baseline | None,
) -> list[ResolvedRun]:
    """From coarse to fine, and all of one kind. What is not given is taken from a baseline."""
    if earlier and mesh in (None, earlier.mesh):
        mesh = earlier.mesh
        resolutions = [earlier.resolution if each is None else each for each in resolutions]
    runs = {}
    for resolution in resolutions:
        run = plan_run(case, design, resolution, runner, out, mesh)
        runs[run.resolution], mesh = run, run.mesh
    return [runs[resolution] for resolution in sorted(runs)]


def _with_smooth_walls(case: Case) -> tuple[Case, list[Diagnostic]]:
    """The case without its roughness and measured multipliers, and the warning if it had any."""
    keys = [
        f"{stream.name}.{name}"
        for stream in streams_of(case)
        for name in ("friction_multiplier", "heat_transfer_multiplier")
        if getattr(stream, name) != 1
    ]
    smooth: dict[str, object] = dict.fromkeys(keys, 1.0)
    if printing_of(case).roughness:
        smooth["print.roughness"] = "0 m"
    if not smooth:
        return case, []
    return case.replace(smooth), [
        warning(
            "smooth-walls",
            "The resolved walls are smooth. Neither they nor the porous prediction beside them "
            f"have {' or '.join(smooth)}.",
        )
    ]


def _pit_diagnostics(runs: Sequence[ResolvedRun]) -> list[Diagnostic]:
    """Of the meshes that the result and its extrapolation rest on."""
    least = runs[0].unpitted_resolution
    pitted = [str(run.resolution) for run in runs if run.resolution < least]
    if not pitted:
        return []
    return [
        warning(
            "pitted-mesh",
            f"At {' and '.join(pitted)} cells per cell edge, the mesh has pits where the wall is "
            "thinnest. The area that they add can mislead a mesh study, or a comparison with a "
            f"thicker wall. From --resolution {least} there are none.",
        )
    ]


def _coarse_diagnostics(run: ResolvedRun) -> list[Diagnostic]:
    """Of a mesh that is less accurate than the fine one."""
    snapped = (
        "This mesh is snapped and has no wall layers, which leaves its pressure drop too low. "
        "`--mesh cut` has several times less error in it, for the same number of cells."
    )
    said = [run.compromise, snapped * (run.mesh == SNAPPED)]
    if fine := run.refined:
        said.append(
            "The heat rate is more accurate with `foamhx verify --mesh cut --resolution "
            f"{fine.resolution}`, which has {fine.cost}."
        )
    text = " ".join(filter(None, said))
    return [(warning if run.compromise else note)("coarse-mesh", text)] * bool(text)


def _section(run: ResolvedRun) -> Section:
    # PyVista and matplotlib take a while to load, which a refusal should not wait for.
    from foamhx.report.view import View
    from foamhx.solvers.openfoam.resolved.sections import read_section

    return read_section(run, View.of(run.case).depth)


def _store(folder: RunFolder, run: ResolvedRun, section: Section) -> dict[str, Any]:
    """Write the design, the fields, the lines and the pictures; return the keys that list them."""
    from foamhx.report.slices import pictures
    from foamhx.solvers.openfoam.resolved.sections import read_region, read_wall

    offset, lines = run.case.core.envelope.offset, velocity_lines(run.case, section)
    section, wall = section.moved(offset), moved(read_wall(run), offset)
    sheets = {f"fields/{name}-slice.vtp": sheet for name, sheet in section.regions.items()}
    sheets["fields/hot-wall.vtp"] = wall
    listed: dict[str, Any] = {
        "file": "designs/verified.vtr",
        "fields_files": list(sheets),
        "region_files": [],
        "lines_file": "tables/velocity-lines.csv",
        "pictures": {},
    }
    with folder.writing(listed["file"]) as path:
        run.design.save(path)
    for name, sheet in sheets.items():
        with folder.writing(name) as path:
            write_fields(sheet, path)
    if cell_count(run.folder / "heat") <= _MOST_EXPORTED_CELLS:
        for region in (*STREAMS, METAL):
            listed["region_files"].append(f"fields/{region}.vtu")
            with folder.writing(f"fields/{region}.vtu") as path:
                write_fields(moved(read_region(run, region), offset), path)
    rows = [
        {key: None if math.isnan(value) else value for key, value in zip(line, row, strict=True)}
        for line in lines
        for row in zip(*(column.tolist() for column in line.values()), strict=True)
    ]
    with folder.writing(listed["lines_file"]) as path:
        write_csv(path, rows)
    for stem, caption, plot in pictures(run.case, section, wall, lines):
        listed["pictures"][caption] = f"pictures/{stem}.png"
        with folder.writing(f"pictures/{stem}.png") as path:
            plot.savefig(path)
    return listed
