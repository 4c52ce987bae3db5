"""The book's downloads, and the way back from one of them: saved work."""

import datetime
from collections.abc import Sequence
from typing import Any

import pdsim
from pdsim.data.labels.row_labels import row_name
from pdsim.forward.volatility.multiplier import HISTORY
from pdsim.models.conventions import Convention
from pdsim.reporting.report import book_sections
from pdsim.reporting.report.document import report_html
from pdsim.reporting.report.sections import Section
from pdsim.reporting.report.spreadsheet import workbook_bytes
from pdsim.reporting.review import Review
from pdsim.reporting.statement import Statement
from pdsim.ui.fits import fit_form, read_form
from pdsim.ui.fits.session import Data, workspace
from pdsim.ui.pricing import book_table, chains
from pdsim.ui.pricing.desk import CURRENT_NAME, HISTORICAL, SCALED, Desk
from pdsim.ui.shared import page
from pdsim.work import Work


def downloads(desk: Desk, statement: Statement, more: Sequence[Section] = ()) -> None:
    """Draw the buttons for the work, and for the two files that `pdsim value` would write."""
    name, work = desk.result.data.file_name, _work_of(desk)
    book, choices = statement.book, statement.choices

    def parts() -> tuple[Review, list[Section]]:  # On a thread that cannot reach the session.
        review = desk.review_later()
        market = review.market if desk.calibrated else choices.applied_to(review.market)
        own = Statement(market, book, choices)
        return review, [*book_sections.all_sections(own, review), *more]

    page.download("Report", name("book.html"), lambda: report_html(*parts()), primary=True)
    page.download("Excel", name("book.xlsx"), lambda: workbook_bytes(*parts()))
    text = "The book, the fit and your settings. Drop it in with tomorrow's prices to go on."
    page.download("Save work", name("work.json"), work.to_json, text=text)


def _work_of(desk: Desk) -> Work:
    """Return all that the page would need to show the same on another day's prices."""
    data = desk.result.data
    first = None if data.panel.dates is None else row_name(data.panel.dates[0])
    parts = desk.review.market.terms.market, data.reading, first, data.contracts
    quoted = desk.quoted_options, found.to_csv() if (found := desk.market.calibration) else ""
    return Work(book_table.rows(), desk.result.fit, desk.choices, *parts, *quoted)


def restore(work: Work) -> None:
    """Put the work in the session. Its fit is applied as soon as there are prices."""
    space, choices = workspace(), work.choices
    first = work.first and datetime.date.fromisoformat(work.first)
    read_form.show(work.reading)
    space.selection = {"from": first, "contracts": list(work.contracts)}
    book_table.replace_with(work.book)
    # A quote is of its own day, so it is its scale that carries over.
    source = SCALED if choices.scale != 1 else CURRENT_NAME
    space.inputs.update(
        rate=round(100 * choices.rate, 10),
        volatility=HISTORICAL if choices.volatility == HISTORY else source,
        scale=float(choices.scale),
        level=choices.level,
        horizon=choices.horizon,
        using=list(choices.using),
    )
    space.inputs.setdefault("terms", {})[work.market] = dict(choices.terms)
    for quote in work.options[:1]:
        space.inputs.update(_match_inputs(quote, work.fit.model.convention))
    space.inputs["chain"], space.waiting = None, work
    if work.chain:  # It has its date, so on a later day it comes with a warning.
        chains.take("the saved work's options", work.chain.encode())


def apply_waiting(data: Data) -> None:
    """Give restored work its prices, without refitting."""
    space = workspace()
    if (work := space.waiting) is None:
        return
    space.waiting, options = None, work.fit.settings.arguments()
    try:
        work.check_market(pdsim.Market(work.fit.filter(data.panel)))
    except pdsim.InputError as error:
        space.notice = "error", f"The saved book is restored, but its fit is not in use. {error}"
        return
    fit_form.show(options)
    space.add(work.fit, data, options)
    page.open_tab("price", "Book")
    space.notice = "success", "Your saved work is restored on these prices."


def volatility_key(convention: Convention) -> str:
    """Return where a matched volatility is kept: apart for each model, as their units differ."""
    return f"match_volatility_{convention.volatility_kind}"


def _match_inputs(quote: dict[str, Any], convention: Convention) -> dict[str, Any]:
    volatility, expiry = quote.get("implied_volatility"), quote.get("expiry")
    return {
        "match_on": quote.get("contract"),
        f"match_expiry_{quote.get('contract')}": (
            datetime.date.fromisoformat(expiry) if isinstance(expiry, str) else expiry
        ),
        "match_kind": quote.get("kind"),
        "match_strike": quote.get("strike"),
        "match_price": quote.get("price"),
        volatility_key(convention): volatility and volatility * convention.percent,
    }
