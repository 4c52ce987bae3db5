"""How the pricing errors' shocks fade, and how far they are shared by neighbouring contracts.

A fit takes each contract's shocks to be its own. In gas, a whole winter gets dearer at once, so the
fit alone would make a spread of neighbours move up to twice as much as it does. Where the data show
that, shocks get the correlation exp(−gap / reach) for expiries a gap apart. This leaves each single
contract's volatility as it was fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pdsim.arrays import Array
from pdsim.data.rolls import earlier
from pdsim.estimation.checks import VOLATILITY_TOLERANCE
from pdsim.filters.engine import observed
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import quote_slopes
from pdsim.models.persistence import carried_share

_REACHES = (1e-3, 1.0)  # Years. The longest is a correlation of 0.92 a month apart.
_LEAST_CHANGES = 100  # Of a spread, whose volatility is then known to within about a tenth.


@dataclass(frozen=True)
class ErrorLaw:
    """Both in years. A `reach` of 0 makes different contracts' shocks independent."""

    half_life: float
    reach: float = 0.0

    def kept(self, years: Array | float) -> Array:
        """φ, the share of an error that is left after `years`, which may be 0."""
        share = carried_share(np.maximum(years, 1e-300), self.half_life)
        return np.where(np.greater(years, 0), share, 1.0)

    def correlation(self, gaps: Array | float) -> Array:
        """Of the shocks of contracts that expire so many years apart."""
        return np.exp(-np.abs(gaps) / max(self.reach, 1e-100))

    def change_variance(self, step: Array | float, noise: Array) -> Array:
        """Of an error's change over `step` years: 2·noise²·(1 − φ)."""
        return 2 * (1 - self.kept(step)) * noise**2


def error_law(filtered: FilterResult, last_row: int) -> ErrorLaw:
    """With the reach at which spreads of neighbours move as they did up to `last_row`.

    That is 0 if they are about right without it, or if errors do not persist: the noise of such a
    fit is not the size of a shock.
    """
    panel, law = filtered.panel, ErrorLaw(filtered.noise_half_life)
    if not law.half_life:
        return law
    quotes, steps = observed(panel, filtered.model.in_logs), panel.steps[:, None]
    changes = quotes - earlier(panel, quotes, 1)
    years = np.where(np.isnan(changes), np.nan, panel.maturities.to_numpy())
    cells = np.arange(last_row + 1)[:, None], years[: last_row + 1].argsort(axis=1)
    slopes = np.diff(quote_slopes(filtered, filtered.predicted_states)[cells], axis=1)
    factors = steps[: last_row + 1] * np.vecdot(slopes @ filtered.model.factors.covariance, slopes)
    errors = law.change_variance(steps, filtered.noise.to_numpy())[cells]
    gaps, squares = np.diff(years[cells]), np.diff(changes[cells]) ** 2
    known = ~np.isnan(squares)
    seen = np.nansum(squares, axis=0)
    places = (known.sum(axis=0) >= _LEAST_CHANGES) & (seen > 0)
    own, shared = factors + errors[:, 1:] + errors[:, :-1], np.sqrt(errors[:, 1:] * errors[:, :-1])

    def excess(reach: float) -> float:
        """The log of the model's volatility over the data's, averaged along the curve."""
        variance = own - 2 * shared * ErrorLaw(law.half_life, reach).correlation(gaps)
        ratios = np.sum(variance, axis=0, where=known)[places] / seen[places]
        return float(np.log(ratios.clip(1e-300)).mean() / 2)

    if not places.any() or excess(_REACHES[0]) < np.log1p(VOLATILITY_TOLERANCE):
        return law
    longest = _REACHES[1]
    return ErrorLaw(
        law.half_life, longest if excess(longest) > 0 else brentq(excess, *_REACHES, xtol=1e-4)
    )
