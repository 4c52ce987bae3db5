"""Following a contract from row to row, when rolling moves it to another column."""

import numpy as np
from numpy.typing import NDArray

from pdsim.arrays import Array
from pdsim.data.delivery import periods_of
from pdsim.data.panel import MOST_DELIVERY_MONTHS, Panel
from pdsim.data.steps import DAYS_A_YEAR

Places = NDArray[np.intp]

# Day counts disagree by a few days; monthly contracts lie about 30 apart.
SLACK = 10 / DAYS_A_YEAR


def quoted_rows(panel: Panel, offset: int) -> Places:
    """(dates,): the row `offset` rows after each (before, if negative), counting only rows that
    have a quote; −1 where there is none."""
    quoted = np.flatnonzero(~np.isnan(panel.prices.to_numpy()).all(axis=1))
    rows = np.arange(len(panel.prices))
    if offset < 0:
        places = np.searchsorted(quoted, rows) + offset
    else:
        places = np.searchsorted(quoted, rows, side="right") + offset - 1
    inside = (places >= 0) & (places < len(quoted))
    return np.where(inside, quoted[places * inside], -1)


def same_contract(panel: Panel, rows: Places) -> Places:
    """(dates, contracts): the column in which each cell's contract is quoted on row `rows[date]`;
    −1 if it is not quoted there, or if that row is −1.

    A contract is known by its expiry, or by its delivery period if it has one. A column of constant
    maturity follows itself.
    """
    quoted, years = ~np.isnan(panel.prices.to_numpy()), panel.maturities.to_numpy()
    seen = np.where(quoted, years, np.nan)
    constant = (np.fmax.reduce(seen) - np.fmin.reduce(seen) < 1e-9) & (quoted.sum(axis=0) > 1)
    expiries = np.where(constant, np.nan, years + calendar_clock(panel)[:, None])
    if periods := periods_of(panel):  # One number for each period, and all of them far apart.
        expiries = periods.first * MOST_DELIVERY_MONTHS + periods.stop - periods.first
        constant = np.zeros(len(constant), bool)
    room = np.minimum(_half_spacing(expiries), SLACK)
    then, own = np.where(quoted, expiries, np.nan)[rows], np.arange(years.shape[1])
    # Two products may share an expiry, so a cell's own column comes first.
    stays = (np.abs(expiries - then) < np.minimum(room, room[rows])) | (constant & quoted[rows])
    columns = np.where(stays, own, -1)
    # Most rows have no roll, so only the others are searched.
    rolled = np.flatnonzero((~stays & ~np.isnan(expiries)).any(axis=1))
    nearest = _nearest(then[rolled], expiries[rolled])
    distance = np.abs(expiries[rolled] - then[rolled[:, None], nearest])
    is_same = distance < np.minimum(room[rolled], room[rows[rolled, None], nearest])
    columns[rolled] = np.where(is_same & ~stays[rolled], nearest, columns[rolled])
    return np.where(rows[:, None] < 0, -1, columns)


def follow(values: Array, rows: Places, columns: Places) -> Array:
    """`values` (dates, contracts) at the cells that `same_contract` found; NaN where none."""
    return np.where(columns < 0, np.nan, values[rows[:, None], columns])


def earlier(panel: Panel, values: Array, lag: int) -> Array:
    """`values` (dates, contracts) of each quote's own contract `lag` rows earlier, or NaN."""
    rows = np.maximum(np.arange(len(values)) - lag, -1)
    return np.where(panel.prices.isna(), np.nan, follow(values, rows, same_contract(panel, rows)))


def own_history(panel: Panel, row: int, column: int) -> Array:
    """(dates,): the quotes of the contract in that cell, in whichever column it stood; or NaN."""
    same = same_contract(panel, np.full(len(panel.prices), row)) == column
    prices = np.where(same, panel.prices.to_numpy(), np.nan)
    return np.fmax.reduce(prices, axis=1)


def calendar_clock(panel: Panel) -> Array:
    """Return each row's time in years, by the calendar if there is one, as maturities fall."""
    if panel.dates is None:
        return panel.steps.cumsum()
    return ((panel.dates - panel.dates[0]).total_seconds() / 86400 / DAYS_A_YEAR).to_numpy()


def _half_spacing(expiries: Array) -> Array:
    """Half the way from each expiry to the next different one in its row; infinite if alone."""
    order = np.argsort(expiries, axis=1)
    gaps = np.diff(np.take_along_axis(expiries, order, axis=1), prepend=-np.inf, append=np.inf)
    gaps[~(gaps > 1e-9)] = np.inf
    half = np.empty_like(expiries)
    np.put_along_axis(half, order, np.minimum(gaps[:, :-1], gaps[:, 1:]) / 2, axis=1)
    return half


def _nearest(known: Array, wanted: Array) -> Places:
    """For each cell of `wanted`, the column of the nearest value in the same row of `known`."""
    if np.isnan(known).all():
        return np.zeros(wanted.shape, np.intp)
    # Laying the rows end to end, well apart, lets one sorted search serve them all.
    both = np.concatenate([known, wanted])
    shift = 3 * (np.nanmax(both) - np.nanmin(both) + 1) * np.arange(len(known))[:, None]
    keys, targets = (known + shift).ravel(), np.nan_to_num(wanted + shift)
    order = np.argsort(keys)[: np.isfinite(keys).sum()]
    keys = keys[order]
    above = np.searchsorted(keys, targets).clip(max=len(keys) - 1)
    below = (above - 1).clip(0)
    closer = np.where(targets - keys[below] < keys[above] - targets, below, above)
    return order[closer] % known.shape[1]
