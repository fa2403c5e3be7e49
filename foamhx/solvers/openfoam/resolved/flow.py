"""One stream's flow through the resolved channels: steady, or else averaged over time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Stream, geometry_of
from foamhx.geometry.opening import area_of
from foamhx.results.result import TimeAverage
from foamhx.solvers.openfoam.resolved.history import (
    HISTORY,
    SOLVED,
    History,
    Rounds,
    latest,
    read_history,
    spread,
)
from foamhx.solvers.openfoam.resolved.meshes import field
from foamhx.solvers.openfoam.resolved.planning import CUT, ResolvedRun
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.stages import Stage

ROUNDS = Rounds(first=60, later=20, most=320, window=20, tolerance=2e-3)
# The fewest on a cut mesh, for each step in a cell edge.
_ITERATIONS_PER_STEP = 1.5
FUNCTIONS = ". ../functions.sh"
# A bare core's flow is steered to within this share, as if Δp went with the flow to this power.
FLOW_TOLERANCE, EXPONENT = 1e-3, 1.5
# About how much faster a stream flows in its channels than over its whole port.
_IN_CHANNELS = 3
# A time average is refused if its standard error, or the gap between its halves, is larger.
MEAN_AGREES = 2e-2
# No true pressure is so many times the pressure drop from the outlet's.
_SPIKE = 20


@dataclass(frozen=True)
class Spans:
    """A transient run skips its first spans, and averages until the standard error is small."""

    skipped: int = 3
    fewest: int = 8
    most: int = 40
    standard_error: float = 5e-3


SPANS = Spans()


@dataclass(frozen=True)
class ResolvedFlow:
    """The pressure drop in Pa, and the kinematic pressure's file in each subdomain of the mesh."""

    pressure_drop: float
    pressures: list[Path]
    converged: bool
    warnings: tuple[str, ...] = ()
    time_average: TimeAverage | None = None


def rounds_of(run: ResolvedRun) -> Rounds:
    """On a fine mesh the pressure drop rests for a while, before the jets have crossed the core."""
    least = round(_ITERATIONS_PER_STEP * run.resolution) if run.mesh == CUT else 0
    return replace(ROUNDS, first=min(max(ROUNDS.first, least), ROUNDS.most))


def write_flow(runner: Runner, run: ResolvedRun, stream: Stream, guess: float) -> None:
    """The steady case, and inside it the transient one. A bare core needs a `guess` of its Δp."""
    folder, fluid, span = run.folder / stream.name, stream.fluid, span_of(run.case, stream)
    # A plenum's pressure on a fluid at rest would meet no inertia, and shoot a fast flow far over.
    start = [0.0] * 3
    if guess:
        speed = stream.volume_flow / math.prod(stream.inlet.widths)
        start[stream.inlet.axis] = -stream.inlet.outward * _IN_CHANNELS * speed
    values = {
        "viscosity": fluid.viscosity / fluid.density,
        "volume_flow": stream.volume_flow,
        "plenum": guess / fluid.density,
        "start": start,
        **run.schemes(stream),
    }
    runner.render("resolved/flow", folder, {**values, "end": ROUNDS.most})
    times = {"span": span, "average_from": SPANS.skipped * span, "end": SPANS.most * span}
    runner.render("resolved/unsteady", folder / "unsteady", values | times | {"prandtl": None})
    (folder / "unsteady" / "unsteady.foam").touch()
    if values["turbulent"]:
        runner.render("resolved/eddies", folder, {})


def flow_stages(
    folder: Path, case: Case, stream: Stream, task: str, progress: Progress
) -> tuple[Stage, Stage]:
    """One that starts the flow afresh, and one that goes on from its last finished round."""
    name, span, density = stream.name, span_of(case, stream), stream.fluid.density

    def watch() -> None:
        unsteady = (folder / "unsteady" / "pimpleFoam.logfile").exists()
        if now := latest(folder / "unsteady" if unsteady else folder, "inletPressure"):
            done, note = int(now[0] / (span if unsteady else 1)), f"{density * now[1]:.4g} Pa"
            if unsteady:
                total = max(SPANS.skipped + SPANS.fewest, done + 1)
                progress(Step(f"{task}, time average", done, total, note))
            else:
                progress(Step(task, done, ROUNDS.expected(done), note))

    def report() -> None:
        flow, done = read_flow(folder, case, stream), len(read_history(folder).times)
        progress(Step(task, done, done, f"{flow.pressure_drop:.4g} Pa"))
        if flow.time_average:
            done = SPANS.skipped + round(flow.time_average.duration / span)
            progress(Step(f"{task}, time average", done, done, f"{flow.pressure_drop:.4g} Pa"))

    made = [*SOLVED, "constant/polyMesh", "processor[0-9]*", "system/decomposeParDict"]
    made += ["system/closing"]
    made += [f"unsteady/{pattern}" for pattern in (*made, "0", "0.*", "*.logfile")]
    start = [FUNCTIONS, f"take_mesh ../heat {name}", "share_fields"]
    steered = "" if case.shell.sealed else f" {stream.volume_flow}"
    solve = [FUNCTIONS, f"settle_flow {name} {span:g}{steered}"]
    return Stage(f"{name}_start", start, name, made), Stage(name, solve, name, (), report, watch)


def read_flow(folder: Path, case: Case, stream: Stream) -> ResolvedFlow:
    """The outcome of a finished flow case."""
    if (folder / "unsteady" / HISTORY).exists():
        return _time_averaged(read_history(folder / "unsteady"), stream, span_of(case, stream))
    history = read_history(folder)
    drops = _drops(history, stream)
    pressures = [results / "p" for results in history.results]
    if (history.results[0] / "UMean").exists():
        return _iteration_averaged(drops[ROUNDS.most :], pressures, stream)
    # The last iteration may be the one that only mends the fluxes.
    converged = ROUNDS.converged(drops[:-1, None]) or ROUNDS.converged(drops[:, None])
    if converged and abs(_flow_shares(history, stream)[-1] - 1) < 2 * FLOW_TOLERANCE:
        return ResolvedFlow(float(drops[-1]), pressures, True)
    fault = (
        f"The {stream.name} stream's pressure drop has not converged in {drops.size} iterations."
    )
    return ResolvedFlow(float(drops[-1]), pressures, False, (fault,))


def spike_faults(stream: Stream, flow: ResolvedFlow) -> Iterator[str]:
    """A misshapen cell can hold a steady, spurious pressure, and its loss counts in the drop."""
    peak = stream.fluid.density * max(np.abs(field(file)).max() for file in flow.pressures)
    if not peak < _SPIKE * flow.pressure_drop:
        yield (
            f"The {stream.name} stream's pressure reaches {peak:.3g} Pa in a mesh cell, where its "
            f"whole drop is {flow.pressure_drop:.3g} Pa. Try another resolution."
        )


def span_means(times: Floats, values: Floats, span: float) -> Floats:
    """The mean over each span of a signal that starts at time 0, and has a step end each span."""
    steps = np.diff(times, prepend=0)
    return np.bincount(((times - steps / 2) / span).astype(int), steps * values) / span


def standard_error(means: Floats) -> float:
    """Of the mean of successive means, widened for the likeness of neighbours."""
    off = means - means.mean()
    likeness = np.clip(off[1:] @ off[:-1] / (off @ off or 1), 0, 0.9)
    return float(np.sqrt(means.var(ddof=1) / means.size * (1 + likeness) / (1 - likeness)))


def _flow_shares(history: History, stream: Stream) -> Floats:
    """For each step, the flow over the case's. Only that from a plenum can differ."""
    steered = history.values.shape[1] > 1
    return -history.values[:, 1] / stream.volume_flow if steered else np.ones(len(history.times))


def _drops(history: History, stream: Stream) -> Floats:
    """For each step, the pressure drop in Pa at the case's flow."""
    shares = _flow_shares(history, stream).clip(1e-9)
    return np.asarray(stream.fluid.density * history.values[:, 0] / shares**EXPONENT)


def span_of(case: Case, stream: Stream) -> float:
    """The seconds in which the flow in the narrower opening passes a cell edge, to two digits.

    A nozzle's jet is faster, but the average must be long enough for the lattice's eddies too.
    """
    area = min(area_of(case.core.envelope, port) for port in (stream.inlet, stream.outlet))
    return float(f"{geometry_of(case).cells.edge * area / stream.volume_flow:.2g}")


def _time_averaged(history: History, stream: Stream, span: float) -> ResolvedFlow:
    drops = _drops(history, stream)
    means = span_means(history.times, drops, span)[SPANS.skipped :]
    error = standard_error(means) / means.mean()
    drift = spread(np.array([half.mean() for half in np.array_split(means, 2)]))
    steady = sum(np.square(field(at / "UMean")).sum() for at in history.results)
    # The diagonal of a symmetric tensor.
    swirling = sum(field(at / "UPrime2Mean")[:, [0, 3, 5]].sum() for at in history.results)
    average = TimeAverage(means.size * span, float(error), math.sqrt(max(swirling / steady, 0)))
    text = (
        f"The {stream.name} stream found no steady flow, so it is averaged over "
        f"{average.duration:.3g} s of a transient run. The pressure drop has a standard error of "
        f"{error:.2%}, and the velocity fluctuates by {average.velocity_fluctuation:.1%}."
    )
    if not (history.case.parents[1] / "heat" / "unsteady").exists():
        text += (
            " The heat is solved on the mean flow, which leaves out what the fluctuations carry: "
            "the true heat rate is likely higher. With `--mesh cut` that is measured."
        )
    flow = span_means(history.times, _flow_shares(history, stream), span)[SPANS.skipped :].mean()
    if abs(flow - 1) > FLOW_TOLERANCE:
        text += f" The mean flow is {flow - 1:+.2%} off the case's."
    converged = max(error, drift, abs(flow - 1)) < MEAN_AGREES
    if not converged:
        text += f" The average has not converged: its halves differ by {drift:.1%}."
    pressures = [results / "pMean" for results in history.results]
    return ResolvedFlow(float(means.mean()), pressures, bool(converged), (text,), average)


def _iteration_averaged(drops: Floats, pressures: list[Path], stream: Stream) -> ResolvedFlow:
    """The first release averaged a stalled steady solver, and its folders still open."""
    drift = spread(np.array([half.mean() for half in np.array_split(drops, 2)]))
    text = (
        f"The {stream.name} stream found no steady flow. An earlier foamhx averaged {drops.size} "
        f"iterations of a steady solver, whose halves differ by {drift:.1%} in pressure drop. That "
        "is no time average, and it leaves out the heat that eddies carry. Give --out another "
        "folder for a time average."
    )
    return ResolvedFlow(float(drops.mean()), pressures, drift < MEAN_AGREES, (text,))
