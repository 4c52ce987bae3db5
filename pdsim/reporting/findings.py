"""What a fit says of its market, in plain sentences."""

import calendar

import numpy as np
import pandas as pd

from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import Panel
from pdsim.data.phrases import duration_text, fixed
from pdsim.estimation import ticks
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY
from pdsim.market import Market
from pdsim.models.conventions import Convention
from pdsim.models.curves import Model
from pdsim.models.seasonality import seasonal_shape
from pdsim.reporting.market_tables import convention_of, has_periods
from pdsim.reporting.wording import chance, units

# What each check asks, for a reader who has not met its name.
CHECK_TITLES = {
    "volatility": "Volatility",
    "persistence": "Lasting errors",
    "seasonality": "Season",
    "factors": "Distinct factors",
    "quotes": "Bad ticks",
    "convergence": "Search finished",
}
UNFIT = "Do not price or forecast with this fit: its volatility is not the market's."
_BASES = {
    CURRENT: "Prices and ranges use today's volatility, which is forecast from the futures alone. "
    "Traded options may imply another.",
    HISTORY: "Prices and ranges use the average volatility of the fitted history. Today's, and "
    "what traded options imply, may differ.",
}
_QUOTED = (
    "Prices and ranges use the volatility of the quoted options. That includes a premium for risk, "
    "so it is a price, and not a forecast."
)
_CAVEATS = (
    "Ranges are centred on today's quotes, and leave out the uncertainty of the parameters.",
    "The model has no jumps, so a one-day shock can fall far outside its ranges.",
)
_HUMPED = 2.0  # A curve whose steps add up to this many times its rise has no one direction.
_FLAT = 0.005  # A range below this share of the price.
_NEAR = 1 / 12  # Years. A contract with less to run has few options left, and erratic ones.
_WORTH_SAYING = 0.005  # The chance of a negative price, from which it is mentioned.


def size(panel: Panel) -> str:
    """As in '1,007 dates × 13 contracts, 2015-01-02 to 2018-12-31'."""
    (rows, contracts), dates = panel.prices.shape, panel.dates
    text = f"{rows:,} {'rows' if dates is None else 'dates'} × {contracts} contract"
    text += "s" * (contracts > 1)
    return text if dates is None else f"{text}, {row_name(dates[0])} to {row_name(dates[-1])}"


def as_of(market: Market) -> str:
    """Return the day of the last quotes."""
    return "the last row" if market.date is None else row_name(market.date)


def basis(market: Market, source: str) -> str:
    """Return which quotes of that `source`, and which volatility, the market's figures rest on."""
    times = f"{market.volatility_scale:.2f} times " * (market.volatility_scale != 1)
    name = f"the {'historical' if market.volatility == HISTORY else market.volatility} one"
    return (
        f"From the quotes of {as_of(market)} in {source}. The volatility is "
        f"{times}{'that of the quoted options' if market.calibration else name}."
    )


def lately(market: Market, by_expiry: pd.DataFrame) -> str:
    """Say in one sentence how today's volatility compares with the past; "" if it is unknown."""
    if is_constant(by_expiry):
        return ""
    near, codes = min(by_expiry.index.searchsorted(_NEAR), len(by_expiry) - 1), _codes(market)
    text = convention_of(market).volatility_text
    parts: list[str] = []
    for _, row in by_expiry.iloc[sorted({near, len(by_expiry) - 1})].iterrows():
        now, usual = text(row[CURRENT]), text(row[HISTORY]).removesuffix(" price units")
        times = "times for" if parts else "times the history's for options on"
        ratio = row[CURRENT] / row[HISTORY]
        parts.append(f"{ratio:.1f} {times} {codes[row['contract']]} ({now} against {usual})")
    return f"Today's volatility is {', and '.join(parts)}."


def is_constant(by_expiry: pd.DataFrame) -> bool:
    """Return whether the history was too short to give a current volatility of its own."""
    return by_expiry[CURRENT].equals(by_expiry[HISTORY])


def caveats(market: Market, by_expiry: pd.DataFrame) -> list[str]:
    """Return what a reader of any price or range must bear in mind."""
    in_use = HISTORY if is_constant(by_expiry) or market.volatility == HISTORY else CURRENT
    return [_QUOTED if market.calibration else _BASES[in_use], *_CAVEATS]


def curve(market: Market, places: int) -> str:
    """Say where the last quotes lie, and what shape they have."""
    quotes, day = market.quotes, as_of(market)
    first, last = (f"{fixed(quotes.iloc[n], places)} ({quotes.index[n]})" for n in (0, -1))
    if len(quotes) == 1:
        return f"On {day} the only quote was {first}."
    if has_periods(market):  # A month against a year would mistake the season for a slope.
        low, high = (
            f"{fixed(quotes[name], places)} ({_codes(market)[name]})"
            for name in (quotes.idxmin(), quotes.idxmax())
        )
        return f"On {day} the {len(quotes)} quoted periods lay between {low} and {high}."
    rise, span = quotes.iloc[-1] - quotes.iloc[0], np.ptp(quotes)
    if span < _FLAT * quotes.abs().median():
        shape = "it is nearly flat"
    elif np.abs(np.diff(quotes)).sum() > _HUMPED * abs(rise):
        low, high = (fixed(end, places) for end in (quotes.min(), quotes.max()))
        shape = f"it rises and falls between {low} and {high}"
    else:
        shape = f"later delivery costs {'more (contango)' if rise > 0 else 'less (backwardation)'}"
    return f"On {day} the curve ran from {first} to {last}: {shape}."


def moves(data: pd.Series, half_life: float, convention: Convention) -> str:
    """Give the data's own volatility by maturity, which is right even where the fit is not."""
    if data.empty:
        return ""
    front, back = (convention.volatility_text(data.iloc[n]) for n in (0, -1))
    text = f"Yearly volatility{units(convention).aside} has been {front} at the front"
    if len(data) == 1:
        return f"{text}."
    text += f", and {back} at {duration_text(data.index[-1])}."
    if np.isfinite(half_life):
        text += f" Half of a short-term shock fades in {duration_text(half_life)}."
    return text


def season(model: Model, by_delivery: bool, places: int) -> str:
    """Name the dearest and the cheapest month of expiry, or of delivery; "" with no season."""
    if not len(model.seasonality):
        return ""
    shape = seasonal_shape(model.seasonality).iloc[:-1]
    if by_delivery:  # A month is worth its mean, which peaks lower than any one day.
        shape = shape.groupby(shape.index.astype(int)).mean()
    dear, cheap = (calendar.month_name[int(month)] for month in (shape.idxmax(), shape.idxmin()))
    gap = units(model.convention).gap(np.ptp(shape), places)
    by = "delivery" if by_delivery else "expiry"
    return f"Prices are seasonal: {by} in {dear} costs about {gap} more than in {cheap}."


def closeness(error: float, left_out: pd.DataFrame | None, places: int) -> str:
    """Say how near the curve is to the quotes, and name any bad ticks that were `left_out`."""
    text = f"The model's curve is usually within {fixed(error, places)} of a quote."
    if left_out is not None:
        text += f" Left out as far off it: {ticks.describe(left_out, most=1)}."
    return text


def outlook(market: Market, name: str, places: int) -> str:
    """Say where the contract of that `name` may stand when it expires."""
    fan = market.fan(name, market.curve(name).index[0])
    end = fan.iloc[-1]
    when = f"on {row_name(end['date'])}" if "date" in fan else f"in {duration_text(fan.index[-1])}"
    text = (
        f"When {_codes(market)[name]} expires {when}, the model gives it a 90% chance to lie "
        f"between {fixed(end['5%'], places)} and {fixed(end['95%'], places)}"
    )
    if end["p_negative"] > _WORTH_SAYING:
        text += f", and {chance(end['p_negative'])} to be below zero"
    return f"{text}."


def _codes(market: Market) -> pd.Series:
    return market.contracts["code"]
