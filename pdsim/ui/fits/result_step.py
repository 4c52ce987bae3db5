"""Step 3 of the Fit page: the choice of result, its downloads, and its tabs."""

from functools import partial

import streamlit as st

from pdsim.data.labels.row_labels import row_name
from pdsim.reporting.report.document import report_html
from pdsim.reporting.report.script import script
from pdsim.reporting.report.spreadsheet import workbook_bytes
from pdsim.reporting.review import Review
from pdsim.ui.fits import details, overview
from pdsim.ui.fits.session import Data, Result, workspace
from pdsim.ui.shared import page, sim_settings, state

_RELOAD = "A reload loses the fit. Save it, and keep your files."


def section(data: Data | None) -> None:
    """Draw the step."""
    space = workspace()
    result = space.shown
    if result is None:
        summary = "choose an earlier fit, or make a new one" if space.results else "fit to see it"
    elif data is None or result.data.key != data.key:
        rows = len(result.data.panel.prices)
        summary = f"of {result.data.title} ({rows:,} rows), not of the data as they now stand"
    else:
        summary = ""
    with page.step("3", "Result", summary, space.view, "result_open") as is_open, page.guard():
        if is_open and space.results:
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                choice()
                if result is not None:
                    _downloads(result)
            if result is not None:
                _tabs(result, result.review())


def choice() -> None:
    """The list of this session's fits, newest first."""
    space = workspace()
    datasets = {result.data.key for result in space.results.values()}
    labels = {
        name: _with_data(result) if len(datasets) > 1 else str(result)
        for name, result in reversed(space.results.items())
    }
    st.selectbox(
        "Result",
        list(labels),
        index=None if space.shown is None else 0,
        format_func=labels.__getitem__,
        placeholder="Earlier fits",
        label_visibility="collapsed",
        **state.tied(space.view, "shown"),
    )


def _with_data(result: Result) -> str:
    """A label that tells fits of different data apart, and is short enough for the list."""
    first, last = (row_name(row) for row in result.data.panel.prices.index[[0, -1]])
    model = result.fit.title.partition(",")[0]
    return f"{result.name}: {result.data.panel.origin.stem}, {first} to {last}, {model}"


def _downloads(result: Result) -> None:
    reviewed, name = result.review_later, result.data.file_name
    page.download("Report", name("report.html"), lambda: report_html(reviewed()), primary=True)
    page.download("Excel", name("tables.xlsx"), lambda: workbook_bytes(reviewed()))
    page.download("Save fit", name("fit.json"), result.fit.to_json)
    st.caption(_RELOAD, width=175)


def _tabs(result: Result, reviewed: Review) -> None:
    filtered = reviewed.filtered
    views = {
        "Overview": partial(overview.section, result, reviewed),
        "Parameters": partial(details.parameters, reviewed),
        "Factors": partial(details.factors, reviewed),
        "Errors": partial(details.errors, filtered),
        "Diagnostics": partial(details.diagnostics, reviewed),
        "Comparison": partial(details.comparison, result),
        "Reuse": partial(_reuse, result, reviewed),
    }
    for tab, view in zip(page.tabs("result", *views), views.values(), strict=True):
        if tab.open:
            with tab, page.guard():
                view()


def _reuse(result: Result, reviewed: Review) -> None:
    st.markdown("**The same fit in Python**, run in the folder that holds the data")
    st.code(script(reviewed), wrap_lines=True)
    with st.container(horizontal=True):
        page.panel_downloads(result.data.panel, result.data.file_name(""))
        text = "Simulate onward from the last date, without seasonality."
        if st.button("Use these parameters", help=text, icon=page.PAGES["Simulate"][1]):
            fit, last = result.fit, reviewed.filtered.states.to_numpy()[-1]
            noise = fit.noise.dropna().to_numpy()
            state.values().update(
                sim_settings.from_model(fit.model, last, noise, fit.noise_half_life)
            )
            st.switch_page(page.PAGES["Simulate"][0], query_params=state.query())
