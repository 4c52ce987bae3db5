"""Means over delivery periods, by Gauss-Legendre quadrature.

A contract that delivers from T₁ to T₂ is worth the mean of the instantaneous futures price F(t, T)
over that time (Kleisinger-Yu, Komaric, Larsson and Regez, 2020). A polynomial's price is linear in
its loadings and its season, so their means give it exactly.

Schwartz-Smith is linear in logs. There the filters take

    log mean exp(b(τ)·x + season) ≈ mean b(τ)·x + log mean exp(season),

which keeps the Kalman filter, and the season's convexity, worth up to 1% of a year's price. What it
leaves out comes from the slope of the curve within one period. That is a few hundredths of a
percent as a rule, and goes into the pricing error.
"""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.models.conventions import Convention

# Years. Two nodes in a week follow exp(−κτ) to 1e-6 up to κ = 13, and to 1e-3 up to κ = 75.
_LONGEST_PIECE = 1 / 52
# Across one period. They follow the sixth harmonic through a whole year to 1e-9.
_ACROSS = 24


def gauss_legendre(count: int = _ACROSS) -> tuple[Array, Array]:
    """Return so many nodes between 0 and 1, and their weights in a mean."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


NODES, WEIGHTS = gauss_legendre()
_PAIR = gauss_legendre(2)[0]


def mean_quote(convention: Convention, values: Array) -> Array:
    """Return the mean price from `values` (..., nodes) at the `NODES`, on the filter's scale."""
    # Not @: that would bring in BLAS, whose own threads fight the search's.
    mean = np.einsum("...n,n->...", convention.price(values), WEIGHTS)
    return convention.observe(mean)


@dataclass(frozen=True, eq=False)
class MeanRule:
    """The means of a function of maturity over m periods, from its values at shared `nodes`.

    A history has thousands of periods that overlap. So the function is integrated once, piece by
    piece from one start or end to the next, and each mean is a difference of that running integral.

    Attributes
    ----------
    nodes : (2·pieces,) array
        Maturities in years: the earlier node of each piece, and then the later one.
    widths : (pieces,) array
        In years.
    firsts, stops : (m,) array
        Each period's first piece, and the one after its last.
    lengths : (m,) array
        Of each period, in years.
    """

    nodes: Array
    widths: Array
    firsts: Places
    stops: Places
    lengths: Array

    def means(self, values: Array) -> Array:
        """Turn `values` (..., nodes, terms) into their means (..., m, terms)."""
        count = len(self.widths)
        totals = np.zeros((*values.shape[:-2], count + 1, values.shape[-1]))
        areas = values[..., :count, :] + values[..., count:, :]
        areas *= self.widths[:, None] / 2
        np.cumsum(areas, axis=-2, out=totals[..., 1:, :])
        means = totals.take(self.stops, axis=-2)
        means -= totals.take(self.firsts, axis=-2)
        means /= self.lengths[:, None]
        return means


def mean_rule(starts: Array, lengths: Array) -> MeanRule:
    """Return the rule for periods that begin at `starts` (m,), with `lengths` (m,) above 0."""
    # Ends that differ by rounding error count as one.
    ends, places = np.unique(np.append(starts, starts + lengths).round(13), return_inverse=True)
    gaps = np.diff(ends)
    counts = np.ceil(gaps / _LONGEST_PIECE).astype(np.intp)
    widths, pieces_before = np.repeat(gaps / counts, counts), np.append(0, counts.cumsum())
    edges = np.interp(np.arange(len(widths)), pieces_before, ends)
    firsts, stops = pieces_before[places].reshape(2, -1)
    begun, ended = ends[places].reshape(2, -1)
    nodes = (edges + _PAIR[:, None] * widths).ravel()
    return MeanRule(nodes, widths, firsts, stops, ended - begun)
