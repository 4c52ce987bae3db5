"""What may make a `Market`'s figures wrong, and which of the figures each thing reaches."""

import warnings
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeVar

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels.row_labels import row_name
from pdsim.data.overlaps import disagreements
from pdsim.data.panel import Panel
from pdsim.data.phrases import decimals, fixed, name_list
from pdsim.data.quality.faults import find_fault
from pdsim.errors import FitWarning
from pdsim.estimation import checks, ticks
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.estimates import LEAST_MOVES, Estimates
from pdsim.forward.legs import Legs
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.volatility.multiplier import CURRENT

Table = TypeVar("Table", pd.DataFrame, pd.Series)
_MOST_NAMED = 3
# Today's volatility over the history's, or the reverse, from which a figure gets a warning. It is
# the miss at which a fit fails its own volatility check.
_FAR = 1 + checks.VOLATILITY_TOLERANCE
_SUDDEN = 1.4  # Times the volatility of the row before. That takes a move of five deviations.
_UNCONFIRMED_ROWS = 2  # The search for bad ticks looks so many rows to either side.
_STALE_ROWS = 3  # One or two rows without a move are a holiday.
_AT_ODDS = 0.01  # Overlapping quotes so far apart move the curve half a percent off each.
_NEXT_MONTH = 1 / 12
SMILE_MOVED = (
    "The futures have been moved since the options were quoted. Here the smile moves with them, "
    "while in an option's price each strike keeps its volatility, so the two will differ."
)
BY_THE_SEASON = (
    "Some months of {} are quoted only within a quarter or a year, so their prices rest on the "
    "fitted season, and may be a few percent off."
)
_SHAPE_IN_DOUBT = (
    "The volatility is matched to {}, but the fit does not pass its volatility check, so "
    'other maturities and spreads may be far off. Fit with the model "auto".'
)


@dataclass(frozen=True)
class Misgivings:
    """Each is a few sentences, or "" if there is no such doubt.

    today: a bad tick among the last quotes, or overlaps that disagree. earlier: a bad tick before
    them. fault: a change of unit, or a column out of step. volatility: the model's is not the
    data's, or may not be. current: why the forecast of today's volatility is in doubt, which
    matters only to a market that uses it. options: why the quoted options that it was calibrated
    to are in doubt.
    """

    today: str
    earlier: str
    fault: str
    volatility: str
    current: str
    options: str = ""

    def matched_to(self, quotes: str) -> "Misgivings":
        """Return them once those `quotes` set the volatility's level, and the fit only the rest."""
        return replace(self, volatility=self.volatility and _SHAPE_IN_DOUBT.format(quotes))

    @property
    def of_curve(self) -> str:
        """For today's prices and for swaps, which rest on the last quotes alone."""
        return joined(self.today, self.fault)

    @property
    def of_risk(self) -> str:
        """For value at risk, which adds the past moves, but not the model's volatility."""
        return joined(self.today, self.earlier, self.fault)

    @property
    def of_ticks(self) -> str:
        """The part that is about single quotes."""
        return joined(self.today, self.earlier)

    @property
    def of_all(self) -> str:
        """For options, scenarios and hedges, which rest on everything."""
        return joined(self.of_risk, self.volatility)


def misgivings_about(
    estimates: Estimates, clean: FilterResult, left_in: pd.DataFrame, row: int
) -> Misgivings:
    """Gather the doubts about a market whose last quotes are on `row`.

    `left_in` are the bad ticks that the filter used, and `clean` is the filter without them. A
    saved fit sets aside only the ticks that it met.
    """
    panel = estimates.filtered.panel
    is_today, places = left_in["date"] == row_name(panel.prices.index[row]), decimals(panel.prices)
    check = checks.volatility(clean)
    # A miss that the check cannot excuse has a remedy, whether it failed or could not tell.
    failure = f"{check.finding} {check.remedy}" * bool(check.remedy)
    is_fault = bool(check.verdict == checks.FAIL and find_fault(clean.panel))
    earlier = (
        f"Far off the curve for a day: {ticks.describe(left_in[~is_today])}. That can bend value "
        "at risk, hedges and spreads. Correct or blank any such quote that is wrong."
    )
    return Misgivings(
        today=joined(
            _today(left_in[is_today], places), _of_periods(estimates.filtered, row, places)
        ),
        earlier=earlier * bool((~is_today).any()),
        fault=failure * is_fault,
        volatility=failure * (not is_fault),
        current=_too_short(estimates, row)
        or joined(_unconfirmed(estimates, clean, row), _sudden_or_stale(estimates, row)),
    )


def far_from_today(ratios: Array, scale: float) -> str:
    """Return the warning for a figure at the history's volatility, or "" if it needs none.

    `ratios` are today's volatility over the history's, for each part of the figure. A user's
    `scale` can close the gap, but a stress that the user chose does not open one.
    """
    gaps = np.minimum(np.abs(np.log(ratios)), np.abs(np.log(ratios / scale)))
    if gaps.max() <= np.log(_FAR):
        return ""
    return (
        f"Today's volatility is about {ratios[gaps.argmax()]:.2g} times that of the fitted "
        f'history, which is the one in use. Set volatility to "{CURRENT}" to follow it.'
    )


def far_on_average(ratios: Array, scale: float) -> str:
    """Do the same for one price, whose fixings' `ratios` may offset each other."""
    return far_from_today(ratios.mean(keepdims=True), scale)


def uneven_today(ratios: Array, scale: float) -> str:
    """Do the same for a hedge. No `scale` changes it, but `ratios` that differ between legs do."""
    if (spread := ratios.max() / ratios.min()) <= _FAR:
        return ""
    return (
        f"Today one of these contracts moves {spread:.2g} times as much against another as in the "
        f'fitted history, which this hedge rests on. Set volatility to "{CURRENT}" to follow that.'
    )


def far_from_quotes(contracts: list[str]) -> str:
    """Return the warning for an option that is far from the `contracts` with quoted options."""
    span = " to ".join(dict.fromkeys([contracts[0], contracts[-1]]))
    return (
        f"Options are quoted only on {span}, so the volatility of contracts far from there is "
        "extrapolated, and can be far off. Add a quote for those, if only one at the money."
    )


def off_the_quotes(curve: QuotedCurve, legs: Legs, weights: Array, shaped: str = "") -> str:
    """Return the warning for a price of weighted `legs` that the quotes leave open, or else "".

    It is `shaped` if all that they leave open is how the fitted season cuts a period into months.
    """
    if codes := [own.code for own in compress(curve.contracts(legs), legs.columns < 0)]:
        span = " to ".join(dict.fromkeys([codes[0], codes[-1]]))
        return f"There is no quote for {span}, so this price rests on the model's curve."
    return "" if curve.is_spanned(legs, weights) else without_shape(curve) or shaped


def without_shape(curve: QuotedCurve) -> str:
    """Return the warning for months that are cut from longer periods by a fit with no season."""
    if curve.model.seasonality.size or len(set(curve.holders)) == len(curve.names):
        return ""
    return (
        "The fit has no season, so the months within a quoted quarter or year come out nearly "
        "flat. In power and gas they can then be 10% off or more. Give months or quarters too, "
        "and fit a season."
    )


def without_ticks(filtered: FilterResult, bad_ticks: pd.DataFrame) -> FilterResult:
    """For judging the model's volatility: a typo swells the data's, and would get it the blame."""
    return replace(filtered, panel=ticks.set_aside(filtered.panel, bad_ticks))


def warned(doubt: str, stacklevel: int) -> str:
    """Raise any `doubt` as a warning at the user's own line, and return it."""
    if doubt:
        warnings.warn(doubt, FitWarning, stacklevel=stacklevel)
    return doubt


def flagged(table: Table, doubt: str) -> Table:
    """Do the same for a table that a method of `Market` returns, and keep the text with it."""
    table.attrs["warning"] = warned(doubt, stacklevel=4)
    return table


def _too_short(estimates: Estimates, row: int) -> str:
    if (count := estimates.past.moves_by(row)) >= LEAST_MOVES:
        return ""
    return (
        f"The history is too short to forecast today's volatility: prices move on {count} of its "
        f"rows, and that takes {LEAST_MOVES}. The fit's constant volatility is used instead."
    )


def _unconfirmed(estimates: Estimates, clean: FilterResult, row: int) -> str:
    """Names the latest quotes that were taken for bad ticks, and may yet prove to be news."""
    given = (estimates.filtered._given or estimates.filtered.panel).prices
    rows = slice(max(row + 1 - _UNCONFIRMED_ROWS, 0), None)
    left_out = given.iloc[rows].where(clean.panel.prices.iloc[rows].isna()).stack().dropna()
    if left_out.empty:
        return ""
    named = [f"{name} on {row_name(day)} at {price:g}" for (day, name), price in left_out.items()]
    return (
        f"Today's volatility leaves out {name_list(named)}, as far off the curve and not confirmed "
        "by a later row. If that was news, the volatility is too low."
    )


def _sudden_or_stale(estimates: Estimates, row: int) -> str:
    panel, (before, last) = estimates.filtered.panel, estimates.past.rows[-2:]
    day = row_name(panel.prices.index[last])
    if (still := panel.prices.iloc[last + 1 : row + 1].notna().any(axis=1).sum()) >= _STALE_ROWS:
        return (
            f"No price has moved on the last {still} rows, so today's volatility is that of {day}. "
            "If those rows only repeat old quotes, remove them."
        )
    now = estimates.dynamics(row, CURRENT)
    then = replace(now, volatility=estimates.volatility(before, CURRENT))
    month = np.array([_NEXT_MONTH])
    if (
        rise := (now.mean_multiplier(month, month) / then.mean_multiplier(month, month))[0]
    ) < _SUDDEN:
        return ""
    return (
        f"The move of {day} alone makes today's volatility {rise:.1f} times as high, and no later "
        "row confirms it yet. Check the quotes of that date."
    )


def _of_periods(filtered: FilterResult, row: int, places: int) -> str:
    """What is wrong with the last quotes of delivery periods, which the curve would else hide."""
    if (panel := filtered.panel).delivery_months is None:
        return ""
    given = (filtered._given or panel).prices.iloc[row]
    if (aside := given[panel.prices.iloc[row].isna()].dropna()).empty:
        return _at_odds(panel, row, places)
    named = name_list([f"{name} at {price:g}" for name, price in aside.items()])
    left_out = (
        f"The curve leaves out the last quote of {named}, as far off the others. Correct it if it "
        "is a slip; if it is true, fit again with bad ticks kept."
    )
    return joined(left_out, _at_odds(panel, row, places))


def _at_odds(panel: Panel, row: int, places: int) -> str:
    found = disagreements(panel, _AT_ODDS)
    if (found := found[found["date"] == row_name(panel.prices.index[row])]).empty:
        return ""
    named = [
        f"{own.contract} is {own.price:g}, where the shorter ones give {fixed(own.implied, places)}"
        for own in found.head(_MOST_NAMED).itertuples()
    ]
    return (
        f"Quotes that overlap disagree on the last date: {'; '.join(named)}. The curve lies "
        "between them. In the file, correct or blank any that is stale."
    )


def _today(found: pd.DataFrame, places: int) -> str:
    if found.empty:
        return ""
    named = [
        f"{tick.contract} on {tick.date} is {tick.price:g}, where its neighbours suggest about "
        f"{fixed(tick.expected, places)}"
        for tick in found.head(_MOST_NAMED).itertuples()
    ]
    more = f"; and {len(found) - _MOST_NAMED} more are as far off" * (len(found) > _MOST_NAMED)
    return (
        f"The last quote of {'; '.join(named)}{more}. Every figure here rests on the last quotes, "
        "so correct or blank any that is wrong."
    )


def joined(*texts: str) -> str:
    """Return those of the `texts` that are not empty, as one."""
    return " ".join(filter(None, texts))
