"""The effective conductivity of one region of the periodic cell."""

from pathlib import Path

from foamhx._base.errors import SolverError
from foamhx.openfoam.fields import cell_values, time_folders
from foamhx.openfoam.runner import Runner
from foamhx.openfoam.templates import render
from foamhx.openfoam.unit_cell.mesh import CellMesh


def conductivity(runner: Runner, case: Path, mesh: CellMesh) -> tuple[float, float]:
    """k*/k along x, and its relative change over the second half of the run.

    The temperature falls by 1 over the cell and the wall is adiabatic, so k*/k is the integral
    of −∂T/∂x over the region.
    """
    values = {"write_interval": 8, "patches": mesh.patches, "fall": 1, "temperature": -mesh.x}
    render("unit_cell/conduction", case, values)
    mesh.copy_to(case)
    runner.run(case, "laplacianFoam")
    halfway, last = (-mesh.volumes @ cell_values(time / "gradTx") for time in time_folders(case))
    change = abs(halfway / last - 1)
    if not change < 1e-3:
        raise SolverError(
            f"Conduction did not converge: it still changed by {change:.1%}. "
            f"See {case / 'laplacianFoam.logfile'}."
        )
    return float(last), float(change)
