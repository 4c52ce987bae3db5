"""Today's curve: the last date's quotes, and the model's shape between and beyond them."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.board import Board, Contract
from pdsim.data.inputs.arguments import number
from pdsim.data.labels.dates import to_date
from pdsim.data.labels.periods import Months, month_text, period_text
from pdsim.data.labels.row_labels import row_name
from pdsim.data.lookup import column_named, future_in, listed_contract
from pdsim.data.panel import MAX_MATURITY, Panel
from pdsim.data.rolls import Places
from pdsim.data.steps import DAYS_A_YEAR, dates_after, to_timestamp, years_between
from pdsim.errors import InputError
from pdsim.estimation import ticks
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.legs import Baskets, Legs
from pdsim.forward.schedule import SAME_DAY, Schedule, quoted_columns
from pdsim.models import polynomials
from pdsim.models.curves import Model, season

Time: TypeAlias = Any  # Years from the last date, or a date.
# A contract's name in the panel, its code or its delivery month; or the `Time` at which it expires.
Name: TypeAlias = Any
Position: TypeAlias = Mapping[Name, float] | pd.Series

PAST = "past"  # The kind of the error for a time before the last quotes.
_TICKS = ' The fit has set bad ticks aside; if this is one, bad_ticks="keep" keeps it.'


@dataclass(frozen=True, eq=False)
class QuotedCurve:
    """The contracts quoted on row `row`, shortest first, and the filtered `state` there.

    unquoted: the panel's other contracts, with the row of each one's last quote, if any.
    hint: another reason why one of them may have no quote. board: which contract each quote is.
    offsets: (2, n) maturities, and what quoted options add to the pricing error at each.
    Where contracts deliver over periods, `PeriodCurve` puts months in the place of the quotes.
    """

    model: Model
    state: Array
    row: int
    label: Any
    names: pd.Index
    quotes: Array
    schedule: Schedule
    unquoted: dict[str, Any]
    hint: str
    board: Board
    offsets: Array | None = None

    @property
    def maturities(self) -> Array:
        """The years to each quoted contract's expiry."""
        return self.schedule.quoted

    @property
    def date(self) -> pd.Timestamp | None:
        """Of the quotes, if the panel has dates."""
        return self.label if isinstance(self.label, pd.Timestamp) else None

    @property
    def listed(self) -> pd.Series:
        """The prices that the market quotes, by the panel's names for them."""
        return pd.Series(self.quotes, self.names, name="price", copy=True)

    @property
    def holders(self) -> pd.Index:
        """For each of `names`, the name of the quote that its price comes from."""
        return self.names

    def usual_points(self) -> list[Name]:
        """Return the quotes, and each month up to a year beyond them, in order."""
        months = np.arange(0, 12 * self.maturities[-1] + 13) / 12
        apart = np.abs(months[:, None] - self.maturities).min(axis=1) >= SAME_DAY
        points = [*self.names, *months[apart]]
        return [points[n] for n in self.legs(points).maturities.argsort()]

    def years(self, name: str, time: Time, last: bool = False) -> float:
        """From today, for a number of years or a date. `last`: "2025-03" is the end of March."""
        if isinstance(time, np.timedelta64 | datetime.timedelta):
            years = pd.Timedelta(time) / pd.Timedelta(days=DAYS_A_YEAR)
        elif isinstance(time, Real | np.ndarray) and not isinstance(time, bool):
            years = number(name, np.asarray(time))
        else:
            date = to_date(name, time, last)
            if self.date is None:
                raise InputError(
                    f"{name} is a date, but the panel has none. Give years from now.",
                    kind="argument",
                    place=name,
                )
            years = years_between(self.date, date)
        if not years >= 0:
            raise InputError(
                f"{name} is {time!s:.40}, before the last quotes, of {row_name(self.label)}. "
                "Give a later time, or filter the panel only up to then.",
                kind=PAST,
                place=name,
            )
        if years > MAX_MATURITY:
            raise InputError(
                f"{name} is {time!s:.40}. Give years from now, or a date as text.",
                kind="argument",
                place=name,
            )
        return years

    def dates(self, years: Array) -> pd.DatetimeIndex | None:
        """The days that many years from today, if the panel has dates."""
        return None if self.date is None else dates_after(self.date, years)

    def legs(self, contracts: Sequence[Name | Contract]) -> Legs:
        """A time on which a quoted contract expires means that contract."""
        columns, years = np.full(len(contracts), -1), np.empty(len(contracts))
        for n, contract in enumerate(contracts):
            column, contract = self._column(contract)
            if column is None:
                years[n] = self.years("A contract's maturity", contract)
                distance = np.abs(self.maturities - years[n])
                column = int(distance.argmin()) if distance.min() < SAME_DAY else None
            if column is not None:
                columns[n], years[n] = column, self.maturities[column]
        return Legs(years, columns)

    def baskets(self, contracts: Sequence[Name | Contract]) -> Baskets:
        """Do as `legs` does, for contracts that may be delivery periods."""
        return Baskets.singles(self.legs(contracts))

    def strip(self, months: Months) -> Baskets:
        """Return the listed contracts of those months as one, weighted by what each delivers."""
        board, each = self.board, months.each()
        each = [month for month in each if board.is_listed(month)] or each[:1]
        volumes = np.array([board.terms.point_value(month) for month in each])
        contracts = [listed_contract(board, month) for month in each]
        if contracts[0].last_day < (today := board.days[self.row]) - 0.5 < contracts[-1].last_day:
            raise InputError(
                f"Part of {period_text(months.first, len(months.each()))} has expired. For the "
                f"rest, write {month_text(board.front(today).delivery)} to {month_text(each[-1])}.",
                kind=PAST,
                place=contracts[0].code,
            )
        legs = self.legs(contracts)
        return Baskets(legs, volumes / volumes.sum(), np.array([len(each)]))

    def prices(self, baskets: Baskets) -> Array:
        """Return today's price of each of the `baskets`."""
        return baskets.means(self.forwards(baskets.legs))

    def places(self, baskets: Baskets) -> Places:
        """Return the place of each of the `baskets` among the `listed` quotes, or else −1."""
        return baskets.legs.columns

    def quote_names(self, baskets: Baskets) -> list[str]:
        """Return the panel's name for each of the `baskets`, or "" if it has no quote."""
        names = self.listed.index
        return [names[place] if place >= 0 else "" for place in self.places(baskets)]

    def is_spanned(self, legs: Legs, amounts: Array) -> bool:
        """Return whether the quotes fix the value of those amounts of `legs`, where they reach."""
        return True

    def by_quote(self, deltas: Array) -> pd.Series:
        """Return by `listed` quote the slopes of a figure, from its `deltas` in `quotes`."""
        return pd.Series(deltas, self.names)

    def requoted(self, names: Sequence[Name], prices: Array) -> "QuotedCurve":
        """Return the curve on which those quoted contracts have other prices."""
        return replace(self, quotes=self._with_prices(names, prices).to_numpy())

    def on_board(self, board: Board) -> "QuotedCurve":
        """Return the curve of the same quotes, under another board's terms."""
        return replace(self, board=board)

    def model_quotes(self, maturities: Array) -> Array:
        """The model's own curve, as the filter sees it: in logs for Schwartz-Smith."""
        terms = polynomials.basis(self.state, self.model.degree)
        return self.model.loadings(maturities) @ terms + season(self.model, self.date, maturities)

    def weights(self, legs: Legs) -> Array:
        """(legs, quotes): the share of each quote's pricing error in each leg's price.

        Errors are joined by straight lines, and held level beyond the first and last quotes.
        """
        own = np.eye(len(self.quotes))
        weights = own[legs.columns]
        if (unquoted := legs.columns < 0).any():
            years = legs.maturities[unquoted]
            weights[unquoted] = np.transpose(
                [np.interp(years, self.maturities, row) for row in own]
            )
        return weights

    def forwards(self, legs: Legs) -> Array:
        """Today's price of each leg."""
        if (legs.columns >= 0).all():
            return self.quotes[legs.columns]
        quotes = self.model.convention.observe(self.quotes)
        errors = self.weights(legs) @ (quotes - self.model_quotes(self.maturities))
        if self.offsets is not None:
            errors += np.interp(legs.maturities, *self.offsets)
        prices = self.model.convention.price(self.model_quotes(legs.maturities) + errors)
        return np.where(legs.columns < 0, prices, self.quotes[legs.columns])

    def through(self, maturities: Array, prices: Array) -> "QuotedCurve":
        """Return the curve that also has those `prices`, at `maturities` that have no quote."""
        plain = replace(self, offsets=None).forwards(Legs(maturities, np.full(len(prices), -1)))
        offsets = self.model.convention.move(plain, prices)
        nodes = np.hstack([[self.maturities, 0 * self.maturities], [maturities, offsets]])
        return replace(self, offsets=nodes[:, nodes[0].argsort()])

    def front(self, times: Array) -> Legs:
        """The front future at each time. It is the front up to and including its last day.

        Tenors that never roll have the shortest tenor as their front.
        """
        if not len(self.schedule.rolls):
            return self.legs(times + self.maturities[0])
        strip = self.legs([*self.schedule.expiries(times.max())])
        front = np.searchsorted(strip.maturities, times - SAME_DAY)
        return Legs(strip.maturities[front], strip.columns[front])

    def contracts(self, legs: Legs) -> list[Contract]:
        """Return each leg's contract by its market and month, for the board's own row."""
        board = self.board
        return [
            board.by_name[self.names[column]]
            if column >= 0
            else board.expiring_on(board.today + DAYS_A_YEAR * years)
            for column, years in zip(legs.columns, legs.maturities, strict=True)
        ]

    def traded(self, baskets: Baskets) -> list[Contract]:
        """Return each of the `baskets` as one contract."""
        firsts, counts = self.contracts(baskets.firsts), baskets.counts.tolist()
        return [
            first if count == 1 else self.board.period(first.delivery, count)
            for first, count in zip(firsts, counts, strict=True)
        ]

    def _with_prices(self, names: Sequence[Name], prices: Array) -> pd.Series:
        places, moved = self.places(self.baskets(names)), self.listed
        if (places < 0).any() or not (self.model.convention.allows_negative or (prices > 0).all()):
            raise InputError(
                "Give prices by the names of quoted contracts, above 0 for Schwartz-Smith.",
                kind="argument",
                place="quotes",
            )
        moved.iloc[places] = prices
        return moved

    def _column(self, contract: Name | Contract) -> tuple[int | None, Time]:
        """Its place among the quotes; or else None, and the time at which it expires."""
        if isinstance(contract, Contract):
            return self._place_of(contract)
        if not isinstance(contract, str | Integral | pd.Period):
            return None, contract
        name = str(contract)
        if (column := column_named(name, self.names.tolist())) is not None:
            return column, None
        if isinstance(contract, Integral) and name not in self.unquoted:
            return None, contract
        if name not in self.unquoted and _is_a_day(name):
            return None, contract
        if name in self.unquoted and (self.hint or not self.board.is_named_for_a_month(name)):
            last = self.unquoted[name]
            raise InputError(
                f"{name} has no quote on {row_name(self.label)}"
                + ("" if last is None else f"; its last is on {row_name(last)}")
                + f". Choose from {some_names(self.names)}, or give its expiry in place of its "
                + f"name.{self.hint}",
                kind="not-found",
                place=name,
            )
        if found := future_in(self.board, name):
            return self._place_of(found)
        month, names = " a delivery month like Dec-25," * self.board.is_dated, self.listed.index
        raise InputError(
            f"There is no contract {name!r:.40}. Choose from {some_names(names)}, or give"
            f"{month}{' or' * bool(month)} a time.",
            kind="not-found",
            place=name,
        )

    def _name_of(self, contract: Contract) -> str | None:
        return self.board.name_on(self.row, contract)

    def _place_of(self, contract: Contract) -> tuple[int | None, Time]:
        if (name := self._name_of(contract)) in self.names:
            return int(self.names.get_loc(name)), None
        if (days := contract.last_day - self.board.days[self.row]) < -0.5:
            ended = "went into delivery after" if self.board.has_periods else "expired on"
            raise InputError(
                f"{contract.code} {ended} {to_timestamp(contract.last_day):%Y-%m-%d}, before "
                f"the last quotes. Choose from {some_names(self.listed.index)}, or a later month.",
                kind=PAST,
                place=contract.code,
            )
        return None, max(days, 0) / DAYS_A_YEAR


def some_names(names: pd.Index) -> str:
    """For a message."""
    return ", ".join(names if len(names) <= 6 else [*names[:4], "...", names[-1]])


def quantities_of(position: Position, what: str = "quantity") -> tuple[list[Name], Array]:
    """The contracts, and the checked number of each."""
    if not isinstance(position, Mapping | pd.Series) or not len(position):
        raise InputError(
            f"Give a {what} for each contract, as a dict like {{'CL02': 1}}.", kind="argument"
        )
    numbers = [number(f"The {what} of {name}", size) for name, size in position.items()]
    return list(position.keys()), np.array(numbers)


def last_quoted_row(panel: Panel) -> int:
    """The place of the last row that has a quote."""
    return int(np.flatnonzero(panel.prices.notna().any(axis=1))[-1])


def plain_curve(filtered: FilterResult, row: int, schedule: Schedule, board: Board) -> QuotedCurve:
    """Return the curve of a `row` that has quotes, whose `schedule` is given."""
    prices = filtered.panel.prices
    quoted, columns = prices.notna().to_numpy(), quoted_columns(filtered.panel, row)
    last_rows = len(quoted) - 1 - quoted[::-1].argmax(axis=0)
    return QuotedCurve(
        filtered.model,
        filtered.states.to_numpy()[row],
        row,
        prices.index[row],
        prices.columns[columns],
        prices.to_numpy()[row, columns],
        schedule,
        {
            prices.columns[n]: prices.index[last_rows[n]] if quoted[:, n].any() else None
            for n in np.flatnonzero(~quoted[row])
        },
        _TICKS if ticks.were_set_aside(filtered.panel) else "",
        board,
    )


@lru_cache(maxsize=1024)  # Reading a date takes longer than a price does.
def _is_a_day(text: str) -> bool:
    """A whole date. "Jun 2025" may be a delivery month, whose expiry is not its first day."""
    try:
        first, last = to_date("", text), to_date("", text, last=True)
    except InputError:
        return False
    return first.date() == last.date()
