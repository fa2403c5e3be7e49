"""`foamhx size`: what it meets, keeps, stores and refuses."""

import json
import re
import tomllib

import numpy as np
import pytest
from sizing.duties import CROSSED, at_margin, small
from support import CASES, case_with, codes, run_foamhx
from typer.testing import CliRunner

import foamhx
from foamhx import InputError
from foamhx.case import geometry_of, source_of
from foamhx.case.writing import case_text
from foamhx.cli.app import app
from foamhx.design.sizing.sized import findings_of
from foamhx.geometry.wall import narrowest_neck
from foamhx.part.mass import MassModel

# Cubes keep a refusal's search short. The random duties' refusals also search for a stretch.
CUBES = CROSSED | {"core.stretch": [1, 1, 1]}


@pytest.fixture(scope="module")
def lightest():
    return foamhx.size(small(CROSSED))


def mass(sized):
    return MassModel(sized.case).mass(sized.design)


def test_the_answer_meets_the_duty_with_little_to_spare(lightest):
    """At 40 W the core is down to its two cells each way, so there is no more heat to shed."""
    sized = foamhx.size(small(CUBES | {"duty.heat_rate": "50 W"}))
    assert 50 <= at_margin(sized).heat_rate < 50.75 < sized.result.heat_rate
    assert at_margin(lightest).heat_rate >= 40
    assert narrowest_neck(foamhx.Design.uniform(lightest.case, 1)) >= 1e-3
    assert 0.5e-3 <= lightest.case.shell.seal <= lightest.case.core.cell_size / 2


def test_the_answer_prints_without_inner_supports(lightest):
    found = foamhx.printability(lightest.case, lightest.design)
    assert (found.unsupported_area, found.diagnostics) == (0, ())
    assert 0 < found.widest_span <= lightest.case.core.cell_size


def test_loosening_a_limit_buys_what_was_said(lightest):
    gains = {each.key: each.gain for each in findings_of(lightest).limits}
    looser = foamhx.size(small(CROSSED | {"wall.thickness": ["0.45 mm", "1 mm"]}))
    assert gains["wall.thickness"] > 0.03
    assert 1 - mass(looser) / mass(lightest) == pytest.approx(gains["wall.thickness"], abs=0.015)


def test_the_least_volume(lightest):
    smallest = foamhx.size(small(CROSSED | {"duty.minimize": "volume"}))
    assert at_margin(smallest).heat_rate >= 40
    volumes = [np.diff(geometry_of(each.case).bounds).prod() for each in (smallest, lightest)]
    assert volumes[0] < volumes[1]
    assert mass(smallest) > mass(lightest)


def test_an_impossible_duty_names_the_most_heat_and_that_can_be_had():
    tight = CUBES | {"duty.fits": ["36 mm", "36 mm", "12 mm"]}
    with pytest.raises(InputError, match=r"duty\.heat_rate: .*stopped by duty\.fits") as refusal:
        foamhx.size(small(tight | {"duty.heat_rate": "180 W"}))
    most = float(re.search(r"can be had is ([\d.]+) W", str(refusal.value))[1])
    hottest = foamhx.size(small(CUBES | {"duty": {"fits": tight["duty.fits"]}}))
    assert at_margin(hottest).heat_rate == pytest.approx(most, rel=0.01)
    nearly = foamhx.size(small(tight | {"duty.heat_rate": f"{0.995 * most} W"}))
    assert at_margin(nearly).heat_rate >= 0.995 * most


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"duty.heat_rate": "300 W"}, r"duty\.heat_rate: .*second law"),
        ({"hot.max_pressure_drop": "20 Pa"}, r"hot\.max_pressure_drop.*whatever its heat"),
        ({"duty.fits": ["45 mm", "45 mm", "5 mm"]}, r"duty\.fits along z.*whatever its heat"),
        ({"core.cell_size": "2.5 mm"}, r"wall\.min_channel.*whatever its heat"),
        ({"duty": {}}, "most heat, with no limit on the size"),
        (dict.fromkeys(CROSSED, "x-"), "leave no way through the core"),
    ],
)
def test_refusals_name_their_cause(settings, said):
    with pytest.raises(InputError, match=said):
        foamhx.size(small(CUBES | settings))


def test_a_case_without_a_duty_is_refused():
    with pytest.raises(InputError, match="duty: missing"):
        foamhx.size(case_with("small"))


def test_what_is_given_is_kept():
    given = {
        "core.cell_size": "0.17 in",
        "wall.offset": False,
        "shell.casing": "1.3 mm",
        "hot.inlet": {"face": "y-", "x": ["0 mm", "7 mm"], "diameter": "3 mm", "header": "3 mm"},
        "hot.outlet": {"face": "y-", "x": ["13 mm", "20 mm"], "diameter": "3 mm", "towards": "z+"},
        "hot.baffles": [{"x": "10 mm", "y": ["0 mm", "6 mm"]}],
        "cold.inlet": {},
        "cold.outlet": {},
    }
    case = small(given)
    sized = foamhx.size(case)

    def kept(before, after):
        return (
            all(kept(v, after[k]) for k, v in before.items())
            if isinstance(before, dict)
            else before == after
        )

    before, after = (
        source_of(each).tables
        for each in (
            case.replace({"wall.thickness": "0.5 mm"}),
            sized.case.replace({"wall.thickness": "0.5 mm"}),
        )
    )
    assert kept(before, after)
    assert at_margin(sized).heat_rate >= 40
    assert sized.case.cold.inlet.header is None
    assert not sized.design.offset.any()


def test_a_sized_case_is_its_own_answer(lightest):
    again = foamhx.size(lightest.case)
    assert geometry_of(again.case) == geometry_of(lightest.case)
    assert at_margin(again).heat_rate >= 40


def test_text_stays_text():
    name = "a \"b\" \\ # [c]\n= 🙂 '''"
    case = small({"name": name})
    assert tomllib.loads(case_text(case, ["heading"], {"name": "note"})) == source_of(case).tables


def printed(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_the_command_stores_a_case_that_repeats_it(tmp_path):
    case = small(CROSSED | {"hot.fluid": "water", "duty": {"hot_outlet_temperature": "89 degC"}})
    (tmp_path / "duty.toml").write_text(case_text(case, [], {}), encoding="utf-8")
    (folder := tmp_path / "out").mkdir()
    (folder / "sized.toml").write_text("mine")
    assert "Limit that binds" in printed("size", tmp_path / "duty.toml", "--out", folder)
    sized = json.loads((folder / "summary.json").read_bytes())
    assert (folder / "previous/1/sized.toml").read_text() == "mine"
    again = json.loads(
        printed("solve", folder / sized["case_file"], "--design", folder / sized["file"], "--json")
    )
    for key in again.keys() - {"diagnostics", "warnings"}:
        assert sized[key] == again[key], key
    assert set(codes(again)) <= set(codes(sized))
    assert sized["hot"]["outlet_temperature_K"] < 362.15
    assert sized["candidates"][0]["mass_kg"] == pytest.approx(sized["mass_kg"])
    assert sized["candidates"][0]["size_mm"] == pytest.approx(sized["size_mm"])
    printed("report", folder)
    assert (folder / "report.html").exists()


def test_check_describes_a_duty_or_refuses_it():
    duty = json.loads(printed("check", CASES / "oil-cooler.toml", "--json"))["duty"]
    assert duty["hot_outlet_temperature_K"] == pytest.approx(
        368.15 - 3000 / (8 / 60 * 0.815 * 2150)
    )
    done = run_foamhx("check", CASES / "oil-cooler.toml", "--set", "duty.heat_rate=8 kW")
    assert done.returncode == 2
    assert "second law" in done.stderr
