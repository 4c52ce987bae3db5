"""A price with its Greeks, which are central differences of the same pricer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.instruments.trades import Swap, Trade, payoff, sign_of
from pdsim.pricing import formulas
from pdsim.pricing.pricers import Pricers, pricers_for
from pdsim.pricing.underlying import Underlying, underlying_of

# Bumps, in standard deviations of the underlying: small for a formula, yet wider than a grid.
_DELTA_BUMP, _GAMMA_BUMP = 0.01, 0.05
_SCALE_BUMP = 0.002
_LEAST_SD = 1e-4  # Of the prices, so that an option at its expiry still has a delta.
# A profile spans so many standard deviations each way; a swap's, this share of its prices.
_PROFILE_SDS, _SWAP_REACH, _PROFILE_POINTS = 2.0, 0.25, 13
_MOST_BUMP = 0.05  # Of a price, where that must stay above 0.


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
    _trade: Trade = field(repr=False)
    _underlying: Underlying = field(repr=False)
    _curve: QuotedCurve = field(repr=False)
    _dynamics: Dynamics = field(repr=False)
    _rate: float = field(repr=False)

    @cached_property
    def delta(self) -> pd.Series:
        """The change in price per unit change of each quote, at a fixed volatility."""
        curve, underlying = self._curve, self._underlying
        # How each leg moves with each quote. An unquoted leg moves with its neighbours' errors.
        slopes = curve.weights(underlying.legs)
        if curve.model.in_logs:
            slopes = slopes * underlying.forwards[:, None] / curve.quotes
        deltas = np.zeros(len(curve.quotes))
        for n in np.flatnonzero(np.abs(underlying.weights) @ slopes):
            bump = self._bump(_DELTA_BUMP, slopes[:, n])
            up, down = (self._price(h * slopes[:, n]) for h in (bump, -bump))
            deltas[n] = (up - down) / (2 * bump)
        return pd.Series(deltas, curve.names, name="delta")

    @cached_property
    def gamma(self) -> float:
        """The second derivative as the underlying moves: a spread by its first contract, and an
        average by all of its contracts alike."""
        if self._pricers.vanilla is None or self._underlying.expiry == 0:
            return 0.0
        along = (self._underlying.weights > 0).astype(float)
        bump = self._bump(_GAMMA_BUMP, along)
        up, down = (self._price(h * along) for h in (bump, -bump))
        return (up - 2 * self.price + down) / bump**2

    @cached_property
    def vega(self) -> float:
        """The change in price per 1.00 of `implied_volatility`, as all volatilities rise alike."""
        if np.isnan(self.implied_volatility):
            return 0.0
        up, down = 1 + _SCALE_BUMP, 1 - _SCALE_BUMP
        change = self._implied(up) - self._implied(down)
        return (self._price(0.0, up) - self._price(0.0, down)) / change if change > 0 else 0.0

    @property
    def volatility_kind(self) -> str:
        """Black, of the log price; or Bachelier, in price units, where prices can be negative."""
        is_lognormal = self._curve.model.in_logs and (self._underlying.weights > 0).all()
        return "Black" if is_lognormal else "Bachelier"

    @cached_property
    def implied_volatility(self) -> float:
        """Per √year to the expiry or last fixing. NaN for a swap, or with no time value."""
        return self._implied(1.0)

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
        forwards, along = self._underlying.forwards, (self._underlying.weights > 0).astype(float)
        reach = _PROFILE_SDS * self._sd or _SWAP_REACH * np.abs(forwards).max()
        ends = min(self.forward - reach, self.strike), max(self.forward + reach, self.strike)
        moves = np.union1d(np.linspace(*ends, _PROFILE_POINTS), [self.strike]) - self.forward
        if self._curve.model.in_logs:
            moves = moves[moves > -(1 - _MOST_BUMP) * forwards[along > 0].min()]
        levels = self.forward + moves
        columns = {
            "today": [self._price(move * along) for move in moves],
            "at expiry": payoff(self._trade, levels - self.strike),
        }
        return pd.DataFrame(columns, pd.Index(levels, name="underlying"))

    @cached_property
    def _pricers(self) -> Pricers:
        return pricers_for(self._trade, self._underlying, self._dynamics, self._rate)

    @property
    def _sd(self) -> float:
        return self._dynamics.scale * self._pricers.sd

    def _price(self, moves: Array | float, times_the_scale: float = 1.0) -> float:
        """Were the legs' prices to move by so much, and the volatility to be so many times this."""
        forwards, scale = self._underlying.forwards + moves, self._dynamics.scale * times_the_scale
        discount = np.exp(-self._rate * self._underlying.expiry)
        return float(discount * self._pricers.own(forwards, self.strike, scale).value)

    def _implied(self, times_the_scale: float) -> float:
        trade, underlying, vanilla = self._trade, self._underlying, self._pricers.vanilla
        if isinstance(trade, Swap) or vanilla is None or underlying.expiry == 0:
            return np.nan
        scale, black = self._dynamics.scale * times_the_scale, self.volatility_kind == "Black"
        value = vanilla(underlying.forwards, self.strike, scale).value
        sd = formulas.implied_sd(value, self.forward, self.strike, sign_of(trade.kind), black)
        return float(sd / np.sqrt(underlying.expiry))

    def _bump(self, sds: float, along: Array) -> float:
        """The step `along` the forwards that moves the underlying by about so many deviations."""
        forwards, weights = self._underlying.forwards, self._underlying.weights
        size = np.abs(forwards).max() or 1.0
        bump = sds * max(self._sd, _LEAST_SD * size) / (np.abs(weights) @ along)
        if self._curve.model.in_logs:
            bump = min(bump, _MOST_BUMP / (along / forwards).max())
        return float(bump)

    def __getstate__(self) -> dict[str, Any]:
        # Pricers are functions. A copy makes its own from the terms, when it needs them.
        return {name: value for name, value in vars(self).items() if name != "_pricers"}

    def __repr__(self) -> str:
        return f"<Valuation {self.price:.6g}{f'; {self.warning}' * bool(self.warning)}>"


def value(
    trade: Trade,
    curve: QuotedCurve,
    dynamics: Dynamics,
    rate: float,
    doubt: Callable[[Underlying], str] = lambda underlying: "",
) -> Valuation:
    """Value one unit of a trade.

    Parameters
    ----------
    trade : Trade
        Its terms.
    curve, dynamics : QuotedCurve and Dynamics
        Where prices start, and how they move.
    rate : float
        The continuously compounded interest rate, per year.
    doubt : callable
        It gives the valuation's `warning`, from what the trade is written on.
    """
    underlying, rate = underlying_of(trade, curve), checked_rate(rate)
    strike = strike_of(trade, underlying)
    pricers = pricers_for(trade, underlying, dynamics, rate)
    estimate = pricers.own(underlying.forwards, strike, dynamics.scale)
    price, error = (float(np.exp(-rate * underlying.expiry) * part) for part in estimate)
    figures = price, underlying.forward, strike, error, doubt(underlying)
    valuation = Valuation(*figures, trade, underlying, curve, dynamics, rate)
    vars(valuation)["_pricers"] = pricers
    return valuation


def strike_of(trade: Trade, underlying: Underlying) -> float:
    """Return the trade's strike, or today's forward if it is at the money."""
    return underlying.forward if trade.strike is None else number("strike", trade.strike)


def checked_rate(rate: float) -> float:
    """Return an interest rate as a share a year, or refuse one that was given in percent."""
    if abs(checked := number("rate", rate)) > 1:
        raise InputError(f"rate is {checked:g}, which is {checked:.0%} a year. Write 3% as 0.03.")
    return checked
