"""A part with headers in turbulent flow, and one with oil, beside the porous model.

Prints the table in docs/validation.md. The parts are headers and oil, and they resume.
"""

from studies import CASES, FOUR_CELLS, at, figures, misses, options, record_errors, solved, table

import foamhx

HEADERS = {
    "core.cells": [2, 1, 1],
    "shell.duct": "2 mm",
    "hot.flow": "180 ml/min",
    "hot.inlet": at("x-", diameter="3 mm"),
    "hot.outlet": at("x+", diameter="3 mm"),
    "cold.flow": "24 ml/min",
    "cold.inlet": at("z-"),
    "cold.outlet": at("z+"),
}
OIL = FOUR_CELLS | {
    "hot.flow": "72 ml/min",
    "hot.fluid": {
        "density": "860 kg/m^3",
        "specific_heat": "2000 J/(kg K)",
        "conductivity": "0.13 W/(m K)",
        "viscosity": "0.00975 Pa s",
    },
}
PARTS = {"oil": (OIL, (18, 27)), "headers": (HEADERS, (12,))}


def rows(name):
    changes, resolutions = PARTS[name]
    case = foamhx.load_case(CASES / "small.toml").replace(changes)
    design = foamhx.Design.uniform(case, 0.5)
    porous = foamhx.solve(case, design)
    for resolution in resolutions:
        result, cells = solved(case, design, resolution, given.out / name, given.ranks)
        errors = ", ".join(f"{each:+.0%}" for each in misses(porous, result))
        yield name, f"{resolution} per L, {cells:,}", figures(result), figures(porous), errors
        said.extend(result.warnings)
    record_errors(name, case, porous, result, plain=False)


given, said = options(__doc__), []
head = "part", "mesh", "resolved", "porous", "porous over resolved"
table(head, (row for name in given.parts or PARTS for row in rows(name)))
print("", *dict.fromkeys(said), sep="\n")
