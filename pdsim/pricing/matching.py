"""The scale of the volatility at which one option agrees with its quote."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from pdsim.data.inputs.arguments import number
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.instruments.trades import CALL, PUT, Option, sign_of
from pdsim.pricing import formulas
from pdsim.pricing.pricers import pricers_for
from pdsim.pricing.underlying import underlying_of
from pdsim.pricing.valuation import checked_rate, strike_of

SCALES = (0.02, 20.0)  # Of the volatility. Beyond these, the fit has nothing to say of the market.
_NO_TIME_VALUE = 1e-5  # Of an option's price: less than a message's digits would show.


def scale_for(
    option: Option,
    curve: QuotedCurve,
    dynamics: Dynamics,
    rate: float,
    price: float | None,
    volatility: float | None,
) -> float:
    """Return the scale at which an option has that `price`, or else that implied `volatility`."""
    underlying, rate = underlying_of(option, curve), checked_rate(rate)
    if (price is None) == (volatility is None):
        raise InputError("Give the option's price or its implied_volatility, and only one.")
    forward, strike = underlying.forward, strike_of(option, underlying)
    growth, is_lognormal = np.exp(rate * underlying.expiry), curve.model.in_logs
    if volatility is None:
        target = growth * number("price", np.asarray(price))
    else:
        # Deep in the money, rounding would swallow the time value. By put-call parity the other
        # kind has the same volatility; and a lognormal price has one for all strikes.
        if sign_of(option.kind) * (forward - strike) > 0:
            option = replace(option, kind=PUT if forward > strike else CALL)
        strike = forward if is_lognormal else strike
        variance = max(number("implied_volatility", volatility), 0) ** 2 * underlying.expiry
        formula = formulas.black if is_lognormal else formulas.bachelier
        target = float(formula(forward, variance, strike, sign_of(option.kind)))
    pricers = pricers_for(option, underlying, dynamics, rate)
    pricer = pricers.own if volatility is None or pricers.vanilla is None else pricers.vanilla

    def payoff(scale: float) -> float:
        return pricer(underlying.forwards, strike, scale).value

    low, high = map(payoff, SCALES)
    if low < target < high:
        return float(brentq(lambda scale: payoff(scale) - target, *SCALES, xtol=1e-10))
    if volatility is not None:
        units = "35% is 0.35" if is_lognormal else "Bachelier's is in price units"
        raise InputError(
            f"No volatility from {SCALES[0]:g} to {SCALES[1]:g} times the fit's gives this option "
            f"the implied volatility {volatility:g}. Check the strike and the units ({units}), or "
            "match an option that is nearer to the money and further from its expiry."
        )
    if abs(target - low) <= _NO_TIME_VALUE * low:
        raise InputError(
            f"The price {target / growth:.4g} is what this option is worth with no volatility at "
            "all, so it does not show one. Match an option that is nearer to the money."
        )
    raise InputError(
        f"No volatility near the fit's gives this option the price {target / growth:.6g}: it can "
        f"run from {low / growth:.6g} to {high / growth:.6g}. Check the strike, the kind, the "
        "rate and the units."
    )
