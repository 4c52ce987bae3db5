"""The compiled update of the state with one date's quotes: linear, extended or unscented.

Each method first makes the quotes linear in the state, all at one point, and `_condition` then
takes them one at a time. As their noise is independent, that equals the batch update (Koopman and
Durbin, 2000), costs time linear in contracts, and skips gaps.

For one quote with slopes h in the state, and noise of variance R, the Kalman update is

    v = y − its predicted price         the innovation
    f = h'·P·h + R                      its variance
    mean ← mean + P·h·v / f,   P ← P − P·h·h'·P / f

with P held in the factorised form of `bierman`.

Each `_update` function changes `mean` and `cov` in place, and leaves each v and f in `work`.
All their arrays but the quotes' are `in_lanes`.
"""

from math import log, sqrt

import numpy as np

from pdsim.arrays import Array
from pdsim.compiler import inlined
from pdsim.filters.bierman import factorise, multiply_out, observe, whiten
from pdsim.filters.structs import Date, Method, Quotes, Size, System, Work
from pdsim.lanes import Lanes, anywhere, lane_scratch, where

_TODAY, _PREVIOUS = 0, 1  # The halves of `Work.terms`.
_MAX_ITERATIONS = 60  # A few are usual. Where the polynomial folds there may be no fixed point.
_LEAST_VARIANCE = 1e-100  # Lets a quote have no noise without a division by 0.
_SAFE_PRODUCT = 1e150  # One more variance cannot take a smaller product out of range.
_ALLOWED_RISE = 1.0  # In the cost: one standard deviation, squared.
_WORTH_DAMPING = 0.8  # A relaxation factor nearer to 1 than this is not worth taking.


@inlined
def linear_update(
    quotes: Quotes,
    system: System,
    method: Method,
    work: Work,
    date: Date,
    mean: Array,
    cov: Array,
) -> None:
    """The Kalman update. The quotes are linear about 0, so the mean is the move from there."""
    size = method.state
    factorise(size, cov)
    _condition(size, method.factors, quotes, system, method, work, date, mean, cov, True)
    multiply_out(size, cov)


@inlined
def extended_update(
    quotes: Quotes,
    system: System,
    method: Method,
    work: Work,
    date: Date,
    mean: Array,
    cov: Array,
    tolerance: float,
) -> None:
    """The EKF update, linearised at `mean`; with a finite `tolerance`, repeated at each result.

    The repeats are Gauss-Newton steps (Bell and Cathey, 1993) toward the posterior mode, which
    minimises cost(x) = |x − mean|² in prior deviations + |quotes − h(x)|² in units of noise.
    A lane that has converged keeps its point, and so its result, while the others go on.
    """
    size = method.state
    n = len(size)
    ud, point = lane_scratch(size), lane_scratch(size)[0]
    # All from the prior mean: `offset` to the point of linearisation, `move` to the updated mean.
    move, offset, step = lane_scratch(size)[0], lane_scratch(size)[0], lane_scratch(size)[0]
    scaled, last_scaled = lane_scratch(size)[0], lane_scratch(size)[0]
    factorise(size, cov)
    for i in range(n):
        offset[i] = step[i] = last_scaled[i] = 0.0
    is_going, damping, last_cost, ceiling = 1.0, 1.0, 0.0, np.inf
    for _ in range(_MAX_ITERATIONS):
        for i in range(n):
            point[i], move[i] = mean[i] + offset[i], -offset[i]
            for j in range(n):
                ud[i, j] = cov[i, j]
        _fill_basis(method, point, work.terms, 0)
        _fill_gradient(method, work.terms)
        cost = _condition(size, method.factors, quotes, system, method, work, date, move, ud, False)
        for i in range(n):
            move[i] += offset[i]
        if tolerance == np.inf:
            break
        cost += whiten(size, cov, offset, scaled)
        # Quotes with no noise bend the cost into a narrow valley, so allow one step uphill.
        is_lower = cost <= ceiling
        higher_cost = where(cost > last_cost, cost, last_cost)
        ceiling = where(is_lower, _ALLOWED_RISE + higher_cost, ceiling)
        last_cost = where(is_lower, cost, last_cost)
        for i in range(n):
            step[i] = where(is_lower, move[i] - offset[i], step[i])
        is_going *= where(is_lower, whiten(size, cov, step, scaled) > tolerance, 1.0)
        if not anywhere(is_going):
            break
        # Aitken's relaxation stops the swing from side to side that a large residual causes. For
        # the last step a and this one b: damping ← damping·a'(a − b) / |a − b|².
        along = across = 0.0
        for i in range(n):
            change = last_scaled[i] - scaled[i]
            along += last_scaled[i] * change
            across += change * change
            last_scaled[i] = scaled[i]
        relaxed = damping * (along / across)  # It is 0 on the first step, which is taken whole.
        relaxed = where((relaxed > 0) * (relaxed < _WORTH_DAMPING), relaxed, 1.0)
        # Where the cost rose too far, take back half of the last step instead.
        damping = where(is_lower, relaxed, 0.5 * damping)
        for i in range(n):
            offset[i] += where(is_going, where(is_lower, damping, -damping) * step[i], 0.0)
    for i in range(n):
        mean[i] += move[i]
        for j in range(n):
            cov[i, j] = ud[i, j]
    multiply_out(size, cov)


@inlined
def unscented_update(
    quotes: Quotes,
    system: System,
    method: Method,
    work: Work,
    date: Date,
    mean: Array,
    cov: Array,
) -> None:
    """The UKF update (Julier and Uhlmann, 1997), from 2n sigma points.

    They are mean ± √n·(a column of the Cholesky factor).
    Each pair's half-difference acts as a slope on the whitened state, and its midpoint as a slope
    on an extra standard normal. A linear update of those 2n variables is the UKF's, exactly.
    """
    size = method.state
    n, wide = len(size), size + size
    root, point, ud, move = (
        lane_scratch(size),
        lane_scratch(size)[0],
        lane_scratch(wide),
        lane_scratch(wide)[0],
    )
    for j in range(n):  # `root` becomes the Cholesky factor of `cov`.
        scale = where(cov[j, j] > 0, 1 / sqrt(cov[j, j]), 0.0)
        for i in range(n):
            root[i, j] = cov[i, j] * scale if i >= j else 0.0
        for i in range(j + 1, n):
            for m in range(j + 1, n):
                cov[i, m] -= root[i, j] * root[m, j]
    for row in range(2 * n):  # The basis at each sigma point; and a standard normal prior.
        for i in range(n):
            point[i] = mean[i] + (sqrt(n) if row < n else -sqrt(n)) * root[i, row % n]
        _fill_basis(method, point, work.terms, row + 1)
        move[row] = 0.0
        for j in range(2 * n):
            ud[row, j] = 1.0 if row == j else 0.0
    for half in range(n // len(method.factors)):  # From values at the points to slopes.
        terms = work.terms[half]
        for term in range(len(method.basis.powers)):
            centre = 0.0
            for row in range(2 * n):
                centre += terms[row + 1, term] / (2 * n)
            terms[0, term] = centre
            for j in range(1, n + 1):
                above, below = terms[j, term], terms[j + n, term]
                terms[j, term] = (above - below) / (2 * sqrt(n))
                terms[j + n, term] = (above + below - 2 * centre) / (2 * sqrt(n))
    _condition(wide, wide, quotes, system, method, work, date, move, ud, False)
    for i in range(n):  # Back from the whitened state: root·move, and root·P·root'.
        for j in range(n):
            mean[i] += root[i, j] * move[j]
            cov[i, j] = 0.0
    multiply_out(wide, ud)
    for a in range(n):
        for b in range(n):
            for i in range(n):
                for j in range(n):
                    cov[i, j] += root[i, a] * ud[a, b] * root[j, b]


@inlined
def _fill_basis(method: Method, point: Array, terms: Array, row: int) -> None:
    """Write H(x) to a row of `terms`, for today's factors and for any previous date's."""
    d, n = len(method.factors), len(method.state)
    for half in range(n // d):
        terms[half, row, 0] = 1.0
        for term in range(1, len(method.basis.powers)):
            for i in range(d):
                if i == method.basis.first[term]:  # A fixed index keeps `point` in registers.
                    lower = terms[half, row, method.basis.below[term, i]]
                    terms[half, row, term] = lower * point[n - (half + 1) * d + i]


@inlined
def _fill_gradient(method: Method, terms: Array) -> None:
    """Write ∂H/∂x below the H(x) in the first row of `terms`."""
    d, basis = len(method.factors), method.basis
    for half in range(len(method.state) // d):
        for term in range(len(basis.powers)):
            for i in range(d):
                lower = terms[half, 0, basis.below[term, i]]
                terms[half, i + 1, term] = basis.powers[term, i] * lower


@inlined
def _condition(
    size: Size,
    span: Size,
    quotes: Quotes,
    system: System,
    method: Method,
    work: Work,
    date: Date,
    move: Array,
    ud: Array,
    linear: bool,
) -> Lanes:
    """Update `ud`, and the mean's `move` from the point that `work.terms` is linearised at.

    Of the `size` variables, today's curve depends on the last `span` and the previous date's on
    the first. Returns the squared misfit at that point, in units of noise.
    """
    k, start, stop = date
    today = len(size) - len(span)
    slopes, gain, own = lane_scratch(size)[0], lane_scratch(size)[0], lane_scratch(span)[0]
    misfit, total, product = 0.0, 0.0, 1.0
    for q in range(start, stop):
        innovation = _pricing_error(span, quotes, system, work.terms[_TODAY], k, q, own, linear)
        for i in range(today):
            slopes[i] = 0.0
        for i in range(len(span)):
            slopes[today + i] = own[i]
        noise_variance = system.variance[k, quotes.group[q]]
        if len(method.state) > len(method.factors):  # Observe y − φ·y(previous).
            phi, terms = system.persistence[k, quotes.lag[q]], work.terms[_PREVIOUS]
            before = quotes.previous[q]
            innovation -= phi * _pricing_error(span, quotes, system, terms, k, before, own, linear)
            for i in range(len(span)):
                slopes[i] -= phi * own[i]
            noise_variance *= 1 - phi * phi
        noise_variance += _LEAST_VARIANCE
        misfit += innovation * innovation / noise_variance
        for j in range(len(size)):
            innovation -= slopes[j] * move[j]
        variance = observe(size, ud, slopes, noise_variance, gain)
        inverse = 1 / variance
        for j in range(len(size)):
            move[j] += gain[j] * inverse * innovation
        work.rows[2 * (q - start)], work.rows[2 * (q - start) + 1] = innovation, variance
        total, product = total + innovation * innovation * inverse, product * variance
        if anywhere(product < 1 / _SAFE_PRODUCT) or anywhere(product > _SAFE_PRODUCT):
            total, product = total + log(product), 1.0
    work.density[0], work.density[1] = total, product
    return misfit


@inlined
def _pricing_error(
    span: Size,
    quotes: Quotes,
    system: System,
    terms: Array,
    k: int,
    q: int,
    slopes: Array,
    linear: bool,
) -> Lanes:
    """y − season − H·b for quote q at the point of linearisation; writes the price's `slopes`."""
    b = system.loadings[k, quotes.maturity[q]]
    error = quotes.value[q] - system.season[k, quotes.delivery[q]] - b[0]
    for i in range(len(span)):
        slopes[i] = b[i + 1] if linear else 0.0
    if linear:  # Linearised at 0, where only the constant counts and the slopes are the loadings.
        return error
    for term in range(1, len(b)):
        error -= b[term] * terms[0, term]
        for i in range(len(span)):
            slopes[i] += b[term] * terms[i + 1, term]
    return error
