"""Turning a folder of templates into the files of an OpenFOAM case."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import jinja2

from foamhx._base.arrays import Floats, Ints
from foamhx._base.errors import InputError
from foamhx._base.files import shipped


def check_case_path(folder: Path) -> None:
    """Refuse a folder whose full path OpenFOAM would reject or read as a variable."""
    bad = re.search(r"""[\s"'$;{}\\]""", str(folder.resolve()))
    if bad:
        raise InputError(
            f"{folder.resolve()}: OpenFOAM cannot work in a path that holds {bad[0]!r}. "
            "Choose a folder without spaces, quotes or any of $ ; { } \\ in its path."
        )


def render(template: str, case: Path, values: Mapping[str, object], region: str = "") -> None:
    """Write each file of templates/`template` to the same place in `case`.

    With a `region`, 0/T goes to 0/`region`/T, and so on, as a multi-region case has it.
    """
    source = shipped("templates") / template
    for file in sorted(path for path in source.rglob("*") if path.is_file()):
        relative = file.relative_to(source)
        target = case / relative.parent / region / relative.name
        target.parent.mkdir(parents=True, exist_ok=True)
        text = _environment().get_template(f"{template}/{relative.as_posix()}")
        target.write_text(text.render(values, object=relative.name), encoding="utf-8")


def _listed(values: Floats | Ints) -> str:
    """An OpenFOAM list of numbers, shape (n,), or of vectors or faces, shape (n, m)."""
    if values.ndim == 1:
        rows = [repr(value) for value in values.tolist()]
    else:
        size = str(values.shape[1]) if values.dtype.kind == "i" else ""
        rows = [f"{size}({' '.join(map(repr, row))})" for row in values.tolist()]
    return "\n".join([str(len(rows)), "(", *rows, ")"])


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["listed"] = _listed
    return environment
