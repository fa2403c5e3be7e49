"""Single cells in real OpenFOAM, against geometry, conservation and the shipped table."""

import json

import numpy as np
import pytest

from foamhx._base.errors import SolverError
from foamhx.closures import shipped_table
from foamhx.closures.storage import SHIPPED
from foamhx.lattice import SURFACES, measures
from foamhx.openfoam.installation import find_openfoam
from foamhx.openfoam.runner import Runner
from foamhx.openfoam.unit_cell.cases import Channel, Developed, Wall
from foamhx.openfoam.unit_cell.conjugate import Counterflow, predict, solve_counterflow
from foamhx.openfoam.unit_cell.film import Film
from foamhx.openfoam.unit_cell.mesh import CellMesh, mesh_channel
from foamhx.openfoam.unit_cell.polymesh import read_polymesh
from foamhx.openfoam.unit_cell.steady import solve_flow, solve_heat
from foamhx.openfoam.unit_cell.unsteady import standard_error

CHANNEL = Channel("gyroid", 0.3, 15)


@pytest.fixture(scope="module")
def runner():
    return Runner(find_openfoam())


@pytest.fixture(scope="module")
def folder(runner, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cells")
    CHANNEL.run(runner, folder)
    return folder


@pytest.mark.parametrize("name", SURFACES)
def test_a_layered_mesh_lies_on_the_surface(name, runner, tmp_path):
    mesh = mesh_channel(runner, tmp_path, SURFACES[name], 0.2, 20)
    faces = read_polymesh(tmp_path)
    on_wall = faces.points[faces.faces[faces.patch("wall").faces].ravel()]
    assert SURFACES[name](*on_wall.T) == pytest.approx(0.2, abs=1e-8)
    assert mesh.volumes.sum() == pytest.approx(measures(SURFACES[name]).porosity(0.2), rel=0.015)


def test_a_mesh_that_loses_the_wall_is_refused(runner, tmp_path):
    with pytest.raises(SolverError, match="higher resolution"):
        Wall("gyroid", 0.15, 12).run(runner, tmp_path)


def test_the_wall_takes_up_the_heat_that_the_flow_gives_off(runner, folder, tmp_path):
    film = Film(CellMesh.read(folder / CHANNEL.name / "mesh"), 0.02, (3.0,))
    film.mesh.copy_to(tmp_path / "flow")
    flow = solve_flow(runner, tmp_path / "flow", film.viscosity, 1, iterations=500)
    heat = solve_heat(runner, tmp_path / "heat", film, flow, 3.0, rounds=5)
    assert flow.converged
    assert heat.converged
    into_wall = film.heat_sums(heat.temperature, np.ones((len(film.mesh.x), 3)))[0] * 0.02 / 3
    assert into_wall == pytest.approx(film.darcy_velocity(flow.results), rel=1e-3)


def test_a_fast_flow_is_not_called_steady(runner, folder, tmp_path):
    CellMesh.read(folder / CHANNEL.name / "mesh").copy_to(tmp_path)
    assert not solve_flow(runner, tmp_path, 0.001, 1, iterations=250).converged


def shipped_values(channel, reynolds, prandtl):
    """Drag and both Nusselt numbers, as the shipped table's own run gave them."""
    rows = json.loads((SHIPPED / "gyroid.json").read_text())["points"]
    run = (channel.level, channel.mesh, reynolds)
    there = (row for row in rows if (row["level"], row["mesh"], row["reynolds"]) == run)
    return [row["value"] for row in there if row["prandtl"] in (0, prandtl)]


def test_a_steady_run_repeats_the_shipped_one(runner, tmp_path):
    channel = Channel("gyroid", 0.3, 21)
    channel.run(runner, tmp_path)
    points = Developed(channel, 32.0, (10.0,)).run(runner, tmp_path)
    assert [p.value for p in points] == pytest.approx(shipped_values(channel, 32, 10), rel=3e-3)
    assert not any(point.averaged_time for point in points)


def test_a_time_average_repeats_the_shipped_one(runner, folder):
    points = Developed(CHANNEL, 210.0, (2.5,)).run(runner, folder)
    assert [p.value for p in points] == pytest.approx(shipped_values(CHANNEL, 210, 2.5), rel=0.03)
    assert all(point.averaged_time > 10 and 1e-4 < point.spread < 0.015 for point in points)


def test_standard_error_sees_noise_and_drift():
    noise = 1 + 0.1 * np.random.default_rng(0).standard_normal((400, 300))
    assert np.sqrt(np.mean(standard_error(noise) ** 2)) == pytest.approx(0.1 / 20, rel=0.1)
    assert standard_error(np.linspace(0.8, 1.2, 30)) > 0.05


def test_the_table_predicts_air_in_a_steel_cell_of_another_size(runner, tmp_path):
    air = {"density": 1.1, "specific_heat": 1007, "conductivity": 0.0275, "viscosity": 1.94e-5}
    cell = Counterflow(SURFACES["gyroid"], 0.45, 0.008, 0.07, wall_conductivity=16, **air)
    solved = solve_counterflow(runner, tmp_path, cell, resolution=36)
    predicted = predict(shipped_table("gyroid"), cell)
    assert predicted.resistance == pytest.approx(solved.resistance, rel=0.05)
    assert predicted.conductance == pytest.approx(solved.conductance, rel=0.05)
