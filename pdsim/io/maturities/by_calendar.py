"""Expiries by an exchange's rule: whose rule it is, and which contract each column means."""

import numpy as np

from pdsim.arrays import Array
from pdsim.data.calendars import last_trade_dates
from pdsim.data.labels import headers
from pdsim.data.labels.contracts import delivery_months
from pdsim.data.labels.names import Label
from pdsim.data.labels.row_labels import row_name
from pdsim.data.labels.spelling import month_numbers
from pdsim.data.markets import (
    ALSO_ABBREVIATIONS,
    MARKETS,
    MONTH_LETTERS,
    MOST_RANK,
    Listing,
    suggested_by,
)
from pdsim.data.steps import UNITS, to_timestamp
from pdsim.errors import InputError, offer
from pdsim.io.choices import Options, doubt_note, some
from pdsim.io.maturities.by_contract import ByContract, Times

_MOST_YEARS_AHEAD = 30  # No exchange lists further, so the name was not a delivery month.


def named_market(table: ByContract) -> Listing | None:
    """The market that all the contracts' names settle, if they do."""
    markets = {label.market if label else None for label in table.labels}
    return markets.pop() if len(markets) == 1 else None


def likely_markets(table: ByContract) -> list[Listing]:
    """Those that the roots, or else words such as "gold" in a header or title, stand for."""
    labels = [label for label in table.labels if label]
    yymm = any(label.yymm for label in labels)
    # C1 and C2 are what pdsim itself calls contracts with no names.
    roots = [label.root for label in labels if (label.root, label.kind) != ("c", "rank")]
    text = f" {headers.words(table.titles)} {headers.words(table.heads)} "
    roots += [word for word in text.split() if len(word) > 1]
    # A whole name comes first, as "London cocoa" says more than "cocoa".
    found = [market for market in MARKETS.values() if headers.words(market.name) in text]
    found += [market for root in dict.fromkeys(roots) for market in suggested_by(root)]
    return [market for market in dict.fromkeys(found) if market.writes_yymm == yymm]


def by_calendar(table: ByContract, market: Listing, options: Options, notes: list[str]) -> Times:
    """For delivery months, or for nearby ranks."""
    days, labels = table.needs_days(), as_ranks(table, notes)
    if any(label is None or label.kind == "expiry" for label in labels):
        dates = "Rename them, or give their expiry dates (--expiries) in place of the calendar."
        column = "If a column names them, say which (--contract-column)."
        raise InputError(
            f"The contracts {some(table.names, 4)} are not ranks (CL1), codes (CLH26) or months "
            "(Mar-26), which a calendar needs.",
            kind="wrong-calendar",
            offers=[offer(dates, "expiries"), options.offer(column, "contract_column")],
            place="calendar",
        )
    contracts = list(filter(None, labels))
    listing = _own_listing(market, contracts)
    if contracts[0].kind == "delivery":
        months = deliveries(table, options)
        first = months.min()
        by_month = _rule(market, np.arange(first, months.max() + 13))
        own = (months - first).astype(int)
        # A month with no year is the next one to expire.
        yearly = np.array([label.cycle == 12 for label in contracts])
        expiries = by_month[own + 12 * (yearly & (by_month[own] < days[:, None]))]
    else:
        cycle = options.months or listing.months
        start, end = month_numbers(np.array([days.min(), days.max()]))
        reach = 12 * (max(label.value for label in contracts) // len(cycle) + 2)
        months = np.arange(start - 1, end + reach)
        listed = months[np.isin(months % 12, [MONTH_LETTERS.index(letter) for letter in cycle])]
        expiries = nearby(days, contracts, _rule(market, listed), options.roll_days or 0)
        if table.times is not None and table.times.kind == "delivery":
            stated = ~np.isnan(table.times.values)
            expiries[stated] = _rule(market, table.times.values[stated])
            notes.append("Ranks: each is the contract named beside it")
        else:
            _check_months_were_listed(listing, days, options)
            notes += [_cycle_note(cycle, listing, options), roll_note(options)]
    return Times(expiries, "expiry", "calendar", market=market)


def deliveries(table: ByContract, options: Options) -> Array:
    """(dates, contracts) the delivery months, counted from January 1970, of such labels."""
    days, prices = table.needs_days(), table.frame.to_numpy()
    order, months = np.argsort(days), np.empty(prices.shape)
    for n, label in enumerate(filter(None, table.labels)):
        months[order, n] = delivery_months(label, days[order], prices[order, n])
    far = (months - month_numbers(days)[:, None] > 12 * _MOST_YEARS_AHEAD) & ~np.isnan(prices)
    if far.any():
        name = table.names[far.any(axis=0).argmax()]
        raise InputError(
            f"As a delivery month, {name} lies long before its quotes, or decades after them. "
            "Check the names.",
            kind="ambiguous",
            place=name,
            offers=[options.offer("If they are nearby ranks, say so (--names ranks).", "names")],
            answers=[] if options.names else ["ranks"],
        )
    return months


def nearby(days: Array, ranks: list[Label], expiries: Array, early: int) -> Array:
    """(dates, ranks), NaN beyond the sorted `expiries`. A contract is rank 1 up to and including
    its last day, or `early` weekdays before that."""
    dates = expiries.astype(np.int64).astype("datetime64[D]")
    last = np.busday_offset(dates, -early, roll="forward") if early else dates
    front = np.searchsorted(last.astype(float), days)
    places = front[:, None] + [int(label.value) - 1 for label in ranks]
    return np.append(expiries, np.nan)[places.clip(max=len(expiries))]


def roll_note(options: Options) -> str:
    """When ranks were taken to move up."""
    if options.roll_days:
        return f"Rolls: {options.roll_days} weekdays earlier than expiry has them (as given)"
    return (
        "Rolls: after a contract's last day (assumed; if your vendor rolls sooner, set --roll-days)"
    )


def as_ranks(table: ByContract, notes: list[str]) -> list[Label | None]:
    """The labels, with ranks from 0, bare numbers and whole months all as ranks from 1."""
    known = list(filter(None, table.labels))
    kind = known[0].kind if known else None
    if kind not in ("rank", "number", "tenor"):
        return table.labels
    ranks = np.array([label.value for label in known]) * (UNITS["months"] if kind == "tenor" else 1)
    if not np.allclose(ranks, ranks.round()) or ranks.max() > MOST_RANK:
        return [None] * len(table.labels)
    if kind != "rank" or not table.named or ranks.min() == 0:
        ranks = ranks + (ranks.min() == 0)
        notes.append(
            f"Contracts: taken as the nearby ranks {some(ranks.round().astype(int).tolist())}"
        )
    counted = iter(ranks.round())
    return [label and Label("rank", next(counted), label.root) for label in table.labels]


def _own_listing(market: Listing, contracts: list[Label]) -> Listing:
    """Whose months ranks count: their own market's, or the calendar's. Refuse another's rule."""
    label = contracts[0]
    if label.market is None or (label.kind == "rank" and label.root in ALSO_ABBREVIATIONS):
        return market
    if market.is_plain_rule or label.market.expires_like(market):
        return label.market
    raise InputError(
        f"The contracts are named for {label.market.code} ({label.market.name}), but the calendar "
        f"is {market.code}. Leave the calendar out to get their own, or rename them.",
        kind="wrong-calendar",
        place="calendar",
    )


def _check_months_were_listed(listing: Listing, days: Array, options: Options) -> None:
    if options.months or not listing.months_from:
        return
    if (first := row_name(to_timestamp(days.min()))) < listing.months_from:
        raise InputError(
            f"The ranks begin on {first}, but {listing.name} has listed the months "
            f"{listing.months} only since {listing.months_from}.",
            kind="ambiguous",
            place=first,
            offers=[
                offer("Delete the earlier rows, or list every contract (--expiries).", "expiries"),
                offer("If one set of months suits all rows, give it (--months).", "months"),
            ],
        )


def _cycle_note(cycle: str, listing: Listing, options: Options) -> str:
    if listing.is_plain_rule and not options.months:
        return doubt_note(
            "The ranks were taken to count every month, as a plain rule does not say which the "
            "market lists. If it skips any, the maturities are too short (set --months, like HKNUZ "
            "or all)."
        )
    counted = "every month" if cycle == MONTH_LETTERS else f"the months {cycle}"
    reason = "as given" if options.months else "assumed; if your vendor counts others, set --months"
    return f"Ranks: numbered from the front, with a contract for {counted} ({reason})"


def _rule(market: Listing, months: Array) -> Array:
    return last_trade_dates(market, months.astype(np.int64).astype("datetime64[M]")).astype(float)
