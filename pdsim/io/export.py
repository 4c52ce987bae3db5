"""CSV files that spreadsheets open safely and that `read_panel` reads back."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.panel import Panel, check_panel
from pdsim.data.steps import find_steps, step_text
from pdsim.errors import InputError
from pdsim.io.maturities.stamps import header_text, stamp_text
from pdsim.io.maturities.units import is_plainly_years
from pdsim.io.quotes.prices import are_logs_of_ticks
from pdsim.saving import FilePath, check_path, save

_FORMULA = re.compile(r"'*\s*[-=+@]")


def write_panel(panel: Panel, folder: FilePath) -> None:
    """Write a panel as prices.csv and maturities.csv, which `read_panel` reads back exactly.

    Parameters
    ----------
    panel : Panel
        The prices, and their maturities in years.
    folder : str or Path
        Where to write them. It is made if need be.

    Raises
    ------
    OSError
        If either cannot be written. Both old files then stay as they were.

    Examples
    --------
    >>> pdsim.write_panel(panel, "clean")
    >>> pdsim.read_panel("clean/prices.csv", "clean/maturities.csv").prices.shape
    (300, 12)
    """
    save(panel_files(panel, folder))


def panel_files(panel: Panel, folder: FilePath) -> dict[FilePath, str]:
    """The text of both files, by path. The folder is made if need be."""
    check_panel(panel)
    Path(check_path(folder)).mkdir(parents=True, exist_ok=True)
    return {
        Path(folder, "prices.csv"): to_csv(panel.prices),
        Path(folder, "maturities.csv"): maturities_csv(panel),
    }


def to_csv(table: pd.DataFrame) -> str:
    """Every digit of the numbers, and no formulas."""
    return defused(table).to_csv(lineterminator="\n")


def defused(table: pd.DataFrame) -> pd.DataFrame:
    """With an apostrophe before any text that a spreadsheet would run as a formula."""
    safe = table.rename(columns=_as_text)
    if table.index.dtype.kind not in "iufM":
        safe = safe.rename(index=_as_text)
    for name in safe.select_dtypes(exclude=["number", "datetime", "bool"]):
        safe[name] = safe[name].map(_as_text)
    return safe


def maturities_csv(panel: Panel) -> str:
    """The corner cell says what the tables alone would leave open, such as a given step."""
    years, prices = panel.maturities.to_numpy(), panel.prices.to_numpy()
    implied = False
    with suppress(InputError):
        steps, _ = find_steps(panel.prices.index, years, None)
        implied = np.allclose(steps[1:], panel.steps[1:], rtol=1e-9, atol=0)
    table, months = panel.maturities, panel.delivery_months
    corner = table.index.name
    dt = step_text(panel.dt, exact=True) if not implied and np.ptp(panel.steps) < 1e-12 else ""
    if (
        dt
        or months
        or (prices == 0).any()
        or are_logs_of_ticks(prices)
        or not is_plainly_years(years)
    ):
        corner += stamp_text(panel, dt)
    if months:
        table = table.set_axis(list(map(header_text, table.columns, months)), axis=1)
    return to_csv(table.rename_axis(corner))


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
