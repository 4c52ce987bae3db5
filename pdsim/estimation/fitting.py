"""`fit`: check the request, search, and describe the result."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from pdsim.data.inputs.arguments import one_of, whole
from pdsim.data.panel import Panel, check_panel, row_name
from pdsim.errors import FitWarning, InputError
from pdsim.estimation import automatic, checks, ticks, unseen_start
from pdsim.estimation.fit_result import Fit
from pdsim.estimation.maximum import Maximum, filter_at, maximise, pose
from pdsim.estimation.observables import observe
from pdsim.estimation.optimiser.constraints import Bounds
from pdsim.estimation.optimiser.runner import Progress, Runner, workers_for
from pdsim.estimation.optimiser.uncertainty import STOPPED, estimates
from pdsim.estimation.sample import sample_of
from pdsim.estimation.settings import AUTO, DROP, FIT_MODELS, KEEP, PERSISTENT, Request, settle
from pdsim.models.curves import PolynomialDiffusion, SchwartzSmith

_CHECKING = 0.98  # The progress at which only the checks are left.


def fit(
    panel: Panel,
    model: str = "schwartz-smith",
    *,
    method: str | None = "auto",
    factors: int | None = None,
    degree: int | None = None,
    seasonality: int | None = None,
    noise: str | Sequence[float] = "auto",
    errors: str | None = None,
    bad_ticks: str | None = None,
    max_correlation: float | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    start: Mapping[str, float] | pd.Series | Fit | None = None,
    effort: str = "normal",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Fit:
    """Fit a model to a panel of futures prices by maximum likelihood.

    On real prices, start with ``fit(panel, "auto")``. It chooses whatever is left at None, and
    `Fit.choices` says why. A named model takes the defaults below. Their independent errors can
    give badly wrong volatilities, so read `Fit.checks`. No starting values are needed.

    Parameters
    ----------
    panel : Panel
        The prices, from `read_panel`. It needs 10 dates, and four quotes for each parameter.
    model : {"schwartz-smith", "polynomial", "auto"}, default "schwartz-smith"
        In `SchwartzSmith` the log spot price is the sum of the factors. In `PolynomialDiffusion`
        the spot price is a polynomial in them, and may be negative.
    method : {"auto", "kf", "ekf", "ukf", "iekf"}, default "auto"
        The Kalman filter whose likelihood is maximised: linear, extended, unscented or iterated
        extended. "auto" is "kf" for a linear model. Otherwise it is "ekf", with the first state
        taken from the first quotes.
    factors : int, optional
        The number of factors, from 1 to 4. A named model has 2.
    degree : int, optional
        The polynomial's degree, from 1 to 4. A named polynomial has 2.
    seasonality : int, optional
        The number of yearly harmonics (pairs of a cosine and a sine) in the date of delivery,
        from 0 to 6. A named model has 0. A season needs a panel with dates.
    noise : {"auto", "per-contract", "shared", "bands"} or sequence of float, default "auto"
        Which quotes share a standard deviation of their pricing errors: those of a contract, all,
        or those in a band of maturity. Numbers are the edges between the bands, in years. "auto"
        is per contract for up to 20 mostly filled columns, and else bands.
    errors : {"independent", "persistent"}, optional
        Whether a contract's pricing error is new on each date, as for a named model, or is an
        AR(1) process. That adds the parameter `noise_half_life`, in years.
    bad_ticks : {"keep", "drop"}, optional
        What to do with quotes that stand far off the curve for a day. A named model keeps them,
        and "auto" drops them.
    max_correlation : float, optional
        A limit between 0 and 1 on the size of the factors' correlations, each given the factors
        before it. A named model has 0.999. Give 0.9 to keep two factors from merging.
    fix : dict or Series, optional
        Values to hold, by the names in `Fit.estimates`, as in ``{"gamma": 0}``. The name "noise"
        stands for every noise level.
    bounds : dict or Series, optional
        Pairs (low, high) by the same names, as in ``{"kappa": (0.5, None)}``. None is no limit.
    start : dict, Series or Fit, optional
        A starting point to try beside the random ones: values by the same names, or an earlier
        fit of the same model and number of factors.
    effort : {"quick", "normal", "thorough"}, default "normal"
        How many starting points to try.
    seed : int, default 0
        The seed of those points. The same seed gives the same fit, with any workers.
    workers : int, optional
        The number of threads. By default there is one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the starts in place of those threads, such as on a cluster.
    progress : callable, optional
        Called now and then with a `Progress`, which has `fraction`, `loglik` and `stage`.
    cancel : threading.Event, optional
        Once it is set, the best point so far is returned, as not converged.

    Returns
    -------
    Fit
        The estimates, their standard errors and the checks. Go on with ``.filter(panel)``.

    Warns
    -----
    FitWarning
        If the fit's volatility misses the data's by more than a quarter, or if the data change
        their unit or have a column out of step.

    Notes
    -----
    The first fit of each size of model compiles its filter. That takes some seconds, and is then
    cached on disk.

    Examples
    --------
    Hold gamma at 0, so that the long-term factor is a random walk:

    >>> walk = pdsim.fit(panel, noise="shared", fix={"gamma": 0}, effort="quick")
    >>> walk.title
    'Schwartz-Smith, 2 factors, independent errors, one noise level, gamma = 0'
    >>> walk.converged, walk.estimates.at["gamma", "note"]
    (True, 'fixed')
    """
    began = time.perf_counter()
    check_panel(panel)
    one_of("model", model, FIT_MODELS)
    if not (progress is None or callable(progress)) or not (
        cancel is None or hasattr(cancel, "is_set")
    ):
        raise InputError(
            "progress must be a function, and cancel a threading.Event.", kind="argument"
        )
    request = _request(
        model,
        start,
        method=method or AUTO,
        factors=factors,
        degree=degree,
        seasonality=seasonality,
        noise=noise,
        errors=errors,
        bad_ticks=bad_ticks,
        max_correlation=max_correlation,
        effort=effort,
        seed=seed,
        fix=_by_name(fix),
        bounds=_by_name(bounds),
    )
    workers = None if workers is None else whole("workers", workers, 1)
    suspects = ticks.find_bad_ticks(panel)
    used = ticks.set_aside(panel, suspects) if request.bad_ticks == DROP else panel
    with workers_for(executor, workers) as (pool, helpers):
        runner = Runner(pool, helpers, progress, cancel)
        if model == AUTO:
            found, choices = automatic.choose(used, request, suspects, runner)
        else:
            found, choices = maximise(used, settle(request, used), runner), ()
        found, held = unseen_start.settled(used, found, runner)
        result = _described(panel, found, suspects, choices, runner)
    result.estimates.loc[held, "note"] = unseen_start.NOTE
    runner.report("Done", 1.0, result.loglik)
    verdict, finding, remedy = result.checks.loc["volatility"]
    if verdict == checks.FAIL:
        warnings.warn(f"{finding} {remedy}", FitWarning, stacklevel=2)
    return replace(result, seconds=time.perf_counter() - began)


def check_fit(panel: Panel, model: str, **options: Any) -> None:
    """Raise the `InputError` that `fit` is certain to, without searching or compiling."""
    request = _request(model, **options)
    suspects = ticks.find_bad_ticks(panel) if request.bad_ticks == DROP else ticks.table([])
    used = ticks.set_aside(panel, suspects)
    if model == AUTO:
        automatic.first_trial(used, request, suspects)
    else:
        pose(used, settle(request, used))


def most_parameters(panel: Panel, model: str, **options: Any) -> int:
    """How many parameters `fit` may end with, leaving out any season that "auto" adds."""
    asked = _request(model, **options)
    if model == AUTO:  # It may go up to three factors, and to degree 2 if prices need a polynomial.
        family = PolynomialDiffusion if (panel.prices <= 0).any(axis=None) else SchwartzSmith
        family = PolynomialDiffusion if asked.degree else family
        asked = replace(asked, model=family.name, factors=asked.factors or 3, errors=PERSISTENT)
    unconstrained = replace(asked, fix={}, bounds={}, start={})
    return len(settle(unconstrained, panel).layout.visible)


def _request(
    model: str,
    start: Mapping[str, float] | Fit | None = None,
    bad_ticks: str | None = None,
    **options: Any,
) -> Request:
    rule = (DROP if model == AUTO else KEEP) if bad_ticks is None else bad_ticks
    if isinstance(start, Fit):
        return _started_from(start, Request(model, rule, **options))
    return Request(model, rule, start=_by_name(start), **options)


def _by_name(values: Any) -> Any:
    """A Series, such as a column of `Fit.estimates`, serves as well as a dict."""
    if isinstance(values, pd.Series):
        return values.to_dict()
    return {} if values is None or (isinstance(values, list | tuple) and not values) else values


def _started_from(start: Fit, request: Request) -> Request:
    """An earlier fit's estimates mean something only for its own model and number of factors."""
    was, automatic = start.settings, request.model == AUTO
    factors = request.factors or (was.factors if automatic else 2)
    if factors != was.factors or request.model not in (AUTO, was.model):
        raise InputError(
            f"The start is a {was.model} fit with {was.factors} factors. "
            "Choose the same model and number of factors, or start without it.",
            kind="argument",
            place="start",
        )
    values = start.estimates["estimate"].to_dict()
    return replace(request, factors=factors, start=values, start_from_fit=True)


def _described(
    panel: Panel, found: Maximum, suspects: pd.DataFrame, choices: tuple[str, ...], runner: Runner
) -> Fit:
    """The maximum with its standard errors, diagnostics and checks."""
    settings, filtered, outcome = found.settings, found.filtered, found.outcome

    begun = runner.fraction

    def stop(share: float) -> bool:
        runner.report("Standard errors", begun + (_CHECKING - begun) * share, filtered.loglik)
        return runner.stopped

    helpers = runner.helpers(outcome.problem)
    table = estimates(outcome.problem, found.rules, outcome.point.theta, stop, helpers)
    stopped = STOPPED in set(table["note"])
    converged, diagnostics = found.converged and not stopped, filtered.diagnostics()
    noise = np.sqrt((filtered.noise.where(filtered.panel.prices.notna()) ** 2).mean())
    clean = filtered
    if settings.bad_ticks == KEEP and len(suspects):
        clean = filter_at(settings, found.values, ticks.set_aside(panel, suspects))
    return Fit(
        settings=settings,
        sample=sample_of(panel),
        estimates=table,
        contracts=pd.concat(
            [noise.rename("noise"), filtered.errors_by_contract, diagnostics], axis=1
        ),
        largest_innovations=filtered.largest_innovations(5)
        .rename(index=row_name)
        .rename_axis("date"),
        checks=checks.table(
            # A typo swells the data's volatility too, and would excuse a fit that it has bent.
            checks.volatility(clean, automatic=bool(choices)),
            checks.persistence(diagnostics, filtered.noise_half_life),
            checks.seasonality(clean),
            checks.factors(filtered.model.factors),
            checks.quotes(filtered.panel, suspects, settings.bad_ticks),
            checks.convergence(converged, stopped),
        ),
        choices=choices,
        observables=observe(clean),
        bad_ticks=suspects,
        loglik=filtered.loglik,
        price_loglik=filtered.price_loglik,
        clean_price_loglik=clean.price_loglik,
        n_parameters=found.n_parameters,
        converged=converged,
        n_starts=outcome.n_starts,
        n_best=outcome.n_best,
        seconds=0.0,
    )
