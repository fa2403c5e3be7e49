"""What enters the exchanger, from a stream's checked table."""

from collections.abc import Iterator

from foamhx._base import units
from foamhx._base.diagnostics import Diagnostic, warning
from foamhx._base.figures import pressure
from foamhx.case.parts import Inflow
from foamhx.case.tables import (
    StreamTable,
)
from foamhx.materials.fluid_checks import data_diagnostics
from foamhx.materials.real_fluid import RealFluid, naming_diagnostics
from foamhx.materials.substance import Substance


def inflow_of(name: str, table: StreamTable) -> Inflow:
    """With its fluid at the inlet's state, and its flow by volume."""
    flow, kind = table.flow
    fluid = table.fluid
    if isinstance(fluid, Substance):
        fluid = RealFluid.at_inlet(fluid, table.temperature, table.pressure)
    return Inflow(
        name=name,
        fluid=fluid,
        temperature=table.temperature,
        pressure=table.pressure,
        volume_flow=flow / fluid.density if kind is units.MASS_FLOW else flow,
        friction_multiplier=table.friction_multiplier,
        heat_transfer_multiplier=table.heat_transfer_multiplier,
        design_pressure=table.design_pressure or table.pressure,
    )


def inflow_diagnostics(stream: Inflow, other: Inflow) -> Iterator[Diagnostic]:
    """Of its design pressure, and of its fluid as far as the `other` can heat or cool it."""
    yield from naming_diagnostics(stream.name, stream.fluid)
    if stream.design_pressure < stream.pressure:
        yield warning(
            "design-pressure",
            f"{stream.name}.design_pressure, {pressure(stream.design_pressure)}, is below the "
            f"inlet's {pressure(stream.pressure)}, so the part is screened and tested for that. "
            "Both are absolute: raise it, or leave it out.",
        )
    if isinstance(stream.fluid, RealFluid):
        share = min(1, other.capacity_rate / stream.capacity_rate)
        reach = stream.temperature + share * (other.temperature - stream.temperature)
        yield from data_diagnostics(stream.name, stream.fluid, stream.temperature, reach)
