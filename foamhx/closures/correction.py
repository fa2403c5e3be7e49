"""Taking the mesh error out of raw points, by the mesh study among them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foamhx.closures.points import Point
from foamhx.closures.table import reynolds_coordinate


@dataclass(frozen=True)
class Study:
    """One condition that ran on three meshes or more, from the coarsest to the finest."""

    points: tuple[Point, ...]

    @property
    def slope(self) -> float:
        """The rise of ln(value) with the square of the step, as the schemes are second order."""
        return _slope(self.points)

    @property
    def doubt(self) -> float:
        """How far the extrapolated value moves, relatively, without the coarsest mesh."""
        return abs(self.slope - _slope(self.points[1:])) * self.points[-2].step ** 2


def _slope(points: Sequence[Point]) -> float:
    squares = [point.step**2 for point in points]
    return float(np.polyfit(squares, np.log([point.value for point in points]), 1)[0])


def _conditions(points: Sequence[Point]) -> list[list[Point]]:
    """The points of one quantity in groups that differ by their mesh alone, the finest last."""
    groups = defaultdict(list)
    for point in sorted(points, key=lambda point: point.mesh):
        groups[point.level, point.reynolds, point.prandtl].append(point)
    return [groups[key] for key in sorted(groups)]


def studies(points: Sequence[Point]) -> list[Study]:
    """The mesh studies among the points of one quantity."""
    return [Study(tuple(group)) for group in _conditions(points) if len(group) >= 3]


def corrected(points: Sequence[Point]) -> list[tuple[Point, float]]:
    """Each condition's finest point, extrapolated to a step of zero, and the factor that did it.

    The error's slope is interpolated between the studies at the same Prandtl number, and is held
    beyond them. With no study, the factor is 1.
    """
    found = studies(points)
    result = []
    for *_, point in _conditions(points):
        alike = [study for study in found if study.points[0].prandtl == point.prandtl]
        factor = float(np.exp(-_slope_at(point, alike) * point.step**2)) if alike else 1.0
        result.append((replace(point, value=point.value * factor), factor))
    return result


def _slope_at(point: Point, alike: Sequence[Study]) -> float:
    """Linear in the level at each studied Reynolds number, and then between those."""
    by_reynolds: dict[float, dict[float, float]] = defaultdict(dict)
    for study in alike:
        by_reynolds[study.points[0].reynolds][study.points[0].level] = study.slope
    reynolds = sorted(by_reynolds)
    rows = (by_reynolds[value] for value in reynolds)
    slopes = [np.interp(point.level, list(row), list(row.values())) for row in rows]
    at, known = (reynolds_coordinate(np.array(value))[0] for value in (point.reynolds, reynolds))
    return float(np.interp(at, known, slopes))
