"""How one number, gap, date or month is spelled."""

import datetime
import re
import unicodedata

import numpy as np
import pandas as pd

from pdsim.arrays import Array

_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio gen janeiro januari",
    "february februar fevrier fevr fev febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag maio mei",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago augustus",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dicembre dezembro",
)
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (names[:3], *names.split())
}
_GAP = re.compile(
    r"|-+|\.|\?|n\.?/?[ad]\.?|nan|nat|null|none|<na>|#n/?a.*|#\w+[!?]|#div/0!|#nv", re.I
)
_CURRENCY = r"(?:[$€£¥¢]|US\$|USD|EUR|GBP|GBp|JPY|CNY)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?(?:{_CURRENCY} ?)?(?P<late>-)?"
    r"(?P<digits>\d[\d.,' ]{0,40}|[.,]\d{1,30})(?P<power>[eE][-+]?\d{1,3})?"
    rf"(?: ?{_CURRENCY}(?:/\w+)?)?(?(open)\)|(?P<minus>-)?s?)",
    re.ASCII,
)
_DIGITS = re.compile(r"\d+(\.\d+)?", re.ASCII)
_GROUPED = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th)?([-/. ,年]{1,2}|(?<=\d)(?=[a-z]))"
    r"(\d{1,2}|[a-z]{3,10})(?:st|nd|rd|th)?(?:[-/. ,月]{1,2}|(?<=[a-z]))(\d{4}|\d{1,2})[日.]?"
    r"(?:[t ,]+\d{1,2}:\d\d[\d:.,]*(?: ?[ap]m)?(?: ?[a-z]{1,4})?(?: ?[-+][\d:]{2,5})?)?",
    re.ASCII,
)
# Grains trade in eighths of a cent: 461'6 and 461-6 are 461.75. But 2019-4 is a month.
_EIGHTHS = re.compile(r"(?!(?:19|20)\d\d-)(\d{1,5}(?=')|\d{2,4})['-]([0-7])s?", re.ASCII)
# The places of the year, the month and the day.
DATE_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_ESCAPED = re.compile(r"'+[-=+@]")
_DASHES = str.maketrans("−–—‐‑’", "-----'")


def clean(text: str) -> str:
    """One line of printable text, with plain digits, spaces and dashes."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
        text = "".join(c for c in text if c.isprintable() or c.isspace())
    return " ".join(text.split())


def unescaped(text: str) -> str:
    """Return a cell without the apostrophe that kept a spreadsheet from running it."""
    return text[1:] if _ESCAPED.match(text) else text


def fold(text: str) -> str:
    """Lower case and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFD", text.lower())
    return "".join(c for c in letters if not unicodedata.combining(c))


def is_gap(text: str) -> bool:
    """Whether a clean cell stands for a missing value."""
    return _GAP.fullmatch(text) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date in any reading."""
    text = clean(cell)
    return bool(_DIGITS.fullmatch(text) or date_readings(text) or number_readings(text))


def number_readings(text: str) -> dict[str, float]:
    """The value with a decimal "point" and with a decimal "comma", where each is possible."""
    if eighths := _EIGHTHS.fullmatch(text):
        return dict.fromkeys(_GROUPED, int(eighths[1]) + int(eighths[2]) / 8)
    if not (match := _NUMBER.fullmatch(text)):
        return {}
    negative = match["open"] or match["late"] or match["minus"] or match["sign"] == "-"
    digits, found = match["digits"].strip(), {}
    for name, mark in (("point", "."), ("comma", ",")):
        if _GROUPED[name].fullmatch(digits):
            plain = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
            value = float(plain + (match["power"] or ""))
            if abs(value) < float("inf"):
                found[name] = -value if negative else value
    return found


def date_readings(text: str) -> dict[str, datetime.date]:
    """The date in each of the orders dmy, mdy and ymd that is possible."""
    if len(text) > 50 or not (match := _DATE.fullmatch(fold(text))):
        return {}
    parts, found = (match[1], match[3], match[4]), {}
    for order, places in DATE_ORDERS.items():
        year, month, day = (parts[n] for n in places)
        if year.isdigit() and len(year) in (2, 4) and day.isdigit() and len(day) <= 2:
            number = int(month) if month.isdigit() else MONTHS.get(month, 0)
            try:
                date = datetime.date(full_year(year), number, int(day))
            except ValueError:
                continue
            if 1800 < date.year < 2200:
                found[order] = date
    spelled_out = any(part.isalpha() for part in parts)
    if match[2] == " " and not spelled_out:  # Three numbers in a row, not a date.
        return {}
    # A year of four digits in front, or a named month, leaves no doubt whatever the file's order.
    if found and (len(parts[0]) == 4 or (spelled_out and len(found) == 1)):
        return dict.fromkeys(DATE_ORDERS, next(iter(found.values())))
    if spelled_out and "dmy" in found:
        found["mdy"] = found["dmy"]
    return found


def full_year(digits: str) -> int:
    """Two digits mean 1969 to 2068."""
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year > 68 else 2000)


def day_number(date: datetime.date) -> int:
    """Days since 1970, which is how the reader holds every date."""
    return (date - datetime.date(1970, 1, 1)).days


def as_days(dates: pd.Index | pd.Series) -> Array:
    """Return dates as days since 1970. It undoes `as_dates`."""
    return dates.to_numpy().astype("datetime64[D]").astype(float)


def as_dates(days: Array) -> pd.DatetimeIndex:
    """From days since 1970."""
    return pd.DatetimeIndex(days.astype(np.int64).astype("datetime64[D]"))


def month_numbers(days: Array) -> Array:
    """Months since January 1970, from days since then."""
    return days.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(float)


def first_days(months: Array) -> Array:
    """Days since 1970 on which months since then begin."""
    return months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(float)
