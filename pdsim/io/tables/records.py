"""A table with a record in each row, such as a book or an option chain: its cells and headers."""

import datetime
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import pandas as pd

from pdsim.data.labels import spelling
from pdsim.data.labels.headers import words
from pdsim.errors import InputError
from pdsim.io.tables import sheets
from pdsim.io.tables.files import File, OneSource, one_file
from pdsim.io.tables.grid import Grid

Cell: TypeAlias = str | float  # A workbook or a table may hold a number as such.
AMBIGUOUS = "ambiguous"  # The kind of the error for a cell whose meaning depends on its neighbours.
MOST_TITLE_ROWS, _MOST_COLUMNS = 20, 100
_LONGEST_CELL = 200
_LARGEST = 1e12  # No lots or price is larger, and sums of such numbers stay finite.
_AS_ONES = str.maketrans("23456789", "11111111")
_EXCEL_DAY_0, _SERIALS = datetime.date(1899, 12, 30), (25_569, 80_000)  # 1970 to 2119.


@dataclass(frozen=True)
class Habits:
    """The decimal `marks` and the date `orders` that a table's cells prove, or the user gave."""

    marks: frozenset[str]
    orders: frozenset[str]


def open_records(
    source: OneSource,
    sheet: str | None,
    encoding: str | None,
    is_header: Callable[[Sequence[Cell]], bool],
) -> list[Grid]:
    """Return each table of a file or of pasted text that has such a header; or else the first.

    A list of dicts is a table with a row for each.
    """
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        source = pd.DataFrame(source)
    grids = sheets.open_tables(_file(source), sheet, encoding, _separator)
    headed = [grid for grid in grids if any(map(is_header, cells_of(grid, MOST_TITLE_ROWS)))]
    return headed or grids[:1]


def cells_of(grid: Grid, n_rows: int) -> list[list[Cell]]:
    """Return the first rows, with text cleaned, and "" for each empty cell."""

    @cache  # A chain repeats its dates and its contracts in every row.
    def clean(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return "" if cell != cell else float(cell)  # NaN is an empty cell.
        return spelling.unescaped(spelling.clean(cell[:_LONGEST_CELL]))

    return [[*map(clean, row)] for row in grid.corner(n_rows, _MOST_COLUMNS)]


def header_words(cell: Cell) -> str:
    """Return a header as lower-case words. A remark in brackets does not count."""
    return words(re.sub(r"\(.*\)", "", as_text(cell)))


def columns_named(
    heads: Sequence[str], patterns: Mapping[str, Sequence[str]]
) -> dict[str, list[int]]:
    """Return, for each name that has any, the places of the `heads` that match its `patterns`.

    Those that match an earlier pattern come first.
    """
    found = {
        name: [n for pattern in own for n, head in enumerate(heads) if re.fullmatch(pattern, head)]
        for name, own in patterns.items()
    }
    return {name: places for name, places in found.items() if places}


def habits_of(
    numbers: Iterable[Cell], dates: Iterable[Cell], decimal: str | None, date_order: str | None
) -> Habits:
    """Return what the cells that can be read in only one way show of the others."""
    # Which marks a number allows depends on its pattern alone, and a chain has few of those.
    patterns = {cell.translate(_AS_ONES) for cell in set(numbers) if isinstance(cell, str)}
    marks = map(spelling.number_readings, patterns)
    orders = (spelling.date_readings(str(cell)) for cell in set(dates))
    return Habits(
        *(
            frozenset([given] if given else [next(iter(ways)) for ways in found if len(ways) == 1])
            for given, found in ((decimal, marks), (date_order, orders))
        )
    )


def as_text(cell: Cell) -> str:
    """Return a cell as it would be typed."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def number_in(column: str, cell: Cell, habits: Habits, is_count: bool = False) -> float | None:
    """Return a cell's number, or None for a gap. In a count, 2.750 may well be thousands."""
    if isinstance(cell, str) and spelling.is_gap(cell):
        return None
    found = spelling.number_readings(cell) if isinstance(cell, str) else {"point": cell}
    if len(set(found.values())) > 1:
        mark = "point" if "." in str(cell) else "comma"
        # 2.750 is read as it stands unless other cells have commas. 2,750 needs their word.
        marks = habits.marks or ({"point"} if mark == "point" else set())
        if len(marks) != 1 or (mark == "point" and marks == {"comma"} and not is_count):
            one, other = sorted(found.values(), key=abs)
            raise InputError(
                f"Its {column} {cell!r} may be {one:g} or {other:g}. Write it with no mark between "
                "thousands, and with two or four decimals.",
                kind=AMBIGUOUS,
                place=column,
            )
        found = {mark: found[mark] for mark in marks}
    value = next(iter(found.values()), None)
    if value is None or not abs(value) < _LARGEST:
        raise InputError(
            f"Its {column} {as_text(cell)!r:.40} is no number. Write it like -2.5.",
            kind="bad-cell",
            place=column,
        )
    return float(value)


def dates_in(text: str, habits: Habits) -> set[datetime.date]:
    """Return each day that the text may mean."""
    found = spelling.date_readings(text)
    if re.search("[a-z]", text, re.I) and (text[:1].isalpha() and not re.search(r"\d{4}", text)):
        return set()  # Nov-20-21 is more likely a slip in a range than a day.
    if re.search("[a-z]", text, re.I) and "dmy" in found:
        return {found["dmy"]}  # 25-Nov-20 is not in 2025.
    likely = {date for order, date in found.items() if order in habits.orders}
    return likely or {date for order, date in found.items() if order != "ymd"} or {*found.values()}


def date_in(column: str, cell: Cell, habits: Habits) -> datetime.date | None:
    """Return a cell's date, or None for a gap. It may be a spreadsheet's number of a day."""
    if spelling.is_gap(text := as_text(cell)):
        return None
    if re.fullmatch(r"\d{5}", text) and _SERIALS[0] < int(text) < _SERIALS[1]:
        return _EXCEL_DAY_0 + datetime.timedelta(int(text))
    dates = sorted(dates_in(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text), habits))
    if len(dates) != 1:
        fault = f"may be {dates[0]} or {dates[1]}" if dates else "is no date"
        raise InputError(
            f"Its {column} {text!r:.40} {fault}. Write it like 2024-03-31.",
            kind=AMBIGUOUS if dates else "bad-cell",
            place=column,
        )
    return dates[0]


def _file(source: OneSource) -> File:
    is_text = isinstance(source, str) and (not source.strip() or re.search(r"[\n\t,;]", source))
    if is_text and not os.path.exists(str(source)):  # noqa: PTH110, as Path refuses long text.
        return File("", str(source).encode(errors="replace"))
    return one_file(source)


def _separator(text: str) -> str:
    """Records hold words, with spaces and decimal commas in them, so the rarer marks win."""
    lines = [line for line in text.split("\n", 50)[:50] if line.strip()]
    for mark in ("\t", ";", "|", ",", "  "):
        if 2 * sum(mark in line for line in lines) >= len(lines):
            return mark
    return " "
