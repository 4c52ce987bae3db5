"""The monthly prices that average to one day's quotes, and otherwise keep the model's shape.

Each month is the model's price, season included, plus a pricing error e (in logs for
Schwartz-Smith). The quotes fix only means of those prices. Of all the errors that meet them, this
takes the likeliest in a Gaussian process, which is kriging (Rasmussen and Williams, 2006, chapter
2). For months t and u years out, its covariance has three parts:

    min(t, u)                           a random walk, so that the errors have no steps or kinks
    cos 2π(t − u)·exp(−|t − u| / 5)     today's season is stronger or weaker than the fit's
    exp(−t − u − 4·|t − u|)             weather and outages, which move a few near months alone

The second lets a year's quoted quarters shape the years after it, and the third keeps the front
from doing so. Only the parts' relative sizes matter.
"""

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.models.conventions import Convention

# The sizes of the parts, as round numbers. A third as much or three times as much changes the miss
# on hidden Nordic quarters by 0.3 points or less.
_SEASON, _FRONT = 0.1, 1.0
_SEASON_YEARS, _FRONT_YEARS = 5.0, 0.25  # Over which each loses all but 1/e of its correlation.
_LEVEL = 100.0  # The variance of an error that all months share, which is as good as unknown.
# Of Newton's method. The log of a mean is nearly linear in the errors, so five steps are usual.
_MOST_STEPS, _TOLERANCE = 50, 1e-12


def reconciled(quotes: Array, mixes: Array, volumes: Array) -> Array:
    """Return the prices nearest to n `quotes` that agree with each other.

    `mixes` are their `implications`. This is least squares, weighted by the `volumes` delivered, so
    a quarter and its three months each give way by half of their gap. Other quotes stay.
    """
    mixes = mixes[:, mixes.diagonal() != 0]
    return mixes @ np.linalg.solve(mixes.T * volumes @ mixes, mixes.T * volumes @ quotes)


@np.errstate(over="raise", divide="raise", invalid="raise")
def monthly_prices(
    model: Array, years: Array, shares: Array, quotes: Array, is_own: Mask, convention: Convention
) -> tuple[Array, Array]:
    """Return m months' prices, and their (m, n) slopes in n quotes that agree with each other.

    Parameters
    ----------
    model, years : (m,) array
        The model's curve, as the filter sees it; and the years from today to each month.
    shares : (n, m) array
        The weight of each month in each quote.
    is_own : (n,) mask
        The quotes that the others do not imply. Only those have slopes.

    Raises
    ------
    FloatingPointError
        If, in logs, no positive prices meet the quotes.
    """
    shares, quotes = shares[is_own], quotes[is_own]
    # The likeliest errors are a mix of their covariances with each quote's mean error.
    patterns, errors = _covariance(years) @ shares.T, np.zeros(len(model))
    slope, size = convention.slope, np.abs(quotes).max()
    for _ in range(_MOST_STEPS):
        prices = convention.price(model + errors)
        means = shares @ prices
        slopes = shares * slope(prices) / slope(means[:, None])
        misses = convention.observe(quotes) - convention.observe(means)
        gain = patterns @ np.linalg.pinv(slopes @ patterns)
        if np.abs(misses).max() <= _TOLERANCE * size / slope(size):
            break
        errors = errors + gain @ misses
    else:
        raise FloatingPointError
    by_quote = np.zeros((len(prices), len(is_own)))
    by_quote[:, is_own] = gain * slope(prices[:, None]) / slope(quotes)
    return prices, by_quote


def _covariance(years: Array) -> Array:
    gaps = np.abs(years[:, None] - years)
    season = np.cos(2 * np.pi * gaps) * np.exp(-gaps / _SEASON_YEARS)
    front = np.exp(-years[:, None] - years - gaps / _FRONT_YEARS)
    return _LEVEL + np.minimum(years[:, None], years) + _SEASON * season + _FRONT * front
