"""Views of a filter pass, shared by the Filter and Fit pages."""

import pandas as pd
import streamlit as st

import pdsim
from pdsim.filters.filter_result import FilterResult
from pdsim.reporting.charts import figures
from pdsim.reporting.report import plain_tables
from pdsim.reporting.wording import label_text
from pdsim.ui.shared import page


def factors(result: FilterResult, truth: pd.DataFrame | None = None) -> None:
    """Each factor with its 95% band."""
    names, area = result.model.factors.names, st.container()
    smoothed = st.toggle("Smoothed: use later quotes too", **page.kept("smoothed"))
    columns = area.columns(min(len(names), 2))
    for n, name in enumerate(names):
        with columns[n % 2]:
            page.chart(figures.factor(result, name, smoothed, truth), f"The factor {name}")
    st.caption("The shaded band is the 95% interval.")


def contract_choice(panel: pdsim.Panel) -> str:
    """One contract that has quotes."""
    return st.selectbox("Contract", list(panel.prices.dropna(axis=1, how="all").columns))


def prices(result: FilterResult) -> None:
    """One contract through time, and one date across maturities."""
    area = st.container()
    ahead = st.toggle(
        "One step ahead: predict each date from those before it", **page.kept("ahead")
    )
    left, right = area.columns(2)
    with left:
        name = contract_choice(result.panel)
        page.chart(figures.contract(result, name, ahead), "One contract, observed and estimated")
    with right:
        rows = {label_text(row): row for row in result.panel.prices.dropna(how="all").index[::-1]}
        row = rows[st.selectbox("Day of the curve", list(rows))]
        page.chart(figures.curve(result, row, ahead), "One day's curve, observed and estimated")
    st.caption("The shaded band is the 95% interval. One far wider than the rest is cut off.")


def errors(result: FilterResult) -> None:
    """Errors by date, their distribution by contract, and the table."""
    left, right = st.columns(2)
    with left:
        page.titled_chart(figures.errors_by_date(result), figures.BY_DATE)
    with right:
        page.titled_chart(figures.error_boxes(result.residuals), figures.BY_CONTRACT)
    st.caption("A pricing error is the quote less the model's fitted price.")
    page.table(plain_tables.errors(result))
