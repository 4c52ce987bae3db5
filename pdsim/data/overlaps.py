"""Quotes that others imply, as a quarter's three months imply the quarter.

Price times volume adds up over time. So take the boundaries between months as the nodes of a graph,
and each quote as an edge from its start to its end. A quote is implied if other quotes already join
its two ends, and its implied value is the sum along that path. Going from the shortest periods to
the longest, as in Kruskal (1956), keeps the quotes that say most about the curve's shape.
"""

from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import scipy  # It loads `sparse` on first use, which a panel without periods never makes.

from pdsim.arrays import Array, Mask
from pdsim.data.delivery import Periods, delivery_terms, periods_of
from pdsim.data.inputs.edits import Watch
from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import Panel, check_panel
from pdsim.data.terms import Terms

# Of the usual price on that date. Settlements that are rounded, or struck minutes apart, differ by
# 0.1 to 0.2%. More than this is a stale quote or a slip.
DISAGREEMENT = 0.005

Span = tuple[int, int]  # A period's first month and the one after its last, from January 1970.


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Which quotes of a panel are implied, and by which others.

    Attributes
    ----------
    implied : (dates, contracts) mask
        The n quotes that hold no news.
    weights : (n, dates·contracts) sparse array
        The share of each other quote in the price that they imply for each of those.
    """

    implied: Mask
    weights: "scipy.sparse.csr_array"

    def completed(self, values: Array, power: int = 1) -> Array:
        """Return `values` (..., dates, contracts), with what the others imply at those cells.

        A `power` of 2 is for the variances of independent errors.
        """
        flat = values.reshape(-1, self.implied.size).copy()
        flat[:, self.implied.ravel()] = (self.weights.power(power) @ flat.T).T
        return flat.reshape(values.shape)


_known: WeakKeyDictionary[Watch, Overlaps] = WeakKeyDictionary()


def overlaps_of(panel: Panel) -> Overlaps | None:
    """Return a panel's overlaps, or None if its contracts have no periods."""
    if (periods := periods_of(panel)) is None:
        return None
    if (watch := check_panel(panel)) not in _known:
        _known[watch] = _find(panel, periods)
    return _known[watch]


def informative(panel: Panel) -> Mask:
    """Return (dates, contracts): where there is a quote that the others do not imply."""
    quoted, overlaps = ~np.isnan(panel.prices.to_numpy()), overlaps_of(panel)
    return quoted if overlaps is None else quoted & ~overlaps.implied


def without_implied(panel: Panel) -> Panel:
    """Return the panel with only its `informative` quotes."""
    overlaps = overlaps_of(panel)
    return panel if overlaps is None else panel.without(overlaps.implied)


def disagreements(panel: Panel, least: float = DISAGREEMENT) -> pd.DataFrame:
    """Return the date, contract, price and `implied` price of the quotes that are out of line.

    They miss by over the `least` share of their date's usual price. The furthest comes first.
    """
    prices, overlaps = panel.prices.to_numpy(), overlaps_of(panel)
    implied = prices if overlaps is None else overlaps.completed(prices)
    usual = panel.prices.abs().median(axis=1).to_numpy()[:, None]
    gaps = np.abs(prices - implied) / usual.clip(1e-300)
    rows, columns = np.nonzero(gaps > least)
    found = {
        "date": [row_name(label) for label in panel.prices.index[rows]],
        "contract": panel.prices.columns[columns],
        "price": prices[rows, columns],
        "implied": implied[rows, columns],
    }
    return pd.DataFrame(found).iloc[np.argsort(-gaps[rows, columns], kind="stable")]


@lru_cache(maxsize=1024)  # The same periods are quoted day after day.
def implications(spans: tuple[Span, ...], terms: Terms) -> Array:
    """Return (n, n): each of n periods' prices as a mix of those that no others imply.

    The row of a period that is not implied is that of the identity.
    """
    first, stop = np.array(spans).T
    totals = np.append(0, terms.volumes(first.min(), stop.max()).cumsum())
    volumes = totals[stop - first.min()] - totals[first - first.min()]
    mixes = np.eye(len(spans))
    # For each boundary: the one that stands for all it is joined to, and the path from there.
    paths = {month: (month, np.zeros(len(spans))) for span in spans for month in span}
    for n in np.argsort(stop - first, kind="stable"):
        (root, to_start), (other, to_end) = (paths[month] for month in spans[n])
        if root == other:
            mixes[n] = (to_end - to_start) * volumes / volumes[n]
            continue
        bridge = to_start + mixes[n] - to_end
        paths |= {
            month: (root, bridge + way) for month, (own, way) in paths.items() if own == other
        }
    mixes.flags.writeable = False
    return mixes


def _find(panel: Panel, periods: Periods) -> Overlaps:
    quoted, terms = ~np.isnan(panel.prices.to_numpy()), delivery_terms(panel)
    implied, cells = np.zeros(quoted.shape, bool), np.arange(quoted.size).reshape(quoted.shape)
    owners, sources, shares = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
    for row in np.flatnonzero(quoted.any(axis=1)):
        columns = np.flatnonzero(quoted[row])
        ends = (part[row, columns].astype(int).tolist() for part in (periods.first, periods.stop))
        mixes = implications(tuple(zip(*ends, strict=True)), terms)
        implied[row, columns] = is_implied = mixes.diagonal() == 0
        own, others = np.nonzero(mixes * is_implied[:, None])
        owners.append(cells[row, columns[own]])
        sources.append(cells[row, columns[others]])
        shares.append(mixes[own, others])
    places = np.searchsorted(cells[implied], np.concatenate(owners)), np.concatenate(sources)
    shape = int(implied.sum()), quoted.size
    return Overlaps(implied, scipy.sparse.csr_array((np.concatenate(shares), places), shape=shape))
