"""How far a resolved result lies from that of an endlessly fine mesh."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from operator import attrgetter
from pathlib import Path

from foamhx._base.diagnostics import Diagnostic, note, warning
from foamhx._base.files import read_json
from foamhx.results import ErrorBand, Result, StreamResult
from foamhx.results.convergence import FORMAL_ORDER, Series
from foamhx.results.schema import MeshError
from foamhx.solvers.openfoam.resolved.planning import CUT, SNAPPED

STUDY, FORMAT_VERSION = Path(__file__).with_name("mesh_study.json"), 1
"""Written by scripts/study_mesh.py."""

# Each quantity's key in the summary, and its place in a result.
_QUANTITIES = {
    "heat_rate": "heat_rate",
    "pressure_drop": "pressure_drop",
    "hot_pressure_drop": "hot.pressure_drop",
    "cold_pressure_drop": "cold.pressure_drop",
}
_JUDGED = ("heat_rate", "hot_pressure_drop", "cold_pressure_drop")
# Between meshes that are more alike, the difference is mostly the noise of snapping.
_LEAST_RATIO = 1.2
# More than the index's 1.25, since the band is lent to other exchangers.
_SAFETY_FACTOR = 1.5
# The same thick wall cells spoil a snapped mesh's heat and its pressure drop. In the study another
# error hides that in the heat, so its band is at least this share of the pressure drop's.
_SHARE_IN_HEAT = 0.5


def studied_band(resolution: float, mesh: str = SNAPPED) -> tuple[ErrorBand, range]:
    """The error of the stored study's exchanger, and the resolutions at which that was measured."""
    studies = read_json(STUDY, "mesh study", FORMAT_VERSION)
    counts, heats, drops = (
        studies[mesh][key] for key in ("resolution", "heat_rate_W", "pressure_drop_Pa")
    )
    if mesh == CUT:
        bands = _cut_band(resolution, counts, heats), _cut_band(resolution, counts, drops)
    else:
        heat, drop = (_snapped_band(resolution, counts, values) for values in (heats, drops))
        bands = max(heat, _SHARE_IN_HEAT * drop), drop
    return ErrorBand(*bands), range(counts[0], counts[-1] + 1)


def _errors(counts: list[int], values: list[float]) -> list[float]:
    """Each mesh's distance from the finest one's whole band."""
    doubt = values[-1] * Series(counts[-3:], values[-3:]).uncertainty
    return [(abs(values[-1] - value) + doubt) / value for value in values]


def _snapped_band(resolution: float, counts: list[int], values: list[float]) -> float:
    """The first-order curve over all errors. Below the coarsest it is as steep as they are."""
    curve = max(e * n for e, n in zip(_errors(counts, values), counts, strict=True)) / resolution
    steeper = min(max(Series(counts[:3], values[:3]).order or 1, 1), FORMAL_ORDER) - 1
    return float(curve * max(counts[0] / resolution, 1) ** steeper)


def _cut_band(resolution: float, counts: list[int], values: list[float]) -> float:
    """Coarse cut meshes converge more slowly than first order, so this is level up to each."""
    errors = (_SAFETY_FACTOR * error for error in _errors(counts, values))
    reach = max(resolution, counts[0])
    return max(e * min(n, reach) for e, n in zip(errors, counts, strict=True)) / resolution


class MeshStudy:
    """One design's results by resolution, of which the finest three count.

    A `difficulty` of 2 gives it the stored study's band at half its resolution.
    """

    def __init__(
        self, results: Mapping[int, Result], mesh: str = SNAPPED, difficulty: float = 1.0
    ) -> None:
        self._resolutions = sorted(results)[-3:]
        self._results = [results[resolution] for resolution in self._resolutions]
        self._series = {
            key: Series(self._resolutions, list(map(attrgetter(place), self._results)))
            for key, place in _QUANTITIES.items()
        }
        self._mesh = mesh
        self._alike = any(fine < _LEAST_RATIO * n for n, fine in pairwise(self._resolutions))
        equivalent = self._resolutions[-1] / difficulty
        self._studied, self._studied_at = studied_band(equivalent, mesh)
        self._within_study = round(equivalent) in self._studied_at

    @property
    def uncertainty(self) -> ErrorBand:
        """Meshes that show no order may agree by chance, so theirs is at least the study's."""
        heat, hot, cold = (max(self._series[key].uncertainty, self._least(key)) for key in _JUDGED)
        return ErrorBand(heat, max(hot, cold))

    def summary(self) -> MeshError:
        """All that this many meshes show."""
        count, series = len(self._results), self._series.items()
        found = MeshError(uncertainty=self.uncertainty)
        if count == 1:
            return found.but(likely_mesh_error=self.uncertainty)
        found = found.but(extrapolation_order={key: s.extrapolation_order for key, s in series})
        if count == 2:
            return found
        return found.but(
            observed_order={key: s.order for key, s in series},
            grid_convergence_index={key: s.grid_convergence_index for key, s in series},
        )

    def extrapolated(self) -> Result:
        """Of two meshes or more. What follows from the heat rate has its order."""

        def beyond(place: str, key: str = "heat_rate") -> float:
            return self._series[key].extrapolated(*map(attrgetter(place), self._results[-2:]))

        hot, cold = (
            StreamResult(
                beyond(f"{name}.heat_rate"),
                beyond(f"{name}.pressure_drop", f"{name}_pressure_drop"),
                beyond(f"{name}.outlet_temperature"),
            )
            for name in ("hot", "cold")
        )
        return Result(hot, cold, beyond("effectiveness"), True, ())

    def diagnostics(self) -> Iterator[Diagnostic]:
        """One that gives the band and what it rests on, and one if the meshes do not converge."""
        stalled = _named(k for k, s in self._series.items() if s.monotonic and not s.converges)
        if self._alike:
            yield warning(
                "mesh-not-converging",
                "The meshes are so alike that their order and extrapolation are mostly noise. Make "
                f"each at least {_LEAST_RATIO} times finer than the last.",
            )
        elif stalled:
            yield warning(
                "mesh-not-converging",
                f"The meshes do not converge in {stalled}, so the extrapolation does not hold, and "
                "the error may be larger than stated. Add a finer --resolution.",
            )
        yield self._band_diagnostic()

    def _band_diagnostic(self) -> Diagnostic:
        band, finest, count = self.uncertainty, self._resolutions[-1], len(self._results)
        text = (
            f"At {finest} cells per cell edge, the mesh may be off by {band.heat_rate:.1%} in heat "
            f"and {band.pressure_drop:.1%} in pressure drop. "
        )
        text += (
            "This is one mesh, so its own error is not measured: give `foamhx verify` three "
            "values of --resolution" + f", with --mesh {CUT}" * (self._mesh == CUT) + ".",
            "Two meshes show no order, so this allows for first order: a third measures it.",
            "That is measured on the finest three meshes.",
        )[count - 1]
        swinging = _named(key for key, s in self._series.items() if not s.monotonic)
        if count == 3 and swinging:
            text += f" They oscillate in {swinging}, where first order is allowed for."
        borrowed = [key for key in _JUDGED if self._least(key) > self._series[key].uncertainty]
        if not borrowed:
            return note("mesh-error", text)
        text += f" The band of {_named(borrowed)} is another exchanger's"
        if self._within_study:
            return (warning if count == 1 else note)("mesh-error", f"{text}.")
        return warning(
            "mesh-error-unknown",
            f"{text}, and only a guess here: that was measured from {self._studied_at[0]} to "
            f"{self._studied_at[-1]} cells per cell edge, in a slow flow and wide channels.",
        )

    def _least(self, key: str) -> float:
        # Errors of opposite sign can let these rest for a while, and then move again.
        may_rest = self._mesh == CUT or key == "heat_rate"
        if self._series[key].converges and not (self._alike or may_rest):
            return 0
        return self._studied.heat_rate if key == "heat_rate" else self._studied.pressure_drop


def _named(keys: Iterable[str]) -> str:
    judged = [key for key in keys if key in _JUDGED]
    names = ["the heat rate"] * ("heat_rate" in judged)
    streams = [key.split("_")[0] for key in judged if key != "heat_rate"]
    return " and ".join(names + [f"the {' and '.join(streams)} pressure drop"] * bool(streams))
