"""One unit of a trade under moved prices, another volatility or less time; and so its Greeks.

The Greeks are central differences of the same pricer that gives the price. Where there is a smile,
all of them leave the strike its own volatility: they are "sticky strike".
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from pdsim.arrays import Array
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.surface import EXTRAPOLATED, FORECAST
from pdsim.instruments.trades import Swap, Trade, payoff, payoff_of
from pdsim.models.conventions import NORMAL, Convention
from pdsim.pricing import formulas
from pdsim.pricing.european import Estimate
from pdsim.pricing.pricers import Pricers, fixings_of, pricers_for, sd_of
from pdsim.pricing.underlying import Underlying

# Bumps, in standard deviations of the underlying: small for a formula, yet wider than a grid.
_DELTA_BUMP, _GAMMA_BUMP = 0.01, 0.05
_SCALE_BUMP = 0.002
_LEAST_SD = 1e-4  # Of the prices, so that an option at its expiry still has a delta.
MOST_BUMP = 0.05  # Of a price, where that must stay above 0.
_LEAST_PRICE = 1e-6  # Of today's, where prices must stay above 0.
# Where many scenarios are priced exactly, in standard deviations from the strike.
_NODES = np.array([-3, -2, -1, 0, 1, 2, 3])
_NO_VARIANCE = 1e-12  # Of the variance to expiry. With less left, an option is its payoff.


@dataclass(frozen=True, eq=False)
class Priced:
    """A trade on one day's market. All values are of one unit, in the units of the quotes.

    Attributes
    ----------
    trade : Trade
        Its kind and style. What it is written on, and its strike, are the next two.
    rate : float
        The continuously compounded interest rate, per year.
    shared : dict
        The work that does not depend on the strike. Trades that differ in nothing else may share
        one dictionary.
    """

    trade: Trade
    underlying: Underlying
    strike: float
    dynamics: Dynamics
    rate: float
    shared: dict[Any, Any] = field(default_factory=dict)

    @property
    def pricers(self) -> Pricers:
        """The method, prepared on first use."""
        if "pricers" not in self.shared:
            parts = self.trade, self.underlying, self.dynamics, self.rate
            self.shared["pricers"] = pricers_for(*parts)
        return self.shared["pricers"]

    @cached_property
    def scale(self) -> float:
        """The factor on the volatility: the market's, with the smile's part at this strike."""
        return self._scale_at(self.strike)

    @property
    def sd(self) -> float:
        """The underlying's standard deviation by its expiry, in price units, to first order."""
        return self.scale * self.pricers.sd

    @property
    def along(self) -> Array:
        """How each leg moves if the underlying rises by 1: a spread by its first leg alone."""
        return (self.underlying.weights > 0).astype(float)

    @cached_property
    def convention(self) -> Convention:
        """That of its volatility: the model's, or Bachelier's for a spread, which has no log."""
        return NORMAL if self.underlying.is_spread else self.dynamics.model.convention

    @cached_property
    def estimate(self) -> Estimate:
        """Today's price, and its standard error."""
        found = self._expected(self.underlying.forwards, 1.0)
        return Estimate(*(float(self._discount(0) * part) for part in found))

    def price(self, moves: Any = 0.0, volatility: float = 1.0, elapsed: float = 0.0) -> float:
        """Return the value with the legs' prices higher by `moves`, one number or (legs,).

        The volatility is so many times today's, and `elapsed` years have passed. Time takes away
        its share of the variance. That is exact for a lognormal European option, and otherwise
        takes the distribution that is left to have the shape of the whole.
        """
        underlying, (own, vanilla, *_) = self.underlying, self.pricers
        forwards, left = underlying.forwards + moves, self._share_left(elapsed)
        forwards = _floored(forwards, underlying.forwards, self.dynamics.model.convention)
        if left == 0:
            return float(self._discount(elapsed) * self._payoff(underlying.weights @ forwards))
        value = self._expected(forwards, volatility * left).value
        if not elapsed or vanilla is None or vanilla is own:
            return float(self._discount(elapsed) * value)
        # The right to exercise early is worth the interest that is still to come.
        plain = vanilla(forwards, self.strike, self.scale * volatility * left).value
        early = self._discount(0) * (value - plain) * (1 - elapsed / underlying.expiry)
        now = self._payoff(underlying.weights @ forwards)
        return float(max(self._discount(elapsed) * plain + early, now))

    def prices(self, changes: Array, elapsed: float, volatility: Any = 1.0) -> Array:
        """Return `price` in many scenarios, in which the underlying is higher by `changes` (n,).

        Black's or Bachelier's formula gives each one's bulk, kink and all. What the exact price
        adds to that is smooth, so it is found at a few nodes and joined by a cubic spline. The
        `volatility`, one number or (n,), changes the bulk alone.
        """
        forward, discount = self.underlying.forward, self._discount(elapsed)
        if (sd := self.sd * self._share_left(elapsed)) == 0:
            return discount * self._payoff(forward + changes)
        assert not isinstance(self.trade, Swap)
        sign, convention = payoff_of(self.trade).sign, self.convention

        def bulk(levels: Array, sds: Any) -> Array:
            levels, sds = _floored(levels, forward, convention), sds / convention.slope(forward)
            values = [
                quantity * convention.option(levels, scale / self.scale * sds, strike, sign)
                for quantity, strike, scale in self._replica
            ]
            return discount * np.sum(values, axis=0)

        values = bulk(forward + changes, sd * volatility)
        if self.pricers.is_formula:
            return values
        low, high = changes.min(), changes.max() + _LEAST_SD * sd
        # Half of the nodes span the scenarios, and the rest crowd in where the price bends.
        wide, near = np.linspace(low, high, len(_NODES)), self.strike - forward + sd * _NODES
        apart = np.abs(near[:, None] - wide).min(axis=1) > sd / 4
        nodes = np.union1d(wide, near[apart & (near > low) & (near < high)])
        exact = [self.price(node * self.along, 1, elapsed) for node in nodes]
        return values + CubicSpline(nodes, exact - bulk(forward + nodes, sd))(changes)

    def delta(self, along: Array) -> float:
        """Return the change in price as the legs move `along` (legs,), at a fixed volatility."""
        if self._is_settling:
            return 0.0
        bump = self._bump(_DELTA_BUMP, along)
        return (self.price(bump * along) - self.price(-bump * along)) / (2 * bump)

    @cached_property
    def gamma(self) -> float:
        """The second derivative of the price as the underlying rises."""
        if self.pricers.vanilla is None or self.underlying.expiry == 0:
            return 0.0
        bump = self._bump(_GAMMA_BUMP, self.along)
        up, down = (self.price(h * self.along) for h in (bump, -bump))
        return (up - 2 * self.estimate.value + down) / bump**2

    @cached_property
    def scale_slope(self) -> float:
        """The change in price per 1.00 of the factor by which all volatilities rise."""
        up, down = (self.price(0.0, 1 + h) for h in (_SCALE_BUMP, -_SCALE_BUMP))
        return (up - down) / (2 * _SCALE_BUMP)

    @cached_property
    def vega(self) -> float:
        """The change in price per 1.00 of `implied_volatility`, as all volatilities rise alike."""
        if np.isnan(self.implied_volatility):
            return 0.0
        change = self._implied(1 + _SCALE_BUMP) - self._implied(1 - _SCALE_BUMP)
        return 2 * _SCALE_BUMP * self.scale_slope / change if change > 0 else 0.0

    @cached_property
    def implied_volatility(self) -> float:
        """Per √year to the expiry or last fixing. It is NaN for a swap, or with no time value."""
        return self._implied(1.0)

    @property
    def distance(self) -> float:
        """The strike's distance from the forward, in standard deviations at the money."""
        forward, sd = self.underlying.forward, self.dynamics.scale * self.pricers.sd
        apart = self.convention.move(forward, self.strike) * self.convention.slope(forward)
        return float(apart / sd) if sd else 0.0

    @cached_property
    def source(self) -> str:
        """Where its volatility comes from: one of `SOURCES`, or "" if its price needs none."""
        underlying, surface = self.underlying, self.dynamics.surface
        if isinstance(self.trade, Swap) or underlying.expiry == 0:
            return ""
        if surface is None:
            return FORECAST
        if underlying.is_spread:  # No quote shows how two contracts move together.
            return EXTRAPOLATED
        legs = underlying.times, underlying.legs.maturities
        if underlying.is_period and (own := surface.of_period(legs[1])):
            surface, legs = own.surface, (legs[0][:1], legs[1][:1])
        return surface.source(*legs, self.distance, self.dynamics.scale)

    @cached_property
    def _width(self) -> float:
        """`sd`, kept above 0."""
        return max(self.sd, _LEAST_SD * float(np.abs(self.underlying.forwards).max() or 1.0))

    @property
    def _is_settling(self) -> bool:
        """Whether it ends today with a payoff that may jump, which no replica or bump suits."""
        trade, is_today = self.trade, self.underlying.expiry == 0
        return is_today and not isinstance(trade, Swap) and not payoff_of(trade).is_plain

    @cached_property
    def _replica(self) -> list[tuple[float, float, float]]:
        """The quantity, the strike and the volatility's scale of each plain option in it."""
        if isinstance(self.trade, Swap) or payoff_of(self.trade).is_plain:
            return [(1.0, self.strike, self.scale)]
        options = payoff_of(self.trade).replica(self.strike, self._width)
        return [(quantity, strike, self._scale_at(strike)) for quantity, strike in options]

    def _scale_at(self, strike: float) -> float:
        scale, scale_at = self.dynamics.scale, self.pricers.scale_at
        return scale if scale_at is None else scale_at(strike, scale)

    def _expected(self, forwards: Array, volatility: float) -> Estimate:
        if self._is_settling:
            return Estimate(float(self._payoff(self.underlying.weights @ forwards)))
        value = error = 0.0
        for quantity, strike, scale in self._replica:
            found = self.pricers.own(forwards, strike, scale * volatility)
            value, error = value + quantity * found.value, error + quantity * found.standard_error
        return Estimate(value, abs(error))

    def _discount(self, elapsed: float) -> float:
        return float(np.exp(-self.rate * max(self.underlying.expiry - elapsed, 0)))

    def _payoff(self, levels: Any) -> Any:
        return payoff(self.trade, levels - self.strike)

    def _share_left(self, elapsed: float) -> float:
        """The share of the underlying's standard deviation that comes after so many years."""
        underlying = self.underlying
        if not elapsed:
            return 1.0
        if elapsed >= underlying.expiry or self.pricers.sd == 0:
            return 0.0
        if elapsed not in self.shared:
            early = replace(underlying, times=np.minimum(underlying.times, elapsed))
            sd = sd_of(fixings_of(early, self.dynamics), early)
            self.shared[elapsed] = 1 - (sd / self.pricers.sd) ** 2
        return float(np.sqrt(left)) if (left := self.shared[elapsed]) > _NO_VARIANCE else 0.0

    def _implied(self, volatility: float) -> float:
        trade, underlying, vanilla = self.trade, self.underlying, self.pricers.vanilla
        if isinstance(trade, Swap) or vanilla is None or underlying.expiry == 0:
            return np.nan
        value = vanilla(underlying.forwards, self.strike, self.scale * volatility).value
        terms = underlying.forward, self.strike, payoff_of(trade).sign, self.convention
        return float(formulas.implied_sd(value, *terms) / np.sqrt(underlying.expiry))

    def _bump(self, sds: float, along: Array) -> float:
        """The step `along` the forwards that moves the underlying by about so many deviations."""
        forwards, weights = self.underlying.forwards, self.underlying.weights
        bump = sds * self._width / (np.abs(weights) @ along)
        if not self.dynamics.model.convention.allows_negative:
            bump = min(bump, MOST_BUMP / (along / forwards).max())
        return float(bump)

    def __getstate__(self) -> dict[str, Any]:
        # Pricers are functions. A copy makes its own from the terms, when it needs them.
        return vars(self) | {"shared": {}}


def _floored(prices: Array, today: Any, convention: Convention) -> Array:
    return prices if convention.allows_negative else np.maximum(prices, _LEAST_PRICE * today)
