"""What a fit says of its market, in plain sentences."""

import calendar
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import Panel
from pdsim.data.phrases import decimals, duration_text, fixed
from pdsim.estimation import ticks
from pdsim.forward.volatility.multiplier import CURRENT, HISTORY
from pdsim.market import Market
from pdsim.models.seasonality import seasonal_shape
from pdsim.reporting.wording import chance

if TYPE_CHECKING:
    from pdsim.reporting.review import Review

# What each check asks, for a reader who has not met its name.
CHECK_TITLES = {
    "volatility": "Volatility",
    "persistence": "Lasting errors",
    "seasonality": "Season",
    "factors": "Distinct factors",
    "quotes": "Bad ticks",
    "convergence": "Search finished",
}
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


def as_of(review: "Review") -> str:
    """The day of the last quotes."""
    return "the last row" if review.market.date is None else row_name(review.market.date)


def basis(review: "Review", market: Market) -> str:
    """Return which quotes and which volatility the `market`'s figures rest on."""
    times = f"{market.volatility_scale:.2f} times " * (market.volatility_scale != 1)
    name = f"the {'current' if market.volatility == CURRENT else 'historical'} one"
    return (
        f"From the quotes of {as_of(review)} in {review.panel.origin.title}. The volatility is "
        f"{times}{'that of the quoted options' if market.calibration else name}."
    )


def findings(review: "Review") -> list[str]:
    """The curve, its moves, its season, how well the model follows, and what may come."""
    places = decimals(review.market.quotes)
    sentences = [
        _curve(review, places),
        _moves(review),
        lately(review),
        _season(review, places),
        _closeness(review, places),
        _outlook(review, places),
    ]
    return list(filter(None, sentences))


def lately(review: "Review") -> str:
    """Say in one sentence how today's volatility compares with the past; "" if it is unknown."""
    if is_constant(table := review.volatility_by_expiry):
        return ""
    near = min(table.index.searchsorted(_NEAR), len(table) - 1)
    parts: list[str] = []
    for _, row in table.iloc[sorted({near, len(table) - 1})].iterrows():
        now, usual = (
            review.fit.model.convention.volatility_text(row[name]) for name in (CURRENT, HISTORY)
        )
        usual = usual.removesuffix(" price units")
        times = "times for" if parts else "times the history's for options on"
        ratio = row[CURRENT] / row[HISTORY]
        parts.append(f"{ratio:.1f} {times} {review.code(row['contract'])} ({now} against {usual})")
    return f"Today's volatility is {', and '.join(parts)}."


def is_constant(by_expiry: pd.DataFrame) -> bool:
    """Return whether the history was too short to give a current volatility of its own."""
    return by_expiry[CURRENT].equals(by_expiry[HISTORY])


def caveats(review: "Review") -> list[str]:
    """Return what a reader of any price or range must bear in mind."""
    in_use = HISTORY if is_constant(review.volatility_by_expiry) else review.market.volatility
    return [_QUOTED if review.market.calibration else _BASES[in_use], *_CAVEATS]


def other_data(review: "Review") -> list[str]:
    """What a reader must know if the fit was made on other data; else nothing."""
    if review.own_data:
        return []
    sample, new_notes = review.fit.sample, review.filtered.panel.notes[len(review.panel.notes) :]
    return [
        f"The parameters were fitted to other data ({sample.first} to {sample.last}), and were not "
        "refitted. All else here is of the data in hand.",
        *(f"{note.rstrip('.')}." for note in new_notes),
    ]


def _curve(review: "Review", places: int) -> str:
    quotes = review.market.quotes
    first, last = (f"{fixed(quotes.iloc[n], places)} ({quotes.index[n]})" for n in (0, -1))
    if len(quotes) == 1:
        return f"On {as_of(review)} the only quote was {first}."
    if review.has_periods:  # A month against a year would mistake the season for a slope.
        low, high = (
            f"{fixed(quotes[name], places)} ({review.code(name)})"
            for name in (quotes.idxmin(), quotes.idxmax())
        )
        return f"On {as_of(review)} the {len(quotes)} quoted periods lay between {low} and {high}."
    rise, span = quotes.iloc[-1] - quotes.iloc[0], np.ptp(quotes)
    if span < _FLAT * quotes.abs().median():
        shape = "it is nearly flat"
    elif np.abs(np.diff(quotes)).sum() > _HUMPED * abs(rise):
        low, high = (fixed(end, places) for end in (quotes.min(), quotes.max()))
        shape = f"it rises and falls between {low} and {high}"
    else:
        shape = f"later delivery costs {'more (contango)' if rise > 0 else 'less (backwardation)'}"
    return f"On {as_of(review)} the curve ran from {first} to {last}: {shape}."


def _moves(review: "Review") -> str:
    """The data's own volatility, which is right even where the fit is not."""
    if (data := review.volatility["data"]).empty:
        return ""
    front, back = (review.fit.model.convention.volatility_text(data.iloc[n]) for n in (0, -1))
    unit = "" if review.fit.model.in_logs else ", as a change in price and not in %,"
    text = f"Yearly volatility{unit} has been {front} at the front"
    if len(data) == 1:
        return f"{text}."
    text += f", and {back} at {duration_text(data.index[-1])}."
    half_life = review.observables["shock_half_life"]
    if np.isfinite(half_life) and "volatility" not in review.failed:
        text += f" Half of a short-term shock fades in {duration_text(half_life)}."
    return text


def _season(review: "Review", places: int) -> str:
    model = review.fit.model
    if not len(model.seasonality):
        return ""
    shape = seasonal_shape(model.seasonality).iloc[:-1]
    if review.has_periods:  # A month is worth its mean, which peaks lower than any one day.
        shape = shape.groupby(shape.index.astype(int)).mean()
    dear, cheap = (calendar.month_name[int(month)] for month in (shape.idxmax(), shape.idxmin()))
    gap = f"{np.expm1(np.ptp(shape)):.0%}" if model.in_logs else fixed(np.ptp(shape), places)
    by = review.season_by
    return f"Prices are seasonal: {by} in {dear} costs about {gap} more than in {cheap}."


def _closeness(review: "Review", places: int) -> str:
    text = f"The model's curve is usually within {fixed(review.curve_error, places)} of a quote."
    if review.fit.n_set_aside and review.own_data:
        text += f" Left out as far off it: {ticks.describe(review.fit.bad_ticks, most=1)}."
    return text


def _outlook(review: "Review", places: int) -> str:
    if "volatility" in review.failed:
        return "Do not price or forecast with this fit: its volatility is not the market's."
    name = review.usual_contract
    fan = review.market.fan(name, review.market.curve(name).index[0])
    end = fan.iloc[-1]
    when = f"on {row_name(end['date'])}" if "date" in fan else f"in {duration_text(fan.index[-1])}"
    text = (
        f"When {review.code(name)} expires {when}, the model gives it a 90% chance to lie between "
        f"{fixed(end['5%'], places)} and {fixed(end['95%'], places)}"
    )
    if end["p_negative"] > _WORTH_SAYING:
        text += f", and {chance(end['p_negative'])} to be below zero"
    return f"{text}."
