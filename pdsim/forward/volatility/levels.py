"""Running means of z², a quote's squared move over the variance that the fit gives it.

A level of 1 is the fitted history's. A fast mean follows the last weeks, and a slow one the last
months. Both are kept at several maturities, as a shock to the front may hardly reach the back.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.rolls import Places

TRADING_DAY = 1 / 252  # In years.
# The weight on the past after one trading day: RiskMetrics' own, and one that spans six times that.
FAST, SLOW = 0.94, 0.99
_LEAST_DECAY = 0.9  # After one row. Weekly or monthly means then still rest on some twenty moves.
# Levels are kept at these √years to expiry, which are closest together at the front. A contract
# counts towards each by a bell curve, whose standard deviation is half their spacing.
NODES, _BELL_SD = np.arange(9) / 4, 0.125
# The most that one move counts for: ten standard deviations, and in the slow mean about three. A
# jump raises volatility for weeks, but must not set it for a year.
_MOST_SQUARE, _MOST_LASTING_SQUARE = 100.0, 10.0
_LEAST_LEVEL = 1e-3  # Quotes that stand still would otherwise have a log level of −∞.
# In rows. Over a hole of this length the means go back towards 1, and after the longest they have.
_HOLE = (5, 500)


@dataclass(frozen=True, eq=False)
class Levels:
    """The running means after each row that has a move.

    Attributes
    ----------
    rows : (r,) array
        The places of those rows in the panel.
    logs : (r, 2, nodes) array
        The logs of the fast and of the slow mean.
    """

    rows: Places
    logs: Array

    def on(self, row: int) -> Array:
        """Return the `logs` (2, nodes) as they stood on a row of the panel."""
        count = np.searchsorted(self.rows, row, side="right")
        return self.logs[count - 1] if count else np.zeros((2, len(NODES)))


def at_maturities(logs: Array, maturities: Array) -> Array:
    """Interpolate `logs` (nodes,) to years to expiry of any shape."""
    return np.interp(np.sqrt(maturities), NODES, logs)


def levels_of(squares: Array, maturities: Array, clock: Array, step: float) -> Levels:
    """Run the means through z². Each row's uses no later row.

    Parameters
    ----------
    squares, maturities : (rows, contracts) array
        z², with any season taken out and NaN where there is no move; and the years to expiry.
    clock : (rows,) array
        The time of each row, in years.
    step : float
        The usual years between rows.
    """
    rows = np.flatnonzero(np.isfinite(squares).any(axis=1))
    known = np.isfinite(squares[rows])
    roots = np.sqrt(np.where(known, maturities[rows], 0)).clip(max=NODES[-1])
    bells = known[..., None] * np.exp(-0.5 * ((roots[..., None] - NODES) / _BELL_SD) ** 2)
    capped = np.where(known, squares[rows], 0).clip(max=_MOST_SQUARE)
    by_node = np.einsum("rc,rcn->rn", capped, bells) / bells.sum(axis=1)
    # The means start from 1, and each row of a hole counts as 1 too.
    apart = np.round(np.diff(clock[rows], prepend=clock[rows[:1]]) / step).astype(int)
    places = np.where(apart < _HOLE[0], 1, apart.clip(max=_HOLE[1])).cumsum()
    regular = np.ones((places.max(initial=0) + 1, len(NODES)))
    regular[places] = by_node
    fast, slow = (max(daily ** (step / TRADING_DAY), _LEAST_DECAY) for daily in (FAST, SLOW))
    means = _log_mean(regular, fast), _log_mean(regular.clip(max=_MOST_LASTING_SQUARE), slow)
    logs = np.stack(means, axis=1)[places]
    # Repeated quotes lower the level only once a new move shows that they were not just stale.
    moved = capped.any(axis=1)
    return Levels(rows[moved], logs[moved])


def _log_mean(squares: Array, decay: float) -> Array:
    """The log of the running mean, less the part of it that chance explains.

    Were the volatility constant, that log x would have the variance v = 2·(1 − λ) / (1 + λ) and the
    mean −v / 2. So it is centred, and then shrunk by x² / (x² + v), which spares a real change.
    """
    means = pd.DataFrame(squares).ewm(alpha=1 - decay, adjust=False).mean().to_numpy()
    chance = 2 * (1 - decay) / (1 + decay)
    logs = np.log(means.clip(_LEAST_LEVEL)) + chance / 2
    return logs**3 / (logs**2 + chance)
