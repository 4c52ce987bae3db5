"""When the listed contracts expire, and where any other expiry lies between them."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from pdsim.arrays import Array
from pdsim.data.delivery import periods_of, years_of
from pdsim.data.labels.spelling import as_days, month_numbers
from pdsim.data.overlaps import informative
from pdsim.data.panel import Panel
from pdsim.data.rolls import Places
from pdsim.data.steps import DAYS_A_YEAR

SAME_DAY = 0.5 / DAYS_A_YEAR
_LEAST_ROLL = 5 / DAYS_A_YEAR  # A smaller rise in the front's maturity is a quirk of day counts.
_MISSING_GAP = 1.5  # Times the longest roll. A wider gap between quotes has contracts missing.
_MONTHLY = np.array([1 / 12])


@dataclass(frozen=True, eq=False)
class Anchors:
    """For each of n expiries, the two listed contracts on either side of it.

    An expiry takes its shocks from those two, on a straight line between them. That is what makes
    two contracts move as one as their expiries meet. A listed contract is its own anchor.

    Attributes
    ----------
    maturities : (k,) array
        The years to expiry of the listed contracts that are needed, shortest first.
    places : (2, n) array
        The places in `maturities` of the earlier anchor and of the later one.
    weights : (2, n) array
        The share of each of the two. They sum to 1.
    """

    maturities: Array
    places: Places
    weights: Array

    def mix(self, values: Array) -> Array:
        """Turn `values` (k, ...) of the listed contracts into those (n, ...) of the expiries.

        Values (1, ...) stand for all the listed contracts.
        """
        return np.einsum("sn,sn...->n...", self.weights, values.take(self.places, 0, mode="clip"))


@dataclass(frozen=True, eq=False)
class Schedule:
    """What one row of a panel shows of the exchange's expiries. All are in years from that row.

    With delivery periods, the contracts here are the months, and those that a quote holds count as
    quoted.

    Attributes
    ----------
    quoted : array
        The maturities of the contracts that have a quote, shortest first.
    others : array
        The known maturities of those that have none.
    rolls : array
        The times from one front contract's expiry to the next; empty for constant tenors.
    optioned : array
        The maturities of contracts with no quote, which quoted options show to be listed.
    """

    quoted: Array
    others: Array
    rolls: Array
    optioned: Array = field(default_factory=lambda: np.empty(0))

    def expiries(self, until: float) -> Array:
        """Return the maturity of each contract in turn, to at least `until` years.

        Where the quotes skip contracts, or end, others are taken to expire at the usual spacing.
        Beside tenors that never roll, they expire every month.
        """
        known, spacing = self._up_to_the_last_quote
        if (count := ceil((until - SAME_DAY - known[-1]) / spacing)) <= 0:
            return known
        return np.append(known, known[-1] + spacing * np.arange(1, count + 1))

    def anchors(self, maturities: Array) -> Anchors:
        """Place `maturities` (n,) among the listed contracts. The front anchors all before it."""
        listed = self.expiries(maturities.max())
        place = np.interp(maturities, listed, np.arange(len(listed)))
        sides = np.array([np.floor(place), np.ceil(place)], dtype=np.intp)
        needed = np.flatnonzero(np.bincount(sides.ravel()))
        weights = np.array([1 - place % 1, place % 1])
        return Anchors(listed[needed], needed.searchsorted(sides), weights)

    @cached_property
    def _up_to_the_last_quote(self) -> tuple[Array, float]:
        """Those `expiries`, and the usual spacing."""
        rolls = self.rolls if len(self.rolls) else _MONTHLY
        is_twin = (np.abs(self.others[:, None] - self.optioned) < SAME_DAY).any(axis=1)
        others = self.others[(self.others < self.quoted[-1]) & ~is_twin]
        known = np.unique(np.concatenate([self.quoted, others, self.optioned])).tolist()
        spacing, longest, expiries = float(np.median(rolls)), float(rolls.max()), known[:1]
        for start, end in pairwise(known):
            if end - start > _MISSING_GAP * longest:
                expiries += [*np.linspace(start, end, round((end - start) / spacing) + 1)[1:-1]]
            expiries.append(end)
        # The true front is missing where the panel starts further out.
        while len(self.rolls) and expiries[0] > longest + _LEAST_ROLL:
            expiries.insert(0, expiries[0] - spacing)
        return np.array(expiries), spacing


# For a model on its own, which has no quotes.
EVERY_MONTH = Schedule(_MONTHLY, np.empty(0), _MONTHLY)


def quoted_columns(panel: Panel, row: int) -> Places:
    """Return the columns that have a quote on `row`, in the order of `Schedule.quoted`."""
    columns = np.flatnonzero(~np.isnan(panel.prices.to_numpy()[row]))
    return columns[np.argsort(panel.maturities.to_numpy()[row, columns], kind="stable")]


def monthly_columns(panel: Panel, row: int) -> tuple[Places, Array, Places]:
    """Return each month from next month to the last that a row's delivery periods hold.

    The results are its number from January 1970, its maturity, and the column of the shortest
    quote that holds it, which is −1 if none does.
    """
    periods, today = periods_of(panel), as_days(panel.prices.index)[row]
    assert periods is not None
    columns = np.flatnonzero(informative(panel)[row])
    columns = columns[np.argsort(periods.lengths[row, columns], kind="stable")]
    first, stop = periods.first[row, columns], periods.stop[row, columns]
    months = np.arange(min(float(month_numbers(today)) + 1, first.min()), stop.max(), dtype=float)
    holds = (months[:, None] >= first) & (months[:, None] < stop)
    shortest = np.where(holds.any(axis=1), columns[holds.argmax(axis=1)], -1)
    return months.astype(np.intp), years_of(months, months + 1, today)[0], shortest


def rolls_of(panel: Panel, row: int) -> Array:
    """Return the `Schedule.rolls` of a panel.

    A history too short to hold a roll leaves the spacing of the quotes on `row`, or else a month.
    """
    if panel.delivery_months is not None:
        return _MONTHLY
    front = panel.maturities.min(axis=1).to_numpy()
    if np.nanmax(front) - np.nanmin(front) < 1e-9 and len(front) > 1:
        return np.empty(0)
    rises = np.diff(front) + panel.steps[1:]
    rolls = rises[(np.diff(front) > 0) & (rises > _LEAST_ROLL)]
    gaps = np.diff(panel.maturities.to_numpy()[row, quoted_columns(panel, row)])
    gaps = gaps[gaps > _LEAST_ROLL]
    return rolls if len(rolls) else gaps if len(gaps) else _MONTHLY
