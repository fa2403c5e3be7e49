"""How far the porous model lay from resolved CFD, and for which flows that is known."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foamhx.case import Case, geometry_of, printing_of, streams_of
from foamhx.results import ErrorBand
from foamhx.solvers.porous.port_loss import is_measured
from foamhx.solvers.porous.validity import is_short

STUDY = Path(__file__).with_suffix(".json")
"""What scripts/study_layouts.py, study_paper.py and study_flows.py measured."""

# Flows whose mean Re and Pr are within this factor of the plain exchangers' are of the same kind.
_ALIKE = 1.5
# In cells: the shortest way between their ports.
_SHORTEST_PATH = 2.99


def worst_errors(*, plain: bool = True) -> ErrorBand:
    """The most by which a resolved value differed from the porous one, as a fraction of that.

    That is of the `plain` exchangers, or else of all, with the oil and the turbulent headers.
    """
    keys = "heat_error", "drop_errors"
    return ErrorBand(*(float(np.abs(_column(key, plain=plain)).max()) for key in keys))


def band_for(case: Case, reynolds: Sequence[float]) -> ErrorBand | None:
    """None unless the exchanger, and both streams' mean pore Re and Pr, are like the plain ones.

    Those were boxes of whole, equal cubic cells, with smooth walls, plain ducts and one pass.
    """
    geometry, streams = geometry_of(case), streams_of(case)
    if (
        geometry.surface.name not in _column("surface")
        or geometry.curved
        or not geometry.cells.cubic
        or geometry.cell_sizes
        or not geometry.shell.sealed
        or printing_of(case).roughness
        or any(geometry.baffles)
        or any(port.header for own in geometry.ports for port in own)
        or not all(is_measured(case, port) for own in geometry.ports for port in own)
        or any(is_short(case, stream, geometry.cells.edges, _SHORTEST_PATH) for stream in streams)
        or any((s.friction_multiplier, s.heat_transfer_multiplier) != (1, 1) for s in streams)
    ):
        return None
    prandtl = [stream.fluid.prandtl for stream in streams]
    for key, values in (("reynolds", reynolds), ("prandtl", prandtl)):
        studied = _column(key)
        if min(values) < studied.min() / _ALIKE or max(values) > studied.max() * _ALIKE:
            return None
    return worst_errors()


def in_words(band: ErrorBand | None) -> str:
    """What is known of a prediction's error."""
    if band is None:
        return (
            "The porous model's error has not been measured for an exchanger and a flow like these."
        )
    return (
        "In sealed exchangers like this one, resolved CFD differed from the porous model by up to "
        f"{band.heat_rate:.0%} in heat and {band.pressure_drop:.0%} in a pressure drop."
    )


@cache
def _column(key: str, *, plain: bool = True) -> NDArray[Any]:
    rows = json.loads(STUDY.read_bytes())["exchangers"].values()
    return np.array([row[key] for row in rows if row["plain"] or not plain])
