"""Forecasts of the spot price and the curve from the last filtered state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import expect, number, numbers, one_of, whole
from pdsim.errors import InputError
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.dynamics import MEASURES, Dynamics
from pdsim.forward.fans import QUANTILES, check_quantiles, fan_table
from pdsim.forward.fixings import Fixings
from pdsim.forward.scenarios import state_paths
from pdsim.models import polynomials
from pdsim.models.curves import Model, season
from pdsim.models.simulation import MAX_QUOTES, generator


@dataclass(frozen=True, eq=False)
class Forecast:
    """The future as seen from a state of known `mean` (d,) and `covariance` (d, d).

    Times are years from `date`. Tables have the columns mean, one for each quantile (5%, 25%,
    ...) and p_negative. They leave out the quotes' noise and the parameters' uncertainty.
    """

    model: Model
    mean: Array
    covariance: Array
    date: Any
    measure: str
    quantiles: tuple[float, ...]

    def spot(self, horizons: ArrayLike) -> pd.DataFrame:
        """The spot price at each horizon."""
        times = _times("horizons", horizons)
        return self._table(self._fixings(times, 0 * times), times, "horizon")

    def long_term(self, horizons: ArrayLike) -> pd.DataFrame:
        """The spot price with the short-term factors at 0 and no season: the equilibrium price."""
        times, model = _times("horizons", horizons), self.model
        powers = polynomials.basis_tables(len(self.mean), model.degree).powers
        alpha = np.tile(np.where(powers[:, :-1].any(axis=1), 0, model.alpha), (len(times), 1))
        fixed = self._dynamics.fixings(times, times, self.measure)
        return self._table(replace(fixed, loadings=alpha), times, "horizon")

    def curve(self, maturities: ArrayLike, horizon: float = 0.0) -> pd.DataFrame:
        """The futures curve at a horizon, by the years left then; horizon 0 is today's curve."""
        years = _times("maturities", maturities)
        times = np.full(len(years), _times("horizon", number("horizon", horizon))[0])
        return self._table(self._fixings(times, years), years, "maturity")

    def paths(
        self,
        horizons: ArrayLike,
        n_paths: int = 100,
        seed: int | None = None,
        maturity: float = 0.0,
    ) -> pd.DataFrame:
        """Scenarios, a column each, of the spot price or of a future of constant `maturity`."""
        times, rng = np.unique(_times("horizons", horizons)), generator(seed)
        count, dynamics = whole("n_paths", n_paths, 1, MAX_QUOTES // len(times)), self._dynamics
        left = np.full(len(times), _times("maturity", maturity)[0])
        fixed, anchors = self._fixings(times, left), dynamics.schedule.anchors(times + left)
        (x,) = state_paths(dynamics, anchors, times, count, self.measure, rng)
        quotes = np.vecdot(polynomials.basis(fixed.mean + x, self.model.degree), fixed.loadings)
        names = [f"path_{n + 1}" for n in range(count)]
        return pd.DataFrame(
            self.model.convention.price(quotes).T, pd.Index(times, name="horizon"), names
        )

    @property
    def _dynamics(self) -> Dynamics:
        return Dynamics(self.model, self.mean, state_covariance=self.covariance)

    def _fixings(self, times: Array, left: Array) -> Fixings:
        """On the model's own curve, season included, with so many years `left` at each time."""
        fixed = self._dynamics.fixings(times, times + left, self.measure)
        fixed.loadings[:, 0] += season(self.model, self.date, times + left)
        return fixed

    def _table(self, fixed: Fixings, labels: Array, name: str) -> pd.DataFrame:
        return fan_table(fixed, 1.0, self.quantiles, pd.Index(labels, name=name))


def forecast(
    filtered: FilterResult, measure: str = "real", quantiles: Sequence[float] = QUANTILES
) -> Forecast:
    """Forecast from the last row of `run_filter` or `Fit.filter`: "real" or "risk-neutral"."""
    expect(filtered, FilterResult, "fit.filter(panel) or run_filter")
    dates, d = filtered.panel.dates, len(filtered.model.factors)
    return Forecast(
        filtered.model,
        filtered.states.to_numpy()[-1],
        filtered.covariances.to_numpy()[-d:],
        None if dates is None else dates[-1],
        one_of("measure", measure, MEASURES),
        check_quantiles(quantiles),
    )


def _times(name: str, value: ArrayLike) -> Array:
    times = np.atleast_1d(numbers(name, value))
    if times.ndim != 1 or not times.size or (times < 0).any():
        raise InputError(f"{name} must be years from now, 0 or above.")
    return times
