"""A folder that holds the results of one job, and in which nothing is ever lost.

`run.json` marks the folder as ours, holds the case and lists the files that we wrote. When another
job takes the folder over, those files move to `previous/N/`, so that no report or part lies beside
results that it does not describe. So does any file that would be replaced by a different one.

A takeover moves all of a job or none of it. While it moves, `run.json` is still the earlier job's,
with the key `moving_to`, and whoever finds that key moves the files back.
"""

import filecmp
import hashlib
import json
import os
import platform
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from foamhx._base.diagnostics import note
from foamhx._base.errors import InputError
from foamhx._base.files import StrPath, claimed, naming, read_json, write_json
from foamhx.case import Case, source_of
from foamhx.results.csv_tables import sheets_of, write_csv
from foamhx.results.keys import fingerprint, physical_fingerprint
from foamhx.results.schema import Summary, inside

FORMAT_VERSION = 1
MANIFEST, SUMMARY = "run.json", "summary.json"
_LIBRARIES = ("numpy", "scipy", "pyamg", "mmapy", "scikit-image", "CoolProp")
_PARTIAL = ".partial-"
_OUR_NAMES = (
    *(MANIFEST, SUMMARY, "report.html", "designs", "fields", "checkpoints", "previous"),
    *(
        "part.stl",
        "part.3mf",
        "hot.stl",
        "cold.stl",
        "rejected.stl",
        "slices.cli",
        "slices.3mf",
        "bureau.html",
    ),
)
_Summary = TypeVar("_Summary", bound=Summary)
Draft = tuple[str, bytes]
"""A file's name and the hash of its content."""


class RunFolder:
    """An open folder of results; see `open_folder`."""

    def __init__(
        self, path: Path, manifest: dict[str, Any], drafts: Collection[Draft] = ()
    ) -> None:
        self.path = path
        self._manifest, self._drafts = manifest, drafts
        self._unfinished: list[Path] = []
        self.archive: Path | None = None
        """Where files have been set aside since the folder was opened."""

    @property
    def job(self) -> str:
        """A hash of all that its results depend on."""
        return str(self._manifest["job"])

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield an unused path with the suffix of `name`, which becomes `name` on success."""
        target = self.path / name
        scratch = target.with_name(_PARTIAL + target.name)
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.unlink(missing_ok=True)
        self._unfinished.append(scratch)
        try:
            # Of several files that are written at once, the largest is the first to meet a limit.
            with naming(lambda: max(self._unfinished, key=_size)):
                yield scratch
                if not (target.is_file() and filecmp.cmp(scratch, target, shallow=False)):
                    if not self._is_draft(name):
                        self.set_aside(name)
                    scratch.replace(target)
        finally:
            self._unfinished.remove(scratch)
            scratch.unlink(missing_ok=True)
        if name not in self._manifest["files"]:
            self._manifest["files"].append(name)
        self._save_manifest()

    def write_summary(self, summary: _Summary) -> _Summary:
        """Store a summary as JSON and CSV; return it with any notice of moves."""
        for name, rows in sheets_of(versioned(summary.dumped()), self._manifest["case"]).items():
            with self.writing(f"tables/{name}.csv") as scratch:
                write_csv(scratch, rows)

        def with_notice() -> _Summary:
            moved = self._manifest["moved_to"]
            notice = note("results-moved", f"Earlier results in this folder were moved to {moved}.")
            return summary.saying(notice) if moved else summary

        # The notice names where the old summary will go, which stays until the new one is written.
        path = self.path / SUMMARY
        kept = path.exists() and not self._is_draft(SUMMARY)
        if kept and not _holds(path, versioned(with_notice().dumped())):
            self._open_archive()
        with self.writing(SUMMARY) as scratch:
            write_json(scratch, versioned(with_notice().dumped()))
        return with_notice()

    def _is_draft(self, name: str) -> bool:
        listed = any(name == own for own, _ in self._drafts) and (self.path / name).is_file()
        return listed and _draft(self.path, name) in self._drafts

    def _take_over(self, earlier: dict[str, Any], new_designs: bool) -> None:
        names = earlier["files"]
        if _job_of(earlier) == _job_of(self._manifest):
            self._manifest.update(files=names, moved_to=earlier.get("moved_to"))
            # The report also tells of what no job depends on, such as a design pressure.
            if "report.html" in names and earlier.get("case") != self._manifest["case"]:
                self.set_aside("report.html")
            return
        # A design file names its own core, and may be the very input of the new job.
        kept = [name for name in names if name.startswith("designs/") and not new_designs]
        self._manifest["files"] = kept
        moving = [name for name in names if name not in kept and os.path.lexists(self.path / name)]
        if not moving:
            return
        archive = self._open_archive()
        marked = earlier | {"moving_to": self._manifest["moved_to"]}
        write_json(self.path / MANIFEST, marked, overwrite=True)
        try:
            write_json(archive / MANIFEST, earlier)
            for name in moving:
                self.set_aside(name)
            self._save_manifest()
        except BaseException:
            # If this fails too, the mark stays for the next command.
            with suppress(OSError, InputError):
                _restored(self.path)
            raise

    def _open_archive(self) -> Path:
        if self.archive is None:
            numbered = (self.path / "previous" / str(number) for number in count(1))
            self.archive = next(folder for folder in numbered if not os.path.lexists(folder))
        self._manifest["moved_to"] = self.archive.relative_to(self.path).as_posix()
        return self.archive

    def set_aside(self, name: str) -> None:
        if os.path.lexists(self.path / name):
            _move(self.path / name, self._open_archive() / name)

    def _save_manifest(self) -> None:
        write_json(self.path / MANIFEST, self._manifest, overwrite=True)


def versioned(summary: dict[str, Any]) -> dict[str, Any]:
    """A summary as it is printed and stored."""
    return {"format_version": FORMAT_VERSION, **summary}


@contextmanager
def open_folder(
    path: StrPath, case: Case, *job: object, new_designs: bool = False
) -> Iterator[RunFolder]:
    """Claim a folder. `job` is the command, and all but the case that its results depend on.

    Raises InputError if the folder is in use, or holds results that are not ours.
    """
    identity = fingerprint(physical_fingerprint(case), job, version("foamhx"))
    folder = Path(path)

    def refuse_others_files() -> None:
        clashes = [name for name in _OUR_NAMES if os.path.lexists(folder / name)]
        if clashes and MANIFEST not in clashes:
            raise InputError(
                f"{folder}: holds {clashes[0]}, which no foamhx run put there. "
                "Give --out another folder."
            )

    with claimed(folder, refuse_others_files):
        opened = RunFolder(
            folder,
            {
                "format_version": FORMAT_VERSION,
                "foamhx_version": version("foamhx"),
                "libraries": {"Python": platform.python_version()}
                | {name: version(name) for name in _LIBRARIES},
                "job": identity,
                # A script may have given a quantity as an object, which was read by its text.
                "case": json.loads(json.dumps(source_of(case).portable, default=str)),
                "files": [],
                "moved_to": None,
            },
        )
        if (folder / MANIFEST).exists():
            opened._take_over(_restored(folder), new_designs)
        opened._save_manifest()
        if mesh := source_of(case).mesh:
            with opened.writing(mesh.name) as scratch:
                scratch.write_bytes(mesh.content)
        yield opened


@contextmanager
def reopen_folder(path: Path, drafts: Collection[Draft] = ()) -> Iterator[RunFolder]:
    """Claim a folder to add to its job's files. Those that are still `drafts` are replaced."""
    with claimed(path, lambda: None):
        yield RunFolder(path, _restored(path), drafts)


def drafts_in(folder: Path) -> list[Draft]:
    """The summary, its tables and the report, as a command that goes on has just written them."""
    names = read_manifest(folder)["files"]
    told = (
        name for name in names if name in (SUMMARY, "report.html") or name.startswith("tables/")
    )
    return [_draft(folder, name) for name in told if (folder / name).is_file()]


def _draft(folder: Path, name: str) -> Draft:
    return name, hashlib.sha256((folder / name).read_bytes()).digest()


def read_manifest(folder: Path) -> dict[str, Any]:
    """The content of a folder's `run.json`, once all the files that it lists are in place."""
    manifest = _stored_manifest(folder)
    if "moving_to" not in manifest:
        return manifest
    with claimed(folder, lambda: None):
        return _restored(folder)


def _restored(folder: Path) -> dict[str, Any]:
    """The manifest of a claimed folder, after undoing a takeover that did not finish."""
    manifest = _stored_manifest(folder)
    if "moving_to" not in manifest:
        return manifest
    archive = folder / manifest.pop("moving_to")
    moved = [name for name in manifest["files"] if os.path.lexists(archive / name)]
    # Where the user has put a file since, ours stays in the archive, with its index.
    free = [name for name in moved if not os.path.lexists(folder / name)]
    for name in free:
        _move(archive / name, folder / name)
    if free == moved:
        with suppress(OSError):
            (archive / MANIFEST).unlink()
    for emptied in (*sorted(archive.rglob("*"), reverse=True), archive, archive.parent):
        with suppress(OSError):
            emptied.rmdir()
    write_json(folder / MANIFEST, manifest, overwrite=True)
    return manifest


def _job_of(manifest: dict[str, Any]) -> tuple[object, bool]:
    """With whether its material is named, which the hash lacks: see `keys.named_conduction`."""
    match manifest:
        case {"case": {"core": {"material": dict()}}}:
            return manifest.get("job"), False
    return manifest.get("job"), True


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _stored_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_json(folder / MANIFEST, "run folder's index", FORMAT_VERSION)
    names = manifest.get("files")
    if not isinstance(names, list) or not all(map(inside, names)):
        raise InputError(
            f"{folder / MANIFEST}: files: not a list of this folder's files. Restore it, or use "
            "another folder."
        )
    if not re.fullmatch(r"previous/\d+", str(manifest.get("moving_to", "previous/1"))):
        raise InputError(
            f"{folder / MANIFEST}: moving_to: not a folder in previous/. Restore it, or use "
            "another folder."
        )
    return manifest


def _holds(path: Path, content: object) -> bool:
    try:
        return json.dumps(json.loads(path.read_bytes())) == json.dumps(content)
    except (OSError, ValueError):
        return False
