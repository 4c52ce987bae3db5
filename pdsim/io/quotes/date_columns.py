"""Which column of a table dates its rows, and which other dates are expiries."""

import re

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.labels import headers
from pdsim.data.labels.contracts import identify
from pdsim.data.labels.spelling import as_dates, as_days, first_days
from pdsim.errors import InputError
from pdsim.io.quotes.fields import leave_out
from pdsim.io.tables.cells import DATE, NUMBER, TEXT
from pdsim.io.tables.table import Column, Table

_MOST_DISTINCT = 0.75  # Of its rows, for a column's dates to count as repeating.
_ECHO_DAYS = 5  # A time stamp or a payment date lies within a long weekend of the trade.
_MOST_ROW_NUMBER = 1e9  # Larger whole numbers are Unix times.


def may_date_rows(column: Column) -> bool:
    """False where the header tells of an expiry, a delivery, a notice day or the like."""
    return headers.trade_date_rank(column.title) <= len(headers.TRADE_DATE_WORDS)


def trade_date(table: Table, dated: list[Column], by_place: bool) -> Column:
    """The user's choice; else one headed like "trade date"; else the first, or the earliest."""

    def order(column: Column) -> tuple[bool, bool, bool, float]:
        plain = headers.trade_date_rank(column.title) == 0
        when = column.place if by_place else float(np.nanmean(table.raw(column)))
        return column.role == "expiry", not may_date_rows(column), not plain, when

    return (table.chosen("date") or [min(dated, key=order)])[0]


def row_days(table: Table, date: Column | int) -> Array:
    """Each row's day, from the column of dates or from the one day of the whole table."""
    return table.raw(date) if isinstance(date, Column) else np.full(len(table.rows), float(date))


def repeats(table: Table, column: Column) -> bool:
    """Whether many rows share their date."""
    days = table.raw(column)[~np.isnan(table.raw(column))]
    return len(pd.unique(days)) <= _MOST_DISTINCT * len(days)


def has_times(table: Table, column: Column) -> bool:
    """Whether rows of one date differ in their time of day."""
    if column.kind != DATE or ":" not in table.texts(column)[0]:
        return False
    return len(set(table.texts(column))) > len(pd.unique(table.raw(column)))


def are_months(table: Table, column: Column) -> bool:
    """First-of-the-month dates name the delivery month; they are not the last trading day."""
    days = table.raw(column)
    return column.kind == DATE and bool((as_dates(days[~np.isnan(days)]).day == 1).all())


def says_expiry(column: Column) -> bool:
    """By the user's word, or by its header, even if it also names the contracts."""
    return "expiry" in (column.role, headers.role(column.title))


def is_expiry(table: Table, column: Column, days: Array | None) -> bool:
    """Whether a further column of dates holds expiries: by its header, or else by lying ahead."""
    if column.kind != DATE or says_expiry(column):
        return column.kind == DATE
    stamped = re.search(
        r"[T ](?!00:00)\d\d?:\d\d:(?!00)\d\d", table.texts(column)[0]
    )  # To the second.
    if not may_date_rows(column) or are_months(table, column) or stamped:
        return False
    if days is None or not (known := ~np.isnan(table.raw(column) - days)).any():
        return days is None
    dates, lead = table.raw(column)[known], (table.raw(column) - days)[known]
    moves_along = 2 * len(pd.unique(dates)) > len(pd.unique(days[known]))
    echoes = moves_along and np.median(lead) <= _ECHO_DAYS
    return bool(not echoes and np.median(lead) > 0)


def column_dates(table: Table, column: Column, needed: Mask) -> Array:
    """Days since 1970, or row numbers if the user chose such; each `needed` row must have one."""
    counts = column.chosen and column.kind == NUMBER and not (table.raw(column) % 1 > 0).any()
    counts = counts and np.nanmax(np.abs(table.raw(column))) < _MOST_ROW_NUMBER
    days = table.values(column, NUMBER if counts else DATE, "date")
    if (missing := np.isnan(days) & needed).any():
        line = table.cells.line(table.rows[missing.argmax()])
        raise InputError(
            f"On {line} there is no date under {column.title}. Fill it in, or delete the row.",
            kind="bad-cell",
            place=line,
        )
    return days


def row_labels(
    table: Table, date: Column | None, notes: list[str]
) -> tuple[Array, bool, list[Column]]:
    """A wide table's dates or row numbers, whether they are dates, and the columns used.

    A date may be missing, as where a table beside this one is longer.
    """
    first, count = table.columns[0], len(table.rows)
    counter, numbers = [], table.raw(first)
    if first.kind == NUMBER and len(table.columns) > 1 and not first.chosen:
        steps = set(np.diff(numbers))
        headed = headers.consists_of(first.name, headers.ROW_NUMBER_WORDS) or first.role == "date"
        whole = (
            not (numbers % 1).any()
            and abs(numbers[0]) < _MOST_ROW_NUMBER
            and steps in (set(), {1}, {-1})
        )
        others_named = any(column.name for column in table.columns[1:])
        if headed and (others_named or (whole and count > 2)):
            counter = [first]
    if date is not None:
        leave_out(counter, "row numbers", notes)
        return column_dates(table, date, np.zeros(count, bool)), date.kind == DATE, [date, *counter]
    parts = {headers.words(c.name): c for c in table.columns if c.kind == NUMBER}
    if {"year", "month", "day"} <= parts.keys():
        used = [parts[word] for word in ("year", "month", "day")]
        return _from_parts(table, used), True, used + counter
    if first.kind == TEXT:
        months = identify(table.texts(first)[:2000])
        if len(months) == count and all(
            m and m.kind == "delivery" and m.cycle != 12 for m in months
        ):
            notes.append("Dates: months, each taken as its first day")
            return first_days(np.array([label.value for label in months if label])), True, [first]
        if first.role == "date" or _looks_like_dates(table, first):
            table.values(first, DATE, "date")
    if counter and whole:
        return numbers, False, counter
    leave_out(counter, "row labels that are not dates", notes)
    return np.arange(count, dtype=float), False, counter


def _looks_like_dates(table: Table, column: Column) -> bool:
    """Dates in an unknown spelling must not pass for labels, or the rows could run backwards."""
    return all(re.match(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b", t) for t in table.texts(column)[:20])


def _from_parts(table: Table, columns: list[Column]) -> Array:
    fields = {headers.words(c.name): table.values(c, NUMBER, "number") for c in columns}
    dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(fields).clip(0, 9999), errors="coerce"))
    if dates.hasnans:
        line = table.cells.line(table.rows[dates.isna().argmax()])
        raise InputError(
            f"The year, month and day on {line} are not a date. Correct them.",
            kind="bad-cell",
            place=line,
        )
    return as_days(dates)
