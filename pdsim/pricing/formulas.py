"""Implied volatility, and the integrals behind prices that have no formula. Nothing is discounted.

`sign` is 1 for a call and −1 for a put.
"""

from functools import cache
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr

from pdsim.arrays import Array
from pdsim.models.conventions import Convention

_MOST_SDS = 9.0  # Standard deviations; beyond them the normal density is below 1e-18.
_GRID_SDS = 7.5  # Standard deviations. The chance beyond is 1e-13.
_LEAST_TIME_VALUE = 1e-11  # Of the prices. Less is rounding, and implies no volatility.
_MOST_NEWTON_STEPS = 60  # About 5 are needed near the money, and 12 far from it.
_NEWTON_TOLERANCE = 1e-8  # Of the last step. The error that it leaves is the square of that.
Figures: TypeAlias = Array | float


def implied_sd(
    value: Figures, forward: Figures, strike: Figures, sign: Figures, convention: Convention
) -> Array:
    """Return the σ·√t at which `convention.option` gives each `value`; NaN where none does."""
    time_value = value - np.maximum(sign * (forward - strike), 0)
    has_one = time_value > _LEAST_TIME_VALUE * (np.abs(forward) + np.abs(strike))
    has_one &= time_value < (1 - _LEAST_TIME_VALUE) * convention.most_time_value(forward, strike)
    # An option at the money stands in for the others, which would upset the search.
    time_value, forward, strike = (
        np.where(has_one, given, stand_in)
        for given, stand_in in ((time_value, 0.1), (forward, 1), (strike, 1))
    )
    return np.where(has_one, nearest_sd(time_value, forward, strike, convention), np.nan)


def nearest_sd(
    time_value: Figures, forward: Figures, strike: Figures, convention: Convention
) -> Array:
    """Return the σ·√t that comes nearest to each price of an option out of the money.

    The log of that price is concave in σ·√t, so Newton's method rises to the root from any start
    below it. Such a start is the one at the money, where time value is greatest.
    """
    sign = out_of_the_money(forward, strike)
    least = np.abs(convention.move(forward, strike)) / (2 * _MOST_SDS) + 1e-100
    sd = time_value / convention.slope(np.maximum(forward, strike)) * np.sqrt(2 * np.pi)
    sd = np.maximum(sd, least)
    for _ in range(_MOST_NEWTON_STEPS):
        found = np.maximum(convention.option(forward, sd, strike, sign), 1e-300)
        slope = np.maximum(convention.vega(forward, sd, strike), 1e-300) / found
        last, sd = sd, sd + np.log(np.maximum(time_value, 1e-300) / found) / slope
        sd = np.minimum(np.maximum(sd, least), convention.most_sd)
        if (np.abs(sd - last) <= _NEWTON_TOLERANCE * sd).all():
            break
    return sd


def out_of_the_money(forward: Figures, strike: Figures) -> Array:
    """Return the sign of the option that is out of the money, which is the call's at the money."""
    return np.where(strike >= forward, 1.0, -1.0)


@cache
def line_points(degree: int) -> tuple[Array, Array]:
    """Points z that fix a polynomial, and the matrix from its values there to its coefficients."""
    along = np.linspace(-2, 2, degree + 1)
    return along, np.linalg.inv(np.vander(along, increasing=True)).T.astype(float)


@cache
def normal_grid(d: int, count: int) -> tuple[Array, Array]:
    """Nodes (n, d) and weights of the trapezoid rule, `count` to a side, for d standard normals."""
    ticks = np.linspace(-_GRID_SDS, _GRID_SDS, count)
    nodes = ticks[np.indices((count,) * d).reshape(d, count**d).T]
    nodes = nodes[np.sum(nodes**2, axis=1) <= _GRID_SDS**2]
    weights = np.exp(-np.sum(nodes**2, axis=1) / 2)
    return nodes, weights / weights.sum()


def positive_part(lines: Array) -> Array:
    """E[max(p(z), 0)] for a standard normal z and each row's polynomial, lowest power first."""
    powers = np.ascontiguousarray(lines.T)  # NumPy is far faster along the many than the few.
    # A vanishing top coefficient only sends a root far beyond reach.
    least = 1e-12 * np.abs(powers).max(axis=0) + 1e-300
    top = np.where(np.abs(powers[-1]) < least, least, powers[-1])
    cuts = _real_roots(powers[:-1] / top).clip(-_MOST_SDS, _MOST_SDS)
    density = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
    # The integrals of z^k φ(z) up to each cut, and over the whole line.
    partial, moments = [ndtr(cuts), -density], [1.0, 0.0]
    for k in range(2, len(powers)):
        density = density * cuts
        partial.append((k - 1) * partial[k - 2] - density)
        moments.append((k - 1) * moments[k - 2])
    below = np.einsum("kn,kcn->cn", powers, partial)
    pieces = [below[0], *(below[1:] - below[:-1]), moments @ powers - below[-1]]
    return np.maximum(pieces, 0).sum(axis=0)


def _real_roots(monic: Array) -> Array:
    """(degree, n) real parts of the roots of z^degree + (1, z, ...)·monic, in rising order. Cutting
    the integral at the real part of a complex root as well does no harm."""
    degree, n = monic.shape
    if degree == 2:  # The usual case, in the form that loses no digits, and ten times as fast.
        constant, half = monic[0], monic[1] / 2
        far = -half - np.copysign(np.sqrt(np.maximum(half**2 - constant, 0)), half)
        near = np.divide(constant, far, out=far.copy(), where=half**2 > constant)
        return np.array([np.minimum(far, near), np.maximum(far, near)])
    companion = np.tile(np.eye(degree, k=-1), (n, 1, 1))
    companion[:, :, -1] = -monic.T
    return np.sort(np.linalg.eigvals(companion).real.astype(float), axis=1).T
