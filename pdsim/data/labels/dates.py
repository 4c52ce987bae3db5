"""Users' dates in any common spelling: one argument, several, or the labels of rows."""

import datetime
import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdsim.data.labels.spelling import DATE_ORDERS, MONTHS, date_readings, fold, full_year
from pdsim.errors import InputError

Readings = dict[str, datetime.datetime]  # By the order of day, month and year.

# Whole numbers outside these years are counts, not year, month and day run together.
_FIRST_NUMBER, _LAST_NUMBER = 1800_01_01, 2199_12_31
# With this share of dates among labels the rest are typos. With less, the dates are chance.
_DATED_SHARE = 0.5

_CLOCK_TAIL = re.compile(r"(:\d\d)(?:\.\d+)?( ?[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_CLOCK = re.compile(r"(?:^|[t ])(\d\d?):(\d\d)(?::(\d\d))?(?: ?([ap])m)?(?: [a-z]{2,3}t\b| utc)?")
_QUARTER = re.compile(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})")
_SHORT_MONTH = re.compile(r"([a-z]{3,9})\W?(\d\d)")
_PLAIN_NUMBER = re.compile(r"\d{1,7}(\.\d+)?")
_LIKE_A_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d\d?\W*[^\W\d]{3,9}\W*(19|20)\d\d\b"
    rf"|\b({'|'.join(MONTHS)})\W*\d|\d\W*({'|'.join(MONTHS)})\b"
)


def to_date(name: str, value: Any, last: bool = False) -> pd.Timestamp:
    """One date, by its own clock. With `last`, the end of the day, month or year that it names."""
    text = _text(value)
    dates = set(_read([text])[0].values())
    if len(dates) != 1:
        fault = "may have the day, month and year in several orders" if dates else "is not a date"
        raise InputError(
            f"{name} is {value!r:.40}, which {fault}. Write it like 2024-03-31.",
            kind="argument",
            place=name,
        )
    date = pd.Timestamp(dates.pop())
    if last and isinstance(value, pd.Period):
        return value.end_time.floor("s")
    if last and ":" not in text:
        unit = "Y" if len(text) == 4 else "M" if _month_start(text) else "D"
        length = np.array(3 if _QUARTER.fullmatch(text) else 1, f"m8[{unit}]")
        after = date.to_datetime64().astype(f"M8[{unit}]") + length
        return pd.Timestamp(after - np.timedelta64(1, "s"))
    return date


def to_days(name: str, value: Any) -> NDArray[np.datetime64]:
    """A date, or dates of any shape, as whole days."""
    given = np.asarray(value)
    if given.dtype.kind != "M" or np.isnat(given).any():
        labels = given.ravel()
        dates = read_dates(pd.Index(labels), f"{name} values") if len(labels) > 1 else None
        if dates is None:
            plain = labels if labels.dtype.kind == "M" else labels.tolist()
            dates = pd.DatetimeIndex([to_date(name, label) for label in plain])
        given = dates.to_numpy().reshape(given.shape)
    return given.astype("datetime64[D]")


def read_dates(labels: pd.Index, owner: str) -> pd.DatetimeIndex | None:
    """The labels as dates by their own clock, or None if they are plainly something else."""
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        if labels.hasnans:
            raise _no_date(int(labels.isna().argmax()), owner)
        return labels.tz_localize(None).as_unit("s")
    if labels.dtype.kind in "iuf" and not (labels.dropna() >= _FIRST_NUMBER).any():
        return None
    texts = _with_full_years([_text(label) for label in labels])
    readings = _read(texts)
    dated = sum(
        bool(found or _LIKE_A_DATE.search(text)) and not _PLAIN_NUMBER.fullmatch(text)
        for text, found in zip(texts, readings, strict=True)
    )
    if not all(readings) and dated < max(_DATED_SHARE * pd.notna(labels.to_numpy()).sum(), 1):
        return None
    return _one_reading(labels, readings, owner)


def _one_reading(labels: pd.Index, readings: list[Readings], owner: str) -> pd.DatetimeIndex:
    """The dates in the one order of day, month and year that suits every label."""
    votes = {order: sum(order in found for found in readings) for order in DATE_ORDERS}
    best = max(votes, key=votes.__getitem__)
    remedy = f"Convert the dates of the {owner} with pd.to_datetime(..., format=...)"
    for row, found in enumerate(readings):
        if best in found:
            continue
        if pd.isna(labels[row]) is True:
            raise _no_date(row, owner)
        place = f"The label '{labels[row]}' in row {row} of the {owner}"
        if votes[best]:
            raise InputError(
                f"{place} is not a date like the others. Correct it, or drop the row.",
                kind="bad-cell",
                place=f"row {row}",
            )
        raise InputError(
            f"{place} cannot be read as a date. {remedy}.", kind="bad-cell", place=f"row {row}"
        )
    options = {tuple(r[order] for r in readings) for order in votes if votes[order] == len(labels)}
    # Falling counts as in order too, or a newest-first table could pass as some other dates.
    ordered = [dates for dates in options if sorted(dates) in (list(dates), list(dates[::-1]))]
    dates, *others = ordered or options
    if others:
        row = next(n for n, date in enumerate(dates) if date != others[0][n])
        one, other = sorted([dates[row], others[0][row]])
        raise InputError(
            f"The date '{labels[row]}' in row {row} of the {owner} may be {one:%Y-%m-%d} or "
            f"{other:%Y-%m-%d}, and no other date shows which. {remedy}.",
            kind="ambiguous",
            place=f"row {row}",
        )
    return pd.DatetimeIndex(dates, dtype="datetime64[s]")


def _no_date(row: int, owner: str) -> InputError:
    return InputError(
        f"Row {row} has no date in the {owner}. Give it one, or drop it.",
        kind="bad-cell",
        place=f"row {row}",
    )


def _text(label: Any) -> str:
    """A label as lower-case text, to the second and with no time zone; empty if it is no date."""
    if hasattr(label, "as_py"):  # A pyarrow scalar.
        label = label.as_py()
    if isinstance(label, np.ndarray) and not label.ndim:
        label = label[()]
    if isinstance(label, pd.Period):
        label = label.start_time
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    if isinstance(label, Real):
        number = float(label)
        return f"{number:.0f}" if _FIRST_NUMBER <= number <= _LAST_NUMBER and not number % 1 else ""
    if isinstance(label, str | datetime.date | np.datetime64):
        return _CLOCK_TAIL.sub(r"\1\2", " ".join(str(label).split()).lower())
    return ""


def _with_full_years(texts: list[str]) -> list[str]:
    """Jan-24, Feb-24, ... are months. Days without a year would repeat their month."""
    matches = [match for text in texts if (match := _SHORT_MONTH.fullmatch(text))]
    months = np.array([match[1] for match in matches])
    if len(matches) < max(len(texts), 2) or (months[1:] == months[:-1]).any():
        return texts
    return [f"{match[1]} {full_year(match[2])}" for match in matches]


def _read(texts: list[str]) -> list[Readings]:
    """Every date that each text could be. pandas takes the ISO forms, which is much faster."""
    iso = [text if text.isalpha() else text.upper() for text in texts]  # 2024-03-01T10, and today
    # One zone for all lets through an offset that `_CLOCK_TAIL` does not know.
    dates = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
    return [
        _spelt_out(text) if date is pd.NaT else dict.fromkeys(DATE_ORDERS, date)
        for text, date in zip(
            texts, dates.tz_localize(None).as_unit("s").to_pydatetime(), strict=True
        )
    ]


def _spelt_out(text: str) -> Readings:
    hour = minute = second = 0
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
    day = _CLOCK.sub(" ", text).strip(" ,")
    found = date_readings(_month_start(day) or day)
    if "dmy" in found and re.search("[a-z]", day):  # 31-Dec-15 is not in 2031.
        found = dict.fromkeys(DATE_ORDERS, found["dmy"])
    if not (hour < 24 and minute < 60 and second < 60):
        return {}
    time = datetime.time(hour, minute, second)
    return {order: datetime.datetime.combine(date, time) for order, date in found.items()}


def _month_start(text: str) -> str:
    """The first day of a month or quarter such as Dec 2015, 2015M12 or 2015Q4; else empty."""
    if quarter := _QUARTER.fullmatch(text):
        return f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}-1"
    fields = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})m(?=\d)", r"\1-", fold(text)))
    years = [field for field in fields if field.isdecimal() and len(field) == 4]
    if len(fields) != 2 or not years:
        return ""
    month = fields[fields[0] == years[0]]
    return f"{years[0]}-{MONTHS.get(month, month)}-1"
