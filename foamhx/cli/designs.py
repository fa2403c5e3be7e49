"""The commands that solve the porous model: run, solve and optimize."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from foamhx._base.progress import Progress
from foamhx.cli import tables
from foamhx.cli.build import MaxTriangles, Resolution
from foamhx.cli.options import (
    CaseFile,
    DesignFile,
    JsonFlag,
    OutFolder,
    Settings,
    Uniform,
    out_folder,
    read_case,
    read_design,
)
from foamhx.cli.terminal import finish, progress_display, say
from foamhx.part import MAX_TRIANGLES

Weights = Annotated[
    list[float] | None,
    typer.Option("--weight", metavar="W", help="In W/Pa, instead of the case's. Repeatable."),
]


def run(
    case_file: CaseFile,
    weights: Weights = None,
    resolution: Resolution = None,
    max_triangles: MaxTriangles = MAX_TRIANGLES,
    out: OutFolder = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """Optimise, build the recommended design and write the report."""
    from foamhx.jobs.optimizing import run_job

    case, folder = read_case(case_file, settings), out_folder(out, case_file)
    job = partial(
        run_job, case, weights or (), folder, resolution=resolution, max_triangles=max_triangles
    )
    _resumable(job, folder, as_json)


def optimize(
    case_file: CaseFile,
    weights: Weights = None,
    out: OutFolder = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """Optimise the wall for each weight, without the part or the report."""
    from foamhx.jobs.optimizing import optimize_job

    case, folder = read_case(case_file, settings), out_folder(out, case_file)
    _resumable(partial(optimize_job, case, weights or (), folder), folder, as_json)


def solve(
    case_file: CaseFile,
    design: DesignFile = None,
    uniform: Uniform = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Store the summary and the fields here.")
    ] = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict the heat rate and pressure drops of one design."""
    from foamhx.jobs.solving import solve_job
    from foamhx.results import NotConvergedError, summarise, versioned

    case = read_case(case_file, settings)
    try:
        summary = solve_job(case, read_design(case, design, uniform), out)
    except NotConvergedError as error:
        if as_json:
            finish(versioned(summarise(error.result)), as_json, lambda: None)
        raise
    finish(summary, as_json, lambda: tables.show_solve(summary))


def _resumable(job: Callable[[Progress], dict[str, Any]], folder: Path, as_json: bool) -> None:
    try:
        with progress_display() as progress:
            summary = job(progress)
    except KeyboardInterrupt:
        say("interrupted", "run the same command again to carry on.", "yellow")
        raise typer.Exit(130) from None
    finish(summary, as_json, lambda: tables.show_sweep(summary, folder))
