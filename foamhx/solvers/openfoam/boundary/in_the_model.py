"""A small problem in the porous model, and what that lacks of the resolved one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.errors import SolverError
from foamhx.case import Case, streams_of
from foamhx.closures import shipped_table
from foamhx.closures.boundary import BoundaryCorrection, BoundaryPoint
from foamhx.geometry import SURFACES, measures
from foamhx.geometry.ports import ENDS, STREAMS
from foamhx.numerics.newton import find_root
from foamhx.numerics.tape import Node
from foamhx.solvers.openfoam.boundary.shape import Shape
from foamhx.solvers.porous.casing import CasedCoefficients
from foamhx.solvers.porous.flow import FlowEquations
from foamhx.solvers.porous.grid import make_grid
from foamhx.solvers.porous.medium import Medium

GAUGE, GAUGE_REYNOLDS = "gauge", 56.0
"""The drag of a steady periodic cell on a problem's mesh, which shows that mesh's error."""
_CELL, _VISCOSITY, _DENSITY = 0.01, 1e-3, 1e3


class Gauge:
    """Of a surface's problems at each level."""

    def __init__(self, surface: str, measured: Sequence[BoundaryPoint]) -> None:
        self._table = shipped_table(surface)
        self._drags = {point.level: point.value for point in measured if point.quantity == GAUGE}

    def lacking(self, point: BoundaryPoint, porous: float) -> BoundaryPoint:
        """What a `porous` Δp lacks of a point's, in cells of the periodic drag."""
        at = np.full(2, point.level), np.array([GAUGE_REYNOLDS, point.reynolds])
        true, per_cell = self._table.drag(*at)[0].tolist()
        resolved = point.value * true / self._drags[point.level]
        return replace(point, value=(resolved - porous) / per_cell)


def porous_pressures(
    surface: str,
    table: BoundaryCorrection,
    shape: Shape,
    level: float,
    reynolds: float,
    side: int = 1,
    way: int = 1,
) -> tuple[float, Floats]:
    """Δp, and the mean pressure of each cell along the flow, over μ·U/L with U in the port.

    The stream of this `side` flows this `way` along x. It has no collars, since the other stream's
    ports would then narrow its channels.
    """
    area = float(measures(SURFACES[surface]).area(level))
    speed = reynolds * _VISCOSITY / _DENSITY * area / 4 / _CELL
    case = _case(surface, shape, shape.inflow(speed) * _CELL**2, side, way)
    coefficients = CasedCoefficients(case, streams_of(case)[side < 0], make_grid(case), table)
    to_core = coefficients.domain.to_core
    medium = Medium.at(case, shipped_table(surface), Node(np.full(to_core.shape[0], level)))
    solved = find_root(FlowEquations(coefficients, medium).through(medium), 1e-8)
    if not solved.converged:
        raise SolverError(f"A small problem's porous flow did not converge at level {level}.")
    flow, scale = solved.last, _VISCOSITY * speed / _CELL
    rows = (to_core @ flow.pressure.value).reshape(shape.cells, -1).mean(axis=1)
    return float(flow.pressure_drop.value.item() / scale), rows[::way] / scale


def _case(surface: str, shape: Shape, flow: float, side: int, way: int) -> Case:
    stream = {
        "fluid": {
            "density": f"{_DENSITY} kg/m^3",
            "viscosity": f"{_VISCOSITY} Pa s",
            "specific_heat": "4000 J/(kg K)",
            "conductivity": "1 W/(m K)",
        },
        "flow": f"{flow} m^3/s",
    }
    spans = dict(zip("yz", map(list, shape.opening), strict=True))
    own = {
        end: {"face": face, **(spans if end in shape.narrow else {})}
        for end, face in zip(ENDS, ("x-", "x+")[::way], strict=True)
    }
    axis = "yz"[shape.across[1] > shape.across[0]]
    other = {end: {"face": axis + sign, "x": [1, 2]} for end, sign in zip(ENDS, "-+", strict=True)}
    ports = zip(STREAMS, (own, other)[::side], ("301 K", "300 K"), strict=True)
    return Case(
        core={
            "surface": surface,
            "cell_size": f"{_CELL} m",
            "cells": [shape.cells, *shape.across],
            "material": "aluminium",
        },
        wall={"thickness": ["0.5 mm", "0.5 mm"]},
        shell={"seal": "0.01 mm", "duct": f"{shape.duct[1] * _CELL} m"},
        **{name: stream | ends | {"temperature": at} for name, ends, at in ports},
    )
