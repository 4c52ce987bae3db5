"""Seeded simulation of factors and quotes, with rolling maturities. Needs no compiler."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.delivery import periods_of, years_of
from pdsim.data.inputs.alignment import by_name
from pdsim.data.inputs.arguments import expect, listed, number, numbers, whole
from pdsim.data.labels.dates import to_date
from pdsim.data.labels.row_labels import cell_name, first_cell
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.overlaps import overlaps_of
from pdsim.data.panel import Panel, like
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.models.averaging import NODES, WEIGHTS
from pdsim.models.curves import (
    Model,
    check_states,
    panel_loadings,
    quote_values,
    real_law,
)
from pdsim.models.factors import long_run_mean, square_root
from pdsim.models.gaussian import Law
from pdsim.models.persistence import check_half_life, persist
from pdsim.models.seasonality import harmonics, panel_days

MAX_QUOTES = 5_000_000
# Squares of prices must still be finite, for the error tables and the charts.
LARGEST_PRICE = 1e100
_PERIODS = {"M": 1, "Q": 3, "Y": 12}  # The letter of each kind of rank, and its months.
_MOST_PERIODS = 60  # Of each kind. No exchange lists more years, and few list more months.
_FIRST_DAY = "2020-01-01"  # Periods need dates, even if no `start` is given.


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Shown):
    """Simulated prices with the truth behind them, from `simulate`.

    Attributes
    ----------
    panel : Panel
        The prices, with noise, and their maturities.
    states : DataFrame of shape (dates, factors)
        The true factors.
    noise : ndarray of shape (contracts,)
        The standard deviations of the pricing errors, in the units that `simulate` takes.
    noise_half_life : float
        The years in which a pricing error fades by half, or 0 for independent errors.
    """

    panel: Panel
    states: pd.DataFrame
    noise: Array
    noise_half_life: float

    def _card(self) -> Card:
        prices, (low, high) = self.panel.prices, (self.noise.min(), self.noise.max())
        figures = {
            "panel": f"prices from {prices.min(axis=None):.4g} to {prices.max(axis=None):.4g}",
            "states": ", ".join(self.states.columns),
            "noise": f"{low:.3g}" + f" to {high:.3g}" * bool(low < high),
            "noise_half_life": f"{self.noise_half_life:.3g} years",
        }
        return Card(f"{len(prices):,} rows of {prices.shape[1]} contracts", figures, prices)


def simulate(
    model: Model,
    n_days: int = 100,
    n_contracts: int = 10,
    seed: int | None = None,
    *,
    noise: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    dt: float | None = None,
    start: Any = None,
    noise_half_life: float = 0.0,
    periods: Sequence[int] | None = None,
) -> Simulation:
    """Simulate the factors, and the prices of monthly contracts that roll as they expire.

    The factors follow their real-world dynamics, with exact steps.

    Parameters
    ----------
    model : SchwartzSmith or PolynomialDiffusion
        The model with its parameters, such as ``fit.model``. A seasonal one needs `start` or
        `periods`.
    n_days : int, default 100
        The number of rows.
    n_contracts : int, default 10
        The number of contracts, up to 1,000. They are named C1, C2 and so on, nearest first.
    seed : int, optional
        The same seed gives the same factors, with any contracts. By default each call differs.
    noise : float or array_like of shape (contracts,), optional
        The standard deviation of the pricing errors: of log prices for Schwartz-Smith, and in
        price units for the polynomial. By default it falls from 0.1 at the front to 0.01.
    x0 : array_like of shape (factors,), optional
        The factors one step before the first row. By default they are at their long-run mean.
    dt : float, optional
        The years between rows, by default 1/360. The rows then have no dates, and a contract
        expires every 1/12 of a year.
    start : date or str, optional
        The first date, in place of `dt`. Rows are then weekdays, and contracts expire on the 20th.
    noise_half_life : float, default 0
        The years in which a contract's pricing error fades by half. With 0, errors are independent
        from date to date.
    periods : sequence of three int, optional
        In place of `n_contracts`, how many months, quarters and years are quoted, like (6, 8, 4).
        They deliver over those periods, and are named M+1, Q+1, Y+1 and so on. Rows are weekdays.
        A quote that others imply has their errors, and no noise of its own.

    Returns
    -------
    Simulation
        The `panel` of prices, and the true `states`.

    Raises
    ------
    InputError
        Of kind "implausible", if the parameters drive a price out of all range.

    Examples
    --------
    >>> made = pdsim.simulate(model, 250, 6, seed=1, noise=0.005, start="2024-01-02")
    >>> made.panel.prices.shape, list(made.states.columns)
    ((250, 6), ['chi', 'xi'])
    >>> list(pdsim.simulate(model, 20, seed=1, periods=(2, 1, 1)).panel.prices.columns)
    ['M+1', 'M+2', 'Q+1', 'Y+1']
    """
    expect(model, Model, "SchwartzSmith, PolynomialDiffusion or fit.model")
    empty = schedule(n_days, n_contracts, dt, start, periods)
    sd, half_life = noise_levels(noise, empty.prices.columns), check_half_life(noise_half_life)
    states, quotes = draw(model, empty, sd, half_life, x0, 1, generator(seed))
    prices = model.convention.price(quotes[0])
    index, columns = empty.prices.axes
    lowest = -LARGEST_PRICE if model.convention.allows_negative else 1 / LARGEST_PRICE
    if (bad := ~((lowest < prices) & (prices < LARGEST_PRICE))).any():
        raise InputError(
            f"The simulation overflowed: the price {first_cell(bad, index, columns)} is out of "
            "range. Lower the volatilities, the drift or the number of days, or raise gamma.",
            kind="implausible",
            place=cell_name(bad, index, columns),
        )
    names = pd.Index(model.factors.names, name="factor")
    return Simulation(like(empty, prices), pd.DataFrame(states[0], index, names), sd, half_life)


def schedule(
    n_days: int,
    n_contracts: int,
    dt: float | None = None,
    start: Any = None,
    periods: Sequence[int] | None = None,
) -> Panel:
    """The rows, contracts and maturities of a simulation, with every price 1."""
    if periods is not None:
        names, lengths, ranks = _ranked_periods(periods)
        n_contracts, start = len(names), _FIRST_DAY if start is None else start
    n_days, n_contracts = whole("n_days", n_days, 1), whole("n_contracts", n_contracts, 1, 1000)
    if n_days * n_contracts > MAX_QUOTES:
        raise InputError(
            f"Days × contracts must be at most {MAX_QUOTES:,}. Ask for fewer.", kind="too-large"
        )
    ones = np.ones((n_days, n_contracts))
    if start is None:
        step = number("dt", 1 / 360 if dt is None else dt)
        months = np.arange(n_days)[:, None] * step * 12
        return Panel(
            ones, (np.arange(n_contracts) + 1 - months + np.floor(months + 1e-9)) / 12, step
        )
    if dt is not None:
        raise InputError(
            "Give no dt with start or periods: the steps then follow the dates.",
            kind="argument",
            place="dt",
        )
    first = to_date("start", start).date()
    days = np.busday_offset(first, np.arange(n_days), roll="forward")[:, None]
    if periods is not None:
        today = days.astype(float)
        months = (month_numbers(today) // lengths + ranks) * lengths
        years = years_of(months, months + lengths, today)[0]
        return Panel(pd.DataFrame(ones, days[:, 0], names), years, delivery_months=lengths)
    day, month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    front = (days - 20 * day).astype("datetime64[M]") + month
    expiries = (front + np.arange(n_contracts) * month).astype("datetime64[D]") + 19 * day
    years = (expiries - days).astype(float) / DAYS_A_YEAR
    return Panel(pd.DataFrame(ones, days[:, 0]), years)


def _ranked_periods(periods: Sequence[int]) -> tuple[list[str], Array, Array]:
    """The name of each column, its months of delivery, and its rank."""
    counts = [whole("periods", count, 0, _MOST_PERIODS) for count in listed(periods)]
    if len(counts) != len(_PERIODS) or not any(counts):
        raise InputError(
            "periods must count the months, quarters and years, like (6, 8, 4).",
            kind="argument",
            place="periods",
        )
    columns = [
        (f"{letter}+{rank}", length, rank)
        for (letter, length), count in zip(_PERIODS.items(), counts, strict=True)
        for rank in range(1, count + 1)
    ]
    names, lengths, ranks = zip(*columns, strict=True)
    return list(names), np.array(lengths), np.array(ranks)


def noise_levels(noise: ArrayLike | None, contracts: pd.Index) -> Array:
    """(contracts,) checked standard deviations."""
    noise, n_contracts = by_name("noise", noise, contracts, "contract"), len(contracts)
    sd = numbers("noise", np.linspace(0.1, 0.01, n_contracts) if noise is None else noise)
    if sd.shape not in ((), (n_contracts,)) or (sd < 0).any():
        raise InputError(
            f"noise must be a standard deviation of 0 or above, or one for each of the "
            f"{n_contracts} contracts.",
            kind="argument",
            place="noise",
        )
    return np.broadcast_to(sd, n_contracts).copy()


def generator(seed: int | None) -> np.random.Generator:
    """Random numbers for a checked seed."""
    return np.random.default_rng(None if seed is None else whole("seed", seed, 0))


def draw(
    model: Model,
    panel: Panel,
    sd: Array,
    half_life: float,
    x0: ArrayLike | None,
    count: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """States (count, dates, d) and quotes on the filter's scale (count, dates, contracts)."""
    x0 = long_run_mean(model.factors) if x0 is None else check_states(model, "x0", x0, single=True)
    # Separate streams keep the factors' path the same when the number of contracts changes.
    shocks, errors = rng.spawn(2)
    with np.errstate(over="ignore", invalid="ignore"):
        states = walk(real_law(model, panel.steps), np.tile(x0, (count, 1)), shocks)
        quotes = _exact_quotes(model, panel, states)
        quotes += persist(sd * errors.standard_normal(quotes.shape), panel, half_life)
        if overlaps := overlaps_of(panel):
            quotes = model.convention.observe(overlaps.completed(model.convention.price(quotes)))
        return states, quotes


def _exact_quotes(model: Model, panel: Panel, states: Array) -> Array:
    """Without noise. A period's is the mean of its prices, which the filter has to approximate."""
    d, periods = states.shape[-1], periods_of(panel)
    if periods is None:
        return quote_values(panel_loadings(model, panel), d, model.degree, states)
    days, total = panel_days(panel), np.zeros(())
    for node, weight in zip(NODES, WEIGHTS, strict=True):
        table = model.loadings(periods.starts + node * periods.lengths)
        terms = harmonics(days + node * periods.lengths * DAYS_A_YEAR, len(model.seasonality))
        table[..., 0] += terms @ model.seasonality.ravel()
        total = total + weight * model.convention.price(
            quote_values(table, d, model.degree, states)
        )
    return model.convention.observe(total)


def walk(law: Law, starts: Array, rng: np.random.Generator) -> Array:
    """Paths (count, steps, d) from `starts` (count, d), under the `transition` of each step."""
    decay, shift, covariance = (np.moveaxis(part, -1, 0) for part in law)
    normal = rng.standard_normal((len(decay), *starts.shape))
    paths = shift[:, None] + normal @ square_root(covariance).swapaxes(1, 2)
    previous = starts
    for factor, state in zip(decay, paths, strict=True):
        state += factor * previous
        previous = state
    return paths.swapaxes(0, 1)
