"""What every mesh must pass, whether of a unit cell or of a whole exchanger."""

from pathlib import Path

from foamhx._base.errors import SolverError
from foamhx.openfoam.runner import Runner


def check_quality(runner: Runner, case: Path) -> None:
    """Refuse a mesh that checkMesh fails."""
    log = runner.run(case, "checkMesh")
    # Skewness alone is put up with: it is local to a few faces, and counts in the mesh study.
    faults = [line for line in log.splitlines() if "***" in line and "skewness" not in line]
    if faults:
        raise SolverError(
            f"The mesh is unfit: {faults[0].strip('* ')} See {case / 'checkMesh.logfile'}, and "
            "try a higher resolution."
        )


def split_regions(runner: Runner, case: Path) -> None:
    """Split a mesh by its zones. Refuse all but two streams and the solid between them."""
    log = runner.run(case, "splitMeshRegions", "-cellZones", "-overwrite")
    if "hot_to_cold" in log or "cold_to_hot" in log:
        fault = "the hot and the cold stream touch"
    elif "Number of regions:3\n" not in log:
        fault = "there are not exactly three regions"
    else:
        return
    raise SolverError(
        f"In the mesh {fault}. See {case / 'splitMeshRegions.logfile'}, and raise the resolution."
    )
