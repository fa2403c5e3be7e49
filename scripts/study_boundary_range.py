"""Run some boundary problems beyond the shipped ones: in Re, Pr and the mesh.

python scripts/study_boundary_range.py [casing] [directions]

Each part needs OpenFOAM and about four minutes of one core, and prints a table of docs/model.md.
The second also writes what the band on a result takes from it.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from foamhx._base.files import write_json
from foamhx.closures import boundary
from foamhx.solvers.openfoam.boundary.problems import Bench, Problem
from foamhx.solvers.openfoam.boundary.shape import Shape
from foamhx.solvers.openfoam.fields import cell_values, time_folders
from foamhx.solvers.openfoam.runner import Runner
from foamhx.solvers.openfoam.unit_cell.film import pressure_gradients

LEVELS, SLOW, FAST = {"gyroid": 0.55, "diamond": 0.25}, 56.0, 600.0
AIR, WATER, OIL = 0.7, 5.0, 100.0
X, Y, DIAGONAL = (1, 0, 0), (0, 1, 0), (1, 1, 1)
PORTS = Shape("yz", 2, (0.25, 0.75))


class Finer(Problem):
    steps = 26


def time_average(flow, direction, widths, temperature=None):
    """Run a box at FAST from its steady flow. Returns the log and the later results."""
    box, runner, case = flow.box, flow.runner, flow.results.parent / "fast"
    diameter = flow.viscosity * SLOW
    values = box.schemes | {"iterations": 0, "viscosity": diameter / FAST, "pore_velocity": 1}
    along = np.array(direction) / np.linalg.norm(direction)
    values["velocity"] = along * flow.speed / box.volumes.sum()
    if "x" not in box.shape.periodic:
        values["inflow"] = flow.speed
    steps = round(diameter * box.steps / (0.2 if box.cut else 0.35))
    control = {"time_step": diameter / steps, "write_interval": steps // 3}
    control |= {"end_time": widths * diameter, "batches": 6, "wanted_error": 1}
    control["diffusivities"] = {"T0": diameter / FAST / AIR} if temperature else {}
    box.copy_to(case)
    runner.render("edges/flow", case, values)
    drive = (case / "constant" / "fvOptions").read_text()
    runner.render("unit_cell/transient", case, values | control)
    (case / "constant" / "fvOptions").write_text(drive)
    schemes = case / "system" / "fvSchemes"
    schemes.write_text(schemes.read_text().replace("corrected", values["correction"]))
    shutil.copy(flow.results / "U", case / "0")
    if temperature:
        shutil.copy(temperature, case / "0" / "T0")
    log, times = runner.run(case, "pimpleFoam"), time_folders(case)
    return log, times[len(times) // 3 :]


def periodic(flow, direction):
    """At FAST: the gradient, the drag along the flow, and h·A in air, as `BoxFlow` has them."""
    flow.conductance(AIR)
    start = time_folders(flow.results.parent / "heat")[-1] / "T"
    log, times = time_average(flow, direction, 36, start)
    drops, box = pressure_gradients(log), flow.box
    fall = flow.velocity / np.linalg.norm(flow.velocity)
    flows = np.array([box.volumes[:, None] * cell_values(time / "U") for time in times])
    excesses = np.array([cell_values(time / "T0") + box.centres @ fall for time in times])
    velocity, drop = flows.sum(axis=1).mean(axis=0), drops[len(drops) // 3 :].mean()
    film = (velocity @ fall) ** 2 / (excesses * (flows @ fall)).sum(axis=1).mean()
    return np.array([drop, drop * flow.speed**2 / (velocity @ velocity), film])


def port_drop(flow):
    """At FAST, from the inlet's first cells to the outlet."""
    x = flow.box.centres[:, 0]
    first = x < x.min() + 1 / flow.box.steps
    return np.mean([cell_values(time / "p")[first].mean() for time in time_average(flow, X, 18)[1]])


def steady(bench, prandtls):
    """The flows at SLOW, and their quantities: one value, or one for each Prandtl number."""
    flows = {"axial": bench.flow(Shape("xyz"), X, SLOW), "ports": bench.flow(PORTS, X, SLOW)}
    axial, ports = flows.values()
    films = np.array([axial.conductance(prandtl) for prandtl in prandtls])
    found = {}
    for name, way in (("next", X), ("previous", Y)):
        flows[name] = slab = bench.flow(Shape("xy"), way, SLOW)
        found[f"casing drag, {name}"] = [slab.pressure_drop / axial.pressure_drop]
        found[f"casing heat, {name}"] = [slab.conductance(prandtl) for prandtl in prandtls] / films
    found["port loss, in cells"] = [ports.pressure_drop / axial.pressure_drop - 2]
    entries = [ports.entry_conductance(*each) for each in zip(prandtls, films, strict=True)]
    found["entry heat, in cells"] = entries / films - 2
    return flows, found


def show(title, found):
    print(title, flush=True)
    for name, values in found.items():
        print(f"| {name} | {' | '.join(f'{value:.2f}' for value in values)} |", flush=True)


def casing(folder):
    where = "casing", "gyroid", 1, LEVELS["gyroid"], (), ()
    bench, prandtls = Bench(Runner(), folder / "usual", Problem(*where)), (AIR, WATER, OIL)
    flows, found = steady(bench, prandtls)
    cell = Bench(Runner(), folder / "cell", Problem("directions", *where[1:]))
    layered, oblique = (cell.flow(None, way, SLOW) for way in (X, DIAGONAL))
    found["drag along 111"] = [oblique.drag_along_flow / layered.pressure_drop]
    found["heat along 111"] = [oblique.conductance(at) / layered.conductance(at) for at in prandtls]
    found["dispersion, in 1/100"] = [100 * layered.dispersion(at, np.array(Y)) for at in prandtls]
    show(f"Re {SLOW:g}, Pr {prandtls}", found)

    finer = Bench(Runner(), folder / "finer", Finer(*where))
    show(f"Re {SLOW:g}, Pr {WATER:g}, {Finer.steps} steps per edge", steady(finer, [WATER])[1])

    axial, found = periodic(flows["axial"], X), {}
    for name, way in (("next", X), ("previous", Y)):
        drag, _, heat = periodic(flows[name], way) / axial
        found |= {f"casing drag, {name}": [drag], f"casing heat, {name}": [heat]}
    found["port loss, in cells"] = [port_drop(flows["ports"]) / axial[0] - 2]
    show(f"Re {FAST:g}, Pr {AIR:g}", found)


def directions(folder):
    """Each ratio to flow along an axis at FAST, beside the one that the porous model takes."""
    found, runner = {}, Runner()
    for surface, level in LEVELS.items():
        bench = Bench(runner, folder / surface, Problem("directions", surface, 1, level, (), ()))
        axial, ratios = periodic(bench.flow(None, X, SLOW), X), {}
        correction = boundary.shipped_corrections(surface)[0]
        for name in ("110", "111"):
            way = boundary.OBLIQUE[name]
            _, drag, heat = periodic(bench.flow(None, way, SLOW), way) / axial[[0, 0, 2]]
            for quantity, ratio in ((f"drag_{name}", drag), (f"heat_{name}", heat)):
                (taken,) = correction.at([quantity], np.array([level]), np.array([FAST]), AIR)
                ratios[quantity] = [round(float(at), 3) for at in (ratio, np.exp(taken[0][0]))]
        show(f"{surface}, Re {FAST:g}, Pr {AIR:g}: measured, and taken", ratios)
        found[surface] = ratios
    content = {
        "format_version": boundary.FORMAT_VERSION,
        "command": "python scripts/study_boundary_range.py directions",
        "openfoam_version": runner.installation.version,
        "columns": "measured taken",
        "ratios": found,
    }
    write_json(boundary.FAST_DIRECTIONS, content, overwrite=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (casing, directions):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(scratch))
