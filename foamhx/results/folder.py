"""A folder of results, in which nothing is ever lost.

`run.json` marks the folder as ours, holds the case and lists the files that we wrote. A file that
would be replaced moves to `previous/N/`. So do all the listed files when another case takes the
folder over, so that one case's part never lies beside another's report.
"""

import filecmp
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from foamhx._base.errors import InputError
from foamhx._base.files import StrPath, read_json, write_json
from foamhx.case import Case

FORMAT_VERSION = 1
_MANIFEST = "run.json"
_LOCK = ".foamhx.lock"
_PARTIAL = ".partial-"
_OUR_NAMES = (
    *(_MANIFEST, "summary.json", "report.html", "designs", "fields", "checkpoints", "previous"),
    *("part.stl", "part.3mf", "hot.stl", "cold.stl", "rejected.stl"),
)


def fingerprint(*things: object) -> str:
    """A short hash of values whose `repr` states them in full."""
    return hashlib.sha256(repr(things).encode()).hexdigest()[:16]


def physical_fingerprint(case: Case) -> str:
    """Equal for cases that describe the same exchanger and model, however they were typed."""
    return fingerprint(case.core, case.shell, case.hot, case.cold, case._levels, case.model)


class RunFolder:
    """An open folder of results; see `open_folder`."""

    def __init__(self, path: Path, case: Case) -> None:
        self.path = path
        self._archive: Path | None = None
        self._manifest: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "foamhx_version": version("foamhx"),
            "fingerprint": physical_fingerprint(case),
            "case": case._tables,
            "files": [],
        }
        if (path / _MANIFEST).exists():
            self._take_over(read_json(path / _MANIFEST, "run folder's index", FORMAT_VERSION))
        self._save_manifest()

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield an unused path with the suffix of `name`, which becomes `name` on success."""
        target = self.path / name
        scratch = target.with_name(_PARTIAL + target.name)
        target.parent.mkdir(exist_ok=True)
        scratch.unlink(missing_ok=True)
        try:
            yield scratch
            if not (target.is_file() and filecmp.cmp(scratch, target, shallow=False)):
                self._set_aside(name)
                scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
        if name not in self._manifest["files"]:
            self._manifest["files"].append(name)
            self._save_manifest()

    def write_summary(self, summary: dict[str, Any]) -> dict[str, Any]:
        """Store `summary.json`, and return it with its format version and any notice of moves."""
        stored = versioned(summary)
        target = self.path / "summary.json"
        if os.path.lexists(target) and not _holds(target, stored):
            self._set_aside(target.name)
        if self._archive:
            notice = f"Earlier results in this folder were moved to {self._archive}."
            stored["warnings"] = [*stored["warnings"], notice]
        with self.writing(target.name) as scratch:
            write_json(scratch, stored)
        return stored

    def _take_over(self, earlier: dict[str, Any]) -> None:
        names = earlier.get("files")
        if not isinstance(names, list) or not all(map(_inside, names)):
            raise InputError(
                f"{self.path / _MANIFEST}: files: not a list of this folder's files. "
                "Give --out another folder."
            )
        if earlier.get("fingerprint") == self._manifest["fingerprint"]:
            self._manifest["files"] = names
            if not _same_json(earlier.get("case"), self._manifest["case"]):
                self._set_aside(_MANIFEST)
        else:
            for name in (*names, _MANIFEST):
                self._set_aside(name)

    def _set_aside(self, name: str) -> None:
        if not os.path.lexists(self.path / name):
            return
        if self._archive is None:
            numbered = (self.path / "previous" / str(number) for number in count(1))
            self._archive = next(folder for folder in numbered if not folder.exists())
        (self._archive / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).rename(self._archive / name)

    def _save_manifest(self) -> None:
        write_json(self.path / _MANIFEST, self._manifest, overwrite=True)


def versioned(summary: dict[str, Any]) -> dict[str, Any]:
    """A summary as it is printed and stored."""
    return {"format_version": FORMAT_VERSION, **summary}


@contextmanager
def open_folder(path: StrPath, case: Case) -> Iterator[RunFolder]:
    """Claim a folder for one command's results. Raises InputError if it is in use or unsafe."""
    folder = Path(path)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        clashes = [name for name in _OUR_NAMES if os.path.lexists(folder / name)]
        if clashes and _MANIFEST not in clashes:
            raise InputError(
                f"{folder}: holds {clashes[0]}, which no foamhx run put there. "
                "Give --out another folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another foamhx is writing there. Wait for it, or give --out another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Give --out another one."
        ) from None
    try:
        yield RunFolder(folder, case)
    finally:
        lock.release()


def _inside(name: object) -> bool:
    parts = Path(name).parts if isinstance(name, str) else ()
    return bool(parts) and ".." not in parts and not Path(*parts).is_absolute()


def _same_json(one: object, other: object) -> bool:
    return json.dumps(one) == json.dumps(other)


def _holds(path: Path, content: object) -> bool:
    try:
        return _same_json(json.loads(path.read_bytes()), content)
    except (OSError, ValueError):
        return False
