"""The joint distribution of some quotes at some times, as `Dynamics.fixings` gives it.

Each quote (its log, for Schwartz-Smith) is

    y = c + scale·[H(x)·b + u].

x is the factors as that contract has felt them, with each shock multiplied by its a. u is the sum
of its own shocks. Both are Gaussian. c makes the risk-neutral mean price equal to today's quote, so
it takes up today's pricing error, and the season, which is fixed for a contract.

With smiles, y is only the normal that drives each price. `prices` turns one into the other.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.forward.smiles import Smile, smile_with
from pdsim.models import gaussian, polynomials
from pdsim.models.curves import Model

_NO_SD = 1e-9  # A quote that moves less is known today, and its move is rounding.


@dataclass(frozen=True, eq=False)
class Fixings:
    """n quotes of a model with d factors, over periods in each of which a and s are constant.

    Attributes
    ----------
    times : (n,) array
        In years from today.
    loadings : (n, terms) array
        b, without the season.
    mean, start : (n, d) and (n, d, d) array
        The mean of x; and the covariance that it has from the uncertainty of today's state.
    multipliers : (n, periods) array
        a.
    accrued : (n, periods, d, d) array
        The covariance that each period's shocks would leave in x, were a 1.
    durations : (n, periods) array
        The years of each period that come before the fixing.
    exposures, anchors : (2, n, periods) and (2, n) array
        The volatility that u takes from each of its two anchors, and which they are.
    correlation : (anchors, anchors) array
        Of the anchors' own shocks.
    shapes : (n, pieces) array or None
        Each price's smile, as in `Surface`.
    """

    model: Model
    times: Array
    loadings: Array
    mean: Array
    start: Array
    multipliers: Array
    accrued: Array
    durations: Array
    exposures: Array
    anchors: Places
    correlation: Array
    shapes: Array | None = None

    @property
    def is_gaussian(self) -> bool:
        """Whether each quote is linear in x."""
        return self.model.degree == 1 or self.shapes is not None

    @cached_property
    def cov(self) -> Array:
        """The (n, d, d) covariance of each x."""
        return self.start + np.einsum("np,npab->nab", self.multipliers**2, self.accrued)

    @cached_property
    def own_variance(self) -> Array:
        """The (n,) variance of each u."""
        shared = self.correlation[self.anchors[:, None], self.anchors]
        weighted = self.exposures * self.durations
        return np.einsum("snp,tnp,stn->n", weighted, self.exposures, shared)

    @cached_property
    def centred(self) -> Array:
        """The (n, terms) loadings, less the mean of H(x)·b."""
        loadings, moments = (
            self.loadings.copy(),
            gaussian.moments(self.model.degree, self.mean, self.cov),
        )
        loadings[:, 0] -= np.vecdot(loadings, moments)
        return loadings

    @cached_property
    def slopes(self) -> Array:
        """The (n, d) slopes of each quote in x, at its mean."""
        gradient = polynomials.basis_gradient(self.mean, self.model.degree)
        return np.einsum("nt,nta->na", self.loadings, gradient)

    @cached_property
    def variance(self) -> Array:
        """The (n,) variance of each quote. It is exact in logs, and else to first order in x."""
        return np.einsum("na,nab,nb->n", self.slopes, self.cov, self.slopes) + self.own_variance

    @cached_property
    def covariance(self) -> Array:
        """The (n, n) covariance of the quotes, which is as exact as `variance`."""
        earlier = np.einsum("npab,nb->anp", self.accrued, self.slopes) * self.multipliers
        start = np.einsum("nab,nb->an", self.start, self.slopes)
        shared = self.multipliers @ earlier.swapaxes(1, 2) + start[:, None]
        lower = np.einsum("ka,akj,akj->kj", self.slopes, self._decays(self.times), shared)
        return _symmetric(lower) + self.own_covariance

    @cached_property
    def own_covariance(self) -> Array:
        """The (n, n) covariance of u: what two quotes share up to the earlier one's time."""
        lower = np.zeros((len(self.times),) * 2)
        for s, t in product(range(2), repeat=2):
            shared = self.exposures[s] @ (self.exposures[t] * self.durations).T
            lower += shared * self.correlation[self.anchors[s][:, None], self.anchors[t]]
        return _symmetric(lower)

    def sd_of(self, amounts: Array) -> float:
        """Return the standard deviation of Σ amounts·y, which is as exact as `variance`."""
        covariance = self.covariance if len(amounts) > 1 else self.variance[None]
        return float(np.sqrt(max(float(amounts @ covariance @ amounts), 0)))

    def state_covariance(self, chosen: Places) -> Array:
        """Return the (m·d, m·d) covariance of x at m `chosen` fixings, one after the other."""
        a, accrued = self.multipliers[chosen], self.accrued[chosen]
        shared = np.einsum("kp,jpab->kajb", a, a[..., None, None] * accrued)
        shared += self.start[chosen].swapaxes(0, 1)
        lower = shared * self._decays(self.times[chosen]).swapaxes(0, 1)[..., None]
        return _symmetric(lower.reshape(len(chosen) * self.mean.shape[1], -1))

    def anchored(self, forwards: Array, scale: float) -> Array:
        """Return (n, terms) loadings with c in the constant, so that y = H(x)·these + scale·u."""
        loadings = scale * self.centred
        loadings[:, 0] += self._centres(forwards, scale)
        return loadings

    def merged(self, weights: Array) -> "Fixings":
        """Return the fixings of Σ weights·y, for each run of len(weights) that fix together.

        That is a mean of prices for the polynomial. In logs it takes the mean as lognormal, as
        Black's formula on a quarter or a year does. Own shocks keep their variance at each time,
        but not their covariance between times.
        """
        count = len(weights)
        runs = np.kron(np.eye(len(self.times) // count), weights)
        own_sds = np.sqrt(np.vecdot(runs @ self.own_covariance, runs).clip(0))
        # a is mixed by each quote's size of move, so that the mean's variance is nearly kept.
        sizes = runs * np.sqrt(self.variance).clip(1e-100)
        return Fixings(
            self.model,
            self.times[::count],
            runs @ self.loadings,
            self.mean[::count],
            self.start[::count],
            sizes @ self.multipliers / sizes.sum(axis=1, keepdims=True),
            self.accrued[::count],
            np.ones((len(runs), 1)),
            np.array([own_sds, 0 * own_sds])[..., None],
            np.zeros((2, len(runs)), np.intp),
            np.ones((1, 1)),
            None if self.shapes is None else runs @ self.shapes,
        )

    def rescaled(self, ratios: Array, shapes: Array | None) -> "Fixings":
        """Return a copy with each quote's moves `ratios` (n,) times as large, and `shapes`."""
        loadings, exposures = ratios[:, None] * self.loadings, ratios[:, None] * self.exposures
        return replace(self, loadings=loadings, exposures=exposures, shapes=shapes)

    def with_smiles(self, shapes: Array) -> "Fixings":
        """Return a copy with those smiles. A polynomial's own gives way, so it becomes linear."""
        linear = np.zeros(self.loadings.shape)
        linear[:, 1 : 1 + self.slopes.shape[1]] = self.slopes
        return replace(self, loadings=linear, shapes=shapes)

    def smiles(self, scale: float) -> list[Smile]:
        """Return each price's smile, with its `variance` at the money. There must be `shapes`."""
        assert self.shapes is not None
        own = zip(scale * np.sqrt(self.variance), self.shapes, strict=True)
        return [smile_with(sd * shape, self.model.convention).at_level(sd) for sd, shape in own]

    def prices(self, quotes: Array, forwards: Array, scale: float) -> Array:
        """Return the prices for `quotes` (..., n), which came from `anchored(forwards, scale)`."""
        if self.shapes is None:
            return self.model.convention.price(quotes)
        sds, forwards = scale * np.sqrt(self.variance), np.broadcast_to(forwards, self.times.shape)
        moves = quotes - self._centres(forwards, scale)
        z = np.divide(moves, sds, out=np.zeros(moves.shape), where=sds > _NO_SD)
        own = zip(self.smiles(scale), forwards, np.moveaxis(z, -1, 0), strict=True)
        return np.stack([smile.prices(forward, z) for smile, forward, z in own], axis=-1)

    def _centres(self, forwards: Array, scale: float) -> Array:
        """(n,) the risk-neutral mean of each y, at which the mean price is the forward."""
        convention = self.model.convention
        return convention.observe(forwards) - convention.convexity(scale**2 * self.variance)

    def _decays(self, times: Array) -> Array:
        """(d, later, earlier): what is left of each factor from one of `times` to another."""
        apart = (times[:, None] - times).clip(0)
        return np.exp(-self.model.factors.rates[:, None, None] * apart)


def _symmetric(lower: Array) -> Array:
    return np.tril(lower) + np.tril(lower, -1).T
