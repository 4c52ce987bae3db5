"""Chances, hedges and whole tables as text, for pages and reports."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdsim.data.labels.row_labels import row_name
from pdsim.data.phrases import fixed, share_text
from pdsim.models.conventions import LOGNORMAL, NORMAL, Convention

_SMALLEST_P = 0.001


class Units(NamedTuple):
    """The words for a model's units, and how two of its figures are written."""

    move: str  # An axis of moves, once they are multiplied by `Convention.percent`.
    error: str  # What a measurement error is a change of.
    points: str  # What a gap between two volatilities is counted in.
    volatility_is: str
    aside: str  # For a reader who expects a volatility in percent.
    gap: Callable[[float, int], str]  # A move, as by how much one price exceeds another.
    miss: Callable[[float, int], str]  # A gap between two volatilities, without its unit.


_UNITS = {
    LOGNORMAL: Units(
        move="% of the price",
        error="log price",
        points="points",
        volatility_is="Black's, in % a year",
        aside="",
        gap=lambda move, _: f"{np.expm1(move):.0%}",
        miss=lambda value, _: fixed(100 * value, 2),
    ),
    NORMAL: Units(
        move="Price units",
        error="price units",
        points="price units",
        volatility_is="Bachelier's, in price units a year",
        aside=", as a change in price and not in %,",
        gap=fixed,
        miss=lambda value, places: fixed(value, places + 1),
    ),
}


def units(convention: Convention) -> Units:
    """Return the words that go with a model's convention."""
    return _UNITS[convention]


def chance(p: float) -> str:
    """A probability, without the digits of one that is as good as 0."""
    if not np.isfinite(p):
        return "–"
    return f"under {_SMALLEST_P:.1%}" if p < _SMALLEST_P else f"{p:.1%}"


def residual_text(variance: float) -> str:
    """What a hedge leaves. A tenth of the variance sounds small, but is a third of each move."""
    share = share_text(variance)
    return f"{np.sqrt(variance):.0%} of the P&L's standard deviation (residual variance {share})"


def label_text(label: object) -> str:
    """A date without its time of day, and any other label or word as it is."""
    return row_name(label) if isinstance(label, pd.Timestamp) else str(label)


def as_text(table: pd.DataFrame, places: int, chances: Collection[str] = ()) -> pd.DataFrame:
    """With numbers to so many decimals, the columns of `chances` in percent, and short dates."""

    def text(name: str, cell: object) -> str:
        if isinstance(cell, float):
            return chance(cell) if name in chances else fixed(cell, places)
        if isinstance(cell, int):
            return f"{cell:,}"
        return label_text(cell)

    cells = {name: [text(name, cell) for cell in column] for name, column in table.items()}
    labels = pd.Index([text("", label) for label in table.index], name=table.index.name)
    return pd.DataFrame(cells, labels)
