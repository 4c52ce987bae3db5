"""Quoted options against the market that was calibrated to them."""

from typing import Any

import altair as alt
import pandas as pd

from pdsim.models.conventions import Convention
from pdsim.reporting.charts import marks
from pdsim.reporting.charts.marks import BLUE
from pdsim.reporting.wording import units

SMILES = "Quotes (dots) and the fitted smiles (lines), by strike"
AT_THE_MONEY = "At-the-money volatility, by expiry, beside that from futures alone"
MISSES = "Calibration errors: the fitted volatility less the quoted one"
_MOST_DOTS = 3_000  # Each one reaches the browser.


def smiles(quotes: pd.DataFrame, lines: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw `quotes` and the fitted `lines`. Both have a `name`, a `strike` and a `volatility`.

    A quote that is not `used` is a cross.
    """
    names, title = [*dict.fromkeys(lines["name"])], convention.volatility_unit
    colour = marks.ordered_colours(names, "Expiry")
    x, strike = marks.x_axis(pd.Index([0.0]), "Strike")
    tooltip = [
        alt.Tooltip("series:N", title="Expiry"),
        strike,
        alt.Tooltip("y:Q", title=title, format=".4~r"),
    ]

    def drawn(table: pd.DataFrame) -> alt.Chart:
        table = table.iloc[:: 1 + len(table) // _MOST_DOTS]
        data = {"x": table["strike"], "y": convention.percent * table["volatility"]}
        chart = alt.Chart(pd.DataFrame(data).assign(series=table["name"]))
        return chart.encode(x=x, y=marks.y_axis("y", title), color=colour, tooltip=tooltip)

    layers = [
        drawn(lines).mark_line(strokeWidth=1.4, clip=True),
        drawn(quotes[quotes["used"]]).mark_circle(size=22, opacity=0.8, clip=True),
    ]
    if not quotes["used"].all():
        cross = {"shape": "cross", "angle": 45, "size": 70, "filled": True, "clip": True}
        layers.append(drawn(quotes[~quotes["used"]]).mark_point(**cross))  # type: ignore[arg-type]
    return marks.finish(layers, height)


def misses(quotes: pd.DataFrame, convention: Convention, height: int) -> Any:
    """Draw each quote's `miss` by its `delta`, with its `name` and `strike` in the tooltip."""
    quotes, title = quotes.iloc[:: 1 + len(quotes) // _MOST_DOTS], units(convention).points
    title = title.capitalize()
    data = quotes[["name", "strike"]].assign(
        x=100 * quotes["delta"], y=convention.percent * quotes["miss"]
    )
    x, delta = marks.x_axis(pd.Index([0.0]), "Delta of the call at that strike (%)")
    tooltip = [
        alt.Tooltip("name:N", title="Expiry"),
        alt.Tooltip("strike:Q", title="Strike"),
        delta,
        alt.Tooltip("y:Q", title=title, format=".2~r"),
    ]
    chart = alt.Chart(data).mark_circle(size=16, opacity=0.6, color=BLUE, clip=True)
    return marks.finish([chart.encode(x=x, y=marks.y_axis("y", title), tooltip=tooltip)], height)
