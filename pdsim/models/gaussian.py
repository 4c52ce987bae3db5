"""The factors' exact transition, and the loadings that follow from it in closed form.

`fill_transition` and `fill_loadings` are written once and run in two ways. The kernel at the end
compiles them for one time after another. NumPy runs them as they are on a whole array of times
(a trailing axis on every output), so that simulating and pricing need no compiler.
"""

from typing import Any, NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.compiler import compiled_in_place_of, inlined, kernel, scratch
from pdsim.models.factors import SLOWEST_RATE, Factors
from pdsim.models.polynomials import Basis, basis_tables

# Below this, Taylor's series for 1 − exp(−x) is exact with so many terms. Above it, the subtraction
# loses less than one digit.
_END_OF_SERIES, _TERMS_OF_SERIES = 0.125, 10


class Law(NamedTuple):
    """x(t) given x(0) has mean decay·x(0) + shift, and this covariance; for n times t."""

    decay: Array  # (d, n)
    shift: Array  # (d, n)
    covariance: Array  # (d, d, n)


def transition(rates: Array, drifts: Array, covariance: Array, times: Array) -> Law:
    """The exact law over `times` (n,), for rates and drifts (d,) and shocks' covariance (d, d)."""
    d, n = len(rates), len(times)
    law = Law(np.empty((d, n)), np.empty((d, n)), np.empty((d, d, n)))
    fill_transition(rates, drifts, covariance, times, *law)
    return law


def stationary_covariance(factors: Factors) -> Array:
    """(d, d) long-run covariance, the default p0; wide but finite for a rate of 0."""
    out = np.empty_like(factors.correlation)
    fill_stationary(factors.rates, factors.covariance, out)
    return out


def advance(law: Law, mean: Array, cov: Array) -> tuple[Array, Array]:
    """States' means (n, d) and covariances (n, d, d) after each of the law's n times."""
    decay, shift, shock = (np.moveaxis(part, -1, 0) for part in law)
    return decay * mean + shift, decay[:, :, None] * cov * decay[:, None, :] + shock


def loadings(in_logs: bool, alpha: Array, degree: int, law: Law) -> Array:
    """(terms, n) coefficients in x(0) of E[p(x(t))], or of log E[exp p(x(t))], for p = H·alpha.

    Under the risk-neutral law the first is exp(τG)·alpha, with no matrix exponential.
    """
    d, n = law.decay.shape
    out = np.empty((len(alpha), n))
    fill_loadings(in_logs, alpha, basis_tables(d, degree), *law, np.empty((2, *out.shape)), out)
    return out


def moments(degree: int, mean: Array, covariance: Array) -> Array:
    """E[H(x)], (n, terms), for n Gaussian states: mean (n, d) and covariance (n, d, d)."""
    basis = basis_tables(mean.shape[1], degree)
    work = np.empty((3, len(basis.powers), len(mean)))
    law = Law(np.ones_like(mean.T), mean.T, np.moveaxis(covariance, 0, -1))
    fill_loadings(False, np.zeros(len(basis.powers)), basis, *law, work[:2], work[2])
    return work[0].T


def faded(x: Any) -> Any:
    """Return 1 − exp(−x) for x ≥ 0, with no loss of digits near 0."""
    return -np.expm1(-x)


@compiled_in_place_of(faded)
def _faded(x: float) -> float:
    """The C library's expm1 takes five times as long as its exp, and was most of `fill_tables`."""
    if x > _END_OF_SERIES:
        return 1 - np.exp(-x)
    total = 1.0
    for n in range(_TERMS_OF_SERIES, 1, -1):  # x·(1 − x/2·(1 − x/3·(...)))
        total = 1 - x * (1 / n) * total
    return x * total


@inlined
def fill_transition(
    rates: Array, drifts: Array, shocks: Array, time: Any, decay: Array, shift: Array, cov: Array
) -> None:
    """Write the `Law` over `time` to the last three arguments. For rates k, it is

    decay[i] = exp(−k[i]·t),   shift[i] = drifts[i]·(1 − decay[i]) / k[i],
    cov[i, j] = shocks[i, j]·(1 − decay[i]·decay[j]) / (k[i] + k[j]).

    `shift` first holds 1 − decay, from which the rest follows without loss of digits.
    """
    for i in range(len(shocks)):
        # The tiny rate turns (1 − exp(−kt)) / k into t at k = 0, with no special case.
        rate = rates[i] + 1e-200
        shift[i] = faded(rate * time)
        decay[i] = 1 - shift[i]
        for j in range(i + 1):
            cov[i, j] = (shift[i] + decay[i] * shift[j]) / (rate + rates[j] + 1e-200) * shocks[i, j]
            cov[j, i] = cov[i, j]
    for i in range(len(shocks)):
        shift[i] = shift[i] / (rates[i] + 1e-200) * drifts[i]


@inlined
def fill_loadings(
    in_logs: bool,
    alpha: Array,
    basis: Basis,
    decay: Array,
    shift: Array,
    cov: Array,
    work: Array,
    out: Array,
) -> None:
    """Write `loadings` to `out`. In logs, p must be a constant plus the sum of the factors."""
    if in_logs:
        out[0] = alpha[0]
        for i in range(len(decay)):
            out[0] += shift[i]
            out[i + 1] = decay[i]
            for j in range(len(decay)):
                out[0] += 0.5 * cov[i, j]
        return
    moment, scale = work[0], work[1]
    moment[0], scale[0], out[0] = 1.0, 1.0, 0.0
    for n in range(1, len(alpha)):
        i = basis.first[n]
        rest = basis.below[n, i]
        moment[n], scale[n], out[n] = shift[i] * moment[rest], decay[i] * scale[rest], 0.0
        for j in range(len(decay)):
            if basis.powers[rest, j]:  # Stein's identity gives the Gaussian moments.
                moment[n] += basis.powers[rest, j] * cov[i, j] * moment[basis.below[rest, j]]
    for row in range(len(basis.splits)):
        whole, low, rest = basis.splits[row, 0], basis.splits[row, 1], basis.splits[row, 2]
        out[low] += basis.splits[row, 3] * alpha[whole] * moment[rest] * scale[low]


@inlined
def fill_stationary(rates: Array, shocks: Array, out: Array) -> None:
    """Write the long-run covariance, shocks[i, j] / (rates[i] + rates[j]), to `out`."""
    for i in range(len(shocks)):
        for j in range(len(shocks)):
            out[i, j] = shocks[i, j] / (max(rates[i], SLOWEST_RATE) + max(rates[j], SLOWEST_RATE))


@kernel()
def fill_tables(
    size: tuple[int, ...],
    factors: Array,
    alpha: Array,
    in_logs: bool,
    correlated_pricing: bool,
    basis: Basis,
    times: tuple[Array, Array],
    work: Array,
    out: tuple[Array, Array, Array, Array, Array],
) -> None:
    """For k parameter sets, given as a `factor_table` and `alpha`: the real-world law of each step,
    each maturity's loadings, and the long-run covariance. `size` has an entry for each factor."""
    d, (steps, maturities) = len(size), times
    step_decay, step_shift, step_cov, table, stationary = out
    shocks, pricing_drifts = scratch(size), scratch(size)[0]
    decay, shift, cov = scratch(size)[0], scratch(size)[0], scratch(size)
    for k in range(len(factors)):
        rates, drifts = factors[k, 0], factors[k, 1]
        volatilities, premia, correlation = factors[k, 2], factors[k, 3], factors[k, 4:]
        for i in range(d):
            for j in range(d):
                shocks[i, j] = correlation[i, j] * volatilities[i] * volatilities[j]
        fill_stationary(rates, shocks, stationary[k])
        for s in range(len(steps)):
            fill_transition(
                rates, drifts, shocks, steps[s], step_decay[k, s], step_shift[k, s], step_cov[k, s]
            )
        for i in range(d):  # From here on the law is the risk-neutral one.
            pricing_drifts[i] = drifts[i] - premia[i]
            for j in range(d):
                if i != j and not correlated_pricing:
                    shocks[i, j] = 0.0
        # Most of a fit's parameter sets differ from the one before only in the noise or the season.
        changes = k == 0
        for i in range(d):
            for row in range(4 + d):
                changes |= factors[k, row, i] != factors[k - 1, row, i]
        for term in range(table.shape[2]):
            changes |= alpha[k, term] != alpha[k - 1, term]
        if not changes:
            for m in range(len(maturities)):
                for term in range(table.shape[2]):
                    table[k, m, term] = table[k - 1, m, term]
            continue
        for m in range(len(maturities)):
            fill_transition(rates, pricing_drifts, shocks, maturities[m], decay, shift, cov)
            fill_loadings(in_logs, alpha[k], basis, decay, shift, cov, work, table[k, m])
