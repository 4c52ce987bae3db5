"""What a model of volatility has to forecast from."""

from dataclasses import dataclass

from pdsim.arrays import Array
from pdsim.forward.volatility.levels import Levels
from pdsim.forward.volatility.seasonal import Season


@dataclass(frozen=True, eq=False)
class Past:
    """Every row of a panel. A forecast from one row must use none after it, or backtests cheat.

    Attributes
    ----------
    squares : (rows, contracts) array
        z²: each quote's squared move, over the variance that the fit and the `season` give it. It
        is near 1 on average, and NaN where there is no move. Bad ticks are left out.
    maturities : (rows, contracts) array
        The years to expiry of each of those.
    step : float
        The usual years between rows.
    days : (rows,) array
        Each row's date in days from 1 January 2000, or 0 if there are no dates.
    season : Season
        The season in volatility, which is false if none was found.
    levels : Levels
        Running means of the `squares`.
    """

    squares: Array
    maturities: Array
    step: float
    days: Array
    season: Season
    levels: Levels
