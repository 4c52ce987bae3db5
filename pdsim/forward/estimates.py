"""What a filtered history says of the dynamics of its quotes, on its last row or on any other."""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.delivery import MONTH, mean_maturities
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.changes import changes_of
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.own_shocks import (
    OwnShocks,
    correlation_length,
    error_half_life,
    lasting_and_bounce,
)
from pdsim.forward.schedule import Schedule, monthly_columns, quoted_columns, rolls_of
from pdsim.forward.volatility.multiplier import HISTORY, VOLATILITIES, Volatility
from pdsim.forward.volatility.past import Past, pool
from pdsim.forward.volatility.seasonal import NO_SEASON, find_season
from pdsim.models.factors import factor_variance

# Rows with a move. With fewer, the fitted history is itself no more than the last few weeks.
LEAST_MOVES = 50


@dataclass(frozen=True, eq=False)
class Estimates:
    """The parts of the dynamics that a fit does not hold.

    Attributes
    ----------
    filtered : FilterResult
        The history that the dynamics start from.
    step, half_life, correlation_length : float
        In years: the usual time between rows, and the two figures of the contracts' own shocks.
    rolls : array
        As in `Schedule`.
    past : Past
        What volatility is forecast from.
    """

    filtered: FilterResult
    step: float
    half_life: float
    correlation_length: float
    rolls: Array
    past: Past

    def volatility(self, row: int, name: str) -> Volatility:
        """Return the volatility of that name on a `row`; or the history's, if it is too early."""
        is_too_early = self.past.moves_by(row) < LEAST_MOVES
        return VOLATILITIES[HISTORY if is_too_early else name](self.past, row)

    def dynamics(self, row: int, volatility: str) -> Dynamics:
        """Return the dynamics from a `row` that has quotes, with the `volatility` of that name."""
        filtered, panel, centres = self.filtered, self.filtered.panel, None
        if panel.delivery_months is None:
            years, columns = panel.maturities.to_numpy()[row], quoted_columns(panel, row)
            quoted, others = years[columns], np.delete(years, columns)
        else:
            _, years, holders = monthly_columns(panel, row)
            quoted, others, columns = years[holders >= 0], years[holders < 0], holders[holders >= 0]
            centres = mean_maturities(panel)[row, columns]
        noise = filtered.noise.to_numpy()[row, columns]
        sizes = lasting_and_bounce(noise, self.half_life, self.step)
        return Dynamics(
            filtered.model,
            filtered.states.to_numpy()[row],
            Schedule(quoted, others[~np.isnan(others)], self.rolls),
            OwnShocks(quoted, *sizes, self.correlation_length, centres),
            self.volatility(row, volatility),
            delivery=0.0 if centres is None else MONTH,
        )


def estimate(filtered: FilterResult, clean: FilterResult, last_row: int) -> Estimates:
    """Estimate the parts from the rows up to `last_row`, and pool the moves of all.

    `clean` is `filtered` without any bad ticks, one of which would pass for a wild week.
    """
    changes, steps = changes_of(clean), filtered.panel.steps
    step = float(np.median(steps[: last_row + 1]))
    half_life = error_half_life(clean, changes, last_row, step)
    lasting, bounce = lasting_and_bounce(filtered.noise.to_numpy(), half_life, step)
    factors = factor_variance(filtered.model.factors, changes.slopes)
    squares = changes.moves**2 / ((factors + lasting) * changes.years + bounce).clip(1e-200)
    season, days, maturities = NO_SEASON, np.zeros(len(steps)), changes.maturities
    if changes.days is not None:
        days, seen = changes.days, slice(last_row + 1)
        season = find_season(squares[seen], days[seen], maturities[seen])
    if season:
        squares /= np.exp(season.log_variance(days[:, None], maturities))
    return Estimates(
        filtered,
        step,
        half_life,
        correlation_length(clean, changes, last_row, half_life),
        rolls_of(filtered.panel, last_row),
        Past(*pool(squares, maturities, steps.cumsum(), step), step, days, season),
    )
