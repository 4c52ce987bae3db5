"""Which columns of a panel are neighbours on the curve."""

import numpy as np

from pdsim.data.panel import Panel
from pdsim.data.rolls import Places


def columns_by_expiry(panel: Panel) -> Places:
    """The columns that have quotes, by the mean time at which their contracts expire.

    That orders listed contracts, which are quoted on different dates, as well as ranks and tenors.
    """
    expiries = panel.maturities.to_numpy() + panel.steps.cumsum()[:, None]
    quoted = panel.prices.notna().to_numpy()
    columns = np.flatnonzero(quoted.any(axis=0))
    return columns[np.argsort(expiries[:, columns].mean(axis=0, where=quoted[:, columns]))]
