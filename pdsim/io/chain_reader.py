"""Option quotes from a file or a table, as they are written. `calibration` puts them on a curve."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdsim.data.labels import spelling
from pdsim.data.labels.headers import words
from pdsim.errors import InputError
from pdsim.io import chain_columns
from pdsim.io.chain_cells import NUMBERS, parsed
from pdsim.io.chain_columns import EXAMPLE, LEFT, RIGHT, Columns, is_header
from pdsim.io.choices import NoQuotes, Options, some
from pdsim.io.tables import records, sheets
from pdsim.io.tables.files import OneSource
from pdsim.io.tables.records import MOST_TITLE_ROWS, Cell, as_text

ChainSource: TypeAlias = OneSource | Mapping[str, Any] | Sequence[Mapping[str, Any]]
FRACTION, PERCENT, NORMAL = VOLATILITY_UNITS = ("fraction", "percent", "normal")
MAX_ROWS = 100_000  # Thirty days of the largest chain that is listed.
_LARGEST_TO_TRY = 2**23  # Bytes. A larger upload is taken for prices without a look.
_OF_OPTIONS = re.compile(r"\b(strikes?|strk|exercise price|iv|implied|atm)\b")
_OF_A_BOOK = re.compile(
    r"lots?( (a|per) month)?|contracts|quantity|qty|position|size|swap|physical"
)


@dataclass(frozen=True, eq=False)
class Chain:
    """What a table of options says.

    Attributes
    ----------
    rows : DataFrame
        One for each quote. `line` is its place in the file. `contract` is text; `kind` and `style`
        are words. `date` and `expiry` are in days since 1970, or else the expiry is in `years`.
        `strike`, `future`, `price` and `iv` are numbers. What is not given is "" or NaN, and so is
        a strike that `says_at_the_money`. `reason` says why the row cannot be read, or is "".
    volatility_unit : str
        One of `VOLATILITY_UNITS` if the table says which, or "".
    doubts, notes : list of str
        What may make the reading wrong; and what was passed over.
    """

    rows: pd.DataFrame
    volatility_unit: str
    doubts: list[str]
    notes: list[str]


def read_chain(source: ChainSource, options: Options, sheet: str | None = None) -> Chain:
    """Read a chain. A bad row is kept with its `reason`, and an ambiguous table is refused."""
    try:
        grid, *others = records.open_records(_tabled(source), sheet, options.encoding, is_header)
    except NoQuotes:
        raise InputError(f"There are no options in the file. {EXAMPLE}", kind="no-quotes") from None
    if len(sheets.whole(grid).widths) > MAX_ROWS:
        raise InputError(
            f"The options have {len(grid.widths):,} rows, and the limit is {MAX_ROWS:,}. Keep only "
            "those of the prices' last date.",
            kind="too-large",
        )
    table = records.cells_of(grid, len(grid.widths))
    top = next((n for n, cells in enumerate(table[:MOST_TITLE_ROWS]) if is_header(cells)), None)
    if top is None:
        raise InputError(
            f"The options have no headers that pdsim knows. Their first row is "
            f"{some([*map(as_text, table[0])]) if table else 'empty'}. {EXAMPLE}",
            kind="which-column",
        )
    # A table's rows are counted from its first quote, and a file's as an editor shows them.
    body = {
        number: cells
        for number, cells in enumerate(table[top + 1 :], top + 2 - grid.header_rows)
        if cells != table[top] and any(cell != "" for cell in cells)
    }
    if not body:
        raise InputError(f"The options have headers and no rows. {EXAMPLE}", kind="no-quotes")
    above = table[top - 1] if top else []
    columns = chain_columns.columns_of(above, table[top], first := next(iter(body.values())))
    cells = _one_row_a_quote(body, columns)
    rows, doubts = parsed(cells, options), chain_columns.overlooked(columns, first)
    if others:
        doubts.append(
            f"Only the options on the sheet {grid.sheet:.40} are read, and not those on "
            f"{some([other.sheet for other in others])}. Put them all on one sheet."
        )
    notes = [f"Columns that are not used: {some([*columns.unused.values()])}."] * bool(
        columns.unused
    )
    return Chain(
        _with_kinds(rows),
        _unit_said(columns, cells["iv"].mask(cells["iv"] == "", cells["bid_iv"])),
        doubts,
        notes,
    )


def is_chain(content: bytes) -> bool:
    """Return whether an upload holds quoted options, and neither futures nor a book of trades."""
    with suppress(InputError):
        if len(content) <= _LARGEST_TO_TRY:
            grid = records.open_records(content, None, None, is_header)[0]
            top = records.cells_of(grid, MOST_TITLE_ROWS)
            header = next((cells for cells in top if is_header(cells)), [])
            heads = " ".join(map(records.header_words, header))
            is_book = any(_OF_A_BOOK.fullmatch(records.header_words(c)) for row in top for c in row)
            return _OF_OPTIONS.search(heads) is not None and not is_book
    return False


def _tabled(source: Any) -> OneSource:
    """A dict of columns or of one quote, as a table."""
    if isinstance(source, Mapping) and (
        is_header([*map(str, source)]) or any(map(pd.api.types.is_number, source.values()))
    ):
        is_one = not any(map(pd.api.types.is_list_like, source.values()))
        try:
            return pd.DataFrame([source] if is_one else source)
        except ValueError:
            raise InputError(
                "The options' columns must all have the same length.", kind="argument"
            ) from None
    return source


def _one_row_a_quote(body: dict[int, list[Cell]], columns: Columns) -> pd.DataFrame:
    """The cells by name. Calls and puts that stood side by side each get a row."""
    width = len(columns.heads)
    table = pd.DataFrame([[*cells, *[""] * width][:width] for cells in body.values()], dtype=object)
    table["line"], parts = list(body), []
    table["is_too_wide"] = [any(cell != "" for cell in cells[width:]) for cells in body.values()]
    for side, figures in columns.sides.items():
        part = table[["line", "is_too_wide"]].assign(
            **{name: table[place] for name, place in (columns.terms | figures).items()}
        )
        if side:
            is_gap = part[list(figures)].map(lambda cell: spelling.is_gap(as_text(cell)))
            part = part.assign(kind=side)[~is_gap.all(axis=1)]
        parts.append(part)
    names = ["line", "is_too_wide", "contract", "expiry", "date", "kind", "style", *NUMBERS]
    cells = pd.concat(parts).sort_values("line", kind="stable").reset_index(drop=True)
    cells = cells.reindex(columns=names).astype(object)
    return cells.where(cells.notna(), "")


def _with_kinds(rows: pd.DataFrame) -> pd.DataFrame:
    """Where no header says which side has the calls, it is the one that falls with the strike."""
    if not rows["kind"].isin([LEFT, RIGHT]).any():
        return rows
    prices = rows.pivot_table("price", "line", "kind").reindex(columns=[LEFT, RIGHT])
    gaps, strikes = prices[LEFT] - prices[RIGHT], rows.groupby("line")["strike"].first()
    votes = np.sign(gaps.diff() * strikes.diff()).dropna()
    kinds = {LEFT: "call", RIGHT: "put"} if votes.sum() < 0 else {LEFT: "put", RIGHT: "call"}
    if not votes.sum() and rows["price"].notna().any():
        raise InputError(
            "The options have two prices in a row, and nothing shows which is the call. Name "
            "their columns call and put.",
            kind="which-column",
            place="kind",
        )
    return rows.assign(kind=rows["kind"].replace(kinds))


def _unit_said(columns: Columns, cells: pd.Series) -> str:
    heads = " ".join(columns.heads[own["iv"]] for own in columns.sides.values() if "iv" in own)
    if re.search(r"\b(normal|bachelier)\b", words(heads)):
        return NORMAL
    if FRACTION in words(heads):
        return FRACTION
    # A header with a percent sign proves nothing: a spreadsheet holds 35% as 0.35.
    return PERCENT if any(as_text(cell).endswith("%") for cell in cells) else ""
