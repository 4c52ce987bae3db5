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
from pdsim.forward.quoted_curve import (
    Name,
    Time,
)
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

        A period, such as "Q1-25", "Win-25" or "Cal-25", is the mean of its months, weighted by the
        hours or days that each delivers. A `FitWarning` says if no quote reaches some of them.
        """
        curve = self._curve
        found = find(curve.board, str(contract)) if isinstance(contract, str | pd.Period) else None
        baskets = curve.strip(found) if isinstance(found, Months) else curve.baskets([contract])
        doubt = off_the_quotes(curve, baskets.legs, baskets.weights)
        warned(joined(self._misgivings.of_curve, doubt), stacklevel=3)
        return float(curve.prices(baskets)[0])

    def monthly_curve(self) -> pd.DataFrame:
        """Return a row for each delivery month, from the front to the last that a quote holds.

        Returns
        -------
        DataFrame
            `price` averages to each quote, and `model` is the fit's own. `quote` names the shortest
            quote that holds the month, or is "" if none does. `volume` is what one lot delivers.
        """
        curve, board = self._curve, self._curve.board
        if not board.is_dated:
            raise InputError("The prices have no dates, so they have no months. Use curve instead.")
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
        """By maturity in years: the price, the model's own, the contract if quoted, and whether it
        is `extrapolated`. By default the quotes, and each month up to a year beyond them.

        With delivery periods, a time means the month that begins then, and the default is months.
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
        """Joint prices, by path and time, of the spot and of each contract until it expires.

        Each one's mean is today's price, unless the `measure` is "real", with the fitted drift.
        """
        years, names = self._times(times), [*self._curve.listed.index]
        count = whole("n_paths", n_paths, 1)
        if count * len(years) * (len(self._curve.names) + 1) > _MOST_PRICES:
            raise InputError(
                f"Paths × times × contracts may be at most {_MOST_PRICES:,}. Ask for fewer, or for "
                "several tables with different seeds."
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
        """The mean, quantiles and `p_negative` of a contract, or of "spot", as in `scenarios`.

        By default at 25 times up to the contract's expiry, or the longest quote's.
        """
        curve = self._curve
        is_spot = isinstance(contract, str) and contract == SPOT and SPOT not in curve.names
        own = None if is_spot else curve.baskets([contract])
        last = curve.maturities[-1] if own is None else own.legs.maturities[0]
        years = np.linspace(0, last, 25) if times is None else self._times(times)
        if own is not None and years[-1] > last + SAME_DAY:
            raise InputError(
                f"{contract} expires in {last:.4f} years, before the time {years[-1]:.4f}. Give "
                "earlier times, or choose a later contract."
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
        """A "call" or "put", "european" or "american", on a future.

        By default it is at the money, and expires with the future. In a market of delivery periods
        that may be a quarter or a year. This is then one option on its price, with one expiry. A
        strip of monthly options is worth more, and is a line of a book.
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
        """A European option on the price of `first` less that of `second`."""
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
        """An option on the mean price of the front future, across its rolls, paid at the end.

        It fixes on each weekday from `start` to `end`, or at that many evenly spaced `fixings`.
        In a market of delivery periods it is on the mean price of what is delivered on those days.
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
        """Receives that mean and pays `strike`, at the end. Its `forward` is the fair strike."""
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
            raise InputError("Give at least one time: a date, or years from now.")
        return np.unique([self._curve.years("A time", time) for time in given])
