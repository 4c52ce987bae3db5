"""What "auto" makes of real panels, of parts of them, of made-up markets and of simulations.

python -m benchmarks.automatic [real | parts | made-up | simulated ...]
"""

import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import pdsim
from benchmarks import made_up, markets
from pdsim.models.curves import Model

REAL = (
    "wti_1990_1995",
    "wti_1990_1995_contracts",
    "wti_2015_2018",
    "wti_2019_2020",
    "wti_2007_2024",
    "natgas_2015_2019",
)
Named = Iterable[tuple[str, pdsim.Panel]]


def next_day_ratio(panel: pdsim.Panel) -> float:
    """Fitted on the first 60%: the next row's error on the rest, over that of no change."""
    split = panel.prices.index[int(0.6 * len(panel.prices)) - 1]
    return float(pdsim.backtest(panel, "auto", split=split, steps=[1]).errors["ratio"].iloc[0])


def table(panels: Named) -> None:
    """Print a Markdown table with a row for each panel."""
    print(
        "\n| Panel | Model | Factors | Harmonics | Half-life (years) | Bad ticks | Largest ρ "
        "| Model ÷ data volatility | Next-day error ÷ no change | Failed checks |\n" + "|---" * 10
    )
    for name, panel in panels:
        fit = pdsim.fit(panel, "auto")
        curve, chosen = pdsim.volatility_curve(fit.filter(panel)), fit.settings
        ratio = curve["model"] / curve["data"]
        cells = [
            name,
            "Schwartz-Smith" if not fit.model.has_alpha else f"Polynomial, degree {chosen.degree}",
            chosen.factors,
            chosen.seasonality,
            f"{fit.noise_half_life:.2f}",
            len(fit.bad_ticks),
            f"{np.abs(np.triu(fit.model.factors.correlation, 1)).max():.2f}",
            f"{ratio.min():.2f} to {ratio.max():.2f}",
            f"{next_day_ratio(panel):.3f}",
            pdsim.compare([fit])["failed_checks"].iloc[0] or "none",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def parts() -> Iterator[tuple[str, pdsim.Panel]]:
    """Shorter and thinner panels, as most users have."""
    oil, gas = markets.load("wti_2007_2024"), markets.load("natgas_2015_2019")
    for first, last in product((2007, 2010, 2013, 2021), (0, 2)):
        span = oil.select(str(first), str(first + last))
        for columns in (slice(6), slice(None, None, 4)):
            names = list(oil.prices.columns[columns])
            yield f"WTI {first}+{last}, to {names[-1]}", span.select(contracts=names)
    for first, columns in product((2015, 2018), (slice(4), slice(8), slice(None, None, 3))):
        names = list(gas.prices.columns[columns])
        yield f"Gas from {first}, to {names[-1]}", gas.select(str(first), contracts=names)


def design(name: str, harmonics: int) -> tuple[Model, float]:
    """A model to simulate, and its noise."""
    season = np.array([[0.05, -0.03], [0.015, 0.01]])[:harmonics]
    if name == "negative prices":
        factors = pdsim.Factors.two_factor(3, 0.3, 0, 1, 1, 0.2, -0.6, 0)
        alpha = [4, 18, 4, 1.5, 1, 0.3]
        return pdsim.PolynomialDiffusion(factors, alpha, seasonality=30 * season), 0.15
    factors = pdsim.Factors.two_factor(1.5, 0.3, 1.2, 0.3, 0.2, 0.3, 0.1, 0.02)
    if name == "three factors":
        rho = [[1, 0.2, -0.1], [0.2, 1, 0.3], [-0.1, 0.3, 1]]
        factors = pdsim.Factors([6, 1.2, 0.1], [0, 0, 0.4], [0.3, 0.25, 0.15], rho, [0.1, 0.05, 0])
    return pdsim.SchwartzSmith(factors, seasonality=season), 0.005


def misses(case: tuple[str, int, float, int]) -> list[str]:
    """Which choices differ from what made a simulated panel of 750 days × 12 contracts."""
    name, harmonics, half_life, seed = case
    model, noise = design(name, harmonics)
    panel = pdsim.simulate(
        model, 750, 12, seed, noise=noise, noise_half_life=half_life, start="2019-01-01"
    ).panel
    fit = pdsim.fit(panel, "auto", workers=1)
    right = {
        "model": fit.model.name == model.name,
        "degree": fit.model.degree == model.degree,
        "factors": len(fit.model.factors) == len(model.factors),
        "seasonality": fit.settings.seasonality == harmonics,
        "persistence": (fit.noise_half_life > 0) == (half_life > 0),
        "checks": (fit.checks["verdict"] != "fail").all() and fit.bad_ticks.empty,
    }
    return [f"{name}: {choice}" for choice, same in right.items() if not same]


def simulated() -> None:
    """Print how often every choice is right."""
    names = ("two factors", "three factors", "negative prices")
    cases = [(*case, seed) for seed, case in enumerate([*product(names, (0, 2), (0, 0.2))] * 5)]
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(misses, cases))
    wrong = Counter(miss for case in found for miss in case)
    print(
        f"\nEvery choice right on {found.count([])} of {len(found)} panels. Missed: {dict(wrong)}"
    )


def main(*chosen: str) -> None:
    """Run the chosen parts, or all."""
    warnings.simplefilter("ignore", pdsim.FitWarning)  # The tables show the failed checks.
    made = product(made_up.RECIPES, range(2))
    runs = {
        "real": lambda: table((f"`{name}`", markets.load(name)) for name in REAL),
        "parts": lambda: table(parts()),
        "made-up": lambda: table((name, made_up.market(name, seed)) for name, seed in made),
        "simulated": simulated,
    }
    for name in chosen or runs:
        runs[name]()


if __name__ == "__main__":
    main(*sys.argv[1:])
