"""Which small problems make a surface's boundary correction."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from foamhx._base.progress import Progress
from foamhx.closures.boundary import LAST_STEADY, BoundaryPoint
from foamhx.geometry import SURFACES
from foamhx.solvers.openfoam.batch import run_cases
from foamhx.solvers.openfoam.boundary import corners, small_ports
from foamhx.solvers.openfoam.boundary.problems import KINDS, Problem

_REYNOLDS = (5.0, 20.0, LAST_STEADY)
_PRANDTLS = (0.7, 5.0)
# A port's flow is the fastest, and its problems the dearest.
_AT_PORTS = {"flush": (56.0,), "corners": (100.0,), "ports": (15.0, 150.0)}
# Small ports matter behind thick walls, so they are run at the highest levels alone.
_PORT_LEVELS = 3
# These turn the lattice for both streams themselves, and are the porous model's error, in order.
_LACKING = {"corners": corners.beyond_the_model, "ports": small_ports.beyond_the_model}


def problems_of(surface: str, levels: Sequence[float]) -> list[Problem]:
    """All that a surface's table needs."""
    shape, place = SURFACES[surface], np.random.default_rng(0).random((3, 8))
    # If g is odd, the cold stream meets each face of the core as the hot one meets the opposite.
    sides = (1,) if np.allclose(shape(*place), -shape(*-place)) else (1, -1)
    return [
        Problem(kind, surface, side, level, _AT_PORTS.get(kind, _REYNOLDS), _PRANDTLS)
        for kind in KINDS
        for side in (sides[:1] if kind in ("directions", *_LACKING) else sides)
        for level in (levels[-_PORT_LEVELS:] if kind == "ports" else levels)
    ]


def measure_corrections(
    surface: str, levels: Sequence[float], folder: Path, pool: Executor, progress: Progress
) -> tuple[list[BoundaryPoint], str]:
    """The points of a surface's table, and the OpenFOAM that made them. A repeated call resumes."""
    cases = problems_of(surface, levels)
    openfoam = run_cases(cases, folder, pool, progress).openfoam

    def measured(*kinds: str) -> list[BoundaryPoint]:
        own = [case for case in cases if case.kind in kinds]
        return [BoundaryPoint(**row) for row in run_cases(own, folder, pool, progress).results]

    points = measured(*(KINDS.keys() - _LACKING))
    for kind, beyond_the_model in _LACKING.items():
        points += beyond_the_model(surface, measured(kind), points)
    return points, openfoam
