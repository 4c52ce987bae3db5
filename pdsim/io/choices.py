"""The choices that settle what a file leaves open, shared by the library, the CLI and the page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pdsim.data.inputs.arguments import one_of
from pdsim.data.panel import DOUBT, LOADS
from pdsim.data.steps import UNITS
from pdsim.errors import InputError, Offer, offer

SOURCES = ("maturities", "tenors", "expiries", "calendar")  # Of maturities; one at a time.
ALL_PERIODS = '--periods all, or periods="all",'  # As notes name it, for the shell and for Python.
AS_ONE_DAY = (
    f"{DOUBT}Periods of several months are priced as if delivered on one day; {ALL_PERIODS} reads "
    "them as periods"
)
# Each option that takes one of a few words: the words, and a line of help.
CHOICES: dict[str, tuple[tuple[str, ...], str]] = {
    "layout": (
        ("wide", "long", "blocks"),
        "a column for each contract, a row for each quote, or blocks with their own dates",
    ),
    "date_order": (("dmy", "mdy", "ymd"), "the order of day, month and year in 01/02/2024"),
    "decimal": (("point", "comma"), "the decimal mark in 1.234 or 1,234"),
    "maturity_unit": (tuple(UNITS), "the unit of maturities given as numbers"),
    "duplicates": (("first", "last"), "which row to keep where a date stands twice"),
    "zeros": (("prices", "gaps"), "whether prices such as 0 or -999 are real, or stand for gaps"),
    "names": (("ranks", "months"), "whether names such as Z25 are nearby ranks or delivery months"),
    "doubts": (("stop", "note"), "what a doubtful result, such as two equal columns, leads to"),
    "periods": (("all", "months"), "whether to keep quarters, seasons and years beside months"),
    "load": (LOADS, "which load of power to read, where the data hold both"),
    "row_order": (("oldest-first", "newest-first"), "the order of rows that have no dates"),
}
# Each option that takes free text, with a line of help.
TEXTS = {
    "dt": "years between rows, like 5/265; by default from the dates",
    "sheet": "the workbook's sheet of prices, or several, like CL*",
    "maturities_sheet": "the workbook's sheet of maturities or expiries",
    "columns": "the contracts to keep, like CL1,CL2 or CL*",
    "roll_days": "how many weekdays early ranks roll: 1 if on the day of expiry",
    "months": "the listed months that ranks count, like HKNUZ or all; by default the market's",
    "encoding": "of a text file that is not Unicode, like cp1251",
}
# Each option that names a column by its header or its number, with a line of help.
COLUMNS = {
    "date_column": "the day of each quote",
    "contract_column": "the contract of each row; several, like month,year, are joined",
    "price_column": "the price, where a contract has several figures",
    "expiry_column": "the last trading day of each row's contract",
    "maturity_column": "the time left to each row's contract",
}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_panel` that shape how one file is read.

    While `periods` is None, every contract is read as delivering on one day.
    """

    layout: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    maturity_unit: str | None = None
    duplicates: str | None = None
    zeros: str | None = None
    row_order: str | None = None
    encoding: str | None = None
    columns: Sequence[str] = ()
    price_column: str | None = None
    date_column: str | None = None
    contract_column: str | None = None
    expiry_column: str | None = None
    maturity_column: str | None = None
    months: str | None = None
    roll_days: int | None = None
    names: str | None = None
    doubts: str | None = None
    periods: str | None = None
    load: str | None = None

    def __post_init__(self) -> None:
        for name, (words, _) in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), words)
        if self.expiry_column and self.maturity_column:
            raise InputError(
                "Give an expiry column or a maturity column, not both.",
                kind="argument",
                place="maturity_column",
            )

    def offer(self, sentence: str, *names: str) -> Offer | None:
        """Advice to set those options, or None if the first of them is already given."""
        return None if getattr(self, names[0]) else offer(sentence, *names)


class Undecided(InputError):
    """A file leaves open its date order or decimal mark, which the files beside it may settle."""


class NoQuotes(InputError):
    """A file holds no figures, which is no fault in one of many."""

    def __init__(self, *args: object, kind: str = "no-quotes", **fields: Any) -> None:
        super().__init__(*args, kind=kind, **fields)


def setting(name: str) -> str:
    """How a message names an option: the date order (--date-order dmy, mdy or ymd)."""
    *most, last = CHOICES[name][0]
    flag = name.replace("_", "-")
    return f"the {name.replace('_', ' ')} option (--{flag} {', '.join(most)} or {last})"


def asking(name: str, lead: str = "Set", likely: Sequence[str] = ()) -> dict[str, Any]:
    """The fields of an `InputError` that one of the `CHOICES` answers."""
    sentence = f"{lead} {setting(name)}."
    return {"offers": [offer(sentence, name)], "answers": likely or CHOICES[name][0]}


def doubt_note(cause: str) -> str:
    """A note of something that may make the reading wrong. Pages show it as a warning."""
    return f"{DOUBT}{cause.removesuffix('.')}"


def without_flags(note: str) -> str:
    """A reader's note, less its advice on flags, for someone who did not read the file."""
    return re.sub(r" \([^();]*--[^()]*\)|; [^();]*--[^()]*", "", note)


def some(items: Sequence[object], most: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    shown = ", ".join(f"{item!s:.60}" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"
