"""Chances, hedges and whole tables as text, for pages and reports."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pdsim.data.labels.row_labels import row_name
from pdsim.data.phrases import fixed, share_text

_SMALLEST_P = 0.001


def chance(p: float) -> str:
    """A probability, without the digits of one that is as good as 0."""
    if not np.isfinite(p):
        return "–"
    return f"under {_SMALLEST_P:.1%}" if p < _SMALLEST_P else f"{p:.1%}"


def left_text(variance: float) -> str:
    """What a hedge leaves. A tenth of the variance sounds small, but is a third of each move."""
    return f"{np.sqrt(variance):.0%} of the usual move ({share_text(variance)} of the variance)"


def as_text(table: pd.DataFrame, places: int, chances: Collection[str] = ()) -> pd.DataFrame:
    """With numbers to so many decimals, the columns of `chances` in percent, and short dates."""

    def text(name: str, cell: object) -> str:
        if isinstance(cell, float):
            return chance(cell) if name in chances else fixed(cell, places)
        if isinstance(cell, int):
            return f"{cell:,}"
        return row_name(cell)

    cells = {name: [text(name, cell) for cell in column] for name, column in table.items()}
    labels = pd.Index([text("", label) for label in table.index], name=table.index.name)
    return pd.DataFrame(cells, labels)
