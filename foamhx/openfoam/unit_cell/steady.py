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


def solve_flow(
    runner: Runner, case: Path, viscosity: float, pore_velocity: float, iterations: int
) -> Flow:
    """Iterate on the mesh in `case` until the residuals are small, or `iterations` are spent.

    The viscosity and the pressure are kinematic.
    """
    values = {"iterations": iterations, "viscosity": viscosity, "pore_velocity": pore_velocity}
    render("unit_cell/flow", case, values)
    log = runner.run(case, "simpleFoam")
    recent = pressure_gradients(log)[-10:]
    return Flow(
        results=time_folders(case)[-1],
        converged="SIMPLE solution converged" in log,
        pressure_gradient=float(recent[-1]),
        spread=float(np.ptp(recent) / recent[-1]),
    )


def freeze_flow(
    flow: Flow, case: Path, region: str, viscosity: float, prandtl: float, heat_capacity: float
) -> None:
    """Make a fluid region of a heat case from a flow. `heat_capacity` is per volume."""
    fluid = {
        "density": 1,
        "specific_heat": heat_capacity,
        "viscosity": viscosity,
        "prandtl": prandtl,
    }
    render("unit_cell/fluid", case, fluid, region)
    shutil.copy(flow.results / "U", case / "0" / region)
    # With a density of 1, the volume fluxes are the mass fluxes in all but their dimensions.
    fluxes = (flow.results / "phi").read_bytes().replace(b"[0 3 -1 0", b"[1 0 -1 0", 1)
    (case / "0" / region / "phi").write_bytes(fluxes)


def solve_heat(
    runner: Runner, case: Path, film: Film, flow: Flow, prandtl: float, rounds: int
) -> Heat:
    """Iterate until h has settled and the wall takes up the heat that the flow gives off."""
    # So large a heat capacity makes the kinetic energy in the solver's balance negligible.
    freeze_flow(flow, case, "fluid", film.viscosity, prandtl, heat_capacity=1e7)
    render("unit_cell/film", case, film.boundaries(), region="fluid")
    film.mesh.copy_to(case, "fluid")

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
