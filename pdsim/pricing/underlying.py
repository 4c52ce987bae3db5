"""From the terms of a trade to what it is written on: which contracts fix, and when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import whole
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.steps import DAYS_A_YEAR, WEEKDAYS_A_YEAR
from pdsim.errors import InputError, offer
from pdsim.forward.legs import Legs
from pdsim.forward.quoted_curve import PAST, Name, QuotedCurve, Time
from pdsim.forward.schedule import SAME_DAY
from pdsim.instruments.trades import Option, SpreadOption, Trade

_MOST_FIXINGS = 1_320  # Five years of weekdays. The work grows with the square.


@dataclass(frozen=True, eq=False)
class Underlying:
    """Σ weights·prices, of n `legs` that each fix at one of the rising `times`, in years.

    `forwards` (n,) are the legs' prices on today's curve. It `is_period` if they are the months of
    one contract, such as a year, which all fix together.
    """

    legs: Legs
    times: Array
    weights: Array
    forwards: Array
    is_period: bool = False

    @property
    def expiry(self) -> float:
        """The years to the last fixing, when the trade pays."""
        return float(self.times[-1])

    @property
    def is_spread(self) -> bool:
        """Whether it is one price less another."""
        return bool(self.weights.min() < 0)

    @property
    def maturity(self) -> float:
        """Its place on the curve, in years: its first leg's, or the mean of a period's months."""
        maturities = self.legs.maturities
        return float(self.weights @ maturities if self.is_period else maturities[0])

    @property
    def forward(self) -> float:
        """Today's price of the future, the spread or the average."""
        return float(self.weights @ self.forwards)


def underlying_of(trade: Trade, curve: QuotedCurve) -> Underlying:
    """Find the contracts and times of a trade on today's `curve`, or say why it has none."""
    if isinstance(trade, Option):
        return _at_expiry(curve, [trade.contract], trade.expiry)
    if isinstance(trade, SpreadOption):
        return _at_expiry(curve, [trade.first, trade.second], trade.expiry)
    if curve.board.has_periods:
        return _over_delivery(curve, trade.start, trade.end)
    times = _fixing_times(curve, trade.start, trade.end, trade.fixings)
    legs = curve.front(times)
    return Underlying(legs, times, np.full(len(times), 1 / len(times)), curve.forwards(legs))


def _at_expiry(curve: QuotedCurve, contracts: list[Name], expiry: Time) -> Underlying:
    """One contract, or the first of two less the second."""
    baskets = curve.baskets(contracts)
    legs, weights = baskets.legs, np.array([1.0, -1.0])[: len(contracts)] @ baskets.shares
    if len(contracts) == 2 and len(weights) > 2:
        raise InputError(
            f"An option on a spread needs two single months, and {contracts[0]} less "
            f"{contracts[1]} has {len(weights)}. For a strip of such options, use a book.",
            kind="argument",
            place="second",
        )
    if len(contracts) == 2 and np.ptp(legs.maturities) == 0:
        raise InputError(
            f"{contracts[0]} and {contracts[1]} expire together. Choose two maturities.",
            kind="argument",
            place="second",
        )
    first = int(legs.maturities.argmin())
    last = legs.maturities[first]
    years = last if expiry is None else curve.years("expiry", expiry)
    if years > last + SAME_DAY:
        dates = curve.dates(np.array([last]))
        raise InputError(
            f"The option's expiry ({expiry!s:.40}) is after that of {contracts[first]}, in "
            f"{last:.4f} years{'' if dates is None else f' ({dates[0]:%Y-%m-%d})'}. Shorten the "
            "expiry, or choose a later future.",
            kind="argument",
            place="expiry",
        )
    times, is_period = np.full(len(weights), min(years, last)), len(weights) > len(contracts)
    return Underlying(legs, times, weights, curve.forwards(legs), is_period)


def _over_delivery(curve: QuotedCurve, start: Time, end: Time) -> Underlying:
    """The mean of the months that deliver from `start` to `end`, each fixed as it expires."""
    board = curve.board
    first, last = (round(board.today + DAYS_A_YEAR * years) for years in _ends(curve, start, end))
    numbers, days = np.unique(month_numbers(np.arange(first, last + 1.0)), return_counts=True)
    months = pd.PeriodIndex.from_ordinals(numbers.astype(int), freq="M")
    legs = curve.legs([board.contract(month) for month in months])
    volumes = days / months.days_in_month.to_numpy() * [*map(board.terms.point_value, months)]
    return Underlying(legs, legs.maturities, volumes / volumes.sum(), curve.forwards(legs))


def _ends(curve: QuotedCurve, start: Time, end: Time) -> tuple[float, float]:
    try:
        first, last = curve.years("start", start), curve.years("end", end, last=True)
    except InputError as error:
        if error.kind != PAST:
            raise
        past = "To value a period that has begun, price the rest of it, with the strike adjusted."
        raise error.reworded(offers=[offer(past)]) from None
    if last < first:
        raise InputError(
            f"The period ends ({end}) before it starts ({start}). Swap the two.",
            kind="argument",
            place="end",
        )
    return first, last


def _fixing_times(curve: QuotedCurve, start: Time, end: Time, count: int | None) -> Array:
    """Each weekday from `start` to `end`, or `count` evenly spaced times; both ends included."""
    first, last = _ends(curve, start, end)
    if count is not None:
        return np.linspace(last, first, whole("fixings", count, 1, _MOST_FIXINGS))[::-1]
    days = np.arange(np.ceil(DAYS_A_YEAR * first - 1e-6), np.floor(DAYS_A_YEAR * last + 1e-6) + 1)
    if (dates := curve.dates(days / DAYS_A_YEAR)) is None:
        times = np.linspace(first, last, round((last - first) * WEEKDAYS_A_YEAR) + 1)
    else:
        times = days[dates.day_of_week < 5] / DAYS_A_YEAR
    if not 0 < len(times) <= _MOST_FIXINGS:
        raise InputError(
            f"The period has {len(times):,} weekdays, and needs from 1 to {_MOST_FIXINGS:,}. "
            "Change it, or give the number of fixings.",
            kind="argument",
            place="end",
        )
    return times
