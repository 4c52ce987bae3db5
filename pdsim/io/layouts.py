"""From a table in any layout to one column of quotes for each contract."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdsim.errors import Array, InputError
from pdsim.io import labels
from pdsim.io.cells import BLANK, DATE, NUMBER, TEXT, as_dates
from pdsim.io.options import Options, setting, some
from pdsim.io.quotes import Quotes, Times, pivot
from pdsim.io.table import Column, Table

ONE_DATE = "The file holds the curve of one date, and a fit needs a history. Add more dates."
_COUNTERS = ("", "row", "index", "t", "n", "no", "nr", "id", "obs", "x", "unnamed 0")
_CONTRACT_WORDS = {
    "contract",
    "rank",
    "nearby",
    "position",
    "tenor",
    "month",
    "delivery",
    "generic",
}


@dataclass(frozen=True)
class Request:
    """`of_maturities`: the figures wanted are maturities. `keep`: names known to be contracts."""

    options: Options
    of_maturities: bool = False
    keep: Collection[str] = ()


def read_quotes(table: Table, request: Request, notes: list[str]) -> Quotes:
    """The table's figures, with rows in the file's order."""
    dated = [column for column in table.columns if column.kind == DATE]
    own = [column for column in dated if column.role != "expiry" and not _repeats(table, column)]
    layout = request.options.layout
    if layout is None:
        layout = "blocks" if len(own) > 1 and _are_blocks(table, own) else "wide"
        if layout == "wide" and dated and _is_long(table, dated):
            layout = "long"
    if layout != "wide" and not dated:
        raise InputError(f"A {layout} table needs a column of dates. Change {setting('layout')}.")
    if layout == "long":
        return _long(table, dated, request, notes)
    if layout == "blocks":
        return _blocks(table, own or dated, request, notes)
    return _wide(table, (own or dated)[:1], request, notes)


def _wide(table: Table, dated: list[Column], request: Request, notes: list[str]) -> Quotes:
    if not request.of_maturities and _is_one_curve(table):
        raise InputError(ONE_DATE)
    index, used = _row_index(table, dated, notes)
    rest = [column for column in table.columns if column not in used]
    times = [c for c in rest if c.kind == DATE or (c.role == "maturity" and c.kind == NUMBER)]
    times = [] if request.of_maturities else [c for c in times if c.name not in request.keep]
    prices = _price_columns(table, [c for c in rest if c not in times], request, notes)
    what = "maturity" if request.of_maturities else "price"
    values = np.column_stack([table.values(column, NUMBER, what) for column in prices])
    names = [column.name or f"C{n}" for n, column in enumerate(prices, 1)]
    heads = " ".join(head for column in (*used, *prices) for head in column.heads)
    quotes = Quotes(pd.DataFrame(values, index, names), named=bool(prices[0].name), heads=heads)
    if len(times) == len(prices):
        notes.append("Layout: paired columns of price and maturity")
        return replace(quotes, times=_times(table, _partners(prices, times)))
    if len(times) > 1:
        raise InputError(
            f"There are {len(prices)} price columns but {len(times)} maturity columns "
            f"({some([c.title for c in times], 4)}). Give each price column one, "
            "headed TTM or expiry."
        )
    _leave_out(times, "one maturity for several contracts", notes)
    notes.append("Layout: wide, a column for each contract")
    places = [column.place for column in prices]
    for row in table.above[-3:]:
        if (table.cells.kind[row, places] == DATE).all() and table.cells.text[
            row, places[0]
        ] != names[0]:
            days = np.tile(table.cells.value[row, places], (len(values), 1))
            return replace(quotes, times=Times(days, are_dates=True))
    return quotes


def _blocks(table: Table, dated: list[Column], request: Request, notes: list[str]) -> Quotes:
    notes.append("Layout: blocks, each with its own dates")
    days, values = [], []
    names: list[str] = []
    before = [column for column in table.columns if column.place < dated[0].place]
    if before and before[-1].kind == NUMBER and table.columns[-1] is dated[-1]:
        raise InputError("Each block has its dates after its prices. Put the dates first.")
    for start, end in zip(dated, [*(c.place for c in dated[1:]), np.inf], strict=True):
        inside = [column for column in table.columns if start.place < column.place < end]
        if not any(column.kind == NUMBER for column in inside):
            _leave_out([start, *inside], "no prices", notes)
            continue
        # The columns of a block are fields of one contract, whatever their names.
        name = next(
            (c.name for c in (start, *inside) if c.name and labels.role(c.name) != "date"), ""
        )
        _leave_out([column for column in inside if column.kind == BLANK], "no data", notes)
        price = _best_field(table, [c for c in inside if c.kind != BLANK], request, notes)
        value = table.values(price, NUMBER, "price")
        when = _dates(table, start, ~np.isnan(value))
        days.append(when[~np.isnan(when)])
        values.append(value[~np.isnan(when)])
        names.append(name or f"C{len(names) + 1}")
    if not names or len(set(names)) < len(names):
        raise InputError("The blocks have no names of their own. Write its contract above each.")
    _leave_out(before, "before the first block", notes)
    contracts = np.repeat(np.array(names, dtype=object), [len(block) for block in days])
    frame, _ = pivot(
        np.concatenate(days), contracts, np.concatenate(values), None, request.options, notes
    )
    return Quotes(frame)


def _long(table: Table, dated: list[Column], request: Request, notes: list[str]) -> Quotes:
    date = _trade_date(table, dated)
    rest = [column for column in table.columns if column is not date]
    expiries = sorted((c for c in rest if c.kind == DATE), key=lambda c: c.role != "expiry")
    # First-of-the-month dates name the delivery month; they are not the last trading day.
    expiries = [c for c in expiries if c.role == "expiry" or not _are_months(table, c)]
    spans = [c for c in rest if c.kind == NUMBER and c.role == "maturity"]
    time = None if request.of_maturities and spans else next(iter(expiries + spans), None)
    contract = _contract_column(table, date, rest)
    fields = [column for column in rest if column not in (time, contract)]
    price = _best_field(table, spans if request.of_maturities and spans else fields, request, notes)
    values = table.values(price, NUMBER, "price")
    days = _dates(table, date, ~np.isnan(values))
    times = _times(table, [time]) if time else None
    if contract is not None:
        names = table.texts(contract)
        if contract.kind == DATE:
            names = (
                as_dates(np.nan_to_num(table.values(contract, DATE, "date")))
                .strftime("%Y-%m-%d")
                .to_numpy()
            )
        if (nameless := (table.texts(contract) == "") & ~np.isnan(values)).any():
            raise InputError(
                f"The price on {table.cells.line(table.rows[nameless.argmax()])} has no contract "
                f"under {contract.title}. Fill it in."
            )
    elif times is not None:
        ranks = pd.Series(times.values[:, 0]).groupby(days).rank(method="dense").fillna(0)
        names = ("C" + ranks.astype(int).astype(str)).to_numpy()
    else:
        raise InputError("No column names the contracts. Add one headed contract, or expiry.")
    known = ~np.isnan(days) & (names != "")
    extra = None if times is None else times.values[known, 0]
    frame, laid_out = pivot(days[known], names[known], values[known], extra, request.options, notes)
    notes.append(f"Layout: long, a row for each quote, with the figures under {price.title}")
    heads = " ".join(price.heads + (contract.heads if contract else ()))
    return Quotes(frame, heads=heads, times=times and replace(times, values=laid_out))


def _is_one_curve(table: Table) -> bool:
    """Whether the rows are the contracts of one date."""
    prices = [c for c in table.columns if c.kind == NUMBER and not c.role]
    if labels.main_kind(labels.parse_labels([c.name for c in prices])) or len(table.rows) > 500:
        return False
    for column in table.columns[:3]:
        texts = table.texts(column)
        if column.role == "date" or len(set(texts)) < len(texts):
            continue
        if column.kind == TEXT and labels.main_kind(labels.parse_labels(texts)):
            return True
        rising = (np.diff(table.cells.value[table.rows, column.place]) > 0).all()
        if column.role in ("maturity", "expiry") and rising and len(prices) == 1:
            return True
    return False


def _repeats(table: Table, column: Column) -> bool:
    days = pd.Series(table.cells.value[table.rows, column.place]).dropna()
    return days.nunique() <= 0.75 * len(days)


def _are_blocks(table: Table, dated: list[Column]) -> bool:
    numeric = {column.place for column in table.columns if column.kind == NUMBER}
    return sum(column.place + 1 in numeric for column in dated) > 1


def _is_long(table: Table, dated: list[Column]) -> bool:
    date = _trade_date(table, dated)
    rest = [column for column in table.columns if column is not date]
    spans = [column for column in rest if column.role == "maturity"]
    return _repeats(table, date) and bool(_contract_column(table, date, rest) or len(spans) == 1)


def _trade_date(table: Table, dated: list[Column]) -> Column:
    """Of several columns of dates, the one that runs earliest."""
    return min(
        dated,
        key=lambda c: (c.role == "expiry", np.nanmean(table.cells.value[table.rows, c.place])),
    )


def _are_months(table: Table, column: Column) -> bool:
    days = table.values(column, DATE, "date")
    return bool((as_dates(days[~np.isnan(days)]).day == 1).all())


def _contract_column(table: Table, date: Column, columns: list[Column]) -> Column | None:
    """The column that best tells apart the rows of one date."""
    days, best, found = table.texts(date), (0.0, False, False), None
    for column in columns[:50]:
        worded = set(labels.words(" ".join(column.heads)).split()) & _CONTRACT_WORDS
        if column.kind == BLANK or (column.kind == NUMBER and (column.role or not worded)):
            continue
        texts = table.texts(column)
        names = pd.unique(texts)
        apart = 1 - pd.DataFrame({"day": days, "name": texts}).duplicated().mean()
        named = (
            column.kind != DATE and labels.main_kind(labels.parse_labels(names[:200])) is not None
        )
        merit = (round(apart, 1), named, column.kind == TEXT)
        if (
            len(names) > 1
            and (named or len(names) <= 0.6 * len(texts) or column.kind == DATE)
            and merit > best
        ):
            best, found = merit, column
    return found if best[0] > len(pd.unique(days)) / len(days) + 0.05 else None


def _dates(table: Table, column: Column, needed: Array) -> Array:
    days = table.values(column, DATE, "date")
    if (missing := np.isnan(days) & needed).any():
        raise InputError(
            f"On {table.cells.line(table.rows[missing.argmax()])} there is no date under "
            f"{column.title}. Fill it in, or delete the row."
        )
    return days


def _row_index(
    table: Table, dated: list[Column], notes: list[str]
) -> tuple[pd.Index, list[Column]]:
    """The rows' dates or numbers, and the columns that gave them."""
    first, count = table.columns[0], len(table.rows)
    counter = []
    if first.kind == NUMBER and len(table.columns) > 1:
        numbers = table.cells.value[table.rows, first.place]
        steps = set(np.diff(numbers))
        headed = labels.words(first.name) in _COUNTERS or first.role == "date"
        whole = (
            not (numbers % 1).any() and abs(numbers[0]) < 1e9 and (steps <= {1} or steps <= {-1})
        )
        others_named = any(column.name for column in table.columns[1:])
        if headed and (others_named or (whole and count > 2)):
            counter = [first]
    if dated:
        _leave_out(counter, "row numbers", notes)
        return as_dates(_dates(table, dated[0], np.ones(count, bool))), dated + counter
    parts = {labels.words(c.name): c for c in table.columns if c.kind == NUMBER}
    if {"year", "month", "day"} <= parts.keys():
        used = [parts[word] for word in ("year", "month", "day")]
        fields = {labels.words(c.name): table.values(c, NUMBER, "number") for c in used}
        dates = pd.DatetimeIndex(
            pd.to_datetime(pd.DataFrame(fields).clip(0, 9999), errors="coerce")
        )
        if dates.hasnans:
            line = table.cells.line(table.rows[dates.isna().argmax()])
            raise InputError(f"The year, month and day on {line} are not a date. Correct them.")
        return dates, used + counter
    if first.kind == TEXT:
        months = labels.parse_labels(table.texts(first)[:2000])
        if len(months) == count and all(label and label.kind == "delivery" for label in months):
            notes.append("Dates: months, each taken as its first day")
            starts = np.array([label.value - 12 * 1970 for label in months if label], dtype=int)
            return pd.DatetimeIndex(starts.astype("datetime64[M]").astype("datetime64[D]")), [first]
        if first.role == "date":
            table.values(first, DATE, "date")
    if counter and whole:
        return pd.Index(numbers.astype(np.int64)), counter
    _leave_out(counter, "row labels that are not dates", notes)
    return pd.RangeIndex(count), counter


def _price_columns(
    table: Table, columns: list[Column], request: Request, notes: list[str]
) -> list[Column]:
    named = any(column.name for column in columns)
    contracts = labels.parse_labels([column.name for column in columns])
    only_logs = all(column.role for column in columns if column.kind == NUMBER)
    allowed = {"", "log"} if only_logs else {""}
    allowed |= {"maturity", "expiry"} if request.of_maturities else set()
    left: dict[str, list[Column]] = defaultdict(list)
    same_name: dict[object, list[Column]] = defaultdict(list)
    for column, contract in zip(columns, contracts, strict=True):
        if column.name in request.keep and column.name and column.kind != TEXT:
            same_name[column.name].append(column)
        elif column.kind == BLANK:
            left["empty"].append(column)
        elif column.role not in allowed:
            left["logs" if column.role == "log" else "not prices, by their headers"].append(column)
        elif column.kind == TEXT and not (
            contract and (table.cells.kind[table.rows, column.place] == NUMBER).any()
        ):
            left["text"].append(column)
        elif named and not column.name:
            left["no header"].append(column)
        else:
            same_name[
                (contract.key, contract.value, contract.root)
                if contract
                else column.name or column.place
            ].append(column)
    for reason, dropped in left.items():
        _leave_out(dropped, reason, notes)
    kept = [_one_of_twins(table, twins, request, notes) for twins in same_name.values()]
    if not kept:
        raise InputError(
            f"No column of prices was found among {some([c.title for c in table.columns])}. "
            "Head each with its contract, such as CL1, CLH26 or 3 months."
        )
    half = len(kept) // 2
    if (
        half
        and not request.keep
        and all(_is_log_of(table, b, a) for a, b in zip(kept, kept[half:], strict=False))
    ):
        _leave_out(kept[half:], "logs of the other columns", notes)
        return kept[:half]
    return kept


def _one_of_twins(table: Table, twins: list[Column], request: Request, notes: list[str]) -> Column:
    """One of several columns for the same contract."""
    if len(twins) == 1:
        return twins[0]
    ranks = [labels.price_rank(column.title) for column in twins]
    if request.options.price_column or ranks.count(min(ranks)) == 1:
        return _best_field(table, twins, request, notes)
    kept = next(
        a
        for a in twins
        if not any(_is_log_of(table, a, b) for b in twins[:2] if b is not a) or a is twins[-1]
    )
    for twin in (column for column in twins if column is not kept):
        same = (table.texts(twin) == table.texts(kept)).all()
        if not (same or _is_log_of(table, twin, kept)):
            raise InputError(
                f"Columns {kept.place + 1} and {twin.place + 1} are both {kept.title}, with "
                "different figures. Rename or delete one."
            )
        _leave_out([twin], "a repeat" if same else "logs of another column", notes)
    return kept


def _best_field(table: Table, columns: list[Column], request: Request, notes: list[str]) -> Column:
    """Of the fields of one contract, its price."""
    numeric = [column for column in columns if column.kind == NUMBER]
    if (wanted := request.options.price_column) and not request.of_maturities:
        best = [c for c in numeric if labels.words(wanted) in map(labels.words, c.heads)]
        best = best or [c for c in numeric if labels.words(wanted) in labels.words(c.title)]
    else:
        likely = [column for column in numeric if not column.role] or [
            column for column in numeric if column.role in ("log", "maturity")
        ]
        ranks = [labels.price_rank(column.title) for column in likely]
        best = [c for c, rank in zip(likely, ranks, strict=True) if rank == min(ranks)]
    if len(best) != 1:
        raise InputError(
            f"It is not clear which of {some([c.title for c in numeric or columns])} holds the "
            "prices. Name it with the price column option (--price-column)."
        )
    _leave_out(
        [c for c in columns if c is not best[0] and (c.kind or c.heads)], "not the price", notes
    )
    return best[0]


def _is_log_of(table: Table, logs: Column, prices: Column) -> bool:
    low, high = (table.cells.value[table.rows, column.place] for column in (logs, prices))
    seen = ~np.isnan(low) & (high > 0)
    return len(np.unique(high[seen])) > 2 and np.allclose(
        low[seen], np.log(high[seen]), rtol=0, atol=0.006
    )


def _partners(prices: list[Column], times: list[Column]) -> list[Column]:
    """The maturity column of each price column: by contract where both name one, else in turn."""
    keys = [
        [label and label.key for label in labels.parse_labels([c.name for c in side])]
        for side in (prices, times)
    ]
    by_key = dict(zip(keys[1], times, strict=True))
    matched = None not in by_key and len(by_key) == len(times) and set(keys[0]) == by_key.keys()
    return [by_key[key] for key in keys[0]] if matched else times


def _times(table: Table, columns: list[Column]) -> Times:
    kind = columns[0].kind
    values = [table.values(c, kind, "date" if kind == DATE else "maturity") for c in columns]
    return Times(np.column_stack(values), kind == DATE, " ".join(columns[0].heads[-1:]))


def _leave_out(columns: list[Column], reason: str, notes: list[str]) -> None:
    if columns:
        titles = [column.title for column in columns]
        notes.append(f"Left out: column{'s' * (len(titles) > 1)} {some(titles, 40)} ({reason})")
