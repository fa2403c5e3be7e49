"""From a campaign's raw points to a stored table that says how good it is."""

from collections.abc import Iterable, Mapping, Sequence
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
    """Over points that were left out of the fit, one run at a time."""
    held_out_worst_steady: float | None
    held_out_worst_transient: float | None
    largest_mesh_correction: float | None
    mesh_doubt: float | None
    """The most that a mesh study's extrapolation moves when its coarsest mesh is dropped."""
    largest_spread: float | None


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
        best, factors = zip(*corrected(raw), strict=True)
        fits[quantity] = fit(best, shape)
        misses = held_out_errors(best, shape)
        squares = [error**2 for _, error in misses]
        doubts = [study.doubt for study in studies(raw)]
        accuracy[quantity] = Accuracy(
            held_out_rms=round(float(np.sqrt(np.mean(squares))), 4) if squares else None,
            held_out_worst_steady=_worst(e for point, e in misses if not point.averaged_time),
            held_out_worst_transient=_worst(e for point, e in misses if point.averaged_time),
            largest_mesh_correction=_worst(factor - 1 for factor in factors) if doubts else None,
            mesh_doubt=_worst(doubts),
            largest_spread=_worst(point.spread for point in raw),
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


def _worst(errors: Iterable[float]) -> float | None:
    return max((round(abs(error), 4) for error in errors), default=None)
