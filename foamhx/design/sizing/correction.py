"""Correcting the estimates by the porous model, until a candidate meets the duty in that model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.diagnostics import errors_among
from foamhx._base.errors import FoamhxError, SolverError
from foamhx._base.figures import figure
from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Design, geometry_of, required_heat, with_margin
from foamhx.case.case import point_of
from foamhx.case.duty import most_heat
from foamhx.design.sizing.arrangements import kind_of
from foamhx.design.sizing.candidate import Candidate, Lattice
from foamhx.design.sizing.core_limits import ROUTE_LOSS
from foamhx.design.sizing.demand import CELL, SHIFT, WALL, Demand
from foamhx.design.sizing.estimate import ntu_of
from foamhx.design.sizing.exchanger import chosen_keys, design_of, necking, rounded
from foamhx.design.sizing.search import Rated, best_by_kind, optimised, rank, rated, wishful
from foamhx.geometry.wall import narrowest_neck
from foamhx.part.mass import MassModel
from foamhx.part.planning import plan_build
from foamhx.results import Result
from foamhx.solvers.porous import PorousModel, result_of
from foamhx.strength.screening import screen

Solve = Callable[[Case, Design], Result]

# Porous elements in a core, up to which it gets a finer grid.
_QUICK, _FINEST = 8000, 3
# So many rivals are solved, of those that cost no more than this above the leader.
_RIVALS, _NEAR = 3, 0.08
_MOST_CORRECTIONS = 6
# By how much the estimate may be too gloomy: in NTU, in the two drops, in mass and in triangles.
_HOPE = np.array([0.1, -0.1, -0.1, 0, 0])
# A candidate is final once a further correction would gain less than this.
_SETTLED = 0.006
_TOLERANCE = 1e-5
# The estimate of a stretched cell's necks is corrected so often, until it is this near the truth.
_NECKINGS, _NECK_ROOM = 3, 0.004


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate in the full models. The factors of `rated` make its estimate agree with them."""

    rated: Rated
    keys: dict[str, Any]
    case: Case
    design: Design
    at_margin: Result
    met: bool
    result: Result | None = None
    """Without the margin. Only a trial that is final has one."""


@dataclass(eq=False)
class Corrector:
    """The state of one search."""

    demand: Demand
    solve: Solve
    progress: Progress
    resolution: int
    solved: list[Rated] = field(default_factory=list)
    """The latest of each candidate that the porous model has corrected."""
    failures: list[FoamhxError] = field(default_factory=list)
    count: int = 0

    def best(self, found: list[Rated]) -> Trial | None:
        """The best of the screened candidates, once it meets every limit in the full models."""
        rivals = _rivals(found)
        spares = [each for each in found if each.feasible and each not in rivals][:_RIVALS]
        for each in (*rivals, *spares):
            if self.solved and each in spares:
                break
            if trial := self._tried(each.candidate, final=False):
                self.solved.append(wishful(self.demand, self._corrected(trial.rated, 0.3), 0.3))
        self.solved.sort(key=rank)
        for place, each in enumerate(self.solved[:2]):
            if trial := self.settled(each):
                self.solved[place] = trial.rated
                return trial
        leaders = self.solved or rivals
        return self._straightened(leaders[0].candidate) if self.failures and leaders else None

    def settled(self, each: Rated) -> Trial | None:
        """Solve and correct one candidate in turn, in ever smaller steps."""
        best = None
        varies = [inflow.fluid.varies for inflow in point_of(self.demand.case).inflows]
        # A varying fluid's drop without the margin is not yet known. Pressure is cheap to spare.
        spare = np.array([-0.002, *(0.025 if own else 0.005 for own in varies), 0, 0])
        for step in range(_MOST_CORRECTIONS):
            aim = self._corrected(each, 0.05 / (1 + step), spare)
            aim = aim if aim.feasible else self._corrected(each, 0.05)
            if best and best.rated.objective - aim.objective < _SETTLED * step:
                break
            # Factors from another wall or size may refuse what would do, so it gets one trial.
            hopeful = aim.feasible or (not step and _nearly(self.demand, aim))
            if not (hopeful and (trial := self._tried(aim.candidate, final=True))):
                break
            if trial.met and (best is None or trial.rated.cost < best.rated.cost):
                best = trial
            # Where the two models keep missing each other, aim further inside the limits.
            each, spare = trial.rated, 2**step * np.array([-0.001, 0.008, 0.008, 0, 0])
        return best

    def _straightened(self, candidate: Candidate) -> Trial | None:
        """A sideways nozzle that was clear at first may meet a header once that is corrected."""
        ways = [port.towards for port in self.demand.ports]
        arrangement = tuple(
            replace(route, towards=tuple(ways[2 * i + end] or route.faces[end] for end in (0, 1)))
            for i, route in enumerate(candidate.arrangement)
        )
        if arrangement == candidate.arrangement:
            return None
        return self.settled(optimised(self.demand, replace(candidate, arrangement=arrangement)))

    def _corrected(self, each: Rated, reach: float, spare: Floats | float = 0.0) -> Rated:
        wary = replace(each.candidate, factors=each.candidate.factors * (1 + spare))
        near = optimised(self.demand, wary, reach=reach)
        return near if near.feasible else optimised(self.demand, replace(wary, keeps=frozenset()))

    def _tried(self, candidate: Candidate, *, final: bool) -> Trial | None:
        try:
            trial = tried(self.demand, candidate, self.resolution, self.solve if final else None)
        except FoamhxError as failure:
            self.failures.append(failure)
            return None
        self.count += 1
        mass = figure(trial.rated.estimate.mass.item() * 1e3)
        note = f"{kind_of(candidate.arrangement)}: {figure(trial.at_margin.heat_rate)} W, {mass} g"
        self.progress(Step("Correcting", self.count, max(self.count + 1, _RIVALS + 2), note))
        return trial


def resolution_for(demand: Demand, candidate: Candidate) -> int:
    """The case's, or else the finest at which a solve takes a few seconds."""
    if "resolution" in demand.given.model.model_fields_set:
        return demand.given.model.resolution
    core = Lattice.of(demand, candidate)
    cells = demand.form.fill * (core.size / core.cell + 1).prod()
    return int(np.clip((_QUICK / cells) ** (1 / 3), 1, _FINEST))


def tried(demand: Demand, candidate: Candidate, resolution: int, solve: Solve | None) -> Trial:
    """Raises InputError if the candidate makes no case, and SolverError if it has no valid result.

    With `solve`, one that meets the duty is solved without its margin too.
    """
    if not candidate.cubic:
        candidate = rounded(demand, candidate)
    for _ in range(_NECKINGS if demand.min_channel and not candidate.cubic else 0):
        real = necking(demand, candidate)
        if -_NECK_ROOM < candidate.necking / real - 1 < 0:
            break
        wary = replace(candidate, necking=real * (1 - _NECK_ROOM / 2))
        candidate = optimised(demand, wary, reach=0.15).candidate
    # Rounding the lattice moves the drops most, so the lengths make up for it.
    lattice = rounded(demand, candidate)
    pinned = CELL, WALL, SHIFT
    candidate = rounded(demand, optimised(demand, lattice, reach=0.02, pinned=pinned).candidate)
    keys = chosen_keys(demand, candidate, resolution)
    case = demand.case.replace(keys)
    design, spent = design_of(demand, candidate, case), with_margin(case)
    model = PorousModel(spent)
    at_margin = _valid(result_of(model, model.solve(design, None, _TOLERANCE)))
    # An outlet temperature is reached with this result's friction heat, and without.
    heat = at_margin.heat_rate
    if asked := required_heat(case, _drops(at_margin).tolist()):
        heat -= max(0, asked - (required_heat(case) or 0))
    del model
    mass = MassModel(case).mass(design)
    triangles = plan_build(case, design, None, 2**62).triangles
    drops, limits = _drops(at_margin), list(demand.drops.values())
    extent = np.diff(geometry_of(case).bounds).ravel()
    stress = max(screen(case, each).stress for each in (design, _centred(case, design)))
    least_neck = (demand.min_channel or 0) / (1 - ROUTE_LOSS[candidate.surface]) * (1 - _NECK_ROOM)
    met = bool(
        stress <= (demand.allowed or np.inf)
        and (candidate.cubic or narrowest_neck(design) >= least_neck)
        and heat >= (demand.heat or 0) * (1 + 10 * _TOLERANCE)
        and (drops * (1 + 10 * _TOLERANCE) <= limits).all()
        and (extent <= np.add(demand.fits or np.inf, 1e-12)).all()
        and mass <= (demand.given.optimize.max_mass or np.inf)
    )
    result = None
    if met and solve:
        # A varying fluid's state moves with the margin, and its pressure drop with that.
        result = _valid(solve(case, design))
        drops = np.maximum(drops, _drops(result))
        met = bool((drops <= limits).all())
    full = np.array([ntu_of(heat / most_heat(*demand.inflows)), *drops, mass, triangles])
    estimated = rated(demand, candidate).estimate
    factors = candidate.factors * full / estimated.figures[:, 0]
    highest = max((each.item() for each in estimated.stresses.values()), default=np.inf)
    wariness = candidate.wariness * max(1, stress / highest)
    agreed = rated(demand, replace(candidate, factors=factors, wariness=wariness))
    return Trial(agreed, keys, case, design, at_margin, met, result)


def _centred(case: Case, design: Design) -> Design:
    return Design(case, design.grading, cell_size=design.cell_size)


def _drops(result: Result) -> Floats:
    """A wide outlet may recover all of a stream's pressure, and a factor must stay positive."""
    return np.array([result.hot.pressure_drop, result.cold.pressure_drop]).clip(1e-6)


def _valid(result: Result) -> Result:
    if errors := errors_among(result.diagnostics):
        raise SolverError(" ".join(each.message for each in errors))
    return result


def _rivals(found: list[Rated]) -> list[Rated]:
    """The best of each kind that comes close to the leader."""
    near = (each for each in found if each.feasible and each.cost < found[0].cost + _NEAR)
    return best_by_kind(near)[:_RIVALS]


def _nearly(demand: Demand, each: Rated) -> bool:
    """Whether it is feasible if the estimate errs in its favour."""
    hoped = replace(each.candidate, factors=each.candidate.factors * (1 + _HOPE))
    return rated(demand, hoped).feasible
