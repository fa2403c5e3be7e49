"""Summaries as tables for people."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foamhx._base.diagnostics import diagnostics_in, errors_among
from foamhx._base.figures import figure, pressure, span
from foamhx.cli.fluids import show_fluids
from foamhx.cli.terminal import out, show_diagnostics

if TYPE_CHECKING:
    from foamhx.results.schema import (
        Confirmation,
        OptimumSummary,
        SolveSummary,
        StrengthSummary,
        SweepSummary,
        WallSummary,
    )

_PROPERTIES = {
    "porosity": "Porosity",
    "specific_area_per_m": "Specific area (1/m)",
    "permeability_m2": "Permeability (m²)",
    "pressure_gradient_Pa_per_m": "Pressure gradient (Pa/m)",
    "htc_W_per_m2K": "Heat transfer coefficient (W/m²K)",
    "fluid_conductivity_W_per_mK": "Effective fluid conductivity (W/mK)",
    "solid_conductivity_W_per_mK": "Effective solid conductivity (W/mK)",
    "reynolds": "Pore Reynolds number",
}


def check_verdict(summary: dict[str, Any]) -> str:
    """The first sentence of `check`."""
    state = "has an error, see below" if errors_among(diagnostics_in(summary)) else "is valid"
    return f"{summary['name']}: the case {state}."


def show_check(summary: dict[str, Any]) -> None:
    """The summary of `check`."""
    from foamhx.results.schema import StrengthSummary

    size = " × ".join(f"{edge:g}" for edge in summary["core_size_mm"])
    edges = " × ".join(f"{edge:.4g}" for edge in summary.get("cell_edges_mm", ()))
    cells = f", and its cells {edges} mm" * bool(edges)
    out.print(f"{check_verdict(summary)} Its core is {size} mm{cells}.")
    table = summary["closure_range"]
    rows = [
        ["Wall (mm)", *map(figure, summary["wall_mm"]), ""],
        ["Level c (mm)", *map(figure, summary["level_mm"]), span(table["level_mm"])],
        ["Porosity of each stream", *map(figure, summary["porosity"]), ""],
    ]
    for name in ("hot", "cold"):
        reynolds, prandtl = summary[name]["port_reynolds"], figure(summary[name]["prandtl"])
        rows.append(
            [f"Pore Re at the ports, {name}", *map(figure, reynolds), span(table["reynolds"])]
        )
        rows.append([f"Pr, {name}", prandtl, prandtl, span(table["prandtl"])])
    _table(["", "Thinnest wall", "Thickest wall", "Closure table"], rows)
    show_strength(StrengthSummary(**summary["strength"]))
    labels = {"porosity": "Porosity", "neck_mm": "Necks (mm)", "safety_factor": "Safety factor"}
    rows = [
        [f"{label}, {own['cell_size_mm']:g} mm cells", *(figure(each, 3) for each in own[key])]
        for key, label in labels.items()
        for own in summary.get("cell_bounds", ())
        if None not in own[key]
    ]
    if rows:
        _table(["At the bounds", "Thinnest wall", "Thickest wall"], rows)


def show_strength(strength: "StrengthSummary | None") -> None:
    """One line."""
    if strength:
        out.print(f"Strength: {strength}. It is a screening, to no pressure code.")


def show_properties(summary: dict[str, Any]) -> None:
    """The summary of `properties`."""
    _table(["Hot side", ""], ([label, figure(summary[key])] for key, label in _PROPERTIES.items()))


def show_solve(summary: "SolveSummary") -> None:
    """The summary of `solve`."""
    where = f" in OpenFOAM {summary.openfoam}" if summary.openfoam else ""
    hot, cold = (pressure(each.pressure_drop_Pa) for each in (summary.hot, summary.cold))
    out.print(
        f"{'' if summary.valid else 'NOT VALID, see the error below: '}"
        f"{figure(summary.heat_rate_W)} W at {hot} hot and {cold} cold, "
        f"effectiveness {summary.effectiveness:.3f} (porous model{where})."
    )
    rows = (
        [
            name,
            figure(stream.heat_rate_W),
            pressure(stream.pressure_drop_Pa),
            f"{stream.outlet_temperature_K - 273.15:.2f}",
        ]
        for name, stream in (("hot", summary.hot), ("cold", summary.cold))
    )
    _table(["Stream", "Heat (W)", "Δp", "Outlet (°C)"], rows)
    if summary.ua_W_per_K and summary.ntu and summary.mass_kg:
        ua, ntu, mass = (
            figure(v, 3) for v in (summary.ua_W_per_K, summary.ntu, summary.mass_kg * 1e3)
        )
        out.print(f"UA is {ua} W/K, NTU {ntu} and the mass {mass} g.")
    _show_band(summary)
    show_fluids(summary)


def _show_band(summary: "SolveSummary") -> None:
    if band := summary.band:
        more = " The porous model's own error, not measured here, comes on top."
        out.print(f"{band}{more * (band.covers == 'closures')}")


def show_sweep(summary: "SweepSummary", folder: Path) -> None:
    """The summary of `optimize` or `run`."""
    best = summary.best
    only_budgets = summary.budgets and [each.weight for each in summary.designs] == [0]
    which = "The design gives" if only_budgets else f"Recommended: w = {best.weight:g}, with"
    gain = f"{best.gain_at_equal_pressure_drop:+.1%}"
    if summary.sizing:
        out.print()
        if best.mass_kg != best.baseline.mass_kg:
            _show_beside_baseline(best, summary.budgets)
    else:
        out.print(f"\n{which} {gain} heat over {best.baseline_is} (predicted).\n")
        if not only_budgets:
            _show_weights(summary)
        if summary.budgets or any(best.shift_mm) or best.cell_size_mm:
            _show_beside_baseline(best, summary.budgets)
        _show_band(best)
        show_fluids(best)
    if (part := summary.part) and part.mass_kg and part.min_wall_mm:
        verdict = "is watertight and leak-free" if part.triangles else "has only slices"
        out.print(
            f"The part {verdict}: {figure(part.mass_kg * 1e3, 3)} g, thinnest "
            f"wall {figure(part.min_wall_mm, 3)} mm."
        )
        if part.slices:
            out.print(f"It is sliced into {part.slices}.")
        show_strength(part.strength)
    if summary.resolved:
        _show_confirmation(summary, summary.resolved)
    out.print(f"Results are in {folder}", soft_wrap=True)


def _show_confirmation(summary: "SweepSummary", found: "Confirmation") -> None:
    """What `run --verify` resolved, beside what it predicted."""
    best = summary.best
    walls = {"Design": (best, found.design), "Baseline": (best.baseline, found.baseline)}
    rows = [
        [
            f"{name}, {how}",
            figure(each.heat_rate_W),
            *(pressure(s.pressure_drop_Pa) for s in (each.hot, each.cold)),
        ]
        for name, entries in walls.items()
        for how, each in zip(("predicted", "resolved"), entries, strict=True)
    ]
    out.print()
    _table(["", "Heat (W)", "Hot Δp", "Cold Δp"], rows)
    out.print(
        f"Resolved at {found.resolution} per cell, the design's heat is {found.heat_gain:+.1%} and "
        f"its pressure drop {found.pressure_drop_change:+.1%} from the baseline's."
    )
    # The summary's own diagnostics judge the budgets.
    told = {"budget-exceeded", "budget-marginal", "results-moved"}
    for name, (_, resolved) in walls.items():
        show_diagnostics(
            each.about(f"Resolved CFD of the {name.lower()}")
            for each in resolved.diagnostics
            if each.code not in told and each not in summary.diagnostics
        )
        told |= {each.code for each in resolved.diagnostics}


def _show_beside_baseline(design: "OptimumSummary", budgets: dict[str, float]) -> None:
    def column(entry: "WallSummary") -> list[str]:
        return [
            figure(entry.heat_rate_W),
            *(pressure(each.pressure_drop_Pa) for each in (entry.hot, entry.cold)),
            figure(entry.mass_kg * 1e3) if entry.mass_kg else "",
            span(entry.wall_mm, 2),
            span(entry.cell_size_mm, 3) if entry.cell_size_mm else "",
            span([round(shift, 3) + 0 for shift in entry.shift_mm], 2),
        ]

    labels = ["Heat (W)", "Hot Δp", "Cold Δp", "Mass (g)", "Wall (mm)", "Cell (mm)", "Shift (mm)"]
    columns = {"": labels, "Design": column(design), "Uniform": column(design.baseline)}
    if budgets:
        keys = "hot_pressure_drop_Pa", "cold_pressure_drop_Pa"
        limits = [pressure(budgets[key]) if key in budgets else "" for key in keys]
        limits.append(figure(budgets["mass_kg"] * 1e3) if "mass_kg" in budgets else "")
        columns["Budget"] = ["", *limits, "", "", ""]
    rows = list(zip(*columns.values(), strict=True))
    *always, cells, shift = rows
    rows = [*always, *[cells] * bool(design.cell_size_mm), *[shift] * any(design.shift_mm)]
    _table(list(columns), rows)


def _show_weights(summary: "SweepSummary") -> None:
    rows = (
        [
            f"w = {design.weight:g}"
            + " *" * (design is summary.best)
            + " (not valid)" * (not design.valid),
            f"{design.gain_at_equal_pressure_drop:+.1%}",
            figure(design.heat_rate_W),
            *(pressure(each.pressure_drop_Pa, 3) for each in (design.hot, design.cold)),
            span(design.wall_mm, 2),
            figure(design.baseline.heat_rate_W),
            figure(design.baseline.wall_mm[0], 2),
        ]
        for design in summary.designs
    )
    _table(
        [
            "Design",
            "Gain",
            "Heat\n(W)",
            "Hot\nΔp",
            "Cold\nΔp",
            "Wall\n(mm)",
            "Uniform\nheat (W)",
            "Uniform\nwall (mm)",
        ],
        rows,
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    out.print(table, "")
