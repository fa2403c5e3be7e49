"""`foamhx verify`: resolved CFD of a design."""

from typing import Annotated

import typer

from foamhx.cli import options, tables
from foamhx.cli.terminal import finish, resumable, showing_failures


def verify(
    case_file: options.CaseFile,
    design_file: options.DesignFile = None,
    uniform: options.Uniform = None,
    resolutions: Annotated[
        list[int] | None,
        typer.Option(
            "--resolution",
            metavar="N",
            help="Mesh cells per cell edge (default: 24, or more if the wall needs it). "
            "Repeat it for a mesh study.",
        ),
    ] = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Solve the part's real channels in OpenFOAM."""
    from foamhx.jobs.verifying import verify_job

    case = options.read_case(case_file, settings)
    design = options.read_design(case, design_file, uniform)
    folder = options.out_folder(out, case_file, "-verify")
    with showing_failures(as_json), resumable() as progress:
        _, summary = verify_job(case, design, resolutions or [None], folder, progress)
    finish(summary, as_json, lambda: tables.show_verify(summary, folder))
