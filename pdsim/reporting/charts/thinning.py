"""Fewer points to draw, with every peak and trough kept. Each one reaches the browser."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdsim.arrays import Array


def extremes(values: Array, budget: int) -> NDArray[np.intp]:
    """Places of about `budget` known values: both ends, and each stretch's lowest and highest."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) <= max(budget, 4):
        return known
    width = -(-len(known) // max(budget // 2 - 1, 1))
    blocks = np.pad(known, (0, -len(known) % width), mode="edge").reshape(-1, width)
    rows = np.arange(len(blocks))
    picks = [blocks[rows, pick(values[blocks], axis=1)] for pick in (np.argmin, np.argmax)]
    return np.unique(np.concatenate([known[[0, -1]], *picks]))


def long_form(table: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Columns x, series and y, with about `budget` rows shared among the table's columns."""
    values = table.to_numpy(dtype=float)
    shares = budget * np.isfinite(values).sum(axis=0) // max(np.isfinite(values).sum(), 1)
    kept = [extremes(column, share) for column, share in zip(values.T, shares, strict=True)]
    rows, columns = np.concatenate(kept), np.repeat(np.arange(len(kept)), [len(k) for k in kept])
    return pd.DataFrame(
        {"x": table.index[rows], "series": table.columns[columns], "y": values[rows, columns]}
    )


def shared_rows(table: pd.DataFrame, budget: int) -> pd.DataFrame:
    """About `budget` whole rows, holding the table's lowest and highest values."""
    if len(table) <= budget:
        return table
    edges = (table.min(axis=1), table.max(axis=1))
    rows = np.union1d(*(extremes(edge.to_numpy(), 2 * budget // 3) for edge in edges))
    return table.iloc[rows]
