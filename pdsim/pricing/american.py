"""What the right to exercise early adds to an option on a future.

The future is taken to have no drift, and a variance rate v(t, F) that depends on its price alone:

    ∂V/∂t + ½·v·∂²V/∂F² − r·V = 0,    V ≥ payoff.

That is exact for Schwartz-Smith, where v = σ(t)²·F². For the polynomial, v is the mean
variance rate of the states with that price, which keeps the distribution of F (Gyöngy, 1986).
Implicit finite differences solve it with and without early exercise, and the grid's errors cancel
in the difference. What is left falls in step with the time step, so a second solution with half as
many steps takes it out (Richardson's extrapolation).
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv

from pdsim.arrays import Array
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.fans import even_normals
from pdsim.forward.fixings import Fixings
from pdsim.models import polynomials
from pdsim.models.conventions import Convention
from pdsim.models.curves import pricing_dynamics
from pdsim.models.factors import square_root
from pdsim.pricing.european import Estimate, Pricer
from pdsim.pricing.underlying import Underlying

_STEPS = 80  # Of time. The premium, itself a few percent of the price, is then within 0.5%.
_GRID = np.sinh(np.linspace(-1, 1, 301) * 2.2) / np.sinh(2.2)  # Closest together at the money.
# The grid's half-width, in standard deviations. Polynomials have long tails.
_GAUSSIAN_SDS, _POLYNOMIAL_SDS = 6.0, 10.0
_SAMPLED_TIMES = 21
_KEPT_SOLUTIONS = 16  # Of 12 kB each. A book's lines on one month share their strikes.
_TRUSTED = 4.0  # Standard deviations, beyond which the samples and the grid are too sparse.
Diffusion = Callable[[float, float], tuple[Array, Array]]  # From today's price and the scale.


def with_early_exercise(
    european: Pricer, underlying: Underlying, dynamics: Dynamics, sign: float, rate: float
) -> Pricer:
    """Return the American twin of a pricer on one future. Both are in money at the expiry."""
    expiry = underlying.expiry
    if rate <= 0 or expiry == 0:  # Nothing is gained by getting the payoff sooner.
        return european
    path = _path(dynamics, expiry, underlying.legs.maturities[0])
    if path.model.has_alpha and path.shapes is None:
        diffusion = _projected(path)
    else:
        diffusion = _gaussian(path.variance, path.model.convention)
    today, growth = underlying.forwards[0], np.exp(rate * expiry)

    # One solution holds the premium at every price of its grid, so the Greeks need no other. They
    # then hold a polynomial's v fixed, which moves a delta deep in the money by about 0.002.
    @lru_cache(maxsize=_KEPT_SOLUTIONS)
    def premium_by_price(strike: float, scale: float) -> Callable[[float], Any]:
        prices, variances = diffusion(today, scale)
        if not (np.diff(prices) > 0).all():  # No volatility: exercise now, or at the expiry.
            return lambda price: 0.0
        payoff = np.maximum(sign * (prices - strike), 0)
        spline = CubicSpline(prices, _extrapolated_premium(prices, variances, payoff, growth))
        return lambda price: spline(min(max(price, prices[0]), prices[-1]))

    def price(forwards: Array, strike: float, scale: float) -> Estimate:
        premium = growth * max(float(premium_by_price(strike, scale)(forwards[0])), 0)
        now = growth * sign * (forwards[0] - strike)
        return Estimate(max(european(forwards, strike, scale).value + premium, now))

    return price


def exercise_ratios(
    dynamics: Dynamics, expiry: float, maturity: float, sd: float, rate: float
) -> Callable[[Array], Array]:
    """Return an American price over the European one, by standard deviations in the money.

    It is solved for a call whose σ·√t is `sd`, with variance spread over time by the `dynamics`.
    On a future a put mirrors a call, and the ratio hardly depends on `sd`, so it serves a chain.
    """
    convention, growth = dynamics.model.convention, np.exp(rate * expiry)
    total = _path(dynamics, expiry, maturity).variance
    prices, variances = _gaussian(total / total[-1], convention)(1.0, sd)
    premium = _extrapolated_premium(prices, variances, np.maximum(prices - 1, 0), growth)
    depths = -convention.move(prices, 1.0) / sd
    seen = np.abs(depths) < _TRUSTED
    ratios = 1 + growth * premium[seen] / convention.option(prices[seen], sd, 1.0, 1.0)
    return lambda depth: np.interp(depth, depths[seen], ratios)


def _path(dynamics: Dynamics, expiry: float, maturity: float) -> Fixings:
    return dynamics.fixings(np.linspace(0, expiry, _STEPS + 1), np.full(_STEPS + 1, maturity))


def _extrapolated_premium(prices: Array, variances: Array, payoff: Array, growth: float) -> Array:
    fine = _premium(prices, variances, payoff, growth)
    return 2 * fine - _premium(prices, variances[::2] + variances[1::2], payoff, growth)


def _premium(prices: Array, variances: Array, payoff: Array, growth: float) -> Array:
    """American less European at each of `prices`. `variances` is (steps, prices), and money grows
    by the factor `growth` over all the steps."""
    below, above = np.diff(prices)[:-1], np.diff(prices)[1:]
    interest = growth ** (1 / len(variances))
    # At the two ends the value is linear in the price, so their rows have no diffusion.
    down, up = (
        variances[::-1] * np.pad(-interest / (gap * (below + above)), 1) for gap in (below, above)
    )
    values = np.array([payoff, payoff]).T
    for diagonals in zip(down[:, 1:], interest - down - up, up[:, :-1], strict=True):
        values = dgtsv(*diagonals, values, True, True, True, True)[3]
        np.maximum(values[:, 0], payoff, out=values[:, 0])
    return values[:, 0] - values[:, 1]


def _gaussian(total: Array, convention: Convention) -> Diffusion:
    """For a lognormal or a normal price, whose `total` variance by each step's end is given."""

    def diffusion(forward: float, scale: float) -> tuple[Array, Array]:
        prices = convention.moved(forward, scale * np.sqrt(total[-1]) * _GAUSSIAN_SDS * _GRID)
        sizes = np.broadcast_to(convention.slope(prices), prices.shape)
        return prices, np.outer(scale**2 * np.diff(total), sizes**2)

    return diffusion


def _projected(path: Fixings) -> Diffusion:
    """v by regression on 1, F and F², at a few times. It is exact for one factor and degree 2."""
    model = path.model
    normals = even_normals(len(model.factors) + 1, power=10)
    sampled = np.linspace(0, _STEPS, _SAMPLED_TIMES).astype(int)
    states = path.mean[sampled, None] + normals[:, :-1] @ square_root(path.cov[sampled]).swapaxes(
        1, 2
    )
    loadings, errors = path.centred[sampled], np.sqrt(path.own_variance[sampled])
    moves = np.einsum("kpt,kt->kp", polynomials.basis(states, model.degree), loadings)
    moves += np.outer(errors, normals[:, -1])
    slopes = np.einsum("kt,kpta->kpa", loadings, polynomials.basis_gradient(states, model.degree))
    variance_rates = np.vecdot(slopes @ pricing_dynamics(model)[2], slopes)
    grid = moves[-1].std() * _POLYNOMIAL_SDS * _GRID
    fitted = np.empty((len(sampled), len(grid)))
    for k, (move, own) in enumerate(zip(moves, variance_rates, strict=True)):
        sd = max(move.std(), 1e-150)
        line = np.linalg.lstsq(np.vander(move / sd, 3), own, rcond=1e-10)[0]
        fitted[k] = np.polyval(line, np.clip(grid / sd, -_TRUSTED, _TRUSTED)) if k else own.mean()
    places = (np.arange(_STEPS) + 0.5) * (len(sampled) - 1) / _STEPS
    before, share = places.astype(int), (places % 1)[:, None]
    steps = np.diff(np.vecdot(path.multipliers**2, path.durations))[:, None]  # ∫ a² dt of each.
    variances = steps * ((1 - share) * fitted[before] + share * fitted[before + 1]).clip(0)
    variances += np.diff(path.own_variance)[:, None]
    return lambda forward, scale: (forward + scale * grid, scale**2 * variances)
