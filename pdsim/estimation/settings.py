"""What a user asks of a fit, and the settings that follow once every choice is made."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import expect, number, one_of, whole
from pdsim.data.panel import Panel
from pdsim.display import Card, Shown
from pdsim.errors import InputError
from pdsim.estimation.noise import NoiseGroups, choose_groups
from pdsim.estimation.optimiser.constraints import Bounds, named_values
from pdsim.estimation.optimiser.parameters import Layout
from pdsim.estimation.optimiser.search import EFFORTS
from pdsim.estimation.optimiser.space import MOST_CORRELATION
from pdsim.filters.engine import METHODS
from pdsim.models.curves import MODEL_NAMES, MODELS, Model, build_model
from pdsim.models.factors import factor_names, from_parameters, parameter_names
from pdsim.models.persistence import HALF_LIFE

AUTO = "auto"
FIT_MODELS = (AUTO, *MODEL_NAMES)
FIT_METHODS = (AUTO, *METHODS)
INDEPENDENT, PERSISTENT = ERROR_KINDS = ("independent", "persistent")
KEEP, DROP = TICK_RULES = ("keep", "drop")
MAX_FACTORS, MAX_DEGREE, MAX_HARMONICS = 4, 4, 6
# The largest correlation that keeps two factors from merging. On real prices the likelihood likes
# two huge factors that cancel.
APART = 0.9


@dataclass(frozen=True, repr=False)
class Settings(Shown):
    """The arguments of `fit` that decide its result; after "auto", what that chose."""

    model: str
    method: str
    factors: int
    degree: int
    seasonality: int
    noise: NoiseGroups
    effort: str
    seed: int
    fix: dict[str, float]
    bounds: dict[str, tuple[float | None, float | None]]
    start: dict[str, float]
    errors: str = INDEPENDENT
    bad_ticks: str = KEEP
    max_correlation: float = MOST_CORRELATION

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments with which `fit` fits the same model again."""
        degree = self.degree if MODELS[self.model].has_alpha else None
        return vars(self) | {"noise": self.noise.argument, "degree": degree}

    @property
    def title(self) -> str:
        """The model on one line, with whatever is unusual in how it was fitted."""
        parts = [
            f"Polynomial degree {self.degree}"
            if MODELS[self.model].has_alpha
            else "Schwartz-Smith",
            f"{self.factors} factor{'s' * (self.factors > 1)}",
        ]
        if self.seasonality:
            parts.append(f"{self.seasonality} seasonal harmonic{'s' * (self.seasonality > 1)}")
        parts.append(f"{self.errors} errors")
        parts += {"shared": ["one noise level"], "bands": ["noise by maturity"]}.get(
            self.noise.kind, []
        )
        if self.method not in (AUTO, "kf"):
            parts.append(f"{self.method.upper()} filter")
        if len(self.fix) > 2:
            parts.append(f"{len(self.fix)} fixed")
        else:
            parts += [f"{name} = {value:g}" for name, value in self.fix.items()]
        return ", ".join(parts)

    @property
    def layout(self) -> Layout:
        """The parameters that such a model has."""
        model, persistent = MODELS[self.model], self.errors == PERSISTENT
        return Layout(
            model, self.factors, self.degree, self.seasonality, self.noise.names, persistent
        )

    @property
    def filter_method(self) -> str:
        """The filter whose likelihood is maximised."""
        return "ekf" if self.method == AUTO else self.method

    def model_of(self, values: pd.Series) -> Model:
        """The model that a set of estimates, by name, describes."""
        factors = from_parameters(values[list(parameter_names(self.factors))].to_dict())
        alpha, season = (values[values.index.str.startswith(p)] for p in ("alpha_", "season_"))
        return build_model(self.model, factors, alpha, season.to_numpy().reshape(-1, 2))

    def noise_of(self, values: pd.Series, panel: Panel) -> Array:
        """(dates, contracts) their noise for each quote of any panel."""
        return values[list(self.noise.names)].to_numpy()[self.noise.of(panel)]

    def half_life_of(self, values: pd.Series) -> float:
        """Their pricing errors' half-life."""
        return float(values[HALF_LIFE]) if self.errors == PERSISTENT else 0.0

    def x0_of(self, values: pd.Series) -> Array:
        """(d,) their state one step before the first row."""
        return values[[f"x0_{name}" for name in factor_names(self.factors)]].to_numpy()

    def _card(self) -> Card:
        return Card(self.title, {"arguments()": arguments_text(self.arguments())})


def arguments_text(arguments: Mapping[str, Any]) -> str:
    """Keyword arguments on one line, without the empty ones and with the long ones cut."""
    texts = {name: textwrap.shorten(repr(value), 70) for name, value in arguments.items()}
    return ", ".join(f"{name}={text}" for name, text in texts.items() if text not in ("None", "{}"))


@dataclass(frozen=True)
class Request:
    """The same arguments as they were given; None where the user left the choice open.

    If `start_from_fit`, `start` has all of an earlier fit's estimates, and some may not apply.
    """

    model: str
    bad_ticks: str
    method: str = AUTO
    factors: int | None = None
    degree: int | None = None
    seasonality: int | None = None
    noise: str | Sequence[float] = AUTO
    errors: str | None = None
    max_correlation: float | None = None
    effort: str = "normal"
    seed: int = 0
    fix: Mapping[str, float] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    start_from_fit: bool = False

    def __post_init__(self) -> None:
        one_of("model", self.model, FIT_MODELS)
        one_of("method", self.method, FIT_METHODS)
        one_of("errors", INDEPENDENT if self.errors is None else self.errors, ERROR_KINDS)
        one_of("bad_ticks", self.bad_ticks, TICK_RULES)
        one_of("effort", self.effort, EFFORTS)
        whole("seed", self.seed, 0)
        for name, low, high in (
            ("factors", 1, MAX_FACTORS),
            ("degree", 1, MAX_DEGREE),
            ("seasonality", 0, MAX_HARMONICS),
        ):
            if (value := getattr(self, name)) is not None:
                whole(name, value, low, high)
        limit = self.max_correlation
        if limit is not None and not 0 < number("max_correlation", limit) < 1:
            raise InputError(
                f"max_correlation must lie between 0 and 1, like {APART}, but is {limit}.",
                kind="argument",
                place="max_correlation",
            )
        expect(self.fix, Mapping, "fix={'kappa': 1.5}")
        expect(self.bounds, Mapping, "bounds={'kappa': (0.5, None)}")
        expect(self.start, Mapping, "start={'kappa': 1.5}, or load_fit for a saved start")

    def leaves_open(self, name: str) -> bool:
        """Whether that argument is None or "auto"."""
        value = getattr(self, name)
        return value is None or (isinstance(value, str) and value == AUTO)

    @property
    def named(self) -> list[str]:
        """The parameters that are fixed, bounded or given a start."""
        return [str(name) for name in (*self.fix, *self.bounds, *self.start)]


def settle(request: Request, panel: Panel) -> Settings:
    """The settings of a named model. What is left open is as in the paper."""
    model = MODELS[request.model]
    if not model.has_alpha and request.degree not in (None, 1):
        raise InputError(
            "Schwartz-Smith has no degree. Leave it out, or fit the polynomial model.",
            kind="argument",
            place="degree",
        )
    groups, errors = choose_groups(panel, request.noise), request.errors or INDEPENDENT
    if errors == PERSISTENT and HALF_LIFE in groups.names:
        raise InputError(
            "A contract is named half_life, as a parameter is. Rename the contract.",
            kind="duplicates",
            place="half_life",
        )
    layout = Layout(
        model,
        int(request.factors or 2),
        int(request.degree or 2) if model.has_alpha else 1,
        int(request.seasonality or 0),
        groups.names,
        errors == PERSISTENT,
    )
    method = request.method
    if method == AUTO and layout.degree == 1:
        method = "kf"
    elif method == AUTO and any(str(n).startswith("x0_") for n in (*request.fix, *request.bounds)):
        method = "ekf"
    return Settings(
        model=request.model,
        method=method,
        factors=layout.d,
        degree=layout.degree,
        seasonality=layout.harmonics,
        noise=groups,
        effort=request.effort,
        seed=int(request.seed),
        fix=named_values(layout, "fix", request.fix),
        bounds={name: open_ends(name, pair) for name, pair in request.bounds.items()},
        start=_start_values(layout, request),
        errors=errors,
        bad_ticks=request.bad_ticks,
        max_correlation=float(request.max_correlation or MOST_CORRELATION),
    )


def open_ends(name: str, pair: Any) -> tuple[float | None, float | None]:
    """A checked pair of bounds, with None for a side that is open."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(
            f"bounds {name} must be a pair (low, high); None leaves a side open.",
            kind="argument",
            place="bounds",
        )
    low, high = (
        None if end in (None, np.inf, -np.inf) else number(f"bounds {name}", end) for end in pair
    )
    return low, high


def _start_values(layout: Layout, request: Request) -> dict[str, float]:
    if not request.start_from_fit:
        return named_values(layout, "start", request.start)
    # What a lower degree or fewer harmonics lack is 0; other noise levels are found afresh.
    lacking = {name: 0.0 for name in layout.names if name.startswith(("alpha_", "season_"))}
    visible = {layout.names[n] for n in layout.visible}
    return {name: value for name, value in {**lacking, **request.start}.items() if name in visible}
