"""`foamhx homogenize`: a campaign of unit cells in OpenFOAM, fitted into a closure table."""

from pathlib import Path
from typing import Annotated, Any

import typer

from foamhx._base.errors import InputError
from foamhx._base.figures import span
from foamhx.cli.options import JsonFlag
from foamhx.cli.terminal import finish, out, progress_display


def _list_option(flag: str, meaning: str) -> Any:
    return typer.Option(flag, metavar="A,B,...", help=meaning, show_default=False)


def homogenize(
    surface: Annotated[str, typer.Argument(help="gyroid, diamond or primitive.")],
    folder: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="DIR",
            help="Folder for the cases and table.json (default: runs/SURFACE-cells).",
        ),
    ] = None,
    levels: Annotated[
        str, _list_option("--levels", "Levels c/L (default: seven, from a porosity of 0.65 down).")
    ] = "",
    reynolds: Annotated[
        str, _list_option("--reynolds", "Pore Reynolds numbers besides 1 (default: up to 1100).")
    ] = "",
    prandtl: Annotated[
        str, _list_option("--prandtl", "Prandtl numbers (default: 0.65,2.5,10).")
    ] = "",
    resolution: Annotated[int, typer.Option(help="Mesh steps across a channel.")] = 14,
    mesh_study: Annotated[
        bool, typer.Option(help="Run some cases on three meshes, and correct the table by them.")
    ] = True,
    jobs: Annotated[
        int | None, typer.Option(help="Cases that run at once (default: one for each core).")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a closure table from unit cells in OpenFOAM. Run it again to resume.

    Under mpirun, the first rank hands the cases out to the others.
    """
    from foamhx.openfoam.unit_cell.homogenize import homogenize as run
    from foamhx.openfoam.unit_cell.plan import campaign
    from foamhx.openfoam.workers import workers
    from foamhx.results.folder import versioned

    with workers(jobs) as pool:
        if pool is None:
            return
        given = {"--levels": levels, "--reynolds": reynolds, "--prandtl": prandtl}
        at_levels, at_reynolds, at_prandtl = (_numbers(*item) for item in given.items())
        plan = campaign(surface, at_levels, at_reynolds, at_prandtl, resolution, mesh_study)
        with progress_display() as progress:
            summary = run(plan, folder or Path("runs", f"{surface}-cells"), pool, progress)
        finish(versioned(summary), as_json, lambda: _show(summary))


def _numbers(flag: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(","))) if text else ()
    except ValueError:
        raise InputError(
            f"{flag}: {text[:60]!r} is not a list of numbers. Separate them by commas, as in 1,2.5."
        ) from None


def _show(summary: dict[str, Any]) -> None:
    from rich.table import Table

    out.print(
        f"{summary['surface']}: level {span(summary['level_range'])}, "
        f"Re {span(summary['reynolds_range'])}, Pr {span(summary['prandtl_range'])}; "
        f"{summary['cases']} cases, of which {summary['cases_reused']} had finished before.",
        soft_wrap=True,
    )
    held_out = ("Held out,\nrms", "Worst\nsteady", "Worst\ntransient")
    table = Table("", *held_out, "Mesh\nshift", "Mesh\ndoubt", "Run\nspread", box=None)
    for quantity, errors in summary["accuracy"].items():
        shares = ("-" if error is None else f"{error:.1%}" for error in errors.values())
        table.add_row(quantity.replace("_", " "), *shares)
    out.print(table)
    out.print(f'Use it in a case file as model.closure = "{summary["table"]}".', soft_wrap=True)
