"""The Monthly curve tab of a market of delivery periods, whose chart the Fit page shows too."""

import streamlit as st

import pdsim
from pdsim.data.panel import PEAK
from pdsim.io.export import to_csv
from pdsim.reporting import by_delivery
from pdsim.reporting.by_delivery import MONTHLY_CURVE
from pdsim.reporting.charts import period_figures
from pdsim.reporting.wording import as_text
from pdsim.ui.fits.session import Data
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page


def section(desk: Desk) -> None:
    """Draw the tab."""
    market, places = desk.market, desk.places
    view(market, desk.result.data, 300)
    st.caption(
        "Within a quoted quarter or year, the months take their shape from the fitted season. "
        "“Model” is the fit's own price, and “From quote” the shortest one that holds the month."
    )
    left, right = st.columns([3, 2], gap="medium")
    with left:
        months = by_delivery.months_table(market.monthly_curve())
        page.table(months, form=f"%.{places}f", forms={"Volume of a lot": "localized"})
    with right:
        page.figures_table(as_text(by_delivery.quotes_table(market.contracts), places))


def view(market: pdsim.Market, data: Data, height: int) -> None:
    """Draw the chart with its download, how near it is to the quotes, and any doubt."""
    months, contracts = market.monthly_curve(), market.contracts
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**The monthly curve on {market.date:%Y-%m-%d}**", width="stretch")
        table, peak = by_delivery.months_table(months), "peak_" * (data.panel.load == PEAK)
        name = data.file_name(f"{peak}monthly_curve_{market.date:%Y-%m-%d}.csv")
        page.download(f"{MONTHLY_CURVE} (CSV)", name, lambda: to_csv(table))
    chart = period_figures.monthly_curve(months, contracts, height)
    page.chart(chart, "The monthly curve, over a bar for each quote")
    st.caption(f"Each bar is a quote. {by_delivery.agreement(contracts)}")
    if doubt := months.attrs["warning"]:
        st.warning(page.plain(doubt))
