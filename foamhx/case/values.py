"""The kinds of value that a case file's keys hold, and how each is read."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from foamhx._base import units
from foamhx._base.tables import si
from foamhx._base.units import shown
from foamhx._base.words import nearest
from foamhx.case import shape_keys
from foamhx.materials import fluid_names, solids
from foamhx.materials.properties import Fluid, Material
from foamhx.materials.substance import Substance
from foamhx.materials.tables import MaterialTable, SheetTable

LEAST_MULTIPLIER = 0.1
FACES = ("x-", "x+", "y-", "y+", "z-", "z+")


def one_of(choices: Iterable[str]) -> BeforeValidator:
    def choose(text: object) -> str:
        word = unicodedata.normalize("NFKC", str(text)).strip().lower()
        word = re.sub(r"^([+-])([xyz])$", r"\2\1", re.sub("[−–]", "-", word))
        if word not in choices:
            raise ValueError(f"{shown(text)} is unknown. {nearest(word, choices)}")
        return word

    return BeforeValidator(choose)


def list_of(count: int, example: str) -> BeforeValidator:
    def check(items: object) -> object:
        if not isinstance(items, list | tuple) or len(items) != count:
            raise ValueError(f"{shown(items)} is not a list of {count}. Write it like {example}.")
        return items

    return BeforeValidator(check)


def _bounds(value: object) -> object:
    """One length is both bounds."""
    items = value if isinstance(value, list | tuple) else [value]
    if len(items) not in (1, 2):
        raise ValueError(
            f'{shown(value)} is not one length or two. Write "0.5 mm", or ["0.3 mm", "0.7 mm"].'
        )
    if len(items) == 1:
        units.parse(items[0], units.LENGTH)  # Here, so that a fault in it is told once.
    return items[0], items[-1]


def _neither(value: object, example: str) -> ValueError:
    return ValueError(
        f"{shown(value)} is no name and no table. Write a name in quotes, or {example}."
    )


def _material(value: object) -> Material:
    if isinstance(value, str):
        return solids.material_named(value)
    if not isinstance(value, Mapping):
        raise _neither(value, solids.EXAMPLE)
    return MaterialTable.model_validate(value).material()


def _fluid(value: object) -> "Fluid | Substance":
    if isinstance(value, str):
        return fluid_names.substance_named(value)
    if not isinstance(value, Mapping):
        raise _neither(value, fluid_names.EXAMPLE)
    return SheetTable.model_validate(value).fluid()


def _position(value: object) -> tuple[float, bool]:
    """A place on a face, and whether it is counted in cells and not in metres."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e6:
        return float(value), True
    return units.parse(value, shape_keys.POSITION)[0], False


def _place(value: object) -> object:
    """One position, or a range of two."""
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError(f'{shown(value)} is no position or range. Write "30 mm", or [0, 2].')
    return value if isinstance(value, list | tuple) else [value]


def _printable(text: str) -> str:
    # XML forbids these two besides the control characters, and they stand for nothing.
    line = " ".join(unicodedata.normalize("NFC", re.sub(r"[\ufffe\uffff]", "", text)).split())
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in line):
        raise ValueError("holds control characters. Use plain text.")
    return line


Length = Annotated[float, si(units.LENGTH)]
Count = Annotated[int, Field(strict=True, ge=1, le=1000)]
Weight = Annotated[float, Field(strict=True, ge=0, le=1e12, allow_inf_nan=False)]
Multiplier = Annotated[float, Field(strict=True, ge=LEAST_MULTIPLIER, le=10, allow_inf_nan=False)]
Bounds = Annotated[tuple[Length, Length], BeforeValidator(_bounds)]
Position = Annotated[tuple[float, bool], PlainValidator(_position)]
Span = Annotated[tuple[Position, Position], list_of(2, '[2, 3] or ["9 mm", "14 mm"]')]
Place = Annotated[tuple[Position, ...], BeforeValidator(_place)]
Face = Annotated[str, one_of(FACES)]
AnyMaterial = Annotated[Material, PlainValidator(_material)]
AnyFluid = Annotated[Fluid | Substance, PlainValidator(_fluid)]
Title = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
