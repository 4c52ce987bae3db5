"""The price of one unit of an option or a swap, as users get it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import number
from pdsim.data.phrases import name_list
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.instruments.trades import Trade, payoff
from pdsim.pricing.greeks import MOST_BUMP, Priced
from pdsim.pricing.underlying import Underlying, underlying_of

# A profile spans so many standard deviations each way; a swap's, this share of its prices.
_PROFILE_SDS, _SWAP_REACH, _PROFILE_POINTS = 2.0, 0.25, 13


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
    _priced: Priced = field(repr=False)
    _curve: QuotedCurve = field(repr=False)

    @property
    def contracts(self) -> list[str]:
        """The contracts that it is written on, by their market and month, such as NGZ20."""
        curve, underlying = self._curve, self._priced.underlying
        found = curve.contracts(underlying.legs)
        if underlying.is_period:
            found = [curve.board.period(found[0].delivery, len(found))]
        return list(dict.fromkeys(contract.code for contract in found))

    @cached_property
    def delta(self) -> pd.Series:
        """The change in price per unit change of each quote, at a fixed volatility."""
        curve, underlying = self._curve, self._priced.underlying
        # How each leg moves with each quote. An unquoted leg moves with its neighbours' errors.
        slopes = curve.weights(underlying.legs)
        if curve.model.in_logs:
            slopes = slopes * underlying.forwards[:, None] / curve.quotes
        deltas = np.zeros(len(curve.quotes))
        for n in np.flatnonzero(np.abs(underlying.weights) @ slopes):
            deltas[n] = self._priced.delta(slopes[:, n])
        return curve.by_quote(deltas).rename("delta")

    @property
    def gamma(self) -> float:
        """The second derivative as the underlying moves: a spread by its first contract, and an
        average by all of its contracts alike."""
        return self._priced.gamma

    @property
    def vega(self) -> float:
        """The change in price per 1.00 of `implied_volatility`, as all volatilities rise alike."""
        return self._priced.vega

    @property
    def volatility_kind(self) -> str:
        """Black, of the log price; or Bachelier, in price units, where prices can be negative."""
        return "Black" if self._priced.is_lognormal else "Bachelier"

    @property
    def implied_volatility(self) -> float:
        """Per √year to the expiry or last fixing. NaN for a swap, or with no time value."""
        return self._priced.implied_volatility

    @property
    def volatility_source(self) -> str:
        """Where the volatility comes from: "quoted", "interpolated", "extrapolated" or "forecast".

        It is "" for a swap, and for an option that expires today.
        """
        return self._priced.source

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
        priced = self._priced
        forwards, along = priced.underlying.forwards, priced.along
        reach = _PROFILE_SDS * priced.sd or _SWAP_REACH * np.abs(forwards).max()
        ends = min(self.forward - reach, self.strike), max(self.forward + reach, self.strike)
        moves = np.union1d(np.linspace(*ends, _PROFILE_POINTS), [self.strike]) - self.forward
        if self._curve.model.in_logs:
            moves = moves[moves > -(1 - MOST_BUMP) * forwards[along > 0].min()]
        levels = self.forward + moves
        columns = {
            "today": [priced.price(move * along) for move in moves],
            "at expiry": payoff(priced.trade, levels - self.strike),
        }
        return pd.DataFrame(columns, pd.Index(levels, name="underlying"))

    def __repr__(self) -> str:
        doubt = f"; {self.warning}" * bool(self.warning)
        whole = " as a whole, with one expiry" * self._priced.underlying.is_period
        return f"<Valuation {self.price:.6g}, on {name_list(self.contracts)}{whole}{doubt}>"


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
    priced = Priced(trade, underlying, strike_of(trade, underlying), dynamics, rate)
    price, error = priced.estimate
    figures = price, underlying.forward, priced.strike, error, doubt(underlying)
    return Valuation(*figures, priced, curve)


def strike_of(trade: Trade, underlying: Underlying) -> float:
    """Return the trade's strike, or today's forward if it is at the money."""
    return underlying.forward if trade.strike is None else number("strike", trade.strike)


def checked_rate(rate: float) -> float:
    """Return an interest rate as a share a year, or refuse one that was given in percent."""
    if abs(checked := number("rate", rate)) > 1:
        raise InputError(f"rate is {checked:g}, which is {checked:.0%} a year. Write 3% as 0.03.")
    return checked
