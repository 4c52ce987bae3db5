"""The result of a filter pass, as labelled pandas objects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pdsim.arrays import Array
from pdsim.data.overlaps import informative, overlaps_of
from pdsim.data.panel import Panel
from pdsim.filters import moments
from pdsim.filters.engine import Packed, observed
from pdsim.filters.structs import System, Trace
from pdsim.models.curves import Model, panel_loadings

_LAGS = 10
OLD_COLUMN = {"standardised_innovation": "surprise"}  # As `surprises` and saved fits have it.


@dataclass(frozen=True, eq=False, repr=False)
class FilterResult:
    """States are (dates, d); covariances (dates·d, d), so `.loc[date]` gives one matrix.

    Prices are (dates, contracts), never logs, and NaN only where the maturity is unknown.
    `predicted` has not seen its date's quotes, and its 95% band holds 95% of them. `fitted` has,
    and its band adds the noise to what is still unknown of the state. Where errors persist,
    `predicted` carries each contract's last error forward; `fitted` is always the model's curve.
    `loglik`, `noise`, `predictive_variance` and the standardised `innovations` are of log prices
    for Schwartz-Smith. A quote whose delivery period others imply has no innovation, and no part in
    the likelihood.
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
        """Log density of the prices themselves, which can compare the two models."""
        quotes = np.where(informative(self.panel), observed(self.panel, self.model.convention), 0.0)
        return self.loglik - self.model.in_logs * float(quotes.sum())

    @property
    def residuals(self) -> pd.DataFrame:
        """Observed less fitted prices."""
        return self.panel.prices - self.fitted

    @property
    def errors_by_contract(self) -> pd.DataFrame:
        """rmse and mae in price units; mre, the mean of |error / price|; log_mae.

        mre skips prices of 0, and log_mae skips prices and fitted prices of 0 or below.
        """
        return self._errors(axis=0)

    @property
    def errors_by_date(self) -> pd.DataFrame:
        """The columns of `errors_by_contract`, for each date."""
        return self._errors(axis=1)

    def state_bands(self, smoothed: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Lower and upper 95% limits of the filtered or smoothed states."""
        mean = self.smoothed_states if smoothed else self.states
        cov = (self.smoothed_covariances if smoothed else self.covariances).to_numpy()
        variance = np.einsum("tii->ti", cov.reshape(*mean.shape, -1))
        width = moments.Z95 * np.sqrt(variance.clip(0))
        return mean - width, mean + width

    def diagnostics(self) -> pd.DataFrame:
        """Tests of each contract's standardised innovations, which should be independent N(0, 1).

        Each innovation is given all earlier dates and the columns to its left. Small p-values
        reject: Ljung-Box over 10 lags, Jarque-Bera for normality. Fewer than 20 quotes give NaN.
        """
        rows = {
            name: _tests(column.dropna().to_numpy()) for name, column in self.innovations.items()
        }
        columns = ["sd", "autocorrelation", "ljung_box_p", "skew", "kurtosis", "jarque_bera_p"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        return table.rename_axis("contract")

    def largest_innovations(self, count: int = 10) -> pd.DataFrame:
        """The dates with the largest root mean square innovation (about 1 on a usual date),
        each with the contract that was furthest from its predicted price."""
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
        """Return `largest_innovations`, with its first column named `surprise`."""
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

    def __repr__(self) -> str:
        return f"<FilterResult {self.model.name}, {self.method}, loglik {self.loglik:.2f}>"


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
    law = moments.transition(packed.quotes, system, filtered[0].shape[1])
    predicted = moments.predict(law, system, *filtered)
    smoothed = moments.smooth(law, filtered, predicted)
    fields = {}
    for prefix, state in {"": filtered, "predicted_": predicted, "smoothed_": smoothed}.items():
        mean, cov = moments.todays(d, *state)
        fields[f"{prefix}states"] = pd.DataFrame(mean, index, names)
        rows = pd.MultiIndex.from_product([index, names])
        fields[f"{prefix}covariances"] = pd.DataFrame(cov.reshape(-1, len(names)), rows, names)

    def spread(values: Array) -> pd.DataFrame:
        table = np.full(packed.quoted.shape, np.nan)
        table[packed.quoted] = values
        return pd.DataFrame(table, index, contracts)

    # A gap takes the noise of its contract's nearest quote, so that it has a band too.
    noise = spread(system.variance[0, packed.quotes.group]).to_numpy()
    if overlaps := overlaps_of(panel):
        noise = overlaps.completed(noise, power=2)
    noise = pd.DataFrame(noise).ffill().bfill().to_numpy()
    table = panel_loadings(model, panel)
    curve, uncertain = moments.quote_moments(table, d, model.degree, *moments.todays(d, *filtered))
    table, carried, fresh = moments.carry_errors(
        panel, half_life, table, observed(panel, model.convention), noise
    )
    ahead, unknown = moments.quote_moments(table, d, model.degree, *predicted, method == "ukf")
    for name, centre, variance in (
        ("fitted", curve, uncertain + noise),
        ("predicted", ahead + carried, unknown + fresh),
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
        innovations=spread(trace.innovation[0] / np.sqrt(trace.variance[0])),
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
