"""Linear elasticity in one periodic cell of the lattice, with scikit-fem. The cell's volume is 1.

The mesh follows the wall: quadrilaterals on g = 0 are carried along ∇g to both faces, and make
curved quadratic hexahedra. A stress is linearised through the wall, into membrane plus bending.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from skfem import Basis, BilinearForm, ElementHex2, LinearForm, MeshHex1, MeshHex2

from foamhx.geometry.stretch import CUBE, stretched
from foamhx.geometry.stretch_measures import stretched_measures

POISSON = 0.3
_SHEAR, _LAME = 1 / (2 + 2 * POISSON), POISSON / ((1 + POISSON) * (1 - 2 * POISSON))
# The six symmetric unit tensors: xx, xy, xz, yy, yz, zz.
_PAIRS = list(combinations_with_replacement(range(3), 2))
_UNITS = np.array([np.maximum(*np.eye(9)[[3 * i + j, 3 * j + i]]).reshape(3, 3) for i, j in _PAIRS])


@dataclass(frozen=True)
class CellStresses:
    """The first axis has eight unit loads: the hot and the cold stream's pressure, each with the
    core carrying its end loads, then the six components of a stress on the core as a whole."""

    faces: np.ndarray
    """Linearised, on both faces of the wall; shape (8, 3, 3, places)."""
    mean: np.ndarray
    """Over the metal; shape (8, 3, 3)."""
    strain: np.ndarray
    """Of the whole cell, for a Young's modulus of 1; shape (8, 3, 3)."""
    metal: float
    folded: int
    """The bricks that are partly inside out, whose stresses mean nothing."""

    def casing(self, load):
        """The membrane stress in a thin plate that grows with it, under the two pressures."""
        return np.trace(np.tensordot(load, self.strain[:2], 1)) / 3 / (1 - POISSON)

    def peak(self, loads):
        """The highest von Mises stress under these eight loads together."""
        return von_mises(np.tensordot(loads, self.faces, 1)).max()


def von_mises(stress):
    """Of tensors of shape (3, 3, ...)."""
    squares = np.einsum("ij...,ij...->...", stress, stress)
    return np.sqrt(np.maximum(1.5 * squares - 0.5 * np.trace(stress) ** 2, 0))


def onto(surface, points, levels, steps=3, stretch=CUBE):
    """Phases of shape (3, n), moved along ∇g to their levels."""
    start, metric = surface(*points), np.array(stretch)[:, None] ** -2.0
    for share in [*np.linspace(0, 1, steps + 1)[1:], 1, 1]:
        slope = surface.gradient(*points)
        miss = start + share * (levels - start) - surface(*points)
        points = points + metric * slope * miss / (metric * slope**2).sum(axis=0)
    return points


def mid_surface(surface, count):
    """Surface nets: a quadrilateral for each edge of a grid that g = 0 cuts, then smoothed.

    Returns points of shape (3, n) and corners of shape (4, m). Points on the cell's rim repeat.
    """
    origin = np.array([0.21, 0.37, 0.49])[:, None] / count
    nodes = np.indices((count,) * 3).reshape(3, -1)
    cubes = []
    for axis in range(3):
        step, u, v = np.eye(3, dtype=int)[[axis, axis - 2, axis - 1], :, None]
        here, there = (surface(*(origin + at / count)) > 0 for at in (nodes, nodes + step))
        cut = nodes[:, here != there]
        cubes.append(np.stack([cut, cut - u, cut - u - v, cut - v], axis=1))
    cubes, quads = np.unique(np.concatenate(cubes, 2).reshape(3, -1), axis=1, return_inverse=True)
    quads = quads.reshape(4, -1)
    same = np.unique(cubes % count, axis=1, return_inverse=True)[1].ravel()
    points = onto(surface, origin + (cubes + 0.5) / count, 0)
    for _ in range(10):
        pulls = points[:, quads].mean(axis=1, keepdims=True) - points[:, quads]
        sums = np.array([np.bincount(same[quads].ravel(), pull.ravel()) for pull in pulls])
        points = onto(surface, points + (sums / np.bincount(same[quads].ravel()))[:, same], 0, 1)
    return points, quads


def wall_mesh(surface, levels, count, layers, stretch=CUBE):
    """The mesh, each node's share of the way from the cold face to the hot, and its periodic twin.

    An element's third reference coordinate runs through the wall.
    """
    points, quads = mid_surface(surface, count)
    size, corners = points.shape[1], MeshHex1.elem.doflocs.astype(int)
    place = [[(0, 0), (1, 0), (1, 1), (0, 1)].index((x, y)) for x, y, _ in corners]
    cells = np.hstack([quads[place] + size * (corners[:, 2:] + n) for n in range(layers)])
    shares = np.repeat(np.linspace(0, 1, layers + 1), size)
    flat, shares = (
        MeshHex2.from_mesh(MeshHex1(each, cells)).doflocs
        for each in (np.tile(points, layers + 1), np.array([shares] * 3))
    )
    shares = shares[0]
    wanted = -levels[1] + shares * sum(levels)
    curved = onto(stretched(surface, stretch), onto(surface, flat, 0), wanted, 24, stretch)
    labels = np.vstack([(flat + 1e-7) % 1, shares / 2]).T
    twins = KDTree(labels, boxsize=1).query_ball_point(labels, 1e-6)
    same = np.unique([min(each) for each in twins], return_inverse=True)[1]
    # Twins must stay a whole period apart, whatever the projection rounds.
    first = np.unique(same, return_index=True)[1][same]
    curved = (curved[:, first] + np.round(flat - flat[:, first])) * np.array(stretch)[:, None]
    return (
        MeshHex2(curved, MeshHex2.from_mesh(MeshHex1(np.tile(points, layers + 1), cells)).t),
        shares,
        same,
    )


def solve_cell(surface, levels, count=12, layers=1, stretch=CUBE):
    """The wall between the hot stream's level and the cold one's, `count` elements to an edge."""
    mesh, shares, same = wall_mesh(surface, levels, count, layers, stretch)
    basis = Basis(mesh, ElementHex2(), intorder=4)
    fold = sparse.csr_array((np.ones(len(same)), (same, np.arange(len(same)))))
    metal = basis.dx.sum()

    products = {}
    for i, j in _PAIRS:
        form = BilinearForm(lambda u, v, _, i=i, j=j: v.grad[i] * u.grad[j])
        products[i, j] = fold @ form.assemble(basis) @ fold.T
        products[j, i] = products[i, j].T
    laplace = sum(products[i, i] for i in range(3))
    stiffness = sparse.block_array(
        [
            [
                _LAME * products[i, j] + _SHEAR * (products[j, i] + (i == j) * laplace)
                for j in range(3)
            ]
            for i in range(3)
        ],
        format="csc",
    )
    slopes = np.array([LinearForm(lambda v, _, i=i: v.grad[i]).assemble(basis) for i in range(3)])
    # The unknowns are a periodic displacement and the six components of the cell's mean strain.
    units = _hooke(np.moveaxis(_UNITS, 0, -1))
    coupling = np.einsum("ijk,jn->ink", units, slopes @ fold.T).reshape(-1, 6)
    own = metal * np.einsum("ijk,lij->kl", units, _UNITS)

    # A pressure does work as its stream's volume grows. On the face, ∫ v·n is ∫ div v over the
    # metal for each of that face's own nodes.
    forces, works = np.zeros((len(coupling), 8)), np.zeros((6, 8))
    for stream, face in enumerate((shares > 1 - 1e-9, shares < 1e-9)):
        forces[:, stream] = -((slopes * face) @ fold.T).ravel()
        porosity = stretched_measures(surface, stretch).porosity(levels[stream])
        works[:, stream] = porosity * np.trace(_UNITS, axis1=1, axis2=2)
    works[:, 2:] = np.einsum("kij,lij->kl", _UNITS, _UNITS)

    free = np.arange(len(coupling)) % fold.shape[0] > 0
    factors = splu(
        stiffness[free][:, free],
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    solved = np.zeros((len(coupling), 14))
    solved[free] = factors.solve(np.hstack([forces, coupling])[free])
    by_load, by_strain = solved[:, :8], solved[:, 8:]
    strains = np.linalg.solve(own - coupling.T @ by_strain, works - coupling.T @ by_load)
    moved = (by_load - by_strain @ strains).reshape(3, -1, 8)[:, same]

    def stresses(on):
        """Shape (8, 3, 3, elements, points)."""
        grads = np.array([each[0].grad for each in on.basis])
        slope = np.einsum("inel,njeq->ijleq", moved[:, on.element_dofs], grads, optimize=True)
        strain = (slope + slope.swapaxes(0, 1)) / 2
        strain += np.einsum("kij,kl->ijl", _UNITS, strains)[..., None, None]
        return np.moveaxis(_hooke(strain), 2, 0)

    mean = (stresses(basis) * basis.dx).sum(axis=(-2, -1)) / metal
    folded = int((np.ptp(np.sign(basis.mapping.detDF(basis.X)), axis=1) > 0).sum())
    grown = np.einsum("kij,kl->lij", _UNITS, strains)
    return CellStresses(_linearised(mesh, layers, stresses), mean, grown, metal, folded)


def _hooke(strain):
    """For a Young's modulus of 1, which the stresses do not depend on."""
    return 2 * _SHEAR * strain + _LAME * np.multiply.outer(np.eye(3), np.trace(strain))


def _linearised(mesh, layers, stresses):
    """On four lines through each column of elements, at the points where its stress is best."""
    gauss = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    points = np.array(list(product(gauss, repeat=3))).T
    basis = Basis(mesh, ElementHex2(), quadrature=(points, np.full(8, 1 / 8)))
    stress = stresses(basis).reshape(8, 3, 3, layers, -1, 4, 2)
    slopes = basis.mapping.DF(points)[:, 2]
    lengths = np.linalg.norm(slopes, axis=0).reshape(layers, -1, 4, 2) / 2
    thick = lengths.sum(axis=-1, keepdims=True)
    whole = thick.sum(axis=0)
    weights, arms = lengths / whole, (thick.cumsum(axis=0) - thick * (1 - gauss)) / whole - 0.5
    membrane = (stress * weights).sum(axis=(3, -1))
    arms = arms - (arms * weights).sum(axis=(0, -1), keepdims=True)
    bending = (
        (stress * weights * arms).sum(axis=(3, -1)) / (weights * arms**2).sum(axis=(0, -1)) / 2
    )
    return np.concatenate([membrane + bending, membrane - bending], -1).reshape(8, 3, 3, -1)
