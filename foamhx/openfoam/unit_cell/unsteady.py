"""Time averages of flow and heat transfer, by pimpleFoam, where the cell has no steady flow."""

import shutil
from collections.abc import Sequence
from math import ceil, tau
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.errors import SolverError
from foamhx.openfoam.fields import cell_values, time_folders
from foamhx.openfoam.runner import Runner
from foamhx.openfoam.templates import render
from foamhx.openfoam.unit_cell.film import Film, Outcome, pressure_gradients

# Times are in channel widths over the mean pore velocity, which is about one eddy's turn.
_ROUND_ENDS = (40, 60, 90, 130)
_BATCHES = 6
_WANTED_ERROR = 0.015
_WORST_ERROR = 0.05
# The mean flow crosses this share of a mesh step in one time step.
_COURANT = 0.35


def average(
    runner: Runner,
    case: Path,
    film: Film,
    velocity: Floats,
    temperatures: Sequence[Floats],
    width: float,
    resolution: int,
) -> Outcome:
    """Run on from the given fields until the averages over the last three quarters are sure."""
    # A shake, because a symmetric flow can stay on a steady solution that is unstable.
    shake = 0.1 * np.sin(tau * film.mesh.x[:, None] * [0, 1, 2] + [0, 0.7, 2.1])
    values = {"viscosity": film.viscosity, "pore_velocity": 1, "velocity": velocity + shake}
    render("unit_cell/flow", case, {**values, "iterations": 0})
    film.mesh.copy_to(case)
    diffusivities = {f"T{n}": film.viscosity / prandtl for n, prandtl in enumerate(film.prandtls)}
    for name, temperature in zip(diffusivities, temperatures, strict=True):
        render("unit_cell/film", case, film.boundaries(temperature))
        (case / "0" / "T").rename(case / "0" / name)

    steps = ceil(width * resolution / _COURANT)
    control = {"time_step": width / steps, "write_interval": steps, "diffusivities": diffusivities}
    gradients: list[float] = []
    flows: list[float] = []
    sums: list[list[Floats]] = []
    for end in _ROUND_ENDS:
        render("unit_cell/transient", case, {**control, "end_time": end * width})
        log = runner.run(case, "pimpleFoam")
        gradients.extend(pressure_gradients(log).reshape(-1, steps).mean(axis=1))
        times = time_folders(case)
        for time in times[len(times) - (end - len(sums)) :]:
            speeds = cell_values(time / "U")
            flows.append(film.darcy_velocity(time))
            sums.append([film.heat_sums(cell_values(time / t), speeds) for t in diffusivities])
        for time in times[:-1]:
            shutil.rmtree(time)

        kept = slice(end // 4, None)
        heat = np.array(sums)[kept]
        conductances = heat[..., :1] / heat[..., 1:]
        outcome = Outcome(
            darcy_velocity=float(np.mean(flows[kept])),
            pressure_gradient=float(np.mean(gradients[kept])),
            pressure_spread=float(standard_error(np.array(gradients[kept]))),
            conductances=heat[..., :1].mean(axis=0) / heat[..., 1:].mean(axis=0),
            conductance_spreads=standard_error(conductances).max(axis=1),
            averaged_time=len(heat) * width,
        )
        error = np.max([outcome.pressure_spread, *outcome.conductance_spreads])
        if error < _WANTED_ERROR:
            break
    if not error < _WORST_ERROR:
        raise SolverError(
            f"The time averages did not settle: their standard error is {error:.1%}. "
            f"See {case / 'pimpleFoam.logfile'}."
        )
    return outcome


def standard_error(series: Floats) -> Floats:
    """Relative error of the mean along the first axis, from batches that outlast an eddy."""
    batches = np.array([batch.mean(axis=0) for batch in np.array_split(series, _BATCHES)])
    return np.asarray(batches.std(axis=0, ddof=1) / np.sqrt(_BATCHES) / abs(series.mean(axis=0)))
