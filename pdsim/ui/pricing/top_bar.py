"""The top of the Price and Hedge page: the fit in use, and its volatility."""

from dataclasses import replace

import streamlit as st

from pdsim.estimation.settings import AUTO
from pdsim.forward.volatility.multiplier import HISTORY
from pdsim.instruments.trades import KINDS
from pdsim.pricing.matching import SCALES
from pdsim.reporting import findings
from pdsim.ui.fits import examples, fit_step, job_view, result_step
from pdsim.ui.fits.session import Data, workspace
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page, state

_SOURCES = "Current", "Historical", "Scaled", "Matched to an option"
_CURRENT, _HISTORICAL, _SCALED, _MATCHED = _SOURCES


def section() -> Desk | None:
    """Returns what the tabs work with; or, with no fit yet, offers the example and returns None."""
    space = workspace()
    if not space.results:
        _offer_example()
        return None
    if space.shown is None:
        space.view["shown"] = next(reversed(space.results))
    result = space.results[space.view["shown"]]
    desk = Desk(result, result.review())
    with st.container(horizontal=True, vertical_alignment="center"):
        result_step.choice()
        st.segmented_control(
            "Volatility",
            _SOURCES,
            format_func=lambda name: f"{name} volatility" if name == _CURRENT else name,
            required=True,
            label_visibility="collapsed",
            **desk.tied("volatility", _CURRENT),
        )
    if (source := desk.inputs["volatility"]) == _HISTORICAL:
        desk = replace(desk, volatility=HISTORY)
    with st.container():
        basis = f"From the quotes of {findings.as_of(desk.review)} in {result.data.title}."
        lately = result.derived(lambda: findings.lately(desk.review), "lately")
        st.caption(page.plain(f"{basis} {lately}"))
        if doubt := desk.market.quote_warning:
            st.warning(page.plain(doubt), title="A quote is in doubt")
        if "volatility" in desk.review.failed:
            text = f"{desk.review.checks.at['volatility', 'finding']} The Fit page has the remedy."
            st.warning(page.plain(text), title="Do not price with this fit")
        elif doubt := desk.market.volatility_warning:
            st.warning(page.plain(doubt), title="The volatility is in doubt")
        if source in (_SCALED, _MATCHED):
            with st.container(horizontal=True, vertical_alignment="bottom", border=True):
                scale = _scaled(desk) if source == _SCALED else _matched(desk)
            desk = replace(desk, scale=scale)
    return desk


def _offer_example() -> None:
    st.markdown(
        "Forecast any contract, price options and swaps, and hedge a position, all from the last "
        "quotes. This needs a fit, which says how the quotes move."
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


def _scaled(desk: Desk) -> float:
    tie = desk.tied("scale", 1.0)
    scale = st.number_input("Times the current", *SCALES, 1.0, 0.05, width=170, **tie)
    st.caption("It changes forecasts and options. Hedges and value at risk stay as they are.")
    return scale


def _matched(desk: Desk) -> float:
    """The scale at which one European option has the price or volatility quoted for it."""
    contract = desk.contract("The quoted option is on", "match_on", desk.review.usual_contract)
    years, in_logs = desk.maturities[contract], desk.review.fit.model.in_logs
    expiry = desk.time_input("Expiring", f"match_expiry_{contract}", desk.time(years), years)
    kind = st.selectbox("Kind", KINDS, width=90, **desk.tied("match_kind", KINDS[0]))
    strike, volatility, price = (
        st.number_input(
            label, value=None, placeholder=hint, format="%g", width=110, **desk.tied(name)
        )
        for label, hint, name in (
            ("Strike", "at the money", "match_strike"),
            (f"Volatility{' (%)' * in_logs}", "", f"match_volatility_{in_logs}"),
            ("Or its price", "", "match_price"),
        )
    )
    if (volatility is None) == (price is None):
        st.caption(
            "Give its volatility or its price, not both. Until then the current one is used."
        )
        return 1.0
    terms = contract, strike, expiry, kind, "european", desk.rate / 100
    quoted = {
        "price": price,
        "implied_volatility": volatility and volatility / (100 if in_logs else 1),
    }
    scale = desk.computed(
        lambda: desk.market.matched(*terms, **quoted).volatility_scale, terms, quoted
    )
    at_rate = f", at the options' rate of {desk.rate:g}%" * (price is not None)
    st.caption(f"That is **{scale:.2f}** times the current volatility{at_rate}.")
    return float(scale)
