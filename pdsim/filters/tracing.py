"""What the kernels write of each date, from their lanes to the arrays that Python reads."""

from math import log, pi

from pdsim.arrays import Array
from pdsim.compiler import inlined
from pdsim.filters.structs import Comparison, Date, Size, Trace, Work
from pdsim.lanes import WIDTH, in_lane, in_lanes


@inlined
def record(
    size: Size,
    work: Work,
    trace: Trace,
    comparison: Comparison,
    date: Date,
    t: int,
    mean: Array,
    cov: Array,
) -> None:
    """Write what the caller left room for, of date t."""
    (block, start, stop), rows = date, work.rows
    for lane in range(min(WIDTH, len(trace.loglik) - block * WIDTH)):
        deviance = work.density[0, lane] + log(work.density[1, lane]) if start < stop else 0.0
        trace.loglik[block * WIDTH + lane, t] = -0.5 * (deviance + (stop - start) * log(2 * pi))
    if len(trace.innovation):
        for q in range(start, stop):
            trace.innovation[0, q] = rows[2 * (q - start), 0]
            trace.variance[0, q] = rows[2 * (q - start) + 1, 0]
    if len(comparison.base):
        _compare_quotes(comparison, rows, date)
    if len(trace.mean):
        for i in range(len(size)):
            trace.mean[0, t, i] = in_lane(mean[i], 0)
            for j in range(len(size)):
                trace.covariance[0, t, i, j] = in_lane(cov[i, j], 0)


@inlined
def _compare_quotes(comparison: Comparison, rows: Array, date: Date) -> None:
    """Add the date's moves to the comparison."""
    block, start, stop = date
    base, moves, sums = comparison.base, in_lanes(comparison.moves), in_lanes(comparison.sums)
    values, weighted, squares = in_lanes(rows), sums[block, 0], sums[block, 1]
    for row in range(2 * start, 2 * stop):
        move = (values[row - 2 * start] - base[row, 0]) * base[row, 1]
        if len(moves):
            moves[block, row] = move
        weighted += move * base[row, 2]
        squares += move * move
    sums[block, 0], sums[block, 1] = weighted, squares
