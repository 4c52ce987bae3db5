"""Quotes of months, quarters, seasons and years as one table, with maturities to their eves."""

from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from pdsim.arrays import Array, Mask
from pdsim.data.calendars import last_trade_dates
from pdsim.data.labels.contracts import identify
from pdsim.data.labels.period_names import (
    LENGTH_NAMES,
    OFF_PEAK,
    SHORT,
    Period,
    market_in,
    period_in,
    spelled,
)
from pdsim.data.labels.periods import months_in, period_text
from pdsim.data.labels.spelling import first_days, month_numbers
from pdsim.data.markets import Listing, settled_by
from pdsim.data.panel import BASE
from pdsim.errors import InputError
from pdsim.io.choices import ALL_PERIODS, AS_ONE_DAY, Options, doubt_note, some
from pdsim.io.maturities.by_contract import ByContract, Times, pivot
from pdsim.io.maturities.rank_rolls import first_months
from pdsim.io.maturities.selection import several_markets
from pdsim.io.maturities.sources import Sources
from pdsim.io.quotes.long_table import Quotes
from pdsim.io.tables.table import Rows

_COUNTRIES = ("pl", "hu", "si", "es")  # Beside a load, PL is Poland and not platinum.


def find_periods(quotes: Quotes, sources: Sources, options: Options) -> pd.DataFrame | None:
    """Return the names that are wanted, with the `period` of each; None if they are no such curve.

    The table also has each one's `product`, `contract`, `market` and `count` of quotes, and is
    indexed by the groups of `_grouped`.
    """
    if not quotes.dated or sources.tenors is not None:
        return None
    groups = _grouped(quotes)
    names = groups.agg(since=("since", "min"), count=("since", "count")).reset_index()
    names = names[names["count"] > 0]
    texts = (names["product"] + " " + names["contract"]).str.strip()
    if options.columns:
        fits = [
            [_fits(p, *row) for p in options.columns]
            for row in zip(texts, names["product"], names["contract"], strict=True)
        ]
        if not len(fits) or not np.any(fits, axis=0).all():
            return None
        names = names[np.any(fits, axis=1)]
    known = _markets(names, sources, quotes.load)
    if not len(names) or not all(market.terms.is_flow for market in known):
        return None
    since = month_numbers(names["since"].to_numpy()).astype(int).tolist()
    periods = [_period(*pair, quotes.stated) for pair in zip(names["contract"], since, strict=True)]
    if not _show_ranks(periods, names["contract"].tolist()) or options.names == "months":
        periods = [p if p and p.is_plain else None for p in periods]
    ahead = [p for p, day in zip(periods, since, strict=True) if p and (p.rolls or p.first > day)]
    others = identify([n for n, p in zip(names["contract"], periods, strict=True) if p is None])
    points = sum(label is not None and label.kind in ("rank", "tenor") for label in others)
    # Months alone are periods only where the file or the user says so.
    has_no_times = not (quotes.maturity_is or sources.given)
    says_so = quotes.stated == "span" or options.load or (quotes.stated == "begin" and has_no_times)
    if not any(p.months > (0 if says_so else 1) for p in ahead) or points > len(ahead):
        return None
    market = [
        " ".join(dict.fromkeys(f"{market_in(product)} {period.market if period else ''}".split()))
        for product, period in zip(names["product"], periods, strict=True)
    ]
    return names.assign(period=periods, market=market)


def by_period(
    quotes: Quotes, names: pd.DataFrame, sources: Sources, options: Options, notes: list[str]
) -> ByContract:
    """Return the table of those `names`, by length and then by start, with its `times`."""
    groups = _grouped(quotes).ngroup().to_numpy()
    if unchosen := np.isfinite(quotes.price).sum() - names["count"].sum():
        notes.append(f"Left out: {unchosen:,} quotes (not chosen)")
    months = np.array([period.months if period else -1 for period in names["period"]])
    for left, reason in (
        (months < 0, f"{some(names['contract'][months < 0].tolist(), 12)}: no delivery periods"),
        (months == SHORT, "periods that are not whole months, or are over a year"),
    ):
        if left.any():
            notes.append(f"Left out: {names['count'][left].sum():,} quotes ({reason})")
    names = names[months > 0]
    keys = [(p.months, p.rolls, p.first) for p in names["period"]]
    columns: dict[tuple[int, bool, int], str] = {}
    for key, name in sorted(zip(keys, names["contract"], strict=True)):
        own = name if key[1] else period_text(pd.Period(ordinal=key[2], freq="M"), key[0])
        columns.setdefault(key, own)
    names = names.assign(column=[columns[key] for key in keys])
    kept = np.isin(groups, names.index)
    quotes, rows = quotes.where(kept), names.loc[groups[kept]]
    quotes = replace(quotes, contract=rows["column"].to_numpy(object), named=True, lines=None)
    _check_one_market(quotes, rows["market"], options, notes)
    table = pivot(quotes, dict.fromkeys(columns.values()), options, notes)
    market = next(iter(_markets(names, sources, quotes.load)), None)
    is_unused = sources.given and (market is None or sources.calendar is None)
    unused = " (the rule or table that was given is not needed)" * is_unused
    notes.append(f"Maturities: calendar days to the day before delivery begins / 365{unused}")
    if not (quotes.load or options.load or market):
        notes.append("Load: taken as base, as the data name none (if not, set --load to peak)")
    lengths, rolls, firsts = np.array(list(columns)).T
    starts = _starts(table, lengths, rolls > 0, firsts, market, options, notes)
    eves, load = first_days(starts) - 1, quotes.load or options.load or BASE
    return replace(table, times=Times(eves, "eve of delivery", "file", "", market, lengths, load))


def as_asked(table: ByContract, options: Options, notes: list[str]) -> ByContract:
    """Return a table of periods with those that the options ask for, or say why it has none."""
    if table.times is None or (months := table.times.months) is None:
        return table
    if (held := table.times.load) == OFF_PEAK or options.load not in (None, held):
        raise InputError(
            f"The data hold only {held} load. Give prices of {options.load or 'base or peak'} load"
            f"{', or leave the load option out' * (held != OFF_PEAK)}.",
            kind="not-found",
            place="load",
        )
    if options.periods == "months" and months.min() > 1:
        raise InputError(
            "The data hold no months, only longer periods. Leave the periods option out.",
            kind="not-found",
            place="periods",
        )
    kept = (months == 1) | (options.periods != "months")
    return table.only(kept, f"longer than a month; {ALL_PERIODS} keeps them", notes)


def with_hint(notes: list[str]) -> list[str]:
    """Return the notes on a reading that took no periods as such, with the way to read them."""
    hint = f"; {ALL_PERIODS} keeps quarters and years)"
    hinted = [f"{note[:-1]}{hint}" if note.startswith("Left out") else note for note in notes]
    return hinted if hinted != notes else [*notes, AS_ONE_DAY]


def periods_note(months: list[int], load: str) -> str:
    """Return the note that says how many columns of each length were read, and their load."""
    counts = [
        f"{count} {LENGTH_NAMES.get(length, f'{length}-month period')}{'s' * (count > 1)}"
        for length, count in sorted(Counter(months).items())
    ]
    return f"Periods: {', '.join(counts)}, of {load} load"


def _grouped(quotes: Quotes) -> "pd.api.typing.DataFrameGroupBy":
    since = np.where(np.isnan(quotes.price), np.nan, quotes.date)
    entries = pd.DataFrame({"product": quotes.product, "contract": quotes.contract, "since": since})
    return entries.groupby(["product", "contract"], sort=False)


def _fits(pattern: str, whole: str, *parts: str) -> bool:
    """Return whether `columns` chooses a name: by a pattern, or by words such as its market's."""
    if any(fnmatchcase(text.lower(), pattern.lower()) for text in (whole, *parts)):
        return True
    words, label = set(spelled(pattern).split()), identify(parts[-1:])[0]
    held = {*spelled(whole).split(), label.root if label else ""}
    return bool(words) and not set(pattern) & set("*?") and words <= held


def _markets(names: pd.DataFrame, sources: Sources, load: str) -> list[Listing]:
    """Return the known markets that the calendar or the names show."""
    if sources.calendar and not sources.calendar.is_plain_rule:
        return [sources.calendar]
    words = [w for text in (*names["product"], *names["contract"]) for w in spelled(text).split()]
    roots = [label.root for label in identify(names["contract"].tolist()) if label and label.market]
    symbols = dict.fromkeys([*roots, *(word for word in words if len(word) > 1)])
    found = (settled_by(root) for root in symbols if not (load and root in _COUNTRIES))
    return list(dict.fromkeys(filter(None, found)))


def _period(name: str, today: int, stated: str) -> Period | None:
    """Return the period of a name. Only one that came from two columns of dates may be a range."""
    if (period := period_in(name, today)) or stated != "span":
        return period
    span = months_in(name, pd.Period(ordinal=today, freq="M"))
    return Period(len(span.each()), span.first.ordinal) if span else None


def _show_ranks(periods: list[Period | None], names: list[str]) -> bool:
    """Return whether M1 and Q1 are ranks, and not June and August, or a year's first quarter."""
    ranks = [period for period in periods if period and period.rolls]
    lowest = {p.months: min(q.first for q in ranks if q.months == p.months) for p in ranks}
    codes = [name for name, p in zip(names, periods, strict=True) if not p and len(name) == 2]
    return len(lowest) > 1 and max(lowest.values()) <= 1 and not any(c[1].isdigit() for c in codes)


def _check_one_market(
    quotes: Quotes, markets: pd.Series, options: Options, notes: list[str]
) -> None:
    """Refuse two markets that quote one period. One market may name each length in its own way."""
    found = [name for name in markets.value_counts().index if name]
    if len(found) < 2:
        return
    cells = pd.DataFrame({"date": quotes.date, "name": quotes.contract, "of": markets.to_numpy()})
    if cells[np.isfinite(quotes.price)].drop_duplicates().duplicated(["date", "name"]).any():
        raise several_markets([name.upper() for name in found], options)
    notes.append(
        doubt_note(f"{some(found).upper()} were taken for one market (else choose with --columns)")
    )


def _starts(
    table: ByContract,
    lengths: Rows,
    rolls: Mask,
    firsts: Rows,
    market: Listing | None,
    options: Options,
    notes: list[str],
) -> Array:
    """Return each cell's first month. `firsts` has each column's, or its rank if it `rolls`."""
    starts, usual = np.tile(firsts.astype(float), (len(table.frame), 1)), _usual_roll(market)
    days, prices, early = table.needs_days(), table.frame.to_numpy(), []
    for length in np.unique(lengths[rolls]):
        own = rolls & (lengths == length)
        # Where a length's prices show nothing, it rolls as the shorter one does.
        starts[:, own], usual = first_months(
            days, prices[:, own], firsts[own], length, options.roll_days, usual
        )
        early.append(f"{LENGTH_NAMES[length]}s {usual}")
    if early:
        why = "as far as the prices show; else --roll-days"
        why = why if options.roll_days is None else "as given"
        notes.append(f"Rolls: weekdays before each period begins: {', '.join(early)} ({why})")
    return starts


def _usual_roll(market: Listing | None) -> int:
    """Return the weekdays of a month that follow the last trading day of the next one."""
    if market is None:
        return 0
    months = np.arange("2020-01", "2021-01", dtype="datetime64[M]")
    day_after = last_trade_dates(market, months) + np.timedelta64(1, "D")
    return int(np.median(np.busday_count(day_after, months.astype("datetime64[D]"))))
