"""A second file or sheet: a table of maturities to match to the prices, or a list of expiries."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pdsim.data.labels import headers
from pdsim.data.labels.contracts import identify, main_kind
from pdsim.data.labels.row_labels import row_name
from pdsim.errors import InputError, offer
from pdsim.io.choices import COLUMNS, Options, some
from pdsim.io.maturities import stamps, units
from pdsim.io.maturities.by_contract import ByContract, Times, pivot
from pdsim.io.maturities.expiries import ExpiryTable, read_expiries
from pdsim.io.maturities.selection import select
from pdsim.io.quotes.layouts import read_quotes
from pdsim.io.quotes.long_table import Request
from pdsim.io.tables.cells import DATE, NUMBER, Cells
from pdsim.io.tables.grid import Grid
from pdsim.io.tables.numeric_dates import read_cells
from pdsim.io.tables.table import find_table

SWAPPED = "swapped"  # The kind of `swapped_files`.
_MOSTLY_DISTINCT = 0.75  # The quotes' own dates differ from row to row, while expiries repeat.


@contextmanager
def about_maturities() -> Iterator[None]:
    """Say which file an error is about, and drop its advice to use options meant for the prices."""
    try:
        yield
    except InputError as error:
        of_prices = {*COLUMNS, "columns", "sheet"}
        offers = [own for own in error.offers if not of_prices.intersection(own.options)]
        if "sheet" in error.options:
            offers.append(offer("Or name their sheet (--maturities-sheet).", "maturities_sheet"))
        raise error.reworded(offers=offers).within("the maturities") from None


def swapped_files() -> InputError:
    """The error for prices that were given as the maturities, and the reverse."""
    return InputError(
        "The two files seem to be swapped: give the prices first, and the maturities second.",
        kind=SWAPPED,
    )


def read_second(
    grid: Grid, of_expiries: bool, options: Options, notes: list[str]
) -> ByContract | ExpiryTable:
    """Whichever it holds. `of_expiries`: the user said that it is a list of expiries."""
    own = [f"File: {grid.form}", *filter(None, [grid.warning])]
    # The options about the layout are about the prices.
    options = replace(options, layout=None, columns=(), periods=None, **dict.fromkeys(COLUMNS))
    cells, lengths = stamps.without_lengths(read_cells(grid, options, own))
    dated, numbers = (cells.kind == DATE).sum(axis=0), (cells.kind == NUMBER).sum()
    names = cells.text[(cells.kind == DATE).any(axis=1), 0]
    listed = len(set(names)) == len(names) and not dated[0]  # A contract on each row.
    listed &= not (cells.kind[:, 0] == NUMBER).any()
    found: ByContract | ExpiryTable
    if of_expiries or (2 * numbers < dated.sum() and (listed or (dated > 1).sum() <= 1)):
        found = read_expiries(cells)
    else:
        are_dates = bool(dated.sum() > 2 * numbers)
        table = find_table(_expiries_as_numbers(cells) if are_dates else cells, options, own)
        quotes = read_quotes(table, Request(options, of_maturities=True), own)
        found = pivot(*select(quotes, options, set(quotes.contract), own), options, own)
        kind = "expiry" if are_dates else "time"
        times = Times(found.frame.to_numpy(), kind, "table", found.heads)
        if (months := stamps.lengths_of(found.names, lengths)) is not None:
            times = replace(times, months=months)
            if stamp := stamps.stamp_in(found.heads):
                times = replace(times, load=stamp.load, market=stamp.market)
        found = replace(found, times=times)
    notes += [f"Maturities {n[0].lower()}{n[1:]}" for n in own if not n.startswith("Layout")]
    return found


def fits(prices: ByContract, table: ByContract) -> bool:
    """Whether every column of prices has its column of maturities."""
    return not isinstance(_match_columns(prices, table), InputError)


def matched(
    prices: ByContract, table: ByContract, options: Options, notes: list[str]
) -> ByContract:
    """The prices with their `times`: by contract and date where both have them, else in turn."""
    if isinstance(columns := _match_columns(prices, table), InputError):
        raise columns
    assert table.times is not None
    places, how = columns
    frame, values = prices.frame, table.times.values[:, places]
    ours, theirs = frame.index, table.frame.index
    dated = prices.days is not None and table.days is not None
    numbered = prices.days is None and table.days is None
    if dated or (numbered and not ours.equals(theirs) and set(ours) == set(theirs)):
        rows = theirs.get_indexer(ours)
        if (lost := (rows < 0) & frame.notna().any(axis=1).to_numpy()).any():
            raise InputError(
                f"The maturities have no row for {some([row_name(d) for d in ours[lost]], 3)}, "
                "which the prices have. Give both files the same dates.",
                kind="mismatch",
                place=row_name(ours[lost][0]),
            )
        values, how = np.where(rows[:, None] < 0, np.nan, values[rows]), f"{how}, rows by date"
    elif len(values) == 1:
        values, how = np.tile(values, (len(frame), 1)), f"{how}, one row for all dates"
    elif len(table.lines) == len(prices.lines):
        # Of a date's several lines, the one whose prices were kept comes last, and wins.
        turn = slice(None, None, 1 if options.duplicates == "last" else -1)
        rows = np.empty(len(frame), np.intp)
        rows[prices.lines[turn]] = table.lines[turn]
        values, how = values[rows], f"{how}, rows by position"
        frame = frame if table.days is None else frame.set_axis(theirs[rows])
    else:
        raise InputError(
            f"The prices have {len(prices.lines)} rows and the maturities {len(table.lines)}, with "
            "no dates on both to match them by. Give both files the same rows.",
            kind="mismatch",
        )
    if np.array_equal(values, frame.to_numpy(), equal_nan=True):
        raise InputError(
            "The maturities are the prices again. Give the file of maturities.",
            kind="mismatch",
            place="maturities",
        )
    months = None if table.times.months is None else table.times.months[places]
    prices = replace(prices, frame=frame, times=replace(table.times, values=values, months=months))
    if options.doubts != "note" and units.are_swapped(frame.to_numpy(), values, prices.days):
        raise swapped_files()
    notes.append(f"Maturities: from a second table, {how}")
    return prices


def _expiries_as_numbers(cells: Cells) -> Cells:
    """So that the layouts read a table of expiry dates as they read one of prices."""
    dates = cells.kind == DATE
    first = dates.any(axis=0).argmax()
    days = cells.value[dates[:, first], first]
    headed = "date" in map(headers.role, cells.text[: dates[:, first].argmax(), first])
    if headed or len(np.unique(days)) > _MOSTLY_DISTINCT * len(days) > 1:
        dates[:, first] = False
    return replace(cells, kind=np.where(dates, NUMBER, cells.kind).astype(np.int8))


def _match_columns(prices: ByContract, table: ByContract) -> tuple[list[int], str] | InputError:
    """By the names as written, then as words, then as contracts; failing all, by position."""
    ours, theirs = prices.names, table.names
    spellings: tuple[Callable[[list[str]], list[object]], ...] = (list, _plain, _keys, _rank_keys)
    missing: list[str] = []
    for spell in spellings if prices.named and table.named else ():
        place = {key: n for n, key in enumerate(spell(theirs)) if key}
        keys = spell(ours)
        if all(key in place for key in keys) and len(place) == len(theirs):
            return [place[key] for key in keys], "columns by contract"
        same_series = spell in (list, _plain) or _roots(prices) == _roots(table)
        if same_series and any(key in place for key in keys):
            missing = [name for name, key in zip(ours, keys, strict=True) if key not in place]
    # Different delivery months are different contracts, however many there are.
    both_months = main_kind(prices.labels) == main_kind(table.labels) == "delivery"
    if len(ours) == len(theirs) and not missing and not both_months:
        return list(range(len(ours))), "columns by position"
    return InputError(
        f"The maturities have no column for {some(missing or ours)}: the prices have {len(ours)} "
        f"contracts, and the maturities {len(theirs)} ({some(theirs, 4)}). "
        "Give both the same columns.",
        kind="mismatch",
        place=next(iter(missing), ""),
    )


def _plain(names: list[str]) -> list[object]:
    return [headers.words(name).replace(" ", "") for name in names]


def _keys(names: list[str]) -> list[object]:
    return [label and label.key for label in identify(names)]


def _rank_keys(names: list[str]) -> list[object]:
    """F13 goes with T13, though alone it might be January 2013."""
    labels = identify(names, prefer="ranks")
    one_series = len({label and label.root for label in labels}) == 1
    return [label and label.key for label in labels] if one_series else _keys(names)


def _roots(table: ByContract) -> set[str]:
    return {label.root for label in table.labels if label}
