"""A `Statement`'s figures as text, for the page, the report and the command alike."""

from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.labels.periods import month_name
from pdsim.data.labels.row_labels import row_name
from pdsim.data.markets import MARKETS
from pdsim.data.phrases import fixed, name_list, rows_text
from pdsim.data.terms import BASE_LOAD, PEAK_LOAD
from pdsim.errors import InputError
from pdsim.forward.misgivings import joined
from pdsim.instruments.book import FUTURE, PHYSICAL, SWAP, SWAPTION
from pdsim.instruments.trades import CALL, PUT
from pdsim.io.tables.records import as_text
from pdsim.market import Market
from pdsim.pricing.attribution import CAUSES, gaps_text
from pdsim.reporting.market_tables import convention_of, has_periods
from pdsim.reporting.statement import Statement
from pdsim.reporting.wording import label_text

UNQUOTED = "†"
_HEADINGS = {"profit": "Profit to date", "move": "Price change", "volatility_source": "Volatility"}
_AS_TYPED = ("Lots", "Strike", "Price paid", "Lots to add")
_IN_LOTS = ("Delta", "Gamma", "Exact lots")
_IN_PRICE_UNITS = ("Quote", "Price change")
_SIMULATED_DIGITS = 3  # The scenarios give the ends of a range to about half a percent.
_MOST_DESCRIBED = 8  # Lines. A longer book is read from its table.
_NO_EARLIER_OPTIONS = "With options of one day only, the change in volatility is the forecast's."
_BY_MONTH = (
    " A delta counts each month, so one lot of a year has 12. By month, a swaption stands under "
    "its first."
)
_IN_MEGAWATTS = {BASE_LOAD.unit: "MW", PEAK_LOAD.unit: "MW of peak load"}
# By a line's type: what it is if its lots are positive, and if they are negative.
_MEANINGS = {
    PHYSICAL: ("Output of {}, to be sold at the market's price", "A need of {}, to be bought"),
    SWAP: ("{} bought at a fixed {}, by a swap", "{} sold at a fixed {}, by a swap"),
    PUT: ("{} with a floor of {}, by puts bought", "Puts sold on {}, at {}"),
    CALL: ("{} with a cap of {}, by calls bought", "{} with a cap of {}, by calls sold"),
    FUTURE: ("Futures bought on {}", "Futures sold on {}"),
}


def headline(statement: Statement) -> dict[str, tuple[str, str]]:
    """Return the figures that go at the top, each as text and with what it means."""
    valued, change = statement.valuation, statement.change
    mark = UNQUOTED * bool(valued.trades["unquoted"].any())
    by_month = has_periods(statement.market)
    figures = {
        f"Value{unit(statement)}": (
            money(statement, valued.total) + mark,
            "What is still to be paid or received, at today's prices and discounted.",
        ),
        f"Delta ({'lots × months' if by_month else 'lots'})": (
            fixed(valued.delta.sum(), 1) + mark,
            f"The book gains or loses as this many {'monthly ' * by_month}futures would.",
        ),
    }
    try:
        var = money(statement, statement.risk.var) + mark
        figures[var_label(statement)] = var, exceeded(statement)
    except InputError as error:
        figures["Value at risk"] = "–", str(error)
    if change is not None:
        figures[f"Change since {_since(change)}"] = (
            money(statement, change["total"].sum()) + mark,
            "The P&L, had the whole book been held then.",
        )
    return figures


def what_changed(statement: Statement, change: pd.DataFrame) -> str:
    """Return the day's profit and its three causes, in one sentence."""
    total = change["total"].sum()
    causes = [f"{money(statement, change[cause].sum())} from {cause}" for cause in CAUSES]
    made = f"{'lost' if total < 0 else 'made'} {money(statement, abs(total))}"
    text = f"Held since {_since(change)}, this book {made}{unit(statement)}: {name_list(causes)}."
    has_options = statement.market.calibration and statement.valuation.vega
    return joined(text, gaps_text(change), _NO_EARLIER_OPTIONS * bool(has_options))


def described(statement: Statement) -> list[str]:
    """Return a sentence for each line, in units and not in lots; or none if they are too many."""
    trades, terms = statement.valuation.trades, statement.market.terms
    trades = trades[trades["value"].notna()]
    if len(trades) > _MOST_DESCRIBED or not terms.lot:
        return []
    sentences = []
    for line in trades.itertuples():
        volume = volume_text(statement.market, abs(line.lots))
        volume += " a month" * (" " not in terms.unit)
        strike = fixed(line.strike, statement.places)
        side = "sold" if line.lots < 0 else "bought"
        meaning = f"{line.type} {side} on {volume}" + f", at {strike}" * pd.notna(line.strike)
        if line.type in _MEANINGS:
            meaning = _MEANINGS[line.type][line.lots < 0].format(volume, strike)
        if line.style == SWAPTION:
            meaning = f"One {line.type} {side} at {strike}, on {volume} over the whole period"
        sentences.append(f"{line.contract}: {meaning[0].lower()}{meaning[1:]}.")
    return sentences


def cover_text(cover: pd.Series) -> str:
    """Return how much of the physical lines is hedged, or "" if there are none."""
    if cover.empty:
        return ""
    return f"Swaps and options hedge {shares_text(cover)} of each month's physical volume."


def shares_text(cover: pd.Series) -> str:
    """Return the least and the greatest share, or the one if they are the same."""
    ends = (cover.min(), cover.max()) if len(cover) else ()
    return " to ".join(dict.fromkeys(f"{share:.0%}" for share in ends))


def over_hedged(cover: pd.Series) -> list[str]:
    """Return the warning for months that have more hedges than volume, if there are any."""
    if not (months := [month_name(month) for month in cover.index[cover.round(2) > 1]]):
        return []
    return [
        f"Swaps and options exceed the physical volume in {name_list(months)}, by up to "
        f"{cover.max() - 1:.0%}. The excess is a bet on the price, and no hedge."
    ]


def notes(statement: Statement) -> list[str]:
    """Return how the lines were understood, and on what terms."""
    trades = statement.valuation.trades
    valued = trades[trades["value"].notna() & (trades["note"] != "")]
    return [
        *statement.book.notes,
        *(f"Line {line.line}: {line.note}" for line in valued.itertuples()),
        f"{terms_text(statement.market)} The interest rate is "
        f"{100 * statement.choices.rate:g}%. Profit to date is against the price paid, so it "
        "leaves out lines that have none, such as output.",
        *[f"{UNQUOTED} rests on a month with no quote."] * bool(trades["unquoted"].any()),
    ]


def smile_text(market: Market) -> str:
    """Return what options' values rest on."""
    if market.calibration and market.calibration.has_smile:
        return "Options are valued on the smiles of the quoted ones, with no dealer's margin."
    source = "quoted at one strike" if market.calibration else "forecast from futures"
    return (
        f"Options are valued at a volatility that is {source}, with no smile, so a dealer's prices "
        "and strikes will differ."
    )


def greeks_text(statement: Statement) -> str:
    """Return what the Greeks' columns mean."""
    point = convention_of(statement.market).volatility_point
    return (
        "Delta is in lots. Gamma is the lots that delta gains if prices rise by 1, and vega the "
        f"gain from one {point} of volatility. Theta is the gain from the usual time between rows, "
        "which for daily prices is 1.4 days, as weekends count."
    ) + _BY_MONTH * has_periods(statement.market)


def terms_text(market: Market) -> str:
    """Return what a lot is, or that it is not known."""
    if (terms := market.terms).lot is None:
        return "The size of a lot is not known, so every figure is per unit, and not in money."
    quoted = terms.quoted_in or terms.currency
    name = f" of {MARKETS[terms.market].name} ({terms.market})" if terms.market else ""
    lot = f"A lot{name} is {volume_text(market, 1)}"
    return f"{lot}, and prices and strikes are in {quoted}." if quoted else f"{lot}."


def volume_text(market: Market, lots: float) -> str:
    """Return what so many lots deliver, such as "12 MW"."""
    unit = market.terms.unit or "units"
    unit = _IN_MEGAWATTS.get(unit, unit) if has_periods(market) else unit
    return f"{lots * (market.terms.lot or 1):,.10g} {unit}"


def money(statement: Statement, amount: float, is_simulated: bool = False) -> str:
    """Return an amount in whole money; or per unit, with a decimal more than a quote has."""
    terms = statement.market.terms
    per_unit = terms.lot is None or (terms.lot * terms.volume(0) == 1 and not terms.market)
    amount = float(f"{amount:.{_SIMULATED_DIGITS}g}") if is_simulated else amount
    return fixed(amount, statement.places + 1 if per_unit else 0)


def span(statement: Statement) -> str:
    """Return the risk's horizon."""
    return rows_text(statement.choices.horizon, statement.risk.horizon)


def level(statement: Statement) -> str:
    """Return the risk's level."""
    return f"{100 * statement.choices.level:g}%"


def var_label(statement: Statement) -> str:
    """Return the name of the value at risk, with its horizon and its level."""
    return f"Value at risk, {span(statement)}, {level(statement)}"


def exceeded(statement: Statement) -> str:
    """Return what the value at risk means."""
    share = 100 * (1 - statement.choices.level)
    return f"The loss exceeds the value at risk {share:.3g}% of the time."


def unit(statement: Statement) -> str:
    """Return the currency in brackets, to end a heading."""
    return f" ({statement.market.terms.money})"


def headed(table: pd.DataFrame, **headings: str) -> pd.DataFrame:
    """Return a table of the library with headings for people; `headings` are for this one alone."""
    names = _HEADINGS | headings
    table = table.rename(columns=lambda name: names.get(name, name.capitalize()))
    return table.rename_axis(str(table.index.name).capitalize())


def in_words(statement: Statement, table: pd.DataFrame, is_simulated: bool = False) -> pd.DataFrame:
    """Return a `headed` table as text, with a mark on the rows that rest on an unquoted month.

    A column that is empty throughout is left out, and so is "Settled" if nothing has.
    """
    places = statement.places

    def text(column: str, cell: Any) -> str:
        if cell is pd.NaT or (isinstance(cell, float) and np.isnan(cell)):
            return ""
        if not isinstance(cell, float):
            return label_text(cell)
        if column in _AS_TYPED:
            return as_text(round(cell, 2 if "Lots" in column else 6) + 0.0).replace("-", "−")
        if column in (*_IN_PRICE_UNITS, *_IN_LOTS, "Expiry"):  # That is in years, with no dates.
            return fixed(cell, places if column in _IN_PRICE_UNITS else 2)
        return f"{cell:.0%}" if column == "Hedged" else money(statement, cell, is_simulated)

    marks = table.get("Unquoted", [False] * len(table))
    rows = zip(table.index, marks, strict=True)
    labels = [f"{label}{f' {UNQUOTED}' * bool(mark)}" for label, mark in rows]
    unused = ["Unquoted", "Note", *["Settled"] * (not np.any(table.get("Settled")))]
    table = table.drop(columns=unused, errors="ignore")
    cells = {name: [text(name, cell) for cell in column] for name, column in table.items()}
    filled = {name: column for name, column in cells.items() if any(column)}
    return pd.DataFrame(filled, pd.Index(labels, name=table.index.name))


def _since(change: pd.DataFrame) -> str:
    since = change.attrs["since"]
    return row_name(since) if isinstance(since, pd.Timestamp) else "the row before"
