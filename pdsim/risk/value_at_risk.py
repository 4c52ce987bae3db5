"""Value at risk and expected shortfall by filtered historical simulation.

Each past row's moves are divided by the running standard deviation of the position's P&L then,
σ²(t+1) = λ·σ²(t) + (1 − λ)·P&L²(t), and multiplied by today's (Hull and White, 1998). The
position is revalued in full on each, with its options' volatility changed as the forecast of it
was on that row. The losses' tail gives both figures.

Over several rows, a scenario is a run of consecutive past rows, scaled by the σ at its start. So it
keeps what volatility then did next. Runs are joined at random beyond `_LONGEST_RUN` rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number
from pdsim.data.phrases import decimals, fixed, rows_text
from pdsim.data.rolls import Places
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.models.conventions import Convention
from pdsim.risk.exposures import Exposure
from pdsim.risk.past_moves import History, past_moves

_DECAY = 0.94  # λ, as in RiskMetrics. Half the weight lies in the last 11 rows.
_MOST_MOVES = 1_000  # Four years of days: ten losses beyond 99%, and still the same market.
_LEAST_MOVES = 20
_LEAST_TAIL = 5  # With fewer losses beyond the level, the tail is taken as at least normal.
_VARIANCE_FLOOR = 0.01  # Of the mean so far, or a move after stale quotes would look infinite.
_LONGEST_RUN = 10  # Rows. A thousand moves hold too few separate runs of any greater length.
_JOINED_PATHS = 4_000
_AGEING_TIMES = 25  # At which a contract's variance is worked out, within the horizon.
_THIN_TAIL = (
    "The history holds fewer than five losses beyond this level, so the risk of the options may be "
    "too low. Give more history, or ask for a lower level."
)


@dataclass(frozen=True, repr=False)
class Risk(Shown):
    """Value at risk and expected shortfall, from `Market.risk`.

    Both are losses, so a positive figure is money lost. For a book they are in its currency. For a
    dict of futures they are in price units times the quantities.

    Attributes
    ----------
    var : float
        The value at risk: the loss that is exceeded with a probability of 1 − `level`.
    expected_shortfall : float
        The mean loss when it is.
    level : float
        The confidence level, such as 0.99.
    horizon : float
        The time over which the loss is counted, in years.
    volatility : float
        The standard deviation of the position's P&L over that time, in the units of `var`.
    n_moves : int
        How many past moves were used.
    warning : str
        Why the figures are in doubt, or "".
    """

    var: float
    expected_shortfall: float
    level: float
    horizon: float
    volatility: float
    n_moves: int
    warning: str = ""
    _shares: Array | None = field(default=None, compare=False)
    _labels: pd.Index | None = field(default=None, compare=False)
    _n_rows: int = field(default=1, compare=False)  # The horizon as it was asked for.
    _money: str = field(default="", compare=False)  # A book's currency.

    @property
    def lines(self) -> pd.DataFrame | None:
        """What each line of the book, or each contract, adds to `var` and `expected_shortfall`.

        Those are its columns, and each sums to its figure. A book's rows are those of
        `BookValuation.trades`. A line's share is that of its mean loss in the scenarios beyond the
        value at risk, so a hedge's is negative.
        """
        if self._shares is None:
            return None
        figures = {"var": self.var, "expected_shortfall": self.expected_shortfall}
        columns = {name: figure * self._shares + 0.0 for name, figure in figures.items()}
        return pd.DataFrame(columns, self._labels)

    def _card(self) -> Card:
        places = decimals(self.var)
        loss = f"{fixed(self.var, places)} {self._money}".strip()
        headline = (
            f"var {loss} at {100 * self.level:g}% over {rows_text(self._n_rows, self.horizon)}"
        )
        figures = {
            "expected_shortfall": fixed(self.expected_shortfall, places),
            "volatility": fixed(self.volatility, places),
            "n_moves": f"{self.n_moves:,}",
        }
        return Card(
            headline,
            figures,
            None if self.lines is None else self.lines.round(places),
            self.warning,
        )


def check_level(level: float) -> float:
    """Return a confidence level as a share, or refuse one that was given in percent."""
    if not 0.5 <= number("level", level) < 1:
        raise InputError(
            f"level must be from 0.5 to below 1, like 0.99, but is {level}.",
            kind="argument",
            place="level",
        )
    return float(level)


def risk_on(
    history: History,
    row: int,
    dynamics: Dynamics,
    exposure: Exposure,
    level: float,
    horizon: int = 1,
) -> Risk:
    """Return the risk over `horizon` rows from `row`, whose `dynamics` are given.

    It uses no move after that row.
    """
    end = int(np.searchsorted(history.rows, row, side="right"))
    past, run = slice(max(end - _MOST_MOVES, 0), end), min(horizon, _LONGEST_RUN)
    moves = past_moves(history, past, dynamics, exposure.legs, exposure.is_held)
    if (n_runs := len(moves) - run + 1) < _LEAST_MOVES:
        raise InputError(
            f"Risk comes from the market's past moves. There are {len(moves)}, and it needs "
            f"{_LEAST_MOVES + run - 1}. Filter a longer history.",
            kind="too-short",
        )
    convention = dynamics.model.convention
    moves = convention.moved(exposure.prices, moves) - exposure.prices  # Now in price units.
    sd = _running_sd(moves @ exposure.probes.T)
    scales = np.divide(sd[-1], sd[:n_runs], out=np.zeros(n_runs), where=sd[:n_runs] > 0)
    n_rows = min(horizon, max(exposure.rows.max(), 1))  # Nothing moves after the last fixing.
    ageing = _ageing(dynamics, exposure.legs.maturities, history.step, n_rows)
    paths = _paths(n_runs, n_rows)
    changes = _fixed_changes(exposure, _steps(moves, scales, ageing, paths), n_rows, convention)
    shocks = None if exposure.is_linear else _volatility_moves(history, past, paths[-1], n_rows)
    losses = -exposure.revalue(changes, horizon * history.step, shocks)
    total = losses.sum(axis=1)
    # Weibull's positions make the chance that the next loss is larger exactly 1 − level.
    var = np.quantile(total, level, method="weibull")
    tail = losses[total >= var].mean(axis=0)
    shortfall = tail.sum()
    shares = tail / shortfall if shortfall else 0 * tail
    is_thin = n_runs * (1 - level) < _LEAST_TAIL
    size = sd[-1] if horizon == 1 and exposure.is_linear else total.std()
    if is_thin and exposure.is_linear:
        normal = ndtri(level)
        beyond = np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi) / (1 - level)
        var, shortfall = max(var, size * normal), max(shortfall, size * beyond)
    doubt = _THIN_TAIL * (is_thin and not exposure.is_linear)
    figures = float(var) + 0.0, float(shortfall) + 0.0, level, horizon * history.step, float(size)
    return Risk(*figures, len(moves), doubt, shares)


def _running_sd(pnl: Array) -> Array:
    """(rows + 1,) σ before each row of `pnl` (rows, probes), and after the last."""
    squares = np.sum(pnl**2, axis=1)
    first = squares[:_LEAST_MOVES].mean()
    variance = pd.Series(np.append(first, squares)).ewm(alpha=1 - _DECAY, adjust=False).mean()
    so_far = np.append(first, np.cumsum(squares) / np.arange(1, len(squares) + 1))
    return np.sqrt(np.maximum(variance.to_numpy(), _VARIANCE_FLOOR * so_far))


def _ageing(dynamics: Dynamics, maturities: Array, step: float, n_rows: int) -> Array:
    """(n_rows, contracts): how many times as large as in the first row each row's moves will be.

    Past moves are of today's maturities, but a contract moves more as it nears its expiry, and
    volatility follows its season and fades back to its usual level.
    """
    if n_rows == 1:
        return np.ones((1, len(maturities)))
    ends = np.union1d(1, np.linspace(0, n_rows, _AGEING_TIMES).round())
    times = np.minimum(step * ends, maturities[:, None])
    variances = dynamics.fixings(times.ravel(), maturities.repeat(len(ends))).variance
    added, years = np.diff(variances.reshape(times.shape)).clip(0), np.diff(times)
    yearly = np.divide(added, years, out=np.zeros(years.shape), where=years > 0)
    first = yearly[:, :1]
    ratios = np.divide(yearly, first, out=np.ones(yearly.shape), where=yearly * first > 0)
    return np.sqrt(ratios[:, np.searchsorted(ends, np.arange(n_rows), side="right") - 1]).T


def _paths(n_runs: int, n_rows: int) -> Places:
    """(runs, scenarios): the past move at which each run of each scenario begins."""
    if n_rows <= _LONGEST_RUN:
        return np.arange(n_runs)[None]
    rng = np.random.default_rng(0)  # The same answer every time.
    return rng.integers(n_runs, size=(-(-n_rows // _LONGEST_RUN), _JOINED_PATHS))


def _volatility_moves(history: History, past: slice, starts: Places, n_rows: int) -> Array:
    """By scenario, how the forecast of volatility changed in the `n_rows` up to the end of its
    last run. Summing the runs' own changes would let volatility wander without bound."""
    last = past.start + starts + (n_rows - 1) % _LONGEST_RUN
    before = history.rows[(last - n_rows + 1).clip(0)] - 1
    return history.forecasts.on(history.rows[last]) - history.forecasts.on(before)


def _steps(moves: Array, scales: Array, ageing: Array, paths: Places) -> Iterator[Array]:
    """Each row's (scenarios, contracts) moves in turn. `scales` are by the first row of a run."""
    for n, growth in enumerate(ageing):
        starts = paths[n // _LONGEST_RUN]
        step = moves[starts + n % _LONGEST_RUN] * scales[starts, None] * growth
        # Over many rows, the trend of these few years would count as a forecast.
        yield step - step.mean(axis=0) if len(ageing) > 1 else step


def _fixed_changes(
    exposure: Exposure, steps: Iterator[Array], n_rows: int, convention: Convention
) -> Array:
    """(underlyings, scenarios): how far each has moved, with each fixing held from its own row."""
    total, changes, rows = np.zeros(()), np.zeros(()), exposure.rows.clip(max=n_rows)
    prices = exposure.prices
    for row, step in enumerate(steps, 1):
        # A step is sized for today's price. Returns compound, so it grows with the price by then.
        total = total + step * (convention.slope(prices + total) / convention.slope(prices))
        if not convention.allows_negative:
            total = np.maximum(total, -prices)
        if len(due := np.flatnonzero(rows == row)) or row == n_rows:
            changes = changes + exposure.weights[:, due] @ total[:, exposure.places[due]].T
    return changes
