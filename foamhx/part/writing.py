"""Meshing a planned part straight into its files."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from foamhx._base.progress import Progress, Step, silent
from foamhx.part.meshing import clean, pieces
from foamhx.part.planning import Plan
from foamhx.part.sampling import make_grid
from foamhx.part.stl import writing_stl


def write_part(
    plan: Plan, path: Path, volumes: Sequence[Path] = (), progress: Progress = silent
) -> dict[str, Any]:
    """Write the part, and the hot and cold `volumes` if named. Returns the summary's first keys."""
    task, name = "Meshing the part", plan.case.name
    grid = make_grid(plan.case, plan.design, plan.layout, plan.resolution)
    progress(Step(task, 0, len(grid.blocks), plan.size))
    cleanings = [clean(grid, stream) for stream in (0, 1)]
    with ExitStack() as stack:
        to_part, *to_volumes = (
            stack.enter_context(writing_stl(target, name)) for target in (path, *volumes)
        )
        for done, piece in enumerate(pieces(grid, cleanings), 1):
            to_part(piece.part)
            for to_volume, corners in zip(to_volumes, piece.streams, strict=False):
                to_volume(corners)
            progress(Step(task, done, len(grid.blocks), plan.size))
    pockets, slivers = [c.pockets for c in cleanings], [c.slivers for c in cleanings]
    return {
        "resolution": plan.resolution,
        "pockets_filled": sum(islands.count for islands in pockets),
        "pockets_filled_mm3": sum(islands.volume for islands in pockets) * 1e9,
        "slivers_dropped": sum(islands.count for islands in slivers),
        "slivers_dropped_mm3": sum(islands.volume for islands in slivers) * 1e9,
        "warnings": list(plan.warnings),
    }
