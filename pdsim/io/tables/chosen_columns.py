"""The columns that the user has named, by header or by number."""

import numpy as np

from pdsim.data.labels.headers import words
from pdsim.errors import InputError
from pdsim.io.choices import Options, some
from pdsim.io.tables.cells import DATE, NUMBER, TEXT, Cells

_MOST_ROWS_ABOVE = 50


def chosen_roles(cells: Cells, options: Options) -> dict[int, str]:
    """By place: date, contract, expiry or maturity; and price, if it was given by number.

    A price column's header may stand over many columns, one for each contract, so the layouts
    match it themselves.
    """
    roles: dict[int, str] = {}
    for role in ("date", "contract", "expiry", "maturity", "price"):
        wanted = getattr(options, f"{role}_column")
        if not wanted or (role == "price" and not wanted.strip().isdecimal()):
            continue
        several = role == "contract" and _by_header(cells, wanted) is None
        for name in wanted.split(",") if several else [wanted]:
            place = _place(cells, name.strip(), role)
            if place in roles and {role, roles[place]} - {"contract", "expiry", "maturity"}:
                raise InputError(
                    f"Column {place + 1} is given as both the {roles[place]} and the {role}. "
                    "Change one of them.",
                    kind="argument",
                    place=f"{role}_column",
                )
            roles[place] = role
    return roles


def header_row(cells: Cells) -> int | None:
    """A first guess, for listing the columns: the row of most words and no values."""
    top = cells.kind[:_MOST_ROWS_ABOVE]
    valued = (top == NUMBER) | (top == DATE)
    worded = (top == TEXT).sum(axis=1) * ~valued.any(axis=1)
    return int(worded.argmax()) if worded.any() else None


def _by_header(cells: Cells, name: str) -> int | None:
    headers = np.argwhere(cells.kind[:_MOST_ROWS_ABOVE] == TEXT)
    for spell in (str.strip, words):
        if rows := [(row, p) for row, p in headers if spell(cells.text[row, p]) == spell(name)]:
            return int(min(rows, key=lambda hit: hit[0] != header_row(cells))[1])
    return None


def _place(cells: Cells, name: str, role: str) -> int:
    width = cells.text.shape[1]
    place = int(name[:9]) - 1 if name.isdecimal() else _by_header(cells, name)
    if place is not None and 0 <= place < width:
        return place
    row = header_row(cells)
    names = [] if row is None else [text for text in cells.text[row] if text]
    raise InputError(
        f"There is no column {name!r:.60} to take the {role} from. Choose "
        f"{f'from {some(names, 30)}, or ' if names else ''}a number from 1 to {width}.",
        kind="not-found",
        place=f"{role}_column",
    )
