"""Other operating points of one exchanger, each as settings such as {"hot.flow": "2 L/min"}."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

from pydantic import TypeAdapter, ValidationError

from foamhx._base import units
from foamhx._base.diagnostics import Diagnostic, warning
from foamhx._base.errors import InputError
from foamhx._base.units import Kind, shown
from foamhx._base.words import nearest
from foamhx.case.case import Case, case_from, source_of, streams_of
from foamhx.case.editing import with_settings
from foamhx.case.values import Multiplier
from foamhx.geometry import STREAMS
from foamhx.materials.fluid_names import substance_named
from foamhx.materials.substance import celsius

Point = dict[str, str | float]

MOST_POINTS = 5000
KINDS: dict[str, tuple[Kind, ...]] = {
    "flow": (units.VOLUME_FLOW, units.MASS_FLOW),
    "temperature": (units.TEMPERATURE,),
    "pressure": (units.PRESSURE,),
}
MULTIPLIERS = ("friction_multiplier", "heat_transfer_multiplier")
KEYS = tuple(f"{name}.{key}" for name in STREAMS for key in (*KINDS, "fluid", *MULTIPLIERS))
"""Those that a point may set."""

# How far a point may lie from the case before constant properties are in doubt: in K, and a share.
_OTHER_TEMPERATURE, _OTHER_PRESSURE = 10.0, 0.05
_MULTIPLIER: TypeAdapter[float] = TypeAdapter(Multiplier)


def checked(key: str, value: object) -> str | float:
    """One value of one of KEYS, as plain data. A ValueError gives the remedy."""
    quantity = key.partition(".")[2]
    if quantity in MULTIPLIERS:
        try:
            return _MULTIPLIER.validate_python(float(str(value)))
        except (ValidationError, ValueError):
            raise ValueError(f"{shown(value)} is not a bare number from 0.1 to 10.") from None
    if quantity in KINDS:
        units.parse(value, *KINDS[quantity])
    elif isinstance(value, str):
        substance_named(value)
    else:
        raise ValueError(
            f"{shown(value)} is no fluid's name. Put a table of properties in the case."
        )
    return str(value)


def in_si(key: str, value: str | float) -> tuple[float, Kind | None] | None:
    """A checked value and its kind. A multiplier has no kind, and a fluid no value."""
    if kinds := KINDS.get(key.partition(".")[2]):
        return units.parse(value, *kinds)
    return None if isinstance(value, str) else (value, None)


def grid(
    varied: Mapping[str, Iterable[object]], source: str, rows: Sequence[Point] = ({},)
) -> list[Point]:
    """Each of `rows` at every combination of the values, with the last key changing fastest."""
    axes = {key: _listed(key, values, source) for key, values in varied.items()}
    if both := [key for key in axes if key in rows[0]]:
        raise InputError(f"{source}: {both[0]}: the table has a column for it too. Keep one.")
    if (count := len(rows) * math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(
            f"{source}: {count:,} points are more than the {MOST_POINTS:,} that a map may have. "
            "Give fewer values, or make several maps."
        )
    plain = [[_checked_in(source, key, each) for each in axes[key]] for key in axes]
    return [
        row | dict(zip(axes, values, strict=True)) for row in rows for values in product(*plain)
    ]


def parse_vary(texts: Sequence[str]) -> dict[str, list[str]]:
    """Each `table.key=value;value`. Bare numbers take the last value's unit, as in "2;4 L/min"."""
    varied: dict[str, list[str]] = {}
    for text in texts:
        key, _, rest = (part.strip() for part in text.partition("="))
        values = [each.strip().strip("\"'") for each in rest.split(";") if each.strip()]
        if not (key and values):
            raise InputError(
                f"--vary {shown(text)}: expected table.key=value;value, in quotes, as in --vary "
                '"hot.flow=2 L/min;4 L/min".'
            )
        if key in varied:
            raise InputError(f"--vary: {key}: is given twice. Put all its values in one --vary.")
        parts = [units.split(each) for each in values]
        if parts[-1] and all(part and not part[1] for part in parts[:-1]):
            values[:-1] = [f"{each} {parts[-1][1]}".strip() for each in values[:-1]]
        varied[key] = values
    return varied


def off_design(case: Case, point: Point) -> Case:
    """The case at a point, where it has no duty. Raises InputError if a fluid has no such state."""
    source = source_of(case)
    tables = with_settings(source.tables, point)
    tables.pop("duty", None)
    return case_from(tables, source.path, source.of_file, off_design=True)


def constant_fluid_diagnostics(case: Case, moved: Case) -> Iterator[Diagnostic]:
    """Where a table of constant properties is used far from the inlet for which it was given."""
    for old, new in zip(streams_of(case), streams_of(moved), strict=True):
        compressed = abs(new.pressure / old.pressure - 1) > _OTHER_PRESSURE
        if not new.fluid.varies and (
            abs(new.temperature - old.temperature) > _OTHER_TEMPERATURE
            or (compressed and not new.fluid.liquid)
        ):
            yield warning(
                "constant-properties",
                f"{new.name}.fluid has constant properties, given for an inlet at "
                f"{celsius(old.temperature)} and {old.pressure / 1e5:.3g} bar. They do not follow "
                "the point's state, so the results may be far off. Name the fluid, or give pairs "
                "of temperature and value.",
            )


def in_words(point: Point) -> str:
    """For a message."""
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def _listed(key: str, values: Iterable[object], source: str) -> list[object]:
    if key not in KEYS:
        raise InputError(
            f"{source}: {shown(key)} is no key of an operating point, and a map rates one "
            f"exchanger. {nearest(str(key), KEYS)}"
        )
    try:
        many = [values] if isinstance(values, str) else values
        # An endless iterator ends here too.
        listed = [each for each, _ in zip(many, range(MOST_POINTS + 1), strict=False)]
    except TypeError:
        listed = [values]
    if not listed:
        raise InputError(f"{source}: {key}: has no values. Give at least one.")
    return listed


def _checked_in(source: str, key: str, value: object) -> str | float:
    try:
        return checked(key, value)
    except ValueError as error:
        several = len(str(value).split()) > 2 and key.partition(".")[2] in KINDS
        hint = " Put a semicolon between values." * several
        raise InputError(f"{source}: {key}: {error}{hint}") from None
