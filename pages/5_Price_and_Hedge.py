"""Forecast, price and hedge from the last quotes, with a fit from the Fit page."""

from pdsim.ui.fits import job_view
from pdsim.ui.pricing import forecast_tab, hedge_tab, options_tab, top_bar, volatility_tab
from pdsim.ui.shared import page

TABS = {
    "Forecast": forecast_tab.section,
    "Options and swaps": options_tab.section,
    "Hedge and risk": hedge_tab.section,
    "Volatility": volatility_tab.section,
}

with page.frame("Price and Hedge"):
    job_view.collect()
    if desk := top_bar.section():
        for tab, section in zip(page.tabs("price", *TABS), TABS.values(), strict=True):
            if tab.open:
                with tab, page.guard():
                    section(desk)
