"""What grading the cell size gains over the best uniform lattice, predicted and resolved.

Usage: python scripts/study_cell_size.py [paper] [curved] [resolved] [--out FOLDER]. Prints the
tables of docs/cell-size.md, and leaves each design and its baseline in FOLDER/cell-size.
"""

import math
import time

from studies import CASES, options, pair, table

import foamhx
from foamhx._base.progress import silent
from foamhx.design.optimum import comparison_of
from foamhx.design.other_cells import with_cell_size
from foamhx.geometry.wall import cells_of, size_range
from foamhx.jobs.verifying import verify_job
from foamhx.solvers.porous.distortion import worst_distortions

RESOLUTION = 18


def paper():
    return foamhx.load_case(CASES / "graded-cells.toml")


def curved():
    changes = {"wall.thickness": "0.4 mm", "optimize.iterations": 12}
    return with_cell_size(foamhx.load_case(CASES / "curved-duct.toml", changes), 4e-3, 9e-3)


def small():
    """The paper's wall and bounds. Its budget too is 1.35 times what 4.6 mm cells need."""
    changes = {f"{name}.max_pressure_drop": "25 Pa" for name in ("hot", "cold")}
    changes |= {"wall.thickness": "0.264 mm", "optimize.weights": [], "optimize.iterations": 12}
    return with_cell_size(foamhx.load_case(CASES / "small.toml", changes), 3e-3, 7e-3)


def optimised(name, case, out):
    """A row of the table of gains."""
    start = time.process_time()
    best = foamhx.optimize(case)
    seconds, baseline = time.process_time() - start, comparison_of(best).baseline
    best.design.save(out / f"{name}.vtr", overwrite=True)
    best.baseline.save(out / f"{name}-uniform.vtr", overwrite=True)
    (low, high), worst = size_range(best.design), worst_distortions(case, best.design)
    return [
        name,
        f"{baseline.cell_size * 1e3:.2f} mm, {baseline.result.heat_rate:.1f} W",
        f"{low * 1e3:.2f} to {high * 1e3:.2f} mm, {best.result.heat_rate:.1f} W",
        f"{best.gain_at_equal_pressure_drop:.1%}",
        f"{worst['shear']:.2f}, {math.expm1(worst['change']):.0%}, {worst['stretch']:.2f}",
        f"{case.optimize.iterations} in {seconds:.0f} s",
    ]


def resolved(case, out, ranks):
    """The two Δp differ, so the baseline is carried to the design's along the model's curve."""
    design, uniform = (foamhx.Design.load(case, out / f"small{n}.vtr") for n in ("", "-uniform"))
    smaller, larger = (
        foamhx.solve(case, foamhx.Design.uniform(case, 0, 0, factor * cells_of(uniform).size))
        for factor in (0.95, 1.05)
    )
    power = math.log(smaller.heat_rate / larger.heat_rate)
    power /= math.log(smaller.pressure_drop / larger.pressure_drop)

    def row(name, own, theirs):
        heat, drop = (own[key] / theirs[key] for key in ("heat_rate_W", "pressure_drop_Pa"))
        return [name, pair(theirs), pair(own), f"{heat - 1:.1%}", f"{heat / drop**power - 1:.1%}"]

    launch = foamhx.Launch(ranks=ranks) if ranks else None
    own, theirs = (
        verify_job(case, each, [RESOLUTION], out / name, silent, None, launch, "cut")[1].dumped()
        for name, each in (("small", design), ("small-uniform", uniform))
    )
    return row("predicted", own["porous"], theirs["porous"]), row("resolved", own, theirs)


def main():
    given = options(__doc__)
    parts, out = given.parts or ["paper", "curved", "resolved"], given.out.resolve() / "cell-size"
    out.mkdir(parents=True, exist_ok=True)
    cases = {name: make for name, make in (("paper", paper), ("curved", curved)) if name in parts}
    if "resolved" in parts and not (out / "small-uniform.vtr").exists():
        cases["small"] = small
    head = ["case", "uniform lattice", "graded", "gain", "shear, growth, stretch", "iterations"]
    table(head, (optimised(name, make(), out) for name, make in cases.items()))
    if "resolved" in parts:
        head = ["", "uniform lattice", "graded", "more heat", "at equal Δp"]
        table(head, resolved(small(), out, given.ranks))


if __name__ == "__main__":
    main()
