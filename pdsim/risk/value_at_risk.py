"""Value at risk and expected shortfall by filtered historical simulation.

The position is revalued on each past row's moves. Each result is divided by the running estimate of
its size then, σ²(t+1) = λ·σ²(t) + (1 − λ)·result²(t), which leaves the shape of the tails. Their
quantile is scaled to today's σ (Hull and White, 1998).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pdsim.arrays import Array, Mask
from pdsim.data.inputs.arguments import number
from pdsim.data.rolls import Places, follow, quoted_rows, same_contract
from pdsim.errors import InputError
from pdsim.filters.engine import observed
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import Legs
from pdsim.models import polynomials
from pdsim.models.curves import panel_loadings

_DECAY = 0.94  # λ, as in RiskMetrics. Half the weight lies in the last 11 rows.
_MOST_MOVES = 1_000  # Four years of days: ten losses beyond 99%, and still the same market.
_LEAST_MOVES = 20
_LEAST_TAIL = 5  # With fewer losses beyond the level, the tail is taken as at least normal.
_VARIANCE_FLOOR = 0.01  # Of the mean so far, or a move after stale quotes would look infinite.


@dataclass(frozen=True)
class Risk:
    """Over `horizon` years, which is one row's time, in price units times the quantities.

    var: the loss that is passed with a chance of 1 − `level`. expected_shortfall: the mean loss
    beyond it. volatility: the position's recent standard deviation. n_moves: the history used.
    warning: "" unless a quote that the figures rest on is in doubt.
    """

    var: float
    expected_shortfall: float
    level: float
    horizon: float
    volatility: float
    n_moves: int
    warning: str = ""


@dataclass(frozen=True, eq=False)
class History:
    """The moves into each of `rows`, scaled to the usual `step`, and in logs for Schwartz-Smith.

    basis: (rows, terms) of H(x). residuals: (rows, contracts) what that leaves of each contract's
    own move. maturities: of those contracts, shortest first; infinite where there is no move.
    """

    step: float
    rows: Places
    basis: Array
    residuals: Array
    maturities: Array


def history_of(filtered: FilterResult, step: float) -> History:
    """Each move uses only its own row and earlier ones."""
    panel, model = filtered.panel, filtered.model
    before, quotes = quoted_rows(panel, -1), observed(panel, model.in_logs)
    changes = quotes - follow(quotes, before, same_contract(panel, before))
    rows = np.flatnonzero(np.isfinite(changes).any(axis=1))
    terms, clock = polynomials.basis(filtered.states.to_numpy(), model.degree), panel.steps.cumsum()
    basis = terms[rows] - terms[before[rows]]
    residuals = changes[rows] - np.vecdot(panel_loadings(model, panel)[rows], basis[:, None])
    years = np.where(np.isnan(residuals), np.inf, panel.maturities.to_numpy()[rows])
    order, to_usual = (
        years.argsort(axis=1),
        np.sqrt(step / (clock[rows] - clock[before[rows]]))[:, None],
    )
    residuals, years = (np.take_along_axis(part, order, axis=1) for part in (residuals, years))
    return History(step, rows, basis * to_usual, residuals * to_usual, years)


def check_level(level: float) -> float:
    """As a share."""
    if not 0.5 <= number("level", level) < 1:
        raise InputError(f"level must be from 0.5 to below 1, like 0.99, but is {level}.")
    return float(level)


def risk_on(
    history: History,
    row: int,
    dynamics: Dynamics,
    legs: Legs,
    prices: Array,
    quantities: Array,
    level: float,
) -> Risk:
    """Return the risk of `legs` with those prices and `dynamics` on `row`, from moves up to it."""
    moves = _past_moves(history, row, dynamics, legs, quantities != 0)
    results = (prices * np.expm1(moves) if dynamics.model.in_logs else moves) @ quantities
    if len(results) < _LEAST_MOVES:
        raise InputError(
            f"Risk comes from the market's past moves. There are {len(results)}, and it needs "
            f"{_LEAST_MOVES}. Filter a longer history."
        )
    squares = results**2
    first = squares[:_LEAST_MOVES].mean()
    variance = (
        pd.Series(np.append(first, squares)).ewm(alpha=1 - _DECAY, adjust=False).mean().to_numpy()
    )
    so_far = np.append(first, np.cumsum(squares) / np.arange(1, len(squares) + 1))
    sd = np.sqrt(np.maximum(variance, _VARIANCE_FLOOR * so_far))
    losses = np.divide(-results, sd[:-1], out=np.zeros(len(results)), where=sd[:-1] > 0)
    # Weibull's positions make the chance that the next loss is larger exactly 1 − level.
    quantile = np.quantile(losses, level, method="weibull")
    shortfall = losses[losses >= quantile].mean()
    if len(losses) * (1 - level) < _LEAST_TAIL:
        normal = ndtri(level)
        quantile = max(quantile, normal)
        shortfall = max(shortfall, np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi) / (1 - level))
    now = float(sd[-1])
    return Risk(
        float(now * quantile), float(now * shortfall), level, history.step, now, len(results)
    )


def _past_moves(history: History, row: int, dynamics: Dynamics, legs: Legs, is_held: Mask) -> Array:
    """(rows, legs): the factors' move at each leg's maturity, plus its anchors' own moves.

    A listed contract's own move is the residual of the one that then had the nearest maturity.
    """
    end = int(np.searchsorted(history.rows, row, side="right"))
    past = slice(max(end - _MOST_MOVES, 0), end)
    years, residuals = history.maturities[past], history.residuals[past]
    anchors = dynamics.schedule.anchors(legs.maturities)
    listed = anchors.maturities
    nearest = np.transpose([np.abs(years - maturity).argmin(axis=1) for maturity in listed])
    # Two quoted legs never take the same contract, or their spread would lose its own risk.
    quoted = np.unique(anchors.places[0, (legs.columns >= 0) & is_held])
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
    return history.basis[past] @ dynamics.model.loadings(legs.maturities).T + anchors.mix(own.T).T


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
