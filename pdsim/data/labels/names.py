"""Every way in which one name may be read as a contract. `contracts` chooses among them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from pdsim.data.labels import headers
from pdsim.data.labels.spelling import MONTHS, date_readings, day_number, full_year
from pdsim.data.markets import MONTH_LETTERS, Listing, is_root, settled_by
from pdsim.data.steps import UNITS

# Words that count ranks, or just columns. "Month12" is never the March contract of "Mont".
RANK_WORDS = r"month|mth|rank|nearby|contract|generic|gen|position|term|column|item|lag|week"


@dataclass(frozen=True)
class Label:
    """One reading of a name.

    kind, value: a "rank"; a "tenor" in years; a "delivery" month, counted from January 1970; an
        "expiry" in days since 1970; a bare "number"; or a "spread" or "strip", with no value.
    cycle: the months after which a delivery written with a short year comes round again.
    """

    kind: str
    value: float = 0
    root: str = ""
    cycle: int = 0
    yymm: bool = False

    @property
    def market(self) -> Listing | None:
        """The market that the root settles, if it does."""
        return settled_by(self.root, self.yymm)

    @property
    def has_one_digit_year(self) -> bool:
        """As in CLH6, which comes round every ten years."""
        return self.cycle == 12 * 10

    @property
    def key(self) -> tuple[str, float]:
        """Equal for two spellings of one contract, such as CLH6 and Mar-2026."""
        kind = "rank" if self.kind == "number" else self.kind
        return kind, round(self.value % 120 if kind == "delivery" else self.value, 9)


def _root(match: re.Match[str]) -> str:
    """Of the words before the month or rank, the first or last that is a known symbol."""
    found = (match.groupdict().get("root") or "").split()
    known = [word for word in (found[-1:] + found[:1]) if is_root(word) and len(word) > 1]
    found = known or [word for word in found if not re.fullmatch(RANK_WORDS, word)] or found
    word = found[0 if known else -1] if found else ""
    return word[:-1] if word[-1:] == "c" and settled_by(word[:-1]) and not is_root(word) else word


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return MONTHS.get(text) or MONTH_LETTERS.index(text.upper()) + 1


def _delivery(match: re.Match[str], yymm: bool = False) -> Label:
    year = match["year"]
    value = 12 * (full_year(year) - 1970) + _month(match["month"]) - 1
    return Label("delivery", value, _root(match), 12 * 10 ** len(year) * (len(year) < 4), yymm)


def _expiry(match: re.Match[str]) -> Label | None:
    dates = date_readings(f"{full_year(match['year'])}-{_month(match['month'])}-{match['day']}")
    return Label("expiry", day_number(dates["ymd"]), _root(match)) if dates else None


def _tenor(match: re.Match[str]) -> Label:
    unit = {"d": "days", "w": "weeks", "m": "months", "y": "years"}[match[2][0]]
    return Label("tenor", float(match[1].replace(",", ".")) / UNITS[unit])


def _rank(match: re.Match[str]) -> Label:
    return Label("rank", int(match.groupdict().get("rank") or 1), _root(match))


def _code(match: re.Match[str]) -> Label | None:
    counts = re.search(rf"\b({RANK_WORDS})$", match["root"] + match["month"])
    return None if counts else _delivery(match)


_WORDS = r"(?P<root>[a-z ]*?) ?"
_TAIL = r"(?: [a-z ]*)?"
_NAMED = rf"(?P<month>{'|'.join(sorted(MONTHS, key=len, reverse=True))})"
_LETTER = rf"(?P<month>[{MONTH_LETTERS.lower()}])"
_MM = r"(?P<month>0[1-9]|1[0-2])"
_YYYY = r"(?P<year>(?:19|20)\d\d)"
_YY = r"(?P<year>(?:19|20)\d\d|\d\d)"
_ANY_LEG = rf"(?:[{MONTH_LETTERS.lower()}] ?\d{{1,4}}|\d{{4}}|(?:{'|'.join(MONTHS)}) ?\d{{2,4}})"
Form = tuple[str, Callable[[re.Match[str]], Label | None]]

# A name in one of these forms has no other reading. Patterns see `headers.subject(name)`.
PLAIN_FORMS: dict[str, Form] = {
    "CLH4-CLJ4": (
        rf"[a-z ]*{_ANY_LEG}(?: [a-z ]*(?<![0-9] ){_ANY_LEG})+",
        lambda _: Label("spread"),
    ),
    "Cal-25": (
        r"[a-z ]*?\b(?:(?:cal|sum|win|summer|winter|y) ?\d{2,4}|q[1-4] \d{2,4})",
        lambda _: Label("strip"),
    ),
    "GOLD05JUN2023": (rf"{_WORDS}(?P<day>\d\d?) ?{_NAMED} ?{_YY}(?: ?fut)?", _expiry),
    "VX 2023-07-19": (rf"(?P<root>[a-z ]+?) ?{_YYYY} ?{_MM} ?(?P<day>\d\d)", _expiry),
    "Mar-26": (rf"{_WORDS}{_NAMED} ?{_YY}{_TAIL}", _delivery),
    "26-Mar": (rf"{_WORDS}{_YY} ?{_NAMED}(?: ?fut)?", _delivery),
    "2026-03": (rf"{_WORDS}{_YYYY}[ .m]?{_MM}(?:00)?", _delivery),
    "03/2026": (rf"(?:(?P<root>[a-z ]+) )?(?P<month>0?[1-9]|1[0-2])[ .]{_YYYY}", _delivery),
    "CL 03-26": (rf"(?P<root>[a-z]+) {_MM} (?P<year>\d\d)", _delivery),
    "CL2026H": (rf"(?P<root>[a-z ]+?) ?{_YYYY} ?{_LETTER}{_TAIL}", _delivery),
    "March": (_NAMED, lambda match: Label("delivery", _month(match["month"]) - 1, cycle=12)),
    "Front month": (r"(?:front|prompt)(?: month)?", _rank),
}
# A name may fit several of these, and only the other names and the dates can tell which is meant.
OPEN_FORMS: dict[str, Form] = {
    "strip": (r"(?:[a-z]+ )?(?:q|y|quarter|year|season) ?\d", lambda _: Label("strip")),
    "tenor": (rf"[a-z]* ?{headers.TENOR}{_TAIL}", _tenor),
    "code": (
        rf"(?P<root>(?:[a-z]+ )*[a-z0-9]{{0,8}}?) ?{_LETTER} ?(?P<year>(?:19|20)\d\d|\d\d?){_TAIL}",
        _code,
    ),
    "year first": (rf"(?P<root>[a-z ]+?) ?(?P<year>\d\d) ?{_LETTER}{_TAIL}", _delivery),
    "yymm": (  # Shanghai's cu2305, and Zhengzhou's CF305.
        rf"(?P<root>(?:[a-z]+ )?[a-z]{{0,2}}) ?(?P<year>\d\d|(?<=[a-z])\d){_MM}{_TAIL}",
        lambda match: _delivery(match, yymm=True),
    ),
    "rank": (rf"(?!unnamed){_WORDS}(?P<rank>\d{{1,3}})(?:st|nd|rd|th)?{_TAIL}", _rank),
}
# Vendors' marks that the split into words would lose.
_MARKS = (
    # Refinitiv's roots that end in a digit, which would pass for a rank.
    (rf"^BL2(?=[c{MONTH_LETTERS}]\d)", "EBM"),
    (rf"^CFI2(?=[c{MONTH_LETTERS}]\d)", "EUA"),
    (r"(\d)\^(\d)$", r"\2\1"),  # Refinitiv gives the decade last: CLG4^2 is CLG24.
    (r"(?<=[A-Z])c(\d{1,3})\b", r" rank \1"),  # Refinitiv's LCOc1. Cc1 is corn, and CC1 cocoa.
    (r"\.c\.(\d{1,3})$", r" rank \1"),  # Databento's CL.c.0.
    (r"\.[nv]\.\d{1,3}$", ""),  # Its ranks by open interest or volume skip contracts at will.
    (r"(?i)^(.*\b(?:q|y|quarter|year|season)) ?\+ ?\d$", r"\1 cal 00"),  # Q+1 is always a strip.
)


@lru_cache(maxsize=20_000)
def readings(name: str) -> dict[str, Label]:
    """By form. A plain form stands alone, under the key "plain"."""
    if len(dates := set(date_readings(name).values())) == 1:
        date = dates.pop()
        if date.day == 1:  # A spreadsheet stores "Apr-19" as the first of the month.
            return {"plain": Label("delivery", 12 * (date.year - 1970) + date.month - 1)}
        return {"plain": Label("expiry", day_number(date))}
    # A remark in brackets is mostly a unit, but in "N (Jul 23)" it is the contract.
    name, *remark = re.split(r"\s*[(\[]([^()\[\]]*)[)\]]$", name[:200])
    found = _readings_of(name)
    if not found and remark:
        inside = _readings_of(remark[0])
        return {form: label for form, label in inside.items() if label.kind == "delivery"}
    return found


def _readings_of(name: str) -> dict[str, Label]:
    for mark, spelled_out in _MARKS:
        name = re.sub(mark, spelled_out, name)
    text = headers.subject(name) or headers.words(name)
    if plain := _matches(PLAIN_FORMS, text):
        return {"plain": next(iter(plain.values()))}
    found = _matches(OPEN_FORMS, text)
    if re.fullmatch(r"\d{1,4}([.,]\d{1,20})?", name, re.ASCII):
        found.pop("rank", None)
        found["number"] = Label("number", float(name.replace(",", ".")))
    return found


def _matches(forms: dict[str, Form], text: str) -> dict[str, Label]:
    return {
        form: label
        for form, (pattern, build) in forms.items()
        if (match := re.fullmatch(pattern, text, re.ASCII)) and (label := build(match))
    }
