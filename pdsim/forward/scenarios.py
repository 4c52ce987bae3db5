"""Joint paths of the quotes and the spot, and fans of one of them, by the law of `moves`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.forward.fans import fan_table
from pdsim.forward.moves import Fixings, error_periods, fixings, law_of, states_at
from pdsim.forward.quoted_curve import SAME_DAY, Legs, QuotedCurve
from pdsim.models import polynomials
from pdsim.models.curves import to_prices
from pdsim.models.gaussian import Law
from pdsim.models.simulation import walk


def paths(
    curve: QuotedCurve,
    scale: float,
    times: Array,
    count: int,
    measure: str,
    rng: np.random.Generator,
) -> Array:
    """(count, times, contracts + 1) prices, with the spot last; NaN once a contract has expired."""
    model, steps = curve.model, np.diff(times, prepend=0)
    factor_rng, error_rng = rng.spawn(2)
    states = walk(law_of(model, steps, measure), np.tile(curve.state, (count, 1)), factor_rng)
    terms, errors = polynomials.basis(states, model.degree), _errors(curve, times, count, error_rng)
    prices = np.empty((count, len(times), len(curve.quotes) + 1))
    for n in range(prices.shape[2]):
        leg = Legs(curve.maturities[n : n + 1], np.array([n])) if n < len(curve.quotes) else None
        fixed, forwards = _through_time(curve, leg, times)
        quotes = np.vecdot(terms, fixed.anchored(forwards, scale))
        quotes += 0 if leg is None else scale * errors[..., n]
        expired = times > fixed.maturities + SAME_DAY
        prices[..., n] = np.where(expired, np.nan, to_prices(model, quotes))
    return prices


def fan(
    curve: QuotedCurve,
    scale: float,
    leg: Legs | None,
    times: Array,
    measure: str,
    quantiles: tuple[float, ...],
) -> pd.DataFrame:
    """Of one contract, or of the spot if `leg` is None; a row for each time."""
    fixed, forwards = _through_time(curve, leg, times)
    loadings, errors = fixed.anchored(forwards, scale), scale**2 * fixed.error_variance
    states, index = states_at(curve, times, measure), pd.Index(times, name="time")
    return fan_table(curve.model, loadings, states, quantiles, index, errors)


def _errors(curve: QuotedCurve, times: Array, count: int, rng: np.random.Generator) -> Array:
    """(count, times, contracts) u, which walks like factors that all revert at one rate."""
    starts, years = np.append(0, times[:-1]), curve.maturities
    levels, shares = error_periods(curve, years, starts, times)
    shocks = np.einsum("ip,jp,tp->ijt", levels, levels, shares)
    shocks *= curve.errors.correlation(years[:, None] - years)[..., None]
    decay = np.tile(curve.errors.kept(times - starts), (len(years), 1))
    return walk(Law(decay, 0 * decay, shocks), np.zeros((count, len(years))), rng)


def _through_time(curve: QuotedCurve, leg: Legs | None, times: Array) -> tuple[Fixings, Array]:
    """The law at each time, and its mean. The spot is the contract that expires just then; it is
    never quoted, so it has no pricing error of its own."""
    if leg is not None:
        maturities = np.repeat(leg.maturities, len(times))
        return fixings(curve, times, maturities), np.repeat(curve.forwards(leg), len(times))
    fixed = fixings(curve, times, times)
    return replace(fixed, levels=0 * fixed.levels), curve.forwards(
        Legs(times, np.full(len(times), -1))
    )
