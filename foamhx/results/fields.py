"""Solved fields on a rectilinear grid, and their VTK file."""

from dataclasses import dataclass
from pathlib import Path

from foamhx._base import vtk
from foamhx._base.arrays import Floats

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Fields:
    """Element values over the box around the core and its ducts; NaN where a field is absent."""

    edges: tuple[Floats, ...]
    """The grid's lines along x, y and z, in metres."""
    core: tuple[slice, ...]
    """The elements of the core."""
    arrays: dict[str, Floats]
    """Shape (nx, ny, nz), or (nx, ny, nz, 3) for vectors. Each name ends in its unit."""

    def write(self, path: Path) -> None:
        """Write a `.vtr` file, in millimetres like the part."""
        vtk.write_grid(
            path,
            [line * 1e3 for line in self.edges],
            metadata={"format_version": FORMAT_VERSION},
            on_cells=self.arrays,
        )
