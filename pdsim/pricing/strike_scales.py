"""How a smile reaches a price: it gives each strike its own scale on the volatility.

Each fixing's price follows its `Smile`, and the normals behind them have the fit's correlations: a
Gaussian copula. That gives an option's value. Its scale is the one at which the pricer with no
smile agrees, much as a trader puts each strike's own volatility into Black's formula. Early
exercise, the Greeks and every revaluation then run at that scale, so they hold it fixed.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from pdsim.arrays import Array
from pdsim.forward.fixings import Fixings
from pdsim.forward.smiles import Smile
from pdsim.models.conventions import normal_density
from pdsim.pricing import formulas
from pdsim.pricing.european import european, fine_grid, has_formula

_Value = Callable[[float, float], float]  # An expected payoff, from the strike and the sign.
_COARSE_NODES = 61  # A quarter of a standard deviation apart. What is given z is smooth in it.
_SPREAD_NODES = 401  # Of the second price. Where two move almost as one, the payoff has a kink.
_HERMITE = np.polynomial.hermite_e.hermegauss(16)
_LEGENDRE = np.polynomial.legendre.leggauss(32)
_TAIL = 8.0  # Standard deviations, to which a spread's first price is integrated.
_LEAST_OWN_SD = 1e-6  # Of a normal, given another. Less would be divided by, and is worth nothing.
# Each step of the search multiplies a scale by so much, up to 17 times in all, or down to a 17th.
_STEP, _MOST_STEPS = 1.5, 7


def strike_scales(
    fixed: Fixings, weights: Array, forwards: Array
) -> Callable[[float, float], float]:
    """Return the function from a strike and the market's scale to that strike's own scale.

    The option is on Σ weights·prices, whose smiles in `fixed` are centred on `forwards`.
    """
    convention, forward, sd = (
        fixed.model.convention,
        float(weights @ forwards),
        fixed.sd_of(weights),
    )
    is_positive = not convention.allows_negative and (weights > 0).all()
    method = _single if len(weights) == 1 else _spread if (weights < 0).any() else _average

    @lru_cache(maxsize=1)
    def values(scale: float) -> _Value:
        return method(fixed, fixed.smiles(scale), weights, forwards)

    def scale_at(strike: float, scale: float) -> float:
        if sd == 0 or (is_positive and strike <= 0):
            return scale  # No volatility changes its price.
        sign = float(formulas.out_of_the_money(forward, strike))  # That one loses no digits.
        value = values(scale)(strike, sign)
        if has_formula(fixed, weights):
            return float(formulas.nearest_sd(value, forward, strike, convention) / sd)
        plain = european(fixed, weights, forwards, sign)
        return _root(lambda own: plain(forwards, strike, own).value - value, scale)

    return scale_at


def _single(fixed: Fixings, smiles: list[Smile], weights: Array, forwards: Array) -> _Value:
    return lambda strike, sign: smiles[0].options(
        forwards[0], np.array([strike]), np.array([sign])
    )[0]


def _spread(fixed: Fixings, smiles: list[Smile], weights: Array, forwards: Array) -> _Value:
    """Given the second price, the option is exercised beyond one value of the first one's normal.
    Gauss-Legendre integrates from there, so the kink costs nothing."""
    sds = np.sqrt(fixed.variance)
    correlation = fixed.covariance[0, 1] / sds.prod()
    own_sd = max(np.sqrt(max(1 - correlation**2, 0)), _LEAST_OWN_SD)
    nodes, shares = formulas.normal_grid(1, _SPREAD_NODES)
    second, centres = smiles[1].prices(forwards[1], nodes), correlation * nodes

    def value(strike: float, sign: float) -> float:
        edges = (smiles[0].normals(forwards[0], strike + second) - centres) / own_sd
        half = (_TAIL - (sign * edges).clip(-_TAIL, _TAIL)) / 2
        own = sign * (_TAIL - half + half * _LEGENDRE[0])
        gains = sign * (smiles[0].prices(forwards[0], centres + own_sd * own) - second - strike)
        density = half * normal_density(own)
        return float(shares @ (gains.clip(0) * density) @ _LEGENDRE[1])

    return value


def _average(fixed: Fixings, smiles: list[Smile], weights: Array, forwards: Array) -> _Value:
    """As with no smile, it is given z, the normal that best explains the average (Curran, 1994).
    Gauss-Hermite gives each price's mean given z, and its slope in what z leaves of its normal."""
    convention, sds = fixed.model.convention, np.sqrt(fixed.variance).clip(1e-100)
    amounts = weights * convention.slope(forwards)
    along = fixed.covariance @ amounts / np.sqrt(amounts @ fixed.covariance @ amounts) / sds
    rest = fixed.covariance / np.outer(sds, sds) - np.outer(along, along)
    own_sds = np.sqrt((1 - along**2).clip(0)).clip(_LEAST_OWN_SD)
    coarse, own = formulas.normal_grid(1, _COARSE_NODES)[0], _HERMITE[0]
    prices = np.array(
        [
            weight * smile.prices(forward, share * coarse + own_sd * own)
            for smile, weight, forward, share, own_sd in zip(
                smiles, weights, forwards, along, own_sds, strict=True
            )
        ]
    )
    chances = _HERMITE[1] / _HERMITE[1].sum()
    means, slopes = prices.sum(axis=0) @ chances, prices @ (chances * own) / own_sds[:, None]
    variances, (z, shares) = np.sum(slopes * (rest @ slopes), axis=0).clip(0), fine_grid()
    mean = convention.price(CubicSpline(coarse[:, 0], convention.observe(means))(z))
    sd = np.sqrt(np.interp(z, coarse[:, 0], convention.matched_variance(means, variances)))
    # A mean of exactly the forward keeps put-call parity.
    mean = convention.moved(mean, convention.move(shares @ mean, weights @ forwards))
    return lambda strike, sign: float(shares @ convention.option(mean, sd, strike, sign))


def _root(excess: Callable[[float], float], start: float) -> float:
    """The scale at which a rising `excess` is 0; or the end of the search, if it never is."""
    is_low = excess(start) < 0
    for _ in range(_MOST_STEPS):
        last, start = start, start * _STEP if is_low else start / _STEP
        if (excess(start) < 0) != is_low:
            return float(brentq(excess, min(last, start), max(last, start), xtol=1e-12))
    return start
