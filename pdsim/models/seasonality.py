"""Yearly harmonics in the delivery date, added to what the filter observes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pdsim.arrays import Array, Mask
from pdsim.data.delivery import periods_of
from pdsim.data.labels.dates import to_days
from pdsim.data.panel import Panel
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.errors import InputError
from pdsim.models.averaging import NODES

_EPOCH = np.datetime64("2000-01-01")
_YEAR = 365.25


def delivery_days(dates: ArrayLike | None, maturities: Array) -> Array:
    """Days from 1 January 2000 to date + maturity, to the nearest day. The two broadcast."""
    if dates is None:
        raise InputError(
            "Seasonality needs dates, to place each delivery in the year, and none were given. "
            "Give dates, or set seasonality to 0.",
            kind="argument",
            place="seasonality",
        )
    return np.round((to_days("date", dates) - _EPOCH).astype(float) + DAYS_A_YEAR * maturities)


def harmonics(days: Array, count: int) -> Array:
    """(..., 2·count): the cosine and sine of each harmonic in turn."""
    angles = 2 * np.pi / _YEAR * days[..., None] * np.arange(1, count + 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(*days.shape, 2 * count)


def harmonics_across(days: Array, lengths: Array, count: int) -> Array:
    """Return (..., nodes, 2·count) `harmonics` at the `NODES` of periods of `lengths` in years,
    whose eves are on the `delivery_days` `days`."""
    return harmonics(days[..., None] + DAYS_A_YEAR * lengths[..., None] * NODES, count)


def quote_harmonics(panel: Panel, cells: Mask, count: int) -> Array:
    """Return the (n, 2·count) `harmonics` of n `cells` of a dated panel; a period has its mean."""
    days, periods = panel_days(panel)[cells], periods_of(panel)
    if periods is None:
        return harmonics(days, count)
    lengths = DAYS_A_YEAR * periods.lengths[cells]
    damping = np.sinc(lengths[:, None] / _YEAR * np.arange(1, count + 1)).repeat(2, axis=1)
    return harmonics(days + lengths / 2, count) * damping


def panel_days(panel: Panel) -> Array:
    """Return the (dates, contracts) `delivery_days` of a panel, or the eves of its periods."""
    periods = periods_of(panel)
    years = panel.maturities.to_numpy() if periods is None else periods.starts
    return delivery_days(None if panel.dates is None else panel.dates.to_numpy()[:, None], years)


def months_covered(panel: Panel) -> int:
    """In how many months of the year the quotes of a dated panel are delivered, or begin to be."""
    days = panel_days(panel)[panel.prices.notna().to_numpy()]
    return len(np.unique(delivery_months(days) % 12))


def delivery_months(days: Array) -> NDArray[np.int64]:
    """Months from January 1970, for `delivery_days`."""
    return (_EPOCH + days.astype(int)).astype("datetime64[M]").astype(np.int64)


def most_harmonics(months: int) -> int:
    """How many harmonics deliveries in so many months of the year can tell apart."""
    return 6 if months == 12 else (months - 1) // 2


def seasonal_shape(coefficients: Array) -> pd.Series:
    """The seasonal term through a year, by month of delivery: 1 is the start of January."""
    months = np.linspace(1, 13, 121)
    days = (months - 1) / 12 * _YEAR
    return pd.Series(harmonics(days, len(coefficients)) @ coefficients.ravel(), months)
