"""The Hedge and risk tab: a position, its hedge, and its value at risk before and after."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import pdsim
from pdsim.charts.report.sections import Section
from pdsim.inputs.steps import WEEKDAYS_A_YEAR
from pdsim.ui.pricing import position as position_table
from pdsim.ui.pricing import track_record
from pdsim.ui.pricing.desk import Desk
from pdsim.ui.pricing.position import Book
from pdsim.ui.shared import page
from pdsim.wording import as_text, decimals, duration_text, fixed, share_text

_LEVELS = (0.95, 0.99)
_LARGE_HEDGE = 3.0  # Times the position's lots. Costs and margin then outweigh a small gain.
_WHOLE_MONEY = 1000.0  # From this value at risk on, decimals are noise.


def section(desk: Desk) -> None:
    """Draw the tab."""
    left, right = st.columns([2, 3], gap="medium")
    with left:
        st.markdown("**Your position**: double-click a cell to change it")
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
    text = "The contracts that you can trade. One near the position and one far from it do most."
    using = st.multiselect("Hedge with", names, help=text, select_all=False, **desk.tied("using"))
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
    market, position, level = desk.market, book.lots, book.level
    hedge, positions, advice = pd.Series(dtype=float), {"As it is": position}, []
    if book.using:
        hedge = desk.computed(partial(market.hedge, position, book.using), position, book.using)
        trades = [
            f"{'buy' if n > 0 else 'sell'} {fixed(abs(n), 2)} {leg}" for leg, n in hedge.items()
        ]
        left = share_text(hedge.attrs["variance_left"])
        advice = [f"To hedge, {' and '.join(trades)}. That should leave {left} of the variance."]
        st.success(page.plain(advice[0]))
        positions["Hedged"] = {
            leg: position.get(leg, 0.0) + hedge.get(leg, 0.0) for leg in (*position, *book.using)
        }
    risks = {
        name: desk.computed(partial(market.risk, held, level), "risk", held, level)
        for name, held in positions.items()
    }
    horizon = risks["As it is"].horizon
    span = "one day" if horizon < 1.5 / WEEKDAYS_A_YEAR else duration_text(horizon)
    table = book.size * pd.DataFrame(
        [(risk.var, risk.expected_shortfall) for risk in risks.values()],
        pd.Index(risks, name=f"Loss over {span}"),
        [f"Value at risk ({level:.0%})", "Expected shortfall"],
    )
    shown = as_text(table, 0 if table.iloc[0, 0] >= _WHOLE_MONEY else decimals(table.iloc[0]))
    page.text_table(shown)
    notes = _notes(desk, book, hedge)
    st.caption("  \n".join(map(page.plain, notes)))
    lots = pd.DataFrame({"Position": position, "Hedge": hedge.to_dict()}).fillna(0.0)
    lots = lots.rename(index=str).rename_axis("Lots of")
    return Section(
        "Hedge and risk",
        [*advice, f"Units in a lot: {book.size:,.10g}.", *notes],
        [as_text(lots, 2), shown],
        sheets={"Lots": lots, "Risk": table},
    )


def _notes(desk: Desk, book: Book, hedge: pd.Series) -> list[str]:
    notes = [
        f"The loss exceeds the value at risk {1 - book.level:.0%} of the time, and the shortfall "
        "is the mean loss when it does. Both follow the last few weeks, while the share of "
        "variance is the fit's long-run average."
    ]
    if any(leg not in desk.maturities for leg in book.lots):
        notes.append(
            "An expiry with no quote moves as the model says, which no price confirms. Beyond the "
            "curve, expect more risk to be left than this."
        )
    if hedge.empty:
        return notes
    if (times := hedge.abs().sum() / sum(map(abs, book.lots.values()))) > _LARGE_HEDGE:
        notes.append(
            f"This hedge has {times:.0f} times as many lots as the position. It is dear to trade, "
            "and leans hard on the model; fewer contracts give a smaller one."
        )
    others = [name for name in desk.maturities if name not in book.lots]
    singles = desk.computed(partial(_singles, desk.market, book.lots, others), "singles", book.lots)
    better = singles[singles < hedge.attrs["variance_left"]].drop(book.using, errors="ignore")
    if len(better):
        notes.append(f"{better.idxmin()} alone would leave {share_text(better.min())}.")
    return notes


def _singles(market: pdsim.Market, lots: dict[Any, float], names: list[str]) -> pd.Series:
    """The variance that each contract would leave as the only hedge."""
    left = {}
    for name in names:
        with suppress(pdsim.InputError):  # It may not move at all.
            left[name] = market.hedge(lots, [name]).attrs["variance_left"]
    return pd.Series(left, dtype=float)
