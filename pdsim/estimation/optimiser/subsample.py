"""A cheap stand-in for the likelihood: that of some of the dates.

The factors' transition is exact for any step, so leaving dates out loses precision but adds no
bias.
"""

from dataclasses import replace

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.estimation.optimiser.problem import Problem
from pdsim.filters import engine
from pdsim.filters.structs import Index, Quotes

# About the least that still ranks the optima as the whole panel does.
_LEAST_QUOTES, _LEAST_DATES = 2500, 150
_RUN = 5  # Dates kept together where errors persist: the steps between them matter most.


def subsample(problem: Problem) -> Problem:
    """The same problem on every k-th date, or run of dates; a small panel is kept whole."""
    packed, method = problem.packed, problem.method
    counts = np.diff(packed.quotes.first)
    dates = np.flatnonzero(counts)
    every = max(1, min(len(packed.quotes.value) // _LEAST_QUOTES, len(dates) // _LEAST_DATES))
    if problem.space.layout.degree > 1:
        method = engine.iterating_first_date(
            method
        )  # The smoothest of the likelihoods, and the cheapest.
    kept = np.zeros(len(counts), bool)
    run = _RUN if problem.space.layout.persistent else 1
    kept[dates[np.arange(len(dates)) // run % every == 0]] = True
    times = packed.steps[packed.quotes.step].cumsum()[kept]
    chosen = np.repeat(kept, counts)
    steps, step = np.unique(np.diff(times, prepend=0).round(12), return_inverse=True)
    used, maturity = np.unique(packed.quotes.maturity[chosen], return_inverse=True)
    previous, lags, lag = _relinked(packed, chosen)
    quotes = Quotes(
        np.append(0, counts[kept].cumsum()).astype(np.uint32),
        step.astype(np.uint32),
        packed.quotes.value[chosen],
        maturity.astype(np.uint32),
        packed.quotes.delivery[chosen],
        packed.quotes.group[chosen],
        previous,
        lag,
    )
    thinned = replace(
        packed,
        quotes=quotes,
        quoted=packed.quoted[kept],
        steps=steps,
        maturities=packed.maturities[used],
        lags=lags,
        lengths=None if packed.lengths is None else packed.lengths[used],
    )
    return Problem(thinned, method, problem.space)


def _relinked(packed: engine.Packed, chosen: Mask) -> tuple[Index, Array, Index]:
    """`Quotes.previous`, the lags and `Quotes.lag` among the `chosen` quotes of whole dates."""
    quotes = packed.quotes
    if not packed.lags.size:
        return quotes.previous, packed.lags, quotes.lag
    own, since = np.flatnonzero(chosen), packed.lags[quotes.lag]
    previous, years = quotes.previous[own], since[own]
    # Follow each contract back past the quotes that were left out, adding up the time.
    while (skipped := ~chosen[previous] & np.isfinite(years)).any():
        years[skipped] += since[previous[skipped]]
        previous[skipped] = quotes.previous[previous[skipped]]
    places = chosen.cumsum()[np.where(np.isfinite(years), previous, own)] - 1
    return places.astype(np.uint32), *engine.distinct(years)
