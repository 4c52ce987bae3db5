"""A start that the first quotes say nothing of is held at its long-run mean.

The likelihood is maximised over x0 too. If the first rows are blank, or quote only distant
contracts, a factor that fades fast has left next to no trace in them. The search then explains a
slight error by an absurd start, such as χ = 22 where its standard deviation is 0.1.
"""

from dataclasses import replace

import numpy as np

from pdsim.arrays import Array, Mask
from pdsim.data.panel import Panel
from pdsim.estimation.maximum import Maximum, maximise
from pdsim.estimation.optimiser.runner import Runner
from pdsim.estimation.settings import AUTO
from pdsim.filters.filter_result import FilterResult
from pdsim.models.factors import long_run_mean

NOTE = "long-run mean: the first quotes do not show it"
# Both are in the factor's long-run standard deviations. A start is held only if it passes both.
_FAR = 3.0  # From the long-run mean.
_VAGUE = 2.0  # The standard error of x0. It is 1 where the quotes show the state exactly.


def settled(panel: Panel, found: Maximum, runner: Runner) -> tuple[Maximum, list[str]]:
    """The maximum with any such start held, and the names of those parameters."""
    asked, held = found.settings, dict[str, float]()
    while not runner.stopped and (unseen := _unseen(found)):
        # With x0 held, only iterating gets a curved model's first date right.
        method = "iekf" if asked.method == AUTO else asked.method
        fix = asked.fix | held | unseen
        again = replace(asked, method=method, fix=fix, start=found.values.to_dict() | fix)
        refitted = maximise(panel, again, runner.part("Settling the start", runner.fraction))
        if not runner.stopped:
            found, held = replace(refitted, settings=replace(asked, method=method)), held | unseen
    return found, list(held)


def _unseen(found: Maximum) -> dict[str, float]:
    """The long-run mean of the one start that lies furthest out among the vague ones, if any."""
    filtered, constrained = found.filtered, {*found.rules.fixed, *found.settings.bounds}
    names = [f"x0_{name}" for name in filtered.model.factors.names]
    free = np.array([name not in constrained for name in names])
    mean, (sd, errors) = long_run_mean(filtered.model.factors), _uncertainty(filtered, free)
    distance = np.abs(found.values[names].to_numpy() - mean) / sd
    distance[~(free & (errors > _VAGUE * sd))] = 0.0
    worst = int(distance.argmax())
    return {names[worst]: float(mean[worst])} if distance[worst] > _FAR else {}


def _uncertainty(filtered: FilterResult, free: Mask) -> tuple[Array, Array]:
    """(d,) the prior standard deviation of each start, and the standard error of its estimate.

    With the first state's covariance P before any quote and S after all of them, the information
    on the prior's mean is P⁻¹·(P − S)·P⁻¹, as the score is P⁻¹·(smoothed state − that mean).
    """
    d = len(free)
    prior = filtered.predicted_covariances.to_numpy()[:d]
    smoothed = filtered.smoothed_covariances.to_numpy()[:d]
    sd = np.sqrt(prior.diagonal()).clip(1e-150)
    scale = np.outer(sd, sd)
    precision = np.linalg.pinv(prior / scale)
    information = (precision @ ((prior - smoothed) / scale) @ precision)[np.ix_(free, free)]
    amounts, axes = np.linalg.eigh(information)
    errors = np.zeros(d)
    errors[free] = np.sqrt((axes**2 / amounts.clip(1e-12)).sum(axis=1))
    return sd, sd * errors
