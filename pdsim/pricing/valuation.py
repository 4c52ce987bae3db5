"""The price of one unit of an option or a swap, as users get it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import number
from pdsim.data.phrases import name_list
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.instruments.trades import Trade, payoff
from pdsim.pricing.greeks import MOST_BUMP, Priced
from pdsim.pricing.underlying import Underlying, underlying_of

# A profile spans so many standard deviations each way; a swap's, this share of its prices.
_PROFILE_SDS, _SWAP_SHARE, _PROFILE_POINTS = 2.0, 0.25, 13


@dataclass(frozen=True, eq=False, repr=False)
class Valuation(Shown):
    """Today's value of one unit of an option or a swap, with its Greeks.

    `Market.option`, `spread_option`, `average_option` and `swap` return it. All figures are in the
    units of the quotes, and the Greeks are worked out on first use.

    Attributes
    ----------
    price : float
        The discounted value of one unit.
    forward : float
        Today's price of the underlying, which is the future, the spread or the average.
    strike : float
        The strike, or a swap's fixed price. It is the `forward` if none was given.
    standard_error : float
        That of the price if it is simulated, as a polynomial model's average is, and else 0.
    warning : str
        Why the price is in doubt, or "" if it is not.

    Examples
    --------
    >>> put = market.option("Dec-25", kind="put", rate=0.04)
    >>> put.strike == put.forward, put.volatility_kind, put.contracts
    (True, 'Black', ['CLZ25'])
    >>> bool(-0.5 < put.delta.sum() < 0 < put.vega)
    True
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
        """The change in price if each quote alone rises by 1, at a fixed volatility.

        It is a Series with every quoted contract, by its name in the panel. To hedge one unit that
        you own, sell these amounts.
        """
        curve, underlying = self._curve, self._priced.underlying
        # How each leg moves with each quote. An unquoted leg moves with its neighbours' errors.
        slope = curve.model.convention.slope
        slopes = (
            curve.weights(underlying.legs)
            * slope(underlying.forwards[:, None])
            / slope(curve.quotes)
        )
        deltas = np.zeros(len(curve.quotes))
        for n in np.flatnonzero(np.abs(underlying.weights) @ slopes):
            deltas[n] = self._priced.delta(slopes[:, n])
        return curve.by_quote(deltas).rename("delta")

    @property
    def gamma(self) -> float:
        """The second derivative of the price, as the underlying rises.

        A spread moves by its first contract, and an average by all of its contracts alike.
        """
        return self._priced.gamma

    @property
    def vega(self) -> float:
        """The change in price per 1.00 of `implied_volatility`, as all volatilities rise alike.

        Divide by 100 for one percentage point of Black's volatility.
        """
        return self._priced.vega

    @property
    def volatility_kind(self) -> str:
        """The formula whose volatility `implied_volatility` is: "Black" or "Bachelier".

        Black's is of the log price. Bachelier's is in price units, and serves spreads and the
        polynomial model, whose prices can be negative.
        """
        return self._priced.convention.volatility_kind

    @property
    def implied_volatility(self) -> float:
        """The yearly volatility at which the formula of `volatility_kind` gives the European price.

        Black's is a fraction, so 0.35 is 35%. Time runs to the expiry, or to the last fixing. It is
        NaN for a swap, and for an option with no time value.
        """
        return self._priced.implied_volatility

    @property
    def volatility_source(self) -> str:
        """Where the volatility comes from: "quoted", "interpolated", "extrapolated" or "forecast".

        It is "" for a swap, and for an option that expires today.
        """
        return self._priced.source

    def summary(self) -> pd.Series:
        """Return the price and the Greeks together.

        Returns
        -------
        Series
            It has price, standard_error, forward, strike, implied_volatility, gamma and vega, and
            then an entry such as "delta C3" for each quote whose delta is not 0.

        Examples
        --------
        >>> market.option("C3").summary().index[-3:].tolist()
        ['gamma', 'vega', 'delta C3']
        """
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
        """Return the value and the payoff across a range of the underlying's prices.

        Returns
        -------
        DataFrame
            The index is the underlying's price, to two standard deviations each way and with the
            strike. The column `today` is the value if it moved there at once, as for `gamma`, and
            `at expiry` is the payoff.

        Examples
        --------
        >>> profile = market.option("Dec-25").profile()
        >>> bool((profile["today"] > profile["at expiry"]).all())
        True
        """
        priced = self._priced
        forwards, along = priced.underlying.forwards, priced.along
        half_width = _PROFILE_SDS * priced.sd or _SWAP_SHARE * np.abs(forwards).max()
        ends = (
            min(self.forward - half_width, self.strike),
            max(self.forward + half_width, self.strike),
        )
        moves = np.union1d(np.linspace(*ends, _PROFILE_POINTS), [self.strike]) - self.forward
        if not self._curve.model.convention.allows_negative:
            moves = moves[moves > -(1 - MOST_BUMP) * forwards[along > 0].min()]
        levels = self.forward + moves
        columns = {
            "today": [priced.price(move * along) for move in moves],
            "at expiry": payoff(priced.trade, levels - self.strike),
        }
        return pd.DataFrame(columns, pd.Index(levels, name="underlying"))

    def _card(self) -> Card:
        whole = " as a whole, with one expiry" * self._priced.underlying.is_period
        figures = {"forward": f"{self.forward:.6g}", "strike": f"{self.strike:.6g}"}
        if self.standard_error:
            figures["standard_error"] = f"{self.standard_error:.2g}"
        if np.isfinite(volatility := self.implied_volatility):
            text = self._priced.convention.volatility_text(volatility)
            figures["implied_volatility"] = (
                f"{text} ({self.volatility_kind}, {self.volatility_source})"
            )
        headline = f"{self.price:.6g}, on {name_list(self.contracts)}{whole}"
        return Card(headline, figures, self.summary().to_frame("one unit"), self.warning)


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
        raise InputError(
            f"rate is {checked:g}, which is {checked:.0%} a year. Write 3% as 0.03.",
            kind="argument",
            place="rate",
        )
    return checked
