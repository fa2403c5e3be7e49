"""What a campaign covers, and the cases that it takes."""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from foamhx._base.errors import InputError
from foamhx.closures.making import STOKES
from foamhx.lattice import SURFACES, measures
from foamhx.openfoam.unit_cell.cases import STEADY_LIMIT, Channel, Developed, Wall, channel_width

REYNOLDS = (STOKES, 6.0, 15.0, 23.0, 32.0, 56.0, 100.0, 210.0, 480.0, 1100.0)
PRANDTLS = (0.65, 2.5, 10.0)
RESOLUTION = 14
_POROSITIES = (0.65, 0.15)
_REFINEMENT = sqrt(2)
_TRANSITION = 150.0
_MOST_VALUES = 30
_FINEST_MESH = 200


@dataclass(frozen=True)
class Campaign:
    """Levels c/L, pore Reynolds numbers and Prandtl numbers, each in rising order."""

    surface: str
    levels: tuple[float, ...]
    reynolds: tuple[float, ...]
    prandtls: tuple[float, ...]
    resolution: int
    """Mesh steps across the channel for steady runs. Transient ones take 1/√2 of it."""
    mesh_study: bool

    @property
    def command(self) -> str:
        """The command that runs this campaign, whatever the defaults of a later release."""
        lists = {"levels": self.levels, "reynolds": self.reynolds, "prandtl": self.prandtls}
        words = [f"--{flag}={','.join(f'{v:.15g}' for v in at)}" for flag, at in lists.items()]
        study = "--mesh-study" if self.mesh_study else "--no-mesh-study"
        resolution = f"--resolution={self.resolution}"
        return " ".join(["foamhx homogenize", self.surface, *words, resolution, study])


def campaign(
    surface: str,
    levels: tuple[float, ...] = (),
    reynolds: tuple[float, ...] = (),
    prandtls: tuple[float, ...] = (),
    resolution: int = RESOLUTION,
    mesh_study: bool = True,
) -> Campaign:
    """Check a campaign. An empty list means that of the shipped tables."""
    check_surface(surface)
    limit = measures(SURFACES[surface]).max_level
    levels = checked("--levels", levels or _default_levels(surface), -limit, limit)
    reynolds = checked("--reynolds", (STOKES, *(reynolds or REYNOLDS)), STOKES, 2000)
    prandtls = checked("--prandtl", prandtls or PRANDTLS, 0.1, 100)
    checked("--resolution", (resolution,), 8, 32)
    if levels[-1] - levels[0] < 0.1:
        raise InputError("--levels: give two or more that span at least 0.1, to show a trend.")
    if reynolds[-1] < 10:
        raise InputError("--reynolds: give one of 10 or more, where inertia begins to show.")
    plan = Campaign(surface, levels, reynolds, prandtls, resolution, mesh_study)
    finest = max(flow.channel.mesh for flow in _flows(plan))
    if finest > _FINEST_MESH:
        raise InputError(
            f"--resolution: the narrowest channel would need {finest} mesh steps along the cell, "
            f"and the limit is {_FINEST_MESH}. Lower it, or lower the highest of --levels."
        )
    return plan


def check_surface(surface: str) -> None:
    if surface not in SURFACES:
        raise InputError(f"{surface!r} is not a surface. Choose one of {', '.join(SURFACES)}.")


def checked(flag: str, values: tuple[float, ...], low: float, high: float) -> tuple[float, ...]:
    """The distinct values in rising order, if they are few enough and within their bounds."""
    distinct = sorted({float(value) for value in values})
    if len(distinct) > _MOST_VALUES:
        raise InputError(f"{flag}: {len(distinct)} values are too many. Give up to {_MOST_VALUES}.")
    for value in distinct:
        if not low <= value <= high:
            raise InputError(f"{flag}: {value:g} is out of range. Give {low:.4g} to {high:.4g}.")
    return tuple(distinct)


def cases_of(plan: Campaign) -> list[Channel | Wall | Developed]:
    """Every case, with the meshes that the flows need."""
    flows = _flows(plan)
    return [*dict.fromkeys(flow.channel for flow in flows), *_walls(plan), *flows]


def channel(surface: str, level: float, across: float) -> Channel:
    """The mesh with `across` steps over the channel's width."""
    return Channel(surface, level, round(across / channel_width(surface, level)))


def _flows(plan: Campaign) -> list[Developed]:
    levels = plan.levels
    slow = [value for value in plan.reynolds if value <= STEADY_LIMIT]
    fast = [value for value in plan.reynolds if value > STEADY_LIMIT]
    steady = [(level, reynolds) for level in levels for reynolds in slow]
    # A transient run is dear, so of many levels it takes every other one, staggered. The highest
    # Reynolds number has both ends, so that the table's corners are covered.
    unsteady = []
    for rank, reynolds in enumerate(reversed(fast)):
        some = levels[1:-1:2] if rank % 3 == 2 else (*levels[:-1:2], levels[-1])
        unsteady += [(level, reynolds) for level in (some if len(levels) > 4 else levels)]

    base = {at: float(plan.resolution) for at in steady}
    base |= dict.fromkeys(unsteady, plan.resolution / _REFINEMENT)
    runs = list(base.items())
    if plan.mesh_study:
        ends_and_middle = (levels[0], levels[len(levels) // 2], levels[-1])
        studied = [(at, value) for at in ends_and_middle for value in (slow[0], slow[-2:][0])]
        # The error changes fastest where the flow turns unsteady, and in the narrowest channel.
        for reynolds in fast[:2] + fast[-1:]:
            there = [at for at in unsteady if at[1] == reynolds]
            studied += there[-2:] if reynolds < _TRANSITION else [there[(len(there) - 1) // 2]]
        runs += [(at, base[at] * _REFINEMENT**power) for at in studied for power in (-1, 1)]
    flows = (
        Developed(channel(plan.surface, level, across), reynolds, plan.prandtls)
        for (level, reynolds), across in runs
    )
    return list(dict.fromkeys(flows))


def _walls(plan: Campaign) -> list[Wall]:
    shape = measures(SURFACES[plan.surface])
    # Thinner walls need very fine meshes, and conduct in proportion to their thickness anyway.
    thinnest = shape.level_of_thickness(0.055)
    thickest = min(max(plan.levels[-1], 2 * thinnest), shape.max_level)
    levels = np.linspace(thinnest, thickest, min(len(plan.levels), 4)).round(3).tolist()

    def wall(level: float, refinement: float = 1) -> Wall:
        steps = max(3 * plan.resolution * refinement, 2.2 / float(shape.thickness(level)))
        return Wall(plan.surface, level, ceil(steps))

    study = [wall(levels[-1], _REFINEMENT**power) for power in (-1, 1)] if plan.mesh_study else []
    return list(dict.fromkeys([*map(wall, levels), *study]))


def _default_levels(surface: str) -> tuple[float, ...]:
    shape = measures(SURFACES[surface])
    # The mesh is uniform, so nearer to the pinch one level would cost more than all the rest.
    falling = np.linspace(SURFACES[surface].pinch_level - 0.301, -shape.max_level, 1001)
    low, high = np.interp(_POROSITIES, shape.porosity(falling), falling)
    return tuple(np.linspace(np.floor(100 * low), np.ceil(100 * high), 7).round() / 100)
