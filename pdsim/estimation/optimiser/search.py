"""The global search: a multistart in stages, each dearer than the last and on fewer points.

1. Explore. Climb from random starts on a subsample of the dates, then from starts near the best.
2. Group the results into distinct optima, and take the best few as finalists.
3. Refine each finalist with a few steps on all the dates.
4. Climb those that could still win until they converge.
5. For a curved polynomial under the default filter, move x0 as `_finish_first_date` explains.
6. If the best is a flaw of the filter, begin again from new starts, as often as `_attempts` allows.
"""

from dataclasses import dataclass, replace

import numpy as np

from pdsim.arrays import Array
from pdsim.errors import InputError
from pdsim.estimation.optimiser import starts
from pdsim.estimation.optimiser.best_so_far import (
    BestSoFar,
    as_reported,
    iterates_first_date,
    plain_ekf,
)
from pdsim.estimation.optimiser.climb import Point
from pdsim.estimation.optimiser.constraints import Constraints
from pdsim.estimation.optimiser.distinct import HOPELESS, SAME_LOGLIK, distinct_optima
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.runner import Limits, Runner
from pdsim.estimation.optimiser.subsample import subsample


@dataclass(frozen=True)
class Effort:
    """`fresh` starts from nothing, then `rounds` of starts near the best, then `finalists`."""

    fresh: int
    rounds: int
    per_round: int
    finalists: int

    @property
    def converged(self) -> int:
        """How many finalists may climb to the end: just over half, as refining has ranked them."""
        return self.finalists // 2 + 1


EFFORTS = {
    "quick": Effort(fresh=3, rounds=1, per_round=3, finalists=2),
    "normal": Effort(fresh=6, rounds=1, per_round=15, finalists=4),
    "thorough": Effort(fresh=24, rounds=4, per_round=20, finalists=12),
}
# With independent errors, optima differ mostly in which contracts get a noise of 0. Persistent
# errors give none a noise of 0, so there are few optima, and few starts will do.
_PERSISTENT_EFFORTS = {
    "quick": Effort(fresh=2, rounds=0, per_round=0, finalists=1),
    "normal": Effort(fresh=4, rounds=0, per_round=0, finalists=2),
    "thorough": Effort(fresh=12, rounds=1, per_round=12, finalists=8),
}
# More quotes part the optima more sharply, so the rounds grow with √(quotes / this), up to 3 times.
_QUOTES_FOR_ONE_ROUND, _MOST_ROUNDS_FACTOR = 1500, 3
# Which kind of start near the best to draw, in turn. A new shape finds more, so it has 3 turns in
# 5.
_NEAR_STARTS = (
    starts.reshaped,
    starts.reshaped,
    starts.reanchored,
    starts.reshaped,
    starts.reanchored,
)

_EXPLORING = Limits(iterations=50, tolerance=0.01)  # Enough to tell which optimum a start leads to.
_REFINING = Limits(
    iterations=10, tolerance=0.01
)  # Enough to adapt to the dates that were left out.
_FINAL_TOLERANCE = 1e-5  # The estimates are then good to a two-hundredth of a standard error.
# The last climb gets this many quotes × parameters × iterations, which is a few seconds' work.
_FINAL_WORK, _FINAL_ITERATIONS = 1e8, (80, 400)

# One attempt may miss the sound maximum; four found it from every seed on the hardest panel tried
# (WTI in 2020). Large panels get fewer: together they may cover this many quotes × parameters,
# which is some ten seconds' work.
_MOST_ATTEMPTS, _ATTEMPTS_WORK = 4, 1e6

# A finalist may gain this many times what one step predicts, and this much more, on a curved ridge.
_OPTIMISM, _MARGIN = 3.0, 3.0
_REAL_LOSS = 1.0  # Of log-likelihood. Less is no reason to climb again.
_SEARCHED = 0.85  # The progress at the end of a search; the standard errors take the rest.


@dataclass(frozen=True)
class Outcome:
    """The best point, the likelihood that it maximises, and how many starts led to it."""

    problem: Problem
    point: Point
    n_starts: int
    n_best: int


@dataclass(frozen=True)
class _Search:
    """What the stages share. `cheap` is the `problem` on a subsample."""

    problem: Problem
    cheap: Problem
    rules: Constraints
    effort: Effort
    rng: np.random.Generator
    runner: Runner
    best: BestSoFar

    @property
    def explored(self) -> float:
        """The progress after exploring. All the rest costs about one start on the whole panel."""
        n_starts = self.effort.fresh + self.effort.rounds * self.effort.per_round
        cost = n_starts * self.cheap.n_quotes
        return _SEARCHED * cost / (cost + self.problem.n_quotes)

    def climb(
        self, problem: Problem, thetas: list[Array], limits: Limits, stage: str, until: float
    ) -> list[Point]:
        """From each θ, taking the progress up to `until`."""
        return self.runner.climb_all(problem, thetas, limits, stage, until, self.best)

    def converge(self, problem: Problem, thetas: list[Array]) -> list[Point]:
        """To the end, with fewer iterations where each is dear."""
        iterations = _FINAL_WORK / problem.size
        limits = Limits(int(np.clip(iterations, *_FINAL_ITERATIONS)), _FINAL_TOLERANCE)
        return self.climb(problem, thetas, limits, "Converging", _SEARCHED)

    def tidied(self, problem: Problem, theta: Array) -> Array:
        """The same model with its factors in order and centred, where a climb is faster."""
        states = problem.run(theta, states=True).mean[0]
        return self.rules.tidy(theta, states.mean(axis=0))


def search(
    problem: Problem,
    rules: Constraints,
    given: list[Array],
    effort_name: str,
    rng: np.random.Generator,
    runner: Runner,
) -> Outcome:
    """Maximise the likelihood. The `given` starts are always finalists."""
    layout = problem.space.layout
    effort = (_PERSISTENT_EFFORTS if layout.persistent else EFFORTS)[effort_name]
    job = _Search(
        problem, subsample(problem), rules, effort, rng, runner, BestSoFar(problem, rules)
    )

    def flawed(found: Outcome) -> bool:
        """Whether it is no smooth maximum, or needed the plain filter's climb."""
        return not found.point.converged or found.problem is not problem

    def rank(found: Outcome) -> float:
        return found.point.merit - _handicap(problem) * flawed(found)

    outcome = _attempt(job, given)
    for _ in range(_attempts(problem, effort_name) - 1):
        if not flawed(outcome) or runner.stopped:
            break
        again = _attempt(job, given)
        outcome = replace(max(outcome, again, key=rank), n_starts=outcome.n_starts + again.n_starts)
    return outcome


def _attempts(problem: Problem, effort_name: str) -> int:
    """How many times a search may begin, while it ends on a flaw of the filter.

    Persistent errors get few starts, and on a curved polynomial all of them may end on such
    flaws (see `climb.SPIKE` and `_handicap`), and miss a sound maximum that other starts reach.
    Elsewhere the usual cause is a level ridge, which new starts would only find again.
    """
    layout = problem.space.layout
    if effort_name == "quick" or not (layout.persistent and layout.degree > 1):
        return 1
    affordable = _ATTEMPTS_WORK / max(problem.size, 1)
    return int(np.clip(affordable, 1, _MOST_ATTEMPTS))


def _attempt(job: _Search, given: list[Array]) -> Outcome:
    """Stages 1 to 5, from the next starts that the job's generator draws."""
    problem, layout = job.problem, job.problem.space.layout
    explored = _explore(job)
    if layout.persistent and layout.degree > 1:
        given = [*given, _best_without_curvature(job)]
    groups = distinct_optima(job.cheap, explored)[: job.effort.finalists]
    thetas = [job.tidied(job.cheap, group[0].theta) for group in groups]
    points = _refine_and_converge(job, thetas + [job.rules.admit(theta) for theta in given])
    best = max(points, key=lambda point: point.merit)
    if iterates_first_date(problem):
        problem, best, points = _finish_first_date(job, points)

    n_starts = len(explored) + len(given)
    if job.runner.stopped and job.best.point.loglik > best.loglik:  # Keep what progress has shown.
        return Outcome(problem, job.best.point, n_starts, 1)
    starts_behind = [len(group) for group in groups] + [1] * len(given)
    n_best = sum(
        count
        for count, point in zip(starts_behind, points, strict=True)
        if abs(point.loglik - best.loglik) < SAME_LOGLIK
    )
    return Outcome(problem, best, n_starts, n_best)


def _explore(job: _Search) -> list[Point]:
    """Where each start ends on the subsample."""
    space, layout, effort = job.problem.space, job.problem.space.layout, job.effort
    growth = np.clip(np.sqrt(job.problem.n_quotes / _QUOTES_FOR_ONE_ROUND), 1, _MOST_ROUNDS_FACTOR)
    rounds = round(effort.rounds * (growth + (layout.degree > 1)))  # Curvature adds optima too.
    # Anchors can be swapped only if there are more noise levels than factors.
    kinds = _NEAR_STARTS if len(layout.noise_names) > layout.d else (starts.reshaped,)
    batch = [starts.fresh(space, job.rng) for _ in range(effort.fresh)]
    points: list[Point] = []
    for done in range(rounds + 1):
        batch = [job.rules.admit(theta) for theta in batch]
        share = (len(points) + len(batch)) / (effort.fresh + rounds * effort.per_round)
        points += job.climb(job.cheap, batch, _EXPLORING, "Trying starts", share * job.explored)
        if job.runner.stopped or done == rounds:
            break
        best = max(points, key=lambda point: point.merit).theta
        batch = [kinds[n % len(kinds)](space, best, job.rng) for n in range(effort.per_round)]
    return points


def _best_without_curvature(job: _Search) -> Array:
    """The best θ whose polynomial is a straight line, as a safe start.

    Curvature that suits the subsample may make two states give the same curve on other dates, and
    a filter with persistent errors then stays with the wrong one for good.
    """
    space = job.cheap.space
    curved = np.isin(space.layout.names, space.layout.alpha_names[space.layout.d + 1 :])
    free, theta = space.free & ~curved, np.where(curved, 0.0, starts.fresh(space, job.rng))
    if not free.any():
        return theta
    straight = replace(job.cheap, space=replace(space, free=free))
    start = [job.rules.admit(theta)]
    (point,) = job.climb(straight, start, _EXPLORING, "Trying starts", job.explored)
    return job.tidied(job.cheap, point.theta)


def _refine_and_converge(job: _Search, thetas: list[Array]) -> list[Point]:
    """A point for each θ on all the dates. Only those that could win are taken to the end."""
    problem, halfway = job.problem, (job.explored + _SEARCHED) / 2
    points = job.climb(problem, thetas, _REFINING, "Refining the best", halfway)
    if (top := max((point.merit for point in points), default=-np.inf)) == -np.inf:
        raise InputError(
            "No start gave a finite likelihood. Check the fixed values and bounds: noise may be "
            "0 for at most one contract a factor.",
            kind="overflow",
        )

    def could_win(point: Point) -> bool:
        hope = 0 if point.stuck else _OPTIMISM * point.remaining_gain
        return point.merit + min(hope, HOPELESS * problem.n_quotes) + _MARGIN > top

    ranked = sorted(range(len(points)), key=lambda n: -points[n].merit)
    leaders = [n for n in ranked if could_win(points[n])][: job.effort.converged]
    ends = job.converge(problem, [job.tidied(problem, points[n].theta) for n in leaders])
    for n, point in zip(leaders, ends, strict=True):
        points[n] = point
    return points


def _finish_first_date(job: _Search, points: list[Point]) -> tuple[Problem, Point, list[Point]]:
    """From the filter that the search used to the one that users get.

    The search iterates the extended filter's first update, where one linear step is poor. Moving x0
    to where the iteration ends gives the plain filter the same likelihood. That fails if the
    iteration has no fixed point, and the winner then climbs on under the plain filter.

    Returns the likelihood that was maximised, the winner, and all the points.
    """
    moved = [as_reported(job.problem, job.rules, point) for point in points]
    lost = [_loses(old, new) for old, new in zip(points, moved, strict=True)]
    handicap = _handicap(job.problem)
    winner = max(range(len(moved)), key=lambda n: moved[n].merit - handicap * lost[n])
    point = points[winner]
    if handicap and any(lost) and not (lost[winner] or point.converged):
        # It may have trailed a point that has now lost, and so been left short of its top.
        (point,) = job.converge(job.problem, [point.theta])
        moved[winner] = as_reported(job.problem, job.rules, point)
    if not _loses(point, moved[winner]):
        return job.problem, moved[winner], moved
    plain = plain_ekf(job.problem)
    ends = job.converge(plain, [moved[winner].theta, point.theta])
    moved[winner] = max(ends, key=lambda point: point.merit)
    return plain, max(moved, key=lambda point: point.merit), moved


def _loses(iterated: Point, plain: Point) -> bool:
    """Whether the plain filter gives a point a much lower likelihood than the search's did."""
    return plain.loglik < iterated.loglik - _REAL_LOSS


def _handicap(problem: Problem) -> float:
    """The log-likelihood by which a flaw of the filter must lead a sound maximum, to be preferred.

    The plain filter's climb gains by misfitting the first date. Independent errors confine the harm
    to that date. Persistent ones carry it on, so that the curve stays off the quotes for months: a
    flawed point then counts only if every other is hopeless.
    """
    return HOPELESS * problem.n_quotes if problem.space.layout.persistent else 0.0
