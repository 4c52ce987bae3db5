"""The Hedge and risk tab: a position, its hedge, and its value at risk before and after."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import pdsim
from pdsim.data.phrases import decimals, duration_text, fixed
from pdsim.data.steps import WEEKDAYS_A_YEAR
from pdsim.reporting.report.sections import Section
from pdsim.reporting.wording import as_text, left_text
from pdsim.ui.pricing import position as position_table
from pdsim.ui.pricing import track_record
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.pricing.position import Book
from pdsim.ui.shared import page

_LEVELS = (0.95, 0.99)
_LARGE_HEDGE = 3.0  # Times the position's lots. Costs and margin then outweigh a small gain.
_WHOLE_MONEY = 1000.0  # From this value at risk on, decimals are noise.


def section(desk: Desk) -> None:
    """Draw the tab."""
    left, right = st.columns([2, 3], gap="medium")
    with left:
        st.markdown("**Your position**")
        lots = position_table.editor(desk)
        book = Book(lots, *_choices(desk))
    if not lots:
        right.info("Give a contract or an expiry, and its lots, in the table.")
        return
    with right:
        sections = [_hedge_and_risk(desk, book)]
        buttons = st.container(horizontal=True, horizontal_alignment="right")
    st.markdown("**Would it have worked?**")
    with page.guard():
        sections += track_record.section(desk, book)
    with buttons:
        desk.downloads("hedge", sections)


def _choices(desk: Desk) -> tuple[list[str], float, float]:
    names = list(desk.maturities)
    chosen = desk.inputs.get("using", desk.usual_hedges)
    desk.inputs["using"] = [name for name in chosen if name in names]
    text = (
        "The contracts that you can trade. The closer one of them expires to your position, the "
        "less risk is left. A second, some months earlier, offsets changes in the curve's slope."
    )
    tie = desk.tied("using")
    using = st.multiselect(
        "Hedge with", names, format_func=desk.label, help=text, select_all=False, wrap=True, **tie
    )
    with st.container(horizontal=True):
        text, tie = "Such as 1,000 barrels. The risk is then in money.", desk.tied("size", 1.0)
        size = st.number_input(
            "Units in a lot", 1e-6, 1e12, 1.0, 1.0, "%.10g", help=text, width=150, **tie
        )
        tie = desk.tied("level", _LEVELS[0])
        level = st.segmented_control(
            "Confidence", _LEVELS, format_func="{:.0%}".format, required=True, **tie
        )
    return using, level or _LEVELS[0], size


def _hedge_and_risk(desk: Desk, book: Book) -> Section:
    position, hedge = book.lots, pd.Series(dtype=float)
    if book.using:
        work = partial(desk.market.hedge, position, book.using)
        hedge = desk.computed(work, position, book.using)
    lots, risks = _lots(desk, position, hedge), _risks(desk, book, hedge)
    advice, cautions = _advice(desk, position, hedge), _cautions(desk, position, hedge)
    doubts = desk.caution(hedge.attrs.get("warning", ""))
    if cautions:
        st.warning("\n\n".join(map(page.plain, [*advice, *cautions])))
    elif advice:
        st.success(page.plain(advice[0]))
    shown = as_text(risks, 0 if risks.iloc[0, 0] >= _WHOLE_MONEY else decimals(risks.iloc[0]))
    page.text_table(shown)
    notes = _notes(desk, book, hedge)
    st.caption("  \n".join(map(page.plain, notes)))
    held = " and ".join(_held(desk, leg, count) for leg, count in position.items())
    opening = f"The position is {held}. Units in a lot: {book.size:,.10g}."
    listing = as_text(lots, 2).assign(Price=[fixed(price, desk.places) for price in lots["Price"]])
    return Section(
        "Hedge and risk",
        [opening, *doubts, *advice, *cautions, *notes],
        [listing, shown],
        sheets={"Lots": lots, "Risk": risks},
    )


def _held(desk: Desk, leg: Any, count: float) -> str:
    name = leg
    if leg not in desk.maturities:
        name = (
            f"the contract that expires {'on' if desk.market.date else 'in'} {_expiry(desk, leg)}"
        )
    lots = "1 lot" if abs(count) == 1 else f"{abs(count):,.10g} lots"
    return f"{'long' if count > 0 else 'short'} {lots} of {name}"


def _expiry(desk: Desk, leg: Any) -> str:
    return desk.time_text(desk.years(leg))


def _lots(desk: Desk, position: dict[Any, float], hedge: pd.Series) -> pd.DataFrame:
    legs = list(dict.fromkeys([*position, *hedge.index]))
    curve = desk.market.curve(legs)
    columns = {
        "Expires": [_expiry(desk, leg) for leg in legs],
        "Price": curve["price"].to_numpy(),
        "Lots held": [position.get(leg, 0.0) for leg in legs],
        "Lots to add": [hedge.get(leg, 0.0) for leg in legs],
    }
    names = curve["contract"].replace("", "No quote")
    return pd.DataFrame(columns, pd.Index(names, name="Contract"))


def _risks(desk: Desk, book: Book, hedge: pd.Series) -> pd.DataFrame:
    """Before and after the hedge, in money."""
    positions, level = {"As it is": book.lots}, book.level
    if len(hedge):
        positions["Hedged"] = {
            leg: book.lots.get(leg, 0.0) + hedge.get(leg, 0.0) for leg in (*book.lots, *book.using)
        }
    risks = {
        name: desk.computed(partial(desk.market.risk, held, level), "risk", held, level)
        for name, held in positions.items()
    }
    horizon = risks["As it is"].horizon
    span = "one day" if horizon < 1.5 / WEEKDAYS_A_YEAR else duration_text(horizon)
    return book.size * pd.DataFrame(
        [(risk.var, risk.expected_shortfall) for risk in risks.values()],
        pd.Index(risks, name=f"Loss over {span}"),
        [f"Value at risk ({level:.0%})", "Expected shortfall"],
    )


def _advice(desk: Desk, position: dict[Any, float], hedge: pd.Series) -> list[str]:
    if hedge.empty:
        return []
    trades = [f"{'buy' if n > 0 else 'sell'} {fixed(abs(n), 2)} {leg}" for leg, n in hedge.items()]
    text, left = f"To hedge, {' and '.join(trades)}.", hedge.attrs["variance_left"]
    if desk.beyond_the_curve(position):  # The fit's expectation is then far too hopeful.
        return [text]
    return [f"{text} That should leave {left_text(left)}."]


def _cautions(desk: Desk, position: dict[Any, float], hedge: pd.Series) -> list[str]:
    cautions = []
    if beyond := desk.beyond_the_curve(position):
        cautions.append(
            f"The position reaches {duration_text(beyond)} beyond the last quote, where no price "
            "confirms the model. The risk left can be twice the figure given, and in a seasonal "
            "market the hedge may not help at all. Upload later contracts if you have them."
        )
    if (times := hedge.abs().sum() / sum(map(abs, position.values()))) > _LARGE_HEDGE:
        cautions.append(
            f"This hedge has {times:.1f} times as many lots as the position. It is dear to trade, "
            "and leans hard on the model; fewer contracts, or ones further apart, give a smaller "
            "one."
        )
    return cautions


def _notes(desk: Desk, book: Book, hedge: pd.Series) -> list[str]:
    notes = [
        f"The loss exceeds the value at risk {1 - book.level:.0%} of the time, and the shortfall "
        "is the mean loss when it does. Both follow the last few weeks, whichever volatility is "
        "chosen above."
    ]
    curve = desk.market.curve(list(book.lots))
    for years, price in curve.loc[curve["contract"] == "", "price"].items():
        when = desk.time_text(float(years))
        notes.append(f"With no quote, the expiry {when} is priced at {fixed(price, desk.places)}.")
    if hedge.empty:
        return notes
    notes.append("Round the lots, and redo the hedge as prices move and before its legs expire.")
    if desk.beyond_the_curve(book.lots):
        return notes
    others = [name for name in desk.maturities if name not in book.lots]
    singles = desk.computed(partial(_singles, desk.market, book.lots, others), "singles", book.lots)
    better = singles[singles < hedge.attrs["variance_left"]].drop(book.using, errors="ignore")
    if len(better):
        notes.append(
            f"If you can trade {better.idxmin()}, it alone would leave {left_text(better.min())}."
        )
    return notes


def _singles(market: pdsim.Market, lots: dict[Any, float], names: list[str]) -> pd.Series:
    """The variance that each contract would leave as the only hedge."""
    left = {}
    for name in names:
        with suppress(pdsim.InputError):  # It may not move at all.
            left[name] = market.hedge(lots, [name]).attrs["variance_left"]
    return pd.Series(left, dtype=float)
