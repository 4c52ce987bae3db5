"""The simulation's settings: their names, help, defaults and presets, and the model they give."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

import pdsim
from pdsim.arrays import Array
from pdsim.models import polynomials
from pdsim.models.curves import Model
from pdsim.models.factors import (
    factor_names,
    from_parameters,
    long_run_mean,
    parameter_names,
    symbol,
)

Values = dict[str, Any]

MODELS = {pdsim.SchwartzSmith.name: "Schwartz-Smith", pdsim.PolynomialDiffusion.name: "Polynomial"}
MAX_DAYS, MAX_CONTRACTS, MAX_TRAJECTORIES = 5000, 60, 5000


@dataclass(frozen=True)
class Field:
    """A setting. Whole numbers have `limits`; the library judges the other numbers."""

    label: str
    help: str
    default: Any
    step: float = 0.1
    limits: tuple[int, int] | None = None
    options: tuple[str, ...] = ()


def _factor_fields() -> dict[str, Field]:
    paper = pdsim.Factors.two_factor().parameters | {"kappa2": 2.0, "kappa3": 6.0}
    fields = {
        "gamma": Field(
            "γ · reversion of ξ",
            "How fast ξ returns to μ/γ, per year. At 0 it is a random walk.",
            paper["gamma"],
        ),
        "mu_xi": Field(
            "μ · drift of ξ", "The pull on ξ, per year. Its long-run mean is μ/γ.", paper["mu_xi"]
        ),
        "rho": Field("ρ · correlation", "Of the shocks to χ and ξ, from −1 to 1.", paper["rho"]),
    }
    for name, rate in zip(factor_names(4), parameter_names(4), strict=False):
        sign = symbol(name)
        label = f"{symbol(rate.replace('kappa', 'κ'))} · reversion of {sign}"
        fields.setdefault(
            rate, Field(label, f"How fast {sign} returns to 0, per year.", paper[rate])
        )
        for prefix, label, text, usual in (
            (
                "sigma",
                f"σ · volatility of {sign}",
                f"The size of the shocks to {sign}, per √year.",
                0.5,
            ),
            (
                "lambda",
                f"λ · premium of {sign}",
                f"The risk premium, taken off {sign}'s drift for pricing.",
                0.0,
            ),
            (
                "x0",
                f"{sign}₀ · start",
                f"{sign} before the first day. Leave empty for its long-run mean.",
                None,
            ),
        ):
            fields[f"{prefix}_{name}"] = Field(label, text, paper.get(f"{prefix}_{name}", usual))
    for a, b in combinations(factor_names(4), 2):
        label = f"ρ · {symbol(a)} with {symbol(b)}"
        fields[f"rho_{a}_{b}"] = Field(label, "The correlation of their shocks, from −1 to 1.", 0.0)
    return fields


FIELDS = {
    "model": Field(
        "Model",
        "Schwartz-Smith keeps prices above 0; the polynomial does not.",
        pdsim.SchwartzSmith.name,
        options=tuple(MODELS),
    ),
    "days": Field(
        "Days", f"Rows, 1/360 of a year apart. At most {MAX_DAYS:,}.", 100, 50, (2, MAX_DAYS)
    ),
    "contracts": Field(
        "Contracts", f"Monthly maturities. At most {MAX_CONTRACTS}.", 10, 1, (1, MAX_CONTRACTS)
    ),
    "seed": Field("Seed", "The same seed gives the same draws.", 1234, 1, (0, 2**31 - 1)),
    "factors": Field("Factors", "ξ and up to three short-term factors.", 2, 1, (1, 4)),
    "degree": Field("Degree", "Of the polynomial that gives the spot price.", 2, 1, (1, 4)),
    "noise_first": Field(
        "Noise · first",
        "Standard deviation of the nearest contract's error: of the log price for Schwartz-Smith.",
        0.1,
        0.01,
    ),
    "noise_last": Field(
        "Noise · last",
        "The same for the furthest contract. Those between are evenly spaced.",
        0.01,
        0.01,
    ),
    "noise_half_life": Field(
        "Noise · half-life",
        "Years in which a contract's error fades by half. At 0 each day's errors are new, as in "
        "the paper; real oil's take about 0.2.",
        0.0,
        0.05,
    ),
    "filter_errors": Field(
        "The filter takes errors to be",
        "The paper's filter takes each day's errors to be independent. See what that costs.",
        "persistent",
        options=("persistent", "independent"),
    ),
    "generator": Field(
        "Correlation in prices",
        "The R package leaves ρ out of G. Choose “paper” to reproduce it.",
        "full",
        options=("full", "paper"),
    ),
    "filter": Field(
        "Filter",
        "The Kalman filter is exact for a linear model. The others approximate a curved one: by a "
        "straight line (EKF), by a few points (UKF), or by a line redrawn until it fits (IEKF).",
        "auto",
        options=("auto", "kf", "ekf", "ukf", "iekf"),
    ),
    "trajectories": Field(
        "Trajectories",
        f"How many panels to simulate. At most {MAX_TRAJECTORIES:,}.",
        200,
        100,
        (10, MAX_TRAJECTORIES),
    ),
    **_factor_fields(),
    **{
        f"alpha_{n}": Field(
            f"α{symbol(str(n))}", "A coefficient of the spot price.", 1.0 if n <= 6 else 0.1
        )
        for n in range(1, 71)
    },
}
DEFAULTS: Values = {name: field.default for name, field in FIELDS.items()}


def _named(*numbers: float, alpha: tuple[float, ...] = ()) -> Values:
    coefficients = {f"alpha_{n}": float(value) for n, value in enumerate(alpha, 1)}
    return pdsim.Factors.two_factor(*numbers).parameters | coefficients


PRESETS: dict[str, Values] = {
    "The paper's defaults": {"model": pdsim.PolynomialDiffusion.name},
    "Schwartz and Smith's oil": _named(1.49, 0, -0.0125, 0.286, 0.145, 0.3, 0.157, -0.024)
    | {
        "x0_chi": 0.119,
        "x0_xi": 2.857,
        "noise_first": 0.006,
        "noise_last": 0.003,
        "days": 720,
        "contracts": 17,
    },
    "Negative prices": _named(3, 0.3, 0, 1, 1, 0.2, -0.6, 0, alpha=(4, 18, 4, 1.5, 1, 0.3))
    | {
        "model": pdsim.PolynomialDiffusion.name,
        "x0_chi": -0.8,
        "noise_first": 0.3,
        "noise_last": 0.05,
        "days": 360,
    },
}


def terms(values: Values) -> dict[str, str]:
    """The coefficients in use, each with its monomial."""
    names = polynomials.term_names(
        [symbol(n) for n in factor_names(values["factors"])], values["degree"]
    )
    return {f"alpha_{n}": name for n, name in enumerate(names, 1)}


def model_of(values: Values) -> Model:
    """The model that the settings describe."""
    factors = from_parameters({name: values[name] for name in parameter_names(values["factors"])})
    if values["model"] == pdsim.SchwartzSmith.name:
        return pdsim.SchwartzSmith(factors)
    alpha = [values[name] for name in terms(values)]
    return pdsim.PolynomialDiffusion(
        factors, alpha, correlated_pricing=values["generator"] == "full"
    )


def noise_of(values: Values) -> Array:
    """(contracts,) evenly spaced."""
    return np.linspace(values["noise_first"], values["noise_last"], values["contracts"])


def start_of(values: Values) -> Array:
    """(d,) the starting state."""
    factors = model_of(values).factors
    given = np.array([values[f"x0_{name}"] for name in factors.names], dtype=float)
    return np.where(np.isnan(given), long_run_mean(factors), given)


def from_model(model: Model, state: Array, noise: Array, half_life: float) -> Values:
    """Settings that simulate a fitted model onward from `state`."""
    numbers = model.factors.parameters | {"noise_first": noise[0], "noise_last": noise[-1]}
    numbers |= {"noise_half_life": half_life}
    numbers |= {f"x0_{name}": value for name, value in zip(model.factors.names, state, strict=True)}
    sizes: Values = {"model": model.name, "factors": len(model.factors), "generator": "full"}
    if model.has_alpha:
        numbers |= {f"alpha_{n}": value for n, value in enumerate(model.alpha, 1)}
        sizes["degree"] = model.degree
    return sizes | {name: float(f"{value:.6g}") for name, value in numbers.items()}
