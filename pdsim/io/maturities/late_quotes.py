"""Quotes dated after expiry: stale repeats, contracts in delivery, strays, or a wrong calendar."""

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.labels.row_labels import cell_name, first_cell, row_name
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.errors import InputError
from pdsim.io.choices import some
from pdsim.io.maturities.by_contract import ByContract

_GRACE = 4  # Days. A rule can miss the true expiry by a holiday and a weekend.
_FEW = 2  # Strays that are left out whatever else is so.
_MANY_IN_ONE = 5  # Strays that make a pattern even where only one contract expires.
_MOST_STRAYS = 0.2  # Of all quotes.
_MONTH_END = 24  # Days after expiry by which quotes have run through a delivery month.


def until_expiry(table: ByContract, years: Array, notes: list[str]) -> tuple[pd.DataFrame, Array]:
    """The prices without such quotes, which are listed, and the `years` to go with them."""
    assert table.times is not None
    prices, late_by = table.frame, -years * DAYS_A_YEAR
    late = prices.notna().to_numpy() & (years < 0)
    if not late.any():
        return prices, years
    moving = (prices.sort_index().ffill().diff() != 0).to_numpy()[prices.index.argsort().argsort()]
    delivering = late & _in_delivery(table, np.where(late & moving, late_by, 0), late_by)
    stale, stray = late & ~moving & ~delivering, late & moving & ~delivering
    near = stray & (late_by < _GRACE + 0.5)
    if table.times.source == "calendar" and near.any():
        notes.append(
            f"Maturities: 0 for {near.sum():,} quotes up to 4 days after the rule's expiry"
        )
        years, late, stray = np.where(near, 0.0, years), late & ~near, stray & ~near
    _check_calendar(table, stray & ~near, years)
    for cells, what in (
        (stale, "repeats of a last price after expiry"),
        (delivering, "quotes of contracts in delivery"),
    ):
        if cells.any():
            first = first_cell(cells, *prices.axes)
            notes.append(f"Left out: {cells.sum():,} {what}, the first {first}")
    if stray.any():
        rows, columns = np.nonzero(stray)
        places = zip(prices.columns[columns], prices.index[rows], strict=True)
        listed = some([f"{name} on {row_name(day)}" for name, day in places], 30)
        notes.append(f"Left out: {listed} (dated after the contract's expiry)")
    return prices.mask(late), years


def _in_delivery(table: ByContract, moving_late_by: Array, late_by: Array) -> Mask:
    """Gas and power go on being settled through the month that follows their last trading day."""
    times, days = table.times, table.days
    assert times is not None
    if times.kind == "eve of delivery":
        return np.ones(late_by.shape, bool)
    # American contracts stop for good, so there such quotes show a wrong calendar.
    if days is None or not times.are_dates or (times.market and times.market.is_american):
        return np.zeros(late_by.shape, bool)
    expiry = np.nan_to_num(times.values)
    month = month_numbers(expiry + _GRACE + 1)
    during = (month > month_numbers(expiry)) & (month_numbers(days - _GRACE)[:, None] <= month)
    for n, label in enumerate(table.labels):
        if label and label.kind == "delivery":
            during[:, n] &= month[:, n] % 12 == label.value % 12
    furthest = moving_late_by.max(axis=0)
    to_the_end = moving_late_by[days.argmax()] > _GRACE
    runs_on = (furthest >= _MONTH_END) | to_the_end
    return during & runs_on & (furthest < 31 + 2 * _GRACE + 1)


def _check_calendar(table: ByContract, stray: Mask, years: Array) -> None:
    """Bad data spoil a contract here and there; a wrong calendar spoils most that expire."""
    assert table.times is not None
    quoted = table.frame.notna().to_numpy()
    expired, spoilt = (years * DAYS_A_YEAR < -_GRACE).any(axis=0).sum(), stray.any(axis=0).sum()
    pattern = 2 * spoilt > expired and (spoilt > 1 or stray.sum() >= _MANY_IN_ONE)
    if stray.sum() <= min(_FEW, quoted.sum() / 2) or not (
        pattern or stray.sum() > _MOST_STRAYS * quoted.sum()
    ):
        return
    market = table.times.market
    cause = (
        f"the {market.code} calendar is not this market's" if market else "the expiries are wrong"
    )
    raise InputError(
        f"The price {first_cell(stray, *table.frame.axes)} comes after that contract's expiry, so "
        f"its maturity is negative, and so do {stray.sum() - 1:,} more. It seems that {cause}. "
        "Use one that fits, or delete those quotes.",
        kind="wrong-calendar",
        place=cell_name(stray, *table.frame.axes),
    )
