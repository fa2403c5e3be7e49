"""Where the porous model's assumptions, or its closure table, stop holding."""

from collections.abc import Iterator, Sequence

import numpy as np

from foamhx._base.arrays import Bools, Floats
from foamhx.case import Case, Stream
from foamhx.porous.medium import Medium
from foamhx.porous.tape import Node

# A table's range is stated to a few digits, so its ends are given this much room.
_MARGIN = 1e-3
# Past this share of the inlet pressure, a gas's density changes too much to be called constant.
_COMPRESSIBLE = 0.1
_DENSEST_GAS = 100.0


def case_warnings(case: Case) -> Iterator[str]:
    """What holds for any design of the case."""
    yield from case._warnings
    if case.shell.duct > 0:
        yield (
            "The pressure drop leaves out the losses at the port seals and the casing, as the "
            "paper's model does, so the built part's will be higher: by half or more where ports "
            "are small. The gain is a prediction of the same model, not checked by resolved CFD."
        )


def range_warnings(
    medium: Medium, speeds: Sequence[tuple[Stream, Node]], volume: Floats | None = None
) -> Iterator[str]:
    """What lies outside the closure table; with the elements' `volume`, in how much of the core."""
    table, cell_mm = medium.table, medium.case.core.cell_size * 1e3
    checks = [
        (
            "The wall's level in mm",
            medium.level.value * cell_mm,
            np.multiply(table.level_range, cell_mm),
        )
    ]
    for stream, speed in speeds:
        reynolds = medium.reynolds(stream.fluid, speed).value
        prandtl = np.full_like(reynolds, stream.fluid.prandtl)
        checks += [
            (
                f"The {stream.name} stream's Reynolds number",
                reynolds,
                np.array(table.reynolds_range),
            ),
            (f"The {stream.name} stream's Prandtl number", prandtl, np.array(table.prandtl_range)),
        ]
    for what, values, (low, high) in checks:
        outside = _outside(values, low, high)
        if not outside.any():
            continue
        farthest = values[np.argmax(np.maximum(low - values, values - high))]
        share = (
            ""
            if volume is None
            else f" in {_percent(volume[outside].sum() / volume.sum())} of the core"
        )
        yield (
            f"{what} reaches {farthest:.4g}. It is outside the closure table's range of {low:.4g} "
            f"to {high:.4g}{share}, so the properties are extrapolated."
        )


def share_outside(medium: Medium, speeds: Sequence[tuple[Stream, Node]], volume: Floats) -> float:
    """The share of the core in which anything lies outside the closure table."""
    table = medium.table
    outside = _outside(medium.level.value, *table.level_range)
    for stream, speed in speeds:
        outside |= _outside(medium.reynolds(stream.fluid, speed).value, *table.reynolds_range)
        outside |= _outside(np.array(stream.fluid.prandtl), *table.prandtl_range)
    return float(volume[outside].sum() / volume.sum())


def compressibility_warnings(stream: Stream, pressure_drop: float) -> Iterator[str]:
    """A gas, known by its density, that loses too much of its pressure."""
    share = pressure_drop / stream.pressure
    if stream.fluid.density < _DENSEST_GAS and share > _COMPRESSIBLE:
        yield (
            f"The {stream.name} gas loses {share:.0%} of its inlet pressure, but the model holds "
            f"its density constant. Check {stream.name}.pressure, or lower {stream.name}.flow."
        )


def _outside(values: Floats, low: float, high: float) -> Bools:
    return (values < low - _MARGIN * abs(low)) | (values > high + _MARGIN * abs(high))


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"
