"""Grading a sized exchanger: for the least mass that meets its duty, or else for the most heat."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import linprog

from foamhx._base.arrays import Floats
from foamhx._base.diagnostics import Diagnostic, note
from foamhx._base.errors import InputError, SolverError
from foamhx._base.files import StrPath
from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Design, geometry_of, required_heat, source_of
from foamhx.case.duty import with_margin
from foamhx.closures.stretch import can_stretch
from foamhx.design.budgets import budget_diagnostics
from foamhx.design.comparison import Comparison
from foamhx.design.descent import descend
from foamhx.design.evaluation import Adjoint
from foamhx.design.optimum import Iteration, Optimum, predicted_note
from foamhx.design.other_cells import with_cell_size
from foamhx.design.problem import Problem
from foamhx.design.sizing.sized import Sized
from foamhx.design.uniform import Uniform
from foamhx.design.variables import Variables, check_gradable
from foamhx.geometry.wall import frame_of, shift_on, thinnest_wall
from foamhx.part.mass import MassModel
from foamhx.results import Result
from foamhx.results.result import with_diagnostics
from foamhx.solvers.porous import solve
from foamhx.solvers.porous.medium import closure_table
from foamhx.strength.screening import allowed_stress, screen

# Predicted and resolved gains lie up to 1.9 points apart (docs/cell-size.md), so less is noise.
_LEAST_GAIN = 0.02
# Unless the case says otherwise. The descent starts from the best uniform wall.
_ITERATIONS = 15
# Graded cells may be this factor smaller or larger than the sized one: the first that the case
# takes. The sized one then stays the nominal one, and so the grid and every default stay too.
_REACHES = (1.5, 1.3, 1.15)
_TRYING = "Trying graded cells"
# What sizing says of its choice, which holds for any wall in that core.
_OF_THE_CORE = ("assumed-budget", "sized-outside-closures")


def with_room_for_cells(given: Case, sized: Sized, progress: Progress) -> tuple[Sized, str]:
    """The sized exchanger with bounds on its cell size, if grading that promises a clear gain.

    Otherwise it is as it was, and the words say why. A cell size that is `given` is kept.
    """
    if "cell_size" in source_of(given).tables["core"]:
        return sized, ""
    if not can_stretch(closure_table(sized.case)):
        return sized, f"there are no closures for graded cells of this {sized.case.core.surface}"
    if not (bounded := _with_bounds(sized)):
        return sized, "the wall, the seals or core.stretch leave no room to grade their size"
    case, uniform = bounded
    progress(Step(_TRYING, 0, 1))
    try:
        if (hope := _promise(case, uniform, _heat(case, sized.result))) < _LEAST_GAIN:
            return sized, f"grading their size promises only {max(hope, 0):.1%}"
        result = solve(case, uniform)
    except SolverError:
        return sized, "the slopes along their size could not be solved for"
    finally:
        progress(Step(_TRYING, 1, 1))
    result = with_diagnostics(result, _of_the_core(sized.result))
    return replace(sized, case=case, design=uniform, result=result), ""


def grade_for_duty(
    case: Case,
    sized: Design,
    result: Result,
    checkpoints: StrPath | None,
    progress: Progress,
    of_cells: str = "",
) -> Optimum:
    """The core stays as it is. The `sized` uniform lattice does too, unless grading clearly gains.

    `of_cells` is what `with_room_for_cells` has said.
    """
    masses, held, start = MassModel(case), screen(case, sized), _uniform_fields(sized)
    uniform = Uniform(result=result, design=sized, mass=masses.mass(sized), **start)
    heat, graded = _heat(case, result), geometry_of(case).cell_sizes
    what_is = "lattice" if graded else "wall"
    history: tuple[Iteration, ...] = (
        Iteration(-result.heat_rate, result.heat_rate, result.pressure_drop),
    )

    def optimum(design: Design, found: Result, code: str, said: str) -> Optimum:
        gain = found.heat_rate / result.heat_rate - 1
        comparison = Comparison(uniform, f"the sized uniform {what_is}", gain, gain, ())
        said += f" The cells stay equal: {of_cells}." * bool(of_cells)
        found = with_diagnostics(found, [note(code, said), predicted_note(found)])
        return Optimum(0.0, design, found, history, comparison, masses.mass(design), {0: design})

    def kept(reason: str) -> Optimum:
        said = f"The uniform {what_is} is kept: {reason}."
        return optimum(sized, result, "uniform-wall", said)

    if heat and uniform.grading == 0 and not graded:
        return kept("it is the thinnest that is allowed, so no grading makes this core lighter")
    try:
        check_gradable(case)
    except InputError:
        return kept("the case leaves no range to grade it in")
    problem = _problem(case, heat)
    x = problem._variables.uniform(**start)
    before = problem.result(x).heat_rate
    point = descend(problem, x, checkpoints, progress, _LEAST_GAIN if graded else 0)
    history = tuple(Iteration(*row) for row in point.history.tolist())
    design, (excess, objective) = problem.design(point.best), point.rank
    gain = 1 - masses.mass(design) / uniform.mass if heat else -objective / before - 1
    what = "saves {:.1%} of the mass" if heat else "gains {:.1%} in heat"
    if excess > 0 or gain < _LEAST_GAIN:
        gains = what.format(0 if excess > 0 else max(gain, 0))
        return kept(f"grading {gains}, and the model cannot tell less than {_LEAST_GAIN:.0%}")
    if screen(case, design).stress > max(allowed_stress(case) or math.inf, held.stress):
        return kept("the graded one would not keep print.safety_factor")
    grading = "Grading the cell size" if graded else "Grading"
    said = f"{grading} {what.format(gain)}, within the duty's limits and with its margin."
    found = solve(case, design)
    found = with_diagnostics(
        found, [*budget_diagnostics(case, found, masses.mass(design)), *_of_the_core(result)]
    )
    return optimum(design, found, "graded-wall", said)


def _of_the_core(result: Result) -> list[Diagnostic]:
    return [each for each in result.diagnostics if each.code in _OF_THE_CORE]


def _heat(case: Case, result: Result) -> float | None:
    return required_heat(case, (result.hot.pressure_drop, result.cold.pressure_drop))


def _uniform_fields(design: Design) -> dict[str, Any]:
    size = float(design.cell_size.mean()) if frame_of(design).cell_sizes else None
    return {
        "grading": float(design.grading.mean()),
        "offset": float(design.offset.mean()),
        "cell_size": size,
    }


def _problem(case: Case, heat: float | None) -> Problem:
    strict = with_margin(case)
    if "iterations" not in source_of(case).tables.get("optimize", {}):
        strict = strict.replace({"optimize.iterations": _ITERATIONS})
    return Problem._for_search(Adjoint(strict), 0, duty=heat)


def _with_bounds(sized: Sized) -> tuple[Case, Design] | None:
    """The same lattice, in a case that may grade its cells."""
    case, own = sized.case, sized.case.core.cell_size
    grading, origin = float(sized.design.grading.mean()), [np.zeros(1)] * 3
    if not grading:
        # A thicker wall would only keep the cells from being small.
        case = case.replace({"wall.thickness": f"{thinnest_wall(sized.design) * 1e3:.9g} mm"})
    shift = shift_on(sized.design, origin).item()
    for reach in _REACHES:
        with suppress(InputError):
            bounded = with_cell_size(case, own / reach, own * reach)
            check_gradable(bounded)
            most = shift_on(Design.uniform(bounded, grading, 1), origin).item() if shift else 1
            return bounded, Design.uniform(bounded, grading, float(np.clip(shift / most, -1, 1)))
    return None


def _room(variables: Variables, uniform: Design) -> Floats:
    """How far the cell size's variables can go down and up, for the necks and the strength."""
    assert variables.cell_limits
    fields, ends = _uniform_fields(uniform), geometry_of(variables.case).cell_sizes or ()
    walls = (variables.wall(fields["grading"], fields["offset"], size) for size in ends)
    own, *at_ends = (np.log([*variables.cell_limits.uses(w).values()]) for w in (uniform, *walls))
    shares = [(-own / np.maximum(end - own, 1e-9)).clip(0, 1).min() for end in at_ends]
    return np.asarray(np.multiply(shares, (-0.5, 0.5)))


def _promise(case: Case, uniform: Design, heat: float | None) -> float:
    """What the slopes at the uniform lattice promise for its cell size, beyond its other fields.

    Half-way to a smooth optimum, its tangent has gained as much as the optimum will. What sizing
    has left of the duty's heat is no gain of grading.
    """
    problem = _problem(case, heat)
    x = problem._variables.uniform(**_uniform_fields(uniform))
    objective, gradient = problem.value_and_gradient(x)
    excesses, gradients = problem._over_budgets(x)
    scale, steps = 1 / np.abs(gradient).mean(), np.column_stack([-x, 1 - x]) / 2
    others = steps.copy()
    cells = slice(-x.size // len(problem._variables.blocks), None)
    others[cells], steps[cells] = 0, steps[cells].clip(*_room(problem._variables, uniform))
    spare = [budget.name != "duty" for budget in problem._budgets]
    room = np.maximum(-excesses, 0) * spare * x.size
    both, without = (
        linprog(gradient * scale, gradients * x.size, room, bounds=each).fun
        for each in (steps, others)
    )
    return float((without - both) / scale / abs(objective))
