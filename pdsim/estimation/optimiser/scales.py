"""The sizes in a panel that starts and steps are measured in, so that price units never matter."""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.delivery import mean_maturities
from pdsim.data.panel import Panel
from pdsim.errors import InputError
from pdsim.filters.engine import observed
from pdsim.models.conventions import Convention

_SD_PER_MEAN_SIZE = 1.25  # √(π/2), for a normal variable.
_SHORTEST_HORIZON = 0.1  # Years. A panel of spot prices alone must not ask for endless rates.


@dataclass(frozen=True)
class Scales:
    """On the filter's scale: log prices for Schwartz-Smith."""

    level: float  # of the far end of the curve
    volatility: float  # per √year
    horizon: float  # the usual longest maturity, in years
    step: float  # the usual time between quoted dates, in years
    first: Array  # (2, quotes) maturities and values of the first quoted date


def measure(panel: Panel, convention: Convention) -> Scales:
    """The scales of a panel that has at least two quoted dates."""
    values = observed(panel, convention)
    years = np.where(np.isnan(values), np.nan, mean_maturities(panel))
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    values, years, times = values[rows], years[rows], panel.steps.cumsum()[rows]
    changes = np.diff(values, axis=0)
    if np.isnan(changes).all():  # No contract is quoted twice running.
        changes = np.diff(np.nanmean(values, axis=1))[:, None]
    # The mean absolute change: one crash does not move it far, and stale quotes do not zero it.
    volatility = _SD_PER_MEAN_SIZE * np.nanmean(np.abs(changes) / np.sqrt(np.diff(times))[:, None])
    if not volatility > 0:
        raise InputError(
            "The prices never change, so there is nothing to fit. Check the columns.",
            kind="implausible",
        )
    far = np.arange(len(rows)), np.nanargmax(years, axis=1)
    quoted = ~np.isnan(values[0])
    return Scales(
        level=float(np.median(values[far])),
        volatility=float(volatility),
        horizon=max(float(np.median(years[far])), _SHORTEST_HORIZON),
        step=float(np.median(np.diff(times))),
        first=np.array([years[0, quoted], values[0, quoted]]),
    )
