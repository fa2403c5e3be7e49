"""The answer that a report opens with, and the warnings that only the whole picture gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from foamhx._base.diagnostics import TOO_WEAK, Diagnostic, errors_among, note, ranked, warning
from foamhx._base.figures import figure, pressure
from foamhx.case import duty_of, geometry_of, printing_of, required_heat, source_of, streams_of
from foamhx.design.budgets import ALLOWANCE, budgets_of, drop_error, standing
from foamhx.geometry.wall import design_points, thickness_on
from foamhx.part.inspection import failed_inspection
from foamhx.report.evidence import Check, Evidence, checks_of, excess
from foamhx.report.runs import StoredRun
from foamhx.results.schema import OptimumSummary, SolveSummary
from foamhx.strength.screening import Strength, screen

# Ten percent more pressure drop buys a uniform wall up to about one percent more heat.
_UNEQUAL_DROPS = 0.03
_OF_THE_PART = ("inspection-failed", TOO_WEAK)
# The warnings that `run --verify` stores, and that a later resolved run may overturn.
_OVERTURNED = ("duty-not-met", "no-gain", "unequal-pressure-drop")


@dataclass(frozen=True)
class Budget:
    """A limit of the case, and how much of it the design takes."""

    name: str
    limit: str
    value: str
    use: float
    standing: str
    source: str
    margin: float = 0
    """The duty's, if the budget is kept with it."""

    @property
    def in_words(self) -> str:
        """Its standing."""
        if self.margin and self.standing in ("met", "marginal"):
            within = ", but only within the error" * (self.standing == "marginal")
            return f"met with the duty's {self.margin:.0%} margin{within}"
        return "met only within the error" if self.standing == "marginal" else self.standing


@dataclass(frozen=True, eq=False)
class Verdict:
    """A run with the resolved results that bear on it."""

    run: StoredRun
    evidence: Evidence
    """For the design that the run is about."""
    by_design: list[Evidence]
    """For each design of a sweep."""

    @classmethod
    def of(cls, run: StoredRun, checks: Sequence[Check]) -> "Verdict":
        """Judge a run by those of `checks` that solved its walls."""
        if run.sweep:
            each = [Evidence.of(run, entry, checks) for entry in run.sweep.designs]
            return cls(run, each[run.sweep.recommended], each)
        if run.resolved:
            sound = run.resolved.converged and run.resolved.valid
            return cls(run, Evidence([Check(run, run.resolved)] * sound), [])
        return cls(run, Evidence(checks_of(run, run.design, checks)), [])

    @property
    def best(self) -> OptimumSummary | None:
        """The recommended design, if the run optimised for a gain in heat, and not for a duty."""
        return self.run.sweep.best if self.run.sweep and not self.run.sizing else None

    @property
    def figures(self) -> SolveSummary | None:
        """The most trustworthy heat rate and pressure drops that there are."""
        own = self.run.subject
        return self.evidence.finest or (own if isinstance(own, SolveSummary) else None)

    @property
    def predicted(self) -> SolveSummary | None:
        """What the porous model says of the design, here or beside its resolved run."""
        beside = (check.summary.porous for check in self.evidence.design[-1:])
        return self.run.predicted or next(beside, None)

    @cached_property
    def required_heat(self) -> float | None:
        """In W, if the case has a duty that names one."""
        return required_heat(self.run.case)

    @property
    def duty_standing(self) -> str | None:
        """Whether the figures reach that heat rate."""
        if not (self.figures and self.required_heat):
            return None
        if not self._sound:
            return "not known"
        heat, band = self.figures.heat_rate_W, self.figures.band
        if heat < self.required_heat:
            return "not met"
        return "marginal" if band and heat * (1 - band.heat_rate) < self.required_heat else "met"

    @property
    def _sound(self) -> bool:
        return self.status in ("predicted", "verified")

    @property
    def status(self) -> str:
        """What those figures rest on."""
        if self.figures and not self.figures.converged:
            return "not converged"
        if self.figures and not (self.figures.valid and self._own_valid):
            return "not valid"
        return "verified" if self.evidence.finest else "predicted"

    @property
    def _own_valid(self) -> bool:
        """Whether the job itself has no error. A failed part has sound figures."""
        harmless = (*_OF_THE_PART, "not-verified")
        return all(each.code in harmless for each in errors_among(self.run.diagnostics))

    @property
    def gain(self) -> float | None:
        """Verified where it can be, and else predicted."""
        predicted = self.best.gain_at_equal_pressure_drop if self.best else None
        return self.evidence.gain if self.evidence.pair else predicted

    @property
    def gain_status(self) -> str:
        """What the gain rests on."""
        if not self._sound:
            return self.status
        return "verified" if self.evidence.pair else "predicted"

    @property
    def checks(self) -> list[Check]:
        """Every resolved run that bears on any of the run's walls."""
        known = self.by_design or [self.evidence]
        return list(dict.fromkeys(c for each in known for c in (*each.design, *each.baseline)))

    @property
    def wall(self) -> tuple[float, float] | None:
        """The design's thinnest and thickest wall in mm."""
        if not self.run.design:
            return None
        thickness = thickness_on(self.run.design, design_points(self.run.design)) * 1e3
        return float(thickness.min()), float(thickness.max())

    @cached_property
    def strength(self) -> Strength | None:
        """Of the design, whether or not it was built."""
        return screen(self.run.case, self.run.design) if self.run.design else None

    @property
    def mass(self) -> float | None:
        """In kg: of the part that was built, or else as predicted."""
        return (self.run.part and self.run.part.mass_kg) or self.run.subject.mass_kg

    @property
    def size(self) -> Sequence[float]:
        """Of the whole part in mm: as it was built, or else as it is planned."""
        planned = [1e3 * (high - low) for low, high in geometry_of(self.run.case).bounds]
        return (self.run.part and self.run.part.size_mm) or planned

    @property
    def fits(self) -> bool:
        """Whether that is within the duty's box, to a hundredth of a millimetre."""
        duty = duty_of(self.run.case)
        rooms = zip(self.size, duty.fits if duty else (), strict=False)
        return all(edge <= 1e3 * room + 0.01 for edge, room in rooms)

    @property
    def versions(self) -> dict[str, str]:
        """Of the programs that computed the results."""
        solved = (self.figures, *(check.summary for check in self.checks))
        openfoam = sorted({each.openfoam for each in solved if each and each.openfoam})
        return self.run.versions | ({"OpenFOAM": " and ".join(openfoam)} if openfoam else {})

    @property
    def budgets(self) -> dict[str, Budget]:
        """The limits on "hot", "cold" and "mass", against the best figures that there are."""
        duty, found = duty_of(self.run.case), {}
        limits = self.run.sweep.budgets if self.run.sweep else {}
        # Those that a design was made for may have a duty's margin taken off.
        limits = limits | {each.summary_key: each.limit for each in budgets_of(self.run.case)}
        for name in ("hot", "cold") if self.figures else ():
            if limit := limits.get(f"{name}_pressure_drop_Pa"):
                drop = getattr(self.figures, name).pressure_drop_Pa
                use, texts = drop / limit, (pressure(limit), pressure(drop))
                state = standing(use, self._drop_error) if self._sound else "not known"
                margin = duty.margin if duty and use * (1 + duty.margin) <= ALLOWANCE else 0
                found[name] = Budget(
                    f"{name} pressure drop", *texts, use, state, self.status, margin
                )
        if (limit := limits.get("mass_kg")) and self.mass:
            source = "measured" if self.run.part and self.run.part.hot else "predicted"
            use, texts = (
                self.mass / limit,
                (f"{figure(limit * 1e3)} g", f"{figure(self.mass * 1e3)} g"),
            )
            state = "met" if use <= ALLOWANCE else "exceeded"
            found["mass"] = Budget("mass", *texts, use, state, source)
        return found

    @property
    def _drop_error(self) -> float:
        """How much higher than the figures the real pressure drops may be."""
        bands = [check.summary.uncertainty for check in self.evidence.design[-1:]]
        if resolved := next(iter(bands), None):
            return resolved.pressure_drop
        return drop_error(self.predicted.band if self.predicted else None)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The gravest first. The page itself says what is predicted, and what is known of that."""
        return ranked([*self._findings(), *self._standing(), *self._resolved_diagnostics()])

    @property
    def job_diagnostics(self) -> list[Diagnostic]:
        """The job's own, with what resolved CFD finds in place of what was predicted."""
        if self.status != "verified":
            return self.run.diagnostics
        return [*self._against_the_case(), *self._against_the_baseline(), *self._standing()]

    def _standing(self) -> Iterator[Diagnostic]:
        """Those of the job that are not judged anew."""
        replaced = {"prediction"}
        if self.budgets and self._sound:
            replaced |= {"budget-exceeded", *["budget-marginal"] * bool(self.evidence.finest)}
        for each in self.run.diagnostics:
            overturned = each.code in _OVERTURNED and each.severity == "warning"
            if each.code not in replaced and not (overturned and self.evidence.finest):
                yield each

    def _findings(self) -> Iterator[Diagnostic]:
        told = {each.code for each in self.run.diagnostics}
        if self.strength:
            yield from (each for each in self.strength.diagnostics if each.code not in told)
        if self.run.part and told.isdisjoint(_OF_THE_PART):
            yield from map(failed_inspection, self.run.part.faults)
        yield from self._against_the_case()
        streams = streams_of(self.run.case)
        rough = any((s.friction_multiplier, s.heat_transfer_multiplier) != (1, 1) for s in streams)
        rough |= bool(printing_of(self.run.case).roughness)
        if rough and self.evidence.finest and not self.run.resolved:
            yield warning(
                "smooth-walls",
                "The verified figures are for smooth walls. Only the predicted ones have the "
                "case's roughness and multipliers.",
            )
        yield from self._against_the_baseline()
        if self.evidence.design and self.evidence.baseline and not self.evidence.pair:
            yield warning(
                "different-meshes",
                "The design and its uniform wall were resolved on different meshes, so the gain "
                "is not verified. Verify both with the same --resolution.",
            )
        own = self.run.subject
        entries = [own, self.best.baseline] if self.best else [own]
        names = [getattr(entry, key, None) for entry in entries for key in ("file", "fields_file")]
        if missing := [name for name in names if name and not self.run.find(name)]:
            said = f"The folder no longer holds {', '.join(missing)}, so this report lacks parts."
            yield note("files-missing", said)

    def _against_the_case(self) -> Iterator[Diagnostic]:
        """Where the best figures miss the duty or a budget."""
        if self.figures and self.required_heat and self.duty_standing == "not met":
            heat, asked = figure(self.figures.heat_rate_W), figure(self.required_heat)
            said = f"The {self.status} heat rate, {heat} W, is short of the duty's {asked} W."
            yield warning("duty-not-met", said)
        if not self.fits:
            yield warning("duty-not-met", "The part is larger than duty.fits.")
        for budget in self.budgets.values():
            said = f"The {budget.source} {budget.name}, {budget.value},"
            if budget.standing == "exceeded":
                yield warning("budget-exceeded", f"{said} is over its budget of {budget.limit}.")
            elif budget.standing == "marginal" and self.evidence.finest:
                within = f"meets its budget of {budget.limit} only within the mesh's error"
                yield warning("budget-marginal", f"{said} {within}.")

    def _against_the_baseline(self) -> Iterator[Diagnostic]:
        if self.best and (pair := self.evidence.pair):
            if pair[0].heat_rate_W < pair[1].heat_rate_W:
                yield warning(
                    "no-gain", "Resolved CFD finds no gain: the uniform wall moves more heat."
                )
            resolved = excess(*pair, "pressure_drop_Pa")
            predicted = excess(self.best, self.best.baseline, "pressure_drop_Pa")
            if abs(resolved - predicted) > _UNEQUAL_DROPS:
                yield warning(
                    "unequal-pressure-drop",
                    f"Resolved, the design's pressure drop is {resolved:+.1%} from the uniform "
                    f"wall's, where {predicted:+.1%} was predicted. The verified gain is not "
                    "corrected for that.",
                )

    def _resolved_diagnostics(self) -> Iterator[Diagnostic]:
        said = {
            each.message for each in (*self.run.diagnostics, *source_of(self.run.case).diagnostics)
        }
        walls = {"design": self.evidence.design, "uniform wall": self.evidence.baseline}
        for name, checks in walls.items():
            for each in checks[-1].run.diagnostics if checks else ():
                if each.message not in said and not each.code.startswith("budget-"):
                    said.add(each.message)
                    yield each.about(f"Resolved CFD of the {name}")
