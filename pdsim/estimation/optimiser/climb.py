"""One local search: Fisher scoring with Levenberg-Marquardt damping, within bounds.

With the score g and the Fisher information I, the log-likelihood after a step s is modelled as

    predicted gain = g'·s − s'·I·s / 2,

and the step taken is s = (I + damping)⁻¹·g. The damping falls while steps gain about what was
predicted, and rises while they do not (Levenberg, 1944; Marquardt, 1963). Two refinements speed
that up on real prices: secant updates of I, and a second-order correction of each step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.estimation.optimiser.linearisation import Linearisation
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.sharing import ALONE, Helpers
from pdsim.filters.structs import Trace

Watch = Callable[[Array, float], bool]
History = list[tuple[Array, Array]]  # The u and the score of the last few iterations.

# A gain of 0.02 is a move of a fifth of a standard error, which changes no figure that matters.
CONVERGED = 0.02
# Where a polynomial's price is at its lowest or highest on some date, its slope is 0 and the
# extended filter's likelihood has a narrow spike. That is a flaw of the filter, so the top of a
# spike counts only if it stands this far above the smooth likelihood.
SPIKE = 10.0
_NEAR_THE_TOP = 1.0  # Within this much log-likelihood, the quadratic model can be trusted.
_STALLED_STEPS = 20  # So many steps that gain under CONVERGED in all are on a level ridge.

_LONGEST_STEP = 2.0  # In u, where it multiplies a rate or a volatility by e².
_FIRST_DAMPING = 100.0  # A start is far from any optimum, so begin with short steps.
_LEAST_DAMPING = 1e-3  # It keeps directions that the data do not identify from running off.
_MOST_RETRIES = 12  # The damping is then 6¹² times as large, and the step as good as 0.
# By the share of the predicted gain that a step achieved: what the damping is multiplied by.
_GOOD_STEP, _FAIR_STEP = 0.6, 0.25
_AFTER_GOOD, _AFTER_POOR, _AFTER_TOO_LONG, _AFTER_FAILED = 0.2, 2.0, 4.0, 6.0
_DAMPING_AFTER_FAILED = 0.1  # At least, or several retries would be spent on getting there.
_WORTH_CORRECTING = 0.7  # Below this share, the correction is worth its one filter pass.

_SECANTS = 4  # Older steps were taken too far away to tell of the curvature here.
_LEAST_SECANT_CURVATURE = 0.02  # As a share of I's along the step. Less would nearly ruin I.
_ON_BOUND = 1e-12  # In u.
_RIDGE = 1e-13  # Of I's diagonal, so that a singular I can be inverted in double precision.


@dataclass(frozen=True, eq=False)
class Point:
    """Where a search stands, and the `remaining_gain` that one more step is predicted to bring.

    It is `stuck` if the search ended because no step, however short, went uphill.
    """

    theta: Array
    loglik: float
    remaining_gain: float = np.inf
    stuck: bool = False

    @property
    def converged(self) -> bool:
        """Whether next to nothing seems left to gain."""
        return bool(self.remaining_gain < CONVERGED)

    @property
    def merit(self) -> float:
        """What points are ranked by: the log-likelihood, less `SPIKE` for one that sits on one."""
        return self.loglik - SPIKE * (self.stuck and self.remaining_gain > CONVERGED)


class _Iterate(NamedTuple):
    u: Array
    theta: Array
    loglik: float
    trace: Trace


def climb(
    problem: Problem,
    theta: Array,
    iterations: int,
    tolerance: float,
    watch: Watch | None = None,
    helpers: Helpers = ALONE,
) -> Point:
    """Go uphill from `theta` until the predicted gain is below `tolerance`.

    `watch` is told θ and its log-likelihood before each step, and may return True to stop.
    """
    history: History = []
    logliks: list[float] = []
    damping, remaining = _FIRST_DAMPING, np.inf
    with np.errstate(all="ignore"):  # A wild trial may overflow; it is then rejected.
        current = _evaluate(problem, problem.space.encode(theta), theta)
        # What is returned if the climb gets stuck on a spike: the flattest point on the way there.
        fallback = Point(current.theta, current.loglik, stuck=True)
        for _ in range(iterations):
            if current.loglik == -np.inf or (watch and watch(current.theta, current.loglik)):
                break
            linear = Linearisation(problem, current.u, current.theta, current.trace, helpers)
            if not np.isfinite(linear.fisher.sum() + linear.score.sum()):
                break
            room = [bound - current.u for bound in problem.space.bounds]
            undamped, _ = _bounded_step(linear.fisher, linear.score, _LEAST_DAMPING, *room)
            remaining = abs(_predicted_gain(linear.fisher, linear.score, undamped))
            logliks.append(current.loglik)
            if remaining < _NEAR_THE_TOP and (recent := _recent_gain(logliks)) < CONVERGED:
                remaining = min(remaining, recent)
                break
            if remaining < tolerance:
                break
            if remaining < fallback.remaining_gain or current.loglik > fallback.loglik + SPIKE:
                fallback = Point(current.theta, current.loglik, remaining, stuck=True)
            history = [*history[-_SECANTS:], (current.u, linear.score)]
            higher, damping = _step_uphill(problem, current, linear, history, damping)
            del linear  # It holds the largest array of a fit: never keep two.
            if higher is None:
                return fallback
            if higher.loglik - current.loglik > _NEAR_THE_TOP:
                history = []  # Secants help near the top, and mislead far from it.
            current = higher
    return Point(current.theta, current.loglik, remaining)


def _evaluate(problem: Problem, u: Array, base: Array) -> _Iterate:
    u = u.clip(*problem.space.bounds)
    theta = problem.space.decode(u, base)
    return _Iterate(u, theta, *problem.evaluate(theta))


def _predicted_gain(curvature: Array, score: Array, step: Array) -> float:
    return float(score @ step - step @ curvature @ step / 2)


def _recent_gain(logliks: list[float]) -> float:
    return logliks[-1] - logliks[-_STALLED_STEPS] if len(logliks) > _STALLED_STEPS else np.inf


def _step_uphill(
    problem: Problem, current: _Iterate, linear: Linearisation, history: History, damping: float
) -> tuple[_Iterate | None, float]:
    """A higher point, or None if no damping finds one; and the damping for the next step."""
    curvature = _with_secants(linear.fisher, history)
    room = [bound - current.u for bound in problem.space.bounds]
    for _ in range(_MOST_RETRIES):
        step, inverse = _bounded_step(curvature, linear.score, damping, *room)
        while np.abs(step).max() > _LONGEST_STEP:
            damping *= _AFTER_TOO_LONG
            step, inverse = _bounded_step(curvature, linear.score, damping, *room)
        predicted = _predicted_gain(curvature, linear.score, step)
        trial = _evaluate(problem, current.u + step, current.theta)
        if -np.inf < trial.loglik < current.loglik + _WORTH_CORRECTING * predicted:
            # A straight step leaves a curved ridge. The trial's own innovations show the way back,
            # much as in geodesic acceleration (Transtrum and Sethna, 2012).
            correction = -inverse @ linear.nonlinearity(step, trial.trace)
            if np.abs(correction).max() < _LONGEST_STEP:
                corrected = _evaluate(problem, trial.u + correction, current.theta)
                trial = corrected if corrected.loglik > trial.loglik else trial
        if (gain := trial.loglik - current.loglik) > 0:
            if gain > _GOOD_STEP * predicted:
                damping *= _AFTER_GOOD
            elif gain <= _FAIR_STEP * predicted:
                damping *= _AFTER_POOR
            return trial, max(damping, _LEAST_DAMPING)
        damping = max(_AFTER_FAILED * damping, _DAMPING_AFTER_FAILED)
        curvature = linear.fisher  # The secants may be what failed.
    return None, damping


def _bounded_step(
    curvature: Array, score: Array, damping: float, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Solve (curvature + damping)·step = score, with `lower` ≤ step ≤ `upper`.

    An active-set method: each entry that would cross a bound is held there, and the rest are solved
    for again. Also returns the inverse of that matrix, with zeros for the entries held.
    """
    matrix = curvature + np.diag(damping + _RIDGE * np.abs(curvature.diagonal()))
    free = ~((lower > -_ON_BOUND) & (score < 0) | (upper < _ON_BOUND) & (score > 0))
    step = np.zeros(len(score))
    while True:
        both_free = free & free[:, None]
        inverse = np.linalg.inv(np.where(both_free, matrix, np.diag(~free))) * both_free
        step += inverse @ (score - matrix @ step)
        crossed = free & ((step < lower) | (step > upper))
        if not crossed.any():
            return step, inverse
        step = step.clip(lower, upper)
        free &= ~crossed


def _with_secants(fisher: Array, history: History) -> Array:
    """The information after a BFGS update for each recent step s, over which the score fell by y:

        B ← B − B·s·s'·B / (s'·B·s) + y·y' / (s'·y)

    Fisher's is the curvature that data from the model would give, and real data differ.
    """
    curvature = fisher
    for (old_u, old_score), (new_u, new_score) in pairwise(history):
        s, y = new_u - old_u, old_score - new_score
        bs = curvature @ s
        if 0 < _LEAST_SECANT_CURVATURE * (s @ bs) < s @ y:
            curvature = curvature - np.outer(bs, bs) / (s @ bs) + np.outer(y, y) / (s @ y)
    return curvature
