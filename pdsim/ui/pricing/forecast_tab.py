"""The Forecast tab: one contract's fan with its numbers, and today's curve."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from pdsim.data.phrases import fixed
from pdsim.io.export import to_csv
from pdsim.reporting.charts import market_figures
from pdsim.reporting.report import plain_tables
from pdsim.reporting.report.sections import Section
from pdsim.reporting.wording import as_text, chance
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page
from pdsim.unit_prices import SPOT

_CENTRES = {"risk-neutral": "Today's quotes", "real": "The fitted drift"}
_TIMES, _EVERY = 25, 4  # In the fan; the table shows every fourth.
_PATHS, _STEPS = 1000, 12


def section(desk: Desk) -> None:
    """Draw the tab."""
    market, places = desk.market, desk.places
    with st.container(horizontal=True, vertical_alignment="bottom"):
        spot = {SPOT: "The spot price"} if SPOT not in desk.maturities else {}
        name = desk.contract("Contract", "forecast_of", desk.usual_contract, desk.labels | spot)
        quoted = name in desk.maturities
        last = desk.maturities.get(name, max(desk.maturities.values()))
        limit = (last,) if quoted else ()
        end = desk.time_input("Until", f"until_{name}", desk.time(last), *limit)
        measure = st.segmented_control(
            "Centred on",
            list(_CENTRES),
            format_func=_CENTRES.__getitem__,
            required=True,
            help="The real-world drift is poorly estimated, even from decades of data.",
            **desk.tied("measure", "risk-neutral"),
        )

    def compute() -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        years = min(market.curve([end]).index[0], last if quoted else np.inf)
        fan = market.fan(name, np.linspace(0, years, _TIMES), measure=str(measure))
        history = desk.review.history(desk.names.get(name), market_figures.years_before(fan))
        return fan, history, market.curve()

    fan, history, curve = desk.computed(compute, "forecast", name, end, measure)
    cautions = desk.caution(fan.attrs["warning"])
    table, final = plain_tables.fan(fan, desk.convention), fan.iloc[-1]
    left, right = st.columns([3, 2], gap="medium")
    with left:
        chart = market_figures.forecast(history, fan, name, 365)
        page.chart(chart, f"Forecast of {name}")
        st.caption("The shades hold the price with a chance of 50% and of 90%.")
    with right:
        figures = {
            "Expected": fixed(final["mean"], places),
            f"90% range, {desk.time_text(fan.index[-1])}": (
                f"{fixed(final['5%'], places)} to {fixed(final['95%'], places)}"
            ),
        }
        if plain_tables.NEGATIVE in table:
            figures[plain_tables.NEGATIVE] = chance(final["p_negative"])
        page.metrics(figures)
        shown = table.iloc[::_EVERY].filter(["Low (5%)", "Median", "High (95%)"])
        page.text_table(as_text(shown, places))
        buttons = st.container(horizontal=True, gap="xsmall")
    if not desk.review.has_periods:  # Their curve has a tab of its own.
        st.markdown("**Today's curve**, through the quotes and a year beyond them")
        page.chart(market_figures.quoted_curve(curve, 240), "Today's curve")
    with buttons:
        sentences = [*cautions, f"Centred on {_CENTRES[str(measure)].lower()}."]
        charts = {market_figures.forecast_title(name): chart}
        sheets = {"Forecast": table, "Today's curve": curve.rename(columns=str.capitalize)}
        part = Section(f"Forecast of {name}", sentences, [as_text(shown, places)], charts, sheets)
        desk.downloads("forecast", [part])
        times = np.linspace(0, fan.index[-1], _STEPS + 1)
        paths = partial(market.scenarios, times, _PATHS, 0, str(measure))
        file_name = desk.result.data.file_name("scenarios.csv")
        page.download("Scenarios", file_name, lambda: to_csv(paths()))
