"""Tables as an Excel workbook, in which text is only ever text."""

import io
import math
import tempfile
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

_NARROWEST, _WIDEST = 11, 110  # Of a column, in characters.
_MEASURED_ROWS = 100
_SMALLEST_ROUNDED = 0.001  # Smaller numbers would show as 0 with five decimals.
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bottom": 1},
    "text": {"text_wrap": True, "valign": "top"},
    "number": {"num_format": "#,##0.00###"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
}


def to_xlsx(
    sheets: Mapping[str, pd.DataFrame], hidden: Mapping[str, Collection[str]] = {}
) -> bytes:
    """A sheet for each table, with its row labels first and every digit of its numbers.

    `hidden` names, by sheet, the columns that only programs need.
    """
    stream = io.BytesIO()
    # Rows go to a temporary file as they are written; held in memory, they take 200 bytes a cell.
    # They get a folder of their own, as XlsxWriter leaves them behind when a write fails.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": folder})
        formats = {name: book.add_format(style) for name, style in _STYLES.items()}
        for name, table in sheets.items():
            _fill(book.add_worksheet(name), table, formats, hidden.get(name, ()))
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError, which says what is wrong with the disk.
    return stream.getvalue()


def _fill(
    sheet: Any, table: pd.DataFrame, formats: dict[str, Any], hidden: Collection[str]
) -> None:
    headings = [str(name or "") for name in (table.index.name, *table.columns)]
    top = [headings, *table.iloc[:_MEASURED_ROWS].itertuples(name=None)]
    for column, cells in enumerate(zip(*top, strict=True)):
        longest = max(len(cell) for cell in cells if isinstance(cell, str))
        width = min(max(longest + 2, _NARROWEST), _WIDEST)
        sheet.set_column(column, column, width, None, {"hidden": headings[column] in hidden})
        sheet.write_string(0, column, _not_markup(headings[column]), formats["heading"])
    sheet.freeze_panes(1, 1)
    # Each cell by its type: the general `write` would turn some text into formulas and links.
    for row, cells in enumerate(table.itertuples(name=None), 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, float | Real):
                if math.isfinite(cell):
                    rounded = isinstance(cell, float) and abs(cell) >= _SMALLEST_ROUNDED
                    sheet.write_number(row, column, cell, formats["number"] if rounded else None)
            elif isinstance(cell, pd.Timestamp):
                sheet.write_datetime(row, column, cell, formats["date"])
            elif not pd.isna(cell):
                sheet.write_string(row, column, _not_markup(str(cell)), formats["text"])


def _not_markup(text: str) -> str:
    """XlsxWriter passes text between <r> and </r> on as it is, taking it for its own rich text."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
