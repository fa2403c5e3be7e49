"""Sealed exchangers, porous against resolved on two cut meshes. Its runs resume.

Prints the table in docs/validation.md, and puts each exchanger's errors into the file from which
foamhx quotes them. It takes half an hour of one core.
"""

from studies import SEALED, exchanger, figures, misses, options, record_errors, solved, table

import foamhx

RESOLUTIONS = 18, 27


def row(name):
    case, design = exchanger(name)
    results = [solved(case, design, n, given.out / name, given.ranks)[0] for n in RESOLUTIONS]
    porous = foamhx.solve(case, design)
    record_errors(name, case, porous, results[-1])
    errors = ", ".join(f"{each:+.1%}" for each in misses(porous, results[-1]))
    cells = "×".join(map(str, case.core.cells))
    return name, cells, *map(figures, results), figures(porous), errors


given = options(__doc__)
head = "exchanger", "cells", *(f"{n} per L" for n in RESOLUTIONS), "porous", "porous over the finer"
table(head, map(row, given.parts or SEALED))
