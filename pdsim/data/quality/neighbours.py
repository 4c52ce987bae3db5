"""Which columns of a panel are neighbours on the curve."""

import numpy as np

from pdsim.data.panel import Panel
from pdsim.data.rolls import Places


def by_length(panel: Panel) -> list[Panel]:
    """Return the months, the quarters and so on apart: only those of one length are neighbours."""
    if panel.delivery_months is None:
        return [panel]
    months = np.where(panel.prices.notna().any(), panel.delivery_months, 0)
    names = (panel.prices.columns[months == length] for length in np.unique(months[months > 0]))
    return [panel.select(contracts=list(own)) for own in names]


def columns_by_expiry(panel: Panel) -> Places:
    """The columns that have quotes, by the mean time at which their contracts expire.

    That orders listed contracts, which are quoted on different dates, as well as ranks and tenors.
    """
    expiries = panel.maturities.to_numpy() + panel.steps.cumsum()[:, None]
    quoted = panel.prices.notna().to_numpy()
    columns = np.flatnonzero(quoted.any(axis=0))
    return columns[np.argsort(expiries[:, columns].mean(axis=0, where=quoted[:, columns]))]
