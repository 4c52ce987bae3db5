"""The record, out of sample, of the value at risk and of the hedge."""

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
from pdsim.errors import InputError
from pdsim.filters.filter_result import FilterResult
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.estimates import Estimates
from pdsim.forward.legs import Baskets, Legs
from pdsim.forward.period_curve import curve_on
from pdsim.forward.quoted_curve import Position, last_quoted_row, quantities_of, some_names
from pdsim.forward.volatility.multiplier import HISTORY
from pdsim.risk.exposures import futures_exposure
from pdsim.risk.hedges import best_hedge
from pdsim.risk.hedging import covariance_of
from pdsim.risk.past_moves import history_of
from pdsim.risk.value_at_risk import check_level, risk_on

_SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """`days` has a row for each later date: the position's `result` since the row before, the `var`
    that was given then, and whether the loss `passed` it. With a hedge it also has the same three,
    as `hedged`, `hedged var` and `hedged passed`, and the result `one-for-one with` each hedging
    contract. `hedges`: the lots held into each date. `expected_left`: the share of the variance
    that the fit expected them to leave.
    """

    level: float
    days: pd.DataFrame
    hedges: pd.DataFrame
    expected_left: float = np.nan

    @property
    def share_passed(self) -> float:
        """Of the days. It should be near 1 − level."""
        return float(self.days["passed"].mean())

    @property
    def kupiec_p(self) -> float:
        """The chance of a count this far from the promised one, were the level right."""
        return _kupiec_p(self.days["passed"], self.level)

    @property
    def variance_left(self) -> pd.Series:
        """The share of the position's variance that each hedge left; empty with no hedge."""
        hedged = self.days.filter(regex="^hedged$|^one-for-one with ")
        return (hedged.var() / self.days["result"].var()).rename("variance left")

    def summary(self) -> str:
        """In words, whether or not the model won."""
        passed = self.days["passed"]
        text = (
            f"The unhedged loss exceeded its {100 * self.level:g}% value at risk on "
            f"{passed.sum():,} of {len(passed):,} later dates: {passed.mean():.1%} against the "
            f"promised {1 - self.level:.1%}, {_verdict(passed, self.level)}."
        )
        if "hedged passed" in self.days:
            passed = self.days["hedged passed"]
            text += (
                f" The hedged loss exceeded its own on {passed.mean():.1%}, "
                f"{_verdict(passed, self.level)}."
            )
        if len(left := self.variance_left):
            text += f" The hedge left {share_text(left['hedged'])} of the variance"
            if np.isfinite(self.expected_left):
                text += f" (the fit expected {share_text(self.expected_left)})"
            if len(rivals := left.drop("hedged")):
                than = "less" if left["hedged"] < rivals.min() else "no less"
                text += f", {than} than the {share_text(rivals.min())} left by {rivals.idxmin()}"
            text += "."
        return text

    def __repr__(self) -> str:
        return f"<Evidence {self.summary()}>"


def gather_evidence(
    estimates: Estimates,
    panel: Panel,
    first: int,
    position: Position,
    using: Sequence[str],
    level: float,
    volatility: str = HISTORY,
) -> Evidence:
    """From row `first` on, each row's figures against the next row's prices.

    Results are of `panel`, which has every price: a quote that was set aside is still a loss.
    """
    (names, quantities), filtered = quantities_of(position), estimates.filtered
    using, level, n = listed(using), check_level(level), len(names)
    board = board_of(panel, last_quoted_row(panel))
    found = [_column_of(name, board) for name in (*names, *using)]
    if None in found:
        raise InputError(
            f"There is no contract {[*names, *using][found.index(None)]!r:.40} with prices to test "
            f"against. Choose from {some_names(panel.prices.columns)}."
        )
    if not quantities.any():
        raise InputError("Every quantity is 0, so there is nothing to test. Give a position.")
    columns = np.array(found, dtype=np.intp)
    following, prices = quoted_rows(panel, 1), panel.prices.to_numpy()
    changes = (follow(prices, following, same_contract(panel, following)) - prices)[:, columns]
    usable = np.isfinite(changes).all(axis=1) & filtered.panel.prices.iloc[:, columns].notna().all(
        axis=1
    )
    rows = first + np.flatnonzero(usable.to_numpy()[first:])
    if len(rows) < 2:
        raise InputError(
            "These contracts are not quoted together on enough rows after the split. Choose "
            "others, or an earlier split."
        )
    history, changes = history_of(estimates), changes[rows]
    laws = [estimates.dynamics(row, volatility) for row in rows.tolist()]
    held = [
        _held(filtered, row, law, columns) for row, law in zip(rows.tolist(), laws, strict=True)
    ]

    def values_at_risk(lots: Array) -> list[float]:
        """Of (rows, k) lots in the first k columns."""
        lots = np.pad(lots, [(0, 0), (0, len(columns) - lots.shape[1])])
        exposures = (futures_exposure(*held[t], lots[t], history.step) for t in range(len(rows)))
        return [
            risk_on(history, row, law, exposure, level).var
            for row, law, exposure in zip(rows.tolist(), laws, exposures, strict=True)
        ]

    result, unhedged = changes[:, :n] @ quantities, np.tile(quantities, (len(rows), 1))
    dates = panel.prices.index[following[rows]]
    days = pd.DataFrame({"result": result, "var": values_at_risk(unhedged)}, dates)
    days["passed"] = -days["result"] > days["var"]
    if not using:
        return Evidence(level, days, pd.DataFrame(index=dates))
    solved = [
        best_hedge(covariance_of(*own, law, estimates.step), quantities, using)
        for law, own in zip(laws, held, strict=True)
    ]
    hedges, before, after = map(np.array, zip(*solved, strict=True))
    hedged = np.hstack([unhedged, hedges])
    days["hedged"], days["hedged var"] = np.vecdot(hedged, changes), values_at_risk(hedged)
    days["hedged passed"] = -days["hedged"] > days["hedged var"]
    for k, name in enumerate(using if quantities.sum() else (), n):  # A spread nets to none.
        days[f"one-for-one with {name}"] = result - quantities.sum() * changes[:, k]
    expected = after.sum() / before.sum() if before.any() else np.nan
    return Evidence(level, days, pd.DataFrame(hedges, dates, using), float(expected))


def _held(
    filtered: FilterResult, row: int, law: Dynamics, columns: Places
) -> tuple[Baskets, Array]:
    """The contracts in those `columns` on a row, and the prices of their legs."""
    panel = filtered.panel
    if panel.delivery_months is None:  # Each is its own leg, so no curve needs to be built.
        legs = Legs(panel.maturities.to_numpy()[row, columns], columns)
        return Baskets.singles(legs), panel.prices.to_numpy()[row, columns]
    curve = curve_on(filtered, row, law.schedule, board_of(panel, row))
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


def _kupiec_p(passed: pd.Series, level: float) -> float:
    """Kupiec (1995): twice the log ratio of the binomial likelihoods is χ² with one degree."""
    n, seen = len(passed), passed.mean()
    loglik = [xlogy(n * seen, p) + xlogy(n * (1 - seen), 1 - p) for p in (seen, 1 - level)]
    return float(chdtrc(1, max(2 * (loglik[0] - loglik[1]), 0)))


def _verdict(passed: pd.Series, level: float) -> str:
    if _kupiec_p(passed, level) >= _SIGNIFICANT:
        return "which is within chance"
    return f"so it was too {'low' if passed.mean() > 1 - level else 'high'}"
