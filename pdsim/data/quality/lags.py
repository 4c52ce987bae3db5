"""A column that is out of step with its neighbours, as when its cells were pasted a row too low.

Neighbouring contracts move together on the same row. Such a column moves with theirs on another.
A fit takes its moves for noise, and so finds far too little volatility in the whole curve.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.data.labels.row_labels import row_name
from pdsim.data.panel import Panel
from pdsim.data.phrases import name_list
from pdsim.data.quality.neighbours import columns_by_expiry
from pdsim.data.rolls import Places

_SHIFTS = (1, -1, 2, -2, 3, -3)  # Rows. A header of several lines can shift a column by three.
_LEAST_MOVES = 12
_PARTS = (1, 2, 4, 8)  # A column may slip part way down, so halves and so on are tried too.
_LAST_MOVES = 30  # And so are the latest rows, on which today's figures rest.
_LARGEST_MOVE = 3.0  # Times the median. Moves are cut there, so that no one day decides.
_LEAST_CORRELATION = 0.5  # With the shift. Neighbours in step have 0.8 or more.
_LEAST_GAIN = 0.3  # In correlation, from the shift. Quotes that are only a little stale gain less.
# Of Fisher's z = atanh(r)·√(n − 3). It is high because a large panel has thousands of comparisons.
_LEAST_Z = 6.0
_COARSE = 1 / 30  # Years. On rows closer than this, no season moves prices from one to the next.


@dataclass(frozen=True)
class Lag:
    """The `contracts` move `rows` rows after the others, or before them if that is negative.

    since: the label of about the first such row; None if it is so throughout.
    shifted, unshifted: the correlation of their moves with a neighbour's, with and without a shift.
    """

    contracts: tuple[str, ...]
    rows: int
    since: Any
    shifted: float
    unshifted: float

    @property
    def finding(self) -> str:
        """One sentence."""
        count = f"{abs(self.rows)} rows" if abs(self.rows) > 1 else "one row"
        since = "" if self.since is None else f", from about {row_name(self.since)}"
        return (
            f"The prices of {name_list(self.contracts)} are {count} "
            f"{'late' if self.rows > 0 else 'early'}{since}: their moves match their neighbours' "
            f"with that lag (correlation {self.shifted:.2f}), and not on the same row "
            f"({self.unshifted:.2f})."
        )

    @property
    def remedy(self) -> str:
        """What to do to the data."""
        return (
            f"Line up the rows of {name_list(self.contracts)} with the others, or leave them out."
        )


class _Match(NamedTuple):
    """The best shift of one column against another, over a stretch that begins at move `start`.

    is_partial: the two columns also have moves before `start`.
    """

    z: float
    rows: int
    start: int
    is_partial: bool
    shifted: float
    unshifted: float


def find_lag(panel: Panel) -> Lag | None:
    """The columns that are out of step with most of the others, if there are any."""
    quoted = panel.prices.notna().any(axis=1).to_numpy()
    prices, years = panel.prices[quoted], panel.maturities.to_numpy()[quoted]
    moves = np.diff(np.asfortranarray(prices), axis=0)  # Each column is read as a whole.

    def shift(anchor: int, column: int) -> _Match | None:
        if (match := _best_shift(moves[:, anchor], moves[:, column])) is None:
            return None
        # On monthly rows a rank becomes the one before it at each step, so a season passes down the
        # curve just like a lag. A shift that pairs quotes for the same time of year proves nothing.
        apart = np.nanmedian(years[:, column] - years[:, anchor]) + match.rows * panel.dt
        return match if abs(apart - round(apart)) > panel.dt / 2 or panel.dt < _COARSE else None

    order = columns_by_expiry(panel).tolist()
    in_step, found = order[:1], dict[int, tuple[_Match, int]]()
    for column in order[1:]:
        if match := shift(in_step[-1], column):
            found[column] = match, in_step[-1]
        else:
            in_step.append(column)
    if not found:
        return None
    best, anchor = max(found.values())
    odd, rows = [column for column in found if found[column][0].rows == best.rows], best.rows
    later = [column for column in in_step if order.index(column) > order.index(odd[-1])]
    # It may be the earlier columns that are out of step, and not those that were held against them.
    if 2 * len(odd) > len(order):
        odd, rows = [column for column in in_step if column not in later], -rows
    elif later and not shift(later[0], odd[-1]):
        odd, rows = [anchor], -rows
    since = prices.index[best.start + 1] if best.is_partial else None
    return Lag(tuple(prices.columns[odd]), rows, since, best.shifted, best.unshifted)


def _best_shift(anchor: Array, column: Array) -> _Match | None:
    """From the moves of two columns; None unless some shift is clearly better than none."""
    shared = np.flatnonzero(np.isfinite(anchor + column))
    if len(shared) < _LEAST_MOVES:
        return None
    span = slice(shared[0], shared[-1] + 1)
    anchor, column, n = _clipped(anchor[span]), _clipped(column[span]), span.stop - span.start
    ends = [(n * k // (2 * p), n * (k + 2) // (2 * p)) for p in _PARTS for k in range(2 * p - 1)]
    starts, stops = np.transpose([*ends, (max(n - _LAST_MOVES, 0), n)])
    padded = np.pad(anchor, max(_SHIFTS), constant_values=np.nan)
    earlier = np.array([padded[max(_SHIFTS) - rows :][:n] for rows in (0, *_SHIFTS)])
    correlations, counts = _correlations(earlier, column, starts, stops)
    unshifted, shifted, counts = correlations[0], correlations[1:], counts[1:]
    z = np.arctanh(shifted.clip(-0.999, 0.999)) * np.sqrt((counts - 3).clip(0))
    clear = (z > _LEAST_Z) & (counts >= _LEAST_MOVES)
    clear &= shifted > np.maximum(_LEAST_CORRELATION, unshifted + _LEAST_GAIN)
    if not clear.any():
        return None
    s, k = np.unravel_index(np.where(clear, z, 0).argmax(), z.shape)
    start = span.start + starts[k]
    return _Match(z[s, k], _SHIFTS[s], start, start > span.start, shifted[s, k], unshifted[k])


def _clipped(moves: Array) -> Array:
    sizes = np.abs(moves[np.abs(moves) > 0])
    return (moves / np.median(sizes)).clip(-_LARGEST_MOVE, _LARGEST_MOVE) if len(sizes) else moves


def _correlations(x: Array, y: Array, starts: Places, stops: Places) -> tuple[Array, Array]:
    """(shifts, stretches) Σxy / √(Σx²·Σy²), and the number of rows on which both moved.

    x: (shifts, rows). y: (rows,). Each stretch runs from one of `starts` to one of `stops`.
    """
    known, rows = np.isfinite(x + y), np.arange(len(y))[:, None]
    x, y = np.where(known, x, 0), np.where(known, y, 0)
    inside = ((rows >= starts) & (rows < stops)).astype(float)
    xy, xx, yy, counts = (terms @ inside for terms in (x * y, x * x, y * y, x * y != 0))
    return xy / np.sqrt(xx * yy).clip(1e-300), counts
