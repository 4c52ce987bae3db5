"""Filter the simulated panel with its true parameters."""

import streamlit as st

from pdsim.data.phrases import decimals, fixed
from pdsim.ui.shared import cached, filter_views, page
from pdsim.ui.simulating import controls

with page.frame("Filter"):
    st.markdown(
        "Prices are seen, but the factors that move them are not. This page hands the simulated "
        "prices to a Kalman filter, and shows how well it recovers the factors and the curve."
    )
    values = controls.sidebar()
    truth = cached.simulation(values)
    controls.show_cautions(values)
    left, right = st.columns([5, 2], vertical_alignment="bottom")
    with left:
        method, half_life = controls.filter_choice()
    with right:
        with controls.compiling(values, method, half_life):
            result = cached.filtered(values, method, half_life)
        error = result.errors_by_contract["rmse"].mean()
        page.metrics(
            {
                "Log-likelihood": f"{result.loglik:,.2f}",
                "Curve error": fixed(error, decimals(truth.panel.prices) + 1),
            },
            {
                "Log-likelihood": "How well the model explains the prices. Higher is better.",
                "Curve error": "The usual gap between a quote and the curve, in price units.",
            },
        )

    factors, prices, errors = page.tabs("filter", "Factors", "Fitted prices", "Errors")
    if factors.open:
        with factors:
            filter_views.factors(result, truth.states)
    if prices.open:
        with prices:
            filter_views.prices(result)
    if errors.open:
        with errors:
            filter_views.errors(result)
