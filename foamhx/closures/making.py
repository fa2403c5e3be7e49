"""From a campaign's raw points to a stored table that says how good it is."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from foamhx._base.files import StrPath
from foamhx.closures.correction import corrected, studies
from foamhx.closures.fitting import fit, held_out_errors
from foamhx.closures.points import QUANTITIES, Point
from foamhx.closures.storage import save_table
from foamhx.closures.table import Fit
from foamhx.lattice import SURFACES, measures

STOKES = 1.0
"""The Reynolds number that stands for Stokes flow: inertia adds under 0.2% to the drag there."""


@dataclass(frozen=True)
class Accuracy:
    """Relative errors of one quantity's fit. None where the campaign cannot tell."""

    held_out_rms: float | None
    held_out_worst: float | None
    """Over points that were left out of the fit, one run at a time."""
    largest_mesh_correction: float | None
    mesh_doubt: float | None
    """The most that a mesh study's extrapolation moves when its coarsest mesh is dropped."""
    largest_spread: float


def make_table(
    path: StrPath,
    surface: str,
    points: Sequence[Point],
    provenance: Mapping[str, str],
    *,
    overwrite: bool = False,
) -> dict[str, Accuracy]:
    """Correct, fit and store the points. Returns each quantity's accuracy, which is stored too."""
    shape = measures(SURFACES[surface])
    fits: dict[str, Fit] = {}
    accuracy: dict[str, Accuracy] = {}
    for quantity in QUANTITIES:
        raw = [point for point in points if point.quantity == quantity]
        best = [point for point, _ in corrected(raw)]
        corrections = [abs(factor - 1) for _, factor in corrected(raw)]
        fits[quantity] = fit(best, shape)
        misses = np.abs([error for _, error in held_out_errors(best, shape)])
        doubts = [study.doubt for study in studies(raw)]
        accuracy[quantity] = Accuracy(
            held_out_rms=round(float(np.sqrt(np.mean(misses**2))), 4) if len(misses) else None,
            held_out_worst=round(float(misses.max()), 4) if len(misses) else None,
            largest_mesh_correction=round(max(corrections), 4) if doubts else None,
            mesh_doubt=round(max(doubts), 4) if doubts else None,
            largest_spread=round(max(point.spread for point in raw), 4),
        )

    films = [point for point in points if point.quantity == "nusselt_bulk"]
    levels, reynolds, prandtls = zip(
        *((p.level, p.reynolds, p.prandtl) for p in films), strict=True
    )
    ranges = {
        "level_range": (min(levels), max(levels)),
        "reynolds_range": (0.0 if min(reynolds) <= STOKES else min(reynolds), max(reynolds)),
        "prandtl_range": (min(prandtls), max(prandtls)),
    }
    evidence = {
        **provenance,
        "accuracy": {quantity: asdict(errors) for quantity, errors in accuracy.items()},
        "points": [asdict(point) for point in points],
    }
    save_table(path, surface, ranges, fits, evidence, overwrite=overwrite)
    return accuracy
