"""The contract, or the date, in the name of a file or a sheet, or in a title."""

import re

from pdsim.data.labels.names import Label, readings
from pdsim.data.labels.period_names import length_in, load_in, period_in
from pdsim.data.labels.spelling import date_readings, day_number
from pdsim.data.markets import is_root

_EXTENSION = re.compile(r"(\.(csv|tsv|txt|dat|prn|asc|xls[xmb]?|ods|parquet|pq))+$", re.I)
_DATE = re.compile(
    r"(?<!\d)(?:(?P<y>(?:19|20)\d\d)[-_.]?(?P<m>0[1-9]|1[0-2])[-_.]?(?P<d>0[1-9]|[12]\d|3[01])"
    r"|\d\d[-_.]\d\d[-_.]\d{4}|\d\d?-?[a-z]{3}-?\d{4})(?!\d)",
    re.I,
)
# Sheet2 and data_3 are numbered, but they are not nearby ranks. These words say that a name is.
_RANK_ROOTS = re.compile(r"|[a-z]{1,2}|month|nearby|rank|contract|generic|fut")
_MOST_WORDS = 3  # As in "CL Mar 24".


def stem(name: str) -> str:
    """A file's name without its folders and its extension."""
    return _EXTENSION.sub("", name.replace("\\", "/").rpartition("/")[2])


def contract_in(name: str) -> str | None:
    """The part of a name that is a contract: CL10 of CME_CL10.csv, or CN2023 of Jul-CN2023.

    A root that is a known market's counts most, then a delivery month, then the longest part.
    """
    text = re.sub(r" ?\(\d+\)$", "", stem(name))[:200]  # A browser numbers its downloads so.
    parts = list(re.finditer(r"[^\W_]+(?:\^\d)?", _DATE.sub(lambda m: " " * len(m[0]), text)))[:20]
    spans = [
        (first.start(), last.end())
        for n, first in enumerate(parts)
        for last in parts[n : n + _MOST_WORDS]
    ]
    best, found = (False, False, 0), None
    for start, end in spans:
        piece, whole = text[start:end], len(parts) <= _MOST_WORDS and (start, end) == (0, len(text))
        for label in readings(piece).values():
            known = bool(label.market) or is_root(label.root)
            merit = (known, label.kind == "delivery", -len(piece) if known else len(piece))
            if _names_a_contract(label, piece, whole) and (found is None or merit > best):
                best, found = merit, piece
    return found


def longer_period_in(name: str) -> bool:
    """Return whether a name is a quarter's, a season's or a year's. CL_2012 is a year of quotes."""
    period = period_in(stem(name), 0)
    worded = re.search(r"(?i)q\d|\dq|\+|cal|yr|sum|win", stem(name))
    return bool(period and worded and period.months > 1 and period.is_plain)


def sheets_of_periods(names: list[str]) -> list[str]:
    """Return the sheets that are named for a load, a length or a period, if that is no accident.

    Daily, Monthly and Annual are as a rule the same prices, at other steps.
    """
    lengths = {name: length_in(name) for name in names if not re.search(r"(?i)ly\b|annual", name)}
    loads = {name: load_in(name) for name in names}
    if any(map(longer_period_in, names)):
        return [name for name in names if period_in(name, 0)]
    several = max(len({*filter(None, found.values())}) for found in (lengths, loads)) > 1
    return [name for name in names if several and (lengths.get(name) or loads[name])]


def date_in(name: str, order: str | None = None) -> int | None:
    """The one date in a name, as days since 1970. `order` settles 01-02-2024."""
    days = set()
    for match in _DATE.finditer(stem(name)):
        text = "-".join(match.group("y", "m", "d")) if match["y"] else match[0].replace("_", "-")
        found = date_readings(text)
        days |= {day_number(date) for key, date in found.items() if order in (None, key)}
    return days.pop() if len(days) == 1 else None


def _names_a_contract(label: Label, piece: str, whole: bool) -> bool:
    """`whole`: the piece is all of the name. Among other words, more readings are accidents."""
    known = bool(label.market) or (is_root(label.root) and len(label.root) > 1)
    if label.kind == "rank":
        spelled = re.search(r"(?i)month|nearby|rank|contract|generic|^[fm]\d", piece)
        plain = whole and label.root and _RANK_ROOTS.fullmatch(label.root)
        return bool(known or plain or (spelled and _RANK_ROOTS.fullmatch(label.root)))
    if label.yymm:  # CL_2012 is a year of oil prices, and 2012 alone is a year too.
        return bool(label.market) or (whole and bool(label.root) and piece.isalnum())
    if label.cycle == 12:  # A sheet called March holds the quotes of that month.
        return False
    if label.kind == "delivery":
        return (
            known or not label.has_one_digit_year or (is_root(label.root) and whole) or "^" in piece
        )
    return label.kind in ("tenor", "expiry") and whole
