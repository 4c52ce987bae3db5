"""Random starts, scaled to the data and spread over the kinds of optimum.

With d factors and independent errors, the likelihood gains most by letting the curve pass through
d of the contracts, whose noise then goes to 0. Call those the anchors. Optima differ in their
anchors, and in how the curve's shape is shared between rates, volatilities and curvature.

The ranges below only need to bracket usual markets: the climb does the rest.
"""

import numpy as np

from pdsim.arrays import Array
from pdsim.estimation.optimiser.space import Space

# Rates, times the longest maturity: the slowest χ has mostly faded by then, and ξ hardly at all.
_SHORT_TERM_RATES, _LONG_TERM_RATES = (0.5, 4.0), (0.02, 0.4)
_RATE_LADDER = 3.0  # Each further χ is so many times as fast, so that no two start alike.
_MOST_CORRELATION = 0.75  # Divided among a factor's partners, so that the matrix is valid.
# Each factor's volatility, as a multiple of the prices'. Factors that offset each other need more.
_VOLATILITIES, _BOLD_VOLATILITIES = (0.6, 1.2), (0.6, 4.0)
# The polynomial's curvature: the share by which its slope changes over the prices' usual range.
_BEND, _BOLD_BENDS = 0.04, (0.1, 0.2)
_USUAL_RANGE = 1.5  # Of prices about their mean, in yearly volatilities.
_HALF_LIVES = (0.05, 0.5)  # Years, as in oil and gas.
# Pricing errors, as shares of the yearly volatility: a usual one, the least that a start copies,
# and the one assumed in solving for the first date's factors.
_NOISE, _LEAST_NOISE, _FIRST_DATE_NOISE = 0.03, 1e-3, 0.05
_ANCHOR = 0.02  # An anchor's noise, as a share of the usual noise.
_ONE_SWAP = 0.65  # The chance that only one anchor is swapped.


def fresh(space: Space, rng: np.random.Generator, bold: bool = False) -> Array:
    """A start from nothing. A `bold` one has more volatility and curvature than the data show."""
    layout, scales = space.layout, space.scales
    d, theta = layout.d, np.zeros(len(layout.names))
    p = layout.split(theta)
    ladder = _RATE_LADDER ** np.arange(d - 1)[::-1]
    p.rates[:-1] = ladder * _log_uniform(rng, _SHORT_TERM_RATES, d - 1) / scales.horizon
    p.rates[-1] = _log_uniform(rng, _LONG_TERM_RATES, 1)[0] / scales.horizon
    p.rates[:] = p.rates.clip(layout.split(space.lower).rates, layout.split(space.upper).rates)
    correlations = rng.uniform(-_MOST_CORRELATION, _MOST_CORRELATION, len(p.correlations))
    p.correlations[:] = correlations / max(d - 1, 1)
    sizes = scales.volatility * _log_uniform(rng, _BOLD_VOLATILITIES if bold else _VOLATILITIES, d)
    p.alpha[0] = scales.level
    if not layout.has_alpha:
        p.volatilities[:], p.alpha[1:] = sizes, 1.0
    else:  # A polynomial's factors have a volatility of 1, and its coefficients carry the size.
        p.volatilities[:], p.alpha[1 : d + 1] = 1.0, sizes
        powers = np.array(layout.monomials[d + 1 :]).reshape(-1, d)
        bend, reach = rng.choice(_BOLD_BENDS) if bold else _BEND, _USUAL_RANGE * scales.volatility
        unit = np.prod((bend * sizes / reach) ** powers, axis=1) / bend
        p.alpha[d + 1 :] = reach * unit * rng.standard_normal(len(powers))
    # x0 is the ridge regression of the first date's curve on each factor's exp(−rate·τ).
    maturities, values = scales.first
    slopes = np.exp(-maturities[:, None] * p.rates) * sizes
    ridge = (_FIRST_DATE_NOISE * scales.volatility) ** 2 * np.eye(d)
    standard = np.linalg.solve(slopes.T @ slopes + ridge, slopes.T @ (values - scales.level))
    p.x0[:] = standard * p.volatilities
    p.noise[:] = _NOISE * scales.volatility
    if layout.persistent:
        p.half_life[:] = _log_uniform(rng, _HALF_LIVES, 1)
    elif len(p.noise) > d:
        p.noise[rng.choice(len(p.noise), d, replace=False)] *= _ANCHOR
    return theta


def reshaped(space: Space, best: Array, rng: np.random.Generator) -> Array:
    """A bold start with the noise and season of `best`, which draw it to the curve's fine shape."""
    theta = fresh(space, rng, bold=True)
    new, old = space.layout.split(theta), space.layout.split(best)
    new.noise[:] = np.maximum(old.noise, _LEAST_NOISE * space.scales.volatility)
    new.seasonality[:], new.half_life[:] = old.seasonality, old.half_life
    return theta


def reanchored(space: Space, best: Array, rng: np.random.Generator) -> Array:
    """`best`, with one or more of its anchors swapped for other contracts, mostly near by."""
    theta = best.copy()
    noise = space.layout.split(theta).noise
    anchors, usual = np.argsort(noise)[: space.layout.d], np.median(noise)
    for i in rng.permutation(len(anchors))[: rng.geometric(_ONE_SWAP)]:
        others = np.setdiff1d(np.arange(len(noise)), anchors)
        nearness = 1 / np.abs(others - anchors[i])
        anchors[i] = rng.choice(others, p=nearness / nearness.sum())
    noise[:] = np.maximum(noise, usual)
    noise[anchors] = _ANCHOR * usual
    return theta


def _log_uniform(rng: np.random.Generator, limits: tuple[float, float], size: int) -> Array:
    return np.exp(rng.uniform(np.log(limits[0]), np.log(limits[1]), size))
