"""From prices with their maturities to a Panel: in years, in order, and checked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import Panel, with_calendar
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.errors import InputError
from pdsim.io.choices import Options, some
from pdsim.io.doubts import check_not_maturities, check_result
from pdsim.io.maturities.by_contract import ByContract
from pdsim.io.maturities.by_period import periods_note
from pdsim.io.maturities.late_quotes import until_expiry
from pdsim.io.maturities.units import to_years
from pdsim.io.quotes.layouts import ONE_DATE
from pdsim.io.quotes.prices import check_not_logs, from_logs, without_placeholders
from pdsim.io.tables.table import Rows

_SAME_EXPIRY = 0.02  # Years. Maturities counted in weekdays stray by up to a week.
_ONE_CONTRACT = (
    "One contract: a curve needs several. Give the other contracts' files with this one, or the "
    "folder or zip that holds them all"
)


def assemble(
    table: ByContract, dt: float | None, log_prices: bool | None, options: Options, notes: list[str]
) -> Panel:
    """`table` must have its `times`."""
    assert table.times is not None
    check_not_maturities(table.frame, options)
    times, prices = table.times, without_placeholders(table.frame, options.zeros, notes)
    paired = times.source == "table"  # A second table fixes the shape, so nothing is dropped.
    if log_prices:
        prices = from_logs(prices, notes)
    elif log_prices is None:
        check_not_logs(prices.to_numpy(), table.heads, alone=not paired)
    if times.are_dates:
        years = (times.values - table.needs_days()[:, None]) / DAYS_A_YEAR
    elif times.kind == "years":
        years = times.values
    else:
        years = to_years(times, table.days, dt, options, notes)
    was_quoted = prices.notna().any().to_numpy()
    if times.are_dates or times.source == "file":
        prices, years = until_expiry(replace(table, frame=prices), years, notes)
    if prices.isna().all(axis=None):
        raise InputError(
            "Every price is missing. Check that this is the right file.", kind="no-quotes"
        )
    rows = _row_order(prices, years, paired, options, notes)
    columns = np.arange(prices.shape[1])
    if not paired:
        columns = _column_order(prices, years) if times.months is None else columns
        columns = columns[(prices.notna().any().to_numpy() | ~was_quoted)[columns]]
    prices, years = prices.iloc[rows, columns], years[np.ix_(rows, columns)]
    if table.days is None and not prices.index.is_monotonic_increasing:
        prices = prices.reset_index(drop=True)
    notes += [ONE_DATE] * (len(prices) == 1) + [_ONE_CONTRACT] * (len(columns) == 1)
    if times.months is not None:
        times = replace(times, months=(months := times.months[columns]))
        notes.append(periods_note(months.tolist(), times.load))
    check_result(prices, years, times, options, notes)
    panel = Panel(prices, years, dt, notes=notes, delivery_months=times.months, load=times.load)
    return with_calendar(panel, times.market)


def _row_order(
    prices: pd.DataFrame, years: Array, paired: bool, options: Options, notes: list[str]
) -> Rows:
    """The places of the rows to keep, oldest first. `paired`: a maturities file has them too."""
    index = prices.index
    if not isinstance(index, pd.DatetimeIndex):
        changes = np.diff(years, axis=0)
        rising, falling = (changes > 1e-9).sum(), (changes < -1e-9).sum()
        order, reason = options.row_order, "as given"
        if order is None and max(rising, falling) > np.isfinite(changes).sum() / 2:
            order, reason = (
                "newest-first" if rising > falling else "oldest-first",
                "as the maturities count down",
            )
        elif order is None:
            order, reason = (
                "oldest-first",
                "assumed, as no dates show the order; else --row-order newest-first",
            )
        notes.append(f"Rows: {order.replace('-', ' ')} ({reason})")
        return np.arange(len(index))[:: -1 if order == "newest-first" else 1]
    kept = np.ones(len(index), bool)
    weekend, empty = index.day_of_week >= 5, prices.isna().all(axis=1).to_numpy()
    # They would make a weekday market look like a seven-day one, which a stray Sunday does not.
    if 2 * (closed := weekend & empty).sum() > weekend.sum() and not paired:
        notes.append(
            f"Left out: {some([row_name(d) for d in index[closed]])} (weekends with no quotes)"
        )
        kept &= ~closed
    if not index[kept].is_monotonic_increasing:
        was = "newest first" if index[kept].is_monotonic_decreasing else "out of order"
        if was == "out of order":
            _check_not_swapped(index[kept])
        notes.append(f"Rows: {was} in the file, and sorted")
    return np.flatnonzero(kept)[index[kept].argsort()]


def _check_not_swapped(dates: pd.DatetimeIndex) -> None:
    """A spreadsheet in another locale swaps day and month wherever the day is 12 or less."""
    swapped = pd.Index([d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in dates])
    if swapped.is_monotonic_increasing or swapped.is_monotonic_decreasing:
        row = (swapped != dates).argmax()
        raise InputError(
            "The dates are out of order, but not if day and month are swapped in those like "
            f"{row_name(dates[row])}. A spreadsheet may have misread them: correct them there.",
            kind="out-of-order",
            place=row_name(dates[row]),
        )


def _column_order(prices: pd.DataFrame, years: Array) -> Rows:
    """Nearest expiry first, where the rows allow the contracts to be compared."""
    quoted = prices.notna().to_numpy()
    rows, columns = np.nonzero(quoted)
    known = pd.Series(years[rows, columns])
    if isinstance(prices.index, pd.DatetimeIndex):
        expiry = known + (prices.index - prices.index[0]).days.to_numpy()[rows] / DAYS_A_YEAR
        spread = expiry.groupby(columns).max() - expiry.groupby(columns).min()
        known = expiry if spread.max() < _SAME_EXPIRY else known
    elif (quoted & ~np.isnan(years)).mean(axis=0).min() < 0.5:
        return np.arange(prices.shape[1])
    usual = known.groupby(columns).median().reindex(range(prices.shape[1]))
    return np.argsort(usual.to_numpy(), kind="stable")
