"""Each quote's volatility and how sure that is; or the reason why it tells none."""

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.calibration.matching import SCALES
from pdsim.calibration.placing import EXPIRY, each_expiry, in_use, set_aside
from pdsim.data.phrases import decimals
from pdsim.data.terms import AMERICAN
from pdsim.forward.dynamics import Dynamics
from pdsim.models.conventions import Convention
from pdsim.pricing import formulas
from pdsim.pricing.american import exercise_ratios

NO_QUOTE = "It has no price and no volatility."
TWIN = "It is in the money, and the other kind at its strike is used."
TICK = "Its time value is no more than the smallest tick."
UNDER_INTRINSIC = "Its price is under its intrinsic value."
DEEP = "It is so deep in the money that interest or early exercise hides its volatility."
TAIL = "It is too far from the money to show a volatility."
STALE = "It is far from its neighbours."
# A clean chain has many of these. Any other reason is a fault, which the user is warned of.
USUAL_REASONS = (NO_QUOTE, TWIN, TICK, UNDER_INTRINSIC, DEEP, TAIL, STALE)

_TICKS = np.sort(np.outer([1, 0.5, 0.25, 0.125], 10.0 ** np.arange(-5, 2)).ravel())[::-1]
_ROUNDING = 1e-6  # As a share. It is far above a float's, and far below any tick.
_LEAST_FOR_TICK = 12  # Distinct prices. Fewer may all be round by chance.
_TAIL_SDS = 4.5  # From the future. An option there is worth under a millionth of one of them.
_TERMS = ["future", "strike", "sign", "premium", "growth"]
# Time value must be this share of the intrinsic value, and so much more for each year, or a point
# of interest or a slip in the future would swallow it. That is up to about two deviations.
_DEEP_SHARE, _DEEP_RATE = 0.003, 0.01
# Prices that come back from rounded volatilities are the same within this share. That is a floor
# only under so much of a standard deviation, where true prices fall fast from strike to strike.
_SAME_PRICE, _MOST_FLOOR = 0.05, 0.01
_MOST_RATE = 0.1  # Of interest, that a vendor may have used for its volatilities.
_MOST_EXERCISE = 0.5  # Of an option's time value, that the right to exercise early may be.
_ROUNDS = 6  # Of taking that right out. Each leaves about a tenth of the last one's error.
# The standard error of a quote has four parts. Its volatility is known to this share at the money,
# and less well in the wings. Its price is rounded to a tick, or as if to this share of a standard
# deviation. In the money, the rate is known to so much a year, and early exercise to this share.
_NOISE, _LEAST_TICK, _RATE_NOISE, _EXERCISE_NOISE = 0.003, 5e-4, 0.001, 0.1


def tick_of(prices: pd.Series) -> float:
    """Return the largest usual tick of which nearly all `prices` are multiples; 0 if none is."""
    given = np.unique(prices[prices > 0])
    if not len(given):
        return 0.0
    counts = given[:, None] / _TICKS
    fits = np.mean(np.abs(counts - counts.round()) < _ROUNDING, axis=0) >= 0.95
    if len(given) < _LEAST_FOR_TICK:
        fits &= 10.0 ** -decimals(given) >= _TICKS
    return float(_TICKS[fits][0]) if fits.any() else 0.0


def with_volatilities(rows: pd.DataFrame, dynamics: Dynamics, rate: float) -> pd.DataFrame:
    """Return the rows with `sd`, which is σ·√t to today's expiry, and its `noise` as a share.

    A price is used where there is one. Elsewhere `sd` must already be that of the row's `iv`.
    """
    convention = dynamics.model.convention
    rows = rows.assign(
        intrinsic=(rows["sign"] * (rows["future"] - rows["strike"])).clip(0),
        is_american=(rows["style"] == AMERICAN) & (rate > 0),
        early=0.0,  # What the right to exercise early adds to its price.
    )
    if not convention.allows_negative:
        remedy = "Its strike is 0 or below, which only the polynomial model allows."
        set_aside(rows, rows["strike"] <= 0, remedy)
    # The intrinsic value was discounted at the chain's own rate. At another, the difference would
    # pass for time value.
    discount = (1 / rows["own_growth"]).mask(rows["is_american"], 1)
    rows["time_value"] = rows["price"] - rows["intrinsic"] * discount
    as_at_the_rate = rows["time_value"] + rows["intrinsic"] / rows["growth"]
    rows["premium"] = as_at_the_rate.mask(rows["is_american"], rows["price"])
    _screen_prices(rows)
    _screen_as_prices(rows, convention)
    _imply(rows, dynamics, rate)
    rows["noise"] = _noise(rows, convention)
    rows["sd"] *= np.sqrt((rows["years"] / rows["life"]).clip(0))
    _screen_volatilities(rows, convention)
    return rows


def _screen_prices(rows: pd.DataFrame) -> None:
    prices, intrinsic, time_value = rows["price"], rows["intrinsic"], rows["time_value"]
    set_aside(rows, time_value < -rows["tick"] - _ROUNDING * intrinsic, UNDER_INTRINSIC)
    deep = _least_time_value(rows)
    rows["shortfall"] = -time_value - rows["tick"] - deep  # What no slip in the rate can explain.
    set_aside(rows, (intrinsic > 0) & (time_value < deep), DEEP)
    sides = [rows[name] for name in (*EXPIRY, "kind")]
    is_least = (prices == prices.groupby(sides).transform("min")) & (intrinsic == 0)
    is_floor = _is_floor(rows["strike"], is_least, sides)
    set_aside(rows, (time_value <= (1 + _ROUNDING) * rows["tick"]) | is_floor, TICK)


def _screen_as_prices(rows: pd.DataFrame, convention: Convention) -> None:
    """The same for quotes with only a volatility, which is as good as the price it came from."""
    given = in_use(rows).dropna(subset="sd")
    if given.empty:
        return
    given = given.loc[(given["strike"] - given["future"]).abs().sort_values().index]
    future, strike, sd = given[["future", "strike", "sd"]].to_numpy(float).T
    side = formulas.out_of_the_money(future, strike)
    given = given.assign(side=side, value=convention.option(future, sd, strike, side))
    # A table with one kind to an expiry may be a smooth surface, whose kind says nothing.
    has_both = given.groupby(EXPIRY)["kind"].transform("nunique") > 1
    # Time value must fall away from the money. But Black's formula on an American price takes the
    # interest on its intrinsic value for time value, and that rises.
    rises = given["value"] > given.groupby([*EXPIRY, "side"])["value"].cummin()
    is_interest = rises & (given["value"] < given["intrinsic"] * _MOST_RATE * given["life"])
    is_deep = is_interest | (has_both & (given["value"] < _least_time_value(given)))
    set_aside(rows, is_deep.reindex(rows.index, fill_value=False), DEEP)
    given = given[~is_deep & (given["value"] < _MOST_FLOOR * sd * convention.slope(future))]
    sides = [given[name] for name in (*EXPIRY, "kind", "side")]
    is_least = given["value"] < (1 + _SAME_PRICE) * given["value"].groupby(sides).transform("min")
    is_floor = _is_floor(given["strike"], is_least, sides)
    set_aside(rows, is_floor.reindex(rows.index, fill_value=False), TICK)


def _least_time_value(rows: pd.DataFrame) -> pd.Series:
    return rows["intrinsic"] * (_DEEP_SHARE + _DEEP_RATE * rows["life"])


def _is_floor(strikes: pd.Series, is_least: pd.Series, sides: list[pd.Series]) -> pd.Series:
    """Far out, an exchange settles strike after strike at its least price, even of many ticks."""
    return is_least & (strikes.where(is_least).groupby(sides).transform("nunique") > 2)


def _imply(rows: pd.DataFrame, dynamics: Dynamics, rate: float) -> None:
    """Fill in the `sd` of each price, and its `early`."""
    priced = in_use(rows).dropna(subset="price")
    future, strike, sign, price, growth = priced[_TERMS].to_numpy(float).T
    sds = formulas.implied_sd(price * growth, future, strike, sign, dynamics.model.convention)
    rows.loc[priced.index, "sd"] = sds
    american = priced.assign(sd=sds)[priced["is_american"] & (sds > 0)]
    for labels, numbers in each_expiry(american, [*EXPIRY, "sd", *_TERMS]):
        rows.loc[labels, ["early", "sd"]] = _as_european(numbers, dynamics, rate)
    over_european = rows["price"] - rows["intrinsic"] / rows["growth"]
    set_aside(rows, (rows["early"] > 0) & (rows["early"] > _MOST_EXERCISE * over_european), DEEP)
    set_aside(rows, rows["sd"].isna(), "No volatility gives its quote. Check its unit and kind.")


def _as_european(numbers: Array, dynamics: Dynamics, rate: float) -> Array:
    """(n, 2): what early exercise adds to each price of one expiry, and the σ·√t of the rest."""
    (maturity, years), convention = numbers[:2, 0], dynamics.model.convention
    sd, future, strike, sign, price, growth = numbers[2:]
    depth = -sign * convention.move(future, strike)
    ratio = exercise_ratios(dynamics, years, maturity, sd[np.abs(depth).argmin()], rate)
    for _ in range(_ROUNDS):
        european = price / ratio(depth / sd)
        sd = formulas.implied_sd(european * growth, future, strike, sign, convention)
    return np.column_stack([np.nan_to_num(price - european, nan=np.inf), sd])


def _noise(rows: pd.DataFrame, convention: Convention) -> pd.Series:
    """The standard error of each used row's volatility, as a share of it."""
    rows = in_use(rows)
    future, strike, sd = rows[["future", "strike", "sd"]].to_numpy(float).T
    tick = np.maximum(rows["tick"], _LEAST_TICK * sd * convention.slope(future))
    in_the_money = _RATE_NOISE * rows["life"] * rows["intrinsic"] + _EXERCISE_NOISE * rows["early"]
    of_price = np.hypot(tick / np.sqrt(12), in_the_money * rows["price"].notna())
    # What the price would gain if the volatility doubled, to first order.
    leverage = np.maximum(sd * convention.vega(future, sd, strike), of_price)
    z = convention.move(future, strike) / sd
    return np.hypot(_NOISE * (1 + z**2 / 2), of_price / leverage)


def _screen_volatilities(rows: pd.DataFrame, convention: Convention) -> None:
    set_aside(
        rows,
        ~(rows["sd"] / rows["forecast"]).between(*SCALES),
        f"Its volatility is over {SCALES[1]:g} times the forecast, or under {SCALES[0]:g} of it. "
        "Check its unit.",
    )
    for future in (rows["future"], rows["forward"]):  # They differ for a chain of another day.
        z = convention.move(future, rows["strike"]) / rows["sd"]
        set_aside(rows, z.abs() > _TAIL_SDS, TAIL)
    is_out = (rows["reason"] == "") & (rows["intrinsic"] == 0)
    has_twin = is_out.groupby([rows[name] for name in (*EXPIRY, "strike")]).transform("any")
    set_aside(rows, (rows["intrinsic"] > 0) & has_twin.eq(True), TWIN)
