"""Joint paths of quotes, joint fixings, and the fan of one quote, drawn from `Dynamics`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.forward.dynamics import RISK_NEUTRAL, Dynamics
from pdsim.forward.fans import fan_table
from pdsim.forward.fixings import Fixings
from pdsim.forward.legs import Baskets, Legs
from pdsim.forward.period_curve import PeriodCurve
from pdsim.forward.quoted_curve import QuotedCurve
from pdsim.forward.schedule import SAME_DAY, Anchors
from pdsim.models import gaussian, polynomials
from pdsim.models.factors import square_root
from pdsim.models.simulation import walk

_BATCH = 500  # Paths at a time, which bounds the memory.
_NEGLIGIBLE = 1e-13  # Of the largest variance. Less is rounding.


def paths(
    curve: QuotedCurve,
    dynamics: Dynamics,
    times: Array,
    count: int,
    measure: str,
    rng: np.random.Generator,
) -> Array:
    """Return (count, times, listed + 1) prices, with the spot last; NaN after an expiry."""
    legs = [curve.legs([name]) for name in curve.names] + [curve.legs([*times])]
    maturities = [np.broadcast_to(leg.maturities, times.shape) for leg in legs]
    factor_rng, own_rng = rng.spawn(2)
    anchors = dynamics.schedule.anchors(np.concatenate(maturities))
    own = _own_paths(dynamics, anchors, times, count, own_rng)
    states = state_paths(dynamics, anchors, times, count, measure, factor_rng)
    prices = np.empty((count, len(times), len(legs)))
    for n, (leg, expiries, x, u) in enumerate(zip(legs, maturities, states, own, strict=True)):
        fixed, to_prices = _anchored(curve, dynamics, leg, times, measure)
        terms = polynomials.basis(fixed.mean + x, curve.model.degree)
        quotes = np.vecdot(terms, fixed.loadings) + dynamics.scale * u
        expired = times > expiries + SAME_DAY
        prices[..., n] = np.where(expired, np.nan, to_prices(quotes))
    if not isinstance(curve, PeriodCurve):
        return prices
    means = [prices[..., :-1][..., own > 0] @ own[own > 0] for own in curve.shares]
    return np.stack([*means, prices[..., -1]], axis=-1)


def draw_fixings(
    dynamics: Dynamics,
    times: Array,
    maturities: Array,
    forwards: Array,
    count: int,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Yield `count` risk-neutral draws of n prices in all, as batches (paths, n).

    Each price is that of the contract of one of `maturities`, today at `forwards`, at one of the
    rising `times`. Unlike `paths`, this draws nothing between them, so it suits many contracts that
    each fix once. Paths come in mirrored pairs, which steadies their mean.
    """
    fixed, model = dynamics.fixings(times, maturities), dynamics.model
    loadings = fixed.anchored(forwards, dynamics.scale)
    if model.has_alpha:  # A polynomial needs the factors themselves, apart from the own shocks.
        parts = [fixed.own_covariance, fixed.state_covariance(np.arange(len(times)))]
    else:
        parts = [fixed.covariance]
    roots = [_principal_root(covariance) for covariance in parts]
    for start in range(0, count, _BATCH):
        size = min(_BATCH, count - start)
        halves = [rng.standard_normal((-(-size // 2), len(root))) @ root for root in roots]
        u, *x = (np.concatenate([half, -half])[:size] for half in halves)
        states = fixed.mean + (x[0].reshape(size, *fixed.mean.shape) if x else 0)
        quotes = np.vecdot(polynomials.basis(states, model.degree), loadings) + dynamics.scale * u
        yield fixed.prices(quotes, forwards, dynamics.scale)


def fan(
    curve: QuotedCurve,
    dynamics: Dynamics,
    baskets: Baskets,
    times: Array,
    measure: str,
    quantiles: Sequence[float],
) -> pd.DataFrame:
    """Return a `fan_table` by time, of one contract; or for the spot, of one for each time."""
    shares = baskets.weights if baskets.counts[0] > 1 else None
    fixed, to_prices = _anchored(curve, dynamics, baskets.legs, times, measure, shares)
    return fan_table(fixed, dynamics.scale, quantiles, pd.Index(times, name="time"), to_prices)


def state_paths(
    dynamics: Dynamics,
    anchors: Anchors,
    times: Array,
    count: int,
    measure: str,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Yield x less its mean, (count, times, d), for one column of quotes after another.

    `anchors` has the expiry of the first column at each of the rising `times`, then of the second,
    and so on. All columns get the same shocks, each multiplied by its own a. Every step is exact.
    """
    ends = np.union1d(times, dynamics.volatility.breaks(times[-1]))
    steps = np.diff(ends, prepend=0)
    step = gaussian.transition(*dynamics.factor_dynamics(measure), steps)
    roots = square_root(np.moveaxis(step.covariance, -1, 0))
    multipliers = dynamics.volatility.multiplier(ends - steps / 2, anchors.maturities)
    shape = count, len(dynamics.state)
    x = np.zeros((len(multipliers), *shape))
    if dynamics.state_covariance is not None:
        x += rng.standard_normal(shape) @ square_root(dynamics.state_covariance).T
    found = np.empty((len(times), *x.shape))
    # What is stored on the way to a time is overwritten when the time is reached.
    for k, decay, root, a in zip(
        np.searchsorted(times, ends), step.decay.T, roots, multipliers.T, strict=True
    ):
        found[k] = x = decay * x + a[:, None, None] * (rng.standard_normal(shape) @ root.T)
    return _columns(found, anchors)


def _principal_root(covariance: Array) -> Array:
    """(rank, n) R with RᵀR the covariance. Fixings that move as one make it singular."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > _NEGLIGIBLE * variances[-1]
    return (directions[:, kept] * np.sqrt(variances[kept])).T


def _own_paths(
    dynamics: Dynamics, anchors: Anchors, times: Array, count: int, rng: np.random.Generator
) -> Iterator[Array]:
    """u, (count, times), for each column. The anchors' walk like factors that never revert."""
    edges = dynamics.period_edges(times[-1])
    sizes = dynamics.by_period(edges, anchors)[1]
    elapsed = np.diff(np.minimum(edges, np.append(0, times)[:, None]), axis=1)
    shocks = np.stack([(sizes * years) @ sizes.T for years in np.diff(elapsed, axis=0)], axis=-1)
    shocks *= dynamics.own_correlation(anchors)[..., None]
    still = np.ones((len(sizes), len(times)))
    found = walk(gaussian.Law(still, 0 * still, shocks), np.zeros((count, len(sizes))), rng)
    return _columns(found.transpose(1, 2, 0), anchors)


def _columns(found: Array, anchors: Anchors) -> Iterator[Array]:
    """From the anchors' paths (times, anchors or 1, count, ...) to each column's mix of them."""
    times = np.arange(len(found))
    places = anchors.places.clip(max=found.shape[1] - 1).reshape(2, -1, len(times))
    weights = anchors.weights.reshape(places.shape)
    for n in range(places.shape[1]):
        yield np.einsum("st,stp...->pt...", weights[:, n], found[times, places[:, n]])


def _anchored(
    curve: QuotedCurve,
    dynamics: Dynamics,
    legs: Legs,
    times: Array,
    measure: str,
    shares: Array | None = None,
) -> tuple[Fixings, Callable[[Array], Array]]:
    """The fixings under the `measure`, from today's prices; and the function that turns their
    quotes (..., times) into prices. With `shares`, the legs are the months of one period."""
    forwards = curve.forwards(legs)

    def under(measure: str) -> Fixings:
        if shares is None:
            return dynamics.fixings(times, np.broadcast_to(legs.maturities, times.shape), measure)
        return dynamics.period_fixings(times, legs.maturities, shares, forwards, measure)

    neutral = under(RISK_NEUTRAL)
    fixed = neutral if measure == RISK_NEUTRAL else under(measure)
    start = forwards if shares is None else shares[None] @ forwards, dynamics.scale
    return replace(fixed, loadings=neutral.anchored(*start)), lambda y: neutral.prices(y, *start)
