"""A price with its Greeks, which are central differences of the same pricer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number
from pdsim.errors import InputError
from pdsim.forward.quoted_curve import Legs, QuotedCurve
from pdsim.pricing import formulas
from pdsim.pricing.claims import Pricer

SCALES = (0.02, 20.0)  # Of the volatility. Beyond these, the fit has nothing to say of the market.
# Bumps, in standard deviations of the underlying: small for a formula, yet wider than a grid.
_DELTA_BUMP, _GAMMA_BUMP = 0.01, 0.05
_SCALE_BUMP = 0.002
_LEAST_SD = 1e-4  # Of the prices, so that an option at its expiry still has a delta.
# A profile spans so many standard deviations each way; a swap's, this share of its prices.
_PROFILE_SDS, _SWAP_REACH, _PROFILE_POINTS = 2.0, 0.25, 13
_NO_TIME_VALUE = 1e-5  # Of an option's price: less than a message's digits would show.
_MOST_BUMP = 0.05  # Of a price, where that must stay above 0.


@dataclass(frozen=True, eq=False)
class Claim:
    """A payoff at `expiry` on Σ weights·(the legs' prices), whose standard deviation is about `sd`.

    sign: 1 for a call and −1 for a put. payoff: at expiry, by the level of that sum.
    vanilla: the pricer of the plain European option on the same terms. Implied volatility, and so
        vega, are read from it, whatever the payoff. None if the price has no volatility in it.
    """

    curve: QuotedCurve
    legs: Legs
    weights: Array
    strike: float
    sign: float
    expiry: float
    sd: float
    pricer: Pricer
    vanilla: Pricer | None
    payoff: Callable[[Array], Array]

    @property
    def is_lognormal(self) -> bool:
        """Whether the underlying stays above 0."""
        return self.curve.model.in_logs and bool((self.weights > 0).all())


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """Today's value of one unit, in the units of the quotes. Greeks are worked out on first use.

    forward: today's price of the underlying: the future, the spread or the average.
    standard_error: 0 unless the price is simulated. warning: "" unless the price is in doubt.
    """

    price: float
    forward: float
    strike: float
    standard_error: float
    warning: str
    _claim: Claim = field(repr=False)
    _value: Callable[[Array, float], float] = field(repr=False)
    _forwards: Array = field(repr=False)
    _scale: float = field(repr=False)

    @cached_property
    def delta(self) -> pd.Series:
        """The change in price per unit change of each quote, at a fixed volatility."""
        claim, curve = self._claim, self._claim.curve
        # How each leg moves with each quote. An unquoted leg moves with its neighbours' errors.
        slopes = curve.weights(claim.legs)
        if curve.model.in_logs:
            slopes = slopes * self._forwards[:, None] / curve.quotes
        deltas = np.zeros(len(curve.quotes))
        for n in np.flatnonzero(np.abs(claim.weights) @ slopes):
            bump = self._bump(_DELTA_BUMP, slopes[:, n])
            up, down = (
                self._value(self._forwards + h * slopes[:, n], self._scale) for h in (bump, -bump)
            )
            deltas[n] = (up - down) / (2 * bump)
        return pd.Series(deltas, curve.names, name="delta")

    @cached_property
    def gamma(self) -> float:
        """The second derivative as the underlying moves: a spread by its first contract, and an
        average by all of its contracts alike."""
        if self._claim.vanilla is None or self._claim.expiry == 0:
            return 0.0
        along = (self._claim.weights > 0).astype(float)
        bump = self._bump(_GAMMA_BUMP, along)
        up, down = (self._value(self._forwards + h * along, self._scale) for h in (bump, -bump))
        return (up - 2 * self.price + down) / bump**2

    @cached_property
    def vega(self) -> float:
        """The change in price per 1.00 of `implied_volatility`, as all volatilities rise alike."""
        if np.isnan(self.implied_volatility):
            return 0.0
        scales = self._scale * (1 + _SCALE_BUMP), self._scale * (1 - _SCALE_BUMP)
        up, down = (self._value(self._forwards, scale) for scale in scales)
        change = self._implied(scales[0]) - self._implied(scales[1])
        return (up - down) / change if change > 0 else 0.0

    @property
    def volatility_kind(self) -> str:
        """Black, of the log price; or Bachelier, in price units, where prices can be negative."""
        return "Black" if self._claim.is_lognormal else "Bachelier"

    @cached_property
    def implied_volatility(self) -> float:
        """Per √year to the expiry or last fixing. NaN for a swap, or with no time value."""
        return self._implied(self._scale)

    def summary(self) -> pd.Series:
        """The figures by name, with each delta that is not 0."""
        names = (
            "price",
            "standard_error",
            "forward",
            "strike",
            "implied_volatility",
            "gamma",
            "vega",
        )
        deltas = {f"delta {name}": delta for name, delta in self.delta.items() if delta}
        return pd.Series({name: getattr(self, name) for name in names} | deltas)

    def profile(self) -> pd.DataFrame:
        """By the underlying's price: the value `today`, were it to move there as for `gamma`, and
        the payoff `at expiry`."""
        claim, along = self._claim, (self._claim.weights > 0).astype(float)
        reach = _PROFILE_SDS * self._scale * claim.sd or _SWAP_REACH * np.abs(self._forwards).max()
        ends = min(self.forward - reach, self.strike), max(self.forward + reach, self.strike)
        moves = np.union1d(np.linspace(*ends, _PROFILE_POINTS), [self.strike]) - self.forward
        if claim.curve.model.in_logs:
            moves = moves[moves > -(1 - _MOST_BUMP) * self._forwards[along > 0].min()]
        levels = self.forward + moves
        columns = {
            "today": [self._value(self._forwards + move * along, self._scale) for move in moves],
            "at expiry": claim.payoff(levels),
        }
        return pd.DataFrame(columns, pd.Index(levels, name="underlying"))

    def _implied(self, scale: float) -> float:
        claim = self._claim
        if claim.vanilla is None or claim.expiry == 0:
            return np.nan
        value, black = claim.vanilla(self._forwards, scale).value, self.volatility_kind == "Black"
        sd = formulas.implied_sd(value, self.forward, self.strike, claim.sign, black)
        return float(sd / np.sqrt(claim.expiry))

    def _bump(self, sds: float, along: Array) -> float:
        """The step `along` the forwards that moves the underlying by about so many deviations."""
        claim, size = self._claim, np.abs(self._forwards).max() or 1.0
        bump = sds * max(self._scale * claim.sd, _LEAST_SD * size) / (np.abs(claim.weights) @ along)
        if claim.curve.model.in_logs:
            bump = min(bump, _MOST_BUMP / (along / self._forwards).max())
        return float(bump)

    def __repr__(self) -> str:
        return f"<Valuation {self.price:.6g}{f'; {self.warning}' * bool(self.warning)}>"


def value(claim: Claim, scale: float, rate: float, warning: str) -> Valuation:
    """Discounted from the expiry at the continuously compounded `rate`."""
    forwards, discount = claim.curve.forwards(claim.legs), np.exp(-rate * claim.expiry)
    expected, error = claim.pricer(forwards, scale)
    return Valuation(
        float(discount * expected),
        float(claim.weights @ forwards),
        claim.strike,
        float(discount * error),
        warning,
        claim,
        lambda forwards, scale: float(discount * claim.pricer(forwards, scale).value),
        forwards,
        scale,
    )


def scale_for(claim: Claim, rate: float, price: float | None, volatility: float | None) -> float:
    """The scale at which an option has that `price`, or else that implied `volatility`."""
    if (price is None) == (volatility is None):
        raise InputError("Give the option's price or its implied_volatility, and only one.")
    forwards, growth, pricer = (
        claim.curve.forwards(claim.legs),
        np.exp(rate * claim.expiry),
        claim.pricer,
    )
    if volatility is None:
        target = growth * number("price", np.asarray(price))
    else:
        variance = max(number("implied_volatility", volatility), 0) ** 2 * claim.expiry
        formula = formulas.black if claim.is_lognormal else formulas.bachelier
        target = float(formula(forwards[0], variance, claim.strike, claim.sign))
        pricer = claim.vanilla or pricer
    low, high = (pricer(forwards, scale).value for scale in SCALES)
    if low < target < high:
        return float(brentq(lambda s: pricer(forwards, s).value - target, *SCALES, xtol=1e-10))
    if volatility is not None:
        units = "35% is 0.35" if claim.is_lognormal else "Bachelier's is in price units"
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
