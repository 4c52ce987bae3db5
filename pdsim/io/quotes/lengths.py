"""Name each quote by its delivery period, where a table says that in its columns or its title."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.delivery import nearest_month
from pdsim.data.labels import headers
from pdsim.data.labels.period_names import (
    LENGTH_NAMES,
    SHORT,
    Period,
    begins_one,
    length_in,
    period_in,
)
from pdsim.data.labels.periods import period_text
from pdsim.data.labels.spelling import date_readings, first_days, month_numbers
from pdsim.data.labels.titles import stem
from pdsim.data.panel import MOST_DELIVERY_MONTHS, PEAK
from pdsim.errors import InputError
from pdsim.io.quotes import date_columns, naming
from pdsim.io.quotes.long_table import Quotes, Request, repeated
from pdsim.io.quotes.naming import Naming
from pdsim.io.tables.cells import DATE, NUMBER, TEXT, Texts
from pdsim.io.tables.table import Column, Table

NOT_MONTHS = "days"  # The name of any period that is not whole months, or is over a year.
_LONGEST_DELIVERY = 370  # Days. A longer span is the contract's life, from listing to expiry.
_MOST_TYPES = 200  # Distinct cells of a column of products. More are the contracts' own names.
_MOST_YEARS_AHEAD = 15  # No exchange lists further.
_LATE_EVENING = re.compile(r"[T ]2[123]:00")  # Midnight in Europe, by the clock of Greenwich.


def delivery_columns(table: Table, days: Array, begin_alone: bool) -> list[Column]:
    """Return the columns of the first and the last day of delivery, or none.

    With `begin_alone`, as when periods are read, the first will do and more headers are known.
    """
    words = headers.DELIVERY_WORDS if begin_alone else (headers.BEGIN_WORDS, headers.END_WORDS)
    begin, end = (
        next((c for c in table.columns if c.kind == DATE and headers.mentions(c.title, w)), None)
        for w in words
    )
    if begin is None or begin is end or not (table.raw(begin) > days).any():
        return []
    if end is None:
        return [begin] if begin_alone and not begin.chosen else []
    length = table.raw(end) - table.raw(begin)
    is_delivery = ((length >= 0) & (length <= _LONGEST_DELIVERY)).any()
    return [begin, end] if is_delivery and not (begin.chosen or end.chosen) else []


def period_naming(
    table: Table, date: Column | int, request: Request, notes: list[str]
) -> Naming | None:
    """Return each row's period, if periods are read and columns give it or its length.

    `date` is the column of dates, or the one day of the whole table.
    """
    if not request.options.periods or (isinstance(date, Column) and date.kind != DATE):
        return None
    days = date_columns.row_days(table, date)
    columns = delivery_columns(table, days, begin_alone=True)
    if len(columns) == 2:
        return Naming(
            _spans(table, columns[0], columns[1], request.options.load == PEAK), columns, "span"
        )
    found = naming.contract_column(table, days, [c for c in table.columns if c != date])
    today = int(month_numbers(np.nanmin(days, keepdims=True))[0])
    periods = (period_in(name, today) for name in pd.unique(found.names)) if found else ()
    is_dated = bool(columns and found and found.columns[0].kind == DATE)
    if found is None or is_dated or not any(p and p.months and p.is_plain for p in periods):
        if not columns:
            return _by_year(table, days, today) or _by_longer_names(table, today)
        found = Naming(_first_days(table, columns[0]), columns, "begin")
    for column in table.columns:
        if column not in found.columns and (lengths := _types(table, column)) is not None:
            notes.append(f"Periods: their lengths are under {column.title}")
            return Naming(
                _lengthened(found.names, lengths, today), found.columns, found.states or "length"
            )
    return found if found.states else None


def with_table_length(quotes: Quotes, table: Table, request: Request, notes: list[str]) -> Quotes:
    """Return the quotes of a table of quarters, seasons or years that names only first months.

    A title says so; or, for dates, the fact that all begin such a period.
    """
    if quotes.stated == "span" or not quotes.dated or not len(quotes.date):
        return quotes
    names, today = pd.unique(quotes.contract), int(month_numbers(quotes.date.min(keepdims=True))[0])
    are_dates = all(map(date_readings, names)) and bool(quotes.stated or request.several)
    constant = [table.texts(c)[0] for c in table.columns if _is_constant(table, c)]
    titles = (*constant, *table.titles, *map(stem, request.titles))
    # A lone letter counts only where several contracts bear it out.
    said = [months for title in titles if (months := length_in(title, len(names) > 1))]
    if not are_dates and max(said, default=1) == 1:
        return quotes
    periods = [period_in(name, today) for name in names]
    firsts = {p.first for p in periods if p and p.months == 1 and not p.rolls}
    if are_dates and quotes.stated and 2 * len(firsts) < len(names):  # Days or weeks.
        return replace(quotes, contract=repeated(NOT_MONTHS, len(quotes.date)))
    if not firsts or any(period and (period.months > 1 or period.rolls) for period in periods):
        return quotes
    for months in (*said, *((12, 6, 3) if are_dates and len(firsts) > 1 else ())):
        if all(begins_one(first, months) for first in firsts):
            if months == 1:
                break
            why = "as the table is headed or named" if months in said else "as each begins one"
            notes.append(f"Periods: taken as {LENGTH_NAMES[months]}s ({why})")
            contract = _lengthened(quotes.contract, np.full(len(quotes.date), months), today)
            return replace(quotes, contract=contract, stated="length")
    return quotes


def weekdays_between(start: Array, stop: Array) -> Array:
    """Return the weekdays from one day since 1970 to the eve of another."""
    first, last = (days.astype(np.int64).astype("datetime64[D]") for days in (start, stop))
    return np.busday_count(first, last).astype(float)


def _spans(table: Table, begin: Column, end: Column, is_peak: bool) -> Texts:
    """Return the periods' names. An end is the last day delivered, or the day after."""
    first, last = _begins(table, begin), table.values(end, DATE, "date")
    known = ~np.isnan(first + last)
    first, last = first[known], last[known]
    if (first == last).any() and _is_first(last).all():  # The end is the last month delivered.
        last = first_days(month_numbers(last) + 1)
    start, stop = (nearest_month(days) for days in (first, last))
    whole = _is_first(first) & (_is_first(last) | _is_first(last + 1))
    if is_peak:  # It is not delivered at weekends, so it may begin late and end early.
        late = weekdays_between(first_days(start), first)
        whole |= (late == 0) & (weekdays_between(last + 1, first_days(stop)) == 0)
    whole &= (stop > start) & (stop - start <= MOST_DELIVERY_MONTHS)
    codes, pairs = pd.factorize(np.where(whole, start + 1j * (stop - start), 0))
    texts = [_name(int(pair.real), int(pair.imag)) for pair in pairs]
    names = repeated("", len(known))
    names[known] = np.array(texts, dtype=object)[codes]
    return names


def _begins(table: Table, column: Column) -> Array:
    codes, texts = pd.factorize(table.texts(column))
    is_eve = np.array([bool(_LATE_EVENING.search(text)) for text in texts])
    return table.values(column, DATE, "date") + is_eve[codes]


def _first_days(table: Table, column: Column) -> Texts:
    days = _begins(table, column)
    texts = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]").astype(str)
    return np.where(np.isnan(days), "", texts).astype(object)


def _is_first(days: Array) -> Mask:
    return first_days(month_numbers(days)) == days


def _name(first: int, months: int) -> str:
    return period_text(pd.Period(ordinal=first, freq="M"), months) if months else NOT_MONTHS


def _by_year(table: Table, days: Array, today: int) -> Naming | None:
    """Return the names from a column of delivery years, alone or with one of Q1, Jan and Cal."""
    for column in table.columns:
        if column.kind != NUMBER or not headers.mentions(column.title, headers.YEAR_WORDS):
            continue
        ahead = table.raw(column) - 1970 - month_numbers(np.nan_to_num(days)) // 12
        if not 0 < np.nanmax(ahead) <= _MOST_YEARS_AHEAD:
            continue
        for parts in (*([c, column] for c in table.columns if c.kind == TEXT), [column]):
            found = naming.joined(table, parts)
            periods = (period_in(name, today) for name in pd.unique(found.names) if name)
            if all(periods) and naming.share_apart(days, found.names) == 1:
                return replace(found, states="length")
    return None


def _by_longer_names(table: Table, today: int) -> Naming | None:
    """Return a column of names such as Cal-25, though it has no rows of one date to tell apart."""
    for column in (column for column in table.columns if column.kind == TEXT):
        periods = (period_in(name, today) for name in pd.unique(table.texts(column)))
        if all(period and period.months > 1 and period.is_plain for period in periods):
            return Naming(table.texts(column), [column], "length")
    return None


def _types(table: Table, column: Column) -> Array | None:
    """Return each row's length, from a column of types such as Month, Quarter and Week."""
    if column.kind != TEXT or column.role == "other":
        return None
    codes, texts = pd.factorize(table.texts(column))
    lengths = [length_in(text) for text in texts] if len(texts) <= _MOST_TYPES else []
    if len(set(lengths) - {None}) < 2 or 2 * lengths.count(None) > len(lengths):
        return None
    return np.array([months or SHORT for months in lengths])[codes]


def _is_constant(table: Table, column: Column) -> bool:
    return column.kind == TEXT and len(pd.unique(table.texts(column))) == 1


def _lengthened(names: Texts, lengths: Sequence[int] | Array, today: int) -> Texts:
    """Return the names of the periods that begin with those months."""

    def renamed(name: str, months: int) -> str:
        period = period_in(name, today) or Period(SHORT)
        if name and months == SHORT:
            return NOT_MONTHS
        if period.months != 1 or period.rolls:
            return name
        if not begins_one(period.first, months):
            raise InputError(
                f"{name:.60} is listed as a {LENGTH_NAMES[months]}, but none begins in that month. "
                "Name it by its first month, or give columns of the first and last day delivered.",
                kind="bad-cell",
                place=name,
            )
        return f"{period.market} {_name(period.first, months)}".strip()

    codes, pairs = pd.MultiIndex.from_arrays([names, lengths]).factorize()
    return np.array([renamed(name, int(months)) for name, months in pairs], dtype=object)[codes]
