"""What the right to exercise early adds to an option on a future.

The future is taken to have no drift, and a variance rate v(t, F) that depends on its price alone:

    ∂V/∂t + ½·v·∂²V/∂F² − r·V = 0,    V ≥ payoff.

That is exact for Schwartz-Smith, where v = σ(t)²·F². For the polynomial, v is the mean
variance rate of the states with that price, which keeps the law of F at every time (Gyöngy, 1986).
Implicit finite differences solve it with and without early exercise, and the grid's errors cancel
in the difference.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgtsv

from pdsim.arrays import Array
from pdsim.forward.dynamics import Dynamics
from pdsim.forward.fans import even_normals
from pdsim.forward.fixings import Fixings
from pdsim.models import polynomials
from pdsim.models.curves import pricing_dynamics
from pdsim.models.factors import square_root
from pdsim.pricing.european import Estimate, Pricer
from pdsim.pricing.underlying import Underlying

_STEPS = 400  # Of time. The premium, itself a few percent of the price, is then within 0.5%.
_GRID = np.sinh(np.linspace(-1, 1, 301) * 2.2) / np.sinh(2.2)  # Closest together at the money.
_REACH = {True: 6.0, False: 10.0}  # Standard deviations, by `in_logs`. Polynomials have long tails.
_SAMPLED_TIMES = 21
_TRUSTED = 4.0  # Standard deviations, beyond which too few states are sampled to tell v.
Diffusion = Callable[[float, float], tuple[Array, Array]]


def with_early_exercise(
    european: Pricer, underlying: Underlying, dynamics: Dynamics, sign: float, rate: float
) -> Pricer:
    """Return the American twin of a pricer on one future. Both are in money at the expiry."""
    expiry = underlying.expiry
    if rate <= 0 or expiry == 0:  # Nothing is gained by getting the payoff sooner.
        return european
    times = np.linspace(0, expiry, _STEPS + 1)
    path = dynamics.fixings(times, np.repeat(underlying.legs.maturities, len(times)))
    diffusion = _lognormal(path) if path.model.in_logs else _projected(path)
    discount = np.exp(-rate * expiry / _STEPS)

    def price(forwards: Array, strike: float, scale: float) -> Estimate:
        prices, variances = diffusion(forwards[0], scale)
        payoff = np.maximum(sign * (prices - strike), 0)
        premium = np.exp(rate * expiry) * _premium(prices, variances, payoff, discount)
        now = np.exp(rate * expiry) * payoff[len(payoff) // 2]
        return Estimate(max(european(forwards, strike, scale).value + max(premium, 0), now))

    return price


def _premium(prices: Array, variances: Array, payoff: Array, discount: float) -> float:
    """American less European at the middle of `prices`; `variances` is (_STEPS, prices)."""
    below, above = np.diff(prices)[:-1], np.diff(prices)[1:]
    if not (below > 0).all():  # No volatility, so only exercise now or at expiry is left.
        return 0.0
    # At the two ends the value is linear in the price, so their rows have no diffusion.
    down, up = (
        np.pad(variances[:, 1:-1] / (gap * (below + above)), ((0, 0), (1, 1)))
        for gap in (below, above)
    )
    values = np.column_stack([payoff, payoff])
    for lower, upper in zip(down[::-1], up[::-1], strict=True):
        values = discount * dgtsv(-lower[1:], 1 + lower + upper, -upper[:-1], values)[3]
        values[:, 0] = np.maximum(values[:, 0], payoff)
    american, european = values[len(prices) // 2]
    return float(american - european)


def _lognormal(path: Fixings) -> Diffusion:
    total = path.variance

    def diffusion(forward: float, scale: float) -> tuple[Array, Array]:
        prices = forward * np.exp(scale * np.sqrt(total[-1]) * _REACH[True] * _GRID)
        return prices, np.outer(scale**2 * np.diff(total), prices**2)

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
    rates = np.vecdot(slopes @ pricing_dynamics(model)[2], slopes)
    grid = moves[-1].std() * _REACH[False] * _GRID
    fitted = np.empty((len(sampled), len(grid)))
    for k, (move, rate) in enumerate(zip(moves, rates, strict=True)):
        sd = max(move.std(), 1e-150)
        line = np.linalg.lstsq(np.vander(move / sd, 3), rate, rcond=1e-10)[0]
        fitted[k] = np.polyval(line, np.clip(grid / sd, -_TRUSTED, _TRUSTED)) if k else rate.mean()
    places = (np.arange(_STEPS) + 0.5) * (len(sampled) - 1) / _STEPS
    before, share = places.astype(int), (places % 1)[:, None]
    steps = np.diff(np.vecdot(path.multipliers**2, path.durations))[:, None]  # ∫ a² dt of each.
    variances = steps * ((1 - share) * fitted[before] + share * fitted[before + 1]).clip(0)
    variances += np.diff(path.own_variance)[:, None]
    return lambda forward, scale: (forward + scale * grid, scale**2 * variances)
