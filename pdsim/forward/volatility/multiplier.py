"""What `Dynamics` asks of a model of volatility, and the table of those that users can name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pdsim.arrays import Array
from pdsim.forward.volatility.current import current_on
from pdsim.forward.volatility.past import Past

HISTORY, CURRENT = "history", "current"


class Volatility(Protocol):
    """a(t, T): at time t, how many times its fitted size a shock to the expiry T is.

    Both are in years from today. It must be constant in t between its `breaks`, which makes every
    variance a finite sum, so that prices and scenarios agree exactly.
    """

    def breaks(self, until: float) -> Array:
        """Return the rising times at which a may change, above 0 and below `until`."""

    def multiplier(self, times: Array, maturities: Array) -> Array:
        """Return a, shape (k, m), for listed contracts of `maturities` (k,) at `times` (m,).

        The first axis may have length 1, if a is the same for all contracts. A contract is also
        asked about just after it has expired, while it still anchors the spot.
        """


@dataclass(frozen=True)
class Constant:
    """The volatility of the fitted history: a is 1."""

    def breaks(self, until: float) -> Array:
        """Return no times, as a never changes."""
        return np.empty(0)

    def multiplier(self, times: Array, maturities: Array) -> Array:
        """Return ones, shape (1, m)."""
        return np.ones((1, len(times)))


# Each gives a from the `Past` up to a row, which may be as early as the first move. A name here is
# a `volatility` of `Market`, of backtests and of the commands. All but the `HISTORY` are taken for
# forecasts that follow today's level.
VOLATILITIES: dict[str, Callable[[Past, int], Volatility]] = {
    HISTORY: lambda past, row: Constant(),
    CURRENT: current_on,
}
