"""What the names in a file of power or gas prices say: a period, its length, and a load."""

import re
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from pdsim.data.labels import headers
from pdsim.data.labels.periods import months_in, rank_start
from pdsim.data.labels.spelling import MONTHS, date_readings
from pdsim.data.markets import MONTH_LETTERS
from pdsim.data.panel import BASE, PEAK

OFF_PEAK = "off-peak"
SHORT = 0  # The length of a day, a week or the rest of a month.
_LOADS = {
    OFF_PEAK: r"off ?peak(?: ?load)?",
    PEAK: r"(?<!off )(?:on ?)?peak(?: ?load)?|spitzenlast",
    BASE: r"base(?: ?load)?|grundlast",
}
# By months of delivery.
_LENGTHS = {
    SHORT: r"d|days?|daily|da|w|wk|we|kw|week\w*|wknd|bo[mw]|bal\w*|tage?|woche\w*",
    1: r"m|months?|monthly|mth|monat\w*",
    3: r"q|quarters?|quarterly|qtr|quartal\w*",
    6: r"s|seasons?|seasonal|saison\w*",
    12: r"y|years?|yearly|yr|annual|cal|cals|calendar|(?:kalender)?jahr\w*",
}
LENGTH_NAMES = {1: "month", 3: "quarter", 6: "season", 12: "year"}
_ANY_LENGTH = "|".join(_LENGTHS.values())
_LOAD_LETTERS = {"b": BASE, "p": PEAK, None: ""}
# Exchanges' codes and other spellings, in the words of the tables above and of `months_in`.
_MARKS = (
    # EEX's DEBM, F1BQ and F7PY are an area, a load and a length.
    (r"\b(de|at|[fgq]\d|f[de])([bp])([mqsy])(?=\b|[a-z]\d)", lambda m: _code(*m.groups())),
    # Nasdaq's ENOMJAN-25, ENOQ1-25 and ENOFUTBLYR-25.
    (
        r"\b(eno|ede)(?:a?fut)?(?:([bp])l)?(?:m(?=[a-z]{3} ?\d)|(?=q[1-4]|yr))",
        lambda m: _code(*m.groups()),
    ),
    # Only after a country is PL peak load, and not Poland or platinum.
    (r"\b(de|ger|at|be|ch|fr|it|nl|uk) ([bp])l\b", lambda m: _code(*m.groups())),
    (r"\b(?:front|prompt|next) (month|quarter|season|year)\b", r"\1 plus 1"),
    (r"\b(month|quarter|season|year) ahead\b", r"\1 plus 1"),
    (r"\b([1-4]) quartal\b|\b(?:quartal|quarter) ([1-4])\b(?= \d)", r"q\1\2"),
    (r"\bsommer", "summer"),
    # Y12 may be a rank, as no exchange lists more years.
    (r"\b(?:y|jahr) ?(1[3-9]|[2-9]\d|20\d\d)\b", r"cal \1"),
    (r"\bm(0?[1-9]|1[0-2]) (?:20)?(\d\d)\b", r"\1 20\2"),
)
_RANK = re.compile(rf"\b(?P<length>{_ANY_LENGTH}) ?(?P<plus>plus )?(?P<rank>\d\d?)\b")
_MOST_WORDS = 3  # Of the period itself, as in "winter 25 26".
_NO_FUTURE = r"calls?|puts?|options?|spreads?|vs"


@dataclass(frozen=True)
class Period:
    """One reading of a name as so many `months` of delivery, or as SHORT.

    Attributes
    ----------
    first : int
        The first month, from January 1970; or the rank, if it `rolls`.
    market : str
        The name's other words, such as "de power".
    is_plain : bool
        False for Q1, which only the names beside it can show to be a rank.
    """

    months: int
    first: int = 0
    market: str = ""
    rolls: bool = False
    is_plain: bool = True


@lru_cache(maxsize=20_000)
def period_in(name: str, today: int) -> Period | None:
    """Return the period in a name such as "DE Base Cal-25" or Q+1, or None.

    `today`, in months since 1970, gives a year of one digit its decade. A range is not read, as
    Jan25-Feb25 is more often a spread.
    """
    month = pd.Period(ordinal=today, freq="M")
    if date_readings(name):
        found = months_in(name, month)
        return Period(1, found.first.ordinal) if found else None
    words = re.sub(rf"\b({'|'.join(_LOADS.values())})\b", " ", spelled(name)).split()
    for size in range(_MOST_WORDS, 0, -1):
        for start in range(len(words) - size + 1):
            found = months_in(" ".join(words[start : start + size]), month, european=True)
            if found and (size == 1 or not found.root):
                rest = [*words[:start], found.root, *words[start + size :]]
                months, stated = len(found.each()), length_in(" ".join(rest), letters=False)
                if stated == SHORT:
                    return Period(SHORT)
                if words[start].isdigit() and size == 1 and set(rest) & set(MONTH_LETTERS.lower()):
                    return None  # 2025 H is March, and no year.
                # "Quarter 2025-04" is named by its first month.
                if months == 1 and stated and begins_one(found.first.ordinal, stated):
                    months = stated
                return _beside(rest, months, found.first.ordinal)
    if length_in(text := " ".join(words)) == SHORT:
        return Period(SHORT)
    if rank := _RANK.search(text):
        rest = f"{text[: rank.start()]} {text[rank.end() :]}".split()
        months = length_in(rank["length"]) or SHORT
        return _beside(rest, months, int(rank["rank"]), rolls=True, is_plain=bool(rank["plus"]))
    return None


def begins_one(month: int, months: int) -> bool:
    """Return whether a quarter, a season or a year begins in that month since January 1970."""
    return rank_start(month, months) == month


def load_in(text: str) -> str:
    """Return the one load that a text names, or ""."""
    found = [load for load, words in _LOADS.items() if re.search(rf"\b({words})\b", spelled(text))]
    return found[0] if len(found) == 1 else ""


def length_in(text: str, letters: bool = True) -> int | None:
    """Return the one length, in months or as SHORT, that a text names; or None.

    `letters` says whether M, Q, S and Y count. In a name, S may as well be soybeans.
    """
    words = re.sub(r"\bbal\w* (of )?(the )?\w+", "bom", spelled(text))
    words = words if letters else re.sub(r"\b[mqsy]\d*\b", "", words)
    found = [n for n, pattern in _LENGTHS.items() if re.search(rf"\b({pattern})(\b|\d)", words)]
    return found[0] if len(found) == 1 else None


def market_in(text: str) -> str:
    """Return a product's name without its load and its length: "de power" of DE_POWER_BASE_Q."""
    known = "|".join((*_LOADS.values(), _ANY_LENGTH, "load", "mwh"))
    return " ".join(re.sub(rf"\b({known})\b", " ", spelled(text)).split())


@lru_cache(maxsize=20_000)
def spelled(text: str) -> str:
    """Return the words of a name, less those for its figure, and with its codes written out."""
    words = headers.subject(re.sub(r"\(.*/.*\)|\[.*/.*\]", "", text[:200]).replace("+", " plus "))
    for mark, written_out in _MARKS:
        words = re.sub(mark, written_out, words)
    return words


def _code(area: str, load: str | None, length: str = "") -> str:
    word = {"m": "month", "q": "quarter", "s": "season", "y": "year", "": ""}[length]
    return f"{area} {_LOAD_LETTERS[load]} {word} "


def _beside(rest: list[str], months: int, first: int, **rank: bool) -> Period | None:
    """Return the period, unless the `rest` of its name shows a day, a second leg or an option."""
    other = rf"\d+|(?:q[1-4]|[1-4]q)\d*|[a-z]*\d\d+|plus|{_NO_FUTURE}"
    if any(word in MONTHS or re.fullmatch(other, word) for word in rest):
        return None
    return Period(months, first, market_in(" ".join(rest)), **rank)
