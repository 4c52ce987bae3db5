"""From one row's cells to a `Line`, or to an `InputError` that says how to mend the row."""

import re
from collections.abc import Iterable, Mapping

from pdsim.data.labels.headers import words
from pdsim.data.terms import AMERICAN, EUROPEAN, MEGAWATTS, THERMS_A_DAY
from pdsim.errors import InputError
from pdsim.instruments import book
from pdsim.instruments.book import AVERAGE, FUTURE, PHYSICAL, SPREAD, STRIP, SWAP, SWAPTION, Line
from pdsim.instruments.trades import CALL, PAYOFFS, PUT
from pdsim.io.tables.records import Cell, Habits, as_text, date_in, dates_in, number_in

# A line whose meaning depends on its neighbours is kept with this word in its type. Among other
# lines it might be read without a word.
UNSURE = "unsure"
_LONG, _SHORT = "long", "short"
# What each word of the type, the style and the side may mean. A need is output with a minus sign.
_MEANINGS = {
    "futures?|fut|f": [FUTURE],
    "physical|phys": [PHYSICAL],
    "output|production": [PHYSICAL, _LONG],
    "need|consumption": [PHYSICAL, _SHORT],
    "swaps?": [SWAP],
    "calls?|c|cap": [CALL],
    "puts?|p|floor": [PUT],
    "spreads?|cso": [SPREAD],
    "european|euro?|e": [EUROPEAN],
    "american|amer|am": [AMERICAN],
    "average|avg|asian|apo": [AVERAGE],
    "swaptions?": [SWAPTION],
    "long|buy|bought|b|l": [_LONG],
    "short|sell|sold|s": [_SHORT],
    "options?|opt|calendar|price|style|listed|strip": [],
}
NUMBER_COLUMNS = ("lots", "strike", "price")
# How the lots' header, or one of their cells, may end.
_UNITS = {MEGAWATTS: r"mw|megawatts?", THERMS_A_DAY: r"(therms?|th) ?(/|a |per )? ?(day|d)"}


def without_unit(cell: Cell) -> tuple[Cell, str]:
    """Return a cell less any MW or therms a day at its end, and that unit or ""."""
    for unit, pattern in _UNITS.items():
        if found := re.search(rf"(?<![a-z])[(\[]?({pattern})[)\]]?$", as_text(cell), re.I):
            return as_text(cell)[: found.start()].strip(), unit
    return cell, ""


def is_type(cell: Cell) -> bool:
    """Return whether every word of a cell belongs in the column of types."""
    return all(_meaning(word) is not None for word in words(as_text(cell)).split())


def read_line(row: Mapping[str, Cell], number: int, habits: Habits) -> Line:
    """Read a row that has a cell for each of the book's columns, "kind", "side" and "second".

    Its "unit" is that of its lots.
    """
    said = {
        meaning for name in ("type", "kind", "style", "side") for meaning in _said(name, row[name])
    }
    lots, strike, price = (
        number_in(name, row[name], habits, is_count=name == "lots") for name in NUMBER_COLUMNS
    )
    expiry, contract = date_in("expiry", row["expiry"], habits), as_text(row["contract"])
    if row["second"]:
        contract, said = f"{contract}/{as_text(row['second'])}", said | {SPREAD}
    if SWAPTION in said:  # It is always European.
        said -= {EUROPEAN}
    trade, style = _type(said, strike is not None), _one(said, book.BOOK_STYLES)
    if trade in PAYOFFS and words(as_text(row["style"])) == STRIP:
        style = style or STRIP
    if strike == 0 and trade in (FUTURE, PHYSICAL):  # Brokers' statements fill the column so.
        strike = None
    if not contract and expiry and trade == FUTURE:
        contract, expiry = str(expiry), None
    elif len(dates := dates_in(contract, habits)) == 1:
        contract = str(dates.pop())
    if not contract:
        raise InputError("It has no contract. Give a code, a month, a quarter or a year.")
    if lots is None:
        raise InputError("It has no lots. Give their number, with a minus sign if you are short.")
    if (side := _one(said, (_LONG, _SHORT))) == _LONG and lots < 0:
        raise InputError("Its words say long, but its lots are negative. Change one of the two.")
    lots = -abs(lots) if side == _SHORT else lots
    label, unit = as_text(row["label"]), as_text(row["unit"])
    line = Line(trade, contract, lots, strike, style, price, expiry, label, number, unit)
    _check_terms(line)
    return line


def _check_terms(line: Line) -> None:
    if line.kind and line.strike is None:
        raise InputError("An option needs a strike. Give it in the units of the quotes.")
    if line.kind and (line.price or 0) < 0:
        raise InputError("A premium is never negative. If you sold the option, negate its lots.")
    if line.kind and line.type != line.kind and line.style not in ("", EUROPEAN):
        raise InputError("Options on spreads are priced as European. Clear the style.")
    if line.kind and not PAYOFFS[line.kind].is_plain and line.style in (AMERICAN, AVERAGE):
        raise InputError(f"A {line.kind} is priced as European. Clear the style.")
    if line.type == SWAP and line.strike is None and line.price is None:
        raise InputError("A swap needs its fixed price. Give it as the strike.")
    if line.type == PHYSICAL and line.strike is not None:
        raise InputError(
            "Physical output is sold at the market's price, so it has no strike. For a sale at a "
            "fixed price, add a swap with negative lots."
        )
    if not line.kind and line.style:
        raise InputError(f"Only an option has a style, and this is a {line.type}. Clear it.")
    if not line.kind and len({line.strike, line.price} - {None}) > 1:
        raise InputError(
            f"A {line.type} has one price, but its strike and price differ. Clear one."
        )


def _meaning(word: str) -> list[str] | None:
    if any(word in kind.split() for kind in PAYOFFS):
        return [word]
    return next((said for known, said in _MEANINGS.items() if re.fullmatch(known, word)), None)


def _said(column: str, cell: Cell) -> list[str]:
    if is_type(cell):
        return [said for word in words(as_text(cell)).split() for said in _meaning(word) or []]
    if UNSURE in words(as_text(cell)):
        raise InputError(
            "Its file left this line in doubt. Check its figures and dates, and then delete the "
            f"word {UNSURE}."
        )
    if "collar" in words(as_text(cell)):
        raise InputError("A collar is two lines. Write its put and its call, each with a strike.")
    choices = {"style": book.BOOK_STYLES, "side": ("buy", "sell")}.get(column, book.TYPES)
    raise InputError(f"{as_text(cell)!r:.40} is no {column}. Use one of {', '.join(choices)}.")


def _one(said: set[str], options: Iterable[str]) -> str:
    if len(found := [option for option in options if option in said]) > 1:
        raise InputError(f"It says both {found[0]} and {found[1]}. Keep one.")
    return found[0] if found else ""


def _type(said: set[str], has_strike: bool) -> str:
    # An option on a future, or a spread of futures, may well say "future" too.
    kinds = _kinds(said)  # A name of several words is not itself among what was said.
    plain = _one(said | {*kinds}, (PHYSICAL, SWAP, *kinds)) or FUTURE * (FUTURE in said)
    if SPREAD in said and plain in (PHYSICAL, SWAP):
        raise InputError(
            f"A spread is of futures. Write the two sides of this {plain} as two lines."
        )
    if SPREAD in said:
        return f"{SPREAD} {plain}" if plain in PAYOFFS else SPREAD
    if not plain and (has_strike or said & set(book.BOOK_STYLES)):
        raise InputError(f"It has no type. Give one of {', '.join(book.TYPES)}.")
    return plain or FUTURE


def _kinds(said: set[str]) -> list[str]:
    """The kind of option whose name has just those words, if any; or both, if they conflict."""
    own = said & {word for kind in PAYOFFS for word in kind.split()}
    if {CALL, PUT} <= own:
        return [CALL, PUT]
    found = [kind for kind in PAYOFFS if set(kind.split()) == own]
    if own and not found:
        raise InputError(f"It names no kind of option. Use one of {', '.join(PAYOFFS)}.")
    return found
