"""The table of unit cells and the formulas, against closed forms and real solvers."""

import numpy as np
import pytest
from cell_stress import solve_cell
from part_stress import solve_part
from strength_table import peaks, section_moment
from study_strength import exchanger, header, keys, screened

from foamhx.geometry import SURFACES, Surface, measures
from foamhx.geometry.stretch import unit_stretch
from foamhx.strength import cells
from foamhx.strength.core import Core
from foamhx.strength.headers import edge_moment, middle_moment

GYROID, WALL = SURFACES["gyroid"], np.array([0.6, 0.3])


@pytest.fixture(scope="module")
def cell():
    return solve_cell(GYROID, WALL, 8)


def test_a_cell_balances_its_pressures(cell):
    porosity = measures(GYROID).porosity(WALL)
    means = np.trace(cell.mean[:2], axis1=1, axis2=2) / 3
    assert means == pytest.approx(porosity / (1 - porosity.sum()), rel=2e-3)
    # The same pressure inside and all round squeezes the metal evenly, with no shear.
    assert cell.peak([1, 1, -1, 0, 0, -1, 0, -1]) < 0.01 * cell.peak([1, 1, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("load", [(1, 0), (0, 1), (1, 1)])
def test_a_thin_flat_casing_is_stretched_as_much_as_the_cell_grows(cell, load):
    screened = Core.of(GYROID, 1.0, 1.0, 1.0, WALL[:, None]).stretch(load)
    assert 1 <= screened / cell.casing(load) < 1.4


def test_the_table_has_a_wall_that_it_was_not_made_from(cell):
    for order in (1, -1):
        stored = cells.lattice(GYROID, WALL[::order])
        found = [*[stored.hot, stored.cold][::order], stored.both, stored.axial]
        assert found == pytest.approx(list(peaks(cell).values()), rel=0.12)


def test_a_stretch_raises_the_stresses_as_in_a_cell_that_no_table_was_made_from(cell):
    stretch = unit_stretch((1, 2, 1))
    solved = solve_cell(GYROID, WALL, 8, stretch=stretch)
    assert not solved.folded
    screened = Core.of(GYROID, 1.0, 1.0, 1.0, WALL[:, None], np.array(stretch)).lattice
    for name, stress in peaks(solved).items():
        assert stress > 1.3 * peaks(cell)[name]
        assert 0.85 < getattr(screened, name) / stress < 1.4


@pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)
def test_no_stress_is_below_the_balance_of_forces(surface):
    levels = np.random.default_rng(0).uniform(-0.3, 0.9, (2, 400)) * surface.pinch_level
    levels = levels[:, levels.sum(axis=0) > 0.02]
    porosity, found = measures(surface).porosity(levels), cells.lattice(surface, levels)
    hot, cold = porosity / (1 - porosity.sum(axis=0))
    assert (np.array([found.hot, found.cold, found.both]) > [hot, cold, hot + cold]).all()


def test_a_section_bends_as_a_strip_does():
    stripes = Surface("stripes", lambda x, y, z: np.cos(x) + 0 * y, 1)
    assert section_moment(stripes, 0.5, 0) == pytest.approx((1 / 3) ** 2 / 8, rel=0.01)


@pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)
def test_the_cold_side_has_its_own_sections(surface):
    cold = Surface("cold", lambda *at: -surface.formula(*at), surface.pinch_level)
    level = np.array(0.3 * surface.pinch_level)
    stored = cells.section_moment(surface, 1, level, 2 + 1 / 12)
    assert stored == pytest.approx(section_moment(cold, level, 1 / 12), rel=0.02)
    assert stored <= cells.section_moment(surface, 1, level, None)


def test_a_long_plate_is_a_beam():
    found = edge_moment(1, 1e3), middle_moment(1e3, 1, 1), middle_moment(1, 1e3, 0)
    assert found == pytest.approx([1 / 12, 1 / 24, 1 / 8])


def test_a_whole_part_is_screened_on_the_safe_side_of_calculix(tmp_path):
    ports = header("z-", 2.4, 2.4), {"face": "z+", "x": [0, 1]}, {"face": "x-"}, {"face": "x+"}
    changes = keys("gyroid", 4.8, [2, 2, 1], 0.9, 0.6, 0.6, *ports) | {"shell.duct": "1.2 mm"}
    case, design = exchanger(changes, 0)
    truth, at = solve_part(case, design, 0.601e-3, tmp_path, [0]).peak([1])
    place, stress = screened(case, design, (1, 0))
    assert 1 <= stress / truth <= 2
    assert (place, at[2] < 0) == ("hot inlet header", True)
