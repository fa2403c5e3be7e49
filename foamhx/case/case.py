"""The Case: a heat exchanger's tables, checked against each other and resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from foamhx._base.diagnostics import Diagnostic
from foamhx._base.errors import InputError
from foamhx._base.files import check_version
from foamhx.case.assembly import build_geometry
from foamhx.case.cell_keys import nominal_size
from foamhx.case.checks import density_diagnostics, further_faults, joint_faults
from foamhx.case.editing import plain, with_settings
from foamhx.case.faults import refusal, table_faults
from foamhx.case.inflows import inflow_diagnostics, inflow_of
from foamhx.case.parts import BudgetedInflow, OperatingPoint, Settings, Source, Stream
from foamhx.case.shape_keys import (
    NAMED,
    described_keys,
    locate_mesh,
    mesh_file_of,
    shape_diagnostics,
    unit_doubts,
)
from foamhx.case.tables import (
    CaseTables,
    Core,
    Model,
    OpenTables,
    Optimize,
    Printing,
    open_keys,
)
from foamhx.geometry import Geometry
from foamhx.geometry.shell import Shell
from foamhx.materials.properties import Fluid, Material
from foamhx.materials.solids import material_diagnostics

FORMAT_VERSION = 1
NAMED_CLOSURES = ("default", "paper")


@dataclass(frozen=True, init=False, repr=False)
class Case:
    """A validated, immutable description of a heat exchanger.

    The keyword arguments are the tables of a case file, with the same strings for quantities:
    `Case(core={"cell_size": "4.6 mm", ...}, wall={...}, hot={...}, cold={...})`.
    Raises InputError with every fault found. Attributes are in SI.
    """

    name: str
    _geometry: Geometry | None
    _material: Material
    _point: OperatingPoint
    _settings: Settings
    _source: Source = field(compare=False)

    def __init__(self, /, **tables: Any) -> None:
        self._resolve(tables, None, ())

    @cached_property
    def core(self) -> Core:
        """The surface, the cells and the material."""
        shape = geometry_of(self)
        core = Core.model_construct(
            surface=shape.surface.name,
            cell_size=nominal_size(*shape.cell_sizes) if shape.cell_sizes else shape.cells.size,
            stretch=shape.cells.factors,
            cells=shape.counts,
            size=shape.envelope.size,
            material=self._material,
            **described_keys(shape.envelope, self._source.tables["core"]),
        )
        vars(core).update(envelope=shape.envelope)
        return core

    @property
    def shell(self) -> Shell:
        """The seals, the casing and the ducts."""
        return geometry_of(self).shell

    @cached_property
    def hot(self) -> Stream:
        """The hot stream."""
        return self._stream(0)

    @cached_property
    def cold(self) -> Stream:
        """The cold stream."""
        return self._stream(1)

    @property
    def optimize(self) -> Optimize:
        """The optimiser's settings."""
        return self._settings.optimize

    @property
    def model(self) -> Model:
        """The porous model's settings."""
        return self._settings.model

    def replace(self, settings: Mapping[str, Any]) -> "Case":
        """A new case with some keys set anew, such as `{"hot.flow": "2 L/min"}`."""
        reweighted = not {"optimize", "optimize.weights"}.isdisjoint(settings)
        kept = (d for d in self._source.of_file if not (reweighted and d.code == "decimal-comma"))
        tables = with_settings(self._source.tables, settings)
        return case_from(tables, self._source.path, tuple(kept), self._source.off_design)

    def __repr__(self) -> str:
        if is_open(self):
            return f"<Case {self.name!r}: a duty, not yet sized>"
        core = self.core
        if core.cell_sizes:
            sizes = " to ".join(f"{size * 1e3:g}" for size in core.cell_sizes)
            return f"<Case {self.name!r}: graded {core.surface} cells of {sizes} mm>"
        cells = "×".join(map(str, core.cells))
        return f"<Case {self.name!r}: {cells} {core.surface} cells of {core.cell_map}>"

    def _stream(self, index: int) -> Stream:
        budget = self._settings.max_pressure_drops[index]
        own = vars(self._point.inflows[index])
        if self._geometry is None:
            return cast(Stream, BudgetedInflow(**own, max_pressure_drop=budget))
        inlet, outlet = self._geometry.ports[index]
        return Stream(**own, max_pressure_drop=budget, inlet=inlet, outlet=outlet)

    def _resolve(
        self,
        tables: dict[str, Any],
        path: Path | None,
        diagnostics: tuple[Diagnostic, ...],
        off_design: bool = False,
    ) -> None:
        source, tables = _label(path), plain(tables)
        if type(version := tables.get("format_version")) is int and version > FORMAT_VERSION:
            check_version(version, FORMAT_VERSION, source, "case file")
        locate_mesh(tables, path)
        kind = OpenTables if open_keys(tables) else CaseTables
        try:
            parsed = kind.model_validate(tables)
        except ValidationError as error:
            raise refusal(source, [*table_faults(error), *further_faults(kind, tables)]) from None
        if faults := joint_faults(parsed, off_design):
            doubts = [("core.shape_unit", doubt) for doubt in unit_doubts(parsed.core)]
            raise refusal(source, [*faults, *doubts])
        geometry, narrowed = (None, []) if kind is OpenTables else build_geometry(parsed)
        hot, cold = inflow_of("hot", parsed.hot), inflow_of("cold", parsed.cold)
        closure = _closure(parsed.model.closure, path)
        if closure not in NAMED_CLOSURES:
            tables["model"]["closure"] = closure
        found = (
            *diagnostics,
            *shape_diagnostics(parsed.core),
            *narrowed,
            *density_diagnostics(parsed),
            *inflow_diagnostics(hot, cold),
            *inflow_diagnostics(cold, hot),
            *material_diagnostics(parsed.core.material, cold.temperature, hot.temperature),
        )
        model = parsed.model.model_copy(update={"closure": closure})
        budgets = parsed.hot.max_pressure_drop, parsed.cold.max_pressure_drop
        wall_key = "wall.level" if parsed.wall.level else "wall.thickness"
        mesh = None if parsed.core.shape in NAMED else mesh_file_of(parsed.core)
        vars(self).update(
            name=parsed.name,
            _geometry=geometry,
            _material=parsed.core.material,
            _point=OperatingPoint((hot, cold)),
            _settings=Settings(parsed.optimize, model, budgets, parsed.duty, parsed.print),
            _source=Source(tables, path, wall_key, diagnostics, found, off_design, mesh),
        )


def case_from(
    tables: dict[str, Any],
    path: Path | None,
    diagnostics: tuple[Diagnostic, ...] = (),
    off_design: bool = False,
) -> Case:
    """The case of a file's tables, whose errors name that file."""
    case = Case.__new__(Case)
    case._resolve(tables, path, diagnostics, off_design)
    return case


def check_case(case: object) -> None:
    """Refuse what a script passes in place of a Case, which is mostly its file's path."""
    if not isinstance(case, Case):
        raise InputError('case: not a Case. Read one with foamhx.load_case("case.toml").')


def streams_of(case: Case) -> tuple[Stream, Stream]:
    """The hot and the cold stream, with their ports."""
    geometry_of(case)
    return case.hot, case.cold


def geometry_of(case: Case) -> Geometry:
    """The exchanger's shape. Raises InputError for a duty that leaves it open."""
    if case._geometry is None:
        raise refuse(
            case,
            ", ".join(open_keys(case._source.tables)),
            "left open for the [duty] to choose, so there is no exchanger yet. Run `foamhx size` "
            "first, and use the sized.toml that it writes.",
        )
    return case._geometry


def is_open(case: Case) -> bool:
    """Whether it is a duty that has no geometry until it is sized."""
    return case._geometry is None


def settings_of(case: Case) -> Settings:
    """How it is modelled, and what it is judged by."""
    return case._settings


def printing_of(case: Case) -> Printing:
    """Its [print], or the defaults where `settings_of(case).printing` is None."""
    return case._settings.printing or Printing()


def material_of(case: Case) -> Material:
    """What it is made of, which a duty has too."""
    return case._material


def point_of(case: Case) -> OperatingPoint:
    """What flows through it."""
    return case._point


def source_of(case: Case) -> Source:
    """The case as it was typed."""
    return case._source


def at_point(case: Case, point: OperatingPoint) -> Case:
    """The same geometry and settings at another operating point."""
    changed = Case.__new__(Case)
    vars(changed).update({key.name: getattr(case, key.name) for key in fields(case)}, _point=point)
    return changed


def with_mean_fluids(case: Case, fluids: tuple[Fluid, Fluid]) -> Case:
    """The case with the same mass flows, and other properties for its hot and cold fluid."""
    inflows = (
        replace(own, fluid=fluid, volume_flow=own.volume_flow * (own.fluid.density / fluid.density))
        for own, fluid in zip(case._point.inflows, fluids, strict=True)
    )
    return at_point(case, OperatingPoint(tuple(inflows), at_mean_state=True))


def refuse(case: Case, key: str, message: str) -> InputError:
    """The error for a key of a valid case that will not do for the job at hand."""
    return refusal(_label(case._source.path), [(key, message)])


def cubic_only(case: Case, what: str) -> None:
    """Refuse stretched or graded cells for `what` knows only equal cubes."""
    geometry = geometry_of(case)
    if geometry.cell_sizes:
        raise refuse(case, "core.cell_size", f"{what} takes no graded cells. Give one length.")
    if not geometry.cells.cubic:
        raise refuse(case, "core.stretch", f"{what} takes no stretched cells. Leave the key out.")


def box_only(case: Case, what: str) -> None:
    """Refuse a cylinder or a mesh for `what` knows only boxes."""
    if not geometry_of(case).envelope.is_box:
        raise refuse(case, "core.shape", f"{what} takes only a box, and no cylinder or mesh.")


def _label(path: Path | None) -> str:
    return str(path) if path else "case"


def _closure(text: str, path: Path | None) -> str:
    """A closure's name, or its table's absolute path, found from the case file's folder."""
    if text.strip().lower() in NAMED_CLOSURES:
        return text.strip().lower()
    return str(((path.parent if path else Path()) / text).absolute())
