"""Columns of numbers that are dates: 20190225, spreadsheet serials, Unix times and the like."""

from dataclasses import replace

import numpy as np

from pdsim.arrays import Array
from pdsim.data.labels import headers
from pdsim.data.labels.names import readings
from pdsim.data.labels.spelling import first_days
from pdsim.io.choices import Options
from pdsim.io.tables.cells import DATE, NUMBER, TEXT, Cells, Texts, classify
from pdsim.io.tables.chosen_columns import chosen_roles
from pdsim.io.tables.grid import Grid

# Day 0 of each count, as days before 1970.
_EXCEL, _EXCEL_1904, _MATLAB = 25_569, 24_107, 719_529
_LEAST_SERIAL = 10_000  # 1927. Anything smaller is a row number or a price.
_LEAST_YYMMDD = 101  # 1 January 2000.
_SECONDS_A_DAY = 86_400
_MOST_HEADER_ROWS = 10
_LEAST_ORDERED = 7  # Rows in order, for a first column with no telling header to be dates.
# Each form of date has its own range of sizes, from about 1800 or 1900 to about 2100 or 2200.
_YYYYMMDD, _YYYYMM = (18_000_000, 22_000_000), (190_000, 220_000)
_MATLAB_DAYS, _SERIALS = (690_000, 770_000), (_LEAST_SERIAL, 80_000)
_UNIX_SECONDS = 1e8, 7e9  # From 1973, so that no row number passes for one.
_YYMMDD_OF_1950 = 500_000  # Two-digit years from 50 on are of the last century.
_MATLAB_1971 = 720_000  # From here on, MATLAB's day numbers can also read as YYMMDD.


def read_cells(grid: Grid, options: Options, notes: list[str]) -> Cells:
    """The classified cells, with numbers as dates in a column that the user chose as such, or that
    is headed so, or that comes first and runs in order."""
    cells = classify(grid, options, notes)
    roles = chosen_roles(cells, options) if (cells.kind == NUMBER).any() else {}
    kind, value = cells.kind.copy(), cells.value.copy()
    numeric = kind == NUMBER
    numeric[: cells.header_rows] = False
    # A header may itself be a number, such as the contract 202405 over the word Date.
    worded = kind[:_MOST_HEADER_ROWS] == TEXT
    for row, place in np.argwhere(worded):
        if numeric[:row, place].any() and headers.role(cells.text[row, place]) == "date":
            numeric[:row, place] = False
    low = np.where(numeric, value, np.inf).min(axis=0)
    for place in np.flatnonzero(np.isfinite(low) & (low >= _LEAST_YYMMDD)).tolist():
        rows = np.flatnonzero(numeric[:, place])
        heads = cells.text[: rows[0], place][kind[: rows[0], place] == TEXT][-3:]
        found = value[rows, place]
        headed = {roles[place]} if place in roles else set(map(headers.role, heads))
        if options.periods and any(
            headers.mentions(h, "|".join(headers.DELIVERY_WORDS)) for h in heads
        ):
            headed.add("expiry")  # Like one, it is a date that is not the quote's.
        comes_first = place not in roles and not numeric[rows, :place].any()
        if not headed & {"date", "expiry"} and not (comes_first and _runs_like_dates(found, heads)):
            continue
        six_digits = all(len(text) == 6 for text in cells.text[rows, place])
        if reading := _as_days(found, six_digits, "date" in headed, grid.from_1904):
            days, form = reading
            kind[rows, place], value[rows, place] = np.where(np.isnan(days), TEXT, DATE), days
            notes.append(f"Dates: column {place + 1} holds {form}")
    return replace(cells, kind=kind, value=value)


def _runs_like_dates(found: Array, heads: Texts) -> bool:
    """Whether the numbers are in order, under a header that does not speak of a contract."""
    if any(readings(head) or headers.mentions(head, headers.CONTRACT_WORDS) for head in heads[-1:]):
        return False
    steps = np.diff(found)
    turns = min((steps < 0).sum(), (steps > 0).sum())
    allowed = 1 if found.min() < _LEAST_SERIAL else 0  # 991231 is followed by 000103.
    return bool(len(found) >= _LEAST_ORDERED and steps.any() and turns <= allowed)


def _as_days(
    found: Array, six_digits: bool, may_be_months: bool, from_1904: bool
) -> tuple[Array, str] | None:
    """Days since 1970, and the form, which shows in the size of the numbers."""
    low, high = found.min(), found.max()

    def within(sizes: tuple[float, float], unit: float = 1) -> bool:
        return bool(sizes[0] * unit < low and high < sizes[1] * unit)

    if within(_YYYYMMDD):
        if not (found % 100).any():  # 20230500 is a contract.
            return None
        return _run_together(found), "year, month and day run together"
    if within(_YYYYMM) and np.isin(found % 100, range(1, 13)).all():
        months = (found // 100 - 1970) * 12 + found % 100 - 1
        return (first_days(months), "years and months") if may_be_months else None
    if six_digits and not (found % 1).any():
        days = _run_together(found + np.where(found >= _YYMMDD_OF_1950, 19_000_000, 20_000_000))
        matlab = (
            low > _MATLAB_1971 and len(set(found // 100)) == 1
        )  # A few days, such as 730101 on.
        if not np.isnan(days).any() and not matlab:
            return days, "a year of two digits, month and day run together"
    if within(_MATLAB_DAYS):
        return np.floor(found) - _MATLAB, "MATLAB day numbers"
    if within(_SERIALS):
        start, since = (_EXCEL_1904, ", counted from 1904") if from_1904 else (_EXCEL, "")
        return np.floor(found) - start, f"spreadsheet day numbers{since}"
    for per_second in (1, 1e3, 1e6, 1e9):
        if within(_UNIX_SECONDS, per_second):
            return found // (_SECONDS_A_DAY * per_second), "Unix times, in UTC"
    return None


def _run_together(numbers: Array) -> Array:
    """From 20190225; NaN where there is no such day."""
    whole = numbers.astype(np.int64)
    month, day = whole // 100 % 100, whole % 100
    months = (whole // 10_000 - 1970) * 12 + month - 1
    days = first_days(months) + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < first_days(months + 1))
    return np.where(exists, days, np.nan)
