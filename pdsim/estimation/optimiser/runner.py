"""Run many climbs at once, report progress, and stop when asked."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from pdsim.arrays import Array
from pdsim.data.inputs.arguments import expect
from pdsim.errors import InputError
from pdsim.estimation.optimiser.best_so_far import BestSoFar
from pdsim.estimation.optimiser.climb import Point, climb
from pdsim.estimation.optimiser.problem import Problem
from pdsim.estimation.optimiser.sharing import ALONE, Helpers
from pdsim.filters.engine import is_compiled

COMPILING = "Compiling the filter, once"
_USUAL_STEPS = 20  # Of a climb. Its progress is taken to be 1 − exp(−steps / this).
_REPORT_EVERY = 0.1  # Seconds.
_WORTH_SHARING = 6000  # Quotes. With fewer, a pass takes less time than handing it to a thread.
# Quotes × parameters, of 8 bytes each in a climb. Above this its passes keep every thread busy, so
# climbs take turns on the caller's thread, and only one holds that memory.
_ONE_AT_A_TIME = 2_000_000


class Limits(NamedTuple):
    """When a climb ends: after so many steps, or once the predicted gain is below `tolerance`."""

    iterations: int
    tolerance: float


@dataclass(frozen=True)
class Progress:
    """How far a fit has come, as its `progress` callback is told.

    Attributes
    ----------
    fraction : float
        The share that is done, from 0 to 1. It never falls.
    loglik : float
        The best log-likelihood so far. It is −∞ at first, and while "auto" compares models.
    stage : str
        What the fit is doing, in words.
    """

    fraction: float
    loglik: float
    stage: str

    def __str__(self) -> str:
        best = f", best log-likelihood {self.loglik:,.2f}" if np.isfinite(self.loglik) else ""
        return self.stage + best


class Runner:
    """Results come back in the order of the starts, so the number of workers never matters."""

    def __init__(
        self,
        executor: Executor,
        helpers: Helpers,
        progress: Callable[[Progress], None] | None,
        cancel: Event | None,
    ) -> None:
        self._executor, self._helpers = executor, helpers
        self._progress, self._cancel, self._abandoned = progress, cancel, False
        self.fraction, self._best = 0.0, -np.inf

    @property
    def stopped(self) -> bool:
        """Whether the fit was cancelled."""
        return self._abandoned or (self._cancel is not None and self._cancel.is_set())

    def helpers(self, problem: Problem) -> Helpers:
        """The threads that may share the passes of one linearisation, whenever they are idle."""
        return ALONE if problem.n_quotes < _WORTH_SHARING else self._helpers

    def report(self, stage: str, fraction: float, loglik: float = -np.inf) -> None:
        """Tell the caller; neither number ever falls."""
        self.fraction, self._best = max(self.fraction, fraction), max(self._best, loglik)
        if self._progress is not None:
            self._progress(Progress(self.fraction, self._best, stage))

    def part(self, name: str, until: float) -> "Runner":
        """A runner for one of several searches, whose progress takes this one's up to `until`.

        Its likelihoods are not passed on, as its model may yet be turned down.
        """
        begun = self.fraction

        def relay(progress: Progress) -> None:
            stage = COMPILING if progress.stage == COMPILING else name
            self.report(stage, begun + (until - begun) * progress.fraction)

        return Runner(self._executor, self._helpers, relay, self._cancel)

    def climb_all(
        self,
        problem: Problem,
        starts: Sequence[Array],
        limits: Limits,
        stage: str,
        until: float,
        best: BestSoFar,
    ) -> list[Point]:
        """Climb from each start, within the `limits`, up to progress `until`.

        The leading point is offered to `best`, whose likelihood is the one reported.
        """
        begun, steps, helpers = self.fraction, np.zeros(len(starts)), self.helpers(problem)
        latest, leader = [Point(theta, -np.inf) for theta in starts], -np.inf
        in_turn = helpers.pool is not None and problem.size > _ONE_AT_A_TIME

        def show() -> None:
            nonlocal leader
            if (top := max(latest, key=lambda point: point.loglik)).loglik > leader:
                leader = top.loglik
                best.offer(top.theta)
            share = np.mean(1 - np.exp(-steps / _USUAL_STEPS))
            text = stage if is_compiled(problem.method) else COMPILING
            self.report(text, begun + (until - begun) * share, best.point.loglik)

        def watch(n: int, theta: Array, loglik: float) -> bool:
            steps[n] += 1
            latest[n] = Point(theta, loglik)
            if in_turn:
                show()
            return self.stopped

        if in_turn:
            for n, theta in enumerate(starts):
                show()
                latest[n] = climb(problem, theta, *limits, partial(watch, n), helpers)
                steps[n] = np.inf
            show()
            return latest
        # Only threads can share `watch`. Other workers are stopped between climbs.
        local = isinstance(self._executor, ThreadPoolExecutor)
        futures = [
            self._executor.submit(
                climb, problem, theta, *limits, partial(watch, n) if local else None, helpers
            )
            for n, theta in enumerate(starts)
        ]
        pending = set(futures)
        try:
            while pending and (local or not self.stopped):
                done, pending = wait(pending, timeout=_REPORT_EVERY, return_when=FIRST_COMPLETED)
                for future in done:
                    n = futures.index(future)
                    steps[n], latest[n] = np.inf, future.result()
                show()
        except BaseException:  # Ctrl-C too: do not leave the workers running.
            self._abandoned = True
            raise
        finally:
            for future in pending:
                future.cancel()
        return [
            Point(theta, problem.evaluate(theta)[0]) if future in pending else future.result()
            for theta, future in zip(starts, futures, strict=True)
        ]


@contextmanager
def workers_for(
    executor: Executor | None, workers: int | None
) -> Iterator[tuple[Executor, Helpers]]:
    """The caller's executor; or threads of our own, which also help each other.

    Threads suffice because the kernels release the GIL.
    """
    if hasattr(executor, "get_executor"):  # A Dask client, whose futures are of another kind.
        raise InputError(
            "executor is a Dask client. Pass client.get_executor() instead.",
            kind="argument",
            place="executor",
        )
    if executor is not None:
        if not hasattr(executor, "submit"):
            expect(executor, Executor, "a concurrent.futures executor, or workers= for threads")
        yield executor, ALONE
        return
    with ThreadPoolExecutor(count := workers or _cores(), thread_name_prefix="pdsim") as pool:
        yield pool, Helpers(pool, count - 1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
