"""What a case's [duty] asks: the heat that it comes to, and the case at its margin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foamhx._base.arrays import Floats
from foamhx._base.figures import figure
from foamhx.case.case import Case, point_of, refuse, settings_of
from foamhx.case.parts import Inflow
from foamhx.case.tables import Duty
from foamhx.case.values import LEAST_MULTIPLIER
from foamhx.geometry import STREAMS
from foamhx.materials.properties import Fluid
from foamhx.materials.real_fluid import RealFluid
from foamhx.materials.substance import celsius
from foamhx.materials.tabulated import tabulate

_PINCH_STEPS = 200
# In K.
_LEAST_CHANGE = 0.01


def duty_of(case: Case) -> Duty | None:
    """Its [duty], in SI."""
    return settings_of(case).duty


def required_heat(case: Case, drops: Sequence[float] = (0.0, 0.0)) -> float | None:
    """The heat rate in W that the duty asks for, if it names one in any of its four ways.

    It follows the fluids' enthalpies. An outlet temperature rests on the hot and the cold pressure
    drop too, since friction warms a liquid.
    """
    duty, (hot, cold) = duty_of(case), point_of(case).inflows
    if duty is None or duty.target is None:
        return None
    if duty.effectiveness is not None:
        return duty.effectiveness * most_heat(hot, cold)
    if duty.hot_outlet_temperature is not None:
        return -float(_gain(hot, duty.hot_outlet_temperature, drops[0]))
    if duty.cold_outlet_temperature is not None:
        return float(_gain(cold, duty.cold_outlet_temperature, drops[1]))
    return duty.heat_rate


def most_heat(hot: Inflow, cold: Inflow) -> float:
    """In W: one stream then leaves at the other's inlet temperature."""
    return float(min(-_gain(hot, cold.temperature), _gain(cold, hot.temperature)))


def outlet_temperatures(case: Case, heat: float) -> tuple[float, float]:
    """Hot and cold, in K, when `heat` W pass and no pressure is lost."""
    hot, cold = point_of(case).inflows

    def outlet(own: Inflow, other: Inflow, gain: float) -> float:
        table = tabulate(own.fluid, own.temperature, own.pressure, other.temperature)
        return own.temperature + table.warming_of(gain / own.mass_flow, 0.0)

    return outlet(hot, cold, -heat), outlet(cold, hot, heat)


def mean_inflows(case: Case, heat: float) -> tuple[Inflow, Inflow]:
    """Hot and cold with constant properties, which lead to the same outlets when `heat` W pass."""
    inflows = point_of(case).inflows
    heat = min(heat, most_heat(*inflows))

    def at_mean(inflow: Inflow, outlet: float) -> Inflow:
        fluid, change = inflow.fluid, abs(outlet - inflow.temperature)
        if not isinstance(fluid, RealFluid) or change < _LEAST_CHANGE:
            return inflow
        mean = fluid.at((inflow.temperature + outlet) / 2, inflow.pressure) or fluid
        constant = Fluid(
            density=mean.density,
            specific_heat=heat / inflow.mass_flow / change,
            conductivity=mean.conductivity,
            viscosity=mean.viscosity,
        )
        return replace(inflow, fluid=constant, volume_flow=inflow.mass_flow / mean.density)

    hot, cold = map(at_mean, inflows, outlet_temperatures(case, heat))
    return hot, cold


def check_second_law(case: Case) -> None:
    """Refuse a duty that no exchanger of any size meets."""
    duty, heat, (hot, cold) = duty_of(case), required_heat(case), point_of(case).inflows
    if duty is None or heat is None:
        return
    # The heat that passes if the streams meet at each temperature. The least is at the pinch.
    kelvins = np.linspace(cold.temperature, hot.temperature, _PINCH_STEPS + 1)
    heats = _gain(cold, kelvins) - _gain(hot, kelvins)
    pinch = int(heats.argmin())
    if heat < (most := heats[pinch]):
        return
    outlets = [celsius(each) for each in outlet_temperatures(case, most)]
    inside = most < (1 - 1e-6) * min(heats[0], heats[-1])
    meet = f", since the streams meet at {celsius(kelvins[pinch])} inside it" * bool(inside)
    raise refuse(
        case,
        f"duty.{duty.target}",
        f"asks for {figure(heat)} W, which is beyond the second law. An endless exchanger would "
        f"move {figure(most)} W, with outlets of {outlets[0]} hot and {outlets[1]} cold{meet}. Ask "
        f"for less, or raise {'cold' if pinch else 'hot'}.flow.",
    )


def _gain(inflow: Inflow, temperature: Floats | float, drop: float = 0.0) -> Floats:
    """The heat in W that takes a stream from its inlet to these temperatures, `drop` Pa lower."""
    first = inflow.fluid.states(inflow.temperature, inflow.pressure)
    last = inflow.fluid.states(temperature, inflow.pressure - drop)
    return inflow.mass_flow * (last.enthalpy - first.enthalpy)


def with_margin(case: Case) -> Case:
    """The case that must still meet the duty and the budgets: its margin is spent.

    Heat transfer is multiplied by 1 − margin. The budgets are divided by 1 + margin, which takes
    the whole of each pressure drop that much higher, the headers' share too.
    """
    duty = duty_of(case)
    if duty is None or not duty.margin:
        return case
    settings: dict[str, object] = {"duty.margin": 0.0}
    budgets = settings_of(case).max_pressure_drops
    for name, inflow, budget in zip(STREAMS, point_of(case).inflows, budgets, strict=True):
        lower = inflow.heat_transfer_multiplier * (1 - duty.margin)
        settings[f"{name}.heat_transfer_multiplier"] = max(lower, LEAST_MULTIPLIER)
        if budget is not None:
            settings[f"{name}.max_pressure_drop"] = f"{budget / (1 + duty.margin)!r} Pa"
    return case.replace(settings)
