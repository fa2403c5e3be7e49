import numpy as np
import pytest
import trimesh
from scipy import ndimage

from foamhx.part.cubes import march
from foamhx.part.islands import FLUID_NEIGHBOURS, METAL_NEIGHBOURS


def marched(inside):
    found = march(inside)
    vertices = [
        np.column_stack(np.unravel_index(lower, inside.shape)) + np.eye(3)[axis] / 2
        for axis, lower in enumerate(found.edges)
    ]
    return trimesh.Trimesh(np.concatenate(vertices), found.faces, process=False)


def test_one_sample_gives_an_octahedron():
    mesh = marched(np.pad(np.ones((1, 1, 1), bool), 1))
    assert len(mesh.faces) == 8
    assert mesh.volume == pytest.approx(1 / 6)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_noise_gives_a_closed_surface_with_the_shells_that_labelling_foretells(share):
    inside = np.pad(np.random.default_rng(1).random((22, 23, 24)) < share, 1)
    mesh = marched(inside)
    assert mesh.is_watertight
    assert mesh.is_winding_consistent
    fluid = ndimage.label(inside, FLUID_NEIGHBOURS)[1]
    metal = ndimage.label(~inside, METAL_NEIGHBOURS)[1]
    assert mesh.body_count == fluid + metal - 1
