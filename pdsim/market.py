"""`Market`: the last date's quotes, moving as a fit says."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import expect, listed, number, one_of, whole
from pdsim.errors import InputError
from pdsim.filters.filter_result import FilterResult
from pdsim.forward import scenarios
from pdsim.forward.fans import MEASURES, QUANTILES, check_quantiles
from pdsim.forward.misgivings import Misgivings, flagged, misgivings_about, warned
from pdsim.forward.quoted_curve import (
    SAME_DAY,
    Contract,
    Position,
    QuotedCurve,
    Time,
    last_curve,
    quantities_of,
)
from pdsim.models.curves import to_prices
from pdsim.models.simulation import generator
from pdsim.pricing import products
from pdsim.pricing.valuation import SCALES, Claim, Valuation, scale_for, value
from pdsim.risk.hedges import best_hedge, change_covariance
from pdsim.risk.value_at_risk import History, Risk, check_level, history_of, risk_on

STYLES = ("european", "american")
SPOT = "spot"
_MOST_PRICES = 20_000_000  # In one table of scenarios: 160 MB.
_SHAPE_IN_DOUBT = (
    "The volatility is matched to one option, but the fit fails its volatility check, so other "
    'maturities and spreads may be far off. Fit with the model "auto".'
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Market:
    """Prices, scenarios, hedges and risk from the last quotes of `fit.filter(panel)`.

    A contract is its name in the panel, or the time at which an unquoted one would expire. A time
    is a date, or years from the last quotes. A rate is continuously compounded, per year.
    Volatilities are those of the fitted history, times `volatility_scale`.
    A figure that is in doubt comes with a `FitWarning`, and keeps that text as its `warning`, or
    as `attrs["warning"]` if it is a table.
    """

    volatility_scale: float
    _misgivings: Misgivings
    _filtered: FilterResult
    _curve: QuotedCurve

    def __init__(self, filtered: FilterResult) -> None:
        expect(filtered, FilterResult, "fit.filter(panel) or run_filter")
        filtered = replace(filtered, panel=filtered.panel.select())  # Safe from later edits.
        vars(self).update(
            volatility_scale=1.0,
            _misgivings=misgivings_about(filtered),
            _filtered=filtered,
            _curve=last_curve(filtered),
        )

    @property
    def warning(self) -> str:
        """Why figures are in doubt, such as a bad tick or a wrong volatility; "" if none is."""
        return self._misgivings.of_all

    @property
    def quote_warning(self) -> str:
        """The part of `warning` that names single quotes which stand far off the curve."""
        return self._misgivings.of_ticks

    @property
    def date(self) -> pd.Timestamp | None:
        """Of the quotes; None if the panel has no dates."""
        return self._curve.date

    @property
    def quotes(self) -> pd.Series:
        """By contract, shortest first."""
        return pd.Series(self._curve.quotes, self._curve.names, name="price", copy=True)

    @property
    def error_correlation(self) -> float:
        """Of the pricing errors' shocks, a month apart. It is 0 unless past spreads call for it."""
        return float(self._curve.errors.correlation(1 / 12))

    def curve(self, maturities: Time | Sequence[Time] = None) -> pd.DataFrame:
        """By maturity in years: the price, the model's own, the contract if quoted, and whether it
        is `extrapolated`. By default the quotes, and each month up to a year beyond them."""
        curve = self._curve
        if maturities is None:
            months = np.arange(0, 12 * curve.maturities[-1] + 13) / 12
            apart = np.abs(months[:, None] - curve.maturities).min(axis=1) >= SAME_DAY
            maturities = [*curve.names, *months[apart]]
            maturities = [maturities[n] for n in curve.legs(maturities).maturities.argsort()]
        legs = curve.legs(listed(maturities))
        years = legs.maturities
        columns = {
            "contract": np.where(legs.columns < 0, "", curve.names[legs.columns]),
            "price": curve.forwards(legs),
            "model": to_prices(curve.model, curve.model_quotes(years)),
            "extrapolated": (years < curve.maturities[0]) | (years > curve.maturities[-1]),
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
        years, names = self._times(times), [*self._curve.names]
        count = whole("n_paths", n_paths, 1)
        if count * len(years) * (len(names) + 1) > _MOST_PRICES:
            raise InputError(
                f"Paths × times × contracts may be at most {_MOST_PRICES:,}. Ask for fewer, or for "
                "several tables with different seeds."
            )
        law = self._curve, self.volatility_scale
        prices = scenarios.paths(
            *law, years, count, one_of("measure", measure, MEASURES), generator(seed)
        )
        index = pd.MultiIndex.from_product([range(1, count + 1), years], names=["path", "time"])
        table = pd.DataFrame(prices.reshape(len(index), -1), index, [*names, SPOT])
        return flagged(self._dated(table, np.tile(years, count), "date"), self.warning)

    def fan(
        self,
        contract: Contract,
        times: Time | Sequence[Time] = None,
        quantiles: Sequence[float] = QUANTILES,
        measure: str = "risk-neutral",
    ) -> pd.DataFrame:
        """The mean, quantiles and `p_negative` of a contract, or of "spot", as in `scenarios`.

        By default at 25 times up to the contract's expiry, or the longest quote's.
        """
        curve = self._curve
        is_spot = isinstance(contract, str) and contract == SPOT and SPOT not in curve.names
        leg = None if is_spot else curve.legs([contract])
        last = curve.maturities[-1] if leg is None else leg.maturities[0]
        years = np.linspace(0, last, 25) if times is None else self._times(times)
        if leg is not None and years[-1] > last + SAME_DAY:
            raise InputError(
                f"{contract} expires in {last:.4f} years, before the time {years[-1]:.4f}. Give "
                "earlier times, or choose a later contract."
            )
        law = curve, self.volatility_scale
        levels, measure = check_quantiles(quantiles), one_of("measure", measure, MEASURES)
        table = scenarios.fan(*law, leg, years, measure, levels)
        return flagged(self._dated(table, years, "date"), self.warning)

    def option(
        self,
        contract: Contract,
        strike: float | None = None,
        expiry: Time = None,
        kind: str = "call",
        style: str = "european",
        rate: float = 0.0,
    ) -> Valuation:
        """A "call" or "put", "european" or "american", on a future.

        By default it is at the money, and expires with the future.
        """
        return self._value(self._option(contract, strike, expiry, kind, style, rate), rate)

    def spread_option(
        self,
        first: Contract,
        second: Contract,
        strike: float | None = None,
        expiry: Time = None,
        kind: str = "call",
        rate: float = 0.0,
    ) -> Valuation:
        """A European option on the price of `first` less that of `second`."""
        claim = products.option(self._curve, [first, second], strike, expiry, kind)
        return self._value(claim, rate)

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
        """
        times = products.fixing_times(self._curve, start, end, fixings)
        claim = products.average_option(self._curve, times, strike, kind)
        return self._value(claim, rate)

    def swap(
        self,
        start: Time,
        end: Time,
        strike: float | None = None,
        rate: float = 0.0,
        fixings: int | None = None,
    ) -> Valuation:
        """Receives that mean and pays `strike`, at the end. Its `forward` is the fair strike."""
        times = products.fixing_times(self._curve, start, end, fixings)
        return self._value(products.swap(self._curve, times, strike), rate)

    def scaled(self, factor: float) -> "Market":
        """With the moves of options, scenarios and fans `factor` times as large."""
        scale = self.volatility_scale * number("factor", factor)
        if not SCALES[0] <= scale <= SCALES[1]:
            raise InputError(
                f"The scale must be from {SCALES[0]} to {SCALES[1]:g}, like 1.2, not {scale:g}."
            )
        return self._with(volatility_scale=scale)

    def matched(
        self,
        contract: Contract,
        strike: float | None = None,
        expiry: Time = None,
        kind: str = "call",
        style: str = "european",
        rate: float = 0.0,
        *,
        price: float | None = None,
        implied_volatility: float | None = None,
    ) -> "Market":
        """Scaled so that this `option` has its quoted `price`, or its `implied_volatility`."""
        claim = self._option(contract, strike, expiry, kind, style, rate)
        if implied_volatility is not None:
            claim = products.not_in_the_money(claim, contract, expiry)
        scale = scale_for(claim, _checked_rate(rate), price, implied_volatility)
        doubts = self._misgivings
        warned(doubts.of_curve, stacklevel=3)
        doubts = replace(doubts, volatility=doubts.volatility and _SHAPE_IN_DOUBT)
        return self._with(volatility_scale=scale, _misgivings=doubts)

    def with_quotes(self, quotes: Mapping[str, float] | pd.Series) -> "Market":
        """With other prices for some of the quoted contracts, and the same volatilities."""
        (names, prices), moved = quantities_of(quotes, "price"), self._curve.quotes.copy()
        columns = self._curve.legs(names).columns
        if (columns < 0).any() or (self._curve.model.in_logs and (prices <= 0).any()):
            raise InputError(
                "Give prices by the names of quoted contracts, above 0 for Schwartz-Smith."
            )
        moved[columns] = prices
        return self._with(_curve=replace(self._curve, quotes=moved))

    def hedge(self, position: Position, using: Sequence[Contract]) -> pd.Series:
        """The quantities of the contracts `using` to add, for the least variance over one row.

        position: quantities by contract, negative if short. `attrs["variance_left"]` of the result
        is the share of the position's variance that the fit expects to remain.
        """
        (names, quantities), using = quantities_of(position), listed(using)
        if not using:
            raise InputError(
                f"Give contracts to hedge with, like using=[{self._curve.names[0]!r}]."
            )
        curve, legs = self._curve, self._curve.legs([*names, *using])
        noise = np.where(
            legs.columns < 0, curve.noise_at(legs.maturities), curve.noise[legs.columns]
        )
        today = curve.state, legs.maturities, curve.forwards(legs), noise
        covariance = change_covariance(curve.model, curve.errors, self._step, *today)
        added = best_hedge(covariance, quantities, using)
        held = np.append(quantities, 0 * added), np.append(quantities, added)
        before, after = (float(sizes @ covariance @ sizes) for sizes in held)
        hedge = pd.Series(added + 0.0, pd.Index(using, name="contract"), name="hedge")
        hedge.attrs["variance_left"] = max(after, 0) / before if before > 0 else 0.0
        return flagged(hedge, self.warning)

    def risk(self, position: Position, level: float = 0.99) -> Risk:
        """Value at risk and expected shortfall over one row's time, as losses.

        They are at the market's recent volatility and with its past tails, whatever the scale.
        """
        (names, quantities), curve = quantities_of(position), self._curve
        legs = curve.legs(names)
        today = legs, curve.forwards(legs), quantities
        risk = risk_on(self._history, curve.row, *today, check_level(level))
        return replace(risk, warning=warned(self._misgivings.of_risk, stacklevel=3))

    @property
    def _step(self) -> float:
        return self._filtered.panel.dt

    @cached_property
    def _history(self) -> History:
        return history_of(self._filtered, self._step)

    def _option(
        self,
        contract: Contract,
        strike: float | None,
        expiry: Time,
        kind: str,
        style: str,
        rate: float,
    ) -> Claim:
        claim = products.option(self._curve, [contract], strike, expiry, kind)
        if one_of("style", style, STYLES) == "european":
            return claim
        return products.exercisable_early(claim, _checked_rate(rate))

    def _value(self, claim: Claim, rate: float) -> Valuation:
        # A swap's price has no volatility in it.
        doubt = self.warning if claim.vanilla else self._misgivings.of_curve
        return value(claim, self.volatility_scale, _checked_rate(rate), warned(doubt, stacklevel=4))

    def _times(self, times: Time | Sequence[Time]) -> Array:
        if not (given := listed(times)):
            raise InputError("Give at least one time: a date, or years from now.")
        return np.unique([self._curve.years("A time", time) for time in given])

    def _dated(self, table: pd.DataFrame, years: Array, name: str) -> pd.DataFrame:
        if (dates := self._curve.dates(years)) is not None:
            table.insert(0, name, dates, allow_duplicates=True)
        return table

    def _with(self, **changes: Any) -> "Market":
        market = copy.copy(self)
        vars(market).update(changes)
        return market

    def __repr__(self) -> str:
        curve = self._curve
        day = "" if curve.date is None else f" of {curve.date:%Y-%m-%d}"
        return f"<Market: {len(curve.names)} quotes{day}, {curve.model.name}>"


def _checked_rate(rate: float) -> float:
    if abs(checked := number("rate", rate)) > 1:
        raise InputError(f"rate is {checked:g}, which is {checked:.0%} a year. Write 3% as 0.03.")
    return checked
