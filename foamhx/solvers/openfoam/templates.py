"""Turning a folder of templates into the files of an OpenFOAM case."""

import difflib
import hashlib
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import jinja2
from jinja2.loaders import split_template_path
from jinja2.meta import find_referenced_templates, find_undeclared_variables

from foamhx._base.arrays import Floats, Ints
from foamhx._base.errors import InputError
from foamhx._base.files import StrPath, atomic, read_json, read_limited, shipped
from foamhx.solvers.openfoam.cached_gradient import lacks_cache

_MEND = "Compare it with the shipped template, which `foamhx templates DIR` copies."
# Added to every flow's fvSolution, so that it reaches the user's own versions of those too.
_CACHE = "common/cachedGradient"
# OpenFOAM wants * in one field's name, and Windows allows it in no file's.
_STAR = "%2A"
# Users' folders may hold a template under its former name, which also enters the fingerprint.
_FORMER = {"unit_cell/transient/system/standard_error.awk": "unit_cell/transient/system/sure.awk"}
# The start of each released template's hash. An unedited copy of one is no choice of the user's.
_RELEASED = Path(__file__).with_name("released_templates.json")


def check_case_path(folder: Path) -> None:
    """Refuse a folder whose full path OpenFOAM would reject or read as a variable."""
    bad = re.search(r"""[\s"'$;{}\\]""", str(folder.resolve()))
    if bad:
        raise InputError(
            f"{folder.resolve()}: OpenFOAM cannot work in a path that holds {bad[0]!r}. "
            "Choose a folder without spaces, quotes or any of $ ; { } \\ in its path."
        )


class Templates:
    """The shipped templates, and in their place the files of the same names in a user's folder."""

    def __init__(self, folder: StrPath | None = None) -> None:
        self._shipped = shipped("templates")
        self._folder = Path(folder or "")
        self.overrides = {} if folder is None else _read_overrides(self._folder)
        loaders = jinja2.DictLoader(self.overrides), jinja2.FunctionLoader(_shipped_text)
        self._environment = jinja2.Environment(
            loader=jinja2.ChoiceLoader(loaders),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self._environment.filters.update(listed=_listed, quoted=shlex.quote)
        for name in self.overrides:
            with self._blaming_overrides():
                self._environment.get_template(name)

    def render(
        self, template: str, case: Path, values: Mapping[str, object], region: str = ""
    ) -> None:
        """Write each file of templates/`template` to the same place in `case`.

        With a `region`, 0/T goes to 0/`region`/T, and so on, as a multi-region case has it.
        """
        names = _names(self._shipped / template)
        for name in names:
            target = case / Path(name).parent / region / Path(name).name
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(self.text(f"{template}/{name}", values), encoding="utf-8")
        solution = case / "system" / region / "fvSolution"
        if "system/fvSolution" in names and lacks_cache(solution):
            with solution.open("a", encoding="utf-8") as file:
                file.write(self.text(_CACHE, values))

    def text(self, name: str, values: Mapping[str, object]) -> str:
        """One template, filled in."""
        with self._blaming_overrides(name):
            return self._environment.get_template(name).render(values, object=Path(name).name)

    def fingerprint(self, kind: str) -> str:
        """Of the overrides that change the cases of templates/`kind`. Empty if none does."""
        if not self.overrides:
            return ""
        used = self._used_by(kind)
        changed = sorted(
            (_FORMER.get(n, n), text) for n, text in self.overrides.items() if n in used
        )
        return hashlib.sha256(repr(changed).encode()).hexdigest()[:8] if changed else ""

    def unused_values(self, kind: str) -> set[str]:
        """Those that a shipped template of `kind` fills in, and the user's version does not."""
        unused: set[str] = set()
        for name in self.overrides.keys() & self._used_by(kind) if self.overrides else ():
            shipped_ones, own = (
                find_undeclared_variables(self._environment.parse(text))
                for text in (_shipped_text(name) or "", self.overrides[name])
            )
            unused |= shipped_ones - own
        return unused

    def _used_by(self, kind: str) -> set[str]:
        own = (f"{kind}/{name}" for name in _names(self._shipped / kind))
        return self._with_includes([*own, _CACHE])

    def _with_includes(self, names: Iterable[str]) -> set[str]:
        found, known = set(), set(_names(self._shipped))
        waiting = set(names)
        while waiting:
            found.add(name := waiting.pop())
            source = self.overrides.get(name, _shipped_text(name) or "")
            for included in find_referenced_templates(self._environment.parse(source)):
                # A name that is only known while rendering could be any.
                waiting |= (known if included is None else known & {included}) - found
        return found

    @contextmanager
    def _blaming_overrides(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except jinja2.TemplateSyntaxError as error:
            where = f"{self._folder / (error.name or name)}: line {error.lineno}"
            raise InputError(f"{where}: {error.message} {_MEND}") from None
        except (jinja2.TemplateError, ArithmeticError, TypeError, RecursionError) as error:
            suspects = sorted(self._with_includes([name]) & set(self.overrides))
            if not suspects:
                raise
            where = " or ".join(str(self._folder / suspect) for suspect in suspects)
            raise InputError(f"{where}: cannot be filled in ({error}). {_MEND}") from None


def copy_templates(folder: Path) -> list[str]:
    """Copy the shipped templates into a new or empty folder, and return their names."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: exists already. Name a new or empty folder.")
    names = sorted(_walk(shipped("templates")))
    for name in names:
        with atomic(folder / name) as scratch:
            scratch.write_bytes((shipped("templates") / name).read_bytes())
    return names


def _names(folder: Path) -> list[str]:
    return sorted(file.replace(_STAR, "*") for file in _walk(folder))


def _shipped_text(name: str) -> str | None:
    file = shipped("templates").joinpath(*split_template_path(name.replace("*", _STAR)))
    return file.read_text(encoding="utf-8") if file.is_file() else None


def _walk(folder: Path) -> Iterator[str]:
    """The files below a folder, without the hidden ones and the backups that editors leave."""
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in files:
            if not name.startswith(".") and not name.endswith("~"):
                yield Path(parent, name).relative_to(folder).as_posix()


def _read_overrides(folder: Path) -> dict[str, str]:
    """The text of each file that differs from the shipped and the released template of its name."""
    start = "`foamhx templates DIR` copies the shipped ones"
    known, texts = _names(shipped("templates")), {}
    renamed = {former: name for name, former in _FORMER.items()}
    for file in _walk(folder):
        name = renamed.get(file, file.replace(_STAR, "*"))
        if name in texts:
            twins = f"{folder / _FORMER.get(name, name)} and {name.replace('*', _STAR)}"
            raise InputError(f"{twins} are the same template. Remove one of them.")
        if name not in known:
            ending = [other for other in known if other.endswith(f"/{name}")]
            near = ending or difflib.get_close_matches(name, known, 1)
            hint = f"Did you mean {' or '.join(near[:3])}?" if near else "Remove it."
            raise InputError(
                f"{folder / file}: matches no template. {hint.replace('*', _STAR)} {start}."
            )
        content = read_limited(folder / file, "template", 1_000_000)
        texts[name] = content.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
    if not texts:
        raise InputError(f"--templates: {folder} is no folder with templates in it. {start}.")
    released = read_json(_RELEASED, "list of templates", 1)["sha256"]
    return {
        name: text
        for name, text in texts.items()
        if text != _shipped_text(name)
        and hashlib.sha256(text.encode()).hexdigest()[:12] != released.get(_FORMER.get(name, name))
    }


def _listed(values: Floats | Ints) -> str:
    """An OpenFOAM list of numbers, shape (n,), or of vectors or faces, shape (n, m)."""
    if values.ndim == 1:
        rows = [repr(value) for value in values.tolist()]
    else:
        size = str(values.shape[1]) if values.dtype.kind == "i" else ""
        rows = [f"{size}({' '.join(map(repr, row))})" for row in values.tolist()]
    return "\n".join([str(len(rows)), "(", *rows, ")"])
