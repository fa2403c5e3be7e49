"""A curved casing, against the closed form of a tube that its lattice ties."""

import numpy as np
import pytest
from shapes import cylinder_case

from foamhx import Design
from foamhx.case import geometry_of
from foamhx.strength.places import CASING, core_of, stresses

POISSON = 0.3


def tube(radius, thickness, porosity):
    """Von Mises' membrane stress in a long tube, for a unit of pressure in both streams.

    The lattice is a porous solid at Hashin and Shtrikman's bound, which sheet lattices are close
    to. The metal's Young's modulus is 1. Unknown are the radial and the axial strain.
    """
    bulk, shear = 1 / (3 - 6 * POISSON), 1 / (2 + 2 * POISSON)
    k = (1 - porosity) * bulk / (1 + porosity * 3 * bulk / (4 * shear))
    g = (1 - porosity) * shear / (1 + porosity * (6 * bulk + 12 * shear) / (9 * bulk + 8 * shear))
    lame = k - 2 * g / 3
    core = np.array([[2 * lame + 2 * g, lame], [2 * lame, lame + 2 * g]])
    plate = np.array([[1, POISSON], [POISSON, 1]]) / (1 - POISSON**2)
    shell = plate * thickness / radius * np.array([[1], [2]])
    hoop, axial = plate @ np.linalg.solve(core + shell, [1 - k / bulk] * 2)
    return np.sqrt(hoop**2 - hoop * axial + axial**2)


def test_the_closed_form_is_barlows_without_a_lattice():
    assert tube(50, 1, 1 - 1e-12) == pytest.approx(50 * np.sqrt(3) / 2)


@pytest.mark.parametrize(("diameter", "wall"), [(20, 0.3), (400, 0.3), (400, 0.5)])
def test_a_casing_is_screened_for_its_hoop_stress(diameter, wall):
    """Its casing is so thick that it hardly bends over the channels."""
    keys = {"core.diameter": f"{diameter} mm", "wall": {"thickness": f"{wall} mm"}}
    case = cylinder_case(keys | {"shell.casing": "3 mm", "cold.inlet.x": [2, 3]})
    geometry = geometry_of(case)
    porosity = 2 * geometry.measures.porosity(geometry.walls.levels[0])
    found = stresses(geometry, core_of(geometry, Design.uniform(case)), (1, 1), (0, 0))[CASING]
    # Real cells grow by up to a quarter more than a solid at that bound.
    hoop = 1.25 * tube(diameter / 2, 3, porosity)
    assert hoop < found < (1.5 * hoop if diameter > 100 else np.inf)
