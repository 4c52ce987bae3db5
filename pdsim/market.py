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
from pdsim.forward.misgivings import (
    flagged,
    joined,
    uneven_today,
    warned,
)
from pdsim.forward.period_curve import curve_on
from pdsim.forward.quoted_curve import (
    Name,
    Position,
    quantities_of,
)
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
    """Prices, scenarios, hedges and risk from the last quotes of `fit.filter(panel)`.

    A contract is its code (NGZ20), its delivery month (Dec-20 or 2020-12), its name in the panel,
    or the time at which it would expire. A rank such as NG02 means today's contract of that rank.
    In a market of delivery periods it may also be a period, such as Q1-25, Cal-25 or Y+1. A
    time is a date, or years from the last quotes. A rate is continuously compounded, per year.
    A figure that is in doubt comes with a `FitWarning`, and keeps that text as its `warning`, or
    as `attrs["warning"]` if it is a table.

    Parameters
    ----------
    filtered : FilterResult
        From `fit.filter(panel)` or `run_filter`.
    volatility : str
        "history" is that of the whole fitted period. "current" is forecast from the rows up to the
        last: it starts from the recent level, fades back to the history's, and has a season if the
        data show one. Either is multiplied by `volatility_scale`.
    """

    @property
    def terms(self) -> Terms:
        """The lot, the currency, and how options and swaps end. What is unknown is None or ""."""
        return self._curve.board.terms

    @property
    def contracts(self) -> pd.DataFrame:
        """By each quote's name in the panel: its `code`, `delivery` month, `expiry` and `price`.

        Delivery periods also have their number of `months`, and the `miss`: the mean of the monthly
        curve less the quote. It is 0 unless quotes that overlap disagree.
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
        """Return this market with the terms of a known one, or with those given, or both.

        Parameters
        ----------
        market : str, optional
            A code such as "NG", if the prices do not show it.
        lot, unit, currency : float, str and str, optional
            Such as 1000, "bbl" and "USD".
        quoted_in : str, optional
            "cents" or "pence", or "" if quotes are in the currency itself.
        option_days : int, optional
            The business days by which listed options expire before their future.
        option_style, swaps, delivery_lag : str, str and int, optional
            "european", "american" or "margined"; "last-day", "mean" or "mean-rolled"; and the
            months from expiry to delivery, which is 1 by default. The manual explains each.
        """
        given = {name: term for name, term in locals().items() if name not in ("self", "market")}
        board = self._curve.board.with_terms(market, **given)
        curves = (curve.on_board(board) for curve in (self._curve, self._marks))
        return self._with(**dict(zip(("_curve", "_marks"), curves, strict=True)))

    def value(self, book: Book, rate: float = 0.0) -> BookValuation:
        """Return the value and the Greeks of a book from `read_book`, in money.

        A line that this market cannot value is left out, and named in the result's `warning`.
        """
        held = self._hold(book, rate)
        doubt = self._doubt_of(held, self._misgivings.of_curve)
        valuation = value_book(held, self._estimates.step, doubt)
        warned(valuation.warning, stacklevel=3)
        return valuation

    def explain(self, book: Book, rate: float = 0.0) -> pd.DataFrame:
        """Return each line's profit since the row before, split into price, volatility and time.

        It is as if the whole book had been held then. `attrs["since"]` is that row's label.
        """
        held, filtered = self._hold(book, rate), self._estimates.filtered
        if (row := int(quoted_rows(filtered.panel, -1)[self._curve.row])) < 0:
            raise InputError("The prices have one row, so nothing has changed. Give two or more.")
        law = self._estimates.dynamics(row, self.volatility)
        curve = curve_on(filtered, row, law.schedule, self._curve.board)
        table = attribute(held, day_before(held.day, curve, law))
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
        """Return the call's strike that pays for puts at `put`, or the put's for a given `call`.

        Both are strips over the `period`, such as "Cal-21", with the same lots. Their `style` is
        "european", "american" or "average", and by default the listed one.
        """
        if (put is None) == (call is None):
            raise InputError("Give the strike of the put or of the call, and only one.")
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
        """Return the lots of each contract to add, for the least variance over one row.

        Parameters
        ----------
        position : Book or dict
            A book, or quantities by contract, negative if short.
        using : list, optional
            The contracts to hedge with. By default they are the few quoted ones that hedge best.
        whole_lots : bool
            Whether to give the best whole numbers of lots.
        rate : float
            It discounts a book's deltas.

        Returns
        -------
        Series
            `attrs["variance_left"]` is the share of the position's variance that the fit expects to
            remain, and `attrs["contracts"]` names each hedge by its month.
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
        """Return value at risk and expected shortfall over `horizon` rows, as losses.

        The `position` is a book, or quantities by contract. Moves are at the market's recent
        volatility and have its past tails, whatever the scale. Options are revalued in full on
        each, and their volatility changes as its forecast then did.
        """
        curve, step, doubt = self._curve, self._estimates.step, self._misgivings.of_risk
        level, horizon = check_level(level), whole("horizon", horizon, 1)
        if isinstance(position, Book):
            held = self._hold(position, rate)
            doubt, labels = self._warning_of(held, doubt), None
            if not held.contracts:
                shares, doubt = np.zeros(len(position)), warned(doubt, stacklevel=3)
                return Risk(0.0, 0.0, level, horizon * step, 0.0, 0, doubt, shares)
            exposure = exposure_of(held, step)
        else:
            names, quantities = quantities_of(position)
            baskets, labels = curve.baskets(names), pd.Index(names, name="contract")
            exposure = futures_exposure(baskets, curve.forwards(baskets.legs), quantities, step)
        today = self._estimates.dynamics(curve.row, CURRENT)
        risk = risk_on(self._history, curve.row, today, exposure, level, horizon)
        doubt = warned(joined(doubt, risk.warning), stacklevel=3)
        return replace(risk, warning=doubt, _labels=labels)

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
        """Return what a book would gain at once in each scenario, as `profit` in money.

        Parameters
        ----------
        shifts : list of float
            Shares by which all prices move, such as -0.1. For the polynomial model, all move by
            that share of the mean size of a quote.
        twists : list of float
            Shares by which the spot moves, while the panel's longest maturity moves the other way.
        volatility : list of float
            Shares by which all volatilities change: 0.5 takes 40% to 60%.
        weeks : int
            How many of the past weeks that would cost this book most to give, as they happened.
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
        """Return the book's cash by path and delivery month, in money, on joint scenarios.

        It is what is still to settle, so premiums that were paid are no part of it. A `rate`
        discounts it to today, and then its mean is the book's value. Without the `hedges`, only
        physical lines count, on the same scenarios if the `seed` is the same.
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
