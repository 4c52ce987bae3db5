"""The layouts with a column for each contract: wide, paired, and blocks with their own dates."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.labels.contracts import Life, delivery_month, identify
from pdsim.data.labels.period_names import period_in
from pdsim.data.labels.row_labels import row_name
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.labels.titles import stem
from pdsim.data.steps import to_timestamp
from pdsim.errors import InputError, offer
from pdsim.io.choices import some
from pdsim.io.quotes import blocks, date_columns, fields, naming
from pdsim.io.quotes.fields import leave_out
from pdsim.io.quotes.long_table import Quotes, Request, join, repeated
from pdsim.io.tables.cells import BLANK, DATE, NUMBER, Texts
from pdsim.io.tables.table import Column, Table, note_rows


def read_wide(table: Table, date: Column | None, request: Request, notes: list[str]) -> Quotes:
    """One column of dates, or none, and prices beside it."""
    days, dated, used = date_columns.row_labels(table, date, notes)
    rest = [column for column in table.columns if column not in used]
    product, symbols = naming.products(table, days, repeated("", len(days)), rest)
    rest = [column for column in rest if column not in symbols]
    times = [] if request.of_maturities else _time_columns(table, rest, days if dated else None)
    times = [column for column in times if column.name not in request.keep]
    beside = {} if request.of_maturities or request.by_column else _contracts(table, rest, times)
    rest = [column for column in rest if column not in times and column not in beside]
    prices = fields.price_columns(table, rest, request, notes)
    if date is not None:
        date_columns.column_dates(table, date, _quoted(table, prices))
    if (undated := np.isnan(days)).any():
        note_rows(table.cells, table.rows[undated], "no date and no price", notes)
        table, days = replace(table, rows=table.rows[~undated]), days[~undated]
        product, beside = product[~undated], {c: names[~undated] for c, names in beside.items()}
    times = _one_kind(times, prices, request, notes)
    names = [column.name or f"C{n}" for n, column in enumerate(prices, 1)]
    quotes = _stacked(table, days, prices, names, _partners(prices, times), request)
    quotes = replace(
        quotes,
        dated=dated,
        product=np.concatenate(
            [product if symbols else repeated(naming.root_above(c), len(days)) for c in prices]
        ),
        heads=" ".join(head for column in (*used, *prices) for head in column.heads),
        named=bool(prices[0].name),
        timed=date is not None and date_columns.has_times(table, date),
        lines=None if symbols and len(set(product)) > 1 else days,
    )
    if len(beside) == len(prices) and not times:
        notes.append("Layout: paired columns of price and contract")
        own = np.concatenate([beside[column] for column in _partners(prices, [*beside])])
        ranked = all(label and label.kind == "rank" for label in identify(names))
        if ranked and dated:
            return _with_deliveries(quotes, own)
        return _by_own_contracts(table, quotes, own)
    leave_out([*beside], "contracts", notes)
    if len(prices) == 1:
        notes.append(f"Layout: one contract, with its prices under {prices[0].title}")
        return _renamed(table, quotes, request, notes)
    if times:
        notes.append("Layout: paired columns of price and maturity")
        return quotes
    notes.append("Layout: wide, a column for each contract")
    return _with_expiries_above(table, quotes, prices)


def read_blocks(table: Table, dated: list[Column], request: Request, notes: list[str]) -> Quotes:
    """Each column of dates has a block: one contract's figures, or a wide table of its own."""
    notes.append("Layout: blocks, each with its own dates")
    found = blocks.split(table, dated)
    first = min(column.place for column in (found[0].dates, *found[0].columns))
    leave_out([c for c in table.columns if c.place < first], "before the first block", notes)
    parts: list[Quotes] = []
    taken: list[str] = []
    for block in found:
        start, inside = block.dates, block.columns
        if not block.has_prices:
            leave_out([start, *inside], "no prices", notes)
            continue
        times = [] if request.of_maturities else _time_columns(table, inside, table.raw(start))
        inside = [column for column in inside if column not in times]
        if fields.contracts_among(inside) > 1:
            prices = fields.price_columns(table, inside, request, notes)
            names = [column.name for column in prices]
        else:  # The columns are figures of one contract, whatever their names.
            leave_out([column for column in inside if column.kind == BLANK], "no data", notes)
            prices = [fields.best_field(table, [c for c in inside if c.kind], request, notes)]
            name = blocks.contract_of(table, replace(block, columns=inside))
            names = [name or f"C{len(taken) + 1}"]
        days = date_columns.column_dates(table, start, _quoted(table, prices))
        times = _partners(prices, _one_kind(times, prices, request, notes))
        part = _stacked(table, days, prices, names, times, request)
        parts.append(part.where(~np.isnan(part.date)))
        taken += names
    if not taken or len(set(taken)) < len(taken):
        raise InputError(
            "The blocks have no names of their own. Write its contract above each.",
            kind="which-column",
        )
    return join(parts)


def _stacked(
    table: Table,
    days: Array,
    prices: list[Column],
    names: list[str],
    times: list[Column],
    request: Request,
) -> Quotes:
    """The columns, one below the other."""
    what = "maturity" if request.of_maturities else "price"
    price = np.concatenate([table.values(column, NUMBER, what) for column in prices])
    given = [fields.maturities_in(table, column) for column in times]
    return Quotes(
        np.tile(days, len(prices)),
        np.repeat(np.array(names, dtype=object), len(days)),
        price,
        np.concatenate([values for values, _ in given]) if given else np.full(len(price), np.nan),
        repeated("", len(price)),
        maturity_is=given[0][1] if given else "",
        maturity_heads=" ".join(times[0].heads[-1:]) if times else "",
    )


def _quoted(table: Table, prices: list[Column]) -> Mask:
    return np.isfinite([table.raw(column) for column in prices]).sum(axis=0) > 0


def _time_columns(table: Table, columns: list[Column], days: Array | None) -> list[Column]:
    lettered = [column for column in columns if re.fullmatch(r"[Tt]_?\d+", column.name)]
    if 2 * len(lettered) == len(columns):  # F1, F2, T1, T2
        return lettered
    return [
        c for c in columns if date_columns.is_expiry(table, c, days) or fields.is_time(table, c)
    ]


def _one_kind(
    times: list[Column], prices: list[Column], request: Request, notes: list[str]
) -> list[Column]:
    """A column of maturities for each price, or none. Expiries come first: they need no unit."""
    for kind in (DATE, NUMBER):
        if len(own := [column for column in times if column.kind == kind]) == len(prices):
            leave_out([c for c in times if c not in own], "the maturities again", notes)
            return own
    if len(times) > 1:
        remedy = offer("Give each price column one, headed TTM or expiry.")
        if len(prices) == 1 and not (
            request.options.expiry_column or request.options.maturity_column
        ):
            text = "Name the right one (--expiry-column or --maturity-column)."
            remedy = offer(text, "expiry_column", "maturity_column")
        raise InputError(
            f"There are {len(prices)} price columns but {len(times)} maturity columns "
            f"({some([c.title for c in times], 4)}).",
            kind="which-column",
            offers=[remedy],
        )
    leave_out(times, "one maturity for several contracts", notes)
    return []


def _contracts(table: Table, columns: list[Column], times: list[Column]) -> dict[Column, Texts]:
    """The columns that say, row by row, which contract a price belongs to."""
    found = {c: naming.own_contracts(table, c) for c in columns if c not in times}
    return {column: names for column, names in found.items() if names is not None}


def _with_deliveries(quotes: Quotes, contracts: Texts) -> Quotes:
    """Ranks stay ranks. The contracts beside them correct a count that rolls on another day."""
    codes, names = pd.factorize(contracts)
    today, months = month_numbers(quotes.date), np.full(len(codes), np.nan)
    firsts = (int(today[codes == n].min()) for n in range(len(names)))
    lives = [Life(first, first, first) for first in firsts]
    labels = identify(names, lives, prefer="months")
    for n, label in enumerate(labels):
        if label and label.kind == "delivery":
            months[codes == n] = delivery_month(label, today[codes == n])
    roots = {label.root.upper() for label in labels if label and label.market}
    product = repeated(roots.pop(), len(codes)) if len(roots) == 1 else quotes.product
    return replace(quotes, maturity=months, maturity_is="delivery", product=product)


def _by_own_contracts(table: Table, quotes: Quotes, contracts: Texts) -> Quotes:
    if (nameless := (contracts == "") & ~np.isnan(quotes.price)).any():
        line = table.cells.line(table.rows[nameless.argmax() % len(table.rows)])
        raise InputError(
            f"A price on {line} has no contract beside it. Fill it in.", kind="bad-cell", place=line
        )
    return replace(quotes, contract=contracts, named=True, lines=None).where(contracts != "")


def _renamed(table: Table, quotes: Quotes, request: Request, notes: list[str]) -> Quotes:
    """A header such as Settle does not say which contract this is, and every file has it."""
    header = quotes.contract[0] if quotes.named else ""
    if request.options.periods and (period := period_in(header, 0)) and period.months > 1:
        return quotes
    name = naming.lone_contract(table, header, request, notes)
    if name is None and request.several and identify([header]) == [None]:
        expiries = np.unique(quotes.maturity[~np.isnan(quotes.maturity)])
        fixed = quotes.maturity_is == "expiry" and len(expiries) == 1
        name = (
            row_name(to_timestamp(expiries[0]))
            if fixed
            else stem(next(filter(None, request.titles), ""))
        )
    if not name:
        return quotes
    return replace(quotes, contract=repeated(name, len(quotes.date)), named=True)


def _with_expiries_above(table: Table, quotes: Quotes, prices: list[Column]) -> Quotes:
    """A header row of dates under or over the contracts' names gives their expiries."""
    places = [column.place for column in prices]
    for row in table.above[-3:]:
        days = table.cells.value[row, places]
        all_dates = (table.cells.kind[row, places] == DATE).all() and len(set(days)) > 1
        if all_dates and table.cells.text[row, places[0]] != prices[0].name:
            return replace(quotes, maturity=np.repeat(days, len(table.rows)), maturity_is="expiry")
    return quotes


def _partners(prices: list[Column], others: list[Column]) -> list[Column]:
    """The partner of each price column: by contract where both name one, else in turn."""
    if len(others) < 2:
        return others
    ours, theirs = (
        [label and label.key for label in identify([c.name for c in side], prefer="ranks")]
        for side in (prices, others)
    )
    by_key = dict(zip(theirs, others, strict=True))
    if None not in by_key and len(by_key) == len(others) and set(ours) == by_key.keys():
        return [by_key[key] for key in ours]
    # CARRY goes with CARRY_CONTRACT.
    alike = [[c for c in others if c.name.startswith(price.name)] for price in prices]
    firsts = [found[0] for found in alike if len(found) == 1]
    return firsts if len(set(firsts)) == len(others) == len(prices) else others
