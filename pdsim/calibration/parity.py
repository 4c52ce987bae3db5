"""What put-call parity shows of a chain: call − put = discount·(future − strike).

So a chain holds its own futures and its own interest rate. If they are not the curve's and the
user's, it is likely to be of another day, or of other contracts.
"""

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.calibration.placing import EXPIRY, Remarks, each_expiry, in_use, set_aside
from pdsim.data.phrases import decimals, fixed, name_list
from pdsim.data.terms import EUROPEAN
from pdsim.models.conventions import Convention

BROKEN_PAIR = "The call and the put at its strike break put-call parity, so one of them is wrong."
_NEAR_PAIRS = 5  # Those nearest the money, where the rate and early exercise matter least.
_LEAST_PAIRS, _BEST_EXPIRIES = 3, 3  # For a rate. The middle one of three outvotes a typo.
# A future differs from the curve's if it is off by this share of a standard deviation, which moves
# a volatility by a 40th. One day moves a future by 6% of a year's standard deviation.
_OFF_SHARE = 0.02
_RATE_SLACK = 0.04  # A year. The rate may be wrong by so much without the future getting the blame.
_RATE_EFFECT = 0.02  # Of prices, and so of volatilities, from which a wrong rate gets a warning.
_MOST_RATE = 0.25  # Beyond this, up or down, the cause is no interest rate.
_LONG = 0.9  # That is judged at this quantile of the options' lives, as the last few hardly trade.
# A discount factor is never known better than this, as rates differ by term. The other figure only
# keeps the log of a senseless one finite.
_LEAST_DISCOUNT_ERROR, _LEAST_DISCOUNT = 0.001, 0.01
# With no pairs, the puts and the calls nearest the money should be one smooth smile. That takes
# three to six of each within so many standard deviations, and a step of this share is a doubt.
_NEIGHBOURS, _NEAR_SDS, _STEP_SHARE = 3, 1.5, 0.05


def rough_futures(rows: pd.DataFrame) -> pd.Series:
    """Return each row's future to the nearest strike, whatever the unit of the prices."""
    pairs = _pairs(rows)
    by_expiry = pairs.groupby(EXPIRY)["gap"]
    crossing = pairs[(by_expiry.transform("min") < 0) & (by_expiry.transform("max") > 0)]
    found = _for_each_row(crossing.groupby(EXPIRY)["strike"].first(), rows)
    return rows["future"].fillna(found).fillna(rows["forward"])


def own_rate(rows: pd.DataFrame, rate: float, remarks: Remarks) -> float:
    """Return the rate at which European options were discounted, if it is plainly not `rate`.

    Call less put falls with the strike at the discount factor. The expiries that tell it best are
    the long ones with strikes far apart, since prices are rounded to a tick.
    """
    found, tick = [], rows["tick"].max()
    pairs = _pairs(rows[rows["style"] == EUROPEAN]).sort_values("strike")
    for _, (strikes, gaps, lives) in each_expiry(pairs, ["strike", "gap", "life"]):
        if len(gaps) >= _LEAST_PAIRS:
            half = len(gaps) // 2  # Each is set against one far off, and the median shuns a typo.
            spans, falls = strikes[-half:] - strikes[:half], gaps[:half] - gaps[-half:]
            discount = max(float(np.median(falls / spans)), _LEAST_DISCOUNT)
            error = 2 * tick / np.median(spans) + _LEAST_DISCOUNT_ERROR
            found.append((error / lives[0], -np.log(discount) / lives[0]))
    if not found:
        return rate
    error, own = np.median(sorted(found)[:_BEST_EXPIRIES], axis=0)
    if abs(own - rate) <= error:
        return rate
    if abs(own) > _MOST_RATE:
        remarks.doubts.append(
            "Call less put does not fall one for one with the strike, as parity says it must. "
            "Check that prices and strikes are in one unit, and which are the calls."
        )
        return rate
    if (effect := abs(own - rate) * in_use(rows)["life"].quantile(_LONG)) > _RATE_EFFECT:
        remarks.rate = round(float(own), 4) + 0.0
        remarks.doubts.append(
            f"Put-call parity gives the options an interest rate of {remarks.rate:.2%}, but "
            f"{rate:.2%} is in use. That changes long options' volatilities by {effect:.0%} of "
            "their size. Set the rate to the options' own."
        )
    return float(own)


def with_futures(rows: pd.DataFrame, convention: Convention, remarks: Remarks) -> pd.DataFrame:
    """Return the rows with the `future` that each was struck against.

    That is the curve's, unless it `is_own`: the curve has no such quote, or the chain's `is_off`.
    """
    stated = _for_each_row(in_use(rows).groupby(EXPIRY)["future"].median(), rows)
    near = (
        _pairs(rows.assign(expected=stated.fillna(rows["forward"])))
        .groupby(EXPIRY)
        .head(_NEAR_PAIRS)
    )
    near = near.assign(future=near["strike"] + near["gap"] * near["own_growth"])
    # The middle one outvotes stale quotes. Of two, the less surprising is believed.
    near = near.loc[(near["future"] - near["expected"]).abs().sort_values().index]
    groups = near.groupby(EXPIRY)
    near = near.assign(pairs=groups["gap"].transform("size"))
    near = near[groups.cumcount() == (near["pairs"] - 1) // 2].set_index(EXPIRY)
    by_parity, gaps = _for_each_row(near["future"], rows), _for_each_row(near["gap"].abs(), rows)
    sds = rows["forecast"] * convention.slope(rows["forward"])
    slack = _OFF_SHARE * sds + (_RATE_SLACK * rows["life"] * gaps).fillna(0) + 2 * rows["tick"]
    is_typo = _is_lone_break(rows, near, (by_parity - stated.fillna(rows["forward"])).abs() > slack)
    rows, by_parity = rows.copy(), by_parity.mask(is_typo)
    set_aside(rows, is_typo & (rows["strike"] == _for_each_row(near["strike"], rows)), BROKEN_PAIR)
    # A stated future is exact. But the options themselves show which one they belong to.
    own = stated.mask((by_parity - stated).abs() > slack).fillna(by_parity)
    own = own if convention.allows_negative else own.where(own > 0)
    is_off = rows["is_quoted"] & ((own - rows["forward"]).abs() > slack)
    is_own = own.notna() & (is_off | ~rows["is_quoted"])
    rows = rows.assign(future=own.where(is_own, rows["forward"]), is_own=is_own, is_off=is_off)
    guessed = in_use(rows).query("not is_quoted and not is_own").dropna(subset=["price", "strike"])
    if len(guessed):
        remarks.doubts.append(
            f"Neither the prices nor the options give the future of "
            f"{name_list([*guessed['contract'].unique()])}, so their volatilities rest on the "
            "model's price. Add a column of futures to the options."
        )
    if len(off := rows[is_off].sort_values(EXPIRY).drop_duplicates("contract")):
        places = decimals(off["forward"])
        named = [
            f"{row.contract} at {fixed(row.future, places)} and not {fixed(row.forward, places)}"
            for row in off.itertuples()
        ]
        remarks.doubts.append(
            f"The options are struck against other futures than the curve's: {name_list(named)}. "
            "So they may be of another day or hour, or of other contracts. Each strike keeps the "
            "volatility that it has on its own future."
        )
    return rows


def _is_lone_break(rows: pd.DataFrame, pairs: pd.DataFrame, differs: pd.Series) -> pd.Series:
    """The rows whose expiry has one pair, which `differs` from its future though most others agree.

    Another day would show in every expiry. So one of the two prices is wrong, and not the future.
    """
    counts = _for_each_row(pairs["pairs"], rows).where(rows["is_quoted"])
    votes = rows.assign(differs=differs)[counts > 0].groupby(EXPIRY)["differs"].first()
    return differs & (counts == 1) & (2 * votes.sum() < len(votes))


def check_step(rows: pd.DataFrame, convention: Convention, remarks: Remarks) -> None:
    """Warn if puts and calls do not meet at the money. That is parity for a chain with no pairs."""
    priced = in_use(rows).query("is_quoted and not is_own").dropna(subset="price")
    z = convention.move(priced["future"], priced["strike"]) / priced["sd"]
    near = priced.assign(z=z)[abs(z) < _NEAR_SDS].sort_values("strike")
    expiries = each_expiry(near, ["z", "sign", "sd"])
    steps = {near.at[labels[0], "contract"]: _step(*own) for labels, own in expiries}
    judged = {name: step for name, step in steps.items() if step is not None}
    # A sharp bend can look like a step in one smile, but another day shows in most of them.
    if judged and abs(sum(judged.values())) >= len(judged) / 2:
        remarks.doubts.append(
            f"The puts and the calls on {name_list([name for name in judged if judged[name]])} do "
            "not meet at the money, so they are struck against another future than the curve's. "
            "Check that they are of the same day."
        )


def _step(z: Array, signs: Array, sds: Array) -> float | None:
    """1 or −1 if one expiry's volatility steps up or down from its puts to its calls, and 0 if it
    does not. That is a dummy variable beside a parabola in z, and None if they are too few."""
    puts, calls = np.flatnonzero(signs < 0), np.flatnonzero(signs > 0)
    if min(len(puts), len(calls)) < _NEIGHBOURS:
        return None
    nearest = np.append(puts[-2 * _NEIGHBOURS :], calls[: 2 * _NEIGHBOURS])
    terms = np.column_stack([signs[nearest] > 0, np.vander(z[nearest], 3)])
    (step, *_), residual_squares, *_ = np.linalg.lstsq(terms, np.log(sds[nearest]))
    # One stale quote bends the fit too, but leaves more unexplained than the step is worth.
    least = max(_STEP_SHARE, 2 * np.sqrt(residual_squares.sum()))
    return float(np.sign(step) * (abs(step) > least))


def _pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each strike with both prices, and their `gap`. The smallest gaps come first."""
    priced = in_use(rows).dropna(subset=["price", "strike"])
    keys = [*EXPIRY, "strike"]
    calls, puts = (
        priced[priced["kind"] == kind].drop_duplicates(keys).set_index(keys)
        for kind in ("call", "put")
    )
    pairs = calls.assign(gap=calls["price"] - puts["price"].reindex(calls.index))
    return pairs.dropna(subset="gap").reset_index().sort_values("gap", key=abs, kind="stable")


def _for_each_row(by_expiry: pd.Series, rows: pd.DataFrame) -> pd.Series:
    known = by_expiry.to_dict()
    keys = zip(*(rows[name] for name in EXPIRY), strict=True)
    return pd.Series([known.get(key, np.nan) for key in keys], rows.index, float)
