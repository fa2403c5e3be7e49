"""The porous model on cylinders and meshes: against the box, closed forms and symmetry."""

import math
import pickle

import numpy as np
import pytest
from manifold3d import Manifold
from odd_shapes import random_case
from shapes import ALONG_X, block, cylinder_case, elbow, mesh_case, saved
from support import TextbookClosure, case_with, codes

import foamhx
from foamhx import Design
from foamhx.geometry import SURFACES, measures
from foamhx.solvers.openfoam.porous.writing import check_shape
from foamhx.solvers.porous import PorousModel, result_of
from foamhx.solvers.porous.grid import make_grid
from foamhx.solvers.porous.mean_state import at_mean_state
from foamhx.solvers.porous.shape_limits import grazing_diagnostics

CELL, LEVEL, VISCOSITY = 4.6e-3, 1.426 / 4.6, 6.53e-4
GYROID = measures(SURFACES["gyroid"])
HEADERS = {
    "hot.flow": "3e-6 m^3/s",
    "hot.inlet": {"face": "x-", "diameter": "4 mm", "towards": "z+"},
    "hot.outlet": {"face": "x+", "diameter": "4 mm"},
    "cold.inlet": {"face": "y+", "x": [0, 2], "diameter": "3 mm"},
    "cold.outlet": {"face": "y+", "x": [3, 4]},
    "cold.baffles": [{"x": "11.5 mm", "y": ["4.6 mm", "13.8 mm"]}],
}
END_TO_END = {"cold.inlet": {"face": "x+"}, "cold.outlet": {"face": "x-"}, "shell.duct": "0 mm"}


def solved(case, closure=None):
    model = PorousModel(case, closure)
    return result_of(model, model.solve(Design.uniform(case, 0)))


def figures(result):
    return np.array([result.heat_rate, result.hot.pressure_drop, result.cold.pressure_drop])


def darcy_drop(case, length, section):
    return 1e8 * VISCOSITY / CELL**2 * case.hot.volume_flow / section * length


@pytest.mark.parametrize("settings", [{}, HEADERS], ids=["ducts", "headers"])
def test_a_box_is_the_same_as_a_mesh(settings, tmp_path):
    settings = ALONG_X | settings | {"model.resolution": 1}
    box = solved(case_with("small", settings | {"core.cells": [4, 3, 3]}))
    mesh = solved(mesh_case(saved(block((18.4, 13.8, 13.8)), tmp_path / "box.stl"), settings))
    assert figures(mesh) == pytest.approx(figures(box), rel=1e-3)
    assert codes(mesh) == codes(box)


def test_and_when_it_is_turned_about_the_flow(tmp_path):
    path = saved(block((18.4, 13.8, 13.8)).rotate((30, 0, 0)), tmp_path / "box.stl")
    box = solved(case_with("small", ALONG_X | END_TO_END | {"core.cells": [4, 3, 3]}))
    heat, *drops = figures(solved(mesh_case(path, END_TO_END))) / figures(box)
    assert heat == pytest.approx(1, abs=0.005)
    assert drops == pytest.approx([1, 1], abs=0.02)


def test_flow_along_a_cylinder_is_one_dimensional():
    case = cylinder_case(END_TO_END | {"core.length": "46 mm"})
    result, section = solved(at_mean_state(case), TextbookClosure()), math.pi * 6.9e-3**2
    assert result.hot.pressure_drop == pytest.approx(darcy_drop(case, 0.046, section), rel=1e-4)
    film = GYROID.hydraulic_diameter(LEVEL) * CELL / (5 * 0.631)
    wall = (1 - 2 * GYROID.porosity(LEVEL)) / GYROID.area(LEVEL) * CELL / 237
    conductance = GYROID.area(LEVEL) / CELL * section * 0.046 / (2 * film + wall)
    ntu = conductance / (case.hot.mass_flow * 4178)
    assert result.effectiveness == pytest.approx(ntu / (1 + ntu), rel=1e-3)


def oblique_bar(path, degrees, settings=None):
    """Turned about z. The hot stream runs from end to end, through ducts along x."""
    length, width, turn = 36.8, 11.0, math.radians(degrees)
    saved(block((length, width, 6)).rotate((0, 0, degrees)), path)
    rise, end = length * math.sin(turn), width * math.cos(turn)
    ports = {
        "hot.inlet": {"face": "x-", "y": ["0 mm", f"{end} mm"]},
        "hot.outlet": {"face": "x+", "y": [f"{rise} mm", f"{rise + end - 1e-4} mm"]},
        "cold.inlet": {"face": "z-"},
        "cold.outlet": {"face": "z+"},
    }
    return mesh_case(path, ports | (settings or {})), length * 1e-3, width * 6e-6


@pytest.mark.parametrize("degrees", [20, 45])
def test_so_is_flow_along_an_oblique_bar_with_oblique_ends(degrees, tmp_path):
    case, length, section = oblique_bar(tmp_path / "bar.stl", degrees, {"model.resolution": 3})
    drop = solved(case, TextbookClosure()).hot.pressure_drop
    assert drop == pytest.approx(darcy_drop(case, length, section), rel=0.015)


def test_flow_round_a_bend_converges_to_the_closed_form(tmp_path):
    """The pressure falls evenly with the angle, so the velocity goes as 1/r."""
    path, errors = saved(elbow(height=5, segments=128), tmp_path / "elbow.stl"), []
    ports = {"hot.inlet": {"face": "y-", "x": ["10 mm", "24 mm"]}}
    ports |= {"hot.outlet": {"face": "x-", "y": ["10 mm", "24 mm"]}}
    ports |= {"cold.inlet": {"face": "z-"}, "cold.outlet": {"face": "z+"}}
    for resolution in (1, 2):
        case = mesh_case(path, ports | {"model.resolution": resolution})
        exact = darcy_drop(case, math.pi / 2, 5e-3 * math.log(2.4))
        errors.append(abs(solved(case, TextbookClosure()).hot.pressure_drop / exact - 1))
    assert errors[1] < errors[0] / 2 < 2e-3


def test_the_lattices_symmetry_takes_x_to_y_to_z():
    def turned(axis):
        x, y = "xyz"[axis], "xyz"[axis - 2]
        ports = {"hot.inlet": {"face": f"{x}-"}, "hot.outlet": {"face": f"{x}+"}}
        ports |= {"cold.inlet": {"face": f"{y}+", x: [3, 4]}, "core.axis": x, "model.resolution": 1}
        return solved(cylinder_case(ports | {"cold.outlet": {"face": f"{y}-", x: [0, 1]}}))

    first, *others = (figures(turned(axis)) for axis in range(3))
    assert np.array(others) == pytest.approx(np.array([first, first]), rel=1e-6)


def test_results_change_smoothly_as_the_skin_crosses_a_plane_of_the_grid(tmp_path):
    """A ball sinks into the casing."""

    def dented(depth):
        ball = Manifold.sphere(6, 48).translate((9.2, 6.9, 19.8 - depth))
        path = saved(block((18.4, 13.8, 13.8)) - ball, tmp_path / f"{depth}.stl")
        return np.log(figures(solved(mesh_case(path, END_TO_END | {"model.resolution": 1}))))

    steps = np.diff([dented(depth) for depth in (4.3, 4.5, 4.7, 4.9)], axis=0)
    assert steps[:, 1:].min() > 0.005
    assert np.abs(np.diff(steps, 2, axis=0)).max() < 1e-3


def test_the_grid_follows_a_flat_face(tmp_path):
    path = saved(block((23, 13.8, 13.8)) - block((4, 20, 5), (7, -1, 11.4)), tmp_path / "notch.stl")
    wall = PorousModel(mesh_case(path, {"model.resolution": 1})).wall
    assert wall.volume == pytest.approx(wall.uncut.volume, rel=1e-9)
    assert wall.volume.sum() == pytest.approx((23 * 13.8 - 4 * 2.4) * 13.8e-9, rel=1e-6)


@pytest.mark.parametrize("seed", [27, 31])
def test_odd_shapes_conserve_volume_mass_and_energy(seed, tmp_path):
    case = random_case(seed, tmp_path).replace({"hot.flow": "3e-6 m^3/s", "model.resolution": 1})
    model = PorousModel(case)
    solution = model.solve(Design.uniform(case, 0))
    result = result_of(model, solution)
    assert model.wall.volume.sum() == pytest.approx(case.core.envelope.volume, rel=1e-3)
    assert result.hot.heat_rate == pytest.approx(result.cold.heat_rate, rel=1e-8)
    for equations, flow in zip(model.streams, solution.flows, strict=True):
        leaving = equations.outlet @ (equations.domain.area * flow.velocity.value)
        assert leaving == pytest.approx(equations.stream.volume_flow, rel=1e-8)
    assert "temperature-overshoot" not in codes(result)


def hairpin(path, degrees=0, settings=None):
    """Both of the hot stream's ports are at one end, on either side of a slit of 1 mm."""
    slit = block((50, 1, 20), (-22, -0.5, -1)).rotate((0, 0, degrees)).translate((0, 7, 0))
    ports = {
        "hot.inlet": {"face": "x-", "y": ["0 mm", "5.5 mm"]},
        "hot.outlet": {"face": "x-", "y": ["8.5 mm", "16 mm"]},
        "cold.inlet": {"face": "z-", "x": ["29 mm", "35 mm"]},
        "cold.outlet": {"face": "z+", "x": ["29 mm", "35 mm"]},
        "model.resolution": 1,
    }
    return mesh_case(saved(block((35, 16, 6)) - slit, path), ports | (settings or {}))


def test_a_wall_with_a_draft_is_a_warning_until_the_port_leaves_it_out(tmp_path):
    def said(case):
        return " ".join(each.message for each in grazing_diagnostics(case, make_grid(case)))

    drafted = (block((0.01, 13.8, 13.8)) + block((0.01, 14.2, 13.8), (18.39, 0, 0))).hull()
    case = mesh_case(saved(drafted, tmp_path / "box.stl"), END_TO_END | {"model.resolution": 1})
    assert "grazing-port" in codes(solved(case), "warning")
    # One side of 18.4 by 13.8 mm, of the skin's 1,409 mm².
    assert "hot.inlet sees 18%" in said(case)
    assert "hot.outlet" not in said(case)
    assert "hot.inlet" not in said(case.replace({"hot.inlet.flat": True}))
    assert not said(cylinder_case())


def test_no_stream_crosses_a_slit(tmp_path):
    case = hairpin(tmp_path / "hairpin.stl")
    legs = darcy_drop(case, 0.028, 6.5e-3 * 6e-3) + darcy_drop(case, 0.028, 8.5e-3 * 6e-3)
    assert 1 < solved(case, TextbookClosure()).hot.pressure_drop / legs < 1.3
    said = {each.code: each.message for each in solved(case).diagnostics}
    assert "slit-bridged" not in said
    assert "The cold ports" in said["short-path"]


def test_a_slit_that_runs_askew_is_a_warning_and_has_no_band(tmp_path):
    result = solved(hairpin(tmp_path / "hairpin.stl", 3))
    assert "slit-bridged" in codes(result, "warning")
    assert result._band is None


def test_a_map_has_the_solves_figures_and_no_error_that_was_measured_in_boxes():
    case = cylinder_case({"model.resolution": 1})
    flows = {"hot.flow": ["10 ml/min", "20 ml/min"]}
    _, point = foamhx.performance_map(case, Design.uniform(case, 0), flows, jobs=1)
    alone = solved(case.replace({"hot.flow": "20 ml/min"}))
    assert point.heat_rate == pytest.approx(alone.heat_rate, rel=1e-5)
    assert alone._band.covers == "closures"
    assert alone._model_error is None


def test_a_solved_case_can_go_to_another_process():
    case = cylinder_case({"model.resolution": 1})
    result = foamhx.solve(case, design := Design.uniform(case, 0))
    *sent, back = pickle.loads(pickle.dumps((case, design, result)))
    assert figures(foamhx.solve(*sent)) == pytest.approx(figures(back), rel=1e-9)


def test_the_porous_model_in_openfoam_refuses_a_shape_by_name():
    with pytest.raises(foamhx.InputError, match=r"core\.shape: --solver openfoam takes only a box"):
        check_shape(cylinder_case())


def test_a_slight_draft_keeps_the_loss_of_a_port_in_a_corner(tmp_path):
    def drafted(points):
        points[:, 0] += 0.005 * points[:, 1] * (9.2 - points[:, 0]) / 9.2
        return points

    ports = {
        "hot.inlet": {"face": "y-", "x": [0, 1], "flat": True},
        "hot.outlet": {"face": "y+", "x": [3, 4], "flat": True},
        "cold.inlet": {"face": "y+", "x": [0, 1], "flat": True},
        "cold.outlet": {"face": "y-", "x": [3, 4], "flat": True},
    }
    path = saved(block((18.4, 18.4, 4.6)).warp_batch(drafted), tmp_path / "draft.stl")
    box, mesh = solved(case_with("small", {})), solved(mesh_case(path, ports))
    assert figures(mesh) == pytest.approx(figures(box), rel=0.04)
