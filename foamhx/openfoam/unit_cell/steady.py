"""Steady flow by simpleFoam, and developed heat transfer on it by chtMultiRegionSimpleFoam."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.openfoam.fields import cell_values, time_folders
from foamhx.openfoam.runner import Runner
from foamhx.openfoam.templates import render
from foamhx.openfoam.unit_cell.film import Film, pressure_gradients

_HEAT_ROUND = 30


@dataclass(frozen=True)
class Flow:
    """Where simpleFoam stopped. Unless it converged, this is only a start for a transient run."""

    results: Path
    converged: bool
    pressure_gradient: float
    spread: float


@dataclass(frozen=True)
class Heat:
    """Where the temperature stopped."""

    temperature: Floats
    converged: bool
    conductances: Floats
    """h·A/k on bulk and on volume-averaged temperature."""
    spread: float


def solve_flow(runner: Runner, case: Path, film: Film, iterations: int) -> Flow:
    """Iterate until the residuals are small, or `iterations` are spent."""
    values = {"iterations": iterations, "viscosity": film.viscosity, "pore_velocity": 1}
    render("unit_cell/flow", case, values)
    film.mesh.copy_to(case)
    log = runner.run(case, "simpleFoam")
    recent = pressure_gradients(log)[-10:]
    return Flow(
        results=time_folders(case)[-1],
        converged="SIMPLE solution converged" in log,
        pressure_gradient=float(recent[-1]),
        spread=float(np.ptp(recent) / recent[-1]),
    )


def solve_heat(
    runner: Runner, case: Path, film: Film, flow: Flow, prandtl: float, rounds: int
) -> Heat:
    """Iterate until h has settled and the wall takes up the heat that the flow gives off."""
    # So large a heat capacity makes the kinetic energy in the solver's balance negligible.
    fluid = {"density": 1, "specific_heat": 1e7, "viscosity": film.viscosity, "prandtl": prandtl}
    render("unit_cell/fluid", case, fluid, region="fluid")
    render("unit_cell/film", case, film.boundaries(), region="fluid")
    film.mesh.copy_to(case, "fluid")
    shutil.copy(flow.results / "U", case / "0" / "fluid")
    # With a density of 1, the volume fluxes are the mass fluxes in all but their dimensions.
    fluxes = (flow.results / "phi").read_bytes().replace(b"[0 3 -1 0", b"[1 0 -1 0", 1)
    (case / "0" / "fluid" / "phi").write_bytes(fluxes)

    velocity = cell_values(flow.results / "U")
    given_off = film.darcy_velocity(flow.results) * prandtl / film.viscosity
    for done in range(1, rounds + 1):
        control = {"iterations": done * _HEAT_ROUND, "write_interval": _HEAT_ROUND // 3}
        render("unit_cell/heat", case, {**control, "fluids": ["fluid"], "solids": []})
        runner.run(case, "chtMultiRegionSimpleFoam")
        fields = [cell_values(time / "fluid" / "T") for time in time_folders(case)[-2:]]
        before, now = (film.heat_sums(field, velocity) for field in fields)
        spread = float(max(np.abs(before / now - 1).max(), abs(now[0] / given_off - 1)))
        if spread < 1e-3:
            break
    return Heat(fields[-1], spread < 1e-3, now[0] / now[1:], spread)
