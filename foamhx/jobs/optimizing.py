"""`foamhx optimize`, and `foamhx run`, which goes on to the part and the report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Design, levels_on, wall_thickness
from foamhx.case.design import design_points
from foamhx.jobs.building import build_into, check_buildable
from foamhx.jobs.solving import store
from foamhx.optimizer import Optimum, Sweep, Uniform, sweep
from foamhx.optimizer.problem import check_gradable, check_weight
from foamhx.part.inspection import InspectionError
from foamhx.porous.grid import make_grid
from foamhx.porous.medium import closure_table
from foamhx.porous.outcome import grid_warnings
from foamhx.report import render_report
from foamhx.results import RunFolder, open_folder, summarise


def optimize_job(
    case: Case, weights: Sequence[float], out: Path, progress: Progress
) -> dict[str, Any]:
    """Optimise into a folder, resuming from its checkpoints, and return the summary."""
    with open_folder(out, case, "optimize", _job(case, weights), new_designs=True) as folder:
        return folder.write_summary(_optimize_into(folder, case, weights, progress)[1])


def run_job(
    case: Case,
    weights: Sequence[float],
    out: Path,
    progress: Progress,
    *,
    resolution: int | None,
    max_triangles: int,
) -> dict[str, Any]:
    """The main job: optimise, build the recommended design and write the report."""
    job = ("run", _job(case, weights), case.name, resolution)
    printable = case.shell.duct > 0
    if printable:
        check_buildable(case, resolution, max_triangles)
    with open_folder(out, case, *job, new_designs=True) as folder:
        found, summary = _optimize_into(folder, case, weights, progress)
        if printable:
            design = found.optima[found.recommended].design
            try:
                summary["part"] = build_into(
                    folder,
                    case,
                    design,
                    resolution=resolution,
                    max_triangles=max_triangles,
                    progress=progress,
                )
            except InspectionError as error:
                # The designs are still good.
                error.summary = folder.write_summary(summary | {"part": error.summary})
                raise
            summary["warnings"] += summary["part"].pop("warnings")
        else:
            summary["warnings"].append(
                'No part was built, because a bare core (shell.duct = "0 mm") cannot be printed.'
            )
        progress(Step("Report", 0, 1))
        with folder.writing("report.html") as path:
            path.write_text(render_report(case, found, summary), encoding="utf-8")
        progress(Step("Report", 1, 1))
        return folder.write_summary(summary)


def _job(case: Case, weights: Sequence[float]) -> tuple[object, ...]:
    """What tells this sweep from another. Raises every InputError that can be known before it."""
    for weight in weights:
        check_weight(weight, "--weight")
    check_gradable(case)
    make_grid(case)
    return case.optimize, list(weights), closure_table(case).fingerprint


def _optimize_into(
    folder: RunFolder, case: Case, weights: Sequence[float], progress: Progress
) -> tuple[Sweep, dict[str, Any]]:
    found = sweep(case, weights, folder.path / "checkpoints", progress)
    best = found.optima[found.recommended]
    return found, {
        "designs": [_design_entry(folder, case, optimum) for optimum in found.optima],
        "uniform": [_uniform_entry(case, member) for member in found.uniform],
        "recommended": found.recommended,
        "warnings": [*found.warnings, *grid_warnings(case, best.design, best.result)],
    }


def _design_entry(folder: RunFolder, case: Case, optimum: Optimum) -> dict[str, Any]:
    name = f"w{optimum.weight!r}".removesuffix(".0")
    baseline = optimum._comparison.baseline
    wall = Design.uniform(case, baseline.grading)
    return {
        "weight": optimum.weight,
        "gain_at_equal_pressure_drop": optimum.gain_at_equal_pressure_drop,
        **summarise(optimum.result),
        "wall_mm": _wall_range(case, optimum.design),
        **store(folder, name, optimum.design, optimum.result),
        "baseline": _uniform_entry(case, baseline)
        | store(folder, f"{name}-uniform", wall, baseline.result),
        "history": [
            {
                "objective_W": step.objective,
                "heat_rate_W": step.heat_rate,
                "pressure_drop_Pa": step.pressure_drop,
            }
            for step in optimum.history
        ],
    }


def _uniform_entry(case: Case, uniform: Uniform) -> dict[str, Any]:
    return {
        "grading": uniform.grading,
        "wall_mm": _wall_range(case, Design.uniform(case, uniform.grading)),
        **summarise(uniform.result),
    }


def _wall_range(case: Case, design: Design) -> list[float]:
    thickness = wall_thickness(case, levels_on(design, design_points(design))) * 1e3
    return [float(thickness.min()), float(thickness.max())]
