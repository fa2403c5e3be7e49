"""Taking the mesh error out of raw points, by the mesh study among them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.closures.points import Point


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

    Snapping makes any single study noisy, so the error is a plane in level, ln Re and ln Pr
    through all the studies of its kind, steady or time-averaged. With none, the factor is 1.
    """
    found = studies(points)
    result = []
    for *_, point in _conditions(points):
        alike = [s for s in found if (s.points[-1].averaged_time > 0) == (point.averaged_time > 0)]
        factor = float(np.exp(-_pooled_slope(alike, point) * point.step**2)) if alike else 1.0
        result.append((replace(point, value=point.value * factor), factor))
    return result


def _pooled_slope(alike: Sequence[Study], point: Point) -> float:
    places = np.array([_place(study.points[-1]) for study in alike])
    slopes = np.array([study.slope for study in alike])
    # It takes three levels to tell a trend with the level from noise, or from one with Re.
    varied = np.array([len(set(column)) for column in places.T]) >= [3, 2, 2]
    centre = places.mean(axis=0)
    tilt = np.linalg.lstsq((places - centre) * varied, slopes - slopes.mean())[0]
    # The plane levels off beyond the studies, where nothing vouches for it.
    place = np.clip(_place(point), places.min(axis=0), places.max(axis=0))
    return float(slopes.mean() + tilt @ (place - centre))


def _place(point: Point) -> Floats:
    return np.array([point.level, np.log1p(point.reynolds), np.log(point.prandtl or 1)])
