"""The last look at a reading, whatever its layout: results that no market would give."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.labels.contracts import is_month_number
from pdsim.data.panel import MAX_MATURITY, Panel, with_notes
from pdsim.data.quality.faults import find_fault
from pdsim.data.quality.unit_changes import UnitChange
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.errors import InputError, Offer, offer
from pdsim.io.choices import Options, doubt_note, some
from pdsim.io.maturities.by_contract import Times, days_of
from pdsim.io.maturities.units import counts_down

_LEAST_ROWS = 5  # Before a pattern down a column is taken for more than chance.
_FAR_YEARS = 2.0  # Beyond this, exchanges do settle untraded neighbours at one price.
_SIZE_GAP = 10  # Times the other columns' prices. No curve is that steep.
Doubt = tuple[InputError, bool]  # Its `cause` is the note. With it, whether it stops the read.
_LEAST_YYYYMM, _YYYYMMDD = 190_000, (19e6, 21e6)  # Months and dates of this century and the last.
_LEAST_CODE = 1000  # A smaller whole number that never changes may be a stale price.
_MOSTLY_RISING = 0.8  # Of the steps. Rolls raise a true maturity on far fewer.
_MOSTLY_SHARED = (
    0.4  # Of neighbouring contracts. Quarters beside their months share fewer expiries.
)


def check_result(
    prices: pd.DataFrame, years: Array, times: Times, options: Options, notes: list[str]
) -> None:
    """Stop at the first doubt, or note each if the options say so. Rows run oldest first."""
    quoted = np.where(prices.notna(), years, np.nan)
    for doubt, stops in (
        *_identifiers(prices, options),
        *_maturities(prices, quoted, times, options),
        *_twins(prices, quoted, times, options),
    ):
        if stops and options.doubts != "note":
            raise doubt
        notes.append(doubt_note(doubt.cause))


def checked_for_faults(panel: Panel, doubts: str | None) -> Panel:
    """Stop at a change of unit, unless `doubts` is "note", and note a column that is out of step.

    That column may be a stale one, which was read rightly. A fit of it fails its volatility check.
    """
    fault = find_fault(panel)
    if isinstance(fault, UnitChange) and doubts != "note":
        real = offer("If the market did move so, say so (--doubts note).", "doubts")
        raise InputError(
            fault.finding,
            kind="unit-change",
            place=fault.place,
            offers=[offer(fault.remedy), real],
        )
    return with_notes(panel, [doubt_note(f"{fault.finding} {fault.remedy}")] if fault else [])


def check_not_maturities(prices: pd.DataFrame, options: Options) -> None:
    """Before any question about zeros or logs, whose answer would lead to a wrong reading."""
    days = days_of(prices)
    if options.doubts != "note" and days is not None and counts_down(prices.to_numpy(), days):
        raise InputError(
            "The prices count down by the day, as maturities do. Give the file of prices.",
            kind="implausible",
        )


def _doubt(cause: str, *offers: Offer | None, place: str = "") -> InputError:
    return InputError(cause, kind="implausible", place=place, offers=offers)


def _identifiers(prices: pd.DataFrame, options: Options) -> Iterator[Doubt]:
    """Columns of contract numbers, row numbers, codes or volumes, read as prices."""
    remedies = (
        offer("Leave that column out."),
        options.offer(
            "If the file has one column of prices, name it (--price-column).", "price_column"
        ),
        options.offer("If it has several, name those (--columns).", "columns"),
    )
    columns = zip(prices.columns, prices.to_numpy().T, strict=True)
    series = {name: values[~np.isnan(values)] for name, values in columns}
    series = {name: values for name, values in series.items() if len(values) >= _LEAST_ROWS}
    whole = {name: values for name, values in series.items() if not (values % 1).any()}
    sizes = [np.median(np.abs(values)) for name, values in series.items() if name not in whole]
    fixed = len(whole) == len(series) and all(np.ptp(values) == 0 for values in whole.values())
    for name, values in whole.items():
        size, what = np.median(np.abs(values)), ""
        if size > _LEAST_YYYYMM and all(is_month_number(str(value)) for value in np.unique(values)):
            what = "contract numbers"
        elif (
            _YYYYMMDD[0] < size < _YYYYMMDD[1]
            and ((values // 100 % 100 <= 12) & (values % 100 <= 31)).all()
        ):
            what = "dates"
        elif values.min() in (0, 1) and (np.abs(np.diff(values)) == 1).all() and np.ptp(values) > 3:
            what = "row numbers"
        elif (fixed and size >= _LEAST_CODE) or (sizes and size > _SIZE_GAP * max(sizes)):
            what = "codes or counts"
        if what:
            cause = f"The prices of {name}, such as {values[0]:.0f}, look like {what}."
            yield _doubt(cause, *remedies, place=name), True


def _maturities(
    prices: pd.DataFrame, years: Array, times: Times, options: Options
) -> Iterator[Doubt]:
    remedy = _other_maturities(times, options)
    if np.nanmax(np.abs(years)) == 0 and years.size > 1 and times.source != "tenors":
        cause = "Every maturity is 0, as if each contract expired on the day of its quote."
        yield _doubt(cause, remedy), True
        return
    changes, days = np.diff(years, axis=0), days_of(prices)
    rises = changes > 1e-9
    counts_up = len(years) > _LEAST_ROWS and rises.sum() > _MOSTLY_RISING * max(
        np.isfinite(changes).sum(), 1
    )
    if counts_up and days is not None:
        # Ranks sampled every four weeks grow too, but by only two days a step.
        counts_up = changes[rises].sum() > 0.5 * (rises.T @ np.diff(days)).sum() / DAYS_A_YEAR
    if counts_up and times.source == "table":
        cause = (
            "The maturities grow from date to date, so they run in the opposite order to the "
            "prices."
        )
        yield _doubt(cause, offer("Give both files the same order.")), True
    elif counts_up and times.source == "file":
        cause = "The maturities grow from date to date, when they should count down."
        order = offer("Check the order of the rows.") if days is None else None
        yield _doubt(cause, order, remedy), True


def _twins(prices: pd.DataFrame, years: Array, times: Times, options: Options) -> Iterator[Doubt]:
    """Contracts with the same maturities, or the same prices, on all their dates."""
    names, values = list(prices.columns), prices.to_numpy()
    # A quarter begins with its first month, so periods are alike only if they end together too.
    places = years if times.months is None else years + MAX_MATURITY * times.months
    ordered = np.sort(places, axis=1)
    gaps = np.diff(ordered, axis=1)
    shared, pairs = (gaps < 1e-9).sum(), np.isfinite(gaps).sum()
    by_user = times.source in ("table", "tenors")
    if shared:
        row, place = np.argwhere(gaps < 1e-9)[0]
        alike = [names[n] for n in np.flatnonzero(np.abs(places[row] - ordered[row, place]) < 1e-9)]
        # One expiry for a quarter and its first month is plausible; one for most contracts is not.
        stops = shared == pairs if by_user else shared > _MOSTLY_SHARED * pairs
        choose = options.offer("If they are different markets, choose one (--columns).", "columns")
        cause = f"{some(alike, 4)} have the same maturity, so they are not a curve."
        yield _doubt(cause, _other_maturities(times, options), choose, place=alike[0]), stops
    same_prices = defaultdict(list)
    for n, column in enumerate(values.T):
        same_prices[np.fmin(column, np.inf).tobytes()].append(n)
    for group in (group for group in same_prices.values() if len(group) > 1):
        if prices.iloc[:, group[0]].nunique() < _LEAST_ROWS:
            continue
        apart = np.nanmax(np.ptp(places[:, group], axis=1)) > 1e-9
        # The months of a quarter that trades as a strip settle alike.
        expected = (
            len(group) > 2 or np.nanmin(years[:, group]) > _FAR_YEARS or times.source == "table"
        )
        doubt = _doubt(
            f"{some([names[n] for n in group], 4)} have the same price on every date, as if one "
            "column were given twice.",
            options.offer("Leave one out (--columns).", "columns") or offer("Leave one out."),
            offer("If they do settle alike, say so (--doubts note).", "doubts"),
            place=names[group[1]],
        )
        yield doubt, not (apart and expected)


def _other_maturities(times: Times, options: Options) -> Offer:
    if times.source != "file":
        return offer("Give each contract its own maturity.")
    if options.expiry_column or options.maturity_column:
        return offer(
            "Choose another column for the maturities, or give the market's --calendar instead.",
            "calendar",
        )
    return offer(
        "The wrong column seems to have been taken for the maturities. Name the right one "
        "(--expiry-column or --maturity-column), or give the market's calendar (--calendar).",
        "expiry_column",
        "maturity_column",
        "calendar",
    )
