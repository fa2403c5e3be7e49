"""Tables of points, as people and spreadsheets save them."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from foamhx import InputError
from foamhx.case.columns import column_of
from foamhx.case.point_tables import read_points, read_tests
from foamhx.case.points import in_si

PLAIN = "hot.flow (mL/min),cold.temperature (°C)\n1200,20.5\n2.5,-5\n"
MEANT = [1200e-6 / 60, 293.65, 2.5e-6 / 60, 268.15]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "points.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


def values(path):
    return [in_si(*each)[0] for point in read_points(path)[0] for each in point.items()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(saved, encoding):
    assert values(saved(PLAIN.replace("\n", "\r\n"), encoding)) == pytest.approx(MEANT)


@pytest.mark.parametrize(
    "text",
    [
        "Hot flow, rig 2;;\n;;\nHot flow [mL/min];T cold in / °C;\n1 200;20,5;\n;;\n2,5;−5;\n",
        "sep=;\nhot.flow;cold.temperature\n1.200,0 mL/min;20,5 °C\n0,0025 L/min;23 °F",
        "hot.flow\tcold.temperature\nmL/min\t(°C)\n1,200.0\t20.5\n# settled\n2.5\t-5\n",
        'hot.flow (L/min),cold.temperature (K)\nL/min,K\n"1,200","293,65"\n"0,0025","268,15"\n',
        "| hot.flow | cold.temperature |\n|---|---|\n|1.2 L/min|20.5 C|\n|2.5 mL/min|-5 C|\n",
        "Hot flow in mL/min   Cold temperature in K\n1200      293.65\n  2.5     268.15\n",
        "hot.flow (mL/min) cold.temperature_K\n1200 293.65\n2.5 268.15\n",
        PLAIN.replace("2.5,", "hot.flow (mL/min),cold.temperature (°C)\n2.5,"),
    ],
)
def test_layouts(saved, text):
    assert values(saved(text)) == pytest.approx(MEANT)


def test_a_single_column_has_decimal_commas(saved):
    assert values(saved("hot.flow (g/s)\n1,5\n2\n")) == pytest.approx([1.5e-3, 2e-3])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Title\n\nhot.flow (g/s);hot.pressure (bar)\n5;1\n1,200;2", r"row 5, column A.*thousands"),
        ("hot.flow (g/s);hot.pressure (kPa)\n5,5;1.200", r"row 2, column B.*thousands"),
        ("hot.flow (g/s);hot.pressure (kPa)\n5;1.200", r"row 2, column B.*thousands"),
        ('hot.flow (g/s),hot.pressure (kPa)\n5.5,"1,200"', r"row 2, column B.*thousands"),
        ("hot.flow (g/s),hot.pressure (bar)\n5,5,1", r"row 2, column C.*more cells"),
        ("hot.flow (g/s),hot.pressure (bar),note\n5,5,1,", r"row 2, column C.*more cells"),
        ("hot.flow,cold.flow\n5 g/s,5", r"row 2, column B \(cold.flow\).*no unit"),
        ("hot.flow (g/s),cold.flow (g/s)\n5,", r"row 2, column B.*no value"),
        ("hot.flow (g/s)\n5\n-1", r"row 3, column A.*out of range"),
        ("hot.flow (g/s),hot.temprature (K)\n5,300", r'row 1, column B.*mean "hot.temperature"'),
        ("hot.flow (g/s),cold.flow (bar)\n5,3", r"row 1, column B.*no clear unit"),
        ("hot.flow (g/s),hot.pressure (kPa)\ng/s,Pa\n5,3", r"row 1, column B.*no clear unit"),
        ("hot.flow (g/s),Hot flow (L/min)\n5,3", r"row 1, column B.*second column"),
        ("run,hot.flow (g/s)\na,5\nb,7\nMean,6", r"row 4, column A.*summary"),
        ("hot.pressure;3 bar\nhot.flow;cold.flow\n1 g/s;1 g/s", r"row 1, column A.*above"),
        ("hot.flow (g/s)\n", "no row"),
        ("5,3\n6,4\n", "header"),
        ("PK\x03\x04", "workbook"),
        pytest.param("hot.flow (g/s)\n" + "1\n" * 5001, "5,000 rows", id="long"),
        pytest.param("1" * 10_000_001, "10 MB", id="large"),
    ],
)
def test_refusals(saved, text, said):
    with pytest.raises(InputError, match=f"points.csv: .*{said}"):
        read_points(saved(text))


def test_a_column_that_is_passed_over_is_named(saved):
    def said(heading):
        return read_points(saved(f"hot.flow (g/s),{heading}\n5,3"))[1]

    assert [(each.severity, "Date" in each.message) for each in said("Date")] == [("note", True)]
    assert [each.severity for each in said("Oil temperature (K)")] == ["warning"]
    assert said("# hot valve") == []


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("Δp hot [kPa]", ("hot.pressure_drop", "kPa")),
        ("hot.outlet_temperature_K", ("hot.outlet_temperature", "K")),
        ("Hot outlet temperature in °C", ("hot.outlet_temperature", "°C")),
        ("coldInletPressure (barg)", ("cold.pressure", "barg")),
        ("Cold mass flow rate, kg/h", ("cold.flow", "kg/h")),
        ("cold.flow_kg_per_s", ("cold.flow", "kg/s")),
        ("Heat rate (kW)", ("heat_rate", "kW")),
        ("hot.heat_transfer_multiplier", ("hot.heat_transfer_multiplier", "")),
        ("delta T hot (K)", None),
        ("flow (L/min)", None),
    ],
)
def test_headings(heading, meant):
    assert column_of(heading) == meant


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 10**8), min_size=1, max_size=4),
    st.integers(0, 4),
    st.sampled_from([".", ",", ".,", ",.", ", ", ".'"]),
    st.sampled_from(";\t|"),
)
def test_a_number_is_read_as_it_was_meant_or_refused(saved, digits, places, marks, separator):
    meant = [each / 10**places for each in digits]
    spelling = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{each:,.{places}f}".translate(spelling) for each in meant]
    lines = [f"run{separator}hot.flow (g/s)", *(f"a{separator}{cell}" for cell in cells)]
    if any(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells):
        try:
            read_points(saved("\n".join(lines)))
        except InputError:
            return
    assert values(saved("\n".join(lines))) == pytest.approx([each / 1e3 for each in meant])


def test_the_manuals_tables_are_read(saved):
    def table(page):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        return saved(re.search(r"```csv\n(.*?)```", text, re.S)[1])

    assert values(table("rate.md"))[:2] == pytest.approx([2.5e-3 / 60, 363.15])
    measured = read_tests(table("calibrate.md"))[0][0].measured
    assert measured == {"hot.outlet_temperature": 353.45, "hot.pressure_drop": 36100}
