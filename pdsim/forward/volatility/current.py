"""Today's volatility: the recent levels, fading back to the fitted history's, and the season.

    log a²(t, T) = season + w·log(fast) + (1 − w)·v·log(slow)

The levels are running means of z² (see `past`), so 1 is the fitted history's. The fast one follows
the last weeks, and the slow one the last months. They are those of the maturity that the contract
has then, T − t. The weights w and v halve at a steady rate as t grows. Logs are blended, not
variances: after a crash a mean of variances stays far too high for far too long.

The whole model is in this file, and only `current_on` is used outside it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.forward.volatility.past import TRADING_DAY, Past, at_maturities
from pdsim.forward.volatility.seasonal import Season

# The weight on the past after one trading day: RiskMetrics' own, and one that spans six times that.
_FAST_DECAY, _SLOW_DECAY = 0.94, 0.99
_LEAST_DECAY = 0.9  # After one row. Weekly or monthly means then still rest on some twenty moves.
# The most that one move counts for in the slow mean: about three standard deviations. A jump raises
# volatility for weeks, but must not set it for a year.
_MOST_LASTING_SQUARE = 10.0
_LEAST_LEVEL = 1e-3  # Quotes that stand still would otherwise have a log level of −∞.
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
        The logs of the fast and of the slow level on that row.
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
    return Current(_levels(past)[past.place_of(row)], past.season, past.days[row])


@lru_cache(maxsize=2)  # A value at risk asks for hundreds of rows of one past.
def _levels(past: Past) -> Array:
    """(n, 2, nodes): the logs of the fast and of the slow mean, after each of the `squares`."""
    days = past.step / TRADING_DAY
    fast, slow = (max(daily**days, _LEAST_DECAY) for daily in (_FAST_DECAY, _SLOW_DECAY))
    lasting = past.squares.clip(max=_MOST_LASTING_SQUARE)
    return np.stack([_log_mean(past.squares, fast), _log_mean(lasting, slow)], axis=1)


def _log_mean(squares: Array, decay: float) -> Array:
    """The log of the running mean, less the part of it that chance explains.

    Were the volatility constant, that log x would have the variance v = 2·(1 − λ) / (1 + λ) and the
    mean −v / 2. So it is centred, and then shrunk by x² / (x² + v), which spares a real change.
    """
    means = pd.DataFrame(squares).ewm(alpha=1 - decay, adjust=False).mean().to_numpy()
    chance = 2 * (1 - decay) / (1 + decay)
    logs = np.log(means.clip(_LEAST_LEVEL)) + chance / 2
    return logs**3 / (logs**2 + chance)
