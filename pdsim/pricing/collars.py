"""The strike at which a strip of calls pays for a strip of puts, or the reverse."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from pdsim.errors import InputError
from pdsim.instruments.trades import CALL, PUT, sign_of
from pdsim.pricing.holdings import Holdings

_MOST_DOUBLINGS = 12  # Of the search's width, which begins at one standard deviation.
_WORTHLESS = 1e-5  # Of a standard deviation. Less is under the smallest tick of any market.


def costless_strike(held: Holdings) -> float:
    """Return the strike at which the other kind of option is worth as much as the one line held."""
    (given,), day, live = held.book.lines, held.day, list(held.live())
    if not live or given.strike is None:
        raise InputError(
            f"The options on {given.contract:.40} have expired. Give a later period.",
            kind="past",
            place="period",
        )
    premium, other = sum(holding.value for holding, _ in live), CALL if given.kind == PUT else PUT
    units, sd = sum(h.units for h, _ in live), max(priced.sd for _, priced in live)
    forward = float(np.mean([holding.forward for holding, _ in live]))
    if premium <= _WORTHLESS * sd * units:
        raise InputError(
            f"The {given.kind}s at {given.strike:g} are worth next to nothing, so no {other} pays "
            "for just that. Give a strike that is nearer to the price, in the units of the quotes.",
            kind="argument",
            place=given.kind,
        )

    if sign_of(given.kind) * (forward - given.strike) > 0:
        side = "above" if given.kind == PUT else "below"
        raise InputError(
            f"The {given.kind}s' strike of {given.strike:g} is {side} the period's price of "
            f"{forward:.4g}, so the floor would be above the cap. Give one on the other side.",
            kind="argument",
            place=given.kind,
        )

    def surplus(strike: float) -> float:
        line = replace(given, type=other, strike=strike)
        return sum(day.hold(0, line, holding.trade).value for holding, _ in live) - premium

    # A call's value falls as its strike rises, and a put's rises.
    way = sign_of(other) * np.sign(surplus(forward))
    width = max(sd, abs(given.strike - forward))
    for _ in range(_MOST_DOUBLINGS):
        if surplus(forward) * surplus(far := forward + way * width) <= 0:
            return float(brentq(surplus, min(forward, far), max(forward, far), xtol=1e-9 * width))
        width *= 2
    raise InputError(
        f"No {other} is worth as much as the {given.kind}s at {given.strike:g}. Give a strike that "
        "is nearer to the price, in the units of the quotes.",
        kind="argument",
        place=given.kind,
    )
