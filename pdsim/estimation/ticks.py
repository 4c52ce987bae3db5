"""Bad ticks: single quotes that leave the curve for a day. Finding them needs no model.

A quote is held against its own contract on two other dates, the one before and the one after
where it has both. It is a bad tick only if it differs from both in the same direction, and by far
more than the contracts on either side of it do. So a move of the whole market is never one, nor is
a move that lasts.
"""

from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.delivery import mean_maturities
from pdsim.data.panel import Panel, row_name
from pdsim.data.rolls import Places, follow, quoted_rows, same_contract

_COLUMNS = {"date": str, "contract": str, "price": float, "expected": float}
_SET_ASIDE = "Set aside as bad ticks: "  # The topic of the panel's note.

# How far off a quote must be, in medians over the rows around it. For a normal variable the
# median size is two thirds of a standard deviation.
_USUAL_MOVES = 4.0  # Of the contract's own move: anything smaller could not bend a volatility.
_USUAL_SPREAD_MOVES = 12.0  # Of its move against its neighbours, which has very fat tails.
_NEIGHBOUR_MOVES = 1.5  # Of its neighbours' move that day: in a crash the front moves furthest.
_WINDOW = 41  # Rows; two months of days follow the market's volatility, and outvote a few ticks.
_STALE_FLOOR = 0.3  # Of the whole panel's usual move, for a contract whose quotes stand still.
_OTHER_ROWS = (-1, 1, -2, 2)  # A quote is held against the first two of these that have it.
_PASSES = 3  # One tick can hide another beside it.


def find_bad_ticks(panel: Panel) -> pd.DataFrame:
    """A row for each bad tick: its date, contract and price, and about what was `expected`."""
    prices = panel.prices.to_numpy()
    excess, rest = np.zeros(prices.shape), panel
    for _ in range(_PASSES):
        if not (more := _excess(rest)).any():
            break
        excess += more
        rest = panel.without(excess != 0)
    rows, columns = np.nonzero(excess)
    found = {
        "date": [row_name(label) for label in panel.prices.index[rows]],
        "contract": panel.prices.columns[columns],
        "price": prices[rows, columns],
        "expected": (prices - excess)[rows, columns],
    }
    return table(found)


def table(data: Any) -> pd.DataFrame:
    """Bad ticks, from their columns or from a list of rows."""
    rows = pd.DataFrame(data, columns=list(_COLUMNS))
    if rows.isna().any(axis=None):
        raise ValueError(f"Each bad tick needs its {', '.join(_COLUMNS)}.")
    return rows.astype(_COLUMNS)


def set_aside(panel: Panel, ticks: pd.DataFrame) -> Panel:
    """A panel without those very quotes. One that has since been corrected stays."""
    if ticks.empty:
        return panel
    cells, prices = np.zeros(panel.prices.shape, bool), panel.prices.to_numpy()
    rows = pd.Index(map(row_name, panel.prices.index)).get_indexer(ticks["date"])
    columns = panel.prices.columns.get_indexer(ticks["contract"])
    same = (rows >= 0) & (columns >= 0) & np.isclose(prices[rows, columns], ticks["price"], atol=0)
    cells[rows[same], columns[same]] = True
    return panel.without(cells, f"{_SET_ASIDE}{describe(ticks[same])}")


def were_set_aside(panel: Panel) -> bool:
    """Whether the panel has come through `set_aside`, and lost quotes there."""
    return any(note.startswith(_SET_ASIDE) for note in panel.notes)


def describe(ticks: pd.DataFrame, most: int = 3) -> str:
    """As in 'CL01 on 2020-04-20 at -37.63', for the few that are furthest off."""
    worst = (ticks["price"] - ticks["expected"]).abs().nlargest(most).index.sort_values()
    named = [f"{t.contract} on {t.date} at {t.price:g}" for t in ticks.loc[worst].itertuples()]
    return ", ".join(named) + (f" and {len(ticks) - most} more" if len(ticks) > most else "")


def _excess(panel: Panel) -> Array:
    """(dates, contracts): how far each bad tick is from where it belongs; 0 for other quotes."""
    prices = panel.prices.to_numpy()
    order = np.argsort(mean_maturities(panel), axis=1)
    quoted = ~np.isnan(prices)  # Listed contracts leave most cells empty, so only these are kept.
    # For each other date: the quote's own move, then that of either neighbour. On a long panel
    # this and `gaps` are among a server's largest arrays, so both are filled in place.
    moves = np.empty((len(_OTHER_ROWS), 3, quoted.sum()))
    for side, offset in zip(moves, _OTHER_ROWS, strict=True):
        rows = quoted_rows(panel, offset)
        move = prices - follow(prices, rows, same_contract(panel, rows))
        side[:] = [own[quoted] for own in (move, *_neighbours(move, order))]
    usable = ~np.isnan(moves[:, 0]) & ~np.isnan(moves[:, 1:]).all(axis=1)
    moves[~np.broadcast_to(usable[:, None], moves.shape)] = np.nan
    own, spreads = moves[0, 0], moves[0, :1] - moves[0, 1:]  # Against the row before.
    first_two = (usable & (usable.cumsum(axis=0) <= 2))[:, None]
    gaps = np.where(first_two, moves, np.nan)
    market = np.fmin.reduce(np.abs(gaps[:, 1:]), axis=(0, 1))
    np.subtract(gaps[:, :1].copy(), gaps[:, 1:], out=gaps[:, 1:])  # Own less neighbours'.
    # The smallest of the gaps, if all point the same way; else 0 or below.
    size = np.fmax(np.fmin.reduce(gaps, axis=(0, 1)), -np.fmax.reduce(gaps, axis=(0, 1)))
    bad = (usable.sum(axis=0) >= 2) & (size > _NEIGHBOUR_MOVES * market)
    bad &= size > _USUAL_MOVES * _usual(np.abs(own), quoted)
    bad &= size > _USUAL_SPREAD_MOVES * _usual(np.fmin.reduce(np.abs(spreads)), quoted)
    excess = np.zeros(prices.shape)
    if bad.any():
        excess.flat[np.flatnonzero(quoted)[bad]] = np.nanmedian(gaps[:, 1:, bad], axis=(0, 1))
    return excess


def _neighbours(moves: Array, order: Places) -> list[Array]:
    """The nearest known move at a shorter maturity, and at a longer one; `order` sorts a row.

    A quote that stands still may be stale, so it counts only if hardly any in its row moved.
    """
    lively = (np.abs(moves) > 0).sum(axis=1, keepdims=True) > 1
    values = np.where((moves == 0) & lively, np.nan, moves)
    ranked = pd.DataFrame(np.take_along_axis(values, order, axis=1))
    sides = ranked.ffill(axis=1).shift(1, axis=1), ranked.bfill(axis=1).shift(-1, axis=1)
    return [np.take_along_axis(side.to_numpy(), order.argsort(axis=1), axis=1) for side in sides]


def _usual(sizes: Array, quoted: Mask) -> Array:
    """The median around each row of the `quoted` cells' `sizes`; NaN if nothing ever moves."""
    if not (moving := sizes[sizes > 0]).size:
        return np.full(sizes.shape, np.nan)
    overall, table = np.median(moving), np.full(quoted.shape, np.nan)
    table[quoted] = sizes
    local = pd.DataFrame(table).rolling(_WINDOW, min_periods=_WINDOW // 4, center=True).median()
    return np.maximum(local.fillna(overall).to_numpy()[quoted], _STALE_FLOOR * overall)
