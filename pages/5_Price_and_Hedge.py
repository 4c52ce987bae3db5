"""Value, hedge and stress a book, and price and forecast, with a fit from the Fit page."""

from pdsim.ui.fits import job_view
from pdsim.ui.pricing import (
    book_tab,
    cash_tab,
    curve_tab,
    forecast_tab,
    hedge_tab,
    options_tab,
    quoted_tab,
    top_bar,
    volatility_tab,
)
from pdsim.ui.shared import page

TABS = {
    "Book": book_tab.section,
    "Hedge and risk": hedge_tab.section,
    "Cash and collar": cash_tab.section,
    "Monthly curve": curve_tab.section,
    "Options and swaps": options_tab.section,
    "Quoted options": quoted_tab.section,
    "Forecast": forecast_tab.section,
    "Volatility": volatility_tab.section,
}

with page.frame("Price and Hedge"):
    job_view.collect()
    if desk := top_bar.section():
        names = [name for name in TABS if name != "Monthly curve" or desk.review.has_periods]
        for tab, name in zip(page.tabs("price", *names), names, strict=True):
            if tab.open:
                with tab, page.guard():
                    TABS[name](desk)
