"""The arguments that several commands share, and what they load."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foamhx._base.errors import InputError

if TYPE_CHECKING:
    from foamhx.case import Case, Design

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file (TOML).")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Replace a key of the case. Repeatable."),
]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Folder for the results (default: one in runs/)."),
]
DesignFile = Annotated[
    Path | None, typer.Option("--design", metavar="FILE", help="A design that foamhx saved.")
]
Uniform = Annotated[
    float | None,
    typer.Option(
        "--uniform",
        metavar="G",
        help="A uniform wall, from 0 (thinnest) to 1 (thickest). Without a design: 0.5.",
    ),
]


def read_case(path: Path, settings: list[str] | None) -> "Case":
    """The case, with every `--set` applied."""
    from foamhx.case.loading import load_case, parse_setting

    return load_case(path, dict(map(parse_setting, settings or [])))


def read_design(case: "Case", path: Path | None, uniform: float | None) -> "Design":
    """The design that `--design` or `--uniform` names."""
    from foamhx.case import Design

    if path and uniform is not None:
        raise InputError("--design and --uniform each name a design. Give only one of them.")
    if uniform is not None and not 0 <= uniform <= 1:
        raise InputError(
            f"--uniform: {uniform:g} is out of range. Use a value from 0 (the thinnest wall) to 1 "
            "(the thickest)."
        )
    if path:
        return Design.load(case, path)
    return Design.uniform(case, 0.5 if uniform is None else uniform)


def out_folder(out: Path | None, case_file: Path, suffix: str = "") -> Path:
    """`--out`, or a folder named after the case file."""
    return out or Path("runs") / (case_file.stem + suffix)
