"""The quotes of many tables, which are just more rows."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pdsim.data.labels import headers
from pdsim.data.panel import LOADS
from pdsim.errors import InputError
from pdsim.io.choices import COLUMNS, NoQuotes, Undecided, some
from pdsim.io.quotes.layouts import read_quotes
from pdsim.io.quotes.lengths import with_table_length
from pdsim.io.quotes.loads import of_one_load, tables_of_one_load
from pdsim.io.quotes.long_table import Quotes, Request, join
from pdsim.io.tables.grid import MAX_COLUMNS, Grid, check_size, check_total
from pdsim.io.tables.numeric_dates import read_cells
from pdsim.io.tables.sheets import located
from pdsim.io.tables.table import Table, find_table

_TELLING_ROWS = 100


def read_all(grids: Iterable[Grid], request: Request, notes: list[str]) -> Quotes:
    """One long table. A file too short to show its date order or decimal mark follows the rest."""
    parts: list[tuple[int, str, Quotes, list[str]]] = []
    shown: dict[str, set[str]] = defaultdict(set)
    waiting, empty, n_cells, n_quotes = [], [], 0, 0
    for place, grid in enumerate(grids):
        n_cells += math.prod(grid.shape)
        check_total(n_cells)
        try:
            parts.append((place, grid.title, *_read_one(grid, request, shown)))
        except Undecided:
            waiting.append((place, grid))
        except NoQuotes:
            if not request.several:
                raise
            empty.append(grid.title)
        else:
            n_quotes += len(parts[-1][2].price)
            check_size(n_quotes, 1)
    agreed: dict[str, Any] = {name: min(seen) for name, seen in shown.items() if len(seen) == 1}
    for place, grid in waiting:
        settled = replace(request, options=replace(request.options, **agreed))
        parts.append((place, grid.title, *_read_one(grid, settled, shown)))
    if not parts:
        raise InputError(
            f"No numbers were found in {some(empty, 4)}. Check that these hold prices.",
            kind="no-quotes",
        )
    _, titles, quotes, remarks = zip(*sorted(parts, key=lambda part: part[0]), strict=True)
    if not request.several:
        notes += remarks[0]
        return quotes[0]
    _check_alike(titles, quotes)
    notes.append(f"Tables: {len(titles):,} ({some(titles, 4)})")
    notes += [f"Left out: {some(empty, 10)} (no numbers)"] * bool(empty) + _summed_up(
        titles, remarks
    )
    return replace(
        join(tables_of_one_load(titles, quotes, request.options.load, notes)), lines=None
    )


def _read_one(grid: Grid, request: Request, shown: dict[str, set[str]]) -> tuple[Quotes, list[str]]:
    notes = [f"File: {'sheets of a workbook' if grid.sheet and request.several else grid.form}"]
    notes += filter(None, [grid.warning])
    with located(grid.title * request.several):
        try:
            cells = read_cells(_lightened(grid, request), request.options, notes)
            table = find_table(cells, request.options, notes)
            read = _read_periods if request.options.periods else read_quotes
            quotes = read(table, replace(request, titles=(grid.sheet, grid.file)), notes)
        except InputError as error:
            if grid.warning:  # Missing values are then the likely cause.
                raise error.reworded(f"{grid.warning} {error.cause}") from None
            raise
    for option, value in cells.shown:
        shown[option].add(value)
    return replace(quotes, titles=grid.title), notes


def _read_periods(table: Table, request: Request, notes: list[str]) -> Quotes:
    table, load = of_one_load(table, request, notes)
    if load in LOADS:
        request = replace(request, options=replace(request.options, load=load))
    quotes = with_table_length(read_quotes(table, request, notes), table, request, notes)
    return replace(quotes, load=load)


def _lightened(grid: Grid, request: Request) -> Grid:
    """Most cells of many files are opens, highs and volumes. Their first rows tell enough."""
    if not request.several or any(getattr(request.options, name) for name in COLUMNS):
        return grid
    heads = [str(head) for row in grid.corner(1, MAX_COLUMNS) for head in row]
    unused = [n for n, head in enumerate(heads) if headers.consists_of(head, headers.BAR_WORDS)]
    return grid.blanked(unused, _TELLING_ROWS) if unused else grid


def _check_alike(titles: Iterable[str], parts: Iterable[Quotes]) -> None:
    undated = [title for title, part in zip(titles, parts, strict=True) if not part.dated]
    if undated:
        raise InputError(
            f"No dates were found in {some(undated, 4)}, and several tables can be joined only by "
            "date. Leave out those that are not prices, or give each a column of dates.",
            kind="no-dates",
            place=undated[0],
        )


def _summed_up(titles: Iterable[str], remarks: Iterable[list[str]]) -> list[str]:
    """Each note once, with the tables that it is about unless that is all of them."""
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    titles = list(titles)
    for title, notes in zip(titles, remarks, strict=True):
        for note in notes:
            alike[re.sub(r"\d[-\d, ]*", "#", note)].setdefault(title, note)
    lines = []
    for notes_of in alike.values():
        (title, note), *others = notes_of.items()
        if len(set(notes_of.values())) > 1:
            lines.append(f"{note} in {title}, and the like in {len(others):,} more")
        else:
            lines.append(
                note if len(notes_of) == len(set(titles)) else f"{note} in {some([*notes_of], 3)}"
            )
    return lines
