"""Calls run side by side in processes of their own, with their progress passed back.

The processes are plain interpreters that talk in pickles over their standard streams. Unlike those
of `multiprocessing`, they never import the caller's script, and they take their own environment.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from foamhx._base.errors import FoamhxError, SolverError
from foamhx._base.progress import Progress, Step

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_TO_STOP = 3
_STOPPED = (
    "One of the processes was stopped, perhaps for want of memory. Run the same command "
    "with --jobs 1 to carry on."
)


def side_by_side(
    calls: Sequence[Callable[[Progress], T]], count: int, progress: Progress
) -> list[T]:
    """The results of picklable calls, in order, from `count` processes.

    The first error, or Ctrl-C, ends them all. `progress` is called in this thread only.
    """
    waiting = deque(enumerate(calls))
    news: SimpleQueue[tuple[int, Any]] = SimpleQueue()
    results: dict[int, T] = {}
    processes: list[subprocess.Popen[bytes]] = []
    try:
        for _ in range(count):
            processes.append(_start())
            Thread(target=_feed, args=(processes[-1], waiting, news), daemon=True).start()
        while len(results) < len(calls):
            index, message = news.get()
            if isinstance(message, Step):
                progress(message)
            elif isinstance(message, Exception):
                raise message
            else:
                results[index] = message
    finally:
        _stop(processes)
    return [results[index] for index in range(len(calls))]


def affordable_processes() -> int:
    """How many more processes as large as this one has been fit in half of the free memory."""
    try:
        free = _kilobytes("/proc/meminfo", "MemAvailable") * 1024
        peak = _kilobytes("/proc/self/status", "VmHWM") * 1024
    except OSError:
        return 2
    return min(free, granted_memory() - peak) // (2 * peak)


def granted_memory() -> int:
    """The machine's, in bytes, or the less that a container or a batch system grants."""
    granted = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        group = Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip()
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):
                granted = min(granted, int(("/sys/fs/cgroup" / folder / "memory.max").read_text()))
    return granted


def _kilobytes(path: str, key: str) -> int:
    return int(Path(path).read_text().partition(f"{key}:")[2].split()[0])


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        # Out of reach of the terminal's Ctrl-C, which is for the parent to act on.
        process_group=0,
    )


def _stop(processes: list["subprocess.Popen[bytes]"]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _feed(
    process: "subprocess.Popen[bytes]",
    waiting: deque[tuple[int, Any]],
    news: SimpleQueue[tuple[int, Any]],
) -> None:
    """Hand a process one call after another, and pass on what it sends."""
    assert process.stdin
    assert process.stdout
    try:
        with process.stdin, process.stdout, suppress(IndexError):
            while True:
                index, call = waiting.popleft()
                process.stdin.write(pickle.dumps(call))
                process.stdin.flush()
                while isinstance(message := pickle.load(process.stdout), Step):
                    news.put((index, message))
                news.put((index, message))
    except (OSError, EOFError, pickle.UnpicklingError):
        news.put((-1, SolverError(_STOPPED)))
    except Exception as error:
        news.put((-1, error))


def _serve() -> None:
    """A process's life. It ends with its parent, since the next message then fails."""
    # Leave by an exception, so that no half-written file stays behind.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(message: object) -> None:
        pipe.write(pickle.dumps(message))
        pipe.flush()

    with suppress(EOFError, BrokenPipeError), pipe:
        while True:
            call = pickle.load(sys.stdin.buffer)
            try:
                send(call(send))
            except FoamhxError as error:
                send(error)
            except Exception as error:
                error.add_note(traceback.format_exc())
                send(error)
