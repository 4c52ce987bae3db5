"""A `Statement` as sections: what is held and its value first, and a trader's detail last."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.labels.periods import month_name
from pdsim.data.phrases import fixed, name_list
from pdsim.errors import InputError
from pdsim.instruments.book import AVERAGE, SWAPTION, Book, Line
from pdsim.instruments.trades import KINDS
from pdsim.io.chain_reader import ChainSource
from pdsim.market import Market
from pdsim.pricing.attribution import CAUSES
from pdsim.pricing.book_value import SUMS
from pdsim.reporting import book_words as words
from pdsim.reporting import findings, quoted_options
from pdsim.reporting.book_words import headed, in_words
from pdsim.reporting.charts import book_figures, marks
from pdsim.reporting.market_tables import has_periods
from pdsim.reporting.report.sections import Section
from pdsim.reporting.review import Review
from pdsim.reporting.statement import HEDGED, PATHS, TOTAL, UNHEDGED, Statement
from pdsim.reporting.wording import residual_text
from pdsim.work import Choices

_NO_BASIS = (
    "Physical volume is valued at the exchange's price, with no basis to your own location, and as "
    "if it were paid for on the day that price is fixed."
)
_EARLY_END = (
    "Listed options do not end on the day that a month's price is fixed, so cash can fall outside "
    "their strikes. With the style “average” it cannot."
)
_ONE_EXPIRY = (
    "A swaption is exercised once, before delivery begins, so each month's cash can fall outside "
    "its strike."
)
_NO_SPOT_RISK = (
    "Each month counts at its future's last price, so moves of the spot price during delivery are "
    "left out. These options do not cover them."
)
_GREEKS = ["Delta", "Gamma", "Vega", "Theta"]
_CASH_KINDS = {UNHEDGED: "No hedges", HEDGED: "With hedges"}


def parts_for(
    review: Review,
    book: Book | None,
    rate: float,
    terms: Mapping[str, Any] | None,
    options: ChainSource | None,
) -> tuple[Review, list[Section]]:
    """Return the review and the sections for any book and any options, with the usual choices."""
    if book is None and options is None:
        return review, []
    choices = Choices(rate, review.market.volatility, terms=dict(terms or {}))
    market = choices.applied_to(review.market, options)
    review = review.priced_on(market)
    if book is None:
        return review, quoted_options.sections_of(market)
    return review, all_sections(Statement(market, book, choices), review)


@marks.unchecked()
def all_sections(statement: Statement, review: Review) -> list[Section]:
    """Return every section. One that cannot be made, as on too short a history, says why."""
    first = _summary(statement, review)
    makers: dict[str, Callable[[Statement], Section]] = {
        "Cash by month": cash_section,
        "Risk": risk_section,
        "Stress": stress_section,
        "Futures that would hedge the rest": hedge_section,
    }
    sections = [first]
    for title, make in makers.items() if len(statement.valuation.contracts) else ():
        try:
            sections.append(replace(make(statement).without(first.warnings), title=title))
        except InputError as error:
            sections.append(Section(title, warnings=[str(error)]))
    quoted = [part.without(first.warnings) for part in quoted_options.sections_of(statement.market)]
    return [*sections, _greeks(statement, first.sheets), *quoted]


def value_tables(statement: Statement) -> dict[str, pd.DataFrame]:
    """Return the figures by line, month and contract, and the day's change, by their sheets."""
    valued, change = statement.valuation, statement.change
    trades = headed(valued.trades.set_index("line"), price="Price paid")
    details = valued.details.assign(month=valued.details["month"].map(month_name))
    tables = {
        "Book": trades,
        "Book by month": headed(valued.months.rename(index=month_name)),
        "Book by contract": headed(valued.contracts, price="Quote"),
    }
    if change is not None:
        causes = {cause: f"From {cause}" for cause in CAUSES}
        figures = headed(change[["move", *CAUSES, "total"]], **causes).set_axis(trades.index)
        tables["What changed"] = trades[["Type", "Contract", "Lots", "Unquoted"]].join(figures)
    return tables | {"Book in detail": headed(details.set_index("line"))}


def with_total(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of lines with a last row for its sums, if it has any to give."""
    summed = [*headed(pd.DataFrame(columns=SUMS)), *(f"From {cause}" for cause in CAUSES), "Total"]
    sums = table.filter(summed).sum(min_count=1).to_dict() | {"Unquoted": table["Unquoted"].any()}
    total = pd.DataFrame([sums], [TOTAL]).dropna(axis=1)
    return pd.concat([table, total]).rename_axis(table.index.name)


def cash_section(statement: Statement) -> Section:
    """Return each month's cash with its 90% range, with and without the hedges."""
    cash, cover = statement.cash, statement.cover
    compares = UNHEDGED in cash
    text = f"Nine times in ten, the cash of all months together is {cash_range(statement, HEDGED)}"
    if compares:
        text += f" with the hedges, and {cash_range(statement, UNHEDGED)} without them"
    headings = [
        (f"{_CASH_KINDS[kind]}: " * compares + figure).capitalize() for kind, figure in cash.columns
    ]
    table = cash.set_axis(headings, axis=1).rename(index=month_name).rename_axis("Month")
    table.insert(0, "Hedged", cover.rename(index=month_name))
    marked = statement.valuation.months["unquoted"].rename(index=month_name)
    table["Unquoted"] = marked.reindex(table.index, fill_value=marked.any())
    gaps = [gap_in_cover(statement.market, line) for line in statement.book.lines]
    sentences = [
        f"{text}.",
        f"These are {PATHS:,} scenarios of all prices together, to three digits. One in twenty "
        "is below the low, and as many are above the high. Cash is counted in its delivery month, "
        "is not discounted, and leaves out premiums. The total's range is narrower than the sum of "
        "the months', as they are not all high or low together."
        + "".join(f" {note}" for note in dict.fromkeys(gaps) if note and compares),
    ]
    chart = book_figures.cash(cash.drop(index=TOTAL), f"Cash{words.unit(statement)}", 260)
    charts = {"Each month's cash, with its 90% range": chart}
    shown, doubts = in_words(statement, table, is_simulated=True), [cash.attrs["warning"]]
    return Section("Cash", sentences, [shown], charts, {"Cash by month": table}, doubts)


def gap_in_cover(market: Market, line: Line) -> str:
    """Return why a line of options may not hold a month's cash to its strike, or else ""."""
    if line.type not in KINDS or line.style == AVERAGE:
        return ""
    if line.style == SWAPTION:
        return _ONE_EXPIRY
    return _NO_SPOT_RISK if has_periods(market) else _EARLY_END


def cash_range(statement: Statement, kind: str) -> str:
    """Return the 90% range of all months' cash, for the `HEDGED` or the `UNHEDGED` book."""
    total = statement.cash.loc[TOTAL]
    return " to ".join(words.money(statement, total[kind, end], True) for end in ("low", "high"))


def risk_section(statement: Statement) -> Section:
    """Return the book's value at risk, and the lines that make it."""
    trades, risk = statement.valuation.trades, statement.risk
    assert risk.lines is not None
    lines = trades[["line", "type", "contract", "lots", "unquoted"]].assign(adds=risk.lines["var"])
    lines = headed(lines.set_index("line"), adds="Adds to value at risk")
    risks = {"The book": risk}
    if statement.physical is not None:
        risks["The physical lines, with no hedges"] = statement.unhedged_risk
    sheets = {"Risk": _losses(statement, risks), "Risk by line": lines}
    sentence = (
        f"{words.exceeded(statement)} The shortfall is the mean loss when it does. Both follow the "
        "last few weeks' moves."
    )
    tables = [in_words(statement, table) for table in sheets.values()]
    return Section("Risk", [sentence], tables, {}, sheets, [risk.warning])


def hedge_section(statement: Statement) -> Section:
    """Return the futures that would hedge the book, and the risk that they would leave."""
    hedge = statement.hedge
    gone = [name for name in statement.choices.using if name not in statement.using]
    doubts = [hedge.warning, *(f"{name} has no quote, and is not used." for name in gone)]
    if not hedge.any():
        return Section("Hedge", ["No futures would lower the book's risk."], warnings=doubts)
    places = 0 if np.all(hedge % 1 == 0) else 2

    def amount(lots: float) -> str:
        if has_periods(statement.market):
            return f"{words.volume_text(statement.market, lots)} of"
        return fixed(lots, places)

    trades = [
        f"{'buy' if lots > 0 else 'sell'} {amount(abs(lots))} {code}"
        for code, lots in hedge[hedge != 0].items()
    ]
    quotes = statement.market.contracts.set_index("code")["price"]
    lots = {"Quote": quotes[hedge.index], "Exact lots": statement.exact_hedge, "Lots to add": hedge}
    risks = {"The book": statement.risk, "Were those futures added": statement.hedged_risk}
    sheets = {
        "Hedge": pd.DataFrame(lots).rename_axis("Contract"),
        "Risk with that hedge": _losses(statement, risks),
    }
    sentences = [
        f"To hedge what risk is left, you could {name_list(trades, len(trades))}. The fit expects "
        f"that to leave {residual_text(hedge.residual_variance)}.",
        "These futures are not in the book. Such a hedge needs redoing as prices move."
        + " Its contracts are chosen afresh each day, unless you name them."
        * (not statement.using),
    ]
    tables = [in_words(statement, table) for table in sheets.values()]
    return Section("Hedge", sentences, tables, {}, sheets, doubts)


def stress_section(statement: Statement) -> Section:
    """Return the P&L in each scenario."""
    stress = statement.stress
    table = headed(stress[["profit"]], profit=f"P&L{words.unit(statement)}")
    sentence = (
        "Each happens at once, with every option revalued. The weeks are those of the prices that "
        "would cost this book most."
    )
    shown, doubts = in_words(statement, table), [stress.attrs["warning"]]
    return Section("Stress", [sentence], [shown], {}, {"Stress": table}, doubts)


def _summary(statement: Statement, review: Review) -> Section:
    sheets, change, cover = value_tables(statement), statement.change, statement.cover
    figures = pd.DataFrame(words.headline(statement), ["Figure", "Meaning"]).T.rename_axis("")
    tables = [with_total(sheets["Book"]).drop(columns=_GREEKS[1:])]
    sentences = [*words.described(statement), words.cover_text(cover)]
    if change is not None:
        sentences.append(words.what_changed(statement, change))
        tables.append(with_total(sheets["What changed"]).rename_axis("Change by line"))
    small_print = [
        *words.notes(statement),
        words.smile_text(statement.market) * any(line.kind for line in statement.book.lines),
        _NO_BASIS * bool(len(cover)),
        findings.basis(statement.market, review.panel.origin.title),
    ]
    return Section(
        f"The book on {findings.as_of(statement.market)}",
        list(filter(None, sentences)),
        [figures, *(in_words(statement, table) for table in tables)],
        sheets={"Headline": figures} | sheets,
        warnings=[*statement.valuation.doubts, *words.over_hedged(cover)],
        notes=list(filter(None, small_print)),
    )


def _greeks(statement: Statement, sheets: Mapping[str, pd.DataFrame]) -> Section:
    delta = statement.valuation.delta
    by_line = with_total(sheets["Book"])[["Type", "Contract", "Lots", *_GREEKS, "Unquoted"]]
    tables = [by_line, sheets["Book by month"], *[sheets["Book by contract"]] * bool(len(delta))]
    charts = {book_figures.DELTA: book_figures.delta(delta, 200)} if len(delta) else {}
    shown = [in_words(statement, table) for table in tables]
    return Section("By line, month and contract", [words.greeks_text(statement)], shown, charts)


def _losses(statement: Statement, risks: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        [(risk.var, risk.expected_shortfall) for risk in risks.values()],
        pd.Index(risks, name=f"Loss over {words.span(statement)}{words.unit(statement)}"),
        [f"Value at risk ({words.level(statement)})", "Expected shortfall"],
    )
