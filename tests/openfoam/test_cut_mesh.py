"""The cut mesh against exact volumes and areas, its plans, and real OpenFOAM on one cell."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from resolved_cases import BARE, HEADED, ONE_CELL, codes, stored
from shapes import block, cylinder_case, saved
from support import CASES, case_with

import foamhx
from foamhx._base.progress import silent
from foamhx.jobs.confirming import confirm
from foamhx.jobs.optimizing import optimize_job
from foamhx.solvers.openfoam.resolved import flow, planning, regime, unsteady_heat
from foamhx.solvers.openfoam.resolved.background import make_background
from foamhx.solvers.openfoam.resolved.cut_mesh import cut_regions
from foamhx.solvers.openfoam.resolved.fitness import Sides
from foamhx.solvers.openfoam.resolved.planning import plan_run
from foamhx.solvers.openfoam.resolved.polyhedra import summed
from foamhx.solvers.openfoam.resolved.verification import (
    complete,
    read_result,
    regime_diagnostics,
)
from foamhx.solvers.openfoam.runner import Runner

EDGE = 4.6e-3


def measured(case, design, resolution):
    """Each region's volume, its patches' areas and its points. Every cell is closed and fit."""
    background, found = make_background(case, design, resolution), {}
    for name, mesh, patches, names in cut_regions(case, design, background):
        sides = Sides(mesh)
        outwards = np.concatenate([sides.areas, -sides.areas[mesh.inner]])
        gaps = summed(sides.cells, outwards, len(mesh.homes))
        assert np.abs(gaps).max() < 1e-9 * background.step**2
        assert sides.fitness().min() > 0
        sizes = np.bincount(patches, np.linalg.norm(sides.areas[~mesh.inner], axis=1), len(names))
        found[name] = sides.volumes.sum(), dict(zip(names, sizes, strict=True)), mesh.points
    return found


def test_a_wall_thinner_than_a_step_has_its_area_and_no_pits():
    case = case_with("straight", BARE | {"core.cells": [1, 1, 1]})
    found = measured(case, foamhx.Design.uniform(case, 0), 13)
    volume, areas, points = found["hot"]
    # From marching cubes on a fine grid.
    assert volume / EDGE**3 == pytest.approx(0.4, abs=0.003)
    assert areas["hot_to_metal"] / EDGE**2 == pytest.approx(3.037, rel=0.003)
    assert areas["hot_to_metal"] == pytest.approx(found["metal"][1]["metal_to_hot"])
    assert not {*map(tuple, points)} & {*map(tuple, found["cold"][2])}


@pytest.mark.parametrize("seed", range(3))
def test_odd_cells_give_a_sound_mesh_of_the_parts_own_phases(seed):
    random = np.random.default_rng(seed)
    keys = [
        {"core.stretch": [0.7, 1, 0.9]},
        {"core.surface": "diamond", "wall.level": ["2 mm", "2.6 mm"]},
        {"core.cell_size": ["4 mm", "5.2 mm"], "wall.thickness": ["0.4 mm", "0.6 mm"]},
    ][seed]
    whole = {"hot.inlet": {"face": "y-"}, "hot.outlet": {"face": "y+"}, "core.size": ["4.6 mm"] * 3}
    own = {key: ONE_CELL[key] for key in ONE_CELL if key not in ("core.cells", "hot.outlet.x")}
    case = case_with("small", own | whole | keys)
    sizes = random.uniform(4.3e-3, 4.9e-3, (2, 2, 2)) if seed == 2 else None
    design = foamhx.Design(case, random.random((2, 2, 2)), cell_size=sizes)
    found = measured(case, design, 12)
    points = random.uniform(-0.5e-3, 5.1e-3, (60_000, 3))
    phases = planning.geometry_of(case).phase_at(design, points)
    for stream, name in enumerate(("hot", "cold")):
        assert found[name][0] == pytest.approx((phases == stream).mean() * 5.6e-3**3, rel=0.05)


def test_a_cylinders_round_duct_and_its_nozzle_have_their_areas():
    size = {"core.diameter": "6 mm", "core.length": "7 mm", "shell.duct": "1 mm"}
    window = {"x": ["1.5 mm", "5.5 mm"], "z": ["1 mm", "5 mm"]}
    ports = {"cold.inlet": {"face": "y+"} | window, "cold.outlet": {"face": "y-"} | window}
    case = cylinder_case(size | ports | {"hot.outlet": {"face": "x+", "diameter": "3 mm"}})
    found = measured(case, foamhx.Design.uniform(case, 0.3), 10)
    assert found["hot"][1]["inlet"] == pytest.approx(np.pi * 3e-3**2, rel=0.01)
    assert found["hot"][1]["outlet"] == pytest.approx(np.pi * 1.5e-3**2, rel=0.03)
    assert found["cold"][1]["inlet"] == pytest.approx(4e-3**2, rel=0.03)


def test_the_mesh_follows_the_flow_and_the_machine(tmp_path, monkeypatch):
    def planned(case, resolution=None):
        return plan_run(case, foamhx.Design.uniform(case, 0.6), resolution, Runner(), tmp_path)

    slow = case_with("small", HEADED)
    assert (planned(slow).mesh, planned(slow, 14).mesh) == ("cut", "snapped")
    assert not regime_diagnostics(planned(slow))
    # 4Q/(πDν) is 2,418 in the nozzles.
    fast = planned(slow.replace({"hot.flow": "2.5e-6 m^3/s"}), 14)
    assert (fast.mesh, fast.turbulent) == ("cut", (True, False))
    assert "2,418 in a nozzle" in regime_diagnostics(fast)[0].message
    assert "WALE" in regime_diagnostics(fast)[0].message
    assert len(regime.Regime(100, 0, 150).layers) > len(regime.Regime(100, 0, 4).layers)

    monkeypatch.setattr(planning, "memory", lambda: 32)
    paper = foamhx.load_case(CASES / "paper.toml")
    usual = planned(paper)
    assert not usual.compromise
    # The usual mesh would fit, but leave nothing for the system.
    monkeypatch.setattr(planning, "memory", lambda: 1.05 * usual.gigabytes)
    for mesh in (None, "cut"):
        lowered = plan_run(paper, usual.design, None, Runner(), tmp_path, mesh)
        assert 22 <= lowered.resolution < usual.resolution
        assert f"would have {usual.cost}" in lowered.compromise
    # Too little to solve any mesh, or even to cut the usual one.
    monkeypatch.setattr(planning, "memory", lambda: 1.3)
    written = planned(paper)
    assert (written.mesh, written.fits_here(), written.can_be_written()) == ("cut", False, True)
    assert "so the mesh is cut at 1" in written.compromise


def test_the_fine_mesh_is_taken_with_ample_memory_but_replaces_no_stored_run(tmp_path, monkeypatch):
    def planned(gigabytes, resolution=None):
        monkeypatch.setattr(planning, "memory", lambda: gigabytes)
        return plan_run(case, foamhx.Design.uniform(case, 0.6), resolution, runner, tmp_path, "cut")

    case, runner = case_with("small", ONE_CELL), Runner(foamhx.Launch(ranks=1))
    fine = planned(100)
    assert (fine.resolution, fine.refined, planned(100, 27).resolution) == (54, None, 27)
    usual = planned(1.9 * fine.gigabytes)
    assert (usual.resolution, usual.compromise, usual.refined.folder) == (27, "", fine.folder)
    usual.folder.mkdir()
    assert planned(100).folder == usual.folder
    fine.folder.mkdir()
    assert planned(100).folder == fine.folder


def test_templates_from_before_the_cut_mesh_keep_the_snapped_one(tmp_path):
    def planned(name, text):
        (file := tmp_path / str(len(text)) / name).parent.mkdir(parents=True)
        file.write_text(text)
        runner = Runner(foamhx.Launch(templates=tmp_path / str(len(text))))
        return plan_run(case, foamhx.Design.uniform(case, 0.6), None, runner, tmp_path)

    case, schemes = case_with("small", ONE_CELL), "resolved/solid/system/fvSchemes"
    shipped = Runner().templates.text
    assert planned(schemes, '{% include "header" %}{{ limit }}').mesh == "cut"
    assert "templates" in planned(schemes, shipped(schemes, {})).compromise
    assert planned("resolved/mesh/system/snappyHexMeshDict", "// Refined.").mesh == "snapped"
    # What the release shipped, and `foamhx templates` copied, is nobody's edit.
    copied = planned("resolved/flow/system/fvSchemes", '{% include "common/flowSchemes" %}\n')
    assert (copied.mesh, copied.folder.name.count("-")) == ("cut", 2)


@pytest.fixture(scope="module")
def optimized(tmp_path_factory):
    """A one-cell exchanger far from the origin."""
    folder = tmp_path_factory.mktemp("optimized")
    walls = {"wall.level": ["2.4 mm", "3 mm"], "optimize.iterations": 2, "cold.flow": "3e-8 m^3/s"}
    cube = saved(block((4.6, 4.6, 4.6), (1000, -2000, 500)), folder / "cube.stl")
    case = case_with("small", ONE_CELL | walls).replace({"core.shape": cube})
    return case, optimize_job(case, [0.1], folder / "run", silent), folder / "run"


def test_a_part_too_large_for_the_machine_is_written_for_a_cluster(
    optimized, tmp_path, monkeypatch
):
    monkeypatch.setattr(planning, "memory", lambda: 0.1)
    monkeypatch.setitem(planning.USUAL_RESOLUTION, "cut", 12)
    out, summary = shutil.copytree(optimized[2], tmp_path / "run"), optimized[1]
    with pytest.raises(
        foamhx.Pending, match=r"[\d,]+ cells: about \d+ min and .* GB on 32 ranks.*too large"
    ):
        confirm(out, summary, foamhx.Launch(), silent)
    folders = list(out.glob("resolved/*/resolved-*"))
    assert len(list(out.glob("resolved/*/*/heat/constant/metal/polyMesh/faces"))) == 2

    # A wall whose results come back broken is an error of the run, whose own results stand.
    for folder in folders:
        (folder / "stages").mkdir()
        (folder / "stages" / "mesh.done").touch()
    failed = confirm(out, summary, foamhx.Launch(), silent)
    assert (failed.resolved, failed.best) == (None, summary.best)
    assert codes(stored(out))[0] == "not-verified"
    assert "of the baseline failed" in failed.warnings[0]


def test_run_resolves_both_walls_and_a_steady_flow_carries_the_same_heat_in_time(
    optimized, tmp_path, monkeypatch
):
    monkeypatch.setitem(planning.USUAL_RESOLUTION, "cut", 12)
    monkeypatch.setattr(planning, "_FINE_ROOM", 0)
    (case, summary, folder), launch = optimized, foamhx.Launch(ranks=1)
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    found = confirm(tmp_path, summary.but(budgets={"hot_pressure_drop_Pa": 1}), launch, silent)
    assert "The verified hot pressure drop" in " ".join(stored(tmp_path)["warnings"])
    assert "prediction" in codes(summary.dumped())
    assert not {"prediction", "results-moved"} & {*codes(found.dumped())}
    found = found.resolved
    assert stored(tmp_path)["resolved"]["heat_gain"] == found.heat_gain
    assert found.design.heat_rate_W == pytest.approx(summary.best.heat_rate_W, rel=0.2)
    page = (tmp_path / "report.html").read_text()
    assert page.count(", with wall layers</td>") == page.count(", porous model</td>") == 2
    checked = stored(tmp_path / "resolved" / "design")
    assert checked["turbulence_model"] == {"hot": "laminar", "cold": "laminar"}
    (coarse,) = (each for each in checked["diagnostics"] if each["code"] == "coarse-mesh")
    assert coarse["severity"] == "note"
    assert "--mesh cut --resolution 24" in coarse["message"]
    assert checked["energy_imbalance"] < 5e-3
    for name in (*checked["fields_files"], *checked["region_files"]):
        middle = pv.read(tmp_path / "resolved" / "design" / name).center
        assert middle == pytest.approx((1002.3, -1997.7, 502.3), abs=1)
    assert "Speed at z = 502.3 mm" in checked["pictures"]

    # The transient solvers, on a flow in which the model and the time must change nothing.
    monkeypatch.setattr(regime, "TURBULENT_PORES", 17)
    monkeypatch.setattr(flow, "SPANS", flow.Spans(skipped=1, fewest=2, most=2))
    monkeypatch.setattr(unsteady_heat, "SPANS", flow.SPANS)
    monkeypatch.setattr(flow, "span_of", lambda case, stream: 0.06)
    monkeypatch.setattr(unsteady_heat, "heat_span", flow.span_of)
    runner, design = Runner(launch), foamhx.Design.load(case, tmp_path / summary.best.file)
    run = plan_run(case, design, 12, runner, tmp_path / "transient")
    complete([run], runner, tmp_path, silent)
    result = read_result(run)
    assert "the hot stream exchanges" in " ".join(result.warnings)
    assert result.heat_rate == pytest.approx(found.design.heat_rate_W, rel=0.02)
    assert result.pressure_drop == pytest.approx(found.design.pressure_drop_Pa, rel=0.02)
    found = flow.read_flow(run.folder / "hot", case, case.hot)
    assert list(flow.spike_faults(case.hot, replace(found, pressure_drop=found.pressure_drop / 30)))
