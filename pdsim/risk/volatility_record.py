"""The backtest of volatility: forecasts against realised volatility, and the fans' coverage.

From a past row, each horizon's forecast is for the first contract that outlives it by a week, as an
option would be. The realised volatility is the root of that contract's squared moves, per year.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.overlaps import informative
from pdsim.data.phrases import duration_text
from pdsim.data.rolls import SLACK, Places, calendar_clock
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.display import Card, Shown
from pdsim.forward.changes import Changes, changes_of
from pdsim.forward.estimates import LEAST_MOVES, Estimates
from pdsim.forward.fans import fan_table
from pdsim.forward.fixings import Fixings
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY, VOLATILITIES
from pdsim.forward.volatility.past import TRADING_DAY

RUNNING_MEAN = "running_mean"
RANGES = {"50%": (0.25, 0.75), "90%": (0.05, 0.95)}
_HORIZONS = np.array([21, 63, 126]) * TRADING_DAY  # One, three and six months.
_LEAST_ROWS = 4  # In a horizon. Fewer moves say next to nothing of their volatility.
_OUTLIVES = 7 / DAYS_A_YEAR  # A contract's last days are erratic, and its options end before them.
_LEAST_QUOTED = 0.8  # The share of a horizon that a contract's moves must cover.
_MOST_DATES = 150  # Forecasts from rows close together share most of their outcome.
_RUNNING_DECAY = 0.94  # A row, as in RiskMetrics.
_RUNNING_ROWS = 100  # Earlier moves have 0.2% of the running mean's weight.
_LOG2_DRAWS = 11  # For a polynomial's ranges, whose coverage is then right to within 0.3%.
_MOST_VOLATILE = 0.8  # The quantile of the running mean from which a date is in the top fifth.
_RIVALS = {HISTORY: "the constant", RUNNING_MEAN: "the running mean"}


@dataclass(frozen=True, eq=False, repr=False)
class VolatilityRecord(Shown):
    """The backtest of the forecasts of volatility, from `Backtest.volatility`.

    From up to 150 rows after the split, volatility is forecast one, three and six months ahead, for
    the first contract that outlives that time by a week. Each model of `Market` makes a forecast,
    such as "current" and the constant "history". Their rival, `running_mean`, is an exponentially
    weighted mean of squared moves, with a decay of 0.94 a row.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each `origin` and number of `steps` ahead, with its `years` and `contract`. The
        forecasts, such as `current`, `history` and `running_mean`, and the `realised` volatility
        are per √year: of log prices for Schwartz-Smith, and in price units for the polynomial
        model. Columns such as `current 90% held` say whether the price ended in that range.
    """

    forecasts: pd.DataFrame

    @property
    def misses(self) -> pd.DataFrame:
        """The mean absolute error of each forecast, |log(forecast ÷ realised)|, by steps ahead."""
        return self._errors().groupby(self.forecasts["steps"]).mean()

    @property
    def held(self) -> pd.DataFrame:
        """The coverage of each range of the fans, by steps ahead.

        It is the share of prices that ended inside the range, so `current 90% held` should be 0.9.
        """
        table = self.forecasts
        return table.filter(like=" held").astype(float).groupby(table["steps"]).mean()

    def summary(self) -> str:
        """Say in words how the forecasts did, whichever won.

        Returns
        -------
        str
            Their mean errors over all horizons, and the coverage of their 90% ranges.
        """
        if (table := self.forecasts).empty:
            return "Too few rows follow the split to judge a forecast of volatility."
        error, inside = self._errors().mean(), table.filter(like=" 90% held").astype(float)
        volatile = inside[table[RUNNING_MEAN] >= table[RUNNING_MEAN].quantile(_MOST_VOLATILE)]
        ours, theirs = (
            [f"{part[f'{name} 90% held'].mean():.0%}" for part in (inside, volatile)]
            for name in (CURRENT, HISTORY)
        )
        best = error.idxmin()
        verdict = "did best" if best == CURRENT else f"lost to {_RIVALS.get(best, repr(best))}"
        return (
            f"Up to {duration_text(table['years'].max())} ahead, the current forecast missed the "
            f"realised volatility by {error[CURRENT]:.1%} on average, the constant by "
            f"{error[HISTORY]:.1%} and a running mean by {error[RUNNING_MEAN]:.1%}, so it "
            f"{verdict}. Its 90% ranges covered {ours[0]} of the prices, and {ours[1]} from the "
            f"most volatile fifth of dates; the constant's covered {theirs[0]} and {theirs[1]}."
        )

    def _errors(self) -> pd.DataFrame:
        forecasts = self.forecasts.loc[:, CURRENT:RUNNING_MEAN].astype(float)
        return np.log(forecasts.div(self.forecasts["realised"].astype(float), axis=0)).abs()

    def _card(self) -> Card:
        table = None if self.forecasts.empty else self.misses.join(self.held)
        return Card(self.summary(), table=table)


def volatility_record(estimates: Estimates, first: int) -> VolatilityRecord:
    """Try every horizon from row `first` on. A forecast uses no row after its own."""
    rows, quantiles = [], [level for ends in RANGES.values() for level in ends]
    price = estimates.filtered.model.convention.price
    for case, fixings, move in _trials(estimates, first, _horizons(estimates.step)):
        if not case["realised"] > 0 < case[RUNNING_MEAN]:
            continue
        for name, fixed in fixings.items():
            # It starts from y = 0, so that the fan is of the move.
            fixed = replace(fixed, loadings=fixed.anchored(price(np.zeros(1)), 1.0))
            fan = fan_table(fixed, 1.0, quantiles, pd.RangeIndex(1), power=_LOG2_DRAWS)
            limits = fan.to_numpy()[0, 1:-1].reshape(-1, 2)
            for width, (low, high) in zip(RANGES, limits, strict=True):
                case[f"{name} {width} held"] = bool(low <= price(move) <= high)
        rows.append(case)
    names = ["origin", "steps", "years", "contract", *_models(), RUNNING_MEAN, "realised"]
    names += [f"{name} {width} held" for name in _models() for width in RANGES]
    return VolatilityRecord(pd.DataFrame(rows, columns=names))


def volatility_history(estimates: Estimates) -> pd.DataFrame:
    """Return the shortest horizon's forecasts through the whole panel, up to its last quotes.

    `attrs["horizon"]` is in years. The last rows have no `realised` volatility yet.
    """
    shortest, names = _horizons(estimates.step)[:1], [*_models(), "realised"]
    cases = [case for case, _, _ in _trials(estimates, 0, shortest)]
    table = pd.DataFrame(cases, columns=["origin", *names]).set_index("origin").astype(float)
    table.attrs["horizon"] = float(shortest[0] * estimates.step)
    return table.rename_axis(estimates.filtered.panel.prices.index.name)


def _models() -> list[str]:
    """The name of every model of volatility, in the order of the tables' columns."""
    return list(dict.fromkeys([CURRENT, *VOLATILITIES]))


def _horizons(step: float) -> Places:
    """In rows."""
    rows = np.round(_HORIZONS / step).astype(np.intp)
    return rows[rows >= _LEAST_ROWS] if rows[-1] >= _LEAST_ROWS else np.array([_LEAST_ROWS])


def _trials(
    estimates: Estimates, first: int, horizons: Places
) -> Iterator[tuple[dict[str, Any], dict[str, Fixings], float]]:
    """For each origin and horizon: its row of `forecasts`, each model's fixing, and the move."""
    panel, changes = estimates.filtered.panel, changes_of(estimates.filtered)
    (index, names), clock = panel.prices.axes, calendar_clock(panel)
    quoted = np.where(informative(panel), changes.maturities, np.inf)
    expiries = panel.maturities.to_numpy()
    origins = estimates.past.rows[LEAST_MOVES - 1 :]
    origins = origins[origins >= first]
    for row in origins[:: -1 - len(origins) // _MOST_DATES][::-1]:
        dynamics = {name: estimates.dynamics(row, name) for name in _models()}
        for steps in horizons:
            is_past = row + steps < len(index)
            years = clock[row + steps] - clock[row] if is_past else steps * estimates.step
            later = np.where(expiries[row] >= years + _OUTLIVES, quoted[row], np.inf)
            if not np.isfinite(maturity := later.min()):
                continue
            fixings = {
                name: own.fixings(np.array([years]), np.array([maturity]))
                for name, own in dynamics.items()
            }
            rows = np.arange(row + 1, row + 1 + steps * is_past)
            # Where tenors never roll, the nearest stands in for the ageing contract.
            room = SLACK if len(estimates.rolls) else np.inf
            moves, spans = _nearest(changes, rows, maturity - (clock[rows] - clock[row]), room)
            is_known = np.sum(spans) >= _LEAST_QUOTED * steps * estimates.step
            case = {
                "origin": index[row],
                "steps": int(steps),
                "years": years,
                "contract": names[later.argmin()],
                **{name: np.sqrt(own.variance[0] / years) for name, own in fixings.items()},
                RUNNING_MEAN: _running_mean(changes, row, maturity),
                "realised": np.sqrt(np.sum(moves**2) / np.sum(spans)) if is_known else np.nan,
            }
            yield case, fixings, float(np.sum(moves))


def _running_mean(changes: Changes, row: int, maturity: float) -> float:
    """RiskMetrics' volatility up to `row`, of whichever contract was nearest to that `maturity`."""
    rows = np.arange(max(row + 1 - _RUNNING_ROWS, 0), row + 1)
    moves, spans = _nearest(changes, rows, np.full(len(rows), maturity), np.inf)
    weights = _RUNNING_DECAY ** (row - rows)
    return float(np.sqrt(weights @ moves**2 / max(weights @ spans, 1e-300)))


def _nearest(changes: Changes, rows: Places, maturities: Array, room: float) -> tuple[Array, Array]:
    """On each row, the move of the contract of about that maturity, and the years that it took.

    Both are 0 if there is none within `room` years of it.
    """
    gaps = np.abs(changes.maturities[rows] - maturities[:, None])
    gaps[np.isnan(changes.moves[rows])] = np.inf
    cells, found = (rows, gaps.argmin(axis=1)), gaps.min(axis=1) < room
    return np.where(found, changes.moves[cells], 0), np.where(found, changes.years[cells], 0)
