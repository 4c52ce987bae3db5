"""Give each quote its maturity, from whichever source there is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdsim.data.labels import headers
from pdsim.data.labels.contracts import KINDS, delivery_month, main_kind
from pdsim.data.labels.spelling import first_days, month_numbers
from pdsim.data.markets import Listing
from pdsim.errors import InputError, Offer, offer
from pdsim.io.choices import Options, setting, some
from pdsim.io.maturities import by_calendar, second_table, units
from pdsim.io.maturities.by_contract import ByContract, Times
from pdsim.io.maturities.expiries import ExpiryTable, by_list
from pdsim.io.maturities.selection import check_one_market

_MOST_MONTHS_APART = 3  # Brent expires two months before, and three-month rates three after.
_MOST_SUGGESTIONS = 3  # Calendars that a message names.
_PLAIN_RANKS = (("rank", "m"), ("rank", "f"))
_OWN = {
    "time": "from the file's own columns",
    "expiry": "from the file's own expiry dates",
    "eve of delivery": "calendar days to the day before delivery begins / 365",
}


@dataclass(frozen=True)
class Sources:
    """Where maturities come from, beside the prices' own file. At most one is set."""

    table: ByContract | None = None
    tenors: str | Sequence[str | float] | None = None
    expiries: ExpiryTable | None = None
    calendar: Listing | None = None

    @property
    def given(self) -> bool:
        """Whether any is set."""
        return any(source is not None for source in vars(self).values())


def with_times(
    table: ByContract, sources: Sources, options: Options, notes: list[str]
) -> ByContract:
    """`table` with its `times` set, less the columns that are no contracts.

    An option comes first, then the file's own maturities, then what the names say.
    """
    if sources.table is not None:
        if not second_table.fits(table, sources.table):
            table = _contracts_only(table, False, options, notes)
        return second_table.matched(table, sources.table, options, notes)
    if sources.tenors is not None:
        return _from_tenors(table, sources.tenors, options, notes)
    own = _OWN.get(table.times.kind) if table.times else None
    if own and sources.calendar and not _suit_a_calendar(table):
        notes.append("Calendar: not used, as the contracts are named by no month or rank")
        sources = Sources()
    if own and not sources.given:
        assert table.times is not None
        header = f", under {table.times.heads:.60}" * bool(table.times.heads)
        notes.append(f"Maturities: {own}{header}")
        _check_expiries_fit_names(table, table.times, options)
        check_one_market(dict(zip(table.names, table.labels, strict=True)), options)
        return table
    table = _contracts_only(table, sources.expiries is None, options, notes)
    if sources.expiries is not None:
        notes.append("Maturities: calendar days to the dates in the table of expiries / 365")
        return replace(table, times=by_list(table, sources.expiries, options, notes))
    if sources.calendar is None and (times := _from_headers(table, options, notes)):
        return replace(table, times=times)
    market = sources.calendar or by_calendar.named_market(table)
    if market is None or (table.days is None and sources.calendar is None):
        raise _no_maturities(table, options)
    why = "" if sources.calendar else f", since the names show {market.name} (else --calendar)"
    notes.append(f"Maturities: calendar days to expiry by the {market.code} rule / 365{why}")
    return replace(table, times=by_calendar.by_calendar(table, market, options, notes))


def _check_expiries_fit_names(table: ByContract, times: Times, options: Options) -> None:
    """A contract expires within a few months of its delivery month, in every market."""
    labels = [label for label in table.labels if label and label.kind == "delivery"]
    if times.kind != "expiry" or len(labels) < len(table.labels) or options.doubts == "note":
        return
    if (times.values == table.needs_days()[:, None]).any(axis=1).all():
        return  # They are the quotes' own dates, of which `doubts` has more to say.
    columns = zip(labels, times.values.T, strict=True)
    months = [(label, month_numbers(days[~np.isnan(days)][:1])) for label, days in columns]
    nearest = [(delivery_month(label, month - 6), month) for label, month in months]
    apart = [abs(delivery - month) > _MOST_MONTHS_APART for delivery, month in nearest]
    if 2 * np.concatenate(apart).sum() > len(labels):
        raise InputError(
            f"The dates taken for expiries, under {times.heads or 'no header':.60}, are far from "
            f"the delivery months of {some(table.names, 4)}.",
            kind="which-column",
            place=times.heads,
            offers=[
                offer("Give their calendar (--calendar).", "calendar"),
                options.offer("Or name the right column (--expiry-column).", "expiry_column"),
            ],
        )


def _suit_a_calendar(table: ByContract) -> bool:
    return table.named and main_kind(table.labels) not in (None, "expiry")


def _contracts_only(
    table: ByContract, needs_names: bool, options: Options, notes: list[str]
) -> ByContract:
    """Without the columns that are named unlike the rest. `needs_names`: others are of no use."""
    kind = main_kind(table.labels)
    # Rates beside the prices, or quarters beside the months, may outnumber them.
    plain = [label for label in table.labels if label and label.market]
    months = [label for label in table.labels if label and label.kind == "delivery"]
    ranks = [label for label in table.labels if label and (label.kind, label.root) in _PLAIN_RANKS]
    if needs_names and (plain or (kind is None and max(len(months), len(ranks)) > 1)):
        kind = main_kind(plain or max(months, ranks, key=len))
    if kind is None:
        return table
    # An expiry on the first of a month reads like a delivery month.
    kinds = {kind, "delivery"} if kind == "expiry" else {kind}
    kept = [label is not None and label.kind in kinds for label in table.labels]
    table = table.only(kept, f"the other columns are {KINDS[kind]}", notes)
    if needs_names and kind == "rank" and (plain or len(ranks) > 1):
        roots = {"", *(label.root for label in plain or ranks)}
        alike = [label is not None and label.root in roots for label in table.labels]
        table = table.only(alike, "not of the same series", notes)
    check_one_market(dict(zip(table.names, table.labels, strict=True)), options)
    if table.named:
        notes.append(f"Contracts: {KINDS[kind]}")
    return table


def _from_headers(table: ByContract, options: Options, notes: list[str]) -> Times | None:
    """Where the names are tenors or expiry dates."""
    kind = main_kind(table.labels)
    values = np.array([label.value if label else np.nan for label in table.labels])
    stated = options.maturity_unit or headers.unit(table.heads)
    are_times = kind == "number" and (stated or (values % 1).any())  # Else they are ranks.
    if kind is None or not (kind in ("tenor", "expiry") or are_times):
        return None
    notes.append(f"Maturities: from the {KINDS[kind]} in the headers")
    if kind == "expiry":
        months = np.array([bool(label and label.kind == "delivery") for label in table.labels])
        values[months] = first_days(values[months])
    given = {"tenor": "years", "expiry": "expiry", "number": "time"}[kind]
    return Times(np.tile(values, (len(table.frame), 1)), given, "headers", table.heads)


def _from_tenors(
    table: ByContract, tenors: str | Sequence[str | float], options: Options, notes: list[str]
) -> ByContract:
    years = units.parse_tenors(tenors, options.maturity_unit)
    if len(years) != len(table.names):
        table = _contracts_only(table, False, options, notes)
    if len(years) != len(table.names):
        raise InputError(
            f"There are {len(years)} tenors for {len(table.names)} price columns "
            f"({some(table.names)}). Give one tenor for each, in order.",
            kind="mismatch",
            place="tenors",
        )
    notes.append(f"Maturities: the constant tenors given, in turn for {some(table.names, 4)}")
    return replace(table, times=Times(np.tile(years, (len(table.frame), 1)), "years", "tenors"))


def _no_maturities(table: ByContract, options: Options) -> InputError:
    """The question, with only those remedies that suit these contracts."""
    kind, sources = main_kind(table.labels), {}
    suits_calendar = table.days is not None and kind is not None
    likely = by_calendar.likely_markets(table)[:_MOST_SUGGESTIONS] if suits_calendar else []
    if suits_calendar:
        named = " or ".join(f"--calendar {market.code} for {market.name}" for market in likely)
        rule = "a market's code, or a plain rule such as day-20 or last-friday"
        sources["calendar"] = f"their calendar ({named or f'--calendar with {rule}'})"
    if table.days is not None:
        sources["expiries"] = "a file of their expiry dates (--expiries)"
    sources["maturities"] = "a table of their maturities (--maturities)"
    if kind != "delivery":
        sources["tenors"] = "their tenors, if those are constant (--tenors, like 1m,2m,3m)"
    *most, last = sources.values()
    offers: list[Offer | None] = [
        offer(f"Give {', '.join(most)}{', or ' * bool(most)}{last}.", *sources)
    ]
    if suits_calendar and kind in ("rank", "number"):
        text = (
            "A plain rule also needs the months that the market lists, as ranks count only those "
            "(--months, like HKNUZ, or all)."
        )
        offers.append(options.offer(text, "months"))
    if kind == "number":
        text = f"If the headers are tenors, set {setting('maturity_unit')}."
        offers.append(offer(text, "maturity_unit"))
    if kind is None:
        text = (
            "If a column holds the contract, its expiry or its time left, name it "
            "(--contract-column, --expiry-column or --maturity-column)."
        )
        offers.append(options.offer(text, "contract_column", "expiry_column", "maturity_column"))
    if table.days is None:
        text = "If a column holds dates, name it (--date-column)."
        offers.append(options.offer(text, "date_column"))
    return InputError(
        f"The file gives no maturities for {some(table.names, 4)}.",
        kind="no-maturities",
        offers=offers,
        answers=[market.code for market in likely],
    )
