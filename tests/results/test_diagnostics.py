"""Diagnostics from the solver to the terminal: what is said, how gravely, and what is not."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AIR, CASES, ROOT, case_with, codes, run_foamhx

import foamhx
from foamhx._base.diagnostics import diagnostic_keys, diagnostics_in, merged
from foamhx._base.figures import pressure
from foamhx.jobs.describing import check_job
from foamhx.solvers.porous.model_error import worst_errors

SEVERITIES = ("error", "warning", "note")
OIL = {
    "density": "880 kg/m^3",
    "specific_heat": "1950 J/(kg K)",
    "conductivity": "0.13 W/(m K)",
    "viscosity": "190 mPa s",
}
THICK_OIL = {"core.cells": [2, 6, 2], "hot.fluid": OIL, "hot.flow": "6 L/min"}
CO2 = {
    "core.cells": [2, 20, 2],
    "model.resolution": 1,
    "hot.fluid": "CO2",
    "hot.pressure": "60 bar",
    "hot.temperature": "100 degC",
    "hot.flow": "0.1 g/s",
    "cold.flow": "0.3 g/s",
}


def solved(name, changes, grading=0.5):
    case = case_with(name, changes)
    return foamhx.solve(case, foamhx.Design.uniform(case, grading))


def message(result, code):
    (found,) = (each.message for each in result.diagnostics if each.code == code)
    return found


@given(st.lists(st.tuples(*map(st.sampled_from, ("abc", SEVERITIES, ("One.", "Two."))))))
def test_merging_ranks_and_loses_nothing(rows):
    found = merged(foamhx.Diagnostic(*row) for row in rows)
    ranks = [SEVERITIES.index(each.severity) for each in found]
    assert ranks == sorted(ranks)
    said = [(each.code, each.severity, text) for each in found for text in each.message.split()]
    assert sorted(said) == sorted(set(rows))
    assert tuple(diagnostics_in(diagnostic_keys(found))) == found


@pytest.mark.parametrize(
    "changes",
    [
        THICK_OIL | {"hot.pressure": "3 bar"},
        {"hot.fluid": AIR, "hot.flow": "8 g/s", "hot.pressure": "1.1 bar"},
        {"hot.fluid": "air", "hot.flow": "0.2 g/s", "hot.pressure": "1 kPa"},
    ],
)
def test_a_stream_that_loses_more_than_its_pressure_is_an_error(changes):
    result = solved("straight", {"core.cells": [2, 6, 2]} | changes)
    assert not result.valid
    assert codes(result)[0] == "cannot-pass"
    assert result.warnings == tuple(each.message for each in result.diagnostics)


def test_a_liquid_with_no_stated_pressure_is_only_warned_of():
    result = solved("straight", THICK_OIL)
    assert result.hot.pressure_drop > 3e5
    assert result.valid
    assert "inlet-pressure-unstated" in codes(result, "warning")


def test_friction_heat_is_said_where_it_matters():
    result = solved("straight", THICK_OIL | {"hot.pressure": "100 bar"})
    assert f"by about {1e-4 * result.hot.pressure_drop:.1f} W" in message(result, "friction-heat")
    assert "friction-heat" not in codes(solved("straight", THICK_OIL | {"hot.flow": "0.1 L/min"}))


def test_an_error_comes_first_and_exits_1_with_the_result():
    settings = [f"--set={key}={value}" for key, value in CO2.items()]
    done = run_foamhx("solve", CASES / "straight.toml", *settings, "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["valid"], summary["converged"]) == (1, False, True)
    assert done.stderr.startswith("error: The hot stream reaches")
    assert summary["warnings"] == [each["message"] for each in summary["diagnostics"]]


def test_the_optimiser_recommends_nothing_where_no_wall_is_valid():
    case = case_with("straight", THICK_OIL | {"hot.pressure": "2 bar", "model.resolution": 1})
    with pytest.raises(foamhx.SolverError, match=r"(?s)cannot pass.*no design is recommended"):
        foamhx.optimize(case, 0)


def test_the_optimiser_keeps_to_the_walls_that_can_pass():
    changes = THICK_OIL | {"model.resolution": 1, "optimize.iterations": 6}
    thinnest = solved("straight", changes, 0).hot.pressure_drop
    case = case_with("straight", changes | {"hot.pressure": f"{1.25 * thinnest} Pa"})
    assert not foamhx.solve(case, foamhx.Design.uniform(case)).valid
    assert foamhx.optimize(case, 0).result.valid


def test_no_band_is_quoted_outside_the_range_where_it_was_measured():
    inside, outside = (solved("small", {"hot.flow": f"{flow} ml/min"}) for flow in (40, 16000))
    assert "may be off by" in message(inside, "unsteady-regime")
    assert "outside-closure-table" in codes(outside, "warning")
    assert "off by" not in message(outside, "unsteady-regime")
    assert outside._model_error is None
    assert solved("small", {"hot.fluid": OIL})._model_error is None
    assert solved("small", {})._model_error == worst_errors()
    for unlike in ({"cold.outlet.x": [2.5, 4]}, {"core.cells": [4, 2, 1], "hot.outlet.x": [1, 2]}):
        assert solved("small", unlike)._model_error is None


@pytest.mark.parametrize(
    ("room", "said"), [(0.9, ["budget-exceeded"]), (1.05, ["budget-marginal"]), (2, [])]
)
def test_a_budget_met_only_within_the_error_is_not_simply_met(room, said):
    budget = room * solved("small", {}).hot.pressure_drop
    found = codes(solved("small", {"hot.max_pressure_drop": f"{budget} Pa"}))
    assert [code for code in found if code.startswith("budget")] == said


def test_whole_faces_on_the_coarsest_grid_raise_no_alarm():
    changes = {"core.cells": [5, 5, 2], "model.resolution": 1, "hot.flow": "1 g/s"}
    faces = {"hot.inlet": "x-", "hot.outlet": "x+", "cold.inlet": "y-", "cold.outlet": "y+"}
    assert not codes(solved("small", changes | {key: {"face": at} for key, at in faces.items()}))


def test_a_budget_lost_in_the_ports_names_a_remedy_that_works():
    changes = {"core.cells": [4, 4, 2], "model.resolution": 1, "hot.max_pressure_drop": "5 Pa"}
    changes |= {"cold.inlet": {"face": "x-"}, "cold.outlet": {"face": "x+"}}
    with pytest.raises(foamhx.InputError, match=r"The ports cause \d\d% .* Widen the ports"):
        foamhx.optimize(case_with("small", changes))
    widened = changes | {"hot.inlet": {"face": "y-"}, "hot.outlet": {"face": "y+"}}
    assert solved("small", widened, 0).hot.pressure_drop < 5
    with pytest.raises(foamhx.InputError, match=r"lost in the lattice.* At \d+% of hot.flow"):
        foamhx.optimize(case_with("small", widened | {"hot.max_pressure_drop": "0.5 Pa"}))


@pytest.mark.parametrize(
    ("pascals", "text"), [(17.4, "17.40 Pa"), (53_180, "53.18 kPa"), (2.5e6, "2.500 MPa")]
)
def test_a_pressure_has_a_fitting_unit(pascals, text):
    assert pressure(pascals) == text


def test_the_manual_lists_every_code():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "foamhx").rglob("*.py"))
    used = set(re.findall(r'\b(?:error|warning|note)\)?\(\s*"([a-z-]+)",', source))
    listed = set(re.findall(r"`([a-z-]+)`", (ROOT / "docs/diagnostics.md").read_text("utf-8")))
    assert "cannot-pass" in used
    assert not used - listed


@pytest.mark.parametrize(
    "changes",
    [
        {"core.surface": "primitive"},
        {"hot.friction_multiplier": 3},
        {"hot.pressure": "5 Pa"},
        {"hot.baffles": [{"y": 2, "x": [0, 2]}]},
    ],
)
def test_no_band_is_quoted_for_another_kind_of_exchanger(changes):
    assert solved("small", changes)._model_error is None


def test_a_mass_budget_holds_for_a_solve():
    case = case_with("small", {"core.cells": [4, 1, 1], "optimize.max_mass": "1 g"})
    assert "budget-exceeded" in codes(foamhx.solve(case, foamhx.Design.uniform(case)))


def test_check_says_that_a_liquid_enters_boiling():
    changes = {"hot.fluid": "Dowtherm J", "hot.temperature": "200 degC"}
    assert "inlet-phase" in codes(check_job(case_with("small", changes)), "warning")
