"""Line plots: the trade-off and the optimiser's convergence."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foamhx._base.figures import figure
from foamhx.case import Case, wall_thickness
from foamhx.optimizer import Sweep

_GREY, _BLUE, _ORANGE = "#5f6b76", "#1f5fa8", "#d9730d"


def trade_off(case: Case, found: Sweep) -> Figure:
    """Heat against pressure drop: each design stands above its uniform wall by its gain."""
    plot = Figure(figsize=(8, 4.4), layout="constrained")
    axes = plot.subplots()
    family = [(each.result.pressure_drop, each.result.heat_rate) for each in found.uniform]
    axes.plot(*zip(*family, strict=True), "o-", color=_GREY, markersize=3, label="Uniform walls")
    for point, level, side in zip((family[0], family[-1]), case._levels, (1, -1), strict=True):
        axes.annotate(
            f"{figure(float(wall_thickness(case, level)) * 1e3, 2)} mm",
            point,
            (4 * side, -14),
            textcoords="offset points",
            ha="center",
            color=_GREY,
        )
    points = [(each.result.pressure_drop, each.result.heat_rate) for each in found.optima]
    axes.plot(*zip(*points, strict=True), "o", color=_BLUE, label="Graded designs")
    axes.plot(*points[found.recommended], "*", color=_ORANGE, markersize=15, label="Recommended")
    for optimum, point in zip(found.optima, points, strict=True):
        below = optimum._comparison.baseline.result
        axes.plot(
            [below.pressure_drop, point[0]], [below.heat_rate, point[1]], ":", color=_BLUE, zorder=1
        )
        label = f"w = {optimum.weight:g}\n{optimum.gain_at_equal_pressure_drop:+.1%}"
        axes.annotate(label, point, (-7, 3), textcoords="offset points", ha="right", fontsize=9)
    axes.set(xlabel="Pressure drop, mean of both streams (Pa)", ylabel="Heat rate (W)")
    axes.margins(0.12, 0.14)
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", frameon=False)
    return plot


def convergence(found: Sweep) -> Figure:
    """How far each objective has fallen from its start."""
    plot = Figure(figsize=(8, 3), layout="constrained")
    axes = plot.subplots()
    for optimum in found.optima:
        change = [step.objective - optimum.history[0].objective for step in optimum.history]
        axes.plot(change, label=f"w = {optimum.weight:g}")
    axes.set(xlabel="Iteration", ylabel="Change in J (W)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
    plot.legend(loc="outside right upper", frameon=False, ncols=1 + len(found.optima) // 12)
    return plot
