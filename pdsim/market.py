"""`Market`: positions and books in money, on top of the `UnitPrices` that it inherits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import listed, number, one_of, whole
from pdsim.data.rolls import quoted_rows
from pdsim.data.steps import to_timestamp
from pdsim.data.terms import Terms
from pdsim.errors import InputError
from pdsim.forward.misgivings import flagged, joined, uneven_today, warned
from pdsim.forward.period_curve import curve_on
from pdsim.forward.quoted_curve import Name, Position, quantities_of
from pdsim.forward.volatility.multiplier import CURRENT
from pdsim.instruments.book import BOOK_STYLES, Book, Line
from pdsim.instruments.monthly import strip_of
from pdsim.instruments.trades import CALL, PUT
from pdsim.models.simulation import generator
from pdsim.pricing.attribution import attribute, day_before, gaps_text
from pdsim.pricing.book_doubts import doubts_about
from pdsim.pricing.book_value import BookValuation, value_book
from pdsim.pricing.collars import costless_strike
from pdsim.pricing.holdings import Day, Holdings, holdings_of
from pdsim.pricing.valuation import checked_rate
from pdsim.risk.cash_flows import cash_by_month
from pdsim.risk.exposures import exposure_of, futures_exposure
from pdsim.risk.hedging import Hedge, cautions_about, hedge_of, shape_caution
from pdsim.risk.past_moves import History, history_of
from pdsim.risk.stress import SHIFTS, TWISTS, VOLATILITY_CHANGES, WEEKS, stress_table
from pdsim.risk.value_at_risk import Risk, check_level, risk_on
from pdsim.unit_prices import UnitPrices

_MISS_DIGITS = 9  # Beyond these, a curve that meets its quotes has only rounding error.


class Market(UnitPrices):
    """Prices, scenarios, hedges and risk, from the last quotes of a filtered panel.

    Prices start from those quotes, and the fit says how they move together. A market never changes:
    the methods of the last row below return a new one.

    ========================= ==================================================================
    To                        Use
    ========================= ==================================================================
    See today's prices        `quotes`, `contracts`, `forward`, `curve`, `monthly_curve`
    See where prices may go   `fan`, `scenarios`
    See the volatility        `volatility_by_expiry`, `volatility_history`
    Price one unit of a trade `option`, `spread_option`, `average_option`, `swap`
    Value a book, in money    `value`, `explain`, `cash_flows`, `costless_collar`
    Measure and hedge risk    `risk`, `stress`, `hedge`
    Change the market         `with_terms`, `with_quotes`, `with_volatility`, `scaled`, `matched`,
                              `calibrated`
    ========================= ==================================================================

    Parameters
    ----------
    filtered : FilterResult
        From `fit.filter(panel)` or `run_filter`.
    volatility : str
        The model of volatility. "history" is the constant one of the whole fitted period. "current"
        is a forecast from the rows up to the last: it starts from the recent level, fades back to
        the history's, and has a season if the data show one. To price options today, prefer
        "current". Whichever is used is multiplied by `volatility_scale`.

    Warns
    -----
    FitWarning
        From any method whose figure is in doubt, such as after a bad tick. The result keeps that
        text as its `warning`, or as `attrs["warning"]` if it is a table.

    Notes
    -----
    A contract is its code (NGZ20), its delivery month (Dec-20 or 2020-12), its name in the panel,
    or the time at which it would expire. A rank such as NG02 means today's contract of that rank.
    In a market of delivery periods it may also be a period, such as Q1-25, Cal-25 or Y+1.

    A time is a date, or years from the last quotes. A row is one step of the panel, such as a
    trading day. An interest rate is continuously compounded, per year.

    Examples
    --------
    >>> oil = pdsim.Market(fit.filter(panel), volatility="current").with_terms("CL")
    >>> round(oil.forward("Dec-25"), 2)
    34.12
    >>> round(oil.option("Dec-25", strike=35, rate=0.04).price)
    3
    >>> oil.risk(book, level=0.95).var > 0
    True
    """

    @property
    def terms(self) -> Terms:
        """The lot, the currency, and how options and swaps end, as `Terms`.

        What is unknown is None or "", and `with_terms` sets it.
        """
        return self._curve.board.terms

    @property
    def contracts(self) -> pd.DataFrame:
        """The quoted contracts, by their names in the panel.

        The columns are `code`, `price` and, if the prices have dates, the `delivery` month and the
        `expiry`. Delivery periods also have their number of `months`, and the `miss`: the mean of
        the monthly curve less the quote. That is 0 unless quotes that overlap disagree.
        """
        curve, quotes = self._curve, self.quotes
        found = curve.traded(baskets := curve.baskets([*quotes.index]))
        columns: dict[str, Any] = {"code": [contract.code for contract in found]}
        if curve.board.is_dated:
            columns["delivery"] = [contract.delivery for contract in found]
            columns["expiry"] = [to_timestamp(contract.last_day) for contract in found]
        columns["price"] = quotes
        if curve.board.has_periods:
            columns["months"] = [contract.n_months for contract in found]
            columns["miss"] = (curve.prices(baskets) - quotes).round(_MISS_DIGITS) + 0.0
        return pd.DataFrame(columns, quotes.index)

    def with_terms(
        self,
        market: str | None = None,
        *,
        lot: float | None = None,
        unit: str | None = None,
        currency: str | None = None,
        quoted_in: str | None = None,
        option_days: int | None = None,
        option_style: str | None = None,
        swaps: str | None = None,
        delivery_lag: int | None = None,
    ) -> "Market":
        """Return this market with the contract terms of a known one, or those given, or both.

        Terms turn a book's lots into money, and say when its options and swaps end. They are known
        already if the prices were read with a calendar, or have names such as NG01. A term that is
        not given stays as it was, or as the known market has it.

        Parameters
        ----------
        market : str, optional
            The code of a known market, such as "CL", "NG", "BRN", "TTF", "ZC" or "GC".
        lot : float, optional
            The units in one contract, such as 1000. While it is unknown, figures are per unit.
        unit : str, optional
            Such as "bbl". If it ends in "a day", "an hour" or "a peak hour", as "MWh an hour" does,
            a lot delivers that much throughout its month.
        currency : str, optional
            Such as "USD". It only labels the figures.
        quoted_in : str, optional
            "cents" or "pence" if quotes are in hundredths of the currency, or "" if they are not.
        option_days : int, optional
            The business days by which listed options expire before their future. While it is
            unknown, they expire with it.
        option_style : str, optional
            That of listed options. "european" is exercised at expiry, and "american" on any day.
            "margined" has its premium settled daily like a future, so it is not discounted. While
            it is unknown, they are European.
        swaps : str, optional
            What a month's swap, average-price option or physical volume settles on. "last-day" is
            that month's contract as it expires, and is used while this is unknown. "mean" is the
            front future's mean over the calendar month. "mean-rolled" is the same, but with the
            next contract on the day of an expiry.
        delivery_lag : int, optional
            The months from a contract's expiry to its delivery, from 0 to 3, and at first 1. It is
            used only where neither a calendar nor the contracts' names tell.

        Returns
        -------
        Market
            A new one, with the same quotes and volatility.

        Examples
        --------
        >>> market.with_terms("CL", lot=500).terms.lot
        500
        >>> own = pdsim.Market(filtered).with_terms(lot=100, unit="t", currency="EUR", swaps="mean")
        >>> own.terms.money
        'EUR'
        """
        given = {name: term for name, term in locals().items() if name not in ("self", "market")}
        board = self._curve.board.with_terms(market, **given)
        curves = (curve.on_board(board) for curve in (self._curve, self._marks))
        return self._with(**dict(zip(("_curve", "_marks"), curves, strict=True)))

    def value(self, book: Book, rate: float = 0.0) -> BookValuation:
        """Value a book in money, with its Greeks, on the exchange's terms.

        Parameters
        ----------
        book : Book
            From `read_book`.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.

        Returns
        -------
        BookValuation
            Its `total` is the value, `delta` has the lots by contract, and `trades` a row for each
            line. A line that this market cannot value is left out, and named in its `warning`.

        Examples
        --------
        >>> valued = market.value(book, rate=0.04)
        >>> valued.money, valued.trades["type"].tolist()
        ('USD', ['physical', 'put'])
        >>> round(valued.total / 1e6, 1)
        1.1
        """
        held = self._hold(book, rate)
        doubt = self._doubt_of(held, self._misgivings.of_curve)
        valuation = value_book(held, self._estimates.step, doubt)
        warned(valuation.warning, stacklevel=3)
        return valuation

    def explain(self, book: Book, rate: float = 0.0) -> pd.DataFrame:
        """Split each line's P&L since the row before into price, volatility and time.

        It is as if the whole book had been held then. That day's book is first aged, and then given
        today's quotes. The rest of the change is put down to volatility.

        Parameters
        ----------
        book : Book
            From `read_book`.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.

        Returns
        -------
        DataFrame
            A row for each line of the book. `price`, `volatility`, `time` and their `total` are in
            money. `move` is the change in the price of what the line is written on.
            `attrs["since"]` is the earlier row's label.

        Examples
        --------
        >>> pnl = market.explain(book)
        >>> list(pnl.columns), round(float(pnl.loc[0, "move"]), 2)
        (['price', 'volatility', 'time', 'total', 'move'], 0.41)
        """
        held, filtered = self._hold(book, rate), self._estimates.filtered
        if (row := int(quoted_rows(filtered.panel, -1)[self._curve.row])) < 0:
            raise InputError(
                "The prices have one row, so nothing has changed. Give two or more.",
                kind="too-short",
            )
        dynamics = self._estimates.dynamics(row, self.volatility)
        curve = curve_on(filtered, row, dynamics.schedule, self._curve.board)
        table = attribute(held, day_before(held.day, curve, dynamics))
        doubt = self._warning_of(held, self._misgivings.of_curve)
        return flagged(table, joined(doubt, gaps_text(table)))

    def costless_collar(
        self,
        period: str,
        *,
        put: float | None = None,
        call: float | None = None,
        style: str | None = None,
        rate: float = 0.0,
    ) -> float:
        """Return the strike that makes a collar cost nothing, given its other strike.

        A collar buys puts and sells calls, or the reverse. Both are strips of monthly options, with
        the same lots. Give either `put` or `call`.

        Parameters
        ----------
        period : str
            The months of the strips, such as "Cal-26" or "Nov25-Mar26".
        put : float, optional
            The puts' strike, which is the floor. It must not be above the period's price.
        call : float, optional
            The calls' strike, which is the cap. It must not be below the period's price.
        style : str, optional
            "european", "american" or "average"; or "swaption" for one option on a whole delivery
            period. By default it is that of the listed options.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.

        Returns
        -------
        float
            The strike that was not given, in price units.

        Examples
        --------
        >>> round(market.costless_collar("Q4-25", put=30, style="average", rate=0.04))
        39
        """
        if (put is None) == (call is None):
            raise InputError(
                "Give the strike of the put or of the call, and only one.",
                kind="argument",
                place="put",
            )
        kind, strike = (CALL, call) if put is None else (PUT, put)
        style = "" if style is None else one_of("style", style, BOOK_STYLES)
        line = Line(kind, str(period), 1.0, number(kind, np.asarray(strike)), style)
        strip_of(line, self._curve.board)  # Its error needs no line's number.
        held = self._hold(Book((line,)), rate)
        warned(self._warning_of(held, self._misgivings.of_curve), stacklevel=3)
        return costless_strike(held)

    def hedge(
        self,
        position: Position | Book,
        using: Sequence[Name] | None = None,
        *,
        whole_lots: bool = False,
        rate: float = 0.0,
    ) -> Hedge:
        """Return the lots of futures that give a position the least variance over one row.

        Parameters
        ----------
        position : Book or dict
            A book from `read_book`; or quantities of futures by contract, negative if short, such
            as ``{"CLZ25": 10}``.
        using : list, optional
            The contracts to hedge with. By default up to six quoted ones are chosen, one at a time,
            until 1% of the variance remains or one more gains little.
        whole_lots : bool
            Whether to give the best whole numbers of lots.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04. It discounts a
            book's deltas.

        Returns
        -------
        Hedge
            A Series of the lots to add by contract, negative to sell. Its `residual_variance` is
            the share of the position's variance that the fit expects to remain.

        See Also
        --------
        Backtest.risk : How such a hedge did out of sample.

        Examples
        --------
        >>> hedge = market.hedge({"CLZ25": 10}, using=["CLN25", "CLH26"])
        >>> list(hedge.index), round(float(hedge.sum()))
        (['CLN25', 'CLH26'], -8)
        >>> hedge.residual_variance < 0.25
        True
        """
        curve, step = self._curve, self._estimates.step
        if isinstance(position, Book):
            held = self._hold(position, rate)
            legs, amounts = held.legs, held.delta(ending_today=False)
        else:
            names, quantities = quantities_of(position)
            legs, amounts = (baskets := curve.baskets(names)).legs, quantities @ baskets.shares
        chosen, is_book = None if using is None else listed(using), isinstance(position, Book)
        hedge, maturities = hedge_of(
            curve, self._dynamics, step, legs, amounts, chosen, is_book, whole_lots
        )
        doubts = [self._doubt(np.full(len(maturities), step), maturities, uneven_today)]
        doubts.append(shape_caution(curve, legs, amounts))
        if is_book:
            doubts = [*doubts_about(held), *doubts, *cautions_about(hedge, held)]
        return flagged(hedge, joined(*doubts))

    def risk(
        self, position: Position | Book, level: float = 0.99, horizon: int = 1, *, rate: float = 0.0
    ) -> Risk:
        """Return a position's value at risk and expected shortfall.

        The method is filtered historical simulation. Up to 1,000 past moves are scaled to the
        market's recent volatility, so they keep its fat tails, and `volatility_scale` does not
        change them. Options are revalued in full on each, and their volatility changes as its
        forecast then did.

        Parameters
        ----------
        position : Book or dict
            A book from `read_book`; or quantities of futures by contract, negative if short, such
            as ``{"CLZ25": 10}``.
        level : float
            The confidence level, from 0.5 to below 1.
        horizon : int
            The number of rows over which the loss is counted, so 10 is two weeks of daily prices.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04. Only a book uses
            it.

        Returns
        -------
        Risk
            Its `var` and `expected_shortfall` are losses: in money for a book, and for a dict in
            price units times the quantities. `lines` says what each line adds to them.

        See Also
        --------
        Backtest.risk : How often the value at risk was exceeded out of sample.

        Examples
        --------
        >>> risk = market.risk(book, level=0.95, horizon=10, rate=0.04)
        >>> 0 < risk.var < risk.expected_shortfall
        True
        >>> (risk.lines["var"] > 0).tolist()  # The puts take risk away.
        [True, False]
        """
        curve, step, doubt = self._curve, self._estimates.step, self._misgivings.of_risk
        level, horizon = check_level(level), whole("horizon", horizon, 1)
        if isinstance(position, Book):
            held = self._hold(position, rate)
            doubt, labels, money = self._warning_of(held, doubt), None, self.terms.money
            if not held.contracts:
                shares, doubt = np.zeros(len(position)), warned(doubt, stacklevel=3)
                return Risk(0.0, 0.0, level, horizon * step, 0.0, 0, doubt, shares, None, horizon)
            exposure = exposure_of(held, step)
        else:
            (names, quantities), money = quantities_of(position), ""
            baskets, labels = curve.baskets(names), pd.Index(names, name="contract")
            exposure = futures_exposure(baskets, curve.forwards(baskets.legs), quantities, step)
        today = self._estimates.dynamics(curve.row, CURRENT)
        risk = risk_on(self._history, curve.row, today, exposure, level, horizon)
        doubt = warned(joined(doubt, risk.warning), stacklevel=3)
        return replace(risk, warning=doubt, _labels=labels, _n_rows=horizon, _money=money)

    def stress(
        self,
        book: Book,
        *,
        shifts: Sequence[float] = SHIFTS,
        twists: Sequence[float] = TWISTS,
        volatility: Sequence[float] = VOLATILITY_CHANGES,
        weeks: int = WEEKS,
        rate: float = 0.0,
    ) -> pd.DataFrame:
        """Return a book's P&L under sudden moves of prices and volatility, and in past weeks.

        Parameters
        ----------
        book : Book
            From `read_book`.
        shifts : list of float
            Shares by which all prices move, such as -0.1 for a fall of 10%. For the polynomial
            model, all move by that share of the mean size of a quote.
        twists : list of float
            Shares by which the spot moves, while the panel's longest maturity moves the other way.
        volatility : list of float
            Shares by which all volatilities change: 0.5 takes 40% to 60%.
        weeks : int
            How many of the past weeks that would cost this book most to give, as they happened.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04.

        Returns
        -------
        DataFrame
            A row for each `scenario`, named in words. Its `kind` is "shift", "twist", "volatility"
            or "history", and `profit` is the P&L in money, with no time passing.

        Examples
        --------
        >>> table = market.stress(book, shifts=[-0.2], twists=[], volatility=[0.5], weeks=1)
        >>> table["kind"].tolist(), (table["profit"] > 0).tolist()
        (['shift', 'volatility', 'history'], [False, True, False])
        """
        held, changes = self._hold(book, rate), (shifts, twists, volatility)
        table = stress_table(held, self._history, *changes, whole("weeks", weeks, 0))
        return flagged(table, self._warning_of(held, self._misgivings.of_risk))

    def cash_flows(
        self,
        book: Book,
        n_paths: int = 5000,
        seed: int | None = None,
        *,
        hedges: bool = True,
        rate: float = 0.0,
    ) -> pd.DataFrame:
        """Draw a book's cash in each delivery month, on joint scenarios of all its prices.

        It is what is still to settle, so premiums that were paid are no part of it. American
        options are held to their expiry.

        Parameters
        ----------
        book : Book
            From `read_book`.
        n_paths : int
            How many paths to draw.
        seed : int, optional
            The same seed gives the same paths. By default they differ on each call.
        hedges : bool
            With False only the physical lines count, on the same scenarios if the `seed` is the
            same.
        rate : float
            The continuously compounded interest rate, per year, such as 0.04. It discounts the
            cash to today, and the mean total is then the book's value.

        Returns
        -------
        DataFrame
            Money, with a row for each `path` and a column for each delivery `month`.

        Examples
        --------
        >>> hedged = market.cash_flows(book, 2000, seed=1)
        >>> unhedged = market.cash_flows(book, 2000, seed=1, hedges=False)
        >>> [str(month) for month in hedged.columns]
        ['2025-10', '2025-11', '2025-12']
        >>> bool(hedged.sum(axis=1).quantile(0.05) > unhedged.sum(axis=1).quantile(0.05))
        True
        """
        held = self._hold(book, rate)
        tables = cash_by_month(held, whole("n_paths", n_paths, 1), generator(seed))
        doubt = joined(*doubts_about(held), self.warning, self._doubt_of_paths())
        return flagged(tables[0 if hedges else 1], doubt)

    def _hold(self, book: Book, rate: float) -> Holdings:
        """The last rate's pricers are kept, as a book is valued, hedged and stressed in turn."""
        day, rate = vars(self).get("_day"), checked_rate(rate)
        if day is None or day.rate != rate:
            day = vars(self)["_day"] = Day(self._curve, self._dynamics, self._marks, rate)
        return holdings_of(book, day)

    def _doubt_of(self, held: Holdings, without_options: str) -> str:
        """The market's doubt as far as it reaches a book, which is further if that has options."""
        options = [priced.underlying for holding, priced in held.live() if holding.line.kind]
        if not options:
            return without_options
        times, maturities = np.transpose([(own.expiry, own.maturity) for own in options])
        return self._doubt_of_options(times, maturities)

    def _warning_of(self, held: Holdings, without_options: str) -> str:
        return joined(*doubts_about(held), self._doubt_of(held, without_options))

    @cached_property
    def _history(self) -> History:
        return history_of(self._estimates)

    def __getstate__(self) -> dict[str, Any]:
        # So a copy starts with no pricers: they are functions, and belong to these quotes.
        return {name: part for name, part in vars(self).items() if name != "_day"}
