"""The model "auto": start small, and take each further step only if the data call for it.

The order matters. A missing season or factor looks like errors that persist, and errors that
persist bend everything else if they are ignored. So every trial allows them, the season is settled
before the factors, and persistence is given up last. Each trial is an ordinary fit of a named
model, so the chosen one's settings reproduce it exactly.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pdsim.data.labels.row_labels import first_cell
from pdsim.data.panel import Panel
from pdsim.errors import InputError
from pdsim.estimation import checks, seasons, ticks
from pdsim.estimation.maximum import Maximum, maximise, pose
from pdsim.estimation.optimiser.runner import Runner
from pdsim.estimation.reasons import ASKED, sentences
from pdsim.estimation.settings import (
    APART,
    AUTO,
    INDEPENDENT,
    MAX_DEGREE,
    MAX_HARMONICS,
    PERSISTENT,
    Request,
    Settings,
    settle,
)
from pdsim.filters.volatility import quote_slopes
from pdsim.models.curves import PolynomialDiffusion, SchwartzSmith
from pdsim.models.persistence import HALF_LIFE
from pdsim.models.seasonality import months_covered, most_harmonics

# These limits, by the number of factors, hold each one's correlation with those before it, and so
# keep every pair within ±0.98.
_APART = {1: APART, 2: APART, 3: 0.85, 4: 0.8}
# Years. Errors that never fade let the curve drift away from the quotes, at no cost in likelihood.
_LONGEST_HALF_LIFE = 1.0
_CHANCE = 1e-3  # A bigger model's likelihood ratio must have a p-value below this.
# On a long history anything is significant, so it must also gain this much log-likelihood for each
# date. Getting right one standard deviation that was off by a seventh gains about that.
_WORTHWHILE = 0.02
_CLOSE_ENOUGH = 0.1  # A miss in volatility that is no reason to prefer another model.
_CLOSER = 0.9  # A season must bring the curve's RMSE down to this share.
_IDLE = 1e-3  # A second direction with less than this share of the curve's variance may be chance.
_PLAINLY_PERSISTENT = 0.1  # A loss for each quote, without persistence, that no refit will make up.
# Harmonics: for winter and summer, and for single months such as a holiday. A sixth has a phase
# that no monthly mean can show.
_BROAD_SEASON, _MONTHLY_SEASON = 2, 5
_NEARLY = 0.25  # How near to its due a price must be without its minus sign, to count as a slip.

_misses: WeakKeyDictionary[Maximum, float] = WeakKeyDictionary()


@dataclass
class _Choice:
    """The best fit so far, the `request` that gave it, and the reason for each decision."""

    panel: Panel
    runner: Runner
    request: Request
    best: Maximum
    reasons: dict[str, str]

    def trial(self, stage: str, until: float, **changes: Any) -> Maximum | None:
        """A fit with these changes; None if the data or the user's settings rule it out."""
        if self.runner.stopped:
            return None
        try:
            request = replace(self.request, **changes)
            found = _maximise(self.panel, request, self.runner.part(stage, until))
        except InputError:
            return None
        return None if self.runner.stopped else found

    def adopt(self, found: Maximum, name: str, reason: str) -> None:
        """Go on from a trial that changed the setting `name`."""
        change: dict[str, Any] = {name: found.settings.arguments()[name]}
        self.request, self.best = replace(self.request, **change), found
        self.reasons[name] = reason


def choose(
    panel: Panel, asked: Request, bad_ticks: pd.DataFrame, runner: Runner
) -> tuple[Maximum, tuple[str, ...]]:
    """The simplest fit that does the job, and a sentence for each decision.

    `panel` is already without any `bad_ticks` that are dropped. Whatever `asked` sets is kept.
    """
    asked = _with_implied_errors(asked)
    first, why = first_trial(panel, asked, bad_ticks)
    model = first.model
    best = _maximise(panel, first, runner.part("Fitting a first model", 0.12))
    # Each number is the progress at the end of that step, by the time that steps usually take.
    choice = _Choice(panel, runner, first, best, {"model": why})
    has_periods = panel.delivery_months is not None
    if asked.seasonality is None:
        (_add_shape if has_periods else _add_season)(choice, 0.25)
    if model == PolynomialDiffusion.name and asked.degree is None:
        _add_curvature(choice, 0.3)
    if asked.factors is None and best.settings.factors == 2 and not _drop_factor(choice, 0.35):
        _add_factor(choice, 0.7)
    if asked.seasonality is None and choice.best.settings.factors == 3 and not has_periods:
        _add_season(choice, 0.78)  # The closer fit may show a season that was hidden.
    if asked.leaves_open("noise"):
        _pool_noise(choice, 0.82)
    if asked.errors is None:
        _drop_persistence(choice, 0.86)
    return choice.best, sentences(choice.best, asked, choice.reasons, bad_ticks, runner.stopped)


def first_trial(panel: Panel, asked: Request, bad_ticks: pd.DataFrame) -> tuple[Request, str]:
    """The smallest model that the data and the request allow, and the reason for its family."""
    model, why = _family(panel, asked, bad_ticks)
    return _smallest(panel, replace(asked, model=model)), why


def _with_implied_errors(asked: Request) -> Request:
    """To fix or bound the half-life is to ask for persistent errors."""
    implied = asked.errors is None and HALF_LIFE in (*asked.fix, *asked.bounds)
    return replace(asked, errors=PERSISTENT) if implied else asked


def _maximise(panel: Panel, request: Request, runner: Runner) -> Maximum:
    found = maximise(panel, _settings(request, panel), runner)
    free = HALF_LIFE not in (*request.fix, *request.bounds)
    if free and found.filtered.noise_half_life > _LONGEST_HALF_LIFE and not runner.stopped:
        bounded = replace(request, bounds={**request.bounds, HALF_LIFE: (None, _LONGEST_HALF_LIFE)})
        again = maximise(panel, _settings(bounded, panel), runner)
        return found if runner.stopped else again
    return found


def _settings(request: Request, panel: Panel) -> Settings:
    if request.max_correlation is None and not any(
        str(n).startswith("rho") for n in request.bounds
    ):
        request = replace(request, max_correlation=_APART[request.factors or 2])
    return settle(request, panel)


def _family(panel: Panel, asked: Request, bad_ticks: pd.DataFrame) -> tuple[str, str]:
    """Schwartz-Smith or the polynomial, and why."""
    polynomial = PolynomialDiffusion.name
    if asked.degree or any(name.startswith("alpha_") for name in asked.named):
        return polynomial, ASKED
    if (low := panel.prices.to_numpy() <= 0).any():
        return polynomial, f"the price {first_cell(low, *panel.prices.axes)} is not above zero"
    # A 0 for a missing price, or a stray minus sign, says nothing of the market. Any other
    # negative price shows that it can go there, even if that one day is not fitted.
    slipped = np.isclose(-bad_ticks["price"], bad_ticks["expected"], rtol=_NEARLY)
    if len(real := bad_ticks[(bad_ticks["price"] < 0) & ~slipped]):
        return polynomial, f"this market has traded below zero ({ticks.describe(real, 1)})"
    return SchwartzSmith.name, "every price that is fitted is above zero"


def _smallest(panel: Panel, asked: Request) -> Request:
    """Where to start: two factors and nothing more, unless the data are too few for that, or the
    user names a parameter that only another model has."""
    open_ = {
        "factors": (2, 1, 3, 4),
        "noise": (AUTO, "shared"),
        "degree": range(1, MAX_DEGREE + 1) if asked.model == PolynomialDiffusion.name else [None],
        "seasonality": range(MAX_HARMONICS + 1),
        "errors": (PERSISTENT,),
    }
    choices: list[Any] = [
        options if asked.leaves_open(name) else [getattr(asked, name)]
        for name, options in open_.items()
    ]
    refusals = []
    for values in product(*choices):
        request = replace(asked, **dict(zip(open_, values, strict=True)))
        try:
            pose(panel, _settings(request, panel))
        except InputError as error:
            refusals.append(error)
        else:
            return request
    if asked.factors is None and not asked.named:  # Say what even one factor lacks.
        return _smallest(
            panel,
            replace(
                asked, factors=1, noise="shared" if asked.leaves_open("noise") else asked.noise
            ),
        )
    raise refusals[0]


def _add_season(choice: _Choice, until: float) -> None:
    """Add harmonics while the curve's errors ask for them, and shrink when they are given."""
    if (pattern := seasons.pattern_left(choice.best.filtered)) is None:
        choice.reasons.setdefault("seasonality", seasons.NEEDS)
        return
    choice.reasons.setdefault(
        "seasonality", "the errors show no clear pattern by month of delivery"
    )
    while pattern is not None and pattern.possible:
        best = choice.best
        found = choice.trial("Trying seasonality", until, seasonality=pattern.harmonics)
        if found is None or _rmse(found) > _CLOSER * _rmse(best):
            return
        # The likelihood hardly sees a season, so it decides only where the errors leave doubt.
        if not (pattern.plain or _wins(found, best, worth=0.0)):
            return
        choice.adopt(found, "seasonality", "prices follow the month of delivery")
        pattern = seasons.pattern_left(found.filtered)


def _add_shape(choice: _Choice, until: float) -> None:
    """Add the harmonics that should predict best, by Akaike's criterion.

    With delivery periods the season is what cuts years into months. So a small one is worth having
    too, though the errors of the quotes, most of which are years, would hardly show it.
    """
    most = most_harmonics(months_covered(choice.panel))
    choice.reasons["seasonality"] = (
        "months and quarters show none" if most else "years show none; it takes months or quarters"
    )
    counts = {min(_BROAD_SEASON, most), _MONTHLY_SEASON * (most >= _MONTHLY_SEASON)} - {0}
    for count in sorted(counts):
        found, best = choice.trial("Trying seasonality", until, seasonality=count), choice.best
        if found is None:
            return
        if found.filtered.loglik - best.filtered.loglik > found.n_parameters - best.n_parameters:
            choice.adopt(found, "seasonality", "that shapes the months within quarters and years")


def _add_curvature(choice: _Choice, until: float) -> None:
    if choice.best.settings.degree > 1:
        return
    if (found := choice.trial("Trying degree 2", until, degree=2)) is None:
        return
    if objection := _objection(found, choice.best):
        choice.reasons["degree"] = f"degree 2 {objection}"
    else:
        choice.adopt(found, "degree", "the size of moves changes with the level of prices")


def _drop_factor(choice: _Choice, until: float) -> bool:
    """Whether the second factor did so little that one will do."""
    filtered = choice.best.filtered
    slopes = quote_slopes(filtered, filtered.states)[choice.panel.prices.notna()]
    second, first = np.sort(
        np.linalg.eigvals(slopes.T @ slopes @ filtered.model.factors.covariance)
    )
    if second.real > _IDLE * first.real:
        return False
    found = choice.trial("Trying one factor", until, factors=1)
    if found is None or _wins(choice.best, found):
        return False
    choice.adopt(found, "factors", "a second explains no more of how the curve moves")
    return True


def _add_factor(choice: _Choice, until: float) -> None:
    if choice.panel.prices.count(axis=1).median() <= 3:
        choice.reasons["factors"] = "a third needs more than three contracts to show"
    elif (found := choice.trial("Trying three factors", until, factors=3)) is None:
        return
    elif objection := _objection(found, choice.best):
        choice.reasons["factors"] = f"a third {objection}"
    else:
        choice.adopt(found, "factors", "the curve also bends, in a way that two cannot follow")


def _wins(bigger: Maximum, smaller: Maximum, worth: float = _WORTHWHILE) -> bool:
    """Whether the bigger model gains more than chance would give, and `worth` for each date."""
    gain = bigger.filtered.loglik - smaller.filtered.loglik
    dates = bigger.filtered.panel.prices.notna().any(axis=1).sum()
    extra = max(bigger.n_parameters - smaller.n_parameters, 1)
    return bool(gain > worth * dates and chdtrc(extra, 2 * gain) < _CHANCE)


def _objection(bigger: Maximum, best: Maximum) -> str:
    """Why not to take the bigger model, if there is a reason."""
    miss, old_miss = _miss(bigger), _miss(best)
    if not _wins(bigger, best, 0.0 if miss < old_miss else _WORTHWHILE):
        return "would explain little more"
    if best.converged and not bigger.converged:
        return "could not be pinned down by these data"
    if checks.factors(bigger.filtered.model.factors).verdict == checks.FAIL:
        return "would mostly cancel the other factors"
    if miss > old_miss:
        return "would match the data's volatility less well"
    return ""


def _miss(found: Maximum) -> float:
    """By what share the volatility misses the data's, where that is more than `_CLOSE_ENOUGH`."""
    if found not in _misses:  # Several steps ask, and it is slow beside a short search.
        _misses[found] = max(checks.volatility_miss(found.filtered), _CLOSE_ENOUGH)
    return _misses[found]


def _pool_noise(choice: _Choice, until: float) -> None:
    """Many noise levels let a few closely fitted contracts decide the volatility of all."""
    kinds = ["per-contract", "bands", "shared"]
    for kind in kinds[kinds.index(choice.best.settings.noise.kind) + 1 :]:
        if (miss := _miss(choice.best)) == _CLOSE_ENOUGH:
            return
        found = choice.trial("Trying fewer noise levels", until, noise=kind)
        if found is not None and found.converged and _miss(found) < miss:
            choice.adopt(found, "noise", "more levels would match the data's volatility less well")


def _drop_persistence(choice: _Choice, until: float) -> None:
    best = choice.best
    choice.reasons["errors"] = "a contract that is dear today is still dear tomorrow"
    problem, forgetful = best.outcome.problem, best.outcome.point.theta.copy()
    # A half-life as good as 0 needs no other kernel to be compiled.
    problem.space.layout.split(forgetful).half_life[:] = 1e-9
    loss = best.filtered.loglik - problem.evaluate(forgetful)[0]
    if loss > _PLAINLY_PERSISTENT * choice.panel.prices.count().sum():
        return
    found = choice.trial("Trying independent errors", until, errors=INDEPENDENT)
    if found is not None and not _wins(best, found, worth=0.0):
        choice.adopt(found, "errors", "they do not carry over from one date to the next")


def _rmse(found: Maximum) -> float:
    return float(np.sqrt(np.nanmean(seasons.curve_errors(found.filtered) ** 2)))
