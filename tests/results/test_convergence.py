"""The mesh's error, on series whose limit is known, and on the study in docs/validation.md."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foamhx.jobs.baseline import Baseline
from foamhx.jobs.mesh_error import STUDY, MeshStudy, studied_band
from foamhx.results import Result, StreamResult
from foamhx.results.convergence import Series
from foamhx.results.schema import VerifySummary

ratios = st.floats(1.2, 2.5)
errors = st.floats(0.01, 0.4) | st.floats(-0.4, -0.01)


def manufactured(order, error, *steps):
    """Its limit is 1, and `error` is the coarsest mesh's."""
    resolutions = 12 * np.cumprod([1, *steps])
    return Series(resolutions, 1 + error * (12 / resolutions) ** order)


def study(resolutions, heats, hot, cold=None, mesh="snapped"):
    rows = zip(resolutions, heats, hot, cold or hot, strict=True)
    return MeshStudy(
        {
            n: Result(
                StreamResult(q, one, 330 - q), StreamResult(q, other, 290 + q), q / 40, True, ()
            )
            for n, q, one, other in rows
        },
        mesh,
    )


def said(found):
    return [(each.code, each.severity) for each in found.diagnostics()]


@settings(derandomize=True, deadline=None)
@given(st.floats(0.51, 4), errors, ratios, ratios)
def test_three_meshes_find_the_order_and_cover_the_limit(order, error, one, other):
    series = manufactured(order, error, one, other)
    off = abs(1 / series.values[-1] - 1)
    assert series.order == pytest.approx(order, rel=1e-6)
    assert series.grid_convergence_index == pytest.approx(1.25 * off, rel=1e-5)
    assert series.uncertainty > 1.249 * off
    if order <= 2:
        assert series.uncertainty < 1.251 * off
        assert series.extrapolated(*series.values[-2:]) == pytest.approx(1)


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 3), errors, ratios)
def test_two_meshes_cover_the_limit_from_first_order_up(order, error, ratio):
    series = manufactured(order, error, ratio)
    assert series.order is series.grid_convergence_index is None
    assert series.uncertainty > abs(1 / series.values[-1] - 1)


@settings(derandomize=True, deadline=None)
@given(st.floats(-2, -0.01), st.floats(0.01, 0.4), ratios, ratios)
def test_a_diverging_series_has_no_order(order, error, one, other):
    series = manufactured(order, error, one, other)
    assert series.order is series.grid_convergence_index is None
    assert series.uncertainty > abs(series.values[1] / series.values[2] - 1)


def test_the_order_is_the_fixed_point_of_celiks_iteration():
    values, fine, coarse, order = (5.863, 5.972, 6.063), 1.5, 4 / 3, 1
    for _ in range(100):
        q = np.log((fine**order - 1) / (coarse**order - 1))
        order = abs(np.log((5.863 - 5.972) / (5.972 - 6.063)) + q) / np.log(fine)
    assert Series((3, 4, 6), values).order == pytest.approx(order)


def test_each_stream_has_its_own_order_and_the_worse_one_counts():
    steps = 12 / np.array([12, 18, 24])
    found = study((12, 18, 24), 10 - steps**2, list(20 - 4 * steps), list(5 - steps**1.5))
    orders = found.summary().dumped()["observed_order"]
    assert [orders[f"{name}_pressure_drop"] for name in ("hot", "cold")] == pytest.approx([1, 1.5])
    best = found.extrapolated()
    assert (best.hot.pressure_drop, best.cold.pressure_drop) == pytest.approx((20, 5))
    assert (best.heat_rate, best.hot.outlet_temperature) == pytest.approx((10, 320))
    assert found.uncertainty.pressure_drop == pytest.approx(1.25 * 2 / 18)
    assert said(found) == [("mesh-error", "note")]


def test_the_stored_study_as_the_manual_gives_it():
    stored = json.loads(STUDY.read_text())["snapped"]
    columns = [stored[key] for key in ("resolution", "heat_rate_W", "pressure_drop_Pa")]
    whole = study(*columns)
    keys = whole.summary().dumped()
    assert keys["observed_order"]["pressure_drop"] == pytest.approx(1.2, abs=0.02)
    assert keys["grid_convergence_index"]["pressure_drop"] == pytest.approx(0.11, abs=0.005)
    assert keys["observed_order"]["heat_rate"] is None
    assert "oscillate in the heat rate" in next(whole.diagnostics()).message
    assert said(study(*(column[:3] for column in columns)))[0] == ("mesh-not-converging", "warning")
    # A staggered-grid solver with an immersed wall gives 17.8 and 15.3 Pa, to 3%.
    for count in (1, 2, 3):
        for start in range(5 - count):
            part = [column[start : start + count] for column in columns]
            band = study(*part).uncertainty
            assert band.heat_rate > abs(12.25 / part[1][-1] - 1)
            assert 0.5 > band.pressure_drop > 1.03 * (17.8 + 15.3) / 2 / part[2][-1] - 1


def test_a_cut_meshs_band_covers_the_limit_and_the_independent_solver():
    stored = json.loads(STUDY.read_text())
    columns = [stored["cut"][key] for key in ("resolution", "heat_rate_W", "pressure_drop_Pa")]
    limit = Series(columns[0][-3:], columns[1][-3:]).extrapolated(*columns[1][-2:])
    for count in (1, 2, 3):
        for start in range(len(columns[0]) + 1 - count):
            part = [column[start : start + count] for column in columns]
            band = study(*part, mesh="cut").uncertainty
            assert 0.15 > band.heat_rate > abs(limit / part[1][-1] - 1)
            assert 0.15 > band.pressure_drop > abs(16.6 / part[2][-1] - 1)


@pytest.mark.parametrize(("resolution", "heat"), [(24, 9.63), (32, 9.45)])
def test_a_snapped_meshs_band_covers_a_slow_flow(resolution, heat):
    """The part `viscous` of scripts/study_mesh.py, whose cut meshes converge on 8.75 W."""
    assert studied_band(resolution)[0].heat_rate > 1 - 8.75 / heat


@pytest.mark.parametrize(
    ("resolution", "code"),
    [(23, "mesh-error-unknown"), (24, "mesh-error"), (57, "mesh-error-unknown")],
)
def test_one_meshs_band_is_a_guess_outside_the_study(resolution, code):
    found = study([resolution], [10], [20])
    assert said(found) == [(code, "warning")]
    assert found.summary().dumped()["likely_mesh_error"] == found.summary().dumped()["uncertainty"]


@pytest.mark.parametrize("values", [(10, 10), (10, 10, 10), (10, 10.01, 10)])
def test_meshes_that_agree_by_chance_keep_the_studys_band(values):
    resolutions = (18, 24, 32)[-len(values) :]
    assert study(resolutions, values, values).uncertainty == studied_band(32)[0]


def test_meshes_that_are_much_alike_are_not_trusted():
    values = [10 - 1 / n**2 for n in (24, 25, 26)]
    found = study((24, 25, 26), values, values)
    assert said(found)[0] == ("mesh-not-converging", "warning")
    assert found.uncertainty == studied_band(26)[0]


@pytest.mark.parametrize(
    ("theirs", "codes"), [("v1912", []), ("", []), ("v2412", ["baseline-other-release"])]
)
def test_a_baseline_from_another_openfoam_is_said(tmp_path, theirs, codes):
    ours, other = (VerifySummary.model_construct(openfoam=each) for each in ("v1912", theirs))
    found = Baseline(tmp_path, other, 24).diagnostics(ours)
    assert [each.code for each in found] == codes
