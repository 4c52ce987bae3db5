"""European options on one future, on a spread or on an average: on Σ weights·prices at fixings.

Each function here does the work that depends only on the distribution, and returns a `Pricer`,
which the Greeks then call again and again.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.forward.fixings import Fixings
from pdsim.models.conventions import LOGNORMAL
from pdsim.pricing import formulas
from pdsim.pricing.polynomial_lines import Lines, lines_of

_FINE_NODES = 2001  # 0.0075 standard deviations apart, so that even a kink costs under 1e-5.
_VARIANCE_NODES = 16  # An average's variance, relative to its mean, changes slowly with z.


class Estimate(NamedTuple):
    """An expected payoff, with a standard error of 0 unless it is simulated."""

    value: float
    standard_error: float = 0.0


# From today's forwards (n,), the strike and the volatility's scale.
Pricer = Callable[[Array, float, float], Estimate]


def european(
    fixed: Fixings, weights: Array, forwards: Array, sign: float, fine: bool = False
) -> Pricer:
    """Return the pricer that suits the model. The weights are 1 and −1, or else all above 0.

    `fine` trades speed for digits, as in `lines_of`.
    """
    if has_formula(fixed, weights):
        option, sd = fixed.model.convention.option, fixed.sd_of(weights)
        return lambda forwards, strike, scale: Estimate(
            float(option(weights @ forwards, scale * sd, strike, sign))
        )
    if not fixed.is_gaussian:
        return _along_lines(lines_of(fixed, weights, fine), weights, sign)
    if (weights < 0).any():
        return _lognormal_spread(fixed.covariance, sign)
    return _lognormal_average(fixed.covariance, weights, forwards, sign)


def has_formula(fixed: Fixings, weights: Array) -> bool:
    """Return whether Black's or Bachelier's formula is exact for an option on Σ weights·prices."""
    return fixed.is_gaussian and (len(weights) == 1 or fixed.model.convention.is_additive)


def _along_lines(lines: Lines, weights: Array, sign: float) -> Pricer:
    """A polynomial's price depends on the forwards only through their sum, so deltas share work."""
    moves, constant = np.asfortranarray(sign * lines.moves), np.eye(1, lines.moves.shape[1])

    @lru_cache(maxsize=8)
    def expected(gain: float, scale: float) -> Estimate:
        payoffs = formulas.positive_part(scale * moves + sign * gain * constant)
        samples = lines.n_samples * (lines.shares * payoffs).reshape(lines.n_samples, -1).sum(
            axis=1
        )
        error = samples.std(ddof=1) / np.sqrt(len(samples)) if len(samples) > 1 else 0
        return Estimate(float(samples.mean()), float(error))

    return lambda forwards, strike, scale: expected(
        float(f"{weights @ forwards - strike:.13g}"), scale
    )


def _lognormal_spread(covariance: Array, sign: float) -> Pricer:
    """Given the second price, the first is lognormal, and Black's formula holds with the strike
    K + F₂. The trapezoid rule then integrates over the second (Pearson, 1995)."""
    z, shares = fine_grid()
    sd = np.sqrt(max(covariance[1, 1], 1e-200))
    slopes = covariance[1] / sd
    rest = np.sqrt(max(covariance[0, 0] - slopes[0] ** 2, 0))

    def price(forwards: Array, strike: float, scale: float) -> Estimate:
        first, second = forwards[:, None] * _growth(scale * slopes, z, shares)
        return Estimate(
            float(shares @ LOGNORMAL.option(first, scale * rest, strike + second, sign))
        )

    return price


def _lognormal_average(covariance: Array, weights: Array, forwards: Array, sign: float) -> Pricer:
    """Given z, the normal that best explains the average, its mean and variance are exact (Curran,
    1994). What little is left is taken as lognormal, and the trapezoid rule integrates over z."""
    z, shares = fine_grid()
    amounts = weights * forwards
    slopes = covariance @ amounts / np.sqrt(max(float(amounts @ covariance @ amounts), 1e-200))
    few = slice(None, None, _FINE_NODES // _VARIANCE_NODES)

    @lru_cache(maxsize=1)
    def given_z(scale: float) -> tuple[Array, Array]:
        rest = np.expm1(scale**2 * (covariance - np.outer(slopes, slopes)))
        return _growth(scale * slopes, z, shares), rest

    def price(forwards: Array, strike: float, scale: float) -> Estimate:
        growth, rest = given_z(scale)
        mean, parts = weights * forwards @ growth, (weights * forwards)[:, None] * growth[:, few]
        relative = np.sum(parts * (rest @ parts), axis=0) / mean[few] ** 2
        sd = np.sqrt(np.interp(z, z[few], np.log1p(relative.clip(0))))
        return Estimate(float(shares @ LOGNORMAL.option(mean, sd, strike, sign)))

    return price


def fine_grid() -> tuple[Array, Array]:
    """Return the nodes and the weights of the trapezoid rule for one standard normal."""
    nodes, shares = formulas.normal_grid(1, _FINE_NODES)
    return nodes[:, 0], shares


def _growth(slopes: Array, z: Array, shares: Array) -> Array:
    """(n, nodes) exp(slope·z), scaled to a mean of exactly 1, which keeps put-call parity."""
    growth = np.exp(np.outer(slopes, z))
    return growth / (growth @ shares)[:, None]
