"""The charts of a book. Both are by delivery month."""

from typing import Any

import altair as alt
import pandas as pd

from pdsim.data.labels.periods import month_name
from pdsim.io.export import defused
from pdsim.reporting.charts import marks
from pdsim.reporting.charts.marks import BLUE, GREY

DELTA = "Delta by contract, in lots"
_SERIES = {"unhedged": "Without the hedges", "hedged": "With the hedges"}


def delta(lots: pd.Series, height: int) -> Any:
    """Return a bar for each contract's delta."""
    table = defused(pd.DataFrame({"month": lots.index, "lots": lots.to_numpy()}))
    tooltip = [alt.Tooltip("month:O", title="Contract"), alt.Tooltip("lots:Q", format=",.2f")]
    bars = alt.Chart(table).mark_bar(color=BLUE, clip=True)
    bars = bars.encode(x=_by_month(table), y=alt.Y("lots:Q", title="Delta (lots)"), tooltip=tooltip)
    return marks.finish([bars], height, zoomed=("y",))


def cash(ranges: pd.DataFrame, title: str, height: int) -> Any:
    """Return `Statement.cash` without its total: each month's range, with a tick at its mean."""
    months = [*map(month_name, ranges.index)]
    names = [name for name in _SERIES if name in ranges]
    table = pd.concat(
        ranges[name].reset_index(drop=True).assign(month=months, series=_SERIES[name])
        for name in names
    )
    colours = {_SERIES[name]: BLUE if name == "hedged" else GREY for name in names}
    tooltip = [
        alt.Tooltip("month:O", title="Month"),
        alt.Tooltip("series:N", title="Series"),
        *(alt.Tooltip(f"{end}:Q", format=",.5~r") for end in ("low", "mean", "high")),
    ]
    chart = alt.Chart(table).encode(
        x=_by_month(table),
        xOffset=alt.XOffset("series:N", sort=list(colours)),
        color=marks.named_colours(colours),
        tooltip=tooltip,
    )
    layers = [
        chart.mark_bar(opacity=0.55, clip=True).encode(y=marks.y_axis("low", title), y2="high:Q"),
        chart.mark_tick(thickness=2, opacity=1, clip=True).encode(y=marks.y_axis("mean", title)),
    ]
    return marks.finish(layers, height, zoomed=("y",))


def _by_month(table: pd.DataFrame) -> alt.X:
    """The order is spelled out, as a chart on the page keeps its old one when only data change."""
    axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
    return alt.X("month:O", sort=list(dict.fromkeys(table["month"])), title=None, axis=axis)
