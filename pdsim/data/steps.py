"""Time in years: between dates, and between rows, where it is given or found from the panel."""

from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import numbers
from pdsim.errors import InputError, offer

WEEKDAYS_A_YEAR = 261
DAYS_A_YEAR = 365
# How many of each unit of maturity make a year.
UNITS = {"years": 1.0, "months": 12.0, "weeks": 365 / 7, "days": 365.0, "weekdays": 261.0}
GIVEN, COUNTDOWN = "dt as given", "the countdown of the maturities"
# A stray Sunday row does not make a seven-day market, which has 2 rows in 7 at weekends.
_WEEKEND_SHARE = 0.1


def find_steps(index: pd.Index, maturities: Array, dt: ArrayLike | None) -> tuple[Array, str]:
    """Years from the row before to each row, shape (dates,), and how they were found.

    The first row has no row before it, and takes the usual step.
    """
    if dt is not None:
        return _given(dt, len(index))
    if isinstance(index, pd.DatetimeIndex):
        gaps, source = _from_dates(index)
    else:
        gaps, source = _from_countdown(maturities), COUNTDOWN
    usual = np.sort(gaps)[(len(gaps) - 1) // 2] if len(gaps) else 1 / WEEKDAYS_A_YEAR
    return np.concatenate([[usual], gaps]), source


def step_text(step: float, exact: bool = False) -> str:
    """A step as users write it: 1/360 where it is such a fraction, else six digits or all."""
    fraction = Fraction(step).limit_denominator(366)
    if abs(fraction - step) < (1e-13 if exact else 1e-7) * step:
        return str(fraction)
    return repr(step) if exact else f"{step:.6g}"


def parse_step(text: str) -> float:
    """From 5/265 or 0.02."""
    top, _, bottom = text.partition("/")
    try:
        return float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"dt is {text!r:.40}. Give years between rows, like 1/261.", kind="argument", place="dt"
        ) from None


def _given(dt: ArrayLike, n_rows: int) -> tuple[Array, str]:
    steps = numbers("dt", dt)
    if steps.shape not in ((), (n_rows,)):
        raise InputError(
            f"dt must be one number, or one for each of the {n_rows} rows.",
            kind="argument",
            place="dt",
        )
    if (wrong := (steps <= 0) | (steps > 10)).any():
        raise InputError(
            f"dt must be above 0 and at most 10, but is {steps[wrong][0]:g}. "
            "It is in years, like 1/261.",
            kind="argument",
            place="dt",
        )
    return np.broadcast_to(steps, n_rows).copy(), GIVEN


def _from_dates(dates: pd.DatetimeIndex) -> tuple[Array, str]:
    days = dates.to_numpy().astype("datetime64[D]")
    elapsed = np.diff(days).astype(float)
    if (elapsed == 0).any():
        day = str(days[np.argmin(elapsed)])
        raise InputError(
            f"Several rows fall on {day}, so the dates do not give the step.",
            kind="no-step",
            place=day,
            offers=[offer("Keep one row a day, or give dt (--dt), the years between rows.", "dt")],
        )
    if (dates.day_of_week >= 5).mean() > _WEEKEND_SHARE:
        return elapsed / DAYS_A_YEAR, f"calendar days between dates / {DAYS_A_YEAR}"
    weekdays = np.maximum(np.busday_count(days[:-1], days[1:]), 1)
    return weekdays / WEEKDAYS_A_YEAR, f"weekdays between dates / {WEEKDAYS_A_YEAR}"


def _from_countdown(maturities: Array) -> Array:
    falls = pd.DataFrame(-np.diff(maturities, axis=0))
    gaps = falls.where(falls > 1e-9).median(axis=1)
    if gaps.empty or gaps.count() < falls.notna().any(axis=1).sum() / 2 or not gaps.count():
        raise InputError(
            "The rows have no dates and the maturities do not count down, so the step between rows "
            "is unknown.",
            kind="no-step",
            offers=[offer("Give dt (--dt) in years: 1/261 for weekdays, 1/52 for weeks.", "dt")],
            answers=["1/261", "1/52"],
        )
    # A roll hides the fall on its row; rounding in a file makes an even countdown look uneven.
    usual = gaps.median()
    gaps = gaps.fillna(usual).to_numpy()
    return np.full(len(gaps), gaps.mean()) if np.ptp(gaps) < 0.05 * usual else gaps


def is_daily(step: float) -> bool:
    """Return whether rows that are usually so many years apart are a day apart."""
    return step < 1.5 / WEEKDAYS_A_YEAR


def to_day(date: Any) -> float:
    """Return a date as days since 1970."""
    return float(np.datetime64(date, "D").astype(float))


def to_timestamp(day: float) -> pd.Timestamp:
    """Return the date nearest to a day since 1970."""
    return pd.Timestamp(np.datetime64(round(day), "D"))


def dates_after(today: Any, years: Any) -> Any:
    """Return the days nearest to so many `years` after `today`. Either may be one or many."""
    return today.normalize() + pd.to_timedelta(np.round(DAYS_A_YEAR * years), "D")


def years_between(today: pd.Timestamp, date: pd.Timestamp) -> float:
    """Return the calendar days from `today` to `date`, in years: the inverse of `dates_after`."""
    return (date.normalize() - today.normalize()).days / DAYS_A_YEAR
