"""The last date's quotes and the volatility in use: what they are, and each way to change them."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from pdsim.arrays import Array
from pdsim.calibration.calibrate import calibrate
from pdsim.calibration.matching import SCALES, matched_dynamics
from pdsim.calibration.outcome import Calibration
from pdsim.data.inputs.arguments import expect, number, one_of
from pdsim.data.period_board import board_of
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.estimation import ticks
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.estimates import Estimates, estimate
from pdsim.forward.misgivings import (
    SMILE_MOVED,
    Misgivings,
    far_from_quotes,
    far_from_today,
    far_on_average,
    flagged,
    joined,
    misgivings_about,
    warned,
    without_ticks,
)
from pdsim.forward.period_curve import curve_on
from pdsim.forward.quoted_curve import (
    Name,
    QuotedCurve,
    Time,
    last_quoted_row,
    quantities_of,
)
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY, VOLATILITIES
from pdsim.instruments.trades import KINDS, Option
from pdsim.io.chain_reader import VOLATILITY_UNITS, ChainSource, read_chain
from pdsim.io.choices import Options
from pdsim.pricing.valuation import checked_rate, value
from pdsim.risk.volatility_record import volatility_history


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MarketState(Shown):
    """The part of `Market` that holds its quotes and dynamics. `Market` documents the arguments."""

    volatility: str
    _estimates: Estimates
    _curve: QuotedCurve
    _marks: QuotedCurve  # The quotes as the panel has them, which `with_quotes` leaves alone.
    _dynamics: Dynamics
    _misgivings: Misgivings
    _calibration: Calibration | None

    def __init__(self, filtered: FilterResult, volatility: str = HISTORY) -> None:
        expect(filtered, FilterResult, "fit.filter(panel) or run_filter")
        one_of("volatility", volatility, VOLATILITIES)
        filtered = replace(filtered, panel=filtered.panel.select())  # Safe from later edits.
        row, left_in = last_quoted_row(filtered.panel), ticks.find_bad_ticks(filtered.panel)
        given = filtered.panel if filtered._given is None else filtered._given
        clean = without_ticks(filtered, left_in)
        estimates = estimate(filtered, clean, row)
        dynamics = estimates.dynamics(row, volatility)
        curve = curve_on(filtered, row, dynamics.schedule, board_of(given, row))
        vars(self).update(
            volatility=volatility,
            _estimates=estimates,
            _curve=curve,
            _marks=curve,
            _dynamics=dynamics,
            _misgivings=misgivings_about(estimates, clean, left_in, row),
            _calibration=None,
        )

    @property
    def volatility_scale(self) -> float:
        """The factor on all volatilities, which is 1 unless `scaled` or `matched` has set it."""
        return self._dynamics.scale

    @property
    def calibration(self) -> Calibration | None:
        """The `Calibration` that says how `calibrated` met its options; None if it had none."""
        return self._calibration

    @property
    def warning(self) -> str:
        """Why figures are in doubt, such as a bad tick or a wrong volatility; "" if none is."""
        return self._doubt(self._curve.maturities, self._curve.maturities)

    @property
    def quote_warning(self) -> str:
        """The part of `warning` that names single quotes which stand far off the curve."""
        return self._misgivings.of_ticks

    @property
    def volatility_warning(self) -> str:
        """The rest of `warning`: why the volatility in use may not be the market's."""
        return self.warning.removeprefix(self.quote_warning).strip()

    @property
    def date(self) -> pd.Timestamp | None:
        """The date of the quotes, which is "today" for every figure; None with no dates."""
        return self._curve.date

    @property
    def quotes(self) -> pd.Series:
        """The last prices, as a Series by their names in the panel, in the order of expiry."""
        return self._curve.listed

    @property
    def error_correlation(self) -> float:
        """The correlation of the own shocks of two contracts that expire a month apart.

        A contract's own shocks are the moves that the factors do not explain. Their correlation is
        0 unless past calendar spreads moved much less than the fit alone would have them.
        """
        return float(self._dynamics.own.correlation(1 / 12))

    def volatility_by_expiry(self) -> pd.DataFrame:
        """Return the volatility of an option at the money on each quoted contract, to its expiry.

        Returns
        -------
        DataFrame
            A row for each contract, by its maturity in years, with its `contract` name and any
            `expiry` date. The columns `current` and `history` are yearly volatilities before any
            scale: Black's as fractions, or Bachelier's in price units for the polynomial model. A
            market that is `calibrated` has a column of that name too.

        Examples
        --------
        >>> table = market.volatility_by_expiry()
        >>> table.columns.tolist()
        ['expiry', 'contract', 'current', 'history']
        >>> bool(table["history"].iloc[0] > table["history"].iloc[-1])  # The front moves most.
        True
        """
        curve, columns, names = self._curve, {}, self._curve.listed.index
        years = curve.baskets([*names]).firsts.maturities
        shown = CURRENT, HISTORY, self.volatility
        choices = {name: self._estimates.dynamics(curve.row, name) for name in shown}
        if self._calibration:
            choices["calibrated"] = replace(self._dynamics, scale=1.0)
        for name, dynamics in choices.items():
            options = (value(Option(contract), curve, dynamics, 0.0) for contract in names)
            columns[name] = [option.implied_volatility for option in options]
        table = pd.DataFrame({"contract": names} | columns, pd.Index(years, name="maturity"))
        doubt = joined(self._misgivings.of_all, self._misgivings.current)
        return flagged(self._dated(table, years, "expiry"), doubt)

    def volatility_history(self) -> pd.DataFrame:
        """Return the volatility forecast for the month ahead on past dates, and what followed.

        It is for the first contract to outlive that month by a week. With monthly rows, it looks
        half a year ahead instead.

        Returns
        -------
        DataFrame
            A row for each of those dates. The columns `current`, `history` and `realised` are
            yearly volatilities, as in `volatility_by_expiry`. It is empty if the history is too
            short.

        Examples
        --------
        >>> market.volatility_history().columns.tolist()
        ['current', 'history', 'realised']
        """
        return volatility_history(self._estimates)

    def with_volatility(self, volatility: str) -> Self:
        """Return this market with another model of volatility, at the same scale.

        Each model is from the futures alone, so this undoes `calibrated`.

        Parameters
        ----------
        volatility : {"history", "current"}
            "history" is that of the whole fitted period. "current" starts from the recent level,
            fades back to the history's, and has a season if the data show one.

        Returns
        -------
        Market
            A new market. This one is not changed.

        Examples
        --------
        >>> market.with_volatility("history").volatility
        'history'
        """
        name = one_of("volatility", volatility, VOLATILITIES)
        if name == self.volatility and self._calibration is None:
            return self._with()
        dynamics = replace(
            self._estimates.dynamics(self._curve.row, name), scale=self.volatility_scale
        )
        curves = {own: replace(vars(self)[own], offsets=None) for own in ("_curve", "_marks")}
        doubts = replace(self._misgivings, options="")
        return self._with(
            volatility=name, _dynamics=dynamics, _misgivings=doubts, _calibration=None, **curves
        )

    def calibrated(
        self,
        options: ChainSource,
        rate: float = 0.0,
        *,
        contract: str | None = None,
        volatility_unit: str | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        encoding: str | None = None,
    ) -> Self:
        """Return this market with the volatilities and the smiles of quoted options.

        Each quoted expiry is repriced. Between and beyond them it keeps the fit's correlations, and
        the shape of the "current" volatility, which takes the place of "history". Its scale is 1.

        Parameters
        ----------
        options : path, bytes, open file, DataFrame, dict, list of dict or str
            A table of contract, expiry, strike, kind, and price or iv: one quote, one for each
            expiry, or whole chains. Calls and puts may stand side by side. With no expiry it is the
            listed one, and with no strike it is at the money. Columns of the date, the future and
            the style are used if they are there. A price is preferred to a volatility.
        rate : float, default 0
            The continuously compounded interest rate, per year, at which prices were discounted.
        contract : str, optional
            What the options are on, if the table does not say.
        volatility_unit : {"fraction", "percent", "normal"}, optional
            The first two are Black's, and "normal" is Bachelier's in price units. By default it is
            the one that agrees with the futures, and an error asks if two do.
        sheet : str, optional
            The workbook's sheet. By default it is the first that has such columns.
        decimal, date_order, encoding : str, optional
            The decimal mark ("." or ","), the order of dates ("dmy", "mdy" or "ymd") and a text
            file's encoding. By default each is detected.

        Returns
        -------
        Market
            A new market. Its `calibration` has each quote's miss, or why it was set aside.

        Raises
        ------
        InputError
            If no quote can be used. Its kind is then "no-quotes".

        Warns
        -----
        FitWarning
            If quotes are left out, contradict each other, or seem to be of another day.

        Examples
        --------
        >>> quotes = [{"contract": "Sep-25", "iv": 0.35}, {"contract": "Dec-25", "iv": 0.3}]
        >>> quoted = market.calibrated(quotes, rate=0.04)
        >>> expiry = quoted.calibration.expiries.at[1, "expiry"]
        >>> option = quoted.option("Dec-25", expiry=expiry)
        >>> round(option.implied_volatility, 3), option.volatility_source
        (0.3, 'quoted')
        """
        if volatility_unit is not None:
            one_of("volatility_unit", volatility_unit, VOLATILITY_UNITS)
        reading = Options(decimal=decimal, date_order=date_order, encoding=encoding)
        chain = read_chain(options, reading, sheet)
        plain = self.with_volatility(CURRENT if self.volatility == HISTORY else self.volatility)
        forecast = replace(plain._dynamics, scale=1.0, surface=None)
        answers = None if contract is None else str(contract), volatility_unit
        curve, dynamics, outcome = calibrate(
            chain, plain._curve, forecast, checked_rate(rate), *answers
        )
        doubts = replace(plain._misgivings.matched_to("quoted options"), options=outcome.warning)
        warned(joined(doubts.of_curve, doubts.options), stacklevel=3)
        marks = replace(self._marks, offsets=curve.offsets)
        return plain._with(
            _curve=curve, _marks=marks, _dynamics=dynamics, _misgivings=doubts, _calibration=outcome
        )

    def scaled(self, factor: float) -> Self:
        """Return this market with every volatility so many times as high.

        That changes options, scenarios and fans. It leaves value at risk at the market's own level.

        Parameters
        ----------
        factor : float
            For example, 1.2 takes 40% to 48%. It multiplies `volatility_scale`, which must stay
            from 0.02 to 20.

        Returns
        -------
        Market
            A new market. This one is not changed.

        Examples
        --------
        >>> wilder = market.scaled(1.2).option("Dec-25")
        >>> round(wilder.implied_volatility / market.option("Dec-25").implied_volatility, 2)
        1.2
        """
        scale = self.volatility_scale * number("factor", factor)
        if not SCALES[0] <= scale <= SCALES[1]:
            raise InputError(
                f"The scale must be from {SCALES[0]} to {SCALES[1]:g}, like 1.2, not {scale:g}.",
                kind="argument",
                place="factor",
            )
        return self._with(_dynamics=replace(self._dynamics, scale=scale))

    def matched(
        self,
        contract: Name,
        strike: float | None = None,
        expiry: Time = None,
        kind: str = "call",
        style: str = "european",
        rate: float = 0.0,
        *,
        price: float | None = None,
        implied_volatility: float | None = None,
    ) -> Self:
        """Return this market with all volatilities scaled alike, to agree with one quoted option.

        Parameters
        ----------
        contract : str, float or date
            The option's future: its code, its month, its name in the panel, or when it expires.
        strike : float, optional
            In the units of the quotes. By default the option is at the money.
        expiry : float, date or str, optional
            The option's last day, as a date or in years. By default it expires with its future.
        kind : {"call", "put"}, default "call"
            Which option is quoted.
        style : {"european", "american"}, default "european"
            When it may be exercised.
        rate : float, default 0
            The continuously compounded interest rate, per year.
        price : float, optional
            Its price for one unit. Give either this or the `implied_volatility`.
        implied_volatility : float, optional
            Black's as a fraction, or Bachelier's in price units for the polynomial model.

        Returns
        -------
        Market
            A new market, whose `volatility_scale` is the factor that was found.

        Raises
        ------
        InputError
            If no scale from 0.02 to 20 meets the quote.

        See Also
        --------
        calibrated : Meets many quotes, each expiry with its own level and smile.

        Examples
        --------
        >>> matched = market.matched("Dec-25", implied_volatility=0.3)
        >>> round(matched.option("Dec-25").implied_volatility, 3)
        0.3
        """
        option = Option(contract, strike, expiry, one_of("kind", kind, KINDS), style)
        dynamics = matched_dynamics(
            option, self._curve, self._dynamics, rate, price, implied_volatility
        )
        warned(self._misgivings.of_curve, stacklevel=3)
        return self._with(_dynamics=dynamics, _misgivings=self._misgivings.matched_to("one option"))

    def with_quotes(self, quotes: Mapping[str, float] | pd.Series) -> Self:
        """Return this market with other prices for some contracts, and the same volatilities.

        With a smile, each strike keeps its volatility. A book's future with no price paid still
        counts as bought at the old quote, so its value shows the move.

        Parameters
        ----------
        quotes : dict or Series
            The new prices, by quoted contract. For Schwartz-Smith they must be above 0.

        Returns
        -------
        Market
            A new market. This one is not changed.

        Examples
        --------
        >>> market.with_quotes({"Dec-25": 60.0}).forward("Dec-25")
        60.0
        >>> lower = market.with_quotes(0.9 * market.quotes)
        >>> lower.value(book).total < market.value(book).total
        True
        """
        return self._with(_curve=self._curve.requoted(*quantities_of(quotes, "price")))

    def _doubt(
        self, times: Array, maturities: Array, judge: Callable[[Array, float], str] = far_from_today
    ) -> str:
        """For a figure that rests on how contracts of these `maturities` move up to the `times`."""
        doubts = self._misgivings
        if self._calibration:
            return joined(doubts.of_all, doubts.options)
        if self.volatility != HISTORY:
            return joined(doubts.of_all, doubts.current)
        if self._dynamics.surface or not len(times):  # The user has matched today's volatility.
            return doubts.of_all
        today = self._estimates.volatility(self._curve.row, CURRENT)
        ratios = replace(self._dynamics, volatility=today).mean_multiplier(times, maturities)
        return joined(doubts.of_all, judge(ratios, self.volatility_scale))

    def _doubt_of_options(self, times: Array, maturities: Array) -> str:
        """The same for a price, which quoted options may leave far behind."""
        doubt, surface = self._doubt(times, maturities, far_on_average), self._dynamics.surface
        if self._calibration and surface and surface.is_far(maturities).any():
            return joined(doubt, far_from_quotes(self._calibration.expiries["contract"].tolist()))
        return doubt

    def _doubt_of_paths(self) -> str:
        """Scenarios are centred on the futures, smile and all. A price is not, once those move."""
        if (surface := self._dynamics.surface) is None or surface.shapes is None:
            return ""
        return SMILE_MOVED * bool((surface.curve.quotes != self._curve.quotes).any())

    def _dated(self, table: pd.DataFrame, years: Array, name: str) -> pd.DataFrame:
        if (dates := self._curve.dates(years)) is not None:
            table.insert(0, name, dates, allow_duplicates=True)
        return table

    def _with(self, **changes: Any) -> Self:
        market = copy.copy(self)
        vars(market).update(changes)
        return market

    def _card(self) -> Card:
        curve, quotes = self._curve, self.quotes
        day = "" if curve.date is None else f" of {curve.date:%Y-%m-%d}"
        figures = {"volatility": self.volatility + ", calibrated" * bool(self._calibration)}
        if self.volatility_scale != 1:
            figures["volatility_scale"] = f"{self.volatility_scale:.4g}"
        codes = [own.code for own in curve.traded(curve.baskets([*quotes.index]))]
        table = pd.DataFrame({"code": codes, "price": quotes})
        return Card(f"{len(quotes)} quotes{day}, {curve.model.name}", figures, table, self.warning)
