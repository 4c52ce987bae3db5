"""Which contract each quote is. A contract is its market and its delivery month, on every day."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.calendars import last_trade_dates
from pdsim.data.inputs.arguments import whole
from pdsim.data.labels.contracts import delivery_month, identify
from pdsim.data.labels.names import Label
from pdsim.data.labels.periods import month_code, month_text, period_text
from pdsim.data.labels.spelling import as_days, month_numbers
from pdsim.data.markets import ALSO_ABBREVIATIONS, MONTH_LETTERS, Listing, find_calendar
from pdsim.data.panel import Panel, calendar_of
from pdsim.data.rolls import Places, calendar_clock
from pdsim.data.steps import DAYS_A_YEAR, to_day, to_timestamp
from pdsim.data.terms import Terms

# Days by which a file's expiry may differ from its market's rule, as around a holiday.
_NEAR_THE_RULE = 4
_WHOLE_DAY = 0.01  # Days. Maturities that were rounded to five decimals are as near as this.
_NOMINAL_DAY = 10_971.0  # 15 January 2000. It stands in for the last row, if rows have no dates.
_DAYS_A_MONTH = DAYS_A_YEAR / 12
_MOST_OPTION_DAYS = 60


@dataclass(frozen=True)
class Contract:
    """One future, which may be quoted or not.

    Attributes
    ----------
    code : str
        Such as NGZ20, or Dec-20 if the market is unknown. With no dates it is the file's name.
    delivery : Period
        Its month, or its first one.
    last_day : float
        Its last trading day, in days since 1970.
    n_months : int
        For how long it delivers: 3 for a quarter that trades as one contract.
    """

    code: str
    delivery: pd.Period
    last_day: float
    n_months: int = 1


@dataclass(frozen=True, eq=False)
class Board:
    """The contracts of a panel's market, as they are known on one `row`.

    Attributes
    ----------
    panel : Panel
        With every quote, even one that a fit set aside: the exchange settled on it all the same.
    row : int
        The place of today's row.
    listing : Listing or None
        The market or the plain rule, if it is known.
    terms : Terms
        The market's, with any that the user gave in their place.
    """

    panel: Panel
    row: int
    listing: Listing | None
    terms: Terms

    @property
    def is_dated(self) -> bool:
        """Whether the rows have dates. If not, days and months are nominal, and are not shown."""
        return self.panel.dates is not None

    @property
    def has_periods(self) -> bool:
        """Whether the contracts deliver over periods, which may overlap."""
        return self.panel.delivery_months is not None

    @property
    def market(self) -> Listing | None:
        """The `listing`, unless that is only a plain rule."""
        return None if self.listing is None or self.listing.is_plain_rule else self.listing

    @cached_property
    def days(self) -> Array:
        """The (rows,) days since 1970."""
        if self.panel.dates is not None:
            return as_days(self.panel.dates)
        clock = calendar_clock(self.panel)
        return _NOMINAL_DAY + DAYS_A_YEAR * (clock - clock[self.row])

    @property
    def today(self) -> float:
        """The day of `row`."""
        return float(self.days[self.row])

    @cached_property
    def labels(self) -> list[Label | None]:
        """What each column's name says."""
        return identify(list(self.panel.prices.columns))

    @cached_property
    def by_name(self) -> dict[str, Contract]:
        """Today's contract in each column that has one, shortest first."""
        columns, months, ends = self._on(self.row)
        names = self.panel.prices.columns[columns]
        found: dict[str, Contract] = {}
        for name, number, end in zip(names, months.tolist(), ends.tolist(), strict=True):
            month, last_day = pd.Period(ordinal=number, freq="M"), round(end, 6)
            if self.listing and self.is_dated:
                by_rule = self._by_rule(np.array([number]))[0]
                is_a_date = abs(end - round(end)) < _WHOLE_DAY
                trusted = is_a_date and abs(end - by_rule) <= _NEAR_THE_RULE
                last_day = round(end) if trusted else by_rule
            # A tenor is no month's contract, and two columns must not share a code.
            is_month = self.is_dated and (self.listing or not self._has_tenors)
            is_first = all(other.delivery != month for other in found.values())
            found[name] = Contract(
                self._code(month) if is_month and is_first else name, month, last_day
            )
        return found

    @cached_property
    def days_off_the_rule(self) -> float:
        """How far the file's expiries usually lie from the market's; 0 if that is within reason."""
        if self.listing is None or not self.is_dated:
            return 0.0
        _, months, ends = self._on(self.row)
        usual = float(np.median(np.abs(ends - self._by_rule(months))))
        return usual if usual > _NEAR_THE_RULE else 0.0

    def is_named_for_a_month(self, name: str) -> bool:
        """Return whether a column is named for its delivery, and so is one contract throughout."""
        label = self.labels[self.panel.prices.columns.get_loc(name)]
        return self.is_dated and label is not None and label.kind == "delivery"

    def contract(self, month: pd.Period) -> Contract:
        """Return the contract for a delivery month, whether or not it is listed."""
        if month not in self._by_month:
            if self.listing and self.is_dated:
                last_day = self._by_rule(np.array([month.ordinal]))[0]
            else:  # It expires at the same point of its month as the nearest quoted one.
                near = min(self.by_name.values(), key=lambda c: abs((c.delivery - month).n))
                moved = to_timestamp(near.last_day) + pd.DateOffset(
                    months=(month - near.delivery).n
                )
                last_day = to_day(moved)
            self._by_month[month] = Contract(self._code(month), month, float(last_day))
        return self._by_month[month]

    def period(self, first: pd.Period, count: int) -> Contract:
        """Return so many months as one contract, which ends when the first of them does."""
        own = self.contract(first)
        return own if count == 1 else replace(own, code=period_text(first, count), n_months=count)

    def expiring_on(self, day: float) -> Contract:
        """Return the quoted contract that expires that day, or else one that would."""
        for contract in self.by_name.values():
            if abs(contract.last_day - day) < 0.5 and contract.n_months == 1:
                return contract
        month = pd.Period(ordinal=int(self._months_ending(np.array([day]))[0]), freq="M")
        if self.is_dated and abs(self.contract(month).last_day - day) < 0.5:
            return self.contract(month)
        years = f"{(day - self.today) / DAYS_A_YEAR:.4g}y"
        return Contract(f"{to_timestamp(day):%Y-%m-%d}" if self.is_dated else years, month, day)

    def is_listed(self, month: pd.Period) -> bool:
        """Return whether the market has a contract for that month of the year."""
        letters = self.listing.months if self.listing else MONTH_LETTERS
        return MONTH_LETTERS[month.month - 1] in letters or any(
            contract.delivery == month for contract in self.by_name.values()
        )

    def front(self, day: float, rank: int = 1) -> Contract:
        """Return the listed contract of that nearby `rank` on a day. It is front on its last."""
        month = month_of(day) - 1
        while True:
            month += 1
            rank -= self.is_listed(month) and self.contract(month).last_day > day - 0.5
            if rank <= 0:
                return self.contract(month)

    def name_on(self, row: int, contract: Contract) -> str | None:
        """Return the column that quotes a contract on any row, if one does."""
        columns, months, ends = self._on(row)
        if self.listing is None and not self._has_tenors:  # Its months are a guess; days are not.
            same = np.abs(ends - contract.last_day) < _NEAR_THE_RULE
        else:
            same = months == contract.delivery.ordinal
        same &= (row != self.row) | (self._by_month.get(contract.delivery) == contract)
        same &= ~np.isnan(self.panel.prices.to_numpy()[row, columns])
        return self.panel.prices.columns[columns[same][0]] if same.any() else None

    def past_price(self, contract: Contract, day: float) -> tuple[float, bool]:
        """Return a contract's price on a past day, and whether the file has that very quote.

        If not, it is from the last row before that day, or else the first row, and at need from
        the contracts on either side.
        """
        rows = self._quoted_rows
        row = rows[max(int(np.searchsorted(self.days[rows], day + 0.5)) - 1, 0)]
        prices = self.panel.prices.to_numpy()[row]
        if (name := self.name_on(row, contract)) is not None:
            price = prices[self.panel.prices.columns.get_loc(name)]
            return float(price), bool(abs(self.days[row] - day) < 0.5)
        columns, _, ends = self._on(row)
        quoted = ~np.isnan(prices[columns])
        return float(np.interp(contract.last_day, ends[quoted], prices[columns][quoted])), False

    def with_terms(self, market: str | None = None, **given: Any) -> "Board":
        """Return the board of that `market`, or of this one, with those terms as its own."""
        listing = self.listing if market is None else find_calendar(market)
        terms = self.terms if market is None or listing is None else listing.terms
        if (days := given.pop("option_days", None)) is not None:
            given["option_expiry"] = f"future -{whole('option_days', days, 0, _MOST_OPTION_DAYS)}BD"
        changes = {name: value for name, value in given.items() if value is not None}
        return replace(self, listing=listing, terms=replace(terms, **changes))

    @cached_property
    def _by_month(self) -> dict[pd.Period, Contract]:
        return {contract.delivery: contract for contract in reversed(self.by_name.values())}

    @cached_property
    def _quoted_rows(self) -> Places:
        return np.flatnonzero(self.panel.prices.iloc[: self.row + 1].notna().any(axis=1))

    @cached_property
    def _has_tenors(self) -> bool:
        """Whether the maturities never change, so that no column follows one contract."""
        years = self.panel.maturities
        return len(years) > 1 and bool((years.max() - years.min()).max() < 1e-9)

    @cached_property
    def _rows(self) -> dict[int, tuple[Places, Places, Array]]:
        return {}

    def _on(self, row: int) -> tuple[Places, Places, Array]:
        """The columns that hold a contract on a row, shortest first; its month; and its expiry."""
        if row not in self._rows:
            years, day = self.panel.maturities.to_numpy()[row], self.days[row]
            columns = np.argsort(years, kind="stable")[: np.isfinite(years).sum()]
            ends, labels = day + DAYS_A_YEAR * years[columns], [self.labels[n] for n in columns]
            named = [label for label in labels if label and label.kind == "delivery"]
            if len(named) == len(labels) and self.is_dated:
                # From half a year before its expiry, as gasoil expires within its delivery month.
                soon = month_numbers(ends) - 6
                months = np.array([*map(delivery_month, named, soon)], dtype=np.intp)
            else:
                months = self._months_ending(ends)
            self._rows[row] = columns, months, ends
        return self._rows[row]

    def _months_ending(self, ends: Array) -> Places:
        """The delivery months, from January 1970, of contracts that expire on the rising days."""
        months = month_numbers(ends + _WHOLE_DAY).astype(np.intp)
        if self.listing and self.is_dated:
            near = months[:, None] + np.arange(-1, 4)
            distance = np.abs(self._by_rule(near) - ends[:, None])
            return near[np.arange(len(near)), distance.argmin(axis=1)]
        # Expiries that count in even twelfths of a year can fall twice within a calendar month.
        apart = np.append(0, np.diff(ends) > _DAYS_A_MONTH / 2).cumsum()
        return np.maximum.accumulate(months - apart) + apart + self.terms.delivery_lag

    def _by_rule(self, months: Places) -> Array:
        assert self.listing is not None
        return last_trade_dates(self.listing, months.astype("datetime64[M]")).astype(float)

    def _code(self, month: pd.Period) -> str:
        market = self.market
        if market is None or market.writes_yymm:
            return month_text(month)
        return f"{market.code}{month_code(month)}"


def plain_board(panel: Panel, row: int) -> Board:
    """Return the board of a panel's market, if its calendar or its names show which that is."""
    board = Board(panel, row, None, Terms())
    named = {label.market if label else None for label in board.labels}
    calendar, by_names = calendar_of(panel), named.pop() if len(named) == 1 else None
    if by_names:
        known = Board(panel, row, by_names, by_names.terms)
        is_plain = calendar is None and by_names.code.lower() not in ALSO_ABBREVIATIONS
        # The expiries come last, as they load the holidays, which most prices never need.
        if is_plain or calendar == by_names or (board.is_dated and not known.days_off_the_rule):
            return known
    return Board(panel, row, calendar, calendar.terms) if calendar else board


def month_of(day: float) -> pd.Period:
    """Return the month of a day since 1970."""
    return to_timestamp(day).to_period("M")
