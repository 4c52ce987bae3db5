"""A book on one day's market: each month of each line, with its past fixings and its price."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.data.board import Board, Contract
from pdsim.data.inputs.arguments import expect
from pdsim.data.rolls import Places
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.data.terms import AMERICAN, EUROPEAN, MARGINED
from pdsim.errors import InputError
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.legs import Legs
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.instruments.book import MAX_MONTHS, PHYSICAL, Book, Line
from pdsim.instruments.monthly import MonthlyTrade, Strip, strip_of
from pdsim.instruments.trades import Option, Swap, Trade, payoff
from pdsim.pricing.greeks import Priced
from pdsim.pricing.underlying import Underlying

_ROUNDING = 1e-8  # Of a contract's gross delta. Lines that net to less than this cancel.
_MOST_KEPT = 2_000  # Prepared pricers, of up to 0.4 MB each, that a market keeps between calls.


@dataclass(frozen=True, eq=False)
class Holding:
    """One month of one line, on one day.

    Attributes
    ----------
    place : int
        Of its line among the book's.
    units : float
        The money that it gains if its underlying rises by 1: lots times the value of a point.
    fixings : (n,) array
        The price of each of the trade's fixings: as it was if it is past, and else today's.
    live : (n,) mask
        Which of them are still to come.
    priced : Priced or None
        One unit of what is left of it, or None if it has expired.
    settled : float
        The money that it paid, if it has expired; else 0.
    is_estimated : bool
        Whether a past fixing is missing from the prices, so that a nearby quote stands in.
    """

    place: int
    line: Line
    trade: MonthlyTrade
    units: float
    fixings: Array
    live: Mask
    priced: Priced | None
    settled: float
    is_estimated: bool

    @property
    def live_units(self) -> float:
        """The money that it gains if `priced` rises by 1."""
        return self.units * _live_share(self.trade, self.live)

    @property
    def value(self) -> float:
        """In money, today."""
        return self.live_units * self.priced.estimate.value if self.priced else 0.0

    @property
    def forward(self) -> float:
        """The price of its underlying, with the past fixings as they were."""
        return float(np.dot(self.trade.weights, self.fixings))

    @property
    def contracts(self) -> list[Contract]:
        """The contract of each fixing that is still to come."""
        return [own for own, live in zip(self.trade.contracts, self.live, strict=True) if live]

    @cached_property
    def deltas(self) -> dict[Contract, float]:
        """The money that it gains if each contract alone rises by 1."""
        if self.priced is None:
            return {}
        own = self.contracts
        return {
            contract: self.live_units
            * self.priced.delta(np.array([c == contract for c in own], float))
            for contract in dict.fromkeys(own)
        }


@dataclass(frozen=True, eq=False)
class Day:
    """What values a book on one row. It keeps its pricers, so that later calls reuse them.

    Attributes
    ----------
    curve, dynamics : QuotedCurve and Dynamics
        Where prices start, and how they move.
    marks : QuotedCurve
        The last quotes as the file has them. A future with no price paid was bought at these.
    rate : float
        The continuously compounded interest rate, per year.
    """

    curve: QuotedCurve
    dynamics: Dynamics
    marks: QuotedCurve
    rate: float
    _kept: dict[Any, Any] = field(default_factory=dict)

    @property
    def board(self) -> Board:
        """The contracts."""
        return self.curve.board

    @property
    def today(self) -> float:
        """In days since 1970."""
        return float(self.board.days[self.curve.row])

    def hold(self, place: int, line: Line, trade: MonthlyTrade) -> Holding:
        """Value one month of the line at that `place` in its book."""
        days, weights = np.array(trade.days), np.array(trade.weights)
        # Today's settlement is known. It counts as fixed, unless the trade ends with it.
        live = (days > self.today + 0.5) | (np.abs(days[-1] - self.today) <= 0.5) & (
            days == days[-1]
        )
        fixings, exact = np.empty(len(days)), True
        for n in np.flatnonzero(~live):
            fixings[n], is_quoted = self.board.past_price(trade.contracts[n], days[n])
            exact &= is_quoted
        units = line.lots * self.board.terms.point_value(trade.month, trade.n_months)
        style = AMERICAN if trade.style == AMERICAN else EUROPEAN
        terms: Trade = Option(None, kind=line.kind, style=style) if line.kind else Swap(None, None)
        strike = self._strike(line, trade) - weights[~live] @ fixings[~live]
        if not live.any():
            settled = units * float(payoff(terms, np.array(-strike)))
            return Holding(place, line, trade, units, fixings, live, None, settled, not exact)
        rate = 0.0 if trade.style == MARGINED else self.rate
        key = trade.contracts, trade.days, trade.weights, terms, rate
        if key not in self._kept:
            if len(self._kept) > _MOST_KEPT:
                self._kept.clear()
            self._kept[key] = self._underlying(trade, live), {}, {}
        underlying, shared, by_strike = self._kept[key]
        fixings[live], strike = underlying.forwards, float(strike / _live_share(trade, live))
        priced = Priced(terms, underlying, strike, self.dynamics, rate, shared)
        priced = by_strike.setdefault(strike, priced)
        return Holding(place, line, trade, units, fixings, live, priced, 0.0, not exact)

    def _underlying(self, trade: MonthlyTrade, live: Mask) -> Underlying:
        contracts = [trade.contracts[n] for n in np.flatnonzero(live)]
        distinct = list(dict.fromkeys(contracts))
        found, places = self.curve.legs(distinct), [*map(distinct.index, contracts)]
        legs = Legs(found.maturities[places], found.columns[places])
        days = np.array(trade.days)[live]
        # A file may count its maturities a little shorter than the calendar does.
        times = np.minimum((days - self.today).clip(0) / DAYS_A_YEAR, legs.maturities)
        times = times if np.ptp(days) else np.full(len(times), times.min())
        weights = np.array(trade.weights)[live] / _live_share(trade, live)
        forwards = self.curve.forwards(found)[places]
        return Underlying(legs, times, weights, forwards, is_period=trade.n_months > 1)

    def _strike(self, line: Line, trade: MonthlyTrade) -> float:
        if line.type == PHYSICAL:
            return 0.0
        if (given := line.price if line.strike is None else line.strike) is not None:
            return given
        prices = [
            self.marks.forwards(self.marks.legs([contract]))[0]
            if contract.last_day >= self.board.today - 0.5
            else self.board.past_price(contract, contract.last_day)[0]
            for contract in trade.contracts
        ]
        return float(np.dot(trade.weights, prices))


@dataclass(frozen=True, eq=False)
class Holdings:
    """A whole book on a `day`, with all its lines in lots.

    Attributes
    ----------
    strips : dict
        By a line's place in the book, its monthly trades.
    refused : dict
        By a line's place, why this market cannot value it.
    """

    book: Book
    day: Day
    strips: dict[int, Strip]
    refused: dict[int, str]

    @cached_property
    def all(self) -> list[Holding]:
        """Every month of every line, expired or not."""
        return [
            self.day.hold(place, self.book.lines[place], trade)
            for place, strip in self.strips.items()
            for trade in strip.trades
        ]

    @property
    def left_out(self) -> list[str]:
        """A message for each line that could not be read, or that this market cannot value."""
        refused = [f"{self.book.lines[n].title}: {reason}" for n, reason in self.refused.items()]
        return [*self.book.problems, *refused]

    def live(self) -> Iterator[tuple[Holding, Priced]]:
        """Yield each holding that has not expired, with its `priced`."""
        return ((holding, holding.priced) for holding in self.all if holding.priced)

    @cached_property
    def contracts(self) -> dict[Contract, int]:
        """The contracts that are still to fix, in order of expiry, each with its place."""
        found = {contract for holding in self.all for contract in holding.contracts}
        ordered = sorted(found, key=lambda contract: (contract.last_day, contract.code))
        return {contract: n for n, contract in enumerate(ordered)}

    @cached_property
    def legs(self) -> Legs:
        """Those contracts on today's curve."""
        return self.day.curve.legs(list(self.contracts))

    @cached_property
    def prices(self) -> Array:
        """Their prices today."""
        return self.day.curve.forwards(self.legs)

    @property
    def point_values(self) -> Array:
        """The money that one lot of each gains if it rises by 1."""
        return np.array([self.day.board.terms.point_value(c.delivery) for c in self.contracts])

    def places(self, holding: Holding) -> Places:
        """Return the place among `contracts` of each of a holding's live fixings."""
        return np.array([self.contracts[contract] for contract in holding.contracts], np.intp)

    def delta(self, ending_today: bool = True) -> Array:
        """Return the money gained if each contract rises by 1, with or without today's expiries."""
        delta, gross = np.zeros((2, len(self.contracts)))
        for holding, priced in self.live():
            if ending_today or priced.underlying.expiry > 0:
                for contract, money in holding.deltas.items():
                    delta[self.contracts[contract]] += money
                    gross[self.contracts[contract]] += abs(money)
        return np.where(np.abs(delta) > _ROUNDING * gross, delta, 0.0)


def holdings_of(book: Book, day: Day) -> Holdings:
    """Find each line's months on a day's market. A line that has none there is set aside."""
    expect(book, Book, "pdsim.read_book")
    strips, refused, count, lines = {}, {}, 0, list(book.lines)
    for place, line in enumerate(book.lines):
        try:
            if line.unit:
                lots = day.board.terms.lots_of(line.lots, line.unit)
                lines[place] = replace(line, lots=lots, unit="")
            strips[place] = strip_of(line, day.board)
        except InputError as error:
            refused[place] = str(error)
            continue
        if (count := count + len(strips[place].trades)) > MAX_MONTHS:
            raise InputError(
                f"By line {line.number} the book has over {MAX_MONTHS:,} monthly trades, which is "
                "the limit. Add up the lots of lines with the same terms, or split the book.",
                kind="too-large",
            )
    held = Holdings(replace(book, lines=tuple(lines)), day, strips, refused)
    if not strips:
        raise InputError(
            f"No line of the book can be valued. {' '.join(held.left_out[:3])}",
            kind="bad-line",
        )
    return held


def _live_share(trade: MonthlyTrade, live: Mask) -> float:
    """The share of an average that is still to fix. It is 1 for all else."""
    return float(live.mean()) if min(trade.weights) > 0 else 1.0
