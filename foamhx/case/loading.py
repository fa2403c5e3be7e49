"""Reading a case file, however an editor has saved it."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from foamhx._base.diagnostics import note
from foamhx._base.errors import InputError
from foamhx._base.files import StrPath, read_limited
from foamhx._base.text import decoded
from foamhx.case.case import Case, case_from
from foamhx.case.editing import with_settings

_MAX_BYTES = 1_000_000
# Whole numbers joined in pairs by bare commas, as in [0,1] or [0,1, 0,25], but not in [1,2,3].
_COMMA_PAIRS = re.compile(r"(?<![\d.,])(?:\d+,\d+,)*\d+,\d+(?![\d.eE]|,\d)")
_WEIGHTS = re.compile(r"""^[^#\n]*?\bweights["']?[ \t]*=[ \t]*(\[[^\]]{0,2000}\])""", re.MULTILINE)


class _CommaList(list[Any]):
    """A list whose commas may have been meant as decimal marks."""


def load_case(path: StrPath, settings: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case file. `settings` replace keys: `{"hot.flow": "2 L/min"}`.

    Raises InputError, naming the file, each faulty key and its remedy.
    """
    text, guessed = decoded(read_limited(path, "case file", _MAX_BYTES))
    try:
        tables = tomllib.loads(text)
        if (typed := _WEIGHTS.search(text)) and "weights" in _optimize(tables):
            tables["optimize"]["weights"] = _marked(tables["optimize"]["weights"], typed[1])
        tables = with_settings(tables, settings or {})
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. {_remedy(str(error), text)}"
            + " Save the file as UTF-8." * guessed
        ) from None
    # A wrong guess at the code page can garble the name, but no number: units are checked.
    doubt = note(
        "text-encoding",
        f"{path} is not UTF-8 and was read as Windows-1252. If its name looks wrong, save it as "
        "UTF-8.",
    )
    doubtful = guessed and not str(tables.get("name")).isascii()
    found = [doubt] if doubtful else []
    if isinstance(weights := _optimize(tables).get("weights"), _CommaList):
        message = (
            f"optimize.weights is read as {len(weights)} weights, {weights}. If a comma marks "
            "decimals, write a point, as in [0.1]. If not, put a space after it."
        )
        found.append(note("decimal-comma", message))
    return case_from(tables, Path(path), tuple(found))


def parse_setting(text: str) -> tuple[str, Any]:
    """`table.key=value`, where the value is TOML or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f'--set {text}: expected table.key=value, as in --set "hot.flow=2 L/min".')
    try:
        return key, value if key == "name" and value[:1] not in "\"'" else _toml_value(value)
    except (ValueError, RecursionError):
        return key, value


def _remedy(error: str, text: str) -> str:
    """For the line that tomllib's error names."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if line.startswith("```"):
        return "Delete the lines of backticks around the case."
    if re.search(r"=\s*\d+,\d|\d,0\d", line):
        return 'Write a bare number with a decimal point, and a quantity in quotes: "4,6 mm".'
    return 'Mend that line; text and quantities need straight quotes, as in cell_size = "4.6 mm".'


def _toml_value(text: str) -> Any:
    return _marked(tomllib.loads(f"value = {text}")["value"], text)


def _marked(value: Any, typed: str) -> Any:
    doubtful = isinstance(value, list) and _COMMA_PAIRS.search(re.sub("#.*", "", typed))
    return _CommaList(value) if doubtful else value


def _optimize(tables: dict[str, Any]) -> dict[str, Any]:
    return table if isinstance(table := tables.get("optimize"), dict) else {}
