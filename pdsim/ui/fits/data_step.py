"""Step 1 of the Fit page: the data, any question about them, and what was read."""

from typing import Any

import streamlit as st

import pdsim
from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import DOUBT
from pdsim.io.roles import PRICES, SAVED_FIT
from pdsim.reporting import findings
from pdsim.reporting.charts import figures
from pdsim.ui.fits import read_form, reading, uploads
from pdsim.ui.fits.session import Data, workspace
from pdsim.ui.pricing import saved
from pdsim.ui.shared import page, state

# The reader's notes on a file's form, which could not have gone wrong unnoticed.
_ROUTINE = ("Size:", "File:", "Layout:", "Contracts:", "Tables:", "Maturities file:")
_NO_PRICES = "Upload a file of futures prices, or try an example."


def section() -> Data | None:
    """Draw the step. Returns the data to fit, or None if they are not read yet."""
    space, whole, data, problem = workspace(), None, None, None
    try:
        whole = reading.whole()
        data = whole and reading.selected(whole)
        if data and space.waiting:
            saved.apply_waiting(data)
            st.rerun()
    except Exception as error:
        problem = page.explain(error)
    summary = f"{data.title}, {findings.size(data.panel)}" if data else "not read yet"
    with page.step("1", "Data", summary, space.view, "data_open") as is_open:
        if not is_open:
            return data
        left, right = st.columns([4, 5], gap="medium")
        with left:
            uploads.section()
            if data:
                _what_was_read(data.panel)
            if (
                whole
                and data
                and (last := whole.panel.prices.index[-1]) > data.panel.prices.index[-1]
            ):
                st.warning(
                    f"The prices go on to {row_name(last)}, but “To” leaves out the last of them."
                )
        with right:
            _questions(problem, whole is not None)
            if data:
                _preview(data.panel)
        with st.container(gap=None):
            _corrections(whole)
    return data


def _questions(problem: pdsim.InputError | None, was_read: bool) -> None:
    """A question with its controls, which stay so that the answer can be changed; or the fault."""
    space = workspace()
    if problem and (names := read_form.controls_for(problem)):
        read_form.ask(problem, names[0])
        # Of several ways to answer, those that were not taken need not stay.
        space.asked = list(dict.fromkeys([*names, *filter(space.answers.get, space.asked)]))
    elif problem:
        title = "These data cannot be used" if was_read else "These files cannot be read"
        st.error(page.plain(read_form.reworded(str(problem))), title=title)
    elif was_read:
        space.asked = read_form.still_asked(space.asked)
    elif space.waiting:
        st.info("Add the prices that go with it.", title="Your saved work is restored")
    elif space.files.used:
        file = space.files.kept[space.files.used[0]]
        held = f"a {SAVED_FIT}" if file.role == SAVED_FIT else file.role
        text = f"{file.name} holds {held}. Add the file of prices that goes with it."
        st.info(page.plain(text), title="Where are the prices?")
    else:
        st.info(_NO_PRICES)
    if space.example is None and space.files.holding(PRICES):
        read_form.controls(space.asked)


def _what_was_read(panel: pdsim.Panel) -> None:
    routine = _ROUTINE if panel.dates is None else (*_ROUTINE, "Step:")
    notes = [line for line in panel.describe().splitlines() if not line.startswith(routine)]
    for doubt in (note for note in notes if note.startswith(DOUBT)):
        st.warning(page.plain(read_form.reworded(f"{doubt.removeprefix(DOUBT)}.")))
    facts = [note for note in notes if not note.startswith(DOUBT)]
    st.caption("  \n".join(page.plain(read_form.reworded(note)) for note in facts))


def _preview(panel: pdsim.Panel) -> None:
    history, curves, tables = page.tabs("preview", "Prices", "Curves", "Tables")
    if history.open:
        with history:
            page.chart(figures.prices(panel, 235), "The prices that were read")
    if curves.open:
        with curves:
            page.chart(figures.curves(panel, 235), "The curve on a few dates")
    if tables.open:
        with tables:
            page.panel_tables(panel)


def _corrections(whole: Data | None) -> None:
    space = workspace()
    with page.fold("Choose dates and contracts", "selection") as is_open:
        if is_open and whole is not None:
            _selection_form(whole.panel)
    with page.fold("Correct the reading", "corrections") as is_open:
        if not is_open:
            return
        if space.example is None and space.files.used:
            read_form.controls([name for name in read_form.NAMES if name not in space.asked])
        if whole is not None:
            st.text(read_form.reworded(whole.panel.describe()))
        uploads.template_button()


def _selection_form(panel: pdsim.Panel) -> None:
    chosen, ends = reading.selection(panel), reading.ends_of(panel)
    limits: dict[str, Any] = {"value": None, "min_value": ends[0], "max_value": ends[1]}
    limits["width"] = 150
    with st.container(horizontal=True):
        for name in ("from", "to"):
            options = limits | state.tied(chosen, name, prefix="select_")
            if panel.dates is None:
                st.number_input(f"{name.capitalize()} row", **options)
            else:
                st.date_input(name.capitalize(), format="YYYY-MM-DD", **options)
        names = list(panel.prices.columns)
        tie = state.tied(chosen, "contracts", [], "select_")
        st.multiselect("Contracts", names, placeholder="All", **tie)
