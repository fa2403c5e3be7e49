"""Finding an OpenFOAM that the templates fit."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from foamhx._base.errors import SolverError

REMEDY = (
    "Install OpenFOAM from openfoam.com (on Debian or Ubuntu: sudo apt-get install openfoam), "
    "or source the etc/bashrc of the one you have."
)


@dataclass(frozen=True)
class Installation:
    """An OpenFOAM whose tools are on the PATH."""

    project_dir: Path
    version: str

    def environment(self, case: Path) -> dict[str, str]:
        """The variables for a tool that is started in `case`."""
        return {**os.environ, "WM_PROJECT_DIR": str(self.project_dir), "PWD": str(case)}


def find_openfoam() -> Installation:
    """The installation that the user has sourced, or else the system's package."""
    tool = shutil.which("blockMesh")
    if tool is None:
        raise SolverError(f"OpenFOAM was not found: blockMesh is not on the PATH. {REMEDY}")
    packaged = Path(tool).resolve().parents[1] / "share" / "openfoam"
    project_dir = Path(os.environ.get("WM_PROJECT_DIR") or packaged)
    answer = subprocess.run(
        [tool, "-help"],
        env={**os.environ, "WM_PROJECT_DIR": str(project_dir)},
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    said = answer.stdout + answer.stderr
    # openfoam.com numbers its releases by year and month, and openfoam.org counts from one.
    release = re.search(r"Using: OpenFOAM\S*?[-( ]+v?(\d{4})\b", said)
    if release is None:
        raise SolverError(
            f"{tool} is not from a working openfoam.com release, which foamhx's cases need. "
            f"{REMEDY} It said:\n" + "\n".join(said.strip().splitlines()[-6:])
        )
    return Installation(project_dir, f"v{release[1]}")
