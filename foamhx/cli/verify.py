"""`foamhx verify`: resolved CFD of a design."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foamhx._base.figures import figure, pressure
from foamhx.cli import options
from foamhx.cli.tables import _table
from foamhx.cli.terminal import finish, out, resumable, say, showing_failures
from foamhx.solvers.openfoam.launch import Launch

if TYPE_CHECKING:
    from foamhx.results.schema import VerifySummary

_METRICS = {
    "Re": "reynolds",
    "Dh (m)": "hydraulic_diameter_m",
    "f": "friction_factor",
    "LMTD (K)": "lmtd_K",
    "U (W/m²K)": "overall_htc_W_per_m2K",
    "Nu": "nusselt",
    "j": "colburn_j",
    "Heat per volume (W/m³)": "heat_per_volume_W_per_m3",
}
_STUDIED = {"Heat": "heat_rate", "Hot Δp": "hot_pressure_drop", "Cold Δp": "cold_pressure_drop"}
_CONVERGENCE = {
    "Observed order": ("observed_order", ".2f"),
    "Grid-convergence index": ("grid_convergence_index", ".1%"),
    "Extrapolated at order": ("extrapolation_order", ".2f"),
}
_AGAINST_BASELINE = {
    "Heat": ("heat_gain", "+.1%"),
    "Mean Δp": ("pressure_drop_change", "+.1%"),
    "PEC": ("pec", ".3f"),
    "PEC at the baseline's Dh": ("pec_at_baseline_dh", ".3f"),
    "CV": ("cv_change", "+.1%"),
}


@options.launching
def verify(
    case_file: options.CaseFile,
    design_file: options.DesignFile = None,
    uniform: options.Uniform = None,
    resolutions: Annotated[
        list[int] | None,
        typer.Option(
            "--resolution",
            metavar="N",
            help="Mesh steps per cell edge. Repeat it for a mesh study.",
        ),
    ] = None,
    mesh: Annotated[
        str | None,
        typer.Option(
            "--mesh",
            metavar="KIND",
            help="cut, with wall layers (the default), or snapped (with --resolution, on a box).",
        ),
    ] = None,
    baseline: Annotated[
        Path | None,
        typer.Option(
            "--baseline", metavar="DIR", help="The results of verify for a wall to compare with."
        ),
    ] = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    as_json: options.JsonFlag = False,
    *,
    launch: Launch,
) -> None:
    """Solve the part's real channels in OpenFOAM."""
    from foamhx.jobs.reporting import credit_verification
    from foamhx.jobs.verifying import verify_job

    case = options.read_case(case_file, settings)
    design = options.read_design(case, design_file, uniform)
    folder = options.out_folder(out, case_file, "-verify")
    with showing_failures(as_json), resumable() as progress:
        meshes: Sequence[int | None] = resolutions or (None,)
        _, summary = verify_job(case, design, meshes, folder, progress, baseline, launch, mesh)
    finish(summary, as_json, lambda: _show(summary, folder))
    if told := credit_verification(folder, design_file):
        say("note", told, "cyan")


def _show(summary: "VerifySummary", folder: Path) -> None:
    titles = [f"Resolved,\n{mesh.resolution} per cell" for mesh in summary.meshes]
    entries = [*summary.meshes, *summary.beside.values()]
    figures = {
        **{label: [getattr(e.metrics, key) for e in entries] for label, key in _METRICS.items()},
        "CV of the speed": [entry.uniformity and entry.uniformity.cv for entry in entries],
    }
    rows = [
        ["Heat (W)", *(figure(entry.heat_rate_W) for entry in entries)],
        ["Hot Δp", *(pressure(entry.hot.pressure_drop_Pa) for entry in entries)],
        ["Cold Δp", *(pressure(entry.cold.pressure_drop_Pa) for entry in entries)],
        ["Mean Δp", *(pressure(entry.pressure_drop_Pa) for entry in entries)],
        *([key, *("" if v is None else figure(v) for v in row)] for key, row in figures.items()),
    ]
    _table(["", *titles, *map(str.capitalize, summary.beside)], rows)
    _table(["Mesh error", *_STUDIED], _mesh_error_rows(summary))
    if compared := summary.baseline:
        columns = {f"Resolved,\n{compared.resolution} per cell": compared}
        columns |= {k.capitalize(): c for k in summary.beside if (c := getattr(compared, k))}
        rows = [
            [label, *(_formatted(getattr(c, key), form, "") for c in columns.values())]
            for label, (key, form) in _AGAINST_BASELINE.items()
        ]
        _table(["Against the baseline", *columns], rows)
    out.print(f"Results are in {folder}", soft_wrap=True)


def _mesh_error_rows(summary: "VerifySummary") -> Iterator[list[str]]:
    if band := summary.uncertainty:
        guess = any(each.code == "mesh-error-unknown" for each in summary.diagnostics)
        bands = (f"±{each:.1%}" for each in (band.heat_rate, *[band.pressure_drop] * 2))
        yield ["Uncertainty, a guess" if guess else "Uncertainty", *bands]
    for label, (key, form) in _CONVERGENCE.items():
        if found := getattr(summary, key):
            yield [label, *(_formatted(found[each], form, "none") for each in _STUDIED.values())]


def _formatted(value: float | None, form: str, otherwise: str) -> str:
    return otherwise if value is None else format(value, form)
