"""Which layout a table has."""

import numpy as np

from pdsim.data.labels import headers
from pdsim.data.labels.contracts import identify, main_kind
from pdsim.data.labels.titles import date_in
from pdsim.errors import InputError, offer
from pdsim.io.quotes import blocks, date_columns, fields, lengths, naming
from pdsim.io.quotes.long import read_long
from pdsim.io.quotes.long_table import Quotes, Request
from pdsim.io.quotes.wide import read_blocks, read_wide
from pdsim.io.tables.cells import DATE, NUMBER, TEXT
from pdsim.io.tables.table import Column, Table

ONE_DATE = "The file holds the curve of one date, and a fit needs a history. Add more dates."
_LONGEST_CURVE = 500  # Rows. No market lists more contracts on one date.


def read_quotes(table: Table, request: Request, notes: list[str]) -> Quotes:
    """The table's figures as a long table."""
    dated = table.chosen("date") or [column for column in table.columns if column.kind == DATE]
    if table.chosen("date") and not str(request.options.date_column).isdecimal():
        alike = blocks.headed_alike(table, dated[0])  # A header may stand over every block.
        dated = alike if len(alike) > 1 and blocks.are_blocks(table, alike) else dated
    own = [
        c for c in dated if c.chosen or (c.role != "expiry" and not date_columns.repeats(table, c))
    ]
    by_rows = any(table.chosen(role) for role in ("contract", "expiry", "maturity"))
    layout = request.options.layout or ("long" if by_rows else None)
    if layout in (None, "long") and (day := _only_day(table, dated, request)) is not None:
        notes.append("Dates: each table's own, from its name or title")
        return read_long(table, day, request, notes)
    date = date_columns.trade_date(table, dated, by_place=False) if dated else None
    if layout is None and len(own) > 1 and blocks.are_blocks(table, own):
        layout = "long" if date and _has_periods(table, date, request) else "blocks"
    if (
        layout is None
        and date
        and (_is_long(table, date, request) or _has_periods(table, date, request))
    ):
        layout = "long"
    if layout in ("long", "blocks") and not dated:
        raise InputError(
            f"A {layout} table needs a column of dates, and none was found.",
            kind="which-column",
            offers=[offer("Say which it is (--date-column).", "date_column")],
        )
    if layout == "long" and date is not None:
        return read_long(table, date, request, notes)
    if layout == "blocks":
        return read_blocks(table, own or dated, request, notes)
    if not request.of_maturities and _is_one_curve(table):
        several = "Give each file a column of dates, or its date in its name, like 2024-03-28.csv."
        raise InputError(
            f"The contracts have no date. {several}" if request.several else ONE_DATE,
            kind="no-dates" if request.several else "too-short",
        )
    date = date_columns.trade_date(table, own or dated, by_place=True) if dated else None
    return read_wide(table, date, request, notes)


def _only_day(table: Table, dated: list[Column], request: Request) -> int | None:
    """For one of many daily reports: the date in its name, or else in its title."""
    if not request.several or table.chosen("date"):
        return None
    above = [text for text in table.cells.text[table.above[:8], :8].ravel() if text]
    days = (date_in(text, request.options.date_order) for text in (*request.titles, *above))
    own = [table.raw(column) for column in dated if date_columns.may_date_rows(column)]
    # The times of trades fall on that day too, but leave gaps where nothing traded.
    if any(np.isfinite(dates).all() or len(set(dates[np.isfinite(dates)])) > 1 for dates in own):
        return None
    return next((day for day in days if day is not None), None)


def _has_periods(table: Table, date: Column, request: Request) -> bool:
    """Return whether columns give each row one delivery period, and periods are being read."""
    if not request.options.periods or fields.contracts_among(table.columns) > 1:
        return False
    return lengths.period_naming(table, date, request, []) is not None


def _is_long(table: Table, date: Column, request: Request) -> bool:
    """Whether a column, and not the header, says which contract each price belongs to."""
    rest, days = [column for column in table.columns if column is not date], table.raw(date)
    found = naming.contract_column(table, days, rest)
    if found is None and naming.share_apart(days) == 1:
        return False
    if fields.contracts_among(rest) > 1 or _are_pairs(table, rest):
        return False
    spans = [column for column in rest if column.role == "maturity"]
    written_once = np.isnan(days).mean() >= 0.5  # For all the rows of that date.
    if written_once or date_columns.repeats(table, date):
        begins = (c.kind == DATE and headers.mentions(c.title, headers.BEGIN_WORDS) for c in rest)
        may_be_named = written_once and any(column.kind == TEXT for column in rest)
        return bool(found or len(spans) == 1 or any(begins) or may_be_named)
    if found is None or (request.by_column and not request.several):
        return False
    if naming.share_apart(days) < 1:
        return True
    # A series that rolls from contract to contract, with its maturities, stays one series.
    timed = spans or any(date_columns.is_expiry(table, column, days) for column in rest)
    return not timed or len(set(found.names)) == 1


def _are_pairs(table: Table, columns: list[Column]) -> bool:
    """Whether several prices each have a column with their contract."""
    contracts = [c for c in columns if naming.own_contracts(table, c) is not None]
    prices = [c for c in columns if c.kind == NUMBER and not c.role and c not in contracts]
    # A code and a delivery month beside Last and Settle name one contract twice.
    one_contract = all(headers.price_rank(c.title) < headers.NO_PRICE_WORD for c in prices)
    one_contract = one_contract and len({headers.subject(c.name) for c in prices}) == 1
    if one_contract or not len(contracts) == len(prices) > 1:
        return False
    return not naming.agree(table, contracts)


def _is_one_curve(table: Table) -> bool:
    """Whether the rows are the contracts of one date."""
    prices = [c for c in table.columns if c.kind == NUMBER and not c.role]
    if main_kind(identify([c.name for c in prices])) or len(table.rows) > _LONGEST_CURVE:
        return False
    for column in table.columns[:3]:
        texts = table.texts(column)
        if column.role == "date" or len(set(texts)) < len(texts):
            continue
        if column.kind == TEXT and main_kind(identify(texts)):
            return True
        rising = (np.diff(table.raw(column)) > 0).all()
        if column.role in ("maturity", "expiry") and rising and len(prices) == 1:
            return True
    return False
