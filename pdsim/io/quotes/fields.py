"""Which columns of a table hold prices, and which hold other figures of the same contracts."""

from collections import defaultdict
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels import headers
from pdsim.data.labels.contracts import identify, is_month_number
from pdsim.data.labels.names import Label
from pdsim.errors import InputError, offer
from pdsim.io.choices import some
from pdsim.io.quotes.long_table import Request
from pdsim.io.tables.cells import BLANK, DATE, NUMBER, TEXT
from pdsim.io.tables.table import Column, Table

_LEAST_MONTH = 1900_01
_LOG_ROUNDING = 0.006  # Logs may be written with only two decimals.
_LEAST_BARS = (
    8  # Rows, before four columns that happen to nest are taken for open, high, low, close.
)

_MOSTLY_IN_RANGE = 0.8  # A settlement can lie outside the day's range, though seldom.


def price_columns(
    table: Table, columns: list[Column], request: Request, notes: list[str]
) -> list[Column]:
    """One column for each contract of a wide table, noting the others."""
    if (only := _price_of_one_contract(table, columns, request, notes)) is not None:
        return [only]
    named = any(column.name for column in columns)
    only_logs = all(column.role for column in columns if column.kind == NUMBER)
    allowed = {"", "log"} if only_logs else {""}
    allowed |= {"maturity", "expiry"} if request.of_maturities else set()
    left: dict[str, list[Column]] = defaultdict(list)
    same_contract: dict[object, list[Column]] = defaultdict(list)
    for column, contract in zip(columns, identify([c.name for c in columns]), strict=True):
        holds_numbers = (table.cells.kind[table.rows, column.place] == NUMBER).any()
        if column.name in request.keep and column.name and column.kind != TEXT:
            same_contract[column.name].append(column)
        elif column.kind == BLANK:
            left["empty"].append(column)
        elif column.role not in allowed:
            left["logs" if column.role == "log" else "not prices, by their headers"].append(column)
        elif column.kind != NUMBER and not (contract and holds_numbers):
            left["text" if column.kind == TEXT else "dates that are no expiries"].append(column)
        elif named and not column.name:
            left["no header"].append(column)
        elif not request.of_maturities and holds_month_numbers(table, column):
            left["contract numbers"].append(column)
        else:
            same_contract[_contract_key(column, contract)].append(column)
    for reason, dropped in left.items():
        leave_out(dropped, reason, notes)
    kept = [c for twins in same_contract.values() for c in _of_twins(table, twins, request, notes)]
    if not kept:
        raise InputError(
            f"No column of prices was found among {some([c.title for c in table.columns])}. Head "
            "each with its contract, such as CL1, CLH26 or 3 months.",
            kind="which-column",
            offers=[
                request.options.offer("Or name the only one (--price-column).", "price_column")
            ],
        )
    half = len(kept) // 2
    pairs = zip(kept, kept[half:], strict=False)
    if half and not request.keep and all(_is_log_of(table, b, a) for a, b in pairs):
        leave_out(kept[half:], "logs of the other columns", notes)
        return kept[:half]
    return kept


def contracts_among(columns: list[Column]) -> int:
    """How many contracts of one series the headers of the likely prices name."""
    labels = identify([c.name for c in columns if c.kind == NUMBER and not c.role])
    series: dict[object, set[Label]] = defaultdict(set)
    for label in filter(None, labels):
        series[label.kind, label.root].add(label)
    return max(map(len, series.values()), default=0)


def best_field(table: Table, columns: list[Column], request: Request, notes: list[str]) -> Column:
    """Of the figures of one contract, its price."""
    numeric = [column for column in columns if column.kind == NUMBER]
    if (wanted := request.options.price_column) and not request.of_maturities:
        best = _named_as_price(columns, wanted)
        if len(best) != 1:
            raise InputError(
                f"{len(best) or 'No'} column{'s are' if best else ' is'} headed {wanted!r:.60}. "
                f"Choose from {some([c.title for c in numeric or columns], 20)}, or by number.",
                kind="not-found",
                place="price_column",
            )
    else:
        likely = [c for c in numeric if not c.role and not holds_month_numbers(table, c)]
        likely = likely or [column for column in numeric if column.role in ("log", "maturity")]
        # A settlement with a typo in most cells is still the price, and its error must show.
        likely += [c for c in columns if c.kind == TEXT and _is_misspelt_price(table, c)]
        ranks = [_plainness(column) for column in likely]
        best = [c for c, rank in zip(likely, ranks, strict=True) if rank == min(ranks)]
    if len(best) != 1:
        raise InputError(
            f"It is not clear which of {some([c.title for c in numeric or columns], 20)} holds the "
            "prices.",
            kind="which-column",
            offers=[
                offer("Name it with the price column option (--price-column).", "price_column")
            ],
            answers=[
                column.heads[-1] if column.heads else str(column.place + 1) for column in best
            ],
        )
    leave_out(
        [c for c in columns if c is not best[0] and (c.kind or c.heads)], "not the price", notes
    )
    return best[0]


def holds_month_numbers(table: Table, column: Column) -> bool:
    """Whether the cells are contracts such as 202305 or 20230500, and not prices of that size."""
    if column.kind != NUMBER or table.cells.value[table.rows[0], column.place] < _LEAST_MONTH:
        return False
    values = table.raw(column)[~np.isnan(table.raw(column))]
    if values.min() < _LEAST_MONTH or (column.chosen and not column.role):
        return False
    distinct = pd.unique(values)
    worded = column.role == "expiry" or headers.mentions(column.title, headers.CONTRACT_WORDS)
    recur = worded or 2 * len(distinct) <= len(values)
    return recur and all(is_month_number(str(value)) for value in distinct)


def is_time(table: Table, column: Column) -> bool:
    """Whether it holds times to maturity. Under that header, 202305 is a contract."""
    is_numeric = column.kind == NUMBER and column.role == "maturity"
    return is_numeric and not holds_month_numbers(table, column)


def maturities_in(table: Table, column: Column) -> tuple[Array, str]:
    """A column of times or of expiry dates, and which, as `Quotes.maturity_is` has it."""
    if column.kind == DATE or (column.chosen and column.role == "expiry"):
        return table.values(column, DATE, "date"), "expiry"
    return table.values(column, NUMBER, "maturity"), "time"


def leave_out(columns: list[Column], reason: str, notes: list[str]) -> None:
    """Report columns that are left out."""
    if columns:
        titles = [column.title for column in columns]
        notes.append(f"Left out: column{'s' * (len(titles) > 1)} {some(titles, 40)} ({reason})")


def _price_of_one_contract(
    table: Table, columns: list[Column], request: Request, notes: list[str]
) -> Column | None:
    """The price, if the columns are the open, high, low, close and so on of a single contract."""
    if request.of_maturities:
        return None
    if wanted := request.options.price_column:
        hits = len(_named_as_price(columns, wanted))
        if hits == 1 or (hits == 0 and contracts_among(columns) < 2):
            return best_field(table, columns, request, notes)
        if hits == 0:
            notes.append(f"Price column: {wanted!r:.60} is not used, as each column is a contract")
    bare = [headers.subject(column.name) for column in columns]
    if sum(bare.count(word) == 1 for word in ("open", "high", "low")) >= 2:
        return best_field(table, columns, request, notes)
    numeric = [column for column in columns if column.kind == NUMBER]
    if request.by_column or any(column.name for column in numeric) or len(numeric) < 4:
        return None
    first, high, low, last = (table.raw(column) for column in numeric[:4])
    nested = (high >= np.fmax(first, last)) & (low <= np.fmin(first, last))
    both_ways = (first < last).any() and (first > last).any()
    if len(nested) < _LEAST_BARS or nested.mean() < _MOSTLY_IN_RANGE or not both_ways:
        return None
    leave_out([c for c in columns if c is not numeric[3]], "open, high, low and so on", notes)
    return numeric[3]


def _named_as_price(columns: list[Column], wanted: str) -> list[Column]:
    if wanted.strip().isdecimal():
        return [column for column in columns if column.chosen and not column.role]
    plain, numeric = headers.words(wanted), [c for c in columns if c.kind == NUMBER]
    return (
        [column for column in columns if wanted.strip() in column.heads and column.kind != BLANK]
        or [column for column in numeric if plain in map(headers.words, column.heads)]
        or [column for column in numeric if plain in headers.words(column.title)]
    )


def _is_misspelt_price(table: Table, column: Column) -> bool:
    plain = not column.role and column.name and not headers.subject(column.name)
    digits = all(any(map(str.isdigit, text)) for text in table.texts(column)[:3])
    return bool(plain and digits and headers.price_rank(column.title) < headers.NO_PRICE_WORD)


def _plainness(column: Column, of_one_contract: bool = False) -> tuple[int, int]:
    """Lower for a better word, then for fewer words with it: Close before Adj Close, and M1 before
    M1 weight. Of headers that say nothing, none is better for being short."""
    rank = headers.price_rank(column.title)
    telling = rank < headers.NO_PRICE_WORD or of_one_contract
    return rank, len(headers.words(column.title).split()) if telling else 0


def _contract_key(column: Column, contract: Label | None) -> object:
    """Equal for the columns of one contract, such as "Gold last" and "Gold settle"."""
    if contract:
        return contract
    if headers.price_rank(column.name) < headers.NO_PRICE_WORD:
        return headers.subject(column.name)
    return column.name or column.place


def _of_twins(
    table: Table, twins: list[Column], request: Request, notes: list[str]
) -> list[Column]:
    """Of several columns for the same contract, its price.

    Where `columns` names contracts, twins that it names, or that cannot be told apart, are all
    kept, and that choice settles it later.
    """
    if len(twins) == 1:
        return twins
    if request.options.price_column:
        return [best_field(table, twins, request, notes)]
    patterns = [pattern.lower() for pattern in request.options.columns]
    named = [c for c in twins if any(fnmatchcase(c.name.lower(), p) for p in patterns)] or twins
    # Of headers as long, CL1 Comdty says only which contract it is, and CL1 Ratio says more.
    ranks = [
        (*_plainness(c, of_one_contract=True), len(headers.subject(c.name).split())) for c in named
    ]
    best = [column for column, rank in zip(named, ranks, strict=True) if rank == min(ranks)]
    if len(best) == 1 or (patterns and len({column.name for column in best}) == len(best)):
        leave_out([column for column in twins if column not in best], "not the price", notes)
        return best
    kept = next(
        a
        for a in twins
        if not any(_is_log_of(table, a, b) for b in twins[:2] if b is not a) or a is twins[-1]
    )
    for twin in (column for column in twins if column is not kept):
        same = (table.texts(twin) == table.texts(kept)).all()
        if not (same or _is_log_of(table, twin, kept)):
            choose = request.options.offer("Or name those to keep (--columns).", "columns")
            differ = twin.name != kept.name
            raise InputError(
                f"Columns {kept.place + 1} and {twin.place + 1} are both {kept.title}"
                f"{f' (the second is headed {twin.title})' * differ}, with different figures. "
                "Rename or delete one.",
                kind="duplicates",
                place=f"column {twin.place + 1}",
                offers=[choose if differ else None],
            )
        leave_out([twin], "a repeat" if same else "logs of another column", notes)
    return [kept]


def _is_log_of(table: Table, logs: Column, prices: Column) -> bool:
    low, high = (table.raw(column) for column in (logs, prices))
    seen = ~np.isnan(low) & (high > 0)
    return len(np.unique(high[seen])) > 2 and np.allclose(
        low[seen], np.log(high[seen]), rtol=0, atol=_LOG_ROUNDING
    )
