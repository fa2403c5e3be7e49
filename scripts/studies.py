"""What the validation studies share: their exchangers, resolved runs and tables."""

import argparse
import json
from operator import attrgetter
from pathlib import Path

import numpy as np

import foamhx
from foamhx.jobs.verifying import verify_job
from foamhx.results import summarise
from foamhx.solvers.openfoam.resolved.mesh import cell_count
from foamhx.solvers.openfoam.resolved.planning import plan_run
from foamhx.solvers.openfoam.resolved.verification import complete, read_result
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.porous.model_error import STUDY

CASES = Path(__file__).resolve().parents[1] / "cases"

RESIN = {"core.material": {"conductivity": "0.2 W/(m K)", "density": "1200 kg/m^3"}}
DIAMOND = {"core.surface": "diamond", "wall.level": ["1.6 mm", "2.6 mm"]}


def ports(cells, flow, hot_in, hot_out, cold_in, cold_out):
    """Changes to small.toml. The flow is each stream's, in ml/min."""
    return {
        "core.cells": cells,
        "hot.inlet": hot_in,
        "hot.outlet": hot_out,
        "cold.inlet": cold_in,
        "cold.outlet": cold_out,
        **{f"{stream}.flow": f"{flow} ml/min" for stream in ("hot", "cold")},
    }


def at(face, **spans):
    return {"face": face, **spans}


U_TURN = ports(
    [4, 3, 1], 16, at("y-", x=[0, 1]), at("y-", x=[3, 4]), at("y+", x=[3, 4]), at("y+", x=[0, 1])
)
CROSS = ports([3, 3, 1], 36, at("x-"), at("x+"), at("y-"), at("y+")) | {"shell.duct": "3 mm"}
SIDE_BY_SIDE = ports(
    [3, 3, 2], 36, at("y-", x=[0, 1]), at("y+", x=[0, 1]), at("y+", x=[2, 3]), at("y-", x=[2, 3])
) | {"shell.duct": "3 mm"}
ELBOW = ports(
    [2, 4, 2], 30, at("z+", y=[0, 1]), at("y+", z=[0, 1]), at("x+", y=[3, 4]), at("y-", z=[0, 1])
) | {"shell.duct": "3 mm"}

FOUR_CELLS = ports(
    [2, 2, 1], 12, at("y-", x=[0, 1]), at("y+", x=[1, 2]), at("y+", x=[0, 1]), at("y-", x=[1, 2])
) | {"shell.duct": "2 mm"}


def hump(x, y, z):
    """Thick in the middle of the core. Each coordinate runs from 0 to 1."""
    return np.sin(np.pi * x) * np.sin(np.pi * y) + 0 * z


def ramp(x, y, z):
    return 0.1 + 0.5 * x + 0.3 * y + 0 * z


SEALED = {
    "z-thin": ({}, 0.0),
    "z-diamond-graded": (DIAMOND, hump),
    "z-thick": ({}, 1.0),
    "z-resin-graded": (RESIN, hump),
    "cross-diamond": (CROSS | DIAMOND, 0.3),
    "u-turn-graded": (U_TURN, ramp),
    "side-by-side-graded": (SIDE_BY_SIDE, ramp),
    "elbow": (ELBOW, 0.3),
}
STRAIGHT = {f"straight-{grading:g}": grading for grading in (0.0, 0.5, 1.0)}


def exchanger(name):
    """The case and the design of a name in SEALED or STRAIGHT."""
    if name in STRAIGHT:
        case, grading = foamhx.load_case(CASES / "straight.toml"), STRAIGHT[name]
    else:
        changes, grading = SEALED[name]
        case = foamhx.load_case(CASES / "small.toml").replace(changes)
    if not callable(grading):
        return case, foamhx.Design.uniform(case, grading)
    points = np.meshgrid(*(np.linspace(0, 1, 2 * n + 1) for n in case.core.cells), indexing="ij")
    return case, foamhx.Design(case, grading(*points))


def resolve(case, design, resolutions, out, ranks=None, baseline=None, mesh="cut"):
    """The summary of `foamhx verify`. Nothing that was solved in `out` before is solved again."""
    launch = foamhx.Launch(ranks=ranks) if ranks else None
    job = verify_job(case, design, resolutions, out, lambda step: None, baseline, launch, mesh)
    return job[1].dumped()


def solved(case, design, resolution, out, ranks=None, mesh="cut"):
    """One mesh's result and its number of cells, as `resolve` has them, but without pictures."""
    runner = Runner(foamhx.Launch(ranks=ranks))
    run = plan_run(case, design, resolution, runner, out, mesh)
    complete([run], runner, out, lambda step: None)
    return read_result(run), cell_count(run.folder / "heat")


def record_errors(name, case, porous, resolved, *, plain=True):
    """Put an exchanger's into the file from which foamhx quotes the porous model's error."""
    study, summary = json.loads(STUDY.read_bytes()), summarise(porous).dumped()
    heat, *drops = (round(each, 3) for each in misses(resolved, porous))
    study["exchangers"][name] = {
        "surface": case.core.surface,
        "plain": plain,
        **{
            key: [round(summary[stream][key], 2) for stream in ("hot", "cold")]
            for key in ("reynolds", "prandtl")
        },
        "heat_error": heat,
        "drop_errors": drops,
    }
    STUDY.write_text(json.dumps(study, indent=1) + "\n")


def figures(result):
    drops = (f"{each.pressure_drop:.4g}" for each in (result.hot, result.cold))
    return f"{result.heat_rate:.2f} W; {', '.join(drops)} Pa"


def misses(result, truth):
    """In heat, and in the hot and the cold stream's pressure drop."""
    places = attrgetter("heat_rate", "hot.pressure_drop", "cold.pressure_drop")
    return [ours / theirs - 1 for ours, theirs in zip(places(result), places(truth), strict=True)]


def pair(entry):
    return f"{entry['heat_rate_W']:.1f} W, {entry['pressure_drop_Pa']:.1f} Pa"


def miss(entry, truth):
    return ", ".join(
        f"{entry[key] / truth[key] - 1:+.1%}" for key in ("heat_rate_W", "pressure_drop_Pa")
    )


def table(head, rows):
    """Print a Markdown table, each row as soon as it is there."""
    print(f"\n| {' | '.join(head)} |\n{'| --- ' * len(head)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help="Which to run (default: all).")
    parser.add_argument("--out", type=Path, default=Path("runs/studies"))
    parser.add_argument("--ranks", type=int)
    return parser.parse_args()
