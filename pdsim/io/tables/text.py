"""From the bytes of a text file to a grid: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pdsim.data.labels import spelling
from pdsim.errors import InputError
from pdsim.io.choices import NoQuotes
from pdsim.io.tables.grid import MAX_CELLS, MAX_COLUMNS, Grid, check_size, too_many_cells

Separator = Callable[[str], str]
_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    "  ": "runs of spaces",
    " ": "spaces",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = r"[\0-\x08\x0e-\x19]"
# Words for date, settlement and close, whose bytes show an East Asian code page.
_ASIAN_HEADERS = {"gb18030": "日期 结算 收盘", "cp950": "日期 結算 收盤", "cp932": "日付 清算 終値"}
# A spreadsheet that failed to split a file puts each whole line in quotation marks.
_QUOTED_LINES = re.compile(r'[^\n]*\n(?:"[^"\n]*[,;\t][^"\n]*[,;\t][^"\n]*"\n){2}')
_MOST_LINES = MAX_CELLS // 3
_MOST_LINES_IN_A_CELL = 5  # A header may wrap; more is a quotation mark left open.
_SAMPLE_LINES = 200
_CLEAR_LEAD = 150  # Characters of numbers and dates: a few full lines, more than any title holds.
_OPENING, _MOST_CONTROLS = (
    4000,
    20,
)  # Characters. Binary files have hundreds, and text next to none.


def read_text(data: bytes, encoding: str | None, find: Separator | None = None) -> Grid:
    """CSV, TSV or columns of text. `find` picks the separator of a table that is not of prices."""
    text, encoding = _decode(data, encoding)
    if not text.strip():
        raise NoQuotes("The file is empty. Choose one that holds prices.")
    if (
        re.match(r"\s*(\{|<(?!\w+>[,;\t]))", text)
        or len(re.findall(_CONTROL, text[:_OPENING])) > _MOST_CONTROLS
    ):
        raise InputError(
            "This is not a table of text or an Excel workbook. Save it as CSV or xlsx.",
            kind="unreadable",
        )
    lines = text.replace("\0", "")
    lines = lines.replace("\r\n", "\n").replace("\r", "\n") if "\r" in lines else lines
    if lines.count("\n") > _MOST_LINES:
        raise too_many_cells()
    if _QUOTED_LINES.match(lines):
        lines = lines.replace('"', "")
    declared = re.match(r'"?sep=([\t;|,])', lines)
    separator = declared[1] if declared else (find or _find_separator)(lines)
    if separator.strip(" ") and lines.count(separator) > MAX_CELLS:
        raise too_many_cells()
    form = f"{encoding} text, separated by {_SEPARATORS[separator]}"
    if separator.strip(" ") and '"' not in lines and f"{separator} " not in lines:
        # With nothing quoted or padded, Arrow can split it, five times as fast as `csv`.
        whole = pa.array([lines.removesuffix("\n").encode(errors="replace")], pa.string())
        rows = pc.split_pattern(pc.split_pattern(whole, "\n").flatten(), separator)
        widths = np.diff(rows.offsets).tolist()
        check_size(len(widths), max(widths))
        return Grid(rows.flatten(), widths, form, separator)
    return Grid.of_rows(_rows(lines, separator), form, separator=separator)


def _rows(lines: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    width = 1
    try:
        for row in _split(lines, separator):
            rows.append(row)
            if len(row) > width or len(rows) * width > MAX_CELLS:
                width = max(width, len(row))
                check_size(len(rows), width)
    except csv.Error:
        raise InputError(
            f"Line {len(rows) + 1} has a quotation mark that never closes, or a very long cell. "
            "Correct it.",
            kind="bad-cell",
            place=f"line {len(rows) + 1}",
        ) from None
    return rows


def count_cells(data: bytes) -> int:
    """Roughly, and without parsing, so that too many files are refused at once."""
    return data.count(b"\n") + data.count(max((b",", b";", b"\t", b"|"), key=data[:5000].count))


def _decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
        return text, (encoding or "utf-8").removesuffix("-sig").upper()
    except (LookupError, ValueError):
        if encoding:
            raise InputError(
                f"{encoding!r} is no known encoding. Try cp1252 or utf-8.",
                kind="not-found",
                place="encoding",
            ) from None
    for name, words in _ASIAN_HEADERS.items():
        if any(word.encode(name) in head for word in words.split()):
            return data.decode(name, errors="replace"), name.upper()
    # Digits and separators are the same in every code page, so only names can come out wrong.
    return data.decode("cp1252", errors="replace"), "Windows-1252 (--encoding, if names look wrong)"


def _split(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    if separator == "  ":
        return (re.split(r"\s{2,}", line.strip(), maxsplit=MAX_COLUMNS) for line in lines)
    trimmed = (line.strip() for line in lines) if separator == " " else lines
    return _closed(csv.reader(trimmed, delimiter=separator, skipinitialspace=True))


def _closed(rows: Any) -> Iterator[list[str]]:
    """An open quotation mark would silently swallow the rest of the file."""
    line = 0
    for row in rows:
        if rows.line_num - line > _MOST_LINES_IN_A_CELL:
            raise csv.Error
        line = rows.line_num
        yield row


def _find_separator(text: str) -> str:
    """The one that leaves the most characters in cells that are numbers or dates."""
    merits = dict.fromkeys(_SEPARATORS, 0)
    for line in text[:400_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]:
        for separator in (mark for mark in merits if mark in line):
            row = next(_split(line[:2000], separator), [])
            if len(row) > 1:
                merits[separator] += sum(len(c.strip()) for c in row if spelling.is_value(c))
        best, second = sorted(merits.values(), reverse=True)[:2]
        if best > 2 * second + _CLEAR_LEAD:
            break
    return max(merits, key=merits.__getitem__)
