"""Compiled sums for Fisher scoring. BLAS would do them too, but on threads of its own.

`moves` (blocks, rows, lanes) is a matrix M with a column for each lane of each block, as in
`Comparison`. It is stored in single precision, and summed in double.
"""

import numpy as np

from pdsim.arrays import Array
from pdsim.compiler import kernel
from pdsim.filters.structs import Single
from pdsim.lanes import WIDTH, in_lanes, lane_scratch

_CHUNK = 64  # Rows. So many of forty columns fit in a processor's first-level cache.
_EACH_LANE = (0,) * WIDTH


def gram(moves: Single) -> Array:
    """Return M'·M, of shape (columns, columns)."""
    blocks = len(moves)
    lower = np.zeros((blocks * WIDTH, blocks, WIDTH))
    _add_products(moves, np.empty((blocks, _CHUNK, WIDTH)), lower)
    products = lower.reshape(len(lower), -1)
    return np.where(np.tri(len(lower), dtype=bool), products, products.T)


def weighted_sums(moves: Single, weights: Array) -> Array:
    """Return M'·weights, of shape (columns,)."""
    out = np.empty((len(moves), WIDTH))
    _fill_weighted_sums(moves, weights, out)
    return out.ravel()


@kernel()
def _add_products(moves: Single, chunk: Array, out: Array) -> None:
    """Add the blocks of M'·M on and below its diagonal to `out`, a `chunk` of rows at a time."""
    stored, doubles, products = in_lanes(moves), in_lanes(chunk), in_lanes(out)
    totals = lane_scratch(_EACH_LANE)[0]
    for start in range(0, moves.shape[1], _CHUNK):
        count = min(_CHUNK, moves.shape[1] - start)
        for a in range(len(moves)):
            for row in range(count):
                doubles[a, row] = stored[a, start + row]
            for b in range(a + 1):
                for lane in range(WIDTH):
                    totals[lane] = products[a * WIDTH + lane, b]
                for row in range(count):
                    for lane in range(WIDTH):
                        totals[lane] += chunk[a, row, lane] * doubles[b, row]
                for lane in range(WIDTH):
                    products[a * WIDTH + lane, b] = totals[lane]


@kernel()
def _fill_weighted_sums(moves: Single, weights: Array, out: Array) -> None:
    stored = in_lanes(moves)
    for block in range(len(moves)):
        total = 0.0
        for row in range(len(weights)):
            total += stored[block, row] * weights[row]
        in_lanes(out)[block] = total
