"""The mean and the quantiles of a price H(x)·b + e, for a Gaussian state x and error e."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import numbers
from pdsim.errors import InputError
from pdsim.models import gaussian, polynomials
from pdsim.models.curves import Model, to_prices
from pdsim.models.factors import square_root

MEASURES = ("real", "risk-neutral")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def check_quantiles(quantiles: Sequence[float]) -> tuple[float, ...]:
    """As a tuple of levels."""
    levels = np.atleast_1d(numbers("quantiles", quantiles))
    if ((levels <= 0) | (levels >= 1)).any():
        raise InputError("quantiles must lie between 0 and 1, like 0.05.")
    return tuple(levels.tolist())


def fan_table(
    model: Model,
    loadings: Array,
    states: tuple[Array, Array],
    quantiles: tuple[float, ...],
    index: pd.Index,
    error_variance: Array | None = None,
) -> pd.DataFrame:
    """Columns mean, one for each quantile (5%, 25%, ...) and p_negative, for n prices.

    loadings: (n, terms). states: their means (n, d) and covariances (n, d, d).
    """
    (mean, cov), n = states, len(loadings)
    errors = np.zeros(n) if error_variance is None else error_variance
    expected = expected_price(model, loadings, mean, cov)
    if model.in_logs:
        centre, variance = _normal(loadings, mean, cov)
        sd = np.sqrt(variance + errors)
        fan = to_prices(model, centre[:, None] + sd[:, None] * ndtri(quantiles))
        expected, negative = expected * np.exp(errors / 2), np.zeros(n)
    else:
        fan, negative = np.empty((n, len(quantiles))), np.empty(n)
        d = mean.shape[1]
        normals = even_normals(d + (error_variance is not None))
        for k, root in enumerate(square_root(cov)):
            if k == 0 or (mean[k] != mean[k - 1]).any() or (cov[k] != cov[k - 1]).any():
                terms = polynomials.basis(mean[k] + normals[:, :d] @ root.T, model.degree)
            prices = terms @ loadings[k] + np.sqrt(errors[k]) * normals[:, -1]
            fan[k], negative[k] = np.quantile(prices, quantiles), np.mean(prices < 0)
    columns = ["mean", *(f"{100 * q:g}%" for q in quantiles), "p_negative"]
    return pd.DataFrame(np.column_stack([expected, fan, negative]), index, columns)


def expected_price(model: Model, loadings: Array, mean: Array, cov: Array) -> Array:
    """The exact mean price (..., n), from loadings (..., n, terms) and n Gaussian states."""
    if model.in_logs:
        centre, variance = _normal(loadings, mean, cov)
        return to_prices(model, centre + variance / 2)
    return np.vecdot(loadings, gaussian.moments(model.degree, mean, cov))


def _normal(loadings: Array, mean: Array, cov: Array) -> tuple[Array, Array]:
    slopes = loadings[..., 1:]
    variance = np.einsum("...i,...ij,...j->...", slopes, cov, slopes).clip(0)
    return loadings[..., 0] + np.vecdot(slopes, mean), variance


@lru_cache(maxsize=24)
def even_normals(d: int, power: int = 16, seed: int = 0) -> Array:
    """(2^power, d) fixed Sobol points of a standard normal: results are the same on each call."""
    from scipy.stats import qmc  # Slow to import, and needed by nothing else.

    return ndtri(qmc.Sobol(d, rng=seed).random_base2(power) + 2.0**-31)
