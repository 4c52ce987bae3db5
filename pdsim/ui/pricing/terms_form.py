"""The market's terms: what pdsim knows of them, and boxes for the rest."""

from typing import Any

import streamlit as st

from pdsim.data.markets import MARKETS
from pdsim.data.terms import LAST_DAY, LISTED_STYLES, MEAN, MEAN_ROLLED
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import state

_QUOTED_IN = {"": "The currency", "cents": "Cents", "pence": "Pence"}
_FLOWS = (
    "End it in “an hour”, “a peak hour” or “a day”. That says how much a lot delivers in each "
    "month, and so how months weigh in a quarter. For gas, choose the market TTF or NBP instead."
)
_SWAPS = {
    LAST_DAY: "Its contract's last day",
    MEAN: "The front's mean",
    MEAN_ROLLED: "The mean, rolled a day early",
}


def section(desk: Desk) -> None:
    """Draw the boxes. An empty one shows what holds without it."""
    given, found = desk.given_terms, desk.review.market.terms
    has_periods = desk.review.has_periods
    known = MARKETS[given["market"]].terms if given.get("market") in MARKETS else found

    def box(name: str, usual: Any, width: int = 150) -> dict[str, Any]:
        tie = state.tied(given, name, prefix=f"terms_{found.market}_")
        return tie | {
            "placeholder": "unknown" if usual in (None, "") else str(usual),
            "width": width,
        }

    def pick(label: str, name: str, words: dict[str, str], usual: str | None, width: int) -> None:
        options = box(name, words.get(usual, usual) if usual is not None else None, width)
        st.selectbox(label, list(words), index=None, format_func=words.__getitem__, **options)

    with st.container(horizontal=True):
        names = {code: f"{market.name} ({code})" for code, market in MARKETS.items()}
        pick("Market", "market", names, found.market, 260)
        size = known.lot and f"{known.lot:,.10g}"
        st.number_input("Units in a lot", 1e-6, 1e12, None, format="%.10g", **box("lot", size))
        text, width = (_FLOWS, 160) if has_periods else (None, 110)
        st.text_input("Unit", None, 30, help=text, **box("unit", known.unit, width))
        st.text_input("Currency", None, 10, **box("currency", known.currency, 110))
        pick("Prices are in", "quoted_in", _QUOTED_IN, known.quoted_in, 150)
        if not has_periods:
            pick("A month's swap settles on", "swaps", _SWAPS, known.swaps, 260)
        styles = {style: style.capitalize() for style in LISTED_STYLES}
        pick("Listed options are", "option_style", styles, known.option_style, 150)
        text = "By how many business days listed options expire before their future."
        usual = known.option_expiry and "as listed"
        st.number_input("Days they end early", 0, 60, None, help=text, **box("option_days", usual))
        if not known.market and not has_periods:
            text = "1 if a contract expires in the month before its delivery, as most energy does."
            st.number_input("Months to delivery", 0, 3, None, help=text, **box("delivery_lag", 1))
