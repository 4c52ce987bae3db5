"""The two models. Each gives the loadings b(τ) in `quote = H(x)·b(τ) + season + noise`."""

from dataclasses import dataclass
from functools import cache
from math import comb
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.delivery import periods_of
from pdsim.data.inputs.alignment import by_name, in_order_of
from pdsim.data.inputs.arguments import expect, numbers
from pdsim.data.panel import Panel
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.models import polynomials
from pdsim.models.averaging import mean_quote, mean_rule
from pdsim.models.conventions import LOGNORMAL, NORMAL, Convention
from pdsim.models.factors import Factors
from pdsim.models.gaussian import Law, loadings, transition
from pdsim.models.seasonality import delivery_days, harmonics, harmonics_across, panel_days

_NO_SEASON = numbers("seasonality", ())
_FACTOR_FIGURES = ("rates", "drifts", "volatilities", "premia")
_NO_LENGTH = 1e-8  # Years. A shorter delivery is an instant, and its mean would be rounding error.


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model(Shown):
    """What both models share. Their `convention` says whether they are of log prices or prices."""

    name: ClassVar[str]
    convention: ClassVar[Convention]
    in_logs: ClassVar[bool]  # For users and the compiled kernels. Other code asks `convention`.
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
                f"need a list of {sizes}.",
                kind="argument",
                place="alpha",
            )
        is_none = isinstance(seasonality, tuple) and not seasonality
        pairs = _NO_SEASON if is_none else numbers("seasonality", seasonality)
        if pairs.size and pairs.shape[1:] != (2,):
            raise InputError(
                "seasonality must hold a (cosine, sine) pair for each harmonic.",
                kind="argument",
                place="seasonality",
            )
        vars(self).update(
            factors=factors,
            alpha=alpha,
            degree=degree,
            seasonality=pairs.reshape(-1, 2),
            correlated_pricing=bool(correlated),
        )

    def loadings(self, maturities: ArrayLike, lengths: ArrayLike | None = None) -> Array:
        """Return the coefficients b(τ) that turn the factors into a futures quote.

        Without its season, the quote is H(x)·b(τ), where H(x) is 1, χ, ξ, χ², χξ, ξ², ... up to the
        model's degree. For Schwartz-Smith the quote is the log of the price.

        Parameters
        ----------
        maturities : float or array of any shape
            The years to expiry τ, which must be 0 or above.
        lengths : float or array, optional
            The years for which each contract delivers, from τ on. The result is then the mean of b
            over that period. By default delivery takes an instant.

        Returns
        -------
        ndarray, shape (..., terms)
            The shape of `maturities`, with a last axis for the terms of H(x).

        Examples
        --------
        >>> model.loadings([0.0, 1.0])[:, 1].round(3).tolist()  # Of χ, which fades with maturity.
        [1.0, 0.223]
        """
        years = numbers("maturities", maturities)
        if (years < 0).any():
            raise InputError(
                f"maturities must be 0 or above, but one is {years.min():g}.",
                kind="argument",
                place="maturities",
            )
        if lengths is not None and np.any(lengths):
            return self._mean_loadings(*np.broadcast_arrays(years, numbers("lengths", lengths)))
        distinct, place = np.unique(years, return_inverse=True)
        table = loadings_after(self, pricing_law(self, distinct))
        return table.T[place.reshape(years.shape)]

    def _mean_loadings(self, years: Array, lengths: Array) -> Array:
        if (lengths < 0).any():
            raise InputError(
                f"lengths must be 0 or above, but one is {lengths.min():g}.",
                kind="argument",
                place="lengths",
            )
        table, lasts = self.loadings(years), lengths > _NO_LENGTH
        if lasts.any():
            rule = mean_rule(years[lasts], lengths[lasts])
            table[lasts] = rule.means(self.loadings(rule.nodes))
        return table

    def futures_price(self, state: ArrayLike, maturities: ArrayLike, date: Any = None) -> Array:
        """Return the model's futures prices for given values of the factors.

        Parameters
        ----------
        state : array of shape (d,) or (n, d), dict, Series or DataFrame
            The d factors, in the order of `factors.names` or under those names, on one date or on
            n dates. `FilterResult.states` is such a table.
        maturities : float or array
            The years to expiry. With one state they may have any shape. With n states they have
            the shape (m,) or (n, m).
        date : date, str or n of them, optional
            The date of each state, which only a seasonal model needs.

        Returns
        -------
        ndarray
            Prices, never logs. They have the shape of `maturities`, or (n, m) for n states.

        Examples
        --------
        >>> model.futures_price([0.0, 4.0], [0.0, 0.5]).shape
        (2,)
        >>> round(float(model.futures_price({"chi": 0.0, "xi": 4.0}, 0.0)), 2)  # exp(χ + ξ)
        54.6
        """
        maturities, date = in_order_of(state, maturities), in_order_of(state, date)
        states, years = check_states(self, "state", state), numbers("maturities", maturities)
        terms = polynomials.basis(states, self.degree)
        if states.ndim > 1 and years.ndim:
            terms = terms[..., None, :]
            date = None if date is None else np.asarray(date)[..., None]
            if years.ndim > 1 and years.shape[-2] not in (1, states.shape[-2]):
                raise InputError(
                    "Give one row of maturities, or one for each state.",
                    kind="argument",
                    place="maturities",
                )
        quotes = np.vecdot(terms, self.loadings(years)) + season(self, date, years)
        return self.convention.price(quotes)

    def _card(self) -> Card:
        factors, count = self.factors, len(self.factors)
        shown = {f"factors.{name}": getattr(factors, name) for name in _FACTOR_FIGURES}
        table = pd.DataFrame(shown, factors.names).rename(columns=lambda name: name.split(".")[1])
        shown |= {"alpha": self.alpha} if self.has_alpha else {}
        shown |= {"seasonality": self.seasonality.ravel()} if self.seasonality.size else {}
        figures = {name: ", ".join(f"{x:.4g}" for x in values) for name, values in shown.items()}
        headline = f"{count} factor{'s' * (count > 1)}" + f", degree {self.degree}" * self.has_alpha
        return Card(headline, figures, table)


def _count(factors: Factors) -> int:
    expect(factors, Factors, "Factors.two_factor(...) or fit.model.factors")
    return len(factors)


class SchwartzSmith(Model):
    """A model in which the log of the spot price is the sum of Gaussian factors.

    With two factors it is that of Schwartz and Smith (2000), where the long-term factor may also
    revert. Prices are lognormal, so they stay above 0 and volatilities are Black's.

    Parameters
    ----------
    factors : Factors
        How the factors move, such as `Factors.two_factor(...)`.
    seasonality : array of shape (harmonics, 2), optional
        The cosine and the sine coefficient of each yearly harmonic of the delivery date. Their sum
        is added to the log price. By default there is no season.

    Attributes
    ----------
    name : str
        "schwartz-smith", as `fit` takes it.
    factors : Factors
        As given.
    seasonality : ndarray, shape (harmonics, 2)
        As given.
    alpha, degree : ndarray and int
        The log spot price as a polynomial in the factors: 0, 1, 1, ..., of degree 1.
    in_logs : bool
        True, as the filter observes the logs of prices.

    See Also
    --------
    PolynomialDiffusion : A model whose prices may be negative.

    Examples
    --------
    >>> gas = pdsim.SchwartzSmith(pdsim.Factors.two_factor(kappa=2.0), seasonality=[[0.1, 0.0]])
    >>> january, july = gas.futures_price([0.0, 1.0], [0.0, 0.5], date="2025-01-01")
    >>> round(float(january), 2)  # exp(χ + ξ + 0.1)
    3.0
    """

    name = "schwartz-smith"
    convention, in_logs, has_alpha = LOGNORMAL, True, False

    def __init__(self, factors: Factors, *, seasonality: ArrayLike = ()) -> None:
        self._set(factors, _sum_of_factors(_count(factors)), seasonality, True)


class PolynomialDiffusion(Model):
    """A model in which the spot price is a polynomial in Gaussian factors.

    Every futures price is then such a polynomial too (Filipović and Larsson, 2016). Prices may be
    negative, and volatilities are Bachelier's, in price units.

    Parameters
    ----------
    factors : Factors
        How the factors move, such as `Factors.two_factor(...)`.
    alpha : array of shape (terms,)
        The spot price's coefficients of 1, χ, ξ, χ², χξ, ξ², ... Their number sets the degree:
        with two factors, 3, 6, 10 or 15 give the degrees 1 to 4.
    correlated_pricing : bool, default True
        False leaves the factors' correlation out of futures prices, as the R package PDSim does.
    seasonality : array of shape (harmonics, 2), optional
        The cosine and the sine coefficient of each yearly harmonic of the delivery date, in price
        units. Their sum is added to the price. By default there is no season.

    Attributes
    ----------
    name : str
        "polynomial", as `fit` takes it.
    factors, alpha, correlated_pricing, seasonality
        As given.
    degree : int
        The degree of the polynomial.
    in_logs : bool
        False, as the filter observes prices.

    See Also
    --------
    SchwartzSmith : A model of log prices.

    Examples
    --------
    >>> quadratic = pdsim.PolynomialDiffusion(factors, [40, 10, 5, 1, 0, 0])
    >>> quadratic.degree
    2
    >>> round(float(quadratic.futures_price([1.0, 2.0], 0.0)), 2)  # 40 + 10·χ + 5·ξ + χ²
    61.0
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
        """The risk-neutral generator G, of shape (terms, terms), with b(τ) = exp(τG)·alpha."""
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


def loadings_after(model: Model, transition: Law) -> Array:
    """Return the (terms, n) loadings of the quotes that expire after each of n transitions."""
    return loadings(model.in_logs, model.alpha, model.degree, transition)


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
        terms = harmonics_across(pairs.real, pairs.imag, len(model.seasonality))
        table[:, 0] += mean_quote(model.convention, terms @ model.seasonality.ravel())[place]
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
    distinct, places = np.unique(known, return_inverse=True)  # A long panel has few of them.
    table = model.loadings(distinct)[places.reshape(known.shape)]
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
        raise InputError(
            f"{name} must hold one number for each of {', '.join(names)}.",
            kind="argument",
            place=name,
        )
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
    """The risk-neutral speeds of mean reversion, drifts and covariance of the shocks."""
    factors = model.factors
    shocks = factors.covariance if model.correlated_pricing else np.diag(factors.volatilities**2)
    return factors.rates, factors.drifts - factors.premia, shocks
