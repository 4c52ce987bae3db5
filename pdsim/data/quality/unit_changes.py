"""A change of unit, such as dollars that become cents: a large jump between two calm levels.

A crash or a spike can be as large, but it comes among other wild moves, and it does not hold its
level. So a jump counts only if it dwarfs the moves around it, and both levels then hold.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pdsim.arrays import Array
from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import Panel
from pdsim.data.phrases import name_list
from pdsim.data.quality.neighbours import by_length, columns_by_expiry
from pdsim.data.rolls import follow, quoted_rows, same_contract

# The least factor. Wheat has 2.7 from cents a bushel to dollars a tonne, and gas 3.4 from MMBtu to
# MWh. VIX futures have doubled in a day, and the fall of the June 2020 WTI contract was 1.8.
_LEAST_FACTOR = 2.5
_USUAL_MOVES = 15.0  # The jump must be this many times the median move on its wilder side.
_AROUND = 20  # Quotes on each side, for that median.
_HOLDS = 10  # Quotes for which each level must hold. Gas spikes are over within a week.
_DRIFT = 0.25  # Of the jump, in logs: how far a price may stray and still hold its level.
_SAME_JUMP = 0.5  # Likewise, for another column to have made the same jump.
_ROUND = np.log(1.25)  # Within this of 10, 100 or 1,000, a factor is that one and a day's move.
_LEAST_APART = 8.0  # Times, between neighbours. Winter power can cost four times summer's.
# Times, between periods of two lengths that begin together. Cents a kWh are a tenth of euros a MWh.
_LEAST_APART_BY_LENGTH = 5.0
_LEAST_SHARED = 5  # Dates on which two neighbours are quoted, before they are compared.


@dataclass(frozen=True)
class UnitChange:
    """The prices of `contracts` are `factor` times what they should be beside the others.

    row: the label of the first row in the new unit; None if they are in another on every date.
    everywhere: all contracts that are quoted then change together.
    example: the figures that show it, in words.
    back: the label of the first row in the old unit again, if there is one.
    """

    contracts: tuple[str, ...]
    row: Any
    factor: float
    everywhere: bool
    example: str
    back: Any = None

    @property
    def place(self) -> str:
        """The date, with the contracts unless it is all of them."""
        names = name_list(self.contracts)
        if self.row is None:
            return names
        return row_name(self.row) if self.everywhere else f"{names} on {row_name(self.row)}"

    @property
    def finding(self) -> str:
        """One sentence."""
        times = _factor_text(self.factor)
        size = f"{times} times {'larger' if self.factor > 1 else 'smaller'}"
        whose = "All prices" if self.everywhere else f"The prices of {name_list(self.contracts)}"
        if self.row is None:
            return f"{whose} are about {size} than the others ({self.example}), as in another unit."
        return (
            f"{whose} become about {size} on {row_name(self.row)} ({self.example}), as if their "
            "unit had changed."
        )

    @property
    def remedy(self) -> str:
        """What to do to the data."""
        which = "those prices" if self.row is None else "the prices from then on"
        if self.back is not None:
            which = f"the prices from then until they change back on {row_name(self.back)}"
        verb = "divide" if self.factor > 1 else "multiply"
        by = _factor_text(self.factor) if _is_round(np.log(self.factor)) else "the right factor"
        return f"Put all prices in one unit: {verb} {which} by {by}, or delete them."


def find_unit_change(panel: Panel) -> UnitChange | None:
    """The first change of unit from one date to the next, or else one between two contracts."""
    parts = by_length(panel)
    in_one_part = filter(None, map(_between_contracts, parts))
    return _between_dates(panel) or next(in_one_part, None) or _between_lengths(parts)


def _between_dates(panel: Panel) -> UnitChange | None:
    prices, clock = panel.prices.to_numpy(), panel.steps.cumsum()
    jumps: dict[int, dict[int, bool]] = defaultdict(dict)
    for column in range(prices.shape[1]):
        for row, lasts in _jumps(prices[:, column], clock):
            jumps[row][column] = lasts
    if not jumps:
        return None
    before = panel.prices.mask(prices == 0).ffill().shift().to_numpy()
    earlier = quoted_rows(panel, -1)
    own_before = follow(prices, earlier, same_contract(panel, earlier))
    has_rolled = (panel.maturities.diff() > 0).to_numpy()
    for row in sorted(jumps):
        # At a roll a rank becomes another contract, which in a seasonal market can cost far more.
        # So the contract itself must jump; or, if it is new, its column must by a round factor.
        moves, own = (_log_ratio(prices[row], last[row]) for last in (before, own_before))
        found = [
            n
            for n in jumps[row]
            if not abs(own[n]) < np.log(_LEAST_FACTOR)
            and (np.isfinite(own[n]) or not has_rolled[row, n] or _is_round(moves[n]))
        ]
        if not found:
            continue
        usual = moves[found[0]]
        alike = np.flatnonzero(np.abs(moves - usual) < _SAME_JUMP * abs(usual))
        everywhere = len(alike) == int(np.isfinite(moves).sum())
        # No market moves a whole curve by one round factor, even for a day.
        as_one = everywhere and len(alike) > 1 and all(map(_is_round, moves[alike]))
        if as_one or any(jumps[row][column] for column in found):
            names, first = panel.prices.columns[alike], (row, alike[0])
            example = f"{names[0]} goes from {before[first]:g} to {prices[first]:g}"
            factor = float(np.exp(np.median(moves[alike])))
            index, since = panel.prices.index, _log_ratio(prices[row:, alike[0]], prices[first])
            returned = np.flatnonzero(np.abs(since + usual) < _DRIFT * abs(usual))
            back = next((index[row + n] for n in returned if row + n in jumps), None)
            return UnitChange(tuple(names), index[row], factor, everywhere, example, back)
    return None


def _jumps(column: Array, clock: Array) -> Iterator[tuple[int, bool]]:
    """For each jump in one column: its row, and whether both levels hold."""
    rows = np.flatnonzero(np.isfinite(column) & (column != 0))
    prices = column[rows]
    moves = _log_ratio(prices[1:], prices[:-1])
    # Per √year, as a price may well move far across a long gap.
    speeds = np.abs(moves) / np.sqrt(np.diff(clock[rows]))
    for n in np.flatnonzero(np.abs(moves) > np.log(_LEAST_FACTOR)).tolist():
        sides = speeds[max(n - _AROUND, 0) : n], speeds[n + 1 : n + 1 + _AROUND]
        calm = [_median_move(side, speeds[n]) for side in sides]
        is_round = _is_round(moves[n])
        # Stale quotes say nothing of how far a market can move.
        if not (any(calm) or is_round) or speeds[n] < _USUAL_MOVES * max(calm):
            continue
        need = 2 if is_round and abs(moves[n]) > np.log(100) - _ROUND else _HOLDS
        levels = prices[n::-1][:need], prices[n + 1 :][:need]
        lasts = all(
            len(level) >= (2 if is_round else _HOLDS)
            and (np.abs(_log_ratio(level, level[0])) < _DRIFT * abs(moves[n])).all()
            for level in levels
        )
        yield int(rows[n + 1]), lasts


def _median_move(speeds: Array, jump: float) -> float:
    """Of the quotes that moved; 0 if none did. A change of sign counts as large as the jump."""
    moved = np.nan_to_num(speeds, nan=jump)
    # One move is too few: beside a lone stray row, it may be the jump back.
    return float(np.median(moved[moved > 0])) if (moved > 0).sum() > 1 else 0.0


def _between_contracts(panel: Panel) -> UnitChange | None:
    """As where one file of many, or the contracts listed after some date, are in another unit."""
    prices, names = panel.prices.to_numpy(), panel.prices.columns
    order = columns_by_expiry(panel)
    levels, first = np.zeros(len(order)), None  # In logs, of each contract's unit.
    for n, (near, far) in enumerate(pairwise(order), 1):
        shared = np.flatnonzero(~np.isnan(prices[:, near] + prices[:, far]))
        apart = _log_ratio(prices[shared, far], prices[shared, near])
        if len(shared) >= _LEAST_SHARED and (np.abs(apart) > np.log(_LEAST_APART)).all():
            usual = np.median(apart)
            if np.abs(apart - usual).max() < _DRIFT * abs(usual):
                levels[n:] += usual
                first = first or (shared[0], near, far)
    if first is None:
        return None
    levels -= np.sort(levels)[(len(levels) - 1) // 2]
    odd = np.abs(levels) > np.log(_LEAST_FACTOR)
    row, *pair = first
    example = " and ".join(f"{names[n]} is {prices[row, n]:g}" for n in pair)
    example += f" on {row_name(panel.prices.index[row])}"
    return UnitChange(tuple(names[order[odd]]), None, float(np.exp(levels[odd][0])), False, example)


def _between_lengths(parts: list[Panel]) -> UnitChange | None:
    """Return the change where a file of years, say, is in another unit than one of months."""
    levels, example = np.zeros(len(parts)), ""  # In logs, of each length's unit.
    for n, (short, long) in enumerate(pairwise(parts), 1):
        # On each date, the first long period is held against the short one that begins nearest it.
        near, far = (p.maturities.where(p.prices.notna(), np.inf).to_numpy() for p in (short, long))
        rows = np.flatnonzero(np.isfinite(near.min(axis=1) + far.min(axis=1)))
        first = far[rows].argmin(axis=1)
        nearest = np.abs(near[rows] - far[rows, first, None]).argmin(axis=1)
        low, high = short.prices.to_numpy()[rows, nearest], long.prices.to_numpy()[rows, first]
        known = np.flatnonzero(np.isfinite(apart := _log_ratio(high, low)))
        if len(known) < _LEAST_SHARED:
            continue
        usual, at = np.median(apart[known]), known[0]
        if abs(usual) > np.log(_LEAST_APART_BY_LENGTH):
            levels[n:] += usual
            example = example or (
                f"{short.prices.columns[nearest[at]]} is {low[at]:g} and "
                f"{long.prices.columns[first[at]]} is {high[at]:g} on "
                f"{row_name(long.prices.index[rows[at]])}"
            )
    if not example:
        return None
    levels -= np.median(levels) if len(levels) % 2 else 0
    odd = np.flatnonzero(np.abs(levels) > np.log(_LEAST_FACTOR))
    names = tuple(name for n in odd for name in parts[n].prices.columns)
    return UnitChange(names, None, float(np.exp(levels[odd[0]])), False, example)


def _log_ratio(new: Array, old: Array) -> Array:
    """NaN where the signs differ, or a price is 0."""
    with np.errstate(all="ignore"):
        ratio = np.log(new / old)
    return np.where(np.isfinite(ratio), ratio, np.nan)


def _is_round(log_factor: float) -> bool:
    powers = round(log_factor / np.log(10))
    return powers != 0 and bool(abs(log_factor - powers * np.log(10)) < _ROUND)


def _factor_text(factor: float) -> str:
    """Always above 1, and a power of ten if it is near one."""
    size = abs(np.log(factor))
    shown = 10.0 ** round(size / np.log(10)) if _is_round(size) else float(f"{np.exp(size):.2g}")
    return f"{shown:,g}"
