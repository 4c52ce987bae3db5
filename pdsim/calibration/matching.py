"""The simplest calibration: one quote, and the one scale on all volatilities that meets it."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from pdsim.data.inputs.arguments import number
from pdsim.data.terms import EUROPEAN
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.surface import PeriodOptions, Surface
from pdsim.instruments.trades import CALL, PUT, Option, sign_of
from pdsim.pricing.greeks import Priced
from pdsim.pricing.underlying import underlying_of
from pdsim.pricing.valuation import checked_rate, strike_of

SCALES = (0.02, 20.0)  # Of the volatility. Beyond these, the fit has nothing to say of the market.
_NO_TIME_VALUE = 1e-5  # Of an option's price: less than a message's digits would show.


def matched_dynamics(
    option: Option,
    curve: QuotedCurve,
    dynamics: Dynamics,
    rate: float,
    price: float | None,
    volatility: float | None,
) -> Dynamics:
    """Return the dynamics, scaled to give an option that `price` or that implied `volatility`."""
    underlying, rate = underlying_of(option, curve), checked_rate(rate)
    if (price is None) == (volatility is None):
        raise InputError(
            "Give the option's price or its implied_volatility, and only one.",
            kind="argument",
            place="price",
        )
    quoted = Priced(option, underlying, strike_of(option, underlying), dynamics, rate)
    if volatility is None:
        scale = _scale_at_price(quoted, number("price", np.asarray(price)))
    else:
        scale = _scale_at_volatility(quoted, number("implied_volatility", volatility))
    surface = dynamics.surface
    if surface is None or surface.shapes is None:
        strikes = np.full((1, 2), _at(quoted, scale).distance)
        maturities, times = underlying.legs.maturities, underlying.times
        periods = surface.periods if surface else ()
        if underlying.is_period and not (surface and surface.of_period(maturities)):
            own = Surface(maturities[:1], times[:1], strikes, None, curve, scale)
            periods += (PeriodOptions(maturities[0], len(maturities), own, np.ones(1)),)
        strikes = strikes.repeat(len(times), axis=0)
        surface = Surface(maturities, times, strikes, None, curve, scale, periods)
    return replace(dynamics, scale=scale, surface=surface)


def _scale_at_price(quoted: Priced, price: float) -> float:
    if (scale := _root(quoted, price)) is not None:
        return scale
    low, high = (_at(quoted, end).estimate.value for end in SCALES)
    if abs(price - low) <= _NO_TIME_VALUE * low:
        raise InputError(
            f"The price {price:.4g} is what this option is worth with no volatility at all, so it "
            "does not show one. Match an option that is nearer to the money.",
            kind="argument",
            place="price",
        )
    raise InputError(
        f"No volatility near the fit's gives this option the price {price:.6g}: it can run from "
        f"{low:.6g} to {high:.6g}. Check the strike, the kind, the rate and the units.",
        kind="argument",
        place="price",
    )


def _scale_at_volatility(quoted: Priced, volatility: float) -> float:
    """Deep in the money, rounding would swallow the time value. By put-call parity the other kind
    has the same volatility; and a lognormal price with no smile has one for all strikes."""
    underlying, convention = quoted.underlying, quoted.convention
    forward = underlying.forward
    has_skew = quoted.dynamics.model.has_alpha or underlying.is_spread or quoted.pricers.scale_at
    strike = quoted.strike if has_skew else forward
    kind = CALL if strike >= forward else PUT
    sd = max(volatility, 0) * np.sqrt(underlying.expiry)
    plain = Priced(Option(None, kind=kind, style=EUROPEAN), underlying, strike, quoted.dynamics, 0)
    target = float(convention.option(forward, sd, strike, sign_of(kind)))
    if (scale := _root(plain, target)) is not None:
        return scale
    units = f"it is {convention.volatility_kind}'s, so 0.35 is {convention.volatility_text(0.35)}"
    raise InputError(
        f"No volatility from {SCALES[0]:g} to {SCALES[1]:g} times the fit's gives this option "
        f"the implied volatility {volatility:g}. Check the strike and the units ({units}), or "
        "match an option that is nearer to the money and further from its expiry.",
        kind="argument",
        place="implied_volatility",
    )


def _root(priced: Priced, price: float) -> float | None:
    """The scale at which it has that price, if there is one."""

    def excess(scale: float) -> float:
        return _at(priced, scale).estimate.value - price

    if excess(SCALES[0]) < 0 < excess(SCALES[1]):
        return float(brentq(excess, *SCALES, xtol=1e-10))
    return None


def _at(priced: Priced, scale: float) -> Priced:
    """It shares the prepared pricers, which do not depend on the scale."""
    return replace(priced, dynamics=replace(priced.dynamics, scale=scale))
