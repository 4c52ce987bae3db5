"""What the tabs of the Price and Hedge page share: the market, and the user's inputs."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.phrases import decimals, duration_text, fixed
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY
from pdsim.io.excel import to_xlsx
from pdsim.reporting.findings import as_of
from pdsim.reporting.report.document import report_html
from pdsim.reporting.report.sections import Section
from pdsim.reporting.review import Review
from pdsim.ui.fits.inbox import digest
from pdsim.ui.fits.session import Result, workspace
from pdsim.ui.shared import page, state

Time = datetime.date | float  # Years, if the data have no dates.
LONGEST = 30.0  # Years ahead.
USUAL_RATE = 4.0  # In % a year.
_NAMES = {CURRENT: "current", HISTORY: "historical"}


@dataclass(frozen=True)
class Desk:
    """A `result` with the `volatility` and the `scale` on it that the user chose."""

    result: Result
    review: Review
    volatility: str = CURRENT
    scale: float = 1.0

    @cached_property
    def market(self) -> pdsim.Market:
        """At that volatility."""
        return self.review.market.with_volatility(self.volatility).scaled(self.scale)

    @cached_property
    def inputs_key(self) -> str:
        """The same for any fit of the same quotes today, so that one trade can compare them."""
        return digest(self.result.data.source, self.review.market.date, list(self.maturities))

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """The user's entries."""
        return workspace().trades.setdefault(self.inputs_key, {})

    @property
    def rate(self) -> float:
        """In % a year. It is entered with an option's terms, and serves for matching too."""
        return self.inputs.get("rate", USUAL_RATE)

    @cached_property
    def usual_hedges(self) -> list[str]:
        """The second contract and the middle one. The front is about to expire."""
        names = list(self.maturities)
        return (
            list(dict.fromkeys([names[1], names[len(names) // 2]])) if len(names) > 2 else names[:1]
        )

    @cached_property
    def places(self) -> int:
        """The decimals of a quote."""
        return decimals(self.market.quotes)

    @cached_property
    def maturities(self) -> dict[str, float]:
        """Years to each quoted contract's expiry, shortest first."""
        return {name: float(years) for years, name in self.review.quotes["contract"].items()}

    def years(self, leg: Any) -> float:
        """To the expiry of a contract, which is a name or a time."""
        return float(self.market.curve([leg]).index[0])

    def beyond_the_curve(self, legs: Iterable[Any]) -> float:
        """The years by which the last of these expires after the last quote; 0 if none does."""
        return max(max(map(self.years, legs)) - max(self.maturities.values()), 0.0)

    def time(self, years: float) -> Time:
        """So many years ahead, as the page asks for a time."""
        if (today := self.market.date) is None:
            return years
        return today.date() + datetime.timedelta(round(years * DAYS_A_YEAR))

    def time_text(self, years: float) -> str:
        """The same, in words."""
        return duration_text(years) if self.market.date is None else str(self.time(years))

    def label(self, contract: str) -> str:
        """A contract's name, with its expiry and its quote."""
        quote = fixed(self.market.quotes[contract], self.places)
        return f"{contract} · {self.time_text(self.maturities[contract])} · {quote}"

    def tied(self, name: str, default: Any = None) -> dict[str, Any]:
        """The arguments of a widget whose value is kept with these data."""
        return state.tied(self.inputs, name, default, "trade_")

    def contract(self, label: str, name: str, default: str, extra: Mapping[str, str] = {}) -> str:
        """A choice among the quoted contracts, and any `extra` ones with their labels."""
        labels = {own: self.label(own) for own in self.maturities} | dict(extra)
        text, tie = "Each with its expiry and its last quote.", self.tied(name, default)
        return st.selectbox(
            label, list(labels), format_func=labels.__getitem__, help=text, width=250, **tie
        )

    def time_input(self, label: str, name: str, default: Time, last: float = LONGEST) -> Time:
        """A date from the last quotes to `last` years ahead; or years, if there are no dates."""
        limits: dict[str, Any] = {"min_value": self.time(0.0), "max_value": self.time(last)}
        if self.inputs.get(name, default) > limits["max_value"]:
            del self.inputs[name]  # A corrected calendar has brought the contract's expiry forward.
        tie = self.tied(name, default) | limits
        tie["width"] = 140
        if self.market.date is None:
            return st.number_input(f"{label} (years)", step=0.25, format="%.3f", **tie)
        return st.date_input(label, self.market.date, format="YYYY-MM-DD", **tie)

    def computed(self, compute: Callable[[], Any], *inputs: Any) -> Any:
        """Through the cache. The `inputs` must name the result, and all that it depends on."""
        return self.result.derived(compute, self.volatility, self.scale, repr(inputs))

    def caution(self, warning: str) -> list[str]:
        """Show what a figure's own `warning` adds to those above the tabs, and return that."""
        market = self.market
        if market.volatility_warning or warning in market.warning:
            return []
        st.warning(page.plain(text := warning.removeprefix(market.quote_warning).strip()))
        return [text]

    def downloads(self, what: str, sections: list[Section]) -> None:
        """The fit's report with these sections in it, and their tables as a workbook."""
        basis = [f"From the quotes of {as_of(self.review)} in {self.result.data.title}."]
        times = f"{self.scale:.2f} times " * (self.scale != 1)
        basis.append(f"The volatility is {times}the {_NAMES[self.volatility]} one.")
        basis += filter(None, [self.market.quote_warning])
        if "volatility" in self.review.failed:
            basis.append(
                f"Do not price with this fit. {self.review.checks.at['volatility', 'finding']}"
            )
        else:
            basis += filter(None, [self.market.volatility_warning])
        first, *others = sections
        sections = [replace(first, sentences=[*first.sentences, *basis]), *others]
        words = [text for section in sections for text in section.sentences] + [str(self.result)]
        sheets = {"Summary": pd.DataFrame(index=pd.Index(words, name=first.title))}
        sheets |= {name: table for section in sections for name, table in section.sheets.items()}
        name, reviewed = (
            self.result.data.file_name,
            partial(self.result.review_later, self.volatility),
        )
        page.download("Report", name(f"{what}.html"), lambda: report_html(reviewed(), sections))
        page.download("Excel", name(f"{what}.xlsx"), lambda: to_xlsx(sheets))
