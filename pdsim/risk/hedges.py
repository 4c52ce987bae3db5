"""The hedge of least variance over one row: h = −C(hedges, hedges)⁻¹·C(hedges, position)·q."""

from collections.abc import Sequence

import numpy as np

from pdsim.arrays import Array
from pdsim.errors import InputError

# The share of a contract's variance that the other hedges must leave unexplained. With less, the
# positions run to thousands of lots that cancel.
_LEAST_OWN_VARIANCE = 1e-8
# Choosing contracts stops at so many; or at this share of the variance, which is a tenth of the
# usual move; or when one more would take away less than this share of the residual variance.
_MOST_HEDGES, _GOOD_ENOUGH, _LEAST_GAIN = 6, 0.01, 0.1
_LEAST_NEW_SHARE = 1e-4  # Of its variance, that a candidate must not share with those chosen.
_MOST_STEPS = 100  # Of one lot, after rounding. A few are enough as a rule.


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
            "or ones further apart.",
            kind="argument",
            place="using",
        )
    added = -np.linalg.solve(among, with_position).astype(float)
    held = np.append(quantities, 0 * added), np.append(quantities, added)
    before, after = (max(float(sizes @ covariance @ sizes), 0.0) for sizes in held)
    return added, before, after


def best_contracts(covariance: Array, quantities: Array) -> list[int]:
    """Return the places of the few candidates that hedge best, in their order.

    The `covariance` is of the position's legs, and then of the candidates. The one that takes away
    most variance is added each time, and then each is tried against the others in turn.
    """
    n = len(quantities)
    among, with_position = covariance[n:, n:], covariance[n:, :n] @ quantities
    whole = float(quantities @ covariance[:n, :n] @ quantities)

    def best_beside(others: list[int]) -> tuple[int, float]:
        """The best one to add to these, and the residual variance with all of them."""
        shares = np.linalg.solve(among[np.ix_(others, others)], among[others]).T
        own = among.diagonal() - np.vecdot(shares, among[:, others])
        useful = with_position - shares @ with_position[others]
        is_new = own > _LEAST_NEW_SHARE * among.diagonal()
        gains = np.divide(useful**2, own, out=np.full(len(own), -np.inf), where=is_new)
        taken = with_position[others] @ np.linalg.solve(
            among[np.ix_(others, others)], with_position[others]
        )
        return int(gains.argmax()), float(whole - taken - gains.max())

    chosen: list[int] = []
    residual = whole
    while len(chosen) < _MOST_HEDGES and residual > _GOOD_ENOUGH * whole:
        added, after = best_beside(chosen)
        if after > (1 - _LEAST_GAIN * bool(chosen)) * residual:
            break
        chosen.append(added)
        for _ in chosen.copy():
            added, residual = best_beside(chosen[1:])
            chosen = [*chosen[1:], added]
    return sorted(chosen)


def in_whole_lots(covariance: Array, quantities: Array, added: Array) -> tuple[Array, float]:
    """Return whole lots near the hedges `added`, and their residual variance.

    Rounding each alone can leave them all on one side. So one lot is then added, taken away or
    moved from one contract to another, for as long as that helps.
    """
    own = np.eye(len(added))
    steps = np.concatenate([own, -own, (own[:, None] - own).reshape(-1, len(added))])
    lots, residual = added.round(), np.inf
    for _ in range(_MOST_STEPS):
        trials = np.hstack([np.tile(quantities, (len(steps), 1)), lots + steps])
        variances = np.vecdot(trials @ covariance, trials)  # One of the steps is none at all.
        if variances.min() >= residual:
            break
        lots, residual = lots + steps[variances.argmin()], float(variances.min())
    return lots, max(residual, 0.0)
