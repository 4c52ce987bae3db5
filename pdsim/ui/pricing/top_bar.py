"""The top of the Price and Hedge page: the fit in use, its volatility, new files and the terms."""

from dataclasses import replace

import streamlit as st

from pdsim.calibration.matching import SCALES
from pdsim.estimation.settings import AUTO
from pdsim.forward.volatility.multiplier import HISTORY
from pdsim.instruments.trades import KINDS
from pdsim.reporting import findings
from pdsim.ui.fits import examples, fit_step, job_view, result_step, uploads
from pdsim.ui.fits.session import Data, workspace
from pdsim.ui.pricing import chains, newer_prices, saved, terms_form
from pdsim.ui.pricing.desk import (
    CALIBRATED,
    CURRENT_NAME,
    HISTORICAL,
    MATCHED,
    SCALED,
    USUAL,
    VOLATILITY_SOURCES,
    Desk,
)
from pdsim.ui.shared import page, state


def section() -> Desk | None:
    """Returns what the tabs work with; or, with no fit yet, offers ways to one and returns None."""
    space = workspace()
    with st.container():
        uploaded = newer_prices.uploaded()
    if not space.results:
        _offer_a_start()
        return None
    if space.shown is None:
        space.view["shown"] = next(reversed(space.results))
    result = space.results[space.view["shown"]]
    with st.container(horizontal=True, vertical_alignment="center"):
        result_step.choice()
        st.segmented_control(
            "Volatility",
            VOLATILITY_SOURCES,
            format_func=lambda name: f"{name} volatility" if name == CURRENT_NAME else name,
            required=True,
            label_visibility="collapsed",
            **state.tied(space.inputs, "volatility", CURRENT_NAME, "trade_"),
        )
    desk = Desk(result, result.review())
    if (source := desk.inputs["volatility"]) == HISTORICAL:
        desk = replace(desk, volatility=HISTORY)
    with st.container():
        basis = f"From the quotes of {findings.as_of(desk.review.market)} in {result.data.title}."
        lately = findings.lately(desk.review.market, desk.by_expiry)
        rate = f"The interest rate is {100 * desk.choices.rate:g}%."
        st.caption(page.plain(f"{basis} {rate} {lately}"))
        _folds(desk)
        newer_prices.notice(result, uploaded)
        if source == CALIBRATED:
            desk = chains.calibrated(desk)
        if doubt := desk.market.quote_warning:
            st.warning(page.plain(doubt), title="A quote is in doubt")
        if "volatility" in desk.review.failed:
            text = f"{desk.review.checks.at['volatility', 'finding']} The Fit page has the remedy."
            st.warning(page.plain(text), title="Do not price with this fit")
            if (found := desk.market.calibration) and found.warning:
                st.warning(page.plain(found.warning), title="The options are in doubt")
        elif doubt := desk.market.volatility_warning:
            st.warning(page.plain(doubt), title="The volatility is in doubt")
        if source not in (CURRENT_NAME, CALIBRATED):
            st.caption(
                "This volatility changes forecasts, options' prices and deltas, and cash flows. "
                "The moves in the value at risk still follow the last few weeks."
            )
        if source in (SCALED, MATCHED):
            with st.container(horizontal=True, vertical_alignment="bottom", border=True):
                desk = _scaled(desk) if source == SCALED else _matched(desk)
    return desk


def _folds(desk: Desk) -> None:
    with st.container(gap=None):
        with page.fold("Drop in newer prices, quoted options, or saved work", "newer") as is_open:
            if is_open:
                uploads.uploader("The whole history of prices, up to the new day")
        with page.fold("Terms and interest rate", "terms") as is_open:
            if is_open:
                terms_form.section(desk)
                text = "In % a year, continuously compounded."
                tie = desk.tied("rate", 100 * USUAL.rate)
                st.number_input(
                    "Interest rate (%)", -100.0, 100.0, step=0.25, help=text, width=150, **tie
                )


def _offer_a_start() -> None:
    st.markdown(
        "Value, hedge and stress a book of trades, price options and swaps, and forecast any "
        "contract, all from the last quotes. This needs a fit, which says how the quotes move."
    )
    name = examples.NAMES[0]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Try it on the example",
            type="primary",
            icon=":material/play_arrow:",
            disabled=workspace().job is not None,
            on_click=fit_step.start,
            args=(Data(examples.example(name), name, name), {"model": AUTO}),
        )
        path, icon = page.PAGES["Fit Uploaded Data"]
        st.page_link(path, label="Or fit your own prices", icon=icon, query_params=state.query())
    job_view.progress()
    uploads.uploader("Or go on from another day: drop in your saved work, with the newest prices")


def _scaled(desk: Desk) -> Desk:
    tie = desk.tied("scale", 1.0)
    scale = st.number_input("Times the current", *SCALES, 1.0, 0.05, width=170, **tie)
    return replace(desk, scale=scale)


def _matched(desk: Desk) -> Desk:
    """With the scale at which one European option has the price or volatility quoted for it."""
    contract = desk.contract("The quoted option is on", "match_on", desk.usual_contract)
    years, convention = desk.maturities[contract], desk.convention
    expiry = desk.time_input("Expiring", f"match_expiry_{contract}", desk.time(years), years)
    kind = st.selectbox("Kind", KINDS, width=90, **desk.tied("match_kind", KINDS[0]))
    strike, volatility, price = (
        st.number_input(
            label, value=None, placeholder=hint, format="%g", width=140, **desk.tied(name)
        )
        for label, hint, name in (
            ("Strike", "at the money", "match_strike"),
            ("Volatility", convention.volatility_unit.lower(), saved.volatility_key(convention)),
            ("Or its price", "", "match_price"),
        )
    )
    if (volatility is None) == (price is None):
        st.caption(
            "Give its volatility or its price, not both. Until then the current one is used."
        )
        return desk
    terms = contract, strike, expiry, kind, "european", desk.choices.rate
    quoted = {
        "price": price,
        "implied_volatility": volatility and volatility / convention.percent,
    }
    scale = desk.computed(
        lambda: desk.market.matched(*terms, **quoted).volatility_scale, terms, quoted
    )
    at_rate = f", at the rate of {100 * desk.choices.rate:g}%" * (price is not None)
    st.caption(f"That is **{scale:.2f}** times the current volatility{at_rate}.")
    when = expiry if isinstance(expiry, float) else str(expiry)
    quote = {"contract": contract, "strike": strike, "expiry": when, "kind": kind} | quoted
    return replace(desk, scale=float(scale), quoted_options=[quote])
