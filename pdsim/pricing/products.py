"""From the terms of a trade to its `Claim`: which contracts fix when, and how it is priced."""

from dataclasses import replace

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number, whole
from pdsim.data.steps import DAYS_A_YEAR, WEEKDAYS_A_YEAR
from pdsim.errors import InputError, offer
from pdsim.forward.moves import Fixings, fixings
from pdsim.forward.quoted_curve import PAST, SAME_DAY, Contract, Legs, QuotedCurve, Time
from pdsim.models import polynomials
from pdsim.pricing import american, formulas
from pdsim.pricing.claims import Estimate, european
from pdsim.pricing.valuation import Claim

_MOST_FIXINGS = 1_320  # Five years of weekdays. The work grows with the square.


def option(
    curve: QuotedCurve,
    contracts: list[Contract],
    strike: float | None,
    expiry: Time,
    kind: str,
) -> Claim:
    """A European option on one contract, or on the first of two less the second."""
    legs = curve.legs(contracts)
    if len(contracts) == 2 and np.ptp(legs.maturities) == 0:
        raise InputError(
            f"{contracts[0]} and {contracts[1]} expire together. Choose two maturities."
        )
    first = int(legs.maturities.argmin())
    last = legs.maturities[first]
    years = last if expiry is None else curve.years("expiry", expiry)
    if years > last + SAME_DAY:
        dates = curve.dates(np.array([last]))
        raise InputError(
            f"The option's expiry ({expiry!s:.40}) is after that of {contracts[first]}, in "
            f"{last:.4f} years{'' if dates is None else f' ({dates[0]:%Y-%m-%d})'}. Shorten the "
            "expiry, or choose a later future."
        )
    times = np.full(len(contracts), min(years, last))
    return _on(curve, legs, times, np.array([1.0, -1.0])[: len(times)], strike, kind)


def exercisable_early(claim: Claim, rate: float) -> Claim:
    """The American twin of an option on one contract."""
    times = np.linspace(0, claim.expiry, american.STEPS + 1)
    path = fixings(claim.curve, times, np.repeat(claim.legs.maturities, len(times)))
    pricer = american.with_early_exercise(claim.pricer, path, claim.strike, claim.sign, rate)
    return replace(claim, pricer=pricer)


def not_in_the_money(claim: Claim, contract: Contract, expiry: Time) -> Claim:
    """A European option with the implied volatility of `claim`, which is not in the money.

    Deep in the money, rounding would swallow the time value. By put-call parity the other kind has
    the same volatility; and a lognormal price has one for all strikes.
    """
    in_the_money = claim.sign * (claim.curve.forwards(claim.legs)[0] - claim.strike) > 0
    kind = "call" if (claim.sign > 0) != in_the_money else "put"
    strike = None if claim.is_lognormal else claim.strike
    return option(claim.curve, [contract], strike, expiry, kind)


def average_option(curve: QuotedCurve, times: Array, strike: float | None, kind: str) -> Claim:
    """On the mean of the front future at those times."""
    weights = np.full(len(times), 1 / len(times))
    return _on(curve, curve.front(times), times, weights, strike, kind)


def swap(curve: QuotedCurve, times: Array, strike: float | None) -> Claim:
    """Receives that mean, and pays the strike. No quote has a drift, so the law does not matter."""
    legs, weights = curve.front(times), np.full(len(times), 1 / len(times))
    fixed = _strike(strike, weights @ curve.forwards(legs))

    def pricer(forwards: Array, scale: float) -> Estimate:
        return Estimate(weights @ forwards - fixed)

    return Claim(
        curve, legs, weights, fixed, 1.0, times[-1], 0.0, pricer, None, lambda mean: mean - fixed
    )


def fixing_times(curve: QuotedCurve, start: Time, end: Time, count: int | None) -> Array:
    """Each weekday from `start` to `end`, or `count` evenly spaced times; both ends included."""
    try:
        first, last = curve.years("start", start), curve.years("end", end, last=True)
    except InputError as error:
        if error.kind != PAST:
            raise
        past = "To value a period that has begun, price the rest of it, with the strike adjusted."
        raise error.reworded(offers=[offer(past)]) from None
    if last < first:
        raise InputError(f"The period ends ({end}) before it starts ({start}). Swap the two.")
    if count is not None:
        return np.linspace(last, first, whole("fixings", count, 1, _MOST_FIXINGS))[::-1]
    days = np.arange(np.ceil(DAYS_A_YEAR * first - 1e-6), np.floor(DAYS_A_YEAR * last + 1e-6) + 1)
    if (dates := curve.dates(days / DAYS_A_YEAR)) is None:
        times = np.linspace(first, last, round((last - first) * WEEKDAYS_A_YEAR) + 1)
    else:
        times = days[dates.day_of_week < 5] / DAYS_A_YEAR
    if not 0 < len(times) <= _MOST_FIXINGS:
        raise InputError(
            f"The period has {len(times):,} weekdays, and needs from 1 to {_MOST_FIXINGS:,}. "
            "Change it, or give the number of fixings."
        )
    return times


def _on(
    curve: QuotedCurve,
    legs: Legs,
    times: Array,
    weights: Array,
    strike: float | None,
    kind: str,
) -> Claim:
    fixed, forwards = fixings(curve, times, legs.maturities), curve.forwards(legs)
    level, sign = _strike(strike, weights @ forwards), formulas.sign_of(kind)
    pricer = european(fixed, weights, forwards, level, sign)
    sd = _rough_sd(fixed, weights * forwards if curve.model.in_logs else weights)

    def payoff(underlying: Array) -> Array:
        return np.maximum(sign * (underlying - level), 0)

    return Claim(curve, legs, weights, level, sign, times[-1], sd, pricer, pricer, payoff)


def _strike(strike: float | None, forward: Array) -> float:
    return float(forward) if strike is None else number("strike", strike)


def _rough_sd(fixed: Fixings, amounts: Array) -> float:
    """Of the underlying, to first order. It only sizes the bumps of the Greeks."""
    gradient = polynomials.basis_gradient(fixed.mean, fixed.model.degree)
    slopes = np.einsum("kt,kta->ka", fixed.loadings, gradient)
    return float(np.sqrt(np.abs(amounts @ fixed.covariance(slopes) @ amounts)))
