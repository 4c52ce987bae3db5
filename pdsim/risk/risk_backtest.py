"""The backtest of the value at risk and of the hedge, on rows that the fit had not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from pdsim.arrays import Array
from pdsim.data.board import Board, Contract
from pdsim.data.inputs.arguments import listed
from pdsim.data.labels.periods import Months
from pdsim.data.lookup import column_named, find, future_in
from pdsim.data.panel import Panel
from pdsim.data.period_board import board_of
from pdsim.data.phrases import share_text
from pdsim.data.rolls import Places, follow, quoted_rows, same_contract
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.estimates import Estimates
from pdsim.forward.legs import Baskets, Legs
from pdsim.forward.period_curve import curve_on
from pdsim.forward.quoted_curve import Position, last_quoted_row, quantities_of, some_names
from pdsim.forward.volatility.multiplier import HISTORY
from pdsim.instruments.book import Book
from pdsim.risk.exposures import futures_exposure
from pdsim.risk.hedges import best_hedge
from pdsim.risk.hedging import Hedge, covariance_of
from pdsim.risk.past_moves import history_of
from pdsim.risk.value_at_risk import check_level, risk_on

_SIGNIFICANT = 0.05  # The size of Kupiec's test.
# Of the hedged P&L's standard deviation, over the expected one. Sound hedges reach about 1.3.
_FAR_WORSE = 1.5
_NO_RISK = 1e-4  # A residual variance that leaves a hundredth of each move, which nobody minds.


@dataclass(frozen=True, eq=False, repr=False)
class RiskBacktest(Shown):
    """How the value at risk and the hedge of a position did out of sample, from `Backtest.risk`.

    An exceedance is a date on which the loss was larger than the value at risk that was given the
    row before. P&L and value at risk are in price units times the position's quantities.

    Attributes
    ----------
    level : float
        The confidence level of the value at risk, such as 0.95.
    days : DataFrame
        A row for each later date on which every contract has a move; the last rank has none on
        the day of a roll. `pnl` is the position's P&L since the row before, `var` its value at risk
        as a loss, and `exceedance` whether the loss was larger. With a hedge, `hedged_pnl`,
        `hedged_var` and `hedged_exceedance` are the same for the hedged position. Unless the
        quantities add up to 0, `one-for-one with X` is the P&L with a naive hedge, which sells that
        sum in the hedging contract X.
    hedges : DataFrame
        The quantity of each hedging contract that was held into each date.
    expected_residual_variance : float
        The share of the position's variance that the fit expected the hedge to leave. It is NaN
        with no hedge.
    """

    level: float
    days: pd.DataFrame
    hedges: pd.DataFrame
    expected_residual_variance: float = np.nan

    @property
    def exceedance_rate(self) -> float:
        """The share of dates on which the unhedged loss exceeded its value at risk.

        It should be near 1 − `level`.
        """
        return float(self.days["exceedance"].mean())

    @property
    def kupiec_p(self) -> float:
        """The p-value of Kupiec's test that the true `exceedance_rate` is 1 − `level`.

        Below 0.05, the value at risk was too low or too high by more than chance explains.
        """
        return _kupiec_p(self.days["exceedance"], self.level)

    @property
    def residual_variance(self) -> pd.Series:
        """The variance of the hedged P&L, as a share of that of the unhedged P&L.

        The entry `hedged` is for the model's hedge, and each `one-for-one with X` for a naive one.
        With no hedge the series is empty.
        """
        hedged = self.days.filter(regex="^hedged_pnl$|^one-for-one with ")
        shares = hedged.var() / self.days["pnl"].var()
        return shares.rename({"hedged_pnl": "hedged"}).rename("residual variance")

    @property
    def warning(self) -> str:
        """Why not to rely on the value at risk or on the hedge, as they did here; or ""."""
        doubts = [
            f"The {name} value at risk was exceeded too often."
            for name, column in (("unhedged", "exceedance"), ("hedged", "hedged_exceedance"))
            if column in self.days
            and self.days[column].mean() > 1 - self.level
            and _kupiec_p(self.days[column], self.level) < _SIGNIFICANT
        ]
        share = self.residual_variance.get("hedged", np.nan)
        if (times := np.sqrt(share / max(self.expected_residual_variance, _NO_RISK))) > _FAR_WORSE:
            doubts.append(f"The hedged P&L moved {times:.1f} times as much as the fit expected.")
        return " ".join(doubts)

    def summary(self) -> str:
        """Say in words how the value at risk and the hedge did, whether well or badly.

        Returns
        -------
        str
            The exceedances with the verdict of Kupiec's test, and the hedge's residual variance
            beside that of the best naive hedge.
        """
        exceeded = self.days["exceedance"]
        text = (
            f"The unhedged loss exceeded its {100 * self.level:g}% value at risk on "
            f"{exceeded.sum():,} of {len(exceeded):,} later dates: {exceeded.mean():.1%} against "
            f"the expected {1 - self.level:.1%}, {_verdict(exceeded, self.level)}."
        )
        if "hedged_exceedance" in self.days:
            exceeded = self.days["hedged_exceedance"]
            text += (
                f" The hedged loss exceeded its own on {exceeded.mean():.1%}, "
                f"{_verdict(exceeded, self.level)}."
            )
        if len(shares := self.residual_variance):
            text += f" The hedge's residual variance was {share_text(shares['hedged'])}"
            if np.isfinite(self.expected_residual_variance):
                text += f" (the fit expected {share_text(self.expected_residual_variance)})"
            if len(rivals := shares.drop("hedged")):
                than = "less" if shares["hedged"] <= rivals.min() else "more"
                text += f", {than} than the {share_text(rivals.min())} of {rivals.idxmin()}"
            text += "."
        return text

    def _card(self) -> Card:
        return Card(self.summary(), {"kupiec_p": f"{self.kupiec_p:.2g}"}, self.days, self.warning)


def backtest_risk(
    estimates: Estimates,
    panel: Panel,
    first: int,
    position: Position,
    using: Sequence[str],
    level: float,
    volatility: str = HISTORY,
) -> RiskBacktest:
    """From row `first` on, each row's figures against the next row's prices.

    P&L is from `panel`, which has every price: a quote that was set aside is still a loss.
    """
    if isinstance(position, Book):
        raise InputError(
            "A backtest is of futures, and not of a book. Give the book's delta, which is "
            "market.value(book).delta.",
            kind="argument",
            place="position",
        )
    (names, quantities), filtered = quantities_of(position), estimates.filtered
    using = using.index if isinstance(using, Hedge) else using
    using, level, n = listed(using), check_level(level), len(names)
    board = board_of(panel, last_quoted_row(panel))
    found = [_column_of(name, board) for name in (*names, *using)]
    if None in found:
        name = [*names, *using][found.index(None)]
        raise InputError(
            f"There is no contract {name!r:.40} with prices to test against. Choose from "
            f"{some_names(panel.prices.columns)}.",
            kind="not-found",
            place=str(name),
        )
    if not quantities.any():
        raise InputError(
            "Every quantity is 0, so there is nothing to test. Give a position.",
            kind="argument",
            place="position",
        )
    columns = np.array(found, dtype=np.intp)
    following, prices = quoted_rows(panel, 1), panel.prices.to_numpy()
    changes = (follow(prices, following, same_contract(panel, following)) - prices)[:, columns]
    usable = np.isfinite(changes + filtered.panel.prices.to_numpy()[:, columns]).all(axis=1)
    rows = first + np.flatnonzero(usable[first:])
    if len(rows) < 2:
        raise InputError(
            "These contracts are not quoted together on enough rows after the split. Choose "
            "others, or an earlier split.",
            kind="too-short",
        )
    history, changes = history_of(estimates), changes[rows]
    dynamics = {row: estimates.dynamics(row, volatility) for row in rows.tolist()}
    held = {row: _held(filtered, row, own, columns) for row, own in dynamics.items()}

    def values_at_risk(lots: Array) -> list[float]:
        """Of (rows, k) lots in the first k columns."""
        lots = np.pad(lots, [(0, 0), (0, len(columns) - lots.shape[1])])
        exposures = {
            row: futures_exposure(*held[row], own, history.step)
            for row, own in zip(held, lots, strict=True)
        }
        return [risk_on(history, row, dynamics[row], exposures[row], level).var for row in held]

    pnl, unhedged = changes[:, :n] @ quantities, np.tile(quantities, (len(rows), 1))
    dates = panel.prices.index[following[rows]]
    days = pd.DataFrame({"pnl": pnl, "var": values_at_risk(unhedged)}, dates)
    days["exceedance"] = -days["pnl"] > days["var"]
    if not using:
        return RiskBacktest(level, days, pd.DataFrame(index=dates))
    solved = [
        best_hedge(covariance_of(*held[row], dynamics[row], estimates.step), quantities, using)
        for row in held
    ]
    hedges, before, after = map(np.array, zip(*solved, strict=True))
    hedged = np.hstack([unhedged, hedges])
    days["hedged_pnl"], days["hedged_var"] = np.vecdot(hedged, changes), values_at_risk(hedged)
    days["hedged_exceedance"] = -days["hedged_pnl"] > days["hedged_var"]
    for k, name in enumerate(using if quantities.sum() else (), n):  # A spread nets to none.
        days[f"one-for-one with {name}"] = pnl - quantities.sum() * changes[:, k]
    expected = after.sum() / before.sum() if before.any() else np.nan
    return RiskBacktest(level, days, pd.DataFrame(hedges, dates, using), float(expected))


def _held(
    filtered: FilterResult, row: int, dynamics: Dynamics, columns: Places
) -> tuple[Baskets, Array]:
    """The contracts in those `columns` on a row, and the prices of their legs."""
    panel = filtered.panel
    if panel.delivery_months is None:  # Each is its own leg, so no curve needs to be built.
        legs = Legs(panel.maturities.to_numpy()[row, columns], columns)
        return Baskets.singles(legs), panel.prices.to_numpy()[row, columns]
    curve = curve_on(filtered, row, dynamics.schedule, board_of(panel, row))
    baskets = curve.baskets([*panel.prices.columns[columns]])
    return baskets, curve.forwards(baskets.legs)


def _column_of(name: object, board: Board) -> int | None:
    """By the file's own name; or else the column that holds that contract on the last row."""
    columns = board.panel.prices.columns
    if (column := column_named(name, columns)) is not None or not isinstance(name, str):
        return column
    if board.has_periods and isinstance(found := find(board, name), Months):
        contract: Contract | None = board.period(found.first, len(found.each()))
    else:
        contract = future_in(board, name)
    return column_named(board.name_on(board.row, contract), columns) if contract else None


def _kupiec_p(exceeded: pd.Series, level: float) -> float:
    """Kupiec (1995): twice the log ratio of the binomial likelihoods is χ² with one degree."""
    n, seen = len(exceeded), exceeded.mean()
    loglik = [xlogy(n * seen, p) + xlogy(n * (1 - seen), 1 - p) for p in (seen, 1 - level)]
    return float(chdtrc(1, max(2 * (loglik[0] - loglik[1]), 0)))


def _verdict(exceeded: pd.Series, level: float) -> str:
    if _kupiec_p(exceeded, level) >= _SIGNIFICANT:
        return "which is within chance"
    return f"so it was too {'low' if exceeded.mean() > 1 - level else 'high'}"
