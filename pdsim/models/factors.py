"""Correlated Ornstein-Uhlenbeck factors: their parameters and long-run mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number, numbers
from pdsim.display import Card, Shown
from pdsim.errors import InputError

# The lowest speed of mean reversion in the paper's fits. Slower ones take its stationary variance.
SLOWEST_RATE = 1e-4
_ROUNDING, _LEAST_EIGENVALUE = 1e-12, 1e-10  # What arithmetic may do to a valid correlation matrix.
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Factors(Shown):
    """The correlated mean-reverting (Ornstein-Uhlenbeck) factors that drive either model.

    Each follows ``dx = (drift - rate * x) dt + volatility dW``, with time in years. For pricing,
    its drift is less its premium. The last factor is the long-term one, xi. Those before it (chi,
    chi2, ...) are short-term, and revert to 0. For two factors, `two_factor` is simpler. Each
    argument is kept as a read-only array of the same name.

    Parameters
    ----------
    rates : array_like of shape (d,)
        The speeds of mean reversion, per year, at least 0. A shock halves in log(2) / speed years.
    drifts : array_like of shape (d,)
        Per year. All but the last must be 0. The last factor reverts to its drift over its speed.
    volatilities : array_like of shape (d,)
        Annualised, and at least 0. In Schwartz-Smith they are of the log price, so 0.3 is 30%.
    correlation : array_like of shape (d, d)
        The correlations of the shocks dW.
    premia : array_like of shape (d,)
        The risk premia, per year and in the units of the drifts.

    Examples
    --------
    >>> three = pdsim.Factors(
    ...     rates=[6, 1, 0.1],
    ...     drifts=[0, 0, 0.4],
    ...     volatilities=[0.2, 0.3, 0.15],
    ...     correlation=[[1, 0, 0], [0, 1, 0.3], [0, 0.3, 1]],
    ...     premia=[0, 0, 0],
    ... )
    >>> three.names
    ('chi', 'chi2', 'xi')
    >>> three.parameters["rho_chi2_xi"]
    0.3
    """

    rates: Array
    drifts: Array
    volatilities: Array
    correlation: Array
    premia: Array

    def __init__(
        self,
        rates: ArrayLike,
        drifts: ArrayLike,
        volatilities: ArrayLike,
        correlation: ArrayLike,
        premia: ArrayLike,
    ) -> None:
        given = {"rates": rates, "drifts": drifts, "volatilities": volatilities, "premia": premia}
        arrays = {name: numbers(name, value) for name, value in given.items()}
        matrix, d = numbers("correlation", correlation), arrays["rates"].size
        if not d or {array.shape for array in arrays.values()} != {(d,)}:
            raise InputError(
                f"{', '.join(given)} must each hold one number for each factor.", kind="argument"
            )
        if matrix.shape != (d, d):
            raise InputError(
                f"correlation must be {d} × {d}, a row and a column for each factor.",
                kind="argument",
                place="correlation",
            )
        vars(self).update(arrays, correlation=matrix)
        if self.drifts[:-1].any():
            raise InputError(
                "Only the last factor, xi, may have a drift. Set the others to 0.",
                kind="argument",
                place="drifts",
            )
        rows = matrix.tolist()
        faults = [rows[i][j] - rows[j][i] for i, j in combinations(range(d), 2)]
        faults += [row[i] - 1 for i, row in enumerate(rows)]
        if max(map(abs, faults)) > _ROUNDING:
            raise InputError(
                "correlation must be symmetric, with ones on its diagonal.",
                kind="argument",
                place="correlation",
            )
        self._check_values(list(self.parameters.values()))

    @classmethod
    def two_factor(
        cls,
        kappa: float = 0.5,
        gamma: float = 0.3,
        mu_xi: float = 1.0,
        sigma_chi: float = 1.5,
        sigma_xi: float = 1.3,
        rho: float = -0.3,
        lambda_chi: float = 0.5,
        lambda_xi: float = 0.3,
    ) -> "Factors":
        """Build a short-term factor chi and a long-term factor xi.

        The defaults are those of the paper "PDSim", and are far more volatile than a real market.

        Parameters
        ----------
        kappa : float, default 0.5
            The speed at which chi reverts to 0, per year.
        gamma : float, default 0.3
            The speed at which xi reverts to mu_xi / gamma, per year. With 0 it is a random walk.
        mu_xi : float, default 1.0
            The drift of xi, per year.
        sigma_chi, sigma_xi : float, default 1.5 and 1.3
            The annualised volatilities.
        rho : float, default -0.3
            The correlation of the two factors' shocks.
        lambda_chi, lambda_xi : float, default 0.5 and 0.3
            The risk premia, per year, which are taken off the drifts for pricing.

        Returns
        -------
        Factors
            For `SchwartzSmith` or `PolynomialDiffusion`.

        Examples
        --------
        >>> pdsim.Factors.two_factor(kappa=1.5, gamma=0).rates.tolist()
        [1.5, 0.0]
        """
        values = (kappa, gamma, mu_xi, sigma_chi, sigma_xi, rho, lambda_chi, lambda_xi)
        return _from_values(2, values)

    def __len__(self) -> int:
        return len(self.rates)

    @property
    def names(self) -> tuple[str, ...]:
        """The factors' names: chi, chi2, ..., xi."""
        return factor_names(len(self))

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter by name. For two factors they are the arguments of `two_factor`.

        Further short-term factors add `kappa2`, `sigma_chi2`, `lambda_chi2` and so on, and each
        correlation then names its pair, as in `rho_chi_xi`.
        """
        pairs = [self.correlation[pair] for pair in combinations(range(len(self)), 2)]
        values = [*self.rates, self.drifts[-1], *self.volatilities, *pairs, *self.premia]
        return dict(zip(parameter_names(len(self)), map(float, values), strict=True))

    @property
    def covariance(self) -> Array:
        """The covariance of the shocks over a year, of shape (d, d)."""
        return self.correlation * self.volatilities * self.volatilities[:, None]

    def _card(self) -> Card:
        columns = {
            name: getattr(self, name) for name in ("rates", "drifts", "volatilities", "premia")
        }
        columns |= {
            f"correlation with {k}": v for k, v in zip(self.names, self.correlation, strict=True)
        }
        headline = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return Card(headline, table=pd.DataFrame(columns, list(self.names)))

    def _check_values(self, values: Sequence[float]) -> None:
        _check_ranges(len(self), values)
        if len(self) > 2 and np.linalg.eigvalsh(self.correlation)[0] < -_LEAST_EIGENVALUE:
            raise InputError(
                "These correlations cannot hold together. Move them toward 0.",
                kind="argument",
                place="correlation",
            )


def _check_ranges(d: int, values: Sequence[float]) -> None:
    """`values` are in the order of `parameter_names`."""
    positive, correlations = (*values[:d], *values[d + 1 : 2 * d + 1]), values[2 * d + 1 : -d]
    if min(positive) >= 0 and max(map(abs, correlations), default=0) <= 1:
        return
    for name, value in zip(parameter_names(d), values, strict=True):
        if name.startswith("rho") and abs(value) > 1:
            message = f"{name} must lie from -1 to 1, but is {value:g}."
            raise InputError(message, kind="argument", place=name)
        if name.startswith(("kappa", "gamma", "sigma")) and value < 0:
            message = f"{name} must be 0 or above, but is {value:g}."
            raise InputError(message, kind="argument", place=name)


def factor_names(d: int) -> tuple[str, ...]:
    """chi, chi2, ..., xi."""
    return (*(f"chi{i + 1}" if i else "chi" for i in range(d - 1)), "xi")


def symbol(name: str) -> str:
    """χ₂ for chi2."""
    return name.replace("chi", "χ").replace("xi", "ξ").translate(_SUBSCRIPTS)


@cache
def parameter_names(d: int) -> tuple[str, ...]:
    """Names of the speeds, ξ's drift, the volatilities, the correlations and the premia."""
    names = factor_names(d)
    return (
        *(name.replace("chi", "kappa").replace("xi", "gamma") for name in names),
        "mu_xi",
        *(f"sigma_{name}" for name in names),
        *("rho" if d == 2 else f"rho_{a}_{b}" for a, b in combinations(names, 2)),
        *(f"lambda_{name}" for name in names),
    )


def from_parameters(parameters: dict[str, float]) -> Factors:
    """The inverse of `Factors.parameters`."""
    d = sum(name.startswith("sigma_") for name in parameters)
    return _from_values(d, [parameters[name] for name in parameter_names(d)])


def _from_values(d: int, values: Sequence[float]) -> Factors:
    """From numbers in the order of `parameter_names`.

    The shapes are right by construction, so this skips `__init__`: a search by hand makes one of
    these for each likelihood.
    """
    values = list(map(number, parameter_names(d), values))
    correlation = [1.0] * (d * d)
    for (i, j), rho in zip(combinations(range(d), 2), values[2 * d + 1 :], strict=False):
        correlation[i * d + j] = correlation[j * d + i] = rho
    # Speeds, drifts, volatilities and premia, and then the rows of the correlation.
    rows = [*values[:d], *[0.0] * (d - 1), *values[d : 2 * d + 1], *values[-d:], *correlation]
    table = np.array(rows).reshape(-1, d)
    table.setflags(write=False)
    factors = object.__new__(Factors)
    vars(factors).update(
        rates=table[0],
        drifts=table[1],
        volatilities=table[2],
        premia=table[3],
        correlation=table[4:],
    )
    factors._check_values(values)
    return factors


def correlation_matrix(pairs: Array, d: int) -> Array:
    """(..., d, d) from the (..., d(d−1)/2) entries above the diagonal."""
    matrix = np.ones((*pairs.shape[:-1], d, d))
    for k, (i, j) in enumerate(combinations(range(d), 2)):
        matrix[..., i, j] = matrix[..., j, i] = pairs[..., k]
    return matrix


def factor_table(
    rates: Array, drifts: Array, volatilities: Array, premia: Array, correlation: Array
) -> Array:
    """(k, 4 + d, d): those rows in that order, for k parameter sets or for one.

    Handing one array to compiled code is much quicker than handing it five.
    """
    *sets, d = rates.shape
    rows = rates, drifts, volatilities, premia, correlation.reshape(*sets, d * d)
    return np.ascontiguousarray(np.concatenate(rows, -1)).reshape(-1, 4 + d, d)


def long_run_mean(factors: Factors) -> Array:
    """(d,) drift / speed, the default x0; 0 for a factor too slow to have a useful mean."""
    speed, mean = float(factors.rates[-1]), np.zeros(len(factors.rates))
    mean[-1] = factors.drifts[-1] / speed if speed >= SLOWEST_RATE else 0.0  # Only ξ has a drift.
    return mean


def factor_variance(factors: Factors, slopes: Array) -> Array:
    """(...) slopes'·Σ·slopes: the variance a year that the factors give each quote.

    `slopes` (..., d) say how each quote moves with each factor.
    """
    return np.vecdot(slopes @ factors.covariance, slopes)


def factor_covariance(factors: Factors, slopes: Array) -> Array:
    """(..., n, n) the same as a covariance, of n quotes with `slopes` (..., n, d)."""
    return slopes @ factors.covariance @ slopes.mT


def square_root(covariance: Array) -> Array:
    """(..., d, d) lower Cholesky factor, which here also exists for a singular covariance."""
    root = np.zeros_like(covariance)
    rest = covariance.copy()
    for j in range(covariance.shape[-1]):
        pivot = rest[..., j, j]
        pivot = np.where(pivot > 1e-15 * covariance[..., j, j], pivot, np.inf)
        root[..., j:, j] = rest[..., j:, j] / np.sqrt(pivot)[..., None]
        rest -= root[..., :, j, None] * root[..., None, :, j]
    return root
