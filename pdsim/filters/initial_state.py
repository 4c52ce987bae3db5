"""Where to start a filter on data that no x0 was estimated for."""

from dataclasses import replace
from itertools import product

import numpy as np

from pdsim.arrays import Array
from pdsim.data.panel import Panel, like
from pdsim.filters import engine
from pdsim.filters.structs import Method, System
from pdsim.models.factors import square_root

_REACH = (0.0, -1.5, 1.5)  # Where to look for roots along each axis of p0, in its deviations.
_REPEATS = 3  # Each takes out most of what the last x0 still pulled on the first state.
_LEAST_DECAY = 1e-8  # A factor that fades faster than this in one step has no x0 worth finding.
_NO_TIME = 1e-12  # Years. A step must be above 0.
_JUDGED_DATES = 40  # Enough for a wrong root to show, and so few that later rows cannot matter.


def implied_x0(packed: engine.Packed, system: System, method: Method) -> Array:
    """An x0 that predicts the first quotes' own state, so that the EKF need not iterate there."""
    first = int(packed.quoted.any(axis=1).argmax())
    start, x0 = _opening(packed, first + 1), system.x0.copy()
    for _ in range(_REPEATS):
        trace = engine.run(
            start, system._replace(x0=x0), engine.iterating_first_date(method), states=True
        )
        x0[0] = trace.mean[0, -1, -x0.size :]
        for s in start.quotes.step[::-1]:
            x0[0] = (x0[0] - system.shift[0, s]) / np.maximum(system.decay[0, s], _LEAST_DECAY)
    return x0[0]


def best_x0(packed: engine.Packed, system: System, method: Method) -> Array:
    """The `implied_x0` that best explains the first dates, from starts all around the system's.

    A polynomial gives much the same curve at several states, and a filter stays with whichever
    root it begins on. Only the way the curve then moves tells them apart.
    """
    if engine.is_linear(method):  # A linear model has one root.
        return implied_x0(packed, system, method)
    dates = np.flatnonzero(packed.quoted.any(axis=1))[:_JUDGED_DATES]
    opening, centre, axes = _opening(packed, dates[-1] + 1), system.x0[0], square_root(system.p0[0])

    def density(x0: Array) -> float:
        loglik = engine.run(opening, system._replace(x0=x0[None].copy()), method).loglik.sum()
        distance = np.linalg.lstsq(axes, np.nan_to_num(x0 - centre))[0]
        return float(np.nan_to_num(loglik - distance @ distance / 2, nan=-np.inf))

    starts = centre + np.array(list(product(_REACH, repeat=len(centre)))) @ axes.T
    with np.errstate(all="ignore"):
        roots = [implied_x0(packed, system._replace(x0=x0[None]), method) for x0 in starts]
        return max(roots, key=density)


def without_leading_time(panel: Panel) -> Panel:
    """The panel with no time passing on the blank rows before its first quote.

    Worked back across them, a factor that fades would have to start absurdly far out. This way x0
    is the state one step before the first quotes, and all else is as if those rows were not there.
    """
    if not (blank := int(panel.prices.notna().any(axis=1).argmax())):
        return panel
    steps = np.concatenate([np.full(blank, _NO_TIME), panel.steps[blank:]])
    return like(panel, panel.prices, steps)


def _opening(packed: engine.Packed, rows: int) -> engine.Packed:
    return replace(packed, quotes=packed.quotes._replace(step=packed.quotes.step[:rows]))
