"""The labels of a panel's rows: dates or numbers, which must run oldest first."""

from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.errors import InputError

# Weekly rows of monthly contracts count down on three rows in four, and roll on the fourth.
_CLEAR_SHARE = 0.7
# Whole numbers that tell the time: years, or spreadsheet days and anything larger.
_YEARS, _FIRST_DAY_NUMBER = (1900, 2100), 20_000


def row_name(label: Any) -> str:
    """A row label as messages show it: 2020-04-20, or row 7."""
    if isinstance(label, pd.Timestamp):
        return label.isoformat(sep=" ").removesuffix(" 00:00:00")
    return f"row {label}"


def cell_name(bad: Mask, index: pd.Index, columns: pd.Index) -> str:
    """Where the first True of `bad` is, as in 'CL01 on 2020-04-20'."""
    row, column = np.argwhere(bad)[0]
    return f"{columns[column]} on {row_name(index[row])}"


def first_cell(bad: Mask, index: pd.Index, columns: pd.Index) -> str:
    """The same, to follow a noun: 'of CL01 on 2020-04-20'."""
    return f"of {cell_name(bad, index, columns)}"


def panel_rows(index: pd.Index) -> pd.Index:
    """Rising dates or whole numbers as they are; other labels give way to 0, 1, 2, ..."""
    if isinstance(index, pd.DatetimeIndex):
        check_rising(index)
        return index.rename("date")
    return (index if counts_rows(index) else pd.RangeIndex(len(index))).rename("row")


def counts_rows(index: pd.Index) -> bool:
    """Whether the labels are rising whole numbers."""
    return index.inferred_type == "integer" and index.is_unique and index.is_monotonic_increasing


def check_rising(dates: pd.DatetimeIndex) -> None:
    """Refuse dates that fall or repeat."""
    if (late := dates[1:] <= dates[:-1]).any():
        row = np.argmax(late)
        raise InputError(
            f"Dates must rise, but {row_name(dates[row + 1])} follows {row_name(dates[row])}. "
            "Sort the rows oldest first and keep one for each date.",
            kind="out-of-order",
            place=row_name(dates[row + 1]),
        )


def check_direction(index: pd.Index, maturities: Array) -> str:
    """Refuse falling numbers on rows that run backwards in time; a note if nothing tells.

    Falling numbers alone prove nothing: sorting a newest-first file leaves just those.
    """
    numbers = _numbers(index)
    if not numbers.is_monotonic_decreasing or numbers.is_monotonic_increasing:
        return ""
    moves = np.diff(maturities, axis=0)
    clear = _CLEAR_SHARE * np.isfinite(moves).sum()
    if (moves < 0).sum() > clear:
        return ""
    fall = f"The row labels fall from {index[0]} to {index[-1]}"
    remedy = "Sort the rows oldest first, or if they already are, use reset_index(drop=True)."
    if (moves > 0).sum() > clear or _tells_time(numbers):
        raise InputError(
            f"{fall}, so the rows seem to run newest first. {remedy}", kind="out-of-order"
        )
    return f"{fall}, and the first row was taken as the oldest. {remedy}"


def _numbers(index: pd.Index) -> pd.Index:
    """Text as the number that it holds: 202402 for 2024-W02, and NaN for a word."""
    if index.inferred_type not in ("string", "categorical", "boolean"):
        return index
    return pd.to_numeric(index.astype(str).str.replace(r"[^\d.]", "", regex=True), errors="coerce")


def _tells_time(falling: pd.Index) -> bool:
    """Whether the labels are more than the places that the rows once had."""
    if falling.inferred_type != "integer":
        return True
    return falling[-1] >= _FIRST_DAY_NUMBER or _YEARS[0] <= falling[-1] <= falling[0] <= _YEARS[1]
