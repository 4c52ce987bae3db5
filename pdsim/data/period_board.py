"""The board of a market whose contracts deliver over periods, and which board a panel has."""

from functools import cached_property

import numpy as np
import pandas as pd

from pdsim.data.board import Board, Contract, plain_board
from pdsim.data.delivery import Periods, delivery_terms, periods_of
from pdsim.data.labels.spelling import first_days, month_numbers
from pdsim.data.panel import Panel, calendar_of
from pdsim.data.rolls import Places


class PeriodBoard(Board):
    """A contract is its period. Every month has one, which trades until the eve of its delivery."""

    @cached_property
    def by_name(self) -> dict[str, Contract]:
        """Today's contract in each column that has one, by its start and then by its length."""
        first, stop = self._periods.first[self.row], self._periods.stop[self.row]
        columns = np.lexsort((stop, first))[: np.isfinite(first).sum()]
        return {
            self.panel.prices.columns[n]: self.period(
                pd.Period(ordinal=int(first[n]), freq="M"), int(stop[n] - first[n])
            )
            for n in columns
        }

    @property
    def days_off_the_rule(self) -> float:
        """None are: a quote's period is known, whichever day its trading ends."""
        return 0.0

    def contract(self, month: pd.Period) -> Contract:
        """Return the contract for a delivery month, whether or not it is quoted."""
        return Contract(self._code(month), month, float(first_days(np.array(month.ordinal)) - 1))

    def is_listed(self, month: pd.Period) -> bool:
        """Return True: power and gas are delivered in every month."""
        return True

    def name_on(self, row: int, contract: Contract) -> str | None:
        """Return the column that quotes that very period on any row, if one does."""
        columns = self._covering(row, contract)
        lengths = (self._periods.stop - self._periods.first)[row, columns[:1]]
        is_own = lengths.tolist() == [contract.n_months]
        return self.panel.prices.columns[columns[0]] if is_own else None

    def past_price(self, contract: Contract, day: float) -> tuple[float, bool]:
        """Return the last quote by that day of the shortest period that holds a month; and False.

        A month settles on the spot prices during its delivery, so no quote is its true fixing.
        """
        prices, rows = self.panel.prices.to_numpy(), self._quoted_rows
        for row in rows[: np.searchsorted(self.days[rows], day + 0.5)][::-1]:
            if len(columns := self._covering(row, contract)):
                return float(prices[row, columns[0]]), False
        # It was delivered before the prices begin, so the earliest period stands in for it.
        first = np.where(np.isnan(prices[rows[0]]), np.inf, self._periods.stop[rows[0]]).argmin()
        return float(prices[rows[0], first]), False

    @cached_property
    def _periods(self) -> Periods:
        periods = periods_of(self.panel)
        assert periods is not None
        return periods

    def _covering(self, row: int, contract: Contract) -> Places:
        """The columns with a quote on a row whose periods hold a contract's, shortest first."""
        first, stop, own = self._periods.first[row], self._periods.stop[row], contract.delivery
        holds = (first <= own.ordinal) & (stop >= own.ordinal + contract.n_months)
        columns = np.flatnonzero(holds & ~np.isnan(self.panel.prices.to_numpy()[row]))
        return columns[np.argsort((stop - first)[columns], kind="stable")]

    def _months_ending(self, ends: np.ndarray) -> Places:
        return month_numbers(ends + 1.5).astype(np.intp)


def board_of(panel: Panel, row: int) -> Board:
    """Return the board of a panel, as it is known on a `row`."""
    if panel.delivery_months is None:
        return plain_board(panel, row)
    return PeriodBoard(panel, row, calendar_of(panel), delivery_terms(panel))
