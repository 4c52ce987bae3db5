"""What may make a `Market`'s figures wrong, and which of the figures each thing reaches."""

import warnings
from dataclasses import dataclass, replace
from typing import TypeVar

import pandas as pd

from pdsim.data.labels.row_labels import row_name
from pdsim.data.phrases import decimals, fixed
from pdsim.data.quality.faults import find_fault
from pdsim.errors import FitWarning
from pdsim.estimation import checks, ticks
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.quoted_curve import last_quoted_row

Table = TypeVar("Table", pd.DataFrame, pd.Series)
_MOST_NAMED = 3


@dataclass(frozen=True)
class Misgivings:
    """Each is a few sentences, or "" if there is no such doubt.

    today: a bad tick among the last quotes. earlier: one before them. fault: a change of unit, or
    a column out of step. volatility: the model's is not the data's.
    """

    today: str
    earlier: str
    fault: str
    volatility: str

    @property
    def of_curve(self) -> str:
        """For today's prices and for swaps, which rest on the last quotes alone."""
        return _joined(self.today, self.fault)

    @property
    def of_risk(self) -> str:
        """For value at risk, which adds the past moves, but not the model's volatility."""
        return _joined(self.today, self.earlier, self.fault)

    @property
    def of_ticks(self) -> str:
        """The part that is about single quotes."""
        return _joined(self.today, self.earlier)

    @property
    def of_all(self) -> str:
        """For options, scenarios and hedges, which rest on everything."""
        return _joined(self.of_risk, self.volatility)


def misgivings_about(filtered: FilterResult) -> Misgivings:
    """From the quotes that the filter used. A saved fit sets aside only the ticks that it met."""
    panel = filtered.panel
    left_in = ticks.find_bad_ticks(panel)
    is_today = left_in["date"] == row_name(panel.prices.index[last_quoted_row(panel)])
    clean = without_ticks(filtered, left_in)
    check = checks.volatility(clean)
    failure = f"{check.finding} {check.remedy}" * (check.verdict == checks.FAIL)
    is_fault = bool(failure and find_fault(clean.panel))
    earlier = (
        f"Far off the curve for a day: {ticks.describe(left_in[~is_today])}. That can bend value "
        "at risk, hedges and spreads. Correct or blank any such quote that is wrong."
    )
    return Misgivings(
        today=_today(left_in[is_today], decimals(panel.prices)),
        earlier=earlier * bool((~is_today).any()),
        fault=failure * is_fault,
        volatility=failure * (not is_fault),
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


def _joined(*texts: str) -> str:
    return " ".join(filter(None, texts))
