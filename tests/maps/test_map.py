"""One design at many operating points."""

import csv
import itertools
import json
import math
import re
import runpy

import pytest
from maps.exchanger import ARGUMENTS, tiny
from support import ROOT, case_with, codes
from typer.testing import CliRunner

import foamhx
from foamhx.case.point_tables import read_points, read_tests
from foamhx.case.points import grid, off_design, parse_vary
from foamhx.cli.app import app
from foamhx.design.rating import nearest_first
from foamhx.jobs.mapping import map_job

FLOWS = {"hot.flow": ["40 mL/min", "5 mL/min"], "cold.flow": ["0.2 g/s", "80 mL/min"]}


def mapped(case, values, **options):
    return foamhx.performance_map(case, foamhx.Design.uniform(case), values, **options)


def test_processes_give_what_single_solves_from_rest_give():
    case = tiny()
    points = mapped(case, FLOWS, jobs=2)
    assert [tuple(p.settings.values()) for p in points] == [*itertools.product(*FLOWS.values())]
    for point in points:
        alone = foamhx.solve(case.replace(point.settings), foamhx.Design.uniform(case))
        row = point.as_dict()
        assert not any(isinstance(value, dict | list) for value in row.values())
        for key in ("heat_rate_W", "ua_W_per_K", "hot.pressure_drop_Pa", "cold.pressure_drop_Pa"):
            assert row[key] == pytest.approx(alone.as_dict()[key], rel=1e-4)
    assert points[0].as_dict()["cold.mass_flow_kg_per_s"] == pytest.approx(2e-4)


def test_constant_properties_make_heat_linear_in_the_inlets_difference_through_zero():
    warm, equal, cold = mapped(tiny(), {"hot.temperature": ["298.15 K", "293.15 K", "283.15 K"]})
    assert all(each.valid for each in (warm, equal, cold))
    assert cold.heat_rate == pytest.approx(-2 * warm.heat_rate, rel=1e-3)
    assert abs(equal.heat_rate) < 1e-3 * warm.heat_rate
    assert cold.hot.outlet_temperature > 283.15
    assert cold.effectiveness == pytest.approx(warm.effectiveness, rel=1e-3)
    for each in (equal, cold):
        assert (each.ua, each.ntu) == pytest.approx((warm.ua, warm.ntu), rel=1e-3)
        assert each.pressure_drop == pytest.approx(warm.pressure_drop, rel=1e-4)
        assert codes(each, "warning") == codes(warm, "warning")
    assert "constant-properties" in codes(warm)
    assert "constant-properties" not in codes(mapped(tiny(), {"hot.temperature": "330 K"})[0])


def test_a_cold_start_is_the_exchanger_with_its_streams_renamed():
    # A bare core in counterflow is the same for both streams.
    case = case_with(
        "straight", {"core.cells": [1, 4, 1], "hot.fluid": "water", "cold.fluid": "water"}
    )
    kelvins = {"hot.temperature": ["350 K", "280 K"], "cold.temperature": ["280 K", "350 K"]}
    usual, _, _, start = mapped(case, kelvins)
    assert start.heat_rate == pytest.approx(-usual.heat_rate, rel=1e-3)
    assert start.hot.pressure_drop == pytest.approx(usual.cold.pressure_drop, rel=1e-3)
    assert start.hot.pressure_drop != pytest.approx(usual.hot.pressure_drop, rel=0.02)
    assert start.effectiveness == pytest.approx(usual.effectiveness, rel=1e-3)
    assert codes(start) == codes(usual)


def test_a_gas_of_pairs_grows_denser_with_the_points_pressure():
    air = {
        "density": [["20 degC", "2.4 kg/m^3"], ["100 degC", "1.89 kg/m^3"]],
        "specific_heat": "1007 J/(kg K)",
        "conductivity": "0.0275 W/(m K)",
        "viscosity": "1.94e-5 Pa s",
    }
    case = tiny({"hot.fluid": air, "hot.pressure": "2 bar"})
    denser = off_design(case, {"hot.pressure": "6 bar"})
    assert denser.hot.fluid.density == pytest.approx(3 * case.hot.fluid.density)


def test_failed_points_are_marked_and_the_table_is_read_back(tmp_path):
    vary = "--vary=cold.temperature=-5;20 degC", "--vary=hot.pressure=1 Pa;1 bar;2 bar"
    words = ["map", *ARGUMENTS, "--set=cold.fluid=water", *vary, f"--out={tmp_path}"]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0
    assert done.stdout.count("not valid") == 4
    summary = json.loads((tmp_path / "summary.json").read_text())
    points = summary["points"]
    assert [codes(point, "error") for point in points[2:5]] == [
        ["point-refused"],
        ["cannot-pass"],
        [],
    ]
    assert [point["valid"] for point in points] == [False] * 4 + [True] * 2
    assert points[0]["heat_rate_W"] is None
    assert points[4]["settings"] == {"cold.temperature": "20 degC", "hot.pressure": "1 bar"}
    assert codes(summary, "warning").count("invalid-points") == 1
    assert set(codes(summary)) == {"invalid-points", *codes(points[4]), *codes(points[5])}
    assert all((tmp_path / name).stat().st_size > 20_000 for name in summary["plot_files"])

    with (tmp_path / "map.csv").open(encoding="utf-8-sig") as file:
        assert [bool(row["heat_rate (W)"]) for row in csv.DictReader(file)] == [
            point["valid"] for point in points
        ]
    again, said = read_points(tmp_path / "map.csv")
    assert (len(again), again[4]["hot.pressure"], said) == (6, "100000.0 Pa", [])
    for name in ("map.csv", "tables/points.csv"):
        measured = read_tests(tmp_path / name)[0][-1].measured
        assert measured["hot.pressure_drop"] == pytest.approx(points[5]["hot"]["pressure_drop_Pa"])
        assert measured["cold.outlet_temperature"] == pytest.approx(
            points[5]["cold"]["outlet_temperature_K"]
        )
    with pytest.raises(foamhx.InputError, match="holds a performance map"):
        CliRunner().invoke(app, ["report", str(tmp_path)], catch_exceptions=False)


def test_python_has_no_numbers_for_a_point_that_fails():
    frozen, fine = mapped(tiny({"cold.fluid": "water"}), {"cold.temperature": ["260 K", "290 K"]})
    assert (frozen.valid, fine.valid) == (False, True)
    assert math.isnan(frozen.as_dict()["heat_rate_W"])
    assert frozen.as_dict()["settings.cold.temperature"] == "260 K"


def test_an_interrupted_map_carries_on_and_one_without_a_valid_point_is_an_error(tmp_path):
    case, steps = tiny({"hot.pressure": "0.1 Pa"}), []
    job = case, foamhx.Design.uniform(case), grid({"hot.flow": FLOWS["hot.flow"]}, ""), tmp_path, 1

    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        map_job(*job, interrupt)
    assert not (tmp_path / "map.csv").exists()
    summary = map_job(*job, steps.append)
    assert [(step.done, step.note) for step in steps] == [(1, "resumed"), (2, "")]
    assert [point.settings["hot.flow"] for point in summary.points] == FLOWS["hot.flow"]
    assert codes(summary, "error") == ["invalid-points"]


def test_each_point_follows_a_neighbour():
    points = grid(parse_vary(["hot.flow=1;4;2 g/s", "cold.flow=1;2;4 g/s"]), "")
    order = nearest_first(points)
    assert sorted(order) == list(range(9))
    logs = [[math.log2(float(v.split()[0])) for v in points[i].values()] for i in order]
    assert [math.dist(*pair) for pair in itertools.pairwise(logs)].count(1) >= 7


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"core.cell_size": ["4 mm"]}, "no key of an operating point"),
        ({"hot.flow": [2]}, "hot.flow: 2 has no unit"),
        ({"hot.flow": ["2 L/min, 4 L/min"]}, "semicolon"),
        ({"hot.flow": ["1,200 mL/min"]}, "thousands"),
        ({"hot.flow": []}, "no values"),
        ({"hot.friction_multiplier": [20]}, "0.1 to 10"),
        ({"hot.flow": ["1 g/s"] * 71, "cold.flow": ["1 g/s"] * 71}, "5,041 points"),
        ({"hot.flow": itertools.repeat("1 g/s")}, "more than the 5,000"),
        (["1 g/s"], "dictionary"),
    ],
)
def test_bad_values_are_refused(values, said):
    with pytest.raises(foamhx.InputError, match=said):
        mapped(tiny(), values)


def test_an_open_duty_has_no_map():
    with pytest.raises(foamhx.InputError, match=r"sized\.toml"):
        foamhx.performance_map(case_with("oil-cooler"), foamhx.Design.uniform(tiny()), FLOWS)


def test_the_manuals_script_makes_a_dataframe(monkeypatch):
    monkeypatch.chdir(ROOT)
    page, names = (ROOT / "docs" / "rate.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert names["table"]["heat_rate_W"].argmax() == 2


def test_tespy_finds_a_point_that_the_model_confirms():
    names = runpy.run_path(str(ROOT / "examples" / "tespy_loop.py"))
    found = {"hot.flow": f"{names['flow']} kg/s", "hot.temperature": f"{names['kelvin']} K"}
    result = foamhx.solve(names["case"].replace(found), names["design"])
    assert result.heat_rate == pytest.approx(names["LOAD_W"], rel=0.01)
    head = names["curve"].evaluate(names["flow"] / 994)
    assert result.hot.pressure_drop == pytest.approx(head, rel=0.02)
