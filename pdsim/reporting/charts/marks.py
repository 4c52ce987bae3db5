"""The parts that charts are made of: one palette, lines, bands, axes and zoom."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pdsim.io.export import defused
from pdsim.reporting.charts import thinning

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
# Data are orange and the model blue, on every chart.
ORANGE, BLUE, GREEN, PURPLE, GREY = "#E08A00", "#1F8AD1", "#009E73", "#CC79A7", "#8A939C"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE)
# The ends of viridis vanish against a dark or a light page.
RAMP = alt.SchemeParams(name="viridis", extent=[0.2, 0.92])
BUDGET = 4000
_MOST_NAMED = 7  # In a legend, which a low chart would otherwise cut off.


class Layers(alt.LayerChart):
    """A finished chart. It skips the schema's check, which Streamlit has no option to leave out."""

    def to_dict(self, validate: bool = False, **options: Any) -> dict[str, Any]:
        return super().to_dict(validate, **options)


def unchecked() -> Any:
    """A context or a decorator, within which Altair does not check each part as it is made.

    That takes longer than making a chart, so the tests check the finished ones instead.
    """
    return alt.utils.schemapi.debug_mode(False)


def x_title(index: pd.Index) -> str:
    """For a panel's rows."""
    return "Date" if isinstance(index, pd.DatetimeIndex) else "Step (row number)"


def x_axis(index: pd.Index, title: str | None = None) -> tuple[alt.X, alt.Tooltip]:
    """The field x, and its tooltip. Dates are in UTC, or a browser's zone would shift them."""
    title = title or x_title(index)
    if isinstance(index, pd.DatetimeIndex):
        days = (index.max() - index.min()).days if len(index) else 0
        form = "%b %Y" if days > 200 else "%d %b %Y"
        axis = alt.Axis(tickCount=6, format=form, labelOverlap=True, labelSeparation=8)
        return (
            alt.X(
                "x:T",
                title=None,
                scale=alt.Scale(type="utc", padding=5),
                axis=axis,
            ),
            alt.Tooltip("x:T", title=title, timeUnit="utcyearmonthdate", format="%Y-%m-%d"),
        )
    return (
        alt.X(
            "x:Q",
            title=title,
            scale=alt.Scale(zero=False, nice=False, padding=5),
            axis=alt.Axis(tickCount=8),
        ),
        alt.Tooltip("x:Q", title=title, format=".4~r"),
    )


def y_axis(field: str, title: str, domain: Any = alt.Undefined) -> alt.Y:
    """A value axis that writes very large and very small numbers short."""
    extreme = "abs(datum.value) >= 1e7 || (datum.value && abs(datum.value) < 1e-4)"
    label = f"{extreme} ? format(datum.value, '.2~e') : datum.label"
    scale = alt.Scale(zero=False, domain=domain, padding=5 if domain is alt.Undefined else 0)
    return alt.Y(f"{field}:Q", title=title, scale=scale, axis=alt.Axis(labelExpr=label))


def tips(**titles: str) -> list[alt.Tooltip]:
    """Return tooltips with those titles for fields that hold numbers."""
    return [alt.Tooltip(f"{name}:Q", title=title, format=".5~r") for name, title in titles.items()]


def named_colours(colours: dict[str, str], with_legend: bool = True) -> alt.Color:
    """A colour for each of a few series, with a legend on top if there are two or more."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    legend = alt.Legend(
        orient="top", title=None, symbolOpacity=1, offset=4, padding=0, columns=min(len(colours), 5)
    )
    return alt.Color(
        "series:N", scale=scale, legend=legend if with_legend and len(colours) > 1 else None
    )


def ordered_colours(names: Sequence[str], title: str) -> alt.Color:
    """A ramp for many series in order, with a few of them in the legend."""
    names = list(defused(pd.DataFrame(columns=names)).columns)
    shown = names[:: -(-len(names) // _MOST_NAMED)]
    legend = alt.Legend(
        title=title, values=shown, labelLimit=90, symbolOpacity=1, symbolType="stroke"
    )
    return alt.Color("series:O", scale=alt.Scale(domain=names, scheme=RAMP), legend=legend)


def lines(
    table: pd.DataFrame,
    y_title: str,
    colour: alt.Color,
    x_title: str | None = None,
    dots: bool = False,
    domain: Any = alt.Undefined,
) -> alt.Chart:
    """A line for each column, or with `dots` its points alone."""
    x, when = x_axis(table.index, x_title)
    chart = alt.Chart(
        thinning.long_form(defused(table), BUDGET if table.shape[1] > 3 else BUDGET // 3)
    )
    if dots:
        chart = chart.mark_circle(size=45 if len(table) < 60 else 14, opacity=0.85, clip=True)
    else:  # Tooltips need points to hover over.
        unseen = alt.OverlayMarkDef(opacity=0, size=60, clip=True)
        chart = chart.mark_line(strokeWidth=1.4, point=unseen, clip=True)
    tooltip = [
        when,
        alt.Tooltip("series:N", title="Series"),
        alt.Tooltip("y:Q", title=y_title, format=".5~r"),
    ]
    return chart.encode(x=x, y=y_axis("y", y_title, domain), color=colour, tooltip=tooltip)


def band(
    lower: pd.Series, upper: pd.Series, y_title: str, x_title: str | None = None, colour: str = BLUE
) -> alt.Chart:
    """The area between two limits."""
    data = thinning.shared_rows(pd.DataFrame({"lower": lower, "upper": upper}).dropna(), 700)
    x, _ = x_axis(data.index, x_title)
    chart = alt.Chart(data.rename_axis("x").reset_index())
    return chart.mark_area(color=colour, opacity=0.22, clip=True).encode(
        x=x, y=y_axis("lower", y_title), y2=alt.Y2("upper:Q")
    )


def view(table: pd.DataFrame, lower: pd.Series, upper: pd.Series, cut: bool = True) -> list[float]:
    """A y range for the lines and the band, less the first day's if `cut` and far wider."""
    width = upper - lower
    usual = (width <= 4 * width.median()) | (not cut)
    seen = np.concatenate([table.to_numpy().ravel(), lower[usual], upper[usual]])
    seen = seen[np.isfinite(seen)]
    low, high = (seen.min(), seen.max()) if len(seen) else (0.0, 1.0)
    margin = 0.04 * (high - low) or 1.0
    return [float(low - margin), float(high + margin)]


def finish(layers: Sequence[Any], height: int, zoomed: Any = ("x", "y")) -> Layers:
    """Layers with zoom. A plain scroll is left to the page."""
    # Altair's `add_params` gives the same, but takes as long as all the rest of a chart.
    select: Any = {"type": "interval", "encodings": list(zoomed), "zoom": "wheel![event.ctrlKey]"}
    zoom = alt.TopLevelSelectionParameter("zoom", select, bind="scales", views=["first"])
    # Streamlit's own margins would take half of a small chart.
    tight = {"axis": {"labelPadding": 4, "titlePadding": 5}, "padding": {"top": 4, "bottom": 2}}
    # A screen reader gets one text for the chart, and not a label on each of a thousand points.
    chart = Layers(height=height, config=tight | {"mark": {"aria": False}})
    chart.layer = list(layers)  # As an argument, each would be copied in a search for parameters.
    chart.layer[0].name, chart.params = "first", [zoom]
    return chart


def detached(chart: Layers) -> alt.LayerChart:
    """A finished chart's layers, without the zoom and the margins, which cannot be composed."""
    layers = [layer.properties(data=_in_utc(layer.data)) for layer in chart.layer]
    layers[0].name = alt.Undefined
    # Charts side by side would share their colours, unless each keeps its own in an inner layer.
    own = dict.fromkeys(("color", "strokeDash", "xOffset"), "independent")
    return alt.LayerChart(layer=[alt.LayerChart(layer=layers)], resolve={"scale": own})


def _in_utc(data: Any) -> pd.DataFrame:
    """In JSON, a date with no zone is read in the browser's own, and can land on the day before."""
    dates = data.select_dtypes("datetime")
    return data.assign(**{str(name): days.dt.tz_localize("UTC") for name, days in dates.items()})
