"""Where the table stands in a sheet: title rows, header rows, body, footer, and its columns."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pdsim.arrays import Array, Mask
from pdsim.data.labels import headers
from pdsim.data.labels.contracts import identify
from pdsim.errors import InputError
from pdsim.io.choices import NoQuotes, Options, some
from pdsim.io.tables.cells import BLANK, DATE, NUMBER, TEXT, Cells, Texts
from pdsim.io.tables.chosen_columns import chosen_roles

Rows = NDArray[np.intp]
_SUMMARY = re.compile(
    r"(sub|grand )?total|sum(?![a-z]* ?-?\d)|average|avg|mean|median|min(?!i)|max|count|std|source"
    r"|note|#|.*[小总合]计",
    re.I,
)
_MOST_HEADER_ROWS = 6
_NO_TABLE = "No table of numbers was found. The manual shows the accepted layouts."


@dataclass(frozen=True)
class Column:
    """`name` is from the header row that best names contracts; `heads` are all its header cells.

    role: a key of `headers.ROLES`, "contract" or "". chosen: the user gave the column its role.
    """

    place: int
    name: str
    heads: tuple[str, ...]
    kind: int
    role: str
    chosen: bool = False

    @property
    def title(self) -> str:
        """For messages."""
        return " / ".join(self.heads) or self.name or f"column {self.place + 1}"


@dataclass(frozen=True)
class Table:
    """The `rows` of `cells` that hold data, and the rows `above` them."""

    cells: Cells
    rows: Rows
    above: Rows
    columns: list[Column]

    @property
    def titles(self) -> list[str]:
        """The first texts above the last header row, where a title would be."""
        return [text for text in self.cells.text[self.above[:-1][:8], :2].ravel() if text]

    def values(self, column: Column, kind: int, what: str) -> Array:
        """A column's numbers or dates, with NaN for gaps. Anything else there is an error."""
        kinds = self.cells.kind[self.rows, column.place]
        if (wrong := (kinds >= NUMBER) & (kinds != kind)).any():
            raise _not_a(self.cells, self.rows[wrong.argmax()], column.place, column.title, what)
        return self.cells.value[self.rows, column.place]

    def texts(self, column: Column) -> Texts:
        """A column as it was written."""
        return self.cells.text[self.rows, column.place]

    def raw(self, column: Column) -> Array:
        """A column's numbers or dates, with NaN for anything else."""
        alike = self.cells.kind[:, column.place] == column.kind
        return np.where(alike, self.cells.value[:, column.place], np.nan)[self.rows]

    def keeping(self, rows: Mask) -> "Table":
        """With the rows that are marked. A column that they leave empty becomes BLANK."""
        kinds = self.cells.kind[self.rows[rows]]
        columns = [
            c if (kinds[:, c.place] == c.kind).any() else replace(c, kind=BLANK)
            for c in self.columns
        ]
        return replace(self, rows=self.rows[rows], columns=columns)

    def chosen(self, role: str) -> list[Column]:
        """The columns to which the user gave a role."""
        return [column for column in self.columns if column.chosen and column.role == role]


def find_table(cells: Cells, options: Options, notes: list[str]) -> Table:
    """The table, noting each row that is left out."""
    if not (cells.kind[cells.header_rows :] == NUMBER).any():
        raise NoQuotes("No numbers were found. Check that this is the right file, with its prices.")
    roles = chosen_roles(cells, options)
    date_place = next((place for place, role in roles.items() if role == "date"), None)
    if not roles and _runs_across(cells):
        notes.append("Dates: they run across, so rows and columns were swapped")
        cells = cells.transposed()
    used = (cells.kind != BLANK).any(axis=1)
    first, last, date_place = _span(cells, date_place)
    above = np.flatnonzero(used[:first])
    rows = _body(cells, np.arange(first, last + 1), above, date_place, notes)
    if not len(rows):
        raise NoQuotes(_NO_TABLE)
    if (mended := _mend_short_header(cells, above, rows)) is not cells:
        cells, roles = mended, chosen_roles(mended, options)
    columns, header = _columns(cells, above, rows, roles)
    _check_shape(cells, header, rows, columns)
    footer = last + 1 + np.flatnonzero(used[last + 1 :])
    if date_place is not None:
        for row in (*above[-1:], *footer[:1]):
            _check_is_no_data(cells, row, date_place)
    for reason, left in (
        ("above the table", above[~np.isin(above, header)]),
        ("below the table", footer),
    ):
        note_rows(cells, left, reason, notes)
    return Table(cells, rows, above, columns)


def note_rows(cells: Cells, rows: Rows, reason: str, notes: list[str]) -> None:
    """Report rows that are left out, as ranges."""
    if len(rows):
        runs = np.split(np.asarray(rows) + 1, np.flatnonzero(np.diff(rows) > 1) + 1)
        spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs]
        word = cells.line(0).split()[0] + "s" * (len(rows) > 1)
        notes.append(f"Left out: {word} {some(spans, 30)} ({reason})")


def _runs_across(cells: Cells) -> bool:
    dates = cells.kind == DATE
    across, row = dates.sum(axis=1).max(), dates.sum(axis=1).argmax()
    return across > max(2, 2 * dates.sum(axis=0).max()) and not (cells.kind[row] == NUMBER).any()


def _span(cells: Cells, place: int | None) -> tuple[int, int, int | None]:
    """The first and last rows of the body, and its dates: at `place`, or the fullest column."""
    kind = cells.kind.copy()
    kind[: cells.header_rows] = TEXT
    numeric = (kind == NUMBER).any(axis=1)
    dated = (kind == DATE)[numeric].sum(axis=0)
    place = int(dated.argmax()) if place is None else place
    if dated[place] and 3 * dated[place] >= numeric.sum():
        rows = np.flatnonzero((kind[:, place] == DATE) & numeric)
        # A date with nothing but gaps belongs to the table too.
        bare = (kind[:, place] == DATE) & (cells.widths > 1) & ~(kind == TEXT).any(axis=1)
        first, last = rows[0], rows[-1]
        while (
            first > 0 and bare[first - 1] and (kind[first - 1] == DATE).sum() <= (dated > 0).sum()
        ):
            first -= 1
        while last + 1 < len(kind) and kind[last + 1, place] == DATE:
            last += 1
        return first, last, place
    inside = kind[:, (kind[numeric] == NUMBER).sum(axis=0) > (kind[numeric] == TEXT).sum(axis=0)]
    numbers, texts = (inside == NUMBER).sum(axis=1), (inside == TEXT).sum(axis=1)
    worded = np.array([_SUMMARY.match(text) is not None for text in cells.text[:, 0]])
    worded &= kind[:, 0] == TEXT
    rows = np.flatnonzero((numbers > texts) & ~worded)
    if not len(rows):
        raise NoQuotes(_NO_TABLE)
    if len(rows) > 2 and not cells.header_rows and _counts_up(cells, rows[0], rows[1]):
        rows = rows[1:]
    return rows[0], rows[-1], None


def _counts_up(cells: Cells, row: int, following: int) -> bool:
    """Whether a row of numbers is a header, such as 1, 2, 3 or 1, 5, 9, over prices."""
    head, below = (cells.value[n][cells.kind[n] == NUMBER] for n in (row, following))
    rising = len(head) > 1 and (np.diff(head) > 0).all()
    if not rising or cells.text[following, 0] in ("1", "2"):
        return bool(rising and cells.kind[row, 0] != NUMBER)
    whole = not (head % 1).any() and head[0] <= 1 and (below % 1).any()
    return bool(whole or (cells.kind[row, 0] == TEXT and cells.kind[following, 0] == NUMBER))


def _body(cells: Cells, rows: Rows, above: Rows, date_place: int | None, notes: list[str]) -> Rows:
    kind = cells.kind[rows]
    empty = (kind == BLANK).all(axis=1)
    valued = ((kind == NUMBER) | (kind == DATE)).any(axis=1)
    remark = ~valued & (kind == TEXT).any(axis=1)
    for n in np.flatnonzero(valued & (kind[:, date_place or 0] == TEXT)):
        repeated = len(above) and (cells.text[rows[n]] == cells.text[above[-1]]).all()
        remark[n] = repeated or _SUMMARY.match(cells.text[rows[n], date_place or 0]) is not None
    note_rows(cells, rows[empty], "empty", notes)
    note_rows(cells, rows[remark], "text or totals inside the table", notes)
    return rows[~empty & ~remark]


def _mend_short_header(cells: Cells, above: Rows, rows: Rows) -> Cells:
    """R's write.table gives the column of row names no header cell."""
    if not len(above) or (cells.widths[rows] != cells.widths[above[-1]] + 1).any():
        return cells
    row, first = above[-1], cells.kind[rows, 0]
    names = (first != NUMBER).all() or (np.diff(cells.value[rows, 0]) == 1).all()
    trailing = (cells.kind[rows, cells.widths[row]] == BLANK).all()
    if not names or trailing or headers.role(cells.text[row, 0]) == "date":
        return cells
    text, kind, widths = cells.text.copy(), cells.kind.copy(), cells.widths.copy()
    text[row], kind[row], widths[row] = (
        np.roll(text[row], 1),
        np.roll(kind[row], 1),
        widths[row] + 1,
    )
    return replace(cells, text=text, kind=kind, widths=widths)


def _columns(
    cells: Cells, above: Rows, rows: Rows, roles: dict[int, str]
) -> tuple[list[Column], Rows]:
    """Each column's kind, headers and role; and the rows that are headers."""
    body = np.ascontiguousarray(cells.kind[rows].T)
    counts = np.array([(body == kind).sum(axis=1) for kind in (NUMBER, DATE, TEXT)])
    kinds = np.where(
        counts.any(axis=0), np.array([NUMBER, DATE, TEXT])[counts.argmax(axis=0)], BLANK
    )
    numeric, width = kinds == NUMBER, len(kinds)
    near = above[-_MOST_HEADER_ROWS:]
    written = {row: np.where(cells.kind[row] == BLANK, "", cells.text[row]) for row in near}
    # A title fills one cell, and a line such as "Source, CME" the first two.
    least = 1 if numeric.sum() == 1 and width <= 2 else 2
    header = [
        row
        for row in near
        if (written[row] != "").sum() >= least and (written[row][2:].any() or row == near[-1])
    ]
    for row in near[:-1]:  # A merged cell stands over the columns to its right as well.
        written[row] = written[row][np.maximum.accumulate(np.arange(width) * (written[row] != ""))]

    def merit(row: int) -> tuple[int, int, int]:
        names = list(dict.fromkeys(name for name in written[row][numeric] if name))
        found = [label for label in identify(names) if label]
        worded = sum(label.kind not in ("number", "expiry") for label in found)
        return (
            worded if row in header or numeric.sum() == 1 else 0,
            len(names) * (row in header),
            row,
        )

    naming = near[0] if len(near) == 1 else max(near, key=merit, default=None)
    if naming is not None and naming not in header and merit(naming)[0]:
        header = [naming, *header]
    columns = []
    for place in range(width):
        heads = tuple(written[row][place] for row in header if written[row][place])
        name = written[naming][place] if naming in header and naming is not None else ""
        role = next(filter(None, map(headers.role, reversed(heads))), "")
        role = "" if roles.get(place) == "price" else roles.get(place, role)
        if kinds[place] != BLANK or place in roles or (len(near) and written[near[-1]][place]):
            columns.append(Column(place, name, heads, int(kinds[place]), role, place in roles))
    return columns, np.array(header, dtype=np.intp)


def _check_shape(cells: Cells, header: Rows, rows: Rows, columns: list[Column]) -> None:
    """A separator too many or too few would move prices into the wrong columns."""
    widths = cells.widths[rows]
    expected = cells.widths[header].max() if len(header) else np.bincount(widths).argmax()
    long = (cells.kind[rows, expected:] == NUMBER).any(axis=1)
    blocks = sum(column.kind == DATE for column in columns) > 1
    ragged = (widths != expected) & cells.separator.startswith(" ")
    if (wrong := (long & (not blocks)) | ragged).any():
        row = rows[wrong.argmax()]
        raise InputError(
            f"On {cells.line(row)} there are {cells.widths[row]} cells, where {expected} are "
            "expected. Give each column a header, put quotation marks around numbers that "
            "hold the separator, and write NA for a gap.",
            kind="bad-cell",
            place=cells.line(row),
        )


def _check_is_no_data(cells: Cells, row: int, date_place: int) -> None:
    """A first or last row with a mistyped date must not pass for a header or a footer."""
    text = cells.text[row, date_place]
    if (
        len(re.findall(r"\d", text)) >= 4
        and (cells.kind[row] == NUMBER).any()
        and not _SUMMARY.match(text)
    ):
        raise _not_a(cells, row, date_place, "the dates", "date")


def _not_a(cells: Cells, row: int, place: int, title: str, what: str) -> InputError:
    remedy = "Correct it, or leave the cell empty."
    if what == "date":
        remedy = "Correct it, and write all dates in one way, such as 2024-03-31."
    return InputError(
        f"{cells.text[row, place]!r:.60} on {cells.line(row)}, under {title:.60}, "
        f"is not a {what}. {remedy}",
        kind="bad-cell",
        place=f"{cells.line(row)}, {title:.60}",
    )
