"""Each quote's day, contract and expiry, on today's curve."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.board import Board, Contract
from pdsim.data.labels.periods import Months
from pdsim.data.labels.row_labels import row_name
from pdsim.data.lookup import find, future_in
from pdsim.data.markets import MONTH_LETTERS
from pdsim.data.panel import MAX_MATURITY
from pdsim.data.steps import DAYS_A_YEAR, to_day, to_timestamp
from pdsim.data.terms import AMERICAN, EUROPEAN
from pdsim.errors import InputError, offer
from pdsim.forward.quoted_curve import QuotedCurve, some_names
from pdsim.forward.schedule import SAME_DAY
from pdsim.instruments.monthly import listed_expiries

EXPIRED = "It has expired."
EXPIRY = ["maturity", "years"]  # The columns that tell one quoted expiry from another.
_APART = 1e-7  # Years for each further month, so that no quarter has its middle month's maturity.
# By market, CME's codes for its options, which files put before the month, as in LOZ20. Each has
# its style, where that is not the listed one.
_OPTION_ROOTS = {
    "CL": {"LO": "", "LC": EUROPEAN},
    "NG": {"LNE": "", "LN": "", "ON": AMERICAN},
    "HO": {"OH": ""},
    "RB": {"OB": ""},
    "GC": {"OG": ""},
    "ZC": {"OZC": ""},
    "ZS": {"OZS": ""},
    "ZW": {"OZW": ""},
}


@dataclass
class Remarks:
    """What the steps have to tell: `doubts` that may change a figure, and `notes` that do not.

    `rate` is the options' own interest rate, if one of the doubts is that it is not in use.
    """

    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rate: float | None = None


def set_aside(rows: pd.DataFrame, which: pd.Series, reason: str) -> None:
    """Give those rows the `reason`, unless they have one already."""
    rows.loc[which & (rows["reason"] == ""), "reason"] = reason


def in_use(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have no reason to be set aside."""
    return rows[rows["reason"] == ""]


def each_expiry(rows: pd.DataFrame, names: list[str]) -> Iterator[tuple[pd.Index, Array]]:
    """Yield each expiry's row labels, and its numbers (len(names), n) in the order of the rows.

    A chain may have a hundred expiries, and a table for each would take longer than its fit.
    """
    numbers = rows[names].to_numpy(float)
    for _, places in sorted(rows.groupby(EXPIRY).indices.items()):
        yield rows.index[places], numbers[places].T


def of_one_day(rows: pd.DataFrame, curve: QuotedCurve, remarks: Remarks) -> pd.DataFrame:
    """Return the rows of the curve's date; or else of the last before it, or the first after."""
    dates = np.unique(rows["date"].dropna())
    if not len(dates):
        return rows
    today = np.inf if curve.date is None else to_day(curve.date)
    day = dates[max(int((dates <= today).sum()) - 1, 0)]
    if len(dates) > 1:
        remarks.notes.append(
            f"Of {len(dates):,} dates, that of {row_name(to_timestamp(day))} is used."
        )
    if curve.date is not None and day != today:
        remarks.doubts.append(
            f"The options are of {row_name(to_timestamp(day))}, but the futures are of "
            f"{row_name(to_timestamp(today))}. Each "
            "strike keeps the volatility that it had then. Give options and futures of one day."
        )
    return rows[rows["date"].isna() | (rows["date"] == day)].assign(date=day)


def placed(
    rows: pd.DataFrame, curve: QuotedCurve, contract: str | None, remarks: Remarks
) -> pd.DataFrame:
    """Return the rows with each `contract` as its code, and with their times and `forward`.

    The `contract` is for rows that name none.
    """
    board, rows = curve.board, rows.copy()
    rows["contract"] = rows["contract"].mask(rows["contract"] == "", contract or "")
    if not board.is_dated:
        dated = rows["expiry"].notna() & rows["years"].isna()
        set_aside(rows, dated, "Its expiry is a date, but the prices have none. Give years.")
        rows[["date", "expiry"]] = np.nan
    # Years that the table gives count from its own date.
    quoted_on = rows["date"].fillna(board.today)
    rows["expiry"] = rows["expiry"].fillna(quoted_on + DAYS_A_YEAR * rows["years"])
    set_aside(rows, rows["expiry"] < board.today + 0.5, EXPIRED)
    for root, style in _OPTION_ROOTS.get(board.terms.market, {}).items():
        codes = rows["contract"].str.replace(
            rf"(?i)^{root} ?(?=[{MONTH_LETTERS}]\d)", board.terms.market, regex=True
        )
        rows.loc[(codes != rows["contract"]) & (rows["style"] == ""), "style"] = style
        rows["contract"] = codes
    contracts = _contracts(rows, curve, remarks)
    places, distinct = pd.factorize(contracts)
    named = list(distinct)
    # An option of a month with no future, as in grains and gold, is on the next one that is listed.
    futures = [own if _is_listed(own, board) else board.front(own.last_day) for own in named]
    baskets = curve.baskets(futures)
    legs, counts = baskets.legs, baskets.counts
    facts = {
        "contract": [own.code for own in futures],
        "maturity": baskets.means(legs.maturities) + _APART * (counts - 1),
        "n_months": counts,
        "ends": baskets.firsts.maturities,
        "last_day": [own.last_day for own in futures],
        "listed": listed_expiries(named, board, board.terms.option_expiry),
        "forward": curve.prices(baskets),
        "is_quoted": [
            (legs.columns[own > 0] >= 0).all() and curve.is_spanned(legs, own)
            for own in baskets.shares
        ],
    }
    found = pd.DataFrame(facts).iloc[places].set_axis(contracts.index)
    rows = found.assign(contract=found["contract"].astype(object)).combine_first(rows)
    rows["is_quoted"] = rows["is_quoted"].eq(True)
    if board.is_dated and not board.terms.option_expiry and in_use(rows)["expiry"].isna().any():
        remarks.doubts.append(
            "Some options have no expiry, and the listed one is not known, so they are taken to "
            "expire with their future. Give a column of expiries, or the market's terms."
        )
    rows["expiry"] = rows["expiry"].fillna(rows.pop("listed"))
    set_aside(rows, rows["expiry"] > rows.pop("last_day") + 0.5, "It expires after its future.")
    # A file may count its maturities a little shorter than the calendar does.
    years = ((rows["expiry"] - board.today) / DAYS_A_YEAR).round(12)
    rows["years"] = np.minimum(years, rows.pop("ends"))
    rows["life"] = rows["years"] + (board.today - quoted_on) / DAYS_A_YEAR
    set_aside(rows, np.minimum(rows["years"], rows["life"]) < SAME_DAY, EXPIRED)
    if not board.terms.option_style and (in_use(rows)["style"] == "").any():
        remarks.notes.append("The options' style is not known, so they are taken to be European.")
    listed_style = board.terms.option_style or EUROPEAN
    return rows.assign(style=rows["style"].mask(rows["style"] == "", listed_style))


def _is_listed(contract: Contract, board: Board) -> bool:
    return not board.is_dated or board.is_listed(contract.delivery)


def _contracts(rows: pd.DataFrame, curve: QuotedCurve, remarks: Remarks) -> pd.Series:
    """The `Contract` that each row is named for. The others get their reason."""
    unnamed = in_use(rows)[in_use(rows)["contract"] == ""]
    if len(unnamed) == len(in_use(rows)) > 0 and unnamed["expiry"].isna().all():
        raise InputError(
            "The options name no contract and no expiry.",
            kind="which-column",
            place="contract",
            offers=[offer("Add a column of contracts, or say which they are all on.", "contract")],
            answers=[own.code for own in curve.traded(curve.baskets([*curve.listed.index]))],
        )
    if len(unnamed) and unnamed["expiry"].notna().any():
        remarks.notes.append("An option that names no contract is on the next one to expire.")
    found: dict[int, Contract] = {}
    for (text, day), own in in_use(rows).groupby(["contract", "expiry"], dropna=False):
        try:
            found |= dict.fromkeys(own.index, _contract(text, day, curve))
        except InputError as error:
            rows.loc[own.index, "reason"] = EXPIRED if error.kind == "past" else str(error)
    return pd.Series(found, dtype=object).sort_index()


def _contract(text: str, day: float, curve: QuotedCurve) -> Contract:
    board = curve.board
    if not text and not day <= board.today + DAYS_A_YEAR * MAX_MATURITY:
        raise InputError("It has no contract.")
    try:
        months = find(board, text)
    except InputError as error:
        if error.place != text:
            raise
        # That message is about a book's trades in another market.
        raise InputError(
            f"{text:.40} is not of the futures' market. Name its future, like {curve.names[0]}."
        ) from None
    if isinstance(months, Months) and (months.first == months.last or board.has_periods):
        found: Contract | None = board.period(months.first, len(months.each()))  # Listed or not.
    else:
        found = future_in(board, text) if text else board.front(day)
    if found is None and re.fullmatch(r"\d{1,2}(\.\d+)?", text):  # Years, as `Market` takes them.
        found = curve.contracts(curve.legs([float(text)]))[0]
    if found is None:
        raise InputError(
            f"There is no contract {text!r:.40}. Choose from {some_names(curve.listed.index)}"
            f"{', or give a delivery month like Dec-25' * board.is_dated}."
        )
    curve.baskets([found])  # It refuses one that has expired.
    return found
