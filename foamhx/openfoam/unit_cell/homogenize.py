"""A campaign from its plan to its table."""

from concurrent.futures import Executor
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from foamhx._base.progress import Progress, silent
from foamhx.closures import load_table
from foamhx.closures.making import Accuracy, make_table
from foamhx.closures.points import Point
from foamhx.openfoam.batch import run_cases
from foamhx.openfoam.unit_cell.folder import open_campaign
from foamhx.openfoam.unit_cell.plan import Campaign, cases_of

_AIMS = {"drag": 0.03, "nusselt_bulk": 0.05, "nusselt_volume": 0.05}
_MESH_DOUBT = 0.1


def homogenize(
    plan: Campaign, out: Path, pool: Executor, progress: Progress = silent
) -> dict[str, Any]:
    """Run what is left of a campaign in `out`, write `out`/table.json, and return a summary."""
    cases = cases_of(plan)
    with open_campaign(out) as folder:
        finished = run_cases(cases, folder.cases, pool, progress)
        points = [Point(**row) for row in finished.results]
        provenance = {
            "command": plan.command,
            "openfoam_version": finished.openfoam,
            "foamhx_version": version("foamhx"),
        }
        with folder.writing("table.json") as scratch:
            accuracy = make_table(scratch, plan.surface, points, provenance)
        table = load_table(out / "table.json")
    return {
        "table": str(out / "table.json"),
        "surface": table.surface,
        "fingerprint": table.fingerprint,
        "level_range": list(table.level_range),
        "reynolds_range": list(table.reynolds_range),
        "prandtl_range": list(table.prandtl_range),
        "cases": len(cases),
        "cases_reused": finished.reused,
        "accuracy": {quantity: asdict(errors) for quantity, errors in accuracy.items()},
        "warnings": [*_doubts(plan, accuracy), *folder.notices],
    }


def _doubts(plan: Campaign, accuracy: dict[str, Accuracy]) -> list[str]:
    doubts = []
    if not plan.mesh_study:
        doubts.append("Without a mesh study, the table's mesh error is neither known nor removed.")
    for quantity, aim in _AIMS.items():
        errors = accuracy[quantity]
        both = errors.held_out_worst_steady, errors.held_out_worst_transient
        worst = max((error for error in both if error is not None), default=None)
        if worst is None:
            doubts.append(f"The campaign is too small to test the fit of {quantity} between runs.")
        elif worst > aim:
            doubts.append(
                f"The fit of {quantity} misses a run that was left out of it by {worst:.1%}, more "
                f"than {aim:.0%}. More levels or Reynolds numbers would lower that."
            )
        if (errors.mesh_doubt or 0) > _MESH_DOUBT:
            doubts.append(
                f"The three meshes of a study disagree on where {quantity} converges, by "
                f"{errors.mesh_doubt:.0%}. Raise --resolution, or keep to lower Reynolds numbers."
            )
    return doubts
