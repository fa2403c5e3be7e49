"""The corner that the porous model looks up is the one that its small problem has resolved."""

from itertools import permutations, product

import numpy as np
import pytest
from support import case_with

from foamhx.case import streams_of
from foamhx.geometry import SURFACES
from foamhx.solvers.openfoam.boundary.corners import corners, seen_from
from foamhx.solvers.porous.port_loss import _corners


@pytest.mark.parametrize("name", SURFACES)
def test_each_corner_has_the_lattice_of_its_small_problem(name):
    surface, met = SURFACES[name], set()
    depth, away, along = np.random.default_rng(0).random((3, 8))
    for (axis, other), signs in product(permutations(range(3), 2), ("+-", "-+")):
        for hot, cold in permutations(([0, 1], [2, 3])):
            ports = {
                f"{stream}.{end}": {"face": "xyz"[axis] + sign, "xyz"[other]: span}
                for stream, span in (("hot", hot), ("cold", cold))
                for end, sign in zip(("inlet", "outlet"), signs, strict=True)
            }
            case = case_with("small", {"core.cells": [3, 3, 3], **ports})
            for stream, side in zip(streams_of(case), (1, -1), strict=True):
                for corner, port, beside in _corners(case, stream):
                    assert beside == other
                    box = np.array(port.box) / case.core.cell_size
                    place = np.array([along] * 3)
                    place[axis] = box[axis, 0] - port.outward * depth
                    place[other] = 3 - away if box[other, 0] else away
                    x = depth if port is stream.inlet else 2 - depth
                    resolved = seen_from(corner, surface)(x, away, along)
                    assert side * surface(*place) == pytest.approx(resolved, abs=1e-9)
                    met.add(corner)
    assert met == set(corners())
