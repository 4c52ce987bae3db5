"""The hedge of least variance over one row: h = −C(hedges, hedges)⁻¹·C(hedges, position)·q."""

from collections.abc import Sequence

import numpy as np

from pdsim.arrays import Array
from pdsim.errors import InputError

# The share of a contract's variance that the other hedges must leave unexplained. With less, the
# positions run to thousands of lots that cancel.
_LEAST_OWN_VARIANCE = 1e-8


def best_hedge(
    covariance: Array, quantities: Array, names: Sequence[object]
) -> tuple[Array, float, float]:
    """Return the quantities of the hedges to add, and the variance before and after that.

    The `covariance` is of the position's legs, with their `quantities`, and then of the hedges,
    with their `names`.
    """
    n = len(quantities)
    among, with_position = covariance[n:, n:], covariance[n:, :n] @ quantities
    sd = np.sqrt(among.diagonal().clip(1e-300))
    if np.linalg.eigvalsh(among / sd[:, None] / sd)[0] < _LEAST_OWN_VARIANCE:
        raise InputError(
            f"The hedging contracts {', '.join(map(str, names))} cannot be told apart: in this fit "
            "one of them moves just as a mix of the others does, or not at all. Use fewer of them, "
            "or ones further apart."
        )
    added = -np.linalg.solve(among, with_position).astype(float)
    held = np.append(quantities, 0 * added), np.append(quantities, added)
    before, after = (max(float(sizes @ covariance @ sizes), 0.0) for sizes in held)
    return added, before, after
