"""The shocks that the factors leave to each contract, and how far its neighbours share them.

A fit has a pricing error of size `noise`, and its AR(1) coefficient is φ. Over one row
it changes with the variance 2·noise²·(1 − φ), and over two with 2·noise²·(1 − φ²). The growth from
the first to the second, 2·noise²·φ·(1 − φ), is a row's worth of shocks that last. The rest is
bounce, which is gone a row later and so earns an option nothing.

A fit takes each contract's shocks to be its own. In gas, a whole winter gets dearer at once, so the
fit alone would make a spread of neighbours move up to twice as much as it does. Where the data show
that, the shocks of listed contracts get the correlation exp(−gap / length) for expiries a gap
apart. This leaves each single contract's volatility as it was fitted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pdsim.arrays import Array
from pdsim.estimation.checks import CHANCE, MOST_AUTOCORRELATION, VOLATILITY_TOLERANCE
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.changes import Changes
from pdsim.forward.schedule import SAME_DAY
from pdsim.models.factors import factor_variance
from pdsim.models.persistence import ar1_coefficient, error_change_variance

_LENGTHS = (1e-3, 1.0)  # Years. The longest is a correlation of 0.92 a month apart.
_LEAST_CHANGES = 100  # Of a spread, whose volatility is then known to within about a tenth.


@dataclass(frozen=True, eq=False)
class OwnShocks:
    """The size s(τ) of the contracts' own shocks, in the units of the filter's quotes.

    Attributes
    ----------
    maturities : (m,) array
        The years to expiry of today's quoted contracts, which stand for places on the curve.
    variances : (m,) array
        s² at each of those places, per year.
    bounces : (m,) array
        The variance that bounce adds to a quote's change there, over any time.
    correlation_length : float
        In years. 0 makes the shocks of different listed contracts independent.
    centres : (m,) array or None
        With delivery periods, the `maturities` are of months. A month shares the shocks of the
        shortest quote that holds it, and this is that quote's mean maturity.
    """

    maturities: Array
    variances: Array
    bounces: Array
    correlation_length: float = 0.0
    centres: Array | None = None

    def sources(self, maturities: Array) -> Array:
        """Return the maturity of the quote whose shocks each listed contract has."""
        if self.centres is None:
            return maturities
        nearest = np.abs(maturities[:, None] - self.maturities).argmin(axis=1)
        is_held = np.abs(maturities - self.maturities[nearest]) < SAME_DAY
        return np.where(is_held, self.centres[nearest], maturities)

    def volatility(self, maturities: Array) -> Array:
        """Return s, per √year, at the places that have those `maturities` today."""
        return np.sqrt(np.interp(maturities, self.maturities, self.variances))

    def bounce(self, maturities: Array) -> Array:
        """Return the standard deviation that bounce adds to a change, at those places."""
        return np.sqrt(np.interp(maturities, self.maturities, self.bounces))

    def correlation(self, gaps: Array | float) -> Array:
        """Return the correlation of two listed contracts that expire `gaps` years apart."""
        return _correlation(gaps, self.correlation_length)


NO_OWN_SHOCKS = OwnShocks(np.zeros(1), np.zeros(1), np.zeros(1))


def lasting_and_bounce(noise: Array, half_life: float, step: float) -> tuple[Array, Array]:
    """Split the change of errors of size `noise`, over a row of `step` years, as set out above.

    The results are the `variances` and the `bounces` of `OwnShocks`, shaped like `noise`.
    """
    phi, change = ar1_coefficient(step, half_life), error_change_variance(noise, step, half_life)
    return change * phi / step, change * (1 - phi)


def error_half_life(filtered: FilterResult, changes: Changes, last_row: int, step: float) -> float:
    """Return the years in which a pricing error halves; 0 if it is gone a row later.

    That is the fit's own figure. But a fit may only have assumed independent errors, and spreads
    would then hardly move. So where its residuals up to `last_row` plainly persist, their
    autocorrelation gives the half-life.
    """
    if filtered.noise_half_life:
        return filtered.noise_half_life
    rows = slice(last_row + 1)
    now, before = changes.residuals[rows], changes.residuals_before[rows]
    both = np.isfinite(now + before)
    if not (size := np.sum(now**2 + before**2, where=both)):
        return 0.0
    phi = 2 * np.sum(now * before, where=both) / size
    if phi <= max(MOST_AUTOCORRELATION, CHANCE / np.sqrt(both.any(axis=1).sum())):
        return 0.0
    return float(-step / np.log2(min(phi, 1 - 1e-9)))


def correlation_length(
    filtered: FilterResult, changes: Changes, last_row: int, half_life: float
) -> float:
    """Return the length at which spreads of neighbours move as they did up to `last_row`.

    That is 0 if they are about right without it, or if errors do not persist.
    """
    if not half_life:
        return 0.0
    steps = filtered.panel.steps[: last_row + 1, None]
    # A spread's two moves must span the same row.
    is_one_row = np.isclose(changes.years[: last_row + 1], steps)
    years = np.where(is_one_row, changes.maturities[: last_row + 1], np.nan)
    cells = np.arange(last_row + 1)[:, None], years.argsort(axis=1)
    slopes = np.diff(changes.slopes[cells], axis=1)
    factors = steps * factor_variance(filtered.model.factors, slopes)
    errors = error_change_variance(filtered.noise.to_numpy()[cells], steps, half_life)
    gaps, squares = np.diff(years[cells]), np.diff(changes.moves[cells]) ** 2
    known = ~np.isnan(gaps)
    seen = np.sum(squares, axis=0, where=known)
    places = (known.sum(axis=0) >= _LEAST_CHANGES) & (seen > 0)
    own, shared = factors + errors[:, 1:] + errors[:, :-1], np.sqrt(errors[:, 1:] * errors[:, :-1])

    def excess(length: float) -> float:
        """The log of the model's volatility over the data's, averaged along the curve."""
        variance = own - 2 * shared * _correlation(gaps, length)
        ratios = np.sum(variance, axis=0, where=known)[places] / seen[places]
        return float(np.log(ratios.clip(1e-300)).mean() / 2)

    shortest, longest = _LENGTHS
    if not places.any() or excess(shortest) < np.log1p(VOLATILITY_TOLERANCE):
        return 0.0
    return longest if excess(longest) > 0 else brentq(excess, shortest, longest, xtol=1e-4)


def _correlation(gaps: Array | float, length: float) -> Array:
    return np.exp(-np.abs(gaps) / max(length, 1e-100))
