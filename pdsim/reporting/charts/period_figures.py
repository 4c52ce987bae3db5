"""The charts of a market whose contracts deliver over periods."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pdsim.data.labels.periods import month_text
from pdsim.reporting.by_delivery import quotes_table
from pdsim.reporting.charts import marks
from pdsim.reporting.charts.marks import BLUE, GREEN, GREY, ORANGE, PURPLE

_PRICE, _CURVE = "Price", "Curve"
_COLOURS = {"Months": ORANGE, "Quarters": GREEN, "Seasons": GREY, "Years": PURPLE}
_DASHES = dict(zip(_COLOURS, ([1, 0], [6, 3], [6, 2, 1, 2], [2, 3]), strict=True))
_LONGEST = (1, 3, 11)  # The most months of each of those kinds but the last.


def monthly_curve(months: pd.DataFrame, contracts: pd.DataFrame, height: int) -> Any:
    """Draw `Market.monthly_curve` as steps, over a bar across each of `Market.contracts`."""
    kinds, first = _kinds(contracts["months"]), pd.PeriodIndex(contracts["delivery"])
    colour = marks.named_colours({_CURVE: BLUE} | {k: c for k, c in _COLOURS.items() if k in kinds})
    ends = pd.period_range(months.index[0], periods=len(months) + 1).to_timestamp()
    x, y = marks.x_axis(ends)[0], marks.y_axis("y", _PRICE)

    def drawn(table: pd.DataFrame, *tips: alt.Tooltip) -> alt.Chart:
        tooltip = [alt.Tooltip("name:N", title="Delivery"), *tips]
        return alt.Chart(table).encode(x=x, y=y, color=colour, tooltip=tooltip)

    quotes = quotes_table(contracts).set_axis(["y", "mean", "miss"], axis=1)
    quotes = quotes.rename_axis("name").reset_index().assign(series=kinds, x=first.to_timestamp())
    quotes["end"] = (first + contracts["months"].to_numpy()).to_timestamp()
    bars = drawn(quotes, *marks.tips(y="Quote", mean="Curve's mean")).encode(x2=alt.X2("end:T"))
    # The last month is given twice, so that its step has an end.
    steps = months.iloc[[*range(len(months)), -1]]
    steps = pd.DataFrame(
        {"x": ends, "y": steps["price"].array, "name": steps.index.map(month_text)}
    )
    curve = drawn(steps.assign(series=_CURVE), *marks.tips(y=_PRICE))
    # A month's tooltip is found at the middle of its step.
    middles = curve.properties(data=curve.data[:-1].assign(x=ends[:-1] + ends.diff()[1:] / 2))
    layers = [
        bars.mark_rule(strokeWidth=5, opacity=0.75, clip=True),
        curve.mark_line(interpolate="step-after", strokeWidth=1.4, clip=True),
        middles.mark_circle(opacity=0, size=60, clip=True),
    ]
    return marks.finish(layers, height)


def by_length(table: pd.DataFrame, months: pd.Series, *terms: Any, **options: Any) -> list[Any]:
    """Return `marks.lines` for each length of period, of which `months` gives each row's.

    January, the first quarter and the year expire together, so one line through all would zigzag.
    """
    kinds = _kinds(months)
    dashes = {kind: dash for kind, dash in _DASHES.items() if kind in kinds}
    if len(dashes) < 2:
        return [marks.lines(table, *terms, **options)]
    symbols: Any = {"symbolType": "stroke", "symbolStrokeColor": GREY, "symbolSize": 500}
    legend = alt.Legend(
        orient="bottom", title=None, offset=4, symbolOpacity=1, symbolStrokeWidth=1.5, **symbols
    )
    scale = alt.Scale(domain=list(dashes), range=list(dashes.values()))
    layers = []
    for kind in reversed(dashes):  # The axis takes its format from the first, which runs furthest.
        lines = marks.lines(table[kinds == kind], *terms, **options)
        lines = lines.properties(data=lines.data.assign(kind=kind))
        # Without the unseen points, which would make the legend's dashes unseen too.
        lines = lines.mark_line(strokeWidth=1.4, clip=True)
        layers.append(lines.encode(strokeDash=alt.StrokeDash("kind:N", scale=scale, legend=legend)))
    return layers


def _kinds(months: pd.Series) -> np.ndarray:
    return np.array([*_COLOURS])[np.searchsorted(_LONGEST, months)]
