"""Seasonality left in a fit's pricing errors.

With persistent errors the likelihood hardly sees a season, because each contract's seasonal
premium passes for its error. So the errors themselves are regressed on yearly harmonics. A
contract's error hardly changes in its life, so the F test counts each delivery as one observation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from pdsim.arrays import Array
from pdsim.data.overlaps import informative
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.volatility import quote_slopes
from pdsim.models.seasonality import (
    delivery_months,
    months_covered,
    most_harmonics,
    panel_days,
    quote_harmonics,
)

NEEDS = "a season shows only with dates, more contracts than factors and a year of deliveries"
_MATERIAL = 0.25  # Of the errors' variance, which is 13% of their RMSE.
_LEAST_DELIVERIES = 13  # A pattern by month of the year cannot show in one year's contracts.
_LEAST_FREEDOM = 4  # Degrees of freedom that a regression must leave.
_MOST_DATES = 500  # Errors change slowly, so evenly spread dates tell as much as all.
_COLLINEAR = 1e-12  # Of a sum of squares. Less than this is rounding.
_WORTH_A_TRIAL, _BEYOND_DOUBT = 0.1, 1e-4  # p-values. A trial costs seconds; a false alarm, trust.


class Pattern(NamedTuple):
    """The number of `harmonics` that stands out most, the `share` of the errors' variance that
    they explain (adjusted R²), and the p-value of that."""

    harmonics: int
    share: float
    p_value: float

    @property
    def possible(self) -> bool:
        """Worth a trial fit."""
        return self.share >= _MATERIAL and self.p_value < _WORTH_A_TRIAL

    @property
    def plain(self) -> bool:
        """Beyond doubt, though neighbouring contracts are less independent than the test takes."""
        return self.share >= _MATERIAL and self.p_value < _BEYOND_DOUBT


def pattern_left(filtered: FilterResult) -> Pattern | None:
    """What more harmonics than the model has would explain; None if the data cannot show it."""
    panel, model = filtered.panel, filtered.model
    if panel.dates is None:
        return None
    rows = slice(None, None, -(-len(panel.dates) // _MOST_DATES))
    cells, d = np.zeros(panel.prices.shape, bool), len(model.factors)
    quoted = cells[rows] = informative(panel)[rows]
    deliveries = len(np.unique(delivery_months(panel_days(panel)[cells])))
    if deliveries < _LEAST_DELIVERIES or quoted.sum(axis=1).max() <= d:
        return None
    most = min(most_harmonics(months_covered(panel)), (deliveries - d - _LEAST_FREEDOM) // 2)
    table = np.zeros((*quoted.shape, 2 * most + 1))
    table[quoted] = np.c_[quote_harmonics(panel, cells, most), curve_errors(filtered)[cells]]
    # The factors have taken up whatever part of a season has their shape on each date, so take
    # that part out of the harmonics too (Frisch and Waugh, 1933).
    slopes = np.where(quoted[..., None], quote_slopes(filtered, filtered.states)[rows], 0.0)
    table = (table - slopes @ (np.linalg.pinv(slopes) @ table))[quoted]
    # The normal equations, and not by BLAS: its threads would spin on into the next search.
    products = np.einsum("ni,nj->ij", table, table)
    patterns = [Pattern(len(model.seasonality), 0.0, 1.0)]
    for count in range(len(model.seasonality) + 1, most + 1):
        terms = 2 * count
        gram, with_errors = products[:terms, :terms], products[:terms, -1]
        explained = with_errors @ np.linalg.lstsq(gram, with_errors, rcond=_COLLINEAR)[0]
        unexplained = max(float(1 - explained / (products[-1, -1] + 1e-300)), _COLLINEAR)
        freedom = deliveries - d - terms
        p_value = fdtrc(terms, freedom, max(1 / unexplained - 1, 0) * freedom / terms)
        adjusted = 1 - unexplained * (freedom + terms) / freedom
        patterns.append(Pattern(count, adjusted, float(p_value)))
    return min(patterns, key=lambda pattern: pattern.p_value)


def curve_errors(filtered: FilterResult) -> Array:
    """(dates, contracts): the quotes less the model's curve, on the filter's scale."""
    prices, fitted = filtered.panel.prices.to_numpy(), filtered.fitted.to_numpy()
    return filtered.model.convention.move(fitted, prices)
