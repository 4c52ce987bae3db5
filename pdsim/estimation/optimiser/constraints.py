"""What a fit may move: the user's fixed values and bounds, and the normalisation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import number
from pdsim.errors import InputError
from pdsim.estimation.optimiser.parameters import Layout
from pdsim.estimation.optimiser.scales import Scales
from pdsim.estimation.optimiser.space import Space
from pdsim.models.factors import SLOWEST_RATE, factor_names
from pdsim.models.persistence import HALF_LIFE

Bounds = Mapping[str, tuple[float | None, float | None]]

# Below this γ the long-run mean of ξ is too far off to measure ξ from.
_LEVEL_RATE = 0.01
# Per year. A slower χ could not be told from ξ, and a faster factor is gone within a day.
_SLOWEST_KAPPA, _FASTEST_RATE = 0.01, 500.0
# As multiples of the prices' yearly volatility: from as good as 0, to far beyond any market.
_NOISE_LIMITS, _VOLATILITY_LIMITS = (1e-6, 100.0), (1e-4, 50.0)
_UNIT_FREE_LIMITS = 1e-4, 1e4  # Of a polynomial's volatilities, whose scale is arbitrary.
_SHORTEST_HALF_LIFE = 0.1  # Of the time between rows; a thousandth of an error then carries over.
_LONGEST_HALF_LIFE = 20.0  # Years; an error then never fades within a contract's life.


@dataclass(frozen=True)
class Constraints:
    """`held` has the user's `fixed` values, and the volatilities that normalise a polynomial.

    `levels` are the parameters that may pin the level of ξ, in order of preference.
    """

    space: Space
    fixed: dict[str, float]
    held: dict[str, float]
    levels: dict[str, float]

    def level(self, theta: Array) -> tuple[str, float] | None:
        """The parameter that pins the level of ξ in a report of θ, with its value."""
        slow = self.space.layout.split(theta).rates[-1] < _LEVEL_RATE
        usable = [item for item in self.levels.items() if not (slow and item[0] == "mu_xi")]
        return usable[0] if usable else None

    def admit(self, theta: Array, level: float = 0.0) -> Array:
        """Any θ, normalised for the search and then made to obey the constraints."""
        theta = self._normalised(theta, level).clip(self.space.lower, self.space.upper)
        for name, value in self.held.items():
            theta[self.space.layout.names.index(name)] = value
        return theta

    def tidy(self, theta: Array, states: Array) -> Array:
        """θ with its factors in order where that is allowed, and centred on their mean `states`."""
        layout = self.space.layout
        ordered = layout.sorted(theta)
        if self._obeys(candidate := self._normalised(ordered, 0.0)):
            states, theta = states[np.argsort(-layout.split(theta).rates, kind="stable")], candidate
        return self.admit(theta, states[-1])

    def report(self, theta: Array) -> Array:
        """θ of the search, as users see it."""
        layout = self.space.layout
        if self.space.centred:
            theta = layout.reported(theta, self.level(theta))
        upright = layout.upright(theta)
        return upright if self._obeys(upright) else theta

    def _normalised(self, theta: Array, level: float) -> Array:
        layout = self.space.layout
        if layout.has_alpha:
            p = layout.split(theta)
            scale = np.ones(layout.d)
            for i, name in enumerate(factor_names(layout.d)):
                if f"sigma_{name}" in self.held:
                    scale[i] = p.volatilities[i] / self.held[f"sigma_{name}"]
                elif self.fixed.get(f"alpha_{i + 2}") and p.alpha[i + 1]:
                    scale[i] = self.fixed[f"alpha_{i + 2}"] / p.alpha[i + 1]
            theta, level = layout.moved(theta, np.zeros(layout.d), scale), level / scale[-1]
        if self.space.centred:
            return layout.centred(theta, level)
        pin = next(iter(self.levels.items()), None)
        return layout.reported(theta, pin if pin == self.level(theta) else None)

    def _obeys(self, theta: Array) -> bool:
        place = [self.space.layout.names.index(name) for name in self.held]
        inside = theta.clip(self.space.lower, self.space.upper)
        inside[place] = list(self.held.values())
        return np.allclose(theta, inside, rtol=1e-9, atol=1e-12)


def constrain(
    layout: Layout, scales: Scales, fix: Mapping[str, float], bounds: Bounds, max_correlation: float
) -> Constraints:
    """Check the user's constraints, and add the normalisation that they leave room for.

    A polynomial's prices stay the same if a factor is rescaled or ξ is shifted. So each volatility
    is held at 1, and ξ's level is pinned, unless a fixed coefficient already does that. The search
    is `centred` (see `Space`) unless the user constrains a parameter that centring would change.
    """
    fixed = named_values(layout, "fix", fix)
    lower, upper = _limits(layout, scales, fixed, bounds, max_correlation)
    names, factors = layout.names, factor_names(layout.d)

    def usual(name: str, value: float) -> float:
        return float(np.clip(value, lower[names.index(name)], upper[names.index(name)]))

    held, levels = dict(fixed), {}
    terms = dict(zip(layout.monomials, layout.alpha_names, strict=True))
    if layout.has_alpha:
        for i, factor in enumerate(factors):
            if not any(fixed.get(name) for powers, name in terms.items() if powers[i]):
                held.setdefault(f"sigma_{factor}", usual(f"sigma_{factor}", 1.0))
        # Shifting ξ changes a coefficient, unless that of its monomial times ξ is 0.
        tied = any(
            name in fixed and fixed.get(terms[higher]) != 0
            for powers, name in terms.items()
            if (higher := (*powers[:-1], powers[-1] + 1)) in terms
        )
        slow = upper[layout.d - 1] < _LEVEL_RATE
        if not tied and "x0_xi" in fixed:
            levels = {"x0_xi": fixed["x0_xi"]}
        elif not tied:
            levels = {name: usual(name, 0.0) for name in ("mu_xi", "x0_xi")[int(slow) :]}
    top = {name for powers, name in terms.items() if sum(powers) == layout.degree}
    located = ("mu_", "lambda_", "x0_", "alpha_")
    centred = not any(n.startswith(located) and n not in top for n in (*fixed, *bounds))
    free = np.array([name not in held for name in names])
    p = layout.split(free)
    if centred:
        p.premia[:-1] = p.alpha[0] = False
    else:
        p.drifts[:-1] = False
        for name in list(levels)[:1]:
            held[name] = levels[name]
            free[names.index(name)] = False
            levels = {name: levels[name]}
    if not layout.has_alpha:
        p.alpha[:] = False
    if not free.any():
        raise InputError(
            "Every parameter is fixed, so there is nothing to fit. Use run_filter.",
            kind="argument",
            place="fix",
        )
    partial = layout.d > 2 and not any(name.startswith("rho") for name in (*fixed, *bounds))
    if partial:
        layout.split(lower).correlations[:], layout.split(upper).correlations[:] = -1.0, 1.0
    stepwise = layout.persistent and not {"noise", *layout.noise_names} & {*fixed, *bounds}
    space = Space(layout, scales, free, lower, upper, centred, partial * max_correlation, stepwise)
    return Constraints(space, fixed, held, levels)


def named_values(layout: Layout, option: str, given: Mapping[str, float]) -> dict[str, float]:
    """`given`, checked, with `noise` standing for every noise level."""
    known = [layout.names[n] for n in layout.visible]
    found = {}
    for name, raw in sorted(given.items(), key=lambda item: item[0] != "noise"):
        if name == HALF_LIFE and name not in known:
            raise InputError(
                f"{option} names {name}, but independent errors have none. "
                'Set errors to "persistent".',
                kind="not-found",
                place=option,
            )
        if name not in (*known, "noise"):
            raise InputError(
                f"{option} names {name!r}, which this model does not have. "
                f"Choose from {', '.join(known)}.",
                kind="not-found",
                place=option,
            )
        value = number(f"{option} {name}", raw)
        if name.startswith("rho") and abs(value) > 1:
            raise InputError(
                f"{option}: {name} must lie from -1 to 1, but is {value:g}.",
                kind="argument",
                place=option,
            )
        if name.startswith(("gamma", "noise")) and value < 0:
            raise InputError(
                f"{option}: {name} must be 0 or above, but is {value:g}.",
                kind="argument",
                place=option,
            )
        if name.startswith(("kappa", "sigma")) and value <= 0:
            raise InputError(
                f"{option}: {name} must be above 0, but is {value:g}.",
                kind="argument",
                place=option,
            )
        found.update(dict.fromkeys(layout.noise_names if name == "noise" else [name], value))
    return found


def _limits(
    layout: Layout, scales: Scales, fixed: dict[str, float], bounds: Bounds, max_correlation: float
) -> tuple[Array, Array]:
    lower, upper = np.full(len(layout.names), -np.inf), np.full(len(layout.names), np.inf)
    low, high = layout.split(lower), layout.split(upper)
    low.rates[:-1], low.rates[-1], high.rates[:] = _SLOWEST_KAPPA, SLOWEST_RATE, _FASTEST_RATE
    low.correlations[:], high.correlations[:] = -max_correlation, max_correlation
    low.noise[:], high.noise[:] = np.multiply(_NOISE_LIMITS, scales.volatility)
    low.half_life[:], high.half_life[:] = _SHORTEST_HALF_LIFE * scales.step, _LONGEST_HALF_LIFE
    low.volatilities[:], high.volatilities[:] = (
        _UNIT_FREE_LIMITS
        if layout.has_alpha
        else np.multiply(_VOLATILITY_LIMITS, scales.volatility)
    )
    given = []
    for side in (0, 1):
        # An open side, or 0 under a parameter that must be positive, keeps the usual limit.
        ends = {
            name: end
            for name, pair in bounds.items()
            if (end := pair[side]) is not None
            and not (
                side == 0 and end == 0 and name.startswith(("kappa", "gamma", "sigma", "noise"))
            )
        }
        given.append(named_values(layout, "bounds", ends))
    for n, name in enumerate(layout.names):
        lower[n], upper[n] = given[0].get(name, lower[n]), given[1].get(name, upper[n])
        if lower[n] >= upper[n]:
            raise InputError(
                f"The bounds of {name} run from {lower[n]:g} to {upper[n]:g}. "
                "Put the lower one below the upper, or fix the parameter.",
                kind="argument",
                place="bounds",
            )
        if name in fixed:
            if not given[0].get(name, -np.inf) <= fixed[name] <= given[1].get(name, np.inf):
                raise InputError(
                    f"{name} is fixed outside its bounds. Drop one of the two.",
                    kind="argument",
                    place="fix",
                )
            lower[n] = upper[n] = fixed[name]
    return lower, upper
