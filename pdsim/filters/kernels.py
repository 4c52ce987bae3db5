"""The compiled filters, for any number of factors and any degree. The model is

    x(t) = decay·x(t − 1) + shift + a normal shock          the factors; `decay` is diagonal
    y(t) = h(x(t)) + e(t),   h(x) = H(x)·b(τ) + season      each quote; H is the polynomial basis

A filter keeps the `mean` and covariance `cov` of x given the quotes so far. On each date it
predicts them with the first line, and then conditions them on that date's quotes with the second
(`updates`). The log-likelihood is the sum of the log densities of those one-step predictions
(Kalman, 1960; Durbin and Koopman, 2012, chapters 4 and 7).

Each kernel makes one pass for each block of parameter sets, which run side by side in `lanes`.
`structs` gives the shape of every array. The loops are written out, and work arrays come from
`lane_scratch`, because a kernel may not allocate.

Persistent pricing errors, e(t) = φ·e(previous) + noise·√(1 − φ²)·ε, stay out of the state:

    y(t) − φ·y(previous) = h(x(t)) − φ·h(x(previous)) + noise·√(1 − φ²)·ε

has independent noise again (Bryson and Henrikson, 1968). So the state is then the previous date's
factors followed by today's, whatever the number of contracts, and a linear model stays exact.

The three kernels are separate so that a user waits only for the one in use to compile.
"""

from pdsim.arrays import Array
from pdsim.compiler import inlined, kernel
from pdsim.filters.structs import Comparison, Method, Quotes, System, Trace, Work
from pdsim.filters.tracing import record
from pdsim.filters.updates import extended_update, linear_update, unscented_update
from pdsim.lanes import WIDTH, in_lanes, lane_scratch


@kernel()
def linear_passes(
    quotes: Quotes, sets: System, method: Method, space: Work, trace: Trace, comparison: Comparison
) -> None:
    """The Kalman filter."""
    system, work = in_lanes(sets), in_lanes(space)
    mean, cov = lane_scratch(method.state)[0], lane_scratch(method.state)
    for k in range(len(system.x0)):
        _initialise(system, method, k, mean, cov)
        for t in range(len(quotes.step)):
            _predict(quotes, system, method, k, t, mean, cov)
            start, stop = int(quotes.first[t]), int(quotes.first[t + 1])
            date = k, start, stop
            if start < stop:  # A date with no quotes is only predicted.
                linear_update(quotes, system, method, work, date, mean, cov)
            record(method.state, space, trace, comparison, date, t, mean, cov)


@kernel()
def extended_passes(
    quotes: Quotes, sets: System, method: Method, space: Work, trace: Trace, comparison: Comparison
) -> None:
    """The extended Kalman filter, iterated where the method's tolerances are finite."""
    system, work = in_lanes(sets), in_lanes(space)
    mean, cov = lane_scratch(method.state)[0], lane_scratch(method.state)
    for k in range(len(system.x0)):
        _initialise(system, method, k, mean, cov)
        for t in range(len(quotes.step)):
            _predict(quotes, system, method, k, t, mean, cov)
            start, stop = int(quotes.first[t]), int(quotes.first[t + 1])
            date = k, start, stop
            if start < stop:  # A date with no quotes is only predicted.
                tolerance = method.first_tolerance if start == 0 else method.tolerance
                extended_update(quotes, system, method, work, date, mean, cov, tolerance)
            record(method.state, space, trace, comparison, date, t, mean, cov)


@kernel()
def unscented_passes(
    quotes: Quotes, sets: System, method: Method, space: Work, trace: Trace, comparison: Comparison
) -> None:
    """The unscented Kalman filter."""
    system, work = in_lanes(sets), in_lanes(space)
    mean, cov = lane_scratch(method.state)[0], lane_scratch(method.state)
    for k in range(len(system.x0)):
        _initialise(system, method, k, mean, cov)
        for t in range(len(quotes.step)):
            _predict(quotes, system, method, k, t, mean, cov)
            start, stop = int(quotes.first[t]), int(quotes.first[t + 1])
            date = k, start, stop
            if start < stop:  # A date with no quotes is only predicted.
                unscented_update(quotes, system, method, work, date, mean, cov)
            record(method.state, space, trace, comparison, date, t, mean, cov)


@kernel(is_brief=True)
def spread(table: Array, out: Array) -> None:
    """Copy the rows of `table` (k, m) to the lanes of `out` (blocks, m, lanes).

    Lanes to spare repeat the last row, so that they neither overflow nor hold up an iteration.
    """
    for block in range(len(out)):
        for place in range(table.shape[1]):
            for lane in range(WIDTH):
                out[block, place, lane] = table[min(block * WIDTH + lane, len(table) - 1), place]


@inlined
def _initialise(system: System, method: Method, k: int, mean: Array, cov: Array) -> None:
    """x0 and p0, in both halves of a state that has two."""
    d = len(method.factors)
    for i in range(len(method.state)):
        mean[i] = system.x0[k, i % d]
        for j in range(len(method.state)):
            cov[i, j] = system.p0[k, i % d, j % d]


@inlined
def _predict(
    quotes: Quotes, system: System, method: Method, k: int, t: int, mean: Array, cov: Array
) -> None:
    """Move today's factors on to date t: x ← decay·x + shift, and P ← decay·P·decay + shock."""
    d, s = len(method.factors), quotes.step[t]
    today = len(method.state) - d  # Where today's factors start: after the previous date's, if any.
    if today and t and quotes.first[t - 1] < quotes.first[t]:
        # The date before had quotes, so its factors are the ones that errors are carried from.
        for i in range(d):
            mean[i] = mean[today + i]
            for j in range(d):
                cov[i, j] = cov[i, today + j] = cov[today + i, today + j]
    for i in range(d):
        decay, row = system.decay[k, s, i], today + i
        mean[row] = decay * mean[row] + system.shift[k, s, i]
        for j in range(d):
            both = decay * system.decay[k, s, j]
            cov[row, today + j] = both * cov[row, today + j] + system.shock[k, s, i, j]
        for j in range(today):  # The previous date's factors stay put, so one decay applies.
            cov[j, row] = cov[row, j] = decay * cov[j, row]
