"""Volatility: the model's against the data's, today's by expiry, and its forecasts through time."""

from typing import Any

import pandas as pd

from pdsim.models.conventions import Convention
from pdsim.reporting.charts import marks, period_figures
from pdsim.reporting.charts.figures import MATURITY
from pdsim.reporting.charts.marks import BLUE, GREEN, GREY, ORANGE

AGAINST_DATA = "Volatility, in the model and in the data"
BY_EXPIRY = "At-the-money volatility, by expiry"
HEADINGS = {
    "current": "Current",
    "history": "Historical",
    "calibrated": "Calibrated",
    "realised": "What the market then did",
}
_COLOURS = dict(zip(HEADINGS.values(), (BLUE, GREY, GREEN, ORANGE), strict=True))


def against_data(
    table: pd.DataFrame, convention: Convention, height: int, legend: bool = True
) -> Any:
    """Draw `Review.volatility`, from 0 so that a miss is to scale."""
    table = convention.percent * table[["model", "data"]].rename(columns=str.capitalize)
    colour = marks.named_colours({"Data": ORANGE, "Model": BLUE}, legend)
    terms, domain = (convention.volatility_unit, colour, MATURITY), [0, 1.1 * table.max(axis=None)]
    layers = [
        marks.lines(table[[name]], *terms, dots, domain)
        for name, dots in (("Model", len(table) < 2), ("Data", True))
    ]
    return marks.finish(layers, height)


def by_expiry(table: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw `Review.volatility_by_expiry`."""
    if "expiry" in table:
        return _draw(table.set_index("expiry"), convention, None, height, dots=True)
    return _draw(table, convention, MATURITY, height, dots=True)


def through_time(table: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw `Market.volatility_history`."""
    return _draw(table, convention, None, height, dots=len(table) < 2)


def through_time_title(table: pd.DataFrame) -> str:
    """Return the caption of that chart."""
    months = round(12 * table.attrs["horizon"])
    return f"Volatility for the next {'month' if months == 1 else f'{months} months'}, on each date"


def _draw(
    table: pd.DataFrame, convention: Convention, x_title: str | None, height: int, dots: bool
) -> Any:
    """From 0, so that a gap between the lines is to scale."""
    months = table.get("months", pd.Series(1, table.index))
    table = table.filter(list(HEADINGS)).rename(columns=HEADINGS) * convention.percent
    title, domain = convention.volatility_unit, [0, 1.1 * table.max().max()]
    colour = marks.named_colours({name: _COLOURS[name] for name in table})
    layers = period_figures.by_length(table, months, title, colour, x_title, domain=domain)
    if dots:
        layers.append(marks.lines(table, title, colour, x_title, dots=True, domain=domain))
    return marks.finish(layers, height)
