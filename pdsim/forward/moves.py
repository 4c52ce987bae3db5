"""How quotes move from today on. Options, scenarios and fans all use this one law.

A contract that expires at T has, at time t, the quote (its log, for Schwartz-Smith)

    y(t) = c(t) + scale·[H(x(t))·b(T − t) + u(t)].

x starts from the filtered state. u is what the shocks after today add to the contract's pricing
error. c(t) makes the risk-neutral mean price equal to today's quote. It takes up today's error, and
the season, which is fixed for a contract.
"""

from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.rolls import Places
from pdsim.forward.error_law import ErrorLaw
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.models import gaussian
from pdsim.models.curves import Model, pricing_law, real_law


@dataclass(frozen=True, eq=False)
class Fixings:
    """n prices, each of a contract with these `maturities` today, at these rising `times`.

    loadings: (n, terms) b(T − t), less its risk-neutral mean. mean (n, d), cov (n, d, d): the
    risk-neutral law of the state. levels, shares: (n, periods), from `error_periods`.
    """

    model: Model
    errors: ErrorLaw
    times: Array
    maturities: Array
    loadings: Array
    mean: Array
    cov: Array
    levels: Array
    shares: Array

    @property
    def error_variance(self) -> Array:
        """(n,) of u."""
        return np.vecdot(self.levels**2, self.shares)

    def state_covariance(self, chosen: Places) -> Array:
        """(m·d, m·d), of the states at the `chosen` fixings, one after the other."""
        apart = (self.times[chosen, None] - self.times[chosen]).clip(0)
        decays = np.exp(-apart[:, None, :] * self.model.factors.rates[:, None])
        lower = decays[..., None] * self.cov[chosen].swapaxes(0, 1)  # By fixing and factor, twice.
        size = len(chosen) * len(self.model.factors)
        lower = np.tril(lower.reshape(size, size))
        return lower + np.tril(lower, -1).T

    def covariance(self, slopes: Array) -> Array:
        """(n, n), of slopes·x(t) + u(t) at each pair of fixings, for `slopes` (n, d)."""
        apart = np.abs(self.times[:, None] - self.times)
        decays = np.exp(-apart[..., None] * self.model.factors.rates)
        at_earlier = np.einsum("jab,jb->ja", self.cov, slopes)
        lower = np.tril(np.einsum("ka,kja,ja->kj", slopes, decays, at_earlier))
        return lower + np.tril(lower, -1).T + self.error_covariance()

    def error_covariance(self) -> Array:
        """(n, n): what two errors share at the earlier time, faded to the later."""
        lower = np.tril(self.levels @ (self.levels * self.shares).T)
        gaps, apart = (np.subtract.outer(x, x) for x in (self.maturities, self.times))
        fading = self.errors.correlation(gaps) * self.errors.kept(np.abs(apart))
        return fading * (lower + np.tril(lower, -1).T)

    def log_variance(self) -> Array:
        """(n,) of each log price, for Schwartz-Smith."""
        slopes = self.loadings[:, 1:]
        return np.einsum("ka,kab,kb->k", slopes, self.cov, slopes) + self.error_variance

    def anchored(self, forwards: Array, scale: float) -> Array:
        """(n, terms) loadings with c(t) in the constant, so that y = H(x)·these + scale·u."""
        loadings = scale * self.loadings
        if self.model.in_logs:
            loadings[:, 0] += np.log(forwards) - scale**2 * self.log_variance() / 2
        else:
            loadings[:, 0] += forwards
        return loadings


def fixings(curve: QuotedCurve, times: Array, maturities: Array) -> Fixings:
    """Each time must be at most its maturity, but for rounding."""
    model, left = curve.model, (maturities - times).clip(0)
    mean, cov = states_at(curve, times, "risk-neutral")
    loadings = model.loadings(left)
    loadings[:, 0] -= np.vecdot(loadings, gaussian.moments(model.degree, mean, cov))
    levels, shares = error_periods(curve, maturities, 0 * times, times)
    return Fixings(model, curve.errors, times, maturities, loadings, mean, cov, levels, shares)


def states_at(curve: QuotedCurve, times: Array, measure: str) -> tuple[Array, Array]:
    """Means (n, d) and covariances (n, d, d), from today's state taken as known."""
    return gaussian.advance(law_of(curve.model, times, measure), curve.state, np.zeros((1, 1)))


def law_of(model: Model, times: Array, measure: str) -> gaussian.Law:
    """The factors' transition under the "real" or the "risk-neutral" measure."""
    return (real_law if measure == "real" else pricing_law)(model, times)


def error_periods(
    curve: QuotedCurve, maturities: Array, starts: Array, ends: Array
) -> tuple[Array, Array]:
    """For each period between rolls: each contract's level of noise then, (contracts, periods); and
    the share of noise² that its shocks after each start leave at each end, (ends, periods).

    The shares are the rises of φ^(2·(end − s)), so one level gives noise²·(1 − φ^(2·years)).
    A contract has the noise of its place on the curve, which is one nearer after each roll.
    """
    fronts = curve.expiries(ends.max())
    places = maturities[:, None] - fronts + fronts[0]  # As today's maturities.
    edges = np.concatenate([[0], fronts[:-1], [np.inf]]).clip(starts[:, None], ends[:, None])
    return curve.noise_at(places), np.diff(curve.errors.kept(2 * (ends[:, None] - edges)), axis=1)
