"""What "auto" chose and why, in plain sentences."""

import pandas as pd

from pdsim.data.phrases import duration_text
from pdsim.estimation import ticks
from pdsim.estimation.maximum import Maximum
from pdsim.estimation.settings import DROP, PERSISTENT, Request
from pdsim.models.persistence import HALF_LIFE

ASKED = "your settings ask for that"
_FACTORS = {1: "One factor", 2: "Two factors", 3: "Three factors", 4: "Four factors"}
_NOISE = {
    "per-contract": ("A noise level for each contract", "each has quotes enough"),
    "bands": ("Noise levels by maturity", "the contracts are too many or too thin for one each"),
    "shared": ("One noise level", "the quotes are too few for more"),
}


def sentences(
    best: Maximum, asked: Request, reasons: dict[str, str], bad_ticks: pd.DataFrame, stopped: bool
) -> tuple[str, ...]:
    """One for each setting, with its entry in `reasons`; then for each limit and for bad ticks."""
    settings, has_alpha = best.settings, best.filtered.model.has_alpha
    half_life, count = duration_text(best.filtered.noise_half_life), settings.seasonality
    noise, usual_reason = _NOISE[settings.noise.kind]
    season = (
        f"Seasonality of {count} yearly harmonic{'s' * (count > 1)}" if count else "No seasonality"
    )
    errors = "Independent pricing errors"
    if settings.errors == PERSISTENT:
        errors = f"Pricing errors with a half-life of {half_life}"
    decisions = {
        "model": "The polynomial model" if has_alpha else "Schwartz-Smith",
        "degree": f"Degree {settings.degree}" if has_alpha else "",
        "factors": _FACTORS[settings.factors],
        "seasonality": season,
        "errors": errors,
        "noise": noise,
    }
    untried = "the search was stopped" if stopped else "the data and your settings allow no other"
    reasons = {"noise": usual_reason} | reasons
    found = [
        f"{text}, because {reasons.get(name, untried) if asked.leaves_open(name) else ASKED}."
        for name, text in decisions.items()
        if text
    ]
    if HALF_LIFE in settings.bounds and HALF_LIFE not in asked.bounds:
        found.append(
            f"The errors' half-life is held to {half_life}, because a longer one would let the "
            "model's curve drift away from the quotes."
        )
    if best.held_apart:
        given = ", for each given those before it" * (settings.factors > 2)
        found.append(
            f"The factors are held apart (max_correlation {settings.max_correlation:g}{given}), "
            "because closer together they would only grow and cancel each other."
        )
    if len(bad_ticks) and settings.bad_ticks == DROP:
        found.append(
            f"Fitted without {ticks.describe(bad_ticks)}, as far off the curve for a day. "
            'Set bad_ticks to "keep" to fit every quote.'
        )
    return tuple(found)
