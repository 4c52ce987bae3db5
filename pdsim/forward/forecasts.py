"""Forecasts of the spot price and the curve from the last filtered state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data import phrases
from pdsim.data.inputs.arguments import expect, number, numbers, one_of, whole
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.dynamics import MEASURES, Dynamics
from pdsim.forward.fans import QUANTILES, check_quantiles, fan_table
from pdsim.forward.fixings import Fixings
from pdsim.forward.scenarios import state_paths
from pdsim.models import polynomials
from pdsim.models.curves import Model, season
from pdsim.models.simulation import MAX_QUOTES, generator

_SHOWN_HORIZONS = (0.0, 0.25, 0.5, 1.0)  # Years.


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Shown):
    """The model's own distribution of later prices, from `forecast`.

    It starts from the filtered factors, with the volatility of the fitted history. It leaves out
    the contracts' pricing errors and the uncertainty of the parameters. `Market.fan` and
    `Market.scenarios` start from the quotes instead, and can use today's volatility.

    Attributes
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        The model of the filter.
    mean, covariance : (d,) and (d, d) array
        The filtered mean and covariance of the d factors on the last row.
    date : Timestamp or None
        That row's date, from which horizons are counted. It is None if the panel has no dates.
    measure : str
        "real" or "risk-neutral".
    quantiles : tuple of float
        The levels that the tables give, such as 0.05.
    """

    model: Model
    mean: Array
    covariance: Array
    date: Any
    measure: str
    quantiles: tuple[float, ...]

    def spot(self, horizons: ArrayLike) -> pd.DataFrame:
        """Forecast the spot price, which is that of a future at its expiry.

        Parameters
        ----------
        horizons : float or (n,) array
            Years from `date`, 0 or above.

        Returns
        -------
        DataFrame
            A row for each `horizon`. The `mean` and the quantiles, such as `5%` and `95%`, are
            prices. `p_negative` is the probability of a price below 0.
        """
        times = _times("horizons", horizons)
        return self._table(self._fixings(times, 0 * times), times, "horizon")

    def long_term(self, horizons: ArrayLike) -> pd.DataFrame:
        """Forecast the equilibrium price: the spot with the short-term factors at 0 and no season.

        Parameters
        ----------
        horizons : float or (n,) array
            Years from `date`, 0 or above.

        Returns
        -------
        DataFrame
            A row for each `horizon`. The `mean` and the quantiles, such as `5%` and `95%`, are
            prices. `p_negative` is the probability of a price below 0.
        """
        times, model = _times("horizons", horizons), self.model
        powers = polynomials.basis_tables(len(self.mean), model.degree).powers
        alpha = np.tile(np.where(powers[:, :-1].any(axis=1), 0, model.alpha), (len(times), 1))
        fixed = self._dynamics.fixings(times, times, self.measure)
        return self._table(replace(fixed, loadings=alpha), times, "horizon")

    def curve(self, maturities: ArrayLike, horizon: float = 0.0) -> pd.DataFrame:
        """Forecast the futures curve as it will stand at one horizon.

        Parameters
        ----------
        maturities : float or (n,) array
            The years to expiry, counted from the horizon.
        horizon : float
            Years from `date`. The default gives the model's curve today.

        Returns
        -------
        DataFrame
            A row for each `maturity`. The `mean` and the quantiles, such as `5%` and `95%`, are
            prices. `p_negative` is the probability of a price below 0.
        """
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
        """Draw paths of the spot price, or of a future of constant maturity.

        Parameters
        ----------
        horizons : float or (n,) array
            Years from `date`, 0 or above.
        n_paths : int
            How many paths to draw.
        seed : int, optional
            The same seed gives the same paths. By default they differ on each call.
        maturity : float
            The years to expiry that the future has at every horizon. The default is the spot.

        Returns
        -------
        DataFrame
            Prices, with a row for each `horizon` in rising order, and the columns `path_1`,
            `path_2` and so on.
        """
        times, rng = np.unique(_times("horizons", horizons)), generator(seed)
        count, dynamics = whole("n_paths", n_paths, 1, MAX_QUOTES // len(times)), self._dynamics
        years = np.full(len(times), _times("maturity", maturity)[0])
        fixed, anchors = self._fixings(times, years), dynamics.schedule.anchors(times + years)
        (x,) = state_paths(dynamics, anchors, times, count, self.measure, rng)
        quotes = np.vecdot(polynomials.basis(fixed.mean + x, self.model.degree), fixed.loadings)
        names = [f"path_{n + 1}" for n in range(count)]
        return pd.DataFrame(
            self.model.convention.price(quotes).T, pd.Index(times, name="horizon"), names
        )

    def _card(self) -> Card:
        table, day = self.spot(_SHOWN_HORIZONS), f" from {self.date:%Y-%m-%d}" if self.date else ""
        means = table["mean"]
        now, *_, later = (phrases.fixed(mean, phrases.decimals(means)) for mean in means)
        figures = {"spot": f"a mean of {now} now, and {later} in a year"}
        return Card(f"of {self.model.name}{day}, under the {self.measure} measure", figures, table)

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
    """Forecast the spot price and the curve from the last filtered factors.

    Parameters
    ----------
    filtered : FilterResult
        From `fit.filter(panel)` or `run_filter`.
    measure : str
        "real" uses the factors' fitted real-world drift, whose standard error is about σ/√years of
        history. "risk-neutral" makes the mean spot price at each horizon the model's futures price.
    quantiles : list of float
        The levels to give, between 0 and 1. The default is 5%, 25%, 50%, 75% and 95%.

    Returns
    -------
    Forecast
        Its methods `spot`, `long_term`, `curve` and `paths` give the tables.

    See Also
    --------
    Market.fan : The same for a contract, from its last quote and with today's volatility.

    Examples
    --------
    >>> view = pdsim.forecast(filtered, "risk-neutral", quantiles=[0.05, 0.95])
    >>> table = view.spot([0.5, 1])
    >>> list(table.columns)
    ['mean', '5%', '95%', 'p_negative']
    >>> round(float(table.loc[1, "mean"] / view.curve(1).loc[1, "mean"]), 6)
    1.0
    """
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
        raise InputError(f"{name} must be years from now, 0 or above.", kind="argument", place=name)
    return times
