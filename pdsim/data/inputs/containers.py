"""From whatever holds a user's numbers to pandas, with its labels and its gaps."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels.dates import read_dates
from pdsim.data.labels.row_labels import cell_name, first_cell
from pdsim.errors import InputError

_UNLABELLED = (float, int, np.ndarray)
_DATE_HEADING = re.compile(r"date|day|time|^index$", re.I)


def unwrap(name: str, data: Any) -> Any:
    """A Series or DataFrame if `data` has labels; otherwise `data`, with NaN where masked."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return data
    if isinstance(data, np.ndarray) and data.dtype.names:
        return pd.DataFrame({field: unwrap(name, data[field]) for field in data.dtype.names})
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, data.data.astype(object))
    if isinstance(data, _UNLABELLED):
        return data
    first = data[0] if isinstance(data, list | tuple) and data else None
    try:
        if hasattr(data, "to_pandas"):  # polars, pyarrow and xarray
            return data.to_pandas()
        if isinstance(data, Mapping):
            scalars = all(map(pd.api.types.is_scalar, data.values()))
            parts = {key: unwrap(name, part) for key, part in data.items()}
            return pd.Series(parts) if scalars else pd.DataFrame(parts)
        if isinstance(first, Mapping | pd.Series):
            return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {name} must form a table, but do not: {error}.", kind="argument", place=name
        ) from None
    return [unwrap(name, row) for row in data] if isinstance(first, np.ndarray) else data


def as_table(name: str, data: Any) -> pd.DataFrame:
    """`data` as a DataFrame. Dates, from its row labels or from a column, become its index."""
    data = unwrap(name, data)
    try:
        table = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} must be a table of dates × contracts.", kind="argument", place=name
        ) from None
    if table.empty:
        raise InputError(
            f"The {name} are empty. Give a table of dates × contracts.",
            kind="no-quotes",
            place=name,
        )
    dates = _index_dates(name, table.index)
    if (place := _date_column(name, table)) is not None:
        inside = _column_dates(name, table, place)
        if inside is not None and (dates is None or dates.equals(inside)):
            rest = table.iloc[:, np.arange(table.shape[1]) != place]
            if isinstance(table.columns, pd.RangeIndex):
                rest.columns = pd.RangeIndex(rest.shape[1])
            table, dates = rest, inside
    return table if dates is None else table.set_axis(dates)


def as_floats(kind: str, table: pd.DataFrame) -> Array:
    """The cells as finite floats, with NaN for gaps."""
    timed = [dtype.kind in "mM" for dtype in table.dtypes]
    plain = all(dtype == np.float64 for dtype in table.dtypes)
    parsed = table if plain else table.apply(pd.to_numeric, errors="coerce")
    values = np.array(parsed.to_numpy(dtype=float, na_value=np.nan), order="C")
    if (bad := (~np.isfinite(values) | timed) & table.notna().to_numpy()).any():
        remedy = "Correct it, or leave the cell empty."
        if (bad | table.isna().to_numpy())[:, np.argwhere(bad)[0, 1]].all() and len(table) > 1:
            remedy = "Keep only columns of numbers, with any dates as the index or in one column."
        raise InputError(
            f"The {kind} {first_cell(bad, *table.axes)} is '{table.to_numpy()[bad][0]}', which "
            f"is not a finite number. {remedy}",
            kind="bad-cell",
            place=cell_name(bad, *table.axes),
        )
    return values


def _index_dates(name: str, index: pd.Index) -> pd.DatetimeIndex | None:
    if not isinstance(index, pd.MultiIndex):
        return read_dates(index, name)
    levels = (read_dates(index.get_level_values(n), name) for n in range(index.nlevels))
    return next((dates for dates in levels if dates is not None and dates.is_unique), None)


def _date_column(name: str, table: pd.DataFrame) -> int | None:
    """The place of the only column that does not hold quotes, if there is just one."""
    places = [
        place
        for place, (heading, dtype) in enumerate(table.dtypes.items())
        if dtype.kind == "M"
        or (dtype.kind not in "iufb" and _has_no_number(table.iloc[:, place]))
        # Only its heading tells 20240102 from a price.
        or (_DATE_HEADING.search(str(heading)) and _column_dates(name, table, place) is not None)
    ]
    return places[0] if len(places) == 1 < table.shape[1] else None


def _column_dates(name: str, table: pd.DataFrame, place: int) -> pd.DatetimeIndex | None:
    return read_dates(pd.Index(table.iloc[:, place]), name)


def _has_no_number(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    return bool(column.notna().any() and numbers.isna().all())
