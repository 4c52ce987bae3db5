"""The maximum of one model's likelihood: set the problem up, search, and filter at the result."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdsim.arrays import Array
from pdsim.data.panel import Panel
from pdsim.errors import InputError
from pdsim.estimation.optimiser import starts
from pdsim.estimation.optimiser.constraints import Constraints, constrain
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.runner import Runner
from pdsim.estimation.optimiser.scales import measure
from pdsim.estimation.optimiser.search import Outcome, search
from pdsim.estimation.optimiser.space import Space
from pdsim.estimation.settings import AUTO, Settings
from pdsim.filters import engine
from pdsim.filters.filter_result import FilterResult
from pdsim.filters.run import run_filter
from pdsim.models.seasonality import months_covered, most_harmonics

MIN_DATES = 10
_QUOTES_A_PARAMETER = 4


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where a search ended: the estimates by name, with no standard errors yet, and their pass."""

    settings: Settings
    rules: Constraints
    outcome: Outcome
    values: pd.Series
    filtered: FilterResult

    @property
    def converged(self) -> bool:
        """Whether next to nothing seems left to gain."""
        return self.outcome.point.converged

    @property
    def held_apart(self) -> bool:
        """Whether a correlation ended on the limit that `max_correlation` sets."""
        space = self.rules.space
        u = np.zeros(len(space.free))
        u[space.free] = space.encode(self.outcome.point.theta)
        ends = np.abs(np.tanh(space.layout.split(u).correlations))
        return bool(np.isclose(ends, self.settings.max_correlation).any())

    @property
    def n_parameters(self) -> int:
        """How many are free."""
        return int(self.rules.space.free.sum())


def maximise(panel: Panel, settings: Settings, runner: Runner) -> Maximum:
    """Search for the highest likelihood of a panel. The same settings give the same result."""
    problem, rules = pose(panel, settings)
    rng, extra = np.random.default_rng(settings.seed).spawn(2)
    given = [_given_start(rules.space, settings.start, extra)] if settings.start else []
    outcome = search(problem, rules, given, settings.effort, rng, runner)
    layout = rules.space.layout
    values = pd.Series(rules.report(outcome.point.theta), layout.names).iloc[layout.visible]
    return Maximum(settings, rules, outcome, values, filter_at(settings, values, panel))


def filter_at(
    settings: Settings, values: pd.Series, panel: Panel, x0: Array | None = None
) -> FilterResult:
    """A pass over a panel with these estimates; from their own x0, unless another is given."""
    return run_filter(
        settings.model_of(values),
        panel,
        settings.noise_of(values, panel),
        settings.filter_method,
        settings.x0_of(values) if x0 is None else x0,
        noise_half_life=settings.half_life_of(values),
    )


def pose(panel: Panel, settings: Settings) -> tuple[Problem, Constraints]:
    """The likelihood to maximise and what may move, if the data can carry such a model."""
    layout = settings.layout
    packed = engine.pack(panel, layout.convention, layout.harmonics, layout.persistent)
    if (dates := int(packed.quoted.any(axis=1).sum())) < MIN_DATES:
        raise InputError(
            f"A fit needs a history of at least {MIN_DATES} dates with quotes, and these data "
            f"have {dates}. Add more dates.",
            kind="too-short",
        )
    scales = measure(panel, layout.convention)
    rules = constrain(layout, scales, settings.fix, settings.bounds, settings.max_correlation)
    _check_size(panel, packed, rules.space)
    levels = settings.noise.of(panel)[packed.quoted].astype(np.uint32)
    packed = replace(packed, quotes=packed.quotes._replace(group=levels))
    name = engine.method_name(settings.filter_method, layout.degree)
    method = engine.kernel_method(name, layout.d, layout.degree, layout.persistent)
    if settings.method == AUTO:
        method = engine.iterating_first_date(method)
    return Problem(packed, method, rules.space), rules


def _given_start(space: Space, values: dict[str, float], rng: np.random.Generator) -> Array:
    layout = space.layout
    theta = layout.reported(starts.fresh(space, rng), None)
    if "gamma" in values and not layout.has_alpha:  # Keep the level that ξ reverts to.
        layout.split(theta).drifts[-1] = values["gamma"] * space.scales.level
    for name, value in values.items():
        theta[layout.names.index(name)] = value
    return theta


def _check_size(panel: Panel, packed: engine.Packed, space: Space) -> None:
    layout, quotes, free = space.layout, len(packed.quotes.value), int(space.free.sum())
    if layout.d > (contracts := int(packed.quoted.sum(axis=1).max())):
        raise InputError(
            f"{layout.d} factors cannot be told apart when no date has more than {contracts} "
            f"quote{'s' * (contracts > 1)}. Use {contracts} or fewer factors, or add contracts.",
            kind="too-short",
            place="factors",
        )
    if quotes < _QUOTES_A_PARAMETER * free:
        raise InputError(
            f"The model is too big for the data: {free} parameters need at least "
            f"{_QUOTES_A_PARAMETER * free} quotes, and there are {quotes}. Use fewer factors, a "
            "lower degree or shared noise, or add dates.",
            kind="too-short",
        )
    if layout.harmonics and layout.harmonics > most_harmonics(months := months_covered(panel)):
        raise InputError(
            f"Seasonality {layout.harmonics} is too much for deliveries in only {months} months of "
            f"the year. Set it to {most_harmonics(months)} or less, or add dates or contracts.",
            kind="too-short",
            place="seasonality",
        )
