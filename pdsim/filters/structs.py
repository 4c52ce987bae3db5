"""The plain arrays that the kernels read and write."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsim.arrays import Array
from pdsim.models.polynomials import Basis

Index = NDArray[np.uint32]
Single = NDArray[np.float32]
Size = tuple[int, ...]  # n zeros. A tuple's length is part of its type, so n is known to LLVM.
Date = tuple[int, int, int]  # A block of parameter sets, and where a date's quotes start and stop.


class Quotes(NamedTuple):
    """A panel's n quotes in date order, each with its row in the tables of a `System`."""

    first: Index  # (dates + 1,) where each date's quotes begin
    step: Index  # (dates,)
    value: Array  # (n,) prices or log prices
    maturity: Index  # (n,)
    delivery: Index  # (n,)
    group: Index  # (n,) noise level
    # The last two are empty unless errors persist.
    previous: Index  # (n,) the same contract's previous quote; itself if it has none
    lag: Index  # (n,) the time since then; an infinite one if it has none


class System(NamedTuple):
    """The state-space arrays of k parameter sets.

    A kernel gets them side by side: with blocks in place of k, and a last axis of lanes.
    """

    decay: Array  # (k, steps, d)
    shift: Array  # (k, steps, d)
    shock: Array  # (k, steps, d, d)
    loadings: Array  # (k, maturities, terms)
    season: Array  # (k, deliveries)
    variance: Array  # (k, noise levels)
    persistence: Array  # (k, lags) φ, the pricing errors' AR(1) coefficient
    x0: Array  # (k, d)
    p0: Array  # (k, d, d)


class Method(NamedTuple):
    """The size of the state, the basis, and the kind of update."""

    factors: Size  # d
    state: Size  # d; or 2d where errors persist: the previous date's factors, then today's
    basis: Basis
    tolerance: float  # iterate until the squared step, in predicted deviations, is below this
    first_tolerance: float  # the same, on the first date with quotes
    unscented: bool


class Trace(NamedTuple):
    """What the passes of k parameter sets write. A part that is not wanted has no rows."""

    loglik: Array  # (k or 0, dates)
    innovation: (
        Array  # (1 or 0, n) of a single set: each given all earlier quotes, on the same date too
    )
    variance: Array  # (1 or 0, n)
    mean: Array  # (1 or 0, dates, state)
    covariance: Array  # (1 or 0, dates, state, state)


class Comparison(NamedTuple):
    """How far the passes' innovations and variances lie from those of a base pass.

    Each quote has two rows, one for each. A row's move is (its value − the base's) × its unit.
    Without a base, nothing is compared.
    """

    base: Array  # (2n or 0, 3) each row's value in the base pass, its unit and its weight
    moves: Single  # (blocks or 0, 2n, lanes) a fit's largest array, so it is in single precision
    sums: Array  # (blocks, 2, lanes) Σ move·weight and Σ move², in double precision


class Work(NamedTuple):
    """The kernels' work space."""

    # (2, 2·state + 1, terms, lanes) for today and the previous date: the basis and its slopes
    terms: Array
    rows: Array  # (2·contracts, lanes) the innovation and the variance of each of a date's quotes
    # (2, lanes) a and b such that a + log b = Σ(v²/f + log f), over those, to take one log a date
    density: Array
