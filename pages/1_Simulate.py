"""Simulate a panel of futures prices, and download it."""

import streamlit as st

from pdsim.reporting.charts import figures
from pdsim.ui.shared import cached, page
from pdsim.ui.simulating import controls

with page.frame("Simulate"):
    values = controls.sidebar()
    result = cached.simulation(values)
    controls.show_cautions(values)
    with st.container(horizontal=True):
        st.button(
            "Generate new data",
            type="primary",
            icon=":material/casino:",
            on_click=controls.next_seed,
            help="Draw again with the next seed.",
        )
        page.panel_downloads(result.panel)

    prices, curves, surface, factors, tables = page.tabs(
        "simulate", "Prices", "Futures curve", "Surface", "Factors", "Tables"
    )
    if prices.open:
        with prices:
            page.chart(figures.prices(result.panel), "Simulated prices by contract")
            st.caption(
                "C1 expires next; as it does, every contract moves one column forward. "
                "The parameters are in the sidebar, and the page's address reproduces them."
            )
    if curves.open:
        with curves:
            page.chart(figures.curves(result.panel, 420), "The futures curve on a few days")
            st.caption(
                "Each line is one day's prices, from the nearest contract to the furthest. χ tilts "
                "the near end, and ξ moves all of it."
            )
    if surface.open:
        with surface:
            page.chart(figures.surface(result.panel), "Price by day and time to maturity")
    if factors.open:
        with factors:
            page.chart(figures.factor_paths(result.states), "The simulated factors")
    if tables.open:
        with tables:
            page.panel_tables(result.panel)
