"""A design's resolved run: its plan, its OpenFOAM case, and the result that is read from it."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from foamhx._base.diagnostics import Diagnostic, error, note, warning
from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Design, geometry_of, streams_of
from foamhx.geometry import STREAMS
from foamhx.geometry.ports import stream_of
from foamhx.results import NotConvergedError, Result, StreamResult
from foamhx.solvers.openfoam.frozen import relabelled
from foamhx.solvers.openfoam.launch import Pending
from foamhx.solvers.openfoam.resolved import flow, heat, unsteady_heat
from foamhx.solvers.openfoam.resolved.cut_mesh import cut_stage, write_cut_mesh
from foamhx.solvers.openfoam.resolved.legacy import take_up
from foamhx.solvers.openfoam.resolved.mesh import mesh_stage, write_mesh
from foamhx.solvers.openfoam.resolved.planning import (
    CUT,
    SNAPPED,
    ResolvedRun,
    has_finished,
    memory,
)
from foamhx.solvers.openfoam.resolved.regime import MODEL, TURBULENT_PIPE, regimes_of
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.stages import FoamCase, Stage
from foamhx.solvers.porous import solve
from foamhx.solvers.porous.fluid_limits import fluid_diagnostics

# A larger one, for the heat that fluctuations carry, has an error of its own that matters.
_SMALL_CORRECTION = 0.05


def complete(runs: Sequence[ResolvedRun], runner: Runner, out: Path, progress: Progress) -> None:
    """Write and solve them. Raises Pending, with their cost, if they are left to run elsewhere."""
    too_large = runner.launch.here and not all(run.fits_here() for run in runs)
    if too_large:
        runner = Runner(replace(runner.launch, write_only=True))
        runs = [run.for_cluster(runner) for run in runs]
    try:
        runner.complete([write_case(run, runner, progress) for run in runs], out)
    except Pending as pending:
        said = [f"At {run.resolution} per cell there are {run.cost}." for run in runs]
        said += [f"That is too large for this machine's {memory():.0f} GB."] * too_large
        said += [run.compromise for run in runs if run.compromise]
        raise Pending(pending.cases, " ".join([*said, pending.advice])) from None


def write_case(run: ResolvedRun, runner: Runner, progress: Progress) -> FoamCase:
    """The run's case, for `Runner.complete`. What is in its folder already stays."""
    case, folder, label = run.case, run.folder, f"{run.resolution} per cell"
    flows = [
        flow.flow_stages(folder / s.name, case, s, f"{label}, {s.name} flow", progress)
        for s in streams_of(case)
    ]
    stages: list[Stage | tuple[Stage, ...]] = [
        (cut_stage if run.mesh == CUT else mesh_stage)(
            folder / "heat", case, f"{label}, mesh", run.cost, progress
        ),
        *zip(*flows, strict=True),
        *heat.heat_stages(run, f"{label}, heat", progress),
    ]
    if runner.launch.ranks == 1:
        # Asked for one core, the two flows take turns.
        stages[1:3] = [stage for pair in flows for stage in pair]
    foam_case = FoamCase(folder, stages, run.ranks)
    if not foam_case.written:
        if (folder / "meshed.json").exists():
            take_up(folder, case)
        elif not (folder / "stages").exists():
            shutil.rmtree(folder, ignore_errors=True)
    if not foam_case.finished:
        caveats = [run.compromise, *(found.message for found in regime_diagnostics(run))]
        progress(Step(f"{label}, mesh", 0, 1, " ".join([f"{run.cost}.", *filter(None, caveats)])))
        if not foam_case.written:
            _render(run, runner)
    return foam_case


def read_result(run: ResolvedRun) -> Result:
    """Of a finished run. Raises NotConvergedError if a check fails."""
    case = run.case
    flows = [flow.read_flow(run.folder / s.name, case, s) for s in streams_of(case)]
    solved = heat.read_heat(run.folder / "heat", case)
    hot, cold = (
        StreamResult(
            stream.capacity_rate * abs(outlet - stream.temperature),
            found.pressure_drop,
            outlet,
            stream.fluid,
            found.time_average,
        )
        for stream, found, outlet in zip(streams_of(case), flows, solved.outlets, strict=True)
    )
    span = case.hot.temperature - case.cold.temperature
    most = span * min(case.hot.capacity_rate, case.cold.capacity_rate)
    faults = [text for found in flows if not found.converged for text in found.warnings]
    faults += solved.faults
    for stream, found in zip(streams_of(case), flows, strict=True):
        faults += flow.spike_faults(stream, found)
    carried = " ".join(solved.carried.notes)
    of_flow = note if carried else warning
    of_heat = warning if abs(solved.carried.factor - 1) > _SMALL_CORRECTION else note
    said = (
        *(error("not-converged", fault) for fault in faults),
        *(of_flow("no-steady-flow", text) for f in flows if f.converged for text in f.warnings),
        *[of_heat("unsteady-heat", carried)] * bool(carried),
        *regime_diagnostics(run),
        *fluid_diagnostics(case, (hot, cold), [solved.metal] * 2),
    )
    result = Result(
        hot, cold, (hot.heat_rate + cold.heat_rate) / 2 / most, not faults, diagnostics=said
    )
    if faults:
        raise NotConvergedError(
            "\n".join([*faults, f"The cases and logs are in {run.folder}."]), result
        )
    return result


def regime_diagnostics(run: ResolvedRun) -> list[Diagnostic]:
    """Which streams have a turbulence model, and where the mesh falls short of a flow."""
    found = _nozzle_diagnostics(run.case) if run.mesh == SNAPPED else []
    for name, regime, turbulent in zip(STREAMS, regimes_of(run.case), run.turbulent, strict=True):
        said = f"The {name} stream has {regime}."
        if turbulent:
            text = (
                f"{said} It is a large-eddy simulation with the {MODEL} model, on "
                f"{len(regime.layers)} wall layers."
            )
            found.append(note("turbulence-model", text))
        if run.mesh == SNAPPED and regime.needs_layers:
            text = (
                f"{said} A snapped mesh has no turbulence model and no wall layers, so the heat "
                "may be far off. Use --mesh cut, on a smaller core if need be."
            )
            found.append(warning("thin-film", text))
        elif run.mesh == CUT and regime.steps_needed > run.resolution:
            text = (
                f"{said} Its film is too thin for the wall layers, so the heat is likely too low. "
                f"They suit it from --resolution {regime.steps_needed}."
            )
            found.append(warning("thin-film", text))
    return found


def _nozzle_diagnostics(case: Case) -> list[Diagnostic]:
    """Of nozzles whose flow is turbulent, which a laminar run cannot stand for."""
    fast = []
    for key, nozzle in geometry_of(case).nozzles.items():
        stream = streams_of(case)[stream_of(key)]
        viscosity = stream.fluid.viscosity / stream.fluid.density
        if (
            reynolds := stream.volume_flow / nozzle.area * nozzle.diameter / viscosity
        ) > TURBULENT_PIPE:
            fast.append(f"{reynolds:,.0f} in {key}")
    text = (
        f"The nozzles' Reynolds number is {', '.join(fast)}. Above {TURBULENT_PIPE:,} their flow "
        "is turbulent, and a snapped mesh has no turbulence model, so it does not check the "
        "headers' loss or how evenly they feed the core."
    )
    return [warning("turbulent-nozzle", text)] if fast else []


def _predicted_drops(case: Case, design: Design) -> tuple[float, float]:
    try:
        result = solve(case, design)
    except NotConvergedError as error:
        result = error.result
    return result.hot.pressure_drop, result.cold.pressure_drop


def _render(run: ResolvedRun, runner: Runner) -> None:
    case, folder = run.case, run.folder
    depths = {name: run.background.first_step(name) for name in STREAMS}
    if run.mesh == CUT:
        depths = write_cut_mesh(runner, folder / "heat", case, run.design, run.background)
    elif not has_finished(folder, "mesh"):
        write_mesh(runner, folder / "heat", case, run.design, run.background)
    heat.write_heat(runner, run, depths)
    guesses = (0.0, 0.0) if case.shell.sealed else _predicted_drops(case, run.design)
    for stream, guess in zip(streams_of(case), guesses, strict=True):
        flow.write_flow(runner, run, stream, guess)
    settings = {
        "flow": flow.rounds_of(run),
        "flow_tolerance": flow.FLOW_TOLERANCE,
        "exponent": flow.EXPONENT,
        "spans": flow.SPANS,
        "heat": heat.ROUNDS,
        "carrying": unsteady_heat.SPANS,
        "damped_from": heat.damped_from(run),
        "imbalance": heat.IMBALANCE,
        "relabelled": relabelled('"$from/phi$mean"', '"$to/phi"'),
    }
    runner.render("resolved/run", folder, settings)
