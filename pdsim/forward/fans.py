"""The mean and the quantiles of a quote H(x)·b + u, for a Gaussian state x and own shocks u."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import numbers
from pdsim.errors import InputError
from pdsim.forward.fixings import Fixings
from pdsim.models import gaussian, polynomials
from pdsim.models.conventions import normal_density
from pdsim.models.curves import Model
from pdsim.models.factors import square_root

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_NODES = np.linspace(-9, 9, 2001)  # Of a standard normal, for the mean of a price with a smile.


def check_quantiles(quantiles: Sequence[float]) -> tuple[float, ...]:
    """As a tuple of levels."""
    levels = np.atleast_1d(numbers("quantiles", quantiles))
    if ((levels <= 0) | (levels >= 1)).any():
        raise InputError(
            "quantiles must lie between 0 and 1, like 0.05.", kind="argument", place="quantiles"
        )
    return tuple(levels.tolist())


def fan_table(
    fixed: Fixings,
    scale: float,
    quantiles: Sequence[float],
    index: pd.Index,
    smiled: Callable[[Array], Array] | None = None,
    power: int = 16,
) -> pd.DataFrame:
    """Return the columns mean, one for each quantile (5%, 25%, ...) and p_negative, by fixing.

    The loadings of `fixed` must give the whole quote but for u, which is multiplied by `scale`.
    If it has smiles, `smiled` turns its quotes into prices. Otherwise a polynomial's quantiles come
    from 2^`power` Sobol points.
    """
    model, loadings, mean, cov = fixed.model, fixed.loadings, fixed.mean, fixed.cov
    convention, errors = model.convention, scale**2 * fixed.own_variance
    centre, variance = _linear_part(loadings, mean, cov)
    expected = expected_price(model, loadings, mean, cov)
    expected, sd = (
        convention.moved(expected, convention.convexity(errors)),
        np.sqrt(variance + errors),
    )
    if smiled and fixed.shapes is not None:
        fan, prices = (smiled(centre + sd * z[:, None]).T for z in (ndtri(quantiles), _NODES))
        expected = np.average(prices, axis=1, weights=normal_density(_NODES))
        negative = np.array([np.interp(0, own, ndtr(_NODES), 0, 1) for own in prices])
    elif model.has_alpha:
        fan, negative = _sampled(fixed, errors, quantiles, power)
    else:
        fan = convention.price(centre[:, None] + sd[:, None] * ndtri(quantiles))
        negative = np.zeros(len(fan))
    columns = ["mean", *(f"{100 * q:g}%" for q in quantiles), "p_negative"]
    return pd.DataFrame(np.column_stack([expected, fan, negative]), index, columns)


def expected_price(model: Model, loadings: Array, mean: Array, cov: Array) -> Array:
    """The exact mean price (..., n), from loadings (..., n, terms) and n Gaussian states."""
    quotes = np.vecdot(loadings, gaussian.moments(model.degree, mean, cov))
    variance = _linear_part(loadings, mean, cov)[1]
    return model.convention.price(quotes + model.convention.convexity(variance))


def _linear_part(loadings: Array, mean: Array, cov: Array) -> tuple[Array, Array]:
    """The mean and the variance of a quote's terms up to degree 1."""
    slopes = loadings[..., 1 : 1 + mean.shape[-1]]
    variance = np.einsum("...i,...ij,...j->...", slopes, cov, slopes).clip(0)
    return loadings[..., 0] + np.vecdot(slopes, mean), variance


def _sampled(
    fixed: Fixings, errors: Array, quantiles: Sequence[float], power: int
) -> tuple[Array, Array]:
    """A polynomial's (n, quantiles) prices, and its (n,) chances of being negative."""
    mean, cov, (n, d) = fixed.mean, fixed.cov, fixed.mean.shape
    fan, negative = np.empty((n, len(quantiles))), np.empty(n)
    normals = even_normals(d + bool(errors.any()), power)
    for k, root in enumerate(square_root(cov)):
        if k == 0 or (mean[k] != mean[k - 1]).any() or (cov[k] != cov[k - 1]).any():
            terms = polynomials.basis(mean[k] + normals[:, :d] @ root.T, fixed.model.degree)
        prices = terms @ fixed.loadings[k] + np.sqrt(errors[k]) * normals[:, -1]
        fan[k], negative[k] = np.quantile(prices, quantiles), np.mean(prices < 0)
    return fan, negative


@lru_cache(maxsize=24)
def even_normals(d: int, power: int, seed: int = 0) -> Array:
    """(2^power, d) fixed Sobol points of a standard normal: results are the same on each call."""
    from scipy.stats import qmc  # Slow to import, and needed by nothing else.

    return ndtri(qmc.Sobol(d, rng=seed).random_base2(power) + 2.0**-31)
