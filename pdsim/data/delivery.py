"""The delivery period of each quote of a panel, for markets such as power and European gas."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.edits import Watch
from pdsim.data.labels.spelling import as_days, first_days, month_numbers
from pdsim.data.panel import PEAK, Panel, calendar_of, check_panel
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.data.terms import BASE_LOAD, PEAK_LOAD, Terms

MONTH = 1 / 12  # Years.
_HALF_A_MONTH = 15  # Days. The month that is under way so long after a day begins nearest it.


@dataclass(frozen=True, eq=False)
class Periods:
    """When each cell of a panel delivers. All are (dates, contracts), and NaN with no maturity.

    Attributes
    ----------
    first, stop : array
        The first month delivered, and the one after the last, counted from January 1970.
    starts, lengths : array
        The years from the quote to the eve of delivery, and from there to the last day delivered.
    """

    first: Array
    stop: Array
    starts: Array
    lengths: Array


_known: WeakKeyDictionary[Watch, Periods] = WeakKeyDictionary()


def periods_of(panel: Panel) -> Periods | None:
    """Return a panel's periods, or None if its contracts have none."""
    watch = check_panel(panel)
    if panel.delivery_months is None:
        return None
    if watch not in _known:
        days, years = as_days(panel.prices.index)[:, None], panel.maturities.to_numpy()
        first = nearest_month(days + DAYS_A_YEAR * np.nan_to_num(years))
        stop = first + np.array(panel.delivery_months)
        parts = first, stop, *years_of(first, stop, days)
        _known[watch] = Periods(*np.where(np.isnan(years), np.nan, parts))
    return _known[watch]


def nearest_month(days: Array) -> Array:
    """Return the month from January 1970 that begins nearest to each day since 1970."""
    return month_numbers(days + _HALF_A_MONTH)


def years_of(first: Array, stop: Array, today: Array | float) -> tuple[Array, Array]:
    """Return the `starts` and `lengths` of `Periods`, from its months and a day since 1970."""
    begin, end = first_days(first), first_days(stop)
    return (begin - 1 - today).clip(0) / DAYS_A_YEAR, (end - begin) / DAYS_A_YEAR


def mean_maturities(panel: Panel) -> Array:
    """Return (dates, contracts) years: each quote's place on the curve.

    January, the first quarter and the year expire together, but the year moves like its middle
    month. So a period stands at the mean maturity of its months, and all else at its own.
    """
    years = panel.maturities.to_numpy()
    if panel.delivery_months is None:
        return years
    return years + MONTH * (np.array(panel.delivery_months) - 1) / 2


def delivery_terms(panel: Panel) -> Terms:
    """Return the terms of a panel with periods: its market's if that is known, or else power's."""
    market = calendar_of(panel)
    if market is not None and market.terms.is_flow:
        return market.terms
    return PEAK_LOAD if panel.load == PEAK else BASE_LOAD
