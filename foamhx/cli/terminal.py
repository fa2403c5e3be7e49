"""The terminal: results on standard output; progress and diagnostics on standard error."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich.console import Console

from foamhx._base.diagnostics import Diagnostic, errors_among
from foamhx._base.errors import SolverError
from foamhx._base.progress import Progress, Step
from foamhx.solvers.openfoam.launch import Pending

if TYPE_CHECKING:
    from foamhx.results.schema import Summary

# Without markup, a user's text with square brackets stays text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

_LOG_INTERVAL = 5.0
_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}


def say(label: str, message: str, style: str) -> None:
    """One labelled line on standard error for each line of `message`."""
    for line in message.splitlines():
        err.print(f"{label}: {line}", style=style, soft_wrap=True)


def finish(summary: "Summary | dict[str, Any]", as_json: bool, show: Callable[[], None]) -> None:
    """Print a summary as JSON, or for people through `show`, and then its diagnostics.

    Exits with 1 if one of them is an error.
    """
    if errors_among(_print(summary, as_json, show)):
        raise SystemExit(1)


def _print(summary: object, as_json: bool, show: Callable[[], None]) -> list[Diagnostic]:
    from foamhx.results import versioned
    from foamhx.results.schema import Summary

    typed = Summary.model_validate(summary)
    if as_json:
        print(json.dumps(versioned(typed.dumped()), indent=1, allow_nan=False), flush=True)  # noqa: T201
    else:
        show()
    show_diagnostics(typed.diagnostics)
    return typed.diagnostics


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    """On standard error, each with its severity and its code."""
    for each in diagnostics:
        say(each.severity, f"{each.message} [{each.code}]", _COLOURS[each.severity])


def show_pending(pending: Pending, as_json: bool) -> None:
    """Say where unfinished cases stand."""

    def show() -> None:
        for case in pending.cases:
            if case.state != "finished":
                job = f" (job {case.job})" if case.job else ""
                out.print(f"{case.state:8} {case.folder}{job}", soft_wrap=True)
        out.print(str(pending), soft_wrap=True)

    finish(pending.summary, as_json, show)


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A callback that draws bars on a terminal, and writes an occasional line to a log."""
    if not err.is_terminal:
        yield _log_lines()
        return
    from rich import progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True, compact=True),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=err,
        refresh_per_second=4,
    ) as bars:
        tasks: dict[str, progress.TaskID] = {}

        def show(step: Step) -> None:
            if step.task not in tasks:
                tasks[step.task] = bars.add_task(step.task, completed=step.done, note="")
            bars.update(tasks[step.task], completed=step.done, total=step.total, note=step.note)

        yield show


@contextmanager
def resumable() -> Iterator[Progress]:
    """The progress display of a job that a repeated command carries on with."""
    try:
        with progress_display() as progress:
            yield progress
    except KeyboardInterrupt:
        say("interrupted", "run the same command again to carry on.", "yellow")
        raise SystemExit(130) from None


@contextmanager
def showing_failures(as_json: bool) -> Iterator[None]:
    """Before failing, give a failed solve's or inspection's diagnostics, and its JSON if asked."""
    try:
        yield
    except SolverError as error:
        if summary := getattr(error, "summary", None):
            said = _print(summary, as_json, lambda: None)
            told = " ".join(each.message for each in said)
            if rest := [line for line in str(error).splitlines() if line not in told]:
                say("error", "\n".join(rest), "red")
            raise SystemExit(1) from None
        raise


def _log_lines() -> Progress:
    first: dict[str, tuple[float, int]] = {}
    last: dict[str, float] = {}

    def show(step: Step) -> None:
        now = time.monotonic()
        started, done_before = first.setdefault(step.task, (now, step.done))
        if step.done < step.total and now - last.get(step.task, -_LOG_INTERVAL) < _LOG_INTERVAL:
            return
        last[step.task] = now
        line = f"{step.task}: {step.done}/{step.total}"
        if done_before < step.done < step.total:
            left = (now - started) * (step.total - step.done) / (step.done - done_before)
            line += (
                f", about {left:.0f} s left" if left < 100 else f", about {left / 60:.0f} min left"
            )
        err.print(f"{line}  {step.note}".rstrip(), soft_wrap=True)

    return show
