import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foamhx.closures import boundary, shipped_table
from foamhx.closures.small_ports import SmallPort
from foamhx.geometry import SURFACES, measures
from foamhx.solvers.openfoam.boundary import small_ports
from foamhx.solvers.openfoam.boundary.in_the_model import porous_pressures
from foamhx.solvers.openfoam.boundary.problems import Bench, Problem
from foamhx.solvers.openfoam.runner import Runner

NAMES = ["dispersion", "drag_110", "heat_111", "casing_skew", "warm_casing_heat_next", "duct_heat"]


def stored(surface):
    points = json.loads((boundary.SHIPPED / f"{surface}.json").read_text())["points"]
    return {
        (name, *map(float, row.split()[:4])): float(row.split()[4])
        for name, rows in points.items()
        for row in rows
    }


@pytest.mark.parametrize("surface", SURFACES)
def test_a_table_passes_through_its_runs(surface):
    tables = dict(zip((1, -1), boundary.shipped_corrections(surface), strict=True))
    for (name, side, level, reynolds, prandtl), value in stored(surface).items():
        if name in NAMES:
            at = np.array([level]), np.array([reynolds])
            ((found, _, _),) = tables[side].at([name], *at, prandtl or 1)
            logarithmic = name in ("drag_110", "heat_111")
            assert found == pytest.approx(np.log(value) if logarithmic else value, abs=1e-12)


@given(
    st.sampled_from(list(SURFACES)), st.floats(-0.5, 1), st.floats(0.1, 2000), st.floats(0.1, 50)
)
def test_the_slopes_are_those_of_the_values(surface, level, reynolds, prandtl):
    table, step = boundary.shipped_corrections(surface)[1], 1e-6
    at = level + step * np.array([0, 1, -1, 0, 0]), reynolds + step * np.array([0, 0, 0, 1, -1])
    for values, by_level, by_reynolds in [
        *table.at(NAMES, *at, prandtl),
        *table.small_ports.at(["port_inlet_-1_1_low_one"], *at),
        table.loss("duct_loss", *at),
    ]:
        room = {"rel": 1e-3, "abs": 1e-5 * (1 + abs(values[0]))}
        assert by_level[0] == pytest.approx((values[1] - values[2]) / (2 * step), **room)
        assert by_reynolds[0] == pytest.approx((values[3] - values[4]) / (2 * step), **room)


@given(st.sampled_from(list(SURFACES)), st.floats(-1, 1), st.floats(0, 5000), st.booleans())
def test_no_casing_and_no_port_drives_the_flow(surface, share, reynolds, cold):
    """Three skews that meet in a corner leave the drag positive if each is under a half."""
    table = boundary.shipped_corrections(surface)[cold]
    at = np.array([share * measures(SURFACES[surface]).max_level]), np.array([reynolds])
    assert abs(table.at(["casing_skew"], *at, 1)[0][0]) < 0.5
    assert table.loss("duct_loss", *at)[0] >= 0


@pytest.mark.parametrize("kind", ["directions", "casing", "ducts", "mouths"])
def test_openfoam_repeats_a_shipped_run(kind, tmp_path):
    problem = Problem(kind, "gyroid", 1, -0.2, reynolds=(5.0,), prandtls=(0.7,))
    shipped = stored("gyroid")
    for point in problem.run(Runner(), tmp_path):
        expected = shipped[point.quantity, 1, point.level, point.reynolds, point.prandtl]
        assert point.value == pytest.approx(expected, rel=0.02, abs=0.003), point.quantity


def test_openfoam_and_the_model_agree_on_a_small_port_that_was_measured(tmp_path):
    """The shipped value is all that the model lacked, so with it the two Δp meet."""
    level, reynolds = 0.55, 15.0
    inlet = SmallPort("inlet", -1, 1, ("one", "one"))
    bench = Bench(Runner(), tmp_path, Problem("ports", "gyroid", 1, level, (), ()))
    shape = small_ports.shape_of(inlet)
    flow = bench.flow(shape, (1, 0, 0), reynolds, small_ports.seen_from(inlet, bench.surface))
    resolved = flow.pressure_drop / (flow.viscosity * flow.speed)
    collars = 2 * shape.collar * shipped_table("gyroid").drag(*np.c_[[level, reynolds]])[0].item()
    points = boundary.shipped_points("gyroid")
    without = [point for point in points if not point.quantity.startswith("port_")]
    whole, lacking = (
        porous_pressures("gyroid", tables[1], shape, level, reynolds, -1, -1)[0] + collars
        for tables in map(boundary.corrections_of, (points, without))
    )
    assert whole == pytest.approx(resolved, rel=0.03)
    assert lacking != pytest.approx(resolved, rel=0.06)
