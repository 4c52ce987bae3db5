"""Today's volatility: by expiry beside the history's, and through time beside the market's own."""

from typing import Any

import pandas as pd

from pdsim.reporting.charts import marks, period_figures
from pdsim.reporting.charts.figures import MATURITY
from pdsim.reporting.charts.marks import BLUE, GREEN, GREY, ORANGE

BY_EXPIRY = "At-the-money volatility, by expiry"
HEADINGS = {
    "current": "Current",
    "history": "Historical",
    "calibrated": "Calibrated",
    "realised": "What the market then did",
}
_COLOURS = dict(zip(HEADINGS.values(), (BLUE, GREY, GREEN, ORANGE), strict=True))


def by_expiry(table: pd.DataFrame, in_logs: bool, height: int) -> Any:
    """Draw `Review.volatility_by_expiry`."""
    if "expiry" in table:
        return _draw(table.set_index("expiry"), in_logs, None, height, dots=True)
    return _draw(table, in_logs, MATURITY, height, dots=True)


def through_time(table: pd.DataFrame, in_logs: bool, height: int) -> Any:
    """Draw `Market.volatility_history`."""
    return _draw(table, in_logs, None, height, dots=len(table) < 2)


def through_time_title(table: pd.DataFrame) -> str:
    """Return the caption of that chart."""
    months = round(12 * table.attrs["horizon"])
    return f"Volatility for the next {'month' if months == 1 else f'{months} months'}, on each date"


def _draw(table: pd.DataFrame, in_logs: bool, x_title: str | None, height: int, dots: bool) -> Any:
    """From 0, so that a gap between the lines is to scale."""
    months = table.get("months", pd.Series(1, table.index))
    table = table.filter(list(HEADINGS)).rename(columns=HEADINGS) * (100 if in_logs else 1)
    title, domain = "% a year" if in_logs else "Price units a year", [0, 1.1 * table.max().max()]
    colour = marks.named_colours({name: _COLOURS[name] for name in table})
    layers = period_figures.by_length(table, months, title, colour, x_title, domain=domain)
    if dots:
        layers.append(marks.lines(table, title, colour, x_title, dots=True, domain=domain))
    return marks.finish(layers, height)
