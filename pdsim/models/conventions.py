"""How each model measures a move of a price: as a log return, or as a change in price units.

Schwartz-Smith is a model of y = log F, and the polynomial diffusion one of y = F. Code that serves
both asks `model.convention` to go between a price F and its y, and never asks which model it has.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy  # It loads `special` on first use, so that a fit need not wait for that.

from pdsim.data.phrases import fixed

_TINY = 1e-300  # Stands in for a ratio of 0 or below, which has no log.
_LEAST_SD = 1e-100  # Stands in for 0, where an option is worth its payoff.


@dataclass(frozen=True)
class Convention(ABC):
    """The scale y on which a model's quotes are polynomials in the factors.

    Methods take numbers, arrays or pandas objects, which broadcast.

    Attributes
    ----------
    volatility_kind : str
        "Black" or "Bachelier": the formula whose volatility is that of y.
    percent : int
        What a move or a volatility of y is multiplied by when people read or type it.
    volatility_unit : str
        The unit of a volatility after that multiplication, as an axis gives it.
    allows_negative : bool
        Whether a price may be 0 or below.
    is_additive : bool
        Whether a sum of prices whose y are normal has a normal y too, so that `option` prices it.
    most_sd : float
        The σ·√t at which an option's price has reached its limit.
    volatility_point : str
        The rise in volatility that traders quote vega for, which is 1 / `percent`.
    """

    volatility_kind: ClassVar[str]
    percent: ClassVar[int]
    volatility_unit: ClassVar[str]
    allows_negative: ClassVar[bool]
    is_additive: ClassVar[bool]
    most_sd: ClassVar[float]
    volatility_point: ClassVar[str]

    @abstractmethod
    def observe(self, prices: Any) -> Any:
        """Return y for those prices."""

    @abstractmethod
    def price(self, y: Any) -> Any:
        """Return the prices for y. Too large a log gives infinity, for callers to judge."""

    @abstractmethod
    def move(self, before: Any, after: Any) -> Any:
        """Return the change in y that takes the prices `before` to those `after`."""

    @abstractmethod
    def moved(self, prices: Any, moves: Any) -> Any:
        """Return the `prices` after those `moves` of y."""

    @abstractmethod
    def slope(self, prices: Any) -> Any:
        """Return dF/dy at those prices: what turns a small move of y into price units."""

    @abstractmethod
    def convexity(self, variance: Any) -> Any:
        """Return by how much the y of a mean price exceeds the mean of a normal y."""

    @abstractmethod
    def volatility_text(self, volatility: float) -> str:
        """Return a yearly volatility as a message gives it."""

    @abstractmethod
    def volatility_figure(self, volatility: float, places: int) -> str:
        """Return it as a headline gives it, where prices have so many decimal `places`."""

    @abstractmethod
    def matched_variance(self, mean: Any, variance: Any) -> Any:
        """Return the variance of the normal y whose price has that `mean` and `variance`."""

    @abstractmethod
    def option(self, forward: Any, sd: Any, strike: Any, sign: Any) -> Any:
        """Return the expected payoff of a call (`sign` 1) or a put (−1), where σ·√t is `sd`."""

    @abstractmethod
    def most_time_value(self, forward: Any, strike: Any) -> Any:
        """Return the limit of an option's time value, as its volatility grows without end."""

    def d1(self, forward: Any, sd: Any, strike: Any) -> Any:
        """Return the standard normal quantile of a call's delta."""
        return (self.convexity(sd**2) - self.move(forward, strike)) / sd

    def vega(self, forward: Any, sd: Any, strike: Any) -> Any:
        """Return the slope of `option` in `sd`."""
        return self.slope(forward) * normal_density(self.d1(forward, sd, strike))


class Lognormal(Convention):
    """y = log F, so moves are shares of the price."""

    volatility_kind, percent, volatility_unit, allows_negative = "Black", 100, "% a year", False
    is_additive, most_sd, volatility_point = False, 20.0, "percentage point"

    def observe(self, prices: Any) -> Any:
        return np.log(prices)

    def price(self, y: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(y)

    def move(self, before: Any, after: Any) -> Any:
        return np.log(np.maximum(after / before, _TINY))

    def moved(self, prices: Any, moves: Any) -> Any:
        return prices * np.exp(moves)

    def slope(self, prices: Any) -> Any:
        return prices

    def convexity(self, variance: Any) -> Any:
        return variance / 2

    def volatility_text(self, volatility: float) -> str:
        return f"{volatility:.0%}" if volatility >= 0.1 else f"{volatility:.1%}"

    def volatility_figure(self, volatility: float, places: int) -> str:
        return f"{volatility:.1%}"

    def matched_variance(self, mean: Any, variance: Any) -> Any:
        return np.log1p(variance / mean**2)

    def option(self, forward: Any, sd: Any, strike: Any, sign: Any) -> Any:
        """Black (1976). A strike of 0 or below is always exercised, or never."""
        sd, cdf = np.maximum(sd, _LEAST_SD), scipy.special.ndtr
        d1 = (np.log(forward) - np.log(np.maximum(strike, _TINY))) / sd + sd / 2
        return sign * (forward * cdf(sign * d1) - strike * cdf(sign * (d1 - sd)))

    def most_time_value(self, forward: Any, strike: Any) -> Any:
        return np.minimum(forward, strike)


class Normal(Convention):
    """y = F, so moves are in price units."""

    volatility_kind, percent, volatility_unit = "Bachelier", 1, "Price units a year"
    allows_negative = True
    is_additive, most_sd, volatility_point = True, np.inf, "price unit"

    def observe(self, prices: Any) -> Any:
        return prices

    def price(self, y: Any) -> Any:
        return y

    def move(self, before: Any, after: Any) -> Any:
        return np.subtract(after, before)

    def moved(self, prices: Any, moves: Any) -> Any:
        return prices + moves

    def slope(self, prices: Any) -> Any:
        return 1.0

    def convexity(self, variance: Any) -> Any:
        return 0.0

    def volatility_text(self, volatility: float) -> str:
        return f"{float(f'{volatility:.3g}'):g} price units"

    def volatility_figure(self, volatility: float, places: int) -> str:
        return fixed(volatility, places)

    def matched_variance(self, mean: Any, variance: Any) -> Any:
        return variance

    def option(self, forward: Any, sd: Any, strike: Any, sign: Any) -> Any:
        """Bachelier (1900)."""
        sd = np.maximum(sd, _LEAST_SD)
        d = sign * (forward - strike) / sd
        return sd * (d * scipy.special.ndtr(d) + normal_density(d))

    def most_time_value(self, forward: Any, strike: Any) -> Any:
        return np.inf


def normal_density(z: Any) -> Any:
    """Return the standard normal density. It is 0 beyond 40, where a square could overflow."""
    return np.exp(-(np.minimum(np.abs(z), 40) ** 2) / 2) / np.sqrt(2 * np.pi)


LOGNORMAL, NORMAL = Lognormal(), Normal()
CONVENTIONS = {own.volatility_kind: own for own in (LOGNORMAL, NORMAL)}
