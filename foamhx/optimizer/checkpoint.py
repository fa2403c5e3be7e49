"""An optimisation's state on disk, so that an interrupted run carries on where it stopped."""

import zipfile
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.errors import InputError
from foamhx._base.files import atomic, check_version
from foamhx.optimizer.mma import MmaState

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The next point to evaluate, and what the earlier ones gave."""

    state: MmaState
    history: Floats
    """One row for each evaluated point: objective, heat rate and pressure drop."""
    best: Floats
    """The evaluated point with the lowest objective."""

    @classmethod
    def start(cls, x: Floats) -> "Checkpoint":
        """Before anything is evaluated."""
        return cls(MmaState.start(x), np.empty((0, 3)), x)

    @classmethod
    def load(cls, path: Path, size: int) -> "Checkpoint":
        """Read the checkpoint of a problem with `size` variables."""
        damaged = InputError(f"{path}: the checkpoint is damaged. Delete it to start afresh.")
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                version = stored["format_version"].item()
                check_version(version, FORMAT_VERSION, path, "checkpoint")
                steps, *vectors = (stored[field.name] for field in fields(MmaState))
                checkpoint = cls(MmaState(int(steps), *vectors), stored["history"], stored["best"])
        except InputError:
            raise
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            raise damaged from None
        shapes = {vector.shape for vector in (*vectors, checkpoint.best)}
        if shapes != {(size,)} or checkpoint.history.shape != (checkpoint.state.steps, 3):
            raise damaged
        return checkpoint

    def save(self, path: Path) -> None:
        """Replace the file atomically."""
        with atomic(path, overwrite=True) as scratch:
            np.savez(
                scratch,
                format_version=FORMAT_VERSION,
                history=self.history,
                best=self.best,
                **asdict(self.state),
            )
