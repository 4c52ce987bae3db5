"""The hedge of least variance over one row: h = −C(hedges, hedges)⁻¹·C(hedges, position)·q."""

from collections.abc import Sequence

import numpy as np

from pdsim.arrays import Array
from pdsim.errors import InputError
from pdsim.forward.error_law import ErrorLaw
from pdsim.models import polynomials
from pdsim.models.curves import Model

# The share of a contract's variance that the other hedges must leave unexplained. With less, the
# positions run to thousands of lots that cancel.
_LEAST_OWN_VARIANCE = 1e-8


def change_covariance(
    model: Model,
    errors: ErrorLaw,
    step: float,
    states: Array,
    maturities: Array,
    prices: Array,
    noise: Array,
) -> Array:
    """(..., n, n) covariance of n contracts' price changes over `step` years, from states (..., d).

    The factors give slopes·Σ·slopes·step, and the pricing errors their own changes.
    """
    slopes = model.loadings(maturities) @ polynomials.basis_gradient(states, model.degree)
    covariance = step * slopes @ model.factors.covariance @ slopes.swapaxes(-1, -2)
    sd = np.sqrt(errors.change_variance(step, noise))
    gaps = maturities[..., :, None] - maturities[..., None, :]
    covariance += errors.correlation(gaps) * sd[..., :, None] * sd[..., None, :]
    return covariance * prices[..., :, None] * prices[..., None, :] if model.in_logs else covariance


def best_hedge(covariance: Array, quantities: Array, names: Sequence[object]) -> Array:
    """(..., hedges). The `covariance` is of the position's legs and then of the hedges, `names`."""
    n = len(quantities)
    among, with_position = covariance[..., n:, n:], covariance[..., n:, :n] @ quantities
    sd = np.sqrt(np.einsum("...ii->...i", among).clip(1e-300))
    correlation = among / sd[..., :, None] / sd[..., None, :]
    if np.linalg.eigvalsh(correlation)[..., 0].min() < _LEAST_OWN_VARIANCE:
        raise InputError(
            f"The hedging contracts {', '.join(map(str, names))} cannot be told apart: in this fit "
            "one of them moves just as a mix of the others does, or not at all. Use fewer of them, "
            "or ones further apart."
        )
    return -np.linalg.solve(among, with_position[..., None])[..., 0].astype(float)
