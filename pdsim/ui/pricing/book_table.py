"""The session's book, as the cells that the user typed or pasted, and the table that edits them.

Every cell is text. A typed column would turn what it cannot parse into a default, without a word.
"""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd
import streamlit as st

from pdsim.instruments.book import BOOK_STYLES, COLUMNS, TYPES, Book, Line
from pdsim.instruments.book_reader import book_in
from pdsim.io.tables.records import as_text
from pdsim.ui.fits.session import workspace

_HELP = {
    "type": f"One of {', '.join(TYPES)}. Physical is output, to be sold at the market's price.",
    "contract": "NGZ27, Dec-27, Q1-28, Win-27, Cal-28 or Nov27-Mar28. For a spread, Mar-28/Apr-28.",
    "lots": "In each month. Negative if you are short, or will have to buy.",
    "strike": "Of an option; or a swap's fixed price. In the units of the quotes.",
    "style": f"One of {', '.join(BOOK_STYLES)}. Leave it empty for the listed one. Options on "
    "several months are a strip, with one on each, unless they are a swaption: one on them all.",
    "price": "Optional: what you paid or got for one unit. It gives the profit.",
    "expiry": "Optional: an option's last day, like 2025-03-26, if it is not the listed one.",
    "label": "Optional: your own words.",
}
_PERIOD_HELP = {
    "contract": "Dec-27, Q1-28, Win-27, Cal-28, Y+1 or Nov27-Mar28, whether or not it is quoted.",
    "lots": "Throughout the period: 10, 10 MW or 25000 therms a day. Negative if you are short.",
}
_MOST_ROWS_IN_VIEW, _ROW_HEIGHT = 10, 35


def rows() -> pd.DataFrame:
    """Return the cells, without the rows that are empty."""
    table = _cells()
    return table[(table != "").any(axis=1)]


def book() -> Book:
    """Return what the cells say. Lines are numbered as the table has them."""
    return book_in(_cells())


def replace_with(cells: pd.DataFrame | Book) -> None:
    """Put other cells in the table. `undo` brings back the present ones."""
    inputs = workspace().inputs
    inputs["book_before"] = rows()
    _show(_cells_of(cells) if isinstance(cells, Book) else cells)


def add(lines: Iterable[Line] | Book) -> None:
    """Add lines at the end."""
    added = lines if isinstance(lines, Book) else Book(tuple(lines))
    replace_with(pd.concat([rows(), _cells_of(added)]))


def can_undo() -> bool:
    """Return whether an upload or a button has changed a book that had lines."""
    return len(workspace().inputs.get("book_before", ())) > 0


def undo() -> None:
    """Go back to the cells as they were before that. A second call goes forward again."""
    replace_with(workspace().inputs["book_before"])


def tidy(read: Book, names: Iterable[str]) -> bool:
    """Write back each line as it was understood, if a contract's cell does not say so already.

    `names` are the lines' contracts in words that last, so a rank cannot change its meaning at the
    next roll. Returns whether the cells have changed.
    """
    lines = tuple(
        replace(line, contract=name) for line, name in zip(read.lines, names, strict=True)
    )
    typed = workspace().inputs["book"]["contract"]
    if all(" ".join(typed.iloc[line.number - 1].split()) == line.contract for line in lines):
        return False
    _show(_cells_of(replace(read, lines=lines)))
    return True


def editor(has_periods: bool) -> None:
    """Draw the table, and keep what it holds."""
    inputs = workspace().inputs
    key = f"book_{inputs.setdefault('book_version', 0)}"
    # The editor holds only the edits to the table that it was given, and loses them when it is
    # not drawn. So it is given the edited table each time that it comes back.
    if key not in st.session_state or "book_given" not in inputs:
        blank = pd.DataFrame("", [0], list(COLUMNS), object)  # To click on, and paste into.
        inputs["book_given"] = pd.concat([rows(), blank], ignore_index=True)
    columns = {
        name: st.column_config.TextColumn(name.capitalize(), help=text)
        for name, text in (_HELP | _PERIOD_HELP if has_periods else _HELP).items()
    }
    height = _ROW_HEIGHT * (min(len(inputs["book_given"]), _MOST_ROWS_IN_VIEW) + 2) + 3
    edited = st.data_editor(
        inputs["book_given"],
        key=key,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        height="auto" if len(inputs["book_given"]) < _MOST_ROWS_IN_VIEW else height,
        column_config=columns,
    )
    inputs["book"] = edited.map(_text).astype(object).reset_index(drop=True)


def _cells() -> pd.DataFrame:
    inputs = workspace().inputs
    return inputs["book"] if "book" in inputs else _cells_of(Book(()))


def _show(cells: pd.DataFrame) -> None:
    inputs = workspace().inputs
    inputs["book"] = cells.reset_index(drop=True)
    inputs["book_version"] = inputs.get("book_version", 0) + 1  # A new editor has no old edits.


def _cells_of(read: Book) -> pd.DataFrame:
    return read.to_frame().map(_text).astype(object)


def _text(cell: object) -> str:
    return "" if pd.isna(cell) else as_text(cell) if isinstance(cell, float) else str(cell)
