"""Which options are quoted, the shapes of their smiles, and what any other option takes of them."""

from dataclasses import dataclass, replace

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.data.steps import DAYS_A_YEAR
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.schedule import SAME_DAY

# Where a price's volatility comes from, the surest first.
QUOTED, INTERPOLATED, EXTRAPOLATED, FORECAST = SOURCES = (
    "quoted",
    "interpolated",
    "extrapolated",
    "forecast",
)
_NEAR_STRIKE = 0.15  # Standard deviations. A smile changes by 2% or so of its level over that.
# An option that ends earlier on its contract than the quoted ones do, by this share of its life
# and by a week, rests on the forecast's view of when that contract will move.
_EARLY_SHARE, _EARLY = 0.25, 7 / DAYS_A_YEAR
# A contract is far from all the quoted ones if its maturity is this many times theirs, or the
# reverse, and a quarter of a year away. Nearer ones differ little from what is quoted.
_FAR_TIMES, _FAR_YEARS = 1.5, 0.25


@dataclass(frozen=True, eq=False)
class Surface:
    """m quoted expiries, in the order of their contracts and then of time.

    Attributes
    ----------
    maturities, expiries : (m,) array
        The years to each one's contract's expiry, and to its own.
    strikes : (m, 2) array
        The lowest and the highest strike quoted, in standard deviations from the future.
    shapes : (m, pieces) array or None
        The slopes of each `Smile`, over its volatility at the money times the root of its time. It
        is None if no expiry has two strikes, and prices then keep the model's own distribution.
    curve : QuotedCurve
        The futures that the smiles are centred on. If those move, each strike keeps its volatility.
    scale : float
        The `Dynamics.scale` at which the quotes are met.
    periods : tuple of PeriodOptions
        The options on quarters, seasons and years. The rest is of single months.
    """

    maturities: Array
    expiries: Array
    strikes: Array
    shapes: Array | None
    curve: QuotedCurve
    scale: float = 1.0
    periods: tuple["PeriodOptions", ...] = ()

    def of_period(self, maturities: Array) -> "PeriodOptions | None":
        """Return the quoted options on the period whose months have those `maturities`, if any."""
        for own in self.periods:
            if own.n_months == len(maturities) and abs(own.maturity - maturities[0]) < SAME_DAY:
                return own
        return None

    def earlier(self, years: float) -> "Surface":
        """Return the same options as they stood so many `years` ago, with that much more life."""
        periods = tuple(
            replace(own, maturity=own.maturity + years, surface=own.surface.earlier(years))
            for own in self.periods
        )
        maturities, expiries = self.maturities + years, self.expiries + years
        return replace(self, maturities=maturities, expiries=expiries, periods=periods)

    def shapes_at(self, times: Array, maturities: Array) -> Array | None:
        """Return the (n, pieces) shapes of contracts of those `maturities` at those `times`."""
        if self.shapes is None:
            return None
        return shares_of(self.expiries, self.maturities, times, maturities) @ self.shapes

    def source(self, times: Array, maturities: Array, strike: float, scale: float) -> str:
        """Return one of `SOURCES`, for an option on the mean of prices that fix at those `times`.

        The `strike` is in standard deviations from the forward, and `scale` is that of `Dynamics`.
        """
        time, maturity = times.mean(), maturities.mean()
        shares = shares_of(self.expiries, self.maturities, times, maturities).mean(axis=0)
        lowest, highest = shares @ self.strikes
        usual_time = maturity - shares @ (self.maturities - self.expiries)
        if not (
            scale == self.scale
            and self.maturities[0] - SAME_DAY < maturities.min()
            and maturities.max() < self.maturities[-1] + SAME_DAY
            and lowest - _NEAR_STRIKE <= strike <= highest + _NEAR_STRIKE
            and abs(time - usual_time) <= max(_EARLY_SHARE * time, _EARLY)
        ):
            return EXTRAPOLATED
        apart = np.maximum(np.abs(self.expiries - time), np.abs(self.maturities - maturity))
        return QUOTED if len(times) == 1 and apart.min() < SAME_DAY else INTERPOLATED

    def is_far(self, maturities: Array) -> Mask:
        """Return which contracts lie far before the first quoted one, or far beyond the last."""
        first, last = self.maturities[[0, -1]]
        return (maturities < min(first / _FAR_TIMES, first - _FAR_YEARS)) | (
            maturities > max(last * _FAR_TIMES, last + _FAR_YEARS)
        )


@dataclass(frozen=True, eq=False)
class PeriodOptions:
    """The quoted options on one delivery period, which need not agree with those on its months.

    Attributes
    ----------
    maturity, n_months : float and int
        The years to its first month's expiry, and its length.
    surface : Surface
        Its own expiries and smiles.
    ratios : array
        For each of those, its quoted volatility over that which its months give it.
    """

    maturity: float
    n_months: int
    surface: Surface
    ratios: Array

    def at(self, times: Array) -> tuple[Array, Array | None]:
        """Return the ratio and the shape for options that end at those `times`."""
        shapes = self.surface.shapes_at(times, np.full(len(times), self.maturity))
        return np.interp(times, self.surface.expiries, self.ratios), shapes


def shares_of(expiries: Array, contracts: Array, times: Array, maturities: Array) -> Array:
    """Return (n, m): the share that each of n options takes of each of m quoted expiries.

    The quoted ones end at `expiries`, on `contracts` of those maturities, in a `Surface`'s order.
    The others end at `times`, on `maturities`. Shares run in straight lines between contracts, and
    between the expiries of one contract. Beyond the first and the last they are held.
    """
    distinct, starts = np.unique(contracts, return_index=True)
    ends, shares = np.append(starts[1:], len(contracts)), np.zeros((len(times), len(contracts)))
    for sides, weights in _between(np.sqrt(maturities), np.sqrt(distinct)):
        for contract in np.unique(sides):
            rows, first = np.flatnonzero(sides == contract), starts[contract]
            for places, parts in _between(times[rows], expiries[first : ends[contract]]):
                shares[rows, first + places] += weights[rows] * parts
    return shares


def _between(points: Array, nodes: Array) -> list[tuple[np.ndarray, Array]]:
    """The place of the node on each side of each point, with its weight."""
    place = np.interp(points, nodes, np.arange(len(nodes)))
    return [(np.floor(place).astype(int), 1 - place % 1), (np.ceil(place).astype(int), place % 1)]
