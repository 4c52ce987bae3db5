"""Where each block begins and ends, in a table whose blocks have their own dates."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pdsim.data.labels import headers
from pdsim.data.labels.names import readings
from pdsim.io.quotes import date_columns, naming
from pdsim.io.tables.cells import BLANK, DATE, NUMBER, TEXT
from pdsim.io.tables.table import Column, Table

_MOST_TEXT = 1 / 3  # Of a column's cells. With more, it lists the settings of a download.
_MOST_SETTINGS = 2  # Dates among such settings: the first and the last that were asked for.


@dataclass(frozen=True)
class Block:
    """A column of `dates`, and the other columns that go with it."""

    dates: Column
    columns: list[Column]

    @property
    def has_prices(self) -> bool:
        """Whether any of the columns may hold them."""
        return any(map(_may_be_price, self.columns))


def headed_alike(table: Table, dates: Column) -> list[Column]:
    """The columns of dates with the same header as this one, such as each block's "Date"."""
    head = [*map(_stem, dates.heads[-1:])]
    return [c for c in table.columns if c.kind == DATE and [*map(_stem, c.heads[-1:])] == head]


def are_blocks(table: Table, dated: list[Column]) -> bool:
    """Whether several columns of dates have prices of their own, and not just a volume."""
    blocks = split(table, dated)
    if not _dates_follow(table, [block.dates for block in blocks]):
        numeric = {column.place for column in table.columns if column.kind == NUMBER}
        blocks = [block for block in blocks if block.dates.place + 1 in numeric]
    return sum(block.has_prices for block in blocks) > 1


def split(table: Table, dated: list[Column]) -> list[Block]:
    """A block for each column of dates. As a rule the dates come first in it."""
    settings = [column for column in dated if _lists_settings(table, column, dated)]
    settings = settings if len(settings) < len(dated) else []
    dated = [column for column in dated if column not in settings]
    others = [column for column in table.columns if column not in (*settings, *dated)]
    starts = [column.place for column in dated]
    if _dates_follow(table, dated) or _names_lead(table, dated):
        starts = _starts_before(table, dated)
    return [
        Block(dates, [column for column in others if start <= column.place < end])
        for dates, start, end in zip(dated, starts, [*starts[1:], np.inf], strict=True)
    ]


def contract_of(table: Table, block: Block) -> str:
    """The name of a block of one contract: a header of its own, or else a column that gives the
    same contract on each row. It is "" if there is neither."""
    columns = (block.dates, *block.columns)
    heads = (c.name for c in columns if c.name and headers.role(c.name) != "date")
    head = next(heads, "")
    others = {_stem(column.name) for column in table.columns if column not in columns}
    if head and _stem(head) not in others:
        return head
    return next(filter(None, (_stated_contract(table, column) for column in block.columns)), head)


def _dates_follow(table: Table, dated: list[Column]) -> bool:
    """Whether each block has a price before its dates. Row numbers before the first do not count:
    the last block must end without a price, or the second must repeat the first one's header."""
    alike = len({_stem(column.heads[-1]) if column.heads else "" for column in dated}) == 1
    prices = [column for column in table.columns if _may_be_price(column)]
    ahead = [column for column in prices if column.place < dated[0].place]
    if len(dated) < 2 or not ahead or not all(map(date_columns.may_date_rows, dated)):
        return False
    title, after = dated[0].heads[:-1], prices[len(ahead) :]
    if title and after and title == after[0].heads[:-1] != ahead[-1].heads[:-1]:
        return False  # The contract above the dates is that of the price after them.
    if prices[-1].place < dated[-1].place:
        return alike or _evenly_spaced(prices, dated)
    return alike and _repeats(table, ahead[-1], dated)


def _names_lead(table: Table, dated: list[Column]) -> bool:
    """Whether each block has its contract before its dates, where it would pass for the last's."""
    ahead = (column for column in table.columns if column.place < dated[0].place)
    return len(dated) > 1 and any(_stated_contract(table, column) for column in ahead)


def _stated_contract(table: Table, column: Column) -> str:
    """The one contract that a column gives on each of its rows, or "" if it does not."""
    worded = column.kind == TEXT and headers.mentions(column.title, headers.CONTRACT_WORDS)
    stated = table.texts(column) if worded else naming.own_contracts(table, column)
    names = set() if stated is None else set(stated) - {""}
    return str(names.pop()) if len(names) == 1 else ""


def _evenly_spaced(prices: list[Column], dated: list[Column]) -> bool:
    """Whether each column of dates has as many prices before it, and its header means the same."""
    counts = np.bincount(np.searchsorted([c.place for c in dated], [c.place for c in prices]))
    ranks = {headers.trade_date_rank(column.title) for column in dated}
    return len(counts) == len(dated) and len(set(counts)) == len(ranks) == 1


def _starts_before(table: Table, dated: list[Column]) -> list[int]:
    """Each block begins after an empty column, or else as far before its dates as the first."""
    used = [column for column in table.columns if column.kind != BLANK]
    lead, tail = dated[0].place - used[0].place, used[-1].place - dated[-1].place
    if not _repeats(table, used[0], dated):  # It may be a column of row numbers, for all blocks.
        lead = min(lead, max(dated[1].place - dated[0].place - 1 - tail, 1))
    ahead = [c for c in used if c.place < dated[0].place and _may_be_price(c)]
    starts = [min([dated[0].place - lead, *(c.place for c in ahead if readings(c.name))])]
    places = {column.place for column in table.columns}
    for earlier, dates in pairwise(dated):
        between = range(earlier.place + 1, dates.place)
        priced = [c.place for c in table.columns if c.place in between and _may_be_price(c)]
        # If prices come before their dates, the block begins before the last of those.
        latest = priced[-1] if ahead and priced else dates.place
        gaps = [place for place in between if place not in places and place < latest]
        starts.append(gaps[-1] if gaps else max(dates.place - lead, earlier.place + 1))
    return starts


def _repeats(table: Table, column: Column, dated: list[Column]) -> bool:
    """Whether a column of the first block has its like at the same place in the second."""
    place = column.place + dated[1].place - dated[0].place
    twin = next((other for other in table.columns if other.place == place), None)
    if twin is None or not column.heads or not twin.heads:
        return False
    return _stem(twin.heads[-1]) == _stem(column.heads[-1])


def _lists_settings(table: Table, column: Column, dated: list[Column]) -> bool:
    """Whether it only holds a download's ticker, first date and the like, beside the real dates."""
    kinds = table.cells.kind[table.rows, column.place]
    dates, texts = ((kinds == kind).sum() for kind in (DATE, TEXT))
    outranked = column.role != "date" and any(other.role == "date" for other in dated)
    return bool(texts >= _MOST_TEXT * (dates + texts) or (outranked and dates <= _MOST_SETTINGS))


def _may_be_price(column: Column) -> bool:
    return column.kind == NUMBER and column.role in ("", "log")


def _stem(header: str) -> str:
    """Without the .1 or .2 by which pandas tells equal headers apart."""
    return re.sub(r"\.\d+$", "", header)
