"""The box mesh from which snappyHexMesh carves the two streams and the metal."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from foamhx._base.arrays import Bools, Floats, Ints
from foamhx.case import Case, Port, streams_of
from foamhx.part.layout import lay_out

_CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
_HEXAHEDRON = np.vstack([_CORNERS, _CORNERS + np.array([0, 0, 1])])


@dataclass(frozen=True, eq=False)
class Background:
    """Blocks between `planes`, in metres. Every flat face of the part lies on one of them."""

    planes: tuple[Floats, ...]
    filled: Bools
    steps: tuple[Ints, ...]
    """For each axis, the mesh cells across each layer of blocks."""
    mouths: dict[str, Port]
    """Where the streams cross the mesh's boundary, under keys such as "hot_inlet"."""

    @property
    def cells(self) -> int:
        """How many mesh cells there are."""
        return int(np.einsum("ijk,i,j,k", self.filled, *(n.astype(float) for n in self.steps)))

    def centres(self, axis: int) -> Floats:
        """The mesh cells' centres along an axis."""
        planes = self.planes[axis]
        return np.concatenate(
            [
                np.linspace(low, high, 2 * count + 1)[1::2]
                for low, high, count in zip(planes, planes[1:], self.steps[axis], strict=False)
            ]
        )

    def first_step(self, port: Port) -> float:
        """The depth of the outermost mesh cells on a port's side."""
        layers = np.flatnonzero(self.filled.any(axis=tuple(port.across)))
        layer = layers[-1 if port.outward > 0 else 0]
        return float(np.diff(self.planes[port.axis])[layer] / self.steps[port.axis][layer])

    def dictionary(self, unit: float) -> dict[str, Any]:
        """The values for blockMeshDict, with lengths in `unit` metres."""
        numbers: dict[tuple[int, ...], int] = {}

        def numbered(corners: Ints) -> list[int]:
            return [numbers.setdefault(tuple(corner), len(numbers)) for corner in corners.tolist()]

        blocks = []
        patches: dict[str, list[list[int]]] = {}
        for block in np.argwhere(self.filled):
            corners = block + _HEXAHEDRON
            blocks.append(
                (numbered(corners), [n[i] for n, i in zip(self.steps, block, strict=True)])
            )
            for axis, side in product(range(3), (0, 1)):
                face = block + np.roll(_CORNERS + np.array([0, 0, side]), axis + 1, axis=1)
                name = "_".join(self._mouths_at(face))
                if name:
                    patches.setdefault(name, []).append(numbered(face if side else face[::-1]))
        vertices = [(self._place(np.array([corner]))[0] / unit).tolist() for corner in numbers]
        return {"vertices": vertices, "blocks": blocks, "patches": patches}

    def _place(self, corners: Ints) -> Floats:
        return np.column_stack([self.planes[axis][corners[:, axis]] for axis in range(3)])

    def _mouths_at(self, face: Ints) -> list[str]:
        points = self._place(face)
        return [name for name, port in self.mouths.items() if on_port(points, port, 1e-9).all()]


def on_port(points: Floats, port: Port, tolerance: float) -> Bools:
    """Which of the points, shape (..., 3), lie on a port's rectangle."""
    low, high = np.transpose(port.box)
    return np.asarray(((points > low - tolerance) & (points < high + tolerance)).all(axis=-1))


def make_background(case: Case, resolution: int) -> Background:
    """Steps of about 1/`resolution` of a cell edge, over the part or over the bare core."""
    if case.shell.duct > 0:
        layout = lay_out(case)
        planes, filled = layout.planes, layout.envelope
        mouths = {key.replace(".", "_"): port for key, port in layout.mouths.items()}
    else:
        mouths = {
            f"{stream.name}_{end}": getattr(stream, end)
            for stream in streams_of(case)
            for end in ("inlet", "outlet")
        }
        planes = tuple(
            np.unique([0.0, edge, *(at for port in mouths.values() for at in port.box[axis])])
            for axis, edge in enumerate(case.core.size)
        )
        filled = np.ones([len(line) - 1 for line in planes], dtype=bool)
    step = case.core.cell_size / resolution
    steps = tuple(np.ceil(np.diff(line) / step - 0.25).clip(1).astype(int) for line in planes)
    return Background(planes, filled, steps, mouths)
