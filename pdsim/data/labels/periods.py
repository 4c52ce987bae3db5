"""The delivery months that a trader's words stand for: NGZ20, Dec-20, Q1-21, Cal-21 or Win-20."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pdsim.data.labels.contracts import delivery_month
from pdsim.data.labels.names import readings
from pdsim.data.labels.spelling import MONTHS, clean, date_readings, fold, full_year
from pdsim.data.markets import MONTH_LETTERS, is_root

_YEAR = r"(?P<year>(?:19|20|21)\d\d|\d\d)"
_ROOT = r"(?:(?P<root>[a-z]+) )?"
_SEASON = r"(?P<season>sum|win)(?:mer|ter)?"
# Patterns see lower-case words and numbers, with single spaces between.
_STRIPS = (
    rf"{_ROOT}(?:cal(?:endar)?(?: year)?|cy|year|yr) ?{_YEAR}",
    rf"{_ROOT}(?P<year>20\d\d)",
    rf"{_ROOT}q(?P<quarter>[1-4]) ?{_YEAR}",
    rf"{_ROOT}(?P<quarter>[1-4])q ?{_YEAR}",
    rf"{_ROOT}{_YEAR} ?q(?P<quarter>[1-4])",
    rf"{_ROOT}{_SEASON} ?{_YEAR}(?: (?P<next>\d\d|\d{{4}}))?",
)
# The first month of each season, and its length. North American gas has a longer summer.
_SEASONS = {False: {"sum": (4, 7), "win": (11, 5)}, True: {"sum": (4, 6), "win": (10, 6)}}
_RANGE_MARKS = r"\s*(?:-|\.\.+|:|\bto\b|\bthr(?:u|ough)\b)\s*"
_SPREAD_MARKS = rf"\s*(?:/|\bvs?\b\.?|\bless\b|\bminus\b)\s*|{_RANGE_MARKS}"
# Any other word after the year, such as "put", would be lost.
_ENDS_PLAINLY = r".*\d(?: comdty| fut| futures?)?|\d+ [a-z]+|[a-z ]+\d{4}[a-z]"
LONGEST_NAME = 80  # Characters. Nothing longer is a period, so it is not searched for one.


@dataclass(frozen=True)
class Months:
    """Consecutive delivery months, with the `root` that they were written with, such as "ng".

    They are `is_rolling` if the same words will mean others later, as Q+1 will.
    """

    first: pd.Period
    last: pd.Period
    root: str = ""
    is_season: bool = False
    is_rolling: bool = False

    def each(self) -> list[pd.Period]:
        """Return them all, in order."""
        return list(pd.period_range(self.first, self.last))


def months_in(text: str, today: pd.Period, european: bool = False) -> Months | None:
    """Return the months of one contract, a quarter, a season, a year or a range; or None.

    `today` gives a year of one digit its decade. A `european` winter begins in October. A range
    that is written backwards comes back with its `last` before its `first`.
    """
    if len(text := clean(text)) > LONGEST_NAME:
        return None
    for left, right in _halves(text, _RANGE_MARKS):
        # In Q1-2021 the year is part of one name, and not the end of a range.
        if not right.isdecimal() and (last := _single(right, today, european)):
            first = _single(left, today, european)
            if first is None and (month := MONTHS.get(fold(left))):  # As in Apr-Oct 21.
                start = last.last - (last.last.month - month) % 12
                first = Months(start, start)
            if first and len({first.root, last.root} - {""}) < 2:
                return Months(first.first, last.last, first.root or last.root)
    return _single(text, today, european)


def legs_in(text: str) -> list[tuple[str, str]]:
    """Return each way to cut a spread's name in two, with those at a slash or "vs" first."""
    halves = _halves(clean(text)[:LONGEST_NAME], _SPREAD_MARKS)
    return sorted(halves, key=lambda pair: pair in _halves(clean(text), _RANGE_MARKS))


def rank_start(month: Any, length: Any, rank: Any = 0) -> Any:
    """Return the first month of a period of that `length`, `rank` periods after that of `month`.

    Months count from January 1970, and any argument may be an array. Seasons, which are 6 months
    long, begin in April and October.
    """
    offset = 3 * (length == 6)
    return ((month - offset) // length + rank) * length + offset


def month_text(month: pd.Period) -> str:
    """Return a month as Dec-20."""
    return f"{month.strftime('%b')}-{month.year % 100:02}"


def period_text(first: pd.Period, count: int) -> str:
    """Return so many months as a European trader writes them: Jan-25, Q1-25, Sum-25 or Cal-25."""
    names = {(1, 12): "Cal", (4, 6): "Sum", (10, 6): "Win"}
    names |= {(3 * n - 2, 3): f"Q{n}" for n in range(1, 5)}
    if name := names.get((first.month, count)):
        return f"{name}-{first.year % 100:02}"
    if count == 1:
        return month_text(first)
    return "-".join(month_text(month).replace("-", "") for month in (first, first + count - 1))


def month_name(label: object) -> str:
    """Return a delivery month as `month_text` does, and any other label as it is."""
    return month_text(label) if isinstance(label, pd.Period) else str(label)


def month_code(month: pd.Period) -> str:
    """Return a month as the exchanges write it: Z20."""
    return f"{MONTH_LETTERS[month.month - 1]}{month.year % 100:02}"


def _halves(text: str, marks: str) -> list[tuple[str, str]]:
    cuts = re.finditer(marks, text, re.I)
    return [(text[: cut.start()], text[cut.end() :]) for cut in cuts]


def _single(text: str, today: pd.Period, european: bool) -> Months | None:
    words = " ".join(re.findall(r"[a-z0-9]+", fold(text)))
    for pattern in _STRIPS:
        found = re.fullmatch(pattern, words)
        if found and (not found["root"] or is_root(found["root"])):
            return _strip(found.groupdict(), european)
    if any(date.day != 1 or len(text) < len("2020-12-01") for date in date_readings(text).values()):
        return None  # Only a spreadsheet's whole first of the month stands for a month.
    forms = readings(text)
    if (rank := forms.get("rank")) and is_root(rank.root) and len(rank.root) > 1:
        return None  # NG21 is the 21st contract, and not February 2021 of a market called N.
    usable = (forms.get(form) for form in ("plain", "code", "yymm", "year first"))
    label = next((label for label in usable if label and label.kind == "delivery"), None)
    # A month with no year would be another one next year, and Nov-Mar 21 is not March alone.
    if label is None or label.cycle == 12 or label.root in MONTHS:
        return None
    # Q1 is no August, and 2101 no January. The reader of prices has other columns to judge by.
    if (label.has_one_digit_year and not label.root) or (label.yymm and not label.market):
        return None
    if "year first" not in forms and not re.fullmatch(_ENDS_PLAINLY, words):
        return None
    number = int(delivery_month(label, today.ordinal))
    month = pd.Period(ordinal=number if label.has_one_digit_year else int(label.value), freq="M")
    return Months(month, month, label.root)


def _strip(parts: dict[str, str], european: bool) -> Months | None:
    year, (month, length) = full_year(parts["year"]), (1, 12)
    if quarter := parts.get("quarter"):
        month, length = 3 * int(quarter) - 2, 3
    if season := parts.get("season"):
        month, length = _SEASONS[european][season]
        if parts["next"] and (season != "win" or full_year(parts["next"]) != year + 1):
            return None
    first = pd.Period(year=year, month=month, freq="M")
    return Months(first, first + length - 1, parts["root"] or "", bool(season))
