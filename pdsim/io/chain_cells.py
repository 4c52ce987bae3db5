"""From the cells of an option chain to its numbers, dates and words."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.labels import spelling
from pdsim.data.labels.headers import words
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.data.terms import LISTED_STYLES
from pdsim.errors import InputError
from pdsim.io.chain_columns import LEFT, RIGHT, kind_in
from pdsim.io.choices import Options, asking
from pdsim.io.tables import records
from pdsim.io.tables.records import AMBIGUOUS, Cell, Habits, as_text

NUMBERS = ("strike", "future", "days", "price", "bid", "ask", "last", "iv", "bid_iv", "ask_iv")
_AT_THE_MONEY = re.compile(r"atmf?|at the money")
_MOST_YEARS = 15  # No option is listed further, so a larger expiry is in some other unit.


def parsed(cells: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Return `Chain.rows`, from a table that has a row of cells for each quote, by their names."""
    figures = cells[list(NUMBERS)].map(cache(_bare))
    dates = cells[["date", "expiry"]].to_numpy().ravel()
    habits = records.habits_of(
        figures.to_numpy().ravel(), dates, options.decimal, options.date_order
    )
    rows = cells[["line"]].astype(int).assign(reason="")
    rows.loc[cells["is_too_wide"].astype(bool), "reason"] = "It has more cells than columns."

    def column(own: pd.Series, read: Callable[[Cell], Any], option: str, gap: Any) -> pd.Series:
        """Each distinct cell is read once. `option` is what would settle an ambiguous one."""
        found, own = {}, own.to_numpy(object)
        for cell in dict.fromkeys(own):
            try:
                found[cell] = read(cell)
            except InputError as error:
                if error.kind == AMBIGUOUS:
                    place = f"line {rows['line'][own == cell].iloc[0]}"
                    cause = f"In the options, {place}: {error.cause}"
                    asked = asking(option, "Or set", ["dmy", "mdy"] * (option == "date_order"))
                    raise InputError(cause, kind=AMBIGUOUS, place=place, **asked) from None
                rows.loc[own == cell, "reason"] = str(error)
        return pd.Series([gap if found.get(cell) is None else found[cell] for cell in own])

    def number(name: str) -> pd.Series:
        return column(
            figures[name], lambda c: records.number_in(name, c, habits), "decimal", np.nan
        )

    def day(name: str, own: pd.Series) -> pd.Series:
        return column(own, lambda cell: _day(name, cell, habits), "date_order", np.nan)

    # An "expiry" may be a date, years, or the month that the exchange names its options by.
    years = cells["expiry"].map(cache(_years))
    is_month = cells["expiry"].map(cache(_is_month))
    bid, ask = number("bid"), number("ask")
    price = number("price").fillna(((bid + ask) / 2).where((bid > 0) & (ask >= bid)))
    price, iv = price.fillna(number("last")), (number("bid_iv") + number("ask_iv")) / 2
    rows.loc[price.isna() & (bid > ask) & (ask > 0), "reason"] = "Its bid is above its ask."
    is_share = cells["strike"].map(as_text).str.endswith("%")
    rows.loc[is_share, "reason"] = "Its strike is in percent. Give it as a price."
    return rows.assign(
        contract=cells["contract"]
        .mask(is_month & (cells["contract"] == ""), cells["expiry"])
        .map(as_text),
        date=day("date", cells["date"]),
        expiry=day("expiry", cells["expiry"].mask(is_month | years.notna(), "")),
        years=years.fillna(number("days") / DAYS_A_YEAR),
        strike=number("strike"),
        says_at_the_money=cells["strike"].map(cache(_says_at_the_money)).astype(bool),
        kind=column(cells["kind"], _kind, "", ""),
        style=column(cells["style"], _style, "", ""),
        future=number("future"),
        price=price,
        iv=number("iv").fillna(iv),
    ).assign(reason=rows["reason"])


def _bare(cell: Cell) -> Cell:
    """Without a percent sign, or the letter with which CME marks a bid or an ask."""
    if not isinstance(cell, str):
        return cell
    if cell[:1].isalpha():
        return "" if _says_at_the_money(cell) or cell.upper() == "CAB" else cell
    return re.sub(r"(?<=\d)( ?%|[AB])$", "", cell)


def _says_at_the_money(cell: Cell) -> bool:
    return isinstance(cell, str) and _AT_THE_MONEY.fullmatch(words(cell)) is not None


def _years(cell: Cell) -> float:
    readings = spelling.number_readings(cell).values() if isinstance(cell, str) else [cell]
    return next((years for years in readings if 0 <= years <= _MOST_YEARS), np.nan)


def _is_month(cell: Cell) -> bool:
    text = as_text(cell)
    is_named = re.search(r"[A-Za-z].*\d|^\d{4}[-/]\d\d$", text) is not None
    return is_named and not spelling.date_readings(text)


def _day(name: str, cell: Cell, habits: Habits) -> float | None:
    if name == "expiry" and re.fullmatch(r"\d{2,4}", as_text(cell)):
        raise InputError(
            f"Its expiry is {as_text(cell)}. If that is in days, name the column days.",
            kind="bad-cell",
            place=name,
        )
    date = records.date_in(name, cell, habits)
    return None if date is None else float(spelling.day_number(date))


def _kind(cell: Cell) -> str:
    if cell in ("", LEFT, RIGHT) or kind_in(cell):
        return kind_in(cell) or str(cell)
    raise InputError(
        f"Its kind {as_text(cell)!r:.40} is neither call nor put.", kind="bad-cell", place="kind"
    )


def _style(cell: Cell) -> str:
    text = words(as_text(cell))
    if found := [style for style in ("", *LISTED_STYLES) if style.startswith(text)]:
        return found[0]
    raise InputError(
        f"Its style {as_text(cell)!r:.40} is none of {', '.join(LISTED_STYLES)}.",
        kind="bad-cell",
        place="style",
    )
