"""The small port that the porous model looks up is the one that its problem has resolved."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import case_with

import foamhx
from foamhx.case import streams_of
from foamhx.closures.small_ports import PLACES, measured_places, place_shares
from foamhx.geometry import SURFACES
from foamhx.solvers.openfoam.boundary.small_ports import likeness, pairs, seen_from
from foamhx.solvers.porous.port_loss import _small_ports


@pytest.mark.parametrize("axis", range(3))
def test_each_small_port_has_the_lattice_of_its_problem(axis):
    surface, met = SURFACES["gyroid"], set()
    problems = {port: pair[0] for pair in pairs() for port in pair}
    depth, *across = np.random.default_rng(0).random((3, 8))
    axes = [(axis + turn) % 3 for turn in range(3)]
    for places, signs, own in product(measured_places(), ("+-", "-+"), (0, 1)):
        cells = np.roll([4, *(PLACES[place][2] for place in places)], axis).tolist()
        spans = {"xyz"[i]: list(PLACES[at][:2]) for i, at in zip(axes[1:], places, strict=True)}
        name, other = ("hot", "cold")[:: 1 - 2 * own]
        ports = {}
        for end, sign in zip(("inlet", "outlet"), signs, strict=True):
            ports[f"{name}.{end}"] = {"face": "xyz"[axis] + sign, **spans}
            ports[f"{other}.{end}"] = {"face": "xyz"[axes[1]] + sign, "xyz"[axis]: [1.5, 2.5]}
        case = case_with("small", {"core.cells": cells, **ports})
        sizes = np.array([case.core.cell_size])
        for kind, port, share in _small_ports(case, streams_of(case)[own], sizes):
            assert (kind.places, share) == (places, pytest.approx(1))
            place = np.roll([4 * (port.outward > 0) - port.outward * depth, *across], axis, 0)
            x = depth if kind.end == "inlet" else 3 - depth
            resolved = seen_from(problems[kind], surface)(x, *across)
            assert kind.side * surface(*place) == pytest.approx(resolved, abs=1e-9)
            met.add(kind)
    assert met == set(problems)


def test_in_an_odd_lattice_the_cold_streams_problems_are_the_hot_ones():
    hot, cold = (
        {likeness(inlet, SURFACES["gyroid"]) for inlet, _ in pairs() if inlet.side == side}
        for side in (1, -1)
    )
    assert hot == cold
    assert len(hot) == 2 * len(list(measured_places()))


@given(st.floats(0.2, 50), st.booleans(), st.booleans())
def test_a_ports_shares_change_smoothly_and_fade_with_its_width(width, at_start, at_end):
    shares = np.array(
        list(place_shares(np.array([width, width + 1e-6]), at_start, at_end).values())
    )
    assert np.ptp(shares, axis=1).max() < 2e-6
    assert 0 < shares[:, 0].sum() <= min(1, 2 / width) + 1e-12


def test_a_small_port_is_dearer_at_one_end_of_a_thick_walled_slab():
    """The casing shuts more of its channels there. Resolved, it is 1.29 times."""
    case = case_with("small", {})
    result = foamhx.solve(case, foamhx.Design.uniform(case, 1))
    assert 1.2 < result.hot.pressure_drop / result.cold.pressure_drop < 1.4
