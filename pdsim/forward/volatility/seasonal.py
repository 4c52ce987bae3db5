"""The season in volatility, where the data show one.

    log a² = exp(−τ / 1.5) · [harmonics of the delivery date + harmonics of the date]

The first part says that winter gas moves more than spring gas on the same day. The second says that
all gas moves more in winter. Each is a gamma regression of z² (McCullagh and Nelder, 1989), shrunk
towards 0. They are fitted and tested apart: the first is seen between the contracts of one date,
and so is known far better than the second, which a few wild months can mimic.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.models.seasonality import harmonics

# The fall from the last winter delivery to the first of spring is sharp, and needs more of them.
_DELIVERY_HARMONICS, _DATE_HARMONICS = 4, 2
# Each coefficient is shrunk as if so many moves of the whole curve had shown no season.
_DELIVERY_PRIOR, _DATE_PRIOR = 5.0, 75.0
_FADING = 1.5  # Years to expiry. Distant contracts hardly feel the season.
_MEMORY = 4.0  # The half-life of a year's weight, in years. Seasons change with a market's supply.
_MOST_SQUARE = 25.0  # Five standard deviations. One wild day is no season.
_BLOCK_DAYS, _BLOCKS_A_YEAR = 15, 24  # Moves are pooled by half months, which is much quicker.
_LEAST_YEARS = 2  # One to fit, and one to test on.
_LEAST_T = 2.0  # Standard errors by which a season must beat none, on the years left out.
_LEAST_GAIN = 2.0  # In log-likelihood, for a season by date. Few rows can pass that test by luck.
_LEAST_RANGE = 0.1  # In log a² at the front: 5% of the volatility. Less is not worth a mention.
_ITERATIONS = 8  # Of Fisher scoring, each of which gains about a digit.


@dataclass(frozen=True, eq=False)
class Season:
    """The cosine and sine coefficients of each harmonic. A part that was not found is empty."""

    by_delivery: Array
    by_date: Array

    def __bool__(self) -> bool:
        return bool(self.by_delivery.size or self.by_date.size)

    def log_variance(self, days: Array, maturities: Array) -> Array:
        """Return the season's part of log a².

        The `days` from 1 January 2000 and the years to expiry then must broadcast.
        """
        deliveries = days + DAYS_A_YEAR * maturities
        logs = harmonics(deliveries, len(self.by_delivery) // 2) @ self.by_delivery
        logs += harmonics(days, len(self.by_date) // 2) @ self.by_date
        return logs * np.exp(-maturities / _FADING)


NO_SEASON = Season(np.empty(0), np.empty(0))


def find_season(squares: Array, days: Array, maturities: Array) -> Season:
    """Fit the season of z², and keep it only if it wins on years that are left out.

    Parameters
    ----------
    squares, maturities : (rows, contracts) array
        z², which is NaN where there is no move; and the years to expiry.
    days : (rows,) array
        The rows' dates, in days from 1 January 2000.
    """
    if days[-1] - days[0] < (_LEAST_YEARS - 0.1) * DAYS_A_YEAR:
        return NO_SEASON
    pooled = _pooled(squares, days, maturities)
    if pooled["block"].nunique() < _BLOCKS_A_YEAR - 1:
        return NO_SEASON
    day, years, ratios = (pooled[name].to_numpy() for name in ("day", "maturity", "ratio"))
    blocks, fading = pooled["block"].to_numpy(), np.exp(-years / _FADING)[:, None]
    weights = pooled["weight"].to_numpy() * np.exp2(-blocks / _BLOCKS_A_YEAR / _MEMORY)
    count = max(round(blocks.max() / _BLOCKS_A_YEAR), _LEAST_YEARS)
    folds = blocks * count // (blocks.max() + 1)
    # Deliveries are compared within each half month, and dates within each year.
    terms = fading * harmonics(day + DAYS_A_YEAR * years, _DELIVERY_HARMONICS)
    by_delivery, gains = _fitted(terms, ratios, weights, blocks, folds, _DELIVERY_PRIOR)
    if not _wins(by_delivery, gains, blocks):
        by_delivery = np.empty(0)
    ratios = ratios / np.exp(terms[:, : len(by_delivery)] @ by_delivery)
    terms = fading * harmonics(day, _DATE_HARMONICS)
    by_date, gains = _fitted(terms, ratios, weights, folds, folds, _DATE_PRIOR)
    is_proven = _wins(by_date, gains, blocks) and gains.sum() > _LEAST_GAIN
    # A few years can hardly prove a season by date, but where deliveries show one it is expected.
    return Season(by_delivery, by_date if by_delivery.size or is_proven else np.empty(0))


def _pooled(squares: Array, days: Array, maturities: Array) -> pd.DataFrame:
    """A row for each contract in each `block`, which counts half months back from the last date.

    Its `ratio` is the mean z² over that of the same maturity in the year around it, which takes out
    the level. Its `weight` counts its moves, with one row's moves counting as 1 in all.
    """
    known = np.isfinite(squares)
    rows = known.nonzero()[0]
    cells = pd.DataFrame(
        {
            "day": days[rows],
            "maturity": maturities[known],
            "ratio": squares[known].clip(max=_MOST_SQUARE),
            "weight": 1 / known.sum(axis=1)[rows],
        }
    )
    block = ((days[-1] - cells["day"]) // _BLOCK_DAYS).astype(int).rename("block")
    week = ((cells["day"] + DAYS_A_YEAR * cells["maturity"]).round() // 7).astype(int)
    groups = cells.groupby([block, week])
    pooled = groups.mean().assign(weight=groups["weight"].sum()).reset_index("block")
    place = pooled["block"].to_numpy(), (12 * pooled["maturity"].to_numpy()).astype(int)
    sums = []
    for values in (pooled["weight"] * pooled["ratio"], pooled["weight"]):
        table = np.zeros([axis.max(initial=0) + 1 for axis in place])
        np.add.at(table, place, values.to_numpy())
        year = pd.DataFrame(table).rolling(_BLOCKS_A_YEAR + 1, min_periods=1, center=True)
        sums.append(year.sum().to_numpy()[place])
    pooled["ratio"] *= sums[1] / sums[0].clip(1e-12)
    return pooled[pooled["ratio"] > 0]


def _fitted(
    terms: Array, ratios: Array, weights: Array, groups: Places, folds: Places, prior: float
) -> tuple[Array, Array]:
    """The coefficients of `terms` (n, k) for `ratios` (n,), and each ratio's gain from them.

    Each of the `groups` has a mean of its own. A gain is in log-likelihood, against no season, when
    the coefficients are fitted without that ratio's one of the `folds`.
    """

    def group_mean(values: Array) -> Array:
        return np.bincount(groups, weights * values)[groups] / np.bincount(groups, weights)[groups]

    terms = terms - np.transpose([group_mean(column) for column in terms.T])
    ratios, predicted = ratios / group_mean(ratios), np.zeros(len(ratios))
    for fold in np.unique(folds):
        out = folds == fold
        predicted[out] = terms[out] @ _gamma_regression(terms, ratios, weights * ~out, prior)
    variances = np.exp(predicted) * group_mean(ratios * np.exp(-predicted))
    gains = weights * (ratios - ratios / variances - np.log(variances)) / 2
    return _gamma_regression(terms, ratios, weights, prior), gains


def _wins(coefficients: Array, gains: Array, blocks: Places) -> bool:
    """Whether a season is large enough to matter, and passes Diebold and Mariano's test (1995).

    Its `gains` are first summed by month, as wild days come in runs.
    """
    year = harmonics(np.arange(DAYS_A_YEAR, dtype=float), len(coefficients) // 2) @ coefficients
    monthly = np.bincount(blocks // 2, gains)
    standard_error = monthly.std() * np.sqrt(len(monthly))
    return bool(np.ptp(year) >= _LEAST_RANGE and monthly.sum() > _LEAST_T * standard_error)


def _gamma_regression(terms: Array, ratios: Array, weights: Array, prior: float) -> Array:
    """β for E[ratio] = exp(terms·β), with the penalty prior·|β|² / 2.

    With a log link the information does not depend on β, so one inverse serves every step.
    """
    weighted, found = terms.T * weights, np.zeros(terms.shape[1])
    inverse = np.linalg.inv(weighted @ terms + prior * np.eye(len(found)))
    for _ in range(_ITERATIONS):
        found += inverse @ (weighted @ (ratios * np.exp(-terms @ found) - 1) - prior * found)
    return found
