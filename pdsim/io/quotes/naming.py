"""Which columns name each row's contract and product, and what a lone contract is called."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.labels import headers
from pdsim.data.labels.contracts import identify
from pdsim.data.labels.names import readings
from pdsim.data.labels.row_labels import row_name
from pdsim.data.labels.spelling import MONTHS
from pdsim.data.labels.titles import contract_in, longer_period_in, stem
from pdsim.data.markets import MONTH_LETTERS, is_root, suggested_by
from pdsim.data.steps import to_timestamp
from pdsim.io.quotes import date_columns
from pdsim.io.quotes.fields import holds_month_numbers
from pdsim.io.quotes.long_table import Request, repeated
from pdsim.io.tables.cells import BLANK, DATE, GAP, NUMBER, TEXT, Texts
from pdsim.io.tables.table import Column, Table

_MOST_CANDIDATES = 50  # Columns. Names stand near the front, and a wide table has thousands.
_MOST_DISTINCT = 0.6  # Of the rows, for text to be names of contracts and not remarks.
_LEAST_GAIN = 0.05  # In the share of rows told apart, for a column to be doing that.
_MONTH_NAMES = {number: name[:3].capitalize() for name, number in reversed(MONTHS.items())}


@dataclass(frozen=True)
class Naming:
    """The contract of each row, and the columns that it was read from.

    states: what those say of delivery, as in `Quotes.stated`.
    """

    names: Texts
    columns: list[Column]
    states: str = ""


def contract_column(table: Table, days: Array, columns: list[Column]) -> Naming | None:
    """The user's choice, or the column that best tells apart the rows of one date."""
    if chosen := table.chosen("contract"):
        return _month_and_year(table, chosen) or joined(table, chosen)
    candidates = [
        joined(table, [column])
        for column in columns[:_MOST_CANDIDATES]
        if _may_name_contracts(table, column, days)
    ]
    best, found = (False, 0.0, False, False), None
    for naming in filter(None, [_month_and_year(table, columns), *candidates]):
        kind, distinct = naming.columns[0].kind, pd.unique(naming.names)
        labelled = kind != DATE and _are_labels(distinct)
        apart = share_apart(days, naming.names)
        # A column that needs a product beside it to tell all rows apart must look like contracts.
        plain = labelled or kind == DATE
        merit = (plain or apart > 1 - _LEAST_GAIN, round(apart, 1), labelled, kind == TEXT)
        few = plain or len(distinct) <= _MOST_DISTINCT * len(days)
        useful = apart > share_apart(days) + _LEAST_GAIN or names_deliveries(table, naming)
        if few and useful and merit > best:
            best, found = merit, naming
    return found


def names_deliveries(table: Table, naming: Naming) -> bool:
    """Whether the cells are plainly contracts, such as CLH24, 202403 or the first of a month."""
    column = naming.columns[0]
    if column.kind == DATE:
        return column.role != "expiry" and date_columns.are_months(table, column)
    names = [name for name in pd.unique(naming.names)[:200] if name]
    months = sum(
        any(r.kind == "delivery" and r.cycle != 12 for r in readings(name).values())
        for name in names
    )
    symbols = sum(bool(label and label.market) for label in identify(names))
    return 2 * max(months, symbols) > len(names)


def own_contracts(table: Table, column: Column) -> Texts | None:
    """For a column beside a price in a wide table: the contract of each row, if it gives that."""
    if column.kind == BLANK or (column.kind == NUMBER and not holds_month_numbers(table, column)):
        return None
    naming = joined(table, [column])
    return naming.names if names_deliveries(table, naming) else None


def agree(table: Table, columns: list[Column]) -> bool:
    """Whether columns of contracts give the same one on each row, as SBK3 and SBK3^2 do."""
    keys = []
    for column in columns:
        codes, names = pd.factorize(joined(table, [column]).names)
        labels = identify(names, prefer="months")
        keys.append(np.array([label.key[1] if label else np.nan for label in labels])[codes])
    apart = np.ptp(keys, axis=0)  # NaN where a cell names no contract, which proves nothing.
    return bool((apart == 0).any() and not (apart > 0).any())


def products(
    table: Table, days: Array, names: Texts, columns: list[Column], quoted: Mask | None = None
) -> tuple[Texts, list[Column]]:
    """What else it takes to tell the `quoted` rows apart, such as a symbol; or the one symbol."""
    whole = table
    if quoted is not None and quoted.any() and not quoted.all():
        table, days, names = table.keeping(quoted), days[quoted], names[quoted]
    texts = [c for c in columns[:_MOST_CANDIDATES] if c.kind == TEXT and not c.role]
    texts = [c for c in texts if "%" not in "".join(table.texts(c)[:20])]  # Changes, like 0.5%.
    texts = [c for c in texts if not _names_them_again(table, c, names)]
    texts.sort(key=lambda column: not headers.mentions(column.title, headers.PRODUCT_WORDS))
    used: list[Column] = []
    keys = [names]
    while texts and (apart := share_apart(days, *keys)) < 1:
        best = max(texts, key=lambda column: share_apart(days, *keys, table.texts(column)))
        texts.remove(best)
        worded = headers.mentions(best.title, headers.PRODUCT_WORDS)
        recurs = len(set(table.texts(best))) <= _MOST_DISTINCT * len(days) or worded
        gain = share_apart(days, *keys, table.texts(best)) - apart
        if recurs and gain > (0 if worded else _LEAST_GAIN):
            used.append(best)
            keys.append(table.texts(best))
    symbols = [column for column in texts if _is_product(table, column, days, names)]
    symbols.sort(key=lambda column: -len(pd.unique(table.texts(column))))
    used = sorted(used, key=lambda column: column.place) or symbols[:1]
    return (joined(whole, used).names if used else repeated("", len(whole.rows))), used


def root_above(column: Column) -> str:
    """A market's symbol in another header of the same column, like RCLC1 over "Contract 1"."""
    labels = identify([head for head in column.heads if head != column.name])
    return next((label.root.upper() for label in labels if label and label.market), "")


def lone_contract(table: Table, header: str, request: Request, notes: list[str]) -> str | None:
    """The name for a table's only contract, if its sheet, file or title has a better one."""
    label = identify([header])[0]
    if label and label.market:
        return None
    if not request.several and (label or request.by_column):  # The header will do.
        return None
    if request.options.periods and (own := next(filter(longer_period_in, request.titles), "")):
        notes.append("Contracts: named after their files or sheets")
        return stem(own)
    # A folder may hold half of the name, as in CL/2024Z.csv or 04/2023.csv.
    with_folders = (" ".join(title.split("/")[-2:]) for title in request.titles if "/" in title)
    for title in (*request.titles, *with_folders):
        if name := contract_in(title):
            notes.append("Contracts: named after their files or sheets")
            return name
    for text in table.cells.text[table.above[-8:], :4].ravel():
        if (name := contract_in(text)) and any(is_root(r.root) for r in readings(name).values()):
            return None if label else name
    return None


def share_apart(*keys: Array | Texts) -> float:
    """The share of rows that differ from all earlier ones in at least one of the `keys`."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        combined = pd.factorize(combined * len(distinct) + codes)[0]
    return (combined.max() + 1) / len(combined)


def _may_name_contracts(table: Table, column: Column, days: Array) -> bool:
    if column.kind == BLANK or headers.mentions(column.name, "year"):
        return False
    if column.kind == DATE:
        return date_columns.is_expiry(table, column, days) or date_columns.are_months(table, column)
    if column.kind == TEXT or holds_month_numbers(table, column):
        return True
    worded = headers.mentions(column.title, f"{headers.CONTRACT_WORDS}|{headers.PRODUCT_WORDS}")
    return column.role == "expiry" or (worded and not column.role)


def _are_labels(names: Texts) -> bool:
    """Whether most are contracts in some reading. An exchange lists more spreads than those."""
    return 2 * sum(bool(readings(name)) for name in names[:200]) >= len(names[:200])


def _names_them_again(table: Table, column: Column, names: Texts) -> bool:
    """Whether a column is the contracts in another spelling, such as SBK3 beside SBK3^2."""
    if len(pd.unique(names)) < 2 or share_apart(names, table.texts(column)) > share_apart(names):
        return False
    return names_deliveries(table, joined(table, [column]))


def _is_product(table: Table, column: Column, days: Array, names: Texts) -> bool:
    """Whether a column gives all contracts their symbol, or sorts a date's rows into markets."""
    texts = table.texts(column)
    distinct, worded = pd.unique(texts), headers.mentions(column.title, headers.PRODUCT_WORDS)
    if len(distinct) == 1:
        return worded or (len(distinct[0]) > 1 and bool(suggested_by(distinct[0])))
    one_each = share_apart(names, texts) == share_apart(names)
    groups = one_each and len(distinct) < len(pd.unique(names))
    side_by_side = share_apart(days, texts) > share_apart(days)
    months = all(text.lower() in MONTHS for text in distinct)
    return worded and groups and side_by_side and not months


def joined(table: Table, columns: list[Column]) -> Naming:
    """The cells of the columns as one text a row. Dates get one spelling, and gaps none."""
    parts = []
    for column in columns:
        kinds = table.cells.kind[table.rows, column.place]
        texts = np.where(kinds == GAP, "", table.texts(column))
        if column.kind == DATE:
            codes, days = pd.factorize(table.raw(column)[kinds == DATE])
            texts[kinds == DATE] = np.array(
                [row_name(to_timestamp(day)) for day in days], dtype=object
            )[codes]
        elif column.kind == NUMBER:
            texts = np.array([text.removesuffix(".0") for text in texts], dtype=object)
        parts.append(texts)
    if len(parts) == 1:
        return Naming(parts[0], columns)
    rows = [" ".join(filter(None, row)) for row in zip(*parts, strict=True)]
    return Naming(np.array(rows, dtype=object), columns)


def _month_and_year(table: Table, columns: list[Column]) -> Naming | None:
    """From a column of delivery months, as 3, H or Mar, and one of their years."""

    def month_of(text: str) -> int | None:
        if len(text) == 1 and text.isalpha():
            return MONTH_LETTERS.find(text.upper()) + 1 or None
        number = int(text) if text.isdecimal() and len(text) < 3 else MONTHS.get(text.lower())
        return number if number in _MONTH_NAMES else None

    def find(word: str) -> Column | None:
        headed = (c for c in columns if headers.mentions(c.name, word) and c.kind != BLANK)
        return next(headed, None)

    month, year = find("month|mon|mth"), find("year|yr")
    if month is None or year is None or month is year or (month.chosen and len(columns) > 2):
        return None
    texts = joined(table, [month]).names
    numbers = {text: month_of(text) for text in set(texts) - {""}}
    if not all(numbers.values()):
        return None
    spelled = {text: f" {_MONTH_NAMES[number or 0]}" for text, number in numbers.items()}
    years = joined(table, [year]).names
    names = [f"{y}{spelled[m]}" if m else "" for y, m in zip(years, texts, strict=True)]
    return Naming(np.array(names, dtype=object), [month, year])
