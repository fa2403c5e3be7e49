"""What is installed and what is missing, found by trying each thing."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from foamhx._base.diagnostics import diagnostic_keys
from foamhx._base.errors import InputError, SolverError
from foamhx.results import versioned
from foamhx.solvers.openfoam.installation import INSTALL
from foamhx.solvers.openfoam.launch import Launch
from foamhx.solvers.openfoam.probe import check_duct_flow, probe_case
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.settings import load_settings, usual_path
from foamhx.solvers.openfoam.templates import check_case_path

_SOLVERS = ("snappyHexMesh", "simpleFoam", "pimpleFoam", "chtMultiRegionSimpleFoam")
_PATIENCE = 120
_NO_PSTREAM = (
    "OpenFOAM has loaded its dummy in place of an MPI library. Load the MPI that it was built with "
    "before you source its etc/bashrc, so that $FOAM_LIBBIN/$FOAM_MPI holds libPstream.so."
)
_NO_LAUNCH = (
    "Put the mpirun of the MPI that OpenFOAM was built with first on the PATH, or name its "
    "launcher in the variable MPIRUN."
)
# In a process of its own, because VTK crashes where it finds no OpenGL.
_DRAW_A_SPHERE = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=(32, 32))
plotter.add_mesh(pyvista.Sphere(), color="red")
picture = plotter.screenshot()
raise SystemExit(0 if (picture[16, 16] != picture[0, 0]).any() else "The picture is blank.")
"""


@dataclass(frozen=True)
class Finding:
    """`install` is the command that gets what is missing, if there is one."""

    ok: bool
    detail: str
    needed_for: str
    install: str = ""


def diagnose(openfoam: Path | None) -> dict[str, Any]:
    """The summary of `foamhx doctor`."""
    serial, parallel = (Runner(Launch(openfoam=openfoam, ranks=ranks)) for ranks in (1, 2))
    needed = "verify, homogenize and --solver openfoam"
    found = {"openfoam": _tried(lambda: _openfoam(serial), needed, INSTALL)}
    works = found["openfoam"].ok
    # Debian's OpenFOAM brings its MPI along, and any other needs the MPI that it was built with.
    mpi = "" if shutil.which("mpirun") else "sudo apt-get install openmpi-bin"
    found["mpi"] = _tried(lambda: _mpi(parallel, works), "--ranks", mpi)
    found["mpi4py"] = _tried(_mpi4py, "homogenize under mpirun", "pip install mpi4py")
    found["slurm"] = _tried(_slurm, "--slurm", "")
    opengl = "sudo apt-get install libegl1 libgl1-mesa-dri"
    pictures = "your own pictures with PyVista; the report draws without it"
    found["rendering"] = _tried(_rendering, pictures, opengl)
    return versioned(
        {
            "foamhx_version": version("foamhx"),
            "openfoam_version": serial.installation.version if works else None,
            **{name: asdict(finding) for name, finding in found.items()},
            **diagnostic_keys(()),
        }
    )


def _tried(trial: Callable[[], str], needed_for: str, install: str) -> Finding:
    try:
        return Finding(True, trial(), needed_for)
    except SolverError as error:
        return Finding(False, str(error), needed_for, install)


def _openfoam(runner: Runner) -> str:
    found = runner.installation
    if missing := [tool for tool in _SOLVERS if not found.which(tool)]:
        raise SolverError(f"{found.version} in {found.project_dir} lacks {', '.join(missing)}.")
    with _scratch() as folder:
        runner.complete([probe_case(runner, folder / "bar")], folder)
        check_duct_flow(runner, folder)
    return (
        f"{found.version} in {found.project_dir} got conduction right, and flow along x, y and z."
    )


def _mpi(runner: Runner, openfoam_works: bool) -> str:
    if not openfoam_works:
        raise SolverError("It cannot be tried without OpenFOAM.")
    try:
        with _scratch() as folder:
            runner.complete([probe_case(runner, folder)], folder)
    except SolverError as error:
        remedy = _NO_PSTREAM if "dummy Pstream" in str(error) else _NO_LAUNCH
        raise SolverError(f"{error}\n{remedy} Until then, give --ranks 1.") from None
    return "OpenFOAM solved a case on 2 ranks."


@contextmanager
def _scratch() -> Iterator[Path]:
    """The folder stays after a failure, since the message names a log in it."""
    try:
        check_case_path(Path(tempfile.gettempdir()))
    except InputError as error:
        raise InputError(f"{error} Set TMPDIR to it.") from None
    folder = Path(tempfile.mkdtemp(prefix="foamhx-doctor-"))
    yield folder
    shutil.rmtree(folder)


def _mpi4py() -> str:
    if not find_spec("mpi4py"):
        raise SolverError("It is not installed.")
    return f"{version('mpi4py')} is installed."


def _slurm() -> str:
    sbatch = shutil.which("sbatch")
    if not sbatch:
        raise SolverError("sbatch is not on the PATH, as is usual off a cluster.")
    try:
        load_settings(None)
    except InputError as error:
        raise SolverError(str(error)) from None
    settings = "are valid" if usual_path().exists() else "do not exist, so Slurm's defaults apply"
    return f"{sbatch} is there, and was not tried. The settings in {usual_path()} {settings}."


def _rendering() -> str:
    command = [sys.executable, "-c", _DRAW_A_SPHERE]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_PATIENCE, check=False)
    except subprocess.TimeoutExpired:
        raise SolverError(f"PyVista drew nothing in {_PATIENCE} s.") from None
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][-200:]
        raise SolverError(f"PyVista cannot draw off screen (exit code {done.returncode}). {said}")
    return "PyVista drew a picture off screen."
