"""How far each contract has moved since its last quote. Volatility is estimated from these."""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.delivery import mean_maturities
from pdsim.data.overlaps import without_implied
from pdsim.data.rolls import follow, quoted_rows, same_contract
from pdsim.estimation.seasons import curve_errors
from pdsim.filters.engine import observed
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import quote_slopes
from pdsim.models.seasonality import delivery_days

# In rows. It spans a few bad ticks or missing quotes in a row, but not a contract's new listing.
_LONGEST_GAP = 5


@dataclass(frozen=True, eq=False)
class Changes:
    """A figure for each cell of a panel, (rows, contracts), which is NaN where there is no move.

    A move spans any short gap in a contract's quotes. So if a quote is set aside as a bad tick, and
    the next one stays near it, the jump still counts. If the next one goes back, it does not.

    Attributes
    ----------
    moves : array
        The quote less the same contract's last one, in logs for Schwartz-Smith.
    years : array
        The time between the two.
    maturities : array
        The years to expiry of every cell that has a known one, quoted or not. A delivery period has
        the mean of its months', and no move while other quotes imply it.
    slopes : (rows, contracts, d) array
        How the quote moves with each factor, as predicted from the row before.
    residuals, residuals_before : array
        The quote less the model's curve; and the same for that contract one row earlier.
    days : (rows,) array or None
        Each row's date, in days from 1 January 2000, if the panel has dates.
    """

    moves: Array
    years: Array
    maturities: Array
    slopes: Array
    residuals: Array
    residuals_before: Array
    days: Array | None


def changes_of(filtered: FilterResult) -> Changes:
    """Follow each contract across rolls and gaps. A row's figures use no later row."""
    panel, convention = without_implied(filtered.panel), filtered.model.convention
    quotes, clock = observed(panel, convention), panel.steps.cumsum()
    residuals = np.where(np.isnan(quotes), np.nan, curve_errors(filtered))
    moves, years = np.full((2, *quotes.shape), np.nan)
    for lag in range(1, _LONGEST_GAP + 1):
        rows = quoted_rows(panel, -lag)
        columns = same_contract(panel, rows)
        if lag == 1:
            residuals_before = follow(residuals, rows, columns)
            # Only a row that lacks a quote can leave a gap, so most panels need one pass alone.
            has_gap = panel.prices.isna().to_numpy().any(axis=1)
        found = np.isnan(moves) & (columns >= 0) & ~np.isnan(quotes)
        moves[found] = (quotes - follow(quotes, rows, columns))[found]
        years = np.where(found, (clock - clock[rows])[:, None], years)
        if not (np.isnan(moves) & ~np.isnan(quotes))[has_gap[rows] & (rows >= 0)].any():
            break
    days = None if panel.dates is None else delivery_days(panel.dates, np.zeros(1))
    slopes = quote_slopes(filtered, filtered.predicted_states)
    return Changes(moves, years, mean_maturities(panel), slopes, residuals, residuals_before, days)
