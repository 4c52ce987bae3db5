"""Simulate many trajectories, and count how often the filter's bands hold them."""

import streamlit as st

from pdsim.models.factors import symbol
from pdsim.reporting.charts import figures
from pdsim.ui.shared import cached, filter_views, page
from pdsim.ui.simulating import controls, verdicts

with page.frame("Coverage Test"):
    st.markdown(
        "A filter's 95% band should hold the next day's quote 95% of the time. This page simulates "
        "many histories, filters each one, and counts how often the band does."
    )
    values = controls.sidebar()
    controls.show_cautions(values)
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    with left:
        method, half_life = controls.filter_choice()
    with right:
        count = controls.number("trajectories")
    with controls.compiling(values, method, half_life):
        result = cached.coverage(values, method, half_life, count)

    left, right = st.columns(2)
    factors = ", ".join(
        f"{symbol(name)}&nbsp;{share:.1%}" for name, share in result.factor_coverage.items()
    )
    verb = "agrees with" if result.calibrated else "differs from"
    (left.success if result.calibrated else left.warning)(
        f"One-step-ahead bands hold **{result.predictive_coverage:.2%}** of the quotes (standard "
        f"error {result.predictive_error:.2%}), which {verb} 95%. "
        f"The true factors lie in their bands: {factors}.",
        title=f"Calibrated test: {'passed' if result.calibrated else 'failed'}",
    )
    (right.info if result.paper_passed else right.warning)(
        f"**{result.paper_rate:.1%}** of trajectories have over 95% of their quotes in the paper's "
        f"band; it asks for over 95%. That band has already seen the quote, so it holds "
        f"{result.paper_coverage:.2%} and rarely fails.",
        title=f"The paper's test: {'passed' if result.paper_passed else 'failed'}",
    )
    with st.container():
        if reason := verdicts.reason(result, values, method, half_life):
            st.markdown(f"**Why the bands miss.** {reason}")

    spread, extremes, table = page.tabs(
        "coverage", "Distribution", "Best and worst", "Table of rates"
    )
    if spread.open:
        with spread:
            page.chart(figures.coverage_rates(result.rates), "Coverage of each trajectory")
            st.caption("With a correct filter, about half of the trajectories fall below 95%.")
    if extremes.open:
        with extremes:
            contract = filter_views.contract_choice(result.best.panel)
            rates = result.rates["predictive"]
            for column, name, rate in zip(
                st.columns(2), ("Best", "Worst"), (rates.max(), rates.min()), strict=True
            ):
                with column:
                    st.markdown(f"**{name} trajectory**: {rate:.1%} of all its quotes inside")
                    filtered = cached.extreme(values, method, half_life, count, name == "Best")
                    drawn = figures.contract(filtered, contract, True, 260)
                    page.chart(drawn, f"{name} trajectory with its one-step-ahead band")
    if table.open:
        with table:
            st.caption("The share of each trajectory's points that lie inside each band.")
            names = {"paper": "The paper's band", "predictive": "One-step-ahead band"}
            rates = result.rates.rename(columns=lambda n: names.get(n, f"Band of {symbol(n)}"))
            page.table(rates, height=300, form="%.3f")
