"""A covariance held as U·D·U', with U unit upper triangular and D diagonal.

Bierman (1977), "Factorization Methods for Discrete Sequential Estimation". Updated in this form, a
covariance stays positive even when a quote has almost no noise. One square array `ud` holds U
above its diagonal and D on it.
"""

from math import sqrt

from pdsim.arrays import Array
from pdsim.compiler import inlined
from pdsim.filters.structs import Size
from pdsim.lanes import Lanes, where


@inlined
def factorise(size: Size, cov: Array) -> None:
    """Overwrite a covariance with its U and D."""
    for back in range(len(size)):
        j = len(size) - 1 - back
        cov[j, j] = where(cov[j, j] < 0, 0.0, cov[j, j])
        inverse = where(cov[j, j] > 0, 1 / cov[j, j], 0.0)
        for i in range(j):
            for m in range(i, j):
                cov[i, m] -= cov[i, j] * cov[m, j] * inverse
            cov[i, j] *= inverse


@inlined
def multiply_out(size: Size, ud: Array) -> None:
    """The inverse of `factorise`."""
    for j in range(1, len(size)):
        for i in range(j):
            weight = ud[i, j] * ud[j, j]
            for m in range(i, j):
                ud[i, m] += weight * ud[m, j]
            ud[i, j] = weight
    for j in range(len(size)):
        for i in range(j):
            ud[j, i] = ud[i, j]


@inlined
def observe(size: Size, ud: Array, slopes: Array, noise_variance: Lanes, gain: Array) -> Lanes:
    """Condition P = U·D·U' on one observation h'x + noise, where h is `slopes`.

    P becomes P − P·h·h'·P / f. Returns f = h'·P·h + noise_variance, and writes P·h to `gain`.
    """
    variance, inverse = noise_variance, 0.0
    for j in range(len(size)):
        slope = slopes[j]  # Entry j of U'·h.
        for i in range(j):
            slope += ud[i, j] * slopes[i]
        gain[j] = ud[j, j] * slope
        for i in range(j):
            before = ud[i, j]
            ud[i, j] -= gain[i] * slope * inverse
            gain[i] += before * gain[j]
        # Not slope·gain[j], which is the same but must wait for one more product.
        so_far, variance = variance, variance + ud[j, j] * (slope * slope)
        inverse = 1 / variance
        ud[j, j] = ud[j, j] * so_far * inverse
    return variance


@inlined
def whiten(size: Size, ud: Array, vector: Array, out: Array) -> Lanes:
    """Write (U·√D)⁻¹·vector, which is in standard deviations, to `out`; return its squared
    length."""
    total = 0.0
    for back in range(len(size)):
        i = len(size) - 1 - back
        out[i] = vector[i]
        for j in range(i + 1, len(size)):
            out[i] -= ud[i, j] * out[j]
    for i in range(len(size)):
        out[i] = where(ud[i, i] > 0, out[i] / sqrt(ud[i, i]), 0.0)
        total += out[i] * out[i]
    return total
