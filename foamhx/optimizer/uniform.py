"""The family of uniform walls, against which every design is judged."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from foamhx._base.errors import SolverError
from foamhx._base.progress import Progress, Step, silent
from foamhx.case import Case, Design
from foamhx.porous import PorousModel, result_of
from foamhx.results import Result

_MEMBERS = 11
# Relative differences below this are round-off and interpolation error.
_NOISE = 1e-4
# Each stream has its own pump, so a share of the mean that rises by this factor is said.
_UNEVEN = 1.05


@dataclass(frozen=True)
class Uniform:
    """A uniform wall and how it performs."""

    grading: float
    result: Result


@dataclass(frozen=True)
class Comparison:
    """A design against the uniform walls."""

    baseline: Uniform
    """The uniform wall with the design's pressure drop, or the nearest one."""
    gain: float
    """The design's extra heat over the baseline, as a fraction."""
    margin: float
    """The same over the best uniform wall that needs no more pressure, which may be thinner."""
    warnings: tuple[str, ...]


class UniformFamily:
    """Evenly spaced uniform walls, from the thinnest to the thickest."""

    def __init__(self, case: Case, progress: Progress = silent) -> None:
        self._model = PorousModel(case)
        self.members: list[Uniform] = []
        solution = None
        for grading in np.linspace(0, 1, _MEMBERS).round(6).tolist():
            solution = self._model.solve(Design.uniform(case, grading), solution)
            self.members.append(Uniform(grading, result_of(self._model, solution)))
            progress(Step("Uniform walls", len(self.members), _MEMBERS))

    def compare(self, result: Result) -> Comparison:
        """Solve the uniform wall that has this result's pressure drop, and compare their heat."""
        baseline = self._with_pressure_drop(result.pressure_drop)
        warnings = []
        if abs(baseline.result.pressure_drop / result.pressure_drop - 1) > 10 * _NOISE:
            warnings.append(
                f"No uniform wall within the bounds has a pressure drop of "
                f"{result.pressure_drop:.4g} Pa, so the gain is over the nearest, which has "
                f"{baseline.result.pressure_drop:.4g} Pa."
            )
        for name in ("hot", "cold"):
            own, theirs = (getattr(r, name).pressure_drop for r in (result, baseline.result))
            if own / result.pressure_drop > _UNEVEN * theirs / baseline.result.pressure_drop:
                warnings.append(
                    f"The gain is at an equal mean pressure drop, but the {name} stream needs "
                    f"{own:.3g} Pa where the uniform wall needs {theirs:.3g} Pa."
                )
        cheaper = [each for each in self.members if each.grading < baseline.grading]
        best = max([baseline, *cheaper], key=lambda each: each.result.heat_rate)
        gain, margin = (result.heat_rate / each.result.heat_rate - 1 for each in (baseline, best))
        if gain - margin > 10 * _NOISE:
            warnings.append(
                f"A thinner uniform wall (grading {best.grading:g}) moves more heat than the one "
                f"of equal pressure drop. Over that wall the gain is {margin:.1%}, not {gain:.1%}."
            )
        return Comparison(baseline, gain, margin, tuple(warnings))

    def _with_pressure_drop(self, pressure_drop: float) -> Uniform:
        drops = np.log([member.result.pressure_drop for member in self.members])
        if (np.diff(drops) <= 0).any():
            raise SolverError(
                "A thicker uniform wall has a lower pressure drop here, so no design can be "
                "compared at equal pressure drop. Check the table in model.closure."
            )
        grading_at = PchipInterpolator(drops, [member.grading for member in self.members])
        wanted = np.clip(np.log(pressure_drop), drops[0], drops[-1])
        grading = round(float(grading_at(wanted)), 9)
        solution = self._model.solve(Design.uniform(self._model.case, grading))
        return Uniform(grading, result_of(self._model, solution))
