"""The whole model, with the shipped closures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import AIR, TextbookClosure, case_with, observed_orders, port_layouts

import foamhx
from foamhx import Design
from foamhx.numerics import newton
from foamhx.numerics.grid import Grid
from foamhx.results import NotConvergedError
from foamhx.solvers.porous import PorousModel, result_of
from foamhx.solvers.porous.mean_state import at_mean_state
from foamhx.solvers.porous.outcome import grid_check


def flows(factor):
    return {f"{name}.flow": f"{1.2696e-6 * factor} m^3/s" for name in ("hot", "cold")}


def rough_design(case, seed=0):
    return Design(case, np.random.default_rng(seed).random((5, 4, 3)))


def assert_conserved(model, solution):
    """From the fields, and not from the sums that the Result is made of."""
    case, heat = model.case, solution.heat
    span = case.hot.temperature - case.cold.temperature
    result = result_of(model, solution)
    for index, (equations, flow) in enumerate(zip(model.streams, solution.flows, strict=True)):
        through_faces = flow.velocity.value * equations.domain.area / equations.stream.volume_flow
        assert np.abs(equations.domain.net_outflow @ through_faces).max() < 1e-8
        assert through_faces @ equations.inlet == pytest.approx(-1, abs=1e-12)
        assert through_faces @ equations.outlet == pytest.approx(1, abs=1e-8)
        exchanged = abs(heat.exchanges[index].value.sum()) * span
        assert exchanged == pytest.approx(result.heat_rate, rel=1e-8)
    assert result.energy_imbalance < 1e-8
    assert 0 < result.effectiveness < 1
    assert min(result.hot.pressure_drop, result.cold.pressure_drop) > 0


@pytest.mark.parametrize("factor", [0.01, 0.1, 1, 10, 30])
@pytest.mark.parametrize("wall", ["thinnest", "thickest", "rough"])
def test_the_papers_case_converges_from_rest(factor, wall):
    case = case_with("paper", flows(factor))
    design = rough_design(case) if wall == "rough" else Design.uniform(case, wall == "thickest")
    model = PorousModel(case)
    assert_conserved(model, model.solve(design))


@given(
    port_layouts((3, 4, 2)),
    st.sampled_from(["0 mm", "2 mm", "9 mm"]),
    st.floats(-2, 1.4),
    st.booleans(),
    st.integers(0, 99),
)
@settings(max_examples=20)
def test_any_layout_conserves_mass_and_energy(ports, duct, exponent, air, seed):
    gas = {"hot.fluid": AIR, "hot.flow": f"{2e-5 * 10**exponent} m^3/s"} if air else {}
    shape = {"core.cells": [3, 4, 2], "shell.duct": duct}
    case = case_with("small", shape | ports | flows(10**exponent) | gas)
    model = PorousModel(case)
    assert_conserved(model, model.solve(rough_design(case, seed)))


def test_turning_the_exchanger_changes_nothing():
    ports = {
        "hot.inlet": ("y-", {"x": [0, 1.3]}),
        "hot.outlet": ("y-", {"x": [1.3, 3], "z": [1, 2]}),
        "cold.inlet": ("x+", {"y": [2, 4]}),
        "cold.outlet": ("z-", {"x": [0, 1], "y": [0.5, 2]}),
    }
    grading, results = np.random.default_rng(1).random((4, 5, 3)), []
    for turn in range(3):
        name = dict(zip("xyz", np.roll(list("xyz"), -turn).tolist(), strict=True))
        turned = {
            key: {"face": name[face[0]] + face[1]} | {name[a]: span for a, span in spans.items()}
            for key, (face, spans) in ports.items()
        }
        case = case_with("small", turned | {"core.cells": np.roll([3, 4, 2], turn).tolist()})
        design = Design(case, grading.transpose(np.roll(range(3), turn)))
        result = foamhx.solve(case, design)
        results.append([result.heat_rate, result.hot.pressure_drop, result.cold.pressure_drop])
    np.testing.assert_allclose(results[1:], [results[0]] * 2, rtol=1e-8)


def test_a_mirrored_stream_has_the_same_pressure_drop():
    """In an isotropic medium. The gyroid itself is no mirror image of itself."""
    case = case_with("small", {"model.closure": "paper"})
    result = foamhx.solve(case, Design.uniform(case))
    assert result.hot.pressure_drop == pytest.approx(result.cold.pressure_drop, rel=1e-9)


def test_a_graded_core_converges_at_second_order(monkeypatch):
    """With so much drag that the layer along the casing, which no such grid resolves, is nil."""
    closure, heat, drop = TextbookClosure(inertial=2e6, growth=3, solid_share=0.2), [], []
    x, y, _ = np.meshgrid(*(np.linspace(0, 1, n) for n in (129, 257, 2)), indexing="ij")
    grading = 0.5 + 0.4 * np.cos(np.pi * x) * np.sin(np.pi * y) ** 2
    streams = {"hot.flow": "1e-7 m^3/s", "cold.flow": "6e-8 m^3/s"}
    for n in (8, 16, 32):
        case = case_with("straight", streams | {"core.cells": [1, 2, 1], "model.resolution": n})
        # Nothing varies along z, so one element will do there.
        lines = map(np.linspace, (0, 0, 0), case.core.size, (n + 1, 2 * n + 1, 2))
        monkeypatch.setattr("foamhx.solvers.porous.model.make_grid", {case: Grid(tuple(lines))}.get)
        model = PorousModel(case, closure)
        result = result_of(model, model.solve(Design(case, grading)))
        heat.append(result.heat_rate)
        drop.append(result.pressure_drop)
    for values in (heat, drop):
        assert 1.8 < observed_orders(np.diff(values)).item() < 2.2


def test_counterflow_beats_parallel_flow():
    counter = case_with("straight")
    parallel = counter.replace({"cold.inlet.face": "y-", "cold.outlet.face": "y+"})
    rates = [foamhx.solve(case, Design.uniform(case)).heat_rate for case in (counter, parallel)]
    assert rates[0] > 1.1 * rates[1]


def test_the_papers_closure_promises_more_heat():
    default, paper = case_with("small"), case_with("small", {"model.closure": "paper"})
    plain, promised = (foamhx.solve(case, Design.uniform(case)) for case in (default, paper))
    assert 1.02 < promised.heat_rate / plain.heat_rate < 1.25


@pytest.mark.parametrize(("length", "warned"), [(3, True), (4, False)])
def test_a_path_too_short_to_develop_is_said(length, warned):
    case = case_with("straight", {"core.cells": [2, length, 2]})
    assert ("cells apart" in " ".join(foamhx.solve(case, Design.uniform(case)).warnings)) == warned


def test_leaving_the_table_is_said_with_its_share():
    inside = case_with("straight", flows(0.3))
    # The primitive's table ends at the lowest Reynolds number.
    fast = case_with("paper", flows(8) | {"core.surface": "primitive"})
    assert foamhx.solve(inside, Design.uniform(inside)).warnings == ()
    result = foamhx.solve(fast, Design.uniform(fast))
    assert 0.02 < result._share_outside_table < 1
    assert any("hot stream's Reynolds" in w and "% of the core" in w for w in result.warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.closure": "paper"}, "leaves out the seals and the casing"),
        ({"hot.inlet.x": [0, 0.5]}, "grid is coarse beside the hot"),
        ({"cold.outlet": {"face": "x-", "y": [3, 4]}}, "grid is coarse beside the cold"),
        (
            {"wall.level": ["3.5 mm", "3.75 mm"], "core.cells": [4, 4, 2], "cold.inlet.z": [0, 1]},
            "few channels (cold.inlet, before a thick wall)",
        ),
        (
            {"wall.level": ["4 mm", "4.2 mm"]},
            "hot.outlet, cold.inlet and cold.outlet, before a thick wall",
        ),
        ({"cold.outlet.x": [2.5, 4]}, "few channels (cold.outlet, ending inside a cell"),
        ({"hot.flow": "2e-6 m^3/s"}, "drag arises above"),
        ({"cold.fluid.viscosity": "0.3 Pa s"}, "cold stream's Prandtl"),
        ({"wall.level": ["5.5 mm", "5.8 mm"]}, "wall's level"),
        ({"hot.fluid": AIR, "hot.flow": "2 g/s"}, "hot gas loses"),
    ],
)
def test_a_failing_assumption_is_said(changes, words):
    case = case_with("small", changes)
    assert words in " ".join(foamhx.solve(case, Design.uniform(case)).warnings)


def test_temperatures_beyond_the_inlets_are_said():
    case = case_with("straight", {"core.cells": [1, 4, 1], "model.resolution": 1})
    case = case.replace({"hot.flow": "3e-9 m^3/s", "cold.flow": "1e-7 m^3/s"})
    model = PorousModel(at_mean_state(case), TextbookClosure())
    assert "overshoot" in " ".join(result_of(model, model.solve(Design.uniform(case))).warnings)


def test_a_result_that_moves_on_a_finer_grid_is_said():
    def said(name, changes):
        case = case_with(name, changes)
        design = Design.uniform(case)
        return " ".join(map(str, grid_check(case, design, foamhx.solve(case, design))))

    assert "model.resolution = 4" in said(
        "small", {"hot.inlet.x": [1, 1.5], "hot.inlet.z": [0, 0.5]}
    )
    assert not said("straight", {})


def test_no_convergence_is_an_error(monkeypatch):
    monkeypatch.setattr(newton, "_MAX_STEPS", 1)
    case = case_with("small")
    with pytest.raises(NotConvergedError, match="hot stream's flow") as caught:
        foamhx.solve(case, Design.uniform(case))
    assert not caught.value.result.converged


def test_a_grid_past_the_limit_is_refused():
    case = case_with("straight", {"core.cells": [1000, 1000, 1000], "model.resolution": 64})
    with pytest.raises(foamhx.InputError, match=r"straight\.toml: model\.resolution.*Lower it"):
        foamhx.solve(case, Design.uniform(case))
