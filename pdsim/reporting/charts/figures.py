"""The charts, as functions of the library's results."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from pdsim.data.delivery import mean_maturities
from pdsim.data.overlaps import informative
from pdsim.data.panel import Panel
from pdsim.filters.filter_result import FilterResult
from pdsim.io.export import defused
from pdsim.models.factors import symbol
from pdsim.reporting.charts import marks, thinning
from pdsim.reporting.charts.marks import BLUE, GREEN, GREY, ORANGE, PALETTE
from pdsim.reporting.wording import label_text

PRICE, MATURITY, ERROR = "Price (quote units)", "Time to maturity (years)", "Error (quote units)"
BY_DATE = "Pricing errors by date"
BY_CONTRACT = "Pricing errors by contract: quartiles and extremes"


def series(
    table: pd.DataFrame,
    y_title: str,
    x_title: str | None = None,
    colours: tuple[str, ...] = PALETTE,
    height: int = 340,
) -> Any:
    """A few named lines."""
    colour = marks.named_colours(dict(zip(table.columns, colours, strict=False)))
    return marks.finish([marks.lines(table, y_title, colour, x_title)], height)


def prices(panel: Panel, height: int = 420) -> Any:
    """A line for each contract."""
    colour = marks.ordered_colours(list(panel.prices.columns), "Contract")
    return marks.finish(
        [marks.lines(panel.prices, PRICE, colour, dots=len(panel.prices) < 2)], height
    )


def curves(
    panel: Panel, height: int, rows: pd.Index | None = None, fitted: pd.DataFrame | None = None
) -> Any:
    """The quotes of those `rows`, or of a few spread over the panel, on any `fitted` curves."""
    if rows is None:
        count = 6 if fitted is None else 3  # With more, no dot could be matched to its line.
        quoted = panel.prices.dropna(how="all").index
        rows = quoted[np.unique(np.linspace(0, len(quoted) - 1, count).astype(int))]
    names = [*map(label_text, rows)]
    colour, layers = marks.ordered_colours(names, marks.x_title(rows).split()[0]), []
    if len(names) <= len(PALETTE) and fitted is not None:  # Neighbours in a ramp look alike.
        colour = marks.named_colours(dict(zip(names, PALETTE, strict=False)))
    for source, dots in ((panel.prices if fitted is None else fitted, False), (panel.prices, True)):
        table = pd.DataFrame({label_text(row): _curve(panel, source, row) for row in rows})
        layers.append(marks.lines(table, PRICE, colour, _across(panel), dots=dots))
    return marks.finish(layers, height)


def surface(panel: Panel) -> Any:
    """Price by row and time to maturity, for a simulation's monthly contracts."""
    shown = thinning.shared_rows(panel.prices, 3 * marks.BUDGET // 2 // panel.prices.shape[1])
    years, count = panel.maturities.loc[shown.index].to_numpy().ravel(), shown.shape[1]
    ends = np.append(shown.index[1:], shown.index[-1] + 1)
    data = pd.DataFrame(
        {"x": shown.index.repeat(count), "end": ends.repeat(count), "years": years}
    ).assign(low=(years - 1 / 12).clip(0), price=shown.to_numpy().ravel())
    x, when = marks.x_axis(shown.index)
    # A few spikes would otherwise leave the rest of a long panel in one colour.
    spread = 0 < 30 * data["price"].min() < data["price"].max()
    scale = alt.Scale(scheme="viridis", type="log" if spread else "linear")
    colour = alt.Color("price:Q", title=["Price", "(quote units)"], scale=scale)
    cells = alt.Chart(data).mark_rect(clip=True, x2Offset=0.6, yOffset=-0.6)  # Overlap hides seams.
    cells = cells.encode(
        x=x,
        x2=alt.X2("end:Q"),
        y=alt.Y("years:Q", title=MATURITY, scale=alt.Scale(nice=False)),
        y2=alt.Y2("low:Q"),
        color=colour.legend(format=".4~g", type="gradient"),
        tooltip=[when, *marks.tips(years=MATURITY, price=PRICE)],
    )
    return marks.finish([cells], 420)


def factor_paths(states: pd.DataFrame) -> Any:
    """All factors on one axis."""
    return series(states.rename(columns=_factor_title), "Factor (model units)", height=420)


def factor(result: FilterResult, name: str, smoothed: bool, truth: pd.DataFrame | None) -> Any:
    """One estimated factor with its band, against the truth if that is known."""
    states = result.smoothed_states if smoothed else result.states
    table = pd.DataFrame({"Smoothed" if smoothed else "Filtered": states[name]})
    if truth is not None:
        table["True"] = truth[name]
    lower, upper = (limit[name] for limit in result.state_bands(smoothed))
    return _banded(table, lower, upper, f"{_factor_title(name)} (model units)", None, 340, False)


def contract(result: FilterResult, name: str, ahead: bool, height: int = 340) -> Any:
    """One contract through time: its quotes, and the fitted or predicted price with its band."""
    quotes = result.panel.prices[name]
    span = slice(quotes.first_valid_index(), quotes.last_valid_index())
    label, (centre, lower, upper) = _estimate(result, ahead)
    line = centre[name].mask(quotes.notna().cumsum().eq(1) & ahead)  # The first is only x0's guess.
    table = pd.DataFrame({label: line, "Observed": quotes}).loc[span]
    return _banded(table, lower[name].loc[span], upper[name].loc[span], PRICE, None, height, True)


def curve(result: FilterResult, row: Any, ahead: bool) -> Any:
    """One date across maturities."""
    label, tables = _estimate(result, ahead)
    centre, lower, upper = (_curve(result.panel, table, row) for table in tables)
    table = pd.DataFrame(
        {label: centre, "Observed": _curve(result.panel, result.panel.prices, row)}
    )
    return _banded(table, lower, upper, PRICE, _across(result.panel), 340, True)


def errors_by_date(result: FilterResult) -> Any:
    """The size of each row's pricing errors."""
    names = {"rmse": "Root mean square error", "mae": "Mean absolute error"}
    return series(result.errors_by_date[list(names)].rename(columns=names), ERROR, height=300)


def error_boxes(residuals: pd.DataFrame) -> Any:
    """Each contract's quartiles, with whiskers to its extremes."""
    names = {0: "lowest", 0.25: "q1", 0.5: "median", 0.75: "q3", 1: "highest"}
    data = residuals.quantile(list(names)).rename(index=names).T.dropna()
    data = defused(data.rename_axis("contract").reset_index())
    tips = marks.tips(highest="Highest", q3="75%", median="Median", q1="25%", lowest="Lowest")
    x = alt.X(
        "contract:N", title="Contract", sort=None, axis=alt.Axis(labelOverlap=True, labelLimit=80)
    )
    base = alt.Chart(data).encode(x=x, tooltip=[alt.Tooltip("contract:N", title="Contract"), *tips])
    title = "Observed − fitted (quote units)"
    layers = [
        base.mark_rule(color=GREY, clip=True).encode(
            y=marks.y_axis("lowest", title), y2=alt.Y2("highest:Q")
        ),
        base.mark_bar(color=BLUE, clip=True, width={"band": 0.6}).encode(
            y=marks.y_axis("q1", title), y2=alt.Y2("q3:Q")
        ),
        base.mark_tick(color=ORANGE, clip=True, opacity=1, width={"band": 0.6}).encode(
            y=marks.y_axis("median", title)
        ),
    ]
    return marks.finish(layers, 300, zoomed=["y"])


def coverage_rates(rates: pd.DataFrame) -> Any:
    """Histograms of both bands' coverage, with 95% marked."""
    names = {"predictive": "One-step-ahead band", "paper": "The paper's band"}
    edges = np.linspace(min(100 * rates[list(names)].min(axis=None), 92), 100, 41)
    data = pd.concat(
        pd.DataFrame({"from": edges[:-1], "to": edges[1:], "series": label}).assign(
            count=np.histogram(100 * rates[name], edges)[0]
        )
        for name, label in names.items()
    )
    title = "Quotes inside the band (%)"
    bars = alt.Chart(data[data["count"] > 0]).mark_rect(opacity=0.8, clip=True)
    bars = bars.encode(
        x=alt.X("from:Q", title=title, scale=alt.Scale(domain=[edges[0], 100])),
        x2=alt.X2("to:Q"),
        y=alt.Y("count:Q", title="Trajectories (count)"),
        y2=alt.Y2Datum(0),
        color=marks.named_colours(dict(zip(names.values(), (BLUE, GREEN), strict=True))),
        tooltip=[
            alt.Tooltip("series:N", title="Band"),
            *marks.tips(**{"from": "From (%)", "to": "To (%)", "count": "Trajectories"}),
        ],
    )
    target = alt.Chart(pd.DataFrame({"from": [95]})).mark_rule(
        color=GREY, strokeDash=[5, 4], size=2
    )
    return marks.finish([bars, target.encode(x=alt.X("from:Q", title=title))], 300)


def _factor_title(name: str) -> str:
    return f"{symbol(name)}, {'long' if name == 'xi' else 'short'}-term"


def _estimate(result: FilterResult, ahead: bool) -> tuple[str, tuple[pd.DataFrame, ...]]:
    if ahead:
        return "Predicted", (result.predicted, result.predicted_lower, result.predicted_upper)
    return "Fitted", (result.fitted, result.fitted_lower, result.fitted_upper)


def _curve(panel: Panel, table: pd.DataFrame, row: Any) -> pd.Series:
    """A period that shorter ones imply is left out, as it would stand among its own parts."""
    place = panel.prices.index.get_loc(row)
    quoted = informative(panel)[place]
    return table.loc[row, quoted].groupby(mean_maturities(panel)[place, quoted]).mean()


def _across(panel: Panel) -> str:
    return MATURITY if panel.delivery_months is None else "Mean maturity of the period (years)"


def _banded(
    table: pd.DataFrame,
    lower: pd.Series,
    upper: pd.Series,
    y_title: str,
    x_title: str | None,
    height: int,
    dots: bool,
) -> Any:
    """The model's line in its band, and the data as a line or as `dots`."""
    colour = marks.named_colours(dict(zip(table.columns, (BLUE, ORANGE), strict=False)))
    domain = marks.view(table, lower, upper)
    layers = [marks.band(lower, upper, y_title, x_title)]
    if dots:
        layers.append(marks.lines(table.iloc[:, 1:], y_title, colour, x_title, True, domain))
    shown = table.iloc[:, :1] if dots else table.iloc[:, ::-1]
    return marks.finish(
        [*layers, marks.lines(shown, y_title, colour, x_title, False, domain)], height
    )
