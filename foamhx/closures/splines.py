"""Products of B-splines that go on as straight lines beyond their ends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from foamhx._base.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """A basis of `size` B-splines, cubic where there are enough, evenly spread from low to high."""

    low: float
    high: float
    size: int

    @cached_property
    def _splines(self) -> BSpline:
        degree = min(self.size - 1, 3)
        breaks = np.linspace(self.low, self.high, self.size - degree + 1)
        return BSpline(np.pad(breaks, degree, mode="edge"), np.eye(self.size), degree)

    def basis(self, at: Floats) -> tuple[Floats, Floats]:
        """Each function's value and slope at n places, both of shape (n, size)."""
        if self.size == 1:
            return np.ones((len(at), 1)), np.zeros((len(at), 1))
        within = np.clip(at, self.low, self.high)
        slopes = self._splines(within, nu=1)
        return self._splines(within) + slopes * (at - within)[:, None], slopes


def curve(axis: Axis, coefficients: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The value and slope of a spline."""
    values, slopes = axis.basis(at)
    return values @ coefficients, slopes @ coefficients


def sheet(
    rows: Axis, columns: Axis, coefficients: Floats, first: Floats, second: Floats
) -> tuple[Floats, Floats, Floats]:
    """The value of a spline in two variables, and its slope along each."""
    along, along_slope = curve(rows, coefficients, first)
    across, across_slope = columns.basis(second)
    return (
        np.einsum("nj,nj->n", along, across),
        np.einsum("nj,nj->n", along_slope, across),
        np.einsum("nj,nj->n", along, across_slope),
    )
