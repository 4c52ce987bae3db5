"""For a failed check, the refit that should mend it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pdsim.data.phrases import name_list
from pdsim.data.quality.faults import find_fault, sound_part
from pdsim.estimation import seasons
from pdsim.estimation.fit_result import Fit
from pdsim.estimation.optimiser.uncertainty import STOPPED
from pdsim.estimation.settings import APART, AUTO, DROP, MAX_FACTORS, PERSISTENT
from pdsim.filters.filter_result import FilterResult
from pdsim.models.persistence import HALF_LIFE

_SEARCH = ("effort", "seed", "method")  # These say how to search, and nothing of the model.


@dataclass(frozen=True)
class Remedy:
    """`options` are the arguments of `fit`. `later_half`: fit only that half of the rows.

    select: the arguments of `Panel.select`, if only a part of the data is sound.
    """

    label: str
    options: dict[str, Any]
    later_half: bool = False
    select: dict[str, Any] = field(default_factory=dict)


def remedy(check: str, fit: Fit, filtered: FilterResult, asked: Mapping[str, Any]) -> Remedy:
    """`asked` holds the arguments that gave the `fit`. A remedy changes as few as it can."""
    settings, options = fit.settings, {**asked, "start": None}
    if check == "volatility" and (fault := find_fault(filtered.panel)):
        part = sound_part(filtered.panel, fault)
        left_out = name_list(fault.contracts, 2) if "contracts" in part else "those dates"
        return Remedy(f"Refit without {left_out}", options, select=part)
    if check == "quotes":
        return Remedy("Refit without them", options | {"bad_ticks": DROP})
    if check == "convergence":
        if (fit.estimates["note"] == STOPPED).any():
            return Remedy("Fit again, to the end", options)
        return Remedy("Go on from here", settings.arguments() | {"start": fit})
    if check == "seasonality" and (pattern := seasons.pattern_left(filtered)):
        return Remedy("Refit with the season", options | {"seasonality": pattern.harmonics})
    if check == "persistence":
        if settings.errors != PERSISTENT or HALF_LIFE in _constrained(asked):
            freed = _without(options, HALF_LIFE) | {"errors": PERSISTENT}
            return Remedy("Refit with persistent errors", freed)
        room = min(MAX_FACTORS, filtered.panel.prices.count(axis=1).median() - 1)
        if settings.factors < room and not _constrained(asked):
            return Remedy("Refit with another factor", options | {"factors": settings.factors + 1})
    if check == "factors":
        if settings.max_correlation > APART:
            freed = _without(options, "rho") | {"max_correlation": APART}
            return Remedy("Refit with them held apart", freed)
        if not _constrained(asked):
            return Remedy("Refit with a factor less", options | {"factors": settings.factors - 1})
    chosen = [name for name, value in asked.items() if value not in (None, AUTO, {})]
    if set(chosen) - set(_SEARCH):
        return Remedy("Refit automatically", {"model": AUTO})
    # Every choice was automatic already, so the market itself has probably changed.
    return Remedy("Refit the later half", options, later_half=True)


def _constrained(options: Mapping[str, Any]) -> list[str]:
    return [*(options.get("fix") or {}), *(options.get("bounds") or {})]


def _without(options: dict[str, Any], prefix: str) -> dict[str, Any]:
    """With the parameters whose names begin so neither fixed nor bounded."""
    return options | {
        kind: {k: v for k, v in (options.get(kind) or {}).items() if not k.startswith(prefix)}
        for kind in ("fix", "bounds")
    }
