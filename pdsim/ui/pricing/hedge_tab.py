"""The Hedge and risk tab: the book's hedge, its risk before and after, stress and backtest."""

import pandas as pd
import streamlit as st

from pdsim.data.steps import is_daily
from pdsim.reporting.report import book_sections
from pdsim.ui.pricing import hedge_backtest, saved
from pdsim.ui.pricing.desk import USUAL, Desk
from pdsim.ui.shared import page

_LEVELS = (0.95, 0.99)


def section(desk: Desk) -> None:
    """Draw the tab."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _controls(desk)
        buttons = st.container(horizontal=True, horizontal_alignment="right")
    if not desk.has_live_trades(statement := desk.statement()):
        return
    risk, hedge = book_sections.risk_section(statement), book_sections.hedge_section(statement)
    advice, *notes = map(page.plain, [*hedge.sentences, *risk.sentences])
    # A hedge that rests on a doubtful book is not to be shown in green.
    if desk.warn(statement, *risk.warnings, *hedge.warnings):
        st.markdown(f"**{advice}**")
    else:
        st.success(advice)
    left, right = st.columns(2, gap="medium")
    with left:
        losses = pd.concat([risk.tables[0], *hedge.tables[1:]])
        for table in (losses[~losses.index.duplicated()], *hedge.tables[:1]):
            page.text_table(table)
        st.caption("  \n".join(notes))
        st.markdown("**Which lines make the risk**")
        page.figures_table(risk.tables[-1])
    with right, page.guard():
        stress = book_sections.stress_section(statement)
        page.text_table(stress.tables[0])
        st.caption(stress.sentences[0])
    st.markdown(f"**{hedge_backtest.TITLE}**")
    backtest = []
    with page.guard():
        backtest = hedge_backtest.section(desk, statement)
    with buttons:
        saved.downloads(desk, statement, backtest)


def _controls(desk: Desk) -> None:
    chosen = desk.inputs.setdefault("using", [])
    # One that has expired stays on the list, so that the user sees it go.
    labels = {code: f"{code} · no quote" for code in chosen} | desk.labels
    text = (
        "The contracts that you can trade. With none chosen, pdsim takes the few that hedge best. "
    ) + (
        "A month beyond the quoted months is hedged with its quarter or year."
        if desk.review.has_periods
        else "Each month's own contract leaves no risk at all: the Book tab has those lots, as "
        "delta."
    )
    st.multiselect(
        "Hedge with",
        list(labels),
        format_func=labels.__getitem__,
        placeholder="Those that hedge best",
        help=text,
        select_all=False,
        wrap=True,
        width=380,
        **desk.tied("using"),
    )
    levels = sorted({*_LEVELS, desk.choices.level})
    tie = desk.tied("level", USUAL.level)
    st.segmented_control(
        "Confidence", levels, format_func=lambda share: f"{100 * share:g}%", required=True, **tie
    )
    text, tie = "Of the value at risk, in rows of your prices.", desk.tied("horizon", 1)
    unit = "days" if is_daily(desk.result.data.panel.dt) else "rows"
    st.number_input(f"Horizon ({unit})", 1, help=text, width=140, **tie)
