"""The long table laid out as dates × contracts, which is the shape that maturities come in."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pdsim.arrays import Array, Mask
from pdsim.data.labels.names import Label
from pdsim.data.labels.row_labels import row_name
from pdsim.data.labels.spelling import as_dates, as_days
from pdsim.data.markets import Listing
from pdsim.data.panel import BASE
from pdsim.errors import InputError, offer
from pdsim.io.choices import Options, asking, some
from pdsim.io.maturities.selection import Labels
from pdsim.io.quotes.long_table import Quotes
from pdsim.io.tables.grid import check_size
from pdsim.io.tables.table import Rows

# Beyond this share of the quotes, repeats are no slips: rows differ in a way that was not seen.
_MOST_CONFLICTS = 0.3


@dataclass(frozen=True)
class Times:
    """Maturities (dates, contracts) as their source gives them.

    kind: "years", or as in `Quotes.maturity_is`. heads: text that may name the unit.
    source: "file", "headers", "tenors", "table" or "expiries"; or "calendar", with its `market`.
    months, load: (contracts,) the lengths of their delivery periods, if they have such; and whose.
    """

    values: Array
    kind: str
    source: str
    heads: str = ""
    market: Listing | None = None
    months: NDArray[np.int64] | None = None
    load: str = BASE

    @property
    def are_dates(self) -> bool:
        """Whether the values are expiries, as days since 1970."""
        return self.kind in ("expiry", "eve of delivery")


@dataclass(frozen=True)
class ByContract:
    """`frame` has each date once, in the order of a wide file, and otherwise oldest first.

    listed: (dates, contracts) where the file has a cell, even an empty one.
    lines: the row of `frame` that each row of the file became.
    """

    frame: pd.DataFrame
    labels: list[Label | None]
    listed: Mask
    lines: Rows
    named: bool
    heads: str
    titles: str
    times: Times | None = None

    @property
    def names(self) -> list[str]:
        """Of the contracts."""
        return list(self.frame.columns)

    @property
    def days(self) -> Array | None:
        """The rows' dates as days since 1970, if they have dates."""
        return days_of(self.frame)

    def needs_days(self) -> Array:
        """The rows' dates, which expiries are of no use without."""
        if self.days is None:
            raise InputError(
                "The rows have no dates, so expiry dates cannot give maturities. Add a column of "
                "dates, or give the time to each expiry instead.",
                kind="no-dates",
            )
        return self.days

    def only(self, kept: ArrayLike, reason: str, notes: list[str]) -> "ByContract":
        """With the contracts that `kept` marks, and their dates, noting the others."""
        columns = np.asarray(kept, dtype=bool)
        if columns.all():
            return self
        notes.append(f"Left out: {some(list(self.frame.columns[~columns]), 40)} ({reason})")
        rows = self.listed[:, columns].sum(axis=1) > 0
        cells, times = np.ix_(rows, columns), self.times
        if times is not None:
            months = None if times.months is None else times.months[columns]
            times = replace(times, values=times.values[cells], months=months)
        return replace(
            self,
            frame=self.frame.loc[rows, columns],
            labels=[label for label, stays in zip(self.labels, columns, strict=True) if stays],
            listed=self.listed[cells],
            lines=(np.cumsum(rows) - 1)[self.lines[rows[self.lines]]],
            times=times,
        )


def days_of(frame: pd.DataFrame) -> Array | None:
    """The rows' dates as days since 1970, if they have dates."""
    return as_days(frame.index) if isinstance(frame.index, pd.DatetimeIndex) else None


def pivot(quotes: Quotes, labels: Labels, options: Options, notes: list[str]) -> ByContract:
    """With the contracts in the order of `labels`."""
    lines = np.unique(quotes.date) if quotes.lines is None else quotes.lines
    line_rows, dates = pd.factorize(lines)
    check_size(len(dates), len(labels))
    index = as_dates(dates) if quotes.dated else pd.Index(dates.astype(np.int64))
    codes, names = pd.factorize(quotes.contract)
    row, column = (
        pd.Index(dates).get_indexer(quotes.date),
        pd.Index([*labels]).get_indexer(names)[codes],
    )
    cell = row * len(labels) + column
    kept = _once_each(quotes, cell, index, row, options, notes)
    prices, times = np.full((2, len(dates), len(labels)), np.nan)
    listed = np.zeros(prices.shape, bool)
    listed.flat[cell], times.flat[cell] = True, quotes.maturity
    prices.flat[cell[kept]], times.flat[cell[kept]] = quotes.price[kept], quotes.maturity[kept]
    own = Times(times, quotes.maturity_is, "file", quotes.maturity_heads)
    frame = pd.DataFrame(prices, index, [*labels])
    given = own if quotes.maturity_is else None
    return ByContract(
        frame,
        [*labels.values()],
        listed,
        line_rows,
        quotes.named,
        quotes.heads,
        quotes.titles,
        given,
    )


def _once_each(
    quotes: Quotes,
    cell: NDArray[np.intp],
    dates: pd.Index,
    row: Rows,
    options: Options,
    notes: list[str],
) -> Rows:
    """The entries to keep, so that each cell has at most one price."""
    quoted = np.flatnonzero(~np.isnan(quotes.price))
    if np.bincount(cell[quoted]).max(initial=0) < 2:
        return quoted
    entries = pd.DataFrame({"cell": cell[quoted], "price": quotes.price[quoted]})
    keep = "last" if options.duplicates == "last" else "first"
    repeats = entries["cell"].duplicated(keep=keep).to_numpy()
    conflicts = (entries["cell"].duplicated() & ~entries.duplicated()).to_numpy()

    def days(marked: Mask, most: int) -> str:
        return some([row_name(day) for day in dates[pd.unique(row[quoted[marked]])]], most)

    if conflicts.any() and not options.duplicates:
        remedy = asking("duplicates", "Delete the wrong ones, or set")
        if quotes.timed:
            remedy = asking(
                "duplicates", "They differ in their time of day. To keep one a day, set"
            )
        elif conflicts.sum() > max(_MOST_CONFLICTS * len(quoted), 2 * len(set(quotes.contract))):
            one = "So many repeats suggest different contracts or markets. Give one market only."
            column = "Or name what tells rows apart (--contract-column)."
            remedy = {"offers": [offer(one), options.offer(column, "contract_column")]}
        name = quotes.contract[quoted[conflicts.argmax()]]
        raise InputError(
            f"There are duplicate rows with different figures for {days(conflicts, 3)}, the first "
            f"for {name}.",
            kind="duplicates",
            place=f"{name} on {row_name(dates[row[quoted[conflicts.argmax()]]])}",
            **remedy,
        )
    reason = f"the {keep} is kept" if conflicts.any() else "the same figures twice"
    notes.append(f"Left out: duplicate rows for {days(repeats, 30)} ({reason})")
    return quoted[~repeats]
