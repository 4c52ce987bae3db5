"""A part that a page adds to a fit's report, such as a price or a hedge."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Section:
    """tables: as text, for the report. charts: by caption. sheets: as numbers, for a workbook."""

    title: str
    sentences: list[str] = field(default_factory=list)
    tables: list[pd.DataFrame] = field(default_factory=list)
    charts: dict[str, Any] = field(default_factory=dict)
    sheets: dict[str, pd.DataFrame] = field(default_factory=dict)
