"""The top of a file as it stands, for a user who must say which column is which."""

from dataclasses import dataclass

import pandas as pd

from pdsim.io.choices import Options
from pdsim.io.tables import sheets
from pdsim.io.tables.cells import classify
from pdsim.io.tables.chosen_columns import header_row
from pdsim.io.tables.files import Source, gather
from pdsim.io.tables.grid import Grid

_ROWS, _COLUMNS = 12, 100


@dataclass(frozen=True)
class Preview:
    """`rows`: text, by line and column number from 1. `headers`: of each column, or ""."""

    title: str
    rows: pd.DataFrame
    headers: list[str]


def preview(prices: Source, sheet: str | None = None, encoding: str | None = None) -> Preview:
    """Of the first table of prices."""
    found = sheets.open_prices(
        gather(prices, []), sheet, None, Options(encoding=encoding), False, []
    )
    grid = next(iter(found.prices))
    top = Grid.of_rows(grid.corner(_ROWS, _COLUMNS), grid.form)
    # Only the kinds of the cells matter here, so no doubt about their values may stop it.
    cells = classify(top, Options(date_order="dmy", decimal="point"), [])
    (height, width), row = cells.text.shape, header_row(cells)
    rows = pd.DataFrame(cells.text, range(1, height + 1), [str(n + 1) for n in range(width)])
    return Preview(grid.title, rows, [""] * width if row is None else list(cells.text[row]))
