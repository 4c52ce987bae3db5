"""Files on Price and Hedge: saved work that waits for prices, and prices not yet in use."""

from dataclasses import replace

import streamlit as st

from pdsim.data.labels.row_labels import row_name
from pdsim.ui.fits import read_form, reading
from pdsim.ui.fits.inbox import digest
from pdsim.ui.fits.session import Data, Result, workspace
from pdsim.ui.pricing import saved
from pdsim.ui.shared import page, state


def uploaded() -> Data | None:
    """Return the uploaded prices if they can be read, having given them to any restored work."""
    space = workspace()
    try:
        whole = reading.whole() if space.example is None or space.waiting else None
        if whole and space.waiting:
            saved.apply_waiting(reading.selected(whole))
            st.rerun()
    except Exception as error:
        text = read_form.reworded(str(page.explain(error)))
        _with_link(f"The files that you uploaded are not in use. {text}")
        return None
    if space.waiting:
        st.info("Your saved work is restored. Add the prices that go with it.")
    return whole


def notice(result: Result, whole: Data | None) -> None:
    """Warn if the uploaded prices go on beyond those of the `result`, and offer to use them."""
    if whole is None:
        return
    old, new = result.data.panel, whole.panel
    if whole.source != result.data.source and not reading.continues(old, new):
        if all(other.data.source != whole.source for other in workspace().results.values()):
            _with_link(f"These figures are not of {whole.title}, which is uploaded but not fitted.")
        return
    in_use, last = old.prices.index[-1], new.prices.index[-1]
    if last > in_use or (last == in_use and whole.source != result.data.source):
        with st.container(horizontal=True, vertical_alignment="center"):
            text = (
                f"{whole.title} has prices up to {row_name(last)}, but these figures are of "
                f"{row_name(in_use)}{', from an earlier file' * (last == in_use)}."
            )
            st.warning(page.plain(text), title="Newer prices are not in use")
            st.button("Use the newer prices", type="primary", on_click=_use, args=(result, whole))


def _use(result: Result, whole: Data) -> None:
    """With the same fit, from the same first date."""
    space, first = workspace(), result.data.panel.prices.index[0]
    space.selection["to"] = None
    data = reading.selected(whole)
    if data.panel.prices.index[0] < first:
        data = replace(data, panel=data.panel.select(first), key=digest(data.key, first))
    space.add(result.fit, data, result.options)


def _with_link(text: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(page.plain(text))
        path, icon = page.PAGES["Fit Uploaded Data"]
        st.page_link(path, label="Open the Fit page", icon=icon, query_params=state.query())
