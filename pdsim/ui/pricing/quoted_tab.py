"""The Quoted options tab: the quotes against the fitted smiles, by expiry, and the misses."""

import streamlit as st

from pdsim.reporting import quoted_options
from pdsim.reporting.charts import smile_figures
from pdsim.ui.pricing import chains
from pdsim.ui.pricing.desk import CALIBRATED, Desk
from pdsim.ui.pricing.example_chain import simulated_chain
from pdsim.ui.shared import page, server

_HEIGHT = 260
_MOST_SHOWN = 7
_COLUMNS = (
    "Give a table of contract, expiry, strike, kind, and price or implied volatility: one quote, "
    "one for each expiry, or whole chains. Calls and puts may stand side by side, and a listed "
    "option needs no expiry. Every price, book and report here then agrees with them."
)


def section(desk: Desk) -> None:
    """Draw the tab."""
    if (found := desk.market.calibration) is None:
        st.markdown(_COLUMNS)
        _file(desk)
        return
    names, usual = list(quoted_options.named(found).index), quoted_options.usual_expiries(found)
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown(f"**{smile_figures.SMILES}**")
        place = st.container()
        tie = desk.offered("smiles", usual, lambda chosen: set(chosen) <= set(names))
        shown = st.multiselect(
            "Expiries", names, max_selections=_MOST_SHOWN, label_visibility="collapsed", **tie
        )
    part = quoted_options.section(desk.market, shown, _HEIGHT)
    with place:
        page.chart(part.charts[smile_figures.SMILES], smile_figures.SMILES)
    with right:
        page.titled_chart(part.charts[smile_figures.AT_THE_MONEY], smile_figures.AT_THE_MONEY)
        st.caption("Between and beyond the quoted expiries, the forecast gives the shape.")
    left, right = st.columns(2, gap="medium")
    with left:
        page.titled_chart(part.charts[smile_figures.MISSES], smile_figures.MISSES)
    with right:
        for reasons in part.tables[1:]:
            page.text_table(reasons)
    page.figures_table(quoted_options.expiries_text(desk.market))
    st.caption(page.plain(" ".join([*found.notes, quoted_options.meanings(desk.market)])))
    with page.fold(
        "Every quote, with its miss or the reason why it is set aside", "quotes"
    ) as is_open:
        if is_open:
            page.table(part.sheets["Option quotes"])
    with st.container(horizontal=True, horizontal_alignment="right"):
        desk.downloads("options", [part])
    _file(desk)


def _file(desk: Desk) -> None:
    key = f"chain_file_{desk.inputs.get('chain_version', 0)}"
    st.file_uploader("A file of quoted options", key=key, on_change=_take, args=(desk, key))
    upload = chains.upload_of(desk)
    with st.container(horizontal=True):
        if upload and desk.inputs["volatility"] != CALIBRATED:
            label, chosen = page.plain(f"Use {upload.name}"), {"volatility": CALIBRATED}
            st.button(label, type="primary", on_click=desk.inputs.update, args=(chosen,))
        if desk.inputs.get("chain"):
            st.button("Remove these options", on_click=chains.remove)
        market, rate = desk.review.market, desk.choices.rate
        text = "Simulated options on these futures, in a layout that needs no questions."
        page.download(
            "An example file",
            "simulated_options.csv",
            lambda: simulated_chain(market, rate),
            text=text,
        )


def _take(desk: Desk, key: str) -> None:
    if upload := st.session_state[key]:
        chains.take(upload.name, upload.getvalue())
        server.forget_uploads([upload.file_id])
        desk.inputs["chain_version"] = (
            desk.inputs.get("chain_version", 0) + 1
        )  # It empties the box.
