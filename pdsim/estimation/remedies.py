"""The ways to mend each failed check, each with its words and its refit.

A check's `remedy` names its ways in order, and `remedy` takes the first of them that is open.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pdsim.data.phrases import name_list
from pdsim.data.quality.faults import find_fault, sound_part
from pdsim.display import Card, Shown
from pdsim.estimation import seasons, ticks
from pdsim.estimation.fit_record import FitRecord
from pdsim.estimation.optimiser.uncertainty import STOPPED
from pdsim.estimation.settings import APART, AUTO, DROP, MAX_FACTORS, PERSISTENT, arguments_text
from pdsim.filters.filter_result import FilterResult
from pdsim.models.persistence import HALF_LIFE

_SEARCH = ("effort", "seed", "method")  # These say how to search, and nothing of the model.


@dataclass(frozen=True, repr=False)
class Remedy(Shown):
    """The refit that should mend a failed check, from `Review.remedy`.

    Attributes
    ----------
    label : str
        A few words for it, as on the dashboard's button.
    options : dict
        The keyword arguments of `fit`.
    later_half : bool
        Whether to fit only the later half of the rows, as the market seems to have changed.
    select : dict
        The keyword arguments of `Panel.select`, if only a part of the data is sound; else empty.
    action : str
        The words of the check's `remedy` that this carries out.

    Examples
    --------
    >>> prices = panel.prices.copy()
    >>> prices.iloc[100, 5] *= 10  # A slipped decimal point.
    >>> spoilt = pdsim.Panel(prices, panel.maturities)
    >>> cure = pdsim.review(fit, spoilt).remedy("quotes")
    >>> cure.options["bad_ticks"]
    'drop'
    >>> pdsim.fit(spoilt.select(**cure.select), **cure.options).n_set_aside
    1
    """

    label: str
    options: dict[str, Any]
    later_half: bool = False
    select: dict[str, Any] = field(default_factory=dict)
    action: str = ""

    def _card(self) -> Card:
        figures = {name: arguments_text(getattr(self, name)) for name in ("options", "select")}
        figures["later_half"] = "True" * self.later_half
        return Card(self.label, {name: text for name, text in figures.items() if text})


class _Case(NamedTuple):
    """A fit, the arguments that gave it, and the most factors that its data can carry."""

    fit: FitRecord
    asked: Mapping[str, Any]
    most_factors: float

    @property
    def constrained(self) -> list[str]:
        """The parameters that the user fixed or bounded."""
        return [*(self.asked.get("fix") or {}), *(self.asked.get("bounds") or {})]

    def changed(self, **changes: Any) -> dict[str, Any]:
        """The arguments with those changes, and without a start, which may no longer suit."""
        return {**self.asked, "start": None, **changes}

    def freed(self, prefix: str, **changes: Any) -> dict[str, Any]:
        """The same, with the parameters whose names begin so neither fixed nor bounded."""
        for kind in ("fix", "bounds"):
            given = self.asked.get(kind) or {}
            changes[kind] = {k: v for k, v in given.items() if not k.startswith(prefix)}
        return self.changed(**changes)


class _Way(NamedTuple):
    """One way out: its words, its button, the arguments of its refit, and when that can help."""

    action: str
    label: str
    options: Callable[[_Case], dict[str, Any]]
    is_open: Callable[[_Case], bool] = lambda _: True


_PERSIST = _Way(
    'set errors to "persistent"',
    "Refit with persistent errors",
    lambda case: case.freed(HALF_LIFE, errors=PERSISTENT),
)
_FREE_HALF_LIFE = _PERSIST._replace(
    action="free the errors' half-life", is_open=lambda case: HALF_LIFE in case.constrained
)
_ADD_FACTOR = _Way(
    "add a factor",
    "Refit with another factor",
    lambda case: case.changed(factors=case.fit.settings.factors + 1),
    lambda case: case.fit.settings.factors < case.most_factors and not case.constrained,
)
_HOLD_APART = _Way(
    f"set max_correlation to {APART}",
    "Refit with them held apart",
    lambda case: case.freed("rho", max_correlation=APART),
    lambda case: case.fit.settings.max_correlation > APART,
)
_DROP_FACTOR = _Way(
    "use fewer factors",
    "Refit with a factor less",
    lambda case: case.changed(factors=case.fit.settings.factors - 1),
    lambda case: not case.constrained,
)
_DROP_TICKS = _Way(
    'correct the data, set bad_ticks to "drop"',
    "Refit without them",
    lambda case: case.changed(bad_ticks=DROP),
)
_FINISH = _Way("fit again, and let it finish", "Fit again, to the end", _Case.changed)
_GO_ON = _Way(
    "refit with this fit as the start, or try a smaller model",
    "Go on from here",
    lambda case: case.fit.settings.arguments() | {"start": case.fit},
)
_AUTOMATIC = _Way('fit with the model "auto"', "Refit automatically", lambda _: {"model": AUTO})
_ALL_AUTOMATIC = _AUTOMATIC._replace(
    action='leave every choice to "auto"',
    is_open=lambda case: (
        case.asked.get("model") != AUTO
        or any(v not in (None, AUTO, {}) for k, v in case.asked.items() if k not in _SEARCH)
    ),
)
# If every choice was automatic already, the market itself has probably changed.
_LATER_HALF = _Way("fit the later half of the rows", "Refit the later half", _Case.changed)


def _ways(
    check: str,
    automatic: bool = False,
    persistent: bool = False,
    harmonics: int = 0,
    stopped: bool = False,
) -> list[_Way]:
    """A failed check's ways, by what it knows of the fit. The last is always open."""
    last = [_ALL_AUTOMATIC, _LATER_HALF]
    season = _Way(
        f"set seasonality to {harmonics}",
        "Refit with the season",
        lambda case: case.changed(seasonality=harmonics),
    )
    return {
        "volatility": last if automatic else [_AUTOMATIC],
        "persistence": [_FREE_HALF_LIFE, _ADD_FACTOR, *last]
        if persistent
        else [_PERSIST, _AUTOMATIC],
        "seasonality": [season, _AUTOMATIC] if harmonics else last,
        "factors": [_HOLD_APART, _DROP_FACTOR, *last],
        "quotes": [_DROP_TICKS, _AUTOMATIC],
        "convergence": [_FINISH if stopped else _GO_ON],
    }[check]


def remedy_text(check: str, **known: Any) -> str:
    """The sentence that names each of a failed check's ways. `known` is as in `_ways`."""
    *others, last = (way.action for way in _ways(check, **known))
    text = ", ".join([*others, f"or {last}" if others else last])
    return f"{text[0].upper()}{text[1:]}."


def remedy(check: str, fit: FitRecord, filtered: FilterResult, asked: Mapping[str, Any]) -> Remedy:
    """`asked` holds the arguments that gave the `fit`. A remedy changes as few as it can."""
    room = filtered.panel.prices.count(axis=1).median() - 1
    case = _Case(fit, asked, min(MAX_FACTORS, room))
    if check in ("volatility", "seasonality") and len(bad := ticks.find_bad_ticks(filtered.panel)):
        filtered = fit.filter(ticks.set_aside(filtered.panel, bad))  # As those checks saw the data.
    if check == "volatility" and (fault := find_fault(filtered.panel)):
        part = sound_part(filtered.panel, fault)
        left_out = name_list(fault.contracts, 2) if "contracts" in part else "those dates"
        return Remedy(f"Refit without {left_out}", case.changed(), select=part, action=fault.remedy)
    pattern = seasons.pattern_left(filtered) if check == "seasonality" else None
    ways = _ways(
        check,
        automatic=bool(fit.choices) or asked.get("model") == AUTO,
        persistent=fit.settings.errors == PERSISTENT,
        harmonics=pattern.harmonics if pattern else 0,
        stopped=STOPPED in set(fit.estimates["note"]),
    )
    way = next(way for way in ways if way.is_open(case))
    return Remedy(way.label, way.options(case), way is _LATER_HALF, action=way.action)
