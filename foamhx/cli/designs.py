"""The commands that solve the porous model: run, solve and optimize."""

from pathlib import Path
from typing import Annotated

import typer

from foamhx._base.errors import InputError
from foamhx.cli import tables
from foamhx.cli.build import MaxTriangles, Resolution, Slices
from foamhx.cli.gradient import DesignGrid, SolverName, read_grid, solving_with
from foamhx.cli.options import (
    CaseFile,
    DesignFile,
    JsonFlag,
    OutFolder,
    Settings,
    Uniform,
    launching,
    out_folder,
    read_case,
    read_design,
)
from foamhx.cli.size import show_sizing
from foamhx.cli.terminal import finish, resumable, showing_failures
from foamhx.part import MAX_TRIANGLES
from foamhx.solvers.openfoam.launch import Launch

Weights = Annotated[
    list[float] | None,
    typer.Option("--weight", metavar="W", help="In W/Pa, instead of the case's. Repeatable."),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        max=1024,
        help="Weights, or OpenFOAM's solves, at once (default: what cores and memory allow).",
    ),
]


@launching
def run(
    case_file: CaseFile,
    weights: Weights = None,
    jobs: Jobs = None,
    resolution: Resolution = None,
    max_triangles: MaxTriangles = MAX_TRIANGLES,
    slices: Slices = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Also resolve the design and its baseline in OpenFOAM.")
    ] = False,
    out: OutFolder = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
    *,
    launch: Launch,
) -> None:
    """Size a duty, grade the wall, build the part and write the report."""
    from foamhx.jobs.running import run_job
    from foamhx.part.request import Request

    case, folder = read_case(case_file, settings), out_folder(out, case_file)
    if verify:
        from foamhx.jobs.confirming import check_can_confirm, confirm

        check_can_confirm(folder, launch)
    elif launch != Launch():
        raise InputError("`run` uses OpenFOAM only with --verify. Add that, or drop its options.")
    with showing_failures(as_json), resumable() as progress:
        request = Request(resolution, max_triangles, slices)
        summary = run_job(case, weights or (), folder, progress, request, jobs)
        if verify:
            summary = confirm(folder, summary, launch, progress)

    def show() -> None:
        if summary.sizing:
            show_sizing(summary.sizing, summary.best.baseline)
        tables.show_sweep(summary, folder)

    finish(summary, as_json, show)


@launching
def optimize(
    case_file: CaseFile,
    weights: Weights = None,
    solver: SolverName = "embedded",
    grid: DesignGrid = None,
    jobs: Jobs = None,
    out: OutFolder = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
    *,
    launch: Launch,
) -> None:
    """Optimise the wall for each weight or within the budgets, without the part or the report."""
    from foamhx.jobs.optimizing import optimize_by_differences, optimize_job
    from foamhx.solvers.protocol import check_solver

    check_solver(solver, launch)
    case, folder = read_case(case_file, settings), out_folder(out, case_file)
    if solver == "embedded":
        with showing_failures(as_json), resumable() as progress:
            points = read_grid(grid)
            summary = optimize_job(case, weights or (), folder, progress, jobs=jobs, grid=points)
    else:
        with solving_with(solver, grid, launch, jobs) as solving:
            if solving is None:
                return
            with showing_failures(as_json), resumable() as progress:
                summary = optimize_by_differences(case, weights or (), folder, progress, solving)
    finish(summary, as_json, lambda: tables.show_sweep(summary, folder))


@launching
def solve(
    case_file: CaseFile,
    design: DesignFile = None,
    uniform: Uniform = None,
    solver: SolverName = "embedded",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Store the summary, the fields and OpenFOAM's case here."),
    ] = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
    *,
    launch: Launch,
) -> None:
    """Predict the heat rate and pressure drops of one design."""
    from foamhx.jobs.solving import solve_job

    case = read_case(case_file, settings)
    if not launch.here:
        out = out_folder(out, case_file, "-solve")
    with showing_failures(as_json):
        _, summary = solve_job(case, read_design(case, design, uniform), out, solver, launch)
    finish(summary, as_json, lambda: tables.show_solve(summary))
