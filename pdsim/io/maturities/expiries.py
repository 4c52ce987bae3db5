"""Expiries from the user's own list of contracts and their last trading days."""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.labels import headers
from pdsim.data.labels.contracts import Life, delivery_month, identify
from pdsim.data.labels.names import Label
from pdsim.data.labels.row_labels import cell_name, first_cell
from pdsim.data.labels.spelling import month_numbers
from pdsim.errors import InputError
from pdsim.io.choices import Options, some
from pdsim.io.maturities.by_calendar import as_ranks, deliveries, nearby, roll_note
from pdsim.io.maturities.by_contract import ByContract, Times
from pdsim.io.tables.cells import BLANK, DATE, TEXT, Cells

# Listed months can be this many times as far apart as usual, and a month more; else one is missing.
_WIDEST_GAP = 1.6
_NARROWEST_GAP = 3  # A gap this many times smaller than usual is between two markets' contracts.


@dataclass(frozen=True)
class ExpiryTable:
    """Expiries as days since 1970, and the other cells of each one's row."""

    days: Array
    names: list[list[str]]


def read_expiries(cells: Cells) -> ExpiryTable:
    """The column of last trading days, and the names beside it."""
    counts = (cells.kind == DATE).sum(axis=0)
    places = np.flatnonzero(2 * counts > counts.max())
    if not counts.any():
        raise InputError(
            "The table of expiries has no dates. Give it a contract and a date a row.",
            kind="no-dates",
        )
    if len(places) > 1:
        heads = {p: cells.text[: (cells.kind[:, p] == DATE).argmax(), p] for p in places}
        places = np.array([p for p in places if "expiry" in map(headers.role, heads[p])])
        if len(places) != 1:
            raise InputError(
                "The table of expiries has several columns of dates. Head one 'expiry'; "
                "or, if it has a row for each date, give it as the maturities.",
                kind="which-column",
            )
    kinds = cells.kind[:, places[0]]
    rows = np.flatnonzero(kinds == DATE)
    if (wrong := kinds[rows[0] : rows[-1]] == TEXT).any():
        row = rows[0] + wrong.argmax()
        raise InputError(
            f"{cells.text[row, places[0]]!r:.60} on {cells.line(row)} of the expiries is not a "
            "date. Correct it.",
            kind="bad-cell",
            place=cells.line(row),
        )
    others = [p for p in np.flatnonzero((cells.kind[rows] != BLANK).any(axis=0)) if p != places[0]]
    return ExpiryTable(
        cells.value[rows, places[0]], [list(cells.text[rows, p]) for p in others[:20]]
    )


def by_list(table: ByContract, listed: ExpiryTable, options: Options, notes: list[str]) -> Times:
    """By delivery month, or else by name; or in turn, for nearby ranks."""
    labels, days = as_ranks(table, notes), table.needs_days()
    rows = _rows_of_market(labels, listed)
    expiries, kinds = listed.days[rows], {label and label.kind for label in labels}
    if kinds == {"rank"}:
        found = _counted_off(table, list(filter(None, labels)), np.unique(expiries), options)
        notes.append(roll_note(options))
        return Times(found, "expiry", "expiries")
    known: dict[object, set[float]] = {}
    months = month_numbers(expiries).astype(int)
    for column in listed.names:
        texts = [column[row] for row in rows]
        own = identify(texts, [Life(month, month, month) for month in months], "months")
        for text, label, day, month in zip(texts, own, expiries, months, strict=True):
            known.setdefault(headers.words(text), set()).add(day)
            if label and label.kind == "delivery":
                known.setdefault(float(delivery_month(label, month)), set()).add(day)
    shape = (len(days), len(labels))
    wanted = deliveries(table, options) if kinds == {"delivery"} else np.zeros(shape) + np.inf
    found, faults = np.empty(shape), dict[str, list[str]]()
    for n, name in enumerate(table.names):
        for month in np.unique(wanted[:, n]):
            by_name, by_month = known.get(headers.words(name), set()), known.get(month, set())
            dates = (by_name & by_month) or by_name or by_month
            found[wanted[:, n] == month, n] = min(dates, default=np.nan)
            if len(dates) != 1:
                faults.setdefault("more than one" if dates else "no", []).append(name)
    for fault, names in faults.items():
        raise InputError(
            f"The table of expiries has {fault} date for {some(names)}. Give each contract one.",
            kind="mismatch",
            place=names[0],
            offers=[options.offer("Or choose other contracts (--columns).", "columns")],
        )
    return Times(found, "expiry", "expiries")


def _rows_of_market(contracts: list[Label | None], table: ExpiryTable) -> list[int]:
    """All rows, or those of the columns' market if the table lists several."""
    roots = {label.root for label in contracts if label and label.root}
    for column in table.names:
        found = identify(column)
        marks = [
            label.root if label else headers.words(text)
            for text, label in zip(column, found, strict=True)
        ]
        if rows := [row for row, mark in enumerate(marks) if mark in roots]:
            return rows
    return list(range(len(table.days)))


def _counted_off(table: ByContract, ranks: list[Label], expiries: Array, options: Options) -> Array:
    days = table.needs_days()
    gaps = np.diff(expiries) if len(expiries) > 1 else np.array([31.0])
    if gaps.max() > _WIDEST_GAP * np.median(gaps) + 31 or _NARROWEST_GAP * gaps.min() < np.median(
        gaps
    ):
        raise InputError(
            "The expiries are unevenly spaced, so they cannot be counted off as nearby ranks. "
            "List every contract of one market.",
            kind="mismatch",
            place="expiries",
        )
    found = nearby(days, ranks, expiries, options.roll_days or 0)
    too_early = days < expiries[0] - gaps.max() - 3
    if (uncovered := table.frame.notna().to_numpy() & (np.isnan(found) | too_early[:, None])).any():
        raise InputError(
            f"The expiries do not reach the quote {first_cell(uncovered, *table.frame.axes)}. "
            "Add the missing contracts.",
            kind="mismatch",
            place=cell_name(uncovered, *table.frame.axes),
        )
    return found
