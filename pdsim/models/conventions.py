"""How each model measures a move of a price: as a log return, or as a change in price units.

Schwartz-Smith is a model of y = log F, and the polynomial diffusion one of y = F. Code that serves
both asks `model.convention` to go between a price F and its y, and never asks which model it has.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

_TINY = 1e-300  # Stands in for a ratio of 0 or below, which has no log.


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
    """

    volatility_kind: ClassVar[str]
    percent: ClassVar[int]
    volatility_unit: ClassVar[str]
    allows_negative: ClassVar[bool]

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


class Lognormal(Convention):
    """y = log F, so moves are shares of the price."""

    volatility_kind, percent, volatility_unit, allows_negative = "Black", 100, "% a year", False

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


class Normal(Convention):
    """y = F, so moves are in price units."""

    volatility_kind, percent, volatility_unit = "Bachelier", 1, "Price units a year"
    allows_negative = True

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


LOGNORMAL, NORMAL = Lognormal(), Normal()
