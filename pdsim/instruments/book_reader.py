"""`read_book`: find the table of trades and its columns. `line_reader` reads each row."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

from pdsim.data.labels import spelling
from pdsim.data.labels.headers import words
from pdsim.errors import FitWarning, InputError
from pdsim.instruments.book import COLUMNS, MAX_LINES, SPREAD, Book, Unread, line_title
from pdsim.instruments.line_reader import NUMBER_COLUMNS, UNSURE, is_type, read_line, without_unit
from pdsim.io.choices import NoQuotes, Options, some
from pdsim.io.tables import sheets
from pdsim.io.tables.files import OneSource
from pdsim.io.tables.grid import Grid
from pdsim.io.tables.records import (
    AMBIGUOUS,
    MOST_TITLE_ROWS,
    Cell,
    as_text,
    cells_of,
    columns_named,
    habits_of,
    header_words,
    open_records,
)

_FLOW = r"((quantity|qty|position|size|volume|capacity) )?(mw|(therms?|th)( a| per)? (day|d))"
# Each column's headers, as lower-case words. Where a table has two, the earlier pattern wins.
_HEADERS = {
    "type": ("(trade |instrument )?type", "instrument|product"),
    "kind": ("kind|option type|put call|call put|c p|p c",),
    "contract": (
        "contract( month| code)?|period|strip|delivery( month| period)?",
        "month|term|tenor|symbol|ticker|underlying",
    ),
    "lots": ("lots?( (a|per) month)?", "contracts|quantity|qty|position|size|volume", _FLOW),
    "strike": ("strike( price)?|fixed( price)?|k",),
    "style": ("(option |exercise )?style|exercise",),
    "price": ("(price )?paid|premium|(trade|entry|deal) price", "price|cost"),
    "expiry": ("(or |option )?(expiry|expiration)( date)?|expires",),
    "label": ("label", "name|notes?|comments?|description|(trade )?id|ref(erence)?"),
    "side": ("side|buy sell|b s|direction|long short",),
    "second": ("second( contract| leg)?|against|contract 2|leg 2",),
}
_IN_LOTS = re.compile(r"lots?|contracts")
_MOST_ROWS = 10 * MAX_LINES  # With the empty ones that a spreadsheet leaves at the end.
_LARGEST_TO_TRY = 2**19  # Bytes. A larger upload is taken for prices without a look.
_TOO_WIDE = "It has more cells than there are columns. If one holds a comma, put it in quotes."
_EXAMPLE = "Give the columns type, contract, lots and strike, as in: put,Cal-21,10,2.50"


def read_book(
    source: OneSource,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Book:
    """Read a book of futures, swaps, options and physical positions.

    Parameters
    ----------
    source : path, bytes, open file, DataFrame, list of dict or str
        A CSV, text, Excel or Parquet file, a table, or pasted text, with the columns under Notes.
        With headers they may come in any order, and only contract and lots are needed.
    sheet : str, optional
        The workbook's sheet. By default it is the first that has a book's headers.
    decimal : {".", ","}, optional
        The decimal mark. By default the numbers show it, and a line that is ambiguous is left out.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. The default is found in the same way.
    encoding : str, optional
        A text file's encoding, such as "cp1252". By default it is detected.

    Returns
    -------
    Book
        The trades, for `Market.value` and the other methods that take a book.

    Raises
    ------
    InputError
        If no line can be read (its kind is "bad-line"), or there are over 2,000 ("too-large").

    Warns
    -----
    FitWarning
        If a line cannot be read. It is left out, and named in `Book.problems`.

    Notes
    -----
    type
        "future" (the default), "physical", "swap" or "spread"; or an option's payoff, such as
        "call" or "put", with "spread" before it if it is on one. Physical is output that will be
        sold at the market's price, or with negative lots, a need that will be bought.
    contract
        A code (NGZ20), a month (Dec-20), a period (Q1-21, Win-20, Cal-21, Nov20-Mar21), or a
        spread's two sides (Mar-21/Apr-21). A period is a strip, whose months settle one by one.
    lots
        The lots in each month, negative if short. A swap with negative lots sells at its fixed
        price, as a producer does. The header or the cell may give the unit MW or therms a day.
    strike
        An option's strike or a swap's fixed price, in the units of the quotes.
    style
        "european", "american", "average" (on each month's mean price), "strip", or "swaption" (one
        option on the whole period). By default it is the exchange's listed style.
    price
        What was paid for one unit, from which P&L is counted.
    expiry
        An option's last day, if it is not the listed one.
    label
        Your own words.

    Examples
    --------
    >>> collar = pdsim.read_book(
    ...     "type,contract,lots,strike\\nput,Q4-25,10,40\\ncall,Q4-25,-10,70"
    ... )
    >>> collar
    <Book 2 lines
      lines: 10 put Q4-25 and -10 call Q4-25>
    >>> market.value(collar).trades["type"].tolist()
    ['put', 'call']
    """
    book = book_in(
        source, Options(decimal=decimal, date_order=date_order, encoding=encoding), sheet
    )
    if not book.lines:
        reasons = " ".join(book.problems[:3]) or _EXAMPLE
        raise InputError(f"The book has no line that can be read. {reasons}", kind="bad-line")
    if book.unread:
        warnings.warn(f"Left out of the book. {' '.join(book.problems)}", FitWarning, stacklevel=2)
    return book


def book_in(source: OneSource, options: Options | None = None, sheet: str | None = None) -> Book:
    """Do the same with no warning, and return the book even if it has no good line."""
    options = options or Options()
    try:
        grid = _grid(source, sheet, options.encoding)
    except NoQuotes:
        return Book(())
    if len(grid.widths) > _MOST_ROWS:
        raise _too_long(len(grid.widths))
    table = cells_of(grid, len(grid.widths))
    top, places, notes = _header(table)
    rows: dict[int, dict[str, Cell]] = {}
    unread, heads = [], table[top - 1] if top else []
    # A table's rows are counted from its first trade, and a file's as an editor shows them.
    for number, cells in enumerate(table[top:], top + 1 - grid.header_rows):
        if all(cell == "" for cell in cells):
            continue
        if _is_header(cells):  # Another table was pasted below, perhaps in another order.
            places, heads = _places(cells), cells
        else:
            row = rows[number] = _by_column(cells, places, has_header=top > 0)
            row["lots"], row["unit"] = without_unit(row["lots"])
            if heads and "lots" in places:
                row["unit"] = row["unit"] or without_unit(heads[places["lots"]])[1]
        if len(rows) > MAX_LINES:
            raise _too_long(len(table) - top)
    numbers = (row[name] for row in rows.values() for name in NUMBER_COLUMNS)
    dates = (row["expiry"] for row in rows.values())
    habits, lines = habits_of(numbers, dates, options.decimal, options.date_order), []
    width = len(table[top - 1]) if top else len(COLUMNS)
    for number, row in rows.items():
        beyond = [cell for cell in table[number - 1 + grid.header_rows][width:] if cell != ""]
        try:
            if beyond:
                raise InputError(_TOO_WIDE, kind=AMBIGUOUS)
            lines.append(read_line(row, number, habits))
        except InputError as error:
            written = _as_written(row, beyond, error.kind == AMBIGUOUS)
            title = line_title(number, as_text(row["type"]), as_text(row["contract"]))
            unread.append(Unread(number, written, f"{title}: {error}"))
    return Book(tuple(lines), tuple(unread), tuple(notes))


def is_book(content: bytes) -> bool:
    """Return whether an upload has the headers of a book, which no table of prices has."""
    with suppress(InputError):
        if len(content) <= _LARGEST_TO_TRY:
            grid = _grid(content, None, None)
            heads = next(filter(_is_header, cells_of(grid, MOST_TITLE_ROWS)), [])
            said = {words(as_text(cell)) for cell in heads}
            return bool(said & {"lots", "lot"}) or {"type", "lots", "strike"} <= {*_places(heads)}
    return False


def _grid(source: OneSource, sheet: str | None, encoding: str | None) -> Grid:
    return sheets.whole(open_records(source, sheet, encoding, _is_header)[0])


def _places(cells: Sequence[Cell]) -> dict[str, int]:
    """Which cell of a row of headers names each column."""
    found = columns_named([*map(header_words, cells)], _HEADERS)
    return {name: places[0] for name, places in found.items()}


def _is_header(cells: Sequence[Cell]) -> bool:
    return len(_places(cells).keys() & {"type", "kind", "contract", "lots", "strike"}) > 1


def _header(table: list[list[Cell]]) -> tuple[int, dict[str, int], list[str]]:
    """The row at which trades begin, the place of each column, and notes on the headers."""
    top = next((n for n, cells in enumerate(table[:MOST_TITLE_ROWS]) if _is_header(cells)), None)
    if top is None:
        return 0, {name: n for n, name in enumerate(COLUMNS)}, []
    heads, places = [*map(as_text, table[top])], _places(table[top])
    if missing := [name for name in ("contract", "lots") if name not in places]:
        raise InputError(
            f"The book has no column of {missing[0]} among {some(heads)}. Name one so. {_EXAMPLE}",
            kind="which-column",
            place=missing[0],
        )
    notes = []
    if unused := [head for n, head in enumerate(heads) if head and n not in places.values()]:
        notes.append(f"Columns that are not used: {some(unused)}.")
    if not _IN_LOTS.search(words(head := heads[places["lots"]])) and not without_unit(head)[1]:
        notes.append(f"The column {head:.40} is read as lots in each month.")
    if above := sum(any(cell != "" for cell in cells) for cells in table[:top]):
        notes.append(f"Rows above the headers, which are not used: {above}.")
    return top + 1, places, notes


def _by_column(cells: list[Cell], places: dict[str, int], has_header: bool) -> dict[str, Cell]:
    """A row's cells by name. A bare contract and its lots may stand where the type should."""
    row = dict.fromkeys(_HEADERS, "") | {
        name: cells[place] for name, place in places.items() if place < len(cells)
    }
    if is_type(row["type"]):
        return row
    if row["contract"] == "":
        return row | {"type": "", "contract": row["type"]}
    # Under headers, further cells may be what is left of a line that was pasted over.
    rest = [row[name] for name in COLUMNS[2 + (not has_header) :]]
    if spelling.number_readings(as_text(row["contract"])) and all(cell == "" for cell in rest):
        moved = {"contract": row["type"], "lots": row["contract"], "price": row["lots"]}
        return row | {"type": ""} | moved
    return row


def _as_written(row: dict[str, Cell], beyond: list[Cell], is_unsure: bool) -> tuple[str, ...]:
    """The cells of the book's own columns, with what the others held kept in them."""
    cells = {name: as_text(cell) for name, cell in row.items()}
    cells["type"] = f"{cells['side']} {SPREAD * bool(cells['second'])} {cells['type']}"
    cells["type"] += f" {cells['kind']} {UNSURE * is_unsure}"
    cells["lots"] += f" {cells['unit']}" * bool(cells["lots"])
    cells["label"] = " ".join([cells["label"], *map(as_text, beyond)])
    cells["contract"] += f"/{cells['second']}" * bool(cells["second"])
    return tuple(" ".join(cells[name].split()) for name in COLUMNS)


def _too_long(count: int) -> InputError:
    return InputError(
        f"The book has {count:,} rows, and the limit is {MAX_LINES:,} lines. Add up the lots of "
        "lines with the same terms, or split the book.",
        kind="too-large",
    )
