"""Today's volatility: the recent levels, fading back to the fitted history's, and the season.

    log a²(t, T) = season + w·log(fast) + (1 − w)·v·log(slow)

The weights w and v halve at a steady rate as t grows. The levels are those of the maturity that the
contract has then, T − t. Logs are blended, not variances: after a crash a mean of variances stays
far too high for far too long.
"""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.forward.volatility.levels import TRADING_DAY, at_maturities
from pdsim.forward.volatility.past import Past
from pdsim.forward.volatility.seasonal import Season

# w and v today, and their half-lives in years. They are round numbers, the same for every market.
_FAST_WEIGHT, _FAST_HALF_LIFE = 0.8, 60 * TRADING_DAY
_SLOW_WEIGHT, _SLOW_HALF_LIFE = 0.9, 500 * TRADING_DAY
_WEEK = 7 / DAYS_A_YEAR  # a is held at its mid-week value, in which time it changes by little.


@dataclass(frozen=True, eq=False)
class Current:
    """The forecast of a from one row. It is a `Volatility`.

    Attributes
    ----------
    logs : (2, nodes) array
        The fast and the slow level on that row, from `Levels.on`.
    season : Season
        The season, which is false if none was found.
    day : float
        The row's date in days from 1 January 2000, which only a season needs.
    """

    logs: Array
    season: Season
    day: float

    def breaks(self, until: float) -> Array:
        """Return the end of each week from today, below `until` years."""
        return np.arange(1, np.ceil(until / _WEEK), dtype=float) * _WEEK

    def multiplier(self, times: Array, maturities: Array) -> Array:
        """Return a, shape (k, m), for contracts of `maturities` (k,) at `times` (m,)."""
        times = (np.floor(times / _WEEK) + 0.5) * _WEEK
        left = (maturities[:, None] - times).clip(0)
        fast, slow = (at_maturities(logs, left) for logs in self.logs)
        w = _FAST_WEIGHT * np.exp2(-times / _FAST_HALF_LIFE)
        v = _SLOW_WEIGHT * np.exp2(-times / _SLOW_HALF_LIFE)
        log_variance = w * fast + (1 - w) * v * slow
        if self.season:
            log_variance += self.season.log_variance(self.day + DAYS_A_YEAR * times, left)
        return np.exp(log_variance / 2)


def current_on(past: Past, row: int) -> Current:
    """Return the forecast from a `row`."""
    return Current(past.levels.on(row), past.season, past.days[row])
