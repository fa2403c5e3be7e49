"""Small sealed exchangers on a series of meshes: the mesh study in docs/validation.md.

The parts `cut` and `snapped` resolve one of four cells, and write the figures from which
`foamhx verify` takes the error of a single mesh of that kind. The parts `viscous`, `thick` and
`diamond` hold the stated uncertainty against other exchangers, and fail if it misses their limit.
All of them resume.
"""

import json

import numpy as np
from studies import CASES, DIAMOND, FOUR_CELLS, at, figures, options, ports, solved, table

import foamhx
from foamhx._base.files import write_json
from foamhx.jobs.mesh_error import STUDY, MeshStudy, studied_band
from foamhx.results.convergence import FORMAL_ORDER, Series
from foamhx.solvers.openfoam.resolved.planning import plan_run
from foamhx.solvers.openfoam.runner import Runner

SMALL = foamhx.load_case(CASES / "small.toml")
RESOLUTIONS = {"cut": (12, 18, 27, 40, 54, 72), "snapped": (24, 32, 42, 56)}

CROSS = ports([2, 1, 1], 12, at("x-"), at("x+"), at("y-"), at("y+")) | {"shell.duct": "2 mm"}
VISCOSITY = f"{4 * SMALL.hot.fluid.viscosity} Pa s"
VISCOUS = {"hot.fluid.viscosity": VISCOSITY, "cold.fluid.viscosity": VISCOSITY}
SLOWER = {"hot.flow": "8 ml/min", "cold.flow": "8 ml/min"}
# The changes to small.toml, the grading, and the resolutions of each kind of mesh.
OTHERS = {
    "viscous": (FOUR_CELLS | VISCOUS, 0.5, {"cut": (12, 18, 27, 40), "snapped": (24, 32)}),
    "thick": (FOUR_CELLS | SLOWER, 1.0, {"cut": (12, 18, 27, 40, 54), "snapped": (24,)}),
    "diamond": (CROSS | DIAMOND, 0.3, {"cut": (12, 18, 27, 40), "snapped": (24,)}),
}


def percent(band):
    return f"{band.heat_rate:.1%}, {band.pressure_drop:.1%}"


def study(mesh, given):
    """Store the four cells' figures on one kind of mesh."""
    case = SMALL.replace(FOUR_CELLS)
    design, counts = foamhx.Design.uniform(case, 0.5), RESOLUTIONS[mesh]
    runs = [solved(case, design, n, given.out / "four-cells", given.ranks, mesh) for n in counts]
    measured = {
        "resolution": counts,
        "heat_rate_W": [round(result.heat_rate, 2) for result, _ in runs],
        "pressure_drop_Pa": [round(result.pressure_drop, 2) for result, _ in runs],
    }
    write_json(STUDY, json.loads(STUDY.read_bytes()) | {mesh: measured}, overwrite=True)
    rows = [
        (f"{mesh}, {n} per L", f"{cells:,}", figures(result), percent(studied_band(n, mesh)[0]))
        for n, (result, cells) in zip(counts, runs, strict=True)
    ]
    rows.append(("porous", "", figures(foamhx.solve(case, design)), ""))
    table(("run", "mesh cells", "heat; hot and cold Δp", "band of one mesh"), rows)


def values(result):
    return np.array([result.heat_rate, result.hot.pressure_drop, result.cold.pressure_drop])


def limit_of(results):
    """From the finest three meshes, at their order from first to second. Without one, at first."""
    counts = sorted(results)[-3:]
    series = np.array([values(results[n]) for n in counts])
    orders = np.clip([Series(counts, list(each)).order or 1 for each in series.T], 1, FORMAL_ORDER)
    return series[-1] + (series[-1] - series[-2]) / ((counts[-1] / counts[-2]) ** orders - 1)


def covered(name, given):
    """Whether the band of each one, two and three meshes in a row holds the cut meshes' limit."""
    changes, grading, resolutions = OTHERS[name]
    case, out = SMALL.replace(changes), given.out / name
    design = foamhx.Design.uniform(case, grading)
    results = {
        mesh: {n: solved(case, design, n, out, given.ranks, mesh)[0] for n in counts}
        for mesh, counts in resolutions.items()
    }
    limit, rows, used = limit_of(results["cut"]), [], []
    for mesh, own in results.items():
        difficulty = plan_run(case, design, min(own), Runner(), out, mesh).difficulty
        for n, result in own.items():
            coarser = [each for each in own.items() if each[0] <= n][-3:]
            bands = [
                MeshStudy(dict(coarser[first:]), mesh, difficulty).uncertainty
                for first in reversed(range(len(coarser)))
            ]
            # A band is a share of the mesh's own value.
            widths = [(band.heat_rate, band.pressure_drop, band.pressure_drop) for band in bands]
            used.append(np.max(np.abs(limit / values(result) - 1) / widths))
            errors = ", ".join(f"{each:+.1%}" for each in values(result) / limit - 1)
            run, stated = f"{name}, {mesh}, {n} per L", "; ".join(map(percent, bands))
            rows.append((run, figures(result), errors, stated, f"{used[-1]:.0%}"))
    rows.append((f"{name}, the limit", "{:.2f} W; {:.4g}, {:.4g} Pa".format(*limit), "", "", ""))
    head = ("run", "heat; hot and cold Δp", "over the limit", "band of 1; 2; 3 meshes", "most used")
    table(head, rows)
    return max(used) < 1


given, missed = options(__doc__), []
for part in given.parts or (*RESOLUTIONS, *OTHERS):
    if part in RESOLUTIONS:
        study(part, given)
    elif not covered(part, given):
        missed.append(part)
if missed:
    raise SystemExit(f"The stated uncertainty misses the limit of: {', '.join(missed)}.")
