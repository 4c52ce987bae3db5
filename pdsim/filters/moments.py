"""What follows from the filtered states: predictions, the smoother, and moments of quotes.

States here are the kernel's: today's factors, after the previous date's where errors persist.
"""

from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.data.panel import Panel
from pdsim.filters.structs import Quotes, System
from pdsim.models import polynomials
from pdsim.models.curves import quote_values
from pdsim.models.factors import square_root
from pdsim.models.persistence import ar1_coefficient, find_links

Z95 = 1.959963984540054


class Transition(NamedTuple):
    """Into each date: state ← matrix·state + shift + a shock."""

    matrix: Array  # (dates, n, n)
    shift: Array  # (dates, n)
    shock: Array  # (dates, n, n) its covariance


def transition(quotes: Quotes, system: System, n: int) -> Transition:
    """What the kernel's prediction does to a state of n entries, as matrices."""
    step, d = quotes.step, system.x0.shape[1]
    dates, today, factors = len(step), slice(n - d, n), np.arange(d)
    move = Transition(np.zeros((dates, n, n)), np.zeros((dates, n)), np.zeros((dates, n, n)))
    move.matrix[:, n - d + factors, n - d + factors] = system.decay[0, step]
    move.shift[:, today], move.shock[:, today, today] = system.shift[0, step], system.shock[0, step]
    if n > d:  # The previous date's factors are renewed after a date with quotes, and else kept.
        renewed = np.append(False, np.diff(quotes.first)[:-1] > 0)[:, None]
        move.matrix[:, factors, d + factors], move.matrix[:, factors, factors] = renewed, ~renewed
    return move


def predict(move: Transition, system: System, mean: Array, cov: Array) -> tuple[Array, Array]:
    """One-step-ahead states from filtered ones, (..., dates, n) and (..., dates, n, n)."""
    halves = mean.shape[-1] // system.x0.shape[1]
    mean, cov = np.roll(mean, 1, axis=-2), np.roll(cov, 1, axis=-3)
    mean[..., 0, :] = np.tile(system.x0[0], halves)
    cov[..., 0, :, :] = np.tile(system.p0[0], (halves, halves))
    moved = (move.matrix @ mean[..., None])[..., 0]
    return moved + move.shift, move.matrix @ cov @ move.matrix.mT + move.shock


def smooth(
    move: Transition, filtered: tuple[Array, Array], predicted: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The Rauch-Tung-Striebel smoother, with the gain P(t)·matrix'·P(t + 1 | t)⁻¹."""
    mean, cov = filtered[0].copy(), filtered[1].copy()
    # The pseudo-inverse allows a factor with no volatility; correlations keep it free of scale.
    sd = np.sqrt(np.einsum("tii->ti", predicted[1][1:]).clip(0)) + 1e-150
    scale = sd[:, :, None] * sd[:, None, :]
    inverse = np.linalg.pinv(predicted[1][1:] / scale, hermitian=True) / scale
    gains = cov[:-1] @ move.matrix[1:].mT @ inverse
    for t in range(len(mean) - 2, -1, -1):
        mean[t] += gains[t] @ (mean[t + 1] - predicted[0][t + 1])
        cov[t] += gains[t] @ (cov[t + 1] - predicted[1][t + 1]) @ gains[t].T
    return mean, cov


def todays(d: int, mean: Array, cov: Array) -> tuple[Array, Array]:
    """The part of a state that is today's d factors."""
    return mean[..., -d:], cov[..., -d:, -d:]


def with_persistent_errors(
    panel: Panel, half_life: float, loadings: Array, values: Array, noise_variance: Array
) -> tuple[Array, Array, Array]:
    """Each quote given the one before: y = H(x)·b + φ·(y(previous) − H(x(previous))·b(previous)).

    From `panel_loadings`, and the quotes' `values` (..., dates, contracts) on the filter's scale.
    Returns the loadings on the kernel's state, φ·y(previous), and the variance of the fresh noise.
    """
    if not half_life:
        return loadings, np.zeros(1), noise_variance
    links = find_links(panel)
    phi, linked = ar1_coefficient(links.years, half_life), links.columns >= 0
    cells = links.rows[:, None], links.columns
    terms = loadings.shape[-1]
    both = np.tile(loadings, 2)  # Filled in place: on a long panel these are the largest arrays.
    both[..., :terms] = loadings[cells]
    both[..., :terms] *= -phi[..., None]
    both[~linked, :terms] = 0.0
    return (
        both,
        np.where(linked, phi * values[..., *cells], 0.0),
        noise_variance * (1 - phi**2),
    )


def quote_moments(
    loadings: Array, d: int, degree: int, mean: Array, cov: Array, unscented: bool = False
) -> tuple[Array, Array]:
    """Mean and variance of each quote before noise, as the EKF or the UKF sees them."""
    root, n = square_root(cov), mean.shape[-1]
    if not unscented:
        gradient = polynomials.basis_gradient(mean.reshape(*mean.shape[:-1], -1, d), degree)
        whitened = gradient @ root.reshape(*root.shape[:-2], -1, d, n)
        slopes = loadings @ whitened.reshape(*mean.shape[:-1], -1, n)
        return quote_values(loadings, d, degree, mean), np.vecdot(slopes, slopes)
    spread = np.sqrt(n) * np.moveaxis(root, -1, 0)
    points = quote_values(loadings, d, degree, mean + np.concatenate([spread, -spread]))
    return points.mean(axis=0), points.var(axis=0)
