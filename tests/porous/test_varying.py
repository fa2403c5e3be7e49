"""Properties that follow the state, against closed forms and integrations along one axis."""

from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp
from scipy.optimize import brentq
from support import TextbookClosure, case_with, observed_orders, port_layouts

import foamhx
from foamhx import Design
from foamhx.case.case import at_point, point_of
from foamhx.case.duty import check_second_law
from foamhx.case.parts import OperatingPoint
from foamhx.closures import shipped_table
from foamhx.geometry import SURFACES, measures
from foamhx.materials.tabulated import tabulate
from foamhx.numerics.tape import Node
from foamhx.solvers.porous import PorousModel, result_of

CELL, LEVEL = 4.6e-3, 1.426 / 4.6
GYROID = measures(SURFACES["gyroid"])
POROSITY, AREA = GYROID.porosity(LEVEL), GYROID.area(LEVEL) / CELL
DIAMETER, HALF_WALL = 4 * POROSITY / AREA, (0.5 - POROSITY) / AREA
WATER = {"specific_heat": 4178, "conductivity": 0.631, "density": 992.2}
# From 130 °C to 15 °C it thickens about 150-fold.
OIL = {
    "density": "880 kg/m^3",
    "specific_heat": "2000 J/(kg K)",
    "conductivity": "0.13 W/(m K)",
    "viscosity": [["40 degC", "220 cSt"], ["100 degC", "19 cSt"]],
}
COOLED_OIL = {"hot.fluid": OIL, "hot.temperature": "130 C", "cold.temperature": "15 C"}
CO2 = {"hot.fluid": "CO2", "hot.pressure": "80 bar", "hot.temperature": "100 C"}
STEEL = {"conductivity": [["20 C", "10 W/(m K)"], ["600 C", "25 W/(m K)"]], "density": "8 g/cm^3"}


class Unbounded(TextbookClosure):
    """The shipped film, in a medium whose drag dwarfs the casing's."""

    def nusselt(self, *arguments):
        return shipped_table("gyroid").nusselt(*arguments)


def counterflow(cells, closure, changes, resolution=2):
    """A bare core, one cell across."""
    size = {"core.cells": [1, cells, 1], "model.resolution": resolution}
    model = PorousModel(case_with("straight", size | changes), closure)
    solution = model.solve(Design.uniform(model.case, 0))
    return model.case, result_of(model, solution), solution


@pytest.mark.parametrize(
    ("fluid", "inlet", "pressure", "other"),
    [("CO2", 373.15, 80e5, 293.15), ("Water", 290, 3e5, 390), ("Air", 900, 1.1e5, 450)],
)
def test_the_table_is_coolprop_between_its_knots_and_off_its_isobar(fluid, inlet, pressure, other):
    keys = {"hot.fluid": fluid, "hot.temperature": f"{inlet} K", "hot.pressure": f"{pressure} Pa"}
    case = case_with("small", keys | {"cold.temperature": "280 K"})
    table, rng = tabulate(case.hot.fluid, inlet, pressure, other), np.random.default_rng(0)
    first, last = (PropsSI("H", "T", kelvin, "P", pressure, fluid) for kelvin in (inlet, other))
    gains = rng.random(50) * (last - first)
    lost = rng.random(50) * (0.005 if fluid == "CO2" else 0.3)
    state = "H", first + gains, "P", pressure * (1 - lost), fluid
    warming = table.warming(Node(gains), Node(-lost)).value
    np.testing.assert_allclose(inlet + warming, PropsSI("T", *state), atol=0.01)
    for key, ratio in zip("DCLV", table.ratios(Node(gains), Node(-lost)), strict=True):
        at_inlet = PropsSI(key, "T", inlet, "P", pressure, fluid)
        np.testing.assert_allclose(ratio.value * at_inlet, PropsSI(key, *state), rtol=0.01)


@pytest.mark.parametrize("flux", [0.5, 25], ids=["creeping", "accelerating"])
def test_isothermal_gas_follows_the_law_of_squared_pressures(flux):
    """p₁² − p₂² = 2RT·[(αG + βG²)·length + (G/ε)²·ln(p₁/p₂)], for the mass flux G."""
    kelvin, inlet, cells, errors = 293.15, 1e5, 10, []
    viscosity, density = (PropsSI(key, "T", kelvin, "P", inlet, "Air") for key in "VD")
    viscous, inertial = (2e6, 0) if flux < 1 else (1e3, 3.7)
    drag = (viscous * viscosity + inertial * 4 * flux / AREA) * flux / CELL**2 * cells * CELL

    def outlet(acceleration):
        def excess(p):
            lost = drag + acceleration * (flux / POROSITY) ** 2 * np.log(inlet / p)
            return inlet**2 - p**2 - 2 * inlet / density * lost

        return brentq(excess, 0.3 * inlet, inlet)

    closure = TextbookClosure(viscous, inertial, nusselt_number=1e4)
    air = {"hot.fluid": "air", "hot.flow": f"{flux * CELL**2} kg/s"}
    air |= {"hot.pressure": "1 bar", "hot.temperature": "293.16 K", "cold.temperature": "293.15 K"}
    # A liquid's friction would warm the wall, so the other stream is a gas too.
    air |= {"cold.fluid.density": "50 kg/m^3", "cold.flow": "0.1 g/s"}
    for resolution in (1, 2):
        drop = counterflow(cells, closure, air, resolution)[1].hot.pressure_drop
        errors.append(drop / (inlet - outlet(1)) - 1)
    assert outlet(1) < 0.7 * inlet
    assert abs(errors[-1]) < (1e-3 if flux < 1 else 0.005)
    assert (inlet - outlet(0)) / (inlet - outlet(1)) < (1 if flux < 1 else 0.98)


def film_of(flux, viscosity, specific_heat, conductivity):
    """From the shipped table, at each place's own Re and Pr."""
    reynolds, prandtl = 4 * flux / AREA / viscosity, viscosity * specific_heat / conductivity
    nusselts = [
        shipped_table("gyroid").nusselt(np.array([LEVEL]), np.array([re]), pr, "bulk")[0].item()
        for re, pr in np.broadcast(reynolds, prandtl)
    ]
    return np.array(nusselts) * conductivity / DIAMETER


def test_carbon_dioxide_follows_its_enthalpy_and_respects_its_pinch():
    flow, water, cells = 1e-4, 1.2e-4, 60
    flows = {"hot.flow": f"{flow} kg/s", "cold.flow": f"{water} kg/s"}
    _, result, _ = counterflow(cells, Unbounded(viscous=1e4), CO2 | flows, resolution=1)
    kelvins = np.linspace(290, 375, 2000)
    enthalpy, *properties = (PropsSI(key, "T", kelvins, "P", 80e5, "CO2") for key in "HVCL")
    films = film_of(flow / CELL**2, *(each[::8] for each in properties))
    beside = film_of(water / CELL**2, np.array([6.53e-4]), 4178, 0.631)
    to_cold = AREA * CELL**2 / (1 / films + 1 / beside + 2 * HALF_WALL / 237)
    first, capacity = np.interp(373.15, kelvins, enthalpy), water * 4178

    def length(heat):
        """That a counterflow needs, by adding up dQ/(U ΔT) from the hot end."""
        given = (np.arange(4000) + 0.5) / 4000 * heat
        hot = np.interp(first - given / flow, enthalpy, kelvins)
        gap = hot - (293.15 + (heat - given) / capacity)
        return np.mean(heat / (np.interp(hot, kelvins[::8], to_cold) * gap.clip(1e-9)))

    pinched = (flow * (first - enthalpy) + capacity * (kelvins - 293.15))[kelvins > 293.15]
    assert pinched.min() < 0.8 * min(pinched[0], pinched[-1])
    expected = brentq(lambda heat: length(heat) - cells * CELL, 1, pinched.min())
    assert 0.9 * pinched.min() < result.heat_rate < pinched.min()
    assert result.heat_rate == pytest.approx(expected, rel=2e-3)
    left = PropsSI("H", "T", result.hot.outlet_temperature, "P", 80e5, "CO2")
    assert result.heat_rate == pytest.approx(flow * (first - left), rel=2e-3)
    duty = {"duty": {"heat_rate": f"{1.01 * pinched.min()} W"}}
    with pytest.raises(foamhx.InputError, match=r"second law.* meet at 4\d.* inside it"):
        check_second_law(case_with("small", CO2 | flows | duty))


def test_a_cooled_oil_thickens_in_its_bulk_and_at_a_wall_of_varying_conductivity():
    flow, water, cells, closure = 1e-4, 4e-4, 30, Unbounded(viscous=3e4)
    poor = STEEL | {"conductivity": [["0 C", "0.2 W/(m K)"], ["140 C", "1 W/(m K)"]]}
    flows = {"hot.flow": f"{flow} kg/s", "cold.flow": f"{water} kg/s", "core.material": poor}
    case, result, _ = counterflow(cells, closure, COOLED_OIL | flows, resolution=1)
    kelvins = np.linspace(280, 410, 200)
    viscosities = case.hot.fluid.states(kelvins, 1e5).viscosity
    films = film_of(flow / CELL**2, viscosities, 2000, 0.13)
    beside = film_of(water / CELL**2, np.array([6.53e-4]), 4178, 0.631)

    def slopes(_, state):
        hot, cold, _ = state
        face = middle = cold
        for _ in range(20):
            bulk, at_wall = (
                np.exp(np.interp(t, kelvins, np.log(viscosities))) for t in (hot, face)
            )
            film = np.interp(hot, kelvins, films) * (bulk / at_wall) ** 0.14
            half = HALF_WALL / case.core.material.conductivity_at(middle)
            flux = (hot - cold) / (1 / film + 2 * half + 1 / beside)
            face, middle = hot - flux / film, hot - flux * (1 / film + half)
        gradient = closure.viscous * bulk * (at_wall / bulk) ** 0.25 * flow / 880 / CELL**4
        heat = flux * AREA * CELL**2
        return np.array(
            [gradient / 880 / 2000 - heat / flow / 2000, -heat / water / 4178, gradient]
        )

    def ends(start, end):
        return np.array([start[0] - 403.15, end[1] - 288.15, start[2]])

    places = np.linspace(0, cells * CELL, 60)
    guess = np.outer([350, 290, 0], np.ones(60))
    hot, cold, drop = solve_bvp(slopes, ends, places, guess, tol=0.01).y
    assert np.interp(hot[-1], kelvins, viscosities) > 25 * case.hot.fluid.viscosity
    assert result.heat_rate == pytest.approx(water * 4178 * (cold[0] - 288.15), rel=2e-3)
    assert result.hot.outlet_temperature == pytest.approx(hot[-1], abs=0.2)
    assert result.hot.pressure_drop == pytest.approx(drop[-1], rel=0.01)


def test_friction_warms_a_liquid_by_its_pressure_drop_and_no_gas():
    insulated = TextbookClosure(viscous=1e8, nusselt_number=1e-9)
    gas = {"cold.fluid.density": "50 kg/m^3"}
    _, result, _ = counterflow(4, insulated, gas)
    warming = result.hot.pressure_drop / (WATER["density"] * WATER["specific_heat"])
    assert warming > 0.1
    assert result.hot.outlet_temperature == pytest.approx(333.15 + warming, abs=1e-5)
    assert result.cold.outlet_temperature == pytest.approx(293.15, abs=1e-5)


HEADERS = {
    "core.cells": [3, 4, 2],
    "model.resolution": 1,
    "hot.inlet": {"face": "x-", "diameter": "4 mm"},
    "hot.outlet": {"face": "x+", "diameter": "3 mm"},
    "cold.inlet": {"face": "y-", "x": [0, 2]},
    "cold.outlet": {"face": "y+", "diameter": "4 mm"},
    "core.material": STEEL,
}
COUPLED = {
    "a gas that loses a third of its pressure to oil": {
        **{"hot.fluid": "air", "hot.temperature": "150 C", "hot.flow": "1.2 g/s"},
        **{"cold.fluid": OIL, "cold.flow": "0.5 g/s", "wall.offset": True},
    },
    "carbon dioxide across its peak": CO2 | {"hot.flow": "0.05 g/s", "cold.fluid": "water"},
}


@pytest.mark.parametrize("name", COUPLED)
def test_the_coupled_adjoint_leaves_second_order_remainders(name):
    problem = foamhx.Problem(case_with("small", HEADERS | COUPLED[name]), weight=0)
    problem._evaluator.tolerance = 1e-12
    rng, steps = np.random.default_rng(7), 4e-3 / 2 ** np.arange(3)
    x, direction = rng.uniform(0.1, 0.9, problem.x0.size), rng.uniform(-2, 4, problem.x0.size)
    keys = "heat_rate", "hot_drop", "cold_drop"
    slopes = np.array([problem._gradient(x, **{key: 1}) @ direction for key in keys])
    results = [problem.result(x + step * direction) for step in (*steps, 0)]
    *moved, start = np.array(
        [[r.heat_rate, r.hot.pressure_drop, r.cold.pressure_drop] for r in results]
    )
    np.testing.assert_allclose(
        observed_orders(moved - start - np.outer(steps, slopes)), 2, atol=0.05
    )
    wrong = observed_orders(moved - start - np.outer(steps, 1.002 * slopes))
    assert (np.abs(wrong[-1] - 2) > 0.05).all()


@given(port_layouts((3, 4, 2)), st.sampled_from(["oil", "CO2", "air"]), st.floats(-1, 1))
@settings(max_examples=6)
def test_any_layout_converges_from_rest_and_conserves_mass_and_enthalpy(ports, fluid, exponent):
    own, flow = {
        "oil": (COOLED_OIL, 0.5),
        "CO2": (CO2, 0.1),
        "air": ({"hot.fluid": "air", "hot.temperature": "500 C", "hot.pressure": "3 bar"}, 0.05),
    }[fluid]
    shape = {"core.cells": [3, 4, 2], "model.resolution": 1, "core.material": STEEL}
    case = case_with("small", shape | ports | own | {"hot.flow": f"{flow * 10**exponent} g/s"})
    model = PorousModel(case)
    solution = model.solve(Design.uniform(case))
    result, equations = result_of(model, solution), model.streams[0]
    flows = solution.flows[0].velocity.value * equations.domain.area / case.hot.volume_flow
    assert np.abs(equations.domain.net_outflow @ flows).max() < 1e-8
    assert result.energy_imbalance < 1e-8
    ends = case.hot.fluid.states(
        [case.hot.temperature, result.hot.outlet_temperature],
        [case.hot.pressure, case.hot.pressure - result.hot.pressure_drop],
    )
    assert -np.diff(ends.enthalpy) * case.hot.mass_flow == pytest.approx(result.heat_rate, rel=2e-3)


@pytest.mark.parametrize("kelvin", [278.15, 293.15, 293.2])
def test_the_hot_stream_may_be_no_warmer_and_start_from_another_point(kelvin):
    case = case_with("small", {"hot.fluid": "water", "cold.fluid": "water", "model.resolution": 1})
    design, (hot, cold) = Design.uniform(case), point_of(case).inflows
    hot = replace(hot, temperature=kelvin, fluid=hot.fluid.at(kelvin, hot.pressure))
    model = PorousModel(at_point(case, OperatingPoint((hot, cold))))
    fresh = result_of(model, model.solve(design))
    warm = result_of(model, model.solve(design, PorousModel(case).solve(design)))
    assert warm.heat_rate == pytest.approx(fresh.heat_rate, rel=1e-7, abs=1e-8)
    assert warm.hot.pressure_drop == pytest.approx(fresh.hot.pressure_drop, rel=1e-8)
    assert fresh.heat_rate == pytest.approx((kelvin - 293.15) * 0.6, rel=0.4, abs=1e-4)
    assert fresh.valid
    assert fresh.ntu > 0 <= fresh.effectiveness < 1
