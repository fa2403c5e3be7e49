"""Running many independent cases side by side, so that a killed run resumes where it stopped."""

import shutil
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

from foamhx._base.errors import InputError, SolverError
from foamhx._base.files import read_json, write_json
from foamhx._base.progress import Progress, Step
from foamhx.openfoam.installation import find_openfoam
from foamhx.openfoam.runner import Runner

_FORMAT = 1


class Case(Protocol):
    """A case whose name tells it from every case with another result."""

    @property
    def name(self) -> str: ...

    @property
    def needs(self) -> str:
        """The name of a case that must finish first, or nothing."""

    @property
    def cost(self) -> float:
        """Roughly, in seconds."""

    def run(self, runner: Runner, folder: Path) -> Sequence[Any]:
        """Work in `folder`/`name`, and return the results as dataclasses."""


@dataclass(frozen=True)
class Finished:
    """The results of all cases in their order, each as the fields of its dataclass."""

    results: list[dict[str, Any]]
    openfoam: str
    reused: int
    """How many cases an earlier run had finished."""


def run_cases(
    cases: Sequence[Case], folder: Path, workers: int, progress: Progress, mpi: bool = False
) -> Finished:
    """Run the cases that have no result in `folder` yet. One that fails does not end the rest."""
    runner = Runner(find_openfoam())
    records = {case.name: _record(folder, case) for case in cases}
    done = {name for name, record in records.items() if record is not None}
    reused = len(done)
    # The dearest go first, so that no worker is left alone with one at the end.
    waiting = sorted((case for case in cases if case.name not in done), key=lambda c: -c.cost)
    total, spent = sum(round(case.cost) for case in waiting), 0
    failures: dict[str, str] = {}
    running: dict[Future[None], Case] = {}
    with _pool(workers, mpi) as pool:
        try:
            while True:
                for case in [c for c in waiting if not c.needs or c.needs in done]:
                    waiting.remove(case)
                    running[pool.submit(_run, case, folder, None if mpi else runner)] = case
                note = f"{len(done)} of {len(cases)} cases done"
                note += f", {len(failures)} failed" if failures else ""
                progress(Step("Unit cells", spent, max(total, 1), note))
                if not running:
                    break
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    case = running.pop(future)
                    spent += round(case.cost)
                    try:
                        future.result()
                        done.add(case.name)
                    except SolverError as error:
                        failures[case.name] = str(error)
        finally:
            runner.stop()
            pool.shutdown(cancel_futures=True)
    if failures:
        blocked = f", and {len(waiting)} more depend on them" if waiting else ""
        raise SolverError(
            f"{len(failures)} of {len(cases)} cases failed{blocked}. The others are kept, and the "
            "next run in this folder will not repeat them.\n"
            + "\n".join(f"{name}: {message}" for name, message in sorted(failures.items()))
        )
    stored = [records[case.name] or _record(folder, case) or {} for case in cases]
    versions = ", ".join(sorted({record["openfoam"] for record in stored}))
    return Finished([row for record in stored for row in record["results"]], versions, reused)


@contextmanager
def _pool(workers: int, mpi: bool) -> Iterator[Executor]:
    # Threads are enough on one machine, since the work is in OpenFOAM's processes.
    with ThreadPoolExecutor(workers) as pool:
        yield pool


def _run(case: Case, folder: Path, runner: Runner | None) -> None:
    runner = runner or Runner(find_openfoam())
    if (folder / case.name).exists():
        shutil.rmtree(folder / case.name)
    results = [asdict(result) for result in case.run(runner, folder)]
    record = {"format_version": _FORMAT, "openfoam": runner.installation.version}
    write_json(folder / case.name / "result.json", {**record, "results": results})


def _record(folder: Path, case: Case) -> dict[str, Any] | None:
    path = folder / case.name / "result.json"
    if not path.exists():
        return None
    record = read_json(path, "case result", _FORMAT)
    if not isinstance(record.get("results"), list) or not isinstance(record.get("openfoam"), str):
        raise InputError(f"{path}: this is no case result. Remove it, and the case runs again.")
    return record
