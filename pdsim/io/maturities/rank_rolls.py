"""Which period a rolling rank such as Q+1 stands for on each date."""

import numpy as np

from pdsim.arrays import Array
from pdsim.data.labels.periods import rank_start
from pdsim.data.labels.spelling import first_days, month_numbers
from pdsim.io.quotes.lengths import weekdays_between
from pdsim.io.tables.table import Rows

# Weekdays. Trading in a year ends three business days early, among the holidays of Christmas.
_EARLIEST_ROLL = 7
_HOLIDAYS = 3  # Weekdays by which they can shift a roll. One that seems further off is chance.
_PLAIN_GAIN = 3.0  # Usual moves that a roll must explain. The whole curve may move by one or two.


def first_months(
    days: Array, prices: Array, ranks: Rows, months: int, early: int | None, usual: int
) -> tuple[Array, int]:
    """Return each cell's first month, and the weekdays by which the ranks usually roll early.

    Parameters
    ----------
    days, prices, ranks
        The sorted (dates,), and the (dates, ranks) prices of the sorted ranks of one length.
    early : int or None
        The weekdays by which the ranks roll before a period begins; None to see that in the prices.
    usual : int
        The same, for where the prices show nothing.
    """
    current = rank_start(month_numbers(days), months)
    left = weekdays_between(days, first_days(current + months))
    seen = _seen_rolls(prices, ranks, current, left) if early is None else {}
    if early is None:
        early = int(np.median(list(seen.values()))) if seen else usual
    own = {period: count for period, count in seen.items() if abs(count - early) <= _HOLIDAYS}
    counts = np.array([own.get(period, early) for period in current])
    # A weekend that ends a period has no weekdays left, though nothing may have rolled.
    has_rolled = (counts > 0) & (left <= counts)
    return rank_start(current[:, None], months, has_rolled[:, None] + ranks), early


def _seen_rolls(prices: Array, ranks: Rows, current: Array, left: Array) -> dict[float, int]:
    """Return the weekdays left of each period when every rank took the next one's price."""
    pairs = np.flatnonzero(np.diff(ranks) == 1)
    quoted = np.where(prices == 0, np.nan, prices)
    rows = np.flatnonzero(np.isfinite(quoted[:, pairs] + quoted[:, pairs + 1]).any(axis=1))
    if len(rows) < 3:
        return {}
    new, same, following = (
        quoted[rows[1:]][:, pairs],
        *(quoted[rows[:-1]][:, pairs + n] for n in (0, 1)),
    )
    both = np.isfinite(new + same + following)
    stayed, rolled = (
        np.abs(new - old).sum(axis=1, where=both) / both.sum(axis=1).clip(1)
        for old in (same, following)
    )
    gain, period = stayed - rolled, current[rows[:-1]]
    early = np.where(current[rows[1:]] == period, left[rows[1:]], 0)
    plain = (early <= _EARLIEST_ROLL) & (gain > np.maximum(rolled, _PLAIN_GAIN * np.median(stayed)))
    best_last = np.flatnonzero(plain)[np.argsort(gain[plain])]
    return {period[n]: int(early[n]) for n in best_last}
