"""The long layout: a row for each quote."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.labels import headers
from pdsim.data.labels.row_labels import row_name
from pdsim.data.steps import to_timestamp
from pdsim.errors import InputError, offer
from pdsim.io.choices import ALL_PERIODS, AS_ONE_DAY, some
from pdsim.io.quotes import date_columns, fields, lengths, naming
from pdsim.io.quotes.long_table import Quotes, Request, repeated
from pdsim.io.quotes.naming import Naming
from pdsim.io.tables.cells import BLANK, DATE, NUMBER, TEXT, Texts
from pdsim.io.tables.table import Column, Table, note_rows

_MOST_FIELDS = 30  # Figures that a vendor gives for one quote.
_DAYS_A_MONTH = 365.25 / 12


def read_long(table: Table, date: Column | int, request: Request, notes: list[str]) -> Quotes:
    """`date` is the column of dates, or the one day of the whole table."""
    table = _futures_prices(_filled_down(table, date, notes), request, notes)
    stated = lengths.period_naming(table, date, request, notes)
    period = (
        [] if stated else lengths.delivery_columns(table, date_columns.row_days(table, date), False)
    )
    if period:
        table = _of_one_length(table, period, request, notes)
    used = {column.place for column in (date, *period) if isinstance(column, Column)}
    rest = [column for column in table.columns if column.place not in used]
    days = date_columns.row_days(table, date)
    time = _time_column(table, rest, days, request)
    found = stated or naming.contract_column(table, days, rest)
    if period and not (found and found.columns[0].chosen):
        found = naming.joined(table, [period[0]])
    figures = [c for c in rest if c is not time and (found is None or c not in found.columns)]
    spans = [c for c in figures if c.role == "maturity" and c.kind == NUMBER]
    wanted = spans if request.of_maturities and spans else figures
    price = fields.best_field(table, wanted, request, notes)
    values = table.values(price, NUMBER, "price")
    if isinstance(date, Column):
        days = date_columns.column_dates(table, date, ~np.isnan(values))
    maturity, maturity_is = np.full(len(days), np.nan), ""
    if time is not None:
        maturity, maturity_is = fields.maturities_in(table, time)
    elif period:
        maturity, maturity_is = table.raw(period[0]) - 1, "eve of delivery"
    names = _names(table, found, days, maturity, values, request, notes)
    quoted = ~np.isnan(values) & (names != lengths.NOT_MONTHS)
    product, _ = naming.products(table, days, names, figures, quoted)
    notes.append(f"Layout: long, a row for each quote, with the figures under {price.title}")
    quotes = Quotes(
        days,
        names,
        values,
        np.where(np.isnan(values), np.nan, maturity),
        product,
        dated=isinstance(date, int) or date.kind == DATE,
        maturity_is=maturity_is,
        named=found is not None or request.of_maturities or len(set(names)) == 1,
        heads=" ".join(price.heads + (found.columns[0].heads if found else ())),
        maturity_heads=" ".join(time.heads[-1:]) if time else "",
        timed=not isinstance(date, int) and date_columns.has_times(table, date),
        stated=stated.states if stated else "",
    )
    return quotes.where(~np.isnan(days) & (names != ""))


def _time_column(table: Table, rest: list[Column], days: Array, request: Request) -> Column | None:
    """The user's choice; else expiry dates, which have no unit; else times to maturity."""
    spans = [column for column in rest if fields.is_time(table, column)]
    if request.of_maturities and spans:
        return None
    expiries = [c for c in rest if date_columns.is_expiry(table, c, days)]
    # Where both are given, trading ends on the last trading day, not on the day of expiry.
    expiries.sort(
        key=lambda c: (not date_columns.says_expiry(c), not headers.mentions(c.title, "last|ltd"))
    )
    return next(iter(table.chosen("expiry") + table.chosen("maturity") + expiries + spans), None)


def _names(
    table: Table,
    found: Naming | None,
    days: Array,
    maturity: Array,
    values: Array,
    request: Request,
    notes: list[str],
) -> Texts:
    """Each row's contract: from its column, or else its rank by maturity, or else the title."""
    if found is not None:
        if (nameless := (found.names == "") & ~np.isnan(values)).any():
            line = table.cells.line(table.rows[nameless.argmax()])
            raise InputError(
                f"The price on {line} has no contract under {found.columns[0].title}. Fill it in.",
                kind="bad-cell",
                place=line,
            )
        return found.names
    if naming.share_apart(days) == 1:
        if name := naming.lone_contract(table, "", request, notes):
            return repeated(name, len(days))
        if request.several and table.chosen("expiry") and not np.isnan(maturity).any():
            return np.array([row_name(to_timestamp(day)) for day in maturity], dtype=object)
    if np.isnan(maturity).all():
        if request.options.expiry_column or request.options.maturity_column:
            raise InputError(
                "The column of maturities is empty. Choose another.", kind="which-column"
            )
        remedy = (
            "Say which does (--contract-column), or which has the expiry (--expiry-column) or the "
            "time to it (--maturity-column)."
        )
        raise InputError(
            "No column names the contracts.",
            kind="which-column",
            offers=[offer(remedy, "contract_column", "expiry_column", "maturity_column")],
        )
    ranks = pd.Series(maturity).groupby(days).rank(method="dense").fillna(0)
    return np.array([f"C{rank:.0f}" for rank in ranks], dtype=object)


def _filled_down(table: Table, date: Column | int, notes: list[str]) -> Table:
    """Reports, and merged cells, give a date or a contract only on the first of its rows."""
    cells = table.cells
    for column in table.columns[:3]:
        written = cells.kind[table.rows, column.place] != BLANK
        if not written[0] or written.mean() > 0.5:
            continue
        if column is date or naming.own_contracts(table, column) is not None:
            source = table.rows[np.flatnonzero(written)[np.cumsum(written) - 1]]
            filled = {name: getattr(cells, name).copy() for name in ("text", "kind", "value")}
            for array in filled.values():
                array[table.rows, column.place] = array[source, column.place]
            cells = replace(cells, **filled)
            notes.append(f"Blanks: those under {column.title} repeat the cell above")
    return replace(table, cells=cells)


def _futures_prices(table: Table, request: Request, notes: list[str]) -> Table:
    """Without the rows of options, and of other figures where each row names its field."""
    for column in table.columns:
        if column.kind == NUMBER and column.role == "strike":
            table = _without(table, table.raw(column) > 0, "options, as they have a strike", notes)
        elif column.kind == TEXT and _names_fields(table, column):
            names = list(pd.unique(table.texts(column)))
            wanted = [name for name in names if name == request.options.price_column]
            best = min(
                wanted or names, key=lambda f: (bool(headers.role(f)), headers.price_rank(f))
            )
            notes.append(f"Left out: rows of {some([n for n in names if n != best])} (not {best})")
            table = table.keeping(table.texts(column) == best)
            return _headed_as(table, best) if wanted else table
    return table


def _names_fields(table: Table, column: Column) -> bool:
    """Whether the cells are headers such as PX_LAST and PX_VOLUME, naming each row's figure."""
    names = pd.unique(table.texts(column))
    if not 1 < len(names) <= _MOST_FIELDS:
        return False
    prices = [
        headers.price_rank(n) < headers.NO_PRICE_WORD and not headers.subject(n) for n in names
    ]
    return any(prices) and 2 * (sum(prices) + sum(map(bool, map(headers.role, names)))) > len(names)


def _headed_as(table: Table, field: str) -> Table:
    """So that a price column given as a field, such as PX_LAST, finds the column of values."""
    values = [c for c in table.columns if c.kind == NUMBER and not c.role][-1:]
    columns = [replace(c, heads=(*c.heads, field)) if c in values else c for c in table.columns]
    return replace(table, columns=columns)


def _without(table: Table, rows: Mask, reason: str, notes: list[str]) -> Table:
    if rows.all():
        raise InputError(f"All rows are {reason}. Give a file of futures prices.", kind="no-quotes")
    note_rows(table.cells, table.rows[rows], reason, notes)
    return table.keeping(~rows)


def _of_one_length(table: Table, period: list[Column], request: Request, notes: list[str]) -> Table:
    """The rows of months, where there are any, or else of the commonest length of delivery.

    Where each contract delivers on one day, a quarter and its first month would be one contract.
    """
    begin, end = (table.values(column, DATE, "date") for column in period)
    months = np.nan_to_num(np.round((end - begin) / _DAYS_A_MONTH), nan=-1)
    usual = 1 if (months == 1).any() else pd.Series(months).mode()[0]
    if usual > 1 and request.several and request.options.duplicates:
        raise InputError(
            "Its periods would pass for repeats of their first months. Leave it out.",
            kind="duplicates",
        )
    notes += [AS_ONE_DAY] * bool(usual > 1)
    hint = f"; {ALL_PERIODS} keeps quarters and years" * bool(months.max() > 1)
    return _without(table, months != usual, f"delivery periods of other lengths{hint}", notes)
