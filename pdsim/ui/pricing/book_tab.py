"""The Book tab: the headline figures, the editor, and the value of each line and month."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.labels.periods import month_text
from pdsim.data.phrases import fixed, name_list
from pdsim.instruments.book import PHYSICAL, SWAP, Book, Line
from pdsim.instruments.book_reader import book_in
from pdsim.io.export import to_csv
from pdsim.reporting import book_words
from pdsim.reporting.charts import book_figures
from pdsim.reporting.report import book_sections
from pdsim.reporting.statement import Statement
from pdsim.ui.fits.session import workspace
from pdsim.ui.pricing import book_table, saved
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page, server

_MOST_PROBLEMS = 20  # In view at once. The next ones show as these are mended.
_VIEWS = {
    "By line": "Book",
    "By month": "Book by month",
    "By contract": "Book by contract",
    "What changed": "What changed",
}


def section(desk: Desk) -> None:
    """Draw the tab. The figures stand above the editor, but are worked out after it.

    A row is incomplete for as long as it is being typed. So its problem goes below the editor,
    where it does not push the cells away from the pointer.
    """
    top = st.container()
    book_table.editor(desk.review.has_periods)
    statement, below = desk.statement(), st.container()
    problems = statement.book.problems
    try:
        problems = [*statement.valuation.left_out] if statement.book.lines else problems
    except pdsim.InputError as error:
        problems, statement = [str(error)], replace(statement, book=Book(()))
    with st.container(horizontal=True, gap="xsmall"):
        _buttons(desk, statement)
    _import()
    if problems:
        below.warning("  \n".join(map(page.plain, problems[:_MOST_PROBLEMS])), title="Left out")
    if not statement.book.lines:
        with top:
            page.metrics({f"Value{book_words.unit(statement)}": "–", "Delta (lots)": "–"})
        below.info(_first_steps(desk))
        return
    _pin_ranks(desk, statement)
    with top:
        _headline(desk, statement)
    with below:
        if pinned := desk.inputs.pop("pinned", None):
            text = f"Today {name_list(pinned, 6)}. The table now says so, and holds after a roll."
            st.info(page.plain(text))
        if (change := statement.change) is not None:
            st.markdown(page.plain(book_words.what_changed(statement, change)))
    _tables(statement)


def _first_steps(desk: Desk) -> str:
    year, terms = desk.next_year, page.plain(book_words.terms_text(desk.market))
    price = fixed(desk.quotes.get(year, desk.quotes.iloc[-1]), 2)
    each = "" if desk.review.has_periods else " a month"
    return (
        f"Type or paste your trades above, one to a row. {terms} Lots are for each month, and are "
        f"negative for what you have sold.\n\n- Output of 12 lots{each}: **physical**, "
        f"**{page.plain(year)}**, **12**\n- Three of them sold by a swap at {price}: **swap**, "
        f"**{page.plain(year)}**, **-3**, **{price}**"
    )


def _pin_ranks(desk: Desk, statement: Statement) -> None:
    names = statement.valuation.trades["contract"]
    if book_table.tidy(statement.book, names):
        pairs = dict(zip((line.contract for line in statement.book.lines), names, strict=True))
        desk.inputs["pinned"] = [f"{old} is {new}" for old, new in pairs.items() if old != new]
        st.rerun()


def _headline(desk: Desk, statement: Statement) -> None:
    valued, figures = statement.valuation, book_words.headline(statement)
    with st.container(horizontal=True, vertical_alignment="center"):
        page.explained_metrics(figures)
        if count := len(valued.left_out):
            st.warning(
                f"{count:,} line{'s are' if count > 1 else ' is'} left out: see below.", width=270
            )
    # The first of the book's doubts is then about those lines.
    said = valued.book_doubts[: bool(count)]
    desk.warn(statement, *book_words.over_hedged(statement.cover), said=said)
    if desk.market.terms.lot is None:
        st.warning(
            "Figures are per unit, and not in money. Give the lot under “Terms and interest rate”."
        )


def _tables(statement: Statement) -> None:
    tables = book_sections.value_tables(statement)
    for tab, name in zip(page.tabs("value", *_VIEWS), _VIEWS.values(), strict=True):
        if tab.open and name in tables:
            table = tables[name]
            table = book_sections.with_total(table) if table.index.name == "Line" else table
            with tab:
                page.figures_table(book_words.in_words(statement, table))
    notes = [*book_words.notes(statement), book_words.greeks_text(statement)]
    st.caption("  \n".join(map(page.plain, notes)))
    if len(delta := statement.valuation.delta):
        page.chart(book_figures.delta(delta, 200), book_figures.DELTA)


def _buttons(desk: Desk, statement: Statement) -> None:
    if statement.book.lines:
        saved.downloads(desk, statement)
    if book_table.rows().empty:
        st.button("Try an example book", on_click=book_table.add, args=(_example(desk),))
    else:
        table = book_table.book().to_frame().set_index("type")
        page.download("Book (CSV)", desk.result.data.file_name("book.csv"), lambda: to_csv(table))
    if book_table.can_undo():
        text = "Back to the book as it was before the last upload or button."
        st.button("Undo", on_click=book_table.undo, help=text, icon=":material/undo:")


def _import() -> None:
    inputs = workspace().inputs
    with page.fold("Upload a book, or paste it as text", "import") as is_open:
        if is_open:
            left, right = st.columns(2)
            key = f"book_file_{inputs.get('book_version', 0)}"
            label = "A CSV or Excel file, in place of the book"
            left.file_uploader(label, key=key, on_change=_take_file, args=(key,))
            with right.form("paste", border=False):
                hint = "type, contract, lots, strike"
                st.text_area("Or lines to add", key="book_text", placeholder=hint, height=68)
                st.form_submit_button("Add these lines", on_click=_take_text)
    if problem := inputs.pop("import_problem", None):
        st.error(page.plain(problem))
    if notes := inputs.pop("import_notes", None):
        st.info(page.plain(" ".join(notes)))


def _take_file(key: str) -> None:
    if upload := st.session_state[key]:
        _take(upload.getvalue(), book_table.replace_with)
        server.forget_uploads([upload.file_id])


def _take_text() -> None:
    if _take(st.session_state["book_text"].encode(errors="replace"), book_table.add):
        st.session_state["book_text"] = ""


def _take(content: bytes, use: Callable[[Book], None]) -> bool:
    inputs = workspace().inputs
    try:
        book = book_in(content)
        if not book.lines and not book.unread:
            raise pdsim.InputError(
                "There are no lines in that. The book is unchanged.", kind="bad-line"
            )
    except Exception as error:
        inputs["import_problem"] = str(page.explain(error))
        return False
    use(book)
    inputs["import_notes"] = book.notes
    return True


def _example(desk: Desk) -> list[Line]:
    """A producer's output, with part of it sold by a swap."""
    quotes = desk.quotes
    if desk.market.date is None:
        return [Line(PHYSICAL, quotes.index[-1], 10.0, label="Output")]
    first: pd.Period = desk.market.contracts["delivery"].iloc[min(2, len(quotes) - 1)]
    period, price = f"{month_text(first)} to {month_text(first + 2)}", float(quotes.iloc[:5].max())
    if desk.review.has_periods:  # Months that cut into a quarter would come with a warning.
        period = desk.next_year.replace("Cal", "Q1")
    return [
        Line(PHYSICAL, desk.next_year, 12.0, label="Output"),
        Line(SWAP, period, -4.0, round(price, 2), label="Sold at a fixed price"),
    ]
