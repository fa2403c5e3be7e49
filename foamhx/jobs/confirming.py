"""`foamhx run --verify`: resolved CFD of a run's recommended design and of its baseline."""

from dataclasses import replace
from pathlib import Path

from foamhx._base.diagnostics import error, errors_among
from foamhx._base.errors import InputError, SolverError
from foamhx._base.progress import Progress, Step
from foamhx.case import Case, Design
from foamhx.jobs.reporting import write_report
from foamhx.jobs.verifying import as_resolved, verify_runs
from foamhx.part.connectivity import check_open
from foamhx.report.evidence import RESOLVED, find_checks
from foamhx.report.runs import StoredRun
from foamhx.report.verdict import Verdict
from foamhx.results import design_fingerprint
from foamhx.results.folder import drafts_in, reopen_folder
from foamhx.results.schema import Confirmation, SweepSummary, VerifySummary
from foamhx.solvers.openfoam.launch import JobsFailed, Launch, Pending
from foamhx.solvers.openfoam.resolved.planning import plan_alike
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.templates import check_case_path


def check_can_confirm(out: Path, launch: Launch) -> None:
    """Raises what would stop OpenFOAM, so that it is known before the optimisation."""
    check_case_path(out)
    runner = Runner(launch)
    if launch.here:
        _ = runner.installation


def confirm(out: Path, summary: SweepSummary, launch: Launch, progress: Progress) -> SweepSummary:
    """Resolve both walls of a finished run on one mesh, and renew its summary and its report.

    Raises Pending while they are left to run elsewhere.
    """
    run, drafts = StoredRun.read(out, summary), drafts_in(out)
    entries = {"design": summary.best, "baseline": summary.best.baseline}
    walls = {name: Design.load(run.case, out / str(each.file)) for name, each in entries.items()}
    if design_fingerprint(walls["design"]) == design_fingerprint(walls["baseline"]):
        del walls["baseline"]
    try:
        found, faults = _resolve(run.case, walls, out / RESOLVED, Runner(launch), progress)
    except InputError as refusal:
        found, faults = [], [f"Nothing was resolved. {refusal}"]
    summary = summary.but(diagnostics=Verdict.of(run, find_checks([out])).job_diagnostics)
    summary = summary.saying(*(error("not-verified", fault) for fault in faults))
    if not faults:
        summary = summary.but(resolved=Confirmation.of(found[0], found[-1]))
    with reopen_folder(out, drafts) as folder:
        write_report(folder, summary)
        return folder.write_summary(summary)


def _resolve(
    case: Case, walls: dict[str, Design], out: Path, runner: Runner, progress: Progress
) -> tuple[list[VerifySummary], list[str]]:
    """Their summaries, and why any of them has none that is valid."""
    for wall in walls.values():
        check_open(case, wall)
    runs = plan_alike(as_resolved(case), {out / name: wall for name, wall in walls.items()}, runner)
    found, faults, waiting = [], [], []
    for name, run in zip(walls, runs, strict=True):

        def named(step: Step, name: str = name) -> None:
            progress(replace(step, task=f"{name.capitalize()}, {step.task}"))

        try:
            found.append(verify_runs(case, [run], runner, out / name, named)[1])
            causes = [each.message for each in errors_among(found[-1].diagnostics)]
        except Pending as pending:
            waiting.append(pending)
            continue
        except JobsFailed:
            raise
        except (InputError, SolverError) as failure:
            causes = [str(failure)]
        faults += [f"Resolved CFD of the {name} failed. {' '.join(causes)}"] * bool(causes)
    if waiting:
        advice = " ".join([*faults, "Each wall is one case." * (len(walls) > 1), waiting[0].advice])
        raise Pending([case for each in waiting for case in each.cases], advice.strip())
    return found, faults
