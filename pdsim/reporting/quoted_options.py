"""A calibrated market's agreement with its options, for the page, the report and the command."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdsim.calibration.implied import STALE
from pdsim.calibration.outcome import Calibration
from pdsim.data.labels.row_labels import row_name
from pdsim.data.phrases import decimals, fixed
from pdsim.data.steps import years_between
from pdsim.errors import FitWarning
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY
from pdsim.market import Market
from pdsim.reporting import by_delivery
from pdsim.reporting.charts import marks, smile_figures, volatility_figures
from pdsim.reporting.market_tables import convention_of
from pdsim.reporting.report.sections import Section
from pdsim.reporting.wording import units

TITLE = "Quoted options"
_USUAL_SMILES = 4  # More would hide each other.
_DRAWN_DELTAS = (0.02, 0.98)  # Further out, the wings would squeeze the middle flat.
_DRAWN_SDS, _POINTS = 1.5, 41  # A smile is drawn at least so far each way, at so many strikes.
_MOST_ROWS = 24  # Of the expiries in print. The workbook has them all.


@marks.unchecked()
def sections_of(market: Market) -> list[Section]:
    """Return the section on a market's quoted options, or none if it has none."""
    return [section(market)] if market.calibration else []


def section(market: Market, shown: Sequence[str] = (), height: int = 260) -> Section:
    """Return it with the smiles of the expiries that are named in `shown`, or of the usual few."""
    found = _calibration(market)
    convention, quotes = convention_of(market), _named_quotes(found)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # They are said below.
        charts = {smile_figures.SMILES: smiles(market, shown, height)}
        levels = _at_the_money(market, named(found))
    charts |= {
        smile_figures.AT_THE_MONEY: volatility_figures.against_quotes(levels, convention, height),
        smile_figures.MISSES: smile_figures.misses(quotes[quotes["used"]], convention, height),
    }
    table, reasons = expiries_text(market), found.quotes["reason"][~found.quotes["used"]]
    reasons = reasons.value_counts().map("{:,}".format).rename_axis("Set aside").to_frame("Quotes")
    notes = [*found.notes, meanings(market)]
    notes += [f"These are the first {_MOST_ROWS} expiries."] * (len(table) > _MOST_ROWS)
    sheets = {
        "Option expiries": found.expiries.rename(columns=str.capitalize).set_index("Contract"),
        "Option quotes": found.quotes.rename(columns=str.capitalize).set_index("Line"),
    }
    tables = [table.head(_MOST_ROWS), *[reasons.head(_MOST_ROWS)] * bool(len(reasons))]
    return Section(TITLE, [summary(market)], tables, charts, sheets, [*found.doubts], notes)


def smiles(market: Market, shown: Sequence[str], height: int) -> Any:
    """Return the chart of the expiries that are named in `shown`, or of the usual few."""
    found = _calibration(market)
    chosen, quotes = named(found).loc[list(shown) or usual_expiries(found)], _named_quotes(found)
    drawn = quotes[quotes["name"].isin(chosen.index) & quotes["reason"].isin(["", STALE])]
    drawn = drawn[drawn["delta"].between(*_DRAWN_DELTAS)].assign(volatility=lambda q: q["quoted"])
    lines = _smile_lines(market, chosen, drawn)
    return smile_figures.smiles(drawn, lines, convention_of(market), height)


def summary(market: Market) -> str:
    """Return how many quotes are used, and how well they are met."""
    found, words = _calibration(market), units(convention_of(market))
    used, count = found.quotes["used"].sum(), len(found.expiries)
    text = f"The volatility is calibrated to {used:,} of {len(found.quotes):,} quoted options, "
    text += f"with {count:,} expir{'y' if count == 1 else 'ies'}."
    if not found.has_smile:
        return f"{text} None has two strikes, so they give no smile."
    if np.isnan(found.miss):
        return text
    miss = words.miss(found.miss, decimals(found.expiries["future"]))
    return f"{text} From 10 to 90 delta the mean absolute error is {miss} {words.points}."


def named(found: Calibration) -> pd.DataFrame:
    """Return its `expiries` by name: the contract, and the expiry too if that has several."""
    expiries = found.expiries
    ends = expiries["expiry"].map(_expiry_text)
    is_shared = expiries["contract"].duplicated(keep=False)
    return expiries.set_axis(
        expiries["contract"].mask(is_shared, expiries["contract"] + " " + ends).tolist()
    )


def usual_expiries(found: Calibration) -> list[str]:
    """Return the names of a few expiries, more of them near than far, to show first."""
    names = named(found).query("quotes >= quotes.median()").index
    places = np.geomspace(1, len(names), _USUAL_SMILES).round().astype(int) - 1
    return [*dict.fromkeys(names[places])]


def expiries_text(market: Market) -> pd.DataFrame:
    """Return the table of expiries as text."""
    table, convention = _calibration(market).expiries, convention_of(market)
    places = decimals(table["future"])
    volatility = partial(convention.volatility_figure, places=places)
    columns = {
        "Expiry": table["expiry"].map(_expiry_text),
        "Future": [fixed(price, places) for price in table["future"]],
        "Quotes": table["quotes"].map("{:,}".format),
        "At the money": table["calibrated"].map(volatility),
        "From futures alone": table["forecast"].map(volatility),
        "Mean absolute error": [units(convention).miss(miss, places) for miss in table["miss"]],
    }
    return pd.DataFrame(columns).set_axis(pd.Index(table["contract"], name="Contract"))


def meanings(market: Market) -> str:
    """Return what its volatilities are."""
    words = units(convention_of(market))
    return (
        f"Volatilities are {words.volatility_is}, and their errors are in {words.points}. "
        "Early exercise is taken out of American prices first."
    )


def _calibration(market: Market) -> Calibration:
    assert market.calibration is not None
    return market.calibration


def _expiry_text(expiry: pd.Timestamp | float) -> str:
    return row_name(expiry) if isinstance(expiry, pd.Timestamp) else f"{expiry:.3f}y"


def _named_quotes(found: Calibration) -> pd.DataFrame:
    names = named(found)[["contract", "expiry"]].rename_axis("name").reset_index()
    return found.quotes.merge(names, on=["contract", "expiry"])


def _smile_lines(market: Market, expiries: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    """From the market's own prices, so that the lines show what a user would get."""
    rows = []
    for name, own in expiries.iterrows():
        expiry, future = own["expiry"], own["future"]
        years = expiry if market.date is None else years_between(market.date, expiry)
        moves = _DRAWN_SDS * own["calibrated"] * np.sqrt(years) * np.array([-1, 1])
        ends = [*convention_of(market).moved(future, moves)]
        ends += quotes["strike"][quotes["name"] == name].tolist()
        for strike in np.linspace(min(ends), max(ends), _POINTS):
            kind = "call" if strike >= future else "put"
            option = market.option(own["contract"], strike, expiry, kind)
            rows.append((name, strike, option.implied_volatility))
    return pd.DataFrame(rows, columns=["name", "strike", "volatility"])


def _at_the_money(market: Market, expiries: pd.DataFrame) -> pd.DataFrame:
    """The quoted expiries, and an option to the end of each future that has none."""
    others = market.volatility_by_expiry().dropna()
    others["contract"] = others["contract"].map(market.contracts["code"])
    others = others[~others["contract"].isin(expiries["contract"])]
    others = others.set_index("expiry") if "expiry" in others else others
    quoted = expiries.set_index("expiry").rename(columns={"forecast": CURRENT})
    parts = [quoted.assign(quoted=quoted["calibrated"]), others.drop(columns=HISTORY)]
    table = pd.concat([part for part in parts if len(part)]).sort_index()
    return table.assign(months=[by_delivery.months_in(market, name) for name in table["contract"]])
