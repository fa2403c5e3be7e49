"""A steady solver run a round of iterations at a time, so that it can be watched and resumed."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.errors import SolverError
from foamhx._base.files import read_json, write_json
from foamhx.openfoam.fields import time_folders
from foamhx.openfoam.runner import Runner
from foamhx.openfoam.templates import render

_FORMAT = 1


class Rounds:
    """`history` has a row for each finished iteration, and a column for each monitor."""

    def __init__(
        self, runner: Runner, case: Path, tool: str, template: str, monitors: Sequence[str]
    ) -> None:
        self.case = case
        self._runner, self._tool, self._template, self._monitors = runner, tool, template, monitors
        self._record = case / "rounds.json"
        stored = read_json(self._record, "solver record", _FORMAT) if self._record.exists() else {}
        self.history: Floats = np.reshape(stored.get("history", []), (-1, len(monitors)))

    @property
    def done(self) -> int:
        """The number of finished iterations."""
        return len(self.history)

    @property
    def results(self) -> Path:
        """The folder of the last finished iteration."""
        return self.case / str(self.done)

    def advance(self, iterations: int, values: Mapping[str, object]) -> None:
        """Render the template with `values`, and run one more round."""
        # What a killed round left behind may be cut off.
        self._drop_other_times()
        shutil.rmtree(self.case / "postProcessing", ignore_errors=True)
        span = {"start": self.done, "end": self.done + iterations}
        render(self._template, self.case, {**values, **span})
        self._runner.run(self.case, self._tool)
        columns = [
            np.loadtxt(next(self.case.glob(f"postProcessing/{name}/*/*.dat")), usecols=1)
            for name in self._monitors
        ]
        rows = np.column_stack(columns)[-iterations:]
        if not np.isfinite(rows).all():
            raise SolverError(f"{self._tool} diverged. See {self.case / self._tool}.logfile.")
        self.history = np.vstack([self.history, rows])
        record = {"format_version": _FORMAT, "history": self.history.tolist()}
        write_json(self._record, record, overwrite=True)
        self._drop_other_times()

    def _drop_other_times(self) -> None:
        for folder in time_folders(self.case):
            if folder != self.results:
                shutil.rmtree(folder)


def spread(values: Floats) -> float:
    """The range of some values over their mean."""
    return float(np.ptp(values) / abs(values.mean()))
