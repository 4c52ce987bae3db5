"""An option on a quarter or a year: one with a single expiry, or a strip with one on each month."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from pdsim.data.phrases import fixed
from pdsim.instruments.book import STRIP, SWAPTION, Line
from pdsim.reporting import by_delivery
from pdsim.reporting.book_words import headed
from pdsim.reporting.report.sections import Section, unsaid
from pdsim.reporting.wording import as_text
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.shared import page

BY_VOLUME = "Deltas count volume, such as MWh, and not lots, as periods differ in length."
NO_OTHERS = (
    "A swap on a period is worth the same as its future, which is priced here for any period. "
    "Average-price options are not offered, as they fix on spot prices, which futures do not "
    "show. A spread option needs two quoted months."
)
_FORMS = {SWAPTION: "One option", STRIP: "Monthly strip"}
_EVE = "It expires on the eve of delivery. A listed option ends earlier and costs less: set Expiry."
_WEIGHTS = "The price above weighs the months by what each delivers."


def choice(desk: Desk) -> str:
    """Draw the boxes for a quoted period and for any other. Return the code of the one meant."""
    quoted, other = st.container(width="content"), st.container(width="content")
    text = "Any month, quarter, season or year, quoted or not: Jul-27, Q3-27, Win-27 or Cal-30."
    tie = desk.tied("other_period", "")
    typed = other.text_input("Or another", placeholder="like Win-27", help=text, width=110, **tie)
    with quoted:
        usual, typed = (
            desk.next_year if desk.next_year in desk.labels else desk.usual_contract,
            typed.strip(),
        )
        code = desk.contract("Period", "period_future", usual, disabled=bool(typed), width=210)
    if not typed:
        return code
    return desk.computed(lambda: by_delivery.code_of(desk.market, typed), "code", typed)


def form(desk: Desk) -> str:
    """Draw the choice between the two. Return the style that a book has for the chosen one."""
    text = (
        "One option is exercised once, for the whole period, before its delivery begins. In a "
        "strip each month has an option of its own, which expires just before that month."
    )
    tie = desk.tied("period_form", SWAPTION)
    return str(
        st.segmented_control(
            "As", list(_FORMS), format_func=_FORMS.__getitem__, required=True, help=text, **tie
        )
    )


def notes(desk: Desk, line: Line, said: list[str]) -> list[str]:
    """Show what the line is, and what its strip is worth. Return those texts, less any `said`."""
    texts, doubts = [], []
    if line.style == SWAPTION:
        texts.append(_which(desk, line, SWAPTION, _strip(desk, line)[0]["price"]))
        doubts = unsaid([desk.review.shape_warning], said)  # It reaches the strip's price.
    if not desk.market.terms.option_expiry and line.expiry == desk.time(desk.years(line.contract)):
        doubts.append(_EVE)
    if line.contract not in desk.labels:
        texts.append(f"{line.contract} is not quoted, so its price is from the monthly curve.")
    if texts:
        st.info(page.plain(" ".join(texts)))
    for doubt in doubts:
        st.warning(page.plain(doubt))
    return [*texts, *doubts]


def strip_section(desk: Desk, line: Line, single: float) -> Section:
    """Draw the strip's figures beside the `single` option's price, and return them for a file."""
    (unit, months, warning), places = _strip(desk, line), desk.places
    cautions = desk.caution(warning)
    point = desk.convention.volatility_point
    figures = {
        "Price": (fixed(unit["price"], places + 1), "Today, for one unit of the whole volume."),
        "Future": (fixed(unit["forward"], places), "On today's curve."),
        "Delta": (fixed(unit["delta"], 3), "The gain if the quotes rise by 1."),
        "Vega": (fixed(unit["vega"], places + 2), f"The gain if volatility rises by 1 {point}."),
    }
    page.explained_metrics(figures)
    st.info(page.plain(which := _which(desk, line, STRIP, single)))
    months = headed(months, forward="Future")
    page.figures_table(table := as_text(months, places + 1))
    st.caption(terms := f"Each row is one unit of a {line.type} at {line.strike:g}. {_WEIGHTS}")
    shown = pd.DataFrame(figures, ["Figure", "Meaning"]).T.rename_axis("One unit")
    sheets = {"Price": headed(unit.rename_axis("one unit").to_frame("figure")), "Months": months}
    return Section("Strip of options", [*cautions, which, terms], [shown, table], {}, sheets)


def _strip(desk: Desk, line: Line) -> tuple[pd.Series, pd.DataFrame, str]:
    line, rate = replace(line, style=STRIP, expiry=None), desk.choices.rate
    return desk.computed(lambda: by_delivery.one_unit(desk.market, line, rate), "strip", line, rate)


def _which(desk: Desk, line: Line, form: str, other_price: float) -> str:
    one = f"one {line.type} on the whole of {line.contract}, with one expiry"
    many = f"a strip of {desk.months(line.contract)} {line.type}s, one on each month"
    this, other = (many, one) if form == STRIP else (one, many)
    price = fixed(other_price, desk.places + 1)
    return f"This is {this}. At the same strike, {other}, is worth {price} a unit."
