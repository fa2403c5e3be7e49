"""The limits that a case sets on each stream's pressure drop and on the part's mass."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from foamhx._base.diagnostics import Diagnostic, warning
from foamhx._base.figures import figure, listed, pressure
from foamhx.case import Case, duty_of
from foamhx.results import Result, outputs_of
from foamhx.results.result import model_error_of
from foamhx.results.schema import Band
from foamhx.solvers.porous.model_error import worst_errors

ALLOWANCE = 1.005
"""A design that uses no more than this share of a budget meets it."""


@dataclass(frozen=True)
class Budget:
    """The most that one of "hot", "cold" and "mass" may be, in Pa or kg; or the least "duty"."""

    name: str
    limit: float

    @property
    def key(self) -> str:
        """In the case file."""
        return "optimize.max_mass" if self.name == "mass" else f"{self.name}.max_pressure_drop"

    @property
    def summary_key(self) -> str:
        """In the summary's `budgets`."""
        return "mass_kg" if self.name == "mass" else f"{self.name}_pressure_drop_Pa"

    @property
    def output(self) -> str:
        """What it limits: one of OUTPUTS, or the mass."""
        return {"mass": "mass", "duty": "heat_rate"}.get(self.name, f"{self.name}_drop")

    @property
    def sign(self) -> int:
        """+1 for the most that an output may be, and −1 for the least."""
        return -1 if self.name == "duty" else 1

    def use(self, result: Result, mass: float) -> float:
        """The share of the budget that a design takes."""
        return (outputs_of(result) | {"mass": mass})[self.output] / self.limit

    def words(self, use: float = 1.0) -> str:
        """A share of the budget, with its unit."""
        value = use * self.limit
        return f"{figure(value * 1e3)} g" if self.name == "mass" else pressure(value)


def budgets_of(case: Case) -> tuple[Budget, ...]:
    """Those that the case gives."""
    limits = {
        "hot": case.hot.max_pressure_drop,
        "cold": case.cold.max_pressure_drop,
        "mass": case.optimize.max_mass,
    }
    return tuple(Budget(name, limit) for name, limit in limits.items() if limit is not None)


def standing(use: float, error_band: float) -> Literal["met", "marginal", "exceeded"]:
    """Of a budget, given the share that is used and how much higher the truth may be."""
    return "exceeded" if use > ALLOWANCE else "marginal" if use * (1 + error_band) > 1 else "met"


def drop_error(band: Band | None) -> float:
    """How much higher than predicted a budget takes a pressure drop to be."""
    least = worst_errors(plain=bool(band and band.covers == "model"))
    return max(least.pressure_drop, band.pressure_drop if band else 0)


def budget_diagnostics(
    case: Case, result: Result, mass: float, mesh_error: float | None = None
) -> Iterator[Diagnostic]:
    """The budgets that a design breaks, or keeps by less than the result's own error.

    A resolved result comes with its `mesh_error` in pressure drop. A prediction whose error is not
    known is no surer than the worst that is.
    """
    band = drop_error(result.band) if mesh_error is None else mesh_error
    duty, marginal = duty_of(case), []
    for budget in budgets_of(case):
        use = budget.use(result, mass)
        state = standing(use, 0 if budget.name == "mass" else band)
        if state == "exceeded":
            yield warning(
                "budget-exceeded",
                f"The design misses {budget.key}: it needs {budget.words(use)}, and the budget is "
                f"{budget.words()}.",
            )
        elif state == "marginal" and budget.name != "mass":
            marginal.append(f"{budget.key} ({budget.words(use)} of {budget.words()})")
    if (
        marginal
        and duty
        and duty.margin
        and mesh_error is None
        and all(
            b.use(result, mass) * (1 + duty.margin) <= ALLOWANCE
            for b in budgets_of(case)
            if b.name != "mass"
        )
    ):
        unknown = (
            f"has reached {band:.0%}" if model_error_of(result) else "is not known for this flow"
        )
        yield warning(
            "budget-marginal",
            f"The design meets {listed(marginal)} with the duty's margin of {duty.margin:.0%}, but "
            f"the model's error {unknown}. Raise duty.margin if a budget is a hard limit.",
        )
    elif marginal:
        within = "the model's error" if mesh_error is None else "the mesh's error"
        known = mesh_error is not None or model_error_of(result)
        higher = f"may be {band:.0%} higher" if known else "may be higher, by an unknown amount"
        yield warning(
            "budget-marginal",
            f"The design meets {listed(marginal)} only within {within}: the real pressure drop "
            f"{higher}. Leave a margin in the budget if it is a hard limit.",
        )
