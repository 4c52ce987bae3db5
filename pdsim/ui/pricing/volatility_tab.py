"""The Volatility tab: today's beside the history's, and how well it has been forecast."""

import pandas as pd
import streamlit as st

from pdsim.reporting import findings
from pdsim.reporting.charts import volatility_figures
from pdsim.reporting.report import plain_tables
from pdsim.reporting.report.sections import Section
from pdsim.risk.volatility_record import VolatilityRecord
from pdsim.ui.pricing import hedge_backtest
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page

_HEIGHT = 260
_RECORD_HEADINGS = {
    "current": "Error: current",
    "history": "Error: historical",
    "running_mean": "Error: running mean",
    "current 50% held": "50% range held: current",
    "current 90% held": "90% range held: current",
    "history 90% held": "90% range held: historical",
}


def section(desk: Desk) -> None:
    """Draw the tab. It shows both volatilities unscaled, whichever is chosen above."""
    market, by_expiry = desk.review.market, desk.by_expiry
    past = desk.result.derived(market.volatility_history, "past")
    if findings.is_constant(by_expiry):
        st.info("This history is too short to forecast volatility from. Upload a longer one.")
        return
    left, right = st.columns(2, gap="medium")
    with left:
        chart = volatility_figures.by_expiry(by_expiry, desk.convention, _HEIGHT)
        page.titled_chart(chart, volatility_figures.BY_EXPIRY)
        st.caption(
            "Each point is an option that expires with its future. The current volatility starts "
            "from the recent level, fades back to the history's, and has a season if the data do."
        )
    if len(past):
        with right:
            chart = volatility_figures.through_time(past, desk.convention, _HEIGHT)
            page.titled_chart(chart, volatility_figures.through_time_title(past))
            st.caption(
                "Each date's level uses no later price, but the fit and any season have seen these "
                "dates. The backtest below has not."
            )
    st.markdown(f"**{hedge_backtest.TITLE}**")
    sheets = {
        "By expiry": plain_tables.volatilities(by_expiry),
        "Through time": plain_tables.volatilities(past),
    }
    sections = [Section("Volatility", [findings.lately(market, by_expiry)], sheets=sheets)]
    with page.guard():
        sections += _backtest(desk)
    with st.container(horizontal=True, horizontal_alignment="right"):
        desk.downloads("volatility", sections)


def _backtest(desk: Desk) -> list[Section]:
    """Draw the backtest, or the button that makes it. Returns what a download should hold of it."""
    if (backtest := desk.result.backtest) is None:
        hedge_backtest.offer(desk)
        return []
    record: VolatilityRecord = backtest.volatility
    verdict = f"The model was fitted only up to {backtest.fit.sample.last}. {record.summary()}"
    st.markdown(page.plain(verdict))
    if record.forecasts.empty:
        return []
    table = pd.concat([record.misses, record.held], axis=1)[list(_RECORD_HEADINGS)]
    table = table.rename(columns=_RECORD_HEADINGS).rename_axis("Dates ahead")
    page.text_table(shown := table.map("{:.0%}".format).rename(index=str))
    sheets = {"Backtest": table, "Forecasts": record.forecasts.set_index("origin")}
    return [Section(hedge_backtest.TITLE, [verdict], [shown], sheets=sheets)]
