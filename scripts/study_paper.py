"""Repeats the paper: the tables and pictures of docs/paper.md.

The parts are straight, sweep, gain, metrics and dixit. They resume, and take
three hours of one core.
"""

import shutil

import numpy as np
from matplotlib.figure import Figure
from studies import (
    CASES,
    STRAIGHT,
    at,
    exchanger,
    figures,
    miss,
    misses,
    options,
    pair,
    record_errors,
    resolve,
    solved,
    table,
)

import foamhx
from foamhx.results import summarise

PICTURES = CASES.parent / "docs" / "img"
# The weight that `foamhx run` recommends, and the paper's.
RECOMMENDED, PAPERS_WEIGHT = 0.1, 0.25
# On a finer mesh the thinnest wall's straight flow did not converge in half an hour.
MESHES = {"straight-0": (24,), "straight-0.5": (24, 32), "straight-1": (24, 32)}
CUT_MESHES = {"graded": (14, 18, 23), "even": (14, 18, 23), "u0": (14,), "u1": (14,)}
KEYS = {"heat_rate_W": "Heat rate (W)", "pressure_drop_Pa": "Pressure drop (Pa)"}
DIXIT = {
    "name": "Dixit's polymer exchanger, one cell thick",
    "core.cells": [7, 1, 7],
    "core.material": {"conductivity": "0.18 W/(m K)", "density": "1181 kg/m^3"},
    "hot.flow": f"{100 / 7} ml/min",
    "cold.flow": f"{125 / 7} ml/min",
    "hot.inlet": at("z-"),
    "hot.outlet": at("z+"),
    "cold.inlet": at("z+"),
    "cold.outlet": at("z-"),
}


def porous(case, design):
    return summarise(foamhx.solve(case, design)).dumped()


def with_papers_closure(case):
    return case.replace({"model.closure": "paper"})


def resolved_entries(run):
    entries = {f"{mesh['resolution']} per L": mesh for mesh in run["meshes"]}
    return entries | ({"extrapolated": run["extrapolated"]} if len(entries) > 1 else {})


def straight():
    """Section 4.3."""
    rows, points = [], {}
    for name, grading in STRAIGHT.items():
        case, design = exchanger(name)
        run = resolve(case, design, MESHES[name], given.out / name, given.ranks, mesh="snapped")
        models = porous(case, design), porous(with_papers_closure(case), design)
        for label, entry in resolved_entries(run).items():
            points.setdefault(label, {})[grading] = entry
            rows.append([f"{grading:g}", label, pair(entry), *(miss(m, entry) for m in models)])
    table(("γ̂", "mesh", "resolved", "default's error", "`paper`'s error"), rows)

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    gradings = np.linspace(0, 1, 9)
    curves = {
        label: [porous(model, foamhx.Design.uniform(model, grading)) for grading in gradings]
        for label, model in (("porous", case), ("porous, paper", with_papers_closure(case)))
    }
    for axes, (key, title) in zip(figure.subplots(1, 2), KEYS.items(), strict=True):
        for label, curve in curves.items():
            axes.plot(gradings, [entry[key] for entry in curve], label=label)
        for (label, found), marker in zip(points.items(), "x+o", strict=True):
            values = [entry[key] for entry in found.values()]
            axes.plot(list(found), values, f"k{marker}", label=f"resolved, {label}")
        axes.set(xlabel="Grading γ̂", ylabel=title)
    axes.legend()
    figure.savefig(PICTURES / "paper-straight.png", dpi=90)


def optimised(name, case, weight=0):
    """The design and its uniform wall of equal pressure drop, from an earlier run if any."""
    files = [given.out / "designs" / f"{name}{suffix}.vtr" for suffix in ("", "-uniform")]
    if not files[1].exists():
        best = foamhx.optimize(case, weight)
        best.design.save(files[0], overwrite=True)
        best.baseline.save(files[1])
    return [foamhx.Design.load(case, file) for file in files]


def sweep():
    """Section 4.5 in the porous model, and the error of its grid."""
    case = foamhx.load_case(CASES / "paper.toml")
    optima = {weight: foamhx.optimize(case, weight) for weight in case.optimize.weights}
    table(
        ("w", "predicted", "gain"),
        (
            (f"{weight:g}", pair(best.result.as_dict()), f"{best.gain_at_equal_pressure_drop:.1%}")
            for weight, best in optima.items()
        ),
    )

    def row(label, model, design):
        walls = foamhx.Design.uniform(model, 0), foamhx.Design.uniform(model, 0.5), design
        return label, *(pair(porous(model, wall)) for wall in walls)

    graded, theirs = optima[PAPERS_WEIGHT].design, with_papers_closure(case)
    rows = [
        row(f"resolution {n}", case.replace({"model.resolution": n}), graded) for n in (2, 3, 4)
    ]
    rows.append(row("`paper`", theirs, foamhx.optimize(theirs, PAPERS_WEIGHT).design))
    table(("porous model", "thinnest wall", "uniform, 0.5", "graded"), rows)


def _walls():
    case = foamhx.load_case(CASES / "paper.toml")
    graded, even = optimised("graded", case, RECOMMENDED)
    thinnest, thickest = (foamhx.Design.uniform(case, grading) for grading in (0, 1))
    return case, {"u0": thinnest, "even": even, "u1": thickest, "graded": graded}


def gain():
    """The graded wall over its uniform one, and the porous model's error on all four walls."""
    case, walls = _walls()
    predicted = {name: foamhx.solve(case, wall) for name, wall in walls.items()}
    found = {name: {} for name in walls}

    def rows(name):
        for resolution in CUT_MESHES[name]:
            out = given.out / f"cut-{name}"
            result, cells = solved(case, walls[name], resolution, out, given.ranks)
            found[name][resolution] = result
            errors = ", ".join(f"{each:+.1%}" for each in misses(predicted[name], result))
            mesh = f"{resolution} per L, {cells / 1e6:.1f} million cells"
            yield name, mesh, figures(result), figures(predicted[name]), errors
        record_errors(f"paper-{name}", case, predicted[name], result)

    def over_even(ours, theirs):
        return [f"{each:+.2%}" for each in misses(ours, theirs)]

    head = "wall", "mesh", "resolved", "porous", "porous over resolved"
    table(head, (row for name in walls for row in rows(name)))
    pairs = {f"{n} per L": (result, found["even"][n]) for n, result in found["graded"].items()}
    pairs["porous"] = predicted["graded"], predicted["even"]
    head = "graded over even", "heat", "hot Δp", "cold Δp"
    table(head, ((label, *over_even(*pair)) for label, pair in pairs.items()))


def metrics():
    """Sections 4.5 to 4.7, on the coarsest mesh of `gain`."""
    (case, walls), runs = _walls(), {}
    for name, wall in walls.items():
        out, baseline = given.out / f"cut-{name}", given.out / "cut-u0" if runs else None
        runs[name] = resolve(case, wall, CUT_MESHES["u0"], out, given.ranks, baseline)

    def row(name):
        run, against = runs[name], runs[name].get("baseline", {})
        own = f"{run['metrics']['overall_htc_W_per_m2K']:.0f}", f"{run['uniformity']['cv']:.3f}"
        keys = "j_ratio", "f_ratio", "pec", "pec_at_baseline_dh"
        return name, *own, *(f"{against.get(key, 1):.3f}" for key in keys)

    table(("wall", "U", "CV", "j/j0", "f/f0", "PEC", "PEC at the baseline's Dh"), map(row, runs))
    print("f_low falls by", runs["graded"]["baseline"]["low_velocity"])
    for name in ("u0", "graded"):
        source = given.out / f"cut-{name}" / "pictures" / "velocity.png"
        shutil.copy(source, PICTURES / f"paper-{name}.png")


def dixit():
    """Section 4.1. Heat rates are for all seven layers, as the paper gives them."""
    case = foamhx.load_case(CASES / "straight.toml").replace(DIXIT)
    run = resolve(
        case,
        foamhx.Design.uniform(case, 0),
        (24, 30),
        given.out / "dixit",
        given.ranks,
        mesh="snapped",
    )
    entries = resolved_entries(run) | {"porous": run["porous"]}
    table(
        ("run", "heat rate", "pressure drop"),
        (
            (name, f"{7 * entry['heat_rate_W']:.1f} W", f"{entry['pressure_drop_Pa']:.2f} Pa")
            for name, entry in entries.items()
        ),
    )


given = options(__doc__)
parts = {part.__name__: part for part in (straight, sweep, gain, metrics, dixit)}
for chosen in given.parts or parts:
    parts[chosen]()
