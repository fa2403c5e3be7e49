"""Record what a release offers, computes and stores, for the tests in tests/released/.

git worktree add ../release 4e24a0b
PYTHONPATH=../release python scripts/pin_release.py

It needs OpenFOAM, and takes about two minutes. Never run it on later code to make a test pass:
users hold what that release wrote.
"""

import hashlib
import io
import json
import os
import sys
import tarfile
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import foamhx

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(os.fspath(ROOT / "tests"))

import public_use as use  # noqa: E402

# Parts and pages are large, and foamhx never reads them back.
KEPT = (".json", ".vtr", ".npz", ".csv", ".pvd")


def write_files():
    """Into the current folder. Returns the paths to keep."""
    for name in ("sealed", "offset", "named", "bare"):
        use.graded(use.load(name), shifted=name == "offset").save(f"{name}.vtr")
    summaries = {"homogenize": use.summary(use.HOMOGENIZE)}
    for name, line in use.JOBS.items():
        use.summary(f"{line} --out {name}")
    summaries |= {name: use.summary(line) for name, line in use.QUERIES.items()}
    # What it says of this installation is no part of the interface.
    for entry in summaries["doctor"].values():
        if isinstance(entry, dict):
            entry["detail"] = ""
    for name, weight in use.RESUMED.items():
        use.optimized(name, weight, f"checkpoints/{name}", 2)
    Path("summaries.json").write_text(json.dumps(summaries))
    files = [file for folder in (*use.JOBS, "checkpoints") for file in Path(folder).rglob("*")]
    files += [*Path().glob("*.*"), *Path("campaign").glob("*")]
    files += Path("campaign").glob("cases/*/result.json")
    return sorted(file for file in files if file.suffix in KEPT)


def compute():
    return {
        "evaluated": {name: use.evaluated(name) for name in use.CASES},
        "optimized": {
            name: use.optimized(name, weight, f"checkpoints/{name}", 3)
            for name, weight in use.RESUMED.items()
        },
        "built": use.attributes(use.built("offset"), "Part"),
    }


if Path(foamhx.__file__).is_relative_to(ROOT):
    sys.exit("This is the checkout's own foamhx. Put the release's folder in PYTHONPATH.")
interface = {"names": foamhx.__all__, "signatures": use.signatures(), "flags": use.flags()}
(ROOT / "tests/released/interface.json").write_text(json.dumps(interface, indent=1) + "\n")
templates = Path(foamhx.__file__).parents[1] / "templates"
hashes = {
    file.relative_to(templates).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()[:12]
    for file in sorted(templates.rglob("*"))
    if file.is_file()
}
listed = json.dumps({"format_version": 1, "sha256": hashes}, indent=1)
(ROOT / "foamhx/solvers/openfoam/released_templates.json").write_text(listed + "\n")
with TemporaryDirectory() as scratch, chdir(scratch):
    use.lay_out(Path())
    contents = {file.as_posix(): file.read_bytes() for file in write_files()}
    contents["numbers.json"] = json.dumps(compute()).encode()
with tarfile.open(ROOT / "tests/released/written.tar.xz", "w:xz") as archive:
    for name, content in contents.items():
        assert scratch.encode() not in content, name
        member = tarfile.TarInfo(name)
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
