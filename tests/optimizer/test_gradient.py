"""Taylor tests, from the design variables through the filter to each output."""

import numpy as np
import pytest
from support import AIR, case_with, observed_orders

import foamhx

UNSYMMETRIC = {
    "cross flow of air and water in steel, with an offset": {
        "core.cells": [3, 4, 2],
        "core.material.conductivity": "15 W/(m K)",
        "hot.fluid": AIR,
        "hot.flow": "0.1 g/s",
        "hot.inlet": {"face": "x-", "y": [0.5, 3]},
        "hot.outlet": {"face": "x+", "z": [0, 1]},
        "cold.inlet": {"face": "y-", "x": [0, 1]},
        "wall.offset": True,
        "cold.outlet": {"face": "z+", "x": [1.2, 3], "y": [3, 4]},
    },
    "fast U-turn": {
        "hot.flow": "2e-6 m^3/s",
        "hot.outlet": {"face": "y-", "x": [1, 2.5]},
        "optimize.filter_radius": "7 mm",
    },
    "slow bare core, the paper's closure": {
        "shell.duct": "0 mm",
        "hot.flow": "1e-8 m^3/s",
        "cold.flow": "3e-8 m^3/s",
        "cold.outlet": {"face": "x+", "y": [0, 2]},
        "model.closure": "paper",
    },
}
STEPS = 2e-3 / 2 ** np.arange(5)
OUTPUTS = {
    "heat_rate": lambda result: result.heat_rate,
    "hot_drop": lambda result: result.hot.pressure_drop,
    "cold_drop": lambda result: result.cold.pressure_drop,
}


def taylor_orders(value, values, slope):
    return observed_orders(np.array(values) - value - STEPS * slope)


def point_and_direction(problem):
    rng = np.random.default_rng(7)
    return rng.uniform(0.1, 0.9, problem.x0.size), rng.uniform(-2, 4, problem.x0.size)


@pytest.mark.parametrize("name", UNSYMMETRIC)
def test_each_outputs_remainder_is_second_order(name):
    problem = foamhx.Problem(case_with("small", UNSYMMETRIC[name]), weight=0)
    x, direction = point_and_direction(problem)
    slopes = {key: problem._gradient(x, **{key: 1}) @ direction for key in OUTPUTS}
    # The smallest remainders come near the usual tolerance of a solve.
    problem._evaluator.tolerance = 1e-12
    *moved, start = [problem.result(x + step * direction) for step in (*STEPS, 0)]
    for key, output in OUTPUTS.items():
        orders = taylor_orders(output(start), list(map(output, moved)), slopes[key])
        np.testing.assert_allclose(orders, 2, atol=0.05, err_msg=key)


def test_the_objective_passes_and_a_slightly_wrong_gradient_fails():
    problem = foamhx.Problem(case_with("small", UNSYMMETRIC["fast U-turn"]), weight=0.02)
    x, direction = point_and_direction(problem)
    value, gradient = problem.value_and_gradient(x)
    result = problem.result(x)
    assert value == pytest.approx(-result.heat_rate + 0.02 * result.pressure_drop, rel=1e-14)
    values = [problem.value_and_gradient(x + step * direction)[0] for step in STEPS]
    np.testing.assert_allclose(taylor_orders(value, values, gradient @ direction), 2, atol=0.05)
    wrong = taylor_orders(value, values, 1.001 * gradient @ direction)
    assert not np.allclose(wrong, 2, rtol=0, atol=0.05)


def test_single_entries_match_central_differences():
    problem = foamhx.Problem(case_with("small", UNSYMMETRIC["fast U-turn"]), weight=0.02)
    x, _ = point_and_direction(problem)
    gradient = problem.value_and_gradient(x)[1]
    for index in (0, 40, 133, x.size - 1):
        step = 5e-3 * (np.arange(x.size) == index)
        up, down = (problem.value_and_gradient(x + sign * step)[0] for sign in (1, -1))
        assert (up - down) / 1e-2 == pytest.approx(gradient[index], rel=1e-4)


@pytest.mark.parametrize("at_the_start", [True, False])
def test_the_budgets_remainders_are_second_order(at_the_start):
    budgets = {"cold.max_pressure_drop": "20 Pa", "optimize.max_mass": "5 g", "wall.offset": True}
    problem = foamhx.Problem(case_with("small", budgets | {"model.resolution": 1}))
    assert problem.constraint_names == ("cold.max_pressure_drop", "optimize.max_mass")
    x, direction = point_and_direction(problem)
    x = problem.x0 if at_the_start else x
    excesses, gradients = problem.constraints(x)
    assert excesses[0] == problem.result(x).cold.pressure_drop / 20 - 1
    moved = np.array([problem.constraints(x + step * direction)[0] for step in STEPS])
    for value, values, slope in zip(excesses, moved.T, gradients @ direction, strict=True):
        np.testing.assert_allclose(taylor_orders(value, values, slope), 2, atol=0.05)
