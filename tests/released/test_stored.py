"""What the release stored still opens, and gives the numbers that it gave."""

import json
from pathlib import Path

import numpy as np
import public_use as use
import pytest

import foamhx
from foamhx.closures import boundary
from foamhx.closures.storage import load_table, shipped_table
from foamhx.solvers.porous import PorousModel
from foamhx.solvers.porous.mean_state import at_mean_state

pytestmark = pytest.mark.usefixtures("released")

# Solves end at a residual of 1e-10, but the optimiser's at 1e-6, which its steps inherit.
ROUND_OFF, AFTER_STEPS = 1e-8, 1e-5
# The baseline is found by a search and rounded to seven decimals, so its last one may flip. The
# gain over it is a ratio of two heat rates, less one, and has their round-off.
ABSOLUTE = {"baseline.grading": 1.5e-7, "baseline.offset": 1.5e-7}
ABSOLUTE |= {"gain_at_equal_pressure_drop": ROUND_OFF}
# The keys of a summary whose values are pinned. The others need only be there, and of their type.
PINNED = {
    *("heat_rate_W", "pressure_drop_Pa", "outlet_temperature_K", "effectiveness", "objective_W"),
    *("mass_kg", "triangles", "volume_mm3", "min_wall_mm", "min_channel_mm", "wall_mm", "adjoint"),
    *("porosity", "permeability_m2", "pressure_gradient_Pa_per_m", "htc_W_per_m2K", "prandtl"),
    *("format_version", "file", "fields_file", "history_file", "folder", "case_folder", "table"),
    *("design_id", "exchanger_id", "state", "recommended", "converged", "watertight", "leak_free"),
}


@pytest.fixture
def released_corrections(monkeypatch):
    """The boundary corrections that the release shipped, which lacked much of a port's loss."""
    monkeypatch.setattr(boundary, "SHIPPED", Path(__file__).with_name("tables") / "edges")
    for name in ("shipped_corrections", "corrections_fingerprint"):
        uncached = getattr(boundary, name).__wrapped__
        monkeypatch.setattr(f"foamhx.solvers.porous.medium.{name}", uncached)


@pytest.fixture
def released_range(released_corrections, monkeypatch):
    """The tables that the release shipped, without their points, where today's have more runs."""

    def table(surface):
        path = Path(__file__).with_name("tables") / f"{surface}.json"
        return load_table(path) if path.exists() else shipped_table(surface)

    for module in ("solvers.porous.medium", "closures.storage"):
        monkeypatch.setattr(f"foamhx.{module}.shipped_table", table)


@pytest.fixture
def constant_properties(released_range, monkeypatch):
    """The release's physics: each fluid at its mean state, and no friction heat."""
    make = PorousModel.__init__
    monkeypatch.setattr(
        PorousModel, "__init__", lambda self, case, **more: make(self, at_mean_state(case), **more)
    )


def read(path):
    return json.loads(Path(path).read_text())


def leaves(value, path=()):
    """Each number, text and flag in JSON, by its path. A list or object counts by its type."""
    if not isinstance(value, dict | list):
        return {path: value}
    found = {path: type(value)}
    if path[-1:] != ("warnings",):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            found |= leaves(item, (*path, key))
    return found


def assert_holds(now, then, tolerance=ROUND_OFF, pinned=None):
    """`now` has every key of `then`, with the same value if it is among the `pinned`."""
    now = leaves(now)
    for path, value in leaves(then).items():
        assert path in now, path
        key = next((part for part in reversed(path) if isinstance(part, str)), None)
        if pinned is not None and key not in pinned:
            assert value is None or kind(now[path]) == kind(value), path
        elif isinstance(value, float):
            least = ABSOLUTE.get(key, tolerance * 1e-6)
            assert now[path] == pytest.approx(value, rel=tolerance, abs=least), path
        else:
            assert now[path] == value, path


def kind(value):
    return value if isinstance(value, type) else float if type(value) is int else type(value)


@pytest.mark.parametrize(
    "now", [{}, {"mass_kg": [1.0]}, {"mass_kg": [1 + 1e-7], "a": 1}, {"mass_kg": [1.0], "a": "1"}]
)
def test_the_comparison_can_fail(now):
    then = {"mass_kg": [1.0], "a": 1}
    assert_holds({"mass_kg": [1 + 1e-12], "a": 2.5, "new": 0}, then, pinned=PINNED)
    with pytest.raises(AssertionError):
        assert_holds(now, then, pinned=PINNED)


@pytest.mark.parametrize("name", use.CASES)
def test_a_case_and_its_design_give_the_same_numbers(name, constant_properties):
    assert_holds(use.evaluated(name), read("numbers.json")["evaluated"][name])


@pytest.mark.parametrize("name", ["sealed", "bare"])
def test_constant_tables_differ_by_less_than_their_friction_heat(name, released_range):
    case, then = use.load(name), read("numbers.json")["evaluated"][name]["result"]
    now = foamhx.solve(case, foamhx.Design.load(case, f"{name}.vtr"))
    drops = [then[f"{key}.pressure_drop"] for key in ("hot", "cold")]
    assert [now.hot.pressure_drop, now.cold.pressure_drop] == pytest.approx(drops, rel=ROUND_OFF)
    friction = np.dot([case.hot.volume_flow, case.cold.volume_flow], drops)
    assert abs(now.heat_rate - then["heat_rate"]) < friction < 1e-4 * now.heat_rate


def test_a_solve_that_extrapolated_in_prandtl_is_kept_whole_beside_the_measured_one(
    released_corrections,
):
    before = {file.read_bytes() for file in Path("solve").rglob("*") if file.is_file()}
    now = use.summary(f"{use.JOBS['solve']} --out solve")
    (record,) = jobs_set_aside("solve")
    assert before <= {file.read_bytes() for file in Path("solve").rglob("*") if file.is_file()}
    assert_holds(now, read(record.with_name("summary.json")), 0.1, pinned=PINNED)


def test_named_fluids_keep_their_folder_and_checkpoint_now_that_they_vary(released_range):
    then = read("solve/summary.json")
    assert_holds(use.summary(f"{use.JOBS['solve']} --out solve"), then, 0.1, pinned=PINNED)
    assert not jobs_set_aside("solve")
    (stored,) = Path("checkpoints", "named").iterdir()
    with np.load(stored) as archive:
        first = archive["history"][0, 0]
    found = use.optimized("named", use.RESUMED["named"], stored.parent, 3)
    assert found["history"][0]["objective"] == first


@pytest.mark.parametrize(("name", "shifted"), [("sealed", False), ("offset", True)])
def test_a_design_of_either_format_opens_whole(name, shifted):
    case = use.load(name)
    made = use.graded(case, shifted)
    foamhx.Design.load(case, f"{name}.vtr").save("again.vtr")
    for file in (f"{name}.vtr", "again.vtr"):
        design = foamhx.Design.load(case, file)
        np.testing.assert_allclose(design.grading, made.grading, rtol=1e-14)
        np.testing.assert_allclose(design.offset, made.offset, rtol=1e-14)


def test_a_design_gives_the_same_part():
    part = use.built("offset")
    assert_holds(use.attributes(part, "Part"), read("numbers.json")["built"])
    assert all(isinstance(sentence, str) for sentence in part.warnings)
    part.save("part.stl")
    assert Path("part.stl").stat().st_size == 84 + 50 * part.triangles


@pytest.mark.parametrize(("name", "weight"), use.RESUMED.items())
def test_a_checkpoint_is_resumed_under_its_released_name(name, weight, constant_properties):
    (stored,) = Path("checkpoints", name).iterdir()
    with np.load(stored) as archive:
        assert archive["format_version"] == 2
        arrays = dict(archive)
    # A mark, by which its history is told from one that was computed again.
    arrays["history"][0, 0] *= 1 + 1e-9
    np.savez(stored, **arrays)
    found = use.optimized(name, weight, stored.parent, 3)
    assert found["history"][0]["objective"] == arrays["history"][0, 0]
    assert_holds(found, read("numbers.json")["optimized"][name], AFTER_STEPS)


def checkpoints(folder):
    return {file: file.stat().st_mtime_ns for file in Path(folder).glob("checkpoints/*")}


def jobs_set_aside(folder):
    return list(Path(folder).glob("previous/*/run.json"))


@pytest.mark.parametrize("name", use.JOBS)
def test_the_same_command_recognises_its_folder(name, constant_properties):
    then, finished = read(f"{name}/summary.json"), checkpoints(name)
    assert bool(finished) == (name in ("optimize", "run"))
    now = use.summary(f"{use.JOBS[name]} --out {name}")
    assert_holds(now, then, pinned=PINNED)
    assert read(f"{name}/summary.json") == now
    assert not jobs_set_aside(name)
    assert checkpoints(name) == finished


def test_another_command_does_set_the_job_aside():
    use.summary("solve bare.toml --uniform 0.3 --out solve-bare")
    assert jobs_set_aside("solve-bare")


@pytest.mark.parametrize(
    ("name", "case"), [("solve", "named"), ("optimize", "offset"), ("build", "sealed")]
)
def test_a_folders_case_and_designs_open(name, case):
    stored = foamhx.Case(**read(f"{name}/run.json")["case"])
    assert stored == use.load(case)
    assert [foamhx.Design.load(stored, file) for file in Path(name).glob("designs/*")]


def test_a_folder_gets_its_report_in_place():
    use.summary("report run")
    assert "Sealed" in Path("run/report.html").read_text(encoding="utf-8")
    assert not Path("run/previous").exists()


@pytest.mark.parametrize("name", use.QUERIES)
def test_a_command_keeps_its_keys_numbers_and_folder_names(name, constant_properties):
    # OpenFOAM's own numbers depend on its release.
    pinned = {"case_folder"} if name == "openfoam" else PINNED
    tolerance = AFTER_STEPS if name == "grid" else ROUND_OFF
    # A new run's default mesh is another now, and so has another folder.
    command = use.QUERIES[name] + " --mesh snapped" * (
        name in ("write-verify", "write-verify-offset")
    )
    assert_holds(use.summary(command), read("summaries.json")[name], tolerance, pinned)


def test_a_campaign_is_fitted_again_without_a_run():
    now = use.summary(use.HOMOGENIZE)
    assert_holds(now, read("summaries.json")["homogenize"], pinned=PINNED)
    assert now["cases_reused"] == now["cases"]
