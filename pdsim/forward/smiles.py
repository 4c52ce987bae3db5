"""The distribution of one price that has a smile: a rising function of one standard normal, z.

    log price = c + ∫ s(z) dz,    or, where prices can be negative,    price = c + ∫ s(z) dz.

The slope s is above 0, and constant between knots; c makes the mean equal to the future. A constant
s gives Black's formula, or Bachelier's. Any other s is still a distribution, so no choice of it
allows arbitrage between strikes: calls fall and are convex, and put-call parity holds. Nor does a
larger multiple of the same s ever make an option cheaper. This is stochastic collocation, as in Le
Floc'h and Oosterlee (2019), with straight pieces so that every option has a closed form.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from pdsim.arrays import Array
from pdsim.models.conventions import LOGNORMAL, NORMAL, Convention, normal_density

# Knots a tenth of a standard deviation apart. The first and the last piece go on for ever.
WIDTH = 0.1
_PLACES = np.arange(100)
MIDDLES = WIDTH * (_PLACES - _PLACES.mean())
_STARTS = MIDDLES - WIDTH / 2
_LOWS, _HIGHS = np.append(-np.inf, _STARTS[1:]), np.append(_STARTS[1:], np.inf)
_AT_LOWS, _AT_HIGHS = normal_density(_LOWS), normal_density(_HIGHS)
_ONE = np.ones(1)
_LEAST_SLOPE = 1e-12  # A price that fixes today has no variance, but must still rise with z.
_MOST_ROUNDS, _LEVEL_TOLERANCE = 8, 1e-7  # Of setting a smile's level. Two are enough as a rule.
_LEAST_ELASTICITY = 0.5  # Of the level to the multiple. It is less only as a call nears its future.


class _Pieces(NamedTuple):
    """On each piece the move is intercept + slope·z. Its share is its chance; or in logs, its part
    of the mean price."""

    intercepts: Array
    slopes: Array
    shares: Array


@dataclass(frozen=True, eq=False)
class Smile(ABC):
    """A price less its future; or in logs, the log of the price over its future. That is a "move".

    Attributes
    ----------
    slopes : (pieces,) array
        s at each of `MIDDLES`. It is in the units of a volatility times the root of its time.
    """

    slopes: Array
    convention: ClassVar[Convention]

    def prices(self, forward: float, z: Array) -> Array:
        """Return the price at each z, of any shape, where the future is at `forward`."""
        intercepts, slopes, _ = self._pieces
        piece = _piece_of(z)
        return self.convention.moved(forward, intercepts[piece] + slopes[piece] * z)

    @property
    def level(self) -> float:
        """The σ·√t that the option at the money implies. Both formulas turn round exactly there."""
        return self._implied(float(self.options(1.0, _ONE, _ONE)[0]))

    def at_level(self, sd: float) -> "Smile":
        """Return the multiple of this smile whose `level` is that σ·√t.

        The level is nearly proportional to the multiple, so the secant method runs on their logs.
        """
        smile, miss, step = self, 0.0, 0.0
        for _ in range(_MOST_ROUNDS):
            if not sd or not (found := smile.level):
                break
            last, miss = miss, np.log(sd / found)
            if abs(miss) < _LEVEL_TOLERANCE:
                break
            step = miss / max((last - miss) / step if step else 1.0, _LEAST_ELASTICITY)
            smile = type(self)(smile.slopes * np.exp(step))
        return smile

    def normals(self, forward: float, prices: Array) -> Array:
        """Return the z of each of the `prices`. In logs, one of 0 or below is never reached."""
        intercepts, slopes, _ = self._pieces
        moves = self.convention.move(forward, prices)
        piece = (intercepts + slopes * _STARTS)[1:].searchsorted(moves)
        return (moves - intercepts[piece]) / slopes[piece]

    def options(self, forward: float, strikes: Array, signs: Array) -> Array:
        """Return the (n,) expected payoffs of calls (`signs` of 1) and puts (−1) at `strikes`."""
        cuts = self.normals(forward, strikes)
        return self._values(forward, strikes, signs, cuts, self._exercised(cuts, signs))

    def options_and_weights(
        self, forward: float, strikes: Array, signs: Array
    ) -> tuple[Array, Array]:
        """Also return (n, pieces): what each option gains if the moves on one piece rise by 1.

        That allows for c, which keeps the mean. A fit of the slopes takes its gradient from it.
        """
        cuts, unit = self.normals(forward, strikes), self.convention.slope(forward)
        shares = self._exercised(cuts, signs)
        weights = shares - shares.sum(axis=1, keepdims=True) * self._pieces.shares
        return self._values(forward, strikes, signs, cuts, shares), unit * signs[:, None] * weights

    def _exercised(self, cuts: Array, signs: Array) -> Array:
        """(n, pieces): the part of each piece's share that lies beyond each option's cut in z."""
        (intercepts, slopes, whole), piece = self._pieces, _piece_of(cuts)
        shares = whole * (signs[:, None] * (_PLACES - piece[:, None]) > 0)
        ends = np.where(signs > 0, cuts, _LOWS[piece]), np.where(signs > 0, _HIGHS[piece], cuts)
        logs = self._log_shares(intercepts[piece], slopes[piece], *ends)
        shares[np.arange(len(cuts)), piece] = np.exp(logs)
        return shares

    def _values(
        self, forward: float, strikes: Array, signs: Array, cuts: Array, shares: Array
    ) -> Array:
        """E[price − strike] where each option is exercised, with the option's sign."""
        chance = ndtr(-signs * cuts)
        gains = self._mean_where_exercised(forward, signs, cuts, shares) - strikes * chance
        return np.maximum(signs * gains, 0)

    @cached_property
    def _pieces(self) -> _Pieces:
        slopes = np.maximum(self.slopes, _LEAST_SLOPE)
        return self._centred(WIDTH * (slopes.cumsum() - slopes) - slopes * _STARTS, slopes)

    @abstractmethod
    def _centred(self, intercepts: Array, slopes: Array) -> _Pieces:
        """Those lines, lowered by the c that makes the mean price equal to the future."""

    @abstractmethod
    def _log_shares(self, intercepts: Array, slopes: Array, lows: Array, highs: Array) -> Array:
        """The log of each line's share, where z lies between its low and its high."""

    @abstractmethod
    def _mean_where_exercised(
        self, forward: float, signs: Array, cuts: Array, shares: Array
    ) -> Array:
        """(n,) E[price where each option is exercised], from its `_exercised` shares."""

    @abstractmethod
    def _implied(self, value: float) -> float:
        """The σ·√t that gives this value to an option at the money, on a future at 1."""


class _LognormalSmile(Smile):
    convention = LOGNORMAL

    def _centred(self, intercepts: Array, slopes: Array) -> _Pieces:
        logs = self._log_shares(intercepts, slopes, _LOWS, _HIGHS)
        log_mean = np.logaddexp.reduce(logs)
        return _Pieces(intercepts - log_mean, slopes, np.exp(logs - log_mean))

    def _log_shares(self, intercepts: Array, slopes: Array, lows: Array, highs: Array) -> Array:
        """log E[exp(a + b·z) where low < z < high] = a + b²/2 + log P(low < z + b < high)."""
        return intercepts + slopes**2 / 2 + _log_chance(lows - slopes, highs - slopes)

    def _mean_where_exercised(
        self, forward: float, signs: Array, cuts: Array, shares: Array
    ) -> Array:
        return forward * shares.sum(axis=1)

    def _implied(self, value: float) -> float:
        return float(-2 * ndtri(max(1 - value, 1e-12) / 2))


class _NormalSmile(Smile):
    convention = NORMAL

    def _centred(self, intercepts: Array, slopes: Array) -> _Pieces:
        mean = _CHANCES @ intercepts + (_AT_LOWS - _AT_HIGHS) @ slopes
        return _Pieces(intercepts - mean, slopes, _CHANCES)

    def _log_shares(self, intercepts: Array, slopes: Array, lows: Array, highs: Array) -> Array:
        return _log_chance(lows, highs)

    def _mean_where_exercised(
        self, forward: float, signs: Array, cuts: Array, shares: Array
    ) -> Array:
        # E[z on a piece] is the density at its lower end, less that at its upper end.
        inner, (intercepts, slopes, _) = (
            normal_density(cuts[:, None].clip(_LOWS, _HIGHS)),
            self._pieces,
        )
        normals = np.where(signs[:, None] > 0, inner - _AT_HIGHS, _AT_LOWS - inner)
        return forward * ndtr(-signs * cuts) + shares @ intercepts + normals @ slopes

    def _implied(self, value: float) -> float:
        return value * np.sqrt(2 * np.pi)


_SMILES: dict[Convention, Callable[[Array], Smile]] = {
    LOGNORMAL: _LognormalSmile,
    NORMAL: _NormalSmile,
}


def smile_with(slopes: Array, convention: Convention) -> Smile:
    """Return the `Smile` that has those slopes, for moves in that convention."""
    return _SMILES[convention](slopes)


def _piece_of(z: Array) -> np.ndarray:
    return _STARTS[1:].searchsorted(z)


def _log_chance(lows: Array, highs: Array) -> Array:
    """log P(low < z < high). It is taken in the lower tail, where no digits are lost."""
    near, far = log_ndtr(np.minimum(highs, -lows)), log_ndtr(np.minimum(lows, -highs))
    return near + np.log(np.maximum(-np.expm1(np.minimum(far - near, 0)), 1e-300))


_CHANCES = np.exp(_log_chance(_LOWS, _HIGHS))
