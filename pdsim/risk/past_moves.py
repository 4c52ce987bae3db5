"""How today's contracts would have moved on each past row, at today's maturities."""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.data.delivery import mean_maturities
from pdsim.data.overlaps import without_implied
from pdsim.data.rolls import Places, follow, quoted_rows, same_contract
from pdsim.filters.engine import observed
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.estimates import Estimates
from pdsim.forward.legs import Legs
from pdsim.models import polynomials
from pdsim.models.curves import panel_loadings
from pdsim.risk.volatility_moves import PastForecasts


@dataclass(frozen=True, eq=False)
class History:
    """The moves into each of `rows`, scaled to the usual `step`, and in logs for Schwartz-Smith.

    basis: (rows, terms) of H(x). residuals: (rows, contracts) what that leaves of each contract's
    own move. maturities: of those contracts, shortest first; infinite where there is no move.
    to_usual: (rows, 1) the factor by which each row was scaled. forecasts: of volatility.
    """

    step: float
    rows: Places
    basis: Array
    residuals: Array
    maturities: Array
    to_usual: Array
    forecasts: PastForecasts


def history_of(estimates: Estimates) -> History:
    """Each move uses only its own row and earlier ones."""
    filtered, step = estimates.filtered, estimates.step
    panel, model = without_implied(filtered.panel), filtered.model
    before, quotes = quoted_rows(panel, -1), observed(panel, model.convention)
    changes = quotes - follow(quotes, before, same_contract(panel, before))
    rows = np.flatnonzero(np.isfinite(changes).any(axis=1))
    terms, clock = polynomials.basis(filtered.states.to_numpy(), model.degree), panel.steps.cumsum()
    basis = terms[rows] - terms[before[rows]]
    residuals = changes[rows] - np.vecdot(panel_loadings(model, panel)[rows], basis[:, None])
    years = np.where(np.isnan(residuals), np.inf, mean_maturities(panel)[rows])
    order, to_usual = (
        years.argsort(axis=1),
        np.sqrt(step / (clock[rows] - clock[before[rows]]))[:, None],
    )
    residuals, years = (np.take_along_axis(part, order, axis=1) for part in (residuals, years))
    return History(
        step,
        rows,
        basis * to_usual,
        residuals * to_usual,
        years,
        to_usual,
        PastForecasts(estimates.past),
    )


def past_moves(
    history: History, past: slice, dynamics: Dynamics, legs: Legs, is_held: Mask
) -> Array:
    """Return (rows, legs): the factors' move at each leg's maturity, plus its anchors' own.

    A listed contract's own move is the residual of the one that then had the nearest maturity.
    The months of one quoted period all take the same.
    """
    years, residuals = history.maturities[past], history.residuals[past]
    anchors = dynamics.schedule.anchors(legs.maturities)
    listed, source = np.unique(dynamics.own.sources(anchors.maturities), return_inverse=True)
    nearest = np.transpose([np.abs(years - maturity).argmin(axis=1) for maturity in listed])
    # Two quoted legs never take the same contract, or their spread would lose its own risk.
    quoted = np.unique(source[anchors.places[0, (legs.columns >= 0) & is_held]])
    taken, last = np.full(len(years), -1), np.isfinite(years).sum(axis=1) - 1
    for n, place in enumerate(quoted):
        room_for_the_rest = last - (len(quoted) - 1 - n)
        taken = np.maximum(np.minimum(nearest[:, place], room_for_the_rest), taken + 1).clip(
            0, last
        )
        nearest[:, place] = taken
    own = np.take_along_axis(residuals, nearest, axis=1)
    for place in np.flatnonzero(listed > dynamics.schedule.quoted[-1]):
        own[:, place] += _own_moves_beyond(listed[place], years, residuals)
    return history.basis[past] @ dynamics.loadings(legs.maturities).T + anchors.mix(own.T[source]).T


def _own_moves_beyond(maturity: float, years: Array, residuals: Array) -> Array:
    """(rows,) how a contract beyond the last might have moved apart from it; 0 within the curve.

    Without this, the last contract would look like a perfect hedge of all that lies beyond it.
    The size is that of the last contract's residual less that of one as far *inside* the curve.
    Where the curve is too short for that, variance grows with the distance, as in a random walk.
    The sign alternates, since nothing says that the move goes with the quoted ones or against them.
    """
    rows, last = np.arange(len(years)), np.isfinite(years).sum(axis=1) - 1
    longest = years[rows, last]
    beyond = np.maximum(maturity - longest, 0)
    mirror = np.abs(years - (longest - beyond)[:, None]).argmin(axis=1)
    inside = longest - years[rows, mirror]
    growth = np.sqrt(np.divide(beyond, inside, out=np.zeros(len(rows)), where=inside > 0))
    return (-1.0) ** rows * growth * (residuals[rows, last] - residuals[rows, mirror])
