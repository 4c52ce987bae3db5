"""The charts of a fit's overview, and of what is priced and hedged with it."""

from typing import Any

import altair as alt
import pandas as pd

from pdsim.models.seasonality import seasonal_shape
from pdsim.reporting.charts import marks
from pdsim.reporting.charts.figures import MATURITY, series
from pdsim.reporting.charts.marks import BLUE, GREEN, GREY, ORANGE, PURPLE
from pdsim.reporting.review import Review
from pdsim.reporting.wording import units
from pdsim.risk.risk_backtest import RiskBacktest

_PRICE, _AHEAD = "Price", "Years from the last quotes"
_DASHED = alt.value([5, 4])


def last_curve(review: Review, height: int, legend: bool = True) -> Any:
    """The last date's quotes on the model's curve."""
    quotes, title = _by_date(review.quotes, "expiry", MATURITY)
    curve, _ = _by_date(review.smooth_curve, "expiry", MATURITY)
    colour = marks.named_colours({"Quotes": ORANGE, "Model": BLUE}, legend)
    layers = [
        marks.lines(curve["model"].to_frame("Model"), _PRICE, colour, title),
        marks.lines(quotes["price"].to_frame("Quotes"), _PRICE, colour, title, dots=True),
    ]
    return marks.finish(layers, height)


def season(review: Review, height: int) -> Any:
    """What the month of expiry, or of delivery, adds to a contract's price."""
    model = review.fit.model
    shape = seasonal_shape(model.seasonality).to_frame("Seasonal premium")
    table, title = model.convention.percent * shape, units(model.convention).move
    return series(table, title, f"Month of {review.season_by} (1 = 1 January)", height=height)


def forecast(history: pd.DataFrame, fan: pd.DataFrame, name: str, height: int) -> Any:
    """`Review.history`, leading into the 50% and 90% ranges of `Market.fan`."""
    fan, title = _by_date(fan, "date", _AHEAD)
    past = history.rename(columns={"front": "Front contract", "own": f"Quotes of {name}"})
    colours = dict(zip(past.columns, (GREY, ORANGE), strict=False)) | {"Expected": BLUE}
    colour = marks.named_colours(colours)
    layers = [
        marks.band(fan[low], fan[high], _PRICE, title)
        for low, high in (("5%", "95%"), ("25%", "75%"))
    ]
    # The axis takes its format from the first layer, which must therefore span the longest time.
    both = pd.concat([past, fan["mean"].to_frame("Expected")])
    return marks.finish([marks.lines(both, _PRICE, colour, title), *layers], height)


def forecast_title(name: str) -> str:
    """Return the caption of that chart."""
    return f"{name}, with its 50% and 90% ranges"


def years_before(fan: pd.DataFrame) -> float:
    """Return how much history leads into it: as long as the fan, and at least half a year."""
    return max(float(fan.index[-1]), 0.5)


def quoted_curve(curve: pd.DataFrame, height: int) -> Any:
    """`Market.curve`: through the quotes, and dashed beyond them."""
    curve, title = _by_date(curve, "expiry", MATURITY)
    price, outside = curve["price"], curve["extrapolated"].to_numpy()
    beyond = price[price.index >= price[~outside].index.max()]
    colour = marks.named_colours({"Quotes": ORANGE, "Curve": BLUE, "Extrapolated": GREY})
    layers = [
        marks.lines(price[~outside].to_frame("Curve"), _PRICE, colour, title),
        marks.lines(beyond.to_frame("Extrapolated"), _PRICE, colour, title).encode(
            strokeDash=_DASHED
        ),
        marks.lines(price[curve["contract"] != ""].to_frame("Quotes"), _PRICE, colour, title, True),
    ]
    return marks.finish(layers, height)


def value_profile(profile: pd.DataFrame, underlying: str, height: int) -> Any:
    """`Valuation.profile`."""
    table = profile.rename(columns={"today": "Value today", "at expiry": "Payoff at expiry"})
    return series(table, "Value", underlying, (BLUE, GREY), height)


def losses(test: RiskBacktest, height: int) -> Any:
    """Each later row's P&L, against the value at risk that was given the row before."""
    days, title = test.days, "P&L"
    colour = marks.named_colours({"P&L": GREY, "Value at risk": BLUE, "Exceedance": ORANGE})
    layers = [
        marks.lines(days["pnl"].to_frame("P&L"), title, colour, dots=True),
        marks.lines(-days["var"].to_frame("Value at risk"), title, colour),
    ]
    if days["exceedance"].any():
        beyond = days["pnl"].where(days["exceedance"]).to_frame("Exceedance")
        layers.append(marks.lines(beyond, title, colour, dots=True).encode(size=alt.value(40)))
    return marks.finish(layers, height)


def hedged_pnl(test: RiskBacktest, height: int) -> Any:
    """The cumulative P&L with no hedge, the model's, and the best of the one-for-one hedges."""
    names = {"pnl": "Unhedged", "hedged_pnl": "Model's hedge"}
    if len(rivals := test.residual_variance.drop("hedged")):
        names[rivals.idxmin()] = "One-for-one"
    table = test.days[list(names)].cumsum().rename(columns=names)
    return series(table, "Cumulative P&L", None, (GREY, BLUE, GREEN, PURPLE), height)


def _by_date(table: pd.DataFrame, column: str, otherwise: str) -> tuple[pd.DataFrame, str]:
    """A table of `Market` by its dates if it has any, and else by years; and the axis's title."""
    if column not in table:
        return table, otherwise
    return table.set_index(column), column.capitalize()
