"""Which method prices which trade."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import one_of
from pdsim.data.terms import AMERICAN, EUROPEAN
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.fixings import Fixings
from pdsim.instruments.trades import STYLES, Option, Swap, Trade, payoff_of
from pdsim.pricing.american import with_early_exercise
from pdsim.pricing.european import Estimate, Pricer, european, has_formula
from pdsim.pricing.strike_scales import strike_scales
from pdsim.pricing.underlying import Underlying


class Pricers(NamedTuple):
    """The work on a trade that does not depend on today's prices, ready for the Greeks to reuse.

    Attributes
    ----------
    own : Pricer
        The expected payoff of a swap, or of a plain call or put in the trade's style.
    vanilla : Pricer or None
        That of the European one. Implied volatility, and so vega, are read from it. It is None if
        the price has no volatility in it.
    sd : float
        The underlying's standard deviation in price units, to first order. It sizes the bumps.
    scale_at : callable or None
        With a smile, it turns a strike and the market's scale into the scale to give the pricers.
    is_formula : bool
        Whether `own` is just Black's or Bachelier's formula.
    """

    own: Pricer
    vanilla: Pricer | None
    sd: float
    scale_at: Callable[[float, float], float] | None = None
    is_formula: bool = False


def pricers_for(trade: Trade, underlying: Underlying, dynamics: Dynamics, rate: float) -> Pricers:
    """Choose and prepare the method. The `rate` matters only to early exercise."""
    weights, forwards = underlying.weights, underlying.forwards
    if isinstance(trade, Swap):  # No quote has a drift, so the dynamics do not matter.

        def linear(forwards: Array, strike: float, scale: float) -> Estimate:
            return Estimate(float(weights @ forwards - strike))

        return Pricers(linear, None, 0.0)
    payoff, fixed = payoff_of(trade), fixings_of(underlying, dynamics)
    is_american = isinstance(trade, Option) and _style(trade, underlying) == AMERICAN
    if underlying.is_period:  # An option on a quarter or a year is on one price, its months' mean.
        mix, weights = weights[None], np.ones(1)
        vanilla = _on_mean(european(fixed, weights, mix @ forwards, payoff.sign), mix)
    else:
        mix, vanilla = np.eye(len(weights)), european(fixed, weights, forwards, payoff.sign)
    own, scale_at = vanilla, None
    if is_american:
        own = with_early_exercise(vanilla, underlying, dynamics, payoff.sign, rate)
    if dynamics.surface and fixed.shapes is not None:
        centres = mix @ dynamics.surface.curve.forwards(underlying.legs)
        scale_at = strike_scales(fixed, weights, centres)
    is_formula = own is vanilla and has_formula(fixed, weights)
    return Pricers(own, vanilla, sd_of(fixed, underlying), scale_at, is_formula)


def _on_mean(pricer: Pricer, mix: Array) -> Pricer:
    return lambda forwards, strike, scale: pricer(mix @ forwards, strike, scale)


def _style(option: Option, underlying: Underlying) -> str:
    if underlying.is_period and option.style != EUROPEAN:
        raise InputError(
            f"This is one option on the whole period, so its style is {EUROPEAN}, and not "
            f"{option.style!r:.20}. For a strip of monthly options, value a book with that line.",
            kind="argument",
            place="style",
        )
    return one_of("style", option.style, STYLES if payoff_of(option).is_plain else (EUROPEAN,))


def fixings_of(underlying: Underlying, dynamics: Dynamics) -> Fixings:
    """Return the distribution of an underlying's legs at their times, or of a period's price."""
    times, maturities = underlying.times, underlying.legs.maturities
    if underlying.is_period:
        return dynamics.period_fixings(
            times[:1], maturities, underlying.weights, underlying.forwards
        )
    return dynamics.fixings(times, maturities)


def sd_of(fixed: Fixings, underlying: Underlying) -> float:
    """Return the standard deviation, in price units, of an underlying from its `fixings_of`."""
    amounts = underlying.weights * fixed.model.convention.slope(underlying.forwards)
    return fixed.sd_of(amounts.sum(keepdims=True) if underlying.is_period else amounts)
