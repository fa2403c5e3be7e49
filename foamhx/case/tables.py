"""The tables of a case file, each checked on its own and converted to SI."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated

from pydantic import Field, PlainValidator, model_validator

from foamhx._base import units
from foamhx._base.tables import Table, si
from foamhx._base.units import Kind
from foamhx.case import cell_keys, shape_keys
from foamhx.case.printing import ROUGHNESS, TOLERANCE, overhang_angle
from foamhx.case.values import (
    FACES,
    AnyFluid,
    AnyMaterial,
    Bounds,
    Count,
    Face,
    Length,
    Multiplier,
    Place,
    Span,
    Title,
    Weight,
    list_of,
    one_of,
)
from foamhx.geometry import STREAMS, SURFACES
from foamhx.geometry.cell_map import CellMap
from foamhx.geometry.envelope import BoxEnvelope, Envelope
from foamhx.geometry.nozzle import NOZZLE_ENDS
from foamhx.geometry.ports import ENDS
from foamhx.geometry.shell import Shell
from foamhx.geometry.stretch import CUBE

_MOST_CELLS = 1000
MOST_WEIGHTS = 50
_TARGETS = ("heat_rate", "effectiveness", "hot_outlet_temperature", "cold_outlet_temperature")


class Core(Table):
    """The unit cells, and the shape that they fill, whose bounding box starts at the origin."""

    surface: Annotated[str, one_of(SURFACES)]
    cell_size: Annotated[float, PlainValidator(cell_keys.cell_size)]
    """Before any stretch. Between two bounds, their geometric mean: the nominal size."""
    material: AnyMaterial
    stretch: Annotated[tuple[float, ...], PlainValidator(cell_keys.stretch)] = CUBE
    """What the cell size is multiplied by, along x, y and z."""
    cells: Annotated[tuple[Count, ...], list_of(3, "[8, 8, 2]")] = ()
    """The last one along an axis may be cut."""
    size: Annotated[tuple[Length, ...], list_of(3, '["60 mm", "40 mm", "25 mm"]')] = ()
    """The edges of the box, or of a shape's bounding box, in metres."""
    shape: Annotated[str, PlainValidator(shape_keys.shape)] = "box"
    """`box`, `cylinder` or the path of a mesh."""
    diameter: Length | None = None
    length: Length | None = None
    axis: Annotated[str, one_of(("x", "y", "z"))] | None = None
    shape_unit: Annotated[str, PlainValidator(shape_keys.unit)] | None = None

    @model_validator(mode="after")
    def complete(self) -> "Core":
        """Each of `cells` and `size` follows from the other, or both from a shape."""
        shape_keys.check_keys(self)
        if self.shape != "box":
            shape_keys.check_cells(self, _MOST_CELLS)
            size = self.envelope.size
            vars(self).update(cells=self.cell_map.counts(size), size=size)
            return self
        if bool(self.cells) == bool(self.size):
            raise ValueError(
                "needs exactly one of core.cells and core.size. Give one, like cells = [8, 8, 2]."
            )
        self._check_counted()
        spans: Sequence[float] = self.cells or self.spans
        least = self.smallest_cells.size / self.cell_size
        if not least - 1e-6 <= min(spans) <= max(spans) <= _MOST_CELLS:
            cells = self.cell_map if max(spans) > _MOST_CELLS else self.smallest_cells
            raise ValueError(
                f"core.size must hold from 1 to {_MOST_CELLS} cells of {cells} "
                "along each axis. Check the units, or change core.cell_size."
            )
        spans = list(map(cell_keys.counted, spans))
        size = tuple(span * edge for span, edge in zip(spans, self.edges, strict=True))
        vars(self).update(cells=tuple(map(math.ceil, spans)), size=size)
        return self

    @cached_property
    def envelope(self) -> Envelope:
        """The space that the cells fill."""
        return BoxEnvelope(self.size) if self.shape == "box" else shape_keys.envelope_of(self)

    @property
    def spans(self) -> tuple[float, ...]:
        """The size, counted in cells."""
        return tuple(round(a / b, 9) for a, b in zip(self.size, self.edges, strict=True))

    @property
    def cell_map(self) -> CellMap:
        """The cells of the nominal size."""
        return CellMap(float(self.cell_size), self.stretch or CUBE)

    @property
    def edges(self) -> tuple[float, ...]:
        """Those of a cell of the nominal size, along x, y and z."""
        return self.cell_map.edges

    @property
    def cell_sizes(self) -> tuple[float, float] | None:
        """The bounds between which the cell size is graded, if it is."""
        return self.cell_size.bounds if isinstance(self.cell_size, cell_keys.NominalSize) else None

    @property
    def smallest_cells(self) -> CellMap:
        """The cells at the lower bound."""
        return CellMap(min(self.cell_sizes or [self.cell_size]), self.stretch or CUBE)

    def _check_counted(self) -> None:
        if self.cells and self.cell_sizes:
            raise ValueError(
                "core.cells cannot count cells whose size is graded. Give core.size in its place, "
                "or one core.cell_size."
            )


class WallTable(Table):
    level: Bounds | None = None
    thickness: Bounds | None = None
    offset: Annotated[bool, Field(strict=True)] = False
    min_channel: Length | None = None

    @model_validator(mode="after")
    def _one_kind_of_bound(self) -> "WallTable":
        if (self.level is None) == (self.thickness is None):
            raise ValueError(
                "needs exactly one of wall.level and wall.thickness. Give one, like "
                'thickness = ["0.3 mm", "0.7 mm"].'
            )
        return self


class ShellTable(Table):
    """Seal and casing thickness and duct length in metres. A duct of 0 leaves the core bare."""

    seal: Length = 0.5e-3
    casing: Length = 1e-3
    duct: Annotated[float, si(units.LENGTH, zero=True)] = -1.0
    """Negative only until `CaseTables.full_shell` replaces it by the default of one cell."""


class PortTable(Table):
    face: Face
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None
    flat: Annotated[bool, Field(strict=True)] = False
    diameter: Length | None = None
    header: Length | None = None
    towards: Face | None = None
    end: Annotated[str, one_of(NOZZLE_ENDS)] | None = None
    wall: Length | None = None
    post_pitch: Length | None = None
    post_width: Length | None = None
    gussets: Face | None = None


class BaffleTable(Table):
    x: Place | None = None
    y: Place | None = None
    z: Place | None = None


class StreamTable(Table):
    fluid: AnyFluid
    temperature: Annotated[float, si(units.TEMPERATURE)]
    pressure: Annotated[float, si(units.PRESSURE)] = units.ATMOSPHERE
    design_pressure: Annotated[float, si(units.PRESSURE)] | None = None
    flow: Annotated[
        tuple[float, Kind],
        PlainValidator(lambda text: units.parse(text, units.VOLUME_FLOW, units.MASS_FLOW)),
    ]
    inlet: PortTable
    outlet: PortTable
    baffles: Annotated[tuple[BaffleTable, ...], Field(max_length=20)] = ()
    max_pressure_drop: Annotated[float, si(units.PRESSURE_DROP)] | None = None
    friction_multiplier: Multiplier = 1.0
    heat_transfer_multiplier: Multiplier = 1.0


class Optimize(Table):
    """Weights in W/Pa (none: chosen to suit the case), and the other keys in SI."""

    weights: Annotated[tuple[Weight, ...], Field(max_length=MOST_WEIGHTS)] = ()
    iterations: Count = 50
    filter_radius: Length | None = None
    max_mass: Annotated[float, si(units.MASS)] | None = None


class Model(Table):
    """Porous elements per cell edge, and `default`, `paper` or the path of a closure table."""

    resolution: Annotated[int, Field(strict=True, ge=1, le=64)] = 2
    closure: Annotated[str, Field(min_length=1)] = "default"
    max_elements: Annotated[int, Field(strict=True, ge=1)] | None = None


class Duty(Table):
    """What must be reached, in SI, within which box, and at the least of what."""

    heat_rate: Annotated[float, si(units.POWER)] | None = None
    effectiveness: Annotated[float, Field(strict=True, ge=0.001, le=1)] | None = None
    hot_outlet_temperature: Annotated[float, si(units.TEMPERATURE)] | None = None
    cold_outlet_temperature: Annotated[float, si(units.TEMPERATURE)] | None = None
    fits: Annotated[tuple[Length, ...], list_of(3, '["130 mm", "100 mm", "60 mm"]')] = ()
    """The box for the whole part along x, y and z. Empty if there is none."""
    minimize: Annotated[str, one_of(("mass", "volume"))] = "mass"
    margin: Annotated[float, Field(strict=True, ge=0, le=0.5)] = 0.1

    @model_validator(mode="after")
    def _one_target(self) -> "Duty":
        given = [f"duty.{key}" for key in _TARGETS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the heat rate. Keep one of them.")
        return self

    @property
    def target(self) -> str | None:
        """The key that says what must be reached. With none, it is the most heat that fits."""
        return next((key for key in _TARGETS if getattr(self, key) is not None), None)


class Printing(Table):
    """How the part is printed, in SI."""

    direction: Annotated[str, one_of(("auto", *FACES))] = "auto"
    """The face that is printed last, and so points up."""
    overhang: Annotated[float, PlainValidator(overhang_angle)] = math.pi / 4
    """The flattest slope that needs no support, in radians from the build plate."""
    tolerance: Annotated[float, si(TOLERANCE)] | None = None
    """How far the mesh may lie from the true surface."""
    safety_factor: Annotated[float, Field(strict=True, ge=1, le=20)] = 2.5
    """On the yield strength at temperature."""
    roughness: Annotated[float, si(ROUGHNESS, zero=True)] = 0.0
    """The walls' Ra."""


class CaseTables(Table):
    format_version: Count = 1
    name: Title = "Heat exchanger"
    duty: Duty | None = None
    core: Core
    wall: WallTable
    shell: ShellTable = ShellTable()
    hot: StreamTable
    cold: StreamTable
    optimize: Optimize = Optimize()
    model: Model = Model()
    print: Printing | None = None

    @property
    def full_shell(self) -> Shell:
        """With the duct's default, which depends on the core."""
        duct = float(self.core.cell_size) if self.shell.duct < 0 else self.shell.duct
        return Shell(self.shell.seal, self.shell.casing, duct)

    @property
    def ports(self) -> dict[str, PortTable]:
        """By keys such as "hot.inlet"."""
        return {
            f"{name}.{end}": getattr(getattr(self, name), end)
            for name in ("hot", "cold")
            for end in ("inlet", "outlet")
        }


class OpenCore(Core):
    """A duty's core. What is left out is empty or 0."""

    surface: Annotated[str, one_of(SURFACES)] = ""
    cell_size: Annotated[float, PlainValidator(cell_keys.cell_size)] = 0.0
    stretch: Annotated[tuple[float, ...], PlainValidator(cell_keys.stretch)] = ()

    @model_validator(mode="after")
    def complete(self) -> "OpenCore":
        """Nothing follows until the cell is chosen."""
        shape_keys.check_keys(self)
        if self.shape not in shape_keys.NAMED:
            shape_keys.check_cells(self, _MOST_CELLS)
        if self.cells and self.size:
            raise ValueError("has both core.cells and core.size. Keep one of them, or neither.")
        self._check_counted()
        return self


class OpenPort(PortTable):
    face: Face = ""


class OpenStream(StreamTable):
    inlet: OpenPort = OpenPort()
    outlet: OpenPort = OpenPort()


class OpenTables(CaseTables):
    """Those of a case with a [duty], which may leave its geometry open."""

    duty: Duty
    core: OpenCore
    hot: OpenStream
    cold: OpenStream


def open_keys(tables: Mapping[str, object]) -> list[str]:
    """The keys that a case with a [duty] leaves out, and without which it has no geometry."""

    def value(key: str) -> object:
        table: object = tables
        for part in key.split("."):
            table = table.get(part) if isinstance(table, Mapping) else None
        return table

    def given(key: str) -> bool:
        return value(key) is not None

    faces = [f"{name}.{end}.face" for name in STREAMS for end in ENDS]
    extents = {
        "box": ["core.cells" if given("core.cells") else "core.size"],
        "cylinder": ["core.diameter", "core.length", "core.axis"],
    }
    extent = extents.get(shape_keys.kind_of(value("core.shape") or "box"), [])
    needed = "core.surface", "core.cell_size", *extent, *faces
    return [key for key in needed if given("duty") and not given(key)]
