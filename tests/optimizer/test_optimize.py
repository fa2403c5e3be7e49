import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from support import case_with, codes

import foamhx
from foamhx._base.diagnostics import error
from foamhx._base.progress import silent
from foamhx.design import Study, Sweep
from foamhx.design.comparison import compare
from foamhx.design.evaluation import Adjoint
from foamhx.design.uniform import UniformFamily
from foamhx.numerics.mma import MmaState
from foamhx.results.result import with_diagnostics

SHORT = case_with("small", {"optimize.iterations": 6})


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_mma_finds_a_bounded_minimum_at_any_scale(scale):
    target = np.linspace(-0.5, 1.5, 21)
    state = MmaState.start(np.full(21, 0.5))
    for _ in range(40):
        state = state.advance(scale * (state.x - target), np.empty(0), np.empty((0, 21)))
    np.testing.assert_allclose(state.x, target.clip(0, 1), atol=0.01)


def test_mma_solves_svanbergs_cantilever():
    loads, state = np.array([61, 37, 19, 7, 1]), MmaState.start(np.full(5, 4 / 9))
    for _ in range(25):
        x = 1 + 9 * state.x
        excess = np.array([(loads / x**3).sum() - 1])
        state = state.advance(np.full(5, 9 * 0.0624), excess, -27 * (loads / x**4)[None])
    np.testing.assert_allclose(x, [6.0160, 5.3092, 4.4943, 3.5015, 2.1527], rtol=2e-3)
    assert 0.0624 * x.sum() == pytest.approx(1.339956, rel=3e-4)


def test_the_papers_wall_thickens_in_the_middle_and_gains_heat():
    case = case_with("paper")
    best = foamhx.optimize(case, weight=0.25)
    grading = best.design.grading.mean(axis=2)
    assert grading[6:11, 6:11].min() > 0.9
    assert grading[[0, -1], :].max() < 0.5

    def uniform(value):
        return foamhx.solve(case, foamhx.Design.uniform(case, value))

    equal = uniform(brentq(lambda g: uniform(g).pressure_drop - best.result.pressure_drop, 0, 1))
    gain = best.result.heat_rate / equal.heat_rate - 1
    assert gain == pytest.approx(0.040, abs=1e-3)  # docs/paper.md
    assert best.gain_at_equal_pressure_drop == pytest.approx(gain, abs=1e-5)

    def share_at_the_sides(result):
        fields = result._fields
        across = fields.arrays["hot_darcy_velocity_m_per_s"][fields.core][:, 8, :, 1].sum(axis=1)
        return (across[:4].sum() + across[-4:].sum()) / across.sum()

    assert share_at_the_sides(best.result) > share_at_the_sides(equal) + 0.1
    assert len(best.history) == 51
    assert "optimizer-unconverged" not in codes(best.result)
    assert foamhx.solve(case, best.design).heat_rate == pytest.approx(best.result.heat_rate, 1e-10)


def test_another_optimiser_reaches_the_same_objective():
    case = case_with("small")
    problem = foamhx.Problem(case, weight=0.1)
    bounds = [(0, 1)] * problem.x0.size
    theirs = minimize(problem.value_and_gradient, problem.x0, jac=True, bounds=bounds).fun
    history = [step.objective for step in foamhx.optimize(case, weight=0.1).history]
    assert history[0] - min(history) == pytest.approx(history[0] - theirs, rel=0.01)


class StopError(Exception):
    pass


def iterations_done(case, folder, stop_at=None):
    done = []

    def progress(step):
        if step.task.startswith("w =") and step.note != "resumed":
            done.append(step.done)
            if step.done == stop_at:
                raise StopError

    return foamhx.optimize(case, 0.1, checkpoints=folder, progress=progress), done


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path):
    with pytest.raises(StopError):
        iterations_done(SHORT, tmp_path, stop_at=3)
    resumed, done = iterations_done(SHORT, tmp_path)
    assert done == [4, 5, 6]
    unbroken = foamhx.optimize(SHORT, 0.1)
    np.testing.assert_allclose(resumed.design.grading, unbroken.design.grading, atol=1e-4)
    assert len(resumed.history) == 7
    assert iterations_done(SHORT, tmp_path)[1] == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"optimize.iterations": 3}, [3]),
        ({"optimize.iterations": 1}, [0, 1]),
        ({"name": "Renamed"}, []),
        ({"hot.flow": "1 g/s"}, [0, 1, 2]),
        ({"optimize.filter_radius": "6 mm"}, [0, 1, 2]),
        ({"wall.offset": True}, [0, 1, 2]),
        ({"optimize.max_mass": "1 kg"}, [0, 1, 2]),
    ],
)
def test_a_checkpoint_serves_only_its_own_problem(tmp_path, changes, expected):
    case = SHORT.replace({"optimize.iterations": 2, "model.resolution": 1})
    iterations_done(case, tmp_path)
    assert iterations_done(case.replace(changes), tmp_path)[1] == expected


def test_a_released_checkpoint_carries_on(tmp_path):
    case = SHORT.replace({"model.resolution": 1, "optimize.iterations": 3})
    with pytest.raises(StopError):
        iterations_done(case, tmp_path, stop_at=0)
    released = Path(__file__).parent / "released" / "checkpoint.npz"
    shutil.copy(released, *tmp_path.iterdir())
    resumed, done = iterations_done(case, tmp_path)
    assert done == [2, 3]
    with np.load(released) as stored:
        assert [step.heat_rate for step in resumed.history[:2]] == list(stored["history"][:, 1])
    assert list(resumed._frames) == [2, 3]


class Walled(Adjoint):
    """The real solver, made to fail for a design that is too unlike the last one."""

    longest, last = 0.12, 0.5

    def result(self, design, *, rough=False):
        if rough and np.abs(design.grading - self.last).max() > self.longest:
            raise foamhx.SolverError("no convergence")
        self.last = design.grading if rough else self.last
        return super().result(design, rough=rough)


def test_a_step_that_cannot_be_solved_is_halved_and_said(monkeypatch):
    case = SHORT.replace({"model.resolution": 1, "optimize.iterations": 2})
    (best,) = Study(case, silent, Walled).sweep([0.1], None).optima
    assert best.history[2].objective < best.history[0].objective
    assert "did not converge for 2 of the designs" in " ".join(best.result.warnings)
    monkeypatch.setattr(Walled, "longest", 1e-3)
    with pytest.raises(foamhx.SolverError, match="iteration 1: no convergence"):
        Study(case, silent, Walled).sweep([0.1], None)


def test_a_damaged_checkpoint_is_named(tmp_path):
    with pytest.raises(StopError):
        iterations_done(SHORT, tmp_path, stop_at=0)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(foamhx.InputError, match=f"{path.name}.*Delete it"):
        iterations_done(SHORT, tmp_path)


def test_weights_are_chosen_when_none_are_given_and_an_early_stop_is_said():
    case = SHORT.replace({"optimize.weights": [], "optimize.iterations": 4})
    found = Study(case, silent).sweep((), None)
    drops = [optimum.result.pressure_drop for optimum in found.optima]
    assert len(drops) == 3
    assert drops == sorted(drops, reverse=True)
    assert codes(found).count("optimizer-unconverged") == 1


def test_a_sweep_speaks_of_its_recommended_design_and_never_recommends_an_invalid_one():
    case = SHORT.replace({"optimize.iterations": 1, "model.resolution": 1})
    found = Study(case, silent).sweep([0, 0.1], None)
    best, other = found.optima[found.recommended], found.optima[1 - found.recommended]
    assert set(best.result.diagnostics) <= set(found.diagnostics)
    assert codes(found).count("prediction") == 1

    spoilt = replace(
        best, result=with_diagnostics(best.result, [error("cannot-pass", "It cannot.")])
    )
    sweep = Sweep([spoilt, other], [])
    assert sweep.recommended == 1
    assert "invalid-design" in codes(sweep)
    assert "cannot-pass" not in codes(sweep)


def test_a_pressure_drop_beyond_the_family_is_compared_with_the_nearest():
    thicker = SHORT.replace({"wall.level": ["4 mm", "4.2 mm"]})
    comparison = compare(
        UniformFamily(SHORT), foamhx.solve(thicker, foamhx.Design.uniform(thicker))
    )
    assert comparison.baseline.grading == 1
    assert "nearest" in comparison.diagnostics[0].message


def test_a_gain_over_a_needlessly_thick_wall_is_exposed():
    resin = SHORT.replace({"core.material.conductivity": "0.18 W/(m K)"})
    comparison = compare(UniformFamily(resin), foamhx.solve(resin, foamhx.Design.uniform(resin)))
    assert comparison.gain == pytest.approx(0, abs=1e-4)
    assert comparison.margin < -0.05
    assert "thinner uniform wall" in comparison.diagnostics[0].message


def test_a_gain_that_one_stream_pays_for_is_said():
    case = SHORT.replace({"hot.outlet": {"face": "x-", "y": [0, 1]}})
    assert "but the hot stream needs" in " ".join(foamhx.optimize(case, 0.06).result.warnings)


def test_bad_arguments_are_refused():
    for weight in (-1, float("nan"), "0.1", None):
        with pytest.raises(foamhx.InputError, match="weight"):
            foamhx.Problem(SHORT, weight)
    with pytest.raises(foamhx.InputError, match="nothing to optimise"):
        foamhx.Problem(SHORT.replace({"wall.level": ["2 mm", "2 mm"]}), 0)
    problem = foamhx.Problem(SHORT, 0)
    for x in (problem.x0[1:], problem.x0 + 1):
        with pytest.raises(foamhx.InputError, match="from 0 to 1"):
            problem.value_and_gradient(x)
