"""Steady flow and heat transfer in a box. The cell's edge and the density are 1."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.errors import SolverError
from foamhx.solvers.openfoam.boundary.box import Box
from foamhx.solvers.openfoam.fields import cell_values, patch_values, time_folders
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.unit_cell.film import pressure_gradients

# Each try's iterations, how many of the last are judged, and the most that they may differ by. A
# flow between ports settles sooner than a periodic one, unless its jets wander and are averaged.
_PERIODIC_TRIES, _PORTED_TRIES = [(200, 20, 0.02)], [(80, 20, 0.02), (300, 100, 0.1)]
# The most that a settled flow may still move, or a temperature over its second half.
_HEAT_ITERATIONS, _TOLERANCE = (30, 200), 0.02


@dataclass(frozen=True)
class BoxFlow:
    """A solved flow. `speed` is its Darcy velocity along the unit vector that it was driven in."""

    runner: Runner
    box: Box
    results: Path
    speed: float
    viscosity: float
    pressure_drop: float
    """Over the whole box."""

    @classmethod
    def solve(
        cls, runner: Runner, case: Path, box: Box, direction: Floats, speed: float, viscosity: float
    ) -> "BoxFlow":
        """Driven by a uniform gradient if the box is periodic along x, and else from its inlet."""
        driven = "x" in box.shape.periodic
        values = box.schemes | {"viscosity": viscosity}
        if driven:
            values["velocity"] = direction * speed / box.volumes.sum()
        else:
            values |= {"velocity": direction * speed, "inflow": box.shape.inflow(speed)}
        for iterations, last, tolerance in _PERIODIC_TRIES if driven else _PORTED_TRIES:
            shutil.rmtree(case, ignore_errors=True)
            box.copy_to(case)
            runner.render("edges/flow", case, values | {"iterations": iterations})
            log = runner.run(case, "simpleFoam")
            if driven:
                drops = pressure_gradients(log)[-last:]
            else:
                drops = np.loadtxt(next(case.glob("postProcessing/*/*/*.dat")), usecols=1)[-last:]
            if np.ptp(drops) < tolerance * drops[-1]:
                drop = drops[-1] if np.ptp(drops) < _TOLERANCE * drops[-1] else drops.mean()
                return cls(runner, box, time_folders(case)[-1], speed, viscosity, float(drop))
        raise SolverError(f"The flow has not converged. See {case / 'simpleFoam.logfile'}.")

    @property
    def velocity(self) -> Floats:
        """The mean Darcy velocity of a periodic flow, which may stray from the way it is driven."""
        return self.box.volumes @ cell_values(self.results / "U")

    def mean_pressure(self, start: float, end: float) -> float:
        """Between two planes across x."""
        x = self.box.centres[:, 0]
        weights = self.box.volumes * ((x > start) & (x < end))
        return float(np.average(cell_values(self.results / "p"), weights=weights))

    @property
    def drag_along_flow(self) -> float:
        """The part of a periodic flow's gradient that does work, at a velocity of `speed`."""
        return float(self.pressure_drop * self.speed**2 / (self.velocity**2).sum())

    def conductance(self, prandtl: float, *, warm_casing: bool = False) -> float:
        """h·A over ρ·c_p for a cell of developed flow, on the bulk temperature."""
        speed = float(np.linalg.norm(self.velocity))
        along = self.velocity / speed
        return float(speed**2 / (self._carried(prandtl, along, warm_casing)[0] @ along))

    def dispersion(self, prandtl: float, across: Floats) -> float:
        """The heat that the flow carries down a gradient across it, over ρ·c_p·U·L·|∇T|."""
        return float(self._carried(prandtl, across, False)[0] @ across / self.speed)

    def entry_conductance(self, prandtl: float, developed: float) -> float:
        """`conductance` of the whole box, for fluid that enters at a developed flow's bulk T."""
        inlet = self.speed / developed
        flux, final = self._carried(prandtl, np.array([1.0, 0, 0]), False, inlet)
        flows = patch_values(self.results / "phi", "outlet")
        given = self.speed * inlet - flows @ patch_values(final, "outlet")
        return float(given * self.speed / flux[0])

    def _carried(
        self, prandtl: float, fall: Floats, warm_casing: bool, inlet: float | None = None
    ) -> tuple[Floats, Path]:
        """The mean of U·(T − T_wall) over the lattice, and T's file, where ∇T_wall = −`fall`."""
        box, case = self.box, self.results.parent / "heat"
        diffusivity = self.viscosity / prandtl
        warm = ["wall", *(box.casings if warm_casing else [])]
        values = box.schemes | {
            "diffusivity": diffusivity,
            "temperature": -box.centres @ fall,
            "falls": {patch: fall @ shift for patch, shift in box.shifts.items()},
            "walls": {patch: -box.face_centres(patch) @ fall for patch in warm},
            "adiabatic": [] if warm_casing else box.casings,
        }
        if inlet is not None:
            speed = np.abs(patch_values(self.results / "U", "inlet")).max()
            depth = box.shape.background(box.steps).first_step("hot")
            values |= {"inlet": inlet, "inlet_peclet": speed * depth / (2 * diffusivity)}
        in_lattice = (box.centres[:, 0] > 0) & (box.centres[:, 0] < box.shape.cells)
        weights = (box.volumes * in_lattice)[:, None] * cell_values(self.results / "U")
        for iterations in _HEAT_ITERATIONS:
            shutil.rmtree(case, ignore_errors=True)
            self.runner.render("edges/heat", case, values | {"iterations": iterations})
            box.copy_to(case)
            for name in ("U", "phi"):
                shutil.copy(self.results / name, case / "0")
            self.runner.run(case, "scalarTransportFoam")
            files = [time / "T" for time in time_folders(case)]
            before, now = (cell_values(file) + box.centres @ fall for file in files)
            if np.linalg.norm(now - before) < _TOLERANCE * np.linalg.norm(now):
                return now @ weights / box.shape.cells, files[-1]
        log = case / "scalarTransportFoam.logfile"
        raise SolverError(f"The temperature has not converged. See {log}.")
