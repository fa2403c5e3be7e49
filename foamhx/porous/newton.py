"""Newton's method for a stream's flow, with continuation in inertia when it needs help."""

from dataclasses import dataclass

import numpy as np

from foamhx._base.arrays import Floats
from foamhx.porous.flow import Flow, FlowEquations
from foamhx.porous.linear import Inverse
from foamhx.porous.medium import Medium

_MAX_STEPS = 25
_MAX_STAGES = 16
_SHORTEST_STEP = 1 / 32
# The stages of a continuation need only start the next one.
_ROUGH = 1e-3


@dataclass(frozen=True, eq=False)
class SolvedFlow:
    """The last iterate, and the preconditioner that served to reach it."""

    flow: Flow
    converged: bool
    inverse: Inverse | None


def solve_flow(
    equations: FlowEquations, medium: Medium, tolerance: float, start: Floats | None = None
) -> SolvedFlow:
    """Solve from a nearby state if there is one, and else, or if that fails, from rest."""
    if start is not None:
        solved = _newton(equations, medium, start, 1.0, tolerance)
        if solved.converged:
            return solved
    state = _newton(equations, medium, np.zeros(equations.size), 0.0, _ROUGH).flow.state.value
    reached, target = 0.0, 1.0
    for _ in range(_MAX_STAGES):
        solved = _newton(equations, medium, state, target, tolerance if target == 1 else _ROUGH)
        if not solved.converged:
            target = np.sqrt(reached * target) if reached else target / 10
        elif target == 1:
            return solved
        else:
            state = solved.flow.state.value
            reached, target = target, min(1.0, target * ((target / reached) ** 2 if reached else 3))
    return SolvedFlow(equations.evaluate(medium, state), False, None)


def _newton(
    equations: FlowEquations, medium: Medium, start: Floats, inertia: float, tolerance: float
) -> SolvedFlow:
    flow = equations.evaluate(medium, start, inertia)
    system, contraction = None, 1.0
    for _ in range(_MAX_STEPS):
        if flow.error <= tolerance:
            break
        # Once the steps converge fast the state barely moves, so the preconditioner keeps, and
        # for a last step the matrix does too.
        if system is None or contraction > 0.1:
            system = equations.linearise(flow)
        elif 3 * contraction * flow.error > tolerance:
            system = equations.linearise(flow, system.inverse)
        accuracy = max(min(1e-3, contraction**2, flow.error), 0.3 * tolerance / flow.error)
        step, _ = system.solve(-flow.residual.value, accuracy)
        length = 1.0
        while length >= _SHORTEST_STEP:
            trial = equations.evaluate(medium, flow.state.value + length * step, inertia)
            if trial.error < (1 - 1e-2 * length) * flow.error:
                break
            length /= 2
        else:
            break
        flow, contraction = trial, trial.error / flow.error
    return SolvedFlow(flow, flow.error <= tolerance, system.inverse if system else None)
