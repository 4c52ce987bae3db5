"""A book's figures for one day, which the page, the report, the workbook and the command share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from pdsim.data.phrases import decimals
from pdsim.errors import InputError
from pdsim.instruments.book import FUTURE, PHYSICAL, STRIP, SWAP, SWAPTION, Book, Line
from pdsim.instruments.trades import CALL, PUT
from pdsim.market import Market
from pdsim.pricing.book_value import EXPIRED, LIVE, BookValuation
from pdsim.risk.hedging import Hedge
from pdsim.risk.value_at_risk import Risk
from pdsim.work import Choices

PATHS, _SEED = 20_000, 1  # One seed, so that every place shows the same figures.
_RANGE = {"low": 0.05, "high": 0.95}
TOTAL, HEDGED, UNHEDGED = "Total", "hedged", "unhedged"


@dataclass(frozen=True, eq=False)
class Statement:
    """Each figure is worked out when it is first asked for.

    Attributes
    ----------
    market : Market
        With the `choices` applied to it.
    cached : callable
        It gets a function with no arguments, and all that its result depends on beside the market.
        It returns that result, from a cache if it has one.
    """

    market: Market
    book: Book
    choices: Choices
    cached: Callable[..., Any] = lambda compute, *inputs: compute()

    @cached_property
    def places(self) -> int:
        """The decimals of a quote."""
        return decimals(self.market.quotes)

    @cached_property
    def valuation(self) -> BookValuation:
        """The value and the Greeks."""
        return self._of(self.book, "value")

    @cached_property
    def change(self) -> pd.DataFrame | None:
        """Each line's profit since the row before, by cause; None if there is no such row."""
        try:
            return self._of(self.book, "explain")
        except InputError:
            return None

    @cached_property
    def risk(self) -> Risk:
        """Of the book as it is."""
        return self._risk_of(self.book)

    @cached_property
    def physical(self) -> Book | None:
        """The physical lines alone, if some are live and the book has other lines too."""
        lines = tuple(line for line in self.book.lines if line.type == PHYSICAL)
        return Book(lines) if len(self.cover) and len(lines) < len(self.book) else None

    @cached_property
    def unhedged_risk(self) -> Risk:
        """Of the `physical` lines."""
        return self._risk_of(self.physical or self.book)

    @cached_property
    def using(self) -> list[str]:
        """Those of the chosen hedges that are still quoted."""
        quoted = set(self.market.contracts["code"])
        return [name for name in self.choices.using if name in quoted]

    @cached_property
    def exact_hedge(self) -> Hedge:
        """The lots to add, with their fractions."""
        return self._of(self.book, "hedge", using=self.using or None)

    @cached_property
    def hedge(self) -> Hedge:
        """The same in whole lots; or with fractions, while figures are per unit."""
        if self.market.terms.lot is None:
            return self.exact_hedge
        return self._of(self.book, "hedge", using=self.using or None, whole_lots=True)

    @cached_property
    def hedged_risk(self) -> Risk:
        """Of the book with its `hedge`."""
        trades = zip(self.hedge.contracts, self.hedge, strict=True)
        added = tuple(Line(FUTURE, code, lots) for code, lots in trades if lots)
        return self._risk_of(replace(self.book, lines=self.book.lines + added))

    @cached_property
    def stress(self) -> pd.DataFrame:
        """The usual scenarios."""
        return self._of(self.book, "stress")

    @cached_property
    def cash(self) -> pd.DataFrame:
        """By month and in `TOTAL`: the `mean`, `low` and `high` of the cash, not discounted.

        The columns are under `HEDGED` for the whole book; and under `UNHEDGED` for its physical
        lines, if it has both kinds. Those are drawn alone, so that no hedge changes their figures.
        """
        hedged = self._ranges(self.book)
        tables = {HEDGED: hedged}
        if self.physical is not None:
            unhedged = self._ranges(self.physical).reindex(hedged.index, fill_value=0.0)
            tables = {UNHEDGED: unhedged} | tables
        table = pd.concat(tables, axis=1)
        table.attrs = hedged.attrs
        return table

    @cached_property
    def cover(self) -> pd.Series:
        """By month with physical volume to come: the share of it that swaps and options hedge.

        Output is hedged by swaps sold and puts bought, and a need by swaps and calls bought.
        Futures do not count, as they may be stacked in a few months to hedge many.
        """
        details = self.valuation.details
        if any(line.style == SWAPTION for line in self.book.lines):
            # It has one row for all its months, where a strip has one for each.
            lines = zip(self.book.lines, self.valuation.trades["status"], strict=True)
            by_month = tuple(
                replace(line, style=STRIP) if line.style == SWAPTION and status == LIVE else line
                for line, status in lines
            )
            details = self._of(Book(by_month), "value").details
        live = details[details["status"] != EXPIRED]
        lots = live.pivot_table("lots", "month", "type", "sum", fill_value=0.0)
        lots = lots.reindex(columns=[PHYSICAL, SWAP, PUT, CALL], fill_value=0.0)
        lots = lots[lots[PHYSICAL] != 0]
        options = (-lots[PUT]).where(lots[PHYSICAL] > 0, lots[CALL])
        return -(lots[SWAP] + options) / lots[PHYSICAL] + 0.0

    def _ranges(self, book: Book) -> pd.DataFrame:
        def compute() -> pd.DataFrame:
            paths = self.market.cash_flows(book, PATHS, _SEED)
            paths = paths.set_axis(paths.columns.astype(object), axis=1)
            paths[TOTAL] = paths.sum(axis=1)
            ends = {end: paths.quantile(share) for end, share in _RANGE.items()}
            table = pd.DataFrame({"mean": paths.mean()} | ends)
            table.attrs = paths.attrs
            return table

        return self.cached(compute, "cash", book.lines, book.unread)

    def _risk_of(self, book: Book) -> Risk:
        return self._of(book, "risk", level=self.choices.level, horizon=self.choices.horizon)

    def _of(self, book: Book, method: str, **options: Any) -> Any:
        options["rate"] = self.choices.rate
        return self.cached(
            lambda: getattr(self.market, method)(book, **options),
            *(method, book.lines, book.unread, options),
        )
