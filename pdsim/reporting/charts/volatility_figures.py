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
    "realised": "Realised",
}
_COLOURS = {
    **dict.fromkeys(("Data", "Quoted", "Realised"), ORANGE),
    **{"Model": BLUE, "Current": BLUE, "Historical": GREY, "Calibrated": GREEN},
}


def against_data(
    table: pd.DataFrame, convention: Convention, height: int, legend: bool = True
) -> Any:
    """Draw `Review.volatility`."""
    return _draw(table, ["model"], ["data"], convention, height, MATURITY, legend)


def against_quotes(table: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw the columns `quoted`, `calibrated` and `current` of a table by expiry."""
    return _draw(table, ["calibrated", "current"], ["quoted"], convention, height, MATURITY)


def by_expiry(table: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw `Review.volatility_by_expiry`."""
    table, names = table.set_index("expiry") if "expiry" in table else table, _known(table)
    return _draw(table, names, names, convention, height, MATURITY)


def through_time(table: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw `Market.volatility_history`."""
    return _draw(table, _known(table), [], convention, height, None)


def through_time_title(table: pd.DataFrame) -> str:
    """Return the caption of that chart."""
    months = round(12 * table.attrs["horizon"])
    return f"Volatility for the next {'month' if months == 1 else f'{months} months'}, on each date"


def _known(table: pd.DataFrame) -> list[str]:
    return [name for name in HEADINGS if name in table]


def _draw(
    table: pd.DataFrame,
    lines: list[str],
    dots: list[str],
    convention: Convention,
    height: int,
    x_title: str | None,
    legend: bool = True,
) -> Any:
    """Those columns from 0, so that a gap between them is to scale.

    A column `months` gives the length of each row's delivery period.
    """
    months = table.get("months", pd.Series(1, table.index))
    dots = dots if len(table) > 1 else [*dict.fromkeys([*dots, *lines])]  # One point is no line.

    def shown(names: list[str]) -> pd.DataFrame:
        headings = [HEADINGS.get(name, name.capitalize()) for name in names]
        return convention.percent * table[names].set_axis(headings, axis=1)

    both = shown([*dict.fromkeys([*dots, *lines])])
    colour = marks.named_colours({name: _COLOURS[name] for name in both}, legend)
    x_title = None if isinstance(table.index, pd.DatetimeIndex) else x_title
    terms, domain = (convention.volatility_unit, colour, x_title), [0, 1.1 * both.max().max()]
    layers = period_figures.by_length(shown(lines), months, *terms, domain=domain)
    if dots:
        layers.append(marks.lines(shown(dots), *terms, dots=True, domain=domain))
    return marks.finish(layers, height)
