"""The data that a fit was made on, described without holding them."""

import hashlib
from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.overlaps import informative
from pdsim.data.panel import Panel, row_name
from pdsim.display import Card, Shown


@dataclass(frozen=True, repr=False)
class Sample(Shown):
    """The data that a fit was made on: its first and last rows, its size, and its step in years.

    `digest` hashes all quotes, bad ticks too, and `opening` the first ones.
    `n_quotes` does not count those that others imply, as the likelihood does not.
    """

    first: str
    last: str
    n_dates: int
    n_quotes: int
    dt: float
    digest: str
    opening: str

    def starts(self, panel: Panel) -> bool:
        """Whether a panel begins as this sample did, so that the fitted x0 belongs to it."""
        prices = panel.prices.to_numpy()
        if self.opening == _digest(np.empty(0)):  # Format 1 hashed the first row even if blank.
            return _digest(prices[: self.n_dates]) == self.digest
        return _opening(prices) == self.opening

    def _card(self) -> Card:
        rows = f"{self.n_dates:,} rows from {self.first} to {self.last}"
        return Card(f"{rows}, {self.n_quotes:,} quotes")


def sample_of(panel: Panel) -> Sample:
    """Describe a panel."""
    index, prices = panel.prices.index, panel.prices.to_numpy()
    return Sample(
        first=row_name(index[0]),
        last=row_name(index[-1]),
        n_dates=len(index),
        n_quotes=int(informative(panel).sum()),
        dt=panel.dt,
        digest=_digest(prices),
        opening=_opening(prices),
    )


def _opening(prices: Array) -> str:
    """Of the first row with quotes, and of how many blank rows come before it."""
    blank = int(np.isnan(prices).all(axis=1).argmin())
    return _digest(prices[blank]) + (f"+{blank}" if blank else "")


def _digest(prices: Array) -> str:
    """Blind to the order of the columns, and to the last digits that a file may round away."""
    quotes = np.sort(prices[~np.isnan(prices)]).astype("<f4")
    return hashlib.sha256(quotes.tobytes()).hexdigest()[:16]
