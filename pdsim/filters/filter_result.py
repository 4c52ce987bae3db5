"""The result of a filter pass, as labelled pandas objects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pdsim.arrays import Array
from pdsim.data.overlaps import informative, overlaps_of
from pdsim.data.panel import Panel, row_name
from pdsim.display import Card, Shown
from pdsim.filters import moments
from pdsim.filters.engine import Packed, observed
from pdsim.filters.structs import System, Trace
from pdsim.models.curves import Model, panel_loadings

_LAGS = 10
OLD_COLUMN = {"standardised_innovation": "surprise"}  # As `surprises` and saved fits have it.


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult(Shown):
    """The factors and the model's prices on each date, from `Fit.filter` or `run_filter`.

    Every table has the panel's rows. Prices are never logs, and are NaN only where the maturity is
    unknown. "The model's scale" is log prices for Schwartz-Smith, and prices for the polynomial.

    Attributes
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        The model that was used.
    panel : Panel
        The quotes that were filtered.
    method : str
        The filter: "kf", "ekf", "ukf" or "iekf".
    loglik : float
        The log-likelihood, on the model's scale.
    loglik_by_date : Series
        Each date's part of it.
    states, predicted_states, smoothed_states : DataFrame of shape (dates, factors)
        The factors' means, given the quotes up to that date, those before it, and all of them.
    covariances, predicted_covariances, smoothed_covariances : DataFrame
        Their covariances, of shape (dates × factors, factors). ``.loc[date]`` gives one matrix.
    predicted, predicted_lower, predicted_upper : DataFrame of shape (dates, contracts)
        Each price as predicted from the earlier dates, and the band that should hold 95% of the
        quotes. Where errors persist, it carries each contract's last error forward.
    predictive_variance : DataFrame of shape (dates, contracts)
        The variance of each quote around that prediction, on the model's scale.
    fitted, fitted_lower, fitted_upper : DataFrame of shape (dates, contracts)
        The model's curve at `states`, and a 95% band for the noise and the factors' uncertainty.
    innovations : DataFrame of shape (dates, contracts)
        The standardised innovations: each quote less its prediction, in standard deviations, given
        all earlier dates and the columns to its left. If the model is right they are independent
        and standard normal. A quote whose delivery period others imply has none, and has no part
        in the likelihood.
    noise : DataFrame of shape (dates, contracts)
        The standard deviation of each pricing error, on the model's scale.
    noise_half_life : float
        The years in which a pricing error fades by half, or 0 for independent errors.

    Examples
    --------
    >>> filtered.states.shape, filtered.fitted.shape
    ((300, 2), (300, 12))
    >>> round(float(filtered.innovations.to_numpy().std()), 1)
    1.0
    """

    model: Model
    panel: Panel
    method: str
    loglik: float
    loglik_by_date: pd.Series
    states: pd.DataFrame
    covariances: pd.DataFrame
    predicted_states: pd.DataFrame
    predicted_covariances: pd.DataFrame
    smoothed_states: pd.DataFrame
    smoothed_covariances: pd.DataFrame
    predicted: pd.DataFrame
    predicted_lower: pd.DataFrame
    predicted_upper: pd.DataFrame
    predictive_variance: pd.DataFrame
    fitted: pd.DataFrame
    fitted_lower: pd.DataFrame
    fitted_upper: pd.DataFrame
    innovations: pd.DataFrame
    noise: pd.DataFrame
    noise_half_life: float
    _given: Panel | None = None  # With the quotes that a fit left out of `panel`, if it did.

    @property
    def price_loglik(self) -> float:
        """The log-likelihood of the prices themselves, which can compare the two models."""
        slopes = self.model.convention.slope(self.panel.prices.to_numpy())
        return self.loglik - float(np.log(np.where(informative(self.panel), slopes, 1.0)).sum())

    @property
    def residuals(self) -> pd.DataFrame:
        """The observed less the `fitted` prices, of shape (dates, contracts)."""
        return self.panel.prices - self.fitted

    @property
    def errors_by_contract(self) -> pd.DataFrame:
        """The size of the `residuals`, with a row for each contract.

        `rmse` and `mae` are the root mean square and the mean absolute error, in price units.
        `mre` is the mean of |error / price|, without prices of 0. `log_mae` is the mean absolute
        error of the log price, without prices and fitted prices of 0 or below.
        """
        return self._errors(axis=0)

    @property
    def errors_by_date(self) -> pd.DataFrame:
        """The columns of `errors_by_contract`, for each date."""
        return self._errors(axis=1)

    def state_bands(self, smoothed: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the 95% band of each factor on each date.

        Parameters
        ----------
        smoothed : bool, default False
            Whether the band is around `smoothed_states`, in place of `states`.

        Returns
        -------
        lower, upper : DataFrame of shape (dates, factors)
            The two limits.
        """
        mean = self.smoothed_states if smoothed else self.states
        cov = (self.smoothed_covariances if smoothed else self.covariances).to_numpy()
        variance = np.einsum("tii->ti", cov.reshape(*mean.shape, -1))
        width = moments.Z95 * np.sqrt(variance.clip(0))
        return mean - width, mean + width

    def diagnostics(self) -> pd.DataFrame:
        """Test whether each contract's standardised innovations are independent and normal.

        Returns
        -------
        DataFrame
            A row for each contract, with the standard deviation `sd` (1 if the model is right),
            the `autocorrelation` at one lag (0), the `skew` (0) and the `kurtosis` (3). A small
            `ljung_box_p` rejects independence over 10 lags, and a small `jarque_bera_p` rejects
            normality. A contract with fewer than 20 quotes has NaN.
        """
        rows = {
            name: _tests(column.dropna().to_numpy()) for name, column in self.innovations.items()
        }
        columns = ["sd", "autocorrelation", "ljung_box_p", "skew", "kurtosis", "jarque_bera_p"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        return table.rename_axis("contract")

    def largest_innovations(self, count: int = 10) -> pd.DataFrame:
        """Return the dates that the model predicted worst, with the worst first.

        Parameters
        ----------
        count : int, default 10
            The number of dates.

        Returns
        -------
        DataFrame
            By date: `standardised_innovation`, the root mean square of that date's `innovations`,
            which is about 1 as a rule; the `contract` that was furthest from its prediction; and
            its `observed` and `predicted` prices.

        Examples
        --------
        >>> list(filtered.largest_innovations(3).columns)
        ['standardised_innovation', 'contract', 'observed', 'predicted']
        """
        size = np.sqrt((self.innovations**2).mean(axis=1)).dropna().nlargest(count)
        worst = (self.panel.prices - self.predicted).loc[size.index].abs().idxmax(axis=1)
        cells = list(worst.items())
        return pd.DataFrame(
            {
                "standardised_innovation": size,
                "contract": worst,
                "observed": [self.panel.prices.at[cell] for cell in cells],
                "predicted": [self.predicted.at[cell] for cell in cells],
            }
        )

    def surprises(self, count: int = 10) -> pd.DataFrame:
        """Return `largest_innovations`, with its first column named `surprise`.

        Parameters
        ----------
        count : int, default 10
            The number of dates.

        Returns
        -------
        DataFrame
            The columns `surprise`, `contract`, `observed` and `predicted`, by date.
        """
        return self.largest_innovations(count).rename(columns=OLD_COLUMN)

    def _errors(self, axis: int) -> pd.DataFrame:
        prices, error = self.panel.prices, self.residuals
        ratio = prices.where(prices > 0) / self.fitted.where(self.fitted > 0)
        return pd.DataFrame(
            {
                "rmse": np.sqrt((error**2).mean(axis=axis)),
                "mae": error.abs().mean(axis=axis),
                "mre": (error / prices.where(prices != 0)).abs().mean(axis=axis),
                "log_mae": np.log(ratio).abs().mean(axis=axis),
            }
        )

    def _card(self) -> Card:
        (dates, contracts), last = self.panel.prices.shape, self.states.iloc[-1]
        states = ", ".join(f"{name} {value:.4g}" for name, value in last.items())
        figures = {
            "fitted": f"{dates:,} rows of {contracts} contracts",
            "states": f"{states} on {row_name(self.states.index[-1])}",
        }
        headline = f"{self.model.name}, {self.method}, loglik {self.loglik:.2f}"
        return Card(headline, figures, self.errors_by_contract)


def assemble(
    model: Model,
    panel: Panel,
    method: str,
    half_life: float,
    packed: Packed,
    system: System,
    trace: Trace,
) -> FilterResult:
    """Label a kernel's output, and derive the rest from it."""
    index, contracts = panel.prices.axes
    names = pd.Index(model.factors.names, name="factor")
    d, filtered = len(names), (trace.mean[0], trace.covariance[0])
    move = moments.transition(packed.quotes, system, filtered[0].shape[1])
    predicted = moments.predict(move, system, *filtered)
    smoothed = moments.smooth(move, filtered, predicted)
    fields = {}
    for prefix, state in {"": filtered, "predicted_": predicted, "smoothed_": smoothed}.items():
        mean, cov = moments.todays(d, *state)
        fields[f"{prefix}states"] = pd.DataFrame(mean, index, names)
        rows = pd.MultiIndex.from_product([index, names])
        fields[f"{prefix}covariances"] = pd.DataFrame(cov.reshape(-1, len(names)), rows, names)

    def by_cell(values: Array) -> pd.DataFrame:
        table = np.full(packed.quoted.shape, np.nan)
        table[packed.quoted] = values
        return pd.DataFrame(table, index, contracts)

    # A gap takes the noise of its contract's nearest quote, so that it has a band too.
    noise = by_cell(system.variance[0, packed.quotes.group]).to_numpy()
    if overlaps := overlaps_of(panel):
        noise = overlaps.completed(noise, power=2)
    noise = pd.DataFrame(noise).ffill().bfill().to_numpy()
    table = panel_loadings(model, panel)
    curve, uncertain = moments.quote_moments(table, d, model.degree, *moments.todays(d, *filtered))
    table, lasting, fresh = moments.with_persistent_errors(
        panel, half_life, table, observed(panel, model.convention), noise
    )
    ahead, unknown = moments.quote_moments(table, d, model.degree, *predicted, method == "ukf")
    for name, centre, variance in (
        ("fitted", curve, uncertain + noise),
        ("predicted", ahead + lasting, unknown + fresh),
    ):
        width = moments.Z95 * np.sqrt(variance)
        for suffix, values in {
            "": centre,
            "_lower": centre - width,
            "_upper": centre + width,
        }.items():
            fields[name + suffix] = pd.DataFrame(model.convention.price(values), index, contracts)
    return FilterResult(
        model=model,
        panel=panel,
        method=method,
        loglik=float(trace.loglik.sum()),
        loglik_by_date=pd.Series(trace.loglik[0], index, name="loglik"),
        predictive_variance=pd.DataFrame(unknown + fresh, index, contracts),
        innovations=by_cell(trace.innovation[0] / np.sqrt(trace.variance[0])),
        noise=pd.DataFrame(np.sqrt(noise), index, contracts),
        noise_half_life=half_life,
        **fields,
    )


def _tests(values: Array) -> list[float]:
    n = len(values)
    if n < 2 * _LAGS or not (sd := values.std()) > 0:
        return [np.nan] * 6
    z = (values - values.mean()) / sd
    lags = np.arange(1, _LAGS + 1)
    correlations = np.array([z[lag:] @ z[:-lag] / n for lag in lags])
    ljung_box = n * (n + 2) * np.sum(correlations**2 / (n - lags))
    skew, kurtosis = np.mean(z**3), np.mean(z**4)
    jarque_bera = n / 6 * (skew**2 + (kurtosis - 3) ** 2 / 4)
    return [sd, correlations[0], chdtrc(_LAGS, ljung_box), skew, kurtosis, chdtrc(2, jarque_bera)]
