"""Running one OpenFOAM tool through PyFoam, so that it either finishes or raises."""

import logging
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from PyFoam.Execution.BasicRunner import BasicRunner
from PyFoam.Execution.FoamThread import FoamThread
from PyFoam.Infrastructure import Logging

from foamhx._base.errors import SolverError
from foamhx.openfoam.installation import REMEDY, Installation

# Unless its logger counts as set up, PyFoam keeps a growing diary in the user's home folder.
Logging._definedLoggers.append("general")
logging.getLogger("general").addHandler(logging.NullHandler())


class _Process(FoamThread):  # type: ignore[misc]
    """Lets PyFoam read a process that we own.

    PyFoam's own launcher goes through a shell, cannot set the environment, reads one byte at a
    time, and prints to standard output when its reader falls behind.
    """

    def __init__(self, process: "subprocess.Popen[bytes]", runner: BasicRunner) -> None:
        super().__init__(runner.cmd, runner)
        self.output = process.stdout

    def start(self) -> None:
        self.hasSomethingToSay = True
        self.stateLock.release()


@dataclass(frozen=True)
class Runner:
    """Runs tools from any number of threads, and can end them all."""

    installation: Installation
    _running: set["subprocess.Popen[bytes]"] = field(default_factory=set)
    _stopped: threading.Event = field(default_factory=threading.Event)

    def run(self, case: Path, tool: str, *arguments: str) -> str:
        """Run `tool` to its end in `case`, and return its log, which is also in <tool>.logfile."""
        if shutil.which(tool) is None:
            raise SolverError(f"OpenFOAM's {tool} is not on the PATH. {REMEDY}")
        case = case.resolve()
        command = [tool, "-case", str(case), *arguments]
        reader = BasicRunner(command, silent=True, logname=tool, server=False, writeState=False)
        with (
            subprocess.Popen(
                command,
                cwd=case,
                env=self.installation.environment(case),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            ) as process,
            # PyFoam swallows Ctrl-C, which only the main thread receives.
            ThreadPoolExecutor(1) as thread,
        ):
            try:
                self._running.add(process)
                if self._stopped.is_set():
                    process.kill()
                reader.run = _Process(process, reader)
                thread.submit(reader.start).result()
                process.wait()
            finally:
                process.kill()
                self._running.discard(process)
        log = Path(reader.logFile).read_text(errors="replace")
        if process.returncode != 0 or not reader.runOK() or not reader.endSeen:
            raise SolverError(
                f"{tool} did not finish (exit code {process.returncode}). "
                f"Its log is {reader.logFile}. OpenFOAM said:\n{_complaint(log)}"
            )
        return log

    def stop(self) -> None:
        """End every running tool, and any that is started from now on."""
        self._stopped.set()
        for process in self._running.copy():
            process.kill()


def _complaint(log: str, length: int = 8) -> str:
    """The lines of a log from its fatal error on, or else its last ones."""
    lines = [line for line in log.splitlines() if line.strip()]
    marks = ("FOAM FATAL", "printStack")
    fatal = (n for n, line in enumerate(lines) if any(mark in line for mark in marks))
    start = next(fatal, max(len(lines) - length, 0))
    return "\n".join(f"    {line[:200]}" for line in lines[start : start + length])
