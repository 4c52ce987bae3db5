"""What value at risk needs to know of a position, be it a few futures or a whole book."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from pdsim.arrays import Array, Mask
from pdsim.data.rolls import Places
from pdsim.forward.legs import Baskets, Legs
from pdsim.pricing.holdings import Holdings
from pdsim.risk.volatility_moves import volatility_ratios

# A fixing so small a share of a row after that row still belongs to it, as weekends blur the count.
_LATE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Exposure:
    """A position on c contracts, through m underlyings that are made of f fixings.

    Attributes
    ----------
    legs, prices : Legs and (c,) array
        The contracts today.
    probes : (1 or 2, c) array
        Money per unit of each contract's move, by which the size of past moves is judged. The first
        is the delta. With options, the second is the delta that a usual move would add: a straddle
        has no delta, and yet is at risk.
    places, rows : (f,) array
        Each fixing's contract, and after how many rows it fixes.
    weights : (m, f) array, dense or sparse
        The share of each fixing in each underlying.
    revalue : callable
        From the underlyings' (m, scenarios) changes, the years that have passed, and any moves of
        volatility as `volatility_ratios` takes them, to the (scenarios, lines) P&L today.
    """

    legs: Legs
    prices: Array
    probes: Array
    places: Places
    rows: Places
    weights: Any
    revalue: Callable[[Array, float, Array | None], Array]

    @property
    def is_linear(self) -> bool:
        """Whether it holds no options."""
        return len(self.probes) == 1

    @property
    def is_held(self) -> Mask:
        """Which contracts it depends on."""
        return np.any(self.probes != 0, axis=0)


def futures_exposure(baskets: Baskets, prices: Array, quantities: Array, step: float) -> Exposure:
    """Return that of plain quantities of `baskets`, whose legs have those `prices`.

    Each is at risk for a row, even if it expires today.
    """
    legs, rows = baskets.legs, _rows(baskets.legs.maturities, step).clip(1)
    parts = quantities[None] @ baskets.shares, np.arange(len(prices)), rows, baskets.shares
    return Exposure(legs, prices, *parts, lambda changes, *_: changes.T * quantities)


def exposure_of(held: Holdings, step: float) -> Exposure:
    """Return that of a book with some live trade. `step` is one row's time in years."""
    live, bend = list(held.live()), np.zeros(len(held.contracts))
    for holding, priced in live:
        if holding.line.kind and (expiry := priced.underlying.expiry) > 0:
            # Half gamma times a squared normal move has the variance of this much delta.
            move = priced.sd * np.sqrt(min(step / expiry, 1) / 2)
            size = holding.live_units * priced.gamma * move
            np.add.at(bend, held.places(holding), size * priced.underlying.weights)
    delta = held.delta(ending_today=False)

    def revalue(changes: Array, years: float, volatility: Array | None) -> Array:
        profits = np.zeros((changes.shape[1], len(held.book)))
        for (holding, priced), change in zip(live, changes, strict=True):
            discount = np.exp(-priced.rate * min(years, priced.underlying.expiry))
            life, maturity = priced.underlying.expiry - years, priced.underlying.maturity
            ratios: Any = 1.0
            if volatility is not None and holding.line.kind and life > 0:
                ratios = volatility_ratios(volatility, life, maturity - years)
            later = holding.live_units * discount * priced.prices(change, years, ratios)
            profits[:, holding.place] += later - holding.value
        return profits

    places = np.concatenate([held.places(holding) for holding, _ in live])
    times = np.concatenate([priced.underlying.times for _, priced in live])
    shares = [priced.underlying.weights for _, priced in live]
    owners = np.repeat(np.arange(len(live)), [*map(len, shares)])
    weights = csc_array((np.concatenate(shares), (owners, np.arange(len(owners)))))
    probes = np.array([delta, bend] if bend.any() else [delta])
    return Exposure(held.legs, held.prices, probes, places, _rows(times, step), weights, revalue)


def _rows(times: Array, step: float) -> Places:
    return np.maximum(np.ceil(times / step - _LATE_SHARE), times > 0).astype(np.intp)
