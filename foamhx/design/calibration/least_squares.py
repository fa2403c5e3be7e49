"""Gauss–Newton for the logarithms of a few multipliers, where each evaluation is dear.

A weak prior keeps what the data do not determine near its start. Each group of residuals has a
scatter of its own, which is estimated along with the fit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from foamhx._base.arrays import Floats
from foamhx.case.values import LEAST_MULTIPLIER

BOUNDS = math.log(LEAST_MULTIPLIER), -math.log(LEAST_MULTIPLIER)
_PRIOR = 1.0
"""The standard deviation of a logarithm before any test."""
_DIFFERENCE = 0.02
# The Jacobian is kept while no logarithm has moved by more than the first of these.
_STALE, _LONGEST_STEP = 0.15, 1.0
_MOST_STEPS = 16
# A step is negligible below this length, or below this share of the standard deviation.
_SHORT, _SHARE_OF_ERROR = 1e-3, 0.05
_RIGID = 1e4

Residuals = Callable[[Sequence[Floats]], Floats]
"""For several sets of logarithms at once, a row of residuals each. They are NaN after a failure."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The logarithms that were last evaluated, and what is known there."""

    logs: Floats
    residuals: Floats
    covariance: Floats
    freedom: Floats
    """For each residual, the degrees of freedom with which its group's scatter is known."""
    converged: bool

    @property
    def errors(self) -> Floats:
        """The standard deviations of `logs`."""
        return np.sqrt(np.diag(self.covariance))


class LeastSquares:
    """`errors` are the residuals' expected sizes, and count as one more of each group."""

    def __init__(
        self, residuals: Residuals, start: Floats, errors: Floats, groups: Sequence[str]
    ) -> None:
        self._residuals, self._start, self._errors = residuals, start, errors
        self._same_group = np.equal.outer(np.array(groups), np.array(groups))
        self._logs = self._linearised_at = start
        self._at, self._jacobian = self._linearise(start)

    def solve(self, tied: Floats | None = None) -> Estimate:
        """Carry on from the last estimate. `tied` is a combination that must keep its start."""
        prior = np.eye(self._start.size) / _PRIOR
        if tied is not None:
            prior = np.vstack([prior, _RIGID * tied])
        reach, converged = _LONGEST_STEP, False
        if not np.isfinite(self._jacobian).all():
            unknown = np.diag(np.full(self._start.size, _PRIOR**2))
            return Estimate(self._logs, self._at, unknown, np.ones_like(self._at), False)
        for _ in range(_MOST_STEPS):
            step, sizes, covariance, freedom = self._step(prior, reach)
            negligible = np.maximum(_SHORT, _SHARE_OF_ERROR * np.sqrt(np.diag(covariance)))
            if (np.abs(step) <= negligible).all():
                converged = bool(np.abs(step).max() < 0.99 * reach)
                break
            if not self._move(self._logs + step, prior, sizes):
                reach = float(np.abs(step).max()) / 2
        return Estimate(self._logs, self._at, covariance, freedom, converged)

    def _step(self, prior: Floats, reach: float) -> tuple[Floats, Floats, Floats, Floats]:
        """That of the linear problem, with the residuals' sizes that it leaves."""
        sizes = self._errors
        for _ in range(6):
            weighted = self._jacobian / sizes[:, None]
            matrix = np.vstack([weighted, prior])
            target = np.concatenate([-self._at / sizes, prior @ (self._start - self._logs)])
            covariance = np.linalg.inv(matrix.T @ matrix)
            # Without bounds, or a miss that is common to all rows would pass for scatter.
            step = covariance @ (target @ matrix)
            leverage = np.einsum("ij,jk,ik->i", weighted, covariance, weighted)
            freedom = 1 + self._same_group @ (1 - leverage)
            squares = ((self._at + self._jacobian @ step) / self._errors) ** 2
            sizes = self._errors * np.sqrt((1 + self._same_group @ squares) / freedom)
        limits = [np.clip(bound - self._logs, -reach, reach) for bound in BOUNDS]
        return lsq_linear(matrix, target, limits, method="bvls").x, sizes, covariance, freedom

    def _move(self, logs: Floats, prior: Floats, sizes: Floats) -> bool:
        """Go there if it fits better, or else renew the Jacobian. False if neither can be done."""

        def cost(logs: Floats, residuals: Floats) -> float:
            return float(np.square([*residuals / sizes, *prior @ (logs - self._start)]).sum())

        logs = logs.clip(*BOUNDS)
        stale = np.abs(logs - self._linearised_at).max() > _STALE
        at, jacobian = self._linearise(logs) if stale else (self._residuals([logs])[0], None)
        if cost(logs, at) < cost(self._logs, self._at):
            if jacobian is None:
                self._logs, self._at = logs, at
                return True
            if np.isfinite(jacobian).all():
                self._logs = self._linearised_at = logs
                self._at, self._jacobian = at, jacobian
                return True
        if self._linearised_at is not self._logs:
            _, jacobian = self._linearise(self._logs)
            if np.isfinite(jacobian).all():
                self._linearised_at, self._jacobian = self._logs, jacobian
                return True
        return False

    def _linearise(self, logs: Floats) -> tuple[Floats, Floats]:
        steps = np.where(logs + _DIFFERENCE > BOUNDS[1], -_DIFFERENCE, _DIFFERENCE)
        at, *moved = self._residuals([logs, *(logs + np.diag(steps))])
        return at, (np.array(moved) - at).T / steps
