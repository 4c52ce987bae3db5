"""Options and swaps on one unit. Terms can be compared, saved, and valued on any day's market.

A strike of None is at the money on the day of valuation. Contracts and times are as in `Market`.
"""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import one_of
from pdsim.data.terms import AMERICAN, EUROPEAN
from pdsim.forward.quoted_curve import Name, Time

CALL, PUT = KINDS = ("call", "put")
STYLES = (EUROPEAN, AMERICAN)


@dataclass(frozen=True)
class Payoff:
    """What a plain call (`sign` 1) or put (−1) pays. Any other kind of option is a subclass.

    A subclass is not `is_plain`, and overrides both methods. It is then priced as its `replica`, so
    it needs no pricer of its own. Only a plain option may be American, or on a book's average.
    """

    sign: float
    is_plain: ClassVar[bool] = True

    def pays(self, gains: Array) -> Array:
        """Return its cash for one unit, where the underlying ends `gains` above the strike."""
        return np.maximum(self.sign * gains, 0)

    def replica(self, strike: float, sd: float) -> list[tuple[float, float]]:
        """Return the quantity and the strike of the plain options of its `sign` that pay the same.

        `sd` is the underlying's standard deviation in price units, to size any gap between strikes.
        """
        return [(1.0, strike)]


# Every kind of option. A name here is also a type in a book, and a `kind` in `Market.option`.
PAYOFFS = {CALL: Payoff(1.0), PUT: Payoff(-1.0)}


@dataclass(frozen=True)
class Option:
    """A call or put on one future, which may be a whole delivery period.

    With no `expiry`, it expires with the future.
    """

    contract: Name
    strike: float | None = None
    expiry: Time = None
    kind: str = CALL
    style: str = EUROPEAN


@dataclass(frozen=True)
class SpreadOption:
    """A European call or put on the price of `first` less that of `second`."""

    first: Name
    second: Name
    strike: float | None = None
    expiry: Time = None
    kind: str = CALL


@dataclass(frozen=True)
class AverageOption:
    """A call or put on the mean price of the front future, paid at the `end`.

    It fixes on each weekday from `start` to `end`, or at that many evenly spaced `fixings`.
    """

    start: Time
    end: Time
    strike: float | None = None
    kind: str = CALL
    fixings: int | None = None


@dataclass(frozen=True)
class Swap:
    """Receives the mean of an `AverageOption` on the same terms, and pays the `strike`."""

    start: Time
    end: Time
    strike: float | None = None
    fixings: int | None = None


Trade: TypeAlias = Option | SpreadOption | AverageOption | Swap


def sign_of(kind: str) -> float:
    """Return 1 for a "call" and −1 for a "put"."""
    return PAYOFFS[one_of("kind", kind, KINDS)].sign


def payoff_of(option: Option | SpreadOption | AverageOption) -> Payoff:
    """Return the `Payoff` of an option's kind, or refuse a kind that is not known."""
    return PAYOFFS[one_of("kind", option.kind, PAYOFFS)]


def payoff(trade: Trade, gains: Array) -> Array:
    """Return what a trade pays at its end, where the underlying is `gains` above the strike."""
    return gains if isinstance(trade, Swap) else payoff_of(trade).pays(gains)
