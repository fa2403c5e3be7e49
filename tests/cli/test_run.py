"""The main job, and its report in a real browser."""

import json
import os
import re
import signal
import subprocess
import sys
from urllib.parse import unquote

import pytest
import trimesh
from support import CASES, case_with, run_foamhx, summary_of

import foamhx

SMALL = CASES / "small.toml"
NAME = '<script>document.title="x"</script> [bold]R&D {{ 7*7 }}'
SOLVE_KEYS = {"heat_rate_W", "pressure_drop_Pa", "effectiveness", "energy_imbalance", "converged"}
# Runs in the browser, once every picture has been decoded or has failed.
PROBE = """<script>onload = () => document.body.textContent = encodeURIComponent(JSON.stringify({
    heading: document.querySelector("h1").textContent,
    gain: document.querySelector("#gain").textContent,
    rows: document.querySelectorAll("#designs tr").length,
    widths: [...document.images].map(image => image.naturalWidth),
    scripts: document.scripts.length,
    overflow: document.documentElement.scrollWidth > innerWidth,
    text: document.body.innerText,
}))</script>"""


def seen_in_chromium(page, folder):
    probe = folder / "probe.html"
    probe.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder}/profile"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = ["chromium", *flags, "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return json.loads(unquote(re.search(r"<body>(.*?)</body>", dom, re.S)[1]))


def test_run_leaves_designs_a_sealed_part_and_a_report(tmp_path):
    arguments = ("run", SMALL, "--weight", 0.02, "--weight", 0.1, "--set", f"name={NAME}")
    done = run_foamhx(*arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "w = 0.1: 25/25" in done.stderr
    folder = tmp_path / "runs" / "small"
    summary = json.loads((folder / "summary.json").read_text())
    best = summary["designs"][summary["recommended"]]
    gain = f"{best['gain_at_equal_pressure_drop']:+.1%}"
    assert f"with {gain} heat" in done.stdout
    assert "The gain is a prediction" in done.stderr
    assert [design["weight"] for design in summary["designs"]] == [0.02, 0.1]
    assert all(entry.keys() >= SOLVE_KEYS for entry in summary["designs"] + summary["uniform"])

    case = case_with("small")
    again = foamhx.solve(case, foamhx.Design.load(case, folder / best["file"]))
    assert again.heat_rate == pytest.approx(best["heat_rate_W"], rel=1e-10)

    part = trimesh.load(folder / "part.stl")
    assert part.is_watertight
    assert part.body_count == 1
    assert part.volume * 2700e-9 == pytest.approx(summary["part"]["mass_kg"], rel=1e-4)
    assert summary["part"]["leak_free"]

    assert not re.search(r"https?:", (folder / "report.html").read_text(encoding="utf-8"))
    page = seen_in_chromium(folder / "report.html", tmp_path)
    assert (page["heading"], page["scripts"]) == (NAME, 1)
    assert (page["gain"], page["rows"], page["overflow"]) == (gain, 3, False)
    assert len(page["widths"]) == 5
    assert min(page["widths"]) > 500
    assert all(warning in page["text"] for warning in summary["warnings"])

    assert summary_of(*arguments, cwd=tmp_path) == summary
    assert not (folder / "previous").exists()


def test_a_bare_core_gets_a_report_and_no_part(tmp_path):
    arguments = ("--set", "optimize.iterations=2", "--weight", 0.1, "--out", tmp_path)
    summary = summary_of("run", CASES / "straight.toml", *arguments)
    assert any("No part was built" in warning for warning in summary["warnings"])
    assert (tmp_path / "report.html").exists()
    assert not (tmp_path / "part.stl").exists()


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_run_resumes(tmp_path, stop, code):
    arguments = ["optimize", str(SMALL), "--weight", "0", "--weight", "0.1", "--out", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "foamhx", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("w = 0.1: 0/25"))
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == code
    assert not (tmp_path / "summary.json").exists()

    done = run_foamhx(*arguments, "--json")
    assert "w = 0: 25/25  resumed" in done.stderr
    assert re.search(r"w = 0.1: \d+/25  resumed", done.stderr)
    assert [len(design["history"]) for design in json.loads(done.stdout)["designs"]] == [26, 26]
