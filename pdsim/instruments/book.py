"""A book: the user's trades as they wrote them, with no prices and no market in them."""

import datetime
from dataclasses import astuple, dataclass

import pandas as pd

from pdsim.data.phrases import name_list
from pdsim.display import Card, Shown
from pdsim.instruments.trades import PAYOFFS, STYLES

FUTURE, PHYSICAL, SWAP, SPREAD = "future", "physical", "swap", "spread"
TYPES = (FUTURE, PHYSICAL, SWAP, *PAYOFFS, SPREAD, *(f"{SPREAD} {kind}" for kind in PAYOFFS))
# Options on a period are a strip, with one for each month, unless they are a swaption: a single
# option on the whole period's price. The style "strip" only says so, and is the listed one.
AVERAGE, STRIP, SWAPTION = "average", "strip", "swaption"
BOOK_STYLES = (*STYLES, AVERAGE, STRIP, SWAPTION)
COLUMNS = ("type", "contract", "lots", "strike", "style", "price", "expiry", "label")
# Forty times the lines of a large producer's book, and thirty times its months.
MAX_LINES, MAX_MONTHS = 2_000, 10_000
_MOST_NAMED = 5


@dataclass(frozen=True)
class Line:
    """One line of a book.

    Attributes
    ----------
    type : str
        One of `TYPES`.
    contract : str
        A contract, a period, or the two sides of a spread. A period is a strip of its months.
    lots : float
        In each month. It is positive if long, and for output that will be sold.
    strike : float or None
        In the units of the quotes. For a swap it is the fixed price.
    style : str
        One of `BOOK_STYLES`, or "" for the listed one.
    price : float or None
        What was paid for one unit, in the units of the quotes, whichever side the lots are on.
    expiry : date or None
        An option's last day, if it is not the listed one.
    label : str
        The user's own words.
    number : int
        Where it stands in its file or table, from 1.
    unit : str
        "MW" or "therms a day" if `lots` counts those, and else "".
    """

    type: str
    contract: str
    lots: float
    strike: float | None = None
    style: str = ""
    price: float | None = None
    expiry: datetime.date | None = None
    label: str = ""
    number: int = 0
    unit: str = ""

    @property
    def cells(self) -> tuple[object, ...]:
        """What it holds under `COLUMNS`. Any unit follows the number of lots."""
        lots = f"{self.lots:.12g} {self.unit}" if self.unit else self.lots
        return self.type, self.contract, lots, *astuple(self)[3 : len(COLUMNS)]

    @property
    def kind(self) -> str:
        """For an option, its name in `PAYOFFS`, such as "call". It is "" for any other line."""
        kind = self.type.removeprefix(f"{SPREAD} ")
        return kind if kind in PAYOFFS else ""

    @property
    def title(self) -> str:
        """How a message names it."""
        return line_title(self.number, self.type, self.contract)


@dataclass(frozen=True)
class Unread:
    """A line that could not be read: its `number`, its `cells` in the order of `COLUMNS`, and the
    `problem`, which names the line and the remedy."""

    number: int
    cells: tuple[str, ...]
    problem: str


@dataclass(frozen=True, repr=False)
class Book(Shown):
    """Trades as `read_book` returns them. They hold no prices, so they suit any day's market.

    Give a book to `Market.value`, `risk`, `hedge`, `stress`, `explain` or `cash_flows`. Its `len`
    is the number of its `lines`. To change it, edit `to_frame()` and read that again.

    Attributes
    ----------
    lines : tuple of Line
        The trades. Each has the columns of `read_book` as attributes, and its `number` in the file.
    unread : tuple of Unread
        The lines that are left out, each with its `number`, its `cells` and its `problem`.
    notes : tuple of str
        What the reader decided, such as which columns it did not use.

    Examples
    --------
    >>> [(line.type, line.contract, line.lots) for line in book.lines]
    [('physical', 'Q4-25', 10.0), ('put', 'Q4-25', 8.0)]
    """

    lines: tuple[Line, ...]
    unread: tuple[Unread, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def problems(self) -> list[str]:
        """For each line that is left out, a message that names it, the cause and the remedy."""
        return [row.problem for row in self.unread]

    def to_frame(self) -> pd.DataFrame:
        """Return every line, read or not, as a table that `read_book` takes back.

        Returns
        -------
        DataFrame
            A row for each line, with the columns type, contract, lots, strike, style, price, expiry
            and label. A line that could not be read keeps its text.

        Examples
        --------
        >>> table = book.to_frame()
        >>> table.loc[1, "strike"] = 45
        >>> pdsim.read_book(table).lines[1].strike
        45.0
        """
        rows = [(line.number, line.cells) for line in self.lines]
        rows += [(row.number, row.cells) for row in self.unread]
        rows.sort(key=lambda row: row[0])
        return pd.DataFrame([cells for _, cells in rows], columns=list(COLUMNS), dtype=object)

    def __len__(self) -> int:
        return len(self.lines)

    def _card(self) -> Card:
        named = [
            f"{own.lots:g}{f' {own.unit}'.rstrip()} {own.type} {own.contract}" for own in self.lines
        ]
        figures = {
            "lines": name_list(named, _MOST_NAMED) if named else "",
            "notes": " ".join(self.notes),
        }
        table = self.to_frame().map(lambda cell: "" if cell is None else cell)
        more = len(self.unread) - _MOST_NAMED
        return Card(
            f"{len(self):,} line{'s' * (len(self) != 1)}",
            {name: text for name, text in figures.items() if text},
            table,
            " ".join(self.problems[:_MOST_NAMED]) + f" And {more:,} more." * (more > 0),
        )


def line_title(number: int, *words: str) -> str:
    """Return a line's name for a message, as in "Line 3 (put Cal-21)"."""
    shown = " ".join(f"{word:.40}" for word in words if word)
    return f"Line {number}" + f" ({shown})" * bool(shown)
