"""The units of a chain's strikes, prices and volatilities, judged against the futures.

Units differ by a factor of 100, and no forecast of volatility is that far out. So the right reading
is the one that puts the options near the money close to the forecast.
"""

import numpy as np
import pandas as pd

from pdsim.calibration.placing import EXPIRY, Remarks, in_use
from pdsim.data.terms import Terms
from pdsim.errors import InputError, offer
from pdsim.io.chain_reader import FRACTION, NORMAL, PERCENT, VOLATILITY_UNITS
from pdsim.models.conventions import CONVENTIONS, Convention
from pdsim.pricing import formulas

# Strikes are in another unit if most are so many times the future, or as small a part of it, and so
# many standard deviations away. Near a price of 0 the first would prove nothing.
_FAR_STRIKES, _FAR_SDS = 20.0, 3.0
_LEAST_FACTOR = 100  # Cents. Strikes that are 20 or 30 times the future are in no unit of it.
# Times the forecast, or the reverse: where a reading is usual, and where it is still possible. The
# forecast has been out by up to 1.5 times, in a crash.
_USUAL, _POSSIBLE = 2.0, 4.0
OWN_UNITS = {"Black": FRACTION, "Bachelier": NORMAL}  # By `volatility_kind`, as pdsim writes them.
_KINDS = {FRACTION: "Black", PERCENT: "Black", NORMAL: "Bachelier"}
UNIT_WORDS = {
    FRACTION: "Black's, as fractions",
    PERCENT: "Black's, in percent",
    NORMAL: "Bachelier's, in price units",
}


def with_strikes_in_units(
    rows: pd.DataFrame, convention: Convention, remarks: Remarks
) -> pd.DataFrame:
    """Return the rows with `strike` and `future` in the units of the curve."""
    rows = rows.copy()
    for name, plural in (("strike", "strikes"), ("future", "futures")):
        given = in_use(rows).dropna(subset=name)
        if given.empty or (given["forward"] <= 0).any():
            continue
        ratio = (given[name] / given["forward"]).median()
        apart = convention.move(given["forward"], given[name]) / given["forecast"]
        if ratio > 0 and _times(ratio) > _FAR_STRIKES and np.median(abs(apart)) > _FAR_SDS:
            rows[name] /= (factor := 10 ** np.round(np.log10(ratio)))
            misses_the_money = np.ptp(np.sign(given[name] / factor - given["forward"])) == 0
            if given[name].min() <= 1 <= given[name].max() and misses_the_money:
                raise InputError(
                    f"The options' {plural} lie around 1, far from the futures. If they are shares "
                    "of the future, give them as prices.",
                    kind="implausible",
                    place=name,
                )
            if round(float(_times(factor))) < _LEAST_FACTOR:
                raise InputError(
                    f"The options' {plural} are near {given[name].median():.3g}, and the futures "
                    f"near {given['forward'].median():.3g}. Check that they are of one market.",
                    kind="implausible",
                    place=name,
                )
            remarks.doubts.append(_converted(plural, factor))
    return rows


def with_prices_in_units(
    rows: pd.DataFrame, futures: pd.Series, terms: Terms, convention: Convention, remarks: Remarks
) -> pd.DataFrame:
    """Return the rows with `price` in the units of the curve: not in cents, nor for a whole lot.

    The `futures` are those that the rows were struck against, at least roughly.
    """
    rows = rows.assign(near=futures)
    priced = in_use(rows)[in_use(rows)["price"] > 0]
    if priced.empty:
        return rows.drop(columns="near")
    near = _nearest_the_money(priced, "near")
    future, strike, price, sign = near[["near", "strike", "price", "sign"]].to_numpy(float).T
    strike = np.where(np.isnan(strike), future, strike)
    lot = (terms.lot or 1) / (100 if terms.quoted_in else 1)
    distances = {
        factor: _distance(
            formulas.implied_sd(price / factor, future, strike, sign, convention), near
        )
        for factor in (1.0, 100.0, 0.01, lot)
    }
    factor = min(distances, key=distances.__getitem__)
    if distances[1.0] > _POSSIBLE and distances[factor] <= _USUAL:
        rows["price"] /= factor
        remarks.doubts.append(_converted("prices", factor))
    return rows.drop(columns="near")


def volatility_sds(rows: pd.DataFrame, unit: str, convention: Convention) -> pd.Series:
    """Return each `iv` in that `unit` as a σ·√t in the model's `convention`."""
    future, strike = rows["future"].to_numpy(), rows["strike"].to_numpy()
    sds = (rows["iv"].where(rows["iv"] > 0) * np.sqrt(rows["life"].clip(0))).to_numpy()
    sds = sds / (100 if unit == PERCENT else 1)
    if (given := CONVENTIONS[_KINDS[unit]]) != convention:  # Black's has no meaning at or below 0.
        future = np.where((future > 0) & (strike > 0), future, np.nan)
        sign = formulas.out_of_the_money(future, strike)
        value = given.option(future, sds, strike, sign)
        sds = formulas.implied_sd(value, future, strike, sign, convention)
    return pd.Series(sds, rows.index)


def volatility_unit_of(rows: pd.DataFrame, convention: Convention, remarks: Remarks) -> str:
    """Return the unit in which the column `iv` is near the forecast, or ask if two are.

    The model's own unit, as `Market.option` gives it, is taken wherever it is usual.
    """
    own = OWN_UNITS[convention.volatility_kind]
    near = _nearest_the_money(in_use(rows)[in_use(rows)["iv"] > 0], "future")
    units = [unit for unit in VOLATILITY_UNITS if unit in (FRACTION, PERCENT, own)]
    distances = {unit: _distance(volatility_sds(near, unit, convention), near) for unit in units}
    likely = sorted((u for u in units if distances[u] <= _POSSIBLE), key=distances.__getitem__)
    unit, typical = (
        own if distances[own] <= _USUAL else next(iter(likely), own),
        near["iv"].median(),
    )
    if distances[own] > _USUAL and len(likely) != 1:
        fault = "may be " + ", or ".join(UNIT_WORDS[unit] for unit in likely)
        fault = fault if likely else "are far from the futures' own in any unit"
        *most, last = VOLATILITY_UNITS
        remedy = f"Check them, and set their unit (--volatility-unit {', '.join(most)} or {last})."
        raise InputError(
            f"The options' volatilities, near {typical:.3g}, {fault}.",
            kind="ambiguous",
            place="iv",
            offers=[offer(remedy, "volatility_unit")],
            answers=likely or VOLATILITY_UNITS,
        )
    read = f"The options' volatilities, near {typical:.3g}, are read as {UNIT_WORDS[unit]}."
    if others := [UNIT_WORDS[other] for other in likely if other != unit]:
        remarks.doubts.append(f"{read} They may be {others[0]}: set their unit to be sure.")
    else:
        remarks.notes.append(read)
    return unit


def _nearest_the_money(rows: pd.DataFrame, future: str) -> pd.DataFrame:
    """One row for each expiry."""
    apart = (rows["strike"] - rows[future]).abs().fillna(0)
    return rows.loc[apart.groupby([rows[name] for name in EXPIRY]).idxmin()]


def _distance(sds: pd.Series | np.ndarray, rows: pd.DataFrame) -> float:
    """By how many times those σ·√t usually differ from the forecast's, up or down."""
    times = _times(np.asarray(sds) / rows["forecast"].to_numpy())
    return float(np.sort(np.nan_to_num(times, nan=np.inf))[(len(times) - 1) // 2])


def _times(ratio: float | np.ndarray) -> np.ndarray:
    return np.maximum(ratio, 1 / ratio)


def _converted(what: str, factor: float) -> str:
    done = f"divided by {factor:,g}" if factor > 1 else f"multiplied by {1 / factor:,g}"
    return (
        f"The options' {what} are not in the unit of the futures' prices, and have been {done}. "
        "Check that, and correct the file."
    )
