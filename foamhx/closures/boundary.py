"""What a periodic cell with flow along an axis does not show: the casing, ports and oblique flow.

Each quantity compares a small problem with that cell, at the same level, Re and Pr.

| quantity | is |
| --- | --- |
| drag_110, heat_110, and so on | the ratio of drag, or of h·A, for flow in that direction |
| dispersion | the conductivity that the flow adds across itself, over ρ·c_p·U·L |
| casing_drag_*, casing_heat_* | the ratio in a slab one cell thick, between adiabatic plates |
| casing_skew | the slab's off-diagonal drag, over the geometric mean of its diagonal |
| warm_casing_heat_* | the same with the plates at the wall's temperature |
| duct_loss | what a sealed inlet and outlet together add to Δp, over μ·U/L |
| flush_port_* | what they add to that in the slab, in cells of the periodic drag |
| corner_* | what one port in a `Corner` adds to all of these, likewise |
| port_* | what a `SmallPort` adds to those in turn, likewise |
| duct_heat, bare_heat | what they, or a bare core's mouths, add to h·A, in cells |

A slab's flow runs along the axis that comes `next` after its normal, in the order x, y, z, x, or
along the `previous` one. The two differ where the surface has no mirror plane.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import nnls

from foamhx._base.arrays import Floats
from foamhx._base.files import read_json, write_json
from foamhx.closures.small_ports import PREFIX
from foamhx.closures.table import reynolds_coordinate

FORMAT_VERSION = 1
SHIPPED = Path(__file__).parent / "boundary_corrections"
FAST_DIRECTIONS = SHIPPED / "checks" / "fast_directions.json"
OBLIQUE = {"110": (1, 1, 0), "111": (1, 1, 1), "421": (4, 2, 1)}
LAST_STEADY = 56.0
"""Above this Reynolds number, a periodic cell has no steady flow to compare with."""
# The direction matters to heat because steady flow keeps an unmixed core along open channels. It is
# assumed that eddies have ended that by this Reynolds number; `oblique_errors` says how well.
_MIXED = 250.0


@dataclass(frozen=True)
class Corner:
    """A port with the casing along one of two opposite edges. Each sign is 1 or −1."""

    end: str
    """The inlet or the outlet."""
    side: int
    """The hot stream, or the cold one."""
    face: int
    """The port's outward normal."""
    casing: int
    """That casing's outward normal."""
    turn: str
    """Whether the port's axis is the "next" after the casing's, or the "previous"."""

    @property
    def name(self) -> str:
        """Of its quantity."""
        return "_".join(map(str, ["corner", *astuple(self)]))


@dataclass(frozen=True)
class BoundaryPoint:
    """One measured value. `side` is 1 for the hot stream's channel and −1 for the cold one's."""

    quantity: str
    side: int
    level: float
    reynolds: float
    prandtl: float
    """Zero where the value does not depend on it."""
    value: float


Sloped = tuple[Floats, Floats, Floats]
"""Values, and their slopes along the level and along Re."""


class BoundaryCorrection:
    """One stream's quantities, smooth through the measured points.

    They go on as straight lines beyond the levels, and keep their last values beyond Re and Pr.
    """

    def __init__(self, points: Sequence[BoundaryPoint]) -> None:
        small = [point for point in points if point.quantity.startswith(PREFIX)]
        points = [point for point in points if not point.quantity.startswith(PREFIX)]
        self.small_ports = _SmallPorts(small) if small else None
        levels = np.unique([point.level for point in points])
        reynolds = np.unique([point.reynolds for point in points if point.prandtl])
        self._prandtls = np.unique([point.prandtl for point in points if point.prandtl])
        self._values = {}
        for name in {point.quantity for point in points}:
            own = sorted(astuple(point) for point in points if point.quantity == name)
            # A quantity that was measured at one Reynolds number holds at all.
            runs = len({row[3] for row in own})
            values = np.reshape([row[-1] for row in own], (levels.size, runs, -1))
            values = values.repeat(reynolds.size // runs, axis=1)
            if name.endswith("_loss"):
                self._values[name] = _rising_lines(reynolds, values[..., 0])
                continue
            if "drag" in name or name.startswith("heat"):
                values = np.log(values)
            last = 0 * values[:, -1:] if name.startswith("heat") else values[:, -1:]
            self._values[name] = np.concatenate([values, last], axis=1)
        self._splines = _splines(levels, np.append(reynolds, _MIXED))

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def at(
        self, names: Sequence[str], level: Floats, reynolds: Floats, prandtl: float
    ) -> list[Sloped]:
        """Each named quantity. The drag ratios and heat_* come as their logarithms."""
        shares = [
            np.interp(np.log(prandtl), np.log(self._prandtls), unit)
            for unit in np.eye(self._prandtls.size)
        ]
        own = (self._values[name] for name in names)
        sheets = [values @ shares if values.shape[-1] > 1 else values[..., 0] for values in own]
        return _through(sheets, self._splines, level, reynolds)

    def loss(self, name: str, level: Floats, reynolds: Floats) -> Sloped:
        """A loss, as a viscous part and a part that grows with the dynamic pressure."""
        by_level = self._splines[0]
        lines, slopes = ((rows @ self._values[name]).T for rows in _basis(by_level, level))
        # A line that falls beyond the levels would turn negative, so there it decays.
        within = level.clip(*by_level.x[[0, -1]])
        last = (by_level(within) @ self._values[name]).T.clip(1e-9)
        decay = np.exp(np.minimum(lines / last - 1, 0))
        (viscous, inertial), slopes = np.maximum(lines, last * decay), slopes * decay
        return viscous + inertial * reynolds, slopes[0] + slopes[1] * reynolds, inertial


class _SmallPorts:
    """They have levels and Reynolds numbers of their own, and go on beyond them likewise."""

    def __init__(self, points: Sequence[BoundaryPoint]) -> None:
        levels, reynolds = map(np.unique, np.transpose([(p.level, p.reynolds) for p in points]))
        rows = sorted(astuple(point) for point in points)
        values = np.reshape([row[-1] for row in rows], (-1, levels.size, reynolds.size))
        self._values = dict(zip(dict.fromkeys(row[0] for row in rows), values, strict=True))
        self._splines = _splines(levels, reynolds)
        self.highest_level = float(levels[-1])

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def at(self, names: Sequence[str], level: Floats, reynolds: Floats) -> list[Sloped]:
        """Each named quantity."""
        return _through([self._values[name] for name in names], self._splines, level, reynolds)


def _splines(levels: Floats, reynolds: Floats) -> tuple[CubicSpline, CubicSpline]:
    """Those that are 1 at one measured level, or Reynolds number, and 0 at the others."""
    return (
        CubicSpline(levels, np.eye(levels.size), bc_type="natural"),
        CubicSpline(reynolds_coordinate(reynolds)[0], np.eye(reynolds.size), bc_type="clamped"),
    )


def _through(
    sheets: Sequence[Floats], splines: Sequence[CubicSpline], level: Floats, reynolds: Floats
) -> list[Sloped]:
    """Of each sheet of measured values, by level and Re."""
    rows, row_slopes = _basis(splines[0], level)
    coordinate, stretch = reynolds_coordinate(reynolds)
    columns, column_slopes = _basis(splines[1], coordinate)
    return [
        (
            np.vecdot(along := rows @ sheet, columns),
            np.vecdot(row_slopes @ sheet, columns),
            np.vecdot(along, column_slopes) * stretch,
        )
        for sheet in sheets
    ]


def _rising_lines(reynolds: Floats, losses: Floats) -> Floats:
    """For each level, the A and B of A + B·Re. Neither is negative, so no port drives the flow."""
    terms = np.column_stack([np.ones_like(reynolds), reynolds])
    return np.array([nnls(terms, row)[0] for row in losses])


def _basis(splines: CubicSpline, at: Floats) -> tuple[Floats, Floats]:
    within = at.clip(splines.x[0], splines.x[-1])
    slopes = splines(within, 1)
    return splines(within) + slopes * (at - within)[:, None], slopes


def corrections_of(
    points: Sequence[BoundaryPoint],
) -> tuple[BoundaryCorrection, BoundaryCorrection]:
    """The hot and the cold stream's table. What was measured for the hot one alone serves both."""
    hot, cold = ([point for point in points if point.side == side] for side in (1, -1))
    own = {point.quantity for point in cold}
    return BoundaryCorrection(hot), BoundaryCorrection(
        cold + [point for point in hot if point.quantity not in own]
    )


def shipped_points(surface: str) -> list[BoundaryPoint]:
    """The measured values, or none if the surface has no boundary correction."""
    path = SHIPPED / f"{surface}.json"
    if not path.exists():
        return []
    return [
        BoundaryPoint(quantity, int(side), *map(float, numbers))
        for quantity, rows in read_json(path, "boundary correction", FORMAT_VERSION)[
            "points"
        ].items()
        for side, *numbers in map(str.split, rows)
    ]


@cache
def shipped_corrections(surface: str) -> tuple[BoundaryCorrection, BoundaryCorrection] | None:
    """The hot and the cold stream's table, if the surface has them."""
    points = shipped_points(surface)
    return corrections_of(points) if points else None


@cache
def corrections_fingerprint(surface: str) -> str:
    """What tells a surface's points from others. The first release's have none."""
    path = SHIPPED / f"{surface}.json"
    stored = read_json(path, "boundary correction", FORMAT_VERSION) if path.exists() else {}
    return str(stored.get("fingerprint", ""))


@cache
def _fast_direction_errors(surface: str) -> Floats:
    """The worst, of drag and of Nu. A surface that was not measured gets the worst of all."""
    found = read_json(FAST_DIRECTIONS, "check of boundary corrections", FORMAT_VERSION)["ratios"]
    own = [found[surface]] if surface in found else found.values()
    errors = [(name, abs(real / taken - 1)) for each in own for name, (real, taken) in each.items()]
    return np.array([max(e for name, e in errors if kind in name) for kind in ("drag", "heat")])


def oblique_errors(surface: str, shares: Sequence[Floats], reynolds: Floats) -> Floats:
    """How far the ratios of drag and of Nu may be off past their steady runs, shape (2, n).

    `shares` are the flow's squared cosines. It counts in full from a face's diagonal on.
    """
    a, b, c = shares
    oblique = np.minimum(4 * (a * b + b * c + c * a), 1)
    past = np.interp(np.log(reynolds.clip(1)), np.log([LAST_STEADY, _MIXED]), [0, 1])
    return np.outer(_fast_direction_errors(surface), oblique * past)


def save_corrections(surface: str, points: Sequence[BoundaryPoint], openfoam: str) -> Path:
    """Write a surface's points among the shipped tables."""
    path = SHIPPED / f"{surface}.json"
    quantities = defaultdict(list)
    for point in points:
        _, *place, value = astuple(point)
        quantities[point.quantity].append(" ".join(map(str, [*place, f"{value:.5g}"])))
    content = {
        "format_version": FORMAT_VERSION,
        "command": f"python scripts/boundary_corrections.py {surface}",
        "openfoam_version": openfoam,
        "fingerprint": sha256(repr(sorted(quantities.items())).encode()).hexdigest()[:12],
        "columns": "side level reynolds prandtl value",
        "points": quantities,
    }
    write_json(path, content, overwrite=True)
    return path
