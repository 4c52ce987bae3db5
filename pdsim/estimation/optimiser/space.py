"""The coordinates u that the optimiser moves: the free entries of θ, each of size about 1."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.estimation.optimiser.parameters import Layout
from pdsim.estimation.optimiser.scales import Scales
from pdsim.models.factors import correlation_matrix, square_root
from pdsim.models.persistence import ar1_coefficient

# Below its knee a coordinate is linear, so each lies where smaller values stop making a difference.
_RATE_KNEE = 0.1  # Per year: little fades within a contract's life.
_VOLATILITY_KNEE = 1e-3  # This and the next two are shares of the prices' yearly volatility.
_NOISE_KNEE = 1e-3
_NOISE_STEP_KNEE = 1e-4  # One step of a persistent error is about a tenth of its level.
_HALF_LIFE_KNEE = 0.1  # Of the time between rows: errors are then as good as independent.
MOST_CORRELATION = 0.999  # At 1 the shocks' covariance would be singular.


@dataclass(frozen=True)
class Space:
    """Rates, volatilities, noise variances and the half-life go through asinh, which is a
    logarithm above a knee and yet reaches a bound at 0. Correlations go through atanh; the rest
    is linear.

    If `centred`, the premium's coordinate is premium − drift, or minus the risk-neutral drift. The
    curve's shape fixes that sharply, while only the passing of years reveals the real drift; kept
    apart, they leave no long curved valley to crawl along.

    If `partial` is above 0, correlations are measured given the factors before, so that any u is
    possible, and `partial` is their limit.

    If `stepwise`, a noise level's coordinate is the size of one step of the error, noise·√(1 − φ²),
    and its limits apply to that. The data fix the step sharply, and the level hardly at all when
    the half-life is long.
    """

    layout: Layout
    scales: Scales
    free: Mask
    lower: Array  # of θ
    upper: Array
    centred: bool
    partial: float
    stepwise: bool

    @cached_property
    def _units(self) -> Array:
        size = self.scales.volatility
        factor = 1.0 if self.layout.has_alpha else size
        units = np.full(len(self.free), factor)
        p = self.layout.split(units)
        p.rates[:] = _RATE_KNEE
        p.volatilities[:] = _VOLATILITY_KNEE * factor
        p.correlations[:] = 1.0
        p.alpha[:] = p.seasonality[:] = size
        p.noise[:] = (_NOISE_STEP_KNEE if self.stepwise else _NOISE_KNEE) * size
        p.half_life[:] = _HALF_LIFE_KNEE * self.scales.step
        return units

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper limits of u."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if self.partial:
            self.layout.split(lower).correlations[:] = -self.partial
            self.layout.split(upper).correlations[:] = self.partial
        return self._stretched(lower)[self.free], self._stretched(upper)[self.free]

    def encode(self, theta: Array) -> Array:
        """u for θ, within the bounds."""
        theta = theta.clip(self.lower, self.upper)
        p = self.layout.split(theta)
        if self.centred:
            p.premia[:] -= p.drifts
        if self.partial:
            p.correlations[:] = _to_partial(p.correlations, self.layout.d)
        if self.stepwise:
            p.noise[:] *= self._step_share(p.half_life)
        return self._stretched(theta)[self.free].clip(*self.bounds)

    def decode(self, u: Array, base: Array) -> Array:
        """θ (..., all) for u (..., free); `base` gives the entries that are not free."""
        theta = np.zeros((*u.shape[:-1], len(base)))
        theta[..., self.free] = u
        p = self.layout.split(theta)
        np.sinh(p.rates, out=p.rates)
        np.sinh(p.volatilities, out=p.volatilities)
        np.sinh(p.half_life, out=p.half_life)
        np.tanh(p.correlations, out=p.correlations)
        p.noise[:] = np.sqrt(np.sinh(2 * p.noise))
        if self.partial:
            p.correlations[:] = _from_partial(p.correlations, self.layout.d)
        theta *= self._units
        np.copyto(theta, base, where=~self.free)
        if self.stepwise:
            p.noise[:] /= self._step_share(p.half_life)
        if self.centred:
            p.premia[..., :-1] = 0.0
            p.premia[:] += p.drifts
        return theta

    def _step_share(self, half_life: Array) -> Array:
        """√(1 − φ²)."""
        return np.sqrt(1 - ar1_coefficient(self.scales.step, half_life) ** 2)

    def _stretched(self, theta: Array) -> Array:
        """Each entry in its units, and through its asinh or atanh."""
        u = theta / self._units
        p = self.layout.split(u)
        p.rates[:] = np.arcsinh(p.rates)
        p.volatilities[:] = np.arcsinh(p.volatilities)
        p.half_life[:] = np.arcsinh(p.half_life)
        p.correlations[:] = np.arctanh(p.correlations.clip(-1 + 1e-15, 1 - 1e-15))
        p.noise[:] = np.arcsinh(p.noise**2) / 2
        return u


def _to_partial(correlations: Array, d: int) -> Array:
    """Of each pair, given the factors before both: L[j, i] / √(1 − Σ L[j, k]² over k < i), for the
    Cholesky factor L. Any values within ±1 give a valid matrix (Lewandowski et al., 2009)."""
    root = square_root(correlation_matrix(correlations, d))
    unexplained = 1 - np.cumsum(root**2, axis=1) + root**2
    return (root / np.sqrt(unexplained.clip(1e-30))).T[np.triu_indices(d, 1)]


def _from_partial(partial: Array, d: int) -> Array:
    """The inverse of `_to_partial`, by Yule's recursion. Given one factor less, k, a pair has

    ρ(i, j) = ρ(i, j | k)·√((1 − ρ(i, k)²)·(1 − ρ(j, k)²)) + ρ(i, k)·ρ(j, k).
    """
    place, out = {pair: n for n, pair in enumerate(combinations(range(d), 2))}, partial.copy()
    for (i, j), n in place.items():
        for k in reversed(range(i)):
            a, b = partial[..., place[k, i]], partial[..., place[k, j]]
            out[..., n] = out[..., n] * np.sqrt((1 - a * a) * (1 - b * b)) + a * b
    return out
