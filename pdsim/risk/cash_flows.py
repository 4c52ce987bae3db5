"""Each month's cash from a book, on joint scenarios of every price that it settles on."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.errors import InputError
from pdsim.forward.scenarios import draw_fixings
from pdsim.instruments.book import PHYSICAL
from pdsim.instruments.trades import payoff
from pdsim.pricing.book_value import months_ahead
from pdsim.pricing.holdings import Holding, Holdings
from pdsim.pricing.underlying import Underlying

# An average's fixings on one contract are drawn as one, at their middle, for as long as they span
# under this share of the time to the first. That overstates its variance by under 1%.
_RUN_SHARE = 0.05
_MOST_FIXINGS = 1_500  # Drawn jointly. The work grows with the cube; ten years of oil need 400.
_MOST_CELLS = 20_000_000  # Paths × months, which is 160 MB.


def cash_by_month(
    held: Holdings, count: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return (count, months) of money for the whole book, and for its physical lines alone.

    Cash is counted in its delivery month, and discounted to today at the rate of the holdings.
    """
    live = list(held.live())
    shares = [_months_paid(holding) for holding, _ in live]
    months = sorted({month for by_month in shares for month in by_month})
    if count * len(months) > _MOST_CELLS:
        raise InputError(
            f"Paths × months may be at most {_MOST_CELLS:,}. Ask for fewer paths.",
            kind="too-large",
            place="n_paths",
        )
    cash, begun = np.zeros((2, count, len(months))), 0
    if live:
        fixings, weights = _fixings(held)
        times, places = fixings[:, 0], fixings[:, 1].astype(np.intp)
        terms = held.day.dynamics, times, held.legs.maturities[places], held.prices[places]
        for prices in draw_fixings(*terms, count, rng):
            paths = slice(begun, begun := begun + len(prices))
            each = zip(live, shares, weights @ prices.T, strict=True)
            for (holding, priced), by_month, levels in each:
                units = holding.live_units * np.exp(-priced.rate * priced.underlying.expiry)
                books = slice(2 if holding.line.type == PHYSICAL else 1)
                paid = units * payoff(priced.trade, levels - priced.strike)
                for month, share in by_month.items():
                    cash[books, paths, months.index(month)] += share * paid
    board = held.day.board
    columns = pd.PeriodIndex(months, freq="M") if board.is_dated else months_ahead(months, board)
    labels = pd.RangeIndex(1, count + 1, name="path"), pd.Index(columns, name="month")
    return pd.DataFrame(cash[0], *labels), pd.DataFrame(cash[1], *labels)


def _months_paid(holding: Holding) -> dict[pd.Period, float]:
    """The share of its cash in each month. A swaption's gain comes in as its period delivers."""
    trade = holding.trade
    if trade.n_months == 1:
        return {trade.month: 1.0}
    return {own.delivery: share for own, share in zip(trade.contracts, trade.weights, strict=True)}


def _fixings(held: Holdings) -> tuple[Array, csr_array]:
    """(n, 2) the time and the contract's place of each distinct fixing, in order of time; and the
    (live holdings, n) weight that each underlying gives them."""
    rows = [
        (owner, *run)
        for owner, (holding, priced) in enumerate(held.live())
        for run in _runs(priced.underlying, held.places(holding))
    ]
    owners, times, places, weights = np.transpose(rows)
    fixings, which = np.unique(np.column_stack([times, places]), axis=0, return_inverse=True)
    if len(fixings) > _MOST_FIXINGS:
        raise InputError(
            f"The book settles on {len(fixings):,} different prices, and cash flows can draw "
            f"{_MOST_FIXINGS:,} together. Split the book by years.",
            kind="too-large",
        )
    return fixings, csr_array((weights, (owners.astype(np.intp), which.ravel())))


def _runs(underlying: Underlying, places: Places) -> list[tuple[float, int, float]]:
    """The middle time, the contract and the summed weight of each run of fixings."""
    times, starts = underlying.times, [0]
    for n in range(1, len(times)):
        if places[n] != places[n - 1] or times[n] > (1 + _RUN_SHARE) * times[starts[-1]]:
            starts.append(n)
    runs = np.split(np.arange(len(times)), starts[1:])
    return [(times[run].mean(), places[run[0]], underlying.weights[run].sum()) for run in runs]
