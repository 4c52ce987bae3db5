"""The last date's quotes, moving as a fit says: the curve, scenarios, and one unit's options."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import listed, one_of, whole
from pdsim.data.labels.periods import Months
from pdsim.data.lookup import find
from pdsim.errors import InputError
from pdsim.forward import scenarios
from pdsim.forward.dynamics import MEASURES
from pdsim.forward.fans import QUANTILES, check_quantiles
from pdsim.forward.misgivings import (
    BY_THE_SEASON,
    flagged,
    joined,
    off_the_quotes,
    warned,
    without_shape,
)
from pdsim.forward.quoted_curve import Name, Time
from pdsim.forward.schedule import SAME_DAY
from pdsim.instruments.monthly import NO_SPOT
from pdsim.instruments.trades import AverageOption, Option, SpreadOption, Swap, Trade
from pdsim.market_state import MarketState
from pdsim.models.simulation import generator
from pdsim.pricing.underlying import Underlying
from pdsim.pricing.valuation import Valuation, value

SPOT = "spot"
_MOST_PRICES = 20_000_000  # In one table of scenarios: 160 MB.


class UnitPrices(MarketState):
    """The part of `Market` that is about one unit."""

    def forward(self, contract: Name) -> float:
        """Return today's price of any contract, month or period, whether or not it is quoted.

        Parameters
        ----------
        contract : str, date or float
            A contract, such as "CLZ25", "Dec-25" or the years to its expiry. Or a period, such as
            "Q1-26", "Win-25" or "Cal-26", which is the mean of its months, weighted by the hours or
            days that each delivers where a lot is a flow.

        Returns
        -------
        float
            In price units. A `FitWarning` says if no quote reaches some of its months.

        Examples
        --------
        >>> round(market.forward("CLZ25"), 2), round(market.forward("Q4-25"), 2)
        (34.12, 35.24)
        """
        curve = self._curve
        found = find(curve.board, str(contract)) if isinstance(contract, str | pd.Period) else None
        baskets = curve.strip(found) if isinstance(found, Months) else curve.baskets([contract])
        doubt = off_the_quotes(curve, baskets.legs, baskets.weights)
        warned(joined(self._misgivings.of_curve, doubt), stacklevel=3)
        return float(curve.prices(baskets)[0])

    def monthly_curve(self) -> pd.DataFrame:
        """Return today's price of each delivery month, from the front to the last quoted one.

        This is how a market of delivery periods cuts its quarters and years into months. The prices
        must have dates.

        Returns
        -------
        DataFrame
            A row for each `month`. `price` averages to each quote, and `model` is the fit's own
            price. `quote` names the shortest quote that holds the month, or is "" if none does.
            `volume` is what one lot delivers in that month.

        Examples
        --------
        >>> market.monthly_curve()[["price", "quote"]].head(2).round(2)
                 price quote
        month
        2025-04  46.16    C1
        2025-05  44.02    C2
        """
        curve, board = self._curve, self._curve.board
        if not board.is_dated:
            raise InputError(
                "The prices have no dates, so they have no months. Use curve instead.",
                kind="no-dates",
            )
        last = max(own.delivery for own in curve.contracts(curve.legs([*curve.names])))
        months = pd.period_range(board.front(board.today).delivery, last, name="month")
        months = months[[board.is_listed(month) for month in months]]
        legs = curve.legs([board.contract(month) for month in months])
        columns = {
            "price": curve.forwards(legs),
            "model": curve.model.convention.price(curve.model_quotes(legs.maturities)),
            "quote": np.where(legs.columns < 0, "", curve.holders[legs.columns]),
            "volume": [(board.terms.lot or 1) * board.terms.volume(own.ordinal) for own in months],
        }
        doubt = joined(self._misgivings.of_curve, without_shape(curve))
        return flagged(pd.DataFrame(columns, months), doubt)

    def curve(self, maturities: Time | Sequence[Time] = None) -> pd.DataFrame:
        """Return today's futures curve, at the quotes or at any other expiries.

        It passes through every quote. Between quotes it is the model's curve plus a straight line
        between their pricing errors, and beyond them the nearest error is held.

        Parameters
        ----------
        maturities : contract or list of contracts, optional
            Names, dates of expiry, or years to expiry. By default they are the quotes, and each
            month up to a year beyond them. With delivery periods, a time means the month that
            begins then, and the default is each month.

        Returns
        -------
        DataFrame
            A row for each `maturity` in years. It has the date of `expiry` if the prices have
            dates, the `contract` if it is quoted, its `price`, the fit's own price as `model`, and
            whether it is `extrapolated` beyond the quotes.

        Examples
        --------
        >>> table = market.curve(["CLZ25", 2.0])
        >>> table["contract"].tolist(), table["extrapolated"].tolist()
        (['C9', ''], [False, True])
        """
        curve = self._curve
        if maturities is None:
            maturities = curve.usual_points()
        baskets = curve.baskets(listed(maturities))
        years, each = baskets.firsts.maturities, baskets.legs.maturities
        is_beyond = (each < curve.maturities[0]) | (each > curve.maturities[-1])
        columns = {
            "contract": curve.quote_names(baskets),
            "price": curve.prices(baskets),
            "model": baskets.means(curve.model.convention.price(curve.model_quotes(each))),
            "extrapolated": baskets.means(1.0 * is_beyond) > 0,
        }
        table = pd.DataFrame(columns, pd.Index(years, name="maturity"))
        return flagged(self._dated(table, years, "expiry"), self._misgivings.of_curve)

    def scenarios(
        self,
        times: Time | Sequence[Time],
        n_paths: int = 1000,
        seed: int | None = None,
        measure: str = "risk-neutral",
    ) -> pd.DataFrame:
        """Draw joint paths of the spot price and of every quoted contract, by Monte Carlo.

        Parameters
        ----------
        times : date, float or list of them
            When to observe the prices: dates, or years from the last quotes.
        n_paths : int
            How many paths to draw. Paths × times × contracts may be at most 20 million.
        seed : int, optional
            The same seed gives the same paths. By default they differ on each call.
        measure : str
            With "risk-neutral", each contract's mean is its price today. "real" adds the fitted
            real-world drift, which a few years of prices say little about.

        Returns
        -------
        DataFrame
            A row for each `path`, counted from 1, and `time` in years. It has the `date` if the
            prices have dates, then a column of prices for each name in `quotes`, and `spot`. A
            contract is NaN once it has expired.

        Examples
        --------
        >>> paths = market.scenarios(["2025-06-30", "2025-09-30"], n_paths=2000, seed=1)
        >>> list(paths.index.names), paths.shape
        (['path', 'time'], (4000, 14))
        >>> round(float(paths["C9"].mean())), round(float(market.quotes["C9"]))
        (34, 34)
        """
        years, names = self._times(times), [*self._curve.listed.index]
        count = whole("n_paths", n_paths, 1)
        if count * len(years) * (len(self._curve.names) + 1) > _MOST_PRICES:
            raise InputError(
                f"Paths × times × contracts may be at most {_MOST_PRICES:,}. Ask for fewer, or for "
                "several tables with different seeds.",
                kind="too-large",
                place="n_paths",
            )
        measure = one_of("measure", measure, MEASURES)
        prices = scenarios.paths(
            self._curve, self._dynamics, years, count, measure, generator(seed)
        )
        index = pd.MultiIndex.from_product([range(1, count + 1), years], names=["path", "time"])
        table = pd.DataFrame(prices.reshape(len(index), -1), index, [*names, SPOT])
        listed_ones = self._curve.maturities
        doubt = self._doubt(np.minimum(listed_ones, years[-1]), listed_ones)
        doubt = joined(doubt, self._doubt_of_paths())
        return flagged(self._dated(table, np.tile(years, count), "date"), doubt)

    def fan(
        self,
        contract: Name,
        times: Time | Sequence[Time] = None,
        quantiles: Sequence[float] = QUANTILES,
        measure: str = "risk-neutral",
    ) -> pd.DataFrame:
        """Return the mean and the quantiles of one price at later times, as a fan chart has them.

        Parameters
        ----------
        contract : str, date or float
            A contract, such as "CLZ25" or the years to its expiry; or "spot".
        times : date, float or list of them, optional
            Dates, or years from the last quotes, up to the contract's expiry. By default there are
            25, from now to that expiry, or for the spot to the longest quote's.
        quantiles : list of float
            The levels to give, between 0 and 1. The default is 5%, 25%, 50%, 75% and 95%.
        measure : str
            With "risk-neutral", each contract's mean is its price today. "real" adds the fitted
            real-world drift, which a few years of prices say little about.

        Returns
        -------
        DataFrame
            A row for each `time` in years, with its `date` if the prices have dates. The `mean` and
            the quantiles, such as `5%` and `95%`, are prices. `p_negative` is the probability of a
            price below 0. The distribution is that of `scenarios`.

        Examples
        --------
        >>> fan = market.fan("CLZ25", [0.25, 0.5], quantiles=[0.05, 0.95])
        >>> list(fan.columns)
        ['date', 'mean', '5%', '95%', 'p_negative']
        >>> fan["mean"].round(2).tolist()
        [34.12, 34.12]
        """
        curve = self._curve
        is_spot = isinstance(contract, str) and contract == SPOT and SPOT not in curve.names
        own = None if is_spot else curve.baskets([contract])
        last = curve.maturities[-1] if own is None else own.legs.maturities[0]
        years = np.linspace(0, last, 25) if times is None else self._times(times)
        if own is not None and years[-1] > last + SAME_DAY:
            raise InputError(
                f"{contract} expires in {last:.4f} years, before the time {years[-1]:.4f}. Give "
                "earlier times, or choose a later contract.",
                kind="argument",
                place="times",
            )
        baskets = curve.baskets([*years]) if own is None else own
        levels, measure = check_quantiles(quantiles), one_of("measure", measure, MEASURES)
        table = scenarios.fan(curve, self._dynamics, baskets, years, measure, levels)
        doubt = self._doubt(
            years, np.broadcast_to(baskets.means(baskets.legs.maturities), years.shape)
        )
        return flagged(self._dated(table, years, "date"), joined(doubt, self._doubt_of_paths()))

    def option(
        self,
        contract: Name,
        strike: float | None = None,
        expiry: Time = None,
        kind: str = "call",
        style: str = "european",
        rate: float = 0.0,
    ) -> Valuation:
        """Price a call or a put on one unit of a future.

        For an option on the exchange's own terms, in money, use a line of a book and `value`.

        Parameters
        ----------
        contract : str, date or float
            The future, such as "CLZ25", "Dec-25" or the years to its expiry. In a market of
            delivery periods it may be a quarter or a year. This is then one option on that price,
            with one expiry. A strip of monthly options is worth more, and is a line of a book.
        strike : float, optional
            In price units. By default it is at the money.
        expiry : date or float, optional
            The option's last day, or the years to it from the last quotes. By default it is the
            future's own, which is a few days later than that of most listed options.
        kind : str
            The payoff, such as "call" or "put".
        style : str
            "european", or "american" if it may be exercised on any day.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.

        Returns
        -------
        Valuation
            Its `price` is the premium in price units. It also has `delta` by quoted contract,
            `gamma`, `vega` and `implied_volatility`.

        Examples
        --------
        >>> put = market.option("CLZ25", 30, "2025-09-15", "put", "american", rate=0.04)
        >>> round(put.price), put.contracts
        (1, ['CLZ25'])
        >>> round(float(put.delta.sum()), 1)
        -0.2
        """
        return self._value(Option(contract, strike, expiry, kind, style), rate)

    def spread_option(
        self,
        first: Name,
        second: Name,
        strike: float | None = None,
        expiry: Time = None,
        kind: str = "call",
        rate: float = 0.0,
    ) -> Valuation:
        """Price a European option on a calendar spread: the price of `first` less that of `second`.

        Parameters
        ----------
        first, second : str, date or float
            Two futures of single months, such as "CLN25" and "CLZ25".
        strike : float, optional
            In price units, and it may be negative. By default it is today's spread.
        expiry : date or float, optional
            The option's last day, or the years to it from the last quotes. By default it is that of
            the future that expires first.
        kind : str
            The payoff, such as "call" or "put".
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.

        Returns
        -------
        Valuation
            Its `price` is the premium for one unit, and `forward` is today's spread. Its
            `implied_volatility` is Bachelier's, in price units.

        Examples
        --------
        >>> call = market.spread_option("CLN25", "CLZ25", strike=6)
        >>> round(call.forward, 2), call.contracts
        (6.52, ['CLN25', 'CLZ25'])
        """
        return self._value(SpreadOption(first, second, strike, expiry, kind), rate)

    def average_option(
        self,
        start: Time,
        end: Time,
        strike: float | None = None,
        kind: str = "call",
        rate: float = 0.0,
        fixings: int | None = None,
    ) -> Valuation:
        """Price an average-price (Asian) option on the front future, across its rolls.

        It is paid at the end. In a market of delivery periods it is on the mean price of what is
        delivered on those days.

        Parameters
        ----------
        start, end : date or float
            The first and the last day of the average, as dates or in years from the last quotes.
            The period must not have begun; a line of a book may have.
        strike : float, optional
            In price units. By default it is at the money: today's price of the average.
        kind : str
            The payoff, such as "call" or "put".
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.
        fixings : int, optional
            That many evenly spaced fixings. By default it fixes on each weekday, holidays included.
            A market of delivery periods does not use it.

        Returns
        -------
        Valuation
            Its `price` is the premium for one unit, and `forward` is today's price of the average.
            `standard_error` is above 0 if the price is simulated.

        Examples
        --------
        >>> call = market.average_option("2025-10-01", "2025-12-31", strike=36, rate=0.04)
        >>> round(call.forward, 2), round(call.price)
        (33.93, 2)
        """
        return self._value(AverageOption(start, end, strike, kind, fixings), rate)

    def swap(
        self,
        start: Time,
        end: Time,
        strike: float | None = None,
        rate: float = 0.0,
        fixings: int | None = None,
    ) -> Valuation:
        """Price a swap that receives the mean price of the front future, and pays a fixed one.

        It settles once, at the end, on the same mean as `average_option`. The exchange's swaps
        settle month by month, and are lines of a book.

        Parameters
        ----------
        start, end : date or float
            The first and the last day of the average, as dates or in years from the last quotes.
            The period must not have begun; a line of a book may have.
        strike : float, optional
            The fixed price, in price units. By default it is the fair one, so the swap is worth 0.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.
        fixings : int, optional
            That many evenly spaced fixings. By default it fixes on each weekday, holidays included.
            A market of delivery periods does not use it.

        Returns
        -------
        Valuation
            Its `price` is the swap's value for one unit, and `forward` is the fair fixed price.

        Examples
        --------
        >>> swap = market.swap("2025-10-01", "2025-12-31", strike=30)
        >>> round(swap.forward, 2), round(swap.price, 2)
        (33.93, 3.93)
        """
        return self._value(Swap(start, end, strike, fixings), rate)

    def _value(self, trade: Trade, rate: float) -> Valuation:
        def doubt(underlying: Underlying) -> str:
            found = self._misgivings.of_curve  # A swap's price has no volatility in it.
            if not isinstance(trade, Swap):
                found = self._doubt_of_options(underlying.times, underlying.legs.maturities)
            if not self._curve.board.has_periods:
                return found
            shaped = BY_THE_SEASON.format("this trade")
            unquoted = off_the_quotes(self._curve, underlying.legs, underlying.weights, shaped)
            no_spot = f"Here {NO_SPOT}." * isinstance(trade, AverageOption)
            return joined(found, unquoted, no_spot)

        valuation = value(trade, self._curve, self._dynamics, rate, doubt)
        warned(valuation.warning, stacklevel=4)
        return valuation

    def _times(self, times: Time | Sequence[Time]) -> Array:
        if not (given := listed(times)):
            raise InputError(
                "Give at least one time: a date, or years from now.", kind="argument", place="times"
            )
        return np.unique([self._curve.years("A time", time) for time in given])
