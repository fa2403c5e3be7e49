"""Write foamhx/strength/cells.json: the stresses in unit cells, and the spans of their sections.

With --check it writes nothing, and compares that table with finer meshes at walls between its own.
"""

import argparse
import json
import sys
from itertools import product

import numpy as np
from cell_stress import solve_cell
from scipy import sparse
from scipy.sparse.linalg import spsolve

from foamhx._base.files import atomic
from foamhx.geometry import SURFACES
from foamhx.geometry.stretch import CUBE, stretched
from foamhx.strength import cells
from foamhx.strength.core import Core

# As shares of the level at which the necks close, and of the room that a wall has to shift in.
LEVELS = 0.05, 0.1, 0.2, 0.35, 0.55, 0.75, cells.HIGHEST
SHIFTS = 0, 0.45, 0.85
SECTION_LEVELS = np.linspace(-0.6, cells.HIGHEST, 16)
PLANES, PIXELS = 24, 96
BETWEEN = (0.14, 0.0), (0.45, 0.65)


def faces(surface, level, shift):
    """The hot and the cold stream's level."""
    moved = shift * (cells.HIGHEST - level)
    return surface.pinch_level * (level + moved), surface.pinch_level * (level - moved)


def peaks(cell):
    """For the loads that `cells.Lattice` names.

    A stream's end loads are carried by the core, or along one axis by its own headers.
    """
    hot, cold, xx, _, _, yy, _, zz = np.eye(8)
    both = hot + cold
    states = {
        "hot": [hot, *(hot - axis for axis in (xx, yy, zz))],
        "cold": [cold, *(cold - axis for axis in (xx, yy, zz))],
        "both": [both, both - xx, both - xx - yy],
        "axial": [xx, yy, zz],
    }
    return {name: max(map(cell.peak, loads)) for name, loads in states.items()}


def section_moment(surface, level, plane, stretch=CUBE):
    """The largest M where ∇²M = −1 over the hot channels of a section, and M = 0 on their rims.

    That is the sum of the bending moments, over 1 + ν, in a plate that rests on the cut walls.
    """
    at = np.arange(PIXELS) / PIXELS
    excess = stretched(surface, stretch)(at[:, None], at, plane) - level
    return min(plate_moment(excess, stretch) / PIXELS**2, cells.WIDEST * max(stretch[:2]) ** 2)


def plate_moment(excess, stretch=CUBE):
    """That M in pixels squared, over the positive pixels of a picture that repeats."""
    number, excess = np.arange(excess.size).reshape(excess.shape), excess.ravel()
    inside = excess > 0
    if inside.all() or not inside.any():
        return np.inf if inside.all() else 0.0
    matrix = sparse.csr_array((excess.size,) * 2)
    for step, axis in product((1, -1), (0, 1)):
        beside = np.roll(number, step, axis).ravel()
        cut = inside & ~inside[beside]
        # The rim lies where the excess is zero, short of the neighbour.
        own = np.ones(len(excess))
        own[cut] = (1 - excess[beside][cut] / excess[cut]).clip(max=1e3)
        links = sparse.diags_array(own) - sparse.eye_array(len(own), format="csr")[beside]
        matrix += links / stretch[axis] ** 2
    return float(spsolve(matrix[inside][:, inside].tocsc(), np.ones(inside.sum())).max())


def table_of(surface):
    found = []
    for level in LEVELS:
        walls = [faces(surface, level, shift) for shift in SHIFTS]
        solved = {wall: peaks(solve_cell(surface, wall)) for wall in dict.fromkeys(walls)}
        found.append([solved[wall] for wall in walls])
        print(f"{surface.name} {level:g}: {solved[walls[0]]}", file=sys.stderr)
    stresses = {
        name: [[float(f"{each[name]:.4g}") for each in row] for row in found]
        for name in found[0][0]
    }
    sections = [
        [round(section_moment(surface, level, plane / PLANES), 6) for plane in range(PLANES)]
        for level in SECTION_LEVELS * surface.pinch_level
    ]
    return stresses | {"sections": sections}


def write():
    table = {
        "format_version": 1,
        "levels": LEVELS,
        "shifts": SHIFTS,
        "section_levels": SECTION_LEVELS.round(6).tolist(),
        **{name: table_of(surface) for name, surface in SURFACES.items()},
    }
    with atomic(cells.TABLE, overwrite=True) as scratch:
        scratch.write_text(json.dumps(table).replace("], ", "],\n") + "\n")


def check():
    for surface, (level, shift) in product(SURFACES.values(), BETWEEN):
        wall = faces(surface, level, shift)
        cell, core = solve_cell(surface, wall, 16), Core.of(surface, 1, 1, 1, np.c_[[*wall]])
        fine = peaks(cell)
        misses = [f"{name} {getattr(core.lattice, name) / fine[name] - 1:+.0%}" for name in fine]
        misses += [
            f"casing {load} {core.stretch(load) / cell.casing(load) - 1:+.0%}"
            for load in ((1, 0), (0, 1), (1, 1))
        ]
        print(f"{surface.name}, level {level:g}, shift {shift:g}: {', '.join(misses)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check() if parser.parse_args().check else write()
