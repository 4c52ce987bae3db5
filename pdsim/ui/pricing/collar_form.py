"""The costless collar: its strikes, what it would do to the book, and the button that adds it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.phrases import fixed
from pdsim.data.terms import MEAN, MEAN_ROLLED
from pdsim.instruments.book import AVERAGE, PHYSICAL, STRIP, SWAPTION, Book, Line
from pdsim.instruments.trades import CALL, PUT, STYLES
from pdsim.reporting import book_words
from pdsim.reporting.report.book_sections import cash_range, gap_in_cover
from pdsim.reporting.statement import HEDGED, Statement
from pdsim.ui.pricing import book_table
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page

_LISTED = "listed"
_USUAL_DISTANCE = 0.1  # Of the price: how far from it the first strike is offered.
_ENTRIES = ("period", "lots")  # They follow the book again once a collar is added.


def section(desk: Desk, statement: Statement) -> None:
    """Draw the form, for the book's first physical line. Output is floored, and a need capped."""
    physical = [line for line in _in_lots(statement) if line.type == PHYSICAL and line.lots]
    output = physical[0] if physical else Line(PHYSICAL, desk.next_year, 1.0)
    bought, sold = (PUT, CALL) if output.lots > 0 else (CALL, PUT)
    st.markdown(f"**A new costless collar**: buy {bought}s, and pay for them by selling {sold}s.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        period = st.text_input(
            "Period", width=160, **desk.offered("collar_period", output.contract)
        )
        months = _months_of(desk, period)
        cover = statement.cover.filter(months["month"]) if physical else pd.Series(dtype=float)
        # Once there is a collar, the figures of a second one would be taken for its own.
        has_collar = cover.any() and any(line.type == bought for line in statement.book.lines)
        unhedged = round(abs(output.lots) * max(1 - max(cover, default=0), 0), 6)
        label = "Lots" if desk.review.has_periods else "Lots a month"
        tie = desk.offered("collar_lots", 0.0 if has_collar else float(unhedged))
        lots = st.number_input(label, 0.0, 1e9, step=1.0, format="%g", width=130, **tie)
        forward = _mean(desk, months, "forward")
        strike, style = _strike_and_style(desk, bought, forward)
        pair = _pair(desk, Line(bought, period, lots, strike, style, label="Collar"), sold)
        st.metric(
            f"{sold.capitalize()} strike", fixed(pair[1].strike or 0, desk.places), width="content"
        )
        label = "Add the collar to the book"
        st.button(label, type="primary", on_click=_add, args=(desk, pair), disabled=not lots)
    prices = fixed(forward, desk.places), fixed(pair[0].price or 0, desk.places + 1)
    notes = ["The period's price is {}, and each side is worth {} a unit.".format(*prices)]
    if lots and physical:
        notes.append(f"The lots are {lots / abs(output.lots):.0%} of line {output.number}.")
    st.caption(" ".join([*notes, gap_in_cover(desk.market, pair[0])]).strip())
    if cover.any():
        held = ["The book already has hedges.", *book_words.described(statement)]
        st.info(page.plain(" ".join([*held, book_words.cover_text(cover)])))
    if lots:
        _before_and_after(statement, pair)
        found, text = desk.market.calibration, book_words.smile_text(desk.market)
        show = st.caption if found and found.has_smile else st.warning
        show(f"{text} Once you have traded, put the real strikes in the book.")


def _in_lots(statement: Statement) -> tuple[Line, ...]:
    """The book's lines, with any that count MW or therms a day turned into lots."""
    if not any(line.unit for line in statement.book.lines):
        return statement.book.lines
    lines = zip(statement.book.lines, statement.valuation.trades["lots"], strict=True)
    return tuple(replace(line, lots=lots, unit="") for line, lots in lines)


def _mean(desk: Desk, months: pd.DataFrame, column: str) -> float:
    """Delivery periods weigh each month by its volume."""
    if not desk.review.has_periods or len(months) == 1:
        return float(months[column].mean())
    volumes = [*map(desk.market.terms.point_value, months["month"])]
    return float(np.average(months[column], weights=volumes))


def _months_of(desk: Desk, period: str) -> pd.DataFrame:
    """The `month` and the `forward` of each month of the period."""
    book = Book((Line(PHYSICAL, period, 1.0),))
    try:
        return desk.computed(lambda: desk.market.value(book).details, "months", period)
    except pdsim.InputError:  # The collar itself will say what is wrong with the period.
        return pd.DataFrame({"month": [None], "forward": [desk.quotes.mean()]})


def _strike_and_style(desk: Desk, bought: str, forward: float) -> tuple[float, str]:
    usual = forward + (-1 if bought == PUT else 1) * _USUAL_DISTANCE * abs(forward)
    tie = desk.offered(f"collar_{bought}_strike", round(usual, max(desk.places - 2, 0)))
    label, step = f"{bought.capitalize()} strike", 10.0 ** (2 - desk.places)
    strike = st.number_input(label, step=step, format="%g", width=130, **tie)
    # Output that is sold at a month's mean is hedged by options on that mean.
    on_a_mean = desk.market.terms.swaps in (MEAN, MEAN_ROLLED)
    styles, first = [_LISTED, *STYLES, AVERAGE], AVERAGE if on_a_mean else _LISTED
    if desk.review.has_periods:
        styles, first = [STRIP, SWAPTION], STRIP
    tie = desk.offered("collar_style", first, styles.__contains__)
    style = st.selectbox("Style", styles, format_func=str.capitalize, width=130, **tie)
    return strike, "" if style == _LISTED else style


def _pair(desk: Desk, bought: Line, sold: str) -> tuple[Line, Line]:
    """The two lines, each with the premium that they share as its price."""
    market, rate, one = desk.market, desk.choices.rate, replace(bought, lots=1.0)

    def solve() -> tuple[float, float]:
        given: dict[str, Any] = {one.type: one.strike, "style": one.style or None, "rate": rate}
        strike = market.costless_collar(one.contract, **given)
        return strike, _mean(desk, market.value(Book((one,)), rate).details, "price")

    strike, premium = desk.computed(solve, "collar", one, rate)
    bought = replace(bought, price=round(premium, desk.places + 1))
    return bought, replace(bought, type=sold, lots=-bought.lots, strike=round(strike, desk.places))


def _before_and_after(statement: Statement, pair: tuple[Line, Line]) -> None:
    if not statement.book.lines:
        return
    after = replace(statement, book=replace(statement.book, lines=statement.book.lines + pair))
    rows = {
        name: {
            "Cash, nine times in ten": cash_range(case, HEDGED),
            book_words.var_label(case): book_words.money(case, case.risk.var),
            "Hedged, by month": book_words.shares_text(case.cover),
        }
        for name, case in (("The book now", statement), ("With this collar", after))
    }
    page.text_table(pd.DataFrame(rows).T.rename_axis(statement.market.terms.money))
    for text in book_words.over_hedged(after.cover):
        st.warning(page.plain(text), title="With this collar")


def _add(desk: Desk, pair: tuple[Line, Line]) -> None:
    book_table.add(pair)
    for name in _ENTRIES:
        desk.inputs.pop(f"collar_{name}", None)
    st.toast("The collar is in the book.")
