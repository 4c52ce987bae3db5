"""What the tabs of the Price and Hedge page share: the market, and the user's inputs."""

import copy
import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.labels.periods import period_text
from pdsim.data.phrases import decimals, duration_text, fixed
from pdsim.data.steps import dates_after
from pdsim.forward.volatility.multiplier import CURRENT
from pdsim.io.excel import to_xlsx
from pdsim.models.conventions import Convention
from pdsim.reporting import by_delivery, findings
from pdsim.reporting.report.document import report_html
from pdsim.reporting.report.sections import Section, sheets_of, unsaid
from pdsim.reporting.review import Review
from pdsim.reporting.statement import Statement
from pdsim.ui.fits.session import Result, workspace
from pdsim.ui.pricing import book_table
from pdsim.ui.shared import page, state
from pdsim.work import Choices

Time = datetime.date | float  # Years, if the data have no dates.
LONGEST = 30.0  # Years ahead.
USUAL = Choices()
VOLATILITY_SOURCES = "Current", "Historical", "Scaled", "Matched to an option", "Calibrated"
CURRENT_NAME, HISTORICAL, SCALED, MATCHED, CALIBRATED = VOLATILITY_SOURCES


@dataclass(frozen=True)
class Desk:
    """A `result` with the `volatility` and the `scale` on it that the user chose, and any
    `quoted_options` that gave that scale. Or else it has a market that is `calibrated` to a file,
    with a key that names that in caches. Contracts go by their codes, which outlast a roll."""

    result: Result
    review: Review
    volatility: str = CURRENT
    scale: float = 1.0
    quoted_options: list[dict[str, Any]] = field(default_factory=list)
    calibrated: pdsim.Market | None = None
    calibrated_key: str = ""

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """The user's entries. They belong to the session, and not to any prices or fit."""
        return workspace().inputs

    @property
    def given_terms(self) -> dict[str, Any]:
        """The terms that the user gave for the market that these prices show."""
        return self.inputs.setdefault("terms", {}).setdefault(self.review.market.terms.market, {})

    @property
    def choices(self) -> Choices:
        """All that the figures depend on, beside the fit and the book."""
        inputs = self.inputs
        return Choices(
            inputs.get("rate", 100 * USUAL.rate) / 100,
            self.volatility,
            self.scale,
            inputs.get("level", USUAL.level),
            inputs.get("horizon", USUAL.horizon),
            list(inputs.get("using", [])),
            {name: term for name, term in self.given_terms.items() if term is not None},
        )

    @cached_property
    def market(self) -> pdsim.Market:
        """With those choices."""
        return self.calibrated or self.choices.applied_to(self.review.market)

    @property
    def convention(self) -> Convention:
        """How the model measures a move of a price."""
        return self.result.fit.model.convention

    @cached_property
    def names(self) -> pd.Series:
        """By code, shortest first: each quoted contract's name in the file."""
        contracts = self.market.contracts
        return pd.Series(contracts.index, pd.Index(contracts["code"]))

    @cached_property
    def quotes(self) -> pd.Series:
        """By code."""
        return self.market.quotes.set_axis(self.names.index)

    @cached_property
    def maturities(self) -> dict[str, float]:
        """By code, the years to each quoted contract's expiry."""
        return dict(zip(self.names.index, self.review.quotes.index.tolist(), strict=True))

    def years(self, contract: str) -> float:
        """Return the years to the expiry of any contract or period, quoted or not."""
        if contract in self.maturities:
            return self.maturities[contract]
        return float(self.market.curve([contract]).index[0])

    def months(self, contract: str) -> int:
        """Return over how many months it delivers."""
        return by_delivery.months_in(self.market, contract)

    @cached_property
    def labels(self) -> dict[str, str]:
        """By code, each contract with its month, its name in the file and its quote."""
        contracts, labels = self.market.contracts, {}
        for name, row in contracts.iterrows():
            count = row.get("months", 1)
            month = period_text(row["delivery"], count) if "delivery" in row else name
            words = dict.fromkeys([row["code"], month, name, fixed(row["price"], self.places)])
            labels[row["code"]] = " · ".join(words)
        return labels

    @property
    def by_expiry(self) -> pd.DataFrame:
        """Both volatilities of each contract, unscaled."""
        return self.result.derived(lambda: self.review.volatility_by_expiry, "by expiry")

    @property
    def usual_contract(self) -> str:
        """The code of the one to show first."""
        return str(self.market.contracts.at[self.review.usual_contract, "code"])

    @property
    def next_year(self) -> str:
        """The first quoted year, or the next one; or the last contract, if there are no dates."""
        if years := [code for code in self.maturities if code.startswith("Cal-")]:
            return years[0]
        today = self.market.date
        return self.names.index[-1] if today is None else f"Cal-{(today.year + 1) % 100:02}"

    @cached_property
    def places(self) -> int:
        """The decimals of a quote."""
        return decimals(self.market.quotes)

    def statement(self) -> Statement:
        """Return the session's book on this market."""
        return Statement(self.market, book_table.book(), self.choices, self.computed)

    def has_live_trades(self, statement: Statement) -> bool:
        """Return whether there is anything to work on, and say so if there is not."""
        if statement.book.lines and len(statement.valuation.contracts):
            return True
        st.info("The book has no live trade. Enter your trades or your output on the Book tab.")
        return False

    def time(self, years: float) -> Time:
        """So many years ahead, as the page asks for a time."""
        if (today := self.market.date) is None:
            return years
        return dates_after(today, years).date()

    def time_text(self, years: float) -> str:
        """The same, in words."""
        return duration_text(years) if self.market.date is None else str(self.time(years))

    def tied(self, name: str, default: Any = None) -> dict[str, Any]:
        """The arguments of a widget whose value is kept for the session."""
        return state.tied(self.inputs, name, default, "trade_")

    def contract(
        self,
        label: str,
        name: str,
        default: str,
        labels: Mapping[str, str] | None = None,
        **options: Any,
    ) -> str:
        """A choice among the quoted contracts, or else among the codes that have `labels`."""
        labels = labels or self.labels
        tie = self.offered(name, default, labels.__contains__) | options
        tie.setdefault("width", 290)
        text = "Each with its delivery month, its name in your file, and its last quote."
        return st.selectbox(label, list(labels), format_func=labels.__getitem__, help=text, **tie)

    def time_input(self, label: str, name: str, default: Time, last: float = LONGEST) -> Time:
        """A date from the last quotes to `last` years ahead; or years, if there are no dates."""
        low: Any = self.time(0.0)
        high = self.time(last)
        tie = self.offered(name, default, lambda t: type(t) is type(low) and low <= t <= high)
        tie |= {"min_value": low, "max_value": high, "width": 140}
        if self.market.date is None:
            return st.number_input(f"{label} (years)", step=0.25, format="%.3f", **tie)
        return st.date_input(label, self.market.date, format="YYYY-MM-DD", **tie)

    def computed(self, compute: Callable[[], Any], *inputs: Any) -> Any:
        """Through the cache. The `inputs` must name the result, and all that it depends on."""
        market = self.volatility, self.scale, self.choices.terms, self.calibrated_key
        return self.result.derived(compute, repr((market, inputs)))

    def caution(self, warning: str) -> list[str]:
        """Show what a figure's own `warning` adds to those above the tabs, and return that."""
        market = self.market
        # Today's volatility may be in doubt in other words there. Quoted options are in the same.
        # A period's warning may be of its price, and not of the volatility at all.
        is_said = market.volatility_warning and not (self.calibrated or self.review.has_periods)
        if warning in market.warning or is_said:
            return []
        texts = unsaid([warning], [market.quote_warning, market.volatility_warning])
        for text in texts:
            st.warning(page.plain(text))
        return texts

    def warn(self, statement: Statement, *others: str, said: Sequence[str] = ()) -> bool:
        """Show the book's doubts, and what the `others` add to them. Return whether any holds.

        Those above the tabs are not said again, and nor are those that the caller has `said`.
        """
        valued, market = statement.valuation, self.market
        above = [valued.market_doubt] * bool(market.volatility_warning and not self.calibrated)
        above += [*said, market.quote_warning, market.volatility_warning]
        added = unsaid(others, valued.doubts)
        for text in unsaid([*valued.doubts, *added], above):
            st.warning(page.plain(text))
        return bool(valued.doubts or added or market.warning)

    def downloads(self, what: str, sections: list[Section]) -> None:
        """The fit's report with these sections in it, and their tables as a workbook."""
        basis = [
            findings.basis(self.market, self.result.data.title),
            *filter(None, [self.market.quote_warning]),
        ]
        if "volatility" in self.review.failed:
            basis.append(
                f"Do not price with this fit. {self.review.checks.at['volatility', 'finding']}"
            )
            basis += self.market.calibration.doubts if self.market.calibration else ()
        else:
            basis += filter(None, [self.market.volatility_warning])
        first, *others = sections
        sections = [replace(first, sentences=[*first.sentences, *basis]), *others]
        sheets = sheets_of([*sections, Section("", [str(self.result)])], "Summary")
        name = self.result.data.file_name
        page.download(
            "Report", name(f"{what}.html"), lambda: report_html(self.review_later(), sections)
        )
        page.download("Excel", name(f"{what}.xlsx"), lambda: to_xlsx(sheets))

    def review_later(self) -> Review:
        """Return the review at this volatility, on a thread that cannot reach the session."""
        review = self.result.review_later(self.volatility)
        return review.priced_on(copy.copy(self.market))

    def offered(
        self, name: str, default: Any, suits: Callable[[Any], bool] = lambda _: True
    ) -> dict[str, Any]:
        """As `tied`, but the widget follows the `default` until the user sets it.

        An entry that `suits` these prices no longer is passed over, and not lost.
        """
        entered = self.inputs.get(name, default)
        shown = {name: entered if suits(entered) else default}
        return state.tied(shown, name, None, "trade_", partial(self.inputs.__setitem__, name))
