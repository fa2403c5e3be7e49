"""One design for each weight, beside the uniform family, and the one to recommend."""

from collections.abc import Sequence
from dataclasses import dataclass

from foamhx._base.files import StrPath
from foamhx._base.progress import Progress
from foamhx.case import Case
from foamhx.optimizer.optimum import Optimum, minimise
from foamhx.optimizer.problem import Problem
from foamhx.optimizer.uniform import Uniform, UniformFamily

# Without weights, these shares of Q/Δp are used: a 10% rise in Δp must buy 0.3, 1 or 3% of heat.
_RELATIVE_WEIGHTS = (0.03, 0.1, 0.3)
_WORTHWHILE = 1e-3


@dataclass(frozen=True)
class Sweep:
    """The outcome of `foamhx optimize`."""

    optima: list[Optimum]
    uniform: list[Uniform]

    @property
    def recommended(self) -> int:
        """The design that gains most over every uniform wall of no higher pressure drop."""
        return max(range(len(self.optima)), key=lambda i: self.optima[i]._comparison.margin)

    @property
    def warnings(self) -> list[str]:
        """Each warning once, led by the weights that it holds for unless it holds for all."""
        weights: dict[str, list[float]] = {}
        for optimum in self.optima:
            for warning in optimum.result.warnings:
                weights.setdefault(warning, []).append(optimum.weight)
        lines = [
            warning
            if len(held) == len(self.optima)
            else f"w = {', '.join(f'{weight:g}' for weight in held)}: {warning}"
            for warning, held in weights.items()
        ]
        best = self.optima[self.recommended]
        lines += [
            f"The uniform wall that the recommended design is compared with: {warning}"
            for warning in best._comparison.baseline.result.warnings
            if not _has_like(warning, best.result.warnings)
        ]
        if best._comparison.margin < _WORTHWHILE:
            lines.append(
                "No graded design beats the uniform walls here, so a uniform wall will do."
            )
        return lines


def sweep(
    case: Case, weights: Sequence[float], checkpoints: StrPath | None, progress: Progress
) -> Sweep:
    """Optimise for each of `weights` in W/Pa, or else for the case's, or else for suitable ones."""
    family = UniformFamily(case, progress)
    middle = family.members[len(family.members) // 2].result
    suitable = [
        float(f"{share * middle.heat_rate / middle.pressure_drop:.2g}")
        for share in _RELATIVE_WEIGHTS
    ]
    optima = [
        minimise(Problem(case, weight), family, checkpoints, progress)
        for weight in dict.fromkeys(weights or case.optimize.weights or suitable)
    ]
    return Sweep(optima, family.members)


def _has_like(warning: str, others: Sequence[str]) -> bool:
    """Whether one of `others` says the same but for its figures."""

    def words(text: str) -> list[str]:
        return [word for word in text.split() if word.isalpha()]

    return words(warning) in map(words, others)
