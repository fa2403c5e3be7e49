"""Resolved CFD of a design on one mesh or several, beside the porous prediction."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from foamhx._base.errors import FoamhxError
from foamhx._base.files import StrPath
from foamhx._base.progress import Progress, silent
from foamhx.case import Case, Design
from foamhx.openfoam.installation import find_openfoam
from foamhx.openfoam.resolved.verification import execute, plan_run
from foamhx.openfoam.runner import Runner
from foamhx.openfoam.templates import check_case_path
from foamhx.porous import solve
from foamhx.results import NotConvergedError, Result, open_folder, summarise

_ONE_MESH = (
    "This is one mesh, so its error is not measured. In trials, 24 cells per cell edge gave a "
    "pressure drop that was off by over 9%. Give --resolution twice for a mesh study."
)


def verify(
    case: Case,
    design: Design,
    *,
    out: StrPath,
    resolution: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Solve the part's real channels in OpenFOAM, in the folder `out`. A repeated call resumes.

    `resolution` is the number of mesh cells per cell edge: 24, or more if the wall needs it.
    Raises InputError before any work, and SolverError if OpenFOAM or a check on its result fails.
    """
    return verify_job(case, design, [resolution], out, progress)[0]


def verify_job(
    case: Case, design: Design, resolutions: Sequence[int | None], out: StrPath, progress: Progress
) -> tuple[Result, dict[str, Any]]:
    """The finest mesh's result, and the summary of `foamhx verify`."""
    runs = [plan_run(case, design, resolution) for resolution in dict.fromkeys(resolutions)]
    runs.sort(key=lambda run: run.resolution)
    check_case_path(Path(out))
    runner = Runner(find_openfoam())
    with open_folder(out, case, "verify", [run.name for run in runs]) as folder:
        results = []
        for run in runs:
            try:
                results.append(execute(run, runner, folder.path, progress))
            except NotConvergedError as error:
                folder.write_summary(error.summary)
                raise
        warnings = [*case._warnings, *results[-1].warnings]
        summary: dict[str, Any] = {
            "meshes": [
                {"resolution": run.resolution, "cells": run.background.cells, "folder": run.name}
                | summarise(result)
                for run, result in zip(runs, results, strict=True)
            ]
        }
        if len(runs) == 1:
            warnings.append(_ONE_MESH)
        else:
            summary["extrapolated"] = _extrapolated(*summary["meshes"][-2:])
            warnings += _study_warnings(summary["meshes"], summary["extrapolated"])
        try:
            summary["porous"] = summarise(solve(case, design))
        except FoamhxError as error:
            warnings.append(f"There is no porous prediction to compare with: {error}")
        finest = replace(results[-1], warnings=tuple(warnings))
        return finest, folder.write_summary(summarise(finest) | summary)


def _extrapolated(coarse: dict[str, Any], fine: dict[str, Any]) -> dict[str, float]:
    """Richardson's estimate for an endlessly fine mesh, at the schemes' second order."""
    gain = 1 / ((fine["resolution"] / coarse["resolution"]) ** 2 - 1)
    keys = ("heat_rate_W", "pressure_drop_Pa")
    return {key: fine[key] + gain * (fine[key] - coarse[key]) for key in keys}


def _study_warnings(meshes: list[dict[str, Any]], best: dict[str, float]) -> list[str]:
    def apart(values: dict[str, Any]) -> str:
        heat, drop = (values[key] / best[key] - 1 for key in best)
        return f"{heat:+.1%} in heat and {drop:+.1%} in pressure drop"

    warnings = [f"Against the extrapolated values, the finest mesh is {apart(meshes[-1])}."]
    if len(meshes) > 2:
        other = _extrapolated(*meshes[-3:-1])
        warnings.append(f"The next coarser pair of meshes extrapolates to {apart(other)} of them.")
    if meshes[-1]["resolution"] < 1.2 * meshes[-2]["resolution"]:
        warnings.append(
            "The two finest meshes are so alike that the extrapolation mostly magnifies noise. "
            "Make one at least 1.2 times finer."
        )
    return warnings
