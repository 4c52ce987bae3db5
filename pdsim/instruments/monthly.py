"""A book's line as the exchange defines it: for each month, which contracts fix on which days."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.board import Board, Contract
from pdsim.data.calendars import option_expiries, trading_days
from pdsim.data.labels.periods import Months, legs_in, month_text, period_text
from pdsim.data.lookup import find, listed_contract
from pdsim.data.steps import to_day, to_timestamp
from pdsim.data.terms import EUROPEAN, LAST_DAY, MARGINED, MEAN_ROLLED
from pdsim.errors import InputError
from pdsim.instruments.book import AVERAGE, PHYSICAL, SPREAD, STRIP, SWAP, SWAPTION, Line
from pdsim.instruments.trades import PAYOFFS, STYLES

NO_SWAP_TERMS, NO_EXPIRY, NO_STYLE = (
    "each month is taken to settle on its contract's last day",
    "options are taken to expire with their future",
    "options are taken to be European",
)
NO_SPOT = "each month's average is taken to fix on its eve, which undervalues options on it"
_WAYS = "a month (Dec-20), a quarter (Q1-21), a season (Win-20), a year (Cal-21) or a range "


@dataclass(frozen=True)
class MonthlyTrade:
    """One month of one line. Its underlying is Σ weights·prices, of `contracts` on `days`.

    Attributes
    ----------
    month : Period
        The month of delivery, under which its cash is counted.
    contracts, days, weights : tuple
        One for each fixing, in order. Days count from 1970.
    style : str
        "european", "american", or "margined" if gains are paid daily, as a future's are.
    n_months : int
        For a swaption, how many months from `month` on it is on. Each is one of its `contracts`.
    """

    month: pd.Period
    contracts: tuple[Contract, ...]
    days: tuple[float, ...]
    weights: tuple[float, ...]
    style: str = EUROPEAN
    n_months: int = 1


@dataclass
class Strip:
    """A line's monthly `trades`, with what a user should know of how they were found.

    Attributes
    ----------
    name : str
        The line's contract, in words that will mean the same tomorrow.
    notes : list of str
        How the line was understood, in whole sentences.
    assumed : list of str
        What was taken for granted because the market's terms do not say.
    may_be_swaption : bool
        Whether it is a strip of options where the exchange lists one option on the whole period.
    """

    name: str
    trades: list[MonthlyTrade] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    may_be_swaption: bool = False


def strip_of(line: Line, board: Board) -> Strip:
    """Return the monthly trades of a line, or raise an `InputError` with the remedy."""
    strip = Strip(line.contract)
    is_spread = line.type.startswith(SPREAD)
    sides = _sides(line.contract, board) if is_spread else [_found(line.contract, board)]
    if any(isinstance(side, Contract) or side.is_rolling for side in sides):
        strip.name = "/".join(_lasting_name(side) for side in sides)
        if strip.name != line.contract:
            strip.notes.append(f"{line.contract:.40} is {strip.name} today.")
    strip.notes += [
        f"The season is {_span(side)}."
        for side in sides
        if isinstance(side, Months) and side.is_season
    ]
    on_the_index = line.type in (PHYSICAL, SWAP) or line.style == AVERAGE
    if line.expiry and (on_the_index or not line.kind):
        strip.notes.append("Its expiry is not used, as the exchange sets that.")
    if line.style == AVERAGE and board.has_periods and not board.terms.swaps:
        strip.assumed.append(NO_SPOT)
    if on_the_index:
        strip.trades = _settlements(sides[0], board, strip)
        return strip
    if is_spread:
        strip.trades = [_spread(*pair) for pair in _pairs(sides, board, strip)]
    else:
        strip.trades = [_future(contract) for contract in _futures(sides[0], board, strip)]
        is_named = isinstance(sides[0], Months) and sides[0].root and line.style != SWAPTION
        if len(strip.trades) > 1 and is_named:
            strip.notes.append(f"It is a strip of {len(strip.trades)} months, and not a spread.")
    if line.kind:
        strip.trades = _options(line, strip, board)
    if line.style == SWAPTION:
        strip.trades = [_swaption(strip, board)]
    elif line.type == line.kind and board.has_periods and len(strip.trades) > 1:
        strip.notes.append(f"It is a strip of {len(strip.trades)} options, one on each month.")
        strip.may_be_swaption = line.style != STRIP
    return strip


def listed_expiries(contracts: list[Contract], board: Board, rule: str) -> Array:
    """Return the last day of each contract's options by that `rule`; with none, the future's."""
    ends = np.array([contract.last_day for contract in contracts])
    if not rule or not board.is_dated:
        return ends
    months = np.array([str(contract.delivery) for contract in contracts], "datetime64[M]")
    futures = ends.round().astype(np.int64).astype("datetime64[D]")
    return np.minimum(option_expiries(board.listing, rule, months, futures).astype(float), ends)


def _found(text: str, board: Board) -> Contract | Months:
    if (found := find(board, text)) is not None:
        return found
    if any(find(board, one) and find(board, other) for one, other in legs_in(text)):
        raise InputError(
            f"{text:.40} may be a spread or a strip. For a spread, make its type spread, spread "
            "call or spread put. For a strip, write it like Nov20-Mar21."
        )
    first = next(iter(board.by_name.items()))
    ways = f"a code ({first[1].code}), {_WAYS}(Nov20-Mar21)"
    if not board.is_dated:
        ways = f"a name ({first[0]}) or the years to expiry (1.5y), as the prices have no dates"
    raise InputError(f"There is no contract {text!r:.40}. Give {ways}.", kind="not-found")


def _sides(text: str, board: Board) -> list[Contract | Months]:
    """The two sides of a spread; or one period, each of whose months is against the next."""
    for halves in legs_in(text):
        # In 2020-12 and Q1-2021 the year is part of one name.
        if not any(half.strip().isdecimal() for half in halves):
            first, second = (find(board, half.strip()) for half in halves)
            if first and second:
                return [first, second]
    return [_found(text, board)]


def _pairs(
    sides: list[Contract | Months], board: Board, strip: Strip
) -> list[tuple[Contract, Contract]]:
    firsts, *others = (_futures(side, board, strip) for side in sides)
    if not others:
        strip.notes.append("Each month is against the next contract.")
        others = [[board.front(contract.last_day, 2) for contract in firsts]]
    if len(firsts) != len(others[0]):
        raise InputError(
            f"Its first side has {len(firsts)} contracts, and its second {len(others[0])}. Give "
            "two months, or two periods of the same length."
        )
    if firsts[0] == others[0][0]:
        raise InputError("Its two sides are the same. Give two months, like Mar-21/Apr-21.")
    return list(zip(firsts, others[0], strict=True))


def _futures(found: Contract | Months, board: Board, strip: Strip) -> list[Contract]:
    if isinstance(found, Contract):
        return [found]
    months = [month for month in found.each() if board.is_listed(month)] or [found.first]
    if len(months) < len(found.each()):
        strip.notes.append(f"Only {len(months)} of its months are listed, and those are held.")
    return [listed_contract(board, month) for month in months]


def _future(contract: Contract) -> MonthlyTrade:
    return MonthlyTrade(contract.delivery, (contract,), (contract.last_day,), (1.0,), MARGINED)


def _spread(first: Contract, second: Contract) -> MonthlyTrade:
    """Long the first and short the second, each to its own last day."""
    legs = sorted([(first, 1.0), (second, -1.0)], key=lambda leg: leg[0].last_day)
    contracts, weights = zip(*legs, strict=True)
    days = tuple(contract.last_day for contract in contracts)
    return MonthlyTrade(contracts[0].delivery, contracts, days, weights, MARGINED)


def _settlements(found: Contract | Months, board: Board, strip: Strip) -> list[MonthlyTrade]:
    """What each month's swap settles on."""
    swaps = board.terms.swaps if board.is_dated else LAST_DAY
    strip.assumed += [NO_SWAP_TERMS] * (not swaps and not board.has_periods)
    on_last_day = swaps in ("", LAST_DAY)
    if isinstance(found, Contract):
        if on_last_day:
            return [replace(_future(found), style=EUROPEAN)]
        found = Months(found.delivery, found.delivery)
    trades = []
    for month in found.each():
        if on_last_day and board.is_listed(month):
            trades.append(replace(_future(board.contract(month)), style=EUROPEAN))
            continue
        days = trading_days(board.listing, np.datetime64(str(month))).astype(float).tolist()
        fronts = tuple(board.front(day + (swaps == MEAN_ROLLED)) for day in days)
        trades.append(MonthlyTrade(month, fronts, tuple(days), (1 / len(days),) * len(days)))
    if on_last_day and any(len(trade.days) > 1 for trade in trades):
        strip.notes.append("A month with no contract settles on the front future's mean.")
    return trades


def _options(line: Line, strip: Strip, board: Board) -> list[MonthlyTrade]:
    """Options on the futures or the spreads that are now the strip's `trades`."""
    terms, is_spread = board.terms, line.type != line.kind
    style = line.style if line.style in STYLES else EUROPEAN if is_spread else terms.option_style
    if (line.style == SWAPTION or not PAYOFFS[line.kind].is_plain) and style != MARGINED:
        style = EUROPEAN
    strip.assumed += [NO_STYLE] * (not style)
    earliest = [trade.contracts[0] for trade in strip.trades]
    rule = (is_spread and terms.spread_expiry) or terms.option_expiry
    if line.expiry:
        days = np.full(len(earliest), _own_expiry(line, earliest[0], board))
        if len(earliest) > 1 and line.style != SWAPTION:
            strip.notes.append("All its months expire on that day, and each is exercised alone.")
    else:
        days = listed_expiries(earliest, board, rule)
    if not line.expiry and board.is_dated and not rule:
        strip.assumed.append(NO_EXPIRY)
    options = []
    for trade, day in zip(strip.trades, days.tolist(), strict=True):
        # A spread's pricer wants the long side first.
        order = slice(None, None, 1 if trade.weights[0] > 0 else -1)
        legs = trade.contracts[order], (day,) * len(trade.days), trade.weights[order]
        options.append(MonthlyTrade(trade.month, *legs, style or EUROPEAN))
    return options


def _swaption(strip: Strip, board: Board) -> MonthlyTrade:
    """The strip's options as one on their mean price, which expires when the first would."""
    first, contracts = strip.trades[0], tuple(trade.contracts[0] for trade in strip.trades)
    if (count := len(contracts)) != (contracts[-1].delivery - first.month).n + 1:
        raise InputError("A swaption needs a contract in each of its months. Clear its style.")
    volumes = np.array([board.terms.point_value(own.delivery) for own in contracts])
    strip.notes += [f"It is one option on all {count} months, with one expiry."] * (count > 1)
    weights = tuple(volumes / volumes.sum())
    return replace(
        first, contracts=contracts, days=first.days * count, weights=weights, n_months=count
    )


def _own_expiry(line: Line, first: Contract, board: Board) -> float:
    if not board.is_dated:
        raise InputError("Its expiry is a date, but the prices have none. Clear it.")
    if (day := to_day(line.expiry)) > first.last_day + 0.5:
        raise InputError(
            f"Its expiry, {line.expiry}, is after that of {first.code}, on "
            f"{to_timestamp(first.last_day):%Y-%m-%d}. Give an earlier one, or clear it to get the "
            "listed one."
        )
    return min(day, first.last_day)


def _lasting_name(side: Contract | Months) -> str:
    if isinstance(side, Contract):
        return side.code
    return period_text(side.first, len(side.each())) if side.is_rolling else _span(side)


def _span(months: Months) -> str:
    return " to ".join(dict.fromkeys(map(month_text, (months.first, months.last))))
