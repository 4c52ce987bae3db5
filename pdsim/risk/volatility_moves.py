"""How the forecast of volatility moved on past rows, for the options in a value at risk.

It holds for any model of today's volatility. That model's log a is tabulated on each past row, by
the time ahead and by the years to expiry that a contract has then, and is interpolated from there.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.forward.volatility.multiplier import CURRENT, VOLATILITIES
from pdsim.forward.volatility.past import NODES, Past, at_maturities
from pdsim.forward.volatility.seasonal import NO_SEASON

# Years ahead: the middles of weeks, which are closest together where a shock fades fastest.
_AHEAD = (np.array([0, 3, 7, 12, 19, 28, 40, 60, 100, 200]) + 0.5) * 7 / DAYS_A_YEAR
_TIMES_IN_A_LIFE = 8  # Of an option, at which the move is taken. It changes slowly.


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """The tables of log a, each made when its row is first asked for."""

    past: Past
    _tables: dict[int, Array] = field(default_factory=dict)

    def on(self, rows: Places) -> Array:
        """Return (rows, times ahead, nodes), without the season, which is known in advance."""
        past, each = replace(self.past, season=NO_SEASON), np.arange(len(_AHEAD))
        maturities = np.add.outer(_AHEAD, NODES**2)
        rows = rows.clip(past.rows[:1].max(initial=0))  # No model can begin with no move.
        for row in {*rows.tolist()} - self._tables.keys():
            a = VOLATILITIES[CURRENT](past, row).multiplier(_AHEAD, maturities.ravel())
            a = np.broadcast_to(a, (maturities.size, len(_AHEAD))).reshape(*maturities.shape, -1)
            self._tables[row] = np.log(a[each, :, each])
        return np.array([self._tables[row] for row in rows.tolist()])


def volatility_ratios(moves: Array, life: float, maturity: float) -> Array:
    """Return how many times as high an option's volatility is after each of n `moves`.

    Those are differences of `PastForecasts.on`. The option has `life` years to run, on a contract
    of that `maturity`. The move in log a is averaged over its life.
    """
    times = life * (np.arange(_TIMES_IN_A_LIFE) + 0.5) / _TIMES_IN_A_LIFE
    by_time = np.array([np.interp(times, _AHEAD, one) for one in np.eye(len(_AHEAD))])
    left = (maturity - times).clip(0)
    by_node = np.array([at_maturities(one, left) for one in np.eye(len(NODES))])
    return np.exp(np.einsum("nij,ij->n", moves, by_time @ by_node.T) / len(times))
