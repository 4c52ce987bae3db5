"""The two models. Each gives the loadings b(τ) in `quote = H(x)·b(τ) + season + noise`."""

from dataclasses import dataclass
from functools import cache
from math import comb
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.delivery import periods_of
from pdsim.data.inputs.alignment import by_name, in_order_of
from pdsim.data.inputs.arguments import expect, numbers
from pdsim.data.panel import Panel
from pdsim.errors import InputError
from pdsim.models import polynomials
from pdsim.models.averaging import mean_quote, mean_rule
from pdsim.models.conventions import LOGNORMAL, NORMAL, Convention
from pdsim.models.factors import Factors
from pdsim.models.gaussian import Law, loadings, transition
from pdsim.models.seasonality import delivery_days, harmonics, harmonics_across, panel_days

_NO_SEASON = numbers("seasonality", ())
_NO_LENGTH = 1e-8  # Years. A shorter delivery is an instant, and its mean would be rounding error.


@dataclass(frozen=True, init=False, eq=False)
class Model:
    """What both models share. Their `convention` says whether they are of log prices or prices."""

    name: ClassVar[str]
    convention: ClassVar[Convention]
    in_logs: ClassVar[bool]
    has_alpha: ClassVar[bool]  # Whether `alpha` is a parameter, and not just a sum of the factors.
    factors: Factors
    alpha: Array
    degree: int
    seasonality: Array
    correlated_pricing: bool

    def _set(
        self, factors: Factors, alpha: Array, seasonality: ArrayLike, correlated: bool
    ) -> None:
        d, degree = _count(factors), 1
        while comb(d + degree, d) < alpha.size:
            degree += 1
        if alpha.shape != (comb(d + degree, d),):
            sizes = ", ".join(str(comb(d + n, d)) for n in range(1, 5))
            raise InputError(
                f"alpha has {alpha.size} coefficients, but with {d} factors the degrees 1 to 4 "
                f"need a list of {sizes}."
            )
        is_none = isinstance(seasonality, tuple) and not seasonality
        pairs = _NO_SEASON if is_none else numbers("seasonality", seasonality)
        if pairs.size and pairs.shape[1:] != (2,):
            raise InputError("seasonality must hold a (cosine, sine) pair for each harmonic.")
        vars(self).update(
            factors=factors,
            alpha=alpha,
            degree=degree,
            seasonality=pairs.reshape(-1, 2),
            correlated_pricing=bool(correlated),
        )

    def loadings(self, maturities: ArrayLike, lengths: ArrayLike | None = None) -> Array:
        """b(τ) for maturities in years: shape (...) to (..., terms).

        With `lengths` in years, it is the mean of b over a delivery that lasts so long from τ on.
        """
        years = numbers("maturities", maturities)
        if (years < 0).any():
            raise InputError(f"maturities must be 0 or above, but one is {years.min():g}.")
        if lengths is not None and np.any(lengths):
            return self._mean_loadings(*np.broadcast_arrays(years, numbers("lengths", lengths)))
        distinct, place = np.unique(years, return_inverse=True)
        table = loadings(self.in_logs, self.alpha, self.degree, pricing_law(self, distinct))
        return table.T[place.reshape(years.shape)]

    def _mean_loadings(self, years: Array, lengths: Array) -> Array:
        if (lengths < 0).any():
            raise InputError(f"lengths must be 0 or above, but one is {lengths.min():g}.")
        table, lasts = self.loadings(years), lengths > _NO_LENGTH
        if lasts.any():
            rule = mean_rule(years[lasts], lengths[lasts])
            table[lasts] = rule.means(self.loadings(rule.nodes))
        return table

    def futures_price(self, state: ArrayLike, maturities: ArrayLike, date: Any = None) -> Array:
        """Futures prices for a state (d,) and maturities of any shape, in years.

        States (n, d) give (n, m), from maturities (m,) or (n, m). A seasonal model needs the
        `date` of the state, or one for each state.
        """
        maturities, date = in_order_of(state, maturities), in_order_of(state, date)
        states, years = check_states(self, "state", state), numbers("maturities", maturities)
        terms = polynomials.basis(states, self.degree)
        if states.ndim > 1 and years.ndim:
            terms = terms[..., None, :]
            date = None if date is None else np.asarray(date)[..., None]
            if years.ndim > 1 and years.shape[-2] not in (1, states.shape[-2]):
                raise InputError("Give one row of maturities, or one for each state.")
        quotes = np.vecdot(terms, self.loadings(years)) + season(self, date, years)
        return self.convention.price(quotes)


def _count(factors: Factors) -> int:
    expect(factors, Factors, "Factors.two_factor(...) or fit.model.factors")
    return len(factors)


class SchwartzSmith(Model):
    """The log spot price is the sum of the factors (Schwartz and Smith, 2000, with γ ≥ 0).

    seasonality: (harmonics, 2) cosine and sine coefficients, added to the log price.
    """

    name = "schwartz-smith"
    convention, in_logs, has_alpha = LOGNORMAL, True, False

    def __init__(self, factors: Factors, *, seasonality: ArrayLike = ()) -> None:
        self._set(factors, _sum_of_factors(_count(factors)), seasonality, True)


class PolynomialDiffusion(Model):
    """The spot price is H(x)·alpha, and may be negative (Filipović and Larsson, 2016).

    alpha: coefficients of 1, χ, ξ, χ², χξ, ξ², ...; their number sets the degree.
    correlated_pricing: False leaves the correlation out of G, as the R package PDSim does.
    seasonality: (harmonics, 2) cosine and sine coefficients, added to the price.
    """

    name = "polynomial"
    convention, in_logs, has_alpha = NORMAL, False, True

    def __init__(
        self,
        factors: Factors,
        alpha: ArrayLike,
        *,
        correlated_pricing: bool = True,
        seasonality: ArrayLike = (),
    ) -> None:
        self._set(factors, numbers("alpha", alpha), seasonality, correlated_pricing)

    @property
    def generator(self) -> Array:
        """The (terms, terms) risk-neutral generator G, with b(τ) = exp(τG)·alpha."""
        return polynomials.generator(*pricing_dynamics(self), self.degree)


MODELS: dict[str, type[Model]] = {kind.name: kind for kind in (SchwartzSmith, PolynomialDiffusion)}
MODEL_NAMES = tuple(MODELS)


@cache
def _sum_of_factors(d: int) -> Array:
    return numbers("alpha", [0] + [1] * d)


def build_model(name: str, factors: Factors, alpha: Any, seasonality: ArrayLike = ()) -> Model:
    """The model of that name. Schwartz-Smith has no use for `alpha`."""
    if name == SchwartzSmith.name:
        return SchwartzSmith(factors, seasonality=seasonality)
    return PolynomialDiffusion(factors, alpha, seasonality=seasonality)


def pricing_law(model: Model, times: Array) -> Law:
    """The risk-neutral `transition` over `times`."""
    return transition(*pricing_dynamics(model), times)


def real_law(model: Model, times: Array) -> Law:
    """The real-world `transition` over `times`."""
    return transition(model.factors.rates, model.factors.drifts, model.factors.covariance, times)


def season(model: Model, dates: Any, maturities: Array) -> Array:
    """The seasonal term of each quote; `dates` and `maturities` broadcast."""
    if not model.seasonality.size:
        return np.zeros(np.shape(maturities))
    days = delivery_days(dates, maturities)
    return harmonics(days, len(model.seasonality)) @ model.seasonality.ravel()


def period_loadings(model: Model, days: Array, starts: Array, lengths: Array) -> Array:
    """Return the (n, terms) loadings of n delivery periods, with the season in the constant.

    `days` are the `delivery_days` of their eves. `starts` and `lengths` are as in `Periods`.
    """
    table = model.loadings(starts, lengths)
    if model.seasonality.size:
        # A complex number holds a pair, and a history has few distinct periods.
        pairs, place = np.unique(days + 1j * lengths, return_inverse=True)
        waves = harmonics_across(pairs.real, pairs.imag, len(model.seasonality))
        table[:, 0] += mean_quote(model.convention, waves @ model.seasonality.ravel())[place]
    return table


def panel_loadings(model: Model, panel: Panel) -> Array:
    """(dates, contracts, terms) loadings, with the season in the constant; NaN if no maturity."""
    years = panel.maturities.to_numpy()
    if periods := periods_of(panel):
        table, cells = np.full((*years.shape, len(model.alpha)), np.nan), ~np.isnan(years)
        parts = panel_days(panel), periods.starts, periods.lengths
        table[cells] = period_loadings(model, *(part[cells] for part in parts))
        return table
    known = np.nan_to_num(years)
    table = model.loadings(known)
    dates = None if panel.dates is None else panel.dates.to_numpy()[:, None]
    table[..., 0] += season(model, dates, known)
    table[np.isnan(years)] = np.nan
    return table


def quote_values(loadings: Array, d: int, degree: int, states: Array) -> Array:
    """H(x)·b: from `panel_loadings` and states (..., dates, d) to (..., dates, contracts).

    A state may hold the d factors of two dates; `loadings` then has the terms of each in turn.
    """
    terms = polynomials.basis(states.reshape(*states.shape[:-1], -1, d), degree)
    return (loadings @ terms.reshape(*states.shape[:-1], -1, 1))[..., 0]


def check_states(model: Model, name: str, value: ArrayLike, single: bool = False) -> Array:
    """`value` as states of shape (..., d), or (d,) if `single`."""
    names = model.factors.names
    states = numbers(name, by_name(name, value, names, "factor"))
    if (states.shape if single else states.shape[-1:]) != (len(names),):
        raise InputError(f"{name} must hold one number for each of {', '.join(names)}.")
    return states


def cautions(model: Model) -> list[str]:
    """Why these parameters, though valid, cannot be recovered from prices."""
    powers = polynomials.basis_tables(len(model.factors), model.degree).powers
    used = powers[model.alpha != 0].any(axis=0)
    found = [
        f"The coefficients leave {name} without effect on prices, so no filter can recover it."
        for name, matters in zip(model.factors.names, used, strict=True)
        if not matters
    ]
    if (model.factors.rates[:-1] <= model.factors.rates[-1]).any():
        found.append(
            "κ ≤ γ: the short-term factor reverts no faster than the long-term one, so a fit "
            "would swap the two or could not tell them apart. Set κ above γ."
        )
    return found


def pricing_dynamics(model: Model) -> tuple[Array, Array, Array]:
    """The risk-neutral rates, drifts and covariance of the shocks."""
    factors = model.factors
    shocks = factors.covariance if model.correlated_pricing else np.diag(factors.volatilities**2)
    return factors.rates, factors.drifts - factors.premia, shocks
