"""One expiry's smile from its quotes, and which of them stand too far from the rest.

The log of the slope in `forward/smiles.py` is a cubic spline in z. Its coefficients θ minimise

    Σ (miss in volatility ÷ that quote's noise)² + |P·(θ − θ₀)|²,

which is a penalised spline (Eilers and Marx, 1996). θ₀ is the shape of the neighbouring expiries,
and P takes differences, so the level is free. One quote therefore sets the level alone, two also
tilt the smile, and a whole chain decides all of it.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline
from scipy.optimize import leastsq

from pdsim.arrays import Array, Mask
from pdsim.forward.smiles import MIDDLES, WIDTH, Smile, smile_with
from pdsim.models.conventions import Convention
from pdsim.pricing import formulas

# The slope is level beyond so many standard deviations. An option there is worth under a tick.
_MOST_SDS, _SPACING = 3.5, 0.5
_KNOTS = np.arange(-_MOST_SDS - 3 * _SPACING, _MOST_SDS + 3.5 * _SPACING, _SPACING)
BASIS = BSpline.design_matrix(MIDDLES.clip(-_MOST_SDS, _MOST_SDS), _KNOTS, 3).toarray()
FLAT = np.zeros(BASIS.shape[1])
# How far the first and the second differences of θ − θ₀ are expected to stray. That is wide enough
# for a slope that halves within a standard deviation. Half or twice these fit real chains as well.
_STRAYS = {1: 0.5, 2: 0.7}
_PENALTY = np.vstack([np.diff(np.eye(len(FLAT)), n, axis=0) / sd for n, sd in _STRAYS.items()])
_MOST_LOG_SLOPE = 4.0  # From the start's. It only keeps a wild step of the search finite.
_MOST_CALLS = 60  # Ten are enough as a rule.

# A quote is set aside if the others put it so many standard errors away, and at least this share of
# its volatility: a smaller miss is not worth a user's attention. Among few quotes it takes twice
# that share, as a true smile may bend by that much between strikes that are far apart.
_FAR_ERRORS, _FAR_SHARE = 4.0, 0.03
_LEAST_TO_JUDGE = 5  # Quotes. With fewer, there is no telling which one is wrong.
LEAST_FOR_NOISE = 10  # Quotes, from which the chain's own scatter can be measured.
_MOST_FAR = 0.25  # The share that may be set aside. If more are off, the chain is at fault.
# A typo can drag a fit so far that it hides itself. So a quote goes before any fit if its log
# volatility is this far from the median of the five around it, and as much again for each standard
# deviation to the next strike. A market's smile is less steep than that.
_WILD = 0.2
_MEDIAN_SIZE = 0.6745  # Of a standard normal.


@dataclass(frozen=True, eq=False)
class Quotes:
    """The n quotes of one expiry, on a future at `forward`.

    Attributes
    ----------
    strikes, sds : (n,) array
        Each one's strike, and its implied volatility times the root of its time.
    noise : (n,) array
        The standard error of each volatility, as a share of it.
    """

    forward: float
    strikes: Array
    sds: Array
    noise: Array
    convention: Convention


class Found(NamedTuple):
    """θ; which quotes it was fitted to; their median miss, as a share of the volatility; and
    whether some are still far from the others, being too few to tell apart, or too many."""

    coefficients: Array
    used: Mask
    miss: float
    has_far: bool


def smile_of(coefficients: Array, convention: Convention) -> Smile:
    """Return the smile of those θ."""
    return smile_with(np.exp(BASIS @ coefficients), convention)


def fit_smile(quotes: Quotes, prior: Array) -> Found:
    """Fit a smile to the quotes. The `prior` is θ₀, at any level.

    The worst quote is set aside and the rest are fitted again, until none is far from the others.
    """
    count, used, noise = len(quotes.sds), ~_is_wild(quotes), quotes.noise
    nearest = np.abs(quotes.strikes[used] - quotes.forward).argmin()
    coefficients = prior - prior[len(prior) // 2] + np.log(quotes.sds[used][nearest])
    while True:
        coefficients, misses, leverages = _solve(quotes, used, noise, prior, coefficients)
        # Left out, a quote would be missed by miss / (1 − leverage): Cook and Weisberg (1982).
        errors = np.abs(misses / noise[used]) / np.sqrt(1 - leverages)
        is_few = used.sum() < LEAST_FOR_NOISE
        scatter = 1.0 if is_few else max(float(np.median(errors)) / _MEDIAN_SIZE, 1.0)
        errors[np.abs(misses) / (1 - leverages) < _FAR_SHARE * (1 + is_few)] = 0
        has_far = bool(used.sum() > 2 and errors.max() > _FAR_ERRORS * scatter)
        if not has_far or used.sum() < _LEAST_TO_JUDGE or (~used).sum() >= _MOST_FAR * count:
            break
        used[np.flatnonzero(used)[errors.argmax()]] = False
    if scatter > 1:  # The chain is noisier than settlements are, and the smile must not follow.
        coefficients, misses, _ = _solve(quotes, used, scatter * noise, prior, coefficients)
    return Found(coefficients, used, float(np.median(np.abs(misses))), has_far)


def running_median(values: Array, width: int, ends: Literal["edge", "reflect"]) -> Array:
    """Return the median of the odd `width` of values around each, with `ends` as in `numpy.pad`.

    SciPy has this, but in 1.15.0 it writes past the end of its result and can crash Python.
    """
    return np.median(sliding_window_view(np.pad(values, width // 2, ends), width), axis=1)


def _is_wild(quotes: Quotes) -> Mask:
    """Which quotes are far from a running median. None is, among few, or if too many would be."""
    is_wild, order = np.zeros(len(quotes.sds), bool), quotes.strikes.argsort()
    if len(order) < _LEAST_TO_JUDGE:
        return is_wild
    usual = running_median(quotes.sds[order], _LEAST_TO_JUDGE, "reflect")
    gaps = np.diff(quotes.convention.move(quotes.forward, quotes.strikes[order]))
    wider = np.maximum(np.append(0, gaps), np.append(gaps, 0)) / usual
    is_wild[order] = np.abs(np.log(quotes.sds[order] / usual)) > _WILD * (1 + wider)
    return is_wild & (is_wild.mean() <= _MOST_FAR)


def _solve(
    quotes: Quotes, used: Mask, noise: Array, prior: Array, start: Array
) -> tuple[Array, Array, Array]:
    """θ; each used quote's miss, as a share of its volatility; and its leverage on the fit.

    A miss is log(model ÷ quote) of the option out of the money, over the elasticity of that price
    to volatility. This is the miss in volatility to first order, and needs no inversion.
    """
    forward, strikes, sds = quotes.forward, quotes.strikes[used], quotes.sds[used]
    signs = formulas.out_of_the_money(forward, strikes)
    values = quotes.convention.option(forward, sds, strikes, signs)
    sizes = noise[used] * sds * quotes.convention.vega(forward, sds, strikes) / values
    last: dict[bytes, tuple[Array, Array]] = {}

    def residuals_and_slopes(coefficients: Array) -> tuple[Array, Array]:
        if (key := coefficients.tobytes()) not in last:
            bounded = coefficients.clip(start - _MOST_LOG_SLOPE, start + _MOST_LOG_SLOPE)
            smile = smile_of(bounded, quotes.convention)
            model, weights = smile.options_and_weights(forward, strikes, signs)
            model, rises = model.clip(1e-250), WIDTH * smile.slopes[:, None] * BASIS
            slopes = weights @ (rises.cumsum(axis=0) - rises / 2) / (model * sizes)[:, None]
            residuals = np.log(model / values) / sizes, _PENALTY @ (coefficients - prior)
            last[key] = np.concatenate(residuals), np.vstack([slopes, _PENALTY])
        return last[key]

    found = leastsq(
        lambda coefficients, *_: residuals_and_slopes(coefficients)[0],
        start,
        Dfun=lambda coefficients, *_: residuals_and_slopes(coefficients)[1],
        full_output=True,  # Or it warns when the calls run out. The misses are reported anyway.
        ftol=1e-5,
        maxfev=_MOST_CALLS,
        diag=np.ones(len(start)),
        factor=0.2,
    )[0]
    residuals, slopes = residuals_and_slopes(found)
    leverages = np.sum(np.linalg.qr(slopes)[0][: len(sds)] ** 2, axis=1)
    found = found.clip(start - _MOST_LOG_SLOPE, start + _MOST_LOG_SLOPE)
    return found, residuals[: len(sds)] * noise[used], leverages.clip(max=1 - 1e-9)
