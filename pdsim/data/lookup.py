"""From a user's words to the contracts of a `Board`: a name, a code, a month, a rank or a strip."""

import re
from collections.abc import Sequence

import pandas as pd

from pdsim.data.board import Board, Contract, month_of
from pdsim.data.labels.names import readings
from pdsim.data.labels.periods import Months, month_text, months_in, rank_start
from pdsim.data.labels.spelling import clean
from pdsim.data.markets import MOST_RANK, is_root, suggested_by
from pdsim.data.panel import MAX_MATURITY
from pdsim.data.steps import DAYS_A_YEAR, to_day, to_timestamp
from pdsim.errors import InputError

_EUROPEAN_HOLIDAYS = ("GB", "EU")
_RANK_MONTHS = {"m": 1, "q": 3, "y": 12, "cal": 12}


def column_named(name: object, names: Sequence[str]) -> int | None:
    """Return the one place of that name, exactly or else in another case."""
    for spell in (str, lambda text: str(text).strip().casefold()):
        if (spelt := [*map(spell, names)]).count(wanted := spell(name)) == 1:
            return spelt.index(wanted)
    return None


def find(board: Board, text: str) -> Contract | Months | None:
    """Return the one contract that the words mean today, or their months, or else None.

    The file's own name, a rank, a tenor and an expiry date give a `Contract`. All else gives
    `Months`, even if there is one alone, because a month's swap need not be on that contract.
    So do a delivery period's name and its rank.
    """
    if board.has_periods and (period := _period_named(board, text)):
        return period
    names = list(board.by_name)
    if (column := column_named(text, names)) is not None:
        contract = board.by_name[names[column]]
        is_month = board.is_named_for_a_month(names[column])
        return Months(contract.delivery, contract.delivery) if is_month else contract
    forms = readings(clean(text))
    rank, tenor, plain = (forms.get(form) for form in ("rank", "tenor", "plain"))
    if rank and rank.root and rank.root in _own_roots(board):
        return _by_rank(board, int(rank.value))
    if tenor and re.fullmatch(r"[\d.,]+ ?[a-z]+", text, re.I) and tenor.value <= MAX_MATURITY:
        return _by_expiry(board, board.today + DAYS_A_YEAR * tenor.value)
    if not board.is_dated:
        return None
    if plain and plain.kind == "expiry" and not plain.root:
        return _by_expiry(board, plain.value)
    european = board.has_periods or bool(
        board.market and board.market.holidays in _EUROPEAN_HOLIDAYS
    )
    months = months_in(text, month_of(board.today), european)
    root = months.root if months else rank.root if rank and len(rank.root) > 1 else ""
    if root and root not in _own_roots(board) and (months or (board.market and is_root(root))):
        raise _other_market(board, text, root)
    if months and months.last < months.first:
        raise InputError(
            f"{text:.40} ends in {month_text(months.last)}, before it begins in "
            f"{month_text(months.first)}. Write the earlier month first.",
            kind="argument",
            place="contract",
        )
    if months and abs(to_day(months.last.start_time) - board.today) > MAX_MATURITY * DAYS_A_YEAR:
        raise InputError(
            f"{text:.40} is over {MAX_MATURITY:g} years away. Check its year.",
            kind="argument",
            place="contract",
        )
    return months


def future_in(board: Board, text: str) -> Contract | None:
    """Return the one future that the words mean, or None if they name no contract or month."""
    found = find(board, text)
    if not isinstance(found, Months):
        return found
    if found.first != found.last:
        raise InputError(
            f"{text:.40} is {len(found.each())} months, and one contract is needed here. Name one "
            f"of them, like {board.contract(found.last).code}, or put the strip in a book.",
            kind="argument",
            place="contract",
        )
    return listed_contract(board, found.first)


def listed_contract(board: Board, month: pd.Period) -> Contract:
    """Return the contract for a month, or say that the market lists none."""
    if not board.is_listed(month):
        assert board.listing is not None
        later = next(month + n for n in range(12) if board.is_listed(month + n))
        raise InputError(
            f"{board.listing.name} has no contract for {month_text(month)}. The next is "
            f"{board.contract(later).code}; for an earlier option on that, give its expiry.",
            kind="not-found",
            place=month_text(month),
        )
    return board.contract(month)


def _period_named(board: Board, text: str) -> Months | None:
    """By the file's own name for it, or by a rank such as Y+1, which any such market may use."""
    names, today = list(board.by_name), month_of(board.today)
    if (column := column_named(text, names)) is not None:
        first, count = (own := board.by_name[names[column]]).delivery, own.n_months
    elif rank := re.fullmatch(r"(m|q|y|cal) ?\+ ?(\d\d?)", clean(text), re.I):
        count = _RANK_MONTHS[rank[1].lower()]
        first = pd.Period(ordinal=rank_start(today.ordinal, count, int(rank[2])), freq="M")
    else:
        return None
    is_rolling = months_in(text, today, european=True) is None
    return Months(first, first + count - 1, is_rolling=is_rolling)


def _own_roots(board: Board) -> set[str]:
    """In lower case: those of the file's names, and all that its market goes by."""
    roots = {label.root for label in board.labels if label}
    if market := board.market:
        roots |= {root.lower() for root in (market.code, *market.roots, *market.loose_roots)}
    return roots


def _by_rank(board: Board, rank: int) -> Contract | None:
    """The file's column of that rank, as its vendor may roll early; or else the exchange's."""
    for name, label in zip(board.panel.prices.columns, board.labels, strict=True):
        if label and (label.kind, label.value) == ("rank", rank) and name in board.by_name:
            return board.by_name[name]
    is_known = board.market and board.is_dated and 1 <= rank <= MOST_RANK
    return board.front(board.today, rank) if is_known else None


def _by_expiry(board: Board, day: float) -> Contract:
    contract = board.expiring_on(day)
    if (
        board.market
        and board.is_dated
        and contract != (nearest := board.contract(contract.delivery))
    ):
        raise InputError(
            f"No {board.market.code} contract expires on {to_timestamp(day):%Y-%m-%d}. Give its "
            f"month instead: the nearest is {nearest.code}, which expires on "
            f"{to_timestamp(nearest.last_day):%Y-%m-%d}. (Mind that a spreadsheet may turn a month "
            "such as Dec-20 into a date.)",
            kind="not-found",
            place="contract",
        )
    return contract


def _other_market(board: Board, text: str, root: str) -> InputError:
    theirs = next(iter(suggested_by(root)), None)
    if board.market:
        remedy = f"the prices are of {board.market.name} ({board.market.code}). Correct its name"
        remedy += ", or keep it in a book of its own"
    else:
        remedy = "the prices do not say which market they are. Name their market in its terms, or "
        remedy += "write the month alone, like Dec-20"
    name = theirs.name if theirs else root.upper()
    return InputError(f"{text:.40} is of {name}, but {remedy}.", kind="not-found", place=text)
