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
from pdsim.instruments.trades import STYLES, Option, Swap, Trade, sign_of
from pdsim.pricing.american import with_early_exercise
from pdsim.pricing.european import Estimate, Pricer, european
from pdsim.pricing.strike_scales import strike_scales
from pdsim.pricing.underlying import Underlying


class Pricers(NamedTuple):
    """The work on a trade that does not depend on today's prices, ready for the Greeks to reuse.

    Attributes
    ----------
    own : Pricer
        The trade's expected payoff.
    vanilla : Pricer or None
        That of the plain European option on the same terms. Implied volatility, and so vega, are
        read from it, whatever the payoff. It is None if the price has no volatility in it.
    sd : float
        The underlying's standard deviation in price units, to first order. It sizes the bumps.
    scale_at : callable or None
        With a smile, it turns a strike and the law's scale into the scale to give the pricers.
    """

    own: Pricer
    vanilla: Pricer | None
    sd: float
    scale_at: Callable[[float, float], float] | None = None


def pricers_for(trade: Trade, underlying: Underlying, dynamics: Dynamics, rate: float) -> Pricers:
    """Choose and prepare the method. The `rate` matters only to early exercise."""
    weights, forwards = underlying.weights, underlying.forwards
    if isinstance(trade, Swap):  # No quote has a drift, so the law does not matter.

        def linear(forwards: Array, strike: float, scale: float) -> Estimate:
            return Estimate(float(weights @ forwards - strike))

        return Pricers(linear, None, 0.0)
    if underlying.is_period:
        return _of_period(trade, underlying, dynamics)
    fixed, sign = law_of(underlying, dynamics), sign_of(trade.kind)
    own = vanilla = european(fixed, weights, forwards, sign)
    if isinstance(trade, Option) and one_of("style", trade.style, STYLES) == AMERICAN:
        own = with_early_exercise(vanilla, underlying, dynamics, sign, rate)
    scale_at = None
    if dynamics.surface and fixed.shapes is not None:
        scale_at = strike_scales(fixed, weights, dynamics.surface.curve.forwards(underlying.legs))
    return Pricers(own, vanilla, sd_of(fixed, underlying), scale_at)


def _of_period(trade: Trade, underlying: Underlying, dynamics: Dynamics) -> Pricers:
    """One option on a quarter or a year is that on a single price, which is its months' mean."""
    assert not isinstance(trade, Swap)
    if isinstance(trade, Option) and trade.style != EUROPEAN:
        raise InputError(
            f"This is one option on the whole period, so its style is {EUROPEAN}, and not "
            f"{trade.style!r:.20}. For a strip of monthly options, value a book with that line.",
            kind="argument",
            place="style",
        )
    weights, one = underlying.weights, np.ones(1)
    fixed, mean = law_of(underlying, dynamics), weights[None]
    plain = european(fixed, one, mean @ underlying.forwards, sign_of(trade.kind))

    def own(forwards: Array, strike: float, scale: float) -> Estimate:
        return plain(mean @ forwards, strike, scale)

    scale_at = None
    if dynamics.surface and fixed.shapes is not None:
        scale_at = strike_scales(
            fixed, one, mean @ dynamics.surface.curve.forwards(underlying.legs)
        )
    return Pricers(own, own, sd_of(fixed, underlying), scale_at)


def law_of(underlying: Underlying, dynamics: Dynamics) -> Fixings:
    """Return the law of an underlying's legs at their times; or of a period's one price."""
    times, maturities = underlying.times, underlying.legs.maturities
    if underlying.is_period:
        return dynamics.period_fixings(
            times[:1], maturities, underlying.weights, underlying.forwards
        )
    return dynamics.fixings(times, maturities)


def sd_of(fixed: Fixings, underlying: Underlying) -> float:
    """Return the standard deviation, in price units, of an underlying from its `law_of`."""
    amounts = underlying.weights * (underlying.forwards if fixed.model.in_logs else 1)
    amounts = amounts.sum(keepdims=True) if underlying.is_period else amounts
    variance = fixed.covariance if len(amounts) > 1 else fixed.variance[None]
    return float(np.sqrt(np.abs(amounts @ variance @ amounts)))
