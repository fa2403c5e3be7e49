"""One optimisation: MMA on the Problem for one weight."""

from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from foamhx._base.errors import SolverError
from foamhx._base.files import StrPath
from foamhx._base.progress import Progress, Step, silent
from foamhx.case import Case, Design
from foamhx.optimizer.checkpoint import Checkpoint
from foamhx.optimizer.problem import Problem, filter_radius
from foamhx.optimizer.uniform import Comparison, UniformFamily
from foamhx.porous.model import TOLERANCE
from foamhx.results import Result
from foamhx.results.folder import fingerprint, physical_fingerprint

# Leaves the objective good to about seven digits and the gradient to four, which is ample.
_SEARCH_TOLERANCE = 1e-6
# Settled: over this many iterations the objective moved by less than this share of the heat rate.
_SETTLING_ITERATIONS, _SETTLED = 5, 1e-3
_PREDICTED = (
    "The gain is a prediction: on the paper's case, resolved CFD confirms about half of it. "
    "`foamhx verify` on a design and on its uniform wall measures yours."
)


@dataclass(frozen=True)
class Iteration:
    """One evaluated design: J and the heat rate in W, and the pressure drop in Pa."""

    objective: float
    heat_rate: float
    pressure_drop: float


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best design that was found for one weight. Its warnings are in `result`."""

    weight: float
    design: Design
    result: Result
    history: tuple[Iteration, ...]
    """The start, and then one entry for each iteration."""
    _comparison: Comparison

    @property
    def gain_at_equal_pressure_drop(self) -> float:
        """The extra heat over the uniform wall of the same pressure drop, as a fraction."""
        return self._comparison.gain

    def __repr__(self) -> str:
        gain = self.gain_at_equal_pressure_drop
        return f"<Optimum for w = {self.weight:g} W/Pa, gaining {gain:.1%}: {self.result!r}>"


def optimize(
    case: Case,
    weight: float,
    *,
    checkpoints: StrPath | None = None,
    progress: Progress = silent,
) -> Optimum:
    """Minimise J = −Q + weight·Δp, with `weight` in W/Pa, in `optimize.iterations` steps of MMA.

    With a folder for `checkpoints`, an interrupted call resumes when it is repeated.
    `progress` is called with a Step after each iteration.
    """
    problem = Problem(case, weight)
    return minimise(problem, UniformFamily(case, progress), checkpoints, progress)


def minimise(
    problem: Problem, family: UniformFamily, checkpoints: StrPath | None, progress: Progress
) -> Optimum:
    """Optimise, and judge the outcome against a family that several weights can share."""
    iterations, weight = problem._case.optimize.iterations, problem._weight
    path, point = _resume(problem, checkpoints)
    task = f"w = {weight:g}"
    if point.state.steps:
        progress(Step(task, point.state.steps - 1, iterations, "resumed"))
    problem._tolerance = _SEARCH_TOLERANCE
    while point.state.steps <= iterations:
        point = _iterate(problem, point)
        if path:
            point.save(path)
        _, heat_rate, drop = point.history[-1]
        progress(Step(task, point.state.steps - 1, iterations, f"{heat_rate:.4g} W, {drop:.4g} Pa"))
    # In full and from a cold start, so that the result is the one that `solve` gives.
    problem._last, problem._tolerance = None, TOLERANCE
    result = problem.result(point.best)
    comparison = family.compare(result)
    history = tuple(Iteration(*row) for row in point.history.tolist())
    warnings = (*result.warnings, _PREDICTED, *comparison.warnings, *_unsettled(history))
    design = problem.design(point.best)
    return Optimum(weight, design, replace(result, warnings=warnings), history, comparison)


def _iterate(problem: Problem, point: Checkpoint) -> Checkpoint:
    x = point.state.x
    try:
        objective, gradient = problem.value_and_gradient(x)
    except SolverError as error:
        where = f"w = {problem._weight:g}, iteration {point.state.steps}"
        raise SolverError(f"{where}: {error}") from error
    result = problem.result(x)
    best = x if objective < point.history[:, 0].min(initial=np.inf) else point.best
    history = np.vstack([point.history, [objective, result.heat_rate, result.pressure_drop]])
    return Checkpoint(point.state.advance(gradient), history, best)


def _resume(problem: Problem, folder: StrPath | None) -> tuple[Path | None, Checkpoint]:
    """The checkpoint's path, which is named after all that the iterates depend on, and state."""
    start = Checkpoint.start(problem.x0)
    if folder is None:
        return None, start
    case = problem._case
    name = fingerprint(
        physical_fingerprint(case),
        problem._model.table.fingerprint,
        problem._weight,
        filter_radius(case),
        version("foamhx"),
    )
    # More iterations carry on from fewer. Fewer must leave the longer run's checkpoint alone.
    for suffix in ("", f"-{case.optimize.iterations}"):
        path = Path(folder) / f"w{problem._weight:g}-{name}{suffix}.npz"
        point = Checkpoint.load(path, start.best.size) if path.exists() else start
        if point.state.steps <= case.optimize.iterations + 1:
            break
    return path, point


def _unsettled(history: tuple[Iteration, ...]) -> list[str]:
    recent = [each.objective for each in history[-_SETTLING_ITERATIONS - 1 :]]
    movement = max(recent) - min(recent)
    if movement <= _SETTLED * history[-1].heat_rate:
        return []
    return [
        f"The optimiser has not settled: the objective moved by {movement:.3g} W in its last "
        f"{len(recent) - 1} iterations. Raise optimize.iterations for a better design."
    ]
