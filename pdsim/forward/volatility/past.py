"""What a model of volatility has to forecast from: z², pooled into a few series with no gaps.

z² is a quote's squared move over the variance that the fit and the season give it, so it is near 1
on average. There is a series for each of several maturities, as a shock to the front may hardly
reach the back.
"""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.forward.volatility.seasonal import Season

TRADING_DAY = 1 / 252  # In years.
# The series are at these √years to expiry, which are closest together at the front. A contract
# counts towards each by a bell curve, whose standard deviation is half their spacing.
NODES, _BELL_SD = np.arange(9) / 4, 0.125
_MOST_SQUARE = 100.0  # The most that one move counts for: ten standard deviations.
# In rows. A hole is filled with ordinary moves; the longest is enough to forget all before it.
_SHORTEST_HOLE, _LONGEST_HOLE = 5, 500


@dataclass(frozen=True, eq=False)
class Past:
    """Every row of a panel. A forecast from one row must use no later one, or backtests cheat.

    Attributes
    ----------
    squares : (n, nodes) array
        z² at each of the `NODES`, one `step` apart. It is 1 at the start, and throughout a hole.
    rows, places : (r,) arrays
        The panel's rows on which some quote moved, and where each of them is in `squares`.
    step : float
        The usual years between rows.
    days : (panel's rows,) array
        Each row's date in days from 1 January 2000, or 0 if there are no dates.
    season : Season
        The season in volatility, which is false if none was found.
    """

    squares: Array
    rows: Places
    places: Places
    step: float
    days: Array
    season: Season

    def moves_by(self, row: int) -> int:
        """Return on how many of the panel's rows up to `row` some quote has moved."""
        return int(np.searchsorted(self.rows, row, side="right"))

    def place_of(self, row: int) -> int:
        """Return the last place in `squares` that a forecast from the panel's `row` may use."""
        return int(self.places[count - 1]) if (count := self.moves_by(row)) else 0


def at_maturities(values: Array, maturities: Array) -> Array:
    """Interpolate `values` (nodes,) to years to expiry of any shape."""
    return np.interp(np.sqrt(maturities), NODES, values)


def pool(
    squares: Array, maturities: Array, clock: Array, step: float
) -> tuple[Array, Places, Places]:
    """Return the `squares`, `rows` and `places` of a `Past`.

    Parameters
    ----------
    squares, maturities : (rows, contracts) array
        Each quote's z², which is NaN where there is no move; and its years to expiry.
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
    apart = np.round(np.diff(clock[rows], prepend=clock[rows[:1]]) / step).astype(int)
    places = np.where(apart < _SHORTEST_HOLE, 1, apart.clip(max=_LONGEST_HOLE)).cumsum()
    pooled = np.ones((places.max(initial=0) + 1, len(NODES)))
    pooled[places] = np.einsum("rc,rcn->rn", capped, bells) / bells.sum(axis=1)
    # Repeated quotes lower the volatility only once a new move shows that they were not just stale.
    moved = capped.any(axis=1)
    return pooled, rows[moved], places[moved]
