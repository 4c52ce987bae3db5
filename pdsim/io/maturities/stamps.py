"""What pdsim writes into the header of its own file of maturities, and how that is read back."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pdsim.data.markets import Listing, find_calendar
from pdsim.data.panel import BASE, Panel, calendar_of
from pdsim.data.steps import parse_step
from pdsim.errors import InputError
from pdsim.io.tables.cells import Cells

_STAMP = re.compile(
    r"\(pdsim: years(?:; dt=([\d.e/+-]+))?(?:; load=(base|peak))?(?:; calendar=([\w.-]+))?\)"
)
_DELIVERS = re.compile(r"(.*) \(delivers (\d\d?) months?\)")
_HEADER_ROWS = 10  # The header is the first, unless someone has typed a title above it.


@dataclass(frozen=True)
class Stamp:
    """What the corner cell settles, beyond that the figures are years."""

    dt: float | None
    load: str
    market: Listing | None


def stamp_text(panel: Panel, dt: str) -> str:
    """Return what follows the corner cell's name. `dt` is "" if the rows imply the step."""
    parts = {"dt": dt}
    if panel.delivery_months is not None:
        market = calendar_of(panel)
        parts |= {"load": panel.load, "calendar": market.code if market else ""}
    return f" (pdsim: years{''.join(f'; {key}={text}' for key, text in parts.items() if text)})"


def stamp_in(heads: str) -> Stamp | None:
    """Return the stamp among the headers of a table of maturities, if pdsim wrote it."""
    if not (found := _STAMP.search(heads)):
        return None
    dt, load, code = found.groups()
    return Stamp(
        parse_step(dt) if dt else None, load or BASE, find_calendar(code) if code else None
    )


def header_text(name: str, months: int) -> str:
    """Return a contract's header with its length, which a name of the user's own need not show."""
    return f"{name} (delivers {months} month{'s' * (months > 1)})"


def without_lengths(cells: Cells) -> tuple[Cells, dict[str, int]]:
    """Return the cells with plain names for such headers, and the months of delivery by name."""
    found = {cell: _DELIVERS.fullmatch(cell) for cell in cells.text[:_HEADER_ROWS].ravel()}
    names = {cell: match[1] for cell, match in found.items() if match}
    if not names:
        return cells, {}
    text = cells.text.copy()
    text[:_HEADER_ROWS] = [[names.get(cell, cell) for cell in row] for row in text[:_HEADER_ROWS]]
    return replace(cells, text=text), {match[1]: int(match[2]) for match in found.values() if match}


def lengths_of(names: list[str], lengths: dict[str, int]) -> np.ndarray | None:
    """Return the months of delivery of each of the `names`, or None if the table gave none."""
    if lengths and (bare := [name for name in names if name not in lengths]):
        raise InputError(
            f"{bare[0]:.60} has no length, as the other contracts do. Head it like "
            f"{header_text(bare[0][:60], 3)!r}.",
            kind="bad-cell",
            place=bare[0],
        )
    return np.array([lengths[name] for name in names]) if lengths else None
