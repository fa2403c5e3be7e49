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
        """Each kind of warning once: for the recommended design if it has it, naming the rest."""
        best = self.optima[self.recommended]
        kinds: dict[str, dict[str, str]] = {}
        for optimum in (best, *(each for each in self.optima if each is not best)):
            for warning in optimum.result.warnings:
                kinds.setdefault(_kind(warning), {})[f"{optimum.weight:g}"] = warning
        lines = []
        for texts in kinds.values():
            first, *others = texts
            if len(texts) == len(self.optima) and len(set(texts.values())) == 1:
                lines.append(texts[first])
            else:
                likewise = f" Likewise for w = {', '.join(others)}." if others else ""
                lines.append(f"For w = {first}: {texts[first]}{likewise}")
        lines += [
            f"For the uniform wall beside the recommended design: {warning}"
            for warning in best._comparison.baseline.result.warnings
            if _kind(warning) not in kinds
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


def _kind(warning: str) -> str:
    """A warning without its figures."""
    return " ".join(word for word in warning.split() if word.isalpha())
