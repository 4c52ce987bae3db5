"""Figures as people read them in messages, with as many decimals each time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pdsim.data.steps import DAYS_A_YEAR, is_daily


def decimals(prices: ArrayLike) -> int:
    """How many a market's prices need: 2 for oil at 50, 3 for gas at 3, none from 10,000."""
    sizes = np.abs(np.asarray(prices, dtype=float))
    if not (sizes := sizes[sizes > 0]).size:
        return 2
    magnitude = int(np.floor(np.log10(np.median(sizes))))
    return 0 if magnitude >= 4 else int(np.clip(3 - magnitude, 2, 8))


def fixed(value: float, places: int) -> str:
    """1,234.50, with a true minus sign, and never −0.00. A dash stands for no figure."""
    if not np.isfinite(value):
        return "–"
    return f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")


def duration_text(years: float) -> str:
    """A time in the unit that suits it: 16 days, 2.6 months, 1.1 years."""
    unit, size = "year", years
    if years < 0.95:
        unit, size = ("month", 12 * years) if years > 1.95 / 12 else ("day", DAYS_A_YEAR * years)
    figure = f"{size:.0f}" if size >= 10 else f"{size:.2g}"
    return f"{figure} {unit}{'s' * (figure != '1')}"


def name_list(names: Sequence[str], most: int = 3) -> str:
    """As in "F9", "F9 and F13", or "F1, F5, F9 and 2 more"."""
    *first, last = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return f"{', '.join(first)} and {last}" if first else last


def share_text(share: float) -> str:
    """A share of a variance, which a good hedge makes very small."""
    return f"{share:.1%}" if share >= 0.01 else f"{share:.2%}"


def rows_text(rows: int, years: float) -> str:
    """Return a span of so many `rows`, which take those `years`: in days if the rows are daily."""
    return f"{rows} day{'s' * (rows > 1)}" if is_daily(years / rows) else duration_text(years)
