"""The sized duties' printability (docs/printing.md), and the supports' loss (docs/headers.md).

python scripts/study_printing.py duties
python scripts/study_printing.py loss --out runs/studies
"""

import argparse
import time
from pathlib import Path

import foamhx

CASES = Path(__file__).parents[1] / "cases"


def duties() -> None:
    """Size each shipped duty, and assess its part."""
    for name in ("oil-cooler", "charge-air", "recuperator"):
        sized = foamhx.size(foamhx.load_case(CASES / f"{name}.toml"))
        # A copy of the design, since sizing has left its own assessment in a cache.
        design = foamhx.Design(sized.case, sized.design.grading, sized.design.offset)
        start = time.process_time()
        found = foamhx.printability(sized.case, design)
        print(
            f"{name}: {sized.case!r} {found!r}, widest span {found.widest_span * 1e3:.2f} mm, "
            f"in {time.process_time() - start:.1f} s"
        )


def loss(out: Path) -> None:
    """A short core between two wide headers, with and without supports, in both solvers."""
    for name, keys in (("empty", {}), ("supported", {"post_pitch": "4.6 mm", "gussets": "z+"})):
        header = {"diameter": "4 mm", "header": "2.5 mm", **keys}
        settings = {
            "core.cells": [1, 4, 3],
            "hot.flow": "0.04 L/min",
            "hot.inlet": {"face": "x-", **header},
            "hot.outlet": {"face": "x+", **header},
            "cold.inlet": {"face": "y-"},
            "cold.outlet": {"face": "y+"},
            "shell.duct": "2 mm",
        }
        case = foamhx.load_case(CASES / "small.toml", settings)
        design = foamhx.Design.uniform(case, 0.5)
        results = foamhx.solve(case, design), foamhx.verify(case, design, out=out / name)
        for solver, result in zip(("porous", "resolved"), results, strict=True):
            print(f"{name}, {solver}: {result.hot.pressure_drop:.4g} Pa, {result.heat_rate:.4g} W")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["duties", "loss"])
    parser.add_argument("--out", type=Path, default=Path("runs/studies"))
    arguments = parser.parse_args()
    if arguments.study == "duties":
        duties()
    else:
        loss(arguments.out / "supports")
