"""What the offset adds on the paper's case, with both designs held to the same pressure drops.

Usage: python scripts/study_offset.py [FOLDER]. Prints the table of docs/optimize.md. The designs
and their baselines are saved in FOLDER, for `foamhx verify`.
"""

import sys
from pathlib import Path

import foamhx

CASE = Path(__file__).parents[1] / "cases" / "paper.toml"
# Just above the thinnest uniform wall's, below which there is nothing to compare with, and that of
# the design that gains most without an offset.
DROPS = (36.5, 46)


def gain(drop, offset):
    budgets = {f"{name}.max_pressure_drop": f"{drop} Pa" for name in ("hot", "cold")}
    best = foamhx.optimize(foamhx.load_case(CASE, budgets | {"wall.offset": offset}))
    for folder in map(Path, sys.argv[1:]):
        name = f"{drop}Pa-{'offset' if offset else 'thickness'}"
        best.design.save(folder / f"{name}.vtr")
        best.baseline.save(folder / f"{name}-uniform.vtr")
    drops = best.result.hot.pressure_drop, best.result.cold.pressure_drop
    print(f"{drop} Pa, offset {offset}: {drops[0]:.2f} and {drops[1]:.2f} Pa", file=sys.stderr)
    return best.gain_at_equal_pressure_drop


def main():
    print(
        "| Δp of each stream | thickness alone | with offset | points added |\n"
        + "| --- " * 4
        + "|"
    )
    for drop in DROPS:
        alone, shifted = gain(drop, False), gain(drop, True)
        added = 100 * (shifted - alone)
        print(f"| {drop} Pa | {alone:.1%} | {shifted:.1%} | {added:.1f} |", flush=True)


if __name__ == "__main__":
    main()
