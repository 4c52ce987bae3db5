"""All parameters of a fit as one vector θ, and the changes of θ that leave prices as they are.

Here every factor has a drift, and Schwartz-Smith has a constant in alpha, so that the factors can
be shifted freely. `reported` takes those extra entries back to 0.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.models import polynomials
from pdsim.models.conventions import Convention
from pdsim.models.curves import Model
from pdsim.models.factors import correlation_matrix, factor_names, parameter_names
from pdsim.models.gaussian import Law, loadings
from pdsim.models.persistence import HALF_LIFE


class Parts(NamedTuple):
    """Views of θ; writing to one writes to θ."""

    rates: Array
    drifts: Array
    volatilities: Array
    correlations: Array
    premia: Array
    alpha: Array
    seasonality: Array
    noise: Array
    half_life: Array  # Empty unless errors persist.
    x0: Array


@dataclass(frozen=True)
class Layout:
    """The shape of a `model`, and so of θ."""

    model: type[Model]
    d: int
    degree: int
    harmonics: int
    noise_names: tuple[str, ...]
    persistent: bool

    @property
    def convention(self) -> Convention:
        """Whether the filter observes log prices or prices."""
        return self.model.convention

    @property
    def has_alpha(self) -> bool:
        """Whether alpha is estimated. It then has the prices' unit, and the factors have none."""
        return self.model.has_alpha

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of θ."""
        factors, named = factor_names(self.d), parameter_names(self.d)
        return (
            *named[: self.d],
            *(f"mu_{name}" for name in factors),
            *named[self.d + 1 :],
            *self.alpha_names,
            *(f"season_{f}{n + 1}" for n in range(self.harmonics) for f in ("cos", "sin")),
            *self.noise_names,
            *[HALF_LIFE] * self.persistent,
            *(f"x0_{name}" for name in factors),
        )

    @cached_property
    def visible(self) -> list[int]:
        """The entries that users see."""
        hidden = {f"mu_{name}" for name in factor_names(self.d)[:-1]}
        return [
            n
            for n, name in enumerate(self.names)
            if name not in hidden and (self.has_alpha or not name.startswith("alpha_"))
        ]

    @property
    def monomials(self) -> tuple[tuple[int, ...], ...]:
        """The exponents that alpha multiplies."""
        return polynomials.monomials(self.d, self.degree)

    @property
    def alpha_names(self) -> tuple[str, ...]:
        """The name of each monomial's coefficient."""
        return tuple(f"alpha_{n + 1}" for n in range(len(self.monomials)))

    @cached_property
    def _slices(self) -> list[slice]:
        d = self.d
        terms, levels = len(self.monomials), len(self.noise_names)
        pairs, season = d * (d - 1) // 2, 2 * self.harmonics
        sizes = (d, d, d, pairs, d, terms, season, levels, int(self.persistent), d)
        return [slice(end - size, end) for size, end in zip(sizes, accumulate(sizes), strict=True)]

    def split(self, theta: Array) -> Parts:
        """The named views of θ, or of any array laid out like it along its last axis."""
        return Parts(*(theta[..., part] for part in self._slices))

    def moved(self, theta: Array, shift: Array, scale: Array | float = 1.0) -> Array:
        """The same model in the factors (x − shift) / scale."""
        theta, scale = theta.copy(), np.broadcast_to(scale, self.d)
        p = self.split(theta)
        no_noise = np.zeros((self.d, self.d, 1))
        law = Law(scale[:, None], shift[:, None], no_noise)
        p.alpha[:] = loadings(False, p.alpha, self.degree, law)[:, 0]
        p.drifts[:] = (p.drifts - p.rates * shift) / scale
        p.volatilities[:] /= np.abs(scale)
        p.correlations[:] *= np.sign(np.outer(scale, scale))[np.triu_indices(self.d, 1)]
        p.premia[:] /= scale
        p.x0[:] = (p.x0 - shift) / scale
        return theta

    def sorted(self, theta: Array) -> Array:
        """The same model with the factors in order, fastest first."""
        theta = theta.copy()
        p = self.split(theta)
        order = np.argsort(-p.rates, kind="stable")
        for part in (p.rates, p.drifts, p.volatilities, p.premia, p.x0):
            part[:] = part[order]
        matrix = correlation_matrix(p.correlations, self.d)[np.ix_(order, order)]
        p.correlations[:] = matrix[np.triu_indices(self.d, 1)]
        old = dict(zip((tuple(np.array(m)[order]) for m in self.monomials), p.alpha, strict=True))
        p.alpha[:] = [old[powers] for powers in self.monomials]
        return theta

    def centred(self, theta: Array, level: float = 0.0) -> Array:
        """The same model with ξ less `level`, and short-term factors of risk-neutral mean 0."""
        p = self.split(theta)
        means = (p.drifts - p.premia)[:-1] / p.rates[:-1]
        return self.moved(theta, np.append(means, level))

    def reported(self, theta: Array, level: tuple[str, float] | None) -> Array:
        """The same model with short-term factors of real-world mean 0, as the paper has them.

        Schwartz-Smith loses its constant. In the polynomial model ξ is shifted until the
        parameter that `level` names, mu_xi or x0_xi, has the value given.
        """
        p = self.split(theta)
        shift = np.append(p.drifts[:-1] / p.rates[:-1], 0.0)
        if not self.has_alpha:
            shift[-1] = -p.alpha[0] - shift.sum()
        elif level is not None:
            name, value = level
            shift[-1] = (
                (p.drifts[-1] - value) / p.rates[-1] if name == "mu_xi" else p.x0[-1] - value
            )
        theta = self.moved(theta, shift)
        self.split(theta).drifts[:-1] = 0.0  # Exactly, not to rounding.
        if not self.has_alpha:
            self.split(theta).alpha[0] = 0.0
        elif level is not None:
            theta[self.names.index(level[0])] = level[1]
        return theta

    def upright(self, theta: Array) -> Array:
        """The same model with each factor's sign such that its linear coefficient is 0 or above."""
        linear = self.split(theta).alpha[1 : self.d + 1]
        return self.moved(theta, np.zeros(self.d), np.where(linear < 0, -1.0, 1.0))
