"""`run_filter` and `loglik`: check the inputs, then call the kernel."""

from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.alignment import by_cell, by_name
from pdsim.data.inputs.arguments import expect, numbers
from pdsim.data.panel import Panel, row_name
from pdsim.errors import InputError
from pdsim.filters import engine
from pdsim.filters.filter_result import FilterResult, assemble
from pdsim.filters.structs import Method, System, Trace
from pdsim.models.curves import Model, check_states
from pdsim.models.factors import factor_table, long_run_mean
from pdsim.models.persistence import check_half_life


def run_filter(
    model: Model,
    panel: Panel,
    noise: ArrayLike,
    method: str | None = None,
    x0: ArrayLike | None = None,
    p0: ArrayLike | None = None,
    *,
    noise_half_life: float = 0.0,
) -> FilterResult:
    """Filter and smooth a panel with parameters of your own.

    To use fitted parameters, call `Fit.filter`.

    Parameters
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        The model with its parameters, such as ``fit.model``.
    panel : Panel
        The prices.
    noise : float, or array_like of shape (contracts,) or (dates, contracts)
        The standard deviation of the pricing errors: of log prices for Schwartz-Smith, and in
        price units for the polynomial. Labels are matched by name and date.
    method : {"kf", "ekf", "ukf", "iekf"}, optional
        The Kalman filter: linear, extended, unscented or iterated extended. By default it is "kf"
        for Schwartz-Smith and for a polynomial of degree 1, and else "iekf".
    x0 : array_like of shape (factors,), optional
        The factors' mean one step before the first row. By default it is their long-run mean.
    p0 : array_like of shape (factors, factors), optional
        Their covariance then. By default it is the stationary one.
    noise_half_life : float, default 0
        The years in which a contract's pricing error fades by half. With 0, errors are independent
        from date to date.

    Returns
    -------
    FilterResult
        The factors on each date, the fitted and predicted prices, and the log-likelihood.

    Examples
    --------
    >>> truth = pdsim.simulate(model, 200, 6, seed=2, noise=0.002)
    >>> found = pdsim.run_filter(model, truth.panel, noise=0.002)
    >>> bool((found.states - truth.states).abs().mean().max() < 0.02)
    True
    """
    packed, system, settings = prepare(model, panel, noise, method, x0, p0, noise_half_life)
    trace = engine.run(packed, system, settings, states=True)
    _checked_total(panel, trace)
    name = engine.method_name(method, model.degree)
    return assemble(model, panel, name, check_half_life(noise_half_life), packed, system, trace)


def loglik(
    model: Model,
    panel: Panel,
    noise: ArrayLike,
    method: str | None = None,
    x0: ArrayLike | None = None,
    p0: ArrayLike | None = None,
    *,
    noise_half_life: float = 0.0,
) -> float:
    """Return the log-likelihood of a panel, as `run_filter` does but much faster.

    Parameters
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        The model with its parameters, such as ``fit.model``.
    panel : Panel
        The prices.
    noise : float, or array_like of shape (contracts,) or (dates, contracts)
        The standard deviation of the pricing errors: of log prices for Schwartz-Smith, and in
        price units for the polynomial. Labels are matched by name and date.
    method : {"kf", "ekf", "ukf", "iekf"}, optional
        The Kalman filter: linear, extended, unscented or iterated extended. By default it is "kf"
        for Schwartz-Smith and for a polynomial of degree 1, and else "iekf".
    x0 : array_like of shape (factors,), optional
        The factors' mean one step before the first row. By default it is their long-run mean.
    p0 : array_like of shape (factors, factors), optional
        Their covariance then. By default it is the stationary one.
    noise_half_life : float, default 0
        The years in which a contract's pricing error fades by half. With 0, errors are independent
        from date to date.

    Returns
    -------
    float
        The log density of the log prices for Schwartz-Smith, and of the prices for the polynomial.
        To compare the two models, use `FilterResult.price_loglik`.

    Examples
    --------
    The panel was simulated with a noise of 0.003:

    >>> max([0.001, 0.003, 0.01], key=lambda noise: pdsim.loglik(model, panel, noise))
    0.003
    """
    inputs = prepare(model, panel, noise, method, x0, p0, noise_half_life)
    return _checked_total(panel, engine.run(*inputs, innovations=False))


def prepare(
    model: Model,
    panel: Panel,
    noise: ArrayLike,
    method: str | None,
    x0: ArrayLike | None,
    p0: ArrayLike | None,
    noise_half_life: float,
) -> tuple[engine.Packed, System, Method]:
    """The checked arguments of `engine.run`."""
    expect(model, Model, "SchwartzSmith, PolynomialDiffusion or fit.model")
    factors, half_life = model.factors, check_half_life(noise_half_life)
    settings = engine.kernel_method(
        engine.method_name(method, model.degree), len(factors), model.degree, half_life > 0
    )
    packed = engine.pack(panel, model.convention, len(model.seasonality), half_life > 0)
    packed, sd = _noise_levels(packed, panel, noise, len(factors))
    x0 = long_run_mean(factors) if x0 is None else check_states(model, "x0", x0, single=True)
    system = engine.build_system(
        packed,
        model.convention,
        settings,
        factors=factor_table(
            factors.rates, factors.drifts, factors.volatilities, factors.premia, factors.correlation
        ),
        alpha=model.alpha[None],
        seasonality=model.seasonality.reshape(1, -1),
        noise=sd[None],
        half_life=half_life,
        x0=x0[None],
        correlated_pricing=model.correlated_pricing,
    )
    if p0 is not None:
        system.p0[0] = check_covariance("p0", p0, factors.names)
    return packed, system, settings


def check_covariance(name: str, value: ArrayLike, names: Any) -> Array:
    """`value` as the (d, d) covariance of the d factors with these names."""
    for axis in (0, 1):
        value = by_name(name, value, names, "factor", axis)
    matrix, d = numbers(name, value), len(names)
    if matrix.shape != (d, d):
        raise InputError(
            f"{name} must be a {d} × {d} covariance, but has shape {matrix.shape}.",
            kind="argument",
            place=name,
        )
    slack = 1e-9 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
        raise InputError(
            f"{name} must be a covariance: symmetric, with no negative eigenvalue.",
            kind="argument",
            place=name,
        )
    return matrix


def _noise_levels(
    packed: engine.Packed, panel: Panel, noise: ArrayLike, d: int
) -> tuple[engine.Packed, Array]:
    shape = packed.quoted.shape
    if type(noise) is float and 0 < noise < inf:  # Nothing more to check, and `loglik` is hurried.
        return packed, np.array([noise] * shape[1])
    if type(noise) is not np.ndarray:  # That has no labels.
        noise = by_cell("noise", noise, *panel.prices.axes)
        if isinstance(noise, pd.DataFrame | np.ndarray) and noise.shape == shape:
            noise = np.where(packed.quoted, noise, 1.0)  # A gap in the prices needs no noise.
    sd = numbers("noise", noise)
    if sd.shape not in ((), shape[1:], shape):
        raise InputError(
            f"noise has shape {sd.shape}, but the panel has {shape[1]} contracts. Give one "
            "standard deviation, or one for each contract, or one for each price.",
            kind="argument",
            place="noise",
        )
    # Plain floats are several times faster for a few contracts.
    if (lowest := sd.min() if sd.ndim > 1 else min(sd.ravel().tolist())) < 0:
        raise InputError(
            f"noise must be 0 or above, but holds {lowest:g}.", kind="argument", place="noise"
        )
    if lowest == 0 and (exact := (packed.quoted & (sd == 0)).sum(axis=1)).max() > d:
        raise InputError(
            f"{exact.max()} quotes on {row_name(panel.prices.index[exact.argmax()])} have a noise "
            f"of 0, but {d} factors can match only {d} exactly. Raise the noise above 0.",
            kind="argument",
            place="noise",
        )
    if sd.ndim < 2:
        return packed, sd if sd.ndim else np.full(shape[1], sd)
    own_level = np.arange(len(packed.quotes.value), dtype=np.uint32)
    return replace(packed, quotes=packed.quotes._replace(group=own_level)), sd[packed.quoted]


def _checked_total(panel: Panel, trace: Trace) -> float:
    total = float(trace.loglik.sum())
    if not isfinite(total):
        row = panel.prices.index[np.isfinite(trace.loglik[0]).argmin()]
        raise InputError(
            f"The filter overflowed on {row_name(row)}. "
            "Use parameters, x0 and noise nearer to the scale of the prices.",
            kind="overflow",
            place=row_name(row),
        )
    return total
