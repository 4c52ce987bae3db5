"""Base and peak load are different markets: which the rows, columns and tables hold."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.data.labels import headers
from pdsim.data.labels.period_names import OFF_PEAK, load_in, period_in
from pdsim.data.panel import BASE, LOADS, PEAK
from pdsim.errors import InputError
from pdsim.io.choices import asking, some
from pdsim.io.quotes.fields import leave_out
from pdsim.io.quotes.long_table import Quotes, Request
from pdsim.io.tables.cells import NUMBER, TEXT
from pdsim.io.tables.table import Table

_LETTERS = {"b": BASE, "bl": BASE, "p": PEAK, "pl": PEAK, "o": OFF_PEAK, "op": OFF_PEAK}
_MOST_NAMES = 20_000  # Distinct cells. A column with more holds remarks or ids, and no products.


def of_one_load(table: Table, request: Request, notes: list[str]) -> tuple[Table, str]:
    """Return the table without the rows or columns of other loads, and its load if it names one."""
    wanted = request.options.load
    for column in (c for c in table.columns if c.kind == TEXT and c.role != "other"):
        codes, texts = pd.factorize(table.texts(column))
        letters = _LETTERS if headers.mentions(column.title, headers.LOAD_WORDS) else {}
        texts = [letters.get(text.lower(), text) for text in texts[: _MOST_NAMES + 1]]
        if len(texts) <= _MOST_NAMES and any(loads := [load_in(text) for text in texts]):
            load, kept = _choose(loads, wanted)
            if not (rows := np.array(kept)[codes]).all():
                notes.append(f"Left out: {(~rows).sum():,} rows (not {load} load)")
            return table.keeping(rows), load
    named = {
        column: load
        for column in table.columns
        if (load := load_in(column.title))
        or (column.kind == NUMBER and not column.role and column.name)
    }
    if any(named.values()):
        named = {c: load for c, load in named.items() if load or period_in(c.name, 0)}
        load, kept = _choose(list(named.values()), wanted)
        others = [column for column, stays in zip(named, kept, strict=True) if not stays]
        leave_out(others, f"not {load} load", notes)
        return replace(table, columns=[c for c in table.columns if c not in others]), load
    return table, next(filter(None, map(load_in, (*table.titles, *request.titles))), "")


def tables_of_one_load(
    titles: Sequence[str], parts: Sequence[Quotes], wanted: str | None, notes: list[str]
) -> list[Quotes]:
    """Return the quotes of those tables that hold the load which is wanted, or the only one."""
    if not any(loads := [part.load for part in parts]):
        return list(parts)
    load, kept = _choose(loads, wanted)
    if others := [title for title, stays in zip(titles, kept, strict=True) if not stays]:
        notes.append(f"Left out: {some(others)} (not {load} load)")
    return [replace(part, load=load) for part, stays in zip(parts, kept, strict=True) if stays]


def _choose(loads: Collection[str], wanted: str | None) -> tuple[str, list[bool]]:
    """Return one of the `loads`, and which are that. Beside others, no word means base load."""
    held = {load or BASE for load in loads}
    if held >= set(LOADS) and wanted is None:
        raise InputError(
            "The data hold both base and peak load, which are different markets.",
            kind="several-markets",
            place="load",
            **asking("load", "Choose one with"),
        )
    chosen = next(load for load in (wanted, BASE, PEAK, OFF_PEAK) if load in held)
    assert chosen is not None
    return chosen, [(load or BASE) == chosen for load in loads]
